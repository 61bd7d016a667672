"""The paths as release 0.1.0 worked them out, to the last bit. Only `verify` uses them, for that release's files.

Today's paths agree with these to many digits. But where the loss is all but level, as it is for many real stocks,
rounding decides where a search ends, and so what the rivals, the CVs and some bootstrap trials are. Do not tidy the
arithmetic here, and leave the thresholds between its ways as they are.
"""

from math import exp, expm1, log1p

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.continuous import kernel
from aspyc.models.continuous.kernel import (
    NEWTON_STEPS,
    TINY,
    Averager,
    Logistic,
    propagator,
    transformed,
    untransformed,
)
from aspyc.models.continuous.paths import Growth, RelativePath, driven_by_rule, shortfall

FEW, MANY, MANY_MEMBERS = 36, 100, 300
ALIKE = 1e-5
LAST_STEP = 3e-5
M_STEPS = 12
CELLS_AT_ONCE = 16_000


class Quadrature(kernel.Quadrature):
    """It uses all its nodes in every year. Its `calm` rule only finds F roughly."""

    def mean(self, x: Array, r: Array, n: Array, f: Array) -> Array:
        y, total = transformed(x, n), np.zeros(())
        block = max(1, CELLS_AT_ONCE // x.size)
        for part in (slice(first, first + block) for first in range(0, len(self.times), block)):
            decay, gain = propagator(r, n, f, self.times[part].reshape(-1, *[1] * x.ndim))
            within = untransformed(decay * y + gain * f, n)
            total = total + (self.weights[part] @ within.reshape(len(within), -1)).reshape(within.shape[1:])
        return total

    def mean_and_slope(self, x: Array, r: Array, n: Array, f: Array) -> tuple[Array, Array]:
        times, start = self.times[:, None], transformed(x, n)
        decay, gain = propagator(r, n, f, times)
        y, timed = decay * start + gain * f, times * decay
        y_slope = n * start * timed + gain + (n * f / (r - n * f + TINY)) * (gain - timed)
        within = untransformed(y, n)
        return self.weights @ within, -(self.weights @ (within * y_slope / (1 + n * y)))


def averager(rule: Averager) -> Averager:
    if isinstance(rule, Logistic):
        return rule
    return Quadrature(rule.times, rule.weights, rule.calm and Quadrature(*kernel.gauss_legendre(4)))


def driven_by_f(growth: Growth, first: Array, f: Array) -> RelativePath:
    decay, gain = propagator(growth.r, growth.n, f)
    push = gain * (f if growth.capacity is None else f + growth.r * transformed(growth.capacity, growth.n))
    y, kept = kernel.recurrence(transformed(first, growth.n), decay, push), np.cumprod(decay, axis=0)
    if len(first) < MANY_MEMBERS and kept.min() > 1e-200 and kept.max() < 1e200:
        y[1:] = kept * (y[0] + np.cumsum(push / kept, axis=0))
    start = untransformed(y, growth.n)
    return RelativePath(start, growth.mean(start[:-1], f), f)


def driven_by_catch(growth: Growth, first: Array, catch: Array, max_f: Array | float) -> RelativePath:
    most = float(np.max(max_f))
    if growth.is_plain_logistic:
        start, mean, f = _logistic_path(first, growth.r[0], catch, most)
        return RelativePath(start, mean, f, shortfall(start, catch))

    def f_at(year: int, x: Array) -> Array:
        r, capacity = growth.year(year)
        return _solve_f(growth.rule, x / capacity, r, growth.n, catch[year] / capacity, most)

    path = driven_by_rule(growth, first, len(catch), f_at)
    return RelativePath(path.start, catch / path.f if catch.all() else path.mean, path.f, shortfall(path.start, catch))


def _solve_f(rule: Averager, x: Array, r: Array, n: Array, catch: Array, max_f: float) -> Array:
    near = f = catch / np.maximum(x - 0.5 * (r * x * np.expm1(n * np.log(x)) / n + catch), catch + TINY)
    if isinstance(rule, Logistic) or rule.calm is None or len(f) < MANY:
        return _newton(rule, x, r, n, catch, f, max_f)
    for _ in range(2):
        mean, slope = rule.calm.mean_and_slope(x, r, n, near)
        rise = mean + near * slope
        near = near + (catch - near * mean) / rise
    step = (catch - near * rule.mean(x, r, n, near)) / rise
    near += step
    if len(hard := np.flatnonzero(~((np.abs(step) <= 1e-7 * near) & (rise > 0) & (near <= max_f)) & ~np.isnan(x))):
        guess = np.where((near > 0) & (near < 1), near, f)
        near[hard] = _newton(rule, x[hard], r[hard], n[hard], catch[hard], guess[hard], max_f)
    return near


def _newton(rule: Averager, x: Array, r: Array, n: Array, catch: Array, f: Array, max_f: float) -> Array:
    solved, waiting = np.empty_like(f), np.arange(len(f))
    for iteration in NEWTON_STEPS:
        mean, slope = rule.mean_and_slope(x, r, n, f)
        rise = mean + f * slope
        step = (catch - f * mean) / rise
        f = np.maximum(f + step, 0)
        if not iteration:
            continue
        f[(rise <= 0) | (f > max_f)] = np.nan
        solved[waiting], going = f, np.abs(step) > 1e-6 * f
        if not going.any():
            break
        if np.count_nonzero(~going) > MANY:
            waiting, x, r, n, catch, f = waiting[going], x[going], r[going], n[going], catch[going], f[going]
    return solved


def _logistic_path(first: Array, r: Array, catch: Array, max_f: float) -> tuple[Array, Array, Array]:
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
        hard = np.flatnonzero(unsettled | (np.minimum(rise, max_f - f) <= 0))
        if len(hard) > 2 * FEW:
            own = x[hard], r[hard], np.ones(len(hard))
            f = _solve_f(Logistic(), *own, wanted[hard], max_f)
            mean[year, hard] = Logistic().mean(*own, f)
            start[year + 1, hard] = x[hard] * np.exp(r[hard] * (1 - mean[year, hard]) - f)
            continue
        for member in hard.tolist():
            path = _in_floats(x.item(member), r.item(member), [wanted.item(member)], max_f, [])
            _, mean[year, member], start[year + 1, member] = path
    return start, mean, (catch - tiny) / mean
