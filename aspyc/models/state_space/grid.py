"""The moments at which the stock has a state. The states are ln B and ln F at each, in turn."""

import math

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen

NODES = 16  # in a year
STEP = 1 / NODES
# Each node's two states.
STRIDE, BIOMASS, FISHING = 2, 0, 1
# Times that differ by less than this are the same.
SAME = 1e-7


@frozen
class Grid:
    """From one 1 January to another."""

    first_year: int
    end_year: int
    last: int  # the last node of the data, at which F/Fmsy is reported

    @classmethod
    def covering(cls, starts: Array, lengths: Array) -> "Grid":
        """For observations over these spans of time. One of no length is made at an instant."""
        first_year, ends = math.floor(starts.min() + SAME), starts + lengths
        latest = (ends - np.where(lengths > 0, STEP, 0)).max()
        return cls(first_year, math.ceil(ends.max() - SAME), math.floor((latest - first_year + SAME) * NODES))

    @property
    def years(self) -> IntArray:
        return np.arange(self.first_year, self.end_year)

    @property
    def steps(self) -> int:
        return NODES * (self.end_year - self.first_year)

    @property
    def last_time(self) -> float:
        return self.first_year + STEP * self.last

    def holds(self, starts: Array, length: float) -> BoolArray:
        return (starts > self.first_year - SAME) & (starts + length < self.end_year + SAME)

    def nodes(self, starts: Array, length: float) -> IntArray:
        """For an instant, the nearest, or the earlier of two. For a span, the last that is not after its start."""
        if length:
            return np.floor((starts - self.first_year + SAME) * NODES).astype(np.int64)
        return np.ceil((starts - self.first_year - SAME) * NODES - 0.5).astype(np.int64)
