"""The table of optimizers. They see a function and know no fish."""

from collections.abc import Callable

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.optimizers.base import NEGLIGIBLE, WALL, Function, Minimum, improves
from aspyc.optimizers.evolution import evolve
from aspyc.optimizers.marquardt import linearised, marquardt
from aspyc.optimizers.simplex import simplex

FIRST_EDGE = 0.25
# The simplex finds the basin, and a few Marquardt steps then give the digits.
BASIN_SIZE = 0.1
BASIN_MOVES = 3  # for each coordinate
TOLERANCE = 1e-9
PATIENCE = 7  # after a simplex; twice that from a raw start
VALLEY_STEPS = np.array([-1.5, -0.5, 0.5, 1.5])  # in standard errors
MOST_RESTARTS = 8
# Past this many coordinates a simplex is too slow to be a useful second opinion.
SIMPLEX_DIMENSIONS = 8

Descent = Callable[[Function, Array, IntArray, int], Minimum]


def _nelder_mead(function: Function, starts: Array, members: IntArray, limit: int) -> Minimum:
    dimensions = starts.shape[1]
    edges, moves = FIRST_EDGE * np.eye(dimensions), min(limit, BASIN_MOVES * dimensions)
    return _marquardt(
        function, simplex(function, starts, members, edges, BASIN_SIZE, moves).points, members, limit, PATIENCE
    )


def _steps(dimensions: int) -> int:
    return 30 + 5 * dimensions


def _marquardt(
    function: Function, starts: Array, members: IntArray, limit: int, patience: int = 2 * PATIENCE
) -> Minimum:
    found = marquardt(function, starts, members, min(limit, _steps(starts.shape[1])), TOLERANCE, patience)
    # Residuals give no slope where a point is impossible, but the loss does.
    stuck = np.flatnonzero(found.loss >= WALL)
    if len(stuck) and starts.shape[1] <= SIMPLEX_DIMENSIONS:
        freed = simplex(function, starts[stuck], members[stuck], np.eye(starts.shape[1]), 0.5, min(limit, 50))
        found.update(stuck, marquardt(function, freed.points, members[stuck], min(limit, 50), TOLERANCE))
    return found


@frozen
class Optimizer:
    descend: Descent
    explore: Callable[[Function, Array, int, int], Array] | None = None  # a global search, which adds a start


OPTIMIZERS = {
    "nelder-mead": Optimizer(_nelder_mead),
    "marquardt": Optimizer(_marquardt),
    "differential-evolution": Optimizer(_nelder_mead, evolve),
}


def confirm(
    function: Function,
    found: Minimum,
    members: IntArray,
    limit: int,
    too_narrow: Callable[[Array, IntArray], BoolArray] | None = None,
) -> IntArray:
    """Restart each search, in place, until a restart finds nothing better. Returns how many each took.

    One that has come where the valley is `too_narrow` to follow is left there, as not converged, for the caller to
    finish another way. So is a sum of squares that still creeps after two restarts.
    """
    restarts = np.zeros(len(members), dtype=np.int64)
    active, first = np.flatnonzero(found.loss < WALL), found.points.copy()
    if function.trusts_slopes and len(active):
        sure = found.converged[active] & _in_a_bowl(function, found.points[active], members[active])
        restarts[active[sure]], active = 1, active[~sure]
    for attempt in range(min(MOST_RESTARTS, limit)):
        if not len(active):
            break
        before = found.loss[active]
        for group in (active[found.converged[active]], active[~found.converged[active]]):
            if len(group):
                found.update(group, _restart(function, found.take(group), members[group], attempt, limit))
        if function.absolute:
            earlier = first[active] if attempt and not function.as_first_release else None
            found.update(active, _along_valley(function, found.take(active), members[active], limit, earlier))
        restarts[active] += 1
        active = active[improves(function, found.loss[active], before, 1e-7) | ~found.converged[active]]
        if too_narrow and len(active):
            left = too_narrow(found.points[active], members[active])
            if attempt and not function.absolute:
                left |= ~found.converged[active]
            found.converged[active[left]] = False
            active = active[~left]
    found.converged[active] = False
    return restarts


