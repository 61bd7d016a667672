"""Question the values that the table itself speaks against: in its titles and footnotes, or by striking them out."""

import math
from collections.abc import Iterator

from aspyc.core.errors import Notice
from aspyc.core.patterns import regex
from aspyc.inputs.audit.reading import Findings, Reading
from aspyc.inputs.tables.cells import Struck, folded, quoted, readings
from aspyc.inputs.tables.headings import role_of, words
from aspyc.inputs.tables.sheet import Row
from aspyc.inputs.tables.skipped import excerpt
from aspyc.inputs.tables.yearly import AMOUNTS, MEASURES, Yearly
from aspyc.inputs.tables.years import spans

ABSENT = (
    r"missing|unknown|no (?:data|survey|value|estimate|information)|not (?:available|known|recorded|reported|surveyed)"
    r"|n/a|confidential|sin datos?|sem dados|manquantes?|non disponibles?|keine daten"
)
CODE = r"(?<![\w.,-])(\d+(?:[.,]\d+)?)(?!\w)"
DECLARED_CODE = regex(
    rf"{CODE}['\"]? ?(?:=|:|means|marks|denotes|indicates|is|for) ?(?:{ABSENT})"
    rf"|(?:{ABSENT})(?: values?| data| years?)?(?: code)? ?(?:=|:|(?:is |are )?(?:coded|shown|given)(?: as)?) ?{CODE}"
)
FOOTNOTE = regex(r"\(?(\d)[).:]? ?[^\W\d]")
# A digit at its end makes a number ten times as large. Without it, it must be within this factor of its neighbour.
NEAR = 2


def check(reading: Reading) -> Findings:
    for column in reading.with_role(*AMOUNTS, *MEASURES):
        values = reading.by_year(column)
        yield from _declared_codes(reading, column, values)
        yield from _footnote_digits(reading, column, values)
        yield from _limit_above(reading, column)
        if merged := [year for year in column.merged_years() if year in reading.years]:
            message = (
                f"{column.name} has a cell that is merged over several years. Its number is fitted in one of them, and "
                f"{spans(merged)} has none. If it is a total or a mean of them, give each year its own, or clear it."
            )
            yield from reading.doubt("doubtful_values", column.column, message)
        if overrun := [year for year in column.overrun_years() if year in reading.years]:
            message = (
                f"{column.name} has no value in {spans(overrun)}, where the cell beside it is merged over it. "
                "Unmerge them, and check which of them the number belongs to."
            )
            yield from reading.doubt("doubtful_values", column.column, message)
        place = column.column.position
        if struck := [row for year in values for row in column.rows_of(year) if isinstance(row.cell(place), Struck)]:
            lines = column.column.sheet.lines(struck)
            message = f"{column.name} is struck out on {lines}, and is fitted all the same. Clear what is not data."
            yield from reading.doubt("doubtful_values", column.column, message)


def _text(row: Row) -> str:
    return folded(" ".join(row.cells)[:1000])


def _limit_above(reading: Reading, column: Yearly) -> Iterator[Notice]:
    """The row over the header may group the columns, as under Quota and Fishery."""
    sheet = column.column.sheet
    for row in sheet.asides if column.role == "catch" else ():
        over = row.cell(column.column.position)
        is_group = row.line == sheet.header_line - 1 and len(row.cells) == len(sheet.header) and len(words(over)) < 4
        if is_group and role_of(over) == "limit" and over not in column.column.heading:
            message = f"{column.name} is fitted as a catch, but it stands under {quoted(over)}, which suggests a limit."
            yield from reading.doubt("doubtful_column", column.column, message)


def _declared_codes(reading: Reading, column: Yearly, values: dict[int, float]) -> Iterator[Notice]:
    """As "999 = no data" declares one. It may be in keeping with the series, so that nothing else shows it."""
    for row in column.column.sheet.asides:
        for found in DECLARED_CODE.finditer(_text(row)):
            code = next(readings(found[1] or found[2]), None)
            if years := [year for year, value in values.items() if value == code]:
                advice = "give an estimate there" if code == 0 else f"write data.missing = [{code:.12g}]"
                message = (
                    f"{column.name} is {code:.12g} in {spans(years)} and is fitted as such, but a note says "
                    f"{excerpt(row)}. If that applies, {advice}."
                )
                yield from reading.doubt("doubtful_values", column.column, message)
                return


def _footnote_digits(reading: Reading, column: Yearly, values: dict[int, float]) -> Iterator[Notice]:
    """Plain text has no raised digits, so 579 with footnote 1 comes out of a report or a workbook as 5791."""
    sheet = column.column.sheet
    marks = {int(found[1]) for row in sheet.asides if (found := FOOTNOTE.match(_text(row)))}
    for years in (list(values), list(reversed(values))) if marks else ():
        glued, beside = [], math.nan
        for year in years:
            bare, digit = divmod(values[year], 10)
            if digit in marks and beside / NEAR < bare < beside * NEAR:
                glued.append(year)
            beside = bare if year in glued else values[year]
        if 0 < len(glued) < len(years) / 2:
            cell, (bare, digit) = column.rows[glued[0]].cell(column.column.position), divmod(values[glued[0]], 10)
            message = (
                f"{column.name} is ten times its neighbours in {spans(glued)}, and ends in the number of a footnote. "
                f"If {quoted(cell)} is {bare:.12g} with footnote {digit:g}, delete the last digit."
            )
            yield from reading.doubt("doubtful_values", column.column, message)
            return
