"""The likeliest states for given parameters, by Newton's method."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.core.priors import HALF_LOG_TWO_PI
from aspyc.estimators.laplace.banded import Factor
from aspyc.estimators.laplace.joint import Evaluation, Joint
from aspyc.models.terms import Logs

MOST_STEPS = 60
HALVINGS = 12
# The mode is found when no state would move by more than this.
TOLERANCE = 1e-8
LONGEST_STEP = 2.0
# A step that promises less than this is taken on trust, since rounding can hide its gain.
ROUNDING = 1e-9


@frozen
class Mode:
    states: Array
    cost: float
    factor: Factor  # of the exact Hessian

    @property
    def integrated(self) -> float:
        """Minus the log of the density with the states integrated out, by Laplace's approximation."""
        return self.cost + self.factor.half_log_determinant - len(self.states) * HALF_LOG_TWO_PI


def find_mode(joint: Joint, logs: Logs, states: Array, tolerance: float = TOLERANCE) -> Mode | None:
    here, trusted = Evaluation(joint, states[None], logs), 0
    for _ in range(MOST_STEPS):
        if not np.isfinite(cost := float(here.cost[0])):
            return None
        exact = Factor.of(here.band())
        if (factor := exact or Factor.of(here.band(exact=False))) is None:
            return None
        gradient = here.gradient()
        step = -factor.solve(gradient)
        longest = float(np.abs(step).max())
        # Steps that go on without a gain are the rounding of a very stiff density.
        if longest < tolerance or trusted > 2:
            return Mode(here.states[0], cost, exact) if exact else None
        step *= min(1, LONGEST_STEP / longest)
        promised = float(step @ gradient)
        trusted += promised > -ROUNDING
        for _ in range(HALVINGS):
            there = Evaluation(joint, here.states + step, logs)
            if there.cost[0] <= cost + 1e-4 * promised + ROUNDING:
                break
            step, promised = step / 2, promised / 2
        else:
            return None
        here = there
    return None
