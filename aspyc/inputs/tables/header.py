"""Find the header among the titles above a table, and the year among its columns."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from aspyc.core import limits
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import folded, holds_number, is_missing, is_number, quoted, quoted_list
from aspyc.inputs.tables.headings import UNITS, VAGUE_RANK, compact, is_second_year, role_of, time_names, year_rank
from aspyc.inputs.tables.languages import SAVE_AS_UTF8, is_garbled
from aspyc.inputs.tables.sheet import Row
from aspyc.inputs.tables.years import is_calendar_year, read_year

SAMPLE_ROWS = 50
YEAR_AMID_TEXT = regex(r"\D*([12]\d{3})\D*")
IN_ONE_CELL = regex(r"\d{4}[,;\t]")


@frozen
class Header:
    line: int
    names: tuple[str, ...]  # with "" added in front if the header is one name short
    year: int
    width: int  # of most rows below
    below: int  # the index of the first row under it


def find_header(rows: Sequence[Row], comments: Sequence[Row], year_name: str | None) -> Header:
    """`rows` are those that are neither empty nor comments. `year_name` is the user's name for the year column."""
    top = rows[: limits.ROWS_ABOVE_DATA]
    if any(len(row.cells) > limits.COLUMNS for row in top):
        raise refuse(f"has more columns than the limit of {limits.COLUMNS}")
    index = _named_header(top, year_name)
    if index is None and len(rows) > len(top) and not any(map(_is_data, top)):
        raise refuse(f"has no table in its first lines, and the limit is {limits.ROWS_ABOVE_DATA} rows above the data")
    row, below = (top[index], index + 1) if index is not None else _header_above_numbers(top, comments, year_name)
    return header_over(row, rows, below, year_name)


def header_over(row: Row, rows: Sequence[Row], below: int, year_name: str | None) -> Header:
    """`row` as the header of the rows from index `below` on."""
    sample = [entry for entry in rows[below : below + SAMPLE_ROWS] if any(map(_has_digit, entry.cells))]
    if not sample:
        raise refuse("has a header but no rows of data", f"line {row.line}")
    width = Counter(len(entry.cells) for entry in sample).most_common(1)[0][0]
    sample = [entry for entry in sample if len(entry.cells) == width]
    names = _names(row)
    if width == len(names) + 1 and _lacks_first_name(names, sample, year_name):
        names = ("", *names)
    year = _year_by_name(names, year_name)
    numbered = [f"column {position}" for position in range(1, len(names) + 1)]
    if year_name is not None and folded(year_name) in numbered:
        year = numbered.index(folded(year_name))
    elif year is None:
        year = _year_by_content(names, sample, row.line)
    elif year_name is None and year_rank(names[year]) == VAGUE_RANK:
        # A column called date or time may be something else, if it is another that counts the years.
        runs = _runs(names, sample)
        year = runs[0] if len(runs) == 1 else year
    elif year_name is None:
        _refuse_rival_years(names, year, sample, row.line)
    return Header(row.line, names, year, width, below)


def _names(row: Row) -> tuple[str, ...]:
    return tuple(" ".join(cell.strip("'").split()) for cell in row.cells)


def _has_digit(cell: str) -> bool:
    return holds_number(cell) or read_year(cell) is not None


def _year_by_name(names: Sequence[str], year_name: str | None) -> int | None:
    if year_name is not None:
        for same in (folded, compact):
            if same(year_name) and same(year_name) in (known := [same(name) for name in names]):
                return known.index(same(year_name))
    # The user's name may be meant for another of the run's files.
    ranked = [(rank, position) for position, name in enumerate(names) if (rank := year_rank(name)) is not None]
    return min(ranked)[1] if ranked else None


def _named_header(rows: Sequence[Row], year_name: str | None) -> int | None:
    """The row that names a year column with a year under it. A title or a row of units may name one too."""
    candidates: list[tuple[int, int]] = []
    for index, row in enumerate(rows):
        above = [start for start, year in candidates[-5:] if _is_under(row, rows[start], year)]
        if above:
            return max(above, key=lambda start: (_header_merit(rows[start], row), start))
        year = _year_by_name(row.cells, year_name)
        if year is not None and len(row.cells) > 1:
            candidates.append((index, year))
    return None


