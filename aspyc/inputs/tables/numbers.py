"""A column's cells as numbers. Whether 1,234 is above a thousand is settled by the cells around it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import field
from itertools import pairwise

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.core.arrays import Array
from aspyc.core.errors import Fault
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import (
    DECIMAL_MARKS,
    NO_RESULT,
    OTHER_MARK,
    Stored,
    in_ascii,
    is_missing,
    is_number,
    number_with,
    quoted,
    reads_two_ways,
    unflagged,
)
from aspyc.inputs.tables.sheet import IN_FRAME, Row, Sheet

LARGEST = 1e100
MARK_NAMES = {".": "point", ",": "comma"}
# A reading is doubted when the other one takes a jump of this factor out of the series.
DOUBTFUL_JUMP = 100
BY_SIZE = "by size"  # in place of a doubt: only the sizes of the numbers show the mark
UNCALCULATED = "the formula has no stored value: open the file in a spreadsheet program, recalculate, and save it"
SPREADSHEET_ERROR = regex(r"#+|#[^\s#]+[!?]|Err:\d+")
WITH_ERROR = regex(r"\d[\d.,]* ?(?:(?:±|\+/?-) ?[\d.,]+|[(\[][\d.,; –-]+[)\]])")
DITTO = frozenset(['"', "''", "〃", "”", "do", "do.", "ditto", "idem", "id.", "same"])
DATE = regex(r"\d{4}-\d\d-\d\d|\d\d?-[A-Za-zé]{3}|[A-Za-zé]{3}-\d\d")


@frozen
class Numbers:
    values: Array  # NaN where missing or faulty
    faults: list[Fault] = field(default_factory=list)
    is_doubtful: bool = False  # the last fault is the whole column's: its decimal mark cannot be told
    note: str = ""  # how the marks were read, where that is worth saying
    remarks: list[str] = field(default_factory=list)  # on cells that are not plain numbers


def read_numbers(
    sheet: Sheet, rows: Sequence[Row], position: int, settings: DataSettings, *, is_ratio: bool = False
) -> Numbers:
    """The codes in `settings.missing` are missing, except for 0. Zeros and negative numbers are left to the caller.

    A column that `is_ratio` may have percentages.
    """
    words = {code.strip().lower() for code in settings.missing if isinstance(code, str)}
    codes = missing_numbers(settings) - {0}
    words -= {word for word in words if number_with(".", word) == 0}
    written = [row.cell(position) for row in rows]
    cells = ["" if is_missing(cell) or cell.lower() in words else unflagged(cell) for cell in written]
    in_percent = [is_ratio and cell.endswith("%") and is_number(cell[:-1].strip()) for cell in cells]
    cells = [cell[:-1].strip() if is_percent else cell for cell, is_percent in zip(cells, in_percent, strict=True)]
    mark, doubt = (settings.decimal, "") if settings.decimal else decimal_mark(sheet, position, cells)
    remarks = [] if cells == written else list(_remarks(sheet, rows, position, cells))
    values, faults = [], []
    for row, cell, is_percent in zip(rows, cells, in_percent, strict=True):
        value = number_with(mark, cell) if cell else math.nan
        if value is None or abs(value) >= LARGEST or 0 < abs(value) <= 1 / LARGEST:
            faults.append(sheet.fault(row, position, why_not(cell, mark)))
            value = math.nan
        values.append(math.nan if value in codes else value / 100 if is_percent else value)
    example = next((row for row, cell in zip(rows, cells, strict=True) if reads_two_ways(cell)), None)
    note = "decimal commas" if mark == "," else ""
    if example and doubt == BY_SIZE:
        cell = unflagged(example.cell(position))
        note, doubt = f"{quoted(cell)} read as {number_with(mark, cell):g}", ""
        remarks.append(f"{note}, going by the size of the numbers around it (data.decimal can say otherwise)")
    elif example and doubt:
        cell = unflagged(example.cell(position))
        either = " or ".join(f"{number_with(each, cell):g}" for each in DECIMAL_MARKS)
        cause = (
            f'{quoted(cell)} may be {either}, {doubt}; set data.decimal to "." or "," to say which is the decimal mark'
        )
        faults.append(sheet.fault(example, position, cause))
    elif example and (mark == "," or "," in example.cell(position)):
        note = f"{quoted(example.cell(position))} read as {number_with(mark, unflagged(example.cell(position))):g}"
    return Numbers(np.array(values, dtype=float), faults, bool(example and doubt), note, remarks)


def _remarks(sheet: Sheet, rows: Sequence[Row], position: int, cells: Sequence[str]) -> Iterator[str]:
    """`cells` are the rows' as they are read."""
    changed = [row for row, cell in zip(rows, cells, strict=True) if cell and cell != row.cell(position)]
    if percent := [row for row in changed if row.cell(position).endswith("%")]:
        yield f"the percentages on {sheet.lines(percent)} were divided by 100"
    if flagged := [row for row in changed if not row.cell(position).endswith("%")]:
        first = flagged[0].cell(position)
        yield f"marks were dropped on {sheet.lines(flagged)}, so that {quoted(first)} is {unflagged(first)}"
    if undefined := [row for row in rows if row.cell(position).lower() in NO_RESULT]:
        yield f"{quoted(undefined[0].cell(position))} on {sheet.lines(undefined)} was taken as missing"


