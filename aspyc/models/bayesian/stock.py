"""The Bayesian model a year at a time, for projections and simulations."""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.bayesian.dynamics import FUTURE_FLOOR, grown


@frozen
class BayesianStock:
    """F is the catch over the starting biomass. A catch may take all there is, and yet a remnant lives on."""

    biomass: Array
    k: Array
    r: Array
    m: Array
    production_limit: float

    def f_for(self, catch: Array) -> Array:
        return np.minimum(catch, self._available()) / self.biomass

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "BayesianStock"]:
        available = self._available()
        catch = np.minimum(f * self.biomass, available)
        return catch, replace(self, biomass=np.maximum(available - catch, FUTURE_FLOOR * self.k) * noise)

    def _available(self) -> Array:
        return self.k * np.maximum(grown(self.biomass / self.k, self.r, self.m, self.production_limit), 0)
