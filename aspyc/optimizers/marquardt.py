"""Marquardt's (1963) damped steps within bounds, many searches in lockstep."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.optimizers.base import NEGLIGIBLE, RESIDUAL_NOISE, WALL, Function, Minimum, distinct, norm
from aspyc.optimizers.bending import bent
from aspyc.optimizers.steps import absolute_step, interior_step, squares_step

DIFFERENCE = 2e-7
# A tolerance finer than this needs central differences.
FORWARD_TOLERANCE = 1e-10
# Two searches of one function that come this near, in every coordinate, go on as one.
JOINED, JOINED_KINKED = 0.05, 0.005
LEAST_DAMPING = 1e-13
# Searches run in groups whose Jacobians hold at most about this many numbers.
GROUP_CELLS = 2_000_000


def marquardt(
    function: Function,
    starts: Array,
    members: IntArray,
    limit: int,
    tolerance: float,
    patience: int | None = None,
    known: Array | None = None,
) -> Minimum:
    """Search until a step promises less than `tolerance` of the loss.

    After `patience` steps, a search is given up if it trails another of its function by more than it can make up.
    So is one whose next step would join it to its row of `known`, a minimum that has been found already.
    """
    kept, places = distinct(starts, members)
    starts, members = starts[kept], members[kept]
    found = Minimum(starts.copy(), np.empty(len(starts)), np.zeros(len(starts), dtype=bool))
    dimensions = starts.shape[1]
    group = max(1, GROUP_CELLS // ((dimensions + 1) * max(100, 2 * dimensions)))
    for part in _groups(members, group):
        goals = None if known is None else known[kept[part]]
        found.update(part, _search(function, starts[part], members[part], limit, tolerance, patience or limit, goals))
    return found.take(places)


def _groups(members: IntArray, size: int) -> Iterator[IntArray]:
    """Runs of at most `size` searches. A function's own are parted only where they would be if it were alone."""
    first = 0
    while first < len(members):
        last = min(first + size, len(members))
        if last < len(members) and members[first] != members[last]:
            while members[last - 1] == members[last]:
                last -= 1
        yield np.arange(first, last)
        first = last


def linearised(
    function: Function, points: Array, members: IntArray, central: bool = False
) -> tuple[Array, Array, Array]:
    """Loss, residuals and Jacobian (searches, coordinates, residuals), by differences taken in one call.

    Central differences cost twice as much, and are free of the bias that forward ones have in a sharp bend.
    """
    if not central and (known := function.linearised(points, members)):
        return known
    count, dimensions = points.shape
    nearby = points[:, None] + _offsets(dimensions, central)
    loss, residuals = function.evaluate(nearby.reshape(-1, dimensions), np.repeat(members, nearby.shape[1]))
    loss, residuals = loss.reshape(count, -1), residuals.reshape(count, nearby.shape[1], -1)
    ahead, behind = slice(1, dimensions + 1), slice(dimensions + 1, None) if central else slice(1)
    jacobian = residuals[:, ahead] - residuals[:, behind]
    jacobian *= 1 / (DIFFERENCE * (1 + central))
    if np.count_nonzero(impossible := loss >= WALL):
        jacobian[impossible[:, ahead] | impossible[:, behind]] = 0
        residuals[impossible] = 0
    return loss[:, 0], residuals[:, 0], jacobian


@cache
def _offsets(dimensions: int, central: bool) -> Array:
    ahead = DIFFERENCE * np.eye(dimensions)
    return np.vstack([np.zeros(dimensions), ahead, *([-ahead] if central else [])])


@dataclass
class _Position:
    points: Array
    loss: Array
    residuals: Array
    jacobian: Array

    def take(self, which: BoolArray) -> "_Position":
        return _Position(self.points[which], self.loss[which], self.residuals[which], self.jacobian[which])

    def adopt(self, which: BoolArray, other: "_Position") -> None:
        count = np.count_nonzero(which)
        if count == len(which):
            self.points, self.loss, self.residuals, self.jacobian = (
                other.points,
                other.loss,
                other.residuals,
                other.jacobian,
            )
        elif count:
            self.points[which], self.loss[which] = other.points[which], other.loss[which]
            self.residuals[which], self.jacobian[which] = other.residuals[which], other.jacobian[which]


