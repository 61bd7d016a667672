"""The data of a bootstrap's trials."""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.estimators.least_squares.autoregression import Links, restricted_likelihood
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.priors import MOVED
from aspyc.estimators.least_squares.problem import RHO_MOVED, Batch
from aspyc.estimators.least_squares.solution import Solution
from aspyc.losses import POWER, RHO
from aspyc.optimizers.marquardt import linearised

RHOS = np.linspace(-0.98, 0.98, 99)


def inflation(solution: Solution) -> float:
    """Residuals are smaller than the errors behind them, by the share of freedom that the fit used."""
    used = solution.unknowns - solution.precision.leverages.sum()  # what a prior decides costs the data nothing
    return float(np.sqrt(solution.effective_observations / max(solution.effective_observations - used, 1)))


def resampled(solution: Solution, count: int, generator: "np.random.Generator") -> Batch:
    """Trials made from the fitted values and residuals drawn from all the series."""
    problem, batch = solution.problem, solution.batch
    prediction, used = problem.predict(solution.values, batch), batch.weights[0] > 0
    drawn = np.zeros((count, len(used)))
    if prediction.factor is not None:
        # Residuals about a geometric-mean line are not its errors, and would steepen it. So years are drawn instead.
        drawn[:, used] = generator.multinomial(solution.observations, np.full(used.sum(), 1 / used.sum()), size=count)
        return replace(batch, size=count, weights=batch.weights * drawn)
    root_weights = problem.loss.root_weights(batch.weights[0, used])
    standardised = problem.residuals(solution.values, prediction, batch)[0, used] * root_weights
    moved: dict[str, Array] = {}
    if problem.autocorrelated:
        errors, moved[RHO_MOVED] = _autocorrelated(solution, standardised, count, generator)
    else:
        pool = standardised * inflation(solution)
        # Unequal weights or a fixed q leave the residuals off centre, which would shift every trial one way.
        pool -= np.median(pool) if problem.loss.absolute else pool.mean()
        errors = generator.choice(pool, size=(count, len(pool)))
    drawn[:, used] = errors / (root_weights * np.where(problem.factor[used] != 0, problem.factor[used], np.inf))
    with np.errstate(all="ignore"):
        observed = problem.loss_at(solution.values).observed(drawn, problem.gather(prediction.fitted), batch.basis)
    drivers = solution.model.trial_drivers(solution.values, count, generator)
    if priors := problem.priors:
        # A prior counts as one more observation, so it too is drawn again about its fitted value. Left in place,
        # it would hold every trial alike, and pull each a second time.
        moved[MOVED] = priors.scores(solution.values, batch.drivers) + generator.standard_normal((count, len(priors)))
    return replace(batch, size=count, observed=observed, drivers={**drivers, **moved})


def _autocorrelated(
    solution: Solution, standardised: Array, count: int, generator: "np.random.Generator"
) -> tuple[Array, Array]:
    """Errors built from drawn innovations, and the driver RHO_MOVED.

    The fitted path takes up much of the slow part of the errors, so the estimate of rho is too low, and is unsure
    besides. Each trial therefore has its own, drawn from a likelihood that allows for what the path took.
    """
    problem, used = solution.problem, solution.batch.weights[0] > 0
    links = Links.of(problem.target, problem.place, used[None]).among(used)
    rho = solution.values[RHO]
    pool = links.at(rho).innovations(standardised[None])[0]
    pool -= pool.mean()
    grid = rho
    if RHO in problem.estimated:
        low, high = problem.parameters[problem.columns[RHO]].bounds
        grid = np.append(RHOS[(low < RHOS) & (high > RHOS)], [] if high - low > 0.1 else rho)
    shares, sds = restricted_likelihood(links, standardised, _slopes(solution)[:, used], grid)
    chosen = generator.choice(len(grid), size=count, p=shares)
    innovations = generator.choice(pool / (pool.std() or 1), size=(count, len(pool))) * sds[chosen, None]
    return links.at(grid[chosen]).errors(innovations), (np.arctanh(grid[chosen]) - np.arctanh(rho))[:, None]


def _slopes(solution: Solution) -> Array:
    """Of the weighted residuals, in each estimated parameter that moves the fitted values."""
    problem, values = solution.problem, solution.values
    held = {name: values[name] for name in (*problem.idle_scales(solution.batch), POWER) if name in problem.columns}
    objective = Objective(problem, replace(solution.batch, fixed={**held, RHO: np.zeros(1)}), every=True)
    if not objective.searched:
        return np.empty((0, len(problem.target)))
    with np.errstate(all="ignore"):
        slopes = linearised(objective, objective.points(values), np.zeros(1, dtype=np.int64))[2]
    return np.nan_to_num(slopes[0, :, : len(problem.target)], posinf=0, neginf=0)
