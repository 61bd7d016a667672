"""Tidy tables for R, pandas and spreadsheets: a row for each observation, a column for each variable."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array, Times, padded
from aspyc.core.patterns import regex
from aspyc.core.quantities import STATUS

if TYPE_CHECKING:
    from aspyc.core.draws import Summary
    from aspyc.run import Run

# Every file that `csv_files` can write, and the columns that it always opens with.
COLUMNS = {
    ".estimates.csv": ("quantity", "estimate"),
    ".trajectory.csv": ("year", "quantity", "estimate"),
    ".series.csv": ("series", "age", "quantity", "year", "observed", "fitted", "residual"),
    ".at_age.csv": ("year", "age", "numbers", "f"),
    ".per_recruit.csv": ("f", "yield_per_recruit", "spawners_per_recruit", "share_of_unfished"),
    ".recruitment.csv": ("year_class", "spawners", "recruits", "expected"),
    ".trials.csv": ("trial", "loss"),
    ".draws.csv": ("chain", "draw"),
    ".members.csv": ("member", "weight", "share", "left_out", "quantity", "estimate"),
    ".projection.csv": ("scenario", "year", "quantity", "estimate"),
    ".projection_at_age.csv": ("scenario", "year", "age", "numbers", "f", "catch"),
}
ENDINGS = tuple(COLUMNS)

Rows = Iterator[Sequence[object]]

# Where a cell can start: a spreadsheet set to another locale splits at semicolons or tabs, whatever the quotes say.
_FORMULA = regex(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers at full precision, None and NaN as blanks. Text that would run as a formula gets an apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value) + 0.0) if math.isfinite(value) else ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return str(value)
    return "" if value is None else _FORMULA.sub("'", re.sub(r"\r\n?", "\n", str(value)).replace("\0", ""))


def csv_files(run: "Run") -> dict[str, str]:
    """By ending."""
    tables = {ending: table(run, ending.split(".")[1]) for ending in ENDINGS}
    return {ending: csv_text(header, rows) for ending, (header, rows) in tables.items() if rows}


def table_names(run: "Run") -> tuple[str, ...]:
    """Those that have rows for this run."""
    return tuple(name for name, rows in TABLES.items() if next(islice(rows(run), 1, None), None))


def table(run: "Run", name: str) -> tuple[list[str], list[list[object]]]:
    """Its header and rows. Every row ends by saying whether the run may be used, since a table travels alone."""
    (header, *rows), usable = TABLES[name](run), run.usable
    return [*map(str, header), "usable"], [[*row, usable] for row in rows]


def _levels(run: "Run") -> list[float]:
    return sorted(set(run.uncertainty.levels)) if run.uncertainty else []


def _ends(run: "Run") -> list[str]:
    return [f"{end}_{level:g}" for level in _levels(run) for end in ("low", "high")]


def _limits(summary: "Summary | None", levels: Sequence[float], at: int | tuple[()] = ()) -> list[object]:
    if summary is None:
        return [None] * (2 * len(levels))
    return [float(limit[at]) for level in levels for limit in summary.intervals[level]]


def _by_year(times: Times, paths: Mapping[str, Array], summaries: Mapping[str, "Summary"], levels: list[float]) -> Rows:
    for name, path in paths.items():
        for at, (time, value) in enumerate(zip(times.tolist(), path.tolist(), strict=False)):
            yield time, name, value, *_limits(summaries.get(name), levels, at)


def _estimates(run: "Run") -> Rows:
    yield *COLUMNS[".estimates.csv"], *(["se", *_ends(run)] if run.uncertainty else [])
    for name, value in run.fit.quantities.items():
        summary = run.uncertainty.quantities[name] if run.uncertainty else None
        yield name, value, *([float(summary.se), *_limits(summary, _levels(run))] if summary else [])


def _trajectory(run: "Run") -> Rows:
    yield *COLUMNS[".trajectory.csv"], *_ends(run)
    summaries = run.uncertainty.trajectory if run.uncertainty else {}
    yield from _by_year(run.fit.model.times, run.fit.trajectory, summaries, _levels(run))


def _series(run: "Run") -> Rows:
    """The last column is the weight or, for a method that has none, the time. Steps other than a year have both."""
    weighted, stepped = run.fit.method.least_squares, not run.fit.steps.is_yearly
    yield *COLUMNS[".series.csv"], "weight" if weighted else "time", *(["time"] if stepped else [])
    for series in run.fit.series:
        target = series.target
        if not np.isnan(target.observed).all():
            last = [series.weights if weighted else target.dates, *([target.dates] if stepped else [])]
            for row in zip(target.years, target.observed, series.fitted, series.residuals, *last, strict=True):
                yield target.name, target.age, target.quantity, *row


def _at_age(run: "Run") -> Rows:
    yield COLUMNS[".at_age.csv"]
    model, at_age = run.fit.model, run.fit.state.at_age
    if model.ages is not None and at_age:
        numbers, f = at_age["numbers"][0], at_age["f"][0]
        for (row, column), value in np.ndenumerate(numbers):
            yield model.times[row], model.ages[column], value, f[row, column] if row < len(f) else None


def _per_recruit(run: "Run") -> Rows:
    yield COLUMNS[".per_recruit.csv"]
    if "yield_per_recruit" in (curves := run.fit.model.curves):
        (f, landed), (_, spawners) = curves["yield_per_recruit"], curves["spawners_per_recruit"]
        yield from np.column_stack([f, landed, spawners, spawners / spawners[0]]).tolist()


def _recruitment(run: "Run") -> Rows:
    """A year class that the recruitment of projections does not rest on has nothing expected."""
    yield COLUMNS[".recruitment.csv"]
    model, paths = run.fit.model, run.fit.trajectory
    if model.ages is not None and "year_classes" in model.curves:
        expected = dict(zip(*(values.tolist() for values in model.curves["year_classes"]), strict=True))
        for year, *pair in zip(
            model.years.tolist(), paths["biomass"], paths["recruitment"][model.ages[0] :], strict=False
        ):
            yield year, *pair, expected.get(year)


def _trials(run: "Run") -> Rows:
    draws = run.bootstrap.draws if run.bootstrap else None
    quantities = draws.state.quantities() if draws else {}
    yield *COLUMNS[".trials.csv"], *quantities
    if draws:
        columns = np.broadcast_arrays(padded(draws.loss, len(draws)), *quantities.values())
        yield from ((number, *row) for number, row in enumerate(np.column_stack(columns).tolist(), start=1))


def _draws(run: "Run") -> Rows:
    draws = run.uncertainty.draws if run.uncertainty and not run.bootstrap else None
    quantities = draws.state.quantities() if draws else {}
    yield *COLUMNS[".draws.csv"], *quantities, *(["member"] if run.members else [])
    if draws and run.members:
        owners = (run.members[int(place)].name for place in draws.values["member"])
        pooled = zip(np.column_stack(list(quantities.values())).tolist(), owners, strict=True)
        yield from ((1, draw, *row, owner) for draw, (row, owner) in enumerate(pooled, start=1))
    elif draws:
        chains = draws.by_chain(np.column_stack(np.broadcast_arrays(*quantities.values())))
        for chain, rows in enumerate(chains, start=1):
            yield from ((chain, draw, *row) for draw, row in enumerate(rows.tolist(), start=1))


def _members(run: "Run") -> Rows:
    """A member that is left out has one row, with no numbers."""
    levels = _levels(run)
    yield *COLUMNS[".members.csv"], *_ends(run)
    for member in run.members:
        about = member.name, member.weight, member.share, member.left_out or None
        if member.left_out:
            yield *about, None, None, *_limits(None, levels)
        for name, summary in {} if member.left_out else member.uncertainty.quantities.items():
            ends = (_limits(summary if level in summary.intervals else None, [level]) for level in levels)
            yield *about, name, float(summary.estimate), *(end for pair in ends for end in pair)


def _projections(run: "Run") -> Rows:
    yield *COLUMNS[".projection.csv"], *_ends(run)
    for projection in run.forecast.projections:
        chances = {f"probability_{goal}": shares for goal, shares in projection.probabilities.items()}
        chances |= {f"probability_{goal}_as_catch": shares for goal, shares in projection.as_catch.items()}
        paths = {**projection.paths, "cut": projection.cut.astype(int), **chances}
        for row in _by_year(projection.years, paths, projection.summaries, _levels(run)):
            yield projection.name, *row


def _projections_at_age(run: "Run") -> Rows:
    yield COLUMNS[".projection_at_age.csv"]
    for projection in run.forecast.projections:
        if projection.at_age and (ages := run.fit.model.ages) is not None:
            tables = [padded(projection.at_age[name], len(projection.years)) for name in ("numbers", "f", "catch")]
            for row, column in np.ndindex(tables[0].shape):
                yield projection.name, projection.years[row], ages[column], *(table[row, column] for table in tables)


def _checks(run: "Run") -> Rows:
    yield "code", "label", "value", "threshold", "passed"
    for check in run.checklist.checks:
        yield check.code, check.label, check.value, check.threshold, check.passed


def _peels(run: "Run") -> Rows:
    yield "peel", "year", "quantity", "estimate"
    for peel in run.diagnostics.retrospective.peels if run.diagnostics.retrospective else ():
        paths = {name: path for name, path in peel.result.trajectory.items() if name in (*STATUS, "biomass", "f")}
        yield from ((peel.removed, *row) for row in _by_year(run.fit.model.times, dict(sorted(paths.items())), {}, []))


def _hindcasts(run: "Run") -> Rows:
    yield "series", "year", "observed", "predicted", "naive"
    for series in run.diagnostics.hindcast.series if run.diagnostics.hindcast else ():
        for row in zip(series.years, series.observed, series.predicted, series.naive, strict=True):
            yield series.name, *row


def _profiles(run: "Run") -> Rows:
    yield "quantity", "value", "loss", "threshold"
    for profile in run.diagnostics.profiles:
        for value, loss in zip(profile.values, profile.loss, strict=True):
            yield profile.name, value, loss, profile.threshold


def _priors(run: "Run") -> Rows:
    yield "quantity", "source", "prior", "estimate", "shift", "contraction"
    for entry in run.fit.priors:
        yield entry.name, entry.source, entry.form, entry.estimate, entry.shift, entry.contraction


# Each yields its header, and then its rows.
TABLES: dict[str, Callable[["Run"], Rows]] = {
    "estimates": _estimates,
    "trajectory": _trajectory,
    "series": _series,
    "at_age": _at_age,
    "per_recruit": _per_recruit,
    "recruitment": _recruitment,
    "trials": _trials,
    "draws": _draws,
    "members": _members,
    "projection": _projections,
    "projection_at_age": _projections_at_age,
    "checks": _checks,
    "priors": _priors,
    "retrospective": _peels,
    "hindcast": _hindcasts,
    "profile": _profiles,
}
