"""How a rule did, each figure with its Monte Carlo error."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

NORMAL_95 = 1.96
# F is solved from the catch, so a rule that aims at Fmsy and knows it lands on either side by rounding.
TIE = 1e-5


@frozen
class Statistic:
    value: float
    se: float


def mean_of(sample: Array) -> Statistic:
    """From a figure for each replicate."""
    return Statistic(float(sample.mean()), float(sample.std(ddof=1) / np.sqrt(len(sample))))


def median_of(sample: Array) -> Statistic:
    """The error is from the ranks that bound a median's 95% interval, so it supposes no distribution."""
    reach = min(0.5, NORMAL_95 / (2 * np.sqrt(len(sample))))
    low, median, high = np.quantile(sample, [0.5 - reach, 0.5, 0.5 + reach])
    return Statistic(float(median), float((high - low) / (2 * NORMAL_95)))


def _mean_change(amounts: Array, base: Array) -> Statistic:
    """Each replicate's mean, then their median. A change from or to none at all counts as 100%."""
    change = np.abs(np.diff(amounts, axis=1))
    if not change.size:
        return Statistic(np.nan, np.nan)
    return median_of(np.divide(change, base, out=np.sign(change), where=base > 0).mean(axis=1))


def statistics(b_over_bmsy: Array, f_over_fmsy: Array, catch: Array, tac: Array, blim: float) -> dict[str, Statistic]:
    """From the true stocks by year, and the catches that were set by decision. A tie is not in the green."""
    low = b_over_bmsy < blim
    return {
        "pgk": mean_of(((b_over_bmsy > 1 + TIE) & (f_over_fmsy < 1 - TIE)).mean(axis=1)),
        "risk_1": mean_of(low.mean(axis=1)),
        "risk_2": mean_of(np.asarray(low.any(axis=1), dtype=float)),
        "risk_3": mean_of(low[:, low.mean(axis=0).argmax()].astype(float)),
        "mean_catch": median_of(catch.mean(axis=1)),
        "tac_change": _mean_change(tac, tac[:, :-1]),
        "catch_change": _mean_change(catch, catch[:, 1:]),
        "lowest_b_over_bmsy": median_of(b_over_bmsy.min(axis=1)),
        "final_b_over_bmsy": median_of(b_over_bmsy[:, -1]),
    }
