"""Hindcasts: predict each of the last years' indices from the years before, and compare with no change."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import InputError, Notice
from aspyc.core.fit import Fit
from aspyc.core.refits import DoesNotApply, failure_notices, refusal
from aspyc.diagnostics.abundance import as_index
from aspyc.diagnostics.retrospective import as_member, shortened
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.optimizers.marquardt import linearised

# The predictions of one year, by target, or why there are none.
Outcome = Mapping[int, float] | str


@dataclass(frozen=True)
class Forecasts:
    """One target's predictions, a year ahead. A fitted catch is shown as catch per unit of effort."""

    target: int  # its place in Fit.series
    name: str
    history: Array  # what was observed in all the target's years, in the same terms
    years: IntArray
    observed: Array
    predicted: Array
    naive: Array  # the last earlier observation
    mase: float  # NaN where the naive prediction has no error


@dataclass(frozen=True)
class Hindcast:
    series: tuple[Forecasts, ...]
    mase: float  # of all the predictions together
    failed: Mapping[int, str]  # why, by the year that was to be predicted
    unknowable: tuple[str, ...] = ()  # targets left out of some year, as the years before say nothing of it

    @property
    def notices(self) -> list[Notice]:
        failures = {str(year): cause for year, cause in self.failed.items()}
        return failure_notices("hindcast_failed", "MASE leaves out years that could not be predicted", failures)


def hindcast(fit: Fit, count: int) -> Hindcast:
    last = int(fit.model.years[-1])
    if fit.model.circular:
        raise DoesNotApply("this model's fit to a year's CPUE uses that CPUE; see its own one-step predictions")
    if not _held_out(fit.problem, fit.problem.batch, last - count + 1).any():
        raise DoesNotApply(f"no index of abundance is fitted in the last {count} years")
    outcomes = dict(sorted(_outcomes(fit, count), key=lambda pair: pair[0]))
    predictions = {year: own for year, own in outcomes.items() if not isinstance(own, str)}
    series = tuple(own for target in range(len(fit.series)) if (own := _forecasts(fit, target, predictions)))
    failed = {year: own for year, own in outcomes.items() if isinstance(own, str)}
    problem = fit.problem
    asked = _held_out(problem, problem.batch, last - count + 1)
    unknowable = dict.fromkeys(
        problem.model.targets[target].name
        for target, year in zip(problem.target[asked].tolist(), problem.year[asked].tolist(), strict=True)
        if year in predictions and target not in predictions[year]
    )
    mase = _mase([(own.observed, own.predicted, own.naive) for own in series])
    return Hindcast(series, mase, failed, tuple(unknowable))


def _held_out(problem: Problem, batch: Batch, year: int) -> BoolArray:
    """The observations of abundance from a year on. A catch that is fitted without effort stays known."""
    indices = np.array([as_index(target, target.observed) is not None for target in problem.model.targets], bool)
    return (problem.year >= year) & indices[problem.target] & (batch.weights[0] > 0) & (batch.effort[0] > 0)


def _outcomes(fit: Fit, count: int) -> Iterator[tuple[int, Outcome]]:
    """Each search starts from scratch, since the full fit's optimum has seen the answer."""
    members: dict[int, Batch] = {}
    # A survey may run a year past the catch, and then does so in the shortened data too.
    ahead = max(int(fit.problem.year.max() - fit.model.years[-1]), 0)
    for removed in range(count):
        year = int(fit.model.years[-1]) - removed
        if not (_held_out(fit.problem, fit.problem.batch, year) & (fit.problem.year == year)).any():
            continue
        try:
            # The earlier years must be enough by themselves.
            earlier, short = shortened(fit, removed + 1 + ahead), shortened(fit, removed)
        except InputError as error:
            yield year, refusal(error)
            continue
        if member := as_member(fit, short):
            members[year] = member
        else:
            yield from _predict(short, {year: _weighted_as(earlier, short)})
    if members:
        yield from _predict(fit.problem, members)


def _weighted_as(earlier: Problem, problem: Problem) -> Batch:
    """A model may weight a series by its scatter, of which the year held out must be no part."""
    before = {(own.series, own.name): own.weight for own in earlier.model.targets}
    ratios = [
        before.get((own.series, own.name), own.weight) / own.weight if own.weight else 0.0
        for own in problem.model.targets
    ]
    return replace(problem.batch, weights=problem.batch.weights * np.array(ratios)[problem.target])


def _predict(problem: Problem, members: Mapping[int, Batch]) -> Iterator[tuple[int, Outcome]]:
    blind = []
    for year, batch in members.items():
        held = _held_out(problem, batch, year)
        counts = np.array([np.count_nonzero(~held & (problem.year <= year))])
        blind.append(replace(batch, weights=problem.scaled(batch.weights * ~held, counts)))
    refits = refit(problem, Batch.stack(blind), thorough=True)
    fitted = problem.gather(problem.predict(refits.optima.values, refits.batch).fitted) / problem.batch.effort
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
            yield year, dict(zip(problem.target[wanted].tolist(), fitted[row, wanted].tolist(), strict=True))


def _unknowable(problem: Problem, batch: Batch, optimum: Optima, held: BoolArray) -> BoolArray:
    """Observations that depend on a parameter which touches only those held out, such as a new series' q."""
    objective = Objective(problem, batch, 1 if problem.model.latent else 0, every=True)
    if not objective.searched:
        return np.zeros(len(held), dtype=bool)
    slopes = linearised(objective, objective.points(optimum.values), np.zeros(1, dtype=np.int64))[2][0]
    touches = np.abs(slopes[: len(objective.searched)]) > 1e-7
    seen = np.delete(touches, np.flatnonzero(held), axis=1).any(axis=1)
    return touches[~seen, : len(held)].any(axis=0)


def _forecasts(fit: Fit, position: int, predictions: Mapping[int, Mapping[int, float]]) -> Forecasts | None:
    own = fit.series[position]
    history, years = as_index(own.target, own.target.observed), own.target.years
    if history is None:
        return None
    seen = np.flatnonzero(~np.isnan(history) & (own.weights > 0))
    places = [place for place in range(1, len(seen)) if position in predictions.get(int(years[seen[place]]), ())]
    if not places:
        return None
    now, before = seen[places], seen[np.array(places) - 1]
    values = history[now], np.array([predictions[year][position] for year in years[now].tolist()]), history[before]
    return Forecasts(position, own.target.name, history, years[now], *values, _mase([values]))


def _mase(parts: Sequence[tuple[Array, Array, Array]]) -> float:
    """From (observed, predicted, naive), on logarithms so that series in different units can be pooled."""
    errors = sum(float(np.abs(np.log(predicted / observed)).sum()) for observed, predicted, _ in parts)
    baseline = sum(float(np.abs(np.log(naive / observed)).sum()) for observed, _, naive in parts)
    return errors / baseline if baseline > 1e-12 else math.nan
