"""The log density of a state, as named terms. A state has a row for each quantity and a column for each chain.

Densities are per unit of the logarithm of every quantity. To add a term, write a Term and list it in `terms`.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.priors import Lognormal, Prior
from aspyc.models.bayesian.dynamics import Dynamics
from aspyc.models.bayesian.indices import Indices
from aspyc.models.bayesian.specification import (
    B1_OVER_K,
    HELD_SD,
    PHI,
    PROCESS_SD,
    STIFFNESS,
    Constraint,
    Specification,
)

# With model.process_error_by_biomass, the variance is divided by b / (1 + b / this), where b is B/Bmsy.
SATURATION = 100


class Term(Protocol):
    def log_density(self, state: Array) -> Array:
        """Up to a constant."""

    def add_slopes(self, state: Array, slopes: Array) -> None:
        """Against each row of the state, in the state's precision."""


def terms(specification: Specification, precision: type[np.floating], unrolled: int = 0) -> dict[str, Term]:
    """The process term leaves out the first `unrolled` years, whose deviations are then coordinates."""
    found: dict[str, Term] = {
        "priors": Priors(specification, precision),
        "soft bounds": SoftBounds(specification, precision),
    }
    if unrolled < specification.states:
        found["process"] = Process(specification, precision, unrolled)
    if specification.constraints:
        found["constraints"] = Constraints(specification, precision, specification.constraints)
    if len(specification.observations.logs):
        found["indices"] = Indices(specification, precision)
    return found


class Priors:
    """Of the scalars, and of the errors in the catch. The normal ones, which are most, are taken together."""

    def __init__(self, specification: Specification, precision: type[np.floating]) -> None:
        centre, weight = np.zeros((2, specification.rows, 1), precision)
        others: dict[Prior, list[int]] = {}
        for unknown in specification.unknowns:
            if isinstance(prior := unknown.prior, Lognormal):
                centre[unknown.row], weight[unknown.row] = np.log(prior.median), prior.log_sd**-2
            else:
                others.setdefault(prior, []).append(unknown.row)
        if (sd := specification.catch_sd).any():
            weight[specification.error_rows, 0] = np.where(sd > 0, sd, np.inf) ** -2
        self.rows = slice(specification.rows if sd.any() else specification.scalars)
        self.centre, self.weight = centre[self.rows], weight[self.rows]
        self.others = [(prior, as_index(rows)) for prior, rows in others.items()]

    def log_density(self, state: Array) -> Array:
        normal = -(self.weight * (state[self.rows] - self.centre) ** 2).sum(axis=0) / 2
        return normal + sum(prior.log_density(state[rows]).sum(axis=0) for prior, rows in self.others)

    def add_slopes(self, state: Array, slopes: Array) -> None:
        slopes[self.rows] += self.weight * (self.centre - state[self.rows])
        for prior, rows in self.others:
            slopes[rows] += prior.slope(state[rows])


class SoftBounds:
    """On the scalars and on B/K. Without one after the data, a chain can stick where the last catch took everything."""

    def __init__(self, specification: Specification, precision: type[np.floating]) -> None:
        self.rows = slice(specification.depletion_rows.stop)
        bounds = np.tile([-np.inf, np.inf], (self.rows.stop, 1))
        bounds[specification.scalars :] = np.log(specification.depletion_bounds)
        for unknown in specification.unknowns:
            bounds[unknown.row] = unknown.soft_bounds
        self.low, self.high = bounds.T.astype(precision)[:, :, None]

    def log_density(self, state: Array) -> Array:
        return -STIFFNESS / 2 * (self._excess(state) ** 2).sum(axis=0)

    def add_slopes(self, state: Array, slopes: Array) -> None:
        slopes[self.rows] -= STIFFNESS * self._excess(state)

    def _excess(self, state: Array) -> Array:
        logs = state[self.rows]
        return logs - np.minimum(np.maximum(logs, self.low), self.high)


