"""One year of dx/dt = r/n x (1 - x^n) - F x, where x = B/K and n = m - 1.

With F constant this is a Bernoulli equation (Fox 1971, eq. 4). In y = (x^-n - 1)/n it is linear,
dy/dt = F - (r - nF) y, and y tends to -ln x as n tends to 0, so one formula serves every shape.
"""

from functools import cache

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# Added to a rate so that F = r, a removable singularity, never divides 0 by 0.
TINY = 1e-100
GAUSS_NODES, ROUGH_NODES = 16, 4
# From this many members on, time goes on arithmetic and not on NumPy's calls.
MANY = 100
CELLS_AT_ONCE = 16_000


def transformed(x: Array, n: Array) -> Array:
    return np.expm1(-n * np.log(x)) / n


def untransformed(y: Array, n: Array) -> Array:
    return np.exp(np.log1p(n * y) * (-1 / n))


def propagator(r: Array, n: Array, f: Array, time: Array | float = 1.0) -> tuple[Array, Array]:
    """(decay, gain) such that y(time) = decay * y(0) + gain * F."""
    rate = n * f - r - TINY
    exponent = rate * time
    return np.exp(exponent), np.expm1(exponent) / rate


def after(x: Array, r: Array, n: Array, f: Array, time: Array | float = 1.0) -> Array:
    decay, gain = propagator(r, n, f, time)
    return untransformed(decay * transformed(x, n) + gain * f, n)


@frozen
class Logistic:
    """The year's mean of x in closed form (Prager 1992, eq. 6)."""

    def mean(self, x: Array, r: Array, n: Array, f: Array) -> Array:
        net = r - f + TINY
        return np.log1p(r * x * np.expm1(net) / net) / r

    def mean_and_slope(self, x: Array, r: Array, n: Array, f: Array) -> tuple[Array, Array]:
        """The mean, and its derivative in F."""
        net = r - f + TINY
        grown = np.expm1(net)
        averaged = grown / net
        crowding = r * x * averaged
        return np.log1p(crowding) / r, x * (averaged - grown - 1) / (net * (1 + crowding))


@frozen
class Quadrature:
    """The year's mean of x as a weighted sum of its exact values within the year."""

    times: Array
    weights: Array
    rough: "Quadrature | None" = None  # a cheaper rule that is nearly as good for all but fast stocks

    def mean(self, x: Array, r: Array, n: Array, f: Array) -> Array:
        y, total = transformed(x, n), np.zeros(())
        block = max(1, CELLS_AT_ONCE // x.size)
        for first in range(0, len(self.times), block):
            decay, gain = propagator(r, n, f, self.times[first : first + block].reshape(-1, *[1] * x.ndim))
            within = untransformed(decay * y + gain * f, n)
            total = total + (self.weights[first : first + block] @ within.reshape(len(within), -1)).reshape(
                within.shape[1:]
            )
        return total

    def mean_and_slope(self, x: Array, r: Array, n: Array, f: Array) -> tuple[Array, Array]:
        times, start = self.times[:, None], transformed(x, n)
        decay, gain = propagator(r, n, f, times)
        y = decay * start + gain * f
        timed = times * decay
        y_slope = n * start * timed + gain + (n * f / (r - n * f + TINY)) * (gain - timed)
        within = untransformed(y, n)
        return self.weights @ within, -(self.weights @ (within * y_slope / (1 + n * y)))


Averager = Logistic | Quadrature


@cache
def averager(logistic: bool, subintervals: int | None = None) -> Averager:
    """GENPROD's trapezoid rule over `subintervals` (Fox 1971, eq. 5), or else the exact mean."""
    if subintervals:
        weights = np.full(subintervals + 1, 1 / subintervals)
        weights[[0, -1]] /= 2
        return Quadrature(np.linspace(0, 1, subintervals + 1), weights)
    if logistic:
        return Logistic()
    # In the square root of time, since the fast changes come early.
    root, weights = _gauss_legendre(GAUSS_NODES)
    return Quadrature(root**2, 2 * root * weights, rough=Quadrature(*_gauss_legendre(ROUGH_NODES)))


def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights from 0 to 1, from the Jacobi matrix."""
    order = np.arange(1, count)
    nodes, vectors = np.linalg.eigh(np.diag(order / np.sqrt(4 * order**2 - 1), -1))
    return (nodes + 1) / 2, vectors[0] ** 2


def solve_f(rule: Averager, x: Array, r: Array, n: Array, catch: Array, max_f: float) -> Array:
    """The smaller root of F * mean = catch, or NaN where there is none up to `max_f`.

    The left side is concave up to its peak, which lies past F = 1. So from a guess no higher than 1,
    Newton's steps close in on the smaller root from below, and one that passes the peak shows there is none.
    """
    f = catch / np.maximum(x - 0.5 * (r * x * np.expm1(n * np.log(x)) / n + catch), catch + TINY)
    if isinstance(rule, Logistic) or rule.rough is None or len(f) < MANY:
        return _newton(rule, x, r, n, catch, f, max_f)
    near = f
    for _ in range(2):
        mean, slope = rule.rough.mean_and_slope(x, r, n, near)
        rise = mean + near * slope
        near = near + (catch - near * mean) / rise
    step = (catch - near * rule.mean(x, r, n, near)) / rise
    near += step
    hard = np.flatnonzero(~((np.abs(step) <= 1e-7 * near) & (rise > 0) & (near <= max_f)) & ~np.isnan(x))
    if len(hard):
        guess = np.where((near > 0) & (near < 1), near, f)
        near[hard] = _newton(rule, x[hard], r[hard], n[hard], catch[hard], guess[hard], max_f)
    return near


def _newton(rule: Averager, x: Array, r: Array, n: Array, catch: Array, f: Array, max_f: float) -> Array:
    solved, waiting = np.empty_like(f), np.arange(len(f))
    for iteration in range(60):
        mean, slope = rule.mean_and_slope(x, r, n, f)
        rise = mean + f * slope
        step = (catch - f * mean) / rise
        f = np.maximum(f + step, 0)
        if not iteration:
            continue
        f[(rise <= 0) | (f > max_f)] = np.nan
        going = np.abs(step) > 1e-6 * f
        left = np.count_nonzero(going)
        if not left or len(f) - left > 100:
            solved[waiting] = f
            if not left:
                return solved
            waiting, x, r, n, catch, f = waiting[going], x[going], r[going], n[going], catch[going], f[going]
    solved[waiting] = f
    return solved
