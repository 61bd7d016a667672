"""What is believed of a positive quantity before the data are seen.

Every density is of the quantity's logarithm, with its constant, since that is the scale on which all estimators work.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen

HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


@frozen
class Lognormal:
    median: float
    log_sd: float

    @classmethod
    def spanning(cls, low: float, high: float) -> "Lognormal":
        """With these as the ends of its central 95%."""
        return cls(math.sqrt(low * high), math.log(high / low) / (2 * NormalDist().inv_cdf(0.975)))

    def log_density(self, logs: Array) -> Array:
        return -(((logs - math.log(self.median)) / self.log_sd) ** 2) / 2 - math.log(self.log_sd) - HALF_LOG_TWO_PI

    def slope(self, logs: Array) -> Array:
        """Of the log density."""
        return (math.log(self.median) - logs) / self.log_sd**2

    def curvature(self, logs: Array) -> Array:
        return np.full_like(logs, -1 / self.log_sd**2)

    def score(self, logs: Array) -> Array:
        """The signed distance from the mode whose half square is the fall in the log density."""
        return (logs - math.log(self.median)) / self.log_sd

    def at_score(self, scores: Array) -> Array:
        return math.log(self.median) + self.log_sd * scores

    def log_quantiles(self, shares: Array) -> Array:
        return math.log(self.median) + self.log_sd * np.array(list(map(NormalDist().inv_cdf, shares.tolist())))

    def __str__(self) -> str:
        return f"lognormal, median {self.median:.4g}, log sd {self.log_sd:.4g}"


@frozen
class Beta:
    a: float
    b: float

    def log_density(self, logs: Array) -> Array:
        constant = math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)
        with np.errstate(all="ignore"):
            return np.where(
                np.real(logs) < 0, constant + self.a * logs + (self.b - 1) * np.log(-np.expm1(logs)), -np.inf
            )

    def slope(self, logs: Array) -> Array:
        return self.a - (self.b - 1) / np.expm1(-logs)

    def curvature(self, logs: Array) -> Array:
        return (1 - self.b) * np.exp(-logs) / np.expm1(-logs) ** 2

    def score(self, logs: Array) -> Array:
        """It needs a mode, and so b above 1."""
        beyond = logs - math.log(self.a / (self.a + self.b - 1))
        fall = -self.a * beyond - (self.b - 1) * np.log1p(-self.a / (self.b - 1) * np.expm1(beyond))
        return np.sign(beyond) * np.sqrt(2 * np.maximum(fall, 0))

    def at_score(self, scores: Array) -> Array:
        logs = -np.logaddexp(0, -np.linspace(-25, 25, 20_001))
        return np.interp(scores, self.score(logs), logs)

    def log_quantiles(self, shares: Array) -> Array:
        def of_logits(logits: Array) -> Array:
            return -self.a * np.logaddexp(0, -logits) - self.b * np.logaddexp(0, logits)

        mode, scale = math.log(self.a / self.b), math.sqrt(1 / self.a + 1 / self.b)
        return -np.logaddexp(0, -integrated_quantiles(of_logits, mode, scale, shares))

    def __str__(self) -> str:
        return f"beta({self.a:.4g}, {self.b:.4g})"


@frozen
class PrecisionGamma:
    """Of a standard deviation, whose inverse square has a gamma distribution."""

    shape: float
    rate: float

    def log_density(self, logs: Array) -> Array:
        constant = math.log(2) + self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant - 2 * self.shape * logs - self.rate * np.exp(-2 * logs)

    def slope(self, logs: Array) -> Array:
        return 2 * (self.rate * np.exp(-2 * logs) - self.shape)

    def curvature(self, logs: Array) -> Array:
        return -4 * self.rate * np.exp(-2 * logs)

    def log_quantiles(self, shares: Array) -> Array:
        mode = math.log(self.rate / self.shape) / 2
        return integrated_quantiles(self.log_density, mode, 0.5 / math.sqrt(self.shape), shares)

    def __str__(self) -> str:
        return f"gamma on 1/sd^2, shape {self.shape:.4g}, rate {self.rate:.4g}"


Prior = Lognormal | Beta | PrecisionGamma


def median_of(prior: Prior) -> float:
    """That of a very vague gamma prior is too large for a number to hold, and is cut short."""
    return math.exp(min(prior.log_quantiles(np.array([0.5]))[0], 700))


def integrated_quantiles(log_density: Callable[[Array], Array], mode: float, scale: float, shares: Array) -> Array:
    """Of a density that need not be normalised, on a grid that is fine within `scale` of the mode and reaches far."""
    points = mode + min(scale, 1) * np.sinh(np.linspace(-11, 11, 8001))
    with np.errstate(all="ignore"):
        logs = log_density(points)
        heights = np.exp(logs - logs.max())
    below = np.append(0, np.cumsum((heights[1:] + heights[:-1]) * np.diff(points)))
    return np.interp(shares, below / below[-1], points)
