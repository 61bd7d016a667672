"""A table as data, for whichever report renders it."""

from collections.abc import Sequence

from aspyc.core.frozen import frozen

# None and NaN are blanks. A float gets the report's usual digits, so pass text only for words.
Cell = str | int | float | None


@frozen
class Table:
    title: str
    columns: Sequence[str]  # empty for a section that has only notes
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
