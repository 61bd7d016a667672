"""Least squares as an estimator. Each analysis beyond the fit is imported when it is asked for."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.draws import Bootstrap
from aspyc.core.errors import gravest_first, refuse_any
from aspyc.core.fit import PRIORS, Fit, Method, ParameterFit
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress, silent
from aspyc.core.refits import DoesNotApply, Efforts, Predictions, Profile, Reassessed, Variant
from aspyc.estimators.least_squares import checks
from aspyc.estimators.least_squares.in_step import likeness, search_in_step
from aspyc.estimators.least_squares.notices import search_notices
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.solution import Solution, checked_problem, fit_problem
from aspyc.estimators.protocol import Estimator
from aspyc.optimizers.base import norm

# These divide each residual by something that the fit can change, so their least sum is not the greatest likelihood.
SCALED_BY_THE_FIT = ("proportional", "power", "functional")


class LeastSquares(Estimator):
    def __init__(self, assessment: Assessment) -> None:
        self.problem = checked_problem(assessment)
        refuse_any(self.problem.priors.faults)
        self.model, self.method = self.problem.model, _method(self.problem)
        self._found: Optima | None = None  # if it was searched in step with others

    @cached_property
    def solution(self) -> Solution:
        return fit_problem(self.problem, self._found)

    def fit(self, progress: Progress = silent) -> Fit:
        fit = _as_fit(self.solution)
        return _with_priors(fit, self.solution) if self.problem.priors else fit

    def uncertainty(self, progress: Progress = silent, replicate: int = 0) -> Bootstrap | None:
        if (settings := self.problem.assessment.control.bootstrap) is None:
            return None
        from aspyc.estimators.least_squares.bootstrap import bootstrap

        return bootstrap(self.solution, replace(settings, seed=settings.seed + replicate), progress)

    def peel(self, counts: Sequence[int]) -> list[Variant]:
        from aspyc.estimators.least_squares.peels import peels

        found = dict(peels(self.solution, counts))
        return [found[count] for count in counts]

    def hold_out(self, years: Sequence[int]) -> list[Predictions]:
        from aspyc.estimators.least_squares.hold_out import predictions

        if self.problem.model.self_predicting:
            raise DoesNotApply("this model's fit to a year's CPUE uses that CPUE; see its own one-step predictions")
        if self.model.steps.span > 1:
            raise DoesNotApply("it predicts a year ahead, and model.step is longer than that")
        found = dict(predictions(self.solution, years))
        return [found[year] for year in years]

    def reweight(self, changes: Sequence[tuple[Sequence[int], float]]) -> list[Variant]:
        from aspyc.estimators.least_squares.variants import reweighted

        return list(reweighted(self.solution.problem, self.solution.seeds, changes))

    def profile(self, name: str, level: float) -> Profile:
        from aspyc.estimators.least_squares.profile import profile

        return profile(self.solution, name, level)

    def jackknife(self, progress: Progress = silent) -> list[Efforts]:
        from aspyc.estimators.least_squares.jackknife import jackknife

        if not self.model.steps.is_yearly:
            raise DoesNotApply("it estimates each year's effort, and model.step is not a year")
        return jackknife(self.solution, progress)

    def reassess(self, catch: Array, observed: Sequence[Array], starts: Values | None, *, nudged: bool) -> Reassessed:
        from aspyc.estimators.least_squares.onward import reassess

        return reassess(self.problem, catch, observed, starts, nudged)

    def penalties(self, values: Values, loss: float) -> dict[str, float]:
        return _penalties(self.problem, values, loss)

    def difference(self, other: Estimator) -> str:
        from aspyc.estimators.least_squares import comparability

        if not isinstance(other, LeastSquares):
            return "they are fitted by different methods"
        return comparability.difference(self.problem, other.problem)

    def contains(self, other: Estimator, fit: Fit) -> bool:
        from aspyc.estimators.least_squares import comparability

        return isinstance(other, LeastSquares) and comparability.nested(other.problem, fit, self.problem)

    @classmethod
    def fit_each(cls, estimators: Iterable[Self]) -> Iterator[tuple[Self, Variant]]:
        from aspyc.estimators.least_squares.replicates import fit_replicates

        return fit_replicates((estimator, estimator.problem) for estimator in estimators)

    @classmethod
    def likeness(cls, assessment: Assessment) -> Hashable | None:
        return likeness(assessment)

    @classmethod
    def search_together(cls, estimators: Sequence[Self]) -> None:
        for position, found in search_in_step([estimator.problem for estimator in estimators]):
            estimators[position]._found = found


def _as_fit(solution: Solution) -> Fit:
    problem, best, state, search = solution.problem, solution.optimum, solution.state, solution.search
    estimated = set(problem.estimated)
    parameters = tuple(
        ParameterFit(
            entry, float(best.values[entry.name][0]), entry.name in estimated, side, entry.name in solution.nuisance
        )
        for entry, side in zip(problem.parameters, best.at_bound[0].tolist(), strict=False)
    )
    with np.errstate(all="ignore"):
        notices = [*search_notices(solution, parameters), *problem.model.notices(best.values, state)]
        edges = tuple(checks.edge_checks(solution))
    return Fit(
        assessment=problem.assessment,
        model=problem.model.summary(best.values, state),
        method=_method(problem),
        converged=bool(best.converged[0]),
        loss=solution.loss,
        penalties=_penalties(problem, best.values, solution.loss),
        values=best.values,
        state=state,
        parameters=parameters,
        series=solution.series,
        effective_observations=solution.effective_observations,
        notices=gravest_first(notices),
        convergence=(*checks.search_checks(solution, notices), *edges),
        precision=(checks.separation(solution), checks.msy_precision(solution)),
        search=replace(search, baseline=None if solution.baseline is None else _as_fit(solution.baseline)),
    )


def _with_priors(fit: Fit, solution: Solution) -> Fit:
    from aspyc.estimators.least_squares import prior_effects

    with np.errstate(all="ignore"):
        shares = prior_effects.shares(solution)
        return replace(
            fit,
            model=replace(fit.model, details={**fit.model.details, "from_priors": shares}),
            notices=(*fit.notices, *prior_effects.notices(solution)),
            assumptions=(prior_effects.assumption(solution, shares),),
            precision=(*fit.precision, prior_effects.conflict(solution)),
            priors=tuple(prior_effects.prior_fits(solution)),
        )


def _method(problem: Problem) -> Method:
    settings, loss, objection, scaled = problem.assessment.control.loss, problem.loss, "", ""
    if settings.name in SCALED_BY_THE_FIT and settings.power != 0 and not settings.estimates_power:
        scaled = f"the {settings.name} loss scales its residuals by the fit, so it is not a likelihood"
    if settings.name == "functional":
        objection = scaled
    elif problem.model.self_predicting:
        objection = "each observation is among its own predictors, so the loss is not a likelihood"
    elif settings.reweight:
        objection = "the series' weights were estimated along with the fit"
    elif problem.priors:
        objection = "the priors are part of the loss"
    name = "Least absolute values" if loss.absolute else "Least squares"
    return Method(
        name, loss.formula, loss.unit_free, loss.norm, problem.model.scales_weights, objection, scaled_by_fit=scaled
    )


def _penalties(problem: Problem, values: Values, loss: float) -> dict[str, float]:
    kinked, found = problem.model.kinked_penalties, {}
    for name, terms in problem.predict(values, problem.batch).penalties.items():
        found[name] = float(norm(terms, kinked)[0])
        kinked = max(0, kinked - terms.shape[1])
    if problem.priors:
        with np.errstate(all="ignore"):
            squares = norm(problem.priors.scores(values, problem.batch.drivers), 0)[0]
        exponent = squares * problem.loss.norm / (2 * np.count_nonzero(problem.batch.weights))
        found[PRIORS] = float(-loss * np.expm1(-exponent))
    return found
