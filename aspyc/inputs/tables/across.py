"""Turn a table whose years run across, so that it has a row for each year."""

from collections.abc import Sequence
from itertools import pairwise, takewhile

from aspyc.core import limits
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import holds_number, is_missing
from aspyc.inputs.tables.headings import year_rank
from aspyc.inputs.tables.sheet import Row
from aspyc.inputs.tables.years import is_calendar_year, read_year

# FishStatJ heads a column [1985], and R X1985.
WRAPPED_YEAR = regex(r"\[(\d{4})\]|(?:[XxYy]|[Yy]r|[Yy]ear)[ _.]?(\d{4})")
DECADE = 10
ROWS_ABOVE_GRID = 20
LAST_DIGIT = regex(r"[+.…']*(\d\d?)")
STARTS_WITH_YEAR = regex(r"[12]\d{3}(?!\d)")
FEWEST_YEARS = 4
LONGEST_STEP = 5


def years_row(rows: Sequence[Row]) -> int | None:
    """The index of the row that has the years, if they run across."""
    with_numbers = 0
    for index, row in enumerate(rows[: limits.ROWS_ABOVE_DATA]):
        if _has_years(row):
            return None if any(map(_has_years, rows[index + 1 : index + 2])) else index
        with_numbers += any(map(holds_number, row.cells[: limits.COLUMNS]))
        if with_numbers > 3:  # more than titles have
            break
    return None


def refuse_grid(rows: Sequence[Row]) -> None:
    """Yearbooks print a series as a grid, with decades along one side and the year's last digit along the other."""
    for index, row in enumerate(rows[:ROWS_ABOVE_GRID]):
        top = [cell for cell in row.cells[: DECADE + 2] if cell]
        side = [next(filter(None, entry.cells), "") for entry in rows[index + 1 : index + 1 + DECADE]]
        top = top if holds_number(next(iter(top), "")) or all(map(STARTS_WITH_YEAR.match, top)) else top[1:]
        if _is_grid(top, side) or (all(map(STARTS_WITH_YEAR.match, top)) and _is_grid(side, top)):
            cause = "the table is a grid, with decades or other runs of years along one side: write a row for each year"
            raise refuse(f"{cause}, with a column for each series", f"line {row.line}")


def _is_grid(digits: Sequence[str], runs: Sequence[str]) -> bool:
    """Whether `digits` count the years within each of `runs`."""
    counted = [int(found[1]) for found in takewhile(bool, map(LAST_DIGIT.fullmatch, digits)) if found]
    if len(counted) not in (DECADE // 2, DECADE) or counted != [*range(min(counted[0], 1), counted[-1] + 1)]:
        return False
    starts = [int(found[0]) for cell in runs if (found := STARTS_WITH_YEAR.match(cell))]
    return {abs(after - before) for before, after in pairwise(starts)} == {len(counted)}


def _unwrapped(cell: str) -> str:
    found = WRAPPED_YEAR.fullmatch(cell)
    return "".join(found.groups("")) if found else cell


def _has_years(row: Row) -> bool:
    cells = [_unwrapped(cell) for cell in row.cells[: limits.COLUMNS]]
    years = [read_year(cell) or 0 for cell in cells if is_calendar_year(cell)]
    if len(years) < FEWEST_YEARS or any(holds_number(cell) and not is_calendar_year(cell) for cell in cells):
        return False
    steps = [after - before for before, after in pairwise(years)]
    return any(sum(1 <= sign * step <= LONGEST_STEP for step in steps) > 0.8 * len(steps) for sign in (1, -1))


@frozen
class Turned:
    header: Row
    rows: list[Row]  # one for each column of the file, numbered from 1
    codes: list[Row]  # likewise, the columns of numbers among the labels
    others: list[Row]  # the file's rows that are no series


def turned(years: Row, below: Sequence[Row], *, is_padded: bool) -> Turned:
    """`is_padded` says that a row cannot have lost a cell, as in a workbook."""
    if max(len(years.cells), len(below)) > limits.COLUMNS:
        raise refuse(f"the years run across, and there are more years or rows than the limit of {limits.COLUMNS}")
    top = [_unwrapped(cell) for cell in years.cells]
    start = next(position for position, cell in enumerate(top) if is_calendar_year(cell))
    series = [row for row in below if sum(map(holds_number, row.cells[start:])) > (not row.fits(top))]
    if not series:
        raise refuse("the years run along this line, and no row below it has numbers", f"line {years.line}")
    if start == 0 and all(len(row.cells) == len(top) + 1 for row in series):
        top, start = ["", *top], 1
    for row in series:
        if _has_years(row):
            cause = "a second row of years starts here: give each series one row, under one row of years"
            raise refuse(cause, f"line {row.line}")
        if not is_padded and not row.fits(top):
            cause = f"the years run across, and this row has {len(row.cells)} cells where theirs has {len(top)}"
            raise refuse(f"{cause}: write NA for a missing value, and quote a name of two words", f"line {row.line}")
    columns = [Row(place + 1, [top[place], *(row.cell(place) for row in series)]) for place in range(len(top))]
    # The first label may be a number, such as an age. Later ones are codes, unless they lack only a plain year.
    numeric = [place for place in range(1, start) if any(map(holds_number, columns[place].cells[1:]))]
    while start - 1 in numeric and (not top[start - 1] or any(map(str.isdecimal, top[start - 1]))):
        start = numeric.pop()
    labels = [place for place in range(start) if place not in numeric]
    headings = _headings([[row.cell(place) for place in labels] for row in series], [top[place] for place in labels])
    # Between the years there may be columns of flags.
    rows = [column for column in columns[start:] if any(map(holds_number, column.cells)) or read_year(column.cells[0])]
    others = [row for row in below if row not in series]
    return Turned(Row(years.line, ["year", *headings]), rows, [columns[place] for place in numeric], others)


def _headings(labels: Sequence[Sequence[str]], names: Sequence[str]) -> list[str]:
    """A row is called by all its labels. `names` head them, and a lone row with no label takes those."""
    headings = [" ".join(cell for cell in cells if not is_missing(cell)) for cells in labels]
    if headings == [""]:
        return [" ".join(name for name in names if year_rank(name) is None)]
    return headings
