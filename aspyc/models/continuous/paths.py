"""The stock through the years, driven by F or by catch. Arrays are (years, members); biomass is relative to K.

With steps of another length, a step is the "year" here, and r and F are per step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.steps import Steps
from aspyc.models.continuous.all_years import all_years
from aspyc.models.continuous.kernel import (
    Averager,
    Logistic,
    Quadrature,
    after,
    propagator,
    recurrence,
    solve_f,
    transformed,
    untransformed,
)
from aspyc.models.continuous.logistic import logistic_path

PEAK_POINTS = 64


@frozen
class Growth:
    """How the stock grows. `r` has a row for each year or one for all; `capacity` is each year's K over K."""

    rule: Averager
    r: Array
    n: Array
    capacity: Array | None = None

    @property
    def is_plain_logistic(self) -> bool:
        return isinstance(self.rule, Logistic) and len(self.r) == 1 and self.capacity is None

    def mean(self, x: Array, f: Array) -> Array:
        """Each year's mean, from its start."""
        if self.capacity is None:
            return self.rule.mean(x, self.r, self.n, f)
        return self.capacity * self.rule.mean(x / self.capacity, self.r, self.n, f)

    def after(self, x: Array, f: Array, time: Array | float = 1.0) -> Array:
        capacity = 1.0 if self.capacity is None else self.capacity
        return capacity * after(x / capacity, self.r, self.n, f, time)

    def year(self, year: int) -> tuple[Array, Array | float]:
        return self.r[year % len(self.r)], 1.0 if self.capacity is None else self.capacity[year]


@frozen
class RelativePath:
    start: Array  # through the year after the last
    mean: Array
    f: Array
    shortfall: Array | None = None


def driven_by_f(growth: Growth, first: Array, f: Array) -> RelativePath:
    decay, gain = propagator(growth.r, growth.n, f)
    push = gain * (f if growth.capacity is None else f + growth.r * transformed(growth.capacity, growth.n))
    start = untransformed(recurrence(transformed(first, growth.n), decay, push), growth.n)
    return RelativePath(start, growth.mean(start[:-1], f), f)


def driven_by_rule(growth: Growth, first: Array, years: int, f_at: Callable[[int, Array], Array]) -> RelativePath:
    """With each year's F a function of the year and its starting biomass."""
    start, f = np.empty((years + 1, len(first))), np.empty((years, len(first)))
    start[0] = first
    for year in range(years):
        r, capacity = growth.year(year)
        f[year] = f_at(year, start[year])
        start[year + 1] = capacity * after(start[year] / capacity, r, growth.n, f[year])
    return RelativePath(start, growth.mean(start[:-1], f), f)


def driven_by_catch(growth: Growth, first: Array, catch: Array, max_f: Array | float) -> RelativePath:
    """NaN from the first year whose catch cannot be taken. `max_f` may differ by year only if r does."""
    most = np.full(len(catch), max_f, dtype=float)
    if growth.is_plain_logistic:
        start, mean, f = logistic_path(first, growth.r[0], catch, most.item(0))
        return RelativePath(start, mean, f, shortfall(start, catch))
    if isinstance(growth.rule, Quadrature) and growth.capacity is None:
        start, mean, f, solved = all_years(growth.rule, first, growth.r, growth.n, catch, most)
    else:
        start, (mean, f) = np.full((len(catch) + 1, len(first)), np.nan), np.full((2, *catch.shape), np.nan)
        start[0], solved = first, np.zeros(len(first), dtype=np.int64)
    _year_by_year(growth, RelativePath(start, mean, f), solved, catch, most)
    return RelativePath(start, mean, f, shortfall(start, catch))


def _year_by_year(growth: Growth, path: RelativePath, solved: IntArray, catch: Array, max_f: Array) -> None:
    """Fill in each member's path after its first `solved` years, until the end or a catch that cannot be taken."""
    members = np.flatnonzero(solved < len(catch))
    years = solved[members]
    while len(members):
        cells = years, members
        capacity = 1.0 if growth.capacity is None else np.broadcast_to(growth.capacity, catch.shape)[cells]
        x, r, n = path.start[cells] / capacity, growth.r[years % len(growth.r), members], growth.n[members]
        path.f[cells] = f = solve_f(growth.rule, x, r, n, catch[cells] / capacity, max_f[years])
        path.mean[cells] = catch[cells] / np.where(f == 0, 1, f)
        if len(idle := np.flatnonzero(f == 0)):
            path.mean[years[idle], members[idle]] = (capacity * growth.rule.mean(x, r, n, f))[idle]
        path.start[years + 1, members] = capacity * after(x, r, n, f)
        going = (years + 1 < len(catch)) & ~np.isnan(f)
        years, members = years[going] + 1, members[going]


