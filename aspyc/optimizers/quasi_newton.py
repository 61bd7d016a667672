"""BFGS on a box, for a function that gives its gradient and that may not exist everywhere."""

import math
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.frozen import frozen

LONGEST_STEP = 1.0
# The search is over when a full step would gain less than GAIN, and no slope is above SLOPE.
GAIN, SLOPE = 1e-7, 1e-2
SHORTENINGS = 12
SUFFICIENT_DECREASE = 1e-4
# A rise this small may be the function's own error, so the slope decides.
NOISE = 1e-7
# A slope that is still this steep after some steps, and growing, leads into a pole.
PLUNGE, PATIENCE = 1000.0, 10


class Sloped(Protocol):
    @property
    def point(self) -> Array: ...

    @property
    def value(self) -> float: ...

    @property
    def gradient(self) -> Array:
        """It is asked for only at points that may be kept."""


Point = TypeVar("Point", bound=Sloped)


@frozen
class Descent(Generic[Point]):
    last: Point
    settled: bool


def held_by_bounds(at: Sloped, low: Array, high: Array) -> BoolArray:
    return ((at.point <= low) & (at.gradient > 0)) | ((at.point >= high) & (at.gradient < 0))


def descend(
    evaluate: Callable[[Array, Point], Point | None],
    here: Point,
    low: Array,
    high: Array,
    iterations: int,
    curvature: Array | None = None,
) -> Descent[Point]:
    """`evaluate` is also given the best point so far. `curvature` is a first guess at the Hessian."""
    identity, fresh = np.eye(len(here.point)), curvature is None
    hessian = identity.copy() if curvature is None else curvature.copy()
    for iteration in range(iterations):
        free, step = ~held_by_bounds(here, low, high), np.zeros(len(here.point))
        step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], here.gradient[free])
        steepest = float(np.abs(here.gradient[free]).max(initial=0))
        if -step @ here.gradient < 2 * GAIN and steepest < SLOPE:
            return Descent(here, True)
        there = _along(evaluate, here, step * min(1, LONGEST_STEP / np.linalg.norm(step)), low, high)
        if there is None:
            if fresh or steepest < SLOPE:
                return Descent(here, steepest < SLOPE)
            hessian, fresh = identity * max(steepest, 1), True
            continue
        if iteration >= PATIENCE and np.abs(there.gradient).max() > max(PLUNGE, 2 * steepest):
            return Descent(there, False)
        hessian, fresh = _updated(hessian, there.point - here.point, there.gradient - here.gradient), False
        here = there
    return Descent(here, False)


def _along(
    evaluate: Callable[[Array, Point], Point | None], here: Point, step: Array, low: Array, high: Array
) -> Point | None:
    """The first point that is low enough, as the step is shortened."""
    for _ in range(SHORTENINGS):
        point = np.clip(here.point + step, low, high)
        promised = float((point - here.point) @ here.gradient)
        there = evaluate(point, here) if promised < 0 else None
        share = 0.3
        if there is not None:
            rise = there.value - here.value
            lower = rise <= SUFFICIENT_DECREASE * promised
            if (lower or rise < NOISE) and math.isfinite(slope := float((point - here.point) @ there.gradient)):
                if lower or abs(slope) < -0.9 * promised:
                    return there
            elif rise > promised:
                share = min(max(-promised / (2 * (rise - promised)), 0.1), 0.5)
        step = step * share
    return None


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """With Powell's damping, which keeps it positive definite where the function curves the wrong way."""
    expected = hessian @ step
    foreseen, found = float(step @ expected), float(step @ change)
    if found < 0.2 * foreseen:
        share = 0.8 * foreseen / (foreseen - found)
        change = share * change + (1 - share) * expected
    return hessian + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / foreseen
