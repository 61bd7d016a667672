"""Parameters that bear only on how a series sees the stock, such as a survey's q."""

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.parameters import Values
from aspyc.core.quantities import ADVICE
from aspyc.estimators.least_squares.problem import Batch, Problem

STEP = 1e-4


def nuisance_parameters(problem: Problem, batch: Batch, values: Values) -> dict[str, set[int]]:
    """Each estimated parameter that leaves the stock as it is, with the targets whose predictions it moves."""
    estimated = [problem.parameters[problem.columns[name]] for name in problem.estimated]
    nudged = values.take(np.zeros(len(estimated) + 1, dtype=np.int64))
    for row, entry in enumerate(estimated, start=1):
        nudged[entry.name][row] += STEP * (nudged[entry.name][row] if entry.log else np.ptp(entry.typical))
    state, fitted = problem.describe(nudged, batch), problem.predict(nudged, batch).fitted
    stock = [
        *(path for name, path in state.trajectory.items() if name in ("biomass", "f", "f_over_fmsy")),
        *(value for name, value in state.estimates.items() if name in ADVICE),
    ]
    moves_stock = [_moved(batched, len(nudged)) for batched in stock]
    moves_target = [_moved(path, len(nudged)) for path in fitted]
    return {
        entry.name: {target for target, moved in enumerate(moves_target) if moved[row]}
        for row, entry in enumerate(estimated, start=1)
        if not any(moved[row] for moved in moves_stock)
    }


def _moved(batched: Array, count: int) -> BoolArray:
    """Which of `count` members differ from the first. One row stands for all."""
    if len(batched) == 1:
        return np.zeros(count, dtype=bool)
    return ~np.isclose(batched, batched[0], rtol=1e-11, atol=0, equal_nan=True).all(axis=tuple(range(1, batched.ndim)))
