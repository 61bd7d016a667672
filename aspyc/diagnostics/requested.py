"""The diagnostics that a control file asks for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field
from functools import partial
from typing import Any

from aspyc.core.errors import Fault, Notice, refuse_any, suggestion
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress
from aspyc.core.refits import DoesNotApply, Profile, skipped_notice
from aspyc.diagnostics.hindcast import Hindcast, hindcast
from aspyc.diagnostics.retrospective import Retrospective, retrospective
from aspyc.diagnostics.sensitivity import Reweighted, leave_out, reweighted, sensitivity_notices
from aspyc.estimators.protocol import Estimator
from aspyc.models.base import Model

# One control file may serve several models, so asking for one of these where it is absent is no mistake.
USUAL_ESTIMATES = ("msy", "k", "r", "m", "phi", "q", "b1_over_k", "bmsy", "fmsy", "b_over_bmsy", "f_over_fmsy")


@frozen
class Diagnostics:
    retrospective: Retrospective | None = None
    hindcast: Hindcast | None = None
    profiles: tuple[Profile, ...] = ()
    leave_out: tuple[Reweighted, ...] = ()
    weights: tuple[Reweighted, ...] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)  # why something asked for does not apply
    notices: tuple[Notice, ...] = ()


def check_diagnostics(model: Model) -> None:
    """Refuse, before any fitting, what cannot be done."""
    refuse_any(_faults(model))


def _faults(model: Model) -> Iterator[Fault]:
    settings, years = model.assessment.control.diagnostics, len(model.years)
    peeled = max(model.steps.removals(settings.retrospective), default=0)
    for name, count in (("retrospective", peeled), ("hindcast", settings.hindcast)):
        if count >= years:
            yield Fault(f"cannot remove {count} years from the {years} that there are", f"diagnostics.{name}")
    declared = {parameter.name: parameter for parameter in model.parameters}
    if unusual := [name for name in settings.profile if name not in (*USUAL_ESTIMATES, *declared)]:
        typical = Values.of({entry.name: sum(entry.typical) / 2 for entry in model.parameters} or {"": 0.0})
        free = [name for name, parameter in declared.items() if parameter.fixed is None]
        known = dict.fromkeys([*free, *model.describe(typical, model.drivers).quantities()])
        for name in unusual:
            if name not in known:
                cause = f"'{name[:60]}' is not an estimate of this model; {suggestion(name, known)}"
                yield Fault(cause, "diagnostics.profile")


def diagnose(estimator: Estimator, fit: Fit, progress: Progress) -> Diagnostics:
    tasks, found, skipped = dict(_tasks(estimator, fit)), {}, {}
    for done, (name, task) in enumerate(tasks.items()):
        progress("Diagnostics", done, len(tasks))
        try:
            found[name] = task()
        except DoesNotApply as reason:
            skipped[name] = str(reason)
    if tasks:
        progress("Diagnostics", len(tasks), len(tasks))
    left_out, weights = found.pop("leave_out", ()), found.pop("weight_factors", ())
    return Diagnostics(
        retrospective=found.get("retrospective"),
        hindcast=found.get("hindcast"),
        profiles=tuple(outcome for outcome in found.values() if isinstance(outcome, Profile)),
        leave_out=left_out,
        weights=weights,
        skipped=skipped,
        notices=(
            *(notice for outcome in found.values() for notice in outcome.notices),
            *sensitivity_notices(left_out, weights),
            *(skipped_notice(name, reason) for name, reason in skipped.items()),
        ),
    )


def _tasks(estimator: Estimator, fit: Fit) -> Iterator[tuple[str, Callable[[], Any]]]:
    settings = fit.assessment.control.diagnostics
    if settings.retrospective:
        yield "retrospective", partial(retrospective, estimator, fit, settings.retrospective)
    if settings.hindcast:
        yield "hindcast", partial(hindcast, estimator, fit, settings.hindcast)
    for asked in settings.profile:
        for name in _meant_by(fit, asked):
            yield f"profile of {name}", partial(estimator.profile, name, settings.profile_level)
    if settings.leave_out:
        yield "leave_out", partial(leave_out, estimator, fit)
    if settings.weight_factors:
        yield "weight_factors", partial(reweighted, estimator, fit, settings.weight_factors)


def _meant_by(fit: Fit, name: str) -> list[str]:
    """A plain q stands for that of every series with weight."""
    if name != "q" or name in fit.values:
        return [name]
    weighted = [
        number for number, series in enumerate(fit.series, start=1) if series.weights.any() and "q" in series.estimates
    ]
    return [fit.series[number - 1].target.scale or f"q_{number}" for number in weighted] or [name]
