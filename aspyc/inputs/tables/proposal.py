"""Tell the series from the headings, for a control that names none."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from aspyc.core import limits
from aspyc.core.errors import refuse
from aspyc.core.patterns import regex
from aspyc.inputs.tables.catalog import Located, control_name, error_sheets, file_words, is_named_as_errors
from aspyc.inputs.tables.cells import folded, holds_number, is_number, quoted, quoted_list
from aspyc.inputs.tables.headings import (
    GEAR_FISHED,
    PARTS_OF_CATCH,
    TIME_FISHED,
    WHOLE_WORDS,
    compact,
    hint_of,
    is_bound_of,
    is_count,
    qualifier,
    role_of,
    spelled_out,
    subject_of_error,
    translated,
    weight_unit,
    words,
    year_rank,
)
from aspyc.inputs.tables.labels import label_position
from aspyc.inputs.tables.relations import is_sum, numbers_of
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.times import time_position

MEASURES = ("effort", "index")
FISHING_DONE = regex(rf"\b({TIME_FISHED}|{GEAR_FISHED}|kwdays)\b")
UNTOLD = "the headings do not say what"
# Except for the codes of a missing value, such as -99.
NEGATIVE = regex(r"[-−](?!(1|9+)([.,]0*)?$)[.,]?\d")
SPICT_ROWS = {"timestart", "fleet", "obs"}
SPICT_FLEETS = {"1": "catch", "999": "effort"}


@dataclass
class Candidate:
    """A column of numbers."""

    name: str  # as a control would write it
    heading: str
    role: str | None
    error: str | None = None  # the name of its column of errors
    is_one_of_a_set: bool = False  # its file, its number or its errors show that it is to be fitted beside others
    is_guess: bool = False  # only the columns around it suggest its role
    column: Located | None = None


@dataclass
class Proposal:
    series: list[dict[str, str]] = field(default_factory=list)  # control keys and the columns that they name
    doubts: list[str] = field(default_factory=list)  # a fit is refused while there are any
    notes: list[str] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)

    def doubt(self, cause: str, about: Sequence[Candidate]) -> None:
        self.doubts.append(cause)
        for entry in about:
            entry.is_guess = True

    @property
    def guessed(self) -> list[str]:
        """The columns in the series that the headings leave in doubt."""
        used = {name for series in self.series for name in series.values()}
        return [entry.name for entry in self.candidates if entry.is_guess and entry.name in used]


def propose(sheets: Sequence[Sheet], taken: Collection[tuple[Sheet, int]] = ()) -> Proposal:
    """`taken` are the columns that have another use."""
    errors = error_sheets(sheets)
    proposal = Proposal()
    sheets = [sheet for sheet in sheets if sheet not in errors]
    for sheet in sheets:
        if is_by_observation(sheet):
            proposal.candidates += _spict_rows(sheet)
        else:
            proposal.candidates += _tidy_rows(sheet) or _candidates(sheet, sheets, errors, taken)
    _translate(proposal.candidates)
    _set_bounds_aside(proposal.candidates)
    _set_counts_aside(proposal.candidates)
    catches, efforts, indices, unknown = (
        [entry for entry in proposal.candidates if entry.role in roles]
        for roles in (["catch"], ["effort"], ["index", "survey"], [None])
    )
    if not catches and (catches := _likely_catch(unknown)):
        proposal.doubt(f"no heading says catch, though {_listed(catches)} may hold it", catches)
        unknown = [entry for entry in unknown if entry is not catches[0]]
    # Days, hooks and kg/h count only where no heading says effort or index outright.
    if not efforts and not indices:
        efforts, indices = ([entry for entry in unknown if hint_of(entry.heading) == role] for role in MEASURES)
        for entry in (*efforts, *indices):
            entry.role = hint_of(entry.heading)
        if len(catches) == 1:  # days say more than boats
            efforts = [entry for entry in efforts if FISHING_DONE.search(translated(entry.heading))] or efforts
    if not efforts and not indices and (indices := [entry for entry in unknown if not _may_be_catch(entry)]):
        proposal.doubt(f"{UNTOLD} {_listed(indices)} hold (an index, or an effort?)", indices)
    if max(map(len, (catches, efforts, indices))) > limits.SERIES:
        raise refuse(f"has more series than the limit of {limits.SERIES}", file=sheets[0].name)
    used = _fisheries(proposal, catches, efforts, indices)
    _surveys(proposal, [entry for entry in indices if entry not in used], has_effort=bool(efforts))
    return proposal


def take_every_index(proposal: Proposal, ignored: Collection[tuple[str, int]]) -> None:
    """Beside one clear catch, columns of no known kind become indices, unless they cannot be or are parts of it."""
    named = {entry.name: entry for entry in proposal.candidates}
    catches = [named[series["catch"]] for series in proposal.series if "catch" in series]
    if len(catches) != 1 or catches[0].is_guess or (catch := catches[0].column) is None:
        return
    unknown = {entry.name: entry.column for entry in proposal.candidates if entry.column and entry.role is None}
    parts = [numbers_of(column) for column in unknown.values() if column.sheet is catch.sheet]
    is_by_parts = len(parts) > 1 and is_sum(numbers_of(catch), parts)
    taken = [
        named[name]
        for name, column in unknown.items()
        if column.key not in ignored and _may_be_index(named[name], column)
        if not (is_by_parts and column.sheet is catch.sheet)
    ]
    kept = ({key: name for key, name in series.items() if name not in unknown} for series in proposal.series)
    proposal.series = [*filter(None, kept), *({"index": entry.name} for entry in taken)]
    proposal.doubts = [doubt for doubt in proposal.doubts if not doubt.startswith(UNTOLD)]
    if taken:
        proposal.doubt(f"{UNTOLD} {_listed(taken)} hold, and each is taken as an index of abundance", taken)


def _may_be_index(entry: Candidate, column: Located) -> bool:
    values = numbers_of(column)
    is_signed = any(NEGATIVE.match(row.cell(column.position)) for row in column.sheet.rows)
    is_other = _may_be_catch(entry) or hint_of(entry.heading) not in (None, "index", "survey", "catch")
    return not (is_other or is_signed) and len(set(values[values > 0])) > 1


def _translate(candidates: Sequence[Candidate]) -> None:
    """Other languages count only where no heading says catch, so that a stray word cannot unsettle a table."""
    if not any(entry.role == "catch" for entry in candidates):
        for entry in candidates:
            if (english := translated(entry.heading)) != spelled_out(entry.heading):
                entry.heading, entry.role = english, entry.role or role_of(english)


def _set_bounds_aside(candidates: Sequence[Candidate]) -> None:
    indices = [entry for entry in candidates if entry.role in ("index", "survey")][: limits.SERIES + 1]
    for entry in indices:
        if any(is_bound_of(entry.heading, other.heading) for other in indices):
            entry.role = "summary"


def _set_counts_aside(candidates: Sequence[Candidate]) -> None:
    """A pivot table's 'Count of Catch' counts records, beside the 'Sum of Catch'."""
    measured = {entry.role for entry in candidates if not is_count(entry.heading)}
    for entry in candidates:
        if entry.role in measured and is_count(entry.heading):
            entry.role = "summary"


