"""Jobs whose searches are made in step. That saves time, and changes no number: see docs/search.md."""

import math
from collections import defaultdict
from collections.abc import Generator, Hashable, Sequence
from contextlib import suppress
from itertools import pairwise

from aspyc.batch.jobs import Job, Outcome, attempt
from aspyc.control.diagnostics import DiagnosticsSettings
from aspyc.estimators import estimator_class
from aspyc.estimators.protocol import Estimator
from aspyc.run import prepared

# A bundle's stocks times their years and starts. It then takes a few seconds, and a larger one saves little more.
MOST_WORK = 48_000
# So that no worker is left with much to do when the others have finished.
BUNDLES_PER_WORKER = 2


def in_this_process(jobs: Sequence[Job]) -> Generator[tuple[int, Outcome], None, None]:
    """In the order given. A bundle is searched when its first job is reached."""
    by_first = {bundle[0]: bundle for bundle in _bundles(jobs, list(map(_likeness, jobs)), len(jobs)) if bundle[1:]}
    ready: dict[int, Estimator] = {}
    for position, job in enumerate(jobs):
        if bundle := by_first.get(position):
            ready |= _searched({at: jobs[at] for at in bundle})
        yield position, attempt(job, ready.pop(position, None))


def attempt_all(jobs: Sequence[Job]) -> list[Outcome]:
    """What a worker does with its bundle."""
    return [outcome for _, outcome in in_this_process(jobs)]


def shared_out(jobs: Sequence[Job], workers: int) -> list[list[int]]:
    """The positions of the jobs in each bundle. A job that has much to do after its search goes alone."""
    likenesses = [_likeness(job) if _is_quick(job) else None for job in jobs]
    return _bundles(jobs, likenesses, len(jobs) // (BUNDLES_PER_WORKER * max(workers, 1)))


def _likeness(job: Job) -> Hashable | None:
    assessment = job.assessment
    return None if assessment.members else estimator_class(assessment.control.model.kind).likeness(assessment)


def _is_quick(job: Job) -> bool:
    control, extras = job.assessment.control, job.extras
    return not (control.bootstrap or extras.plots or extras.html) and control.diagnostics == DiagnosticsSettings()


def _bundles(jobs: Sequence[Job], likenesses: Sequence[Hashable | None], most: int) -> list[list[int]]:
    """Of about equal size within each likeness, and in order of their first jobs."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for position, likeness in enumerate(likenesses):
        if likeness is not None:
            alike[likeness].append(position)
    found = [[position] for position, likeness in enumerate(likenesses) if likeness is None]
    for positions in alike.values():
        first = jobs[positions[0]].assessment
        work = max(1, len(first.data.years) * first.control.optimizer.starts)
        count = math.ceil(len(positions) / max(1, min(most, MOST_WORK // work)))
        ends = [len(positions) * part // count for part in range(count + 1)]
        found += [positions[start:end] for start, end in pairwise(ends)]
    return sorted(found)


def _searched(jobs: dict[int, Job]) -> dict[int, Estimator]:
    """Whatever goes wrong here, each job can still be done alone, and the one at fault then gives its error."""
    estimators = {}
    for position, job in jobs.items():
        with suppress(Exception):
            estimators[position] = prepared(job.assessment)
    if estimators:
        with suppress(Exception):
            alike = list(estimators.values())
            type(alike[0]).search_together(alike)
    return estimators
