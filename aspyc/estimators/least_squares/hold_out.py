"""Refits that are blind to a year's indices, and what they predict for it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import BoolArray
from aspyc.core.errors import InputError
from aspyc.core.refits import Predictions, refusal
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.peels import as_member, shortened
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.estimators.least_squares.solution import Solution
from aspyc.optimizers.marquardt import linearised


def _held_out(problem: Problem, batch: Batch, year: int) -> BoolArray:
    """The observations of abundance from a year on. A catch that is fitted without effort stays known."""
    indices = np.array([target.as_index(target.observed) is not None for target in problem.model.targets], bool)
    return (problem.year >= year) & indices[problem.target] & (batch.weights[0] > 0) & (problem.effort > 0)


def predictions(solution: Solution, years: Sequence[int]) -> Iterator[tuple[int, Predictions]]:
    """Each search starts from scratch, since the full fit's optimum has seen the answer."""
    members: dict[int, Batch] = {}
    # A survey may run a year past the catch, and then does so in the shortened data too.
    ahead = max(int(solution.problem.year.max() - solution.model.years[-1]), 0)
    for year in sorted(years, reverse=True):
        removed = int(solution.model.years[-1]) - year
        try:
            # The earlier years must be enough by themselves.
            earlier, short = shortened(solution, removed + 1 + ahead), shortened(solution, removed)
        except InputError as error:
            yield year, refusal(error)
            continue
        if member := as_member(solution, short):
            members[year] = member
        else:
            yield from _predict(short, {year: _weighted_as(earlier, short)})
    if members:
        yield from _predict(solution.problem, members)


def _weighted_as(earlier: Problem, problem: Problem) -> Batch:
    """A model may weight a series by its scatter, of which the year held out must be no part."""
    before = {(target.series, target.name): target.weight for target in earlier.model.targets}
    ratios = [
        before.get((target.series, target.name), target.weight) / target.weight if target.weight else 0.0
        for target in problem.model.targets
    ]
    return replace(problem.batch, weights=problem.batch.weights * np.array(ratios)[problem.target])


def _predict(problem: Problem, members: Mapping[int, Batch]) -> Iterator[tuple[int, Predictions]]:
    blind = []
    for year, batch in members.items():
        held = _held_out(problem, batch, year)
        counts = np.array([np.count_nonzero(~held & (problem.year <= year))])
        blind.append(replace(batch, weights=problem.scaled(batch.weights * ~held, counts)))
    refits = refit(problem, Batch.stack(blind), thorough=True)
    fitted = problem.gather(problem.predict(refits.optima.values, refits.batch).fitted) / problem.effort
    possible = problem.model.meaningful(refits.optima.values, refits.state)
    for row, (year, batch) in enumerate(members.items()):
        optimum, held = refits.optima.take(np.array([row])), _held_out(problem, batch, year)
        wanted = held & (problem.year == year)
        # A fit at a bound still predicts, and leaving out such years would flatter the model.
        if not optimum.converged[0]:
            yield year, "the search did not converge"
        elif not possible[row] or not (fitted[row, wanted] > 0).all():
            yield year, "the estimates describe no possible stock"
        elif not (wanted := wanted & ~_unknowable(problem, batch, optimum, held)).any():
            yield year, "it depends on a parameter that the earlier years say nothing about"
        else:
            # Of a series' observations in the year, the first is the one that is kept.
            pairs = zip(problem.target[wanted].tolist(), fitted[row, wanted].tolist(), strict=True)
            yield year, dict(reversed(list(pairs)))


def _unknowable(problem: Problem, batch: Batch, optimum: Optima, held: BoolArray) -> BoolArray:
    """Observations that depend on a parameter which touches only those held out, such as a new series' q."""
    objective = Objective(problem, batch, 1 if problem.model.relaxed else 0, every=True)
    if not objective.searched:
        return np.zeros(len(held), dtype=bool)
    slopes = linearised(objective, objective.points(optimum.values), np.zeros(1, dtype=np.int64))[2][0]
    touches = np.abs(slopes[: len(objective.searched)]) > 1e-7
    seen = np.delete(touches, np.flatnonzero(held), axis=1).any(axis=1)
    return touches[~seen, : len(held)].any(axis=0)
