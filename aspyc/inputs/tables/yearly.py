"""Put a column's cells in order of year, and turn them into a Column."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Column
from aspyc.core.errors import Fault, InputError
from aspyc.core.patterns import regex
from aspyc.inputs.tables.catalog import Located
from aspyc.inputs.tables.cells import Covered, is_missing, quoted
from aspyc.inputs.tables.labels import one_of_them, selection, several_rows, total_label
from aspyc.inputs.tables.numbers import missing_numbers, read_numbers
from aspyc.inputs.tables.sheet import ACROSS, IN_FILE, Row
from aspyc.inputs.tables.times import time_position
from aspyc.inputs.tables.years import LAST_YEAR, MONTH_NAME, is_calendar_year, read_year, spans, years_spanned

MEASURES = ("index", "biomass")
AMOUNTS = ("catch", "effort")
ZERO_INDEX = "an index of zero cannot be fitted; if 0 means missing, set data.missing = [0]"
MERGED_CATCH = (
    "one catch is merged over this year and another: unmerge it, and give each year its own, "
    "which is a share of that number if it is their total"
)
QUARTER = regex(r"(?<![a-z])[qt][1-4]\b", re.IGNORECASE)
SEASON_AS_DATE = regex(rf"{MONTH_NAME}-\d\d", re.IGNORECASE)
MOST_FAULTS = 1_000


@dataclass
class Yearly:
    """One column, for each year that has a row."""

    column: Located
    role: str
    time: int  # the position of the column that dates it
    rows: dict[int, Row] = field(default_factory=dict)
    values: dict[int, float] = field(default_factory=dict)  # those not missing
    fractions: dict[int, float] = field(default_factory=dict)
    negative: list[int] = field(default_factory=list)
    zero: list[int] = field(default_factory=list)  # years whose 0 was declared missing
    faults: list[tuple[int | None, Fault]] = field(default_factory=list)  # with the year of each, if it is known
    note: str = ""
    remarks: list[str] = field(default_factory=list)
    # Where rows are summed: each year's rows by their labels, and the value in each. `rows` has the first.
    parts: dict[int, dict[tuple[str, ...], Row]] = field(default_factory=dict)
    addends: dict[int, list[float]] = field(default_factory=dict)
    length: float = 1.0  # in years, of the time that a catch or an effort covers
    label: int | None = None  # the position of a column of quarters that dates it too
    starts_when_dated: bool = False  # a catch dated 1990.5 is of the year from then, and not of 1990

    def years_given(self) -> set[int]:
        """The years with a value, or with something that was meant as one."""
        return {*self.values, *(year for year, _ in self.faults if year is not None)}

    @property
    def name(self) -> str:
        """For a message."""
        return quoted(self.column.heading) + self.column.condition

    def rows_of(self, year: int) -> list[Row]:
        return list(self.parts[year].values()) if year in self.parts else [self.rows[year]]

    def merged_years(self) -> list[int]:
        """Those over which a workbook's cell extends from another year."""
        is_down = self.column.sheet.axes != ACROSS
        cells = {year: row.cell(self.column.position) for year, row in sorted(self.rows.items())}
        return [year for year, cell in cells.items() if isinstance(cell, Covered) and cell.is_below == is_down]

    def overrun_years(self) -> list[int]:
        """Those in which a workbook's cell extends over this column from another."""
        is_down = self.column.sheet.axes != ACROSS
        cells = [(year, row.cell(self.column.position)) for year in sorted(self.rows) for row in self.rows_of(year)]
        return [year for year, cell in cells if isinstance(cell, Covered) and cell.is_below != is_down]

    def drop_zeros(self, years: Iterable[int]) -> None:
        for year in [year for year in years if self.values.get(year) == 0]:
            self.zero.append(year)
            del self.values[year]

    def fault(self, year: int, cause: str) -> Fault:
        return self.column.sheet.fault(self.rows[year], self.column.position, cause)

    def as_column(self, years: range) -> Column:
        values = np.array([self.values.get(year, np.nan) for year in years])
        lines = np.array([self.rows[year].line if year in self.rows else 0 for year in years])
        sheet, times = self.column.sheet, self._times(years, ~np.isnan(values))
        return Column(values, sheet.name, lines if sheet.axes == IN_FILE else None, times)

    def _times(self, years: range, observed: BoolArray) -> Array | None:
        """Whole years are labels, not times."""
        if (self.role not in MEASURES and not self.starts_when_dated) or not self.fractions:
            return None
        times = np.array([self.fractions.get(year, 0.0) for year in years])
        return np.where(observed, times, np.median(times[observed])) if times[observed].any() else None

    def described(self, years: range) -> str:
        sheet = self.column.sheet
        used = [year for year in self.values if year in years]
        parts = [f"{len(used)} values, {min(used)}-{max(used)}" if used else "no values"]
        if sheet.summed:
            how = "summed over" if self.role in AMOUNTS else "one value a year, whatever the"
            parts.append(f"{how} {' and '.join(quoted(sheet.heading(position)) for position in sheet.summed)}")
        if self.time != sheet.year:
            parts.append(f"dated by column {quoted(sheet.heading(self.time))}")
        if (self.role in MEASURES or self.starts_when_dated) and (
            fractions := {self.fractions.get(year, 0.0) for year in used}
        ) - {0.0}:
            times = dict.fromkeys(f"{fraction:.3g}" for fraction in (min(fractions), max(fractions)))
            parts.append(f"timed by the file at {' to '.join(times)} of the year")
        for label, listed in (("negative", self.negative), ("zero", self.zero)):
            if listed := [year for year in listed if year in years]:
                parts.append(f"{label} in {spans(listed)}, so missing")
        if outside := [year for year in self.values if year not in years]:
            parts.append(f"{len(outside)} outside the years used ({spans(outside)})")
        return f"{self.role} from {self.name} of {sheet.name}: {'; '.join(filter(None, [*parts, self.note]))}"


