"""How release 0.1.0 solved a few members of the logistic model. Only `verify` uses it, for that release's files.

A shortcut here bends the Jacobian by about 1 part in 10^5, and so moves the optimum by a few parts in a million. That
is nothing to an assessment, but a residual near zero cannot be repeated to four digits without it.
"""

from math import exp, expm1, log1p

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.continuous import logistic
from aspyc.models.continuous.kernel import NEWTON_STEPS, TINY

FEW = 36
ALIKE = 1e-5
LAST_STEP = 3e-5


def logistic_path(first: Array, r: Array, catch: Array, max_f: float) -> tuple[Array, Array, Array]:
    if len(first) > FEW:
        return logistic.logistic_path(first, r, catch, max_f)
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
