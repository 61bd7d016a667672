"""All that a sampler knows of a model."""

from typing import Protocol

import numpy as np

from aspyc.core.arrays import Array


class LogDensity(Protocol):
    """On unbounded coordinates. Points have a row for each coordinate and a column for each chain."""

    size: int  # the number of coordinates

    def log_density(self, points: Array) -> Array:
        """Up to a constant. NaN counts as impossible."""

    def gradient(self, points: Array) -> Array:
        """It may be rough, and in single precision: an error costs speed, but does not bias the draws."""

    def starts(self, count: int, generator: np.random.Generator) -> Array:
        """Possible points, spread more widely than the density is."""