def read_yearly(
    column: Located, role: str, settings: DataSettings, length: float = 1.0, time: int | None = None
) -> Yearly:
    """The rows within `data.years`. Faults are kept, not raised, so that all can be listed at once."""
    yearly = Yearly(column, role, time_position(column.sheet, column.position) if time is None else time, length=length)
    _place_rows(yearly, settings.years or (0, LAST_YEAR))
    return _with_values(yearly, settings)


def read_beside(column: Located, role: str, settings: DataSettings, other: Yearly) -> Yearly:
    """From the rows of another column of the same table, whatever dates those."""
    return _with_values(Yearly(column, role, other.time, dict(other.rows), parts=dict(other.parts)), settings)


def _with_values(yearly: Yearly, settings: DataSettings) -> Yearly:
    column, role, sheet = yearly.column, yearly.role, yearly.column.sheet
    years = [year for year in sorted(yearly.rows) if not sheet.ragged(yearly.rows[year])]
    placed = [(year, row) for year in years for row in yearly.rows_of(year)]
    numbers = read_numbers(sheet, [row for _, row in placed], column.position, settings, is_ratio=role == "cv")
    if numbers.faults:
        by_place = {sheet.fault(row, column.position, "").place: year for year, row in placed}
        yearly.faults += [(by_place[fault.place], fault) for fault in numbers.faults]
    if numbers.is_doubtful:
        yearly.faults[-1] = (None, numbers.faults[-1])
    yearly.note, yearly.remarks = numbers.note, numbers.remarks
    for (year, _), value in zip(placed, numbers.values.tolist(), strict=True):
        if value < 0 and role != "covariate":
            yearly.negative.append(year)
            value = math.nan
        if year in yearly.parts:
            yearly.addends.setdefault(year, []).append(value)
        elif not math.isnan(value):
            yearly.values[year] = value + 0.0  # -0 is 0
    if sheet.summed:
        _add_up(yearly, is_zero_missing=0 in missing_numbers(settings))
    if role in (*MEASURES, "cv") and 0 in missing_numbers(settings):
        yearly.drop_zeros(years)
    if role == "catch":
        yearly.faults += [(year, yearly.fault(year, MERGED_CATCH)) for year in yearly.merged_years()]
    if role in MEASURES:
        yearly.faults += [(year, yearly.fault(year, ZERO_INDEX)) for year, value in yearly.values.items() if value == 0]
    return yearly


