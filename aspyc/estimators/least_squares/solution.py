"""From a Problem to its optimum, with all that refits start from."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Fault, refuse, refuse_any
from aspyc.core.fit import Alternative, Round, Search, SeriesFit
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State, first_paths, first_values
from aspyc.estimators.least_squares.edges import with_catch_limits
from aspyc.estimators.least_squares.in_step import search_in_step
from aspyc.estimators.least_squares.nuisance import nuisance_parameters
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import Precision, precision, run_to_bound
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import gridded, reweight, solve
from aspyc.estimators.least_squares.rivals import agreeing, consequential, distinct_optima, similar_loss
from aspyc.models.residual import Prediction, ResidualModel


@frozen
class Solution:
    problem: Problem
    batch: Batch  # of one, with the final weights
    optimum: Optima  # of one
    state: State  # of one
    seeds: Values  # the optimum, then other optima: the starts for refits
    series: tuple[SeriesFit, ...]
    effective_observations: int
    precision: Precision
    search: Search
    baseline: "Solution | None"  # of the simpler model nested in this one

    @property
    def model(self) -> ResidualModel:
        return self.problem.model

    @property
    def values(self) -> Values:
        return self.optimum.values

    @property
    def loss(self) -> float:
        return float(self.optimum.loss[0])

    @property
    def observations(self) -> int:
        return int(np.count_nonzero(self.batch.weights))

    @property
    def unknowns(self) -> int:
        return len(self.problem.estimated)

    @cached_property
    def nuisance(self) -> dict[str, set[int]]:
        """See `nuisance_parameters`."""
        return nuisance_parameters(self.problem, self.batch, self.values)

    @property
    def stock_is_given(self) -> bool:
        """Whether fixed values decide it, whatever the observations."""
        return len(self.nuisance) == self.unknowns


def checked_problem(assessment: Assessment) -> Problem:
    """The problem, refused if it cannot be fitted at all."""
    problem = Problem(assessment)
    refuse_any(_faults(problem))
    return problem


def fit_problem(problem: Problem, found: Optima | None = None) -> Solution:
    """`found` is what `search_in_step` gave, if it has been asked already."""
    simpler = problem.model.baseline()
    baseline = None if simpler is None else fit_problem(checked_problem(simpler))
    if any(parameter.within for parameter in problem.parameters):
        problem = _tied(problem, baseline)
    batch, rounds = problem.batch, []
    if found is None:
        found = dict(search_in_step([problem])).get(0) or solve(problem, batch, None, thorough=True)
    best = found.best()
    if not np.isfinite(best.loss[0]):
        raise refuse(
            "no values within the bounds let the model reproduce these data (for instance, the stock is too small "
            "to give the catches): free a fixed parameter or widen its bounds",
            "parameters",
        )
    if problem.assessment.control.loss.reweight:
        batch, best, history = reweight(problem, batch, best)
        rounds = [Round(_target_weights(problem, weights[0]), float(loss[0])) for loss, weights in history]
        found = solve(problem, batch, best.values, thorough=True)
        best = Optima.join([best, found]).best() if best.converged[0] else best
    grid, held = _grid(problem, batch, found), batch
    if parameter := gridded(problem, batch):
        found = found.take(found.values[parameter.name] == best.values[parameter.name][0])
        held = replace(batch, fixed={parameter.name: best.values[parameter.name]})
    best = run_to_bound(problem, held, best, curvature := precision(problem, held, best))
    best = with_catch_limits(problem, batch, best)
    state, prediction = problem.describe(best.values, batch), problem.predict(best.values, batch)
    effective = problem.effective_observations(batch, best.values)
    optima = distinct_optima(problem, best, found)
    similar = optima.take(similar_loss(problem, optima, max(effective, 1)))
    rivals = consequential(_alternatives(problem, batch, similar)) if len(similar) > 1 else ()
    starts = max(1, int(found.converged.sum()))
    return Solution(
        problem=problem,
        batch=batch,
        optimum=best,
        state=state,
        seeds=optima.values.take(similar_loss(problem, optima, max(effective, 1), ratio=30)),
        series=tuple(_series(problem, batch, best.values, prediction, state)),
        effective_observations=effective,
        precision=curvature,
        search=Search(starts, agreeing(problem, best, found), int(best.restarts[0]), rivals, grid, tuple(rounds)),
        baseline=baseline,
    )


def _faults(problem: Problem) -> Iterator[Fault]:
    observations, unknowns = int(np.count_nonzero(problem.batch.weights)), len(problem.estimated)
    if problem.model.needs_spare_observations and observations <= unknowns:
        yield Fault(
            f"{observations} observations with weight cannot determine {unknowns} parameters "
            f"({', '.join(problem.estimated[:8])}{', ...' if unknowns > 8 else ''}): add data, or fix parameters",
            "data",
        )
    elif problem.model.ages is None:
        # However many series there are, each year shows the stock's path only once.
        years = len(set(problem.place[problem.batch.weights[0] > 0].tolist()))
        dynamic = [name for name in problem.estimated if name not in {target.scale for target in problem.model.targets}]
        if 0 < years <= len(dynamic):
            rows = "years" if problem.model.steps.is_yearly else "steps"
            yield Fault(
                f"{years} {rows} with data cannot determine {', '.join(dynamic)}: add years, or fix some", "data"
            )
    if problem.assessment.control.bootstrap and not (observations and unknowns):
        yield Fault("nothing is estimated from observations in this run, so there is nothing to resample", "bootstrap")
    if (links := problem.links(problem.batch)) and not links.gap.any():
        yield Fault("needs a series with two or more observations", "loss.autocorrelation")
    if problem.loss.name == "effort":
        yield from _effort_faults(problem)
    grids = [parameter for parameter in problem.parameters if parameter.grid]
    if len(grids) > 1:
        yield Fault(f"only one parameter can have a grid, and {grids[0].key} has one", f"{grids[1].key}.grid")
    if problem.assessment.control.loss.reweight:
        if grids:
            yield Fault("does not go with a grid: losses under different weights cannot be compared", "loss.reweight")
        for target, kept in zip(problem.model.targets, problem.present, strict=True):
            if target.weight and 0 < len(kept) < 3:
                yield Fault(f"needs 3 or more values in each series; '{target.name}' has {len(kept)}", "loss.reweight")


def _effort_faults(problem: Problem) -> Iterator[Fault]:
    if problem.model.conditioned_on != "catch":
        yield Fault('"effort" takes the catch as given, so it needs model.condition = "catch"', "loss.name")
        return
    for target, kept in zip(problem.model.targets, problem.present, strict=True):
        if len(kept) and target.catch is None:
            yield Fault(
                f"\"effort\" needs each index to be a fishery's CPUE, and '{target.name}' has no catch", "loss.name"
            )
        elif target.catch is not None and len(idle := kept[~(target.catch[kept] > 0)]):
            cause = f"\"effort\" cannot use the CPUE of '{target.name}' in {target.dates[idle[0]]}, which has no catch"
            yield Fault(f"{cause}: mark it as missing", "loss.name")


def _tied(problem: Problem, baseline: Solution | None) -> Problem:
    """With each `within` turned into bounds about the baseline's value."""
    control = problem.assessment.control
    narrowed = dict(control.parameters)
    for parameter in problem.parameters:
        if parameter.within:
            if baseline is None or parameter.name not in baseline.state.estimates or not parameter.log:
                raise refuse("applies only where a simpler model is fitted first", f"{parameter.key}.within")
            centre, (low, high) = float(baseline.state.estimates[parameter.name][0]), parameter.bounds
            low, high = max(low, centre / parameter.within), min(high, centre * parameter.within)
            start = None if parameter.start is None else min(max(parameter.start, low), high)
            narrowed[parameter.name] = ParameterSettings(start=start, min=low, max=high)
    tied = Problem(replace(problem.assessment, control=replace(control, parameters=narrowed)))
    tied.assessment = problem.assessment  # results record what was asked for
    return tied


