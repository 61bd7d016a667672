"""Any model's data as a rule or a simple assessment takes them: yearly indices of biomass, and one total catch."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.frozen import frozen
from aspyc.core.state import Target
from aspyc.models.fisheries import column_of, time_of_year
from aspyc.models.forward import Stock


@frozen
class Abundance:
    """Arrays run over the model's years."""

    name: str
    series: int  # its place in control.series, from 0
    observed: Array  # NaN where missing
    when: float | None  # the fraction of the year at which it applies; None for the year's mean
    weight: float
    annual_weight: Array


@frozen
class Survey:
    """What an index measures of a batch of stocks, in any units so long as they do not change."""

    past: Array  # (members, years)
    seen: Callable[[Stock, Array, Stock], Array]  # from the stocks, the year's F, and the stocks a year later


def yearly_mean(values: Array, dated: IntArray, years: IntArray) -> Array:
    """Of the values that each year has; NaN if it has none."""
    within = (dated == years[:, None]) & np.isfinite(values)
    return np.where(within, values, 0).sum(axis=1) / np.where(within.any(axis=1), within.sum(axis=1), np.nan)


def abundance_of(assessment: Assessment, targets: Sequence[Target], years: IntArray) -> Iterator[Abundance]:
    for target in targets:
        if (index := target.as_index(target.observed)) is None:
            continue
        observed = np.exp(yearly_mean(np.log(index), target.years, years))
        if np.isnan(observed).all():
            continue
        times = time_of_year(assessment.data, assessment.control.series[target.series])
        when = float(np.nanmean(times)) if times is not None and target.quantity in ("index", "biomass") else None
        weights = np.ones(len(index)) if target.annual_weight is None else target.annual_weight
        annual = np.nan_to_num(yearly_mean(weights, target.years, years))
        yield Abundance(target.name, target.series, observed, when, target.weight, annual)


def interpolated(start: Array, end: Array, when: float | None) -> Array:
    return start + (end - start) * (0.5 if when is None else when)


def recorded_catch(assessment: Assessment, years: IntArray) -> Array:
    """The sum of the series' catches. NaN in a year for which any is missing, or if no series has a catch."""
    data = assessment.data
    columns = [column_of(data, series.catch) for series in assessment.control.series if series.catch]
    if not columns:
        return np.full(len(years), np.nan)
    yearly = [values.reshape(len(data.years), -1).sum(axis=1) for values in columns]
    return yearly_mean(np.sum(yearly, axis=0), data.years, years)
