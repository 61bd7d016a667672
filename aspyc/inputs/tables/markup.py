"""What a workbook says of its cells beside their values: which are merged or hidden, and their comments."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from xml.etree import ElementTree

from aspyc.core import limits
from aspyc.inputs.tables.cells import Covered, holds_number, quoted, quoted_list
from aspyc.inputs.tables.sheet import ACROSS, Row, Sheet
from aspyc.inputs.tables.years import spans

HIDDEN = re.compile(rb'<(?:\w{1,10}:)?(row|col) ([^<>]{0,500}hidden="(?:1|true)"[^<>]{0,500})>')
PLACE = re.compile(rb'\b(?:r|min|max)="(\d{1,7})"')
MERGED = re.compile(rb'<(?:\w{1,10}:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})"')
MOST_COMMENTS = 5


def remarks_on(raw: bytes, sheet: Sheet) -> Iterator[str]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if page := _page(archive, sheet.tab):
            yield from _hidden(archive.read(page), sheet)
            for kind, path in _links(archive, page).values():
                if kind == "comments":
                    yield from _comments(_elements(archive, path, "comment"))


def with_merges_marked(raw: bytes, title: str, rows: Sequence[Row]) -> list[Row]:
    """The rows of one sheet, with `Covered` for each blank that a merged number extends over."""
    if b"mergeCell " not in (content := _content(raw, title)):
        return list(rows)
    cells = {row.line: list(row.cells) for row in rows}
    for line, position, is_below in islice(_covered(content, cells), limits.CELLS):
        if line in cells and not cells[line][position]:
            cells[line][position] = covered = Covered()
            covered.is_below = is_below
    return [Row(line, row) for line, row in cells.items()]


def inline_runs(raw: bytes, title: str) -> dict[tuple[int, int], object]:
    """By line and position, the text in several fonts that a cell holds itself. openpyxl's fast reader flattens it."""
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.utils import coordinate_to_tuple

    found: dict[tuple[int, int], object] = {}
    content = _content(raw, title)
    for _, element in ElementTree.iterparse(io.BytesIO(content)) if b"inlineStr" in content else ():
        if element.tag.endswith("}c") and element.get("r") and element.find("{*}is/{*}r") is not None:
            line, column = coordinate_to_tuple(element.get("r", ""))
            found[line, column - 1] = CellRichText.from_tree(element.find("{*}is"))
        if element.tag.endswith("}row"):
            element.clear()
    return found


def _covered(page: bytes, cells: dict[int, list[str]]) -> Iterator[tuple[int, int, bool]]:
    from openpyxl.utils import column_index_from_string

    for found in MERGED.finditer(page):
        top, bottom = int(found[2]), int(found[4])
        left, right = (column_index_from_string(found[side].decode()) - 1 for side in (1, 3))
        row = cells.get(top, [])
        if left < len(row) and holds_number(row[left]):
            for line in range(top, bottom + 1):
                yield from ((line, position, position == left) for position in range(left, min(right + 1, len(row))))


def _content(raw: bytes, title: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return archive.read(page) if (page := _page(archive, title)) else b""


def _page(archive: zipfile.ZipFile, title: str) -> str:
    """The path of a sheet's part, or nothing."""
    book = next((path for kind, path in _links(archive, "").values() if kind == "officeDocument"), "")
    tabs = (tab for tab in _elements(archive, book, "sheet") if tab.get("name") == title)
    key = next((value for tab in tabs for name, value in tab.items() if name.endswith("}id")), "")
    _, page = _links(archive, book).get(key, ("", ""))
    return page if page in archive.namelist() else ""


def _elements(archive: zipfile.ZipFile, path: str, tag: str) -> list[ElementTree.Element]:
    if path not in archive.namelist() or archive.getinfo(path).file_size > limits.STYLE_BYTES:
        return []
    content = archive.read(path)
    try:
        return [] if b"<!DOCTYPE" in content else ElementTree.fromstring(content).findall(f".//{{*}}{tag}")
    except ElementTree.ParseError:
        return []  # the cells were read, and damage around them is no reason to refuse them


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to."""
    folder, name = posixpath.split(part)
    return {
        link.get("Id", ""): (
            posixpath.basename(link.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
        )
        for link in _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
    }


def _hidden(page: bytes, sheet: Sheet) -> Iterator[str]:
    rows: set[int] = set()
    columns: set[int] = set()
    for tag, attributes in HIDDEN.findall(page) if b"hidden=" in page else ():
        places = [int(place) for place in PLACE.findall(attributes)]
        if tag == b"row":
            rows.update(places)
        elif places:
            columns.update(range(min(places), min(max(places), limits.COLUMNS) + 1))
    if lines := {row.line for row in sheet.rows} & (columns if sheet.axes == ACROSS else rows):
        yield f"{sheet.axes.row} {spans(lines)} is hidden in the workbook, and is read like the rest"
    if sheet.axes != ACROSS and (names := [name for at, name in enumerate(sheet.header, 1) if name and at in columns]):
        yield f"column {quoted_list(names)} is hidden in the workbook, and is read like the rest"


def _comments(comments: list[ElementTree.Element]) -> Iterator[str]:
    for comment in comments[:MOST_COMMENTS]:
        # Excel starts a comment with a line of its author's name.
        text = re.sub(r"\A[^\n]*:\n", "", "".join(run.text or "" for run in comment.findall(".//{*}t")))
        yield f"cell {quoted(comment.get('ref', ''))} has a comment: {quoted(' '.join(text.split()))}"
    if more := [comment.get("ref", "") for comment in comments[MOST_COMMENTS:]]:
        yield f"cell {quoted_list(more, 10)} has a comment too"
