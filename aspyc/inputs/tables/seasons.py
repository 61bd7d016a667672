"""Columns with several rows a year, for a model that can use them: quarterly catches, or a survey made twice a year."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.core.assessment import Column
from aspyc.core.patterns import regex
from aspyc.inputs.tables.catalog import Located
from aspyc.inputs.tables.cells import folded, is_missing
from aspyc.inputs.tables.headings import compact
from aspyc.inputs.tables.sheet import Row, Sheet
from aspyc.inputs.tables.times import time_position
from aspyc.inputs.tables.yearly import AMOUNTS, Yearly, read_beside, read_yearly
from aspyc.inputs.tables.years import read_year, spans

# The fewest of these equal parts of a year that tell the rows apart.
PARTS = (2, 4, 12, 48)
# In years. February may be written as .08.
ROUNDING = 0.006
QUARTER_HEADING = regex("quarters?|quartal|qtr|q|trimestre")
QUARTER_LABEL = regex(r"(?:q|qtr|quarter|t)? ?([1-4])(?:\.0)?")
MONTH_HEADING = regex("months?|mes|mois|monat")
MONTH_LABEL = regex(r"(?:0?[1-9]|1[0-2])(?:\.0)?")


@dataclass
class Seasonal(Yearly):
    """`values` has each whole year's total or mean, for the audit."""

    seasons: Sequence[Yearly] = field(default_factory=list)  # a part of the year each

    @classmethod
    def of(cls, column: Located, seasons: Sequence[Yearly]) -> "Seasonal":
        whole = cls(column, seasons[0].role, seasons[0].time, seasons=seasons, label=seasons[0].label)
        for season in reversed(seasons):
            whole.rows |= season.rows
            whole.faults += season.faults
            whole.negative += season.negative
            whole.remarks += season.remarks
            whole.note = season.note or whole.note
        for year in sorted(whole.rows):
            given = [season.values[year] for season in seasons if year in season.values]
            if given and (whole.role not in AMOUNTS or len(given) == len(seasons)):
                whole.values[year] = math.fsum(given) if whole.role in AMOUNTS else fmean(given)
        return whole

    def years_given(self) -> set[int]:
        return super().years_given().union(*(season.values for season in self.seasons))

    def rows_of(self, year: int) -> list[Row]:
        return [season.rows[year] for season in self.seasons if year in season.rows]

    def as_column(self, years: range) -> Column:
        columns, count = [season.as_column(years) for season in self.seasons], len(self.seasons)
        values = np.column_stack([column.values for column in columns]).ravel()
        lines = [column.lines for column in columns if column.lines is not None]
        times = [season.fractions.get(year, part / count) for year in years for part, season in enumerate(self.seasons)]
        placed = np.column_stack(lines).ravel() if lines else None
        return Column(values, columns[0].file, placed, None if self.role in AMOUNTS else np.array(times), count)

    def described(self, years: range) -> str:
        used = [year for season in self.seasons for year in season.values if year in years]
        parts = f"each year in {len(self.seasons)} parts" if self.role in AMOUNTS else "several a year"
        found = f"{len(used)} values, {min(used)}-{max(used)}, {parts}" if used else "no values"
        return (
            f"{self.role} from {self.name} of {self.column.sheet.name}: {'; '.join(filter(None, [found, self.note]))}"
        )


def read_seasonal(column: Located, role: str, settings: DataSettings) -> Yearly:
    """As `read_yearly`, but rows may be dated within the year, by a time such as 1990.25 or a column of quarters."""
    sheet, position = column.sheet, column.position
    time, label, times = _dating(column, role)
    if sheet.summed or _parts(list(times.values())) in (1, None):
        return read_yearly(column, role, settings)
    given = _given(column)
    if role not in AMOUNTS and _is_repeated(given, times, position):
        summed = replace(sheet, summed=(time if label is None else label,))
        return read_yearly(replace(column, sheet=summed), role, settings)
    # A blank catch in a row of quarters is a quarter that is missing, but an index is only where it is.
    rows = sheet.rows if role in AMOUNTS else given
    if (count := _parts([times[row.line] for row in rows if row.line in times])) is None:
        return read_yearly(column, role, settings)
    return _in_parts(column, role, settings, rows, times, count, label)


def _in_parts(
    column: Located,
    role: str,
    settings: DataSettings,
    rows: Sequence[Row],
    times: Mapping[int, float],
    count: int,
    label: int | None,
) -> Yearly:
    sheet, time, seasons = column.sheet, time_position(column.sheet, column.position), []
    for part in range(count):
        # A row with no time goes with the first part, which reports it.
        kept = [row for row in rows if _part(times.get(row.line, 0.0), count)[1] == part]
        season = read_yearly(replace(column, sheet=sheet.with_rows(kept)), role, settings, 1 / count, time)
        if label is not None:
            season.fractions = {year: times[row.line] % 1 for year, row in season.rows.items() if row.line in times}
        seasons.append(replace(season, column=column, label=label))
    if count == 1:
        return seasons[0]
    whole = Seasonal.of(column, seasons)
    if role in AMOUNTS:
        _check_amounts(whole, times)
    return whole