def _may_be_catch(entry: Candidate) -> bool:
    """A weight alone may as well be a survey's."""
    return _is_total(entry) or bool(re.search(PARTS_OF_CATCH, folded(entry.heading)))


def _is_total(entry: Candidate) -> bool:
    return bool(WHOLE_WORDS.intersection(words(entry.heading)))


def _likely_catch(unknown: Sequence[Candidate]) -> list[Candidate]:
    """The one column that is headed as a total, or else the one that is headed as a weight."""
    weights = [entry for entry in unknown if hint_of(entry.heading) == "catch"]
    totals = [entry for entry in weights if _is_total(entry)]
    return likely if len(likely := totals or weights) == 1 else []


def _sum_of_the_rest(catches: Sequence[Candidate], candidates: Sequence[Candidate]) -> list[Candidate]:
    parts = [entry.column for entry in candidates if entry.column and hint_of(entry.heading) == "catch"]
    return [
        entry
        for entry in catches
        if entry.column
        and is_sum(
            numbers_of(entry.column),
            [numbers_of(part) for part in parts if part != entry.column and part.sheet is entry.column.sheet],
        )
    ]


def _fisheries(
    proposal: Proposal, catches: list[Candidate], efforts: list[Candidate], indices: list[Candidate]
) -> list[Candidate]:
    """Add a series for each catch, and return the indices that are thereby used or set aside."""
    whole = [entry for entry in catches if not set(qualifier(entry.heading).split()) - WHOLE_WORDS]
    # One fleet's effort did not take the total.
    fleets = {qualifier(entry.heading) for entry in catches if entry not in whole}
    is_by_fleet = any(qualifier(entry.heading) in fleets for entry in (*efforts, *indices))
    if len(catches) > 1 and whole:
        if len(sums := _sum_of_the_rest(whole, proposal.candidates)) != 1 or len(efforts) > 1 or is_by_fleet:
            proposal.doubt(f"{_listed(catches)} may each be the catch", catches)
        # A catch in weight comes before one in numbers.
        catches = sums[:1] or [entry for entry in whole if weight_unit(entry.heading)][:1] or whole[:1]
    elif len(catches) > 1 and not is_by_fleet:
        totals = [entry for entry in proposal.candidates if not entry.role and _is_total(entry)]
        if len(efforts) < 2 and len(sums := _sum_of_the_rest(totals, proposal.candidates)) == 1:
            catches = sums
    used = []
    for catch in catches:
        fleet = qualifier(catch.heading)
        fleet_efforts, fleet_indices = (
            [entry for entry in group if len(catches) == 1 or qualifier(entry.heading) == fleet]
            for group in (efforts, indices)
        )
        series = {"catch": catch.name}
        rates = [entry for entry in fleet_indices if entry.role != "survey"]
        if fleet_efforts:
            series["effort"] = fleet_efforts[0].name
            used += rates
            if fleet_efforts[1:]:
                proposal.doubt(f"{_listed(fleet_efforts)} may each be the effort", fleet_efforts)
            if rates:
                proposal.notes.append(f"effort is fitted, not {_listed(rates)}: name a column in [[series]] to choose")
        elif len(measures := rates or fleet_indices) == 1:
            series["index"] = measures[0].name
            used += measures
        elif len(catches) > 1:
            proposal.doubt(f"{quoted(catch.name)} may be one fleet's catch, or counted in another column", [catch])
        proposal.series.append(series)
    paired = {series.get("effort") for series in proposal.series}
    if len(catches) > 1 and (spare := [entry for entry in efforts if entry.name not in paired]):
        proposal.doubt(f"no catch has a name that matches {_listed(spare)}", spare)
    return used


