"""Which column became what, and whether its heading agrees."""

import re
from collections.abc import Iterator

from aspyc.control import Control
from aspyc.core.errors import Notice
from aspyc.core.patterns import regex
from aspyc.inputs.audit.reading import Findings, Reading
from aspyc.inputs.tables.cells import folded, quoted, quoted_list
from aspyc.inputs.tables.headings import (
    CATCH,
    PER_EFFORT,
    WHOLE_WORDS,
    compact,
    hint_of,
    is_count,
    is_logarithm,
    qualifier,
    role_of,
    spelled_out,
    time_names,
    weight_unit,
    words,
)
from aspyc.inputs.tables.relations import is_sum
from aspyc.inputs.tables.sheet import ACROSS
from aspyc.inputs.tables.yearly import MEASURES, Yearly
from aspyc.models.age.keys import AgeData

BY_HEADINGS = "going by the headings, "
SAYS_ITS_ROLE = {"catch": ("catch",), "effort": ("effort",), "index": ("index", "cpue")}
CALLED = {"catch": "a catch", "effort": "an effort", "index": "an index", "biomass": "a biomass", "cv": "a CV"}
SUGGESTS = {
    "catch": "a catch",
    "effort": "an effort",
    "index": "a rate or an index",
    "survey": "a survey",
    "error": "a standard error",
    "limit": "a limit, not what was caught",
}
# By a column's use, the kinds of heading that speak against it.
CONFLICTS = {
    "catch": ("limit", "index", "effort", "error"),
    "effort": ("limit", "index", "error"),
    "index": ("limit", "effort", "error"),
    "biomass": ("limit", "effort", "error"),
}
NOT_THE_WHOLE_CATCH = regex(
    r"\b(discard(s|ed)?|by[ -]?catch|agreed|target(ed)?|mean|average|daily|hourly|monthly|sampled?|observed|expected"
    r"|planned|potential|change|anomaly|relative|scaled|cumulative|value|price|predicted|fitted)\b"
    r"|\b((previous|prior|last|next) (year|season)|lag(ged)?|smoothed)\b|(?<!\d)%|[$€£]"
)
NOT_ABUNDANCE = regex(
    r"\b(temp|temperature|sst|nao|enso|pdo|amo|upwelling|salinity|price|cost|length|condition|low|high|lower|upper|ci"
    r"|samples?|stations|anomaly|per (t|tons?|tonnes?|kg|fish))\b|(survey|index|cpue) n$"
)
RECRUITS = regex(r"\b(recruits?|recruitment|juveniles?|yoy)\b")
ADDED_TO_LANDINGS = regex(r"\b(discard(s|ed)?|by[ -]?catch)\b")
MODEL_OUTPUT = regex(r"\b(aspic|vpa|xsa|spict|jabba|cmsy|ss3|stock synthesis|modell?ed biomass)\b")
TOWS = regex(r"\b(hauls|tows|stations|sets)\b")
SAYS_PER_TOW = regex(r"\b(mean|average|rates?|per|index|cpue)\b")
GEARS = frozenset(["trawl", "trawlers", "longline", "seine", "gillnet", "dredge", "baitboat", "artisanal"])


def check(reading: Reading) -> Findings:
    yield from _guesses(reading)
    for column in reading.columns.values():
        sheet = column.column.sheet
        if column.time != sheet.year and compact(sheet.header[column.time]) not in time_names(column.column.heading):
            yield f"{sheet.name}: {column.name} takes its years from {quoted(sheet.heading(column.time))}"
        if suggested := _against(reading, column):
            message = f"{column.name} is fitted as {CALLED[column.role]}, but its heading suggests {suggested}."
            yield from reading.doubt("doubtful_column", column.column, message)
    yield from _catches(reading)
    yield from _efforts(reading)


def choices(reading: Reading) -> Iterator[str]:
    """Which column became what, unless the user or each heading says so in as many words."""
    if reading.is_from_headings and not _is_plain(reading):
        years = [sheet.heading(sheet.year) for sheet in reading.sheets if sheet.axes != ACROSS]
        dated = f"the years are {quoted_list(list(dict.fromkeys(years)))}" if years else "the years run across"
        yield f"{BY_HEADINGS}{dated}; {uses(reading.control)}"
    for name, column in () if reading.proposal else reading.columns.items():
        heading = column.column.heading
        if compact(heading) not in compact(name) and not name.lower().rpartition(":")[2].startswith("column "):
            yield f"{column.column.sheet.name}: {quoted(heading)} was taken for {quoted(name)}, which is no heading"


def _is_plain(reading: Reading) -> bool:
    """Whether each column is headed by the bare name of its use, with nothing else in the table and no guess."""
    if reading.control.data.guessed or any(
        folded(column.column.heading) not in SAYS_ITS_ROLE.get(column.role, ()) for column in reading.columns.values()
    ):
        return False
    for sheet in reading.sheets:
        if sheet.axes == ACROSS or sheet.units or folded(sheet.header[sheet.year]) != "year":
            return False
        used = {column.column.key for column in reading.columns.values()} | {(sheet.name, sheet.year)}
        others = [position for position in range(len(sheet.header)) if (sheet.name, position) not in used]
        if any(sheet.header[position] or any(row.cell(position) for row in sheet.rows) for position in others):
            return False
    return True


