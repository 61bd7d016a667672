"""One-step-ahead residuals: how surprising each observation was, given those before it and the fitted parameters.

The states' own residuals would not do, for the states bend towards the data. These are independent standard normals
if the model is right (Thygesen and others 2017).
"""

import math
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.priors import HALF_LOG_TWO_PI
from aspyc.estimators.laplace.banded import Factor
from aspyc.estimators.laplace.joint import Evaluation, Joint, Part, Summarised, gathered
from aspyc.estimators.laplace.marginal import Integral
from aspyc.estimators.laplace.mode import Mode, find_mode
from aspyc.models.terms import Observations

TOLERANCE = 1e-6
# By how much an observation is moved to see how the determinant follows.
NUDGE = 1e-4
# The past is summarised when the states in use outrun the model's memory by this share of it.
SLACK = 0.25


def one_step_residuals(at: Integral) -> dict[int, Array]:
    """By target, for the rows of its Observations. NaN where there is none, or where the states had no mode."""
    walk = _Walk(at)
    series = {place: part.terms for place, part in enumerate(walk.parts) if isinstance(part.terms, Observations)}
    residuals = {terms.target: np.full(len(terms.observed), np.nan) for terms in series.values()}
    order = sorted(
        (bool(terms.predicted[row]), terms.complete[row], place, position)
        for place, terms in series.items()
        for position, row in enumerate(walk.parts[place].rows.tolist())
    )
    for predicted, _, place, position in order:
        if predicted:
            residuals[series[place].target][walk.parts[place].rows[position]] = walk.residual(place, position)
        else:
            walk.include(place, position)
    return residuals


class _Walk:
    """Observations are let in one by one. Only the states from `start` to `end` are in use, so each costs alike."""

    def __init__(self, at: Integral) -> None:
        self.density, self.logs, self.parts = at.marginal.density, at.logs, at.marginal.joint.parts
        self.known = [np.full(len(part.rows), not isinstance(part.terms, Observations)) for part in self.parts]
        self.smoothed, self.states = at.mode.states, at.mode.states.copy()
        self.start, self.end = 0, self.density.stride
        self.past: Summarised | None = None
        self.mode: Mode | None = None
        # A prior on a state is known from the outset, like the data of the first year.
        for place, part in enumerate(self.parts):
            if len(part.terms.function.first) == 1 and self.known[place][0]:
                self.include(place, 0)

    def include(self, place: int, position: int) -> None:
        part, stride = self.parts[place], self.density.stride
        self.known[place][position] = True
        self.end = max(self.end, -(-int(part.first[position] + part.terms.function.width) // stride) * stride)

    def residual(self, place: int, position: int) -> float:
        if self.mode and self.end - self.start > (1 + SLACK) * self.density.memory:
            self._summarise(self.mode)
        before, reached = self.mode or self._solve(self._parts()), self.end
        self.include(place, position)
        # New states go on from the last, in the shape that all the data gave them.
        last = slice(reached - self.density.stride, reached)
        offset = np.resize(self.states[last] - self.smoothed[last], self.end - reached)
        self.states[reached : self.end] = self.smoothed[reached : self.end] + offset
        parts = self._parts()
        self.mode = self._solve(parts)
        if before is None or self.mode is None:
            return math.nan
        slope = self._slope(parts, place, parts[place].rows == self.parts[place].rows[position], self.mode)
        surprise = self.mode.integrated - before.integrated
        return _score(slope, surprise) if math.isfinite(slope) else math.nan

    def _parts(self) -> list[Part]:
        inside = (
            (part.first >= self.start) & (part.first + part.terms.function.width <= self.end) for part in self.parts
        )
        return [
            part.take(known & kept, self.start)
            for part, known, kept in zip(self.parts, self.known, inside, strict=True)
        ]

    def _joint(self, parts: list[Part]) -> Joint:
        return Joint(parts, self.end - self.start, self.past)

    def _solve(self, parts: list[Part]) -> Mode | None:
        joint, used = self._joint(parts), slice(self.start, self.end)
        for states in (self.states, self.smoothed):
            if mode := find_mode(joint, self.logs, states[used].copy(), TOLERANCE):
                self.states[used] = mode.states
                return mode
        return None

    def _slope(self, parts: list[Part], place: int, chosen: BoolArray, mode: Mode) -> float:
        """Of the objective in the newest observation."""
        alone = parts[place].take(chosen)
        expansion, cost = alone.at(mode.states[None], self.logs)
        pull = alone.spread(cost.curvature[..., None] * expansion.slope)[0]
        drift = mode.factor.solve(gathered(alone.states.ravel(), pull, len(mode.states)))
        nudged = [
            *parts[:place],
            replace(parts[place], observed=parts[place].observed + NUDGE * chosen),
            *parts[place + 1 :],
        ]
        factor = Factor.of(Evaluation(self._joint(nudged), (mode.states + NUDGE * drift)[None], self.logs).band())
        if factor is None:
            return math.nan
        return (factor.half_log_determinant - mode.factor.half_log_determinant) / NUDGE - float(cost.slope[0, 0])

    def _summarise(self, mode: Mode) -> None:
        """Put a quadratic in place of the terms that start before the states that are kept."""
        stride, size = self.density.stride, max(part.terms.function.width for part in self.parts)
        waiting = [
            int(part.first[~known].min()) for part, known in zip(self.parts, self.known, strict=True) if not known.all()
        ]
        dropped = (min(self.end - self.density.memory, *waiting) - self.start) // stride * stride
        if dropped <= 0:
            return
        self.start, self.past = self.start + dropped, None
        rest = Evaluation(self._joint(self._parts()), mode.states[None, dropped:], self.logs)
        band, curvature = rest.band(), mode.factor.corner(dropped, size)
        for gap in range(min(size, band.shape[1])):
            earlier = np.arange(size - gap)
            curvature[earlier + gap, earlier] -= band[earlier, gap]
            curvature[earlier, earlier + gap] = curvature[earlier + gap, earlier]
        self.past = Summarised(mode.states[dropped : dropped + size], -rest.gradient()[:size], curvature)
        self.mode = None


def _score(slope: float, surprise: float) -> float:
    """The standard score of the normal whose log density has this height and slope.

    Its square w solves w + ln w = level, which is Lambert's function.
    """
    if slope == 0:
        return 0.0
    level = 2 * (math.log(abs(slope)) + surprise - HALF_LOG_TWO_PI)
    log_square = level if level < 1 else math.log(level)
    for _ in range(8):
        log_square -= (math.exp(log_square) + log_square - level) / (math.exp(log_square) + 1)
    return math.copysign(math.exp(log_square / 2), slope)
