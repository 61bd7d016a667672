"""A simulation's files: the data, the truth, a control file for each way of fitting them, and how each did."""

import copy
import re
from collections.abc import Iterator, Mapping

import numpy as np
import tomli_w

from aspyc.core.arrays import Array
from aspyc.core.tables import Cell, Table
from aspyc.inputs.control_file import with_overrides
from aspyc.inputs.simulation import REPLICATE, YEAR
from aspyc.reports.fixed_width.tables import render
from aspyc.reports.leftovers import PNG
from aspyc.reports.text.layout import whole_report
from aspyc.reports.tidy import csv_text
from aspyc.simulation.controls import Refit
from aspyc.simulation.study import Study, Trial

SIGNATURE = "# Written by aspyc simulate"
# Files that a rerun may not write again, and how one of ours begins.
OPTIONAL: dict[str, str | bytes] = {
    r"\.(paths|errors)\.png": PNG,
    r"\.refits\.csv": "refit,replicate,failure,",
    r"\.accuracy\.csv": "refit,quantity,fits,",
    r"\.refit\d+\.toml": SIGNATURE,
    r"\.at_age/(catch_at_age_\d+|series_\d\w+|natural_mortality|\w+_weight|maturity|\w_before_spawning)\.csv": "year,",
}
ERRORS = {
    "log": "lognormal, with the true value as median",
    "proportional": "normal, in proportion to the true value",
    "proportional-observed": "normal, in proportion to the observed value",
    "additive": "normal, of one size in all years; the CV is of the column's mean",
}
FIGURES = ("true", "mean", "median", "low", "high", "bias", "bias_se", "median_bias", "cv")


def simulation_files(study: Study, stem: str) -> dict[str, str]:
    """By ending, with the report last."""
    files = {".data.csv": _data(study), ".truth.csv": _truth(study), **dict(_age_tables(study))}
    for number, refit in enumerate(study.refits, start=1):
        files[f".refit{number}.toml"] = _control_file(study, refit, stem)
    if study.trials:
        files |= {".refits.csv": _estimates(study), ".accuracy.csv": _accuracy(study)}
    return {**files, ".sim": report(study)}


def _long(years: list[int], columns: Mapping[str, Array]) -> str:
    """A row for each replicate and year. A column that ends sooner is left blank."""
    block = np.full((len(next(iter(columns.values()))), len(years), len(columns)), np.nan)
    for position, values in enumerate(columns.values()):
        block[:, : values.shape[-1], position] = values
    rows = (
        (replicate, year, *row)
        for replicate, table in enumerate(block, start=1)
        for year, row in zip(years, table.tolist(), strict=True)
    )
    return csv_text([REPLICATE, YEAR, *columns], rows)


def _data(study: Study) -> str:
    data, made = study.design.assessment.data, study.simulated.observed
    given = {name: column.values for name, column in data.columns.items() if name not in made}
    return _long(data.years.tolist(), {**made, **given})


def _truth(study: Study) -> str:
    years, simulated = study.design.assessment.data.years.tolist(), study.simulated
    columns = {**simulated.trajectory, **{f"exact_{name}": values for name, values in simulated.exact.items()}}
    return _long(years + [years[-1] + 1] * ("biomass" in columns), columns)


def _table_ending(study: Study, key: str, replicate: int) -> str:
    name = re.sub(r"\W+", "_", key.removeprefix("data."))
    return f".at_age/{name}_{replicate}.csv" if key in study.simulated.at_age else f".at_age/{name}.csv"


def _age_tables(study: Study) -> Iterator[tuple[str, str]]:
    """Each replicate's own, and a copy of those that were given."""
    for key, table in study.design.assessment.data.at_age.items():
        for replicate, values in enumerate(study.simulated.at_age.get(key, table.values[None]), start=1):
            kept = ~np.isnan(values).all(axis=0)
            rows = ([year, *row] for year, row in zip(table.years, values[:, kept].tolist(), strict=True))
            yield _table_ending(study, key, replicate), csv_text([YEAR, *map(str, table.ages[kept])], rows)


def _control_file(study: Study, refit: Refit, stem: str) -> str:
    tables = copy.deepcopy(dict(refit.tables))
    title = {"title": tables.pop("title")} if "title" in tables else {}
    tables = {**title, "data": {}, **tables}
    tables["data"] |= {"file": f"{stem}.data.csv", "select": {REPLICATE: 1}}
    files = {key: stem + _table_ending(study, key, 1) for key in refit.control.age_tables()}
    further = ", and change the 1 in the names of the tables at age" if files.keys() & study.simulated.at_age else ""
    opening = f"{SIGNATURE}. To fit another replicate, change data.select.{REPLICATE}{further}."
    return f"{opening}\n{tomli_w.dumps(with_overrides(tables, files))}"


def _estimates(study: Study) -> str:
    """A row for each refit, replicate and quantity, failed fits included."""
    levels, rows = _levels(study), []
    for trial in study.trials:
        found, truth = trial.estimates, trial.truth
        for replicate, failure in enumerate(found.failures):
            for name, values in {"loss": found.loss, **found.quantities}.items():
                intervals = found.intervals.get(name, {})
                limits = [
                    end
                    for level in levels
                    for end in (intervals[level][replicate] if level in intervals else (None, None))
                ]
                true = truth[name][replicate] if name in truth else None
                rows.append([trial.refit.name, replicate + 1, failure, name, true, values[replicate], *limits])
    ends = [f"{end}_{level:g}" for level in levels for end in ("low", "high")]
    return csv_text(["refit", REPLICATE, "failure", "quantity", "true", "estimate", *ends], rows)