def uses(control: Control) -> str:
    """As "series 1 has catch 'ct' and index 'bt'"."""
    parts = []
    for number, series in enumerate(control.series, start=1):
        names = {"catch": series.catch, "effort": series.effort, "index": series.index, "biomass": series.biomass}
        found = [
            f"{role} {quoted(name)}"
            for role, name in {**names, "cv": series.cv, series.errors_key: series.errors}.items()
            if isinstance(name, str)
        ]
        if found:
            parts.append(f"series {number} has {' and '.join(found)}")
    return "; ".join(parts)


def _guesses(reading: Reading) -> Iterator[Notice]:
    settings = reading.control.data
    for name in reading.proposal.guessed if reading.proposal else ():
        column = reading.columns[name]
        message = f"{column.name} is fitted as {CALLED[column.role]}, which is a guess from the columns around it."
        yield from reading.doubt("guess", column.column, message)
    by_role: dict[str, list[str]] = {}
    for name, column in reading.columns.items():
        if name in settings.guessed:
            by_role.setdefault(CALLED.get(column.role, "to be used"), []).append(name)
    guesses = [f"that {'each of ' * (len(names) > 1)}{quoted_list(names)} is {role}" for role, names in by_role.items()]
    guesses += [
        f"that only the rows with {quoted(value)} in {quoted(name)} are the stock"
        for name, value in (settings.select or {}).items()
        if value in settings.guessed
    ]
    guesses += [
        f"that a year's rows are to be summed over {quoted(name)}" for name in settings.sum if name in settings.guessed
    ]
    if "0" in settings.guessed and 0 in settings.missing:
        guesses.append("that an index of 0 means missing")
    if guesses:
        advice = "Correct the control file if that is wrong. Then delete its line guessed, under [data]."
        yield Notice("guess", f"aspyc guessed {', and '.join(guesses)}. {advice}")


def _against(reading: Reading, column: Yearly) -> str | None:
    """What the heading suggests, if that is not what the column is used as."""
    heading = column.column.sheet.with_units(column.column.position)
    if column.role not in CONFLICTS or column.column.condition:
        return None
    if (kind := hint_of(heading)) in CONFLICTS[column.role]:
        return SUGGESTS[kind]
    if is_logarithm(heading):
        return "logarithms, where the values themselves are needed"
    if is_count(heading):
        return "a pivot table's count of records"
    if column.role in MEASURES and words(heading)[:2] == ("sum", "of"):
        return "a pivot table's sum of rates, which grows with the number of records"
    text = spelled_out(heading)
    if not all(ADDED_TO_LANDINGS.search(spelled_out(catch.column.heading)) for catch in reading.with_role("catch")):
        text = ADDED_TO_LANDINGS.sub("", text)
    if column.role == "catch" and (found := NOT_THE_WHOLE_CATCH.search(text)):
        return f"something other than the year's whole catch ({quoted(found[0])})"
    if column.role != "catch" and (found := NOT_ABUNDANCE.search(spelled_out(heading))):
        return f"something that does not follow the stock's size or the fishing ({quoted(found[0])})"
    if column.role in MEASURES and re.search(rf"\b({CATCH})\b", text) and not SAYS_PER_TOW.search(text):
        tows = [name for name in column.column.sheet.header if TOWS.search(spelled_out(name)) and name != heading]
        if tows and role_of(heading) == "survey" and not PER_EFFORT.search(text):
            return f"a survey's whole catch, which is yet to be divided by {quoted(tows[0])}"
    if column.role in MEASURES and (found := MODEL_OUTPUT.search(text)):
        return f"another assessment's estimates ({quoted(found[0])}), which are no observations"
    is_by_age = isinstance(reading.control.data, AgeData)
    if column.role in MEASURES and not is_by_age and (found := RECRUITS.search(spelled_out(heading))):
        return f"the young fish only ({quoted(found[0])}), where the model follows the whole stock"
    return None


def _catches(reading: Reading) -> Iterator[Notice]:
    """The series' catches are added up, so they need one unit and no overlap."""
    catches = reading.with_role("catch")
    headings = [catch.column.sheet.with_units(catch.column.position) for catch in catches]
    units = {unit: catch for catch, unit in zip(catches, map(weight_unit, headings), strict=True) if unit}
    if len(units) > 1:
        each = " and ".join(f"{catch.name} in {unit}" for unit, catch in units.items())
        message = f"the catches are added up as they stand, but their headings give {each}. Put them in one unit."
        yield from reading.doubt("doubtful_column", list(units.values())[-1].column, message)
    values = [reading.values(catch) for catch in catches]
    for position, catch in enumerate(catches):
        if is_sum(values[position], values[:position] + values[position + 1 :]):
            message = f"{catch.name} equals the sum of the other catches and is added to them, so all counts twice."
            yield from reading.doubt("doubtful_column", catch.column, f"{message} Fit the total or its parts.")
            break


def _efforts(reading: Reading) -> Iterator[Notice]:
    for series in reading.control.series:
        if series.catch and series.effort:
            catch, effort = reading.columns[series.catch], reading.columns[series.effort]
            of_catch, of_effort = (set(words(column.column.heading)) for column in (catch, effort))
            fleet = qualifier(effort.column.heading)
            fleets = {qualifier(heading) for heading in catch.column.sheet.header if role_of(heading) == "catch"}
            has_own_catch = fleet in fleets and fleet not in ("", qualifier(catch.column.heading), *WHOLE_WORDS)
            if has_own_catch or (of_catch & WHOLE_WORDS and (of_effort & GEARS) - of_catch):
                message = f"{catch.name} is divided by {effort.name}, which may have taken only part of it."
                yield from reading.doubt("doubtful_column", effort.column, message)
