"""What was observed, and when: a record for each of the model's targets."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.assessment import Assessment, Column, Dataset
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.state import Target
from aspyc.core.wording import listed
from aspyc.models.fisheries import cells, repeated_catch, time_of_year
from aspyc.models.state_space.grid import Grid
from aspyc.models.state_space.keys import StateSpaceSeries

QUARTERS = 4
FEWEST = 4  # catches, and other observations
MOST_LISTED = 8


@frozen
class Record:
    """Arrays run over its rows."""

    name: str
    quantity: str  # catch | effort | index | biomass
    series: int  # its place in control.series
    years: IntArray
    starts: Array
    length: float  # of the time that each row covers; 0 for an instant
    observed: Array  # positive, or NaN
    sd_factor: Array
    robust: bool
    catch: Array | None = None  # that an effort took
    dropped: tuple[float, ...] = ()  # the starts of values that were given, and cannot be used

    @property
    def seen(self) -> BoolArray:
        return ~np.isnan(self.observed)

    @property
    def is_index(self) -> bool:
        return self.quantity in ("index", "biomass")

    def keeping(self, kept: BoolArray | bool) -> "Record":
        """With its other values missing."""
        return replace(self, observed=np.where(kept, self.observed, np.nan))

    def within(self, grid: Grid) -> "Record":
        """Only the rows that the grid has a prediction for."""
        rows = grid.holds(self.starts, self.length) & (self.seen | (self.years < grid.end_year))
        arrays = {name: getattr(self, name)[rows] for name in ("years", "starts", "observed", "sd_factor")}
        return replace(self, **arrays, catch=None if self.catch is None else self.catch[rows])

    def target(self) -> Target:
        times = None if self.length == 1 and (self.starts == self.years).all() else self.starts
        return Target(self.name, self.quantity, self.years, self.observed, self.series, catch=self.catch, times=times)


def read_records(assessment: Assessment) -> list[Record]:
    """A record for each series, so that they share their numbers, and then the total catch unless it is one of them."""
    data = assessment.data
    series = [entry for entry in assessment.control.series if isinstance(entry, StateSpaceSeries)]
    refuse_any(_faults(data, series))
    fleets = [position for position, entry in enumerate(series) if entry.catch]
    total = _total([_catch(data, series[position], position) for position in fleets])
    records = []
    for position, entry in enumerate(series):
        if entry.index or entry.biomass:
            records.append(_index(data, entry, position))
        elif entry.effort:
            records.append(_effort(data, entry, position, total, alone=len(fleets) == 1))
        else:
            records.append(total if len(fleets) == 1 else _catch(data, entry, position).keeping(False))
    return records if any(record is total for record in records) else [*records, total]


def check_enough(records: Sequence[Record]) -> None:
    catches = sum(int(record.seen.sum()) for record in records if record.quantity == "catch")
    others = sum(int(record.seen.sum()) for record in records if record.quantity != "catch")
    if catches < FEWEST:
        raise refuse(f"there are {catches} catches above 0: this model needs {FEWEST}", "series")
    if others < FEWEST:
        raise refuse(f"there are {others} values of an index or of effort: this model needs {FEWEST}", "series")


def grid_for(records: Sequence[Record]) -> Grid:
    starts = [record.starts[record.seen] for record in records]
    lengths = np.repeat([record.length for record in records], list(map(len, starts)))
    return Grid.covering(np.concatenate(starts), lengths)


def total_catch(records: Sequence[Record]) -> Record:
    return next(record for record in records if record.quantity == "catch" and record.seen.any())


def yearly_catch(catch: Record, grid: Grid) -> Array:
    """NaN for a year with any of it missing, and for fishing years, which are not the trajectory's."""
    if (catch.starts % catch.length).any():
        return np.full(len(grid.years), np.nan)
    rows = np.bincount(catch.years - grid.first_year, minlength=len(grid.years))
    totals = np.bincount(catch.years - grid.first_year, catch.observed, len(grid.years))
    return np.where(rows * catch.length == 1, totals, np.nan)


def gap_notices(records: Sequence[Record]) -> Iterator[Notice]:
    catch = total_catch(records)
    first, last = catch.starts[catch.seen][[0, -1]]
    if gaps := {*catch.dropped, *(start for start in catch.starts[~catch.seen].tolist() if first < start < last)}:
        closed = " If the fishery was closed, give a small catch in place of 0." if catch.dropped else ""
        yield Notice(
            "catch_unobserved",
            f"The catch of {_dates(gaps)} is {'0 or ' if catch.dropped else ''}not all known, and is treated as "
            f"unobserved: fishing is assumed to continue, and the model estimates what was caught.{closed}",
        )
    for record in records:
        if record.quantity != "catch" and record.dropped:
            message = f"'{record.name}' is 0 in {_dates(record.dropped)}, which has no logarithm, and is left out."
            yield Notice("zero_left_out", message)


def _dates(times: Collection[float]) -> str:
    return listed([f"{time:.6g}" for time in sorted(times)], MOST_LISTED)


