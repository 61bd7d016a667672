"""Small statistical tests. They are on the path of every fit, which cannot wait for SciPy to be imported."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray

_NORMAL = NormalDist()


def improvement_p(before: float, after: float, added: int, spare: int) -> float:
    """The F test: the chance that `added` useless parameters cut a sum of squares this far."""
    if not 0 < after < before:
        return float(after >= before)
    return f_tail((before - after) / added / (after / spare), added, spare)


def critical_correlation(p: float, spare: int) -> float:
    """The size that a correlation of unrelated variables exceeds with probability `p`, in either direction."""
    low, high = 0.0, 1.0
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (middle, high) if improvement_p(1, 1 - middle**2, 1, spare) > p else (low, middle)
    return low


def critical_t(p: float, spare: int) -> float:
    """The two-sided point of Student's t."""
    r = critical_correlation(p, spare)
    return r * math.sqrt(spare / (1 - r * r))


def runs_test(above: BoolArray) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of so few if the signs were in random order."""
    count, ups = len(above), int(above.sum())
    runs, downs = 1 + int(np.count_nonzero(above[1:] != above[:-1])), count - ups
    if runs == 1:
        # There is only one order, so the surprise is in the signs themselves.
        return 1, 0.5 ** (count - 1)

    def ways(up_runs: int, down_runs: int) -> int:
        return math.comb(ups - 1, up_runs - 1) * math.comb(downs - 1, down_runs - 1)

    orders = sum(ways(each // 2, (each + 1) // 2) + ways((each + 1) // 2, each // 2) for each in range(2, runs + 1))
    return runs, orders / math.comb(count, ups)


def neighbours(years: IntArray) -> BoolArray:
    """Which values the next one follows without a gap. For a survey made every second year, that is two years on."""
    steps = np.diff(years)
    return steps <= np.sort(steps)[(len(steps) - 1) // 2]


def autocorrelation_test(values: Array, linked: BoolArray) -> tuple[float, float]:
    """The correlation of each value with the next, where `linked`, and the chance of one so high.

    This is Moran's I with its mean and variance for normal values, which allows for gaps.
    """
    count, pairs, centred = len(values), int(linked.sum()), values - values.mean()
    correlation = float((centred[1:] * centred[:-1])[linked].mean() / (centred**2).mean())
    squared_neighbours = 2 * pairs + 2 * int((linked[1:] & linked[:-1]).sum())
    mean = -1 / (count - 1)
    variance = (count**2 * pairs - count * squared_neighbours + 3 * pairs**2) / (pairs**2 * (count**2 - 1)) - mean**2
    return max(-1.0, min(correlation, 1.0)), _NORMAL.cdf((mean - correlation) / math.sqrt(variance))


def zero_mean_test(values: Array) -> tuple[float, float]:
    """Student's t, and its two-sided p-value."""
    t = float(values.mean() / values.std(ddof=1)) * math.sqrt(len(values))
    return t, f_tail(t * t, 1, len(values) - 1)


def spread_test(values: Array, order: Array) -> tuple[float, float]:
    """Bartlett's corrected chi-square for one variance in the three thirds by `order`, and its p-value."""
    thirds = np.array_split(values[np.argsort(order, kind="stable")], 3)
    freedom = np.array([len(third) - 1 for third in thirds])
    variances = np.maximum([third.var(ddof=1) for third in thirds], 1e-30 * values.var())
    statistic = freedom.sum() * math.log(freedom @ variances / freedom.sum()) - freedom @ np.log(variances)
    statistic = max(float(statistic / (1 + ((1 / freedom).sum() - 1 / freedom.sum()) / 6)), 0.0)
    return statistic, math.exp(-statistic / 2)


def box_pierce_test(values: Array) -> tuple[float, float]:
    """Q over four lags, and the chance of a larger chi-square with 3 degrees of freedom, as SPiCT has it."""
    centred = values - values.mean()
    q = len(values) * sum(float(centred[lag:] @ centred[:-lag] / (centred @ centred)) ** 2 for lag in range(1, 5))
    return q, math.erfc(math.sqrt(q / 2)) + math.sqrt(2 * q / math.pi) * math.exp(-q / 2)


def normality_test(values: Array) -> tuple[float, float]:
    """Shapiro and Wilk's W and its p-value, by Royston's approximations, for 6 values or more."""
    count, ordered = len(values), np.sort(values - values.mean())
    w = min(float((_shapiro_weights(count) @ ordered) ** 2 / (ordered @ ordered)), 1 - 1e-15)
    if count < 12:
        score = -math.log(0.459 * count - 2.273 - math.log1p(-w))
        mean = _polynomial(count, 0.544, -0.39978, 0.025054, -6.714e-4)
        spread = _polynomial(count, 1.3822, -0.77857, 0.062767, -0.0020322)
    else:
        score = math.log1p(-w)
        mean = _polynomial(math.log(count), -1.5861, -0.31082, -0.083751, 0.0038915)
        spread = _polynomial(math.log(count), -0.4803, -0.082676, 0.0030302)
    return w, _NORMAL.cdf((mean - score) / math.exp(spread))


@lru_cache(maxsize=64)
def _shapiro_weights(count: int) -> Array:
    scores = np.array([_NORMAL.inv_cdf((rank + 0.625) / (count + 0.25)) for rank in range(count)])
    scores /= math.sqrt(scores @ scores)
    ends = scores[-2:] + np.array(
        [
            _polynomial(count**-0.5, 0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
            _polynomial(count**-0.5, 0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056),
        ]
    )
    middle = scores[2:-2]
    return np.concatenate([-ends[::-1], middle * math.sqrt((1 - 2 * ends @ ends) / (middle @ middle)), ends])


def _polynomial(x: float, *coefficients: float) -> float:
    return sum(coefficient * x**power for power, coefficient in enumerate(coefficients))


def f_tail(statistic: float, added: float, spare: float) -> float:
    """The chance of a larger F. It is worked out here because importing scipy takes longer than a fit."""
    x, y = spare / (spare + added * statistic), added * statistic / (spare + added * statistic)
    a, b = spare / 2, added / 2
    return _incomplete_beta(x, y, a, b) if x < (a + 1) / (a + b + 2) else 1 - _incomplete_beta(y, x, b, a)


def _incomplete_beta(x: float, rest: float, a: float, b: float) -> float:
    """The regularised function at x = 1 - rest, by its hypergeometric series, whose terms are all positive."""
    if x <= 0:
        return 0.0
    total, term, n = 0.0, 1.0, 0
    while term > 1e-17 * total:
        total += term
        term *= x * (a + b + n) / (a + 1 + n)
        n += 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return total / a * math.exp(a * math.log(x) + b * math.log(rest) - log_beta)
