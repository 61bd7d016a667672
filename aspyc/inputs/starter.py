"""A first control file for some tables: checked by loading it, and commented with how they were read."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from aspyc.control import Control
from aspyc.core.assessment import Assessment
from aspyc.core.errors import InputError, Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.control_file import with_overrides
from aspyc.inputs.dataset import distinct_values, read_dataset
from aspyc.inputs.load import ASPIC_SUFFIXES
from aspyc.inputs.series import proposal_for
from aspyc.inputs.settings import ESTIMATION_TABLES, assemble, read_control
from aspyc.inputs.tables.catalog import columns_called, open_frame, open_sheets, selected
from aspyc.inputs.tables.cells import quoted, quoted_list, written
from aspyc.inputs.tables.headings import role_of
from aspyc.inputs.tables.labels import STOCK, label_kind, label_position, part_positions, total_label
from aspyc.inputs.tables.proposal import Candidate, is_by_observation, take_every_index
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.yearly import ZERO_INDEX
from aspyc.inputs.text import read_bytes, readable
from aspyc.inputs.toml_text import comment_lines, inline, key_lines, tables_text
from aspyc.models import model_class

STOCKS_TRIED = 200
KEY_COMMENTS = {
    "from_headings": "  # every fit lists how the columns were used; delete this line to stop that",
    "guessed": "  # aspyc guessed these: check them, then delete this line to stop the warning",
}
# Keys that most assessments come to want, by the table that they belong to.
SUGGESTIONS = {
    "model": """# The model, with its defaults:
# [model]
# kind = "continuous"  # for noise in the stock itself, run `aspyc init` with --set model.kind=state-space or bayesian
# shape = "schaefer"   # or "fox", "pella-tomlinson"
# condition = "catch"  # or "effort"
""",
    "parameters": """# Starts and bounds come from the data. To fix a parameter, as for a stock unfished at the start:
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
FOR_STATE_SPACE = {
    "parameters": """# Starts come from the data. To fix a parameter, such as the sd of a catch that is well known:
# [parameters]
# catch_sd = { fixed = 0.05 }
""",
    "priors": """# The report lists the default priors. SPiCT's go with shape = "pella-tomlinson" under [model].
# [priors]
# preset = "spict"
# r = { median = 0.4, log_sd = 0.5 }
""",
    "advice": """# For next year's catch by ICES's rule:
# [advice]
# rule = "ices-spict"
""",
}
FOR_BAYESIAN = {
    "parameters": """# To fix a parameter, such as a catch that is known exactly:
# [parameters]
# catch_sd = { fixed = 0 }
""",
    "priors": """# The report lists the default priors. Add what you know from other sources than these data:
# [priors]
# preset = "jabba"       # for JABBA's own answers
# resilience = "medium"  # a range for r: "very-low", "low", "medium" or "high"
# b1_over_k = { median = 0.9, log_sd = 0.25 }
""",
}
BY_KIND = {"state-space": FOR_STATE_SPACE, "bayesian": FOR_BAYESIAN}


@dataclass
class Draft:
    tables: dict[str, Any]
    assessment: Assessment
    guesses: list[str] = field(default_factory=list)  # choices that the user should check
    candidates: Sequence[Candidate] = ()

    @property
    def notices(self) -> list[Notice]:
        """The guesses with their reasons, and the other warnings that a fit would give on the reading."""
        others = [notice for notice in self.assessment.data.notices if notice.code != "guess" or not self.guesses]
        return [*(Notice("guess", guess) for guess in self.guesses), *others]


