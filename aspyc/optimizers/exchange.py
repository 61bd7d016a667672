"""The step under the absolute norm, by walking from kink to kink, after Barrodale and Roberts (1973).

There is a direction for each coordinate, and the tableau has each direction's effect on every term of the loss. A move
goes along the steepest direction to its lowest point. If that is a kink, the other directions are turned so that they
keep its residual at zero. A few moves end at the exact minimum.
"""

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray

# A bound is a kink that is too steep to cross.
STEEP = 1e5


@np.errstate(divide="ignore", invalid="ignore")  # a direction never meets a kink that it does not move
def exchange_step(
    residuals: Array, jacobian: Array, kinked: int, damping: Array, lowest: Array, highest: Array
) -> tuple[Array, BoolArray]:
    """The damped step, and whether it was found. It may not be where the squared terms and the damping decide it."""
    count, dimensions = lowest.shape
    identity, root = np.broadcast_to(np.eye(dimensions), (count, dimensions, dimensions)), np.sqrt(damping)[:, None]
    # The terms: residuals by size, the room to each bound, squared residuals, and the damped step.
    terms = np.hstack([residuals[:, :kinked], -STEEP * lowest, STEEP * highest, residuals[:, kinked:], 0 * lowest])
    bounds = (STEEP * identity, -STEEP * identity)
    tableau = np.dstack([jacobian[:, :, :kinked], *bounds, jacobian[:, :, kinked:], root[:, None] * identity])
    kinked += 2 * dimensions
    # From here on, only a kink that a direction holds is exactly zero.
    terms[:, :kinked] += 1e-100
    held, active = np.zeros(lowest.shape, dtype=bool), np.arange(count)
    step, found = np.empty(lowest.shape), np.zeros(count, dtype=bool)
    for _ in range(4 * dimensions + 4):
        pull, squared = np.sign(terms), tableau[:, :, kinked:]
        pull[:, kinked:] = 2 * terms[:, kinked:]
        slope, bend = np.einsum("ijk,ik->ij", tableau, pull), np.einsum("ijk,ijk->ij", squared, squared)
        # To leave a kink costs 1.
        descent = np.abs(slope) - held
        promise = np.maximum(descent - 1e-9, 0) ** 2 / bend
        damped, each, chosen = terms[:, -dimensions:], np.arange(len(active)), promise.argmax(axis=1)
        going = promise[each, chosen] > 1e-8 * np.einsum("ij,ij->i", damped, damped)
        step[active], found[active] = damped, ~going
        if not (left := np.count_nonzero(going)):
            break
        at = each[going], chosen[going]
        way, descent, bend = tableau[at] * -np.sign(slope[at])[:, None], descent[at], bend[at]
        if left < len(active):
            active, terms, tableau, held = active[going], terms[going], tableau[going], held[going]
        _move(terms, tableau, held, kinked, at[1], way, descent, bend)
    return np.fmin(np.fmax(step / root, lowest), highest), found & ~np.isnan(step.sum(axis=1))


def _move(
    terms: Array,
    tableau: Array,
    held: BoolArray,
    kinked: int,
    chosen: IntArray,
    way: Array,
    descent: Array,
    bend: Array,
) -> None:
    """Go to the lowest point along each `way`, in place. The loss at first falls by `descent` t - `bend` t^2."""
    each = np.arange(len(terms))
    reach = -terms[:, :kinked] / way[:, :kinked]
    reach = np.where(reach > 0, reach, np.inf)
    order = reach.argsort(axis=1)
    flat = order + kinked * each[:, None]
    reach, rises = reach.take(flat), np.abs(way[:, :kinked]).take(flat)
    # Half the rate at which the loss would fall past each kink, were it not for the bend.
    falling = descent[:, None] / 2 - rises.cumsum(axis=1)
    last = each, (falling <= bend[:, None] * reach).argmax(axis=1)
    short = (falling[last] + rises[last]) / bend
    at_kink, kink = reach[last] <= short, (each, order[last])
    terms += np.minimum(reach[last], short)[:, None] * way
    terms[kink] *= ~at_kink
    way /= np.where(at_kink, way[kink], 1)[:, None]
    tableau -= (tableau[each, :, kink[1]] * at_kink[:, None])[:, :, None] * way[:, None]
    tableau[each, chosen], held[each, chosen] = way, at_kink
