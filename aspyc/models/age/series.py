"""The indices of an age model: each as a Target, with what it sees of the population."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.assessment import Assessment, Dataset
from aspyc.core.errors import Notice, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter
from aspyc.core.state import Target
from aspyc.models.age.biology import Ages, cell_faults, cells_of, counts_of
from aspyc.models.age.keys import NO_AGE, OF_AGES, AgeSeries
from aspyc.models.age.population import Population
from aspyc.models.fisheries import annual_weights, column_of, index_faults, time_of_year, zero_faults

# The units of an index say nothing of the stock's, and a power of N widens the gap.
Q_BOUNDS = (1e-80, 1e80)


@frozen
class Index:
    target: Target
    settings: AgeSeries
    measures: str  # one of keys.MEASURES, or "effort"
    ages: slice
    when: Array | None  # the fraction of each year, and of the year after; None for the year's mean

    @property
    def place(self) -> str:
        return f"series[{self.target.series + 1}]"

    def seen(self, population: Population) -> Array:
        """(members, years), before q."""
        if self.measures == "effort":
            total = population.mean_f
        elif self.measures in ("numbers", "recruits"):
            total = population.alive(self.when, self.ages).sum(axis=1)
        else:
            total = (population.alive(self.when, self.ages) * self._worth(population)[:, self.ages]).sum(axis=1)
        return total[: len(self.target.years)].T

    def _worth(self, population: Population) -> Array:
        """What one fish adds to an index of biomass."""
        biology = population.biology
        if self.measures == "exploitable":
            return biology.catch_weight * _selection(population)
        return biology.stock_weight * (biology.maturity if self.measures == "spawning" else 1)

    def scale(self) -> Parameter:
        """Catchability. Effort is F/q, so its scale is 1/q."""
        usual = (self.target.scale or "").startswith("usual")
        label, wish = f"{'U/N at a usual N in' if usual else 'Catchability of'} {self.target.name}", self.settings.q
        declared = Parameter(self.target.scale or "", label, Q_BOUNDS, (0.2, 5), place=f"{self.place}.q")
        if self.measures != "effort":
            return wish.applied_to(declared)
        wish.applied_to(declared)  # checks the values as the user gave them
        fixed, start, high, low = (1 / q if q else None for q in (wish.fixed, wish.start, wish.min, wish.max))
        inverse = replace(wish, fixed=fixed, start=start, min=low, max=high, grid=tuple(1 / q for q in wish.grid))
        return inverse.applied_to(replace(declared, label=f"Effort for a unit of F in {self.target.name}"))


def _selection(population: Population) -> Array:
    """F at age over mean F. A year without fishing takes the pattern of all the years."""
    fished, mean = population.mean_f[:, None] > 0, population.mean_f[:, None]
    usual = population.f.sum(axis=0) / mean.sum(axis=0)
    return np.where(fished, population.f / np.where(fished, mean, 1), usual)


def read_indices(assessment: Assessment, ages: Ages) -> tuple[list[Index], list[Notice]]:
    """The indices in the order of the series, and a warning for each lot of values that cannot be fitted."""
    data, indices, notices = assessment.data, list[Index](), list[Notice]()
    for position, settings in enumerate(assessment.control.series):
        assert isinstance(settings, AgeSeries)
        if settings.index_at_age is not None and data.at_age[f"series[{position + 1}].index_at_age"].ages[0] == NO_AGE:
            indices.append(_without_ages(data, settings, position, ages, notices))
        elif settings.index_at_age is not None:
            indices += _at_age(data, settings, position, ages, notices)
        elif settings.measure:
            indices.append(_yearly(data, settings, position, ages))
    return indices, notices


def with_scales(indices: Sequence[Index]) -> list[Index]:
    """With a scale named by the target's number, for each relative index that has observations."""
    named = []
    for number, index in enumerate(indices, start=1):
        relative = index.settings.biomass is None and not np.isnan(index.target.observed).all()
        scale = f"effort_per_f_{number}" if index.measures == "effort" else f"q_{number}"
        named.append(replace(index, target=replace(index.target, scale=scale if relative else None)))
    return named


def counted(target: Target) -> BoolArray:
    """Its observations in years that have weight."""
    return (target.observed > 0) & (True if target.annual_weight is None else target.annual_weight > 0)


def weighted_count(target: Target) -> int:
    return int(counted(target).sum())


def left_out(name: str, what: str) -> Notice:
    return Notice("data_left_out", f"Left out of the fit from '{name}': {what}.")


def zeros_left_out(name: str, values: Array, years: IntArray, ages: IntArray) -> list[Notice]:
    rows, columns = np.nonzero(values == 0)
    if not len(rows):
        return []
    some = "; ".join(f"{years[row]} age {ages[column]}" for row, column in zip(rows[:4], columns, strict=False))
    return [
        left_out(name, f"{len(rows)} of its cells, taken as missing for being 0 ({some}{' ...' * (len(rows) > 4)})")
    ]


def _in_use(settings: AgeSeries, years: IntArray) -> Array:
    """1 in the years that the series is to be used, and NaN in the others."""
    first, last = settings.years or (years[0], years[-1])
    return np.where((years >= first) & (years <= last), 1.0, np.nan)


