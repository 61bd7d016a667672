"""Members of a batch of refits, each judged as a fit by itself would be."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.parameters import Values
from aspyc.core.refits import Variant
from aspyc.core.state import State
from aspyc.estimators.least_squares.edges import with_catch_limits
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import precision, run_to_bound
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import Refits, gridded, refit


def variant(problem: Problem, optimum: Optima, state: State) -> Variant:
    """From an optimum and its state, each of one."""
    if not optimum.converged[0]:
        return Variant("the search did not converge")
    if bounds := bounds_reached(problem, optimum):
        return Variant(f"{' and '.join(bounds[:3])} ended at a bound")
    if not problem.model.meaningful(optimum.values, state)[0]:
        return Variant("the estimates describe no possible stock")
    return Variant.of(state, float(optimum.loss[0]))


def bounds_reached(problem: Problem, optimum: Optima) -> list[str]:
    parameters = (*problem.parameters, *problem.model.relaxed)
    return [entry.name for entry, side in zip(parameters, optimum.at_bound[0], strict=False) if side]


def settled(problem: Problem, refits: Refits) -> Iterator[tuple[Batch, Optima]]:
    """Each member alone, judged as a fit of its own would be: a parameter that runs off is put at its bound."""
    for member in np.arange(refits.batch.size)[:, None]:
        batch, optimum = refits.batch.take(member), replace(refits.optima.take(member), members=0 * member)
        grid = gridded(problem, batch)
        batch, optimum = _holding(
            problem, batch, optimum, problem.idle_scales(batch) | ({grid.name} if grid else set())
        )
        optimum = run_to_bound(problem, batch, optimum, precision(problem, batch, optimum))
        yield batch, with_catch_limits(problem, batch, optimum)


def _holding(problem: Problem, batch: Batch, optimum: Optima, names: Collection[str]) -> tuple[Batch, Optima]:
    at_bound = optimum.at_bound.copy()
    at_bound[:, [problem.columns[name] for name in names]] = 0
    fixed = {**batch.fixed, **{name: optimum.values[name] for name in names}}
    return replace(batch, fixed=fixed), replace(optimum, at_bound=at_bound)


def reweighted(problem: Problem, seeds: Values, changes: Sequence[tuple[Sequence[int], float]]) -> Iterator[Variant]:
    factors = np.array([np.where(np.isin(problem.target, group), factor, 1) for group, factor in changes])
    weights = problem.scaled(problem.batch.weights * factors, np.count_nonzero(factors, axis=1))
    refits = refit(problem, replace(problem.batch, size=len(changes), weights=weights), seeds, thorough=True)
    for batch, optimum in settled(problem, refits):
        unknowns = len(set(problem.estimated) - problem.idle_scales(batch))
        if problem.effective_observations(batch, optimum.values) <= unknowns:
            yield Variant(f"too few observations are left for {unknowns} parameters")
        else:
            yield variant(problem, optimum, problem.describe(optimum.values, batch))
