"""The likelihood of the indices, with each q integrated out. Given the rest, ln q is normal, so is drawn afterwards."""

from dataclasses import dataclass

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.bayesian.specification import K, Specification


@dataclass
class Misfit:
    """Arrays have a column for each chain, and a row for each observation or each set of q."""

    log_q: Array  # its mean, given the rest
    q_variance: Array
    residuals: Array  # at that mean
    variance: Array
    weight: Array  # the observation's, over its variance


class Indices:
    def __init__(self, specification: Specification, precision: type[np.floating]) -> None:
        seen, q = specification.observations, specification.catchabilities
        self.rows, self.sd_rows = slice(specification.depletion_rows.stop), specification.sd_rows
        self.q_set, self.sd_set = seen.q_set, seen.sd_set
        self.logs, self.variance, self.counts, self.slope, self.precision, self.fixed, self.free = (
            column.astype(precision)[:, None]
            for column in (
                *(seen.logs, seen.variance, seen.weight),
                *(q.slope, q.precision, np.nan_to_num(q.fixed), np.isnan(q.fixed)),
            )
        )
        # From a state to the logarithm of the biomass that each observation measures.
        self.biomass = np.zeros((len(seen.logs), self.rows.stop), precision)
        places, rows = np.arange(len(seen.logs)), specification.scalars + seen.year
        self.biomass[:, K], self.biomass[places, rows] = 1, 1 - seen.when
        self.biomass[places[seen.when > 0], rows[seen.when > 0] + 1] = seen.when[seen.when > 0]
        self.by_q = (seen.q_set == np.arange(len(q.fixed))[:, None]).astype(precision)
        self.by_sd = (seen.sd_set == np.arange(specification.added_sds)[:, None]).astype(precision)

    def misfit(self, state: Array) -> Misfit:
        ratios = self.logs - self.biomass @ state[self.rows]
        variance = self.variance + np.exp(2 * state[self.sd_rows]).take(self.sd_set, axis=0)
        weight = self.counts / variance
        q_variance = self.free / (self.by_q @ weight + self.precision)
        log_q = q_variance * (self.by_q @ (weight * ratios) + self.slope) + self.fixed
        return Misfit(log_q, q_variance, ratios - log_q.take(self.q_set, axis=0), variance, weight)

    def log_density(self, state: Array) -> Array:
        misfit = self.misfit(state)
        log_q, spread = misfit.log_q, np.log(misfit.q_variance + (1 - self.free))
        at_mean = -(self.counts * np.log(misfit.variance) + misfit.weight * misfit.residuals**2).sum(axis=0) / 2
        return at_mean + (self.slope * log_q - self.precision * log_q**2 / 2 + spread / 2).sum(axis=0)

    def add_slopes(self, state: Array, slopes: Array) -> None:
        """Those of the joint density, averaged over ln q."""
        misfit = self.misfit(state)
        slopes[self.rows] += self.biomass.T @ (misfit.weight * misfit.residuals)
        squares = misfit.residuals * misfit.residuals + misfit.q_variance.take(self.q_set, axis=0)
        by_variance = (misfit.weight * squares - self.counts) / misfit.variance
        slopes[self.sd_rows] += np.exp(2 * state[self.sd_rows]) * (self.by_sd @ by_variance)