def _header_merit(candidate: Row, first: Row) -> tuple[bool, int]:
    return len(candidate.cells) == len(first.cells), sum(role_of(cell) is not None for cell in candidate.cells)


def _is_under(row: Row, header: Row, year: int) -> bool:
    surplus = len(row.cells) - len(header.cells)
    if abs(surplus) > 1 and not row.fits(header.cells):
        return False
    return any(read_year(row.cell(position)) is not None for position in (year, year + (surplus == 1)))


def _is_data(row: Row) -> bool:
    numbers = sum(map(_has_digit, row.cells))
    texts = sum(not is_missing(cell) for cell in row.cells) - numbers
    return len(row.cells) > 1 and numbers > 0 and (texts == 0 or (numbers > 1 and numbers >= texts))


def _header_above_numbers(rows: Sequence[Row], comments: Sequence[Row], year_name: str | None) -> tuple[Row, int]:
    """For a table whose year has no name that we know: the row above the first that has a year and numbers."""
    _refuse_years_amid_text(rows[:SAMPLE_ROWS])
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    dated = (index for index in data if sum(map(bool, rows[index].cells)) > 1 and _starts_data(rows, index))
    first = next(dated, data[0] if data else None)
    if first is None:
        if not rows:
            raise refuse("is empty" if not comments else "has only comments")
        if len(rows[-1].cells) > 1 and _year_by_name(rows[-1].cells, year_name) is not None:
            raise refuse("has a header but no rows of data", f"line {rows[-1].line}")
        _refuse_other_forms(rows)
        raise refuse("has no table: there is no header with rows of a year and its numbers under it")
    # Where the years cannot be read, a catch near 2000 is no sign that the table starts there.
    for index, row in enumerate(rows[: data[0]]):
        has_year = _year_by_name(row.cells, year_name) is not None
        is_named = any(map(role_of, row.cells)) and (has_year or not any(map(is_calendar_year, rows[first].cells[:1])))
        if is_named and data[0] < first and data[0] - index <= 2 and len(row.cells) == len(rows[data[0]].cells):
            return row, index + 1
    width = len(rows[first].cells)
    above = [row for row in reversed(comments) if row.line < rows[first].line][:1]
    above = [row for row in above if _year_by_name(row.cells, year_name) is not None and len(row.cells) == width]
    for index in range(first - 1, max(first - 3, -1), -1):
        named = [cell for cell in rows[index].cells if UNITS.sub("", cell).strip()]
        if named and not (above and len(named) < width - 1):
            return rows[index], index + 1
    if above:
        return above[0], first
    raise refuse("has no header: add a first line of names, such as year,catch,effort", f"line {rows[first].line}")


def _refuse_years_amid_text(rows: Sequence[Row]) -> None:
    """If the only column that counts the years has letters beside each, a catch near 2000 must not pass for one."""
    dressed = []
    for position in range(max((len(row.cells) for row in rows), default=0)):
        dated = [(row, found[1]) for row in rows if (found := YEAR_AMID_TEXT.fullmatch(row.cell(position)))]
        dated = [(row, year) for row, year in dated if any(map(holds_number, row.cells))]
        if len(dated) > len(rows) / 2 and _run_of_years([year for _, year in dated]):
            dressed += [(row, position) for row, _ in dated[:1] if read_year(row.cell(position)) is None]
    if not dressed or any(map(_run_of_years, zip_longest(*(row.cells for row in rows[1:]), fillvalue=""))):
        return
    row, position = dressed[0]
    cause = f"the years have other text beside them, as {quoted(row.cell(position))}: write each in four digits alone"
    if any(is_garbled(cell) for entry in rows for cell in entry.cells):
        cause += f"; and {SAVE_AS_UTF8}"
    raise refuse(cause, f"line {row.line}, column {position + 1}")


def _refuse_other_forms(rows: Sequence[Row]) -> None:
    if rows[0].cell(0).startswith(("[", "{")) and rows[-1].cells[-1].endswith(("]", "}")):
        raise refuse("is JSON, not a table: save it as .csv, with a row for each year")
    if len(rows) > 2 and all(IN_ONE_CELL.match(row.cell(0)) and not any(row.cells[1:]) for row in rows[1:3]):
        cause = "has each whole row in one cell: delete the quotes around the lines, or in a spreadsheet split them"
        raise refuse(f"{cause} with Text to Columns", f"line {rows[1].line}")


