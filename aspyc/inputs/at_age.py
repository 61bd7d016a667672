"""Read the year-by-age tables that a control names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from aspyc.control import Control
from aspyc.control.keys import recorded_path
from aspyc.core import limits
from aspyc.core.arrays import IntArray
from aspyc.core.assessment import AgeTable, Assessment, Column, Dataset, Source
from aspyc.core.errors import Fault, InputError, Notice, blame, gathering, refuse, refuse_any, suggestion
from aspyc.inputs import lowestoft
from aspyc.inputs.age_sheet import read_age_sheet
from aspyc.inputs.audit.ages import beyond_the_catch_at_age, codes_at_age
from aspyc.inputs.tables.cells import quoted
from aspyc.inputs.tables.files import OLD_OFFICE_MARK, ZIP_MARK, read_sheet
from aspyc.inputs.tables.numbers import missing_numbers
from aspyc.inputs.tables.years import LAST_YEAR, spans
from aspyc.inputs.text import decode, read_bytes, resolve_path, stand_in
from aspyc.models.age.biology import CATCH, read_ages
from aspyc.models.age.keys import NO_AGE, OF_AGES, AgeData, AgeSeries

YEARLY_KEYS = ("select", "sheet", "year_column", "sum")


@dataclass
class Shelf:
    """The files read so far. Each is a list of fleets; a plain table is one fleet without a name."""

    settings: AgeData
    folder: Path
    files: dict[str, list[lowestoft.Fleet]] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    with_plus_group: set[str] = field(default_factory=set)  # the tables whose last age is headed as one, by file

    def fleets(self, written: str) -> list[lowestoft.Fleet]:
        if written not in self.files:
            path, name = resolve_path(self.folder, written), recorded_path(written)
            self.files[written] = self._read(path, name)
            if notice := stand_in(self.folder, written, path):
                self._warn(name, notice)
        return self.files[written]

    def _warn(self, name: str, notice: Notice) -> None:
        self.notices.append(replace(notice, message=f"{name}: {notice.message}"))

    def table(self, written: str, key: str) -> AgeTable:
        fleet = self.fleets(written)[0]
        if fleet.name or not fleet.has_ages:
            raise refuse(f"{quoted(written)} is a file of tuning fleets, which suits only a series' index_at_age", key)
        return fleet.table

    def _read(self, path: Path, name: str) -> list[lowestoft.Fleet]:
        raw, source = read_bytes(path, name)
        text = "" if raw.startswith((ZIP_MARK, OLD_OFFICE_MARK)) else decode(raw, source.name)[0]
        self.sources.append(source)
        missing = list(missing_numbers(self.settings) - {0})
        with blame(source.name):
            if lowestoft.is_tuning(text):
                fleets = lowestoft.read_fleets(text, source.name, missing)
                notes = [f"Lowestoft tuning file with {', '.join(quoted(fleet.name) for fleet in fleets)}"]
                notes += [f"{quoted(fleet.name)}: {fleet.note}" for fleet in fleets if fleet.note]
            elif lowestoft.is_quantity(text):
                fleets = [lowestoft.read_quantity(text, source.name, missing)]
                notes = ["Lowestoft file", *(fleet.note for fleet in fleets if fleet.note)]
            else:
                table, notes = self._read_sheet(path, name)
                fleets = [lowestoft.Fleet("", table)]
        for fleet in fleets:
            subject = f"{quoted(fleet.name)}: " if fleet.name else ""
            notes.append(subject + _extent(fleet.table))
            if fleet.note:
                self._warn(source.name, Notice("columns_left_out", f"{subject}{fleet.note}. Check the heading's ages."))
            if doubt := codes_at_age(
                fleet.table.years, fleet.table.values if fleet.undivided is None else fleet.undivided
            ):
                self._warn(source.name, doubt)
        self.notes += [f"{source.name}: {note}" for note in notes]
        return fleets

    def _read_sheet(self, path: Path, name: str) -> tuple[AgeTable, list[str]]:
        try:
            sheet = read_sheet(path, name)
            found = read_age_sheet(sheet, self.settings)
        except InputError as error:
            if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
                raise
            heading = "a title, then lines with two codes, the years, the ages and the layout"
            hint = f"was read as a table, since it does not begin as a Lowestoft data file does ({heading})"
            raise InputError(*error.faults, Fault(hint)) from None
        if found.has_plus_group:
            self.with_plus_group.add(found.table.file)
        self.remarks += [f"{sheet.name}: {remark}" for remark in found.remarks]
        for notice in found.notices:
            self._warn(sheet.name, notice)
        return found.table, found.notes


def _extent(table: AgeTable) -> str:
    known = int((table.values >= 0).sum())
    counts = f"{known} values, {table.values.size - known} missing or negative"
    ages = "no ages" if table.ages[0] == NO_AGE else f"ages {table.ages[0]}-{table.ages[-1]}"
    return f"{spans(table.years.tolist())}, {ages}; {counts}"


def add_age_tables(control: Control, data: Dataset | None, folder: Path) -> tuple[Control, Dataset]:
    """Add any tables at age to the yearly data, which is None when the control names no `data.file`."""
    settings = control.data
    if not isinstance(settings, AgeData) or (data is None and not settings.catch_at_age):
        raise refuse("is needed: it names the table of catch and effort", "data.file")
    if data is None:
        refuse_any(Fault("names a column, but there is no data.file", key) for _, _, key in control.columns())
        refuse_any(
            Fault("applies only to data.file, the table of yearly values, and there is none", f"data.{name}")
            for name in YEARLY_KEYS
            if getattr(settings, name)
        )
    elif settings.catch_at_age and not any(control.columns()):
        raise refuse("is not used: name its columns in a [[series]]", "data.file")
    shelf, tables, faults = Shelf(settings, folder), {}, list[Fault]()
    for key, written in control.age_tables().items():
        if key.startswith("data."):
            with gathering(faults):
                tables[key] = shelf.table(written, key)
    series: list[AgeSeries] = []
    for number, given in enumerate(control.series, start=1):
        assert isinstance(given, AgeSeries)
        with gathering(faults):
            for entry, series_tables in _with_tables(given, f"series[{number}]", shelf):
                series.append(entry)
                tables |= {f"series[{len(series)}].{name}": table for name, table in series_tables.items()}
    refuse_any(dict.fromkeys(faults))
    if len(series) > limits.SERIES:
        raise refuse(f"the files hold {len(series)} fleets, and the limit is {limits.SERIES}", "series")
    control = replace(control, series=tuple(series))
    whole, data = data, _joined(control, data, tables)
    refuse_any([*_idle(control, data), *_plus_groups_as_ages(control, data, shelf.with_plus_group)])
    return control, replace(
        data,
        sources=tuple(dict.fromkeys([*data.sources, *shelf.sources])),
        notes=(*data.notes, *shelf.notes, *shelf.remarks, f"years of the assessment: {data.years[0]}-{data.years[-1]}"),
        remarks=(*data.remarks, *shelf.remarks),
        notices=(*data.notices, *shelf.notices, *beyond_the_catch_at_age(control, whole, tables, data)),
    )


def _with_tables(series: AgeSeries, place: str, shelf: Shelf) -> Iterator[tuple[AgeSeries, dict[str, AgeTable]]]:
    """The series with its name and timing filled in, and its tables: once for each fleet that it stands for."""
    if series.index_at_age is None:
        at_start = series.timing is None and series.measures == "recruits"
        yield replace(series, timing="start") if at_start else series, {}
        return
    fleets = _chosen(shelf.fleets(series.index_at_age), series, place)
    is_mixed = len({fleet.has_ages for fleet in fleets.values()}) > 1
    for position, fleet in fleets.items():
        entry, series_tables = _for_its_kind(series, fleet) if is_mixed else series, {"index_at_age": fleet.table}
        if series.residual_factor is not None and entry.residual_factor is not None:
            series_tables["residual_factor"] = shelf.table(series.residual_factor, f"{place}.residual_factor")
        name = fleet.name or Path(fleet.table.file).stem
        if series.name:
            name = series.name if len(fleets) == 1 else f"{series.name} {name}"
        timing = "mean" if fleet.whole_year else fleet.table.timing or "start"
        timing = timing if series.timing in (None, "file") else series.timing
        yield replace(entry, name=name, timing=timing, fleet=position if fleet.name else None), series_tables


def _for_its_kind(series: AgeSeries, fleet: lowestoft.Fleet) -> AgeSeries:
    """Of a series that stands for fleets with and without ages, the keys that bear on this one."""
    others = ("measures",) if fleet.has_ages else ("ages", *OF_AGES)
    cleared: dict[str, Any] = {entry.name: None for entry in fields(series) if entry.name in others}
    return replace(series, **cleared)


def _chosen(fleets: Sequence[lowestoft.Fleet], series: AgeSeries, place: str) -> dict[int, lowestoft.Fleet]:
    """By their numbers in the file. Without `fleet`, a series takes the fleet of its own name, or else all."""
    numbered = dict(enumerate(fleets, start=1))
    if series.fleet is not None and not fleets[0].name:
        raise refuse("goes only with a Lowestoft tuning file", f"{place}.fleet")
    wanted = series.name if series.fleet is None else series.fleet
    found = {
        number: fleet
        for number, fleet in numbered.items()
        if number == wanted or fleet.name.casefold() == str(wanted).strip().casefold()
    }
    if series.fleet is not None and not found:
        known = suggestion(str(wanted), [fleet.name for fleet in fleets])
        raise refuse(
            f"there is no fleet {quoted(str(wanted))} among the file's {len(fleets)}; {known}", f"{place}.fleet"
        )
    return found or numbered


def _joined(control: Control, data: Dataset | None, tables: dict[str, AgeTable]) -> Dataset:
    """The years are those of the catch. A table keeps one more, if it outruns the catch in its file."""
    assert isinstance(control.data, AgeData)
    caught = set()
    if CATCH in tables:
        caught = set(tables[CATCH].years[~np.isnan(tables[CATCH].values).all(axis=1)].tolist())
    if (
        data is not None
        and control.data.spans_landings
        and (not caught or any(entry.catch for entry in control.series))
    ):
        caught |= set(data.years.tolist())
    if not caught:
        raise refuse("has no values", file=tables[CATCH].file)
    first, last = control.data.years or (0, LAST_YEAR)
    years = np.arange(max(first, min(caught)), min(last, max(caught)) + 1)
    if len(years) < 2:
        raise refuse(f"an age model needs two years or more, and the catch covers {spans(caught)}", "data.years")
    at_age = {}
    for key, table in tables.items():
        kept = (table.years >= years[0]) & (table.years <= years[-1] + (table.years[-1] > max(caught)))
        if not kept.any():
            raise refuse(f"has {spans(table.years.tolist())}, and none of {years[0]}-{years[-1]}", key, table.file)
        at_age[key] = replace(table, years=table.years[kept], values=table.values[kept])
    if data is None:
        return Dataset(years, {}, at_age)
    columns = {name: _realigned(column, data.years, years) for name, column in data.columns.items()}
    return replace(data, years=years, columns=columns, at_age=at_age)


def _realigned(column: Column, old: IntArray, new: IntArray) -> Column:
    known, position = np.isin(new, old), np.clip(new - old[0], 0, len(old) - 1)
    lines = None if column.lines is None else np.where(known, column.lines[position], 0)
    times = None if column.times is None else np.where(known, column.times[position], np.nan)
    return replace(column, values=np.where(known, column.values[position], np.nan), lines=lines, times=times)


def _plus_groups_as_ages(control: Control, data: Dataset, files: set[str]) -> Iterator[Fault]:
    """A count of all the fish from some age up must not be taken for that age alone."""
    counts: dict[str, tuple[int, int] | None] = {CATCH: None}
    for number, series in enumerate(control.series, start=1):
        assert isinstance(series, AgeSeries)
        counts[f"series[{number}].index_at_age"] = series.ages
    for key, used in counts.items():
        if (table := data.at_age.get(key)) is None or table.file not in files:
            continue
        ages, pooled = read_ages(Assessment("", control, data)), int(table.ages[-1])
        if pooled in ages.all[: ages.true] and not (used and used[1] < pooled):
            place = "data" if key == CATCH else key.partition(".")[0]
            advice = f"end {place}.ages at {pooled - 1}, or make {pooled} the model's plus group"
            cause = f"its last column is the plus group {pooled}+, but the model has {pooled} as a single age"
            yield Fault(f"{cause}: {advice} (data.ages, model.plus_group)", key, table.file)


def _idle(control: Control, data: Dataset) -> Iterator[Fault]:
    """What would have no effect. The models allow it, since a retrospective run leaves such things behind."""
    for name in control.parameters:
        year = name.rpartition("_")[2]
        if year.isdecimal() and len(year) == 4 and int(year) > data.years[-1] + (not name.startswith("f_")):
            yield Fault(f"is for a year after the data, which end in {data.years[-1]}", f"parameters.{name}")
    for number, series in enumerate(control.series, start=1):
        assert isinstance(series, AgeSeries)
        first, last = series.years or (0, LAST_YEAR)
        if table := data.at_age.get(f"series[{number}].index_at_age"):
            seen = table.years[(table.values > 0).any(axis=1)]
        elif column := series.measure:
            seen = data.years[data.columns[column].values > 0]
        else:
            continue
        if not ((seen >= first) & (seen <= last)).any():
            yield Fault(
                f"has no value above 0 in the years used, within {spans(data.years.tolist())}", f"series[{number}]"
            )
