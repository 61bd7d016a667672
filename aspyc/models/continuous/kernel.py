"""One year of dx/dt = r/n x (1 - x^n) - F x, where x = B/K and n = m - 1.

With F constant this is a Bernoulli equation (Fox 1971, eq. 4). In y = (x^-n - 1)/n it is linear,
dy/dt = F - (r - nF) y, and y tends to -ln x as n tends to 0, so one formula serves every shape.

A member's result never depends on the others in its batch, to the last bit. So each stops iterating by its own test,
and sums run in a fixed order.
"""

from functools import cache
from typing import TypeVar

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

# Added to a rate so that F = r, a removable singularity, never divides 0 by 0.
TINY = 1e-100
GAUSS_NODES, CALM_NODES, ROUGH_NODES = 16, 6, 3
# In a year whose rates add up to less than this, the fewer nodes are right to 1 part in 10^11.
CALM = 1.1
CELLS_AT_ONCE = 16_000
NEWTON_STEPS = range(60)

Number = TypeVar("Number", float, Array)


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


def recurrence(first: Array, kept: Array, added: Array) -> Array:
    """`first`, and then for each year `kept` times the year before plus `added`."""
    values = [first]
    for factor, term in zip(kept, added, strict=True):
        values.append(factor * values[-1] + term)
    return np.array(values)


def y_by_f(y: Array, nf: Array, n: Array, rate: Array, gain: Array, timed_decay: Array) -> Array:
    """The derivative in F of a later y. `rate` is nF - r; where it is all but 0, a term that is 0/0 is left out."""
    return n * y * timed_decay + gain + nf * (timed_decay - gain) * rate / (rate * rate + 1e-20)


def guess_f(share: Number, growth: Number, crowding: Number, bend: Number | float = 2 / 9) -> Number:
    """The F that takes a `share` of the starting biomass, usually to five decimals. `bend` is (3n + 1)/18.

    `growth` is production over biomass, and `crowding` is r x^n, both at the start. With g = growth - F, the start
    over the mean is nearly 1 - g/lag + (1/3 + bend crowding) (g/lag)^2. That agrees with its series for a slow stock,
    and stays sensible for a very fast one.
    """
    lag = 2.0 + crowding * (4.0 + crowding) / (6.0 + crowding)
    ratio = share / (lag - share)
    f = ratio * (lag - growth)
    net = growth - f
    return abs(f + ratio * net * net * (1 / 3 + bend * crowding) / lag)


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
    calm: "Quadrature | None" = None  # a cheaper rule, for the years in which it is as good
    slow: bool = False  # it need be exact only in calm years

    def mean(self, x: Array, r: Array, n: Array, f: Array) -> Array:
        cells = np.broadcast_arrays(transformed(x, n), r, n, f)
        y, r, n, f = (each.ravel() for each in cells)
        return self._sums(y, n, f, n * f - r - TINY, 1)[0].reshape(cells[0].shape)

    def mean_and_slope(self, x: Array, r: Array, n: Array, f: Array) -> tuple[Array, Array]:
        return self.mean_and_slopes(transformed(x, n), r, n, f)[:2]

    def mean_and_slopes(self, y: Array, r: Array, n: Array, f: Array) -> tuple[Array, Array, Array]:
        """The mean, and its derivatives in F and in the starting y. The arrays have one shape."""
        nf = n * f
        rate = nf - r - TINY
        mean, grown, decay, timed = self._sums(y.ravel(), n.ravel(), f.ravel(), rate.ravel(), 4).reshape(4, *y.shape)
        return mean, -y_by_f(y, nf, n, rate, grown / rate, timed), -decay

    def _sums(self, y: Array, n: Array, f: Array, rate: Array, count: int) -> Array:
        """Of x; and if `count` is 4, of -dx/dy times each of decay - 1, decay, and time * decay."""
        first, push = n * y, f / rate
        cells = (rate, first, n * push, -1 / n)
        if self.calm is None:
            return self._summed(*cells, count)
        fast = (np.abs(rate) + (1 + np.abs(n)) * np.abs(rate * (y + push) / (1 + first)) > CALM).nonzero()[0]
        if len(fast) == len(rate):
            return self._summed(*cells, count)
        sums = self.calm._summed(*cells, count)
        if len(fast):
            sums[:, fast] = self._summed(rate[fast], first[fast], cells[2][fast], cells[3][fast], count)
        return sums

    def _summed(self, rate: Array, first: Array, push: Array, power: Array, count: int) -> Array:
        """Within the year, n y = first decay + push (decay - 1), and x = (1 + n y)^power."""
        times, weights = self.times[:, None], self.weights[:, None]
        sums, block = np.empty((count, len(rate))), max(16, CELLS_AT_ONCE // len(times))
        for start in range(0, len(rate), block):
            part = slice(start, start + block)
            grown = np.expm1(exponent := times * rate[part])
            if self.slow:
                ny = grown * (first[part] + push[part]) + first[part]
            else:  # that form would lose the digits of a very small decay
                ny = np.exp(exponent) * first[part] + grown * push[part]
            terms = np.empty((len(times), count, ny.shape[1]))
            weighted = np.multiply(np.exp(np.log1p(ny) * power[part]), weights, out=terms[:, 0])
            if count > 1:
                by_y = weighted / (1 + ny)
                np.multiply(by_y, grown, out=terms[:, 1])
                np.add(by_y, terms[:, 1], out=terms[:, 2])
                np.multiply(terms[:, 2], times, out=terms[:, 3])
            # NumPy would add up a lone column in another order.
            sums[:, part] = terms.sum(axis=0) if terms[0].size > 1 else terms.cumsum(axis=0)[-1]
        return sums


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
    root, weights = gauss_legendre(GAUSS_NODES)
    return Quadrature(root**2, 2 * root * weights, calm=Quadrature(*gauss_legendre(CALM_NODES), slow=True))


@cache
def rough() -> Quadrature:
    """Good enough for the first of Newton's steps."""
    return Quadrature(*gauss_legendre(ROUGH_NODES), slow=True)


def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights from 0 to 1, from the Jacobi matrix."""
    order = np.arange(1, count)
    nodes, vectors = np.linalg.eigh(np.diag(order / np.sqrt(4 * order**2 - 1), -1))
    return (nodes + 1) / 2, vectors[0] ** 2


def solve_f(rule: Averager, x: Array, r: Array, n: Array, catch: Array, max_f: Array | float) -> Array:
    """The smaller root of F * mean = catch, or NaN where there is none up to `max_f`.

    The left side is concave up to its peak, which lies past F = 1. So from a guess no higher than 1,
    Newton's steps close in on the smaller root from below, and one that passes the peak shows there is none.
    """
    bent = np.expm1(n * np.log(x))
    crowding = r + r * bent
    f = np.fmin(guess_f(catch / x, -r * bent / n, crowding, (3 * n + 1) / 18), 1)
    solved, waiting, highest = np.empty_like(f), np.arange(len(f)), np.max(max_f)
    for _ in NEWTON_STEPS:
        mean, slope = rule.mean_and_slope(x, r, n, f)
        rise = mean + f * slope
        step = (catch - f * mean) / rise
        f = np.maximum(f + step, 0)
        f[rise <= 0] = np.nan
        solved[waiting] = f
        going = ((np.abs(step) > 1e-6 * f) & (f <= highest)).nonzero()[0]
        if not len(going):
            break
        if len(going) < len(f):
            waiting, x, r, n, catch, f = waiting[going], x[going], r[going], n[going], catch[going], f[going]
    solved[solved > max_f] = np.nan
    return solved
