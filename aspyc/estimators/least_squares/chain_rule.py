"""The Jacobian in the relaxed values, from each year's own slopes. Differences would need a path for each year."""

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.estimators.least_squares.problem import Problem
from aspyc.models.residual import YearlySlopes


def is_plain(problem: Problem) -> bool:
    """Whether the loss is the squares of log residuals, with no other term that the relaxed values could move."""
    loss = problem.loss
    return loss.name == "log" and not (loss.absolute or problem.autocorrelated or problem.priors or problem.penalties)


def fill_slopes(
    jacobian: Array,
    problem: Problem,
    slopes: YearlySlopes,
    multiplier: Array,
    scale_weights: Array,
    scaled: BoolArray,
    stiffness: float,
) -> None:
    """Into (members, residuals, relaxed values): the observations, any penalties, and then the constraints.

    `scaled` says for each member and target whether its scale follows the prediction.
    """
    carried, pushed = slopes.next_start
    years = np.arange(carried.shape[1])
    # The slope of each year's starting biomass in the relaxed value of each earlier year, as (years, members, years).
    by_year = np.empty((len(years), *carried.shape))
    by_year[0] = 0
    for year in range(len(years) - 1):
        np.multiply(by_year[year], carried[:, year, None], out=by_year[year + 1])
        by_year[year + 1, :, year] = pushed[:, year]
    start = by_year.transpose(1, 0, 2)
    for position, (kept, part) in enumerate(zip(problem.present, problem.slices, strict=True)):
        if len(kept):
            (by_start, by_own), weights = slopes.fitted[position], scale_weights[:, None, part]
            block = start[:, kept] * by_start[:, kept, None]
            block[:, np.arange(len(kept)), kept] = by_own[:, kept]
            block -= (weights / weights.sum(axis=2, keepdims=True) * scaled[:, position, None, None]) @ block
            np.multiply(block, -multiplier[:, part, None], out=jacobian[:, part])
    jacobian[:, len(problem.target) : -len(years)] = 0
    by_start, by_own = stiffness * slopes.constraints
    np.multiply(start, by_start[:, :, None], out=jacobian[:, -len(years) :])
    jacobian[:, years - len(years), years] = by_own
