"""A pandas or polars data frame, or a dict of columns, as a Sheet. Neither library is ever imported here."""

import datetime
import hashlib
import json
import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import InputError, refuse
from aspyc.inputs.tables.across import years_row
from aspyc.inputs.tables.cells import Stored, quoted
from aspyc.inputs.tables.header import header_over
from aspyc.inputs.tables.layout import sheet_across, sheet_under
from aspyc.inputs.tables.sheet import IN_FRAME, Row, Sheet
from aspyc.inputs.tables.years import is_calendar_year

NAME = "data"
FORM = "a table in memory"
HEADER_ROW = -1  # a frame's rows count from 0
LARGEST_WHOLE = 1e15

Cells = tuple[str, list[str]]  # a column's heading, and its cells


def read_frame(frame: object, year_name: str | None = None) -> Sheet:
    """Numbers are kept exactly, and text is read as in a CSV file. `year_name` names the column of years."""
    try:
        columns, index = _columns(frame)
        named = [(heading, cells) for heading, cells in index if heading and heading not in dict(columns)]
        if years_row([Row(HEADER_ROW, [heading for heading, _ in columns])]) is not None:
            labels = [(heading, cells) for heading, cells in index if heading or not all(map(str.isdecimal, cells))]
            return _sheet([*labels, *columns], year_name)
        # An index without a name mostly numbers the rows, so it is the last place to look for the years.
        if unnamed := [
            ("year", cells) for heading, cells in index if not heading and any(map(is_calendar_year, cells))
        ]:
            with suppress(InputError):
                return _sheet([*named, *columns], year_name)
        return _sheet([*unnamed[:1], *named, *columns], year_name)
    except InputError as error:
        placed = (replace(fault, place="") if fault.place == f"line {HEADER_ROW}" else fault for fault in error.faults)
        raise InputError(*(replace(fault, file=NAME) for fault in placed)) from None


def _sheet(columns: Sequence[Cells], year_name: str | None) -> Sheet:
    content = [
        [heading, [[cell] if isinstance(cell, Stored) else cell for cell in cells]] for heading, cells in columns
    ]
    source = Source(NAME, hashlib.sha256(json.dumps(content).encode()).hexdigest())
    rows = [Row(number, cells) for number, cells in enumerate(zip(*(cells for _, cells in columns), strict=True))]
    rows = [row for row in rows if any(row.cells)]
    names = Row(HEADER_ROW, [heading for heading, _ in columns])
    if years_row([names, *rows[:1]]) == 0:
        return sheet_across([names, *rows], 0, [], source, form=FORM, is_padded=True)
    header = header_over(names, rows, 0, year_name)
    return sheet_under(header, rows, [], source, form=FORM, separator="", axes=IN_FRAME)


def _is(value: object, library: str, *kinds: str) -> bool:
    """A value cannot be of a library that has not been imported."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, kind) for kind in kinds))


def _columns(frame: Any) -> tuple[list[Cells], list[Cells]]:
    """The columns, and the levels of any pandas index."""
    if isinstance(frame, Mapping) or _is(frame, "pandas", "DataFrame"):
        given = list(frame.items())
    elif _is(frame, "polars", "DataFrame"):
        given = list(frame.to_dict().items())
    elif _is(frame, "polars", "LazyFrame"):
        raise refuse("is a LazyFrame: pass its .collect()")
    else:
        cause = 'must be a pandas or polars DataFrame, or a dict of columns such as {"year": [...], "catch": [...]}'
        raise refuse(f"{cause}, and its type is {type(frame).__name__}")
    if not given:
        raise refuse("has no columns")
    if len(given) > limits.COLUMNS:
        raise refuse(f"has more columns than the limit of {limits.COLUMNS}")
    named = [(_heading(name), values) for name, values in given]
    _check_shape(named)
    return [(heading, _cells(heading, values)) for heading, values in named], _index(named)


def _heading(name: object) -> str:
    """The levels of a pandas column's name are joined, as two rows of headings are."""
    return " ".join(filter(None, map(_cell, name))) if isinstance(name, tuple) else str(_cell(name))


def _check_shape(columns: Sequence[tuple[str, Any]]) -> None:
    for heading, values in columns:
        is_list = isinstance(values, Sequence) and not isinstance(values, str | bytes)
        is_array = isinstance(values, np.ndarray) and values.ndim == 1
        is_pandas = _is(values, "pandas", "Series", "Index") or _is(values, "pandas.api.extensions", "ExtensionArray")
        if not (is_list or is_array or is_pandas or _is(values, "polars", "Series")):
            kind = f"has {values.ndim} dimensions" if isinstance(values, np.ndarray) else f"is {type(values).__name__}"
            cause = f"must be a list, an array or a Series with a value for each row, but {kind}"
            raise refuse(cause, f"column {quoted(heading)}")
    first, length = columns[0][0], len(columns[0][1])
    for heading, values in columns:
        if len(values) != length:
            cause = f"has {len(values)} values, and column {quoted(first)} has {length}: give None for a missing one"
            raise refuse(cause, f"column {quoted(heading)}")
    if length > limits.LINES or length * len(columns) > limits.CELLS:
        raise refuse(f"has more than the limit of {limits.LINES} rows or {limits.CELLS} cells")


def _index(columns: Sequence[tuple[str, Any]]) -> list[Cells]:
    indexes = [(heading, values.index) for heading, values in columns if _is(values, "pandas", "Series")]
    if not indexes:
        return []
    first, index = indexes[0]
    for heading, other in indexes:
        if not other.equals(index):
            cause = f"its index is not that of column {quoted(first)}, so their rows may not go together"
            raise refuse(f"{cause}: pandas.DataFrame(data) lines them up", f"column {quoted(heading)}")
    headings = [_heading(name) for name in index.names]
    return [(heading, _cells(heading, index.get_level_values(level))) for level, heading in enumerate(headings)]


def _cells(heading: str, values: Any) -> list[str]:
    cells = []
    for number, value in enumerate(values):
        is_array = isinstance(value, np.ndarray) and value.ndim > 0
        if is_array or isinstance(value, list | tuple | dict | set) or _is(value, "polars", "Series"):
            raise refuse("holds several values, and a cell holds one", f"row {number}, column {quoted(heading)}")
        cells.append(_cell(value))
    return cells


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return str(value).strip()
    if isinstance(value, bool | np.bool_ | np.timedelta64):
        return str(value)
    if isinstance(value, Real | Decimal):
        return _number(value)
    pandas = sys.modules.get("pandas")
    if value is None or value is np.ma.masked or (pandas and (value is pandas.NA or value is pandas.NaT)):
        return ""
    if isinstance(value, np.datetime64):
        return "" if np.isnat(value) else str(value.astype("datetime64[D]"))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return value.decode("utf-8", "replace").strip() if isinstance(value, bytes) else str(value)


def _number(value: Real | Decimal) -> str:
    """5 and 5.0 are written alike, so that a label or a checksum does not depend on a column's type."""
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except ValueError:  # a signalling NaN
        number = math.nan
    if math.isnan(number):
        return ""
    return Stored(int(number) if number.is_integer() and abs(number) < LARGEST_WHOLE else number)
