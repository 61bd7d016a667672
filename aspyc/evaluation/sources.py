"""Fit the control file, and take the true stocks from its draws."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from aspyc.advice.projection import origin_of, project
from aspyc.advice.scenarios import catches
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, refuse
from aspyc.core.fit import Fit
from aspyc.core.progress import Progress
from aspyc.estimators import estimator_for
from aspyc.evaluation.assessor import check_yearly
from aspyc.evaluation.truth import Source
from aspyc.models.base import Projectable
from aspyc.pooling import pooled_run
from aspyc.run import Run, fit_only, run


class NoTruth(Exception):
    """The fit gives no stock to test a rule on. `notices` say why."""

    def __init__(self, notices: Iterable[Notice]) -> None:
        super().__init__()
        self.notices = tuple(notices)


def first_year(assessment: Assessment) -> int:
    """Of the loop. A model that cannot be its truth is refused here, before any fitting."""
    for model in (estimator_for(member).model for member in assessment.members or [assessment]):
        if not isinstance(model, Projectable):
            cause = f"the {model.assessment.control.model.kind} model has no stock to carry into the next year"
            raise refuse(cause, "evaluation")
        check_yearly(model)
    return int(model.times[-1])


def fitted(assessment: Assessment, progress: Progress) -> tuple[Fit, list[Source], tuple[Notice, ...]]:
    """The fit as reports describe it, its stocks, and its warnings."""
    made = (pooled_run if assessment.members else run)(fit_only(assessment), progress)
    members = [_source(member.run, member.share, member.name) for member in made.members if member.run and member.draws]
    if not (sources := [source for source in (members if made.members else [_source(made)]) if source]):
        lost = Notice("no_truth", "The fit gives no stock with reference points, so no rule was tested.", fatal=True)
        raise NoTruth([*made.notices, lost])
    message = "The true stocks are the members' own draws, without the pool's extra error, so risks are understated."
    left_out = [Notice("no_extra_error", message)] if assessment.control.extra_error else []
    return replace(made.fit, assessment=assessment), sources, (*left_out, *made.notices)


def _source(made: Run, share: float = 1.0, name: str = "") -> Source | None:
    fit, estimates = made.fit, made.fit.estimates
    if not fit.withheld and not ("bmsy" in estimates and "fmsy" in estimates):
        cause = f"needs Bmsy and Fmsy, {estimator_for(fit.assessment).model.lacks_reference()}"
        raise refuse(cause, "evaluation")
    if not np.isfinite(estimates.get("bmsy", np.nan) + estimates.get("fmsy", np.nan)):
        return None
    stocks = made.uncertainty.draws if made.uncertainty and made.uncertainty.draws else fit
    source = Source(fit, stocks.values, stocks.state, share, name)
    origin = origin_of(source.model, source.values, source.state, estimates)
    sound = np.flatnonzero(origin.sound(project(origin, catches([0]))))
    return source.take(sound) if len(sound) else None