def _record(data: Dataset, settings: StateSpaceSeries, position: int, quantity: str, name: str) -> Record:
    """Of amounts over each row's time. A series' keys on errors are for its catch only if it has nothing else."""
    column = data.columns[name]
    years, length = np.repeat(data.years, column.per_year), 1 / column.per_year
    fractions = np.arange(len(years)) % column.per_year * length if column.times is None else column.times
    observed = np.where(column.values > 0, column.values, np.nan)
    record = Record(name, quantity, position, years, years + fractions, length, observed, np.ones(len(years)), False)
    if quantity == "catch" and settings.measure:
        return record
    factor, zeros = _sd_factor(data, settings, column), tuple(record.starts[column.values == 0].tolist())
    return replace(record, name=settings.name or name, sd_factor=factor, robust=settings.robust, dropped=zeros)


def _sd_factor(data: Dataset, settings: StateSpaceSeries, column: Column) -> Array:
    if (name := settings.sd_factor or settings.cv) is None:
        return np.ones(len(column.values))
    given, seen = data.columns[name].values, column.values > 0
    if len(given) != len(seen):
        raise refuse(f"column '{name}' does not have a row for each observation of '{settings.name}'", "series")
    cause = f"an observation needs {'a CV' if settings.cv else 'an sd_factor'} above 0"
    refuse_any(cells(data, name, seen & ~(given > 0), cause))
    factor = np.where(seen, given, 1.0)
    if settings.cv and seen.any():
        # The series' own sd is still estimated, so CVs only say which years are the worse.
        factor = np.sqrt(np.log1p(factor**2))
        factor /= factor[seen].mean()
    return factor


def _catch(data: Dataset, settings: StateSpaceSeries, position: int) -> Record:
    """Zeros are kept, for the sum over fleets."""
    assert settings.catch is not None
    values = data.columns[settings.catch].values
    return replace(_record(data, settings, position, "catch", settings.catch), observed=values)


def _total(fleets: Sequence[Record]) -> Record:
    first, *others = fleets
    if any(not np.array_equal(fleet.starts, first.starts) for fleet in others):
        raise refuse(
            "the fleets' catches are added up, so all must be yearly or all quarterly, from the same dates", "series"
        )
    catches = np.array([fleet.observed for fleet in fleets])
    total = np.where(catches.sum(axis=0) > 0, catches.sum(axis=0), np.nan)
    factor = np.nan_to_num((catches * [fleet.sd_factor for fleet in fleets]).sum(axis=0) / total, nan=1.0)
    dropped = first.starts[np.isnan(total) & ~np.isnan(catches).all(axis=0)]
    first = replace(first, dropped=tuple(dropped.tolist()))
    robust = any(fleet.robust for fleet in fleets)
    return replace(first, name="Total catch" if others else first.name, observed=total, sd_factor=factor, robust=robust)


def _effort(data: Dataset, settings: StateSpaceSeries, position: int, total: Record, *, alone: bool) -> Record:
    """The model has one F, so the effort of one fleet among several counts through its catch rate."""
    assert settings.effort is not None
    record = _record(data, settings, position, "effort", settings.effort)
    if alone:
        return replace(record, catch=total.observed if np.array_equal(record.starts, total.starts) else None)
    catch = _catch(data, settings, position)
    if not np.array_equal(record.starts, catch.starts):
        raise refuse("must have the same rows as its fleet's catch", f"series[{position + 1}].effort")
    return replace(
        record, quantity="index", observed=np.where(catch.observed > 0, catch.observed, np.nan) / record.observed
    )


def _index(data: Dataset, settings: StateSpaceSeries, position: int) -> Record:
    name = settings.index or settings.biomass
    assert name is not None
    record = _record(data, settings, position, "index" if settings.index else "biomass", name)
    if data.columns[name].per_year > 1:
        return replace(record, length=0.0)
    if (when := time_of_year(data, settings)) is None:
        return replace(record, starts=record.years.astype(float))
    return replace(record, starts=record.years + when, length=0.0)


def _faults(data: Dataset, series: Sequence[StateSpaceSeries]) -> Iterator[Fault]:
    catches = [entry.catch for entry in series if entry.catch]
    if not catches:
        yield Fault("there is no catch, and a production model learns from what is removed", "series")
    if not any(entry.measure for entry in series):
        yield Fault('there is no index or effort. For a catch alone, use model.kind = "bayesian"', "series")
    for position, entry in enumerate(series):
        place = f"series[{position + 1}]"
        yield from repeated_catch(series, position)
        if entry.effort and len(catches) > 1 and not entry.catch:
            yield Fault("needs the catch that it took, since there are several fleets", f"{place}.effort")
        elif entry.effort and len(catches) == 1 and any(earlier.effort for earlier in series[:position]):
            yield Fault("is a second effort for one catch: give its catch rate as an index instead", f"{place}.effort")
        for key in ("catch", "effort"):
            if (name := getattr(entry, key)) and data.columns[name].per_year not in (1, QUARTERS):
                yield Fault(
                    "must be given by year or by quarter: add up its rows, as data.sum does for whole years",
                    f"{place}.{key}",
                )
        several = (name := entry.index or entry.biomass) and data.columns[name].per_year > 1
        if several and entry.timing not in (None, "file"):
            yield Fault('must be "file", since the index has several rows a year', f"{place}.timing")
