"""A parameter, declared once, and a batch of values for a model's parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import refuse


@dataclass(frozen=True)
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

    hint: str = ""  # what to try first when it ends at a bound

    @property
    def key(self) -> str:
        return self.place or f"parameters.{self.name}"

    def set_by(self, setting: ParameterSettings) -> "Parameter":
        """With the user's wishes applied. A bound from the data gives way to them."""
        floor, ceiling = max(self.domain[0], 0 if self.log else -math.inf), self.domain[1]
        lowest = None if self.log and setting.min == 0 else setting.min
        for value in (setting.fixed, setting.start, lowest, setting.max, *setting.grid):
            if value is not None and not floor < value < ceiling:
                allowed = f"above {floor:g}" if value <= floor else f"below {ceiling:g}"
                raise refuse(f"must be {allowed}, not {value:g}", self.key)
        low, high = self.bounds
        for value in (setting.start, lowest, setting.max):
            if value is not None and value <= low:
                low = max(value / 10 if self.log else value - (high - low), (floor + value) / 2 if floor else -math.inf)
            if value is not None and value >= high:
                high = min(value * 10 if self.log else value + (high - low), (ceiling + value) / 2)
        estimated = setting.grid or (setting.start, setting.min, setting.max) != (None, None, None)
        return replace(
            self,
            bounds=(low if lowest is None else lowest, high if setting.max is None else setting.max),
            start=self.start if setting.start is None else setting.start,
            fixed=setting.fixed if setting.fixed is not None or estimated else self.fixed,
            grid=setting.grid,
            within=setting.within,
        )


@dataclass(frozen=True)
class Values:
    """Parameter values with a row for each member of a batch. `values["k"]` is one parameter's column."""

    matrix: Array
    columns: Mapping[str, int]
    latent: Array | None = None  # a column for each of the model's latent parameters, once they are known

    def __len__(self) -> int:
        return len(self.matrix)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        return self.matrix[:, self.columns[name]]

    def block(self, names: Sequence[str]) -> Array:
        return self.matrix[:, [self.columns[name] for name in names]]

    def take(self, members: IntArray | BoolArray) -> "Values":
        return Values(self.matrix[members], self.columns, None if self.latent is None else self.latent[members])

    @classmethod
    def join(cls, parts: Sequence["Values"]) -> "Values":
        latent = [part.latent for part in parts if part.latent is not None]
        matrix = np.concatenate([part.matrix for part in parts])
        return cls(matrix, parts[0].columns, np.concatenate(latent) if latent else None)

    @classmethod
    def of(cls, columns: Mapping[str, Array | float]) -> "Values":
        """From a number or an array for each parameter."""
        stacked = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(column) for column in columns.values())))
        return cls(stacked.astype(float), {name: position for position, name in enumerate(columns)})
