"""The posterior in the coordinates that the sampler moves in.

They are the scalars, then ln B/K by year, then the errors in the catch. With ln B/K itself as a coordinate, every
year is worked out at once. Where the process sd is tiny, that would pin each year to the last, so there the coordinate
is the standardised deviation, and the years are unrolled one by one.
"""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.bayesian.dynamics import Dynamics
from aspyc.models.bayesian.prior_stocks import prior_stocks
from aspyc.models.bayesian.scalars import Scalars, Warp
from aspyc.models.bayesian.specification import B1_OVER_K, HELD_SD, PROCESS_SD, Specification
from aspyc.models.bayesian.terms import as_index, terms

# A fixed process sd below this is tiny.
TINY_SD = 0.015
# A prior that is flat in q rewards an absurd sd without end, beyond a barrier that no sound path crosses.
ABSURD_SD = 20.0
FIRST_SD = 0.3


class Density:
    """Slopes are in single precision, which is several times quicker. They only steer: the draws stay exact."""

    def __init__(self, specification: Specification, steering: type[np.floating] = np.float32) -> None:
        self.specification, self.steering = specification, steering
        self.scalars, self.warp = Scalars(specification), Warp(specification.unknowns)
        sd = specification.fixed.get(PROCESS_SD, np.inf)
        tiny = sd == 0 or (sd < TINY_SD and not specification.sd_by_biomass)
        self.unrolled = specification.states if tiny else specification.held_years
        self.unrolled_sd = np.where(np.arange(self.unrolled) < specification.held_years, HELD_SD, sd)[:, None]
        self.terms, self.steering_terms = (terms(specification, kind, self.unrolled) for kind in (np.float64, steering))
        self.dynamics = {np.dtype(kind): Dynamics(specification, kind) for kind in (np.float64, steering)}
        uncertain = specification.error_rows.start + np.flatnonzero(specification.catch_sd)
        self.error_rows, self.free = as_index(uncertain.tolist()), len(specification.unknowns)
        self.path = slice(self.free, self.free + specification.states)
        self.size = self.path.stop + len(uncertain)

    def state(self, points: Array) -> Array:
        return self._state(points, self.warp.at(points[: self.free])[0], np.float64)

    def log_density(self, points: Array) -> Array:
        free, speed, _ = self.warp.at(points[: self.free])
        state = self._state(points, free, np.float64)
        total = np.log(speed).sum(axis=0) - (points[self.path][: self.unrolled] ** 2).sum(axis=0) / 2
        total += sum(term.log_density(state) for term in self.terms.values())
        return np.where((state[self.specification.sd_rows] < np.log(ABSURD_SD)).all(axis=0), total, -np.inf)

    def gradient(self, points: Array) -> Array:
        specification = self.specification
        free, speed, bending = self.warp.at(points[: self.free])
        state = self._state(points, free, self.steering)
        slopes, found = np.zeros_like(state), np.empty(points.shape, self.steering)
        for term in self.steering_terms.values():
            term.add_slopes(state, slopes)
        found[self.path] = slopes[specification.depletion_rows]
        if self.unrolled:
            deviations = points[self.path][: self.unrolled]
            found[self.path][: self.unrolled] = self.unrolled_sd * self._carried_back(state, slopes) - deviations
        if self.size > self.path.stop:
            found[self.path.stop :] = slopes[self.error_rows]
            if specification.under_reported:
                found[self.path.stop :] *= np.sign(points[self.path.stop :])
        found[: self.free] = self.scalars.slopes(free, slopes[: specification.scalars]) * speed + bending
        return found

    def starts(self, count: int, generator: np.random.Generator) -> Array:
        """Stocks from the priors that could have given the catch, with added sds that forgive their misfit."""
        specification = self.specification
        state = prior_stocks(specification, max(4 * count, 2000), generator).state[:, :count]
        state[specification.sd_rows] = np.log(FIRST_SD) + 0.3 * generator.standard_normal((1, count))
        path = state[specification.depletion_rows].copy()
        if self.unrolled:
            means = self.dynamics[state.dtype].step(state, self.unrolled - 1).log_mean
            deviations = path[: self.unrolled] - np.vstack([state[B1_OVER_K], means])
            fresh = generator.standard_normal(deviations.shape)
            path[: self.unrolled] = np.where(self.unrolled_sd > 0, deviations / self.unrolled_sd, fresh)
        free = self.warp.inverse(state[[unknown.row for unknown in specification.unknowns]])
        return np.vstack([free, path, state[self.error_rows]])

    def _state(self, points: Array, free: Array, precision: type[np.floating]) -> Array:
        specification = self.specification
        state = np.zeros((specification.rows, points.shape[1]), precision)
        state[: specification.scalars] = self.scalars.all(free)
        state[specification.depletion_rows] = points[self.path]
        if self.size > self.path.stop:
            errors = points[self.path.stop :]
            state[self.error_rows] = np.abs(errors) if specification.under_reported else errors
        if self.unrolled:
            path = state[specification.depletion_rows][: self.unrolled]
            factors = np.exp(self.unrolled_sd.astype(precision) * path)
            first = np.exp(state[B1_OVER_K]) * factors[0]
            path[:] = np.log(self.dynamics[state.dtype].unroll(state, first, factors[1:]))
        return state

    def _carried_back(self, state: Array, slopes: Array) -> Array:
        """The whole slope against each unrolled year, through the later ones too. The scalars get their part."""
        dynamics = self.dynamics[state.dtype]
        step = dynamics.step(state, self.unrolled - 1)
        pull, carried = slopes[self.specification.depletion_rows][: self.unrolled].copy(), step.by_depletion
        carried = carried * step.inverse_mean
        for year in reversed(range(self.unrolled - 1)):
            pull[year] += carried[year] * pull[year + 1]
        slopes[B1_OVER_K] += pull[0]
        dynamics.add_slopes(step, pull[1:], slopes)
        return pull
