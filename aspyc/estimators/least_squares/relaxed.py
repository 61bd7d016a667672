"""The search for optima on a knife edge.

Driven by catch, an error in biomass grows every year that the stock is depleted, until the optimum lies in a
valley too narrow to follow. Here each year's relaxed value is a parameter, held to the catch by constraints that
tighten in stages. The path is then stable, and the data choose between the two roots of the catch equation.
"""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.optimizers.base import WALL, Minimum, distinct
from aspyc.optimizers.marquardt import marquardt

LOOSE_STAGES = (2.0, 10.0)
STIFF_STAGES = (10.0, 10.0, 30.0, 100.0, 1e3, 1e4)
EXACT = 1e-8
# Past this growth of an error, an ordinary search cannot be trusted to have found the bottom.
FRAGILE_GROWTH = 300.0
# Past this it nearly always has, but a point estimate is worth a second opinion.
DOUBTFUL_GROWTH = 50.0
# A search goes on while its loss is within this factor of the best, where it may yet be a rival.
COMPETITIVE = 1.25
# A trial's search that is stuck at more than this factor above another's optimum is not finished.
OUTCLASSED = 1.5


@frozen
class Loose:
    values: Values
    members: IntArray
    loss: Array  # stiffer constraints can only raise it

    def take(self, which: BoolArray) -> "Loose":
        return Loose(self.values.take(which), self.members[which], self.loss[which])


def fragile(
    problem: Problem, batch: Batch, values: Values, members: IntArray, growth: float = FRAGILE_GROWTH
) -> BoolArray:
    if not len(values):
        return np.zeros(0, dtype=bool)
    return ~(problem.model.error_growth(values, batch.take(members).drivers) < growth)


def loosen(problem: Problem, batch: Batch, starts: Values, members: IntArray) -> Loose:
    """The optima with the constraints held loosely."""
    objective = Objective(problem, batch, LOOSE_STAGES[0])
    points = objective.points(starts)
    for stiffness in LOOSE_STAGES:
        objective.stiffness = stiffness
        found = marquardt(objective, points, members, _limit(problem, 20), 3e-3, patience=8)
        possible = found.loss < WALL
        points, members = found.points[possible], members[possible]
    return Loose(objective.values(points, members), members, found.loss[possible] * problem.unit)


def stiffen(problem: Problem, batch: Batch, starts: Values, members: IntArray, to_beat: Array) -> list[Optima]:
    """Go on to exact optima, dropping searches that fall far behind their member's best loss so far.

    Stiff constraints make a narrow valley of their own, so the work is done at low stiffness by the method of
    multipliers: after each stage the constraints are shifted by their errors, which the next stage then cancels.
    """
    if not len(members):
        return []
    objective = Objective(problem, batch, STIFF_STAGES[0])
    # Searches that are bound for one optimum join here.
    points = marquardt(objective, objective.points(starts), members, _limit(problem, 25), 1e-6, patience=10).points
    kept, places = distinct(points, members)
    # Each search has its own shifts, so it is a member of its own.
    owners, active = members[kept], np.arange(len(kept))
    objective = Objective(problem, batch.take(owners), STIFF_STAGES[0])
    objective.shift = np.zeros((len(kept), len(problem.model.relaxed)))
    found = Minimum(points[kept], np.zeros(len(kept)), np.zeros(len(kept), dtype=bool))
    for stiffness in STIFF_STAGES:
        objective.shift *= (objective.stiffness / stiffness) ** 2
        objective.stiffness = stiffness
        stage = marquardt(objective, found.points[active], active, _limit(problem, 40), 1e-9)
        _, loss, errors = objective.completed(stage.points, active)
        objective.shift[active] += errors
        # A search that settled on a soft valley's floor need only keep its place as the walls steepen.
        stage.converged |= found.converged[active] & (np.abs(stage.points - found.points[active]).max(axis=1) < 0.01)
        found.update(active, stage)
        competitive = loss * problem.unit < COMPETITIVE * to_beat[owners[active]]
        active = active[competitive & ~(stage.converged & (np.abs(errors).max(axis=1) < EXACT))]
        if not len(active):
            break
    return [replace(Optima.at(objective, found, np.arange(len(kept))), members=owners).take(places)]


def _limit(problem: Problem, usual: int) -> int:
    return min(usual, problem.optimizer.max_iterations)
