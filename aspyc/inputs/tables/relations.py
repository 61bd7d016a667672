"""Whether a column follows from others, as a total or a catch rate does, to within a table's rounding."""

from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import Array
from aspyc.inputs.tables.catalog import Located
from aspyc.inputs.tables.cells import OTHER_MARK, number_with, unflagged
from aspyc.inputs.tables.numbers import LARGEST, decimal_mark

ROWS_COMPARED = 2_000
FEWEST_COMPARED = 3
SUM_TOLERANCE = 0.01
RATE_TOLERANCE = 0.05


def numbers_of(column: Located) -> Array:
    """A value for each row, read loosely, and NaN for anything but a number from 0 up."""
    cells = [unflagged(row.cell(column.position)) for row in column.sheet.rows[:ROWS_COMPARED]]
    mark = decimal_mark(column.sheet, column.position, cells)[0]
    values = np.array([number_with(mark, cell) or number_with(OTHER_MARK[mark], cell) for cell in cells], dtype=float)
    return np.where((values >= 0) & (values < LARGEST), values, np.nan)


def is_sum(total: Array, parts: Sequence[Array]) -> bool:
    given = total > 0
    if not parts or given.sum() < FEWEST_COMPARED:
        return False
    is_near = np.abs(np.nansum(parts, axis=0) - total) <= SUM_TOLERANCE * total
    return bool(is_near[given].mean() >= 0.9)


def is_proportional(one: Array, other: Array) -> bool:
    """In nine in ten of the years in which `one` has a value, and roughly in all."""
    given = one > 0
    if given.sum() < FEWEST_COMPARED or not (other[given] > 0).all():
        return False
    ratios = np.log(one[given]) - np.log(other[given])
    last_digit = next((10.0**-digits for digits in range(6) if np.allclose(one[given], one[given].round(digits))), 0)
    gaps = np.abs(ratios - np.median(ratios)) - np.minimum(last_digit / 2 / one[given], RATE_TOLERANCE)
    return bool((gaps <= RATE_TOLERANCE).mean() >= 0.9 and gaps.max() < 5 * RATE_TOLERANCE)