def uncalculated(sheet: Sheet, position: int) -> list[Row]:
    """The rows with a formula that has no value."""
    return [row for row in sheet.rows if row.cell(position).startswith("=")]


def missing_numbers(settings: DataSettings) -> set[float]:
    codes = (number_with(".", code.strip()) if isinstance(code, str) else code for code in settings.missing)
    return {code for code in codes if code is not None}


def why_not(cell: str, mark: str) -> str:
    if number_with(mark, cell) is not None:
        return f"{quoted(cell)} is too large or too small a number"
    if number_with(OTHER_MARK[mark], cell) is not None:
        return f"{quoted(cell)} is not a number with the decimal {MARK_NAMES[mark]} of its column (see data.decimal)"
    if cell.startswith("="):
        return UNCALCULATED
    if SPREADSHEET_ERROR.fullmatch(cell):
        return f"{quoted(cell)} is not a number but a spreadsheet's error: correct the cell there, and save it again"
    if DATE.fullmatch(cell):
        return f"{quoted(cell)} is not a number but a date, which a spreadsheet may have made of one: type it again"
    if WITH_ERROR.fullmatch(cell):
        return f"{quoted(cell)} is not a number: put an error or a footnote's mark in a column of its own"
    if cell.lower() in DITTO:
        return f"{quoted(cell)} is not a number: if it means the same as above, write that number"
    if found := re.fullmatch(r"([\d., ]+)(\d\)|\^\d+)", cell):
        return f"{quoted(cell)} is not a number: if {found[2]} marks a footnote, write {found[1].strip()} alone"
    if found := re.search(r"~(\d[\d., ]*)~", cell):
        return f"{quoted(cell)} is not a number: if {found[1].strip()} is struck out, delete it"
    if re.search(r"\d", cell):
        return f"{quoted(cell)} is not a number: write one number alone in the column's unit, without signs or marks"
    return f"{quoted(cell)} is not a number; if it means missing, list it in data.missing"


def _marks(cells: Iterable[str]) -> Counter[str]:
    """For each decimal mark, how many cells are numbers with that mark only."""
    counts: Counter[str] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell or not cell.isascii()) and not isinstance(cell, Stored):
            possible = [mark for mark in DECIMAL_MARKS if number_with(mark, cell) is not None]
            if len(possible) == 1:
                counts[possible[0]] += 1
    return counts


def _marks_in_file(sheet: Sheet, position: int) -> Counter[str]:
    if position not in sheet.marks_by_position:
        sheet.marks_by_position[position] = _marks(row.cell(position) for row in (sheet.whole or sheet).rows)
    return sheet.marks_by_position[position]


def decimal_mark(sheet: Sheet, position: int, cells: list[str]) -> tuple[str, str]:
    """The column's decimal mark and, if cells such as 1,234 cannot be trusted to it, why."""
    two_way = {in_ascii(cell)[-4] for cell in cells if reads_two_ways(cell)}
    if not two_way and "," not in in_ascii("".join(cells)):
        return ".", ""
    counts = _marks(cells)
    if not two_way or two_way == set(counts):
        return max(DECIMAL_MARKS, key=counts.__getitem__), ""
    counts = counts or _marks_in_file(sheet, position)
    if not counts:
        counts = sum((_marks_in_file(sheet, other) for other in range(len(sheet.header))), Counter())
    mark = max(DECIMAL_MARKS, key=counts.__getitem__)
    # Without evidence, a frame or a file with commas between its cells has decimal points.
    if not counts and sheet.separator != "," and sheet.axes != IN_FRAME:
        by_size = _marks_by_size(cells) or set().union(*map(_marks_by_size, _columns(sheet)))
        return (by_size.pop(), BY_SIZE) if len(by_size) == 1 else (mark, "and the file does not show which")
    if counts[OTHER_MARK[mark]] > counts[mark] / 10:
        return mark, "and the file does not show which"
    if _roughness(cells, mark) > _roughness(cells, OTHER_MARK[mark]) + math.log(DOUBTFUL_JUMP):
        return mark, "and its neighbours suggest another decimal mark than the rest of the file has"
    return mark, ""


def _columns(sheet: Sheet) -> Iterator[list[str]]:
    return ([row.cell(position) for row in sheet.rows] for position in range(len(sheet.header)))


def _marks_by_size(cells: list[str]) -> set[str]:
    """The decimal mark, if the other would leave a jump in the series: 915, 1.022 has a mark for thousands."""
    if not any(map(reads_two_ways, cells)):
        return set()
    roughness = {mark: _roughness(cells, mark) for mark in DECIMAL_MARKS}
    return {mark for mark in roughness if roughness[mark] + math.log(DOUBTFUL_JUMP) < roughness[OTHER_MARK[mark]]}


def _roughness(cells: list[str], mark: str) -> float:
    """The sum of the series' steps on a log scale, with `mark` deciding only the cells that read two ways."""
    values = (number_with(mark, cell) or number_with(OTHER_MARK[mark], cell) or 0 for cell in cells)
    return sum(abs(after - before) for before, after in pairwise(math.log(value) for value in values if value > 0))
