"""Name the years and rows whose numbers are not used, and those that may not belong."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from aspyc.core.errors import Notice
from aspyc.core.patterns import regex
from aspyc.inputs.audit.columns import unused_positions
from aspyc.inputs.audit.reading import Findings, Reading
from aspyc.inputs.tables.catalog import Located, columns_called
from aspyc.inputs.tables.cells import folded, holds_number, is_missing, quoted, quoted_list, written
from aspyc.inputs.tables.headings import words
from aspyc.inputs.tables.labels import FLEET, PERIOD, STOCK, label_kind, total_label
from aspyc.inputs.tables.relations import is_sum
from aspyc.inputs.tables.sheet import Row, Sheet
from aspyc.inputs.tables.skipped import CAVEAT, NOT_OBSERVED
from aspyc.inputs.tables.yearly import AMOUNTS, MEASURES, Yearly
from aspyc.inputs.tables.years import read_year, spans

UNIT_HEADING = regex(r"\b(units?|unites?|unidad(es?)?)\b")
USE_HEADING = regex(r"(used?|included?|valid|keep|fit)( in \w+)?\??")
NO = frozenset(["no", "n", "false", "non"])
MOST_REMARKS = 3
METHOD_HEADING = regex(
    r"(?:\w+ )?(?:vessel|ship|boat|rv|gear|trawl|net|method|design|protocol|survey|series|fleet|area|navire|engin|buque"
    r"|barco|navio|arte|metodo|methode)(?: name| type| used)?"
)


def check(reading: Reading) -> Findings:
    for sheet in reading.sheets:
        yield from (f"{sheet.name}: {remark}" for remark in sheet.remarks)
        yield from (replace(notice, message=f"{sheet.name}: {notice.message}") for notice in sheet.notices)
    yield from _beyond_the_catch(reading)
    yield from _unnamed_sets(reading)
    for sheet in reading.sheets:
        yield from _one_part(reading, sheet)
        yield from _labels(reading, sheet)
    for column in reading.with_role(*AMOUNTS):
        if column.parts:
            yield from _sums(reading, column)


def _beyond_the_catch(reading: Reading) -> Findings:
    """Years outside `data.years` are never read, so what is left out here was not left out on purpose."""
    years, catches = reading.years, reading.with_role("catch")
    lost = {
        f"{column.name} of {column.column.sheet.name} in {spans(outside, most=100)}"
        for column in reading.with_role(*AMOUNTS, *MEASURES, "covariate")
        if (outside := [year for year in column.years_given() if year not in years])
    }
    driver = "value" if reading.is_irregular else "catch"
    used = f"The years run from the first {driver} to the last, {years[0]}-{years[-1]}"
    if lost:
        advice = f"Give those years' catches, or write years = [{years[0]}, {years[-1]}] under [data]."
        yield Notice("years_left_out", f"{used}, which leaves out {'; '.join(sorted(lost))}. {advice}")
    elif blank := [year for catch in catches for year in catch.rows if year not in years]:
        yield f"{used.lower()}: there is no catch in {spans(blank)}"


def _unnamed_sets(reading: Reading) -> Iterator[Notice]:
    """Of a column that is used by `where`, the rows that no series names."""
    taken: dict[tuple[str, int], list[Located]] = {}
    for column in reading.with_role(*AMOUNTS, *MEASURES):
        taken.setdefault(column.column.key, []).append(column.column)
    ignored = set(map(folded, reading.control.data.ignore))
    for sheet in reading.sheets:
        for (file, position), parts in taken.items():
            place = parts[0].label
            if file != sheet.name or place is None or not all(part.condition for part in parts) or "*" in ignored:
                continue
            lines = {row.line for part in parts for row in part.sheet.rows}
            names = dict.fromkeys(
                f"{sheet.heading(position)} where {sheet.heading(place)} = {row.cell(place)}"
                for row in sheet.rows
                if row.line not in lines and holds_number(row.cell(position))
            )
            if left := [name for name in names if folded(name) not in ignored]:
                advice = (
                    f"Name them in [[series]], or write ignore = [{', '.join(map(written, left[:30]))}] under [data]."
                )
                yield Notice("rows_left_out", f"{file}: the numbers in {quoted_list(left)} are not used. {advice}")


def _one_part(reading: Reading, sheet: Sheet) -> Iterator[Notice]:
    """One quarter's or one country's catch is not the stock's."""
    if not sheet.whole or not any(catch.column.sheet is sheet for catch in reading.with_role("catch")):
        return
    for _, position in sorted(columns_called(reading.control.data.select or {}, [sheet])):
        kept = sheet.rows[0].cell(position)
        if label_kind(sheet, position) in (PERIOD, FLEET) and not total_label([kept]):
            others = [label for label in sheet.whole.groups(position) if label != kept]
            name = sheet.heading(position)
            message = (
                f"data.select keeps only the catch of {quoted(kept)} in {quoted(name)}, and not that of "
                f"{quoted_list(others, 10)}. If all are of one stock, write sum = [{written(name)}] in its place."
            )
            if others:
                yield from reading.doubt("rows_left_out", Located(sheet, position), message)


