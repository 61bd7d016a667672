"""Profiles: the least loss with one quantity held at each of a range of values."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.parameters import Values
from aspyc.core.refits import DoesNotApply, Profile
from aspyc.core.significance import critical_t
from aspyc.estimators.least_squares.derived import HELD, holding, linear_cv
from aspyc.estimators.least_squares.objective import Space
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.refit import solve
from aspyc.estimators.least_squares.solution import Solution
from aspyc.estimators.least_squares.variants import bounds_reached
from aspyc.estimators.tracing import BETTER, DERIVED_RANGE, Point, Tracer

# Beyond an end, a point is tried again if its height is this many times what the point before it suggests.
JUMP = 1.15
MOST_RETRIES = 3


def threshold_loss(solution: Solution, level: float) -> float:
    """The likelihood ratio's limit with the variance estimated: exact for a linear model with normal errors."""
    spare = solution.effective_observations - solution.unknowns
    ratio = critical_t(1 - level / 100, spare) ** 2 / spare
    loss = max(solution.loss, 1e-12 * solution.problem.unit)
    return loss * (math.exp(min(ratio / 2, 30)) if solution.problem.loss.absolute else 1 + ratio)


def profile(solution: Solution, name: str, level: float) -> Profile:
    if solution.effective_observations <= solution.unknowns or not solution.unknowns:
        raise DoesNotApply("it needs estimated parameters, and more observations than there are of them")
    if name in solution.model.fitted_afterwards:
        raise DoesNotApply("the loss does not show the error of the stock-recruit curve, which a bootstrap does")
    tracer = _Tracer(solution, name, threshold_loss(solution, level))
    tracer.trace()
    tracer.retry_jumps()
    tracer.retry_peaks()
    return tracer.result(level)