def _at_age(data: Dataset, settings: AgeSeries, position: int, ages: Ages, notices: list[Notice]) -> Iterator[Index]:
    place = f"series[{position + 1}]"
    table, name = data.at_age[f"{place}.index_at_age"], settings.name or place
    years = np.arange(data.years[0], data.years[-1] + 2)
    if settings.measures is not None:
        raise refuse("goes only with a fleet that has no ages, and this is numbers at age", f"{place}.measures")
    first, last = max(table.ages[0], ages.all[0]), min(table.ages[-1], ages.all[-1])
    if first > last:
        raise refuse(f"has ages {table.ages[0]}-{table.ages[-1]}, and none of the model's", place, table.file)
    if settings.ages and not first <= settings.ages[0] <= settings.ages[1] <= last:
        raise refuse(f"must be within {first}-{last}, the ages that the index and the model share", f"{place}.ages")
    outside = table.ages[(table.ages < first) | ((table.ages > last) & (not ages.plus))]
    if len(outside) and not settings.ages:
        notices.append(left_out(name, f"age {', '.join(map(str, outside))}, which the model does not have"))
    part = ages.part(settings.ages or (int(first), int(last)), f"{place}.ages")
    used = ages.all[part]
    values = counts_of(table, years, ages)[:, part] * _in_use(settings, years)[:, None]
    notices += zeros_left_out(name, values, years, used)
    values[values == 0] = np.nan
    factors = np.ones_like(values)
    if given := data.at_age.get(f"{place}.residual_factor"):
        factors = cells_of(given, years, used)
        cause = f"{place}.residual_factor needs a number of 0 or more here, where the index has a value"
        refuse_any(cell_faults((values > 0) & ~(factors >= 0), years, used, given.file, cause))
    weights = np.ones(len(used))
    if settings.age_weights is not None and settings.age_weights != "estimated":
        weights = Ages(used, ages.plus and used[-1] == ages.all[-1]).each(settings.age_weights, f"{place}.age_weights")
    count = len(years) - bool(np.isnan(values[-1]).all())
    annual = _annual_weight(data, settings, np.nansum(values[:-1], axis=1))
    for column, age in enumerate(used.tolist()):
        target = Target(
            name=f"{name}, age {ages.label(age)}",
            quantity="index",
            years=years[:count],
            observed=values[:count, column],
            series=position,
            weight=settings.weight * float(weights[column]),
            annual_weight=np.append(annual, annual[-1])[:count],
            factor=np.nan_to_num(factors[:count, column], nan=1) if given else None,
            age=age,
        )
        yield Index(target, settings, "numbers", ages.part((age, age), place), _when(data, settings))


def _without_ages(data: Dataset, settings: AgeSeries, position: int, ages: Ages, notices: list[Notice]) -> Index:
    """A tuning fleet with one value a year. Its file does not say of what."""
    place = f"series[{position + 1}]"
    table, name = data.at_age[f"{place}.index_at_age"], settings.name or place
    if given := [key for key, value in vars(settings).items() if key in OF_AGES and value is not None]:
        raise refuse(f"does not apply to '{name}', a fleet without ages", f"{place}.{given[0]}")
    if settings.measures is None:
        message = (
            f"'{name}' has no ages, and is taken to be an index of spawning biomass. Say what it follows with measures "
            'in its [[series]]: "spawning", "exploitable" or "total".'
        )
        notices.append(Notice("assumed", message))
    years = np.arange(data.years[0], data.years[-1] + 2)
    values = cells_of(table, years, table.ages)[:, 0] * _in_use(settings, years)
    if zeros := ", ".join(map(str, years[values == 0])):
        notices.append(left_out(name, f"{zeros}, taken as missing for being 0"))
    values = np.where(values > 0, values, np.nan)
    count, annual = len(years) - bool(np.isnan(values[-1])), _annual_weight(data, settings, values[:-1])
    target = Target(
        name, "index", years[:count], values[:count], position, settings.weight, np.append(annual, annual[-1])[:count]
    )
    return Index(
        target, settings, settings.measures or "spawning", _ages_seen(settings, ages, place), _when(data, settings)
    )


def _yearly(data: Dataset, settings: AgeSeries, position: int, ages: Ages) -> Index:
    place = f"series[{position + 1}]"
    values = column_of(data, settings.measure or "") * _in_use(settings, data.years)
    measures = settings.measures or ("total" if settings.biomass else "exploitable")
    if settings.effort and settings.catch:
        catch = column_of(data, settings.catch)
        refuse_any(zero_faults(data, settings, catch, values))
        values = catch / np.where(values > 0, values, np.nan)
    elif settings.effort:
        measures, values = "effort", np.where(values > 0, values, np.nan)
    target = Target(
        name=settings.name or place,
        quantity="effort" if measures == "effort" else "biomass" if settings.biomass else "index",
        years=data.years,
        observed=values,
        series=position,
        weight=settings.weight,
        annual_weight=_annual_weight(data, settings, values),
    )
    return Index(target, settings, measures, _ages_seen(settings, ages, place), _when(data, settings))


def _annual_weight(data: Dataset, settings: AgeSeries, values: Array) -> Array:
    refuse_any(index_faults(data, settings, values))
    return annual_weights(data, settings)


def _ages_seen(settings: AgeSeries, ages: Ages, place: str) -> slice:
    if settings.ages:
        return ages.part(settings.ages, f"{place}.ages")
    return slice(0, 1 if settings.measures == "recruits" else len(ages))


def _when(data: Dataset, settings: AgeSeries) -> Array | None:
    """The year after the data has the usual time."""
    when = time_of_year(data, settings)
    return None if when is None else np.append(when, np.median(when))
