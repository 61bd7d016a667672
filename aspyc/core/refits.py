"""The same assessment fitted to altered data: what every diagnostic is made of."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import InputError, Notice
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import precision, run_to_bound
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import Refits, gridded
from aspyc.models.base import State


class DoesNotApply(Exception):
    """An analysis that this model or these data do not allow. The message says why."""


@dataclass(frozen=True)
class Variant:
    """One refit. If it failed, `failure` says why and it has no numbers."""

    failure: str = ""
    loss: float | None = None
    quantities: Mapping[str, float] = field(default_factory=dict)  # see State.quantities
    trajectory: Mapping[str, Array] = field(default_factory=dict)  # as Fit.trajectory, from the first year


def variant(problem: Problem, optimum: Optima, state: State) -> Variant:
    """From an optimum and its state, each of one."""
    if not optimum.converged[0]:
        return Variant("the search did not converge")
    if bounds := bounds_reached(problem, optimum):
        return Variant(f"{' and '.join(bounds[:3])} ended at a bound")
    if not problem.model.meaningful(optimum.values, state)[0]:
        return Variant("the estimates describe no possible stock")
    return Variant(
        loss=float(optimum.loss[0]),
        quantities={name: float(value[0]) for name, value in state.quantities().items()},
        trajectory={name: path[0] for name, path in state.trajectory.items()},
    )


def bounds_reached(problem: Problem, optimum: Optima) -> list[str]:
    parameters = (*problem.parameters, *problem.model.latent)
    return [entry.name for entry, side in zip(parameters, optimum.at_bound[0], strict=False) if side]


def settled(problem: Problem, refits: Refits) -> Iterator[tuple[Batch, Optima]]:
    """Each member alone, judged as a fit of its own would be: a parameter that runs off is put at its bound."""
    for member in np.arange(refits.batch.size)[:, None]:
        batch, optimum = refits.batch.take(member), replace(refits.optima.take(member), members=0 * member)
        grid = gridded(problem, batch)
        batch, optimum = _holding(
            problem, batch, optimum, problem.idle_scales(batch) | ({grid.name} if grid else set())
        )
        yield batch, run_to_bound(problem, batch, optimum, precision(problem, batch, optimum))


def _holding(problem: Problem, batch: Batch, optimum: Optima, names: Collection[str]) -> tuple[Batch, Optima]:
    at_bound = optimum.at_bound.copy()
    at_bound[:, [problem.columns[name] for name in names]] = 0
    fixed = {**batch.fixed, **{name: optimum.values[name] for name in names}}
    return replace(batch, fixed=fixed), replace(optimum, at_bound=at_bound)


def refusal(error: InputError) -> str:
    """Why altered data cannot be fitted, without the advice on mending an input."""
    return error.faults[0].cause.partition(": ")[0]


def failure_notices(code: str, lead: str, failures: Mapping[str, str]) -> list[Notice]:
    """One warning that names every failed refit, grouped by cause."""
    causes = dict.fromkeys(cause for cause in failures.values() if cause)
    named = [f"{', '.join(name for name, own in failures.items() if own == cause)} ({cause})" for cause in causes]
    return [Notice(code, f"{lead}: {'; '.join(named)}.")] if named else []


def skipped_notice(name: str, reason: str) -> Notice:
    return Notice("not_applicable", f"diagnostics.{name} does not apply: {reason}.")