def read_steps(column: Located, role: str, settings: DataSettings, count: int) -> Yearly:
    """For a model with `count` steps a year. Each row belongs to one, even where the others of its year are blank."""
    sheet = column.sheet
    time, label, times = _dating(column, "catch")  # at the start of its step, as a catch is
    if label is None and time == sheet.year and (label := _labelled(sheet, MONTH_HEADING, MONTH_LABEL)) is not None:
        months = {row.line: float(folded(row.cell(label))) for row in sheet.rows}
        times = {line: int(when) + (months[line] - 1) / 12 for line, when in times.items()}
    distinct = set(times.values())
    if sheet.summed or _parts(list(distinct)) == 1 or len({_part(when, count) for when in distinct}) < len(distinct):
        return read_seasonal(column, role, settings)
    given = _given(column)
    if role not in AMOUNTS and _is_repeated(given, times, column.position):
        return read_seasonal(column, role, settings)
    return _in_parts(column, role, settings, sheet.rows if role in AMOUNTS else given, times, count, label)


def read_along(column: Located, role: str, settings: DataSettings, observations: Yearly) -> Yearly:
    """A column that says something of each observation on its row, and so takes its time."""
    if isinstance(observations, Seasonal):
        return Seasonal.of(column, [read_beside(column, role, settings, season) for season in observations.seasons])
    return read_beside(column, role, settings, observations)


def _dating(column: Located, role: str) -> tuple[int, int | None, dict[int, float]]:
    """The positions of its column of times and of any of quarters, and each row's time by its line."""
    sheet, time = column.sheet, time_position(column.sheet, column.position)
    label = _labelled(sheet, QUARTER_HEADING, QUARTER_LABEL) if time == sheet.year else None
    return time, label, {row.line: when for row in sheet.rows if (when := _time(row, time, label, role)) is not None}


def _given(column: Located) -> list[Row]:
    sheet = column.sheet
    return [row for row in sheet.rows if sheet.ragged(row) or not is_missing(row.cell(column.position))]


def _labelled(sheet: Sheet, name: re.Pattern[str], label: re.Pattern[str]) -> int | None:
    for position, heading in enumerate(sheet.header):
        if name.fullmatch(compact(heading)):
            labels = {folded(row.cell(position)) for row in sheet.rows}
            if len(labels) > 1 and all(map(label.fullmatch, labels)):
                return position
    return None


def _time(row: Row, time: int, label: int | None, role: str) -> float | None:
    """By its quarter, a catch is dated at the start and an index in the middle."""
    when = read_year(row.cell(time))
    if when is None or label is None or not (quarter := QUARTER_LABEL.fullmatch(folded(row.cell(label)))):
        return when
    return int(when) + (int(quarter[1]) - (1 if role in AMOUNTS else 0.5)) / 4


def _part(time: float, count: int) -> tuple[int, int]:
    return int(time), min(int((time % 1 + ROUNDING) * count), count - 1)


def _parts(times: Sequence[float]) -> int | None:
    distinct = set(times)
    return next(
        (count for count in (1, *PARTS) if len({_part(time, count) for time in distinct}) == len(distinct)), None
    )


def _is_repeated(rows: Sequence[Row], times: Mapping[int, float], position: int) -> bool:
    """Whether a yearly value has been copied to each row of its year."""
    cells = {(int(times[row.line]), row.cell(position)) for row in rows if row.line in times}
    return len(rows) >= 2 * len(cells) and len(cells) == len({year for year, _ in cells})


def _check_amounts(whole: Seasonal, times: Mapping[int, float]) -> None:
    """A whole year's catch must not pass for its first quarter's, nor two months' for a quarter's."""
    count, years = len(whole.seasons), sorted(whole.years_given())
    rows = {year: whole.rows_of(year) for year in years}
    lone = [year for year in years if len(rows[year]) == 1 and year in whole.seasons[0].values and year != years[-1]]
    given = {year: sum(year in season.values for season in whole.seasons) for year in years}
    if not lone and len(years) > 1 and max(given.values()) == 1:
        lone = years
    if lone:
        cause = (
            f"{spans(lone)} has one value where a year has {count} rows: if it is the whole year's, share it out among "
            "them, or add up every year with data.sum; if the others are not known, add their rows with NA"
        )
        whole.faults.append((lone[0], whole.fault(lone[0], cause)))
    offsets = {
        year: [
            times[row.line] % 1 - _part(times[row.line], count)[1] / count for row in rows[year] if row.line in times
        ]
        for year in years
    }
    usual = next((found[0] for found in offsets.values() if found), 0.0)
    if uneven := [
        year for year, found in offsets.items() if any(abs(offset - usual) > 2 * ROUNDING for offset in found)
    ]:
        cause = f"the rows of {spans(uneven)} are not equal parts of the year: date quarters as .0, .25, .5 and .75"
        whole.faults.append((uneven[0], whole.fault(uneven[0], cause)))
