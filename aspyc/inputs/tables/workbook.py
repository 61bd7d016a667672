"""Read one sheet of an .xlsx workbook into rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import InputError, Notice, refuse
from aspyc.inputs.tables.cells import Stored, Struck, folded, holds_number, quoted, quoted_list, reads_two_ways, written
from aspyc.inputs.tables.layout import COMMENT, lay_out
from aspyc.inputs.tables.markup import inline_runs, remarks_on, with_merges_marked
from aspyc.inputs.tables.sheet import ACROSS, Row, Sheet

# Programs that write workbooks leave a formula's value for the spreadsheet to work out.
FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]{0,200}/>)\s*(?:</c>|<v\s*/>|<v></v>)")
# XlsxWriter leaves 0 there, and asks for the workbook to be calculated when it is opened.
FORMULA_OF_ZERO = re.compile(rb"(?:</f>|<f [^<>]{0,200}/>)\s*<v>0</v>")
CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
# Formats that change what a number means. Only a workbook that has them is read the slower way that shows them.
STRUCK_OR_RAISED = re.compile(rb'<(?:\w{1,10}:)?(?:strike(?! val="(?:0|false)")|vertAlign val="superscript")')
PLAIN_NUMBER = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")
STRICT_NAMESPACE = b"purl.oclc.org/ooxml/spreadsheetml"
SAVE_PLAINLY = "save it as an ordinary Excel workbook (.xlsx) or as .csv"
NUMBERS_IN_NOTES = 3
YEARS_AS_DAYS = "1905-"  # day 1985 of Excel's calendar is in that year
# A formula whose value is empty text has been worked out.
EMPTY_TEXT_TYPES = ("s", "str")
ROW_TAG = re.compile(rb"<(?:\w{1,10}:)?row[ >/]")
LAST_ROW = 1_048_576
ALL_SHEETS_SEARCHED = 50


def read_workbook(raw: bytes, source: Source, tab: str | None, year_name: str | None) -> Sheet:
    """The sheet named or numbered by `tab`, or else the only one that holds a table."""
    with _damage_refused():
        unworked, has_formats = _inspect(raw)
        book = _open(raw, values=True, has_formats=has_formats)
        formulas = _open(raw, values=False) if unworked else None
        tabs = book.sheetnames
        titles = [page.title for page in book.worksheets]
        visible = [page.title for page in book.worksheets if page.sheet_state == "visible"] or titles
    if not titles:
        raise refuse(f"has no sheet of cells that can be read: {SAVE_PLAINLY}")
    chosen = visible if tab is None else _meant(tab, tabs, titles)
    if len(chosen) > ALL_SHEETS_SEARCHED:
        raise refuse(f"has {len(chosen)} sheets: name one in data.sheet")
    sheets, errors, with_numbers = [], [], []
    for title in chosen:
        with _damage_refused():
            rows = list(_rows(book[title], formulas[title] if formulas else None, unworked, has_formats))
            rows = with_merges_marked(raw, title, _with_runs(rows, inline_runs(raw, title)) if has_formats else rows)
        if sum(isinstance(cell, Stored) for row in rows for cell in row.cells) > NUMBERS_IN_NOTES:
            with_numbers.append(title)
        comments = [row for row in rows if COMMENT.match(row.cells[0])]
        rows = [row for row in rows if not COMMENT.match(row.cells[0])]
        try:
            sheet = lay_out(rows, comments, source, year_name, form=f"workbook, sheet {quoted(title)}", separator="")
            sheets.append(replace(sheet, tab=title))
        except InputError as error:
            errors += [
                replace(fault, place=f"sheet {quoted(title)}, {fault.place}".strip(", ")) for fault in error.faults
            ]
    # A sheet of notes may hold a year and a number or two.
    sheets = [sheet for sheet in sheets if len(sheet.rows) > 2] or sheets
    sheets = [sheet for sheet in sheets if sheet.axes != ACROSS] or sheets
    if len(sheets) > 1 and tab is None:
        found = quoted_list([sheet.tab for sheet in sheets])
        raise refuse(f"has tables on several sheets ({found}): choose with data.sheet, where a list joins them on year")
    if not sheets:
        raise InputError(*errors)
    sheet = sheets[0]
    notices = list(sheet.notices)
    if tab is None and (others := [title for title in with_numbers if title != sheet.tab]):
        message = f"only the sheet {quoted(sheet.tab)} was read, and there are numbers on {quoted_list(others)} too."
        notices.append(Notice("sheets_left_out", f"{message} Name the sheet, or a list of them, in data.sheet."))
    if tab is not None and folded(tab) != folded(sheet.tab) and tabs[: int(tab)] != titles[: int(tab)]:
        message = (
            f"sheet {tab} was taken to be {quoted(sheet.tab)}, but a chart has a tab too, so the count is in doubt."
        )
        notices.append(Notice("doubtful_file", f"{message} Write sheet = {written(sheet.tab)} under [data]."))
    if len(sheet.rows) > 2 and all(row.cell(sheet.year).startswith(YEARS_AS_DAYS) for row in sheet.rows):
        cause = "the years are formatted as dates, which makes them days of 1905: format the column as numbers"
        raise InputError(sheet.column_fault(sheet.year, cause))
    with _damage_refused():
        return replace(sheet, notices=tuple(notices), remarks=(*sheet.remarks, *remarks_on(raw, sheet)))


@contextmanager
def _damage_refused() -> Iterator[None]:
    """openpyxl has no error of its own for a damaged file: it raises whatever the damage leads to."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise refuse(
            f"is not a workbook that can be read ({quoted(str(error) or type(error).__name__)}): save it again as .xlsx"
        ) from None


