"""Refits without the last years."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.errors import InputError, refuse
from aspyc.core.parameters import Values
from aspyc.core.refits import Variant, refusal
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.estimators.least_squares.solution import Solution, checked_problem, fit_problem
from aspyc.estimators.least_squares.variants import settled, variant


def shortened(solution: Solution, removed: int) -> Problem:
    """The problem as it stood some years ago. Raises InputError if it could not have been fitted."""
    data = solution.problem.assessment.data
    if removed >= len(data.years):
        raise refuse("no years are left")
    return checked_problem(replace(solution.problem.assessment, data=data.until(int(data.years[-1]) - removed)))


def as_member(solution: Solution, short: Problem) -> Batch | None:
    """A shortened problem as a member of the full one's batch, if the two would have the same optimum."""
    problem, last = solution.problem, short.model.years[-1]
    drivers, kept = problem.model.peeled(int(problem.model.years[-1] - last)), problem.year <= last
    if drivers is None or short.columns != problem.columns or any(entry.within for entry in short.parameters):
        return None
    if short.priors.terms != problem.priors.terms:
        return None
    # A parameter may be measured from something in the data, such as their mean, and so change its meaning.
    alone = short.gather(short.predict(_cut(solution.values, short), short.batch).fitted)[0]
    whole = problem.gather([series.fitted for series in solution.series])[kept]
    if alone.shape != whole.shape or not np.allclose(alone, whole, rtol=1e-9, atol=0):
        return None
    weights, basis = np.zeros(problem.batch.weights.shape), problem.batch.basis.copy()
    weights[:, kept], basis[:, kept] = short.batch.weights, short.batch.basis
    return replace(problem.batch, weights=weights, basis=basis, drivers=drivers)


def _cut(values: Values, short: Problem) -> Values:
    return values if values.relaxed is None else replace(values, relaxed=values.relaxed[:, : len(short.model.relaxed)])


def peels(solution: Solution, counts: Sequence[int]) -> Iterator[tuple[int, Variant]]:
    members: dict[int, tuple[Problem, Batch]] = {}
    for removed in counts:
        try:
            short = shortened(solution, removed)
            if member := as_member(solution, short):
                members[removed] = short, member
            else:
                alone = fit_problem(short)
                yield removed, variant(alone.problem, alone.optimum, alone.state)
        except InputError as error:
            yield removed, Variant(refusal(error))
    if members:
        refits = refit(
            solution.problem, Batch.stack([member for _, member in members.values()]), solution.seeds, thorough=True
        )
        for (removed, (short, _)), (_, optimum) in zip(members.items(), settled(solution.problem, refits), strict=True):
            values = _cut(optimum.values, short)
            yield removed, variant(short, replace(optimum, values=values), short.describe(values, short.batch))