def _search(
    function: Function,
    points: Array,
    members: IntArray,
    limit: int,
    tolerance: float,
    patience: int,
    known: Array | None,
) -> Minimum:
    """A long step along a curved valley lands on its side. So a step uphill is not refused at once: the next one,
    from where it landed, may drop to the floor further on. `best` is the lowest point yet, and `here` is either."""
    count, central = len(points), tolerance < FORWARD_TOLERANCE
    found = Minimum(points.copy(), np.empty(count), np.zeros(count, dtype=bool))
    active, leader, pairs = np.arange(count), np.arange(count), _pairs(members)
    floor = RESIDUAL_NOISE if function.absolute else NEGLIGIBLE
    best = _Position(points, *linearised(function, points, members, central))
    here = best.take(np.ones(count, dtype=bool))
    damping, failures = 1e-3 * np.minimum(best.loss, 1e3) + LEAST_DAMPING, np.zeros(count)
    uphill, shortening = np.zeros(count, dtype=bool), np.zeros(count)
    for iteration in range(limit + 1):
        used = np.where(uphill, np.maximum(damping, shortening), damping)
        step, expected = _step(function, here, members, used, tolerance)
        promised, length = here.loss - norm(expected, function.absolute), (step * step).sum(axis=1) + NEGLIGIBLE
        small = tolerance * best.loss + floor
        spent = (np.abs(promised) <= small) & ~uphill
        # Heavy damping alone can make a step promise nothing, unless a failure forced it or the step is short.
        honest = (failures > 0) | (damping * length <= 0.1 * promised + 1e-3 * small)
        settled = ((spent & honest) | (failures > 7) | (best.loss <= floor)) & (best.loss < WALL)
        found.update(active, Minimum(best.points, best.loss, settled))
        going = ~settled & (best.loss < WALL)
        if known is not None:
            going &= np.abs(here.points + step - known[active]).max(axis=1) >= JOINED_KINKED
        if pairs.size:
            pairs = _join(found, pairs, leader, JOINED_KINKED if function.absolute else JOINED)
            going &= leader[active] == active
            if iteration >= patience:
                going &= (
                    uphill
                    | (best.loss - 10 * promised <= _lowest(found.loss, pairs)[active])
                    | (promised < 1e4 * small)
                )
        if iteration == limit or not (left := np.count_nonzero(going)):
            break
        if left < len(going):
            best, here, active, members = best.take(going), here.take(going), active[going], members[going]
            step, promised, length, spent = step[going], promised[going], length[going], spent[going]
            damping, failures, uphill, shortening = damping[going], failures[going], uphill[going], shortening[going]
        # The damping that would about halve the step from the best point.
        shortening = np.where(uphill, shortening, np.abs(promised) / length)
        points = here.points + step
        if function.bends:
            points = bent(function, points, members, here.jacobian, expected[going], promised, used[going])
        here = _Position(points, *linearised(function, points, members, central))
        better = here.loss < best.loss
        gain = np.minimum(np.maximum((best.loss - here.loss) / np.maximum(promised, NEGLIGIBLE), 0), 1)
        # Nielsen's rule, but quicker both to relax and to stiffen.
        eased = damping * np.where(spent, 1e-3, np.maximum(0.1, 1 - (2 * gain - 1) ** 3))
        eased = np.where(uphill, damping, np.maximum(eased, (gain < 0.3) * shortening / 2))
        uphill = ~better & ~uphill & (here.loss < WALL) & (promised > 100 * tolerance * best.loss)
        failed = ~better & ~uphill
        failures = np.where(better, 0, failures + failed)
        damping = np.where(better, eased, np.where(failed, np.maximum(damping * 2**failures, shortening), damping))
        damping = np.maximum(damping, LEAST_DAMPING)
        best.adopt(better, here)
        here.adopt(failed, best)
    while (leader[leader] != leader).any():
        leader = leader[leader]
    return Minimum(found.points[leader], found.loss[leader], found.converged[leader])


def _lowest(loss: Array, pairs: IntArray) -> Array:
    """For each search, the lowest loss among those of its function."""
    lowest = loss.copy()
    np.minimum.at(lowest, pairs.ravel(), loss[pairs[::-1].ravel()])
    return lowest


def _pairs(members: IntArray) -> IntArray:
    """(2, pairs): the searches that share a function. They come in runs."""
    pairs = [np.empty((2, 0), dtype=np.int64)]
    for gap in range(1, min(len(members), 32)):
        first = np.flatnonzero(members[gap:] == members[:-gap])
        if not len(first):
            break
        pairs.append(np.array([first, first + gap]))
    return np.hstack(pairs)


def _join(found: Minimum, pairs: IntArray, leader: IntArray, near: float) -> IntArray:
    """Make the worse of two searches that have met follow the better. Returns the pairs still apart."""
    met = np.abs(found.points[pairs[0]] - found.points[pairs[1]]).max(axis=1) < near
    if not np.count_nonzero(met):
        return pairs
    first, second = pairs[:, met]
    ahead = found.loss[first] <= found.loss[second]
    leader[np.where(ahead, second, first)] = np.where(ahead, first, second)
    return pairs[:, (leader[pairs] == pairs).all(axis=0)]


def _step(
    function: Function, here: _Position, members: IntArray, damping: Array, tolerance: float
) -> tuple[Array, Array]:
    """The damped step, and the residuals expected after it."""
    points, residuals, jacobian = here.points, here.residuals, here.jacobian
    lowest, highest = function.low - points, function.high - points
    if not function.absolute:
        curvature, gradient = jacobian @ jacobian.transpose(0, 2, 1), (jacobian @ residuals[:, :, None])[:, :, 0]
        step = squares_step(curvature, gradient, damping, lowest, highest, together=function.as_first_release)
    else:
        # A median moves in jumps that differences cannot see, so what it optimises joins the linear model.
        if (free := function.free_directions(members)) is not None:
            free = np.dstack([free, np.zeros((*free.shape[:2], residuals.shape[1] - free.shape[2]))])
            jacobian, room = np.hstack([jacobian, free]), np.full(free.shape[:2], np.inf)
            lowest, highest = np.hstack([lowest, -room]), np.hstack([highest, room])
        solved = partial(interior_step, together=True) if function.as_first_release else absolute_step
        step = solved(residuals, jacobian, function.absolute, damping, lowest, highest, tolerance)
    return step[:, : points.shape[1]], residuals + (step[:, None] @ jacobian)[:, 0]
