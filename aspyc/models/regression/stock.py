"""The integrated models a year at a time, by Pinho's equations 3 and 4.

With M the year's mean biomass and g the growth rate, ln(B'/B) = g(M) - F and M = sqrt(B B'). Two such years
give the regression exactly.
"""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.regression.pinho import damped
from aspyc.models.shape import LEAST_DEPLETION, Curve


@frozen
class IntegratedStock:
    curve: Curve
    fox: bool
    biomass: Array

    def _log_mean(self, f: Array | float) -> Array:
        """ln(M/K)."""
        r, start = self.curve.r, np.log(self.biomass / self.curve.k)
        return (2 * start - f) / (2 + r) if self.fox else damped(start + (r - f) / 2, r / 2)

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "IntegratedStock"]:
        mean = self.curve.k * np.exp(self._log_mean(f))
        return f * mean, replace(
            self, biomass=np.maximum(noise * mean**2 / self.biomass, LEAST_DEPLETION * self.curve.k)
        )

    def f_for(self, catch: Array) -> Array:
        """Bisection on ln(M/K), of which F is a plain function. Past some F the catch falls again."""
        r, k, start = self.curve.r, self.curve.k, np.log(self.biomass / self.curve.k)
        middle, width = self._log_mean(0) - 1, 1.0
        for _ in range(52):
            mean = np.exp(middle)
            f = (-r * middle if self.fox else r * (1 - mean)) - 2 * (middle - start)
            enough = (f * mean * k >= catch) | (f >= 2 + (r if self.fox else r * mean))
            width /= 2
            middle = middle + np.where(enough, width, -width)
        return np.where(catch > 0, f, 0)
