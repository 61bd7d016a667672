"""A simulation's true paths, and what the refits made of them (Prager 1992, figures 1 to 4)."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.quantities import SYMBOLS
from aspyc.reports.plots.marks import family, from_zero, reference, year_axis
from aspyc.reports.plots.sheet import INK, Picture, Subject, png
from aspyc.simulation.refits import PATHS
from aspyc.simulation.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLES = {**SYMBOLS, "production": "Surplus production"}
# With more refits, the bands would hide each other.
MOST_BANDS = 3


def simulation_plots(study: Study) -> dict[str, bytes]:
    """A PNG for each that applies, by ending."""
    subject = Subject(study.design.control.title, study.simulated.model.description, usable=True)
    shown = _shown_replicate(study)
    pictures = {
        ".paths.png": (f"True and estimated paths, replicate {shown + 1}", paths(study, shown)),
        ".errors.png": ("Estimate over truth: the median, and the middle 80% of the refits", errors(study)),
    }
    return {ending: png(subject, title, picture) for ending, (title, picture) in pictures.items() if picture.panels}


def _shown_replicate(study: Study) -> int:
    """The first with the fewest failed refits."""
    failures = [[bool(failure) for failure in trial.estimates.failures] for trial in study.trials]
    return int(np.sum(failures, axis=0).argmin()) if failures else 0


def _with_production(study: Study, found: Mapping[str, Array]) -> dict[str, Array]:
    """An age model's biomass is only the spawners', so its change is not the stock's."""
    known = {name: found[name] for name in PATHS if name in found}
    if study.simulated.model.ages is None and {"biomass", "catch"} <= known.keys():
        steps = np.diff(known["biomass"])
        if steps.shape == known["catch"].shape:
            known["production"] = steps + known["catch"]
    return known


def paths(study: Study, replicate: int) -> Picture:
    truth, times = _with_production(study, study.simulated.trajectory), study.simulated.model.times
    styles = family([trial.refit.name for trial in study.trials])

    def panel(name: str, axes: "Axes") -> None:
        true, drawn = truth[name][replicate], []
        axes.plot(times[: len(true)], true, color=INK, linewidth=1.8, label="True")
        for trial, style in zip(study.trials, styles, strict=True):
            found = _with_production(study, trial.estimates.paths)
            if name in found and np.isfinite(path := found[name][replicate]).any():
                axes.plot(trial.estimates.times[: len(path)], path, linestyle="--", markersize=2.5, **style)
                drawn.append(path)
        from_zero(axes, [true], drawn)
        axes.set_title(TITLES[name])
        year_axis(axes)

    return Picture([partial(panel, name) for name in TITLES if name in truth], "", columns=2)


def errors(study: Study) -> Picture:
    truth, times = study.simulated.trajectory, study.simulated.model.times
    styles = family([trial.refit.name for trial in study.trials])

    def ratios(name: str) -> list[tuple[Array, dict[str, object]]]:
        found = []
        for trial, style in zip(study.trials, styles, strict=True):
            estimates = trial.estimates.paths.get(name)
            if estimates is not None and estimates.shape == truth[name].shape:
                ratio = estimates / np.where(truth[name] > 0, truth[name], np.nan)
                known = np.isfinite(ratio).any(axis=0)
                quantiles = np.full((3, ratio.shape[1]), np.nan)
                quantiles[:, known] = np.nanpercentile(ratio[:, known], [10, 50, 90], axis=0)
                found += [(quantiles, style)] if known.any() else []
        return found

    def panel(name: str, found: list[tuple[Array, dict[str, object]]], axes: "Axes") -> None:
        for (low, median, high), style in found:
            years = times[: len(median)]
            if len(found) <= MOST_BANDS:
                axes.fill_between(years, low, high, color=style["color"], alpha=0.18, linewidth=0)
            axes.plot(years, median, markersize=2.5, **style)  # type: ignore[arg-type]
        reference(axes, 1)
        axes.set_title(TITLES[name])
        year_axis(axes)

    compared = {name: ratios(name) for name in PATHS if name in truth and name != "catch"}
    return Picture([partial(panel, name, found) for name, found in compared.items() if found], "", columns=2)
