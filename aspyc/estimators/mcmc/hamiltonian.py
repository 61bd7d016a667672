"""Hamiltonian Monte Carlo for many chains in one array, which costs little more than one chain does."""

import math

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.log_density import LogDensity
from aspyc.estimators.mcmc.metric import Metric

# A path whose energy changes by more than this has diverged.
DIVERGENCE = 1000
LONGEST_PATH = 200
# A path's mean duration, in the density's widths. Pi/2 would do for a normal density, but others gain from more.
DURATION = 2.3
# The range of each chain's step, as a share of the largest.
JITTER = (0.4, 1.0)


@frozen
class Paths:
    """What became of each chain's path."""

    acceptance: Array  # its probability
    divergent: BoolArray


class Chains:
    def __init__(
        self, density: LogDensity, points: Array, metric: Metric, generator: np.random.Generator, longest: int
    ) -> None:
        """No path has more than `longest` steps."""
        self.density, self.generator, self.longest = density, generator, longest
        self.points, self.gradients = points, density.gradient(points)
        self.heights = np.nan_to_num(density.log_density(points), nan=-np.inf)
        self.step, self.steps = 0.1, 0  # the largest step's size, and the number taken
        self.use(metric)

    def use(self, metric: Metric) -> None:
        self.metric = metric
        self._covariance = (metric.root @ metric.root.T).astype(self.gradients.dtype)

    def copy(self, sources: IntArray) -> None:
        """Put each chain where another one is."""
        self.points, self.gradients = self.points[:, sources], self.gradients[:, sources]
        self.heights = self.heights[sources]

    def advance(self, longest: int = LONGEST_PATH) -> Paths:
        """Each chain has its own random step, so that one in a narrow place is not stuck there."""
        random, count = self.generator, len(self.heights)
        duration = DURATION * self.metric.width * random.uniform(0.6, 1.4)
        length = min(math.ceil(duration / (np.mean(JITTER) * self.step)), longest, self.longest)
        steps = self.step * random.uniform(*JITTER, count)
        momenta = random.standard_normal(self.points.shape)
        points, gradients, velocities = self._leapfrog(self.metric.root @ momenta, steps, length)
        heights = self.density.log_density(points)
        gain = heights - self.heights + (momenta**2 - (self.metric.inverse @ velocities) ** 2).sum(axis=0) / 2
        divergent = ~(np.abs(gain) < DIVERGENCE)
        acceptance = np.where(divergent, 0, np.exp(np.minimum(gain, 0)))
        moved = random.random(count) < acceptance
        self.points, self.gradients = np.where(moved, points, self.points), np.where(moved, gradients, self.gradients)
        self.heights, self.steps = np.where(moved, heights, self.heights), self.steps + length
        return Paths(acceptance, divergent)

    def _leapfrog(self, velocities: Array, steps: Array, length: int) -> tuple[Array, Array, Array]:
        """`strides` are velocities times steps."""
        points, gradients, precision = self.points.copy(), self.gradients, self.gradients.dtype
        squares = np.broadcast_to(steps**2, points.shape).astype(precision)
        strides = (velocities * steps).astype(precision) - (self._covariance @ gradients) * squares / 2
        for _ in range(length):
            strides += (self._covariance @ gradients) * squares
            points += strides
            gradients = self.density.gradient(points)
        return points, gradients, (strides + (self._covariance @ gradients) * squares / 2) / steps
