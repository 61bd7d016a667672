"""Fit every replicate as `aspyc fit` would, but many at once."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import InputError
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress
from aspyc.estimators.least_squares.bootstrap import bootstrap
from aspyc.estimators.least_squares.fit import checked_problem, fit_problem
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import precision, run_to_bound
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import Refits, refit
from aspyc.inputs.settings import assemble
from aspyc.models.base import Model, State
from aspyc.simulation.controls import Estimator, placed
from aspyc.simulation.generate import Simulated, with_first_biomass

# Replicates times years times parameters in one batch, which bounds its memory.
CELLS_AT_ONCE = 40_000


@dataclass(frozen=True)
class Outcome:
    """One replicate's fit."""

    failure: str = ""
    loss: float = np.nan
    quantities: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, Mapping[float, Sequence[float]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimates:
    """Arrays have a row for each replicate, NaN where there is no value."""

    description: str
    series: tuple[str, ...]  # what q_1, q_2 and so on belong to
    failures: tuple[str, ...]  # why each replicate's fit should not be used, or ""
    loss: Array
    quantities: Mapping[str, Array]
    intervals: Mapping[str, Mapping[float, Array]]  # (replicates, 2), by quantity and level

    def failed_for(self) -> dict[str, int]:
        return dict(Counter(failure for failure in self.failures if failure).most_common())


def fit_replicates(estimator: Estimator, simulated: Simulated, progress: Progress) -> Estimates:
    outcomes: dict[int, Outcome] = {}
    refusals: list[InputError] = []
    model = simulated.model
    for group in _groups(estimator, simulated, refusals):
        progress(estimator.name, len(outcomes), simulated.replicates)
        problems = list(group.values())
        model = problems[0].model
        for replicate, outcome in zip(group, _fit_together(problems) or map(_fit_alone, problems), strict=True):
            outcomes[replicate] = outcome
            if estimator.control.bootstrap and not outcome.failure:
                progress(estimator.name, len(outcomes), simulated.replicates)
                outcomes[replicate] = _with_intervals(outcome, group[replicate], replicate)
    progress(estimator.name, simulated.replicates, simulated.replicates)
    if not outcomes:
        with placed(estimator.place):
            raise refusals[0]
    refused = Outcome("data that the model refuses")
    return _gathered(model, [outcomes.get(replicate, refused) for replicate in range(simulated.replicates)])


def _groups(estimator: Estimator, simulated: Simulated, refusals: list[InputError]) -> Iterator[dict[int, Problem]]:
    """Problems that have the same observations and parameters, by replicate."""
    waiting: dict[object, dict[int, Problem]] = defaultdict(dict)
    for replicate in range(simulated.replicates):
        try:
            data = simulated.dataset(replicate)
            problem = checked_problem(assemble(simulated.model.assessment.name, estimator.control, data))
        except InputError as error:
            refusals[:] = refusals or [error]
            continue
        layout = (problem.target.tobytes(), problem.year.tobytes(), tuple(problem.columns))
        waiting[layout][replicate] = problem
        if len(waiting[layout]) * len(data.years) * len(problem.columns) >= CELLS_AT_ONCE:
            yield waiting.pop(layout)
    yield from waiting.values()


def _fit_together(problems: Sequence[Problem]) -> list[Outcome] | None:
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
    own, borrowed = (problem.residuals(problem.predict(values, other.batch), other.batch) for problem in (other, first))
    known = np.isfinite(own)
    return bool(known.any() and np.allclose(own[known], borrowed[known], rtol=1e-9, atol=0))


def _judged(problem: Problem, found: Refits, member: int) -> Outcome:
    """Bounds come from each replicate's own data, so a fit that the batch left in doubt is made again alone."""
    row = np.array([member])
    best, batch = replace(found.optima.take(row), members=np.zeros(1, dtype=np.int64)), found.batch.take(row)
    inside = all(
        entry.fixed is not None or entry.bounds[0] < best.values[entry.name][0] < entry.bounds[1]
        for entry in problem.parameters
    )
    if not (inside and best.sound[0]):
        return _fit_alone(problem)
    best = run_to_bound(problem, batch, best, precision(problem, batch, best))
    return _outcome(problem, best, problem.describe(best.values, batch))


def _fit_alone(problem: Problem) -> Outcome:
    try:
        fit = fit_problem(problem)
    except InputError:
        return Outcome("no possible stock")
    return _outcome(fit.problem, fit.optimum, fit.state)


def _outcome(problem: Problem, best: Optima, state: State) -> Outcome:
    model, failure = problem.model, ""
    if best.at_bound.any():
        failure = f"{(*model.parameters, *model.latent)[int(np.abs(best.at_bound[0]).argmax())].key} at a bound"
    elif not best.converged[0]:
        failure = "no convergence"
    elif not model.meaningful(best.values, state)[0]:
        failure = "an impossible stock"
    elif fatal := [notice.code for notice in model.notices(best.values, state) if notice.fatal]:
        failure = f"the warning {fatal[0]}"
    quantities = with_first_biomass(state.quantities(), state.trajectory)
    return Outcome(failure, float(best.loss[0]), {name: float(value[0]) for name, value in quantities.items()})


def _with_intervals(outcome: Outcome, problem: Problem, replicate: int) -> Outcome:
    """The bootstrap that `aspyc fit` would run, with the seed moved on for each replicate."""
    settings = problem.assessment.control.bootstrap
    assert settings is not None
    trials = bootstrap(fit_problem(problem), replace(settings, seed=settings.seed + replicate))
    if any(notice.fatal for notice in trials.notices):
        return replace(outcome, failure="an incomplete bootstrap")
    summaries = {**trials.quantities, **({"b1": trials.trajectory["biomass"]} if "b1" in outcome.quantities else {})}
    intervals = {
        name: {level: [float(np.ravel(end)[0]) for end in own.intervals[level]] for level in settings.levels}
        for name, own in summaries.items()
    }
    return replace(outcome, intervals=intervals)


def _gathered(model: Model, outcomes: Sequence[Outcome]) -> Estimates:
    names = dict.fromkeys(name for outcome in outcomes for name in outcome.quantities)
    levels = next((outcome.intervals for outcome in outcomes if outcome.intervals), {})
    return Estimates(
        model.description,
        tuple(target.name for target in model.targets),
        tuple(outcome.failure for outcome in outcomes),
        np.array([outcome.loss for outcome in outcomes]),
        {name: np.array([outcome.quantities.get(name, np.nan) for outcome in outcomes]) for name in names},
        {
            name: {
                level: np.array([outcome.intervals.get(name, {}).get(level, (np.nan, np.nan)) for outcome in outcomes])
                for level in own
            }
            for name, own in levels.items()
        },
    )
