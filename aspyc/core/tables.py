"""A table as data, for whichever report renders it."""

from collections.abc import Sequence
from dataclasses import dataclass

# None and NaN are blanks. A float gets the report's usual digits, so pass text only for words.
Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]  # empty for a section that has only notes
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
