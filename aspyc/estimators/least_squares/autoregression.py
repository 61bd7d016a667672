"""Errors that follow a first-order autoregression within each series, with one rho for all.

The exact likelihood keeps each series' first observation, and bridges a gap of d rows with rho to the power d.
"""

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen


@frozen
class Links:
    """For each member and observation, the one before it in its series that has weight, and how many rows back."""

    previous: IntArray
    gap: IntArray  # 0 where there is none, or the observation itself has no weight

    @classmethod
    def of(cls, target: IntArray, row: IntArray, used: BoolArray) -> "Links":
        latest = np.maximum.accumulate(np.where(used, np.arange(len(target)), -1), axis=1)
        before = np.hstack([np.full((len(used), 1), -1), latest[:, :-1]])
        previous = np.maximum(before, 0)
        linked = used & (before >= 0) & (target[previous] == target)
        # If every gap were even, as for a survey made every second year, nothing would tell rho's sign.
        unit = max(int(np.gcd.reduce(np.diff(row)[np.diff(target) == 0])), 1)
        return cls(previous, np.where(linked, (row - row[previous]) // unit, 0))

    def among(self, used: BoolArray) -> "Links":
        """Those of one member, for a row of only its observations with weight."""
        return Links(np.maximum(np.cumsum(used) - 1, 0)[self.previous[:, used]], self.gap[:, used])

    def take(self, members: IntArray) -> "Links":
        return self if len(self.gap) == 1 else Links(self.previous[members], self.gap[members])

    def at(self, rho: Array) -> "Autoregression":
        carried = np.where(self.gap > 0, rho[:, None] ** self.gap, 0)
        return Autoregression(self.previous, carried, np.sqrt(1 - carried**2))


@frozen
class Autoregression:
    """Each error is `carried` times the previous one, plus `fresh` times an innovation of the errors' own variance."""

    previous: IntArray
    carried: Array
    fresh: Array

    def innovations(self, errors: Array, part: slice = np.s_[:]) -> Array:
        """Of all the observations, or of one series' `part` of them."""
        previous = np.maximum(self.previous[:, part] - (part.start or 0), 0)
        before = errors[:, previous[0]] if len(previous) == 1 else np.take_along_axis(errors, previous, axis=1)
        carried = self.carried[:, part]
        return (errors - np.where(carried != 0, carried * before, 0)) / self.fresh[:, part]

    def errors(self, innovations: Array) -> Array:
        """The inverse, for members that share their links."""
        errors = innovations * self.fresh
        for position, previous in enumerate(self.previous[0].tolist()):
            errors[:, position] += self.carried[:, position] * errors[:, previous]
        return errors

    def best_slope(self, a: Array, d: Array, part: slice) -> Array:
        """The s of each member that minimises the innovations of one series' a - s * d, as a column."""
        a, d = (self.innovations(terms, part) for terms in np.broadcast_arrays(a, d, self.fresh[:, part])[:2])
        return (a * d).sum(axis=1, keepdims=True) / (d * d).sum(axis=1, keepdims=True)

    @property
    def log_determinant(self) -> Array:
        """Half that of each member's matrix of correlations, as a column."""
        return np.log(self.fresh).sum(axis=1, keepdims=True)


def restricted_likelihood(links: Links, errors: Array, slopes: Array, grid: Array) -> tuple[Array, Array]:
    """Each rho's share of the likelihood with the other parameters integrated out, and the errors' sd at that rho.

    `slopes` are those of the errors in the other parameters, a row for each. The model is taken as linear in them.
    """
    directions, sizes, _ = np.linalg.svd(slopes.T, full_matrices=False) if len(slopes) else (slopes.T, np.empty(0), 0)
    table = np.vstack([directions.T[sizes > 1e-9 * sizes.max(initial=0)], errors])
    spare, heights, sds = max(len(errors) - len(table) + 1, 1), [], []
    for rho in grid:
        process = links.at(np.array([rho]))
        *volumes, left = np.maximum(np.abs(np.diag(np.linalg.qr(process.innovations(table).T, mode="r"))), 1e-150)
        heights.append(-spare * np.log(left) - np.log(volumes).sum() - process.log_determinant[0, 0])
        sds.append(left / np.sqrt(spare))
    shares = np.exp(np.array(heights) - max(heights))
    return shares / shares.sum(), np.array(sds)
