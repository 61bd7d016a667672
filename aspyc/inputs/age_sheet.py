"""A year-by-age table from a CSV file or a workbook: a row for each year, and a column headed by each age."""

from collections.abc import Iterator

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.core import limits
from aspyc.core.assessment import AgeTable
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import Covered, folded, is_missing, quoted
from aspyc.inputs.tables.numbers import read_numbers
from aspyc.inputs.tables.sheet import Row, Sheet
from aspyc.inputs.tables.years import read_year
from aspyc.models.age.keys import OLDEST_AGE

# 3, age 3, Age_3, R's X3, 3 years, 3 wr (winter rings), 3 (kg); 13+, +13 and 13plus.
AGE_HEADING = regex(
    r"(?:[^\W\d]+[ ._-]*)?(?P<before>\+ ?)?(?P<age>\d{1,3})(?:\.0*)? ?(?P<after>\+|plus|p)?"
    r"(?:[ _-]?(?:y|yrs?|years?|ans?|anos?|wr|gp|group))?(?: ?[(\[][^()\[\]]*[)\]])?"
)
# As ICES tables head the plus group, which is then a year older than the column before.
PLUS_HEADING = regex(r"(?:\+|plus)[ _-]?(?:gp|group)?")
TOTALS = ("total", "totals", "sum", "all")


@frozen
class AgeSheet:
    table: AgeTable  # over consecutive years and ages
    has_plus_group: bool  # its last age is headed as one
    notes: list[str]
    remarks: list[str]
    notices: list[Notice]


def read_age_sheet(sheet: Sheet, settings: DataSettings) -> AgeSheet:
    positions, plus = _age_columns(sheet)
    refuse_any(filter(None, map(sheet.ragged, sheet.rows)))
    rows: dict[int, Row] = {}
    refuse_any(_place_rows(sheet, rows))
    if not rows or max(rows) - min(rows) > limits.YEARS:
        raise refuse(f"must span from 1 to {limits.YEARS} years", file=sheet.name)
    years, ages = np.arange(min(rows), max(rows) + 1), np.arange(min(positions), max(positions) + 1)
    values = np.full((len(years), len(ages)), np.nan)
    columns = {age: read_numbers(sheet, list(rows.values()), position, settings) for age, position in positions.items()}
    refuse_any(fault for column in columns.values() for fault in column.faults)
    for age, column in columns.items():
        values[np.array(list(rows)) - years[0], age - ages[0]] = column.values
    notes = [*sheet.notes, *dict.fromkeys(column.note for column in columns.values() if column.note)]
    times = [(read_year(row.cell(sheet.year)) or 0) % 1 for row in rows.values()]
    timing = round(sum(times) / len(times), 6) or None
    if timing:
        notes.append(f"its rows are dated {timing:g} into the year, on average")
    remarks = [*sheet.remarks, *(f"at age {age}, {text}" for age, column in columns.items() for text in column.remarks)]
    remarks += [f"{quoted(heading)} was skipped as totals" for heading in sheet.header if folded(heading) in TOTALS]
    notices = list(sheet.notices)
    if merged := [row for row in sheet.rows if any(isinstance(row.cell(at), Covered) for at in positions.values())]:
        message = (
            f"a cell is merged over several ages or years, on {sheet.lines(merged)}. Its number is taken for the first "
            "of them, and the others are missing. Unmerge it, and give each its own."
        )
        notices.append(Notice("doubtful_values", message))
    return AgeSheet(AgeTable(years, ages, values, sheet.name, timing), plus, notes, remarks, notices)


def _age_columns(sheet: Sheet) -> tuple[dict[int, int], bool]:
    positions: dict[int, int] = {}
    pooled = set()
    place = sheet.header_place
    for position, heading in enumerate(sheet.header):
        # A first column without a name holds R's row names.
        unused = not heading and (position == 0 or all(is_missing(row.cell(position)) for row in sheet.rows))
        if position == sheet.year or unused or folded(heading) in TOTALS:
            continue
        follows = positions and PLUS_HEADING.fullmatch(folded(heading))
        found = AGE_HEADING.fullmatch(f"{max(positions) + 1}+" if follows else folded(heading))
        if not found or (age := int(found["age"])) > OLDEST_AGE:
            cause = "is not headed by an age: a year-by-age table has the year, then a column for each age"
            raise refuse(
                f"{sheet.axes.column} {quoted(heading) if heading else position + 1} {cause}", place, sheet.name
            )
        if age in positions:
            raise refuse(f"two columns are headed by age {age}", place, sheet.name)
        positions[age] = position
        if found["before"] or found["after"]:
            pooled.add(age)
    if not positions:
        raise refuse("no column is headed by an age", place, sheet.name)
    if pooled - {max(positions)}:
        raise refuse(f"age {min(pooled)} is headed as a plus group, but there are older ages", place, sheet.name)
    return positions, bool(pooled)


def _place_rows(sheet: Sheet, rows: dict[int, Row]) -> Iterator[Fault]:
    """Fill `rows` by year, and yield a fault for each row that has no year of its own."""
    for row in sheet.rows:
        year = read_year(row.cell(sheet.year))
        if year is None:
            yield sheet.fault(row, sheet.year, f"{quoted(row.cell(sheet.year))} is not a year")
        elif int(year) in rows:
            yield sheet.fault(row, sheet.year, f"{int(year)} is already on {sheet.lines([rows[int(year)]])}")
        else:
            rows[int(year)] = row
