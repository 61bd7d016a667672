"""A parameter, declared once, and a batch of values for a model's parameters."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import Fault, refuse_any, suggestion
from aspyc.core.frozen import frozen


@frozen
class Parameter:
    """Bounds and the typical range come from the data, in the user's units, so that units never matter."""

    name: str
    label: str
    bounds: tuple[float, float]
    typical: tuple[float, float]  # where starts are drawn; also the step size of a linear parameter
    log: bool = True  # positive, and searched on its logarithm
    domain: tuple[float, float] = (-math.inf, math.inf)  # what a user may ask for, the ends excluded
    start: float | None = None  # one start among the others
    fixed: float | None = None
    grid: tuple[float, ...] = ()
    within: float | None = None
    place: str = ""  # its control key, if that is not parameters.<name>
    estimate: str = ""  # its name among the estimates, if one of its own name there is something else

    hint: str = ""  # what to try first when it ends at a bound
    terminal: bool = False  # it describes the last year of the data, whichever year that is
    of_errors: bool = False  # it describes the residuals, and no prediction depends on it

    @property
    def key(self) -> str:
        return self.place or f"parameters.{self.name}"


def check_names(given: Iterable[str], known: Collection[str]) -> None:
    """Of the [parameters] table."""
    refuse_any(
        Fault(f"is not a parameter of this model; {suggestion(name, known)}", f"parameters.{name}")
        for name in given
        if name not in known
    )


def why_given(parameters: Sequence[Parameter]) -> str:
    """For a message about a stock that fixed values decide."""
    terminal = [entry for entry in parameters if entry.terminal and (entry.fixed is not None or len(entry.grid) == 1)]
    if not terminal:
        return "every parameter of the stock is fixed"
    what = "terminal F is" if terminal[0].name == "terminal_f" else "last year's survivors are"
    return f"the {what} given ({terminal[0].key}{', ...' if terminal[1:] else ''})"


@frozen
class Values:
    """Parameter values with a row for each member of a batch. `values["k"]` is one parameter's column."""

    matrix: Array
    columns: Mapping[str, int]
    relaxed: Array | None = None  # a column for each of the model's relaxed parameters, once they are known

    def __len__(self) -> int:
        return len(self.matrix)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        return self.matrix[:, self.columns[name]]

    def block(self, names: Sequence[str]) -> Array:
        return self.matrix[:, [self.columns[name] for name in names]]

    def take(self, members: IntArray | BoolArray) -> "Values":
        return Values(self.matrix[members], self.columns, None if self.relaxed is None else self.relaxed[members])

    @classmethod
    def join(cls, parts: Sequence["Values"]) -> "Values":
        relaxed = [part.relaxed for part in parts if part.relaxed is not None]
        matrix = np.concatenate([part.matrix for part in parts])
        return cls(matrix, parts[0].columns, np.concatenate(relaxed) if relaxed else None)

    @classmethod
    def of(cls, columns: Mapping[str, Array | float]) -> "Values":
        """From a number or an array for each parameter."""
        stacked = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(column) for column in columns.values())))
        return cls(stacked.astype(float), {name: position for position, name in enumerate(columns)})
