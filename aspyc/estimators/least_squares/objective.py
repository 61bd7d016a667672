"""A problem and a batch as the function that an optimizer sees."""

from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import Array, IntArray, rows
from aspyc.core.parameters import Parameter, Values
from aspyc.estimators.least_squares.chain_rule import fill_slopes, is_plain
from aspyc.estimators.least_squares.priors import penalised, unbent
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.losses import best_slope
from aspyc.models.residual import Prediction
from aspyc.optimizers.base import WALL, norm
from aspyc.optimizers.marquardt import DIFFERENCE

# Points are evaluated in groups of about this many point-years, which stay in the processor's cache.
GROUP_YEARS = 120_000
MANY_POINTS = 64
# The C library of Linux hands freed memory back to the system until it has once seen a block this large come and go.
# Fetching that memory again for each group would take a tenth of a bootstrap's time, or more.
np.empty(2_000_000)


class Space:
    """Coordinates of order 1 for some parameters: logarithms, or multiples of the typical range."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.log = np.array([parameter.log for parameter in parameters], dtype=bool)
        self._all_log = self.log.all()
        self.step = np.array([1.0 if entry.log else entry.typical[1] - entry.typical[0] for entry in parameters])
        self.low, self.high = self.encode(np.array([entry.bounds for entry in parameters]).reshape(-1, 2).T)

    def encode(self, values: Array) -> Array:
        return np.where(self.log, np.log(np.where(self.log, np.maximum(values, 1e-300), 1)), values / self.step)

    def decode(self, points: Array) -> Array:
        if self._all_log:
            return np.exp(points)
        return np.where(self.log, np.exp(np.where(self.log, points, 0)), points * self.step)


class Objective:
    """With a `stiffness`, the model's relaxed parameters are searched too, held by constraints of that weight.

    Scales are found in closed form where the loss allows, unless `every` asks for all parameters as coordinates.
    That is for linear approximations, and so also leaves the priors' scores as they are, after the penalties.
    """

    def __init__(self, problem: Problem, batch: Batch, stiffness: float = 0, *, every: bool = False) -> None:
        self.problem, self.batch, self.stiffness = problem, batch, stiffness
        self.shift = np.zeros((1, len(problem.model.relaxed)))  # added to each member's constraints
        free = [entry for entry in problem.parameters if entry.fixed is None and entry.name not in batch.fixed]
        scales = {target.scale for target in problem.model.targets} if problem.loss.linear and not every else set()
        scales -= problem.priors.scales
        self.every, self._counts = every, np.maximum(np.count_nonzero(batch.weights, axis=1), 1)
        self.solved = {entry.name: entry for entry in free if entry.name in scales}
        self.searched = [entry for entry in free if entry.name not in scales]
        self.positions = [problem.columns[entry.name] for entry in self.searched]
        self.space = Space([*self.searched, *(problem.model.relaxed if stiffness else ())])
        self.low, self.high = self.space.low, self.space.high
        self.absolute = len(problem.target) + problem.model.kinked_penalties if problem.loss.absolute else 0
        self.call_cost = problem.model.call_cost
        self.bends = problem.of_trials and bool(stiffness)
        self._held = np.array([1.0 if entry.fixed is None else entry.fixed for entry in problem.parameters])
        weights = batch.weights / problem.unit
        self._multiplier = problem.loss.root_weights(weights) * problem.factor
        self.as_first_release = problem.assessment.as_first_release
        self.trusts_slopes = problem.of_trials and not self.absolute
        self._partial = not weights.all()
        # A series with no weight still gets a q, so that it can be shown against the fit.
        self._scale_weights = np.maximum(weights, 1e-40)
        self._alike = batch.size > 1 and not stiffness and all(len(driver) == 1 for driver in batch.drivers.values())
        self._links = problem.links(batch)
        self._group = max(64, GROUP_YEARS // len(problem.model.steps))

    def points(self, values: Values) -> Array:
        known = values.matrix[:, self.positions]
        if self.stiffness and values.relaxed is not None:
            known = np.hstack([known, values.relaxed])
        return np.clip(self.space.encode(known), self.low, self.high)

    def values(self, points: Array, members: IntArray) -> Values:
        """The parameters at some points. Scales with a closed form are 1 until `completed`."""
        decoded = self.space.decode(points)
        matrix = np.empty((len(points), len(self._held)), order="F")
        matrix[:] = self._held
        matrix[:, self.positions] = decoded[:, : len(self.positions)]
        for name, held in self.batch.fixed.items():
            matrix[:, self.problem.columns[name]] = rows(held, members)
        return Values(matrix, self.problem.columns, decoded[:, len(self.positions) :] if self.stiffness else None)

    def completed(self, points: Array, members: IntArray) -> tuple[Values, Array, Array]:
        """The full parameters at some points, the loss without constraints, and the constraints' errors."""
        values, model = self.values(points, members), self.problem.model
        loss, residuals = self._evaluate(values, members)
        if not model.relaxed:
            return values, loss, np.zeros((len(points), 1))
        if self.stiffness:
            fitted, constraints = np.hsplit(residuals, [-len(model.relaxed)])
            loss = np.where(loss < WALL, norm(fitted, self.absolute), loss)
            return values, loss, constraints / self.stiffness - rows(self.shift, members)
        relaxed = model.solve_relaxed(values, self.batch.take(members).drivers)
        return Values(values.matrix, values.columns, relaxed), loss, np.zeros((len(points), 1))

    def in_units(self, loss: Array, members: IntArray) -> Array:
        """A loss of the search as the user's."""
        return (unbent(loss, rows(self._counts, members)) if self.problem.priors else loss) * self.problem.unit

    def free_directions(self, members: IntArray) -> Array | None:
        """Under the log loss, a change of scale shifts all of a target's residuals alike."""
        problem = self.problem
        scaled = [position for position, target in enumerate(problem.model.targets) if target.scale in self.solved]
        if not scaled or problem.loss.name != "log" or problem.autocorrelated:
            return None
        shifts = rows(self._multiplier, members)[:, None] * (problem.target == np.array(scaled)[:, None])
        return np.broadcast_to(shifts, (len(members), *shifts.shape[1:]))

    def linearised(self, points: Array, members: IntArray) -> tuple[Array, Array, Array] | None:
        """For trials only: by the chain rule in the relaxed values, and by differences in the rest."""
        problem, (count, dimensions), each = self.problem, points.shape, len(self.searched) + 1
        if not (self.stiffness and problem.of_trials and is_plain(problem)):
            return None
        slopes = problem.model.yearly_slopes(self.values(points, members), self.batch.take(members).drivers)
        if slopes is None:
            return None
        nearby, owners = points[:, None] + DIFFERENCE * np.eye(each, dimensions, -1), np.repeat(members, each)
        values = self.values(nearby.reshape(-1, dimensions), owners)
        loss, residuals = self._evaluate(values, owners)
        residuals = residuals.reshape(count, each, -1)
        # A scale that is held at a bound does not follow the prediction.
        scaled = np.zeros((count, len(problem.slices)), dtype=bool)
        for position, target in enumerate(problem.model.targets):
            if target.scale in self.solved:
                scale, (low, high) = values[target.scale][::each], self.solved[target.scale].bounds
                scaled[:, position] = (low < scale) & (scale < high)
        multiplier, weights = rows(self._multiplier, members), rows(self._scale_weights, members)
        by_residual = np.empty((count, residuals.shape[2], dimensions))
        fill_slopes(by_residual[:, :, each - 1 :], problem, slopes, multiplier, weights, scaled, self.stiffness)
        jacobian = by_residual.transpose(0, 2, 1)
        jacobian[:, : each - 1] = (residuals[:, 1:] - residuals[:, :1]) / DIFFERENCE
        if np.count_nonzero(impossible := loss.reshape(count, each) >= WALL):
            jacobian[:, : each - 1][impossible[:, 1:]] = jacobian[impossible[:, 0]] = residuals[impossible] = 0
        return loss[::each], residuals[:, 0], jacobian

    def evaluate(self, points: Array, members: IntArray) -> tuple[Array, Array]:
        if len(points) <= self._group:
            return self._evaluate(self.values(points, members), members)
        parts = [self.evaluate(points[part], members[part]) for part in self._groups(len(points))]
        return np.concatenate([loss for loss, _ in parts]), np.concatenate([residuals for _, residuals in parts])

    def loss(self, points: Array, members: IntArray) -> Array:
        if len(points) > self._group:
            return np.concatenate([self.loss(points[part], members[part]) for part in self._groups(len(points))])
        values = self.values(points, members)
        if len(points) < MANY_POINTS or not self._alike or self.as_first_release:
            return self._evaluate(values, members)[0]
        # Simplexes that set out from one point go the same few ways, and each way needs only one prediction.
        kept, places = _distinct_rows(values.matrix)
        prediction = self.problem.unscaled(values.take(kept), self.batch.drivers)
        return self._evaluate(values, members, prediction.take(places))[0]

    def _groups(self, count: int) -> list[slice]:
        return [slice(first, first + self._group) for first in range(0, count, self._group)]

    def _evaluate(self, values: Values, members: IntArray, known: Prediction | None = None) -> tuple[Array, Array]:
        """Also writes the closed-form scales into `values`."""
        problem, batch = self.problem, self.batch
        drivers = {name: rows(driver, members) for name, driver in batch.drivers.items()}
        prediction = known or problem.unscaled(values, drivers)
        observed, basis = rows(batch.observed, members), rows(batch.basis, members)
        process = problem.autoregression(self._links.take(members), values, drivers) if self._links else None
        fitted = np.empty((len(values), len(problem.target)))
        for target, predicted, kept, part in zip(
            problem.model.targets, prediction.fitted, problem.present, problem.slices, strict=True
        ):
            if not len(kept):
                continue
            unscaled = predicted if len(kept) == predicted.shape[1] else predicted[:, kept]
            if not self.as_first_release:
                # Laid out by rows, a member's sums run in the same order whatever the size of its batch.
                unscaled = np.ascontiguousarray(unscaled)
            if target.scale in self.solved and problem.loss.linear:
                a, d = problem.loss.linear(observed[:, part], unscaled, basis[:, part])
                weights = rows(self._scale_weights, members)[:, part]
                if process:
                    roots = np.sqrt(weights) * problem.factor[part]
                    slope = process.best_slope(a * roots, roots if d is None else d * roots, part)
                else:
                    slope = best_slope(a, d, weights, problem.loss.absolute)
                low, high = self.solved[target.scale].bounds
                values[target.scale][:] = np.minimum(np.maximum(problem.loss.scale(slope[:, 0]), low), high)
            fitted[:, part] = unscaled * values[target.scale][:, None] if target.scale else unscaled
        multiplier = rows(self._multiplier, members)
        residuals = problem.loss_at(values).residual(observed, fitted, basis) * multiplier
        if prediction.factor is not None:
            residuals *= prediction.factor
        if self._partial:
            residuals = np.where(multiplier > 0, residuals, 0)
        if process or problem.estimates_power:
            residuals = problem.as_likelihood(residuals, values, fitted / basis, multiplier > 0, process)
        if extra := [penalty / np.sqrt(problem.unit) for penalty in prediction.penalties.values()]:
            residuals = np.hstack([residuals, *extra])
            residuals[:, len(problem.target) : self.absolute] /= np.sqrt(problem.unit)
        if problem.priors:
            scores = problem.priors.scores(values, drivers)
            if self.every:
                residuals = np.hstack([residuals, scores])
            else:
                residuals = penalised(residuals, self.absolute, scores, rows(self._counts, members))
        if self.stiffness and prediction.constraints is not None:
            residuals = np.hstack([residuals, self.stiffness * (prediction.constraints + rows(self.shift, members))])
        loss = norm(residuals, self.absolute)
        loss[~(loss < WALL)] = 1e6 * WALL
        if prediction.shortfall is not None:
            loss = np.where(prediction.shortfall > 0, WALL * (1 + prediction.shortfall), loss)
        return loss, residuals


def _distinct_rows(matrix: Array) -> tuple[IntArray, IntArray]:
    """One of each row, and every row's place among those."""
    order = np.lexsort(matrix.T)
    ranked = matrix[order]
    new = np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
    places = np.empty_like(order)
    places[order] = np.cumsum(new) - 1
    return order[new], places
