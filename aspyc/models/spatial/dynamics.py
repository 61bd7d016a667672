"""A year of dx/dt = r/n x (1 - x^n) - F x + T (X - x) in each area, where x is its B/K and X that of the whole stock.

Arrays end in (areas, members). For two areas, K times the last term is T (K1 B2 - K2 B1)/(K1 + K2).
"""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.continuous.kernel import TINY, after, averager, solve_f

NUDGE = 1e-7
# After a Newton step this small the error is about its square.
LAST_STEP = 2e-5
MOST_STEPS = 20
HALVINGS = 36


@frozen
class Dynamics:
    r: Array
    n: Array  # m - 1, the same in every area
    logistic: bool
    mixing: Array | None  # T
    subintervals: int

    def through(self, x: Array, shares: Array, f: Array, time: Array | float = 1.0) -> tuple[Array, Array]:
        """The mean of x up to a time of the year, and x then. `shares` are the areas' of K."""
        if self.mixing is None:
            rates = np.broadcast_arrays(x, self.r * time + TINY, self.n, f * time)
            return averager(self.logistic).mean(*rates), after(*rates)
        # The classical Runge-Kutta rule. Rates are per half a subinterval.
        half = time / (2 * self.subintervals)
        r, inflow = self.r * half, shares * self.mixing * half
        net = r * self.logistic - (f + self.mixing) * half

        def change(x: Array) -> Array:
            crowding = r * x if self.logistic else r * np.expm1(self.n * np.log(x)) / self.n
            return x * (net - crowding) + (inflow * x).sum(axis=-2, keepdims=True)

        total = np.zeros(())
        for _ in range(self.subintervals):
            one = change(x)
            two = change(x + one)
            three = change(x + two)
            early = one + two + three
            total = total + x + early / 3
            x = x + (early + two + three + change(x + 2 * three)) / 3
        return total / self.subintervals, np.where(x > 0, x, np.nan)

    def taking(self, x: Array, shares: Array, catch: Array, max_f: float) -> tuple[Array, Array, Array]:
        """The smallest F that takes each area's catch over its K, with the mean and the end. NaN if there is none."""
        if self.mixing is None:
            start, r, n, wanted = (rates.ravel() for rates in np.broadcast_arrays(x, self.r, self.n, catch))
            f = solve_f(averager(self.logistic), start, r, n, wanted, max_f).reshape(x.shape)
            return f, *self.through(x, shares, f)
        same = np.eye(len(x))[:, :, None]
        nudges = NUDGE * np.vstack([0 * same[:1], same])
        moved = -np.expm1(-self.mixing) * ((shares * x).sum(axis=0) - x)
        grown = -self.r * x * np.expm1(self.n * np.log(x)) / self.n
        f = catch / np.maximum(x + 0.5 * (grown + moved - catch), catch + TINY)
        for _ in range(MOST_STEPS):
            means, ends = self.through(x, shares, f + nudges)
            # By the area whose F moves, the area that feels it, and the member.
            mean_slopes = (means[1:] - means[0]) / NUDGE
            slopes = f * mean_slopes + same * means[0]
            rising = np.linalg.det(slopes.T) > 0
            step = np.linalg.solve(np.where(rising, slopes, same).T, (catch - f * means[0]).T[:, :, None])[:, :, 0].T
            f = np.where(rising & (f + step <= max_f), np.maximum(f + step, 0), np.nan)
            if not (np.abs(step + 0 * f) > LAST_STEP).any():
                break
        step = np.where(np.abs(step + 0 * f) <= LAST_STEP, step, np.nan)
        end = ends[0] + (step[:, None] * (ends[1:] - ends[0])).sum(axis=0) / NUDGE
        return f + 0 * step, means[0] + (step[:, None] * mean_slopes).sum(axis=0), end

    def equilibrium(self, shares: Array, f: Array) -> Array:
        """x under a lasting F. Given X, each area has one; X is then the value that they add up to."""
        mixing = 0.0 if self.mixing is None else self.mixing
        whole = np.full(f[..., :1, :].shape, 0.5)
        for outer in range(2, HALVINGS):
            x = np.full(f.shape, 0.5)
            for inner in range(2, HALVINGS):
                grows = mixing * (whole / x - 1) - f > self.r * np.expm1(self.n * np.log(x)) / self.n
                x = x + np.where(grows, 0.5**inner, -(0.5**inner))
            if self.mixing is None:
                break
            whole = whole + np.where((shares * x).sum(axis=-2, keepdims=True) > whole, 0.5**outer, -(0.5**outer))
        return x


def regrounded(x: Array, before: float, now: float) -> Array:
    """The fished area and the rest, once the first's share has changed. Ground changes sides with the fish on it."""
    fished, rest = x
    if now > before:
        return np.array([(before * fished + (now - before) * rest) / now, rest])
    return x if now == before else np.array([fished, ((1 - before) * rest + (before - now) * fished) / (1 - now)])
