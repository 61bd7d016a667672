"""The lengths of time over which a model holds F constant, and to each of which it fits one value of a series."""

from functools import cached_property

import numpy as np

from aspyc.core.arrays import Array, IntArray, Times
from aspyc.core.frozen import frozen


@frozen
class Steps:
    """Years, equal parts of them, or runs of them of which the last may be short. Arrays here have time first."""

    years: IntArray  # of the data
    per_year: int = 1
    span: int = 1  # the years in a step

    @classmethod
    def of(cls, years: IntArray, length: float | None) -> "Steps":
        return cls(years) if length is None else cls(years, max(round(1 / length), 1), max(round(length), 1))

    def __len__(self) -> int:
        return len(self.first_years)

    @property
    def is_yearly(self) -> bool:
        return self.per_year == self.span == 1

    @property
    def length(self) -> float:
        return self.span / self.per_year

    @cached_property
    def first_years(self) -> IntArray:
        """The year in which each starts."""
        return self.years[:: self.span].repeat(self.per_year)

    @cached_property
    def starts(self) -> Times:
        return self.first_years if self.per_year == 1 else self.years[0] + np.arange(len(self)) / self.per_year

    @cached_property
    def lengths(self) -> Array:
        return np.minimum(self.length, self.years[-1] + 1.0 - self.first_years)

    @property
    def names(self) -> list[str]:
        """For a parameter: 1990, or 1990_2 for that year's second part."""
        years = self.first_years.tolist()
        return [f"{year}_{at % self.per_year + 1}" if self.per_year > 1 else str(year) for at, year in enumerate(years)]

    @property
    def labels(self) -> list[str]:
        """For people: 1990, 1990.25 or 1990-1992."""
        pairs = zip(self.starts.tolist(), self.lengths.tolist(), strict=True)
        return [
            f"{start}-{start + length - 1:g}" if length > 1 else f"{round(start, 3):.7g}" for start, length in pairs
        ]

    def yearly(self, rates: Array) -> Array:
        """Each year's mean of something that is constant within a step."""
        if self.per_year > 1:
            return rates.reshape(-1, self.per_year, *rates.shape[1:]).mean(axis=1)
        return rates if self.span == 1 else rates.repeat(self.span, axis=0)[: len(self.years)]

    def summed(self, yearly: Array) -> Array:
        """Over the years of each step, where steps are whole years."""
        return np.add.reduceat(yearly, np.arange(0, len(self.years), self.span), axis=0)

    def removals(self, count: int) -> list[int]:
        """The years that each of so many peels removes, so that none cuts a step in two."""
        return [max(int(self.lengths[-1]), 1) + peel * self.span for peel in range(count)]