def _add_up(yearly: Yearly, *, is_zero_missing: bool) -> None:
    """Catch and effort are summed. Anything else cannot be, so a year's rows must agree on it."""
    sheet, position = yearly.column.sheet, yearly.column.position
    for label in sheet.summed if yearly.role in AMOUNTS else ():
        if len(labels := sheet.groups(label)) > 1 and (total := total_label(labels)):
            cause = f"the rows of {quoted(total)} would be added to their own parts: in place of data.sum write "
            raise InputError(sheet.column_fault(label, cause + selection(sheet, label, total)))
    for year, addends in yearly.addends.items():
        given = [value for value in addends if not math.isnan(value)]
        if yearly.role in AMOUNTS:
            # A blank catch is mostly none, but part of a year's effort does not go with all of its catch.
            if given and (yearly.role == "catch" or len(given) == len(addends)):
                yearly.values[year] = math.fsum(given)
            continue
        distinct = set(given) - {0.0} if is_zero_missing and yearly.role in (*MEASURES, "cv") else set(given)
        if len(distinct) > 1:
            cause = f"differs between the rows of {year}, and only a catch or an effort can be summed"
            raise InputError(sheet.column_fault(position, f"{cause}: {one_of_them(sheet, position, sheet.summed[0])}"))
        if distinct:
            yearly.values[year] = distinct.pop()
        if len(addends) > 1:
            yearly.fractions.pop(year, None)


def _place_rows(yearly: Yearly, span: tuple[int, int]) -> None:
    sheet, position = yearly.column.sheet, yearly.column.position
    end = sheet.positions.get("timeend") if sheet.positions.get("timestart") == yearly.time else None
    repeats = 0
    for row in sheet.rows:
        if len(yearly.faults) > MOST_FAULTS:
            break
        time = read_year(row.cell(yearly.time))
        if fault := sheet.ragged(row):
            _place_ragged(yearly, row, fault, span)
        elif is_missing(row.cell(position)) and (yearly.time != sheet.year or is_missing(row.cell(yearly.time))):
            if time is not None and span[0] <= int(time) <= span[1]:
                yearly.rows.setdefault(int(time), row)
        elif time is None:
            yearly.faults.append((None, sheet.fault(row, yearly.time, _why_no_year(row.cell(yearly.time)))))
        elif span[0] <= int(time) <= span[1]:
            time = time if end is None else _interval_time(yearly, row, time, end)
            earlier = yearly.rows.get(year := int(time))
            if sheet.summed and yearly.time == sheet.year:
                labels = tuple(row.cell(label) for label in sheet.summed)
                earlier = yearly.parts.setdefault(year, {}).get(labels)
                yearly.parts[year].setdefault(labels, row)
            if earlier and (yearly.time == sheet.year or not is_missing(earlier.cell(position))):
                repeats += 1
                cause = f"year {year} is also on {sheet.lines([earlier])}, and a series has one row a year"
                yearly.faults.append((year, sheet.fault(row, yearly.time, cause)))
            elif len(yearly.parts.get(year, ())) < 2:
                yearly.rows[year] = row
                if time != year:
                    yearly.fractions[year] = round(time - year, 9)
    if repeats > 1 and (fault := several_rows(sheet, position, yearly.role)):
        raise InputError(fault)
    if len(yearly.faults) == repeats > 3:
        first_year, fault = yearly.faults[0]
        advice = (
            "if a second table starts here, save it as a file of its own, or label each row with its stock or fleet"
        )
        yearly.faults[0] = (first_year, replace(fault, cause=f"{fault.cause}; {repeats} rows repeat a year: {advice}"))