def _labels(reading: Reading, sheet: Sheet) -> Findings:
    """An unused column of text may say that the rows are not all alike."""
    read = [column for column in reading.columns.values() if column.column.sheet.name == sheet.name]
    ignored = columns_called(reading.control.data.ignore, [sheet])
    for position in unused_positions(reading, sheet):
        heading = sheet.heading(position)
        is_kind = UNIT_HEADING.search(folded(heading)) or label_kind(sheet, position) == STOCK
        for column in read if (sheet.name, position) not in ignored else ():
            rows = [row for year in column.values if year in reading.years for row in column.rows_of(year)]
            labels = {folded(cell): cell for row in rows if not is_missing(cell := row.cell(position))}
            found = quoted_list([*labels.values()], 5)
            if is_kind and len(labels) > 1:
                message = f"{column.name} is one series, but {quoted(heading)} changes along it: {found}."
            elif column.role != "catch" and _changes_method(sheet, position, rows):
                message = (
                    f"{column.name} is fitted with one catchability, but {quoted(heading)} changes along it: {found}. "
                    "If they were not calibrated, give each a column of its own."
                )
            elif marked := [cell for label, cell in labels.items() if NOT_OBSERVED.search(label)]:
                lines = sheet.lines(row for row in rows if row.cell(position) in marked)
                says = f"{quoted(heading)} says {quoted(marked[0])}"
                message = f"{lines} is fitted as a whole year's data, but {says}; data.years can leave it out."
            elif marked := _against_use(heading, labels):
                lines = sheet.lines(row for row in rows if row.cell(position) in marked)
                message = f"{lines} is fitted like the rest, but {quoted(heading)} says {quoted(marked[0])}."
            else:
                continue
            yield from reading.doubt("doubtful_rows", Located(sheet, position), message)
            break
        else:
            if read and (sheet.name, position) not in ignored | reading.confirmed:
                yield from _remarks_in(reading, sheet, position)


def _against_use(heading: str, labels: Mapping[str, str]) -> list[str]:
    """The cells that say that their rows are not to be trusted. `labels` has each by its folded form."""
    is_switch = USE_HEADING.fullmatch(folded(heading))
    return [cell for label, cell in labels.items() if CAVEAT.search(label) or (is_switch and label in NO)]


def _remarks_in(reading: Reading, sheet: Sheet, position: int) -> Iterator[str]:
    """Words that set some years apart are passed on, since no list of them can be whole."""
    rows = [row for row in sheet.rows if int(read_year(row.cell(sheet.year)) or -1) in reading.years]
    cells = ["" if is_missing(cell := row.cell(position)) else cell for row in rows]
    counts = Counter(cells)
    is_yearly = len({row.cell(sheet.year) for row in rows}) == len(rows)
    if not is_yearly or not 1 < len(counts) < len(rows) or any(map(holds_number, counts)):
        return
    usual = "" if "" in counts else counts.most_common(1)[0][0]
    odd = [cell for cell in counts if cell != usual]
    said = [f"{quoted(cell)} on {sheet.lines(compress(rows, map(cell.__eq__, cells)))}" for cell in odd[:MOST_REMARKS]]
    more = ", and more" if odd[MOST_REMARKS:] else ""
    yield f"{sheet.name}: {quoted(sheet.heading(position))} is not read, and says {', '.join(said)}{more}"


def _changes_method(sheet: Sheet, position: int, rows: Sequence[Row]) -> bool:
    """Whether a column names the vessel or gear of each row, and a few follow one another. Numbers are named anyway."""
    if not METHOD_HEADING.fullmatch(" ".join(words(sheet.header[position]))):
        return False
    labels = [cell for row in rows if not is_missing(cell := row.cell(position))]
    return 1 < len(set(map(folded, labels))) <= len(rows) / 3 and not all(map(holds_number, labels))


def _sums(reading: Reading, column: Yearly) -> Iterator[Notice]:
    sheet = column.column.sheet
    years = [year for year in column.addends if year in reading.years]
    by_period = all(place == sheet.year or label_kind(sheet, place) == PERIOD for place in sheet.summed)
    doubts = []
    if blank := [year for year in years if any(map(math.isnan, column.addends[year]))]:
        outcome = "are counted as 0" if column.role == "catch" else "leave those years without an effort"
        doubts.append(f"it has missing values in {spans(blank, most=100)}, which {outcome}")
    counts = {year: len(column.addends[year]) for year in years}
    usual = Counter(counts.values()).most_common(1)[0][0] if years else 0
    if short := [year for year, count in counts.items() if count < usual]:
        doubts.append(f"there are fewer rows in {spans(short, most=100)} than the usual {usual}")
    if usual > 1 and all(len(set(column.addends[year])) == 1 for year in years):
        doubts.append("a year's rows all have the same value, which may be the year's total repeated")
    elif total := _hidden_total(column, years):
        doubts.append(f"the rows of {quoted(total)} equal the sum of the rest, which then counts twice")
    if column.role == "effort" and not by_period:
        doubts.append("the efforts of different fleets can be added only if they have one unit and fishing power")
    if doubts:
        yield from reading.doubt(
            "doubtful_sum", column.column, f"{column.name} is summed by year, but {'; and '.join(doubts)}."
        )


def _hidden_total(column: Yearly, years: list[int]) -> str | None:
    by_labels = [dict(zip(column.parts[year], column.addends[year], strict=True)) for year in years]
    if not by_labels:
        return None
    totals = np.array([np.nansum(list(values.values())) for values in by_labels])
    largest = max(by_labels[-1], key=lambda labels: np.nan_to_num(by_labels[-1][labels]))
    values = np.array([entry.get(largest, np.nan) for entry in by_labels])
    return " ".join(largest) if is_sum(values, [totals - values]) else None
