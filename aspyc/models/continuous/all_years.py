"""Any shape driven by catch, by Newton's method on all the years at once.

Year by year, most of the time would go on NumPy's calls. Here a cheap pass guesses each year's F and y. Each step then
works out every year from its own guesses, and carries the corrections forward through the years' derivatives.
"""

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.models.continuous.kernel import (
    CELLS_AT_ONCE,
    TINY,
    Quadrature,
    guess_f,
    recurrence,
    rough,
    transformed,
    untransformed,
    y_by_f,
)

MOST_STEPS = 5
# After a step this small, in F and in ln x, the error is about its square.
LAST_STEP = 3e-6


@np.errstate(all="ignore")  # a poor guess may lead nowhere
def all_years(
    rule: Quadrature, first: Array, r: Array, n: Array, catch: Array, max_f: Array
) -> tuple[Array, Array, Array, IntArray]:
    """Start-of-year biomass, mean biomass and F; and how many of each member's years are solved. The rest are NaN."""
    rates, powers = np.full(catch.shape, r), np.full(catch.shape, n)
    y, f = _guessed(transformed(first, n), rates, n, catch)
    mean, solved = np.empty(catch.shape), np.empty(len(first), dtype=np.int64)
    block = max(64, CELLS_AT_ONCE // len(catch))
    for begin in range(0, len(first), block):
        active = np.arange(begin, min(begin + block, len(first)))
        for count in range(MOST_STEPS):
            own = (cells.take(active, axis=1) for cells in (y, f, rates, powers, catch))
            y[:, active], f[:, active], mean[:, active], size = _step(rule if count else rough(), max_f[:, None], *own)
            if not count:
                continue
            solved[active] = np.logical_and.accumulate(size <= LAST_STEP).sum(axis=0)
            active = active[(size > LAST_STEP).any(axis=0)]
            if not len(active):
                break
    start = untransformed(y, n)
    start[0] = first
    if solved.min(initial=len(catch)) < len(catch):
        unsolved = np.arange(len(catch))[:, None] >= solved
        start[1:][unsolved] = mean[unsolved] = f[unsolved] = np.nan
    return start, mean, f, solved


def _heavy(r: Array) -> Array:
    """A stock that is guessed to need this F is usually about to collapse, and is followed year by year from there."""
    return 1.5 + 0.5 * r


def _guessed(first: Array, r: Array, n: Array, catch: Array) -> tuple[Array, Array]:
    y, f = np.empty((len(catch) + 1, len(first))), np.empty(catch.shape)
    y[0] = now = first
    # NumPy converts a Python float anew at every call.
    one, tiny, heavy = np.array(1.0), np.array(TINY), _heavy(r)
    bend, power = (3 * n + 1) / 18, 1 / n
    for year, wanted in enumerate(catch):
        ny = n * now
        crowding = r[year] / (one + ny)
        share = wanted * np.exp(np.log1p(ny) * power)
        f[year] = tried = np.fmin(guess_f(share, crowding * now, crowding, bend), heavy[year])
        rate = n * tried - r[year] - tiny
        y[year + 1] = now = now + np.expm1(rate) * (now + tried / rate)
    return y, f


def _step(
    rule: Quadrature, max_f: Array, y: Array, f: Array, r: Array, n: Array, catch: Array
) -> tuple[Array, Array, Array, Array]:
    """The new y, F and mean, and the size of each year's step. That is NaN for a year that is given up."""
    start, nf = y[:-1], n * f
    mean, mean_by_f, mean_by_y = rule.mean_and_slopes(start, r, n, f)
    rise = mean + f * mean_by_f
    rise[(rise <= 0) | (f >= _heavy(r))] = np.nan
    # To take its catch, a year's F moves by `alone`, and by `f_by_y` times the move of its start.
    alone, f_by_y = (catch - f * mean) / rise, -f * mean_by_y / rise
    rate = nf - r - TINY
    decay, gain = np.exp(rate), np.expm1(rate) / rate
    end_by_f = y_by_f(start, nf, n, rate, gain, decay)
    gap = decay * start + gain * f - y[1:]
    moves = recurrence(np.zeros(y.shape[1]), decay + end_by_f * f_by_y, gap + end_by_f * alone)
    moved = moves[:-1]
    step = alone + f_by_y * moved
    size = np.where(f + step <= max_f, np.maximum(np.abs(step), np.abs(moved / (1 + n * start))), np.nan)
    return y + moves, np.maximum(f + step, 0), mean + mean_by_f * step + mean_by_y * moved, size
