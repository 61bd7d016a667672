"""Split a text file into rows of cells, by whichever separator makes a table of it."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import InputError, refuse
from aspyc.core.patterns import regex
from aspyc.inputs.tables.across import years_row
from aspyc.inputs.tables.aligned import with_gaps_filled
from aspyc.inputs.tables.cells import is_number
from aspyc.inputs.tables.header import find_header
from aspyc.inputs.tables.headings import role_of, year_rank
from aspyc.inputs.tables.layout import COMMENT, lay_out
from aspyc.inputs.tables.sheet import IN_FILE, Row, Sheet
from aspyc.inputs.tables.years import is_calendar_year, read_year
from aspyc.inputs.text import decode

Line = tuple[int, str]

BLANKS, WIDE_BLANKS = " ", "  "
# Where two separators do equally well, the earlier is taken: it is the less likely to stand inside a cell.
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", BLANKS: "blanks", WIDE_BLANKS: "wide blanks"}
# A name in quotes, or a word with any units after it. A no-break space between digits splits thousands.
BETWEEN_BLANKS = regex(
    r""""([^"]*+)"|((?:\S|(?<=\d)[\xa0\u2009\u202f](?=\d{3}\b(?![.,]\d{4})))++(?: [(\[][^()\[\]]{0,40}[)\]])?)"""
)
BETWEEN_WIDE_BLANKS = regex(r"[ \t]{2,}|\t")
MARKUP = regex(r"\s*(<(!doctype|\?xml|html|head|meta|body|table|style|div)\b|mime-version:)", re.IGNORECASE)
END_COMMENT = regex(r"\s#+ .*")
LABEL_THEN_YEAR = regex(r"(?!\d{4}\b).{0,200}?[,;\t| ]\"?[12]\d{3}\b")
SAMPLE_LINES = limits.ROWS_ABOVE_DATA + 100
TRIAL_LINES = 20_000
SAMPLE_CHARACTERS = 150_000


def read_delimited(raw: bytes, source: Source, year_name: str | None) -> Sheet:
    text, encoding = decode(raw, source.name)
    if MARKUP.match(text):
        raise refuse(
            "is a web page or XML, whatever its name: open it in a spreadsheet program, and save it as .xlsx or .csv"
        )
    lines, comments = _lines(text)
    separator = _separator(lines, comments[: limits.ROWS_ABOVE_DATA], year_name)
    if len(text) > limits.CELLS and _cell_count(text, lines, separator) > limits.CELLS:
        raise refuse(f"has more cells than the limit of {limits.CELLS}")
    form = f"{encoding} text with {SEPARATORS[separator]} between cells"
    comment_rows = _comment_rows(comments, separator)
    laid_out = partial(
        lay_out, comments=comment_rows, source=source, year_name=year_name, form=form, separator=separator
    )
    if len(lines) > 5 * TRIAL_LINES:
        laid_out(list(_rows(lines[:TRIAL_LINES], separator)))  # so that a very long file of junk is refused quickly
    sheet = laid_out(list(_rows(lines, separator)))
    return with_gaps_filled(sheet, dict(lines)) if separator == BLANKS and sheet.axes == IN_FILE else sheet


def _cell_count(text: str, lines: Sequence[Line], separator: str) -> int:
    return text.count(separator) if separator.strip(" ") else sum(len(line.split()) for _, line in lines)


