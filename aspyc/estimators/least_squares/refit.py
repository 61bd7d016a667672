"""Fit a batch as the control asks: over any grid, and with any reweighting."""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.search import search, search_near

MOST_REWEIGHTINGS = 100
WEIGHT_TOLERANCE = 1e-4


@frozen
class Refits:
    """A row for each member of the batch, in order."""

    batch: Batch  # with its final weights
    optima: Optima
    state: State


def refit(problem: Problem, batch: Batch, seeds: Values | None = None, *, thorough: bool = False) -> Refits:
    """Fit every member: from `seeds`, such as a Solution's, and also from scratch if `thorough` or there are none."""
    best = solve(problem, batch, seeds, thorough=thorough).best()
    if problem.assessment.control.loss.reweight:
        batch, best, _ = reweight(problem, batch, best)
    return Refits(batch, best, problem.describe(best.values, batch))


def gridded(problem: Problem, batch: Batch) -> Parameter | None:
    return next((entry for entry in problem.parameters if entry.grid and entry.name not in batch.fixed), None)


def over_grid(batch: Batch, parameter: Parameter) -> tuple[Batch, IntArray]:
    """Each member at each point of the grid, and which member each of those came from."""
    owners = np.repeat(np.arange(batch.size), len(parameter.grid))
    spread = batch.take(owners)
    return replace(spread, fixed={**spread.fixed, parameter.name: np.tile(parameter.grid, batch.size)}), owners


def solve(problem: Problem, batch: Batch, seeds: Values | None, *, thorough: bool) -> Optima:
    """Every optimum found for each member, at every point of the grid if there is one."""
    if parameter := gridded(problem, batch):
        spread, owners = over_grid(batch, parameter)
        found = solve(problem, spread, seeds, thorough=thorough)
        return replace(found, members=owners[found.members])
    return search(problem, batch, seeds) if thorough or seeds is None else search_near(problem, batch, seeds)


def reweight(problem: Problem, batch: Batch, best: Optima) -> tuple[Batch, Optima, list[tuple[Array, Array]]]:
    """ASPIC's iterative reweighting, until the weights settle. Also returns each round's losses and weights."""
    weights = np.broadcast_to(batch.weights, (batch.size, len(problem.target))).copy()
    history, active = [], np.arange(batch.size)
    for _ in range(MOST_REWEIGHTINGS):
        unsettled = replace(batch, weights=weights).take(active)
        revised = inverse_variance_weights(problem, unsettled, best.values.take(active))
        moving = (np.abs(revised - unsettled.weights) > WEIGHT_TOLERANCE * unsettled.weights).any(axis=1)
        active, revised = active[moving], revised[moving]
        if not len(active):
            break
        weights[active] = revised
        seeds = best.values.take(active[np.argsort(best.loss[active])[len(active) // 2]][None])
        found = solve(problem, replace(batch, weights=weights).take(active), seeds, thorough=False).best()
        settled = best.take(~np.isin(best.members, active))
        best = Optima.join([settled, replace(found, members=active)]).best()
        history.append((best.loss, weights.copy() if batch.size == 1 else weights[:0]))
    best = replace(best, converged=best.converged & ~np.isin(best.members, active))
    return replace(batch, weights=weights), best, history


def inverse_variance_weights(problem: Problem, batch: Batch, values: Values) -> Array:
    """Each series' weight becomes (N - 2) / SSE, or under the absolute norm the same with its sum of sizes."""
    used = np.broadcast_to(batch.weights > 0, (len(values), len(problem.target)))
    residuals = problem.innovations(values, problem.predict(values, batch), batch)
    terms = np.where(used, problem.annual_weights * problem.loss.terms(residuals), 0)
    weights = np.zeros(terms.shape)
    for part in problem.slices:
        freedom = np.maximum(used[:, part].sum(axis=1, keepdims=True) - 2, 1)
        weights[:, part] = freedom / np.maximum(terms[:, part].sum(axis=1, keepdims=True), 1e-20 * problem.unit)
    weights *= problem.annual_weights * used
    if problem.model.scales_weights:
        weights *= batch.weights.sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.where(np.isfinite(weights), weights, batch.weights)
