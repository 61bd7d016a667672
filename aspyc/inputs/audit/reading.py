"""What the audit looks at."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from aspyc.control import Control
from aspyc.core.arrays import Array
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.inputs.tables.catalog import Located, columns_called, control_name
from aspyc.inputs.tables.cells import written
from aspyc.inputs.tables.proposal import Proposal
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.tables.yearly import Yearly
from aspyc.models import model_class

# A remark, or a warning.
Findings = Iterator[str | Notice]


@frozen
class Reading:
    control: Control
    sheets: Sequence[Sheet]
    columns: Mapping[str, Yearly]  # by the names that the control uses
    years: range
    proposal: Proposal | None  # if the series were told from the headings

    @property
    def is_from_headings(self) -> bool:
        """Whether the headings chose the series, now or for `aspyc init`."""
        return bool(self.proposal or self.control.data.from_headings)

    @property
    def is_irregular(self) -> bool:
        """See Model.takes_irregular_data."""
        return model_class(self.control.model.kind).takes_irregular_data

    def with_role(self, *roles: str) -> list[Yearly]:
        return [column for column in self.columns.values() if column.role in roles]

    def by_year(self, column: Yearly) -> dict[int, float]:
        """Its values in the years used, in order."""
        return {year: value for year, value in sorted(column.values.items()) if year in self.years}

    def values(self, column: Yearly) -> Array:
        return np.array([column.values.get(year, np.nan) for year in self.years])

    def name_of(self, column: Located) -> str:
        """As a control would write it."""
        return control_name(column.sheet, column.position, self.sheets)

    @cached_property
    def confirmed(self) -> set[tuple[str, int]]:
        names = self.control.data.confirmed
        return columns_called(names, self.sheets) | {
            self.columns[name].column.key for name in names if name in self.columns
        }

    def doubt(self, code: str, column: Located, message: str) -> Iterator[Notice]:
        """A warning about a column, unless the user has confirmed it."""
        if column.key not in self.confirmed:
            how = f"If this is correct, write confirmed = [{written(self.name_of(column))}] under [data]."
            yield Notice(code, f"{column.sheet.name}: {message} {how}")
