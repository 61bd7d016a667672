"""Name each column of numbers that is not used, with the line that would use it."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from aspyc.core.errors import Notice
from aspyc.core.patterns import regex
from aspyc.inputs.audit.reading import Findings, Reading
from aspyc.inputs.tables.catalog import Located, columns_called
from aspyc.inputs.tables.cells import folded, holds_number, is_missing, quoted, quoted_list, written
from aspyc.inputs.tables.headings import (
    compact,
    hint_of,
    is_bound_of,
    is_count,
    qualifier,
    role_of,
    subject_of_error,
    weight_unit,
    words,
)
from aspyc.inputs.tables.numbers import UNCALCULATED, uncalculated
from aspyc.inputs.tables.relations import is_proportional, is_sum, numbers_of
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.times import years_apart
from aspyc.inputs.tables.years import read_year

# As "<0.5", "12 t", "20%" and "1.2 ± 0.3" are.
NEARLY_A_NUMBER = regex(r"[<>~≈$€£]? ?\d[\d.,' ]*(?:%| ?[^\W\d_]{1,6}| ?(?:±|\+/-|\() ?[\d.,]+\)?)?")
COUNTERS = frozenset(["", "x", "id", "no", "nr", "n", "index", "row", "rowid", "obs", "unnamed0", "1"])
# Words that go before or after another to make one heading.
QUALIFIERS = frozenset(
    ["total", "annual", "fishing", "nominal", "standard", "standardised", "standardized", "commercial", "relative"]
    + ["reported", "official", "mean", "rate", "weight", "fished", "effective", "totale", "totales", "de"]
)
PHRASES = regex(r"(survey|biomass|abundance) index|survey biomass")
MOST_YEARS_APART = 100
MOST_PARTS = 50


def check(reading: Reading) -> Findings:
    ignored = columns_called(reading.control.data.ignore, reading.sheets)
    left = [
        Located(sheet, position)
        for sheet in reading.sheets
        for position in unused_positions(reading, sheet)
        if (sheet.name, position) not in ignored and _has_data(sheet, position)
    ]
    yield from _formulas(reading, ignored)
    yield from _ignored_yet_fitted(reading)
    parts = _parts_of_the_catch(reading, left)
    by_advice: dict[tuple[str, str], list[Located]] = {}
    for column in left:
        if rate := _as_rate(reading, column):
            if reading.is_from_headings:
                yield f"{column.sheet.name}: {rate}"
        else:
            by_advice.setdefault((column.sheet.name, "catch" if column in parts else _kind(column)), []).append(column)
    for sheet in reading.sheets:
        if sheet.separator == " ":
            yield from _split_headings(reading, sheet, left)
    for (file, kind), columns in by_advice.items():
        headings = quoted_list([column.heading for column in columns], most=len(columns))
        names = ", ".join(written(reading.name_of(column)) for column in columns)
        message = f"{file}: the numbers in {headings} are not used. {_advice(reading, kind, columns)}"
        message += f"To leave them out, write ignore = [{names}] under [data]."
        # Whoever named one of a catch's efforts has chosen between them.
        is_chosen = kind == "effort" and reading.with_role("effort") and not reading.proposal
        is_chosen = is_chosen and not any(_fills_gaps(reading, column) for column in columns)
        yield message if is_chosen else Notice("columns_left_out", message)


def _ignored_yet_fitted(reading: Reading) -> Iterator[str]:
    """Only a remark, since a pool's members may share a list of which each fits a part."""
    named = columns_called([name for name in reading.control.data.ignore if name != "*"], reading.sheets)
    for fitted in reading.with_role("catch", "effort", "index", "biomass"):
        if fitted.column.key in named:
            heading = quoted(fitted.column.heading)
            yield f"{heading} is in data.ignore, but a [[series]] still uses it. To leave it out, delete it there"


def _fills_gaps(reading: Reading, column: Located) -> bool:
    """Whether it has most of its numbers in years for which no effort is fitted, as after a change of units."""
    sheet = column.sheet
    years = {int(read_year(row.cell(sheet.year)) or 0) for row in sheet.rows if holds_number(row.cell(column.position))}
    years.intersection_update(reading.years)
    return len(years.difference(*(effort.values for effort in reading.with_role("effort")))) > len(years) / 2


