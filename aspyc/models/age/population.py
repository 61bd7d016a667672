"""A batch of age-structured stocks through the years."""

from functools import cached_property

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.age.biology import Biology

# The highest mean F that a fit, an equilibrium or a projection may reach.
MOST_F = 5.0


@frozen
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
