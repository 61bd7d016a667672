"""Prager's (1992) jackknife: each year's effort in turn is estimated from the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress
from aspyc.core.refits import Variant, failure_notices, settled, skipped_notice, variant
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.models.base import Target

# Each seed is tried with the missing effort at these quantiles of the efforts given.
EFFORT_QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Efforts:
    """One fishery's years. `estimated` is NaN where the refit failed."""

    name: str
    years: IntArray
    observed: Array
    estimated: Array
    residuals: Array  # ln(observed / estimated)
    results: tuple[Variant, ...]


@dataclass(frozen=True)
class Jackknife:
    series: tuple[Efforts, ...] = ()
    skipped: str = ""  # why it does not apply
    notices: tuple[Notice, ...] = ()


def jackknife(fit: Fit, progress: Progress) -> Jackknife | None:
    if not fit.assessment.control.diagnostics.jackknife:
        return None
    fisheries = [place for place, own in enumerate(fit.series) if own.target.effort is not None and own.weights.any()]
    able = [place for place in fisheries if _can_estimate_effort(fit, fit.series[place].target)]
    if not able or fit.observations - 1 <= fit.unknowns:
        reason = "there are too few observations to spare one" if able else _why_unable(fit, bool(fisheries))
        return Jackknife(skipped=reason, notices=(skipped_notice("jackknife", reason),))
    series = []
    for done, place in enumerate(able):
        progress("Jackknife", done, len(able))
        series.append(_efforts(fit, place))
    progress("Jackknife", len(able), len(able))
    failures = {
        f"{year}" if len(series) == 1 else f"'{own.name}' in {year}": result.failure
        for own in series
        for year, result in zip(own.years, own.results, strict=True)
    }
    notices = failure_notices("jackknife_failed", "The jackknife has no estimate of effort for some years", failures)
    return Jackknife(tuple(series), notices=tuple(notices))


def _why_unable(fit: Fit, has_effort: bool) -> str:
    if has_effort:
        return "this model takes every year's effort as known"
    if fit.model.ages is not None:
        return "an age model cannot estimate a year's effort"
    return "no series is fitted as a fishery's catch with its effort or CPUE"


def _can_estimate_effort(fit: Fit, target: Target) -> bool:
    """Effort either drives the fitted catch, or enters only through the fitted index."""
    if target.quantity == "catch":
        return hasattr(fit.assessment.control.series[target.series], "estimate_effort")
    return target.quantity == "index"


def _efforts(fit: Fit, place: int) -> Efforts:
    target = fit.series[place].target
    assert target.effort is not None
    positions = np.flatnonzero((fit.series[place].weights > 0) & (target.effort > 0))
    found = list((_as_parameters if target.quantity == "catch" else _left_out)(fit, place, positions))
    observed, estimated = target.effort[positions], np.array([np.nan if own.failure else f for f, own in found])
    results = tuple(own for _, own in found)
    return Efforts(target.name, target.years[positions], observed, estimated, np.log(observed / estimated), results)


def _left_out(fit: Fit, place: int, positions: IntArray) -> Iterator[tuple[float, Variant]]:
    """A free effort would fit that year's catch per effort exactly, which is the same as leaving it out."""
    problem, target = fit.problem, fit.series[place].target
    assert target.effort is not None
    kept = (problem.target != place) | (problem.year != target.years[positions, None])
    weights = problem.scaled(problem.batch.weights * kept, kept.sum(axis=1))
    refits = refit(problem, replace(problem.batch, size=len(positions), weights=weights), fit.seeds)
    for position, (batch, optimum) in zip(positions, settled(problem, refits), strict=True):
        index = problem.predict(optimum.values, batch).fitted[place][0, position]
        result = variant(problem, optimum, problem.describe(optimum.values, batch))
        if not batch.weights[0, problem.slices[place]].any():
            result = Variant("it is the series' only value")
        yield target.effort[position] * target.observed[position] / index, result


def _as_parameters(fit: Fit, place: int, positions: IntArray) -> Iterator[tuple[float, Variant]]:
    """Years between the same two gaps in the data have their parameters in the same order, and so share a batch."""
    target = fit.series[place].target
    assert target.effort is not None
    gaps_before = np.cumsum(np.isnan(target.effort))
    for _, group in groupby(positions.tolist(), key=lambda position: gaps_before[position]):
        members = list(group)
        problems = [_without_effort(fit, target, position) for position in members]
        problem = problems[0]
        (name,) = set(problem.columns) - set(fit.problem.columns)
        # The loss's own use of effort, to scale a residual, stays as it was in the fit.
        batch = replace(Batch.stack([own.batch for own in problems]), effort=fit.batch.effort)
        efforts = np.repeat(np.quantile(target.effort[members], EFFORT_QUANTILES), len(fit.seeds))
        known = fit.seeds.take(np.tile(np.arange(len(fit.seeds)), len(EFFORT_QUANTILES)))
        seeds = Values.of({own: efforts if own == name else known[own] for own in problem.columns})
        for own, optimum in settled(problem, refit(problem, batch, seeds)):
            yield float(optimum.values[name][0]), variant(problem, optimum, problem.describe(optimum.values, own))


def _without_effort(fit: Fit, target: Target, position: int) -> Problem:
    assessment = fit.model.assessment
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
