"""The Lowestoft files of ICES assessments: one quantity by year and age, or the tuning fleets."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.core import limits
from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import AgeTable
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import quoted
from aspyc.inputs.tables.numbers import LARGEST
from aspyc.models.age.keys import NO_AGE, OLDEST_AGE

NUMBER = regex(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d{1,4})?", re.ASCII | re.IGNORECASE)
SEPARATORS = regex(r"[\s,]+")
MISSING = ("na", "nan")
MOST_CHARACTERS = 1_000_000
# By the code on line 5: whether the values vary by year, and by age.
LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


@frozen
class Record:
    number: int
    text: str
    values: tuple[float, ...]  # up to the first word, which starts a remark
    word: str

    @property
    def place(self) -> str:
        return f"line {self.number}"


@frozen
class Fleet:
    name: str
    table: AgeTable
    whole_year: bool = False
    note: str = ""
    undivided: Array | None = None  # of a tuning fleet: the file's numbers, which the table has over their effort

    @property
    def has_ages(self) -> bool:
        return bool(self.table.ages[0] != NO_AGE)


def split_lines(text: str) -> list[Record]:
    """The lines that hold something, after the title."""
    if len(text) > MOST_CHARACTERS:
        raise refuse(f"is past the limit of {MOST_CHARACTERS} characters for a Lowestoft file")
    lines = []
    for number, content in enumerate(text.split("\n"), start=1):
        if number > 1 and content.strip() and not content.lstrip().startswith("#"):
            values, word = [], ""
            for token in filter(None, SEPARATORS.split(content.lower())):
                if (value := _number(token)) is None:
                    word = token
                    break
                values.append(value)
            lines.append(Record(number, content.strip(" \t,"), tuple(values), word))
    return lines


def _number(token: str) -> float | None:
    """None for a word, and for a size that the arithmetic could not bear."""
    if token in MISSING:
        return math.nan
    if not NUMBER.fullmatch(token):
        return None
    value = float(token.replace("d", "e"))
    return value if value == 0 or 1 / LARGEST < abs(value) < LARGEST else None


def _head(text: str) -> tuple[int, ...]:
    """How many numbers are on each line of the heading."""
    return tuple(len(line.values) for line in split_lines(text[:20_000])[:5])


def is_quantity(text: str) -> bool:
    """Line 2 has codes that are not used, so it may hold anything."""
    return _head(text)[1:4] == (2, 2, 1)


def is_tuning(text: str) -> bool:
    head = _head(text)
    return head[:1] == (1,) and head[2:4] == (2, 4)


def read_quantity(text: str, name: str, missing: Sequence[float] = ()) -> Fleet:
    """As a fleet without a name. `missing` are the codes of a missing value."""
    _, year_line, age_line, layout, *body = split_lines(text)
    years, ages = _run(year_line, "year", 9999), _run(age_line, "age", OLDEST_AGE)
    if layout.values[0] not in LAYOUTS:
        cause = "the layout must be 1 (years by ages), 2 (one row of ages), 3 (one number) or 5 (a number a year)"
        raise refuse(f"{cause}, not {layout.values[0]:g}", layout.place)
    by_year, by_age = LAYOUTS[int(layout.values[0])]
    height, width = len(years) if by_year else 1, len(ages) if by_age else 1
    while body and not body[-1].values and not body[-1].word[:1].isdigit():
        body.pop()
    note = ""
    if by_year and by_age and len(body) == height and len({len(line.values) for line in body}) == 1:
        if len(body[0].values) > width and [line.values[0] for line in body] == years.tolist():
            raise refuse("each row must begin with the first age, not with the year", body[0].place)
        if len(body[0].values) > width:
            note = f"columns past age {ages[-1]}, the last in its heading, are not used"
            body = [replace(line, values=line.values[:width]) for line in body]
    values = [value for line in body for value in line.values]
    # Rows may be wrapped over several lines, but a line for each year must be whole.
    for line in body:
        if not line.values or (len(line.values) != width and (len(body) == height or line.word)):
            raise refuse(_wrong_length(line, width, f"ages {ages[0]}-{ages[-1]} need"), line.place)
    if len(values) != height * width:
        heading = f"years {years[0]}-{years[-1]} and ages {ages[0]}-{ages[-1]} in layout {layout.values[0]:g}"
        cause = f"{heading} need {height} rows of {width}, but {len(body)} lines with {len(values)} numbers follow"
        raise refuse(cause, year_line.place)
    cells = np.where(np.isin(values, missing), np.nan, values).reshape(height, width)
    return Fleet("", AgeTable(years, ages, cells * np.ones((len(years), len(ages))), name), note=note)


def read_fleets(text: str, name: str, missing: Sequence[float] = ()) -> list[Fleet]:
    """The count of fleets on line 2 is often wrong, so they are read to the end of the file."""
    lines, fleets, first = split_lines(text), list[Fleet](), 1
    while first + 1 < len(lines) or (first < len(lines) and not lines[first].word):
        title, *heading = lines[first : first + 4]
        if len(fleets) == limits.SERIES:
            raise refuse(f"has more fleets than the limit of {limits.SERIES}", title.place)
        if [len(line.values) for line in heading] != [2, 4, 2]:
            cause = "a fleet should begin here, with its name, years, timing and ages on four lines"
            raise refuse(f"{cause}: check the years of the fleet above", title.place)
        years = _run(heading[0], "year", 9999)
        rows = lines[first + 4 : first + 4 + len(years)]
        if len(rows) < len(years):
            raise refuse(f"these {len(years)} years have only {len(rows)} rows below them", heading[0].place)
        fleets.append(_fleet([title, *heading], years, rows, name, missing))
        first += 4 + len(years)
    return fleets


def _fleet(
    heading: Sequence[Record], years: IntArray, rows: Sequence[Record], file: str, missing: Sequence[float]
) -> Fleet:
    title, _, timing, age_line = heading
    name = " ".join(title.text.split())[:100]
    ages = np.array([NO_AGE]) if age_line.values[0] < 0 else _run(age_line, "age", OLDEST_AGE)
    start, end = timing.values[2:]
    if not 0 <= start <= end <= 1:
        raise refuse("the last two numbers must be the fleet's start and end, as fractions of a year", timing.place)
    width = max(len(ages) + 1, int(np.median([len(row.values) for row in rows])))
    for row in rows:
        if len(row.values) != width:
            raise refuse(_wrong_length(row, width, f"the rows of {quoted(name)}, effort first, need"), row.place)
    cells = np.array([row.values for row in rows])
    if width > len(ages) + 1 and (cells[:, 0] == years).all():
        raise refuse("each row must begin with the effort, not with the year", rows[0].place)
    if ages[0] == NO_AGE and width > 2:
        raise refuse(f"{quoted(name)} has no ages, so each row must be just the effort and the index", rows[0].place)
    cells[np.isin(cells, missing)] = np.nan
    effort, caught = cells[:, :1], cells[:, 1 : len(ages) + 1]
    index = caught / np.where(effort > 0, effort, np.nan)
    note = f"columns past age {ages[-1]}, the last in its heading, are not used" if width > len(ages) + 1 else ""
    return Fleet(name, AgeTable(years, ages, index, file, (start + end) / 2), end - start == 1, note, caught)


def _wrong_length(line: Record, wanted: int, who: str) -> str:
    if line.word and len(line.values) < wanted:
        return f"{quoted(line.word)} is {'too large or too small' if NUMBER.fullmatch(line.word) else 'not a number'}"
    return f"the row has {len(line.values)} numbers, and {who} {wanted}"


def _run(line: Record, what: str, highest: int) -> IntArray:
    first, last = line.values
    if not (0 <= first <= last <= min(highest, first + limits.YEARS) and first.is_integer() and last.is_integer()):
        raise refuse(f"must be the first and the last {what}, not {first:g} and {last:g}", line.place)
    return np.arange(int(first), int(last) + 1)