@frozen
class Drafter:
    """Finds the [data] and [[series]] that read some tables."""

    folder: Path  # from which data.file starts
    frame: object = None  # in place of data.file
    every_index: bool = False  # whether columns of no known kind are indices, beside those that are headed so

    def draft(self, tables: dict[str, Any]) -> Draft:
        """A year's parts are summed."""
        try:
            return self._draft(tables)
        except InputError:
            control = read_control(tables)
            found = [(sheet, place) for sheet in self._catch_sheets(control) for place in part_positions(sheet)]
            if not found or control.data.sum or any(total_label(sheet.groups(place)) for sheet, place in found):
                raise
        parts = list(dict.fromkeys(sheet.heading(place) for sheet, place in found))
        draft = self._draft(_guessing(tables, {"data.sum": parts}, parts))
        guess = f"a year has several rows, told apart by {quoted_list(parts)}, so data.sum adds up their catches"
        draft.guesses.append(guess)
        return draft

    def stock_column(self, control: Control) -> str | None:
        """Of a long table."""
        return next(filter(None, map(_stock_column, self._catch_sheets(control))), None)

    def _sheets(self, control: Control) -> list[Sheet]:
        whole = open_sheets(control.data, self.folder) if self.frame is None else open_frame(control.data, self.frame)
        return selected(whole, control.data)

    def _catch_sheets(self, control: Control) -> list[Sheet]:
        """The tables whose rows may be stocks or parts of a catch. In a table of indices they are series."""
        sheets = [sheet for sheet in self._sheets(control) if not is_by_observation(sheet)]
        return [sheet for sheet in sheets if "catch" in map(role_of, sheet.header)] or sheets

    def _draft(self, tables: dict[str, Any]) -> Draft:
        guesses: list[str] = []
        candidates: Sequence[Candidate] = ()
        control = read_control(tables)
        if not control.series:
            proposal = proposal_for(control, sheets := self._sheets(control))
            if self.every_index:
                take_every_index(proposal, columns_called(control.data.ignore, sheets))
            tables = _guessing(tables, {"series": proposal.series, "data.from_headings": True}, proposal.guessed)
            candidates = proposal.candidates
            guesses += [f"{doubt}, so [[series]] is a guess" for doubt in proposal.doubts]
            if proposal.guessed and not guesses:
                columns = quoted_list(proposal.guessed)
                guesses.append(f"only the columns around {columns} suggest an index, so [[series]] is a guess")
        try:
            return Draft(tables, self._load(tables), guesses, candidates)
        except InputError as error:
            if not any(fault.cause == ZERO_INDEX for fault in error.faults):
                raise
        tables = _guessing(tables, {"data.missing": [*control.data.missing, 0]}, [0])
        guesses.append("an index of 0 cannot be fitted, so data.missing takes each as a year with no observation")
        return Draft(tables, self._load(tables), guesses, candidates)

    def _load(self, tables: Mapping[str, Any]) -> Assessment:
        assessment = assemble("control.toml", *read_dataset(read_control(tables), self.folder, self.frame))
        with np.errstate(all="ignore"):  # as when a fit builds it
            model_class(assessment.control.model.kind)(assessment)
        return assessment


def draft_control(title: str, files: Sequence[str], folder: Path, overrides: Mapping[str, object]) -> Draft:
    """`files` start from `folder`. A long table gives its first stock that loads."""
    tables = with_overrides({"title": title, "data": {}}, {"data.file": list(files), **overrides})
    drafter = Drafter(folder)
    try:
        return drafter.draft(tables)
    except InputError:
        control = read_control(tables)
        if (column := drafter.stock_column(control)) is None:
            raise
    stocks = distinct_values(control, folder, column)
    errors = []
    for stock in stocks[:STOCKS_TRIED]:
        try:
            draft = drafter.draft(_guessing(tables, {f"data.select.{column}": stock}, [stock]))
        except InputError as error:
            errors.append(error)
            continue
        draft.guesses.append(
            f"column {quoted(column)} has {len(stocks)} values, and data.select keeps only {quoted(stock)}; if they "
            f"are separate stocks, --each {written(column)} fits them all, and if they are parts of one, write "
            f"sum = [{written(column)}] in place of select"
        )
        return draft
    raise errors[0]


def relative_path(table: Path, folder: Path) -> str:
    """As a control file in that folder names it."""
    real = table.parent.resolve() / table.name
    try:
        return readable(Path(os.path.relpath(real, folder.resolve())).as_posix())
    except ValueError:  # on another Windows drive
        return readable(real.as_posix())