def _formulas(reading: Reading, ignored: Collection[tuple[str, int]]) -> Iterator[Notice]:
    """A column of formulas with no values has no numbers to miss, yet may be the total that was meant."""
    for sheet in reading.sheets:
        for position in unused_positions(reading, sheet):
            if (sheet.name, position) not in ignored and (rows := uncalculated(sheet, position)):
                name = written(reading.name_of(Located(sheet, position)))
                message = f"{quoted(sheet.heading(position))} is not used, and on {sheet.lines(rows)} {UNCALCULATED}."
                advice = f"To leave it out, write ignore = [{name}] under [data]."
                yield Notice("columns_left_out", f"{sheet.name}: {message} {advice}")


def _parts_of_the_catch(reading: Reading, left: Sequence[Located]) -> list[Located]:
    """Columns headed by countries or ports are told from indices by adding up to the catch, or with it."""
    for catch in reading.with_role("catch"):
        sheet = catch.column.sheet
        parts = [column for column in left if column.sheet is sheet and hint_of(column.heading) in (None, "catch")]
        if 1 < len(parts) <= MOST_PARTS:
            values = np.array([*map(numbers_of, (catch.column, *parts))])
            if any(is_sum(total, [*np.delete(values, place, axis=0)]) for place, total in enumerate(values)):
                return parts
    return []


def unused_positions(reading: Reading, sheet: Sheet) -> list[int]:
    """The columns that give no series its values, its times or its rows."""
    read = [entry for entry in reading.columns.values() if entry.column.sheet.name == sheet.name]
    used = {sheet.year, *sheet.summed, *(entry.time for entry in read), *(entry.column.position for entry in read)}
    labels = {place for entry in read for place in (entry.label, entry.column.label)}
    labels |= {position for _, position in columns_called(reading.control.data.select or {}, [sheet])}
    return [position for position in range(len(sheet.header)) if position not in used and position not in labels]


def _has_data(sheet: Sheet, position: int) -> bool:
    """Whether it has numbers, other than those of the rows or their years over again."""
    given = [row for row in sheet.rows if not is_missing(row.cell(position))]
    cells = [row.cell(position) for row in given]
    nearly = sum(bool(NEARLY_A_NUMBER.fullmatch(cell[:50])) for cell in set(cells))
    if nearly < 3 and not any(map(holds_number, cells)):
        return False
    if compact(sheet.header[position]) == "timeend" and "timestart" in sheet.positions:
        return False
    if all(read_year(row.cell(position)) == read_year(row.cell(sheet.year)) for row in given):
        return False
    if compact(sheet.header[position]) in COUNTERS and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        numbers = sorted(map(int, cells))
        is_counted = len(cells) == len(sheet.rows) and all(after - before == 1 for before, after in pairwise(numbers))
        is_row_name = position == 0 and not sheet.header[0] and len(set(cells)) == len(sheet.rows)
        return not (is_counted or (is_row_name and numbers[-1] <= 3 * len((sheet.whole or sheet).rows)))
    return True


def _as_rate(reading: Reading, column: Located) -> str | None:
    """A remark, if the column only restates a fitted series: catch over effort, or catch over its index."""
    kind = hint_of(column.sheet.with_units(column.position))
    for series in reading.control.series:
        divisor = series.effort if kind == "index" else series.index if kind == "effort" else None
        if series.catch and divisor:
            catch, other = reading.columns[series.catch], reading.columns[divisor]
            years = [int(read_year(row.cell(column.sheet.year)) or -1) for row in column.sheet.rows]
            values = numbers_of(column)
            quotients = [catch.values.get(year, np.nan) / (other.values.get(year) or np.nan) for year in years]
            is_used = np.array([year in catch.rows for year in years[: len(values)]])
            if is_proportional(values[is_used], np.array(quotients[: len(values)])[is_used]):
                return (
                    f"{quoted(column.heading)} is not used, since it is proportional to {catch.name} divided by "
                    f"{other.name}"
                )
    return None


def _kind(column: Located) -> str:
    apart = years_apart(column.sheet, column.position)
    is_measure = role_of(column.heading) in ("catch", "effort", "index", "survey")
    if apart and max(map(abs, apart)) < MOST_YEARS_APART and not is_measure:
        return "times" if apart == {0} else "years"
    kind = hint_of(column.sheet.with_units(column.position))
    if is_count(column.heading) or any(is_bound_of(column.heading, other) for other in column.sheet.header):
        return "summary"
    return kind if kind in ("catch", "effort", "error", "limit", "summary") else "index"


