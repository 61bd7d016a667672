"""A yearly difference model a year at a time, for projections and simulations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# From a year's position and its starting biomass to the biomass at its end had there been no catch.
Growth = Callable[[int, Array], Array]

# A collapsed stock stays positive, so that its logarithm exists.
LEAST_SURVIVAL, LEAST_BIOMASS = 1e-12, 1e-100


@frozen
class DifferenceStock:
    biomass: Array
    growth: Growth
    max_harvest: float
    year: int = 0

    def f_for(self, catch: Array) -> Array:
        return np.minimum(catch, self.max_harvest * self._available()) / self.biomass

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "DifferenceStock"]:
        available = self._available()
        catch = np.minimum(f * self.biomass, self.max_harvest * available)
        return catch, replace(self, year=self.year + 1, biomass=np.maximum((available - catch) * noise, LEAST_BIOMASS))

    def _available(self) -> Array:
        return np.maximum(self.growth(self.year, self.biomass), LEAST_SURVIVAL * self.biomass)
