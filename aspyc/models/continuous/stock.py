"""The continuous model a year at a time, for projections and simulations."""

from dataclasses import dataclass, replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.continuous.kernel import Averager, after, solve_f
from aspyc.models.shape import Curve, power

# A collapsed stock stays positive, so that its logarithm exists.
LEAST_DEPLETION = 1e-25


@dataclass(frozen=True)
class ContinuousStock:
    curve: Curve
    biomass: Array
    rule: Averager
    max_f: float

    def f_for(self, catch: Array) -> Array:
        x, r, n, wanted = np.broadcast_arrays(*self._rates(), catch / self.curve.k)
        with np.errstate(all="ignore"):
            f = solve_f(self.rule, x, r, n, wanted, self.max_f)
        return np.where(np.isnan(f), self.max_f, f)

    def fished(self, f: Array) -> tuple[Array, "ContinuousStock"]:
        x, r, n, f = np.broadcast_arrays(*self._rates(), f)
        with np.errstate(all="ignore"):
            catch = f * np.nan_to_num(self.rule.mean(x, r, n, f)) * self.curve.k
            return catch, replace(self, biomass=np.fmax(after(x, r, n, f), LEAST_DEPLETION) * self.curve.k)

    def _rates(self) -> tuple[Array, Array, Array]:
        return self.biomass / self.curve.k, self.curve.r, power(self.curve.m)
