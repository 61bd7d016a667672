"""How much the answer rests on each series: refit without it, or with its weight changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.refits import DoesNotApply, Variant, failure_notices, settled, variant
from aspyc.estimators.least_squares.refit import refit
from aspyc.models.base import Target


@dataclass(frozen=True)
class Reweighted:
    series: str
    factor: float  # on its weight; 0 leaves it out
    result: Variant


def leave_out(fit: Fit) -> tuple[Reweighted, ...]:
    """Each index in turn. A fitted catch stays: without it the model would not know what was removed."""
    indices = [group for group in _groups(fit) if fit.series[group[0]].target.quantity != "catch"]
    if not indices:
        raise DoesNotApply("every series here is fitted as catch, and leaving one out would lose its removals")
    return _refitted(fit, [(group, 0.0) for group in indices])


def reweighted(fit: Fit, factors: Sequence[float]) -> tuple[Reweighted, ...]:
    if fit.assessment.control.loss.reweight:
        raise DoesNotApply("loss.reweight estimates the weights, so the ones given have no effect")
    return _refitted(fit, [(group, factor) for group in _groups(fit) for factor in factors])


def sensitivity_notices(left_out: Sequence[Reweighted], weights: Sequence[Reweighted]) -> list[Notice]:
    without = {f"without '{own.series}'": own.result.failure for own in left_out}
    changed = {f"'{own.series}' times {own.factor:g}": own.result.failure for own in weights}
    return [
        *failure_notices("leave_out_failed", "The fit fails when a series is left out", without),
        *failure_notices("weights_failed", "The fit fails when a series' weight is changed", changed),
    ]


def _groups(fit: Fit) -> list[list[int]]:
    """The places of the targets of each series with weight, such as a survey's ages. A fitted catch stands apart."""
    groups: dict[tuple[int, str], list[int]] = {}
    for place, own in enumerate(fit.series):
        if own.weights.any():
            groups.setdefault((own.target.series, own.target.quantity), []).append(place)
    if len(groups) < 2:
        raise DoesNotApply("it needs two or more series with weight in the fit")
    return list(groups.values())


def _refitted(fit: Fit, changes: Sequence[tuple[list[int], float]]) -> tuple[Reweighted, ...]:
    problem = fit.problem
    factors = np.array([np.where(np.isin(problem.target, group), factor, 1) for group, factor in changes])
    weights = problem.scaled(problem.batch.weights * factors, np.count_nonzero(factors, axis=1))
    refits = refit(problem, replace(problem.batch, size=len(changes), weights=weights), fit.seeds, thorough=True)
    found = []
    for (group, factor), (batch, optimum) in zip(changes, settled(problem, refits), strict=True):
        unknowns = len(set(problem.estimated) - problem.idle_scales(batch))
        if problem.evidence(batch, problem.predict(optimum.values, batch)) <= unknowns:
            result = Variant(f"too few observations are left for {unknowns} parameters")
        else:
            result = variant(problem, optimum, problem.describe(optimum.values, batch))
        found.append(Reweighted(_series_name(fit.series[group[0]].target), factor, result))
    return tuple(found)


def _series_name(target: Target) -> str:
    """Without the age that the model added. One that the user wrote stays."""
    return target.name if target.age is None else target.name.rsplit(", age ", 1)[0]