def _in_a_bowl(function: Function, points: Array, members: IntArray) -> BoolArray:
    """Whether an undamped step promises nothing, and the standard error in every direction is within a simplex.

    A search stopped by a kink or a wall fails this. So does one in a flat valley, with room for more minima.
    """
    loss, residuals, jacobian = linearised(function, points, members)
    curvatures, directions = np.linalg.eigh(np.nan_to_num(jacobian @ jacobian.transpose(0, 2, 1)))
    slopes = ((jacobian @ residuals[:, :, None]) * directions).sum(axis=1)
    promised = (slopes**2 / np.maximum(curvatures, NEGLIGIBLE)).sum(axis=1)
    variance = loss / np.maximum(np.count_nonzero(residuals, axis=1), 1)
    return (promised < 10 * TOLERANCE * loss) & (variance < FIRST_EDGE**2 * curvatures[:, 0])


def _along_valley(function: Function, last: Minimum, members: IntArray, limit: int, earlier: Array | None) -> Minimum:
    """Kinks leave a row of shallow minima along the flattest direction, so start again at points on either side.

    The line from an `earlier` minimum follows the valley's floor more closely, so it is tried too.
    """
    _, residuals, jacobian = linearised(function, last.points, members)
    curvatures, directions = np.linalg.eigh(jacobian @ jacobian.transpose(0, 2, 1))
    standard_error = np.sqrt((residuals**2).mean(axis=1) / np.maximum(curvatures[:, 0], NEGLIGIBLE))
    reach = np.minimum(standard_error, 0.7)[:, None, None] * directions[:, None, :, 0] * VALLEY_STEPS[:, None]
    if earlier is not None:
        reach = np.hstack([reach, (last.points - earlier)[:, None] * VALLEY_STEPS[:, None] / 2])
    starts = np.clip(last.points[:, None] + reach, function.low, function.high).reshape(-1, last.points.shape[1])
    known = None if function.as_first_release else np.repeat(last.points, reach.shape[1], axis=0)
    found = marquardt(function, starts, np.repeat(members, reach.shape[1]), min(limit, 15), 1e-5, known=known)
    found = found.take(np.arange(len(members)) * reach.shape[1] + found.loss.reshape(len(members), -1).argmin(axis=1))
    moved = np.flatnonzero(improves(function, found.loss, last.loss, 1e-6))
    if len(moved):
        last.update(moved, _marquardt(function, found.points[moved], members[moved], limit))
    return last


def sharpen(function: Function, found: Minimum, members: IntArray, limit: int) -> None:
    """Settle the last digits, in place, so that they do not depend on the way the search came."""
    sharp = marquardt(function, found.points, members, min(limit, 10), 1e-12)
    found.points[:], found.loss[:] = sharp.points, sharp.loss


def _restart(function: Function, last: Minimum, members: IntArray, attempt: int, limit: int) -> Minimum:
    """For searches that all settled, a short look around. For searches that did not, a long one."""
    dimensions = last.points.shape[1]
    if dimensions > SIMPLEX_DIMENSIONS:
        return _marquardt(function, last.points, members, limit)
    # A simplex stalls on a ridge that its edges straddle, so each restart turns them.
    turned = np.linalg.qr(np.cos(np.outer(np.arange(1, dimensions + 1), np.arange(dimensions) + 2.3 * attempt + 1)))[0]
    moves = (2 if last.converged[0] else 4 * (attempt + 1)) * dimensions
    found = simplex(function, last.points, members, FIRST_EDGE * turned, 1e-5, min(limit, moves))
    moved = np.flatnonzero(improves(function, found.loss, last.loss, TOLERANCE) | ~last.converged)
    if len(moved):
        before = last.loss[moved]
        last.update(moved, _marquardt(function, found.points[moved], members[moved], limit))
        # A search has also converged when neither method, given its full time, can find anything better.
        stationary = ~improves(function, last.loss[moved], before, TOLERANCE) & (limit >= _steps(dimensions))
        last.converged[moved] |= found.converged[moved] | stationary
    return last