class _Tracer(Tracer[Optima]):
    def __init__(self, solution: Solution, name: str, threshold: float) -> None:
        self.solution, self.name, self.threshold, self.problem = solution, name, threshold, solution.problem
        self.points = {0.0: Point(solution.optimum, 0.0, True)}
        self.searched = name in solution.problem.columns
        if self.searched:
            parameter = solution.problem.parameters[solution.problem.columns[name]]
            if parameter.fixed is not None or parameter.grid:
                raise DoesNotApply("it is fixed" if not parameter.grid else "its grid is already its profile")
            if name not in solution.precision.names:
                raise DoesNotApply("its series has no weight")
            self.label, self.log, self.estimate = parameter.label, parameter.log, float(solution.values[name][0])
            unit = 1.0 if self.log else parameter.typical[1] - parameter.typical[0]
            error = float(solution.precision.standard_errors[solution.precision.names.index(name)])
            bounds = np.array(parameter.bounds)
            limits = np.log(bounds / self.estimate) if self.log else bounds - self.estimate
            self.limits = np.clip(limits, -1e3 * unit, 1e3 * unit) * (np.abs(limits) > 1e-4 * unit)
        else:
            quantities = solution.state.quantities()
            if name not in quantities or not quantities[name][0] > 0:
                raise DoesNotApply("this fit has no such estimate" if name not in quantities else "it is not positive")
            self.label, self.log, self.estimate = (
                solution.model.labels.get(name, name),
                True,
                float(quantities[name][0]),
            )
            unit, error, self.limits = 1.0, linear_cv(solution, name), np.log([1 / DERIVED_RANGE, DERIVED_RANGE])
            if error == 0:
                raise DoesNotApply("it is fixed")
        self.reach = float(np.clip(np.nan_to_num(2 * error, nan=0.2), 1e-7 * unit, unit))
        if not self.searched:
            # The spring gives by a thousandth of the reach at the threshold.
            self.problem = holding(
                solution.problem, solution.values, name, math.sqrt(1e3 * (threshold - solution.loss)) / self.reach
            )

    def visit(self, offsets: Array, *, thorough: bool) -> None:
        self.add(offsets, self.seeds(offsets), thorough=thorough)

    def add(self, offsets: Array, seeds: Values, *, thorough: bool) -> None:
        """The weights stay the fit's own, even if it estimated them: other weights give losses on another scale."""
        batch, values = replace(self.solution.batch, size=len(offsets)), self.value(offsets)
        if self.searched:
            batch = replace(batch, fixed={self.name: values})
        else:
            batch = replace(batch, drivers={**batch.drivers, HELD: np.log(values)[:, None]})
        found = solve(self.problem, batch, seeds, thorough=thorough).best()
        for row, offset in enumerate(offsets.tolist()):
            optimum, known = found.take(np.array([row])), self.points.get(offset)
            if known is not None and known.optimum.loss[0] < optimum.loss[0]:
                optimum = known.optimum
            rise = max(float(optimum.loss[0]) - self.solution.loss, 0) / (self.threshold - self.solution.loss)
            self.points[offset] = Point(optimum, math.sqrt(rise), thorough or (known is not None and known.thorough))

    def retry_jumps(self) -> None:
        """Seeds from within the interval can lead a far point to a poor optimum. Its neighbour is a better seed."""
        tried: set[tuple[float, float]] = set()
        for _ in range(MOST_RETRIES):
            jumps = {at: before for at, before in self._jumps() if (at, before.height) not in tried}
            if not jumps:
                break
            tried |= {(at, before.height) for at, before in jumps.items()}
            self.add(
                np.array(list(jumps)), Optima.join([point.optimum for point in jumps.values()]).values, thorough=True
            )

    def _jumps(self) -> Iterator[tuple[float, Point[Optima]]]:
        """On each side, the first point that jumps and those beyond it, with the last point before the jump."""
        for side in (-1, 1):
            offsets = sorted((at for at in self.points if at * side > 0), key=abs)
            for place, (inner, outer) in enumerate(pairwise(offsets), start=1):
                before = self.points[inner]
                if self.points[outer].height > max(1, JUMP * before.height * outer / inner):
                    yield from ((at, before) for at in offsets[place:])
                    break

    def retry_peaks(self) -> None:
        """A point above both its neighbours may lie between two optima, or be a search that missed."""
        at = sorted(self.points)
        heights = [self.points[offset].height for offset in at]
        peaks = [
            place for place in range(1, len(at) - 1) if heights[place] > max(heights[place - 1], heights[place + 1])
        ]
        if peaks:
            beside = [self.points[at[place + step]].optimum for place in peaks for step in (-1, 1)]
            self.add(np.array(at)[peaks], Optima.join(beside).values, thorough=False)

    def seeds(self, offsets: Array) -> Values:
        """On each side, the last optimum within the interval, and where the trend of the last two leads."""
        if len(self.points) == 1:
            return self.solution.seeds
        space, seeds = Space(self.problem.parameters), []
        for side in np.unique(np.sign(offsets)).tolist():
            inside = sorted((at for at, point in self.points.items() if at * side >= 0 and point.height <= 1), key=abs)
            last = self.points[inside[-1]].optimum.values
            seeds.append(last)
            if len(inside) > 1 and len(wanted := offsets[offsets * side > 0]) > 1:
                here, before = space.encode(last.matrix), space.encode(self.points[inside[-2]].optimum.values.matrix)
                steps = (wanted[:, None] - inside[-1]) / (inside[-1] - inside[-2])
                ahead = space.decode(np.clip(here + steps * (here - before), space.low, space.high))
                seeds.append(replace(last.take(np.zeros(len(wanted), dtype=np.int64)), matrix=ahead))
        relaxed = [seed.relaxed for seed in seeds if seed.relaxed is not None]
        return Values(np.vstack([seed.matrix for seed in seeds]), last.columns, np.vstack(relaxed) if relaxed else None)

    def result(self, level: float) -> Profile:
        offsets = sorted(self.points)
        points, values = [self.points[offset] for offset in offsets], self.value(np.array(offsets))
        loss = np.array(
            [point.optimum.loss[0] if point.optimum.converged[0] or point.height <= 1 else np.nan for point in points]
        )
        low, high = self.end(-1), self.end(1)
        limited_by = dict.fromkeys(name for end in (low, high) if end for name in bounds_reached(self.problem, end[1]))
        better = (
            np.nanmin(loss)
            < self.solution.loss - BETTER * (self.threshold - self.solution.loss) - 1e-9 * self.problem.unit
        )
        return Profile(
            name=self.name,
            label=self.label,
            estimate=self.estimate,
            log=self.log,
            values=values,
            loss=loss,
            level=level,
            threshold=self.threshold,
            interval=(low[0] if low else None, high[0] if high else None),
            limited_by=tuple(limited_by),
            better=float(values[np.nanargmin(loss)]) if better else None,
        )
