"""Standard errors by the delta method, and draws that have them. Everything here is a logarithm."""

from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.estimators.laplace.joint import Pairs
from aspyc.estimators.laplace.marginal import STEP, Integral
from aspyc.models.terms import Function


@frozen
class Linearised:
    """A function near the optimum. Arrays run over its rows."""

    function: Function
    value: Array
    by_variable: Array  # its slopes in its own variables
    by_parameter: Array  # (parameters, rows): its slopes as the mode moves with them
    se: Array


def linearised(at: Integral, covariance: Array, functions: Sequence[Function]) -> list[Linearised]:
    inverse, found = at.mode.factor.inverse(max((entry.width for entry in functions), default=0)), []
    states, stepped = at.mode.states[None], at.stepped_states
    for function in functions:
        expansion = function.at(states, at.logs)
        slopes, rows = expansion.slope[0], len(function.first)
        moves = function.at(stepped, at.stepped_logs).value.imag / STEP if len(stepped) else np.zeros((0, rows))
        variance = np.einsum("ri,rij,rj->r", slopes, Pairs.of(function).folded(inverse, function.first), slopes)
        variance += (moves * (covariance @ moves)).sum(axis=0)
        found.append(Linearised(function, expansion.value[0], slopes, moves, np.sqrt(np.maximum(variance, 0))))
    return found


def drawn(
    at: Integral, covariance: Array, readings: Sequence[Linearised], count: int, generator: np.random.Generator
) -> tuple[Array, list[Array]]:
    """The free parameters and each reading, with a row for each draw. They are jointly normal."""
    shifts = generator.standard_normal((count, len(covariance))) @ np.linalg.cholesky(covariance).T
    ends = np.cumsum([len(entry.value) for entry in readings])
    values = np.concatenate([entry.by_parameter for entry in readings], axis=1).T @ shifts.T
    values += np.concatenate([entry.value for entry in readings])[:, None]
    width = max(entry.function.width for entry in readings)
    size, first = at.mode.factor.block_size(width), np.concatenate([entry.function.first for entry in readings])
    # Each row's slopes, in the states of the block where its window starts and of the next.
    slopes = np.zeros((len(first), 2 * size))
    for entry, end in zip(readings, ends, strict=True):
        rows = np.arange(end - len(entry.value), end)[:, None, None]
        slopes[rows, first[rows] % size + entry.function.offsets] = entry.by_variable[..., None]
    for start, states in at.mode.factor.draws(width, count, generator):
        within = np.flatnonzero(first // size == start // size)
        values[within] += slopes[within] @ states
    return at.point + shifts, [part.T for part in np.split(values, ends[:-1])]
