"""The stock, year by year."""

from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.arrays import padded
from aspyc.core.fit import Fit
from aspyc.core.quantities import symbols
from aspyc.core.tables import Cell, Table
from aspyc.reports.fixed_width import RULE, Marks, character_plot, clipped, wrapped
from aspyc.reports.text.layout import Section, numbered_years, section
from aspyc.reports.text.readers import Sought
from aspyc.reports.text.terms import observed_catch

OBSERVED = "observed_catch"
# Production is a difference of biomasses, so below this share of one it has no true digit.
ROUNDING = 1e-12
ASPICS = {
    "f": "Estimated|total|F mort",
    "biomass": "Estimated|starting|biomass",
    "mean_biomass": "Estimated|average|biomass",
    OBSERVED: "Observed|total|yield",
    "catch": "Model|total|yield",
    "production": "Estimated|surplus|production",
    "f_over_fmsy": "Ratio of|F mort|to Fmsy",
    "b_over_bmsy": "Ratio of|biomass|to Bmsy",
}
LABELS = {
    "f": "F",
    "biomass": "Starting biomass",
    "mean_biomass": "Average biomass",
    OBSERVED: "Observed yield",
    "catch": "Model yield",
    "production": "Surplus production",
    **symbols("f_over_fmsy", "b_over_bmsy"),
}


def label(fit: Fit, name: str) -> str:
    """A model's label for a ratio is of its last value, so it does not head a column."""
    if name.endswith("msy") and name in LABELS:
        return fit.model.symbols[name]
    return fit.model.labels.get(name, LABELS.get(name, name))


def sections(fit: Fit) -> Iterator[Section]:
    """Readers take ASPIC's table by position, so it has ASPIC's heading only if it has all ASPIC's columns."""
    paths = dict(fit.trajectory)
    if (catch := observed_catch(fit)) is not None:
        paths[OBSERVED] = catch
    if "production" in paths and "biomass" in paths:
        noise = ROUNDING * padded(paths["biomass"], len(paths["production"]))
        paths["production"] = np.where(np.abs(paths["production"]) < noise, 0, paths["production"])
    complete = ASPICS.keys() <= paths.keys()
    others = [name for name in (*LABELS, *paths) if name in paths and not (complete and name in ASPICS)]
    if set(others) - {OBSERVED}:
        names = list(dict.fromkeys(others))
        count = max(len(paths[name]) for name in names)
        matrix = np.column_stack([padded(paths[name], count) for name in names]).tolist()
        rows: list[list[Cell]] = [[time, *row] for time, row in zip(fit.times_of(matrix).tolist(), matrix, strict=True)]
        # The series' tables call it F, whatever heads it here.
        renamed = "f" in names and label(fit, "f") != LABELS["f"] and any("f" in series.paths for series in fit.series)
        notes = [f"In this report, F is {label(fit, 'f').lower()}."] if renamed else []
        yield section(Table("The stock by year", ["Year", *(label(fit, name) for name in names)], rows, notes))
    if complete:
        years = fit.model.times
        columns = [(heading, padded(paths[name], len(years))) for name, heading in ASPICS.items()]
        *lines, last = numbered_years(years, columns, decimal=[ASPICS["f"]])
        # Nothing may stand between this table and the first series but one line.
        yield [
            *_meanings(fit, [name for name in ASPICS if label(fit, name) != LABELS[name]]),
            Sought("ESTIMATED POPULATION TRAJECTORY (NON-BOOTSTRAPPED)"),
            RULE,
            "",
            *lines,
            last.replace("NA", "  ").rstrip(),
            "",
            clipped(fit.assessment.control.title, 110) or "aspyc",
        ]


def _meanings(fit: Fit, names: Sequence[str]) -> list[str]:
    meanings = "; ".join(f"{LABELS[name]} is {label(fit, name).lower()}" for name in names)
    return [*wrapped(f"In the next table, {meanings}.", " "), ""] if names else []


def status_plot(fit: Fit) -> Section:
    def marks(symbol: str, name: str) -> Marks:
        path = fit.trajectory[name].tolist()
        return Marks(symbol, fit.times_of(path).tolist(), path)

    ratios = {symbol: name for symbol, name in (("B", "b_over_bmsy"), ("F", "f_over_fmsy")) if name in fit.trajectory}
    if ratios:
        title = " and ".join(f"{label(fit, name)} ({symbol})" for symbol, name in ratios.items()) + " by year"
        layers = [marks(symbol, name) for symbol, name in ratios.items()]
        return character_plot(f"{title}; # is both" if len(layers) > 1 else title, layers, reference=1.0, height=24)
    if "biomass" in fit.trajectory:
        return character_plot(f"{label(fit, 'biomass')} by year", [marks("B", "biomass")])
    return []