class Constraints:
    """Priors on the status in a year, and on sizes that follow from the sampled ones."""

    def __init__(
        self, specification: Specification, precision: type[np.floating], chosen: Sequence[Constraint]
    ) -> None:
        self.priors = [constraint.prior for constraint in chosen]
        self.offsets = np.zeros((len(chosen), 1), precision)
        self.weights = np.zeros((len(chosen), specification.rows), precision)
        for weights, offset, constraint in zip(self.weights, self.offsets, chosen, strict=True):
            parts = weights, weights[specification.depletion_rows], weights[specification.error_rows]
            for part, powers in zip(
                parts, (constraint.scalars, constraint.depletions, constraint.catches), strict=True
            ):
                if len(part):
                    part[list(powers)] = list(powers.values())
            offset += sum(power * np.log(specification.catch[year]) for year, power in constraint.catches.items())

    def logs(self, state: Array) -> Array:
        return self.weights @ state + self.offsets

    def log_density(self, state: Array) -> Array:
        return np.sum([prior.log_density(logs) for prior, logs in zip(self.priors, self.logs(state), strict=True)], 0)

    def add_slopes(self, state: Array, slopes: Array) -> None:
        pulls = [prior.slope(logs) for prior, logs in zip(self.priors, self.logs(state), strict=True)]
        slopes += self.weights.T @ np.array(pulls)


class Process:
    """Each year's ln B/K is normal about what the year before leaves, and the first about ln B1/K."""

    def __init__(self, specification: Specification, precision: type[np.floating], unrolled: int) -> None:
        self.dynamics, self.rows = Dynamics(specification, precision), specification.depletion_rows
        self.states, self.unrolled = specification.states, unrolled
        self.first_full = max(specification.held_years, unrolled)
        self.sd_by_biomass = specification.sd_by_biomass

    def deviations(self, state: Array, log_means: Array) -> Array:
        deviations = state[self.rows].copy()
        deviations[0] -= state[B1_OVER_K]
        deviations[1:] -= log_means
        return deviations

    def log_density(self, state: Array) -> Array:
        deviations = self.deviations(state, self.dynamics.step(state, self.states - 1).log_mean)
        held, full = deviations[self.unrolled : self.first_full], deviations[self.first_full :]
        weight = np.broadcast_to(np.exp(-2 * state[PROCESS_SD]) * self._steadiness(state), full.shape)
        return ((np.log(weight) - weight * full**2).sum(axis=0) - (held**2).sum(axis=0) / HELD_SD**2) / 2

    def add_slopes(self, state: Array, slopes: Array) -> None:
        step = self.dynamics.step(state, self.states - 1)
        pull, weight = self.deviations(state, step.log_mean), np.exp(-2 * state[PROCESS_SD])
        if self.first_full:
            pull[: self.unrolled] = 0
            pull[self.unrolled : self.first_full] /= HELD_SD**2
        full = pull[self.first_full :]
        if self.sd_by_biomass:
            steadiness = self._steadiness(state)
            weight = weight * steadiness
            # Against the logarithm of the year before's B/Bmsy, which the first year has not.
            by_status = ((1 - weight * full**2) * (1 - steadiness / SATURATION) / 2)[not self.first_full :]
            slopes[self.rows][self.states - 1 - len(by_status) : -1] += by_status
            slopes[PHI] -= np.add.reduce(by_status)
        weighted = full * weight
        slopes[PROCESS_SD] += np.add.reduce(weighted * full) - len(full)
        full[:] = weighted
        slopes[self.rows] -= pull
        slopes[B1_OVER_K] += pull[0]
        self.dynamics.add_slopes(step, pull[1:], slopes)

    def _steadiness(self, state: Array) -> Array:
        """What divides the variance in each year of full process error."""
        if not self.sd_by_biomass:
            return np.ones(1)
        found = np.ones_like(state[self.rows])
        found[1:] = steadiness(np.exp(state[self.rows][:-1] - state[PHI]))
        return found[self.first_full :]


def steadiness(b_over_bmsy: Array) -> Array:
    return b_over_bmsy / (1 + b_over_bmsy / SATURATION)


def as_index(places: Sequence[int]) -> slice | list[int]:
    """A slice where they are consecutive, since that is quicker."""
    consecutive = len(places) and list(places) == list(range(places[0], places[-1] + 1))
    return slice(places[0], places[-1] + 1) if consecutive else list(places)