def _surveys(proposal: Proposal, indices: list[Candidate], *, has_effort: bool) -> None:
    proposal.series += [{"index": entry.name} for entry in indices]
    unsure = [entry for entry in indices if not entry.is_one_of_a_set and entry.role == "index"]
    if len(unsure) > 1 or (unsure and (has_effort or len(proposal.series) > len(indices) + 1)):
        proposal.doubt(f"{_listed(indices)} may be separate indices, or forms of one", unsure)


def _listed(candidates: Sequence[Candidate]) -> str:
    return quoted_list([entry.name for entry in candidates], 20)


def is_by_observation(sheet: Sheet) -> bool:
    """Whether this is SPiCT's table with a row for each observation."""
    return SPICT_ROWS.issubset(sheet.positions)


def _spict_rows(sheet: Sheet) -> list[Candidate]:
    """Fleet 1 is the catch, 999 the effort, and the others are indices."""
    positions = sheet.positions
    candidates = []
    for fleet in sorted(filter(is_number, sheet.groups(positions["fleet"])), key=lambda fleet: (len(fleet), fleet)):
        where = f" where {sheet.header[positions['fleet']]} = {fleet}"
        error = sheet.header[positions["stdevfac"]] + where if "stdevfac" in positions else None
        role = SPICT_FLEETS.get(fleet.removesuffix(".0"), "survey")
        candidates.append(Candidate(sheet.header[positions["obs"]] + where, "", role, error, is_one_of_a_set=True))
    return candidates


