"""A column's cells as numbers. Whether 1,234 is above a thousand is settled by the cells around it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.core.arrays import Array
from aspyc.core.errors import Fault
from aspyc.inputs.tables.cells import (
    DECIMAL_MARKS,
    OTHER_MARK,
    Stored,
    in_ascii,
    is_missing,
    number_with,
    quoted,
    reads_two_ways,
)
from aspyc.inputs.tables.sheet import IN_FRAME, Row, Sheet

LARGEST = 1e100
MARK_NAMES = {".": "point", ",": "comma"}
# A reading is doubted when the other one takes a jump of this factor out of the series.
DOUBTFUL_JUMP = 100


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN where missing or faulty
    faults: list[Fault] = field(default_factory=list)
    is_doubtful: bool = False  # the last fault is the whole column's: its decimal mark cannot be told
    note: str = ""  # how the marks were read, where that is worth saying


def read_numbers(sheet: Sheet, rows: Sequence[Row], position: int, settings: DataSettings) -> Numbers:
    """The codes in `settings.missing` are missing, but for 0. Zeros and negative numbers are left to the caller."""
    words = {code.strip().lower() for code in settings.missing if isinstance(code, str)}
    codes = missing_numbers(settings) - {0}
    words -= {word for word in words if number_with(".", word) == 0}
    cells = [row.cell(position) for row in rows]
    cells = ["" if is_missing(cell) or cell.lower() in words else cell for cell in cells]
    mark, doubt = (settings.decimal, "") if settings.decimal else _decimal_mark(sheet, position, cells)
    values, faults = [], []
    for row, cell in zip(rows, cells, strict=True):
        value = number_with(mark, cell) if cell else math.nan
        if value is None or abs(value) >= LARGEST or 0 < abs(value) <= 1 / LARGEST:
            faults.append(sheet.fault(row, position, _why_not(cell, mark)))
            value = math.nan
        values.append(math.nan if value in codes else value)
    example = next((row for row, cell in zip(rows, cells, strict=True) if reads_two_ways(cell)), None)
    note = "decimal commas" if mark == "," else ""
    if example and doubt:
        cell = example.cell(position)
        either = " or ".join(f"{number_with(each, cell):g}" for each in DECIMAL_MARKS)
        cause = (
            f'{quoted(cell)} may be {either}, {doubt}; set data.decimal to "." or "," to say which is the decimal mark'
        )
        faults.append(sheet.fault(example, position, cause))
    elif example and (mark == "," or "," in example.cell(position)):
        note = f"{quoted(example.cell(position))} read as {number_with(mark, example.cell(position)):g}"
    return Numbers(np.array(values, dtype=float), faults, bool(example and doubt), note)


def missing_numbers(settings: DataSettings) -> set[float]:
    codes = (number_with(".", code.strip()) if isinstance(code, str) else code for code in settings.missing)
    return {code for code in codes if code is not None}


def _why_not(cell: str, mark: str) -> str:
    if number_with(mark, cell) is not None:
        return f"{quoted(cell)} is too large or too small a number"
    if number_with(OTHER_MARK[mark], cell) is not None:
        return f"{quoted(cell)} is not a number with the decimal {MARK_NAMES[mark]} of its column (see data.decimal)"
    if cell.startswith("="):
        return "the formula has no stored value: open the workbook in a spreadsheet program and save it"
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


def _decimal_mark(sheet: Sheet, position: int, cells: list[str]) -> tuple[str, str]:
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
    has_points = sheet.separator == "," or sheet.axes == IN_FRAME
    if (not counts and not has_points) or counts[OTHER_MARK[mark]] > counts[mark] / 10:
        return mark, "and the file does not show which"
    if _roughness(cells, mark) > _roughness(cells, OTHER_MARK[mark]) + math.log(DOUBTFUL_JUMP):
        return mark, "and its neighbours suggest another decimal mark than the rest of the file has"
    return mark, ""


def _roughness(cells: list[str], mark: str) -> float:
    """The sum of the series' steps on a log scale, with `mark` deciding only the cells that read two ways."""
    values = (number_with(mark, cell) or number_with(OTHER_MARK[mark], cell) or 0 for cell in cells)
    return sum(abs(after - before) for before, after in pairwise(math.log(value) for value in values if value > 0))
