"""Whether two runs' losses measure the same thing, and whether one model is a special case of the other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.fit import Fit
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import Target
from aspyc.estimators.least_squares.problem import Problem


def difference(one: Problem, other: Problem) -> str:
    """Why the two are not fits to the same data under the same weights, or "" if they are."""
    if one.loss.norm != other.loss.norm:
        return "the losses differ in their norm"
    if {target.quantity for target in _fitted(one)} != {target.quantity for target in _fitted(other)}:
        return "they are fitted to different quantities, such as catch and an index"
    if one.model.conditioned_on != other.model.conditioned_on:
        return "one is conditioned on the catch and the other on the effort"
    if np.count_nonzero(one.batch.weights) != np.count_nonzero(other.batch.weights):
        return "they are fitted to different numbers of observations"
    if not _same(_data(one), _data(other)):
        return "the data differ"
    if not _same(_weights(one), _weights(other)):
        return "the weights differ"
    if set(one.priors.terms) != set(other.priors.terms):
        return "the priors differ"
    return ""


def _fitted(problem: Problem) -> list[Target]:
    return [problem.model.targets[position] for position in np.unique(problem.target[problem.batch.weights[0] > 0])]


def _order(problem: Problem) -> IntArray:
    """The observations with weight, in an order that does not depend on how the series were listed."""
    order = np.lexsort((problem.batch.observed[0], problem.year))
    return order[problem.batch.weights[0, order] > 0]


def _data(problem: Problem) -> list[Array]:
    """The observations, and the catches that went with them."""
    order, batch = _order(problem), problem.batch
    catches = {target.series: target.catch for target in problem.model.targets if target.catch is not None}
    total = np.nansum(list(catches.values()), axis=0) if catches else np.zeros(0)
    tables = problem.assessment.data.at_age
    at_age = [tables["catch_at_age"].values] if "catch_at_age" in tables else []
    return [problem.year[order].astype(float), batch.observed[0, order], problem.effort[order], total, *at_age]


def _weights(problem: Problem) -> list[Array]:
    order = _order(problem)
    return [problem.batch.weights[0, order], problem.factor[order]]


def _same(first: Sequence[Array], second: Sequence[Array]) -> bool:
    return len(first) == len(second) and all(
        one.shape == other.shape and np.allclose(one, other, rtol=1e-7, atol=0, equal_nan=True)
        for one, other in zip(first, second, strict=True)
    )


def nested(simple: Problem, fit: Fit, full: Problem) -> bool:
    """Whether the full model, within its bounds and with what it fixes, can give just the simple one's `fit`.

    It is tried, so no list of which settings nest is needed. A parameter that the simple model lacks is put where
    it should have no effect: at 0, or at 1 if it multiplies.
    """
    if type(simple.model) is not type(full.model) or len(simple.model.relaxed) != len(full.model.relaxed):
        return False
    known = {**fit.quantities, **{name: fit.values[name][0] for name in fit.values.columns}}
    free = [entry for entry in full.parameters if entry.fixed is None and entry.name in known]
    if not all(_allows(entry, known[entry.name]) for entry in free):
        return False
    # With the same relaxed values given to both, rounding errors cannot grow along the path.
    relaxed = simple.model.guess_relaxed(fit.values, simple.model.drivers) if simple.model.relaxed else None
    wanted = _prediction(simple, replace(fit.values, relaxed=relaxed))
    for multiplier in (1.0, 0.0):
        row = [
            known.get(entry.name, multiplier * entry.log) if entry.fixed is None else entry.fixed
            for entry in full.parameters
        ]
        found = _prediction(full, Values(np.array([row]), full.columns, relaxed))
        if np.isfinite(found).all() and _same([found], [wanted]):
            return True
    return False


def _allows(parameter: Parameter, value: float) -> bool:
    low, high = (min(parameter.grid), max(parameter.grid)) if parameter.grid else parameter.bounds
    return low - 1e-9 * abs(low) <= value <= high + 1e-9 * abs(high)


def _prediction(problem: Problem, values: Values) -> Array:
    return problem.gather(problem.predict(values, problem.batch).fitted)[0, _order(problem)]
