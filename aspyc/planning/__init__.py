"""From a table alone to the settings of a pooled assessment."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from aspyc.core.assessment import Assessment
from aspyc.core.errors import InputError, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.control_file import key_parts, with_overrides
from aspyc.inputs.dataset import distinct_values
from aspyc.inputs.load import from_tables
from aspyc.inputs.settings import read_control
from aspyc.inputs.starter import Draft, Drafter, check_table, relative_path
from aspyc.inputs.tables.cells import quoted
from aspyc.inputs.text import readable
from aspyc.models.fisheries import read_series, total_catch
from aspyc.planning.choices import DRAFTING, Choice, choices, chosen_tables, given_tables, with_resilience_as_fmsy
from aspyc.planning.series import amended, timed
from aspyc.run import prepared


@frozen
class Plan:
    draft: Draft  # its tables are all the settings
    choices: Sequence[Choice]
    assessment: Assessment
    mean_catch: float

    @property
    def files(self) -> Sequence[str]:
        return self.draft.assessment.control.data.file


@frozen
class Planner:
    """`files` start from `folder`. Without any, the data are the `frame`."""

    title: str
    files: Sequence[str]
    folder: Path
    overrides: Mapping[str, object]
    frame: object = None

    @property
    def _drafter(self) -> Drafter:
        return Drafter(self.folder, self.frame, every_index=True)

    def stock_column(self) -> str | None:
        """If the table is a long one, of several stocks."""
        tables = self._for_reading({})
        try:
            self._drafter.draft(tables)
        except InputError:
            return self._drafter.stock_column(read_control(tables))
        return None

    def stocks(self, column: str) -> list[str]:
        return distinct_values(read_control(self._for_reading({})), self.folder, column)

    def plan(self, name: str, selection: Mapping[str, object] | None = None) -> Plan:
        """`name` is the control file's. `selection` has the overrides that pick one stock of a long table."""
        draft = self._drafter.draft(self._for_reading(selection or {}))
        later = {key: value for key, value in self.overrides.items() if not self._is_for_reading(key)}
        of_series = {key: later.pop(key) for key in list(later) if key_parts(key)[0] == "series"}
        draft, given = amended(draft, self._drafter, of_series), given_tables(later)
        catch = total_catch(read_series(draft.assessment, needs_index=False))
        has_index = any(series.measure for series in draft.assessment.control.series)
        made = list(choices(catch, given, has_index=has_index))
        read = {table: draft.tables[table] for table in ("title", "data")} | {"series": timed(draft)}
        tables = with_resilience_as_fmsy(with_overrides(read | chosen_tables(made), later))
        assessment = from_tables(name, tables, self.folder, self.frame)
        for member in assessment.members:
            prepared(member)
        draft = replace(draft, tables=tables, assessment=assessment.members[0])
        return Plan(draft, made, assessment, float(catch.mean()))

    def only_plan(self, name: str) -> Plan:
        """For a caller that takes one stock."""
        if column := self.stock_column():
            cause = f"has several stocks, told apart by {quoted(column)}: choose one by the key data.select.{column}"
            raise refuse(cause)
        return self.plan(name)

    def _for_reading(self, selection: Mapping[str, object]) -> dict[str, Any]:
        tables = {"title": self.title, "data": {"file": list(self.files)} if self.files else {}, **DRAFTING}
        overrides = {key: value for key, value in self.overrides.items() if self._is_for_reading(key)}
        return with_overrides(tables, {**overrides, **selection})

    def _is_for_reading(self, key: str) -> bool:
        """Settings of a series wait for the headings to give the series, unless the catch is named outright."""
        names_catch = any(re.fullmatch(r"series(.*catch)?", other, re.IGNORECASE) for other in self.overrides)
        return key_parts(key)[0] in ("title", "data", *(["series"] if names_catch else []))


def planner_for(tables: Sequence[Path], overrides: Mapping[str, object]) -> Planner:
    """Several tables are joined on year."""
    for table in tables:
        check_table(table)
    folder = tables[0].parent
    return Planner(readable(tables[0].stem), [relative_path(table, folder) for table in tables], folder, overrides)
