"""Columns of times beside a table's years."""

from aspyc.inputs.tables.cells import is_missing
from aspyc.inputs.tables.headings import TIME_WORDS, YEAR_WORDS, compact, role_of, time_names, words
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.years import is_calendar_year, read_year

WORDS_OF_TIME = frozenset([*YEAR_WORDS, *TIME_WORDS, "timing"])


def time_position(sheet: Sheet, position: int) -> int:
    """The column that dates this one: its own, as timeI1 is obsI1's, or else the table's year."""
    heading = sheet.header[position]
    for name in time_names(heading):
        times = sheet.positions.get(name)
        if times is not None and (compact(heading).startswith("obs") or _holds_years(sheet, times)):
            return times
    if role_of(heading) in ("index", "survey"):
        # "Survey time" dates "Survey index", unless it may only say when in each row's season that was.
        for times, other in enumerate(sheet.header):
            subject = set(words(other)) - WORDS_OF_TIME
            is_about = subject and subject != set(words(other)) and subject <= set(words(heading))
            if is_about and times not in (position, sheet.year) and years_apart(sheet, times) - {0, 1}:
                return times
    return sheet.year


def _holds_years(sheet: Sheet, position: int) -> bool:
    given = [row.cell(position) for row in sheet.rows if not is_missing(row.cell(position))]
    return sum(map(is_calendar_year, given)) > len(given) / 2


def years_apart(sheet: Sheet, position: int) -> set[int]:
    """By how many years a column's times differ from those of their rows. It is empty for anything but times."""
    if not _holds_years(sheet, position):
        return set()
    pairs = ((read_year(row.cell(position)), read_year(row.cell(sheet.year))) for row in sheet.rows)
    return {int(time) - int(year) for time, year in pairs if time is not None and year is not None}
