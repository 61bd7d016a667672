"""In a table that blanks line up, a missing value may be a mere gap. Put the other cells under their headings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from aspyc.core.patterns import regex
from aspyc.inputs.tables.sheet import Row, Sheet

CELL = regex(r"\S+")

Span = tuple[int, int]


def with_gaps_filled(sheet: Sheet, lines: Mapping[int, str]) -> Sheet:
    """The sheet as it is, unless the edges of the full rows place each cell of every short one."""
    width = len(sheet.header)
    short = [row for row in sheet.rows if len(row.cells) < width]
    full = [row for row in sheet.rows if len(row.cells) == width]
    if not short or len(full) < 3 or any("\t" in lines[row.line] for row in sheet.rows):
        return sheet
    spans = {row.line: [found.span() for found in CELL.finditer(lines[row.line])] for row in sheet.rows}
    if any(len(spans[row.line]) != len(row.cells) for row in sheet.rows):
        return sheet
    columns = [[spans[row.line][position] for row in full] for position in range(width)]
    edges = [(_shared([start for start, _ in column]), _shared([end for _, end in column])) for column in columns]
    places = {row.line: _places(spans[row.line], edges) for row in short}
    if any(len(places[row.line]) != len(row.cells) or sheet.year not in places[row.line] for row in short):
        return sheet
    # Cells that merely stop early may have been typed with one left out, and have lined up by chance.
    shows_a_gap = any(places[row.line][-1] >= len(row.cells) for row in short)
    if not shows_a_gap and any(len(lines[row.line]) < columns[-1][0][1] for row in short):
        return sheet
    rows = [_spread(row, places[row.line], width) if row.line in places else row for row in sheet.rows]
    remark = f"{sheet.lines(short)} had fewer cells than the header, and each was read under the heading above it"
    return replace(sheet, rows=rows, width=width, remarks=(*sheet.remarks, remark))


def _shared(edges: Sequence[int]) -> int | None:
    return edges[0] if len(set(edges)) == 1 else None


def _places(spans: Sequence[Span], edges: Sequence[tuple[int | None, int | None]]) -> list[int]:
    """The column of each cell that lines up with just one."""
    places = []
    for start, end in spans:
        fitting = [place for place, (left, right) in enumerate(edges) if start == left or end == right]
        if len(fitting) == 1 and fitting[0] not in places:
            places.append(fitting[0])
    return places


def _spread(row: Row, places: Sequence[int], width: int) -> Row:
    cells = dict(zip(places, row.cells, strict=True))
    return Row(row.line, [cells.get(place, "") for place in range(width)])
