"""The continuous model a year at a time, for projections and simulations."""

import math
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.continuous.kernel import Averager, after, solve_f
from aspyc.models.forward import smallest_f
from aspyc.models.shape import LEAST_DEPLETION, Curve, power


@frozen
class Conditions:
    """Arrays are (years, parts of a year, members). The last year's hold from then on."""

    r: Array
    k: Array
    n: Array  # m - 1
    q: Array | None = None  # multiplies F, where conditions wander within the year

    @classmethod
    def steady(cls, curve: Curve) -> "Conditions":
        return cls(curve.r[None, None], curve.k[None, None], power(curve.m)[None, None])

    def at(self, year: int, part: int) -> tuple[Array, Array, Array, Array | float]:
        when = min(year, len(self.r) - 1), part
        return self.r[when], self.k[when], self.n[when], 1.0 if self.q is None else self.q[when]


@frozen
class ContinuousStock:
    conditions: Conditions
    biomass: Array
    averager: Averager  # for one part of a year
    max_f: float
    year: int = 0

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "ContinuousStock"]:
        catch, _, biomass = self.through(f)
        return catch, replace(self, year=self.year + 1, biomass=biomass * noise)

    def through(self, f: Array, time: float = 1.0) -> tuple[Array, Array, Array]:
        """The catch and the summed biomass up to a time of the year, and the biomass then."""
        parts, biomass = self.conditions.r.shape[1], self.biomass
        catch, total = np.zeros(len(biomass)), np.zeros(len(biomass))
        for part in range(math.ceil(time * parts)):
            r, k, n, q = self.conditions.at(self.year, part)
            length = min(1, time * parts - part) / parts
            rates = np.broadcast_arrays(biomass / k, r * length, n, f * q * length)
            with np.errstate(all="ignore"):
                summed = np.nan_to_num(self.averager.mean(*rates)) * k * length
                catch, total = catch + f * q * summed, total + summed
                biomass = np.fmax(after(*rates), LEAST_DEPLETION) * k
        return catch, total, biomass

    def f_for(self, catch: Array) -> Array:
        if self.conditions.q is not None:
            return smallest_f(self, catch, self.max_f)
        r, k, n, _ = self.conditions.at(self.year, 0)
        x, r, n, wanted = np.broadcast_arrays(self.biomass / k, r, n, catch / k)
        with np.errstate(all="ignore"):
            f = solve_f(self.averager, x, r, n, wanted, self.max_f)
        return np.where(np.isnan(f), self.max_f, f)
