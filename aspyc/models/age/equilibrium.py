"""An age-structured stock at a steady F: per recruit, with recruitment, and its reference points."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.age.biology import Biology
from aspyc.models.age.population import MOST_F

GRID = np.geomspace(1e-4, MOST_F, 60)
NUDGE = 1 + np.array([[-1e-5], [1e-5]])
HALVINGS = 16


class StockRecruit(Protocol):
    def recruits(self, spawners: Array) -> Array: ...

    def steady(self, per_recruit: Array) -> Array:
        """The recruitment that replaces itself at this spawning biomass per recruit; 0 or less if none does."""


@frozen
class BevertonHolt:
    """R = alpha S / (1 + S / K), by its steepness: the share of r0 that a fifth of the unfished spawners yield."""

    r0: Array
    steepness: Array | float  # 1 for recruitment that does not depend on the spawners
    unfished: Array | float  # spawning biomass per recruit

    def recruits(self, spawners: Array) -> Array:
        h = self.steepness
        return 4 * h * self.r0 * spawners / (self.r0 * self.unfished * (1 - h) + spawners * (5 * h - 1))

    def steady(self, per_recruit: Array) -> Array:
        h = self.steepness
        return self.r0 * (4 * h - (1 - h) * self.unfished / per_recruit) / (5 * h - 1)


@frozen
class PerRecruit:
    """F is a mean F, with the members on its last axis."""

    biology: Biology  # of one year
    selection: Array  # (ages, members)
    plus: bool

    def numbers(self, f: Array) -> Array:
        z = f[..., None, :] * self.selection + self.biology.natural_mortality
        numbers = np.exp(z - np.cumsum(z, axis=-2))
        if self.plus:
            numbers[..., -1, :] /= -np.expm1(-z[..., -1, :])
        return numbers

    def spawners_and_yield(self, f: Array) -> tuple[Array, Array]:
        numbers, at_age = self.numbers(f), f[..., None, :] * self.selection
        return self.biology.spawners(numbers, at_age), self.biology.landed(numbers, at_age)

    def unfished(self) -> Array:
        """The spawning biomass per recruit."""
        return self.spawners_and_yield(np.zeros(1))[0]

    def steady(self, f: Array, curve: StockRecruit) -> tuple[Array, Array]:
        """The stock's spawning biomass and yield."""
        spawners, landed = self.spawners_and_yield(f)
        recruits = curve.steady(spawners)
        return recruits * spawners, recruits * landed


def _slope(function: Callable[[Array], Array], f: Array) -> Array:
    below, above = function(f * NUDGE)
    return (above - below) / (f * (NUDGE[1] - NUDGE[0]))


def root(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a function falls through 0, or the end nearest to that. The last bracket is taken as a line."""
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        above = function(middle) > 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    before, after = function(low), function(high)
    share = np.where(before > 0, before / np.maximum(before - np.minimum(after, 0), 1e-300), 0)
    return low + share * (high - low)


def _slope_falls_to(landed: Callable[[Array], Array], wanted: Array | float) -> Array:
    """The first F at which the slope of a yield does. NaN where there is none."""
    flat = np.diff(landed(GRID[:, None]), axis=0) / np.diff(GRID)[:, None] < wanted
    first = flat.argmax(axis=0)
    found = root(lambda f: _slope(landed, f) - wanted, np.append(0, GRID)[first], GRID[first + 1])
    return np.where(flat.any(axis=0), found, np.nan)


def _peak(landed: Callable[[Array], Array]) -> Array:
    """The first peak of a yield, which may rise again at an F that takes the recruits."""
    found = _slope_falls_to(landed, 0)
    return np.where(landed(found) > 0, found, np.nan)


def f_msy(each: PerRecruit, curve: StockRecruit) -> Array:
    return _peak(lambda f: each.steady(f, curve)[1])


def f_max(each: PerRecruit) -> Array:
    return _peak(lambda f: each.spawners_and_yield(f)[1])


def f_leaving(each: PerRecruit, spawners: Array) -> Array:
    """The F that leaves each of (levels, members) of spawning biomass per recruit. NaN where none does."""
    below = each.spawners_and_yield(GRID[:, None])[0][:, None] < spawners
    first = below.argmax(axis=0)
    found = root(lambda f: each.spawners_and_yield(f)[0] - spawners, np.append(0, GRID)[first], GRID[first])
    return np.where(below.any(axis=0) & (spawners < each.unfished()), found, np.nan)


def f_01(each: PerRecruit) -> Array:
    """Where the yield per recruit first rises at a tenth of its rate in the unfished stock."""

    def landed(f: Array) -> Array:
        return each.spawners_and_yield(f)[1]

    return _slope_falls_to(landed, 0.1 * landed(np.array([1e-12])) / 1e-12)
