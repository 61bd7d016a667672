"""The series that the headings gave, with what the user has said of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from aspyc.control.keys import folded_keys
from aspyc.core.errors import Fault, refuse_any
from aspyc.inputs.control_file import key_parts, with_overrides
from aspyc.inputs.starter import Draft, Drafter
from aspyc.inputs.tables.cells import quoted

MEASURES = ("index", "biomass", "effort")


def amended(draft: Draft, drafter: Drafter, overrides: Mapping[str, object]) -> Draft:
    """`overrides` are of the series. A column that they name is no longer a guess."""
    if not overrides:
        return draft
    tables = with_overrides(draft.tables, overrides)
    refuse_any(_faults(_listed(tables), _listed(draft.tables)))
    named = [value for key, value in overrides.items() if key_parts(key)[-1] in MEASURES]
    if guessed := [value for value in tables["data"].pop("guessed", []) if value not in named]:
        tables["data"]["guessed"] = guessed
    again = drafter.draft(tables)
    return replace(again, guesses=[*(draft.guesses if guessed else []), *again.guesses], candidates=draft.candidates)


def timed(draft: Draft) -> list[dict[str, Any]]:
    """An index whose time is not known is nearest to the truth at mid-year."""
    listed, data = _listed(draft.tables), draft.assessment.data
    for keys, series in zip(listed, draft.assessment.control.series, strict=True):
        if series.measure and data.columns[series.measure].times is None:
            keys.setdefault("timing", 0.5)
    return listed


def _listed(tables: Mapping[str, Any]) -> list[dict[str, Any]]:
    given = tables["series"]
    return [folded_keys(keys, "series") for keys in (given if isinstance(given, list) else [given])]


def _faults(series: list[dict[str, Any]], before: list[dict[str, Any]]) -> Iterator[Fault]:
    """The headings number the series, so a wrong number is easily given. It must not pass unseen."""
    numbering = "; ".join(
        f"series {number} has "
        + " and ".join(f"{key} {quoted(keys[key])}" for key in ("catch", *MEASURES) if key in keys)
        for number, keys in enumerate(before, start=1)
    )
    seen: list[str] = []
    for number, keys in enumerate(series, start=1):
        columns = [str(keys[key]) for key in MEASURES if key in keys]
        if twice := [column for column in columns if column.casefold() in seen]:
            yield Fault(f"{quoted(twice[0])} would be fitted twice. By the headings, {numbering}", "--set series")
        elif not columns and (keys.keys() & {"timing", "log_se"} or "catch" not in keys):
            yield Fault(f"has no index. By the headings, {numbering}", f"--set series.{number}")
        seen += map(str.casefold, columns)