def _inspect(raw: bytes) -> tuple[tuple[int | None, ...], bool]:
    """Refuse a workbook past the limits.

    Give the values, if any, that formulas have for want of their own, and whether anything is struck out or raised.
    """
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        if len(parts) > limits.WORKBOOK_PARTS:
            raise refuse(f"has more parts than the limit of {limits.WORKBOOK_PARTS}")
        if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
            raise refuse(f"unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB")
        if "[Content_Types].xml" not in archive.namelist():
            raise refuse("is an archive but not an Excel workbook: save the table as .xlsx or .csv")
        has_bare_formulas = has_zero_formulas = awaits_calculation = has_formats = False
        rows = cells = 0
        for part in parts:
            if not part.filename.endswith((".xml", ".rels")):
                continue
            if part.file_size > limits.STYLE_BYTES and not re.search("sheet|[sS]trings|calcChain|pivot", part.filename):
                raise refuse(f"has more styles or links than the limit of {limits.STYLE_BYTES // limits.MEGABYTE} MB")
            with archive.open(part) as stream:
                content = stream.read(part.file_size)  # never more than the archive declares
            if b"<!ENTITY" in content:
                raise refuse("declares XML entities, which no spreadsheet program writes")
            if part.filename.endswith("workbook.xml"):
                if STRICT_NAMESPACE in content:
                    raise refuse(f"is a Strict Open XML workbook: {SAVE_PLAINLY}")
                awaits_calculation = bool(CALCULATE_ON_OPENING.search(content))
            rows += content.count(b"<row")
            cells += content.count(b"<c ") + content.count(b"<c>") + content.count(b"<c/")
            if rows > limits.LINES or cells > limits.CELLS:
                raise refuse(f"has more than the limit of {limits.LINES} rows or {limits.CELLS} cells")
            if content.count(b"<si>") > limits.LINES:
                raise refuse(f"has more distinct texts than the limit of {limits.LINES}")
            if "sheet" in part.filename and _longest_stretch(content) > limits.STYLE_BYTES:
                megabytes = limits.STYLE_BYTES // limits.MEGABYTE
                raise refuse(f"has one row, or formatting around its rows, past the limit of {megabytes} MB")
            has_bare_formulas = has_bare_formulas or bool(FORMULA_WITHOUT_VALUE.search(content))
            has_zero_formulas = has_zero_formulas or bool(FORMULA_OF_ZERO.search(content))
            if part.filename.endswith(("styles.xml", "trings.xml")) or b"inlineStr" in content:
                has_formats = has_formats or bool(STRUCK_OR_RAISED.search(content))
        if has_zero_formulas and awaits_calculation:
            return (None, 0), has_formats
        return (None,) if has_bare_formulas else (), has_formats


