"""Fit many data sets under the same settings, as one batch where they allow it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from aspyc.core.errors import InputError
from aspyc.core.parameters import Values
from aspyc.core.refits import Variant, fatal_warning
from aspyc.core.state import State
from aspyc.estimators.least_squares.edges import with_catch_limits
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import precision, run_to_bound
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import Refits, refit
from aspyc.estimators.least_squares.solution import fit_problem

# Replicates times years times parameters in one batch, which bounds its memory.
CELLS_AT_ONCE = 40_000
Key = TypeVar("Key")


def fit_replicates(problems: Iterable[tuple[Key, Problem]]) -> Iterator[tuple[Key, Variant]]:
    for group in _groups(problems):
        alike = list(group.values())
        yield from zip(group, _fit_together(alike) or map(_fit_alone, alike), strict=True)


def _groups(problems: Iterable[tuple[Key, Problem]]) -> Iterator[dict[Key, Problem]]:
    """Problems that have the same observations and parameters."""
    waiting: dict[object, dict[Key, Problem]] = defaultdict(dict)
    for key, problem in problems:
        layout = (problem.target.tobytes(), problem.year.tobytes(), tuple(problem.columns))
        waiting[layout][key] = problem
        if len(waiting[layout]) * len(problem.model.years) * len(problem.columns) >= CELLS_AT_ONCE:
            yield waiting.pop(layout)
    yield from waiting.values()


def _fit_together(problems: Sequence[Problem]) -> list[Variant] | None:
    """The first problem's model stands for all. None where it cannot, as when it keeps data outside its drivers."""
    first = problems[0]
    if len(problems) == 1 or any(entry.grid or entry.within for entry in first.parameters):
        return None
    if not _interchangeable(first, problems[-1]):
        return None
    found = refit(first, Batch.stack([problem.batch for problem in problems]))
    return [_judged(problem, found, member) for member, problem in enumerate(problems)]


def _interchangeable(first: Problem, other: Problem) -> bool:
    shares = np.linspace(0.5, 1, 5)
    values = Values.of(
        {
            entry.name: np.interp(shares, (0, 1), entry.typical) if entry.fixed is None else entry.fixed
            for entry in other.parameters
        }
    )
    wanted, borrowed = (
        problem.residuals(values, problem.predict(values, other.batch), other.batch) for problem in (other, first)
    )
    known = np.isfinite(wanted)
    return bool(known.any() and np.allclose(wanted[known], borrowed[known], rtol=1e-9, atol=0))


def _judged(problem: Problem, found: Refits, member: int) -> Variant:
    """Bounds come from each replicate's own data, so a fit that the batch left in doubt is made again alone."""
    row = np.array([member])
    best, batch = replace(found.optima.take(row), members=np.zeros(1, dtype=np.int64)), found.batch.take(row)
    inside = all(
        entry.fixed is not None or entry.bounds[0] < best.values[entry.name][0] < entry.bounds[1]
        for entry in problem.parameters
    )
    if not (inside and best.sound[0]):
        return _fit_alone(problem)
    best = with_catch_limits(problem, batch, run_to_bound(problem, batch, best, precision(problem, batch, best)))
    return _outcome(problem, best, problem.describe(best.values, batch))


def _fit_alone(problem: Problem) -> Variant:
    try:
        alone = fit_problem(problem)
    except InputError:
        return Variant("no possible stock")
    return _outcome(alone.problem, alone.optimum, alone.state)


def _outcome(problem: Problem, best: Optima, state: State) -> Variant:
    model = problem.model
    if best.at_bound.any():
        failure = f"{(*model.parameters, *model.relaxed)[int(np.abs(best.at_bound[0]).argmax())].key} at a bound"
    elif not best.converged[0]:
        failure = "no convergence"
    elif not model.meaningful(best.values, state)[0]:
        failure = "an impossible stock"
    else:
        failure = fatal_warning(model.notices(best.values, state))
    return Variant.of(state, float(best.loss[0]), failure)
