"""A year of the stock, as a share of K: it grows, and the catch is taken. Members run along the last axis."""

from dataclasses import dataclass

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.bayesian.specification import K, M, R, Specification

# What is left of a stock that cannot give its catch: in the years of the data, and after them.
FLOOR, FUTURE_FLOOR = 0.001, 0.005
# Nearer than this to m = 1, slopes are taken at this distance. They only steer the sampler, so need not be exact.
NEAR_FOX = 1e-3


def crowding(log_depletion: Array, power: Array | float) -> Array:
    """(1 - P^(m-1)) / (m-1), which times r is the growth per head. `power` is m - 1."""
    return -np.expm1((power + 1e-100) * log_depletion) / (power + 1e-100)


def grown(depletion: Array, r: Array, m: Array, limit: float) -> Array:
    production = r * depletion * crowding(np.log(depletion), m - 1)
    return depletion + (production * np.minimum(depletion / limit, 1) if limit else production)


@dataclass
class Step:
    """Each of some years taken from the state's own B/K, all at once. Arrays are (years, members)."""

    log_mean: Array  # of the next year's B/K
    # Slopes of the mean, not of its logarithm, against the logarithms of these.
    by_depletion: Array
    by_r: Array
    by_m: Array | None
    harvest: Array  # catch over K
    inverse_mean: Array  # 0 on the floor, where nothing has a slope


class Dynamics:
    def __init__(self, specification: Specification, precision: type[np.floating]) -> None:
        self.limit, self.exact = specification.production_limit, precision is np.float64
        self.power = specification.fixed[M] - 1 if M in specification.fixed else None
        self.catch = specification.catch.astype(precision)[:, None]
        self.first_depletion = specification.depletion_rows.start
        self.first_error = specification.error_rows.start if specification.catch_sd.any() else None

    def harvest(self, state: Array, count: int) -> Array:
        """Catch over K in the first `count` years."""
        if self.first_error is None:
            return self.catch[:count] * np.exp(-state[K])
        return self.catch[:count] * np.exp(state[self.first_error : self.first_error + count] - state[K])

    def step(self, state: Array, count: int) -> Step:
        """From each of the first `count` years."""
        logs = state[self.first_depletion : self.first_depletion + count]
        depletion, harvest = np.exp(logs), self.harvest(state, count)
        rate = np.exp(state[R]) * depletion
        if self.limit:
            rate *= np.minimum(depletion / self.limit, 1)
        power = self._power(state)
        room, raised = self._crowding(logs, depletion, power)
        production = rate * room
        grown = depletion + production
        by_depletion = grown - rate * raised
        if self.limit:
            by_depletion += production * (depletion < self.limit)
        by_m = None if self.power is not None else rate * (logs * raised + room) * (-1 - 1 / power)
        mean = np.maximum(grown - harvest, FLOOR)
        return Step(np.log(mean), by_depletion, production, by_m, harvest, (mean > FLOOR) / mean)

    def add_slopes(self, step: Step, pull: Array, slopes: Array) -> None:
        """`pull` is the slope of the log density against each of step.log_mean."""
        count, pull = len(pull), pull * step.inverse_mean
        slopes[self.first_depletion : self.first_depletion + count] += pull * step.by_depletion
        slopes[R] += np.add.reduce(pull * step.by_r)
        if step.by_m is not None:
            slopes[M] += np.add.reduce(pull * step.by_m)
        pull *= step.harvest
        slopes[K] += np.add.reduce(pull)
        if self.first_error is not None:
            slopes[self.first_error : self.first_error + count] -= pull

    def unroll(self, state: Array, first: Array, factors: Array) -> Array:
        """B/K year after year, from the `first`. Each of `factors` multiplies a year's mean."""
        path, harvest = np.empty((len(factors) + 1, len(first)), first.dtype), self.harvest(state, len(factors))
        r, power, depletion = np.exp(state[R]), self._power(state), first
        path[0] = first
        for year, (taken, factor) in enumerate(zip(harvest, factors, strict=True), start=1):
            room = 1 - depletion if self.power == 1 else self._crowding(np.log(depletion), depletion, power)[0]
            if self.limit:
                room *= np.minimum(depletion / self.limit, 1)
            path[year] = depletion = np.maximum(depletion + r * depletion * room - taken, FLOOR) * factor
        return path

    def _power(self, state: Array) -> Array | float:
        if self.power is not None:
            return self.power
        power = np.expm1(state[M])
        return np.copysign(np.maximum(np.abs(power), 1e-100 if self.exact else NEAR_FOX), power)

    def _crowding(self, logs: Array, depletion: Array, power: Array | float) -> tuple[Array, Array | float]:
        """With P^(m-1)."""
        if self.power == 1:
            return 1 - depletion, depletion
        if self.power is not None and abs(self.power) < (1e-100 if self.exact else NEAR_FOX / 2):
            return -logs, 1.0
        if self.exact:
            room = crowding(logs, power)
            return room, 1 - power * room
        # In single precision exp is several times quicker than expm1.
        raised = np.exp(power * logs)
        return (1 - raised) / power, raised
