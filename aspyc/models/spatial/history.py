"""The areas through the years of the data. Arrays are (years, areas, members), and biomass is over each area's K."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.continuous.paths import PEAK_POINTS
from aspyc.models.spatial.areas import Curves
from aspyc.models.spatial.dynamics import Dynamics, regrounded


@frozen
class History:
    curves: Curves
    dynamics: Dynamics
    start: Array  # through the year after the last
    mean: Array
    f: Array

    def of_whole(self, by_area: Array) -> Array:
        """The mean over the areas, weighted by K. The last year's fished area holds for the year after."""
        shares = self.curves.shares
        return (np.concatenate([shares, shares[-1:]])[: len(by_area)] * by_area).sum(axis=1)

    def at(self, when: Array | None) -> Array:
        """At a fraction of each year, or with None its mean."""
        if when is None or not when.any():
            return self.mean if when is None else self.start[:-1]
        return self.dynamics.through(self.start[:-1], self.curves.shares, self.f, when[:, None, None])[1]

    def catch_shares(self, max_f: float) -> Array:
        """Each year's largest of an area's catch over the most that any F there would take, as (years, members)."""
        tried = np.geomspace(min(1, max_f), max_f, PEAK_POINTS)[:, None, None]
        found = []
        for area in range(self.f.shape[1]):
            f = np.repeat(self.f[None], PEAK_POINTS, axis=0)
            f[:, :, area] = tried
            most = (f * self.dynamics.through(self.start[:-1], self.curves.shares, f)[0])[:, :, area].max(axis=0)
            found.append((self.f * self.mean)[:, area] / most)
        return np.minimum(np.max(found, axis=0), 1)


def follow(curves: Curves, dynamics: Dynamics, fishing: Array, max_f: float | None, *, is_moving: bool) -> History:
    """`fishing` is F or, with a `max_f`, each area's catch over its K. NaN follows a catch that cannot be taken."""
    shares, shape = curves.shares, (len(fishing), *curves.first.shape)
    start, mean, f = np.empty((shape[0] + 1, *shape[1:])), np.empty(shape), np.empty(shape)
    start[0] = curves.first
    for year in range(shape[0]):
        if is_moving and year:
            start[year] = regrounded(start[year], shares[year - 1].item(0), shares[year].item(0))
        if max_f is None:
            f[year] = fishing[year]
            mean[year], start[year + 1] = dynamics.through(start[year], shares[year], f[year])
        else:
            f[year], mean[year], start[year + 1] = dynamics.taking(start[year], shares[year], fishing[year], max_f)
    return History(curves, dynamics, start, mean, f)