def _grid(problem: Problem, batch: Batch, found: Optima) -> tuple[Alternative, ...]:
    parameter = gridded(problem, batch)
    if parameter is None:
        return ()
    points = np.abs(found.values[parameter.name][:, None] - parameter.grid).argmin(axis=1)
    return _alternatives(problem, batch, replace(found, members=points).best())


def _alternatives(problem: Problem, batch: Batch, optima: Optima) -> tuple[Alternative, ...]:
    quantities = problem.describe(optima.values, batch).quantities()
    usable = with_catch_limits(problem, batch, optima).sound
    return tuple(
        Alternative(float(loss), {name: float(value[row]) for name, value in quantities.items()}, bool(sound))
        for row, (loss, sound) in enumerate(zip(optima.loss, usable, strict=True))
    )


def _target_weights(problem: Problem, weights: Array) -> tuple[float, ...]:
    annual = [problem.annual_weights[part].sum() for part in problem.slices]
    return tuple(
        float(weights[part].sum() / total) if total else 0.0 for part, total in zip(problem.slices, annual, strict=True)
    )


def _series(
    problem: Problem, batch: Batch, values: Values, prediction: Prediction, state: State
) -> Iterator[SeriesFit]:
    found = np.vstack([problem.residuals(values, prediction, batch), problem.innovations(values, prediction, batch)])
    for position, weight in enumerate(_target_weights(problem, batch.weights[0])):
        target, kept, part = problem.model.targets[position], problem.present[position], problem.slices[position]
        yearly, weights = np.full((2, len(target.years)), np.nan), np.zeros(len(target.years))
        yearly[:, kept], weights[kept] = found[:, part], batch.weights[0, part]
        residuals, innovations = yearly
        paths = state.series_paths[position] if state.series_paths else {}
        yield SeriesFit(
            target=target,
            fitted=prediction.fitted[position][0],
            residuals=residuals,
            weight=weight,
            weights=weights,
            loss=float((weights * problem.loss.terms(innovations))[weights > 0].sum()),
            estimates=first_values(state.series[position]),
            paths=first_paths(paths),
            innovations=innovations if problem.model.error_parameters() else None,
        )
