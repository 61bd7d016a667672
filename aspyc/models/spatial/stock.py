"""The areas a year at a time, for projections."""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.forward import smallest_f
from aspyc.models.shape import LEAST_DEPLETION
from aspyc.models.spatial.dynamics import Dynamics


@frozen
class SpatialStock:
    """Its F is the mean of the areas', weighted by K. Arrays by area are (areas, members)."""

    dynamics: Dynamics
    k: Array
    shares: Array
    pattern: Array  # each area's F over the stock's
    x: Array
    max_f: float  # in any area

    @property
    def biomass(self) -> Array:
        return self.k * (self.shares * self.x).sum(axis=0)

    def through(self, f: Array, time: float = 1.0) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.dynamics.through(self.x, self.shares, f * self.pattern, time)

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "SpatialStock"]:
        mean, end = self.through(f)
        catch = f * self.k * (self.shares * self.pattern * mean).sum(axis=0)
        return catch, replace(self, x=np.maximum(end * noise, LEAST_DEPLETION))

    def f_for(self, catch: Array) -> Array:
        return smallest_f(self, catch, self.max_f / self.pattern.max(axis=0))
