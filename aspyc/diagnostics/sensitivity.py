"""How much the answer rests on each series: refit without it, or with its weight changed."""

from collections.abc import Sequence

from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.refits import DoesNotApply, Variant, failure_notices
from aspyc.core.state import Target
from aspyc.estimators.protocol import Estimator


@frozen
class Reweighted:
    series: str
    factor: float  # on its weight; 0 leaves it out
    result: Variant


def leave_out(estimator: Estimator, fit: Fit) -> tuple[Reweighted, ...]:
    """Each index in turn. A fitted catch stays: without it the model would not know what was removed."""
    indices = [group for group in _groups(fit) if fit.series[group[0]].target.quantity != "catch"]
    if not indices:
        raise DoesNotApply("every series here is fitted as catch, and leaving one out would lose its removals")
    return _refitted(estimator, fit, [(group, 0.0) for group in indices])


def reweighted(estimator: Estimator, fit: Fit, factors: Sequence[float]) -> tuple[Reweighted, ...]:
    if fit.assessment.control.loss.reweight:
        raise DoesNotApply("loss.reweight estimates the weights, so the ones given have no effect")
    return _refitted(estimator, fit, [(group, factor) for group in _groups(fit) for factor in factors])


def sensitivity_notices(left_out: Sequence[Reweighted], weights: Sequence[Reweighted]) -> list[Notice]:
    without = {f"without '{change.series}'": change.result.failure for change in left_out}
    changed = {f"'{change.series}' times {change.factor:g}": change.result.failure for change in weights}
    return [
        *failure_notices("leave_out_failed", "The fit fails when a series is left out", without),
        *failure_notices("weights_failed", "The fit fails when a series' weight is changed", changed),
    ]


def _groups(fit: Fit) -> list[list[int]]:
    """The places of the targets of each series with weight, such as a survey's ages. A fitted catch stands apart."""
    groups: dict[tuple[int, str], list[int]] = {}
    for place, series in enumerate(fit.series):
        if series.weights.any():
            groups.setdefault((series.target.series, series.target.quantity), []).append(place)
    if len(groups) < 2:
        raise DoesNotApply(
            f"it needs two or more series {'with weight ' if fit.method.least_squares else ''}in the fit"
        )
    return list(groups.values())


def _refitted(estimator: Estimator, fit: Fit, changes: Sequence[tuple[list[int], float]]) -> tuple[Reweighted, ...]:
    return tuple(
        Reweighted(_series_name(fit.series[group[0]].target), factor, result)
        for (group, factor), result in zip(changes, estimator.reweight(changes), strict=True)
    )


def _series_name(target: Target) -> str:
    """Without the age that the model added. One that the user wrote stays."""
    return target.name if target.age is None else target.name.rsplit(", age ", 1)[0]
