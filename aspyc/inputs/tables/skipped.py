"""Name the rows with numbers that are not taken as data."""

import re
from collections.abc import Iterator, Sequence

from aspyc.core.errors import Notice
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import holds_number, is_missing, quoted
from aspyc.inputs.tables.header import Header
from aspyc.inputs.tables.sheet import Axes, Row
from aspyc.inputs.tables.years import MONTH_NAME, is_calendar_year, spans

TOTALS, TITLE, COMMENTED, NOTE = "totals", "a title", "a comment", "a note"
# A note among the data may say that they change there: "From here on in kg".
NOTE_AMONG_DATA = "a note among the data"
NOT_OBSERVED = regex(
    r"\b(forecast|project(ed|ion)|predicted|assumed|incomplete|partial|to date|so far|ytd"
    r"|jan\w* ?(-|–|to) ?(?!dec)\w+|first (\w+ months|half|quarter)|half[ -]year"
    r"|parcial|partiel(le)?s?|incomplet[oa]?s?"
    rf"|(up to|until|through|hasta|at[eé]|jusqu['’]\w+|bis) (\d\d? |end of |fin )?(?!d[eéi][cz]){MONTH_NAME})\b",
    re.IGNORECASE,
)
# Words that say that some values are not like the rest.
CAVEAT = regex(
    r"\b(not (directly )?comparable|(not|never) (be )?used|do not use|unreliable|(inter|extra)polat\w+|imputed"
    r"|(new|different|change (of|in)) (survey )?(vessel|trawl|gear|net|method|design)|break in|uncalibrated)\b",
    re.IGNORECASE,
)
FOOTNOTE_MARK = regex(r"[*†‡¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜ]|\(?[a-c1-9]\)")
SOURCE = regex(r"\W*(data )?(sources?|fuentes?|fontes?|quellen?|ref|updated|downloaded|extracted)\b", re.IGNORECASE)
YEAR_IN_TEXT = regex(r"\b(19|20)\d\d\b")

Skipped = tuple[Row, str]  # a row, and what it was taken for


def excerpt(row: Row) -> str:
    return quoted(" ".join(filter(None, row.cells)))


def account_for(skipped: Sequence[Skipped], header: Header, axes: Axes) -> tuple[list[str], list[Notice]]:
    """Remarks on the rows that are plainly something else, and warnings of those that may be data."""
    plain: dict[str, list[Row]] = {}
    doubtful: dict[str, list[Row]] = {}
    telling: dict[str, list[Row]] = {}
    for row, kind in skipped:
        if _may_be_data(row, kind, header):
            doubtful.setdefault(kind, []).append(row)
        elif kind == NOTE_AMONG_DATA or _has_caveat(row, kind):
            telling.setdefault(kind, []).append(row)
        elif _has_numbers(row, kind) or (kind == NOTE and _is_about_some_values(row)):
            plain.setdefault(kind, []).append(row)
    advice = "If that is data, write it as the other rows are; if not, delete it, or start it with # and a blank."
    notices = [Notice("rows_left_out", f"{text}, but has numbers. {advice}") for text in _described(doubtful, axes)]
    advice = (
        "It may mean that the rows are not all whole years of one stock, measured alike. If they are, start it with #."
    )
    notices += [Notice("doubtful_rows", f"{text}. {advice}") for text in _described(telling, axes)]
    return list(_described(plain, axes)), notices


def _has_caveat(row: Row, kind: str) -> bool:
    """A title must name a year too, or it may only say what the table is for."""
    text = " ".join(row.cells)
    is_in_place = kind == NOTE or (kind == TITLE and YEAR_IN_TEXT.search(text))
    return bool(is_in_place and (NOT_OBSERVED.search(text) or CAVEAT.search(text)))


def _is_about_some_values(note: Row) -> bool:
    """In whatever language, it starts with a footnote's mark or names a year."""
    text = " ".join(note.cells).strip()
    return bool(not SOURCE.match(text) and (FOOTNOTE_MARK.match(text) or YEAR_IN_TEXT.search(text)))


def _described(rows_by_kind: dict[str, list[Row]], axes: Axes) -> Iterator[str]:
    for kind, rows in rows_by_kind.items():
        which = excerpt(rows[0]) + (f" and {len(rows) - 1} more" if rows[1:] else "")
        yield f"{axes.row} {spans((row.line for row in rows), most=30)} ({which}) was skipped as {kind}"


def _has_numbers(row: Row, kind: str) -> bool:
    """Prose has numbers too, as "Table 3, 1985" does, but mostly words."""
    filled = [cell for cell in row.cells if not is_missing(cell)]
    numbers = sum(map(holds_number, filled))
    if kind in (TITLE, COMMENTED):
        return numbers > 0 and numbers >= len(filled) / 2 and not (numbers == 1 and any(map(is_calendar_year, filled)))
    return numbers > 0


def _may_be_data(row: Row, kind: str, header: Header) -> bool:
    others = [cell for position, cell in enumerate(row.cells) if position != header.year]
    numbers = sum(map(holds_number, others))
    if kind not in (TOTALS, TITLE, COMMENTED) and YEAR_IN_TEXT.search(row.cell(header.year)):
        numbers = sum(bool(re.search(r"\d", cell)) for cell in others)  # "2014 so far", "ca. 579"
    if kind == TOTALS or not numbers or abs(len(row.cells) - header.width) > 1:
        return False
    is_dated = is_calendar_year(row.cell(header.year))
    if kind == COMMENTED:
        # A row is commented out on purpose, unless the mark is part of a name, as in "#2 bank".
        return is_dated and header.year > 0 and row.cells[0].startswith(("#", "%")) and row.cells[0][1:2].strip() != ""
    if kind == TITLE:
        return is_dated and numbers >= sum(map(bool, row.cells)) / 2
    return len(row.cells) == header.width
