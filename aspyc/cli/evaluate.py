"""`aspyc evaluate`."""

from pathlib import Path

import click

from aspyc.cli.options import PATH, out_option, set_option
from aspyc.cli.terminal import note, progress_bar, say, show_table
from aspyc.cli.unreplaced import naming_unreplaced
from aspyc.cli.verdict import conclude, show_warnings


@click.command("evaluate")
@click.argument("control", type=PATH)
@out_option
@set_option
@click.option(
    "--jobs", "-j", type=click.IntRange(min=0), default=1, metavar="N", help="Use N processes; 0 is one per core."
)
def command(control: Path, out: Path | None, overrides: dict[str, object], jobs: int) -> None:
    """Test catch rules in a closed loop.

    CONTROL is fitted, and that fit, with its uncertainty, is treated as the true stock. Each [[evaluation.rule]] then
    manages the stock for many years, refitting its model to simulated data before each decision. The report (.mse) and
    the page (.mse.html) are named after CONTROL.
    """
    from aspyc.batch.trials import trial_runner
    from aspyc.evaluation.sources import NoTruth
    from aspyc.evaluation.study import evaluate
    from aspyc.inputs.load import load
    from aspyc.reports.evaluation import ENDINGS, evaluation_files, tables
    from aspyc.reports.files import Inputs, check_writable, write_files

    context = click.get_current_context()
    paths = {ending: (out or control.parent) / (control.stem + ending) for ending in ENDINGS}
    context.with_resource(naming_unreplaced([paths[".mse"]]))
    assessment = load(control, overrides)
    inputs = [source.path for source in assessment.data.sources if source.path]
    Inputs(inputs).guard(paths.values())
    check_writable(paths.values())
    for remark in assessment.data.remarks:
        note(remark, str(control))
    try:
        with progress_bar() as progress:
            evaluation = evaluate(assessment, progress, trial_runner(jobs))
    except NoTruth as failure:
        show_warnings(failure.notices, str(control), in_report=False)
        context.exit(3)
    write_files({paths[ending]: text for ending, text in evaluation_files(evaluation).items()}, inputs=inputs)
    for table in (tables.explained_performance(evaluation), *tables.tuning(evaluation), tables.verdicts(evaluation)):
        show_table(table)
        say("")
    say(f"Wrote {paths['.mse']} (and .mse.json, .mse.html, and CSVs)")
    show_warnings(evaluation.notices, str(control))
    conclude(tables.verdict(evaluation), evaluation.notices, paths[".mse.html"])
    if not evaluation.usable:
        context.exit(3)
