"""Nelder and Mead's (1965) simplex, many searches in lockstep, each dropped as it finishes."""

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.optimizers.base import NEGLIGIBLE, WALL, Function, Minimum, distinct

# How far past the centroid each move takes the worst vertex.
REFLECT, EXPAND, OUTSIDE, INSIDE = range(4)
REACH = np.array([1.0, 2.0, 0.5, -0.5])


def simplex(function: Function, starts: Array, members: IntArray, edges: Array, size: float, limit: int) -> Minimum:
    """Search from a simplex with the given edges, a row each, until it is smaller than `size` or level."""
    kept, places = distinct(starts, members)
    starts, members, count = starts[kept], members[kept], len(kept)
    outward = (starts[:, None] + edges > function.high) | (starts[:, None] + edges < function.low)
    vertices = np.concatenate([starts[:, None], starts[:, None] + np.where(outward, -edges, edges)], axis=1)
    heights = _heights(function, vertices, members)
    found = Minimum(starts.copy(), np.empty(count), np.zeros(count, dtype=bool))
    active = np.arange(count)
    for iteration in range(limit + 1):
        order, each = np.argsort(heights, axis=1, kind="stable"), np.arange(len(active))[:, None]
        vertices, heights = vertices[each, order], heights[each, order]
        small = np.abs(vertices[:, 1:] - vertices[:, :1]).reshape(len(active), -1).max(axis=1) < size
        settled = small | (heights[:, -1] - heights[:, 0] <= 1e-13 * heights[:, 0] + NEGLIGIBLE)
        done = settled | (iteration == limit)
        if done.any():
            best = np.clip(vertices[done, 0], function.low, function.high)
            found.update(active[done], Minimum(best, heights[done, 0], settled[done] & (heights[done, 0] < WALL)))
            active, vertices, heights, members = active[~done], vertices[~done], heights[~done], members[~done]
            if not len(active):
                break
        _move(function, vertices, heights, members)
    return found.take(places)


def _move(function: Function, vertices: Array, heights: Array, members: IntArray) -> None:
    """One step of each sorted simplex, in place."""
    centroid = vertices[:, :-1].sum(axis=1) / (vertices.shape[1] - 1)
    moves = centroid[:, None] + REACH[:, None] * (centroid - vertices[:, -1])[:, None]
    each = np.arange(len(members))
    # Trying all four moves at once wastes some points and saves a call.
    together = 3 * len(members) <= function.call_cost
    tried = _heights(function, moves if together else moves[:, :1], members)
    reflected = tried[:, REFLECT]
    contraction = np.where(reflected < heights[:, -1], OUTSIDE, INSIDE)
    move = np.where(reflected < heights[:, 0], EXPAND, np.where(reflected < heights[:, -2], REFLECT, contraction))
    if together:
        height = tried[each, move]
    else:
        height, more = reflected.copy(), np.flatnonzero(move != REFLECT)
        height[more] = _heights(function, moves[more, move[more]][:, None], members[more])[:, 0]
    shrink = (move >= OUTSIDE) & ((height > reflected) | (height >= heights[:, -1]))
    overreached = (move == EXPAND) & (height >= reflected)
    move[overreached], height[overreached] = REFLECT, reflected[overreached]
    if shrink.any():
        shrunk = (vertices[shrink, 1:] + vertices[shrink, :1]) / 2
        vertices[:, -1], heights[:, -1] = moves[each, move], height
        vertices[shrink, 1:], heights[shrink, 1:] = shrunk, _heights(function, shrunk, members[shrink])
    else:
        vertices[:, -1], heights[:, -1] = moves[each, move], height


def _heights(function: Function, vertices: Array, members: IntArray) -> Array:
    """The loss at each vertex. Outside the box it is the loss at the edge, sloping gently back in."""
    count, each, dimensions = vertices.shape
    if not count:
        return np.empty((0, each))
    points = vertices.reshape(-1, dimensions)
    inside = np.minimum(np.maximum(points, function.low), function.high)
    loss = function.loss(inside, np.repeat(members, each))
    return (loss * (1 + 1e-3 * ((points - inside) ** 2).sum(axis=1))).reshape(count, each)
