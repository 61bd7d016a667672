"""Read the files that a control names into one Dataset."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from aspyc.control import Control
from aspyc.core import limits
from aspyc.core.assessment import Dataset
from aspyc.core.errors import Fault, InputError, gathering, refuse, refuse_any
from aspyc.inputs.audit import Reading, audit, choices, unused_positions
from aspyc.inputs.series import fill_series, names_its_data, pair_errors, refuse_empty_series
from aspyc.inputs.tables.catalog import Located, holders, locate, open_frame, open_sheets, selected
from aspyc.inputs.tables.cells import folded, is_missing, is_number, quoted
from aspyc.inputs.tables.headings import compact
from aspyc.inputs.tables.numbers import missing_numbers
from aspyc.inputs.tables.seasons import read_along, read_seasonal, read_steps
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.yearly import AMOUNTS, MEASURES, ZERO_INDEX, Yearly, gaps, read_yearly
from aspyc.inputs.tables.years import read_year, spans
from aspyc.models import model_class
from aspyc.models.age.keys import AgeData

# Columns that say something of the observation on their row.
ALONG_A_SERIES = ("sd_factor",)


def read_dataset(control: Control, folder: Path, frame: object = None) -> tuple[Control, Dataset]:
    """The data, and the control with its series filled in where it named none.

    A `frame` is a pandas or polars DataFrame or a dict of columns. It takes the place of `data.file`, which the
    control that is returned then lacks.
    """
    if frame is not None:
        control = replace(control, data=replace(control.data, file=(), sheet=()))
        sheets = selected(open_frame(control.data, frame), control.data)
    elif control.data.file:
        sheets = selected(open_sheets(control.data, folder), control.data)
    else:
        return _with_ages(control, None, folder)
    proposal = None
    if names_its_data(control):
        refuse_empty_series(control)
    else:
        control, proposal = fill_series(control, sheets)
    control, paired = pair_errors(control, sheets)
    columns = _read_columns(control, sheets)
    years = _years(control, columns, sheets)
    _check(control, columns, years)
    reading = Reading(control, sheets, columns, years, proposal)
    remarks, notices = audit(reading)
    notes = [
        *(f"{sheet.name}: {note}" for sheet in sheets for note in sheet.notes),
        *_year_notes(control, columns, years),
        *(["the series were chosen from the headings", *proposal.notes] if proposal else []),
        *paired,
        *(column.described(years) for column in columns.values()),
        *_unused(reading),
        *remarks,
    ]
    data = Dataset(
        np.arange(years.start, years.stop),
        {name: column.as_column(years) for name, column in columns.items()},
        sources=tuple(dict.fromkeys(sheet.source for sheet in sheets)),
        notes=tuple(notes),
        remarks=(*choices(reading), *paired, *remarks),
        notices=tuple(notices),
    )
    return _with_ages(control, data, folder)


def _with_ages(control: Control, data: Dataset | None, folder: Path) -> tuple[Control, Dataset]:
    if data is not None and not isinstance(control.data, AgeData):
        return control, data
    from aspyc.inputs.at_age import add_age_tables

    return add_age_tables(control, data, folder)


def distinct_values(control: Control, folder: Path, column: str) -> list[str]:
    """The stocks of a long table, in its order, among the rows that the rest of `data.select` keeps."""
    if not control.data.file:
        raise refuse("is needed by --each: it names the table of many stocks", "data.file")
    others = {name: value for name, value in (control.data.select or {}).items() if folded(name) != folded(column)}
    sheets = selected(open_sheets(control.data, folder), replace(control.data, select=others))
    labels: dict[str, None] = {}
    for found in holders(sheets, column, "--each"):
        for label, rows in found.sheet.groups(found.position).items():
            # In a ragged row, a number may have slipped into the column.
            if label and not (is_number(label) and all(map(found.sheet.ragged, rows))):
                labels[str(label)] = None
    if not labels:
        raise refuse(f"column {quoted(column)} is empty", "--each")
    return list(labels)


def _read_columns(control: Control, sheets: Sequence[Sheet]) -> dict[str, Yearly]:
    columns: dict[str, Yearly] = {}
    faults: list[Fault] = []
    for role, name, key in control.columns():
        with gathering(faults):
            if role in ALONG_A_SERIES:
                columns[name] = _along_its_series(control, columns, locate(name, role, key, sheets), role, name, key)
            elif name not in columns or columns[name].role == "covariate":
                columns[name] = _read(control, locate(name, role, key, sheets), role)
    if _is_irregular(control):
        _take_as_they_come(control, columns)
    if faults:
        raise InputError(*dict.fromkeys([*faults, *_cell_faults(columns)]))
    counted = set()
    for name, column in columns.items():
        if column.role == "catch":
            if (place := (column.column.full_name, column.column.position)) in counted:
                raise refuse(f"column {quoted(name)} is already another series' catch, and would count twice", "series")
            counted.add(place)
    if 0 in missing_numbers(control.data):
        for series in control.series:
            if series.catch and series.effort:
                fished = [year for year, catch in columns[series.catch].values.items() if catch > 0]
                columns[series.effort].drop_zeros(fished)
    return columns


def _read(control: Control, column: Located, role: str) -> Yearly:
    if (count := control.model.steps_a_year) > 1:
        return read_steps(column, role, control.data, count)
    return (read_seasonal if _is_irregular(control) else read_yearly)(column, role, control.data)


def _is_irregular(control: Control) -> bool:
    return model_class(control.model.kind).takes_irregular_data


def _along_its_series(
    control: Control, columns: Mapping[str, Yearly], column: Located, role: str, name: str, key: str
) -> Yearly:
    """On the rows of the observations that it belongs to, if they are in its table."""
    series = control.series[int(key.partition("[")[2].partition("]")[0]) - 1]
    observations = columns.get(series.measure or series.catch or "")
    if observations is None or observations.column.sheet.name != column.sheet.name:
        return read_seasonal(column, role, control.data)
    found = read_along(column, role, control.data, observations)
    if name in columns and (columns[name].role != role or columns[name].rows != found.rows):
        raise refuse(f"column {quoted(name)} is already used for other rows: give this series a column of its own", key)
    return found


def _take_as_they_come(control: Control, columns: Mapping[str, Yearly]) -> None:
    """For a model that drops an index of 0 itself, and in which a catch's year may start at any time."""
    for column in columns.values():
        column.faults = [(year, fault) for year, fault in column.faults if fault.cause != ZERO_INDEX]
    for series in control.series:
        for column in (columns[name] for name in (series.catch, series.effort) if name and name in columns):
            as_in_spict = compact(column.column.sheet.header[column.time]) in ("timec", "timee", "timestart")
            column.starts_when_dated = as_in_spict or (series.timing == "file" and not (series.index or series.biomass))


