"""`aspyc simulate`."""

from pathlib import Path

import click

from aspyc.cli.options import PATH, out_option, set_option
from aspyc.cli.terminal import note, progress_bar, say, show_table
from aspyc.cli.unreplaced import naming_unreplaced
from aspyc.cli.verdict import show_warnings


@click.command("simulate")
@click.argument("control", type=PATH)
@out_option
@set_option
@click.option("--plots", is_flag=True, help="Also draw the true and the estimated paths, as PNG files.")
def command(control: Path, out: Path | None, overrides: dict[str, object], plots: bool) -> None:
    """Generate data from known parameters, and refit them.

    CONTROL fixes every parameter, and its [simulation] table gives the history of fishing, the errors and any refits.
    The data go to STEM.data.csv, which `aspyc fit STEM.refit1.toml` fits, and the report to STEM.sim.
    """
    from aspyc.inputs.simulation import load_design
    from aspyc.inputs.text import readable
    from aspyc.reports.files import Inputs, check_closed, check_writable, write_files
    from aspyc.reports.leftovers import left_alone, simulation_leftovers
    from aspyc.reports.outdated import outdated_refits
    from aspyc.reports.simulation import OPTIONAL, accuracy_tables, simulation_files
    from aspyc.simulation.study import simulate

    folder = out or control.parent
    always = [folder / (control.stem + ending) for ending in (".sim", ".data.csv", ".truth.csv")]
    click.get_current_context().with_resource(naming_unreplaced(always[:1]))
    design = load_design(control, overrides)
    inputs = [source.path for source in design.assessment.data.sources if source.path]
    protected = Inputs(inputs)
    earlier = simulation_leftovers(folder, control.stem, OPTIONAL)
    check_writable(always)
    check_closed(path for path in earlier if path not in protected)
    for remark in design.assessment.data.remarks:
        note(remark, str(control))
    with progress_bar() as progress:
        study = simulate(design, progress)
    made: dict[str, str | bytes] = {}
    if plots:
        from aspyc.reports.plots.simulation import simulation_plots

        made |= simulation_plots(study)
    made |= simulation_files(study, readable(control.stem))
    files = {folder / (control.stem + ending): content for ending, content in made.items()}
    earlier = {path: ours for path, ours in earlier.items() if path not in files and path not in protected}
    write_files(files, inputs=inputs, stale=[path for path, ours in earlier.items() if ours])
    for table in accuracy_tables(study):
        show_table(table)
        say("")
    say(f"Wrote {', '.join(dict.fromkeys(path.relative_to(folder).parts[0] for path in files))}")
    for assumption in study.simulated.assumptions:
        if assumption.caution:
            note(str(assumption), str(control))
    show_warnings([*study.notices, *left_alone(earlier), *outdated_refits(folder, control.stem)])
    if any(notice.fatal for notice in study.notices):
        click.get_current_context().exit(3)
