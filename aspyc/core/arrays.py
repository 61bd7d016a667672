"""Array types, and the one rule for arrays that a batch may share."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def rows(array: Array, members: IntArray) -> Array:
    """Rows for some members of a batch. A single row is shared by all of them, and broadcasts."""
    return array if len(array) == 1 else array[members]
