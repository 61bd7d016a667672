"""The ages of a model, and what is known for each year and age: catch, mortality, weights and maturity.

Throughout the age models an array runs over (years, ages, members), so that one year is one block of memory.
"""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.assessment import AgeTable, Assessment
from aspyc.core.errors import Fault, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.models.age.keys import AgeData, AgeSettings, ByAge

CATCH = "data.catch_at_age"
# Keeps total mortality above 0, where the catch equation is 0/0.
LEAST_MORTALITY = 1e-10
HIGHEST = {"natural_mortality": 10.0, "maturity": 1.0, "f_before_spawning": 1.0, "m_before_spawning": 1.0}


@frozen
class Ages:
    all: IntArray
    plus: bool

    def __len__(self) -> int:
        return len(self.all)

    @property
    def true(self) -> int:
        """How many come before the plus group."""
        return len(self.all) - self.plus

    def label(self, age: int) -> str:
        return f"{age}+" if self.plus and age == self.all[-1] else str(age)

    def labels(self) -> list[str]:
        return [self.label(age) for age in self.all.tolist()]

    def named(self, part: slice) -> str:
        first, last = self.all[part][[0, -1]].tolist()
        return f"age {self.label(first)}" if first == last else f"ages {first}-{self.label(last)}"

    def part(self, span: tuple[int, int], key: str, count: int | None = None, why: str = "") -> slice:
        """The positions of a range of ages, which must be among the first `count`."""
        first, last = int(self.all[0]), int(self.all[:count][-1])
        if span[0] < first or span[1] > last:
            raise refuse(f"must be within ages {first}-{last}{why}, not {span[0]}-{span[1]}", key)
        return slice(span[0] - first, span[1] - first + 1)

    def each(self, given: ByAge, key: str) -> Array:
        """A number for each age, from one number or a list."""
        if isinstance(given, tuple) and len(given) != len(self):
            raise refuse(f"has {len(given)} numbers, and {self.named(slice(None))} need {len(self)}", key)
        return np.ones(len(self)) * np.array(given, dtype=float)


@frozen
class Biology:
    """Each is (years + 1, ages, 1). The year after the data is as the last one, unless its table says otherwise."""

    natural_mortality: Array
    stock_weight: Array
    catch_weight: Array
    maturity: Array
    f_before_spawning: Array
    m_before_spawning: Array

    def at(self, years: int | slice) -> "Biology":
        return Biology(*(getattr(self, entry.name)[years] for entry in fields(self)))

    def spawning_worth(self, f: Array) -> Array:
        """The spawning biomass that a fish on 1 January will be at the time of spawning."""
        worth = self.stock_weight * self.maturity * np.exp(-self.m_before_spawning * self.natural_mortality)
        return worth * np.exp(-self.f_before_spawning * f) if self.f_before_spawning.any() else worth

    def spawners(self, numbers: Array, f: Array) -> Array:
        return (numbers * self.spawning_worth(f)).sum(axis=-2)

    def caught(self, numbers: Array, f: Array) -> Array:
        """Baranov's catch equation, in numbers."""
        z = f + self.natural_mortality
        return -numbers * f / z * np.expm1(-z)

    def landed(self, numbers: Array, f: Array) -> Array:
        return (self.caught(numbers, f) * self.catch_weight).sum(axis=-2)


def read_ages(assessment: Assessment) -> Ages:
    settings, model, tables = assessment.control.data, assessment.control.model, assessment.data.at_age
    assert isinstance(settings, AgeData) and isinstance(model, AgeSettings)
    catch = tables.get(CATCH)
    stock_tables = [table for key, table in tables.items() if key.startswith("data.")]
    lists = [given for entry in fields(Biology) if isinstance(given := getattr(settings, entry.name), tuple)]
    if settings.ages:
        first, last = settings.ages
        if catch is not None and not catch.ages[0] <= first <= last <= catch.ages[-1]:
            raise refuse(f"must be within the catch's ages, {catch.ages[0]}-{catch.ages[-1]}", "data.ages")
    elif stock_tables:
        first, last = (catch or stock_tables[0]).ages[[0, -1]].tolist()
    elif lists:
        first, last = 1, len(lists[0])
    else:
        raise refuse("is needed, as [first, last], since no table or list shows the ages", "data.ages")
    if first == last:
        raise refuse("an age model needs two ages or more, such as one age and a plus group", "data.ages")
    return Ages(np.arange(first, last + 1), model.plus_group)


def cells_of(table: AgeTable, years: IntArray, ages: IntArray) -> Array:
    """The table over other years and ages, NaN where it has none."""
    values = np.full((len(years), len(ages)), np.nan)
    found = np.ix_(np.isin(years, table.years), np.isin(ages, table.ages))
    values[found] = table.values[np.ix_(np.isin(table.years, years), np.isin(table.ages, ages))]
    return values


