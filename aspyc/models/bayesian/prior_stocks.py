"""Stocks from the priors alone, given only that they yielded the catch: the model before it sees any index."""

from functools import partial

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.priors import integrated_quantiles
from aspyc.models.bayesian.dynamics import FLOOR, grown
from aspyc.models.bayesian.scalars import Scalars
from aspyc.models.bayesian.specification import (
    B1_OVER_K,
    HELD_SD,
    PHI,
    PROCESS_SD,
    STIFFNESS,
    K,
    M,
    R,
    Specification,
    Unknown,
)
from aspyc.models.bayesian.terms import Constraints, steadiness


@frozen
class PriorStocks:
    state: Array  # equally weighted columns, in no order
    distinct: float  # the effective number of different parameter sets among them


def log_quantiles(unknown: Unknown, shares: Array) -> Array:
    """Of its prior, with its bounds."""
    low, middle, high = unknown.prior.log_quantiles(np.array([0.16, 0.5, 0.84]))
    centre = np.clip(np.clip(middle, *unknown.soft_bounds), *unknown.bounds)
    scale = min((high - low) / 2, np.ptp(unknown.bounds) / 4)
    return np.clip(integrated_quantiles(partial(_log_density, unknown), centre, scale, shares), *unknown.bounds)


def _log_density(unknown: Unknown, logs: Array) -> Array:
    inside = (logs >= unknown.bounds[0]) & (logs <= unknown.bounds[1])
    return np.where(inside, unknown.prior.log_density(logs) - _penalty(logs, unknown.soft_bounds), -np.inf)


def _penalty(logs: Array, bounds: tuple[float, float] | Array) -> Array:
    return STIFFNESS / 2 * (logs - np.clip(logs, *bounds)) ** 2


def prior_stocks(specification: Specification, count: int, generator: np.random.Generator) -> PriorStocks:
    """By a particle filter, in which the soft bounds and the priors on status are the only evidence."""
    state = np.zeros((specification.rows, count))
    free = [log_quantiles(unknown, generator.random(count)) for unknown in specification.unknowns]
    state[: specification.scalars] = Scalars(specification).all(np.reshape(free, (-1, count)))
    path, errors = state[specification.depletion_rows], state[specification.error_rows]
    origins, weights, bounds = np.arange(count), np.zeros(count), np.log(specification.depletion_bounds)
    mean = state[B1_OVER_K]
    for year in range(specification.states):
        sd = HELD_SD if year < specification.held_years else np.exp(state[PROCESS_SD])
        if specification.sd_by_biomass and year >= max(specification.held_years, 1):
            sd = sd / np.sqrt(steadiness(np.exp(path[year - 1] - state[PHI])))
        path[year] = mean + sd * generator.standard_normal(count)
        if year < len(errors):
            error = specification.catch_sd[year] * generator.standard_normal(count)
            errors[year] = np.abs(error) if specification.under_reported else error
        weights -= _penalty(path[year], bounds)
        if due := [constraint for constraint in specification.constraints if constraint.last_year == year]:
            weights += Constraints(specification, np.float64, due).log_density(state)
        weights = np.nan_to_num(weights, nan=-1e300, neginf=-1e300)
        shares = np.exp(weights - weights.max())
        if year == specification.states - 1 or shares.sum() ** 2 < count / 2 * (shares @ shares):
            kept = _resampled(shares, generator)
            state[:], origins, weights = state[:, kept], origins[kept], np.zeros(count)
        if year < specification.states - 1:
            r, m = np.exp(state[[R, M]])
            harvest = specification.catch[year] * np.exp((errors[year] if len(errors) else 0) - state[K])
            left = grown(np.exp(path[year]), r, m, specification.production_limit) - harvest
            mean = np.log(np.maximum(left, FLOOR))
    return PriorStocks(state, count**2 / float((np.bincount(origins) ** 2).sum()))


def _resampled(shares: Array, generator: np.random.Generator) -> IntArray:
    """Systematically, and then shuffled."""
    total = np.cumsum(shares)
    marks = (np.arange(len(shares)) + generator.random()) / len(shares) * total[-1]
    return generator.permutation(np.minimum(np.searchsorted(total, marks), len(shares) - 1))
