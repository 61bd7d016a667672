"""How release 0.1.0 solved the logistic model driven by catch. Only `verify` uses it, for that release's files.

A shortcut here bends the Jacobian by about 1 part in 10^5, and so moves the optimum by a few parts in a million. That
is nothing to an assessment, but a residual near zero cannot be repeated to four digits without it. Nor can the limits
of a bootstrap under the absolute norm, in which rounding decides on which side of the estimate some trials fall.
"""

from math import exp, expm1, log1p

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.continuous.kernel import NEWTON_STEPS, TINY

FEW = 36
ALIKE = 1e-5
LAST_STEP = 3e-5


def logistic_path(first: Array, r: Array, catch: Array, max_f: float) -> tuple[Array, Array, Array]:
    if len(first) > FEW:
        return _in_arrays(first, r, catch, max_f)
    paths: list[float] = []
    last_tried: list[float] = []
    before = (np.inf, np.inf, np.inf)
    for x, rate, catches in zip(first.tolist(), r.tolist(), catch.T.tolist(), strict=True):
        if abs(x - before[0]) + abs(rate - before[1]) + abs(catches[-1] - before[2]) < ALIKE:
            paths += _alike(x, rate, catches, last_tried) or _in_floats(x, rate, catches, max_f, [])
        else:
            last_tried, before = [], (x, rate, catches[-1])
            paths += _in_floats(x, rate, catches, max_f, last_tried)
    table = np.array(paths).reshape(len(first), -1).T
    return table[::2], table[1::2], catch / table[1::2]


def _in_floats(x: float, r: float, catches: list[float], max_f: float, last_tried: list[float]) -> list[float]:
    """The first biomass, then each year's mean and end. `last_tried` gets each year's F before its last step."""
    path = [x]
    try:
        for catch in catches:
            rx = r * x
            mean = x + 0.5 * (rx - rx * x - catch)
            f = catch / mean if mean > catch else 1.0
            for _ in NEWTON_STEPS:
                net = r - f + TINY
                grown = expm1(net)
                averaged = grown / net
                crowding = rx * averaged
                mean = log1p(crowding) / r
                slope = x * (averaged - grown - 1.0) / (net + net * crowding)
                rise = mean + f * slope
                step = (catch - f * mean) / rise
                if rise <= 0.0 or f + step > max_f:
                    raise ArithmeticError
                if -LAST_STEP < step < LAST_STEP:
                    break
                f = f + step if f > -step else 0.0
            last_tried.append(f)
            mean += slope * step
            x *= exp(r - f - step - r * mean)
            path += (mean, x)
    except (ArithmeticError, ValueError):
        path += [np.nan] * (2 * len(catches) + 1 - len(path))
    return path


def _alike(x: float, r: float, catches: list[float], last_tried: list[float]) -> list[float] | None:
    """The path of a member that differs from another by a Jacobian's difference, or None if it strays further.

    It repeats only the other's last step.
    """
    path = [x]
    try:
        for catch, f in zip(catches, last_tried, strict=True):
            net = r - f + TINY
            grown = expm1(net)
            averaged = grown / net
            crowding = r * x * averaged
            mean = log1p(crowding) / r
            slope = x * (averaged - grown - 1.0) / (net + net * crowding)
            step = (catch - f * mean) / (mean + f * slope)
            if abs(step) > 2 * LAST_STEP:
                return None
            mean += slope * step
            x *= exp(r - f - step - r * mean)
            path += (mean, x)
    except (ArithmeticError, ValueError):
        return None
    return path


def _in_arrays(first: Array, r: Array, catch: Array, max_f: float) -> tuple[Array, Array, Array]:
    start, mean = np.empty((len(catch) + 1, len(first))), np.empty((len(catch), len(first)))
    start[0] = first
    # NumPy converts a Python float anew at every call.
    one, half, tiny, last = (np.array(number) for number in (1.0, 0.5, TINY, LAST_STEP))
    catch = catch + tiny
    scaled_catch = r * catch
    for year, wanted in enumerate(catch):
        x = start[year]
        rx = r * x
        f = wanted / np.maximum(x + half * (rx - rx * x - wanted), wanted)
        for iteration in range(4):
            net = r - f + tiny
            grown = np.expm1(net)
            averaged = grown / net
            crowding = rx * averaged
            # Both are r times the true ones.
            level, slope = np.log1p(crowding), rx * (averaged - grown - one) / (net + net * crowding)
            rise = level + f * slope
            step = (scaled_catch[year] - f * level) / rise
            f += step
            if iteration and np.count_nonzero(unsettled := np.abs(step) > last) <= FEW // 4:
                break
        level += slope * step
        np.divide(level, r, out=mean[year])
        np.multiply(x, np.exp(r - f - level), out=start[year + 1])
        for member in np.flatnonzero(unsettled | (np.minimum(rise, max_f - f) <= 0)).tolist():
            path = _in_floats(x.item(member), r.item(member), [wanted.item(member)], max_f, [])
            _, mean[year, member], start[year + 1, member] = path
    return start, mean, (catch - tiny) / mean
