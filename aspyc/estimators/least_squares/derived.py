"""Estimates that are not parameters, such as r or B/Bmsy: their precision, and fits that hold them at a value."""

from copy import copy
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.solution import Solution
from aspyc.models.base import Drivers

# The driver that gives each member the logarithm at which the estimate is held.
HELD = "held_at"
STEP = 1e-6


def linear_cv(solution: Solution, name: str) -> float:
    """By the delta method. NaN if the estimate cannot be worked out nearby."""
    curvature, problem = solution.precision, solution.problem
    if name in curvature.names and problem.parameters[problem.columns[name]].log:
        return float(curvature.standard_errors[curvature.names.index(name)])
    nearby = problem.describe(nudged(solution), solution.batch).quantities()[name]
    return curvature.cv(relative_slopes(nearby))


def nudged(solution: Solution) -> Values:
    """The optimum, and then a small step from it in each coordinate of its precision."""
    curvature, problem = solution.precision, solution.problem
    columns = [problem.columns[searched] for searched in curvature.names]
    logged = np.array([problem.parameters[column].log for column in columns], dtype=bool)
    matrix = np.repeat(solution.values.matrix, len(columns) + 1, axis=0)
    units = curvature.standard_errors / curvature.spread
    matrix[np.arange(1, len(matrix)), columns] += STEP * units * np.where(logged, matrix[0, columns], 1)
    return Values(matrix, solution.values.columns)


def relative_slopes(nearby: Array) -> Array:
    """From a quantity at the `nudged` values."""
    return (nearby[1:] / nearby[0] - 1) / STEP


def holding(problem: Problem, values: Values, name: str, stiffness: float) -> Problem:
    """The problem with a positive estimate held by a spring at its batch's HELD driver."""

    def spring(tried: Values, drivers: Drivers) -> Array:
        return stiffness * (np.log(problem.model.describe(tried, drivers).quantities()[name])[:, None] - drivers[HELD])

    held = copy(problem)
    held.penalties = {**problem.penalties, HELD: spring}
    # The spring makes a narrow valley, which a simplex follows slowly.
    held.optimizer = replace(problem.optimizer, name="marquardt")
    unscaled = values.take(np.array([0, 0]))
    for scale in {target.scale for target in problem.model.targets if target.scale}:
        unscaled[scale][1] *= 2
    if np.ptp(problem.describe(unscaled, problem.batch).quantities()[name]):
        # A q found in closed form would come too late for the spring.
        held.loss = replace(problem.loss, linear=None)
    return held
