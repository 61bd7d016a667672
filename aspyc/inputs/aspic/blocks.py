"""The data series, which ASPIC 5 and 7 lay out alike: a title, a type, and a row for each year."""

import math

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.inputs.aspic.fortran import Line, Lines, as_number

# For each type: the series keys of a row's values, and the timing.
TYPES = {
    "CE": (("effort", "catch"), "mean"),
    "CC": (("index", "catch"), "mean"),
    "I0": (("index",), "start"),
    "I1": (("index",), "mean"),
    "I2": (("index",), "end"),
    "B0": (("biomass",), "start"),
    "B1": (("biomass",), "mean"),
    "B2": (("biomass",), "end"),
}
LAST_YEAR = 9_999


@frozen
class Block:
    title: str
    code: str
    line: int  # of its title
    years: IntArray
    lines: IntArray
    columns: dict[str, Array]  # by series key; NaN where missing
    notes: tuple[str, ...]

    @property
    def timing(self) -> str:
        return TYPES[self.code][1]

    @property
    def has_q(self) -> bool:
        return "biomass" not in self.columns


def read_blocks(lines: Lines, series: int, years: int, last_column: str | None) -> list[Block]:
    """`last_column` is the series key of a value that ends every row, if there is one."""
    blocks: list[Block] = []
    for number in range(1, series + 1):
        if blocks and _continues(lines.peek(), blocks[-1]) and lines.peek(1).keyword not in TYPES:
            lines.next("a row")
            lines.stop(f"series {number - 1} has more rows than the {years} years declared")
        if not lines.peek().number:
            lines.stop(f"the file ends after {number - 1} of the {series} series declared")
        blocks.append(_read_block(lines, number, years, last_column))
        if blocks[-1].years[0] != blocks[0].years[0]:
            starts = f"starts in {blocks[-1].years[0]}, and series 1 in {blocks[0].years[0]}"
            lines.fault(f"series {number} {starts}: pad it with -1 for missing years", int(blocks[-1].lines[0]))
    return blocks


def unread_data(lines: Lines, last: Block) -> list[str]:
    """ASPIC ignores what follows the last block. A note, where that looks like data."""
    if _continues(lines.peek(), last):
        return [f"The rows from line {lines.peek().number} on were not read: {len(last.years)} years are declared."]
    if lines.peek(1).keyword in TYPES:
        return [f"The series from line {lines.peek().number} on were not read: they are beyond the number declared."]
    return []


def _continues(line: Line, block: Block) -> bool:
    return as_number(line.keyword) == block.years[-1] + 1


def _read_block(lines: Lines, number: int, years: int, last_column: str | None) -> Block:
    first_line = lines.peek().number
    title = lines.title(TYPES)
    what = f"the type of series {number}"
    code = lines.choice(lines.words(what, 1)[0], what, TYPES)
    keys = (*TYPES[code][0], *filter(None, [last_column]))
    names = [key.replace("_", " ") for key in keys]
    rows, places, surplus = [], [], False
    for row in range(years):
        if not lines.peek().number or lines.peek(1).keyword in TYPES:
            lines.stop(f"series {number} ends after {row} rows, and {years} years are declared")
        year, *words, extra = lines.words("a row", len(keys) + 2)
        lines.check_commas(len(keys) + 1)
        surplus |= as_number(extra) is not None
        values = [lines.real(word, f"the {name} of series {number}") for word, name in zip(words, names, strict=True)]
        rows.append([lines.real(year, "the year"), *values])
        places.append(lines.line.number)
    table = np.array(rows)
    columns = {key: np.where(column >= 0, column, np.nan) for key, column in zip(keys, table.T[1:], strict=True)}
    notes = []
    if surplus:
        notes.append(f"Series {number} has numbers after its {names[-1]}, which are not used.")
    span = _first_year(lines, table[:, 0].tolist(), places) + np.arange(years)
    if code == "CC" and (idle := (columns["catch"] == 0) & (columns["index"] > 0)).any():
        columns["index"][idle] = np.nan
        notes.append(
            f"As in ASPIC, the CPUE of series {number} is not fitted in years without catch: "
            f"{', '.join(map(str, span[idle]))}. To fit it, give it as an I1 series."
        )
    return Block(title, code, first_line, span, np.array(places), columns, tuple(notes))


def _first_year(lines: Lines, years: list[float], places: list[int]) -> int:
    """Also checks that the years run on by one. One wrong year, or one gap, is one fault."""
    known = [(position, year) for position, year in enumerate(years) if not math.isnan(year)]
    offsets = [year - position for position, year in known]
    for at, (position, year) in enumerate(known):
        if not year.is_integer() or abs(year) > LAST_YEAR:
            lines.fault(f"the year must be a whole number up to {LAST_YEAR}, not {year:g}", places[position])
            return 0
        if at and offsets[at] not in offsets[max(at - 2, 0) : at]:
            cause = f"year {year:g} follows {known[at - 1][1]:g}: every year needs one row, in order"
            lines.fault(cause, places[position])
    return int(offsets[0]) if offsets else 0
