"""The series of a production model, checked by ASPIC's rules on zeros and missing values."""

from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.control.fitting import SeriesSettings
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment, Dataset
from aspyc.core.errors import Fault, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import Target
from aspyc.core.steps import Steps

# Where a file's times are all whole years, "file" means 1 January.
FRACTIONS = {"start": 0.0, "end": 1.0, "file": 0.0}


@frozen
class Series:
    """Arrays run over the dataset's years, NaN where missing."""

    position: int
    settings: SeriesSettings
    data: Dataset
    catch: Array | None
    effort: Array | None  # given, or catch/index
    index: Array  # given, or catch/effort, or an absolute biomass; all missing for a fishery with only catch
    when: Array | None  # the fraction of each year at which the index applies; None for the year's mean
    annual_weight: Array
    # The rest is for steps other than a year. Arrays then run over the steps, and `when` is a fraction of one.
    steps: Steps | None = None
    is_of_year: bool = False  # the index is a whole year's mean, and stands in the year's first step
    shares: Array | None = None  # of each year in its step's index, which is their mean. `when` then stays yearly.

    @property
    def place(self) -> str:
        return f"series[{self.position + 1}]"

    @property
    def q_name(self) -> str | None:
        """The name of its catchability, if it has one to find."""
        relative = self.settings.biomass is None and not np.isnan(self.index).all()
        return f"q_{self.position + 1}" if relative or self.settings.q.fixed is not None else None

    def q_parameter(self, biomass: float) -> Parameter:
        """Its catchability, for a stock of very roughly this biomass."""
        seen = self.index[~np.isnan(self.index)]
        q = float(np.exp(np.log(seen).mean())) / biomass if len(seen) else 1.0
        label = f"Catchability of {self.settings.name}"
        declared = Parameter(self.q_name or "", label, (q * 1e-9, q * 1e9), (q / 5, q * 5), place=f"{self.place}.q")
        return self.settings.q.applied_to(declared)

    def catchability(self, values: Values) -> dict[str, Array]:
        """As its estimates: 1 for an absolute biomass, and nothing for a catch alone."""
        if self.q_name is not None:
            return {"q": values[self.q_name]}
        return {} if self.settings.biomass is None else {"q": np.ones(len(values))}

    def index_target(self) -> Target:
        return self._target("index" if self.settings.biomass is None else "biomass", self.index, self.q_name)

    def catch_target(self) -> Target:
        """A year without fishing says nothing, so it counts as missing."""
        assert self.catch is not None
        return self._target("catch", np.where(self.catch > 0, self.catch, np.nan), None)

    def _target(self, quantity: str, observed: Array, scale: str | None) -> Target:
        return Target(
            name=self.settings.name or self.place,
            quantity=quantity,
            years=self.data.years,
            observed=observed,
            series=self.position,
            weight=self.settings.weight,
            annual_weight=self.annual_weight,
            scale=scale,
            effort=self.effort,
            catch=self.catch,
            times=None if self.steps is None else self.steps.starts,
            steps=self.steps,
        )


def checked_series(assessment: Assessment) -> list[Series]:
    data, listed = assessment.data, assessment.control.series
    refuse_any(fault for position in range(len(listed)) for fault in _faults(data, listed, position))
    return [_series(data, settings, position) for position, settings in enumerate(listed)]


def read_series(assessment: Assessment, *, needs_index: bool = True) -> list[Series]:
    series = checked_series(assessment)
    if not any(np.nansum(entry.catch) > 0 for entry in series if entry.catch is not None):
        raise refuse("there is no catch in any year, and a production model learns from what is removed", "series")
    if needs_index and all(np.isnan(entry.index).all() for entry in series):
        raise refuse("there is no effort, index or biomass in the years of the catch, so nothing to fit", "series")
    return series


def shares_of_peak(catch: Array) -> Array:
    """The catch of each three years in a row, over that of the largest three."""
    sums = np.convolve(catch, np.ones(min(3, len(catch))), "valid")
    return sums / float(sums.max())


def total_catch(series: Sequence[Series]) -> Array:
    """For a model driven by catch, which needs every one."""
    cause = "the catch is missing, and this model needs every catch: give it, or 0 for a year without fishing"
    fisheries = [(entry, entry.catch) for entry in series if entry.catch is not None]
    refuse_any(
        fault for entry, catch in fisheries for fault in cells(entry.data, entry.settings.catch, np.isnan(catch), cause)
    )
    return np.sum([catch for _, catch in fisheries], axis=0)


