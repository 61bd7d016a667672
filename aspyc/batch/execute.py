"""Have the planned runs fitted, and write each one's files as it comes back."""

from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from aspyc.batch.jobs import Job, Outcome, Runner, failure
from aspyc.batch.plan import Task
from aspyc.core.errors import InputError, Notice, OutputError
from aspyc.reports.files import Inputs


def execute(
    tasks: Sequence[Task], inputs: Inputs, runner: Runner, earlier_summary: Path | None = None
) -> Generator[tuple[int, Outcome, list[Notice]], None, None]:
    """Yield each task's position, its outcome without the files' contents, and any warnings about its files.

    The earlier summary is removed before the first run is written, so that however the batch is stopped, no summary
    stands beside reports that it does not describe.
    """
    jobs: dict[int, Job] = {}
    for position, task in enumerate(tasks):
        if isinstance(task.work, Job):
            jobs[position] = task.work
        else:
            yield position, task.work, []
    if not jobs:
        return
    positions = list(jobs)
    with closing(runner(list(jobs.values()))) as outcomes:
        for number, outcome in outcomes:
            position = positions[number]
            if earlier_summary and outcome.outputs:
                with suppress(OSError):  # whatever hinders this is reported when the new one is written
                    earlier_summary.unlink()
            try:
                notices = tasks[position].destination.save(outcome.outputs, inputs) if outcome.outputs else []
            except (InputError, OutputError) as error:
                outcome, notices = failure(error), []
            yield position, replace(outcome, outputs=None), notices


def exit_code(outcomes: Sequence[Outcome]) -> int:
    """The first of 1, 2 and 3 that any run had."""
    return min((outcome.code for outcome in outcomes if outcome.code), default=0)
