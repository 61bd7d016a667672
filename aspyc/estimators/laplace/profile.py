"""Profiles: the least objective with one quantity held at each of a range of values.

A spring holds the quantity. If that depends on the states, the objective rises by what it costs them to leave their
mode, which in a linear normal model is the exact profile of the quantity's marginal density. A stiff spring would make
a narrow valley that is slow to search, so it is soft, and its anchor is moved until it holds the value that is wanted.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.draws import NORMAL
from aspyc.core.frozen import frozen
from aspyc.core.priors import Lognormal
from aspyc.core.refits import DoesNotApply, Profile
from aspyc.estimators.laplace.marginal import Integral, Marginal
from aspyc.estimators.laplace.search import Solution
from aspyc.estimators.laplace.spread import linearised
from aspyc.estimators.tracing import BETTER, DERIVED_RANGE, Point, Tracer
from aspyc.models.terms import Function, Terms, believed
from aspyc.optimizers.quasi_newton import descend

# The spring's sd, as a share of the quantity's standard error.
GIVE = 0.2
# A miss of this share of the spring's sd is made up along the slope, and the anchor is moved so many times at most.
MISS, MOVES = 0.25, 6


@frozen
class _Held:
    """One set of parameters, with the states free and with them under the spring."""

    free: Integral
    held: Integral
    slope: float = 0.0  # of the profile, which is the spring's pull
    loss: float = math.nan  # the profile's, at the value that was wanted

    @property
    def point(self) -> Array:
        return self.free.point

    @property
    def value(self) -> float:
        return self.free.value + self.held.cost - self.free.cost

    @property
    def gradient(self) -> Array:
        return self.free.gradient + self.held.cost_gradient - self.free.cost_gradient


def profile(solution: Solution, name: str, label: str, function: Function, level: float, iterations: int) -> Profile:
    tracer = _Tracer(solution, function, NORMAL.inv_cdf(0.5 + level / 200), iterations)
    tracer.trace()
    offsets, low, high = sorted(tracer.points), tracer.end(-1), tracer.end(1)
    values, fitted = tracer.value(np.array(offsets)), solution.optimum.value
    loss = np.array([found.loss if (found := tracer.points[offset].optimum) else np.nan for offset in offsets])
    return Profile(
        name=name,
        label=label,
        estimate=tracer.estimate,
        log=True,
        values=values,
        loss=loss,
        level=level,
        threshold=fitted + tracer.rise,
        # An end where the search only gave out is no end.
        interval=(low[0] if low and tracer.is_end(-1) else None, high[0] if high and tracer.is_end(1) else None),
        better=float(values[np.nanargmin(loss)]) if np.nanmin(loss) < fitted - BETTER * tracer.rise else None,
    )


class _Tracer(Tracer[_Held | None]):
    def __init__(self, solution: Solution, function: Function, score: float, iterations: int) -> None:
        self.solution, self.function, self.iterations, self.rise = solution, function, iterations, score**2 / 2
        best, covariance = solution.optimum, solution.covariance
        (reading,) = linearised(best, covariance, [function])
        if not (se := float(reading.se[0])) > 0:
            raise DoesNotApply("it is fixed")
        self.estimate, self.log, self.reach = math.exp(reading.value[0]), True, min(score * se, 1.0)
        self.limits, self.give = np.log([1 / DERIVED_RANGE, DERIVED_RANGE]), GIVE * min(se, 1.0)
        self.points = {0.0: Point(_Held(best, best, 0.0, best.value), 0.0, True)}
        self.se, slopes = se, reading.by_parameter[:, 0]
        of_states = max(se**2 - float(slopes @ covariance @ slopes), 0)
        self.curvature = np.linalg.inv(covariance) + np.outer(slopes, slopes) / (of_states + self.give**2)

    def visit(self, offsets: Array, *, thorough: bool) -> None:
        """Outwards from the fit, each from the nearest point found on the way."""
        for offset in sorted(offsets.tolist(), key=abs):
            if offset in self.points and self.points[offset].optimum:
                continue
            inner = max((at for at, point in self.points.items() if point.optimum and 0 <= at / offset < 1), key=abs)
            found = self._least(offset, inner)
            rise = max(found.loss - self.solution.optimum.value, 0) if found else math.inf
            self.points[offset] = Point(found, math.sqrt(rise / self.rise), True)

    def is_end(self, side: int) -> bool:
        return any(0.9 < point.height < math.inf for offset, point in self.points.items() if offset * side > 0)

    def _least(self, offset: float, inner: float) -> _Held | None:
        near, free = self.points[inner].optimum, self.solution.marginal
        assert near is not None
        wanted = math.log(self.estimate) + offset
        slope = near.slope * offset / inner if inner else offset / self.se**2
        for _ in range(MOVES):
            anchor = wanted + slope * self.give**2
            spring = Lognormal(math.exp(anchor), self.give)
            evaluate = partial(_at, Marginal(free.density, [Terms.about_zero(self.function, believed(spring))]))
            if (start := evaluate(near.point, near)) is None:
                return None
            descent = descend(evaluate, start, free.low, free.high, self.iterations, self.curvature)
            if not descent.settled:
                return None
            near = descent.last
            reached = near.held.read(self.function)[0, 0]
            slope, miss = float(anchor - reached) / self.give**2, float(wanted - reached)
            if abs(miss) < MISS * self.give:
                return replace(near, slope=slope, loss=near.value + float(spring.log_density(reached)) + slope * miss)
        return None


def _at(sprung: Marginal, point: Array, near: _Held) -> _Held | None:
    free = near.free.marginal.at(point, near.free)
    held = None if free is None else sprung.at(point, near.held)
    return None if free is None or held is None else _Held(free, held)
