"""A first control file for some tables: checked by loading it, and commented with how they were read."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from aspyc.core.assessment import Assessment
from aspyc.core.errors import InputError
from aspyc.inputs.control_file import with_overrides
from aspyc.inputs.dataset import distinct_values, read_dataset
from aspyc.inputs.series import proposal_for
from aspyc.inputs.settings import assemble, read_control
from aspyc.inputs.tables.catalog import open_sheets, selected
from aspyc.inputs.tables.cells import quoted
from aspyc.inputs.tables.proposal import Candidate, is_by_observation
from aspyc.inputs.tables.yearly import ZERO_INDEX, label_position
from aspyc.models import model_class

STOCKS_TRIED = 200
COMMENT_WIDTH = 110
# Keys that most assessments come to want, by the table that they belong to.
SUGGESTIONS = {
    "model": """# The model, with its defaults:
# [model]
# shape = "schaefer"   # or "fox", "pella-tomlinson"
# condition = "catch"  # or "effort"
""",
    "parameters": """# Starts and bounds come from the data. To fix a parameter, such as a stock unfished at the start:
# [parameters]
# b1_over_k = { fixed = 1.0 }
""",
    "bootstrap": """# For standard errors and intervals:
# [bootstrap]
# trials = 1000
""",
    "diagnostics": """# To see how the estimates move as the last years are left out:
# [diagnostics]
# retrospective = 5
""",
    "projection": """# To look ahead, one table for each scenario:
# [[projection]]
# name = "Present F"
# years = 10
# f_multiplier = 1.0
""",
}


@dataclass
class Draft:
    tables: dict[str, Any]
    assessment: Assessment
    guesses: list[str] = field(default_factory=list)  # choices that the user should check
    candidates: Sequence[Candidate] = ()


def draft_control(title: str, files: Sequence[str], folder: Path, overrides: Mapping[str, object]) -> Draft:
    """`files` start from `folder`. A long table gives its first stock that loads."""
    tables = with_overrides({"title": title, "data": {}}, {"data.file": list(files), **overrides})
    try:
        return _draft(tables, folder)
    except InputError:
        control = read_control(tables)
        sheets = selected(open_sheets(control.data, folder), control.data)
        labels = [(sheet, label_position(sheet)) for sheet in sheets if not is_by_observation(sheet)]
        column = next((sheet.heading(position) for sheet, position in labels if position is not None), None)
        if column is None:
            raise
    stocks = distinct_values(control, folder, column)
    errors = []
    for stock in stocks[:STOCKS_TRIED]:
        try:
            draft = _draft(with_overrides(tables, {f"data.select.{column}": stock}), folder)
        except InputError as error:
            errors.append(error)
            continue
        draft.guesses.append(
            f"column {quoted(column)} has {len(stocks)} values, and data.select keeps only {quoted(stock)}; "
            f"to fit them all, add --each {quoted(column)}"
        )
        return draft
    raise errors[0]


def _draft(tables: dict[str, Any], folder: Path) -> Draft:
    guesses: list[str] = []
    candidates: Sequence[Candidate] = ()
    control = read_control(tables)
    if not control.series:
        proposal = proposal_for(control, selected(open_sheets(control.data, folder), control.data))
        tables, candidates = {**tables, "series": proposal.series}, proposal.candidates
        guesses += [f"{doubt}, so [[series]] is a guess" for doubt in proposal.doubts]
    try:
        return Draft(tables, _load(tables, folder), guesses, candidates)
    except InputError as error:
        if not any(fault.cause == ZERO_INDEX for fault in error.faults):
            raise
    tables = with_overrides(tables, {"data.missing": [*control.data.missing, 0]})
    guesses.append("an index of 0 cannot be fitted, so data.missing takes each as a year with no observation")
    return Draft(tables, _load(tables, folder), guesses, candidates)


def _load(tables: Mapping[str, Any], folder: Path) -> Assessment:
    assessment = assemble("control.toml", *read_dataset(read_control(tables), folder))
    with np.errstate(all="ignore"):  # as when a fit builds it
        model_class(assessment.control.model.kind)(assessment)
    return assessment


def control_text(draft: Draft, paths: Sequence[str]) -> str:
    """`paths` name the tables from the folder that the control file goes in."""
    tables = with_overrides(draft.tables, {"data.file": paths[0] if len(paths) == 1 else list(paths)})
    years = draft.assessment.data.years
    lines = ["# A control file for `aspyc fit`, written by `aspyc init`. Paths start from this file's folder.", "#"]
    lines.append("# How the data were read:")
    for note in draft.assessment.data.notes:
        lines += comment_lines(note, "- ")
    for guess in draft.guesses:
        lines += ["#", *comment_lines(guess, "CHECK: ")]
    lines += ["", f"title = {_inline(tables['title'])}", "", "[data]", *key_lines(tables["data"])]
    if "years" not in tables["data"]:
        lines.append(f"# years = [{years[0]}, {years[-1]}]")
    lines += _series(draft)
    others = {name: table for name, table in tables.items() if name not in ("title", "data", "series")}
    suggested = [text for name, text in SUGGESTIONS.items() if name not in others]
    return "\n".join([*lines, "", *filter(None, [tomli_w.dumps(others), *suggested])])


def _series(draft: Draft) -> Iterator[str]:
    errors = {entry.name: entry.error for entry in draft.candidates}
    given = draft.tables["series"]
    for keys, series in zip(
        given if isinstance(given, list) else [given], draft.assessment.control.series, strict=True
    ):
        yield from ("", "[[series]]", *key_lines({**keys, "cv": series.cv} if series.cv else keys))
        if not series.cv and (error := errors.get(series.index or "")):
            yield f"# cv = {_inline(error)}  # weights each year, if it holds CVs or standard errors of the log"
        if series.catch and series.effort:
            for entry in _spare(draft, ("effort", "index")):
                yield f"# {entry.role} = {_inline(entry.name)}  # in place of the effort above"
    shown = ("effort", "index") if any(series.effort for series in draft.assessment.control.series) else ()
    for entry in _spare(draft, [role for role in (None, "index", "survey") if role not in shown]):
        yield from ("", "# [[series]]  # if this column is an index of abundance", f"# index = {_inline(entry.name)}")


def _spare(draft: Draft, roles: Sequence[str | None]) -> list[Candidate]:
    used = draft.assessment.data.columns
    return [entry for entry in draft.candidates if entry.role in roles and entry.name not in used]


def comment_lines(text: str, lead: str) -> list[str]:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(
        text, COMMENT_WIDTH, initial_indent=f"# {lead}", subsequent_indent="#   ", break_on_hyphens=False
    )


def key_lines(table: Mapping[str, object]) -> list[str]:
    return [
        f"{name if name.isidentifier() and name.isascii() else _inline(name)} = {_inline(value)}"
        for name, value in table.items()
    ]


def _inline(value: object) -> str:
    """TOML on one line, which tomli_w does not offer. JSON spells text and numbers as TOML does."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(key_lines(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
