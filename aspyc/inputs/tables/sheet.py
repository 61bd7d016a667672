"""A table's header and rows, still as text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from aspyc.core.assessment import Source
from aspyc.core.errors import Fault, Notice
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import folded, quoted
from aspyc.inputs.tables.headings import compact
from aspyc.inputs.tables.years import spans

SPLIT_NUMBER = regex(r"\d+,(\d+|\d{3}\.\d*)")
SPLIT_THOUSANDS = regex(r"\d{1,3} \d{3}([.,]\d*)?")


class Axes(NamedTuple):
    """What messages call a table's rows and its columns."""

    row: str
    column: str


IN_FILE = Axes("line", "column")
IN_FRAME = Axes("row", "column")
ACROSS = Axes("column", "row")  # the years ran across the file, and the table was turned


class Row(NamedTuple):
    line: int
    cells: Sequence[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def fits(self, names: Sequence[str]) -> bool:
        """Whether it is as wide as a row of headings, not counting blanks at the end of either."""
        return not any(self.cells[len(names) :]) and not any(names[len(self.cells) :])


@frozen(eq=False)
class Sheet:
    name: str  # for messages and notes: the file, and the sheet if several of one workbook are read
    source: Source
    header: tuple[str, ...]  # "" where a column has no name
    header_line: int
    year: int  # the position of the year column
    rows: Sequence[Row]
    width: int  # of most rows
    separator: str  # "" in a workbook
    notes: tuple[str, ...] = ()
    axes: Axes = IN_FILE
    remarks: tuple[str, ...] = ()  # as those of a Dataset, but without the table's name
    notices: tuple[Notice, ...] = ()
    units: Sequence[str] = ()  # the row under the header, if it has them
    asides: Sequence[Row] = ()  # its titles, comments and notes
    summed: tuple[int, ...] = ()  # a year's rows that differ in these columns are added
    tab: str = ""  # the sheet's name in its workbook
    whole: "Sheet | None" = None  # the table that these rows were selected from
    # Worked out when first needed, and kept so that each further stock of a long table costs little.
    groups_by_position: dict[int, dict[str, list[Row]]] = field(default_factory=dict)
    spellings_by_position: dict[int, dict[str, list[str]]] = field(default_factory=dict)
    marks_by_position: dict[int, Counter[str]] = field(default_factory=dict)

    def heading(self, position: int) -> str:
        return self.header[position] or f"column {position + 1}"

    def with_units(self, position: int) -> str:
        """The heading, and whatever stands under it in a row of units."""
        units = self.units[position] if position < len(self.units) else ""
        return f"{self.heading(position)} ({units.strip('()[]')})" if units else self.heading(position)

    def fault(self, row: Row, position: int, cause: str) -> Fault:
        column = quoted(self.header[position]) if self.header[position] else position + 1
        place = self.lines([row])
        # Such a row is easier found by its year than by counting.
        if self.axes != IN_FILE and position != self.year and row.cell(self.year):
            place += f" ({row.cell(self.year)[:20]})"
        return Fault(cause, f"{place}, {self.axes.column} {column}", self.name)

    def lines(self, rows: Iterable[Row]) -> str:
        return f"{self.axes.row} {spans(row.line for row in rows)}"

    @property
    def header_place(self) -> str:
        return f"line {self.header_line}" if self.axes == IN_FILE else ""

    def column_fault(self, position: int, cause: str) -> Fault:
        column = f"{self.axes.column} {quoted(self.heading(position))}"
        return Fault(cause, ", ".join(filter(None, [self.header_place, column])), self.name)

    def ragged(self, row: Row) -> Fault | None:
        """The fault of a row whose cells may not be under their headings."""
        count, named = len(row.cells), self._named_width
        if not self.separator or count == self.width == len(self.header):
            return None
        if count < named:
            cause = f"the row ends too soon: it has {count} cells and the header {named}; write NA for a missing value"
            if self.separator == " ":
                return Fault(f"{cause}, in the place of the one that is missing", f"line {row.line}", self.name)
            return self.fault(row, count, cause)
        if not any(row.cells[len(self.header) :]) and (count <= self.width or self._only_trails(row)):
            return None
        cause = f"the row is too long: it has {count} cells and the header {len(self.header)}"
        if self.separator == ",":
            cause += "; a number with a comma in it needs quotes"
        elif self.separator == " " and any(SPLIT_THOUSANDS.fullmatch(" ".join(pair)) for pair in pairwise(row.cells)):
            cause += "; spaces separate the columns, so write thousands without one, as 6014 for 6 014"
        return Fault(cause, f"line {row.line}, column {len(self.header) + 1}", self.name)

    def _only_trails(self, row: Row) -> bool:
        """Whether a long row's surplus is a separator at its end, with no sign of one more in the middle."""
        cells = row.cells[self.year + 1 : self._named_width]
        split = self.separator == "," and any(SPLIT_NUMBER.fullmatch(",".join(pair)) for pair in pairwise(cells))
        return not any(row.cells[self._named_width :]) and all(cells) and not split

    @cached_property
    def positions(self) -> dict[str, int]:
        """By compact heading: timestart for Time_start."""
        return {compact(heading): position for position, heading in enumerate(self.header)}

    @cached_property
    def _named_width(self) -> int:
        return max((position + 1 for position, name in enumerate(self.header) if name), default=0)

    @cached_property
    def ragged_rows(self) -> list[Row]:
        return [row for row in self.rows if self.ragged(row)]

    def groups(self, position: int) -> dict[str, list[Row]]:
        """The rows by what they have in one column, in the order of the file."""
        if position not in self.groups_by_position:
            groups: dict[str, list[Row]] = {}
            for row in self.rows:
                groups.setdefault(row.cell(position), []).append(row)
            self.groups_by_position[position] = groups
        return self.groups_by_position[position]

    def look_alikes(self, position: int, label: str) -> list[str]:
        """A column's other labels that may have been meant as this one: blank, or the same but for case."""
        if position not in self.spellings_by_position:
            spellings: dict[str, list[str]] = {}
            for known in self.groups(position):
                spellings.setdefault(folded(known), []).append(known)
            self.spellings_by_position[position] = spellings
        spellings = self.spellings_by_position[position]
        return [known for known in [*spellings[folded(label)], *spellings.get("", [])] if known != label]

    def with_rows(self, rows: Sequence[Row]) -> "Sheet":
        return replace(self, rows=rows, whole=self.whole or self, groups_by_position={}, spellings_by_position={})
