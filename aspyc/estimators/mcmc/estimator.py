"""MCMC as an estimator. Its estimates are the medians of the draws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from aspyc.control.fitting import ChainSettings
from aspyc.core.assessment import Assessment
from aspyc.core.draws import POSTERIOR, Posterior, Uncertainty
from aspyc.core.errors import InputError, gravest_first, refuse
from aspyc.core.fit import Fit, Method, ParameterFit
from aspyc.core.prior_fit import resting_on_given
from aspyc.core.progress import Progress, silent
from aspyc.core.refits import Predictions, Variant, fatal_warning, refusal
from aspyc.core.state import first_values
from aspyc.estimators.mcmc import checks
from aspyc.estimators.mcmc.posterior import Convergence, Sampled, sampled
from aspyc.estimators.mcmc.predictive import series_fit
from aspyc.estimators.mcmc.warmup import NoStart
from aspyc.estimators.protocol import Estimator
from aspyc.models import model_class
from aspyc.models.sampled import SampledModel

# Only a refit's medians are used, and they need fewer draws than limits do.
REFIT_DRAWS = 2_000
# Each use of chance has a stream of its own. Projections have 1.
SAMPLING, CHECKING, REFITTING = 2, 3, 4


class Mcmc(Estimator):
    method = Method(
        "MCMC",
        "ln Y - ln Yhat",
        no_likelihood="a posterior has no best fit",
        objective="the posterior mean of minus the log likelihood of the indices' logarithms",
    )
    model: SampledModel

    def __init__(self, assessment: Assessment) -> None:
        kind, settings = model_class(assessment.control.model.kind), assessment.control.sampler
        assert issubclass(kind, SampledModel) and isinstance(settings, ChainSettings)
        self.model, self.settings = kind(assessment), settings
        self._progress: Progress = silent

    @cached_property
    def run(self) -> Sampled:
        try:
            return sampled(self.model, self.settings, SAMPLING, self._progress)
        except NoStart:
            raise refuse("they allow no stock that can be computed: check their units", "priors") from None

    @cached_property
    def draws(self) -> Posterior:
        """Whole chains, and no more than it takes to give the number asked for."""
        every = self.run.draws
        length = len(every) // every.chains
        if (chains := math.ceil(self.settings.draws / length)) >= every.chains:
            return every
        values = every.values.take(np.arange(chains * length))
        return Posterior(values, self.model.describe(values, self.model.drivers), chains=chains)

    @cached_property
    def convergence(self) -> Convergence:
        return self.run.convergence if self.draws is self.run.draws else Convergence.of(self.draws)

    def fit(self, progress: Progress = silent) -> Fit:
        self._progress = progress
        model, run, draws = self.model, self.run, self.draws
        generator, (values, state) = np.random.default_rng([self.settings.seed, CHECKING]), draws.medians
        series = tuple(
            series_fit(target, expected, first_values(estimates), generator)
            for target, expected, estimates in zip(
                model.targets, model.expected(draws.values), state.series, strict=True
            )
        )
        priors, summary = tuple(model.priors(draws.values, draws.state, generator)), model.summary(values, state)
        notices = [*checks.convergence_notices(run), *model.posterior_notices(draws.values, draws.state)]
        effort = {"chains": draws.chains, "paths": run.sample.paths, "steps": run.sample.steps}
        return Fit(
            assessment=model.assessment,
            model=replace(summary, details={**summary.details, "sampler": effort}),
            method=self.method,
            converged=run.converged,
            loss=sum(entry.loss for entry in series),
            penalties={},
            values=values,
            state=state,
            parameters=tuple(
                ParameterFit(entry, float(values[entry.name][0]), entry.fixed is None, 0) for entry in model.parameters
            ),
            series=series,
            effective_observations=sum(int(np.count_nonzero(entry.weights)) for entry in series),
            notices=gravest_first(notices),
            convergence=tuple(checks.convergence_checks(run, self.convergence)),
            precision=tuple(checks.information_checks(priors, series)),
            priors=priors,
            assumptions=tuple(resting_on_given(priors)),
        )

    def uncertainty(self, progress: Progress = silent, replicate: int = 0) -> Uncertainty:
        measures = {"ess": self.convergence.ess, "rhat": self.convergence.rhat}
        return replace(self.draws.uncertainty(POSTERIOR, self.settings.levels), measures=measures)

    def peel(self, counts: Sequence[int]) -> list[Variant]:
        return [self._variant(partial(self.model.until, int(self.model.years[-1]) - count)) for count in counts]

    def hold_out(self, years: Sequence[int]) -> list[Predictions]:
        return [self._predictions(year) for year in years]

    def reweight(self, changes: Sequence[tuple[Sequence[int], float]]) -> list[Variant]:
        return [self._variant(partial(self._reweighted, targets, factor)) for targets, factor in changes]

    def _reweighted(self, targets: Sequence[int], factor: float) -> SampledModel:
        assessment, changed = self.model.assessment, {self.model.targets[target].series for target in targets}
        series = tuple(
            replace(entry, weight=entry.weight * factor) if place in changed else entry
            for place, entry in enumerate(assessment.control.series)
        )
        return type(self.model)(replace(assessment, control=replace(assessment.control, series=series)))

    def _refit(self, altered: Callable[[], SampledModel]) -> tuple[SampledModel, Posterior] | str:
        """Or else why it failed."""
        settings = self.settings
        try:
            model = altered()
            run = sampled(model, replace(settings, draws=min(settings.draws, REFIT_DRAWS)), REFITTING)
        except InputError as error:
            return refusal(error)
        except NoStart:
            return "no stock can be worked out"
        notices = [*checks.convergence_notices(run), *model.posterior_notices(run.draws.values, run.draws.state)]
        return fatal_warning(notices) or (model, run.draws)

    def _variant(self, altered: Callable[[], SampledModel]) -> Variant:
        if isinstance(found := self._refit(altered), str):
            return Variant(found)
        _, state = found[1].medians
        return Variant.of(state)

    def _predictions(self, year: int) -> Predictions:
        if isinstance(found := self._refit(partial(self.model.until, year, held_out=True)), str):
            return found
        model, draws = found
        return {
            place: float(np.median(expected.median[:, -1]))
            for place, expected in enumerate(model.expected(draws.values))
            if expected is not None and np.isfinite(expected.median[:, -1]).all()
        }
