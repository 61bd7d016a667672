"""Why the headings gave no catch, effort or index, where a column looks like one."""

import re
from collections.abc import Iterator, Sequence

from aspyc.core.errors import InputError
from aspyc.inputs.tables.cells import folded, holds_number, is_missing
from aspyc.inputs.tables.headings import CATCH, UNITS, hint_of, is_logarithm, role_of, spelled_out
from aspyc.inputs.tables.labels import PERIOD_LABEL
from aspyc.inputs.tables.numbers import UNCALCULATED, uncalculated, why_not
from aspyc.inputs.tables.sheet import Sheet

MOST_HEADINGS = 30


def refuse_uncalculated(sheets: Sequence[Sheet]) -> None:
    """The column that would settle the series may be one that has no numbers yet."""
    for sheet in sheets:
        for position, heading in enumerate(sheet.header):
            if hint_of(heading) in ("catch", "effort", "index", "survey") and (rows := uncalculated(sheet, position)):
                raise InputError(sheet.fault(rows[0], position, UNCALCULATED))


def refuse_unreadable(sheets: Sequence[Sheet]) -> None:
    """An index may have no cell that is a number alone, as when each has its error: 1.2 ± 0.3."""
    for sheet in sheets:
        for position, heading in enumerate(sheet.header[:MOST_HEADINGS]):
            if hint_of(UNITS.sub("", heading)) in ("effort", "index", "survey"):
                rows = [row for row in sheet.rows if not is_missing(row.cell(position))]
                cells = [row.cell(position) for row in rows]
                if cells and cells[0][0].isdecimal() and not any(map(holds_number, cells)):
                    raise InputError(sheet.fault(rows[0], position, f"{why_not(cells[0], '.')}; so too in the rest"))


def look_alikes(sheets: Sequence[Sheet], has_catch: bool) -> Iterator[tuple[str, str]]:
    """The headings that might be taken for what is lacking, and why they are not."""
    for sheet in sheets:
        periods = [heading for heading in sheet.header if PERIOD_LABEL.fullmatch(folded(heading))]
        if len(periods) > 3 and not has_catch:
            yield periods[0], "and the like are parts of a year, so add a column of their sum, headed catch"
        for heading in map(sheet.with_units, range(min(len(sheet.header), MOST_HEADINGS))):
            says_catch = not has_catch and re.search(CATCH, spelled_out(heading))
            if is_logarithm(heading):
                yield heading, "holds logarithms, and the values themselves are needed"
            elif hint_of(heading) == "limit" and not has_catch:
                yield heading, "is a limit, not what was caught"
            elif says_catch and role_of(heading) == "index":
                yield heading, "is a rate, and the year's whole catch needs a column"
            elif says_catch and "cumul" in spelled_out(heading):
                yield heading, "is a running total, and each year's own catch needs a column"
            elif says_catch and role_of(heading) == "summary":
                yield heading, "seems to be a value, a share or a statistic, not the amount caught"
