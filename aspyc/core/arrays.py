"""Array types, and the ways that arrays are shared and lined up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
# In years: whole numbers for a model with yearly steps.
Times = NDArray[Any]


def rows(array: Array, members: IntArray) -> Array:
    """Rows for some members of a batch. A single row is shared by all of them, and broadcasts."""
    return array if len(array) == 1 else array[members]


def padded(values: Array | IntArray | None, count: int) -> Array:
    """To a length, with NaN. Paths of biomass are a year longer than the others, and tables need them level."""
    if values is None:
        return np.full(count, np.nan)
    full = np.full((count, *values.shape[1:]), np.nan)
    full[: len(values)] = values[:count]
    return full
