"""Everything that an assessment asks for, as one frozen Run."""

from dataclasses import replace

import numpy as np

from aspyc.advice.outcome import Forecast, RuledAdvice
from aspyc.advice.requested import check_forecast, forecast
from aspyc.control.diagnostics import DiagnosticsSettings
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import ADVISED, ESTIMATES, FUTURE, INTERVALS, OF_MEMBERS, UNDER_ADVICE, Assumption
from aspyc.core.checks import Check
from aspyc.core.draws import POOLED, POSTERIOR, Bootstrap, Uncertainty
from aspyc.core.errors import Notice, blame, gravest_first
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress, silent
from aspyc.diagnostics.checklist import Checklist, checklist
from aspyc.diagnostics.goodness import Goodness, goodness
from aspyc.diagnostics.jackknife import Jackknife, jackknife
from aspyc.diagnostics.requested import Diagnostics, check_diagnostics, diagnose
from aspyc.estimators import estimator_for
from aspyc.estimators.protocol import Estimator
from aspyc.version import __version__

MOST_OF_MEMBERS = 2


@frozen
class Run:
    """Plain data, which is all that reports read."""

    fit: Fit
    goodness: Goodness
    checklist: Checklist
    uncertainty: Uncertainty | None
    diagnostics: Diagnostics
    jackknife: Jackknife | None
    forecast: Forecast
    notices: tuple[Notice, ...]  # every warning, the fatal ones first
    assumptions: tuple[Assumption, ...] = ()
    version: str = __version__  # of the aspyc that made it
    members: tuple["Member", ...] = ()  # of a pool
    findings: tuple[str, ...] = ()  # what a pool says of its stock, in plain sentences

    @property
    def assessment(self) -> Assessment:
        return self.fit.assessment

    @property
    def usable(self) -> bool:
        return not any(notice.fatal for notice in self.notices)

    @property
    def usable_ruling(self) -> RuledAdvice | None:
        """A rule's advice, unless it rests on a fit that should not be used."""
        ruled = self.forecast.ruled
        return ruled if ruled and (self.usable or not ruled.needs_model) else None

    @property
    def headline_assumptions(self) -> tuple[Assumption, ...]:
        """Those under MSY, the status and any advised catch. If a pool's members have many, its report has them."""
        ruled = self.forecast.ruled
        about = (*(UNDER_ADVICE if self.forecast.advice or (ruled and ruled.needs_model) else (ESTIMATES,)), ADVISED)
        found = tuple(entry for entry in self.assumptions if entry.about in about)
        own = [entry for entry in found if entry.code.startswith(OF_MEMBERS) and entry.about != FUTURE]
        if len(own) <= MOST_OF_MEMBERS:
            return found
        pointer = f"The members make {len(own)} more assumptions of their own, which the report lists."
        return (*(entry for entry in found if entry not in own), Assumption("of_members", ESTIMATES, pointer))

    @property
    def centre(self) -> str:
        """What a projection's path is from, in words."""
        is_median = self.uncertainty and self.uncertainty.method in (POSTERIOR, POOLED)
        return "the median" if is_median else "the point estimate"

    @property
    def bootstrap(self) -> Bootstrap | None:
        """For ASPIC's files, which describe no other kind of uncertainty."""
        return self.uncertainty if isinstance(self.uncertainty, Bootstrap) else None


@frozen
class Member:
    """One run of a pool."""

    name: str
    weight: float  # as given
    assessment: Assessment
    run: Run | None = None  # None if it could not be fitted at all
    left_out: str = ""  # why, if it is
    share: float = 0.0  # of the pool
    draws: int = 0  # the pool's that are its

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.run.checklist.checks if self.run else ()

    # One that is not left out has these.
    @property
    def fit(self) -> Fit:
        assert self.run is not None
        return self.run.fit

    @property
    def uncertainty(self) -> Uncertainty:
        assert self.run is not None and self.run.uncertainty is not None
        return self.run.uncertainty


def run(assessment: Assessment, progress: Progress = silent) -> Run:
    """Of one model. A pool's is made in `pooling`, from one of these for each member."""
    with blame(assessment.name):
        return completed(prepared(assessment), progress)


def fit_only(assessment: Assessment) -> Assessment:
    """Without its diagnostics, projections and advice, or those of its members."""
    control = replace(assessment.control, diagnostics=DiagnosticsSettings(), projection=(), advice=None)
    return replace(assessment, control=control, members=tuple(map(fit_only, assessment.members)))


def prepared(assessment: Assessment) -> Estimator:
    """All that can be refused before any fitting is refused here."""
    # Impossible values are found by looking for them, so NumPy need not announce each.
    with np.errstate(all="ignore"):
        estimator = estimator_for(assessment)
        check_diagnostics(estimator.model)
        check_forecast(estimator.model)
    return estimator


def completed(estimator: Estimator, progress: Progress) -> Run:
    assessment = estimator.model.assessment
    with np.errstate(all="ignore"):
        fit = estimator.fit(progress)
        quality = goodness(fit)
        if fit.withheld or fit.is_empty:
            notices = gravest_first([*assessment.data.notices, *fit.notices])
            checks, future = Checklist(fit.convergence), forecast(estimator, fit, None)
            return Run(fit, quality, checks, None, Diagnostics(), None, future, notices, future.assumptions)
        diagnostics = diagnose(estimator, fit, progress)
        uncertainty = estimator.uncertainty(progress)
        checks = checklist(fit, quality, diagnostics, uncertainty)
        efforts = jackknife(estimator, progress) if assessment.control.diagnostics.jackknife else None
        future = forecast(estimator, fit, uncertainty)
    parts = (assessment.data, fit, checks, uncertainty, diagnostics, efforts, future)
    notices = gravest_first(notice for part in parts if part for notice in part.notices)
    declared = (entry for part in (fit.model, fit, uncertainty, future) if part for entry in part.assumptions)
    modelled = future.ruled and (future.ruled.needs_model or future.ruled.options)
    present = {FUTURE: future.projections or future.advice or modelled, INTERVALS: uncertainty}
    assumptions = tuple(entry for entry in declared if present.get(entry.about, True))
    return Run(fit, quality, checks, uncertainty, diagnostics, efforts, future, notices, assumptions)