def _lines(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that may be rows, and the comments, mostly without their marks."""
    if text.count("\n") > limits.LINES:
        raise refuse(f"has more lines than the limit of {limits.LINES}")
    lines, comments = [], []
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > limits.LINE_LENGTH:
            raise refuse(f"is longer than the limit of {limits.LINE_LENGTH} characters", f"line {number}")
        if mark := COMMENT.match(line):
            comments.append((number, line.lstrip() if _may_start_name(line, mark.end()) else line[mark.end() :]))
        elif line.strip():
            lines.append((number, END_COMMENT.sub("", line) if "# " in line and line.lstrip()[0].isdigit() else line))
    return lines, comments


def _may_start_name(line: str, end: int) -> bool:
    """Whether the mark that ends at `end` may belong to a label in a row of data, as in "#2 bank,1985,808"."""
    return bool(line[end : end + 1].strip()) and bool(LABEL_THEN_YEAR.match(line, end))


def _separator(lines: Sequence[Line], comments: Sequence[Line], year_name: str | None) -> str:
    """The separator under which the most rows have a year and as many cells as the header; then, a calendar year."""
    sample, size = [], 0
    for line in lines[:SAMPLE_LINES]:
        sample.append(line)
        size += len(line[1])
        if size > SAMPLE_CHARACTERS:
            break
    text = "\n".join(line for _, line in sample)
    present = [separator for separator in SEPARATORS if separator in text or separator == BLANKS]
    best, best_score = None, (-1, -1)
    for separator in present:
        with suppress(InputError):
            rows = list(_rows(sample, separator))
            if (index := years_row(rows)) is not None:
                width = len(rows[index].cells)
                fitting = sum(0 <= len(row.cells) - width <= 1 for row in rows[index:])
                if (width * fitting, 0) > best_score:
                    best, best_score = separator, (width * fitting, 0)
                continue
            header = find_header(rows, _comment_rows(comments, separator), year_name)
            dated = [row for row in rows[header.below :] if read_year(row.cell(header.year)) is not None]
            if separator == BLANKS and _blanks_are_inside_cells(sample, header.line, {row.line for row in dated}):
                continue
            years = [row.cell(header.year) for row in dated if row.fits(header.names)]
            score = len(years), sum(map(is_calendar_year, years))
            if score > best_score:
                best, best_score = separator, score
            if score[1] and score[1] == len(rows) - header.below:
                break
    # When none makes a table, the likeliest gives the most useful message.
    return best or max(present, key=lambda separator: (separator.strip(" ") != "", text.count(separator)))


def _blanks_are_inside_cells(lines: Sequence[Line], header_line: int, dated: set[int]) -> bool:
    """Whether tabs or wide blanks part the columns, and a single blank only the words of a name, or thousands."""
    text = dict(lines)
    if "\t" in text.get(header_line, "").strip() and not any(" " in text[line] for line in dated):
        return any(_is_one_name(name.split()) for name in text[header_line].split("\t"))
    rows = {row.line: row.cells for row in _blank_rows(lines, WIDE_BLANKS)}
    widths = {len(rows[line]) for line in dated}
    spaced = [cell for line in dated for cell in rows[line] if " " in cell]
    aligned = len(widths) == 1 and 1 < max(widths) <= len(rows.get(header_line, ()))
    return aligned and bool(spaced) and all(map(is_number, spaced))


def _is_one_name(words: Sequence[str]) -> bool:
    """As 'Total catch' is, and 'year catch' is not."""
    meanings = {"year" if year_rank(word) is not None else role_of(word) for word in words} - {None, "survey"}
    return len(words) > 1 and len(meanings) < len(words)


def _comment_rows(comments: Sequence[Line], separator: str) -> list[Row]:
    """Only a comment near the top can be the header, so only those are split."""
    rows = [Row(number, ()) for number, _ in comments[limits.ROWS_ABOVE_DATA :]]
    top = comments[: limits.ROWS_ABOVE_DATA]
    return [next(_rows([(number, line[:2000])], separator), Row(number, ())) for number, line in top] + rows


def _rows(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    rows = _quoted_rows(lines, separator) if separator.strip(" ") else _blank_rows(lines, separator)
    return (row for row in rows if any(row.cells))


def _blank_rows(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    for number, line in lines:
        if separator == WIDE_BLANKS:
            cells = [cell.strip('"') for cell in BETWEEN_WIDE_BLANKS.split(line.strip())]
        elif line.isascii() and '"' not in line and "(" not in line and "[" not in line:
            cells = line.split()
        else:
            cells = [quoted.strip() or bare for quoted, bare in BETWEEN_BLANKS.findall(line)]
        yield Row(number, cells)


def _quoted_rows(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    unclosed = "a quote opens here and takes in the rows below: close it or remove it"
    try:
        for cells in reader:
            if reader.line_num > start + 1 and _holds_rows(lines[start + 1 : reader.line_num], separator):
                raise refuse(unclosed, f"line {lines[start][0]}")
            yield Row(lines[start][0], tuple(map(str.strip, cells)))
            start = reader.line_num
    except csv.Error:
        raise refuse(unclosed, f"line {lines[start][0]}") from None


def _holds_rows(lines: Sequence[Line], separator: str) -> bool:
    """A cell may run over several lines, but not over lines of data."""
    for _, line in lines:
        inside = [cell.strip() for cell in line.partition('"')[0].split(separator)]
        if len(inside) > 1 and any(map(is_number, inside[:2])) or sum(map(is_number, inside)) > 1:
            return True
    return False
