"""An age-structured stock a year at a time, for projections and simulations."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.age.biology import Ages, Biology
from aspyc.models.age.population import MOST_F
from aspyc.models.forward import Aged, FishedFirst


def survivors(numbers: Array, survival: Array, plus: bool) -> Array:
    """A year's (ages, members) a year older, without recruits (Stefansson, section 7.5)."""
    alive = numbers * survival
    older = np.zeros_like(alive)
    older[1:] = alive[:-1]
    if plus:
        older[-1] += alive[-1]
    return older


@frozen
class AgeStock(Aged):
    """F is the mean F, and biomass the spawners'. Pass a new one through `timed`."""

    ages: Ages
    biology: Biology  # from this year on; the last year's holds from then on
    numbers: Array  # (ages, members)
    selection: Array  # F at age over mean F
    biomass: Array
    recruits: Callable[[Array], Array]  # from their parents' spawning biomass
    parents: tuple[Array, ...] = ()  # of the years before this one whose offspring are yet to recruit, oldest first

    def timed(self, luck: float | None = None) -> "AgeStock":
        """Of the class that its time of spawning calls for. See there for `luck`."""
        return LateSpawners(**vars(self), luck=luck) if self.biology.f_before_spawning.any() else self

    def f_for(self, catch: Array) -> Array:
        """The yield can fall again at a high F, so the first crossing is bracketed before it is bisected."""
        wanted, biology = catch * np.ones(self.numbers.shape[1]), self.biology.at(0)

        def landed(f: Array) -> Array:
            at_age = f * self.selection
            return biology.landed(self._numbers(at_age), at_age)

        steps = np.concatenate([[0], np.geomspace(0.02, MOST_F, 12)])
        enough = np.array([landed(f) >= wanted for f in steps])
        first = enough.argmax(axis=0)
        low, high = steps[np.maximum(first - 1, 0)], steps[first]
        for _ in range(50):
            middle = (low + high) / 2
            short = landed(middle) < wanted
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.where(enough.any(axis=0), high, MOST_F)

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, Self]:
        at_age, lag, now = f * self.selection, int(self.ages.all[0]), self.biology.at(0)
        ahead = self.biology.at(slice(1, None)) if len(self.biology.maturity) > 1 else self.biology
        numbers = self._numbers(at_age)
        older = survivors(numbers, np.exp(-at_age - now.natural_mortality), self.ages.plus)
        parents = (*self.parents, now.spawners(numbers, at_age))
        older[0] = noise * self.recruits(parents[0] if lag else ahead.at(0).spawners(older, at_age))
        return now.landed(numbers, at_age), replace(
            self,
            biology=ahead,
            numbers=older,
            biomass=ahead.at(0).spawners(older, at_age),
            parents=parents[1:] if len(parents) >= lag else parents,
        )

    def at_age(self, f: Array) -> dict[str, Array]:
        at_age = f * self.selection
        numbers = self._numbers(at_age)
        return {"numbers": numbers, "f": at_age, "catch": self.biology.at(0).caught(numbers, at_age)}

    def with_luck(self, luck: Array) -> "AgeStock":
        """With this year's recruits multiplied."""
        numbers = self.numbers * np.ones(len(luck))
        added = numbers[0] * (luck - 1)
        numbers[0] += added
        worth = self.biology.at(0).spawning_worth(np.zeros_like(numbers))[0]
        return replace(self, numbers=numbers, biomass=self.biomass + added * worth)

    def _numbers(self, at_age: Array) -> Array:
        return self.numbers


@frozen
class LateSpawners(AgeStock, FishedFirst):
    """Some of the year's F comes before spawning, and so bears on its spawners and on any recruits of age 0."""

    luck: Array | float | None = None  # this year's recruits over those of the curve; None if their number is known

    def biomass_under(self, f: Array) -> Array:
        return self.biology.at(0).spawners(self._numbers(f * self.selection), f * self.selection)

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, Self]:
        catch, later = super().fished(f, noise)
        return catch, replace(later, luck=noise)

    def with_luck(self, luck: Array) -> "AgeStock":
        lucky = super().with_luck(luck)
        assert isinstance(lucky, LateSpawners)
        return lucky if self.luck is None else replace(lucky, luck=luck)

    def _numbers(self, at_age: Array) -> Array:
        if self.luck is None or self.ages.all[0]:
            return self.numbers
        numbers = self.numbers.copy()
        numbers[0] = 0
        numbers[0] = self.luck * self.recruits(self.biology.at(0).spawners(numbers, at_age))
        return numbers