def _starts_data(rows: Sequence[Row], index: int) -> bool:
    """A title may have a year and a number too, but the row under it is then all words."""
    return any(map(is_calendar_year, rows[index].cells)) and all(
        any(map(_has_digit, row.cells)) for row in rows[index + 1 : index + 2]
    )


def _lacks_first_name(names: Sequence[str], rows: Sequence[Row], year_name: str | None) -> bool:
    """Whether the rows' one cell too many is R's row name, and not a last cell or half a number."""
    firsts = [row.cells[0] for row in rows]
    year = _year_by_name(names, year_name)
    if year is None:
        return any(row.cells[-1] for row in rows) and _run_of_years(firsts)
    shifted = [row.cells[year + 1] for row in rows]
    unshifted = sum(is_calendar_year(row.cells[year]) for row in rows)
    if not any(map(is_number, firsts)) or firsts == shifted:
        return sum(read_year(cell) is not None for cell in shifted) > len(rows) / 2
    return _are_row_numbers(firsts) and sum(map(is_calendar_year, shifted)) > max(unshifted, len(rows) / 2)


def _are_row_numbers(cells: Sequence[str]) -> bool:
    """Sorting and subsetting leave R's row numbers in any order and with holes, but mostly evenly spaced."""
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells) or len(set(cells)) < len(cells):
        return False
    steps = Counter(after - before for before, after in pairwise(sorted(map(int, cells))))
    return steps[1] >= 0.4 * steps.total() or max(steps.values()) >= max(3, 0.8 * steps.total())


def _run_of_years(cells: Sequence[str]) -> bool:
    """Catches may be near 2000 too, but they do not go up one at a time."""
    years = sorted({int(read_year(cell) or 0) for cell in cells if is_calendar_year(cell)})
    steps = [after - before for before, after in pairwise(years)]
    if not steps and len(cells) > 1:
        return False
    return sum(map(is_calendar_year, cells)) > 0.7 * len(cells) and sum(step <= 2 for step in steps) >= len(steps) / 2


def _runs(names: Sequence[str], rows: Sequence[Row]) -> list[int]:
    unknown = [position for position, name in enumerate(names) if role_of(name) is None]
    return [position for position in unknown if _run_of_years([row.cell(position) for row in rows])]


def _year_by_content(names: Sequence[str], rows: Sequence[Row], line: int) -> int:
    runs = _runs(names, rows)
    if len(runs) != 1 and not (runs and runs[0] == 0 and not names[0]):
        advice = SAVE_AS_UTF8 if any(map(is_garbled, names)) else "name it in data.year_column"
        raise refuse(
            f"no column can be recognised as the year among {quoted_list(names, 20)}: {advice}", f"line {line}"
        )
    return runs[0]


def _how_to_date(names: Sequence[str], year: int, position: int) -> str:
    """data.year_column would date every column by one of the two, and so shift the other's."""
    after = [name for name in names[position + 1 :] if name] or [names[position - 1] or "index"]
    if any(names[position + 1 :]) and set(after) <= set(names[:position]):
        return f"the headings come again there, so if the table goes on, move that part under column {year + 1}"
    return (
        f"if column {position + 1} dates only {quoted(after[0])}, head it {quoted('time_' + after[0])}; if it dates "
        "several, save each table as its own file; and only if it dates none, name the other in data.year_column"
    )


def _refuse_rival_years(names: Sequence[str], year: int, rows: Sequence[Row], line: int) -> None:
    """Two tables side by side would otherwise both be read by the first one's years."""
    series_times = {time for name in names for time in time_names(name)}
    for position, name in enumerate(names):
        if position == year or not is_second_year(name) or compact(name) in series_times:
            continue
        for row in rows:
            one, other = (int(read_year(row.cell(place)) or 0) for place in (year, position))
            if is_calendar_year(row.cell(position)) and one != other:
                raise refuse(
                    f"columns {year + 1} and {position + 1} are both years, and differ ({one} and {other}): "
                    f"{_how_to_date(names, year, position)}",
                    f"line {line}",
                )
