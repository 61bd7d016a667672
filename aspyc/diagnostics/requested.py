"""The diagnostics that a control file asks for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from aspyc.core.errors import Fault, Notice, refuse_any, suggestion
from aspyc.core.fit import Fit
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress
from aspyc.core.refits import DoesNotApply, skipped_notice
from aspyc.diagnostics.hindcast import Hindcast, hindcast
from aspyc.diagnostics.retrospective import Retrospective, retrospective
from aspyc.diagnostics.sensitivity import Reweighted, leave_out, reweighted, sensitivity_notices
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.profile import Profile, profile

# One control file may serve several models, so asking for one of these where it is absent is no mistake.
USUAL_ESTIMATES = ("msy", "k", "r", "m", "phi", "q", "b1_over_k", "bmsy", "fmsy", "b_over_bmsy", "f_over_fmsy")


@dataclass(frozen=True)
class Diagnostics:
    retrospective: Retrospective | None = None
    hindcast: Hindcast | None = None
    profiles: tuple[Profile, ...] = ()
    leave_out: tuple[Reweighted, ...] = ()
    weights: tuple[Reweighted, ...] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)  # why something asked for does not apply
    notices: tuple[Notice, ...] = ()


def check_diagnostics(problem: Problem) -> None:
    """Refuse, before any fitting, what cannot be done."""
    refuse_any(_faults(problem))


def _faults(problem: Problem) -> Iterator[Fault]:
    settings, years = problem.assessment.control.diagnostics, len(problem.model.years)
    for name, count in (("retrospective", settings.retrospective), ("hindcast", settings.hindcast)):
        if count >= years:
            yield Fault(f"cannot remove {count} years from the {years} that there are", f"diagnostics.{name}")
    if unusual := [name for name in settings.profile if name not in (*USUAL_ESTIMATES, *problem.columns)]:
        typical = Values.of({entry.name: sum(entry.typical) / 2 for entry in problem.parameters} or {"": 0.0})
        known = dict.fromkeys([*problem.estimated, *problem.describe(typical, problem.batch).quantities()])
        for name in unusual:
            if name not in known:
                cause = f"'{name[:60]}' is not an estimate of this model; {suggestion(name, known)}"
                yield Fault(cause, "diagnostics.profile")


def diagnose(fit: Fit, progress: Progress) -> Diagnostics:
    tasks, found, skipped = dict(_tasks(fit)), {}, {}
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
        profiles=tuple(own for own in found.values() if isinstance(own, Profile)),
        leave_out=left_out,
        weights=weights,
        skipped=skipped,
        notices=(
            *(notice for own in found.values() for notice in own.notices),
            *sensitivity_notices(left_out, weights),
            *(skipped_notice(name, reason) for name, reason in skipped.items()),
        ),
    )


def _tasks(fit: Fit) -> Iterator[tuple[str, Callable[[], Any]]]:
    settings = fit.assessment.control.diagnostics
    if settings.retrospective:
        yield "retrospective", partial(retrospective, fit, settings.retrospective)
    if settings.hindcast:
        yield "hindcast", partial(hindcast, fit, settings.hindcast)
    for asked in settings.profile:
        for name in _meant_by(fit, asked):
            yield f"profile of {name}", partial(profile, fit, name, settings.profile_level)
    if settings.leave_out:
        yield "leave_out", partial(leave_out, fit)
    if settings.weight_factors:
        yield "weight_factors", partial(reweighted, fit, settings.weight_factors)


def _meant_by(fit: Fit, name: str) -> list[str]:
    """A plain q stands for that of every series with weight."""
    if name != "q" or name in fit.problem.columns:
        return [name]
    weighted = [number for number, own in enumerate(fit.series, start=1) if own.weights.any() and "q" in own.estimates]
    return [fit.series[number - 1].target.scale or f"q_{number}" for number in weighted] or [name]