def _place_ragged(yearly: Yearly, row: Row, fault: Fault, span: tuple[int, int]) -> None:
    """Its year may have slipped into another column, so the row is forgiven only if no cell is a year in use."""
    times = [read_year(cell) for cell in (row.cell(yearly.time), *row.cells[:20])]
    years = [int(time) for time in times if time is not None]
    if not years or any(span[0] <= year <= span[1] for year in years):
        yearly.faults.append((None, fault))
        if is_calendar_year(row.cell(yearly.time)) and span[0] <= years[0] <= span[1]:
            yearly.rows.setdefault(years[0], row)


def _why_no_year(cell: str) -> str:
    if is_missing(cell):
        return "the row has values but no year: write its year in; if it is not data, start it with #"
    cause = f"{quoted(cell)} is not a year, such as 1985, 1985/86 or 1985-12-31"
    if SEASON_AS_DATE.fullmatch(cell):
        return f"{cause}: a spreadsheet may have made a date of a season such as 2001-02, so type it again as 2001/2002"
    if re.fullmatch(r"\d{4}\^?\d", cell) and is_calendar_year(cell[:4]):
        return f"{cause}: if its last digit marks a footnote, write {cell[:4]} alone"
    if years_spanned(cell):
        return f"{cause}: give each of these years a row of its own, or, if they have theirs, start this one with #"
    if QUARTER.search(cell):
        return f'{cause}: put the quarter in a column of its own, and add up each year with data.sum = ["quarter"]'
    return f"{cause}: if the row has a whole year's data, write that year in four digits; if not, start it with #"


def _interval_time(yearly: Yearly, row: Row, start: float, end_position: int) -> float:
    """SPiCT dates an index by the middle of its interval. Catch and effort must cover their whole row."""
    end, length = read_year(row.cell(end_position)), yearly.length
    if (
        end is None
        or not 0 <= end - start <= 1.01
        or (yearly.role in AMOUNTS and end > start and abs(end - start - length) > 0.01)
    ):
        meant = "a year, and the data are yearly" if length == 1 else f"{length:.3g} of a year, as the rows are"
        cause = f"the interval from {start:g} to {quoted(row.cell(end_position))} is not {meant}"
        yearly.faults.append((int(start), yearly.column.sheet.fault(row, end_position, cause)))
        return start
    return start if yearly.role in AMOUNTS else (start + end) / 2


def gaps(catch: Yearly, years: range) -> Iterator[Fault]:
    """A fault for each run of years that has no row at all."""
    sheet = catch.column.sheet
    unread = [row.line for row in sheet.rows if read_year(row.cell(catch.time)) is None]
    known = [years.start - 1, *sorted(year for year in catch.rows if year in years), years.stop]
    for before, after in pairwise(known):
        if after > before + 1 and (row := catch.rows.get(after) or catch.rows.get(before)):
            ends = sorted(catch.rows[year].line for year in (before, after) if year in catch.rows)
            if catch.faults and sum(ends[0] < line < ends[-1] for line in unread) >= after - before - 1:
                continue  # the rows are there, and their years are at fault
            absent = spans(range(before + 1, after))
            cause = f"there is a gap in the catch: no row for {absent}; add each year's catch, or narrow data.years"
            if slip := _slipped_year(catch, before, after):
                cause = (
                    f"there is no row for {slip[0]}, and {slip[1]} stands in its place: correct it if it is mistyped"
                )
                row = catch.rows[slip[1]]
            yield sheet.fault(row, catch.time, cause)


def _slipped_year(catch: Yearly, before: int, after: int) -> tuple[int, int] | None:
    """A lone year beyond a long gap may be mistyped, as 2041 is for 2014. The year that it would be, and itself."""
    lone = [year for year in (before, after) if year in catch.rows and not {year - 1, year + 1} & catch.rows.keys()]
    if len(lone) != 1 or after - before < 10:
        return None
    line = catch.rows[lone[0]].line
    beside = [year for year, row in catch.rows.items() if abs(row.line - line) == 1]
    vacant = [year + step for year in beside for step in (1, -1) if year + step not in catch.rows]
    is_alike = vacant and sum(a != b for a, b in zip(f"{vacant[0]:04}", f"{lone[0]:04}", strict=True)) == 1
    return (vacant[0], lone[0]) if is_alike or (vacant and sorted(str(vacant[0])) == sorted(str(lone[0]))) else None
