"""Refit many futures of one stock as a batch, each from its own earlier estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.parameters import Values
from aspyc.core.refits import NUDGE, DoesNotApply, Reassessed
from aspyc.core.state import State
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import gridded, over_grid, reweight, solve
from aspyc.estimators.least_squares.search import search_onward
from aspyc.optimizers.marquardt import linearised

LEAST_SD = 1e-9


def reassess(
    problem: Problem, catch: Array, observed: Sequence[Array], starts: Values | None, nudged: bool
) -> Reassessed:
    if set(problem.model.drivers) != {"catch"} or problem.model.self_predicting:
        raise DoesNotApply("the model is not driven by its catch alone")
    batch = replace(problem.batch, size=len(catch), observed=problem.gather(observed), drivers={"catch": catch})
    best = solve(problem, batch, None, thorough=True).best() if starts is None else _onward(problem, batch, starts)
    if problem.assessment.control.loss.reweight:
        batch, best, _ = reweight(problem, batch, best)
    state = problem.describe(best.values, batch)
    nearby = tuple(_nearby(problem, batch, best)) if nudged else ()
    return Reassessed(best.values, state, tuple(_failures(problem, best, state)), nearby)


def _onward(problem: Problem, batch: Batch, starts: Values) -> Optima:
    if (parameter := gridded(problem, batch)) is None:
        return search_onward(problem, batch, starts)
    spread, owners = over_grid(batch, parameter)
    return replace(search_onward(problem, spread, starts.take(owners)), members=owners).best()


def _failures(problem: Problem, best: Optima, state: State) -> Iterator[str]:
    names = [entry.key for entry in (*problem.parameters, *problem.model.relaxed)]
    meaningful = problem.model.meaningful(best.values, state)
    for converged, sides, possible in zip(best.converged, np.abs(best.at_bound), meaningful, strict=True):
        if not converged:
            yield "no convergence"
        else:
            yield f"{names[sides.argmax()]} at a bound" if sides.any() else "" if possible else "an impossible stock"


def _nearby(problem: Problem, batch: Batch, best: Optima) -> Iterator[tuple[Values, State]]:
    """See Reassessed. The covariance is the linear approximation's."""
    held = [*problem.idle_scales(batch), *([parameter.name] if (parameter := gridded(problem, batch)) else [])]
    objective = Objective(problem, replace(batch, fixed={name: best.values[name] for name in held}), every=True)
    points, everyone = objective.points(best.values), np.arange(batch.size)
    steps = np.zeros((batch.size, points.shape[1], 0))
    if points.size:
        _, residuals, slopes = linearised(objective, points, everyone)
        freedom = max(1, int(np.count_nonzero(batch.weights[0])) - points.shape[1])
        sd = np.sqrt((residuals[:, : len(problem.target)] ** 2).sum(axis=1) / freedom)
        # The priors' scores come last, and have a variance of 1.
        slopes[:, :, : slopes.shape[2] - len(problem.priors)] /= np.maximum(sd, LEAST_SD)[:, None, None]
        directions, sizes, _ = np.linalg.svd(np.nan_to_num(slopes, posinf=0, neginf=0), full_matrices=False)
        steps = NUDGE * directions / sizes[:, None]
    for step in (np.zeros_like(points), *steps.transpose(2, 0, 1)):
        values = objective.values(points + step, everyone)
        yield values, problem.describe(values, batch)
