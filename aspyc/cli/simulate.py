"""`aspyc simulate`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import click

from aspyc.cli.options import PATH, out_option, set_option
from aspyc.cli.terminal import progress_bar, say, show_table, tell, warn


@click.command("simulate")
@click.argument("control", type=PATH)
@out_option
@set_option
def command(control: Path, out: Path | None, overrides: dict[str, object]) -> None:
    """Generate data from known parameters, and refit them.

    CONTROL fixes every parameter, and its [simulation] table gives the history of fishing, the errors and any refits.
    The data go to STEM.data.csv, which `aspyc fit STEM.refit1.toml` fits, and the report to STEM.sim.
    """
    from aspyc.inputs.simulation import load_design
    from aspyc.inputs.text import readable
    from aspyc.reports.files import check_writable, write_files
    from aspyc.reports.simulation import OPTIONAL, accuracy_tables, simulation_files
    from aspyc.simulation.study import simulate

    design, folder = load_design(control, overrides), out or control.parent
    check_writable([folder / f"{control.stem}.sim"])
    for remark in design.assessment.data.remarks:
        tell(f"note: {control}: {remark}")
    with progress_bar() as progress:
        study = simulate(design, progress)
    files = {
        folder / (control.stem + end): text for end, text in simulation_files(study, readable(control.stem)).items()
    }
    inputs = [source.path for source in design.assessment.data.sources if source.path]
    write_files(files, inputs=inputs, stale=list(_earlier(folder, control.stem, OPTIONAL)))
    for table in accuracy_tables(study):
        show_table(table)
        say("")
    say(f"Wrote {', '.join(dict.fromkeys(path.relative_to(folder).parts[0] for path in files))}")
    for assumption in study.simulated.assumptions:
        if assumption.caution:
            tell(f"note: {control}: {assumption}")
    for notice in study.notices:
        warn(notice)
    if any(notice.fatal for notice in study.notices):
        click.get_current_context().exit(3)


def _earlier(folder: Path, stem: str, openings: Mapping[str, str]) -> Iterator[Path]:
    """An earlier run's files, known by their names and their first words."""
    with suppress(OSError):
        for path in sorted([*folder.iterdir(), *(folder / f"{stem}.at_age").glob("*")]):
            for ending, opening in openings.items():
                if re.fullmatch(re.escape(stem) + ending, path.relative_to(folder).as_posix()) and path.is_file():
                    with path.open("rb") as stream:
                        if stream.read(len(opening)) == opening.encode():
                            yield path
