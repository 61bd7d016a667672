"""In a table with several rows a year: what tells them apart, and whether they are parts of one catch."""

import re
from collections.abc import Iterable

from aspyc.core.errors import Fault
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import folded, is_missing, is_number, quoted, written
from aspyc.inputs.tables.headings import WHOLE_WORDS, hint_of, role_of, words
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.years import MONTH_NAME, read_year

ROWS_SEARCHED = 2_000
COLUMNS_SEARCHED = 50
PERIOD, FLEET, STOCK = "period", "fleet", "stock"
KINDS = (
    (STOCK, "stocks?|species|spp?|especies?|especes?|taxon"),
    (
        PERIOD,
        "quarters?|quartal|monat|qtr|q|months?|mes|mois|trimestre|semest(er|re)|half|weeks?|semaine|semana|seasons?|period[eo]?",
    ),
    (
        FLEET,
        "fleets?|gears?|metier|country|countries|nation|flag|ports?|sectors?|sex|vessel|category|pais|pays|flota"
        "|frota|flottille|engin|arte|bandera|pavillon|puerto",
    ),
)
PERIOD_LABEL = regex(rf"(?:q|qtr|quarter|t) ?[1-4]|{MONTH_NAME}|spring|summer|autumn|fall|winter")
TOTAL_LABELS = WHOLE_WORDS | {"annual", "overall", "combined"}


def label_kind(sheet: Sheet, position: int) -> str | None:
    """PERIOD or FLEET for parts of one catch, STOCK for catches that are not, and None if it cannot be told."""
    for kind, pattern in KINDS:
        if any(re.fullmatch(pattern, word) for word in words(sheet.header[position])):
            return kind
    labels = {folded(row.cell(position)) for row in (sheet.whole or sheet).rows[:ROWS_SEARCHED]}
    if len(labels) < 2:
        return None
    if all(map(PERIOD_LABEL.fullmatch, labels)):
        return PERIOD
    return FLEET if all(hint_of(label) == "catch" for label in labels) else None  # landings and discards


def total_label(labels: Iterable[str]) -> str | None:
    return next((label for label in labels if TOTAL_LABELS.intersection(words(label))), None)


def label_position(sheet: Sheet) -> int | None:
    """The column that best tells a year's rows apart, such as the stock, of those that are not summed."""
    merits = [
        (is_text, pairs, -position) for position, is_text, pairs in _labels(sheet) if position not in sheet.summed
    ]
    return -max(merits)[2] if merits else None


def part_positions(sheet: Sheet) -> list[int]:
    """The columns that split a year's catch into periods or fleets. That of the years does, if it has dates."""
    parts = [position for position, _, _ in _labels(sheet) if label_kind(sheet, position) in (PERIOD, FLEET)]
    times = {row.cell(sheet.year) for row in sheet.rows[:ROWS_SEARCHED]}
    if len(times) > 1.5 * len({int(read_year(time) or 0) for time in times}):
        parts.append(sheet.year)
    return parts


def _labels(sheet: Sheet) -> Iterable[tuple[int, bool, int]]:
    """Each column that may label the rows, whether it is text, and its count of distinct labels and years."""
    rows = sheet.rows[:ROWS_SEARCHED]
    years = len({row.cell(sheet.year) for row in rows})
    for position, heading in enumerate(sheet.header[:COLUMNS_SEARCHED]):
        labels = {row.cell(position) for row in rows}
        pairs = len({(row.cell(position), row.cell(sheet.year)) for row in rows})
        is_text = not all(is_number(label) or is_missing(label) for label in labels)
        is_code = not any(map(is_missing, labels)) and role_of(heading) not in ("catch", "effort", "index")
        if 1 < len(labels) <= len(rows) / 2 and pairs > years + 1 and (is_text or is_code):
            yield position, is_text, pairs


def several_rows(sheet: Sheet, position: int, role: str) -> Fault | None:
    """Why a column has several values a year and what to write, if its table shows that."""
    parts, label = part_positions(sheet), label_position(sheet)
    if label is not None and label not in parts and (not parts or label_kind(sheet, label) == STOCK):
        return sheet.column_fault(
            label, f"a year has several rows, told apart by this column: {_choices(sheet, label)}"
        )
    if not (unsummed := [part for part in parts if part not in sheet.summed]):
        return None
    label = unsummed[0]
    names = ", ".join(written(sheet.heading(part)) for part in dict.fromkeys([*sheet.summed, *parts]))
    if role not in ("catch", "effort") and not any(role_of(heading) == "catch" for heading in sheet.header):
        advice = one_of_them(sheet, position, label)
    elif total := total_label(sheet.groups(label)):
        advice = f"keep the totals, with {selection(sheet, label, total)}"
    else:
        advice = f"time runs in whole years and all the catch counts, so add them up with data.sum = [{names}]"
        if label == sheet.year or label_kind(sheet, label) == PERIOD:
            steps = "model.step, which takes rows dated as 1990.25, or a column of quarters or of months 1 to 12"
            advice = f"add them up with data.sum = [{names}], or fit each with {steps}"
        if label != sheet.year and label_kind(sheet, label) == FLEET:
            advice += f", or give each a [[series]], as {role} = {where(sheet, position, label)}"
    return sheet.column_fault(label, f"a year has several rows, told apart by this column: {advice}")


def where(sheet: Sheet, position: int, label: int) -> str:
    """The name of a column's first set of rows."""
    first = next((row for row in sheet.rows if not is_missing(row.cell(position))), sheet.rows[0])
    return written(f"{sheet.heading(position)} where {sheet.heading(label)} = {first.cell(label)}")


def one_of_them(sheet: Sheet, position: int, label: int) -> str:
    if label == sheet.year:
        return f"give {quoted(sheet.heading(position))} one value a year, in a file of its own"
    return f"give each a [[series]], as index = {where(sheet, position, label)}, or give it one value a year"


def selection(sheet: Sheet, label: int, value: str) -> str:
    return f"data.select = {{ {written(sheet.heading(label))} = {written(value)} }}"


def _choices(sheet: Sheet, label: int) -> str:
    name = written(sheet.heading(label))
    stocks = f"keep one with {selection(sheet, label, sheet.rows[0].cell(label))}, or fit each with --each {name}"
    if label_kind(sheet, label) == STOCK:
        return stocks
    values = next((place for place in reversed(range(len(sheet.header))) if place not in (label, sheet.year)), label)
    return (
        f"if they are parts of one stock's catch, add them up with data.sum = [{name}]; if they are separate series, "
        f"name each in [[series]], as {where(sheet, values, label)}; if they are separate stocks, {stocks}"
    )
