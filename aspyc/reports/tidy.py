"""Tidy CSVs for R and spreadsheets: a row for each observation, a column for each variable."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array

if TYPE_CHECKING:
    from aspyc.core.draws import Summary
    from aspyc.run import Run

# Every file that `csv_files` can write, and the columns that it always opens with.
COLUMNS = {
    ".estimates.csv": ("quantity", "estimate"),
    ".trajectory.csv": ("year", "quantity", "estimate"),
    ".series.csv": ("series", "age", "quantity", "year", "observed", "fitted", "residual", "weight"),
    ".at_age.csv": ("year", "age", "numbers", "f"),
    ".trials.csv": ("trial", "loss"),
    ".projection.csv": ("scenario", "year", "quantity", "estimate"),
}
ENDINGS = tuple(COLUMNS)

Rows = Iterator[Sequence[object]]

# Where a cell can start: a spreadsheet set to another locale splits at semicolons or tabs, whatever the quotes say.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")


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
    """By ending. Every row ends by saying whether the run may be used, since a CSV travels without its report."""
    trials = run.bootstrap
    levels = sorted(set(trials.levels)) if trials else []
    ends = [f"{end}_{level:g}" for level in levels for end in ("low", "high")]
    tables = {
        ".estimates.csv": (["se", *ends] if trials else [], _estimates(run, levels)),
        ".trajectory.csv": (ends, _trajectory(run, levels)),
        ".series.csv": ([], _series(run)),
        ".at_age.csv": ([], _at_age(run)),
        ".trials.csv": (list(trials.quantities) if trials else [], _trials(run)),
        ".projection.csv": (ends, _projections(run, levels)),
    }
    usable = run.usable
    return {
        ending: csv_text([*COLUMNS[ending], *further, "usable"], listed)
        for ending, (further, rows) in tables.items()
        if (listed := [[*row, usable] for row in rows])
    }


def _limits(summary: "Summary | None", levels: Sequence[float], at: int | tuple[()] = ()) -> list[object]:
    if summary is None:
        return [None] * (2 * len(levels))
    return [float(limit[at]) for level in levels for limit in summary.intervals[level]]


def _by_year(first: int, paths: Mapping[str, Array], summaries: Mapping[str, "Summary"], levels: list[float]) -> Rows:
    for name, path in paths.items():
        for at, value in enumerate(path.tolist()):
            yield first + at, name, value, *_limits(summaries.get(name), levels, at)


def _estimates(run: "Run", levels: list[float]) -> Rows:
    for name, value in run.fit.state.quantities().items():
        summary = run.bootstrap.quantities[name] if run.bootstrap else None
        yield name, value[0], *([float(summary.se), *_limits(summary, levels)] if summary else [])


def _trajectory(run: "Run", levels: list[float]) -> Rows:
    summaries = run.bootstrap.trajectory if run.bootstrap else {}
    return _by_year(int(run.fit.model.years[0]), run.fit.trajectory, summaries, levels)


def _series(run: "Run") -> Rows:
    for own in run.fit.series:
        target = own.target
        if not np.isnan(target.observed).all():
            for row in zip(target.years, target.observed, own.fitted, own.residuals, own.weights, strict=True):
                yield target.name, target.age, target.quantity, *row


def _at_age(run: "Run") -> Rows:
    model, at_age = run.fit.model, run.fit.state.at_age
    if model.ages is not None and at_age:
        numbers, f = at_age["numbers"][0], at_age["f"][0]
        for (row, column), value in np.ndenumerate(numbers):
            yield model.years[0] + row, model.ages[column], value, f[row, column] if row < len(f) else None


def _trials(run: "Run") -> Rows:
    if trials := run.bootstrap:
        columns = np.broadcast_arrays(trials.loss, *trials.state.quantities().values())
        yield from ((number, *row) for number, row in enumerate(np.column_stack(columns).tolist(), start=1))


def _projections(run: "Run", levels: list[float]) -> Rows:
    for own in run.outlook.projections:
        chances = {f"probability_{goal}": shares for goal, shares in own.probabilities.items()}
        paths = {**own.paths, "cut": own.cut.astype(int), **chances}
        yield from ((own.name, *row) for row in _by_year(int(own.years[0]), paths, own.summaries, levels))