def counts_of(table: AgeTable, years: IntArray, ages: Ages) -> Array:
    """Numbers of fish at the model's ages, with any older ones in the plus group. A negative number is missing."""
    last = max(ages.all[-1], table.ages[-1]) if ages.plus else ages.all[-1]
    values = cells_of(table, years, np.arange(ages.all[0], last + 1))
    values = np.where(values < 0, np.nan, values)
    return np.column_stack([values[:, : len(ages) - 1], values[:, len(ages) - 1 :].sum(axis=1)])


def cell_faults(wrong: BoolArray, years: IntArray, ages: IntArray, file: str, cause: str) -> Iterator[Fault]:
    """A fault for each wrong cell, or one for a whole year or age of them."""
    whole_years = wrong.all(axis=1) & (len(ages) > 1)
    whole_ages = wrong.all(axis=0) & ~whole_years.all()
    yield from (Fault(cause, f"age {age}, every year", file) for age in ages[whole_ages])
    for row, year in enumerate(years.tolist()):
        if year in years[whole_years]:
            yield Fault(cause, f"year {year}, every age", file)
        else:
            yield from (Fault(cause, f"year {year}, age {age}", file) for age in ages[wrong[row] & ~whole_ages])


def read_biology(assessment: Assessment, ages: Ages) -> Biology:
    settings, found, faults = assessment.control.data, {}, list[Fault]()
    years = np.arange(assessment.data.years[0], assessment.data.years[-1] + 2)
    for entry in fields(Biology):
        name, key, given = entry.name, f"data.{entry.name}", getattr(settings, entry.name)
        if isinstance(given, str):
            table = assessment.data.at_age[key]
            found[name] = _pooled(table, assessment.data.at_age.get(CATCH), years, ages)
            faults += _faults(found[name], name, years, ages.all, table.file)
        elif given is not None:
            found[name] = np.tile(ages.each(given, key), (len(years), 1))
    refuse_any(faults)
    ones = np.ones((len(years), len(ages)))
    weight = found.get("stock_weight", found.get("catch_weight", ones))
    whole = {"stock_weight": weight, "catch_weight": weight, "maturity": ones}
    whole |= {"f_before_spawning": 0 * ones, "m_before_spawning": 0 * ones} | found
    whole["natural_mortality"] = np.maximum(whole["natural_mortality"], LEAST_MORTALITY)
    if len(barren := years[(whole["stock_weight"] * whole["maturity"]).sum(axis=1) == 0]):
        raise refuse(f"no age has both weight and maturity in {barren[0]}, so none spawns", "data.maturity")
    if len(weightless := years[whole["catch_weight"].sum(axis=1) == 0]):
        raise refuse(f"is 0 at every age in {weightless[0]}", "data.catch_weight")
    return Biology(**{name: values[:, :, None] for name, values in whole.items()})


def _pooled(table: AgeTable, catch: AgeTable | None, years: IntArray, ages: Ages) -> Array:
    """Where older ages of the catch join the plus group, its value is their mean, weighted by the catch."""
    pooled = catch is not None and ages.plus and min(catch.ages[-1], table.ages[-1]) > ages.all[-1]
    last = catch.ages[-1] if catch is not None and pooled else ages.all[-1]
    values = cells_of(table, years, np.arange(ages.all[0], last + 1))
    values[-1] = np.where(np.isnan(values[-1]), values[-2], values[-1])
    if catch is not None and pooled:
        shares = np.fmax(cells_of(catch, years, np.arange(ages.all[-1], last + 1)), 0)
        shares[-1] = shares[-2]
        shares[~shares.any(axis=1), 0] = 1
        weighted = np.where(shares > 0, values[:, len(ages) - 1 :] * shares, 0)
        values[:, len(ages) - 1] = weighted.sum(axis=1) / shares.sum(axis=1)
    return values[:, : len(ages)]


def _faults(values: Array, name: str, years: IntArray, ages: IntArray, file: str) -> Iterator[Fault]:
    highest = HIGHEST.get(name, np.inf)
    yield from cell_faults(np.isnan(values[:-1]), years[:-1], ages, file, f"data.{name} is needed here, and is missing")
    wrong = (values < 0) | (values > highest * (1 + 1e-12))
    wrong[-1] &= values[-1] != values[-2]
    allowed = f"from 0 to {highest:g}" if name in HIGHEST else "0 or more"
    yield from cell_faults(wrong, years, ages, file, f"data.{name} must be {allowed}")
