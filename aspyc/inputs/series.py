"""Complete a control's series from its tables: the series themselves, and JABBA's standard errors."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import Any

from aspyc.control import Control
from aspyc.control.fitting import SeriesSettings
from aspyc.core import limits
from aspyc.core.errors import Fault, InputError, refuse
from aspyc.inputs.tables.catalog import Located, error_sheets, holders, locate
from aspyc.inputs.tables.cells import folded, is_missing, quoted, quoted_list
from aspyc.inputs.tables.headings import compact, role_of
from aspyc.inputs.tables.languages import SAVE_AS_UTF8, is_garbled
from aspyc.inputs.tables.proposal import Proposal, propose
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.unread import look_alikes, refuse_uncalculated, refuse_unreadable
from aspyc.inputs.tables.yearly import read_yearly
from aspyc.models import model_class
from aspyc.models.age.keys import AgeData, AgeSeries

# Errors of a logarithm are near the CV. Larger ones are likely to be in the index's own units.
LARGEST_USUAL_CV = 1.5
HOW_TO_NAME = (
    'name the columns in [[series]], as catch = "..." with effort = "..." or index = "..." '
    "(on the command line, --set series.1.catch=NAME and so on)"
)
CATCH_ALONE = '; a catch with no index needs model.kind = "bayesian"'


def proposal_for(control: Control, sheets: Sequence[Sheet]) -> Proposal:
    """The series that the headings suggest. It is refused only if there is nothing to suggest."""
    taken = [entry for name in control.data.select or {} for entry in holders(sheets, name, "data.select")]
    taken += [locate(name, role, key, sheets) for role, name, key in control.columns()]
    proposal = propose(sheets, [(entry.sheet, entry.position) for entry in taken])
    keys = {key for series in proposal.series for key in series}
    lacking = "the catch" if "catch" not in keys else "an effort or an index" if keys == {"catch"} else None
    if lacking or proposal.doubts:
        refuse_uncalculated(sheets)
    if keys == {"catch"} and not model_class(control.model.kind).needs_index:
        lacking = None
    # A simulation needs only the history that drives it.
    if lacking and not (control.simulation and keys):
        for sheet in sheets if "catch" in keys else ():
            for position, heading in enumerate(sheet.header):
                is_measure = role_of(heading) in ("effort", "index", "survey")
                if is_measure and all(is_missing(row.cell(position)) for row in sheet.rows):
                    cause = "has no values in the rows used, so there is nothing to fit"
                    raise InputError(sheet.column_fault(position, cause))
        refuse_unreadable(sheets)
        headings = [heading for sheet in sheets for heading in sheet.header if heading]
        cause = f"no column with values can be recognised as {lacking} among {quoted_list(headings)}"
        if any(map(is_garbled, headings)):
            raise refuse(f"{cause}: {SAVE_AS_UTF8}", sheets[0].header_place, sheets[0].name)
        cause += "".join(f"; {quoted(heading)} {why}" for heading, why in look_alikes(sheets, "catch" in keys))
        raise _refusal(cause, sheets, CATCH_ALONE if "catch" in keys else "")
    if len(proposal.series) > limits.SERIES:
        raise _refusal(f"there are {len(proposal.series)} series, and the limit is {limits.SERIES}", sheets)
    if model_class(control.model.kind).takes_irregular_data:
        proposal.series = _as_in_spict(proposal)
    return proposal


def _as_in_spict(proposal: Proposal) -> list[dict[str, str]]:
    """Under SPiCT's headings, times are exact, stdevfac multiplies the sd, and indices are numbered first."""
    found = {entry.name: entry for entry in proposal.candidates}
    columns = [(key, found[name]) for series in proposal.series for key, name in series.items()]
    if not all(re.fullmatch(r"(obs[cie]\d*)?", compact(entry.heading)) for _, entry in columns):
        return proposal.series
    return [
        {key: entry.name}
        | ({"timing": "file"} if key == "index" else {})
        | ({"sd_factor": entry.error} if entry.error and compact(entry.error).startswith("stdevfac") else {})
        for wanted in ("index", "effort", "catch")
        for key, entry in columns
        if key == wanted
    ]


def _refusal(cause: str, sheets: Sequence[Sheet], or_else: str = "") -> InputError:
    place = sheets[0].header_place if len(sheets) == 1 else ""
    return refuse(f"{cause}: {HOW_TO_NAME}{or_else}", place, ", ".join(sheet.name for sheet in sheets))


def names_its_data(control: Control) -> bool:
    """A series with only settings, such as its timing, still takes its columns from the headings."""
    if control.simulation and control.series:
        return True  # their columns are made, not read
    if isinstance(control.data, AgeData) and control.data.catch_at_age is not None:
        return True
    return any(map(names_data, control.series))


def names_data(series: SeriesSettings) -> bool:
    at_age = isinstance(series, AgeSeries) and series.index_at_age
    return bool(series.catch or series.measure or at_age)


