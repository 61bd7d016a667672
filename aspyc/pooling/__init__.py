"""Several weighted runs as one: one set of draws, and so one set of intervals and one Kobe matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from aspyc.advice.forecast import outlook
from aspyc.advice.outcome import Forecast
from aspyc.control.pool import MemberSettings
from aspyc.core.assessment import Assessment
from aspyc.core.draws import POOLED, Posterior
from aspyc.core.errors import Fault, InputError, blame, gravest_first, refuse_any
from aspyc.core.progress import Progress, silent
from aspyc.core.quantities import STATUS
from aspyc.core.refits import refusal
from aspyc.core.state import State
from aspyc.diagnostics.goodness import Goodness
from aspyc.diagnostics.requested import Diagnostics
from aspyc.estimators.protocol import Estimator
from aspyc.inputs.pool import each_member
from aspyc.models.base import Model, Projectable
from aspyc.pooling import extra_error, judgement
from aspyc.pooling.findings import findings, on_advice
from aspyc.pooling.mixture import mixture, pooled_fit, shared_out
from aspyc.pooling.stocks import pooled_origins
from aspyc.run import Member, Run, completed, prepared


def pooled_run(assessment: Assessment, progress: Progress = silent) -> Run:
    with blame(assessment.name), np.errstate(all="ignore"):
        estimators = each_member([partial(prepared, member) for member in assessment.members])
        models = [estimator.model for estimator in estimators]
        refuse_any(_faults(models))
        listed = zip(assessment.control.pool, estimators, strict=True)
        members = shared_out([_member(settings, estimator, progress) for settings, estimator in listed])
        return as_run(assessment, members, models, mixture(members))


def as_run(assessment: Assessment, members: Sequence[Member], models: Sequence[Model], mixed: Posterior | None) -> Run:
    """All that is reported follows from the draws, whose Bmsy and Fmsy are those of the projections too."""
    extra = assessment.control.extra_error
    draws = extra_error.widened(mixed, extra) if mixed and extra else mixed
    fit = pooled_fit(assessment, members, draws.medians[1] if draws else State({}, []))
    checks, uncertainty, future = judgement.checklist(members, fit), None, Forecast()
    if draws and mixed:
        asked = [member.uncertainty.levels for member in members if member.draws]
        levels = asked[0] if len(set(asked)) == 1 else tuple(sorted(set().union(*asked)))
        uncertainty = replace(
            draws.uncertainty(POOLED, levels), model_only=mixed.uncertainty(POOLED, levels) if extra else None
        )
        if assessment.control.projection or assessment.control.advice:
            first = next(place for place, member in enumerate(members) if member.draws)
            future = outlook(
                models[first], members[first].fit, uncertainty, *pooled_origins(members, models, draws), None
            )
    notices = gravest_first([*checks.notices, *judgement.cautions(fit), *judgement.notices(members), *future.notices])
    assumptions = (
        *judgement.assumptions(members, future),
        *([extra_error.assumption(extra)] if draws and extra else []),
    )
    run = Run(fit, Goodness(), checks, uncertainty, Diagnostics(), None, future, notices, assumptions)
    said = (*findings(fit, members, draws, mixed), *on_advice(fit, future.ruled))
    return replace(run, members=tuple(members), findings=said)


def _faults(models: Sequence[Model]) -> Iterator[Fault]:
    first = models[0]
    for number, model in enumerate(models, start=1):
        place = f"pool[{number}]"
        if not isinstance(model, Projectable):
            yield Fault(f"the {model.assessment.control.model.kind} model has no biomass to pool", place)
        elif not np.array_equal(model.times, np.arange(model.times[0], model.times[-1] + 1)):
            yield Fault("has steps that are not years, so its status cannot be set beside the others'", place)
        elif model.times[-1] != first.times[-1]:
            cause = f"ends in {model.times[-1] - 1}, and the first member in {first.times[-1] - 1}"
            yield Fault(f"{cause}: a pool has one status, so end them together with data.years", place)
        elif model.reference != first.reference:
            mine, theirs = (entry.reference.worded("Fmsy") for entry in (model, first))
            yield Fault(f"measures its status by {mine}, and the first member by {theirs}", place)


def _member(settings: MemberSettings, estimator: Estimator, progress: Progress) -> Member:
    member = Member(settings.name, settings.weight, estimator.model.assessment)
    try:
        run = completed(estimator, lambda label, done, total: progress(f"{member.name}: {label}", done, total))
    except InputError as error:
        return replace(member, left_out=f"It could not be fitted: {refusal(error)}.")
    if fatal := [notice.message for notice in run.notices if notice.fatal]:
        return replace(member, run=run, left_out=fatal[0])
    if not all(np.isfinite(run.fit.estimates.get(name, np.nan)) for name in ("msy", "bmsy", "fmsy", *STATUS)):
        return replace(member, run=run, left_out="It gives no Bmsy or Fmsy.")
    return replace(member, run=run)