def _longest_stretch(sheet: bytes) -> int:
    """openpyxl reads a row at a time, so this is the most that it must hold at once."""
    starts = [0, *(row.start() for row in ROW_TAG.finditer(sheet)), len(sheet)]
    return max(after - before for before, after in pairwise(starts))


def _open(raw: bytes, *, values: bool, has_formats: bool = False) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(raw), read_only=True, data_only=values, keep_links=False, rich_text=has_formats)


def _meant(tab: str, tabs: list[str], titles: list[str]) -> list[str]:
    """The sheets that data.sheet may mean, likeliest first. `tabs` include the charts, and `titles` do not."""
    for title in titles:
        if folded(title) == folded(tab):
            return [title]
    # A control file may count without the charts, and still serves if the tab of that number has no table.
    number = int(tab) if tab.isdecimal() else 0
    numbered = [names[number - 1] for names in (tabs, titles) if 1 <= number <= len(names)]
    if meant := [title for title in dict.fromkeys(numbered) if title in titles]:
        return meant
    raise refuse(f"data.sheet names {quoted(tab)}, but the sheets are {quoted_list(titles, 20)}")


def _rows(page: Any, formulas: Any, unworked: tuple[int | None, ...], has_formats: bool) -> Iterator[Row]:
    found, count = [], 0
    for line, values in enumerate(_values(page, formulas, unworked, has_formats), start=1):
        count += len(values)
        if count > limits.CELLS or line > LAST_ROW:
            raise refuse(f"has more than the limit of {limits.LINES} rows or {limits.CELLS} cells")
        if values.count(None) < len(values):
            cells = [_text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                found.append(Row(line, cells))
    width = max((len(row.cells) for row in found), default=0)
    if width > limits.COLUMNS or width * len(found) > limits.CELLS:
        raise refuse(f"has more than the limit of {limits.COLUMNS} columns or {limits.CELLS} cells")
    return (Row(row.line, [*row.cells, *[""] * (width - len(row.cells))]) for row in found)


def _values(
    page: Any, formulas: Any, unworked: tuple[int | None, ...], has_formats: bool
) -> Iterator[tuple[object, ...] | list[object]]:
    """Each row's values, with the formula in place of a value that was never worked out."""
    page.reset_dimensions()  # the size that a sheet declares may be wrong
    if formulas is None:
        yield from ([*map(_as_shown, row)] for row in page.iter_rows()) if has_formats else page.values
        return
    formulas.reset_dimensions()
    for cells, typed in zip(page.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            "="
            if entry.data_type == "f" and cell.value in unworked and cell.data_type not in EMPTY_TEXT_TYPES
            else _as_shown(cell)
            for cell, entry in zip(cells, typed, strict=True)
        ]


def _as_shown(cell: Any) -> object:
    """The value, marked if it is struck out, and with ^ or ~ at raised or struck digits that would join its own."""
    value = cell.value
    if isinstance(value, list):  # text in runs, each with its font
        return _runs_as_shown(value)
    if isinstance(value, int | float) and not isinstance(value, bool) and cell.font.strike:
        return Struck(repr(value))
    if isinstance(value, str) and PLAIN_NUMBER.fullmatch(value) and not reads_two_ways(value) and cell.font.strike:
        return Struck(value)
    return value


def _with_runs(rows: list[Row], runs: dict[tuple[int, int], object]) -> list[Row]:
    return [
        Row(line, [_runs_as_shown(runs[line, at]) if (line, at) in runs else cell for at, cell in enumerate(cells)])
        for line, cells in rows
    ]


def _runs_as_shown(runs: Any) -> str:
    text = str(runs).strip()
    has_parts = sum(bool(str(run).strip()) for run in runs) > 1
    return "".join(map(_run_as_shown, runs)).strip() if has_parts and holds_number(text) else text


def _run_as_shown(run: Any) -> str:
    text = str(run)
    if isinstance(run, str) or not any(map(str.isdecimal, text)):
        return text
    return f"^{text}" if run.font.vertAlign == "superscript" else f"~{text}~" if run.font.strike else text


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Struck):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value).strip()
