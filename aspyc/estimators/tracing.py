"""Where to put the points of a profile, and where its interval ends. Each estimator finds the points themselves."""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# The first points on each side, as multiples of the distance at which the linear approximation ends the interval.
FIRST_POINTS = np.array([0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.55])
MOST_ROUNDS = 14
# An end is found when a point's height is this near to 1.
TOLERANCE = 0.02
# An estimate that has no bounds of its own is followed this many times above and below its value.
DERIVED_RANGE = 100.0
# A loss lower than the fit's by this share of the rise to the threshold is a better fit, and not rounding.
BETTER = 0.005

Optimum = TypeVar("Optimum")


@frozen
class Point(Generic[Optimum]):
    """`height` is 0 at the fit and 1 at the threshold, and grows in a straight line where the loss is a parabola."""

    optimum: Optimum
    height: float
    thorough: bool


class Tracer(ABC, Generic[Optimum]):
    """Points are placed by their offset from the estimate: in its logarithm if it is positive."""

    points: dict[float, Point[Optimum]]  # from the first, the fit itself at 0
    estimate: float
    log: bool
    reach: float  # the offset at which the linear approximation ends the interval
    limits: Array  # the lowest and highest offset

    @abstractmethod
    def visit(self, offsets: Array, *, thorough: bool) -> None:
        """Add or improve the points at these offsets."""

    def trace(self) -> None:
        wanted = np.clip(np.concatenate([-FIRST_POINTS, FIRST_POINTS]) * self.reach, *self.limits)
        for round_ in range(MOST_ROUNDS):
            if not len(wanted := np.unique(wanted[wanted != 0])):
                break
            self.visit(wanted, thorough=round_ > 0)
            wanted = np.array([*self.next_points(-1), *self.next_points(1)])

    def value(self, offsets: Array) -> Array:
        return self.estimate * np.exp(offsets) if self.log else self.estimate + offsets

    def end(self, side: int) -> tuple[float, Optimum] | None:
        """Of the interval, with the optimum nearest to it. One that could not be pinned down may be no end at all."""
        inner, outer = self._bracket(side)
        if outer is None or (self.next_points(side) and abs(1 - inner / outer) > 0.05):
            return None
        nearest = min(inner, outer, key=lambda end: abs(self.points[end].height - 1))
        return float(self.value(np.array(self._crossing(inner, outer)))), self.points[nearest].optimum

    def _bracket(self, side: int) -> tuple[float, float | None]:
        """The furthest point within the interval, and the next beyond it."""
        offsets = sorted((offset for offset in self.points if offset * side >= 0), key=abs)
        inner = max(place for place, offset in enumerate(offsets) if self.points[offset].height <= 1)
        return offsets[inner], offsets[inner + 1] if inner + 1 < len(offsets) else None

    def _crossing(self, inner: float, outer: float) -> float:
        low, high = self.points[inner].height, self.points[outer].height
        return inner + (outer - inner) * ((1 - low) / (high - low) if math.isfinite(high) else 0.5)

    def next_points(self, side: int) -> list[float]:
        """A search can only overstate a loss, so it is the points beyond an end that need a thorough one."""
        (inner, outer), limit = self._bracket(side), float(self.limits[(side + 1) // 2])
        if outer is None:
            further = np.minimum(max(abs(inner), self.reach) * np.array([1.3, 1.7, 2.5, 4, 8]), abs(limit))
            return [] if inner == limit else (side * further).tolist()
        low, high, width = self.points[inner], self.points[outer], abs(1 - inner / outer)
        near = any(point.thorough and abs(point.height - 1) < TOLERANCE for point in (low, high))
        if (near and width < 0.35 and high.height < 2) or (width < 2e-3 and high.thorough):
            return []
        if width < 0.35 and high.height < 2 and not (low.thorough or high.thorough):
            return [self._crossing(inner, outer)]
        # The outer point is tried again, since a nearer seed may show that its search missed the optimum.
        return [self._crossing(inner, outer), *np.linspace(inner, outer, 5)[1:].tolist()]
