"""A batch of age-structured stocks through the years, and a year at a time for projections."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.age.biology import Ages, Biology

# The highest mean F that a fit, an equilibrium or a projection may reach.
MOST_F = 5.0


@dataclass(frozen=True)
class Population:
    """`numbers` and `f` are (years + 1, ages, members). F in the year after the data is taken to be the last one's."""

    numbers: Array
    f: Array
    biology: Biology
    mean_f_ages: slice

    @cached_property
    def mean_f(self) -> Array:
        return self.f[:, self.mean_f_ages].mean(axis=1)

    @cached_property
    def spawners(self) -> Array:
        return self.biology.spawners(self.numbers, self.f)

    @cached_property
    def catch(self) -> Array:
        """In numbers at age."""
        return self.biology.caught(self.numbers, self.f)

    @cached_property
    def landings(self) -> Array:
        return (self.catch * self.biology.catch_weight).sum(axis=1)

    def alive(self, when: Array | None, ages: slice) -> Array:
        """The numbers at a fraction of each year, or with None their mean over it."""
        numbers = self.numbers[:, ages]
        if when is not None and not when.any():
            return numbers
        z = self.f[:, ages] + self.biology.natural_mortality[:, ages]
        return numbers * (-np.expm1(-z) / z if when is None else np.exp(-z * when[:, None, None]))


def survivors(numbers: Array, survival: Array, plus: bool) -> Array:
    """A year's (ages, members) a year older, without recruits (Stefansson, section 7.5)."""
    alive = numbers * survival
    older = np.zeros_like(alive)
    older[1:] = alive[:-1]
    if plus:
        older[-1] += alive[-1]
    return older


@dataclass(frozen=True)
class AgeStock:
    """F is the mean F. Spawning biomass is reckoned before the year's F is known, so with the F of the year before."""

    ages: Ages
    biology: Biology  # of one year
    numbers: Array  # (ages, members)
    selection: Array  # F at age over mean F
    biomass: Array
    recruits: Callable[[Array], Array]  # from their parents' spawning biomass
    parents: tuple[Array, ...] = ()  # of the years before this one whose offspring are yet to recruit, oldest first

    def f_for(self, catch: Array) -> Array:
        """The yield can fall again at a high F, so the first crossing is bracketed before it is bisected."""
        wanted = catch * np.ones(self.numbers.shape[1])
        steps = np.concatenate([[0], np.geomspace(0.02, MOST_F, 12)])
        enough = np.array([self.biology.landed(self.numbers, f * self.selection) >= wanted for f in steps])
        first = enough.argmax(axis=0)
        low, high = steps[np.maximum(first - 1, 0)], steps[first]
        for _ in range(50):
            middle = (low + high) / 2
            short = self.biology.landed(self.numbers, middle * self.selection) < wanted
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(enough.any(axis=0), high, MOST_F)

    def fished(self, f: Array) -> tuple[Array, "AgeStock"]:
        at_age = f * self.selection
        numbers = survivors(self.numbers, np.exp(-at_age - self.biology.natural_mortality), self.ages.plus)
        parents = (*self.parents, self.biology.spawners(self.numbers, at_age))
        numbers[0] = self.recruits(parents[0] if self.ages.all[0] else self.biology.spawners(numbers, at_age))
        later = replace(self, numbers=numbers, biomass=self.biology.spawners(numbers, at_age), parents=parents[1:])
        return self.biology.landed(self.numbers, at_age), later
