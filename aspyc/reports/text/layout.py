"""The shapes that sections and files share: labelled rows, and blocks of numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.core.tables import Table
from aspyc.reports.fixed_width import RULE, render, spread, to_ascii, wrapped
from aspyc.reports.guide import POINTER, coded
from aspyc.reports.ranking import ranked
from aspyc.reports.text.readers import Sought, defused, opens_like_an_estimate, without_exponents
from aspyc.version import __version__

Section = list[str]

LONGEST_SYMBOL = 20
NUMBERS_AT_ONCE = 100_000
_WORD = regex(r"(?<![^ (-])(?:a|[A-Za-z][a-z']+)(?<!msy)(?<![BFY]max)(?![^ ,)-])")


def warning_lines(notices: Iterable[Notice]) -> Section:
    """For the reports that have no section of warnings."""
    paragraphs = (wrapped(coded(notice), "DO NOT USE: " if notice.fatal else "WARNING: ") for notice in ranked(notices))
    return [*(line for lines in paragraphs for line in (*lines, "")), POINTER]


def whole_report(kind: str, assessment: Assessment, notices: Sequence[Notice], sections: Iterable[Section]) -> str:
    """For a command that has no part of ASPIC's layout."""
    lines = [spread(f"aspyc {__version__} {kind}", assessment.name), RULE, *wrapped(assessment.control.title)]
    if notices:
        lines += ["", *warning_lines(notices)]
    return "\n".join([*lines, *(line for part in sections for line in ("", "", *part)), ""])


def section(table: Table) -> Section:
    """Its title goes into capitals like ASPIC's, except for symbols and for what follows a colon or a quote."""
    words, *rest = re.split(r"""(:| ['"])""", table.title, maxsplit=1)
    return render(replace(table, title=_WORD.sub(lambda word: word[0].upper(), words) + "".join(rest)))


@frozen
class Labels:
    """The left of ASPIC's rows: a symbol, then its meaning. Each number is the column at which one of them ends."""

    symbol_end: int = 10
    end: int = 50

    @classmethod
    def holding(cls, symbols: Iterable[str], end: int) -> "Labels":
        """ASPIC's own, unless a symbol needs more room."""
        longest = max(len(symbol) + opens_like_an_estimate(symbol) for symbol in symbols)
        return cls() if longest < cls.symbol_end else cls(min(longest + 2, LONGEST_SYMBOL), end)

    def row(self, symbol: str, label: str, values: str, *, sought: bool = False) -> list[str]:
        """A long meaning runs on below, and a long symbol follows it."""
        symbol = f" {symbol}" if not sought and opens_like_an_estimate(symbol) else symbol
        if len(symbol) >= self.symbol_end:
            symbol, label = "", f"{label} ({symbol.strip()})"
        if sought:
            label = without_exponents(defused(to_ascii(label)))
        first, *rest = wrapped(label, symbol.ljust(self.symbol_end), width=self.end)
        line = f"{first:<{self.end}}{values}".rstrip()
        return [Sought(line) if sought else line, *rest]


def number_rows(layout: str, matrix: Array) -> str:
    """Each row by one % layout that ends in a newline. What is not finite becomes R's NA."""
    finite, step = np.isfinite(matrix), max(1, NUMBERS_AT_ONCE // matrix.shape[1])
    matrix = np.where(finite, matrix, np.nan) + 0.0
    parts = (matrix[start : start + step] for start in range(0, len(matrix), step))
    text = "".join((layout * len(part)) % tuple(part.ravel().tolist()) for part in parts)
    return text if finite.all() else text.replace("NAN", " NA").replace("nan", " NA")


def in_years(values: Array | None, series_years: IntArray, years: IntArray) -> Array:
    """From a series' years to consecutive ones."""
    full, inside = np.full(len(years), np.nan), (series_years >= years[0]) & (series_years <= years[-1])
    if values is not None:
        full[series_years[inside] - years[0]] = values[inside]
    return full


def numbered_years(years: IntArray, columns: Sequence[tuple[str, Array]], decimal: Sequence[str] = ()) -> Section:
    """ASPIC's yearly table: headings, an empty line, and rows that open with a count and the year.

    A heading has a word for each line, split by |. The columns named in `decimal` have no exponent if they need none.
    """
    words = [name.split("|") for name, _ in columns]
    depth = max(map(len, words))
    lines = [
        ("Obs   Year" if line == depth - 1 else " " * 10) + "".join(f"{word:>13}" for word in row)
        for line, row in enumerate(zip(*([""] * (depth - len(heading)) + heading for heading in words), strict=True))
    ]
    layout = "".join(
        " %12.5f" if name in decimal and 0.01 <= np.fmax.reduce(np.abs(values)) < 1e4 else " %12.3E"
        for name, values in columns
    )
    matrix = np.column_stack([np.arange(1, len(years) + 1), years, *(values for _, values in columns)])
    return [*map(str.rstrip, lines), "", *number_rows(f"%3d %6d{layout}\n", matrix).splitlines()]
