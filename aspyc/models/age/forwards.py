"""Forward projection with separable F and a plus group (Stefansson, sections 7.4 to 7.9)."""

from collections.abc import Callable

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.age.biology import Ages, Biology


def project(
    ages: Ages,
    biology: Biology,
    first: Array,
    f: Array,
    recruits: Array,
    curve: Callable[[Array], Array] | None,
    earlier: Array | None,
) -> Array:
    """Numbers for each year of `f`, from the `first` year's.

    `recruits` has a row for each year. With a `curve` they are multiples of what it makes of their parents, who
    before the first year are the `earlier` spawning biomass or else the first year's.
    """
    survival = np.exp(-f - biology.natural_mortality)
    numbers = np.zeros(survival.shape)
    numbers[0] = first
    worth, lag = biology.spawning_worth(f), int(ages.all[0])
    for year in range(1, len(f)):
        np.multiply(numbers[year - 1, :-1], survival[year - 1, :-1], out=numbers[year, 1:])
        if ages.plus:
            numbers[year, -1] += numbers[year - 1, -1] * survival[year - 1, -1]
        if curve is None:
            numbers[year, 0] = recruits[year]
        elif year < lag and earlier is not None:
            numbers[year, 0] = recruits[year] * curve(earlier)
        else:
            born = max(year - lag, 0)
            numbers[year, 0] = recruits[year] * curve((numbers[born] * worth[born]).sum(axis=0))
    return numbers
