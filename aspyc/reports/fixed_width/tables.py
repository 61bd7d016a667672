"""A Table in fixed-width columns. To fit the page, headings wrap, then text, and then the table is split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from aspyc.core.patterns import regex
from aspyc.core.tables import Cell, Table
from aspyc.reports.fixed_width.lines import WIDTH, heading, wrapped
from aspyc.reports.fixed_width.transliteration import to_ascii
from aspyc.reports.numbers import plain

# The indent keeps a row from being taken for one that ASPIC's readers seek by its first letters.
INDENT, GAP = " ", "  "
ROOM = WIDTH - len(INDENT)
NARROWEST_TEXT = 24
BLANK = "--"
_NUMERAL = regex(r"[-+.\dEe%]*")


@dataclass
class _Column:
    name: str
    cells: list[str]
    text: bool
    width: int

    def lines(self, cell: str) -> list[str]:
        parts = [cell] if len(cell) <= self.width else wrapped(cell, width=self.width)
        return [part.ljust(self.width) if self.text else part.rjust(self.width) for part in parts]


def render(table: Table) -> list[str]:
    """The title, a rule, the rows and the notes, with no empty line before or after."""
    lines = heading(table.title) if table.title else []
    if table.columns:
        cells = list(zip_longest(*table.rows)) or [()] * len(table.columns)
        columns = [_column(name or "", content or ()) for name, content in zip_longest(table.columns, cells)]
        _narrow(columns)
        for number, block in enumerate(_blocks(columns)):
            if number:
                lines.append("")
            lines += _block_lines(block, len(table.rows))
        if table.notes:
            lines.append("")
    return lines + [line for note in table.notes for line in wrapped(note, INDENT)]


def _column(name: str, cells: Sequence[Cell]) -> _Column:
    words = [cell for cell in cells if isinstance(cell, str)]
    text = len(words) + cells.count(None) == len(cells) and not all(map(_NUMERAL.fullmatch, words))
    shown = [to_ascii(str(cell or "")).strip() for cell in cells] if text else _numbers(cells)
    name = to_ascii(name).strip()
    return _Column(name, shown, text, max(1, len(name), *map(len, shown)))


def _numbers(cells: Sequence[Cell]) -> list[str]:
    """With their decimal points in line."""
    shown = [plain(cell, blank=BLANK) if cell is None or isinstance(cell, float) else str(cell) for cell in cells]
    tails = [len(text) - text.find(".") if "." in text else 0 for text in shown]
    longest = max((tail for tail, cell in zip(tails, cells, strict=True) if isinstance(cell, float)), default=0)
    return [
        to_ascii(text).strip() if isinstance(cell, str) else text if text == BLANK else text + " " * (longest - tail)
        for text, tail, cell in zip(shown, tails, cells, strict=True)
    ]


def _span(columns: Sequence[_Column]) -> int:
    return sum(column.width for column in columns) + len(GAP) * (len(columns) - 1)


def _narrow(columns: Sequence[_Column]) -> None:
    if _span(columns) <= ROOM:
        return
    for column in columns:
        longest_word = max(map(len, column.name.split()), default=1)
        wanted = min(max(longest_word, len(column.name) // 3 + 1), NARROWEST_TEXT)
        column.width = max([wanted, *map(len, column.cells)])
    while (excess := _span(columns) - ROOM) > 0:
        widest = max(columns, key=lambda column: column.width)
        if widest.width <= NARROWEST_TEXT:
            return
        widest.width = max(NARROWEST_TEXT, widest.width - min(excess, max(1, widest.width // 10)))


def _blocks(columns: Sequence[_Column]) -> Iterator[list[_Column]]:
    """Each block opens with the first column, which says what a row is."""
    block = [columns[0]]
    for column in columns[1:]:
        if _span([*block, column]) > ROOM:
            yield block
            block = [columns[0]]
        block.append(column)
    yield block


def _block_lines(block: Sequence[_Column], count: int) -> list[str]:
    names = [column.lines(column.name) for column in block]
    depth = max(map(len, names))
    raised = [[" " * column.width] * (depth - len(name)) + name for column, name in zip(block, names, strict=True)]
    lines = [GAP.join(parts) for parts in zip(*raised, strict=True)]
    if all(len(cell) <= column.width for column in block for cell in column.cells):
        layout = GAP.join(f"%{'-' * column.text}{column.width}s" for column in block)
        lines += [layout % row for row in zip(*(column.cells or [""] * count for column in block), strict=True)]
    else:
        for row in range(count):
            for parts in zip_longest(*(column.lines(column.cells[row] if column.cells else "") for column in block)):
                lines.append(GAP.join(part or " " * column.width for part, column in zip(parts, block, strict=True)))
    return [(INDENT + line).rstrip() for line in lines]
