"""aspyc init"""

import os
from pathlib import Path

import click

from aspyc.cli.options import PATH, as_typed, out_option, set_option
from aspyc.cli.terminal import note, say
from aspyc.cli.verdict import show_warnings
from aspyc.core.errors import blame, refuse


@click.command("init")
@click.argument("tables", metavar="DATA...", nargs=-1, required=True, type=PATH)
@out_option
@set_option
@click.option("--force", is_flag=True, help="Replace the control file if there is one.")
def command(tables: tuple[Path, ...], out: Path | None, overrides: dict[str, object], force: bool) -> None:
    """Write a commented control file that runs as it is, from the columns found in DATA.

    DATA is a text table or an .xlsx workbook, or several that are joined on year. The control file takes the first
    one's name. Where the headings do not tell the columns, name them:

    \b
      aspyc init nephrops.dat --set series.1.catch=YTOT --set series.1.index=UTOT
    """
    from aspyc.inputs.audit import BY_HEADINGS, uses
    from aspyc.inputs.starter import check_table, control_text, draft_control, relative_path
    from aspyc.inputs.text import readable
    from aspyc.reports.files import write_files

    for table in tables:
        check_table(table)
    folder = out or tables[0].parent
    target = folder / f"{tables[0].stem}.toml"
    if os.path.lexists(target) and not force:
        raise refuse("exists already: add --force to replace it, or --out for another folder", file=str(target))
    # The folder may not exist yet, so the tables are checked from where they are, and then named from it.
    with blame(str(tables[0])):
        here = tables[0].parent
        draft = draft_control(
            readable(tables[0].stem), [relative_path(table, here) for table in tables], here, overrides
        )
    paths = [relative_path(table, folder) for table in tables]
    write_files({target: control_text(draft, paths)}, inputs=tables)
    columns = uses(draft.assessment.control)
    for remark in draft.assessment.data.remarks:
        if remark.startswith(BY_HEADINGS):
            columns = remark.removeprefix(BY_HEADINGS)
        else:
            note(remark, target.name)
    show_warnings(draft.notices, target.name, in_report=False)
    years, series = draft.assessment.data.years, draft.assessment.control.series
    say(f"Wrote {target}: {years[0]}-{years[-1]}, {len(series)} series. Its comments say how the data were read.")
    say(f"Columns: {columns}.")
    say(f"Next: aspyc fit {as_typed(target)}")