def check_table(table: Path) -> None:
    if table.suffix.lower() in (".toml", *ASPIC_SUFFIXES):
        raise refuse("is not a table of data, and `aspyc fit` runs it as it is", file=str(table))
    read_bytes(table)


def _stock_column(sheet: Sheet) -> str | None:
    position = label_position(replace(sheet, summed=(*sheet.summed, *part_positions(sheet))))
    if position is None:
        return None
    # Rows labelled as landings, or by their survey, are series of one stock.
    names_series = any(map(role_of, [sheet.header[position], *list(sheet.groups(position))[:STOCKS_TRIED]]))
    return None if names_series and label_kind(sheet, position) != STOCK else sheet.heading(position)


def _guessing(tables: Mapping[str, Any], changes: Mapping[str, object], guessed: Sequence[object]) -> dict[str, Any]:
    """With the changes, and with their values listed so that each fit warns of them until they are checked."""
    changed = with_overrides(tables, changes)
    if guessed:
        earlier = changed["data"].get("guessed", [])
        changed["data"]["guessed"] = [*(earlier if isinstance(earlier, list) else [earlier]), *guessed]
    return changed


def control_text(draft: Draft, paths: Sequence[str]) -> str:
    """`paths` name the tables from the folder that the control file goes in."""
    lines = ["# A control file for `aspyc fit`, written by `aspyc init`. Paths start from this file's folder.", "#"]
    lines += data_lines(draft, paths)
    others = {name: table for name, table in draft.tables.items() if name not in ("title", "data", "series")}
    control = draft.assessment.control
    taken = model_class(control.model.kind).estimation_tables
    offered = SUGGESTIONS | BY_KIND.get(control.model.kind, {})
    unwanted = {*others, *(name for name in ESTIMATION_TABLES if name not in taken)}
    suggested = [text for name, text in offered.items() if name not in unwanted]
    return "\n".join([*lines, "", *filter(None, [*tables_text(others), *suggested])])


def data_lines(draft: Draft, paths: Sequence[str]) -> list[str]:
    """How the data were read, as comments, and then the title, [data] and [[series]]."""
    tables = with_overrides(draft.tables, {"data.file": paths[0] if len(paths) == 1 else list(paths)})
    years, lines = draft.assessment.data.years, ["# How the data were read:"]
    for note in draft.assessment.data.notes:
        lines += comment_lines(note, "- ")
    for notice in draft.notices:
        lines += ["#", *comment_lines(notice.message, "CHECK: ")]
    lines += ["", f"title = {inline(tables['title'])}", "", "[data]"]
    for line in key_lines(tables["data"]):
        lines.append(line + KEY_COMMENTS.get(line.partition(" =")[0], ""))
    if "years" not in tables["data"]:
        lines.append(f"# years = [{years[0]}, {years[-1]}]")
    return [*lines, *_series(draft)]


def _series(draft: Draft) -> Iterator[str]:
    errors = {entry.name: entry.error for entry in draft.candidates}
    given = draft.tables["series"]
    for keys, series in zip(
        given if isinstance(given, list) else [given], draft.assessment.control.series, strict=True
    ):
        key = series.errors_key
        yield from ("", "[[series]]", *key_lines({**keys, key: series.errors} if series.errors else keys))
        if not (series.cv or series.errors or "sd_factor" in keys) and (error := errors.get(series.index or "")):
            use = "weights each year" if key == "cv" else "each year's error"
            yield f"# {key} = {inline(error)}  # {use}, if it holds CVs or standard errors of the log"
        if series.catch and series.effort:
            for entry in _spare(draft, ("effort", "index")):
                yield f"# {entry.role} = {inline(entry.name)}  # in place of the effort above"
    shown = ("effort", "index") if any(series.effort for series in draft.assessment.control.series) else ()
    for entry in _spare(draft, [role for role in (None, "index", "survey") if role not in shown]):
        yield from ("", "# [[series]]  # if this column is an index of abundance", f"# index = {inline(entry.name)}")


def _spare(draft: Draft, roles: Sequence[str | None]) -> list[Candidate]:
    used = draft.assessment.data.columns
    return [entry for entry in draft.candidates if entry.role in roles and entry.name not in used]