def largest_survey(series: Sequence[Series]) -> float | None:
    """The largest absolute biomass that the data imply, if they imply any."""
    seen = [
        float(np.nanmax(entry.index)) / (entry.settings.q.fixed or 1)
        for entry in series
        if (entry.settings.biomass or entry.settings.q.fixed) and not np.isnan(entry.index).all()
    ]
    return max(seen, default=None)


def cells(data: Dataset, name: str | None, wrong: BoolArray, cause: str) -> Iterator[Fault]:
    """A fault for each wrong cell of a column."""
    if name is not None:
        yield from (data.fault(name, position, cause) for position in np.flatnonzero(wrong).tolist())


def column_of(data: Dataset, name: str) -> Array:
    """A negative number is missing."""
    return np.where(data.columns[name].values >= 0, data.columns[name].values, np.nan)


def _values(data: Dataset, name: str | None) -> Array | None:
    return None if name is None else column_of(data, name)


def inverse_variance(cv: Array | float) -> Array:
    """The weight of a logarithm whose number has this CV (Stefansson, section 8.1)."""
    return 1 / np.log1p(np.square(cv))


def annual_weights(data: Dataset, settings: SeriesSettings) -> Array:
    """0 where there is none. A single CV for all the years is no column, and is left to the model."""
    if isinstance(settings.cv, str):
        cv = column_of(data, settings.cv)
        return np.nan_to_num(inverse_variance(np.where(cv > 0, cv, np.nan)))
    weights = _values(data, settings.annual_weight)
    return np.ones(len(data.years)) if weights is None else np.nan_to_num(weights)


def _index(data: Dataset, settings: SeriesSettings) -> Array:
    catch, effort = _values(data, settings.catch), _values(data, settings.effort)
    if catch is not None and effort is not None:
        return catch / np.where(effort > 0, effort, np.nan)
    given = _values(data, settings.index or settings.biomass)
    return np.full(len(data.years), np.nan) if given is None else given


def _series(data: Dataset, settings: SeriesSettings, position: int) -> Series:
    catch, effort, index = _values(data, settings.catch), _values(data, settings.effort), _index(data, settings)
    if catch is not None and effort is None and settings.index is not None:
        effort = catch / index
    if catch is not None and effort is not None:
        catch, effort = np.where(effort == 0, 0, catch), np.where(catch == 0, 0, effort)
    when, weights = time_of_year(data, settings), annual_weights(data, settings)
    return Series(position, settings, data, catch, effort, index, when, weights)


def time_of_year(data: Dataset, settings: SeriesSettings) -> Array | None:
    """The fraction of each year at which a series' index applies; None for the year's mean."""
    timing, survey = settings.timing, settings.index or settings.biomass
    if timing in (None, "file") and survey is not None and (times := data.columns[survey].times) is not None:
        return np.where(np.isnan(times), np.nanmedian(times), times)
    if timing is None or timing == "mean":
        return None
    return np.full(len(data.years), FRACTIONS[timing] if isinstance(timing, str) else timing)


def _faults(data: Dataset, listed: Sequence[SeriesSettings], position: int) -> Iterator[Fault]:
    settings, place = listed[position], f"series[{position + 1}]"
    catch, effort = _values(data, settings.catch), _values(data, settings.effort)
    yield from repeated_catch(listed, position)
    if catch is None and effort is not None:
        yield Fault("needs the catch that it took: add catch to this series", f"{place}.effort")
    if catch is not None and effort is not None:
        yield from zero_faults(data, settings, catch, effort)
    yield from index_faults(data, settings, _index(data, settings))


def repeated_catch(listed: Sequence[SeriesSettings], position: int) -> Iterator[Fault]:
    if (name := listed[position].catch) is not None and any(earlier.catch == name for earlier in listed[:position]):
        cause = f"column '{name}' is already another series' catch, and would count twice"
        yield Fault(cause, f"series[{position + 1}].catch")


def zero_faults(data: Dataset, settings: SeriesSettings, catch: Array, effort: Array) -> Iterator[Fault]:
    yield from cells(data, settings.effort, (effort == 0) & (catch > 0), "the effort is 0 but the catch is not")
    yield from cells(data, settings.catch, (catch == 0) & (effort > 0), "the catch is 0 but the effort is not")


def index_faults(data: Dataset, settings: SeriesSettings, index: Array) -> Iterator[Fault]:
    """Of its values, and of their weights."""
    yield from cells(data, settings.index or settings.biomass, index == 0, "0 cannot be fitted: mark it as missing")
    if (weight := _values(data, settings.annual_weight)) is not None:
        yield from cells(data, settings.annual_weight, np.isnan(weight) & (index > 0), "an observation has no weight")
    if isinstance(cv := settings.cv, str):
        yield from cells(data, cv, ~(column_of(data, cv) > 0) & (index > 0), "an observation needs a CV above 0")
