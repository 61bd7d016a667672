"""Bend a straight step so that it follows a curved valley: a second-order correction."""

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.optimizers.base import WALL, Function, norm
from aspyc.optimizers.steps import squares_step

MOST_BENDS = 3
# A step is bent no further once its straying costs less than this share of what it promised.
HARMLESS = 0.1


def bent(
    function: Function,
    ends: Array,
    members: IntArray,
    jacobian: Array,
    expected: Array,
    promised: Array,
    damping: Array,
) -> Array:
    """The `ends` of some steps, moved to where the residuals are nearer to those that were `expected` there.

    Each bend uses the step's own Jacobian again, so it costs one point where a new step costs one for each coordinate.
    """
    ends, tried, active = ends.copy(), ends, np.arange(len(ends))
    least, curvature = np.full(len(ends), np.inf), None
    for bend in range(MOST_BENDS + 1):
        loss, residuals = function.evaluate(tried, members[active])
        strayed = residuals - expected[active]
        cost = norm(strayed, 0)
        nearer = (cost < least[active]) & (loss < WALL)
        ends[active[nearer]], least[active[nearer]] = tried[nearer], cost[nearer]
        going = nearer & (cost > HARMLESS * promised[active])
        active = active[going]
        if bend == MOST_BENDS or not len(active):
            break
        slopes, tried = jacobian[active], ends[active]
        curvature = slopes @ slopes.transpose(0, 2, 1) if curvature is None else curvature[going]
        gradient = (slopes @ strayed[going][:, :, None])[:, :, 0]
        tried += squares_step(curvature.copy(), gradient, damping[active], function.low - tried, function.high - tried)
    return ends
