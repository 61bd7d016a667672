"""Starting points from the data: many are drawn, and the best that lie well apart are kept."""

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.objective import Objective
from aspyc.losses import best_slope

DRAWS = 256
# One draw in this many comes from anywhere within the bounds, in case the typical ranges are wrong.
WIDE_EVERY = 8


def spread_evenly(count: int, dimensions: int) -> Array:
    """A low-discrepancy sequence in the unit cube, from the generalised golden ratio. The first is the centre."""
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return np.mod(0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimensions + 1)), 1, dtype=float)


def draw(objective: Objective, member: int, count: int) -> Array:
    low, high = objective.low, objective.high
    typical = np.clip(objective.space.encode(np.array([entry.typical for entry in objective.searched]).T), low, high)
    # Bounds that exclude the typical range replace it.
    first, last = np.where(typical[1] - typical[0] < 0.1, [low, high], typical)
    cube = spread_evenly(count, len(low))
    wide = (np.arange(count) % WIDE_EVERY == WIDE_EVERY - 1)[:, None] & np.isfinite(high - low)
    points = np.where(wide, low + cube * (high - low), first + cube * (last - first))
    alone = objective.batch.take(np.array([member]))
    values = objective.problem.model.starts(objective.values(points, np.full(count, member)), alone.drivers)
    return objective.points(_with_scales(objective, values, member))


def _with_scales(objective: Objective, values: Values, member: int) -> Values:
    """A scale that must be searched starts where the prediction is level with the data."""
    problem, alone = objective.problem, objective.batch.take(np.array([member]))
    names = {entry.name for entry in objective.searched} & {target.scale for target in problem.model.targets}
    if names:
        fitted = problem.gather(problem.model.predict(values, alone.drivers).fitted)
        for target, part in zip(problem.model.targets, problem.slices, strict=True):
            if target.scale is not None and target.scale in names:
                ratios = np.log(np.abs(alone.observed[:, part] / fitted[:, part]))
                level = np.exp(best_slope(ratios, None, np.ones((1, ratios.shape[1])), False)[:, 0])
                values[target.scale][:] = np.where(np.isfinite(level), level, values[target.scale])
    return values


def screen(objective: Objective, count: int) -> tuple[Array, Array]:
    """For each member, `count` starts and then one from the user's guesses if there are any; and all the draws."""
    draws = np.stack([draw(objective, member, max(DRAWS, 8 * count)) for member in range(objective.batch.size)])
    starts = _apart(draws, _losses(objective, draws), count)
    guessed = np.array([entry.start is not None for entry in objective.searched])
    if guessed.any():
        guesses = objective.space.encode(np.array([entry.start or 0.0 for entry in objective.searched]))
        completed = np.where(guessed, np.clip(guesses, objective.low, objective.high), draws[:, :32])
        starts = np.hstack([starts, _apart(completed, _losses(objective, completed), 1)])
    return starts, draws


def _losses(objective: Objective, draws: Array) -> Array:
    return objective.loss(*flat(draws)).reshape(len(draws), -1)


def flat(starts: Array) -> tuple[Array, IntArray]:
    """From (members, starts, coordinates) to a row for each start, and its member."""
    return starts.reshape(-1, starts.shape[2]), np.repeat(np.arange(len(starts)), starts.shape[1])


def _apart(draws: Array, losses: Array, count: int) -> Array:
    """The best draw, then the best that is not near one already taken, and so on."""
    each = np.arange(len(draws))
    scaled = draws / (draws.std(axis=1, keepdims=True) + 1e-9)
    rank = np.argsort(np.argsort(losses, axis=1, kind="stable"), axis=1).astype(float)
    chosen = []
    for _ in range(count):
        best = rank.argmin(axis=1)
        chosen.append(draws[each, best])
        near = ((scaled - scaled[each, best][:, None]) ** 2).mean(axis=2) < 0.15
        rank += near * draws.shape[1]
        rank[each, best] = np.inf
    return np.stack(chosen, axis=1)
