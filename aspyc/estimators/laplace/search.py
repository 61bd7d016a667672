"""Find the parameters, and judge whether they are an optimum. A low objective is no evidence of that."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, compress, islice

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.estimators.laplace.marginal import Integral, Marginal
from aspyc.optimizers.quasi_newton import descend, held_by_bounds

# The difference in the gradient that gives the Hessian is taken over this much on each side.
HESSIAN_STEP = 1e-3
# Newton's step from an optimum gains less than this.
GAIN = 1e-5
# After a last step no longer than this, the Hessian is still the optimum's.
POLISH = 5e-3
ROUNDS = 3
# Starts that are tried until one converges.
RESERVE = 4
# Objectives closer than this are those of one optimum.
SAME = 1e-3

NO_MODE = "no likeliest path of the stock could be found"
UNSETTLED = "the search did not converge"
NO_MINIMUM = "the search ended where the objective is flat or falls away"


@frozen
class Solution:
    marginal: Marginal
    integral: Integral | None  # where the search ended, if it could begin
    failure: str = ""
    hessian: Array | None = None  # in the free parameters' logarithms; positive definite unless it failed
    others: tuple["Solution", ...] = ()  # the ends of further starts

    @property
    def optimum(self) -> Integral:
        assert self.integral is not None
        return self.integral

    @property
    def covariance(self) -> Array:
        assert self.hessian is not None
        return np.asarray(np.linalg.inv(self.hessian), dtype=float)

    @property
    def at_bound(self) -> IntArray:
        """For each free parameter: -1 lower, 1 upper, 0 neither."""
        if self.integral is None:
            return np.zeros(len(self.marginal.free), dtype=np.int64)
        return (self.integral.point >= self.marginal.high).astype(np.int64) - (self.integral.point <= self.marginal.low)

    @property
    def values(self) -> dict[str, float]:
        """Of every parameter."""
        marginal = self.marginal
        point = self.integral.point if self.integral else marginal.point(next(marginal.density.starts()))
        free = dict(zip(marginal.names, np.exp(point).tolist(), strict=True))
        return {entry.name: entry.fixed or free[entry.name] for entry in marginal.density.parameters}


def solve(
    marginal: Marginal,
    iterations: int,
    starts: int = 1,
    *,
    first: Iterable[Mapping[str, float]] = (),
    reserve: int = RESERVE,
) -> Solution:
    """The best of some starts: any that are given `first`, and then the model's. Until one converges, more are made."""
    ends: list[Solution] = []
    usual = next(marginal.density.starts())
    given = list(first)
    fresh = (values for values in marginal.density.starts() if values not in given)
    for values in islice(chain(given, fresh), max(starts, reserve)):
        ends.append(_from_start(marginal, marginal.at(marginal.point({**usual, **values})), iterations))
        if len(ends) >= starts and any(not end.failure for end in ends):
            break
    if found := next((end for end in ends if not end.failure), None):
        points = (marginal.point(values) for values in marginal.density.mirrored(found.values))
        ends += [_from_start(marginal, marginal.at(point, found.optimum), iterations) for point in points]
    if converged := [end for end in ends if not end.failure]:
        lowest = min(end.optimum.value for end in converged)
        best = next(end for end in converged if end.optimum.value < lowest + SAME)
    else:
        best = next((end for end in ends if end.integral), ends[0])
    return replace(best, others=tuple(end for end in ends if end is not best))


def _from_start(marginal: Marginal, here: Integral | None, iterations: int) -> Solution:
    if here is None or not np.isfinite(here.gradient).all():
        return Solution(marginal, None, NO_MODE)
    hessian = None
    for _ in range(ROUNDS):
        descent = descend(marginal.at, here, marginal.low, marginal.high, iterations, hessian)
        here = descent.last
        if not descent.settled:
            break
        if (held := held_by_bounds(here, marginal.low, marginal.high)).any():
            names = list(compress(marginal.names, held))
            return Solution(marginal, here, f"{' and '.join(names[:3])} ended at a bound")
        hessian = _hessian(here)
        if hessian is None or np.linalg.eigvalsh(hessian).min(initial=1) <= 0:
            return Solution(marginal, here, NO_MINIMUM)
        step = -np.linalg.solve(hessian, here.gradient)
        gain, near = -step @ here.gradient / 2, np.abs(step).max(initial=0) < POLISH
        there = marginal.at(np.clip(here.point + step, marginal.low, marginal.high), here)
        better = there is not None and there.value < here.value + 1e-7
        # A long step with no gain is along a direction that the data say nothing about.
        if gain < GAIN and (near or not better or gain < GAIN / 100):
            return Solution(marginal, there if there and near and better else here, hessian=hessian)
        here = there if there and better else here
    return Solution(marginal, here, UNSETTLED)


def _hessian(at: Integral) -> Array | None:
    rows = []
    for step in HESSIAN_STEP * np.eye(len(at.point)):
        above, below = at.marginal.at(at.point + step, at), at.marginal.at(at.point - step, at)
        if above is None or below is None:
            return None
        rows.append((above.gradient - below.gradient) / (2 * HESSIAN_STEP))
    hessian = np.reshape(rows, (len(rows), len(rows)))
    return (hessian + hessian.T) / 2 if np.isfinite(hessian).all() else None
