"""The Laplace approximation as an estimator."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.checks import Check
from aspyc.core.draws import DeltaMethod, Draws, Summary, lognormal
from aspyc.core.errors import InputError, gravest_first
from aspyc.core.fit import Alternative, Fit, Method, ParameterFit, Search, SeriesFit
from aspyc.core.parameters import Values
from aspyc.core.prior_fit import PriorFit
from aspyc.core.progress import Progress, silent
from aspyc.core.quantities import advice_in
from aspyc.core.refits import DoesNotApply, Predictions, Profile, Variant, refusal
from aspyc.core.state import State, first_values
from aspyc.estimators.laplace import checks, prior_effects
from aspyc.estimators.laplace.marginal import Integral, Marginal
from aspyc.estimators.laplace.mode import find_mode
from aspyc.estimators.laplace.profile import profile
from aspyc.estimators.laplace.residuals import one_step_residuals
from aspyc.estimators.laplace.search import SAME, Solution, solve
from aspyc.estimators.laplace.spread import Linearised, drawn, linearised
from aspyc.estimators.protocol import Estimator
from aspyc.models import model_class
from aspyc.models.latent import StateSpaceModel
from aspyc.models.terms import Observations

# Another optimum is a rival if its objective is within this of the fit's, and its advice differs by this share.
RIVAL_RISE, RIVAL_CHANGE = 2.0, 0.1


class Laplace(Estimator):
    model: StateSpaceModel
    method = Method(
        "Laplace approximation",
        "one step ahead, in sds",
        no_likelihood="priors are part of the objective",
        objective="minus the logarithm of the likelihood times the priors, with the random states integrated out",
        one_step=True,
    )

    def __init__(self, assessment: Assessment) -> None:
        model = model_class(assessment.control.model.kind)(assessment)
        assert isinstance(model, StateSpaceModel)
        self.model, self.settings = model, assessment.control.optimizer

    @cached_property
    def solution(self) -> Solution:
        return solve(Marginal(self.model), self.settings.max_iterations, self.settings.starts)

    @cached_property
    def readings(self) -> list[Linearised]:
        return linearised(self.solution.optimum, self.solution.covariance, self.model.readings.functions())

    @cached_property
    def log_se(self) -> State:
        return self.model.readings.state([reading.se[None] for reading in self.readings])

    def fit(self, progress: Progress = silent) -> Fit:
        model, solution = self.model, self.solution
        values, state = Values.of(solution.values), _state(model, solution)
        priors = tuple(prior_effects.prior_fits(solution, model.priors))
        if solution.failure:
            notices = [checks.failure_notice(solution, model.remedies(state), self._converges)]
        else:
            notices = [*model.notices(values, state), *prior_effects.idle_priors(model.priors, priors)]
        sound, search = not any(notice.fatal for notice in notices), self._search(state)
        sides = dict(zip(solution.marginal.names, solution.at_bound.tolist(), strict=True))
        series = tuple(self._series(state, one_step_residuals(solution.optimum) if sound else {}))
        fit = Fit(
            assessment=model.assessment,
            model=model.summary(values, state),
            method=self.method,
            converged=not solution.failure or any(sides.values()),
            loss=solution.integral.value if solution.integral else math.nan,
            penalties={},
            values=values,
            state=state,
            parameters=tuple(
                ParameterFit(entry, solution.values[entry.name], entry.name in sides, sides.get(entry.name, 0))
                for entry in model.parameters
            ),
            series=series,
            effective_observations=sum(int(np.count_nonzero(entry.weights)) for entry in series),
            notices=gravest_first(notices),
            convergence=tuple(checks.convergence(solution, search, notices)),
            assumptions=tuple(prior_effects.assumptions(priors)) if sound else (),
            precision=tuple(self._precision(state, priors)) if sound else (),
            search=search if sound else Search(),
            priors=priors,
        )
        return fit if sound else fit.without_status()

    def _precision(self, state: State, priors: Sequence[PriorFit]) -> Iterator[Check]:
        errors = first_values(self.log_se.quantities())
        yield checks.finite_errors(list(errors.values()))
        yield from self.model.checks(state, errors)
        yield from prior_effects.conflicts(priors)

    def _converges(self, model: StateSpaceModel) -> bool:
        return not _variant(model, solve(Marginal(model), self.settings.max_iterations, reserve=1)).failure

    def _series(self, state: State, residuals: Mapping[int, Array]) -> Iterator[SeriesFit]:
        fitted = _fitted(self.model, self.solution.integral) if self.solution.integral else {}
        for place, (target, estimates) in enumerate(zip(self.model.targets, state.series, strict=True)):
            nothing, seen = np.full(len(target.years), np.nan), 1.0 - np.isnan(target.observed)
            found = fitted.get(place, nothing), residuals.get(place, nothing)
            yield SeriesFit(target, *found, 1.0, seen, math.nan, first_values(estimates), {})

    def _search(self, state: State) -> Search:
        solution, best = self.solution, first_values(state.quantities())
        ends = [end for end in solution.others if not end.failure]
        rivals: list[Alternative] = []
        for end in sorted(ends, key=lambda end: end.optimum.value):
            found = _variant(self.model, end)
            known = [best, *(rival.quantities for rival in rivals)]
            close = not found.failure and end.optimum.value < solution.optimum.value + RIVAL_RISE
            if close and all(_differ(found.quantities, other) for other in known):
                rivals.append(Alternative(end.optimum.value, found.quantities, True))
        if self.settings.starts == 1 or solution.failure:
            return Search(rivals=tuple(rivals))
        agreeing = 1 + sum(end.optimum.value < solution.optimum.value + SAME for end in ends)
        return Search(1 + len(solution.others), agreeing, rivals=tuple(rivals))

    def uncertainty(self, progress: Progress = silent, replicate: int = 0) -> DeltaMethod:
        settings, solution, layout = self.model.assessment.control.sampler, self.solution, self.model.readings
        assert settings is not None
        generator = np.random.default_rng(settings.seed + replicate)
        points, logs = drawn(solution.optimum, solution.covariance, self.readings, settings.draws, generator)
        free = dict(zip(solution.marginal.names, np.exp(points.T), strict=True))
        values = {name: free.get(name, np.full(settings.draws, value)) for name, value in solution.values.items()}
        state, errors = _state(self.model, solution), self.log_se.quantities()
        return DeltaMethod(
            count=settings.draws,
            levels=settings.levels,
            quantities={
                name: lognormal(np.array(value[0]), np.array(errors[name][0]), settings.levels)
                for name, value in state.quantities().items()
            },
            trajectory={
                name: lognormal(path[0], self.log_se.trajectory[name][0], settings.levels)
                for name, path in state.trajectory.items()
            },
            measures={"log_se": first_values(errors)},
            draws=Draws(Values.of(values), layout.state([np.exp(sample) for sample in logs])),
        )

    def year_ahead(self, multiplier: float, levels: Sequence[float]) -> dict[str, Summary]:
        """Further states leave the objective as it was, and so the parameters and their covariance."""
        (model, functions), best = self.model.year_ahead(multiplier), self.solution.optimum
        marginal, added = Marginal(model), model.size - self.model.size
        states = np.append(best.mode.states, np.resize(best.mode.states[-model.stride :], added))
        if (mode := find_mode(marginal.joint, best.logs, states)) is None:
            raise DoesNotApply("the stock cannot be followed at that F")
        readings = linearised(
            Integral(marginal, best.point, best.logs, mode), self.solution.covariance, [*functions.values()]
        )
        return {
            name: lognormal(np.exp(reading.value[0]), np.array(reading.se[0]), levels)
            for name, reading in zip(functions, readings, strict=True)
        }

    def peel(self, counts: Sequence[int]) -> list[Variant]:
        return [self._refit(partial(self.model.peeled, count)) for count in counts]

    def reweight(self, changes: Sequence[tuple[Sequence[int], float]]) -> list[Variant]:
        return [self._refit(partial(self.model.reweighted, *change, self.solution.values)) for change in changes]

    def _refit(self, build: Callable[[], StateSpaceModel]) -> Variant:
        """From the model's own start, as a fit of those data alone would be, and failing that from this fit."""
        try:
            model = build()
        except InputError as error:
            return Variant(refusal(error))
        first = [next(model.starts()), self.solution.values]
        return _variant(model, solve(Marginal(model), self.settings.max_iterations, first=first))

    def hold_out(self, years: Sequence[int]) -> list[Predictions]:
        return [self._predictions(year) for year in years]

    def _predictions(self, year: int) -> Predictions:
        """The search never starts from this fit, which has seen the answer."""
        try:
            model = self.model.blind_from(year)
        except InputError as error:
            return refusal(error)
        if (solution := solve(Marginal(model), self.settings.max_iterations)).failure:
            return solution.failure
        predictions = {}
        for place, fitted in _fitted(model, solution.optimum).items():
            known, blind = self.model.targets[place], model.targets[place]
            dates = known.dates[(known.years == year) & ~np.isnan(known.observed)]
            if (index := blind.as_index(fitted)) is not None and len(dates) and dates[0] in blind.dates:
                predictions[place] = float(index[blind.dates == dates[0]][0])
        return predictions

    def profile(self, name: str, level: float) -> Profile:
        if (function := self.model.readings.quantities().get(name)) is None:
            raise DoesNotApply("this fit has no such estimate")
        label = self.model.labels.get(name, name)
        return profile(self.solution, name, label, function, level, self.settings.max_iterations)

    @classmethod
    def fit_each(cls, estimators: Iterable[Self]) -> Iterator[tuple[Self, Variant]]:
        """With no residuals, and no search for a remedy."""
        return ((estimator, _variant(estimator.model, estimator.solution)) for estimator in estimators)


def _state(model: StateSpaceModel, solution: Solution) -> State:
    if (at := solution.integral) is None:
        return model.describe(Values.of(solution.values), model.drivers)
    return model.readings.state([np.exp(at.read(entry)) for entry in model.readings.functions()])


def _fitted(model: StateSpaceModel, at: Integral) -> dict[int, Array]:
    series = (terms for terms in model.terms if isinstance(terms, Observations))
    return {terms.target: np.exp(at.read(terms.function)[0]) for terms in series}


def _variant(model: StateSpaceModel, solution: Solution) -> Variant:
    if solution.failure:
        return Variant(solution.failure)
    state = _state(model, solution)
    if not model.meaningful(Values.of(solution.values), state)[0]:
        return Variant("the estimates describe no possible stock")
    return Variant.of(state, solution.optimum.value)


def _differ(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    return any(not abs(one[name] / other[name] - 1) < RIVAL_CHANGE for name in advice_in(one))