def refuse_empty_series(control: Control) -> None:
    """A series with only a name or a weight would be fitted as nothing."""
    for number, series in enumerate(control.series, start=1):
        if not names_data(series) and not control.simulation:
            raise refuse("names no data: give catch, effort, index or biomass", f"series[{number}]")


def fill_series(control: Control, sheets: Sequence[Sheet]) -> tuple[Control, Proposal]:
    """The control with the series that the headings show. Settings for the first few go to the first few."""
    proposal = proposal_for(control, sheets)
    if proposal.doubts:
        raise _refusal("; ".join(proposal.doubts[:5]), sheets)
    keys: Any = model_class(control.model.kind).series_keys
    given, count = list(control.series), len(proposal.series)
    # A lone table of settings may be meant for any of the series, or for all.
    if len(given) > count or len(given) == 1 < count:
        cause = f"the headings give {count} series, but {len(given)} have settings (`aspyc init` writes them all out)"
        raise _refusal(cause, sheets)
    given += [keys()] * (count - len(given))
    found: list[dict[str, Any]] = [*proposal.series]
    series = tuple(replace(entry, **columns) for entry, columns in zip(given, found, strict=True))
    return replace(control, series=series), proposal


def pair_errors(control: Control, sheets: Sequence[Sheet]) -> tuple[Control, list[str]]:
    """Give each index the column of its name in a table of standard errors, unless the control sets its errors."""
    key = model_class(control.model.kind).series_keys.errors_key
    series = [_told_apart(entry, f"series[{number}]", sheets) for number, entry in enumerate(control.series, start=1)]
    tables = error_sheets(sheets) if len(sheets) > 1 else []
    # Weights are relative, so every series must have them or none. A standard error stands by itself.
    as_weights = key == "cv"
    if not tables or (as_weights and any(entry.cv or entry.annual_weight for entry in series)):
        return replace(control, series=tuple(series)), []
    found = {
        position: _errors_of(control, position, tables, sheets)
        for position, entry in enumerate(series)
        if entry.measure and not (entry.cv or entry.errors)
    }
    if not any(found.values()):
        return replace(control, series=tuple(series)), []
    faults = []
    for position, column in found.items():
        if (column or as_weights) and (cause := _why_unsafe(control, column, tables)):
            advice = f"set each series' {key}, or take the file out of data.file"
            faults.append(Fault(f"{cause}: {advice}", f"series[{position + 1}].{key}"))
        elif column:
            series[position] = _with(series[position], key, column)
    if faults:
        raise InputError(*faults)
    note = f"{', '.join(sheet.name for sheet in tables)} was taken to hold each index's standard error on the log scale"
    if as_weights:
        note += ", which weights its years as a CV"
    elif lacking := [f"series[{position + 1}]" for position, column in found.items() if column is None]:
        note += f", but has no column for {', '.join(lacking)}"
    return replace(control, series=tuple(series)), [note]


def _told_apart(series: SeriesSettings, place: str, sheets: Sequence[Sheet]) -> SeriesSettings:
    """Dataset.columns goes by name, so errors that have their series' heading need their file beside it."""
    for key in dict.fromkeys(("cv", series.errors_key)):
        if isinstance(name := getattr(series, key), str) and name in (series.index, series.biomass, series.catch):
            errors = locate(name, "cv", f"{place}.{key}", sheets)
            if errors.full_name == locate(name, "index", f"{place}.{key}", sheets).full_name:
                what = "catch" if name == series.catch else "index"
                which = "CVs" if key == "cv" else "standard errors"
                raise refuse(f"{quoted(name)} is the {what} itself: name the column of its {which}", f"{place}.{key}")
            series = _with(series, key, errors)
    return series


def _with(series: SeriesSettings, key: str, column: Located) -> SeriesSettings:
    changes: dict[str, Any] = {key: column.full_name}
    return replace(series, **changes)


def _errors_of(control: Control, position: int, tables: Sequence[Sheet], sheets: Sequence[Sheet]) -> Located | None:
    name = control.series[position].index or control.series[position].biomass
    with suppress(InputError):  # a name that is not found is reported with the rest
        index = locate(name or "", "index", "", sheets)
        alike = [
            Located(sheet, place)
            for sheet in tables
            for place, heading in enumerate(sheet.header)
            if folded(heading) == folded(index.heading) and sheet is not index.sheet and not index.condition
        ]
        return alike[0] if len(alike) == 1 else None
    return None


def _why_unsafe(control: Control, column: Located | None, tables: Sequence[Sheet]) -> str | None:
    if column is None:
        return f"{tables[0].name} has standard errors for other series but no single column for this one"
    values = read_yearly(column, "cv", control.data).values.values()
    if values and median(values) > LARGEST_USUAL_CV:
        return f"{quoted(column.full_name)} is too large for a CV or the standard error of a logarithm"
    return None
