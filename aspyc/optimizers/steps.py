"""The damped, bounded step that minimises a linear model of the residuals."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.optimizers.exchange import exchange_step

LONGEST_STEP = 2.0
EXCHANGE_DIMENSIONS = 12
CELLS_AT_ONCE = 50_000


def squares_step(
    curvature: Array, gradient: Array, damping: Array, lowest: Array, highest: Array, *, together: bool = False
) -> Array:
    """A coordinate that would leave its range stops at the edge, and the others are solved for again.

    The damping is added to `curvature` in place. Release 0.1.0 solved all the rows again `together`, so that a row's
    step could depend on the others.
    """
    count, dimensions = gradient.shape
    diagonal = curvature.reshape(count, -1)[:, :: dimensions + 1]
    diagonal += 1e-14 * diagonal + damping[:, None]
    step = _solve(curvature, -gradient)
    # Most steps are short, and well inside the box.
    far = (step <= np.maximum(lowest, -LONGEST_STEP)) | (step >= np.minimum(highest, LONGEST_STEP))
    if np.count_nonzero(far):
        some = np.flatnonzero(far.any(axis=1) | together)
        step[some] = _bounded(step[some], curvature[some], gradient[some], lowest[some], highest[some], together)
    return step


def _bounded(step: Array, curvature: Array, gradient: Array, lowest: Array, highest: Array, together: bool) -> Array:
    """Each row is done when none of its coordinates crosses an edge, however long the other rows take."""
    identity = np.eye(step.shape[1])
    held = ((lowest >= 0) & (gradient > 0)) | ((highest <= 0) & (gradient < 0))
    step[held] = 0
    going = np.ones((len(step), 1), dtype=bool)
    for _ in range(3):
        if len(again := np.flatnonzero((held & going).any(axis=1) | together)):
            system = np.where(held[again, :, None], identity, curvature[again])
            step[again] = _solve(system, np.where(held, step, -gradient)[again])
        step *= LONGEST_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True) * going, LONGEST_STEP)
        crossing = going & ~held & ((step < lowest) | (step > highest))
        if not np.count_nonzero(crossing):
            break
        going &= crossing.any(axis=1, keepdims=True) | together
        step = np.minimum(np.maximum(step, lowest), highest)
        held |= crossing
    return np.minimum(np.maximum(step, lowest), highest)


def absolute_step(
    residuals: Array, jacobian: Array, kinked: int, damping: Array, lowest: Array, highest: Array, tolerance: float
) -> Array:
    """With the first `kinked` residuals counted by their size."""
    if lowest.shape[1] > EXCHANGE_DIMENSIONS:
        return interior_step(residuals, jacobian, kinked, damping, lowest, highest, tolerance)
    step, found = np.empty(lowest.shape), np.empty(len(lowest), dtype=bool)
    low, high = np.maximum(lowest, -LONGEST_STEP), np.minimum(highest, LONGEST_STEP)
    block = max(16, CELLS_AT_ONCE // jacobian[0].size)
    for part in (slice(first, first + block) for first in range(0, len(step), block)):
        step[part], found[part] = exchange_step(
            residuals[part], jacobian[part], kinked, damping[part], low[part], high[part]
        )
    if len(rest := np.flatnonzero(~found)):
        step[rest] = interior_step(
            residuals[rest], jacobian[rest], kinked, damping[rest], lowest[rest], highest[rest], tolerance
        )
    return step


def interior_step(
    residuals: Array,
    jacobian: Array,
    kinked: int,
    damping: Array,
    lowest: Array,
    highest: Array,
    tolerance: float,
    *,
    together: bool = False,
) -> Array:
    """The same by a primal-dual interior-point method, which is slower but minds neither size nor squared terms.

    Each such residual is split into `above` less `below`, both positive, and `sign` is its multiplier, between
    -1 and 1. Every iteration is then a weighted least-squares problem.
    """
    by_size = residuals[:, :kinked]
    gap = np.abs(by_size).mean(axis=1, keepdims=True) + 1e-12
    above, below, sign = np.maximum(by_size, 0) + gap / 2, np.maximum(-by_size, 0) + gap / 2, np.zeros_like(by_size)
    weights, shifted, step = np.ones_like(residuals), residuals.copy(), np.zeros_like(lowest)
    # Each iteration gains about a digit.
    for _ in range(min(14, 4 + round(-np.log10(tolerance)))):
        up, down = 1 - sign, 1 + sign
        barrier = 0.04 * (above * up + below * down).mean(axis=1, keepdims=True) + 1e-13 * gap
        yielding, centre = above / up + below / down, barrier * (1 / up - 1 / down)
        weights[:, :kinked], shifted[:, :kinked] = 0.5 / yielding, by_size - centre + yielding * sign
        weighted = jacobian * weights[:, None]
        curvature, gradient = weighted @ jacobian.transpose(0, 2, 1), (weighted @ shifted[:, :, None])[:, :, 0]
        whole = squares_step(curvature, gradient, damping, lowest, highest, together=together)
        turn = (by_size + (whole[:, None] @ jacobian)[:, 0, :kinked] - centre) / yielding
        rise, fall = (barrier + above * turn) / up - above, (barrier - below * turn) / down - below
        primal = 0.99 / np.maximum(-np.minimum(rise / above, fall / below).min(axis=1, keepdims=True), 0.99)
        dual = 0.99 / np.maximum(np.maximum(turn / up, -turn / down).max(axis=1, keepdims=True), 0.99)
        above, below, sign = above + primal * rise, below + primal * fall, sign + dual * turn
        step += primal * (whole - step)
    return np.nan_to_num(step)


def _solve(system: Array, target: Array) -> Array:
    try:
        solution = np.linalg.solve(system, target[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        if half := len(system) // 2:  # only the singular ones are solved another way
            return np.vstack([_solve(system[:half], target[:half]), _solve(system[half:], target[half:])])
        solution = (np.linalg.pinv(np.nan_to_num(system)) @ target[:, :, None])[:, :, 0]
    return np.where(np.isfinite(solution), solution, 0)
