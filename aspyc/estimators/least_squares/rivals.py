"""Tell apart the optima that a search's starts reached."""

import math
from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import BoolArray
from aspyc.core.fit import Alternative
from aspyc.core.quantities import advice_in
from aspyc.estimators.least_squares.objective import Space
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Problem

# Optima nearer than this in every search coordinate are one.
SAME = 0.1
# The 95% point of chi-squared with 2 degrees of freedom: a likelihood ratio below it does not reject a rival.
RIVAL_RATIO = 5.99
MOST_OPTIMA = 4


def distinct_optima(problem: Problem, best: Optima, found: Optima) -> Optima:
    """The best optimum, then each other that a start converged to, in order of loss."""
    pool = Optima.join([best, found.take(found.converged)])
    points = Space(problem.parameters).encode(pool.values.matrix)
    kept = [0]
    for row in (1 + np.argsort(pool.loss[1:], kind="stable")).tolist():
        if len(kept) < MOST_OPTIMA and (np.abs(points[kept] - points[row]).max(axis=1) > SAME).all():
            kept.append(row)
    return pool.take(np.array(kept))


def similar_loss(problem: Problem, optima: Optima, observations: int, ratio: float = RIVAL_RATIO) -> BoolArray:
    """By the likelihood ratio for normal errors, or for Laplace's under the absolute norm."""
    return optima.loss <= optima.loss[0] * np.exp(ratio / (observations * 2 / problem.loss.norm))


def consequential(optima: Sequence[Alternative]) -> tuple[Alternative, ...]:
    """Of the optima after the first, those that would change the advice of every earlier one."""

    def differs(one: Alternative, other: Alternative) -> bool:
        names = advice_in(one.quantities)
        return not all(math.isclose(one.quantities[name], other.quantities[name], rel_tol=0.05) for name in names)

    return tuple(
        optimum for at, optimum in enumerate(optima) if at and all(differs(optimum, other) for other in optima[:at])
    )


def agreeing(problem: Problem, best: Optima, found: Optima) -> int:
    """How many starts reached the best optimum."""
    space = Space(problem.parameters)
    near = np.abs(space.encode(found.values.matrix) - space.encode(best.values.matrix)).max(axis=1) < SAME
    level = found.loss <= best.loss[0] * (1 + (1e-2 if problem.loss.absolute else 1e-3)) + 1e-9 * problem.unit
    return max(1, int((near & level & found.converged).sum()))
