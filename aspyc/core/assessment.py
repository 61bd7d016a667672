"""What every input format is read into: settings, and the numbers they name."""

from collections.abc import Mapping
from dataclasses import field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import Fault, Notice
from aspyc.core.frozen import frozen

if TYPE_CHECKING:
    from aspyc.control import Control


@frozen
class Source:
    """An input file. Outputs record its name and checksum; `path` only keeps them from overwriting it."""

    name: str
    sha256: str
    path: Path | None = None


@frozen
class Column:
    """A value for each year of the dataset, or for each part of each year, NaN where missing."""

    values: Array
    file: str = ""
    lines: IntArray | None = None  # each value's line in the file, 0 where it has none
    times: Array | None = None  # when in the year each value was measured, 0 to 1, if the file says
    per_year: int = 1  # the rows that each year has, in order, such as 4 quarters. Each is an equal part of it.

    def subset(self, years: BoolArray) -> "Column":
        keep = years.repeat(self.per_year)
        lines = None if self.lines is None else self.lines[keep]
        times = None if self.times is None else self.times[keep]
        return replace(self, values=self.values[keep], lines=lines, times=times)


@frozen
class AgeTable:
    """A year-by-age table, NaN where missing. It has years of its own, which may outrun the dataset's."""

    years: IntArray
    ages: IntArray
    values: Array
    file: str = ""
    timing: float | None = None  # a survey's time of year, if the file says


@frozen
class Dataset:
    years: IntArray  # consecutive
    columns: Mapping[str, Column]  # by the names that the control uses
    at_age: Mapping[str, AgeTable] = field(default_factory=dict)  # by the control key that names each
    sources: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()  # how the files were read, for the report
    remarks: tuple[str, ...] = ()  # what the terminal says of that too
    notices: tuple[Notice, ...] = ()  # doubts about the reading, which are warnings of the run

    def fault(self, name: str, position: int, cause: str) -> Fault:
        """A fault in one cell, placed by line where that is known."""
        column = self.columns[name]
        line = f"line {column.lines[position]}, " if column.lines is not None and column.lines[position] else ""
        return Fault(cause, f"{line}column '{name}', year {self.years[position // column.per_year]}", column.file)

    def until(self, year: int) -> "Dataset":
        """The data as they stood when `year` was the last. A table that outran the dataset still does."""
        keep = self.years <= year
        at_age = {}
        for name, table in self.at_age.items():
            kept = table.years <= year + max(0, int(table.years[-1] - self.years[-1]))
            at_age[name] = replace(table, years=table.years[kept], values=table.values[kept])
        columns = {name: column.subset(keep) for name, column in self.columns.items()}
        return replace(self, years=self.years[keep], columns=columns, at_age=at_age)


@frozen
class Assessment:
    name: str  # the input file's name, without its folder
    control: "Control"
    data: Dataset
    members: tuple["Assessment", ...] = ()  # of a pool, one for each of control.pool
    as_first_release: bool = False  # to repeat an archived run with the arithmetic of 0.1.0

    def __repr__(self) -> str:
        years, control = self.data.years, self.control
        kind = f"pool of {len(self.members)}" if self.members else f"{control.model.kind} model"
        return f"<Assessment of {control.title}: {kind}, {years[0]}-{years[-1]}>"
