"""The logistic model driven by catch: the hot path of most runs, so it has a solver of its own.

Over a year ln x changes by r - F - r * mean, so the end of the year costs one exponential once F is known. NumPy costs
half a microsecond a call whatever the size, so a few members are quicker in plain floats. Both ways do the same
arithmetic, with NumPy's own exponentials and logarithms, and agree to the last bit.
"""

import numpy as np
from numpy import exp, expm1, log1p

from aspyc.core.arrays import Array
from aspyc.models.continuous.kernel import NEWTON_STEPS, TINY, guess_f

FEW = 20
# After a Newton step this small the error is about its square.
LAST_STEP = 5e-6


def logistic_path(first: Array, r: Array, catch: Array, max_f: float) -> tuple[Array, Array, Array]:
    """Start-of-year biomass, mean biomass and F, each (years, members), NaN once a catch cannot be taken."""
    if len(first) > FEW:
        start, mean = _in_arrays(first, r, np.ascontiguousarray(catch), max_f)
    else:
        members = zip(first.tolist(), r.tolist(), catch.T.tolist(), strict=True)
        table = np.array([_in_floats(*member, max_f) for member in members]).reshape(len(first), 2 * len(catch) + 1).T
        start, mean = np.ascontiguousarray(table[::2]), np.ascontiguousarray(table[1::2])
    return start, mean, catch / mean


def _in_floats(x: float, r: float, catches: list[float], max_f: float, f: float | None = None) -> list[float]:
    """The first biomass, then each year's mean and end. `f` is where the first year's search has got to, if begun."""
    path = [x]
    try:
        for catch in catches:
            rx = r * x
            if f is None:
                f = guess_f(catch / x, r - rx, rx)
                f = f if f < 1.0 else 1.0
            for _ in NEWTON_STEPS:
                net = r - f + TINY
                grown = float(expm1(net))
                averaged = grown / net
                crowding = rx * averaged
                mean = float(log1p(crowding)) / r
                slope = x * (averaged - grown - 1.0) / (net + net * crowding)
                rise = mean + f * slope
                step = (catch - f * mean) / rise
                f += step
                if not (rise > 0.0 and f <= max_f):
                    raise ArithmeticError
                if -LAST_STEP <= step <= LAST_STEP:
                    break
                f = f if f > 0.0 else 0.0
            mean += slope * step
            x *= float(exp(r - f - r * mean))
            path += (mean, x)
            f = None
    except ArithmeticError:
        path += [np.nan] * (2 * len(catches) + 1 - len(path))
    return path


def _in_arrays(first: Array, r: Array, catch: Array, max_f: float) -> tuple[Array, Array]:
    start, mean = np.empty((len(catch) + 1, len(first))), np.empty(catch.shape)
    start[0] = x = first
    for year, wanted in enumerate(catch):
        rx = r * x
        f = np.fmin(guess_f(wanted / x, r - rx, rx), 1.0)
        mean[year], x = _year(x, r, rx, wanted, f, max_f, len(NEWTON_STEPS))
        start[year + 1] = x
    return start, mean


def _year(x: Array, r: Array, rx: Array, catch: Array, f: Array, max_f: float, steps: int) -> tuple[Array, Array]:
    """The mean and the end after a Newton step from `f`. The members that need more steps go on without the rest."""
    net = r - f + TINY
    grown = expm1(net)
    averaged = grown / net
    crowding = rx * averaged
    mean = log1p(crowding) / r
    slope = x * (averaged - grown - 1.0) / (net + net * crowding)
    rise = mean + f * slope
    step = (catch - f * mean) / rise
    f += step
    mean += slope * step
    mean[(rise <= 0.0) | (f > max_f)] = np.nan
    end = x * exp(r - f - r * mean)
    left = (np.abs(step) > LAST_STEP).nonzero()[0]
    if len(left) and steps > 1:
        left = left[~np.isnan(mean[left])]
        f = np.maximum(f[left], 0.0)
        if len(left) > FEW:
            mean[left], end[left] = _year(x[left], r[left], rx[left], catch[left], f, max_f, steps - 1)
        else:
            for member, tried in zip(left.tolist(), f.tolist(), strict=True):
                _, mean[member], end[member] = _in_floats(
                    x.item(member), r.item(member), [catch.item(member)], max_f, tried
                )
    return mean, end
