"""aspyc fit"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from aspyc.cli.options import (
    PATH,
    check_batch_options,
    csv_option,
    jobs_option,
    out_option,
    plots_option,
    scheduler_option,
    set_option,
)
from aspyc.cli.terminal import complain, note, progress_bar, say, show_paragraph, show_table, show_verdict, tell, warn
from aspyc.cli.unreplaced import naming_unreplaced
from aspyc.cli.verdict import BatchWarnings, conclude, show_warnings
from aspyc.core.errors import Notice

if TYPE_CHECKING:
    from aspyc.batch.earlier import Row
    from aspyc.batch.jobs import Outcome, Runner
    from aspyc.batch.plan import Request, Task


@click.command("fit")
@click.argument("controls", metavar="CONTROL...", nargs=-1, required=True, type=PATH)
@out_option
@set_option
@plots_option
@click.option("--html", is_flag=True, help="Also write one self-contained web page.")
@csv_option
@click.option("--each", metavar="COLUMN", help="Fit every stock named in this column of a long table.")
@jobs_option
@scheduler_option
@click.option(
    "--summary", type=PATH, metavar="FILE", help="Write the summary, a CSV with a row for each run, to this file."
)
@click.option("--sum-file", type=PATH, metavar="FILE", help="Use this file in place of ASPIC's aspic.sum.")
def command(
    controls: tuple[Path, ...],
    out: Path | None,
    overrides: dict[str, object],
    plots: bool,
    html: bool,
    csv: bool,
    each: str | None,
    jobs: int | None,
    scheduler: str | None,
    summary: Path | None,
    sum_file: Path | None,
) -> None:
    """Run everything that each CONTROL asks for: a .toml control file, or ASPIC's .inp or .a7inp.

    The report (.fit), the results (.json) and the other outputs are named after the input.
    """
    from aspyc.batch.plan import Request
    from aspyc.inputs.text import readable
    from aspyc.reports import tidy
    from aspyc.reports.outputs import Extras

    check_batch_options(each, jobs, scheduler)
    if summary and (summary.suffix.lower() != ".csv" or summary.name.lower().endswith(tidy.ENDINGS)):
        raise click.UsageError("--summary needs a name that ends in .csv, and does not end like a run's own tables.")
    request = Request(controls, overrides, out, each and readable(each), Extras(plots, html, csv), sum_file)
    if len(controls) == 1 and each is None and scheduler is None and summary is None:
        with naming_unreplaced(request.destination(controls[0]).landmarks()):
            code = fit_one(request)
    else:
        stem = controls[0].stem if len(controls) == 1 else "batch"
        summary = summary or (out or controls[0].parent) / f"{stem}.summary.csv"
        with naming_unreplaced([summary]):
            code = fit_many(request, jobs, scheduler, summary)
    click.get_current_context().exit(code)


def fit_one(request: "Request") -> int:
    from aspyc.api import load
    from aspyc.batch.earlier import not_replaced_alone, outdated_by
    from aspyc.batch.jobs import Job, perform
    from aspyc.batch.plan import Task
    from aspyc.batch.summary import run_table
    from aspyc.reports.files import Inputs

    (control,) = request.controls
    assessment, destination = load(control, request.overrides), request.destination(control)
    inputs = Inputs(source.path for source in assessment.data.sources)
    destination.check(assessment.control, request.extras, inputs)
    for remark in assessment.data.remarks:
        note(remark, str(control))
    job = Job(assessment, request.extras)
    with progress_bar() as progress:
        outcome = perform(job, progress)
    assert outcome.outputs and outcome.digest
    about_files = destination.save(outcome.outputs, inputs)
    task = Task(control, "", destination, job)
    about_files += [*outdated_by([(task, outcome)]), *not_replaced_alone(task)]
    show_table(run_table(outcome.digest))
    show_paragraph(outcome.digest.findings)
    others = [ending for ending in outcome.outputs.files if ending != ".fit"]
    say(f"Wrote {destination.path('.fit')} (and {_by_kind(others)})")
    for caution in outcome.digest.cautions:
        note(caution, str(control))
    show_warnings([*outcome.digest.notices, *about_files], str(control))
    report = destination.path(".html" if request.extras.html else ".fit")
    conclude(outcome.digest.verdict, outcome.digest.notices, report, priors_would_help=outcome.digest.priors_would_help)
    return outcome.code


def _by_kind(endings: Iterable[str]) -> str:
    kinds = Counter("." + ending.rpartition(".")[2] for ending in endings)
    return ", ".join(kind if count == 1 else f"{count} {kind} files" for kind, count in kinds.items())


def fit_many(request: "Request", jobs: int | None, scheduler: str | None, summary: Path) -> int:
    from aspyc.batch import earlier
    from aspyc.batch.execute import execute, exit_code
    from aspyc.batch.jobs import Outcome
    from aspyc.batch.plan import plan, remarks
    from aspyc.reports.files import check_writable

    finished: dict[int, Outcome] = {}
    with ExitStack() as stack:
        runner = _runner(stack, jobs, scheduler)
        with progress_bar() as progress:
            tasks, inputs = plan(request, progress)
        stack.enter_context(naming_unreplaced(path for task in tasks for path in task.destination.landmarks()))
        inputs.guard([summary], "name another file with --summary")
        check_writable([summary])
        for remark in remarks(tasks):
            note(remark)
        warnings = BatchWarnings(len(tasks))
        earlier_rows = earlier.summary_rows(summary)
        runs = stack.enter_context(closing(execute(tasks, inputs, runner, summary if earlier_rows else None)))
        try:
            with progress_bar() as progress:
                progress("Fitting", 0, len(tasks))
                for position, outcome, about_files in runs:
                    finished[position] = outcome
                    _report(tasks[position], outcome, about_files, warnings)
                    progress("Fitting", len(finished), len(tasks))
        finally:
            warnings.close()
            for notice in earlier.outdated_by([(tasks[at], finished[at]) for at in sorted(finished)], summary):
                warn(notice)
    outcomes = [finished[position] for position in range(len(tasks))]
    # A lone control file that cannot be read leaves nothing, as it does outside a batch.
    if len(tasks) > 1 or not isinstance(tasks[0].work, Outcome):
        _summarise(request, tasks, outcomes, summary, earlier_rows)
    return exit_code(outcomes)


def _report(task: "Task", outcome: "Outcome", about_files: Iterable[Notice], warnings: BatchWarnings) -> None:
    from aspyc.inputs.text import readable

    file_prefix = f"{readable(str(task.control))}: "
    for line in outcome.error.splitlines():
        complain(line if line.startswith(task.label) else f"{task.label}: {line.removeprefix(file_prefix)}")
    cautions, notices = (outcome.digest.cautions, outcome.digest.notices) if outcome.digest else ((), ())
    warnings.add(task.label, cautions, [*notices, *about_files])


def _summarise(
    request: "Request", tasks: Sequence["Task"], outcomes: Sequence["Outcome"], path: Path, earlier_rows: list["Row"]
) -> None:
    from aspyc.batch.earlier import not_in_batch, updated_summary
    from aspyc.batch.summary import batch_csv, batch_table, batch_verdict
    from aspyc.reports.files import write_files

    show_table(batch_table(tasks, outcomes))
    text = batch_csv(tasks, outcomes)
    kept: list[Row] = []
    if request.only_stock() is not None:
        text, kept = updated_summary(earlier_rows, text)
    write_files({path: text})
    say(f"Wrote {path}")
    if kept:
        note("the other stocks' rows and files are from earlier runs, whose settings may have differed", str(path))
    for notice in not_in_batch(tasks, path, kept, earlier_rows):
        warn(notice)
    step = f"Open {path}, which has each run's status and warning codes. A run's report has its warnings in full."
    show_verdict(batch_verdict(outcomes), step)


def _runner(stack: ExitStack, jobs: int | None, scheduler: str | None) -> "Runner":
    if scheduler is not None:
        from aspyc.batch.cluster import connection

        return stack.enter_context(connection(scheduler, tell))
    if jobs in (None, 1):
        from aspyc.batch.bundles import in_this_process

        return in_this_process
    from aspyc.batch.pool import bundles_in_pool, cores

    return partial(bundles_in_pool, size=jobs or cores())