def _tidy_rows(sheet: Sheet) -> list[Candidate]:
    """A table of year, variable and value, in which a column of labels says what each row holds."""
    if any(role_of(heading) in ("catch", *MEASURES) for heading in sheet.header):
        return []
    label = label_position(sheet)
    if label is None or not any(role_of(name) == "catch" for name in sheet.groups(label)):
        return []
    others = (position for position in range(len(sheet.header)) if position not in (label, sheet.year))
    values = [position for position in others if sheet.header[position] and _holds_a_series(sheet, position)]
    if len(values) != 1:
        return []
    where = f"{sheet.header[values[0]]} where {sheet.heading(label)} = "
    return [Candidate(where + name, name, role_of(name)) for name in sheet.groups(label) if name]


def _candidates(
    sheet: Sheet, sheets: Sequence[Sheet], errors: Sequence[Sheet], taken: Collection[tuple[Sheet, int]]
) -> list[Candidate]:
    times = {sheet.year, *sheet.summed, *(time_position(sheet, position) for position in range(len(sheet.header)))}
    columns = [
        Located(sheet, position)
        for position, heading in enumerate(sheet.header)
        if heading and position not in times and year_rank(heading) is None and (sheet, position) not in taken
        if role_of(heading) == "catch" or _holds_a_series(sheet, position)
    ]
    headings = Counter(folded(heading) for other in sheets for heading in other.header)
    with_errors = {folded(heading) for other in errors for heading in other.header}
    # A file with no catch in it may say by its name what its columns are.
    has_catch = any(role_of(column.heading) == "catch" for column in columns)
    by_file = None if has_catch or len(sheets) == 1 else role_of(" ".join(file_words(sheet)))
    names_an_index = any(role_of(column.heading) in ("index", "survey") for column in columns)
    candidates = {}
    for column in columns:
        heading, role = column.heading, role_of(column.heading)
        in_set = by_file in ("index", "survey") or folded(heading) in with_errors
        if role == "catch" and role_of(sheet.with_units(column.position)) == "index":
            role = "index"
        is_guess = role is None and in_set and names_an_index and folded(heading) not in with_errors
        if role is None and (in_set or by_file in ("catch", "effort")):
            role = "index" if in_set else by_file
        is_repeated = headings[folded(heading)] > 1
        name = control_name(sheet, column.position, sheets) if is_repeated else heading
        numbered = bool(re.fullmatch(r"\d", qualifier(heading)))
        in_set = (in_set and not is_repeated) or numbered
        candidates[column.position] = Candidate(name, heading, role, None, in_set, is_guess, column)
    _attach_errors(candidates)
    if len(sheets) > 1 and is_named_as_errors(sheet) and not has_catch:
        return [entry for entry in candidates.values() if role_of(entry.heading)]
    return list(candidates.values())


def _holds_a_series(sheet: Sheet, position: int) -> bool:
    """Whether the column has numbers, other than those of the rows."""
    cells = [row.cell(position) for row in sheet.rows[:2000]]
    counts = len(cells) > 2 and words(sheet.header[position]) in (("index",), ("x",), ("id",), ("unnamed", "0"))
    if counts and position < sheet.year and all(map(str.isdecimal, cells)):
        return False
    return any(map(holds_number, cells))


def _attach_errors(candidates: dict[int, Candidate]) -> None:
    """An error belongs to the column that it names or else to the one before it, which is then an index."""
    by_name = {compact(entry.heading): entry for entry in candidates.values()}
    for position, entry in candidates.items():
        if entry.role == "error":
            subject = by_name.get(subject_of_error(entry.heading)) or candidates.get(position - 1)
            if subject and subject.role not in ("error", "summary") and subject.error is None:
                subject.error = entry.name
    # A lone column with errors beside a CPUE without any could be anything, such as a mean length.
    indices = [entry for entry in candidates.values() if entry.role in ("index", "survey")]
    if all(entry.error for entry in indices):
        for entry in candidates.values():
            if entry.error and entry.role in (None, "index"):
                entry.is_guess |= entry.role is None
                entry.role = entry.role or ("survey" if indices else None)
                entry.is_one_of_a_set = True