def by_year(growth: Growth, path: RelativePath, steps: Steps) -> tuple[Growth, RelativePath]:
    """For steps of whole years: the same stock, followed from each 1 January to the next."""
    lengths = steps.lengths[:, None]
    capacity = None if growth.capacity is None else steps.yearly(growth.capacity)
    yearly = replace(growth, r=steps.yearly(growth.r / lengths), capacity=capacity)
    return yearly, driven_by_f(yearly, path.start[0], steps.yearly(path.f / lengths))


def shortfall(start: Array, catch: Array) -> Array | None:
    """The years not reached, and a fraction that falls as the stock comes nearer to giving the fatal catch."""
    if not np.isnan(start[-1].sum()):
        return None
    lost = np.isnan(start[1:]).sum(axis=0)
    year, member = np.minimum(len(catch) - lost, len(catch) - 1), np.arange(len(lost))
    return np.where(lost > 0, lost - 1 + np.fmax(1 / (1 + start[year, member] / catch[year, member]), 1e-9), 0)


class Nudged:
    """A path with every year's starting biomass a little larger, and with every F. Each year stands alone."""

    STEP = 1e-7

    def __init__(self, growth: Growth, path: RelativePath) -> None:
        start, f = path.start * np.exp(self.STEP), path.f * np.exp(self.STEP)
        larger = RelativePath(start, growth.mean(start[:-1], path.f), path.f)
        self._paths = path, larger, RelativePath(path.start, growth.mean(path.start[:-1], f), f)

    def slopes(self, yearly: Callable[[RelativePath], Array]) -> Array:
        """(2, members, years): of its logarithm, in those of the same year's starting biomass and F."""
        plain, *moved = map(yearly, self._paths)
        return np.log(np.array(moved) / plain).transpose(0, 2, 1) / self.STEP


def takes_larger_root(growth: Growth, path: RelativePath) -> BoolArray:
    """The years in which more fishing would have caught less."""
    harder = path.f * (1 + 1e-6)
    return harder * growth.mean(path.start[:-1], harder) < path.f * path.mean


def catch_shares(growth: Growth, path: RelativePath, max_f: float) -> Array:
    """Each year's catch over the most that any F up to `max_f` takes. The peak lies past F = 1, and is flat."""
    tried = np.geomspace(min(1, max_f), max_f, PEAK_POINTS)[:, None, None] * np.ones(path.f.shape)
    most = (tried * growth.mean(np.broadcast_to(path.start[:-1], tried.shape), tried)).max(axis=0)
    return np.minimum(path.f * path.mean / most, 1)


def error_growth(growth: Growth, path: RelativePath) -> Array:
    """The most that a relative error in biomass grows over any run of years with the catch held fixed.

    Infinite for a path that takes the larger root of the catch equation, which a forward solution never finds.
    """
    x, f, step = path.start[:-1], path.f, 1e-6
    end = growth.after(x, f)
    end_by_x, end_by_f = (np.log(growth.after(*moved) / end) for moved in ((x * (1 + step), f), (x, f * (1 + step))))
    mean_by_x, mean_by_f = (
        np.log(growth.mean(*moved) / path.mean) for moved in ((x * (1 + step), f), (x, f * (1 + step)))
    )
    catch_by_f = step + mean_by_f
    yearly = np.log(np.abs(end_by_x - end_by_f * mean_by_x / catch_by_f) / step + 1e-9)
    total = np.vstack([np.zeros(x.shape[1]), np.cumsum(yearly, axis=0)])
    worst = np.exp((total - np.minimum.accumulate(total, axis=0)).max(axis=0))
    return np.where(takes_larger_root(growth, path).any(axis=0), np.inf, worst)
