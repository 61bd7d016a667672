"""aspyc project"""

from pathlib import Path

import click

from aspyc.cli.options import PATH, out_option
from aspyc.cli.terminal import say
from aspyc.cli.unreplaced import naming_unreplaced
from aspyc.cli.verdict import show_warnings


@click.command("project")
@click.argument("path", metavar="X.ctl", type=PATH)
@out_option
def command(path: Path, out: Path | None) -> None:
    """Project every trial of a .bio file as ASPICP's control file X.ctl says.

    The .bio file may be ASPIC's or aspyc's. Writes X.prj, the report, and X.prb, every trial's path.
    """
    from aspyc.advice.aspicp import run_ctl
    from aspyc.inputs.aspic.ctl import read_ctl
    from aspyc.inputs.text import readable
    from aspyc.reports.aspic.aspicp import prb_text, prj_text
    from aspyc.reports.files import check_writable, write_files
    from aspyc.reports.numbers import plain

    trials, report = ((out or path.parent) / f"{path.stem}{ending}" for ending in (".prb", ".prj"))
    with naming_unreplaced([report, trials]):
        ctl = read_ctl(path)
        check_writable([report, trials])
        run = run_ctl(ctl)
        files = {trials: prb_text(run), report: prj_text(run, readable(report.name))}
        write_files(files, inputs=filter(None, [path, ctl.bio.source.path]))
    status = run.summaries["b_over_bmsy"]
    low, high = (plain(limit[-1]) for limit in status.intervals[80])
    year = run.ctl.bio.next_year + len(run.ctl.regime)
    say(f"B/Bmsy at the start of {year}: {plain(status.estimate[-1])} (80% interval {low} to {high})")
    say(f"Wrote {report} and {trials}")
    show_warnings(run.notices, path.name)
