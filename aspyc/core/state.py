"""What a model is fitted to, and what it says of the stock."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import TypeVar

import numpy as np

from aspyc.core.arrays import Array, IntArray, Times
from aspyc.core.frozen import frozen
from aspyc.core.steps import Steps

Item = TypeVar("Item")


@frozen
class Target:
    """One fitted series, or one age of it. A fishery with only catch is a target with nothing observed."""

    name: str
    quantity: str  # catch | index | biomass | effort
    years: IntArray
    observed: Array  # NaN where missing
    series: int  # its place in control.series, from 0; -1 if it belongs to none
    weight: float = 1.0
    annual_weight: Array | None = None
    scale: str | None = None  # a parameter that only multiplies the prediction: the fit applies it, the model does not
    factor: Array | None = None  # multiplies each residual, after the scale is found
    effort: Array | None = None  # the fishery's effort, given or as catch/index
    catch: Array | None = None  # the fishery's catch
    age: int | None = None
    area: str | None = None  # if it follows only that part of the stock
    times: Array | None = None  # of each row, for a model that dates rows within the year, and may have several in one
    steps: Steps | None = None  # its rows, where they are not years. `years` and `times` then say when each starts.

    @property
    def places(self) -> IntArray:
        """Numbers that rise by one from a year to the next, or from a step to the next."""
        return self.years if self.steps is None else np.arange(len(self.steps))

    def per_year(self, amounts: Array) -> Array:
        """From each row's catch or effort."""
        return amounts if self.steps is None else amounts / self.steps.lengths

    @property
    def dates(self) -> Times:
        return self.years if self.times is None else self.times

    def as_index(self, values: Array) -> Array | None:
        """Observed or fitted values in proportion to abundance, NaN unless positive. None if they cannot be put so."""
        if self.quantity == "catch" and self.effort is not None:
            values = values / np.where(self.effort > 0, self.effort, np.nan)
        elif self.quantity == "effort" and self.catch is not None:
            values = self.catch / values
        elif self.quantity not in ("index", "biomass"):
            return None
        return np.where(values > 0, values, np.nan)


@frozen
class State:
    """All that a model says of the stock. Each array has a row for each member of a batch.

    `estimates` go by the names of the results file. `series` has, for each target, any of q and effort_msy.
    `series_paths` has, for each target, yearly quantities: a fishery's f and catch, a changing q.
    `trajectory` runs along the model's `times`; biomass and b_over_bmsy have one more value than f, f_over_fmsy,
    mean_biomass, catch and production. `at_age` has numbers and f as (members, years, ages).
    """

    estimates: Mapping[str, Array]
    series: Sequence[Mapping[str, Array]]
    trajectory: Mapping[str, Array] = field(default_factory=dict)
    series_paths: Sequence[Mapping[str, Array]] = ()
    at_age: Mapping[str, Array] = field(default_factory=dict)

    def take(self, members: IntArray) -> "State":
        def rows_of(batch: Mapping[str, Array]) -> dict[str, Array]:
            return {name: array[members if len(array) > 1 else 0 * members] for name, array in batch.items()}

        series, paths = ([rows_of(entry) for entry in each] for each in (self.series, self.series_paths))
        return State(rows_of(self.estimates), series, rows_of(self.trajectory), paths, rows_of(self.at_age))

    def quantities(self) -> dict[str, Array]:
        """The estimates, then each target's as q_1, effort_msy_1 and so on."""
        return with_series(self.estimates, self.series)


def with_series(estimates: Mapping[str, Item], series: Sequence[Mapping[str, Item]]) -> dict[str, Item]:
    numbered = {f"{name}_{number}": item for number, own in enumerate(series, start=1) for name, item in own.items()}
    return {**estimates, **numbered}


def first_values(batch: Mapping[str, Array]) -> dict[str, float]:
    """The numbers of a batch of one."""
    return {name: float(values[0]) for name, values in batch.items()}


def first_paths(batch: Mapping[str, Array]) -> dict[str, Array]:
    """The paths of a batch of one."""
    return {name: paths[0] for name, paths in batch.items()}