def _is_driven_by_effort(control: Control) -> bool:
    return control.model.condition == "effort"


def _years(control: Control, columns: Mapping[str, Yearly], sheets: Sequence[Sheet]) -> range:
    """From the first catch to the last. Where effort drives the model, a year with effort counts as well."""
    roles: tuple[str, ...] = AMOUNTS if _is_driven_by_effort(control) else ("catch",)
    roles = (*AMOUNTS, *MEASURES) if _is_irregular(control) else roles
    drivers = [column for column in columns.values() if column.role in roles] or list(columns.values())
    given = {year for column in drivers for year in column.years_given()}
    if not given:
        refuse_any(_cell_faults(columns))
        times = (read_year(row.cell(sheet.year)) for sheet in sheets for row in sheet.rows)
        in_rows = {int(time) for time in times if time is not None}
        first, last = control.data.years or (min(in_rows, default=0), max(in_rows, default=0))
        given = {year for year in in_rows if first <= year <= last}
        if not given:
            raise refuse(f"none of these years is in the data, which have {spans(in_rows) or 'none'}", "data.years")
        if drivers:
            column = drivers[0].column
            cause = f"there is no {drivers[0].role} in any of {spans(given)}"
            raise InputError(column.sheet.column_fault(column.position, cause))
    return range(min(given), max(given) + 1)


def _check(control: Control, columns: Mapping[str, Yearly], years: range) -> None:
    """List every fault in the years that are used."""
    faults = [fault for column in columns.values() for year, fault in column.faults if year is None or year in years]
    # The catches that may have no gaps.
    catches = [column for column in columns.values() if column.role == "catch" and not _is_irregular(control)]
    faults += [fault for catch in catches for fault in gaps(catch, years)]
    if len(years) > limits.YEARS:
        cause = f"the years run from {years[0]} to {years[-1]}, past the limit of {limits.YEARS} years"
        raise InputError(Fault(cause, file=next(iter(columns.values())).column.sheet.name if columns else ""), *faults)
    # The model judges a missing catch, but would not be reached to add it to this list.
    if faults and not _is_driven_by_effort(control):
        for catch in catches:
            blank = catch.rows.keys() - catch.years_given()
            blank = {year for year in blank if year in years and not catch.column.sheet.ragged(catch.rows[year])}
            advice = "give it, or 0 for a year without fishing"
            faults += [catch.fault(year, f"the catch of {year} is missing: {advice}") for year in sorted(blank)]
    refuse_any(_in_file_order(faults))


def _cell_faults(columns: Mapping[str, Yearly]) -> list[Fault]:
    return _in_file_order([fault for column in columns.values() for _, fault in column.faults])


def _in_file_order(faults: Sequence[Fault]) -> list[Fault]:
    def line(fault: Fault) -> int:
        return int(fault.place.split()[1].rstrip(","))

    return sorted(dict.fromkeys(faults), key=lambda fault: (fault.file, line(fault)))


def _year_notes(control: Control, columns: Mapping[str, Yearly], years: range) -> Iterator[str]:
    limited = f", within data.years ({'-'.join(map(str, control.data.years))})" if control.data.years else ""
    yield f"years used: {years[0]}-{years[-1]}{limited}"
    if outside := [year for column in columns.values() for year in column.rows if year not in years]:
        by_catch = any(column.role == "catch" for column in columns.values()) and not _is_irregular(control)
        driver = "catch" if by_catch else "value"
        yield f"years skipped, being before the first {driver} or after the last: {spans(outside)}"


def _unused(reading: Reading) -> Iterator[str]:
    for sheet in reading.sheets:
        unused = [
            quoted(sheet.header[position]) if sheet.header[position] else sheet.heading(position)
            for position in unused_positions(reading, sheet)
            if sheet.header[position] or not all(is_missing(row.cell(position)) for row in sheet.rows)
        ]
        if unused:
            yield f"{sheet.name}: columns not used: {', '.join(unused[:30])}{' and more' if unused[30:] else ''}"
