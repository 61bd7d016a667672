"""Prager's (1992) jackknife: each year's effort in turn is estimated from the rest."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from aspyc.core.arrays import IntArray
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress
from aspyc.core.refits import DoesNotApply, Efforts, Variant
from aspyc.core.state import Target
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.estimators.least_squares.solution import Solution
from aspyc.estimators.least_squares.variants import settled, variant

# Each seed is tried with the missing effort at these quantiles of the efforts given.
EFFORT_QUANTILES = (0.1, 0.5, 0.9)


def jackknife(solution: Solution, progress: Progress) -> list[Efforts]:
    fisheries = [
        place
        for place, series in enumerate(solution.series)
        if series.target.effort is not None and series.weights.any()
    ]
    able = [place for place in fisheries if _can_estimate_effort(solution, solution.series[place].target)]
    if not able or solution.observations - 1 <= solution.unknowns:
        raise DoesNotApply(
            "there are too few observations to spare one" if able else _why_unable(solution, bool(fisheries))
        )
    series = []
    for done, place in enumerate(able):
        progress("Jackknife", done, len(able))
        series.append(_efforts(solution, place))
    progress("Jackknife", len(able), len(able))
    return series


def _why_unable(solution: Solution, has_effort: bool) -> str:
    if has_effort:
        return "this model takes every year's effort as known"
    if solution.model.ages is not None:
        return "an age model cannot estimate a year's effort"
    return "no series is fitted as a fishery's catch with its effort or CPUE"


def _can_estimate_effort(solution: Solution, target: Target) -> bool:
    """Effort either drives the fitted catch, or enters only through the fitted index."""
    if target.quantity == "catch":
        return solution.model.estimates_effort
    return target.quantity == "index"


def _efforts(solution: Solution, place: int) -> Efforts:
    target = solution.series[place].target
    assert target.effort is not None
    positions = np.flatnonzero((solution.series[place].weights > 0) & (target.effort > 0))
    found = list((_as_parameters if target.quantity == "catch" else _left_out)(solution, place, positions))
    observed, estimated = target.effort[positions], np.array([np.nan if result.failure else f for f, result in found])
    results = tuple(result for _, result in found)
    return Efforts(target.name, target.years[positions], observed, estimated, np.log(observed / estimated), results)


def _left_out(solution: Solution, place: int, positions: IntArray) -> Iterator[tuple[float, Variant]]:
    """A free effort would fit that year's catch per effort exactly, which is the same as leaving it out."""
    problem, target = solution.problem, solution.series[place].target
    assert target.effort is not None
    kept = (problem.target != place) | (problem.year != target.years[positions, None])
    weights = problem.scaled(problem.batch.weights * kept, kept.sum(axis=1))
    refits = refit(problem, replace(problem.batch, size=len(positions), weights=weights), solution.seeds)
    for position, (batch, optimum) in zip(positions, settled(problem, refits), strict=True):
        index = problem.predict(optimum.values, batch).fitted[place][0, position]
        result = variant(problem, optimum, problem.describe(optimum.values, batch))
        if not batch.weights[0, problem.slices[place]].any():
            result = Variant("it is the series' only value")
        yield target.effort[position] * target.observed[position] / index, result


def _as_parameters(solution: Solution, place: int, positions: IntArray) -> Iterator[tuple[float, Variant]]:
    """Years between the same two gaps in the data have their parameters in the same order, and so share a batch."""
    target = solution.series[place].target
    assert target.effort is not None
    gaps_before = np.cumsum(np.isnan(target.effort))
    for _, group in groupby(positions.tolist(), key=lambda position: gaps_before[position]):
        members = list(group)
        problems = [_without_effort(solution, target, position) for position in members]
        problem = problems[0]
        (name,) = set(problem.columns) - set(solution.problem.columns)
        # The loss's own use of effort, to scale a residual, stays as it was in the fit.
        batch = replace(Batch.stack([gapped.batch for gapped in problems]), basis=solution.batch.basis)
        efforts = np.repeat(np.quantile(target.effort[members], EFFORT_QUANTILES), len(solution.seeds))
        known = solution.seeds.take(np.tile(np.arange(len(solution.seeds)), len(EFFORT_QUANTILES)))
        seeds = Values.of({column: efforts if column == name else known[column] for column in problem.columns})
        for member, optimum in settled(problem, refit(problem, batch, seeds)):
            yield float(optimum.values[name][0]), variant(problem, optimum, problem.describe(optimum.values, member))


def _without_effort(solution: Solution, target: Target, position: int) -> Problem:
    assessment = solution.model.assessment
    series, data = list(assessment.control.series), assessment.data
    settings = series[target.series]
    column = data.columns[settings.effort or settings.index or ""]
    # Under a name of its own, since another series may share the column.
    name = f"{target.name} without {target.years[position]}"
    gapped = replace(column, values=np.where(np.arange(len(column.values)) == position, np.nan, column.values))
    changes = {"effort" if settings.effort else "index": name, "estimate_effort": True}
    series[target.series] = replace(settings, **changes)  # type: ignore[arg-type]
    control = replace(assessment.control, series=tuple(series))
    return Problem(replace(assessment, control=control, data=replace(data, columns={**data.columns, name: gapped})))
