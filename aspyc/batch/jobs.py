"""What a worker is sent and what it sends back. A worker touches no file, so it can be on any machine."""

import traceback
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import field
from pathlib import Path

from aspyc.advice.outcome import Advice
from aspyc.api import fit
from aspyc.core.assessment import Assessment
from aspyc.core.draws import USUAL_LEVEL
from aspyc.core.errors import InputError, Notice, OutputError, blame
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress, silent
from aspyc.core.quantities import HEADLINES, Reference, headlines_in
from aspyc.estimators.protocol import Estimator
from aspyc.reports.numbers import plain
from aspyc.reports.outputs import Extras, Outputs, render
from aspyc.reports.sections.checklist import grade, verdict
from aspyc.reports.text.terms import WITHHELD
from aspyc.run import Member, Run, completed
from aspyc.version import __version__

DONE, NOT_WRITTEN, BAD_INPUT, UNUSABLE = 0, 1, 2, 3


@frozen
class Job:
    assessment: Assessment
    extras: Extras
    version: str = __version__


@frozen
class Digest:
    """What the summaries say of a run. It is small, since a batch keeps one for every stock."""

    title: str
    model: str
    years: tuple[int, int]
    converged: bool
    loss: float
    estimates: Mapping[str, float]
    labels: Mapping[str, str]
    level: float | None
    intervals: Mapping[str, tuple[float, float]]
    notices: tuple[Notice, ...]
    reference: Reference
    advice: Advice | None
    ruled_catch: float | None  # if a named rule gives the advice
    basis: tuple[str, ...]  # what the estimates and the advice rest on
    cautions: tuple[str, ...]  # the assumptions that sway this run's conclusions
    notes: tuple[str, ...] = ()  # for under the table
    findings: tuple[str, ...] = ()
    grade: str = ""
    verdict: str = ""
    priors_would_help: bool = False  # it is a production model, fitted by least squares with none


@frozen
class Outcome:
    code: int
    error: str = ""
    digest: Digest | None = None
    outputs: Outputs | None = field(default=None, repr=False)


# Yields each job's position and outcome, in any order.
Runner = Callable[[Sequence[Job]], Generator[tuple[int, Outcome], None, None]]


def perform(job: Job, progress: Progress = silent, estimator: Estimator | None = None) -> Outcome:
    """`estimator` is the job's own, if it has been prepared already."""
    if estimator is None:
        run = fit(job.assessment, progress=progress)._run
    else:
        with blame(job.assessment.name):
            run = completed(estimator, progress)
    return Outcome(DONE if run.usable else UNUSABLE, "", _digest(run), render(run, job.extras))


def attempt(job: Job, estimator: Estimator | None = None) -> Outcome:
    """Like `perform`, but whatever goes wrong stops only this job."""
    if job.version != __version__:
        return Outcome(NOT_WRITTEN, f"the worker has aspyc {__version__}, and this is {job.version}")
    try:
        return perform(job, silent, estimator)
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> Outcome:
    if isinstance(error, InputError):
        return Outcome(BAD_INPUT, str(error))
    if isinstance(error, OutputError):
        return Outcome(NOT_WRITTEN, str(error))
    if isinstance(error, MemoryError):
        return Outcome(NOT_WRITTEN, "there is not enough memory")
    frames = traceback.extract_tb(error.__traceback__)
    place = f" in {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
    return Outcome(NOT_WRITTEN, f"a fault in aspyc, please report it: {type(error).__name__}{place}: {error}")


def _digest(run: Run) -> Digest:
    fit, uncertainty, years = run.fit, run.uncertainty, run.fit.model.years
    level, intervals = None, {}
    if uncertainty and not uncertainty.void:
        level = USUAL_LEVEL if USUAL_LEVEL in uncertainty.levels else max(uncertainty.levels)
        limits = {name: uncertainty.quantities[name].intervals[level] for name in fit.estimates}
        intervals = {name: (float(low), float(high)) for name, (low, high) in limits.items()}
    return Digest(
        title=run.assessment.control.title,
        model=fit.model.description,
        years=(int(years[0]), int(years[-1])),
        converged=fit.converged,
        loss=fit.loss,
        estimates=dict(fit.estimates),
        labels={**fit.model.dated_symbols, **fit.model.labels},
        level=level,
        intervals=intervals,
        notices=run.notices,
        notes=tuple(_notes(run)),
        findings=run.findings,
        grade=grade(run),
        verdict=verdict(run),
        priors_would_help=fit.method.least_squares and fit.model.ages is None and not fit.priors,
        reference=fit.model.reference,
        advice=run.forecast.advice,
        ruled_catch=run.forecast.ruled.catch if run.forecast.ruled else None,
        basis=tuple(assumption.statement for assumption in run.headline_assumptions),
        cautions=tuple(str(assumption) for assumption in run.assumptions if assumption.caution),
    )


def _about_member(member: Member) -> str:
    if member.left_out:
        return f"Member '{member.name}' is left out."
    named = zip(HEADLINES, headlines_in(member.fit.estimates), strict=True)
    figures = (f"{member.fit.model.symbols[name]} {plain(member.fit.estimates[own])}" for name, own in named)
    return f"Member '{member.name}', {member.share:.0%} of the pool: {', '.join(figures)}"


def _notes(run: Run) -> Iterator[str]:
    for member in run.members:
        yield _about_member(member)
    if run.fit.withheld and not run.members:
        yield WITHHELD
    if ruled := run.usable_ruling:
        apart = "" if run.usable else ", which does not use the fit"
        yield f"Advised catch for {ruled.years}, by the rule {ruled.rule}{apart}: {plain(ruled.catch)}"
