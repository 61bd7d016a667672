"""One assessment as the numbers that define its posterior, free of units: catch and biomass are in mean catches."""

from collections.abc import Mapping
from dataclasses import field

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.priors import Prior

# The first rows of a state. Each is a logarithm. The added sds follow, then B/K by year, then each catch's error.
SCALARS = ("k", "r", "msy", "fmsy", "m", "phi", "b1_over_k", "process_sd")
K, R, MSY, FMSY, M, PHI, B1_OVER_K, PROCESS_SD = range(len(SCALARS))
IN_CATCH_UNITS = ("k", "msy")
# A soft bound costs half this for each squared unit of the logarithm beyond it.
STIFFNESS = 1000.0
# The process sd of the years before model.process_error_from.
HELD_SD = 0.01


@frozen
class Unknown:
    """A scalar that is sampled. Bounds are on its logarithm."""

    row: int
    prior: Prior
    bounds: tuple[float, float] = (-np.inf, np.inf)
    soft_bounds: tuple[float, float] = (-np.inf, np.inf)


@frozen
class Constraint:
    """A prior on a product of powers: of scalars, by row, and of B/K and the catch, by the year's place."""

    prior: Prior
    scalars: Mapping[int, float] = field(default_factory=dict)
    depletions: Mapping[int, float] = field(default_factory=dict)
    catches: Mapping[int, float] = field(default_factory=dict)

    @property
    def last_year(self) -> int:
        return max([0, *self.depletions, *self.catches])


@frozen
class Observations:
    """Every value of every index, in one list."""

    logs: Array  # less that of a typical value of its set of q
    year: IntArray  # its place among the years
    when: Array  # the fraction of the year
    variance: Array  # without the added one
    weight: Array  # the number of times that it counts
    q_set: IntArray
    sd_set: IntArray


@frozen
class Catchabilities:
    """The prior of each set's ln q is proportional to exp(slope * ln q - precision * (ln q)^2 / 2), unless fixed."""

    slope: Array
    precision: Array
    fixed: Array  # NaN where it is estimated


@frozen
class Specification:
    catch: Array  # as reported
    catch_sd: Array  # by year; 0 where it is exact
    under_reported: bool
    observations: Observations
    catchabilities: Catchabilities
    added_sds: int
    unknowns: tuple[Unknown, ...]
    fixed: Mapping[int, float]  # by row, not as logarithms, since an sd may be 0
    constraints: tuple[Constraint, ...]
    production_limit: float
    held_years: int  # the first ones, whose process sd is HELD_SD
    sd_by_biomass: bool
    depletion_bounds: tuple[float, float]
    states: int  # of B/K: one for each year, and one more if anything bears on the year after the data

    @property
    def scalars(self) -> int:
        return len(SCALARS) + self.added_sds

    @property
    def sd_rows(self) -> slice:
        return slice(len(SCALARS), self.scalars)

    @property
    def depletion_rows(self) -> slice:
        return slice(self.scalars, self.scalars + self.states)

    @property
    def error_rows(self) -> slice:
        """Of ln(catch / reported). There are none if every catch is exact."""
        first = self.scalars + self.states
        return slice(first, first + len(self.catch) * bool(self.catch_sd.any()))

    @property
    def rows(self) -> int:
        return self.error_rows.stop


def rounded(values: Array | float) -> Array:
    """To 32 bits. A sampler magnifies the last digit, so this is what gives the same draws in any units."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(fraction, 32)), exponent - 32)