def _accuracy(study: Study) -> str:
    levels = _levels(study)
    rows = (
        [trial.refit.name, accuracy.quantity, accuracy.fits, *(getattr(accuracy, name) for name in FIGURES)]
        + [accuracy.coverage.get(level) for level in levels]
        for trial in study.trials
        for accuracy in trial.accuracy
    )
    return csv_text(["refit", "quantity", "fits", *FIGURES, *(f"coverage_{level:g}" for level in levels)], rows)


def _levels(study: Study) -> tuple[float, ...]:
    tables = (refit.control.bootstrap or refit.control.sampler for refit in study.refits)
    return tuple(sorted({level for settings in tables if settings for level in settings.levels}))


def report(study: Study) -> str:
    tables = _design(study), *accuracy_tables(study), _true_values(study), _true_path(study)
    return whole_report("simulation", study.design.assessment, study.notices, map(render, tables))


def _design(study: Study) -> Table:
    design, settings, years = study.design, study.design.settings, study.design.assessment.data.years
    rows: list[list[Cell]] = [
        ["Generated by", f"the {study.simulated.model.description} (model.kind = {design.control.model.kind})"],
        ["Years", f"{years[0]} to {years[-1]}"],
        ["Driven by", f"simulation.{settings.histories()[0]}"],
        ["Replicates", f"{settings.replicates}, from seed {settings.seed}"],
    ]
    rows += [[f"Random {name}", f"CV {getattr(settings.process, name):g}"] for name in settings.process.varied()]
    for column in design.made:
        low, high = np.nanmin(column.cv), np.nanmax(column.cv)
        size = f"CV {low:g}" if low == high else f"CV {low:g} to {high:g}"
        rows.append([f"Error in {column.name}", f"{size}, {ERRORS[settings.error]}" if high else "none"])
    rows += [["Input", f"{source.name}, SHA-256 {source.sha256}"] for source in design.assessment.data.sources]
    return Table("Design", ["Item", "Setting"], rows)


def _true_values(study: Study) -> Table:
    rows: list[list[Cell]] = [[name, float(values.mean())] for name, values in study.simulated.quantities.items()]
    return Table(
        "True values", ["Quantity", "Value"], rows, [*_mean_note(study), *map(str, study.simulated.assumptions)]
    )


def _true_path(study: Study) -> Table:
    years = study.design.assessment.data.years.tolist()
    means = {name: paths.mean(axis=0).tolist() for name, paths in study.simulated.trajectory.items()}
    rows: list[list[Cell]] = [
        [years[0] + at, *(path[at] if at < len(path) else None for path in means.values())]
        for at in range(max(map(len, means.values())))
    ]
    return Table("The true stock", [YEAR, *means], rows, _mean_note(study))


def _mean_note(study: Study) -> list[str]:
    return ["Where replicates differ, this is their mean."] if study.design.settings.process.varied() else []


def accuracy_tables(study: Study) -> Iterator[Table]:
    levels = _levels(study)
    columns = ["Quantity", "True", "Median", "10%", "90%", "Median bias %", "Mean bias %", "SE of mean bias", "CV %"]
    for trial in study.trials:
        rows: list[list[Cell]] = []
        for accuracy in trial.accuracy:
            shares = [
                accuracy.median_bias,
                accuracy.bias,
                accuracy.bias_se,
                accuracy.cv,
                *(accuracy.coverage.get(at, np.nan) for at in levels),
            ]
            rows.append(
                [accuracy.quantity, accuracy.true, accuracy.median, accuracy.low, accuracy.high, *map(_percent, shares)]
            )
        headings = [*columns, *(f"In {level:g}% interval" for level in levels)] if rows else []
        yield Table(f"{trial.refit.name}: {trial.estimates.description}", headings, rows, _trial_notes(trial))


def _percent(share: float) -> float:
    """Below a thousandth of a percent there is only the optimizer's tolerance."""
    return 0.0 if abs(share) < 1e-5 else 100 * share


def _trial_notes(trial: Trial) -> list[str]:
    reasons, count, control = trial.estimates.failed_for(), len(trial.estimates.failures), trial.refit.control
    failed = sum(reasons.values())
    listed = "; ".join(f"{times} with {reason}" for reason, times in reasons.items())
    method = f"model.kind = {control.model.kind}" + (f", loss.name = {control.loss.name}" if control.loss.name else "")
    notes = [
        f"{count - failed} of {count} fits are summarised ({method})."
        + (f" Failed and left out: {listed}." if failed else "")
    ]
    if control.bootstrap:
        notes.append(f"The last columns give the percentage of bootstrap intervals ({control.bootstrap.trials} trials "
                     "each) that hold the true value.")  # fmt: skip
    elif control.sampler:
        notes.append("The last columns give the percentage of intervals that hold the true value.")
    return notes
