"""CMSY's guesses at B/K from the catch alone (Froese and others 2017, with the rules of its 2019 version)."""

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.priors import Lognormal

Range = tuple[float, float]

LOW, MEDIUM, FAIRLY_HIGH, HIGH = (0.01, 0.4), (0.2, 0.6), (0.4, 0.8), (0.5, 0.9)
# The peak and the trough are not sought in this many years at either end.
MARGIN = 3
FEWEST_YEARS = 2 * MARGIN + 1
# By the first catch over the peak, and the top of a low last range by the last catch over the largest.
FIRST_RANGES = {0.1: (0.9, 1.0), 0.25: (0.8, 1.0), 0.33: (0.6, 1.0), 0.66: FAIRLY_HIGH}
LOW_TOPS = {0.05: 0.1, 0.15: 0.2, 0.35: 0.3}


@frozen
class Depletions:
    first: Range
    middle_year: int
    middle: Range
    last: Range


def depletions(years: IntArray, catch: Array) -> Depletions:
    """It needs FEWEST_YEARS."""
    smooth = np.convolve(catch, np.ones(3))[: len(catch)] / np.minimum(np.arange(len(catch)) + 1, 3)
    inner = smooth[MARGIN:-MARGIN]
    peak, trough = MARGIN + int(inner.argmax()), MARGIN + int(inner.argmin())
    otherwise = FAIRLY_HIGH if years[0] <= 1960 else MEDIUM
    first = next((found for share, found in FIRST_RANGES.items() if smooth[0] < share * smooth[peak]), otherwise)
    place, middle = _middle(smooth, peak, trough, first)
    return Depletions(first, int(years[place]), middle, _last(smooth, catch[-1] / smooth.max(), middle))


def _middle(smooth: Array, peak: int, trough: int, first: Range) -> tuple[int, Range]:
    if smooth.min() > 0.6 * smooth.max():
        return (len(smooth) - 1) // 2, first
    place = max(peak, trough) - 1
    still_high = first[0] >= 0.5 and place < len(smooth) - 1 - place
    if trough > peak:
        return place, MEDIUM if still_high and smooth[trough] > 0.3 * smooth[peak] else LOW
    if still_high or smooth[peak] - smooth[trough] > 0.04 * smooth[peak] * (peak - trough):
        return place, HIGH
    return place, FAIRLY_HIGH if smooth[max(place - 5, 0)] < 0.33 * smooth[peak] else MEDIUM


def _last(smooth: Array, share: float, middle: Range) -> Range:
    found = FAIRLY_HIGH if smooth[-1] > 0.8 * smooth.max() else MEDIUM if share >= 0.5 else LOW
    if found[0] > middle[0]:
        found = middle
    if found == LOW:
        return LOW[0], next((top for below, top in LOW_TOPS.items() if share < below), LOW[1])
    return found


def as_prior(depletion: Range) -> Lognormal:
    """As JABBA converts a range: its midpoint is the median, and its width is that of a 95% interval."""
    middle = sum(depletion) / 2
    return Lognormal(middle, (depletion[1] - depletion[0]) / (3.92 * middle))
