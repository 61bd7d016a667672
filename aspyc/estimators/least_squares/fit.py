"""From an Assessment to its Fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Fault, refuse, refuse_any
from aspyc.core.fit import Alternative, Fit, ParameterFit, Round, SeriesFit
from aspyc.estimators.least_squares.notices import search_notices
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import precision, run_to_bound
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import gridded, reweight, solve
from aspyc.estimators.least_squares.rivals import agreeing, consequential, distinct_optima, similar_loss
from aspyc.models.base import Prediction, State
from aspyc.optimizers.base import norm


def checked_problem(assessment: Assessment) -> Problem:
    """The problem, refused if it cannot be fitted at all."""
    problem = Problem(assessment)
    refuse_any(_faults(problem))
    return problem


def fit_assessment(assessment: Assessment) -> Fit:
    return fit_problem(checked_problem(assessment))


def fit_problem(problem: Problem) -> Fit:
    simpler = problem.model.baseline()
    baseline = None if simpler is None else fit_assessment(simpler)
    if any(parameter.within for parameter in problem.parameters):
        problem = _tied(problem, baseline)
    batch, rounds = problem.batch, []
    found = solve(problem, batch, None, thorough=True)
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
    best = run_to_bound(problem, held, best, sharpness := precision(problem, held, best))
    observations = int(np.count_nonzero(batch.weights))
    state, prediction = problem.describe(best.values, batch), problem.predict(best.values, batch)
    evidence = problem.evidence(batch, prediction)
    optima = distinct_optima(problem, best, found)
    rivals = consequential(_alternatives(problem, batch, optima.take(similar_loss(problem, optima, max(evidence, 1)))))
    with np.errstate(all="ignore"):
        notices = (*search_notices(problem, best, sharpness, rivals), *problem.model.notices(best.values, state))
    estimated = set(problem.estimated)
    return Fit(
        problem=problem,
        batch=batch,
        optimum=best,
        state=state,
        seeds=optima.values.take(similar_loss(problem, optima, max(evidence, 1), ratio=30)),
        loss=float(best.loss[0]),
        converged=bool(best.converged[0]),
        estimates={name: float(value[0]) for name, value in state.estimates.items()},
        trajectory={name: path[0] for name, path in state.trajectory.items()},
        parameters=tuple(
            ParameterFit(entry, float(best.values[entry.name][0]), entry.name in estimated, int(side))
            for entry, side in zip(problem.parameters, best.at_bound[0], strict=False)
        ),
        series=tuple(_series(problem, batch, prediction, state)),
        penalties=dict(_penalties(problem, prediction)),
        observations=observations,
        evidence=evidence,
        unknowns=len(estimated),
        precision=sharpness,
        starts=max(1, int(found.converged.sum())),
        starts_agreeing=agreeing(problem, best, found),
        restarts=int(best.restarts[0]),
        rivals=rivals,
        grid=grid,
        reweighting=tuple(rounds),
        baseline=baseline,
        notices=tuple(sorted(notices, key=lambda notice: not notice.fatal)),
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
        years = len(set(problem.year[problem.batch.weights[0] > 0].tolist()))
        dynamic = [name for name in problem.estimated if name not in {own.scale for own in problem.model.targets}]
        if 0 < years <= len(dynamic):
            yield Fault(
                f"{years} years with data cannot determine {', '.join(dynamic)}: add years, or fix some", "data"
            )
    if problem.assessment.control.bootstrap and not (observations and unknowns):
        yield Fault("nothing is estimated from observations in this run, so there is nothing to resample", "bootstrap")
    grids = [parameter for parameter in problem.parameters if parameter.grid]
    if len(grids) > 1:
        yield Fault(f"only one parameter can have a grid, and {grids[0].key} has one", f"{grids[1].key}.grid")
    if problem.assessment.control.loss.reweight:
        if grids:
            yield Fault("does not go with a grid: losses under different weights cannot be compared", "loss.reweight")
        for target, kept in zip(problem.model.targets, problem.present, strict=True):
            if target.weight and 0 < len(kept) < 3:
                yield Fault(f"needs 3 or more values in each series; '{target.name}' has {len(kept)}", "loss.reweight")


def _tied(problem: Problem, baseline: Fit | None) -> Problem:
    """With each `within` turned into bounds about the baseline's value."""
    control = problem.assessment.control
    narrowed = dict(control.parameters)
    for parameter in problem.parameters:
        if parameter.within:
            if baseline is None or parameter.name not in baseline.estimates or not parameter.log:
                raise refuse("applies only where a simpler model is fitted first", f"{parameter.key}.within")
            centre, (low, high) = baseline.estimates[parameter.name], parameter.bounds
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
    return tuple(
        Alternative(float(loss), {name: float(value[row]) for name, value in quantities.items()}, bool(sound))
        for row, (loss, sound) in enumerate(zip(optima.loss, optima.sound, strict=True))
    )


def _penalties(problem: Problem, prediction: Prediction) -> Iterator[tuple[str, float]]:
    kinked = problem.model.kinked_penalties
    for name, terms in prediction.penalties.items():
        yield name, float(norm(terms, kinked)[0])
        kinked = max(0, kinked - terms.shape[1])


def _target_weights(problem: Problem, weights: Array) -> tuple[float, ...]:
    annual = [problem.annual_weights[part].sum() for part in problem.slices]
    return tuple(
        float(weights[part].sum() / total) if total else 0.0 for part, total in zip(problem.slices, annual, strict=True)
    )


def _series(problem: Problem, batch: Batch, prediction: Prediction, state: State) -> Iterator[SeriesFit]:
    observed_residuals = problem.residuals(prediction, batch)[0]
    for position, weight in enumerate(_target_weights(problem, batch.weights[0])):
        target, kept, part = problem.model.targets[position], problem.present[position], problem.slices[position]
        residuals, weights = np.full(len(target.years), np.nan), np.zeros(len(target.years))
        residuals[kept], weights[kept] = observed_residuals[part], batch.weights[0, part]
        paths = state.series_paths[position] if state.series_paths else {}
        yield SeriesFit(
            target=target,
            fitted=prediction.fitted[position][0],
            residuals=residuals,
            weight=weight,
            weights=weights,
            loss=float((weights * np.abs(residuals) ** (1 if problem.absolute else 2))[weights > 0].sum()),
            estimates={name: float(value[0]) for name, value in state.series[position].items()},
            paths={name: path[0] for name, path in paths.items()},
        )
