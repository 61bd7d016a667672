"""From JSON's values to numbers and arrays. A value of the wrong type raises TypeError or ValueError."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aspyc.core.arrays import Array

Entries = Mapping[str, Any]
# The paths that have a value at the start of the year after the last, besides those of the years themselves.
# An area's have its number after them.
STOCK_PATHS = ("biomass", "b_over_bmsy", "total_biomass", "numbers")


def as_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | None):
        raise TypeError
    return math.nan if value is None else float(value)


def as_numbers(entries: Entries) -> dict[str, float]:
    return {name: as_number(value) for name, value in entries.items()}


def as_array(values: object) -> Array:
    return np.array(values, dtype=float)


def _path(name: str, values: Sequence[object], steps: int) -> Array:
    """Without the null that makes it as long as the others."""
    return as_array(values)[: steps + (re.sub(r"_\d+$", "", name) in STOCK_PATHS)]


def as_paths(entries: Entries, steps: int) -> dict[str, Array]:
    return {name: _path(name, values, steps) for name, values in entries.items() if name not in ("year", "age")}


def as_limits(intervals: Entries, steps: int | None = None) -> dict[float, tuple[Array, Array]]:
    ends = ... if steps is None else slice(steps)
    return {float(level): (as_array(low)[ends], as_array(high)[ends]) for level, (low, high) in intervals.items()}
