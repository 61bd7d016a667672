"""Tell a table's rows of data from the titles, units, totals and notes around them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import refuse
from aspyc.core.patterns import regex
from aspyc.inputs.tables.across import refuse_grid, turned, years_row
from aspyc.inputs.tables.cells import folded, holds_number, is_missing, is_number, quoted, readings
from aspyc.inputs.tables.header import Header, find_header
from aspyc.inputs.tables.headings import role_of, year_rank
from aspyc.inputs.tables.sheet import ACROSS, IN_FILE, Axes, Row, Sheet
from aspyc.inputs.tables.skipped import COMMENTED, NOTE, NOTE_AMONG_DATA, TITLE, TOTALS, account_for, excerpt
from aspyc.inputs.tables.years import (
    CALENDAR,
    LAST_YEAR,
    centuries,
    is_calendar_year,
    is_flagged_year,
    is_short_season,
    read_year,
    spans,
    years_spanned,
)

# A spreadsheet's #N/A or #DIV/0! in the first column is a cell, not a comment.
COMMENT = regex(r"\s*(?:#(?!N/[AD]|[A-Z¡/0]+[!?])[#']*|%|//|```)")
SUMMARY = regex(
    r"\b(?:(?:sub|grand )?tota(?:l|ls|les|ux|is)|sums?|somme|suma|soma|mean|average|avg|moyenne|media|promedio"
    r"|median|min|max|minimum|maximum|sd|cv|count|all|all years)\b"
)
MOST_SKIPS_NAMED = 6
MOST_LABELS_TRIED = 10
MOST_ASIDES = 200


def lay_out(
    rows: Sequence[Row], comments: Sequence[Row], source: Source, year_name: str | None, *, form: str, separator: str
) -> Sheet:
    """`rows` are those that are neither empty nor comments. `form` describes the file, for the report."""
    refuse_grid(rows)
    if (index := years_row(rows)) is not None:
        return sheet_across(rows, index, comments, source, form=form, is_padded=not separator)
    return sheet_under(find_header(rows, comments, year_name), rows, comments, source, form=form, separator=separator)


def sheet_across(
    rows: Sequence[Row], index: int, comments: Sequence[Row], source: Source, *, form: str, is_padded: bool
) -> Sheet:
    """The table whose years run along the row at `index`."""
    table = turned(rows[index], rows[index + 1 :], is_padded=is_padded)
    header = Header(table.header.line, tuple(table.header.cells), 0, len(table.header.cells), 0)
    form += ", with the years across"
    sheet = sheet_under(header, table.rows, [], source, form=form, separator="", axes=ACROSS)
    around = [*((row, TITLE) for row in rows[:index]), *((row, COMMENTED) for row in comments)]
    remarks, notices = account_for([*around, *((row, NOTE) for row in table.others)], header, IN_FILE)
    remarks += [f"column {column.line} ({excerpt(column)}) was skipped as labels" for column in table.codes]
    asides = [*rows[:index], *comments, *table.others][:MOST_ASIDES]
    return replace(sheet, remarks=(*sheet.remarks, *remarks), notices=(*sheet.notices, *notices), asides=asides)


def sheet_under(
    header: Header,
    rows: Sequence[Row],
    comments: Sequence[Row],
    source: Source,
    *,
    form: str,
    separator: str,
    axes: Axes = IN_FILE,
) -> Sheet:
    data, skipped = _body(rows[header.below :], header, axes)
    data, about_groups = _with_years_repeated(data, header, axes)
    data, about_years = _with_full_years(data, header.year, axes)
    above = [row for row in rows[: header.below] if row.line != header.line]
    beside = [*above[-1:], *(row for row, kind in skipped[:1] if kind == "units")]
    names = _with_second_row(header, beside)
    year = quoted(names[header.year]) if names[header.year] else f"{header.year + 1}, which has no name"
    heading = f"; header on line {header.line}" if axes == IN_FILE else ""
    notes = [f"{form}{heading}; {len(data)} rows; years from {axes.column} {year}"]
    if above:
        notes.append(f"skipped above the header: line {spans(row.line for row in above)}")
    if lines := [row.line for row in comments if row.line != header.line]:
        notes.append(f"skipped as comments: line {spans(lines)}")
    for row, kind in skipped[:MOST_SKIPS_NAMED]:
        notes.append(f"skipped as {kind}: {axes.row} {row.line}, {excerpt(row)}")
    if skipped[MOST_SKIPS_NAMED:]:
        notes.append(f"also skipped: {axes.row} {spans(row.line for row, _ in skipped[MOST_SKIPS_NAMED:])}")
    around = [*((row, TITLE) for row in above), *((row, COMMENTED) for row in comments if row.line != header.line)]
    remarks, notices = account_for([*around, *skipped], header, axes)
    sheet = Sheet(
        source.name, source, names, header.line, header.year, data, header.width, separator, tuple(notes), axes
    )
    units = next((row.cells for row, kind in skipped if kind == "units"), ())
    asides = [row for row, kind in [*skipped, *around] if kind != TOTALS][:MOST_ASIDES]
    remarks = [*about_groups, *about_years, *remarks]
    return replace(sheet, remarks=tuple(remarks), notices=tuple(notices), units=units, asides=asides)


def _with_years_repeated(data: list[Row], header: Header, axes: Axes) -> tuple[list[Row], list[str]]:
    """A year may be written once over its gears or quarters, as a merged cell is. Each row then gets it."""
    blank = [row for row in data if not row.cell(header.year)]
    if len(blank) < max(3, len(data) / 3) or blank[0] is data[0]:
        return data, []
    rows, year = [], ""
    for row in data:
        year = row.cell(header.year) or year
        rows.append(Row(row.line, [year if place == header.year else cell for place, cell in enumerate(row.cells)]))
    for position in range(min(header.width, MOST_LABELS_TRIED)):
        labels = {row.cell(position) for row in rows}
        # Were the year written in the middle of its rows, a label would come twice under it.
        is_once_a_year = len({(row.cell(header.year), row.cell(position)) for row in rows}) == len(rows)
        if is_once_a_year and "" not in labels and len(labels) <= len(rows) / 3:
            lines = f"{axes.row} {spans(row.line for row in blank)}"
            return rows, [f"there is no year on {lines}, so each took the last one before it"]
    return data, []


def _with_full_years(data: list[Row], year: int, axes: Axes) -> tuple[list[Row], list[str]]:
    """The rows, with a century given to years that need one, and remarks on years that are not plain."""
    remarks = []
    if full := centuries(row.cell(year) for row in data):
        data = [
            Row(row.line, [full.get(cell, cell) if place == year else cell for place, cell in enumerate(row.cells)])
            for row in data
        ]
        remarks.append(f"the years have two digits, and were taken as {spans(map(int, full.values()))}")
    odd = {cell for cell in {row.cell(year) for row in data} if not cell.isdecimal()}
    if seasons := sorted(filter(is_short_season, odd), key=lambda cell: read_year(cell) or 0):
        remarks.append(f"the season {quoted(seasons[0])} was taken as {read_year(seasons[0]):.0f}, and so on")
    if flagged := set(filter(is_flagged_year, odd)):
        rows = [row for row in data if row.cell(year) in flagged]
        first = rows[0].cell(year)
        lines = f"{axes.row} {spans(row.line for row in rows)}"
        remarks.append(f"marks were dropped on {lines}, so that {quoted(first)} is the year {read_year(first):g}")
    return data, remarks


def _body(rows: Sequence[Row], header: Header, axes: Axes) -> tuple[list[Row], list[tuple[Row, str]]]:
    """The rows of data, and the others with what each is. A row in doubt counts as data, so that it is refused."""
    found = list(
        islice((index for index, row in enumerate(rows) if not _is_dated(row, header)), limits.UNDATED_ROWS + 1)
    )
    if len(found) > limits.UNDATED_ROWS:
        cause = f"the rows without a year from 0 to {LAST_YEAR}, of which this is the first, are past the limit"
        raise refuse(
            f"{cause} of {limits.UNDATED_ROWS}", f"{axes.row} {rows[found[0]].line}, {axes.column} {header.year + 1}"
        )
    undated = set(found)
    first = next((index for index in range(len(rows)) if index not in undated), 0)
    last = next((index for index in reversed(range(len(rows))) if index not in undated), len(rows))
    kinds = {}
    years: set[int] = set()
    for index in found:
        row, dated = rows[index], rows[first if index < first else min(last, len(rows) - 1)]
        if first < index < last and _heads_another_table(row, header):
            cause = f"a second table starts here, with other headings ({excerpt(row)})"
            advice = "put the tables side by side under one column of years, or save each as a file of data.file"
            raise refuse(f"{cause}: {advice}", f"{axes.row} {row.line}")
        spanned = years_spanned(row.cell(header.year))
        if spanned and not years:
            years = {int(read_year(entry.cell(header.year)) or 0) for entry in rows}
        if (spanned and years.issuperset(spanned)) or (index == last + 1 and _holds_sums(row, rows[first:index])):
            kinds[index] = TOTALS
        elif kind := _other_kind(row, dated, header, at_head=index < first, at_foot=index > last):
            kinds[index] = kind
    data = [row for index, row in enumerate(rows) if index not in kinds]
    return data, [(rows[index], kind) for index, kind in kinds.items()]


def _heads_another_table(row: Row, header: Header) -> bool:
    filled = [cell for cell in row.cells if not is_missing(cell)]
    names_year = (
        any(year_rank(cell) == 0 for cell in filled) or row.cell(header.year) == header.names[header.year] != ""
    )
    is_like_one = len(filled) > 1 and (year_rank(row.cell(header.year)) is not None or any(map(role_of, filled)))
    is_prose = len(filled) > header.width + 2 and year_rank(filled[0]) is None
    return names_year and is_like_one and not (is_prose or any(map(is_number, filled)) or _is_header(filled, header))


def _is_dated(row: Row, header: Header) -> bool:
    cell = row.cell(header.year)
    year = read_year(cell)
    if year is None:
        return False
    if not cell.isdecimal() and (is_flagged_year(cell.rstrip("*")) or is_short_season(cell)):
        return any(map(holds_number, [*row.cells[: header.year], *row.cells[header.year + 1 :]]))  # or it is a note
    if len(row.cells) == header.width and year >= CALENDAR[0]:
        return True
    # A note may start with its own number or, between blanks, with a year: "1984 is provisional".
    others = [cell for position, cell in enumerate(row.cells) if position != header.year]
    if year >= CALENDAR[0]:
        return not others or any(holds_number(cell) or is_missing(cell) for cell in others)
    if len(row.cells) != header.width and any(SUMMARY.fullmatch(folded(cell)) for cell in others):
        return any(map(is_calendar_year, others))  # totals may lack the row name that the data have
    return any(map(is_number, others)) or all(map(is_missing, others))


def _other_kind(row: Row, dated: Row, header: Header, *, at_head: bool, at_foot: bool) -> str | None:
    """What a row without a year is, or None if it may be data like the row `dated`."""
    year = row.cell(header.year)
    filled = [cell for cell in row.cells if not is_missing(cell)]
    if not filled:
        return "a row with no values"
    if len(filled) > 1 and _is_header(filled, header):
        return "a repeated header"
    if at_foot and filled == [year] and not is_number(year) and re.match(r"\d\d? ?[^\W\d]", year):
        return NOTE  # "1 Provisional" is a footnote, and no marked number
    mistyped = bool(re.search(r"\d\d", year)) and len(year) < 12 and " " not in year
    if not any(map(holds_number, filled)):
        if mistyped and len(filled) > 1:
            return None
        if at_head:
            return "units"
        # In the middle, a full row of names may head a table whose columns are in another order.
        if at_foot:
            return NOTE
        return NOTE_AMONG_DATA if len(filled) != sum(map(bool, header.names)) else None
    label = year if year and not is_number(year) else next((cell for cell in filled if not is_number(cell)), "")
    if SUMMARY.search(folded(label)) and label not in dated.cells and not at_head:
        return TOTALS
    if read_year(year) is not None:
        return NOTE
    if mistyped or sum(map(holds_number, filled)) > len(filled) / 2 or _is_shaped_like(row, dated, header.year):
        return None
    return "units" if at_head else NOTE if at_foot else None


def _is_shaped_like(row: Row, dated: Row, year: int) -> bool:
    """Whether the row has a number where the data have their first, and no mere word for its year."""
    numbers = (position for position, cell in enumerate(dated.cells) if position != year and is_number(cell))
    is_word = not is_missing(row.cell(year)) and not re.search(r"\d", row.cell(year))
    return len(row.cells) == len(dated.cells) and not is_word and holds_number(row.cell(next(numbers, year)))


def _is_header(cells: Sequence[str], header: Header) -> bool:
    names = (folded(name) for name in header.names if not is_missing(name))
    return all(cell == name for cell, name in zip_longest(map(folded, cells), names))


def _holds_sums(row: Row, data: Sequence[Row]) -> bool:
    """Whether the row under the data has the total of a column."""
    for position, cell in enumerate(row.cells[:20] if len(row.cells) == len(data[-1].cells) else ()):
        for way in (0, -1):
            column = [values[way] for entry in data[:2000] if (values := list(readings(entry.cell(position))))]
            total = sum(column)
            is_total = any(math.isclose(total, value, rel_tol=1e-3) for value in readings(cell))
            if len(column) > 2 and total > 0 and is_total:
                return True
    return False


def _with_second_row(header: Header, beside: Sequence[Row]) -> tuple[str, ...]:
    """Join a header of two rows, fleets over quantities, where one row alone does not tell the columns apart."""
    names = header.names
    given = [name for name in names if name]
    for row in beside:
        if len(row.cells) != len(names) or sum(map(bool, row.cells)) < 2:
            continue
        if row.line < header.line and len(set(given)) < len(given):
            upper, lower = row.cells, names
        elif row.line > header.line and any(cell and not name for name, cell in zip(names, row.cells, strict=True)):
            upper, lower = names, tuple(row.cells)
        else:
            continue
        joined, group = [], ""
        for position, (over, under) in enumerate(zip(upper, lower, strict=True)):
            group = "" if position == header.year else over or group
            joined.append(names[position] if position == header.year else f"{group} {under}".strip() if under else over)
        return tuple(joined)
    return names