def _advice(reading: Reading, kind: str, columns: Sequence[Located]) -> str:
    """How to use them, ending in a blank, or nothing."""
    if reading.control.simulation:
        return ""  # its series name columns that are to be made
    name = written(reading.name_of(columns[0]))
    where = "in [[series]], which `aspyc init` writes out" if reading.proposal else "in [[series]]"
    indices = reading.with_role("index", "biomass")
    if kind in ("times", "years"):
        dated = next((entry for entry in indices if entry.column.sheet.name == columns[0].sheet.name), None)
        example = quoted(f"time_{dated.column.heading if dated else 'index'}")
        what = "years that differ from those of their rows" if kind == "years" else "times within the year"
        return f"They are {what}. If they date another column, head them as {example}. "
    if kind == "catch" and (catches := reading.with_role("catch")):
        return _rival_catch(reading, columns, quoted_list([catch.column.heading for catch in catches]), where)
    if kind == "effort" and (fitted := reading.with_role("effort") or indices):
        return f"To fit an effort in place of {fitted[0].name}, write effort = {name} {where}. "
    if kind == "error" and indices:
        subjects = {compact(entry.column.heading): entry for entry in indices}
        error = next((entry for entry in columns if subject_of_error(entry.heading) in subjects), columns[0])
        if reading.is_irregular:
            line = f"sd_factor = {written(reading.name_of(error))}"
            return f"To multiply each observation's sd by one of them, write {line} beside it {where}. "
        key = reading.control.series[0].errors_key
        line, use = f"{key} = {written(reading.name_of(error))}", "weights it" if key == "cv" else "gives it them"
        return f"If they are an index's CVs or the standard errors of its log, {line} beside it {where} {use}. "
    if kind == "index":
        if len(columns) > 1:
            return f"For each that is an index of abundance, add a series, as with index = {name} {where}. "
        return f"If it is an index of abundance, add a series with index = {name} {where}. "
    return ""


def _rival_catch(reading: Reading, columns: Sequence[Located], fitted: str, where: str) -> str:
    sheet = columns[0].sheet
    caught = [
        Located(sheet, entry.column.position) for entry in reading.with_role("catch") if entry.column.sheet is sheet
    ]
    values = {column: numbers_of(column) for column in (*caught, *columns[:MOST_PARTS])}
    for total in values:
        parts = [column for column in values if column != total]
        if len(parts) > 1 and is_sum(values[total], [values[part] for part in parts]):
            if total in caught:
                return f"They add up to the catch that is fitted, {quoted(total.heading)}. "
            fact = f"{quoted(total.heading)} is the sum of {quoted_list([part.heading for part in parts])}"
            line = f"catch = {written(reading.name_of(total))}"
            return f"The catch is {fitted} alone, but {fact}: to fit it, write {line} {where}. "
    if all(
        words(column.heading)[:2] == ("of", "which") or words(column.heading)[:1] == ("dont",) for column in columns
    ):
        return f"By their headings they are counted in {fitted} already. "
    if len(caught) == len(columns) == 1 and _is_in_other_units(caught[0], columns[0]):
        return f"They are {fitted} in another unit. "
    line = f"catch = {written(reading.name_of(columns[0]))}"
    ways = "to fit that instead. If it is additional catch in the same unit, give it a series of its own"
    return f"The catch is {fitted} alone. Write {line} {where} {ways}. "


def _is_in_other_units(one: Located, other: Located) -> bool:
    units = {weight_unit(column.sheet.with_units(column.position)) for column in (one, other)}
    is_namesake = qualifier(one.heading) == qualifier(other.heading)
    return is_namesake and len(units - {None}) == 2 and is_proportional(numbers_of(other), numbers_of(one))


def _split_headings(reading: Reading, sheet: Sheet, left: Sequence[Located]) -> Iterator[Notice]:
    """Between blanks, a name of two words heads two columns, and shifts every heading after it."""
    unused = {folded(column.heading) for column in left if column.sheet is sheet}
    has_capitals = sheet.header[sheet.year].istitle()
    for position, (first, second) in enumerate(pairwise(sheet.header)):
        if not (words(first) and words(second)) or sheet.year in (position, position + 1):
            continue
        spare = unused & {folded(first), folded(second)}
        is_in_sentence_case = has_capitals and first.istitle() and second.islower()
        if (spare and is_in_sentence_case) or spare & QUALIFIERS or PHRASES.fullmatch(folded(f"{first} {second}")):
            message = (
                f"spaces separate the columns, so {quoted(f'{first} {second}')} was taken as two headings. If it is "
                "one, the columns after it are misread: put it in double quotes, and give every column a name."
            )
            yield from reading.doubt("doubtful_column", Located(sheet, position), message)
