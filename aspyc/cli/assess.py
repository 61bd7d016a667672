"""aspyc assess"""

from pathlib import Path

import click

from aspyc.cli.fit import fit_many, fit_one
from aspyc.cli.options import (
    PATH,
    as_typed,
    check_batch_options,
    csv_option,
    jobs_option,
    out_option,
    plots_option,
    scheduler_option,
    set_option,
)
from aspyc.cli.terminal import note, say
from aspyc.cli.unreplaced import naming_unreplaced


@click.command("assess")
@click.argument("tables", metavar="DATA...", nargs=-1, required=True, type=PATH)
@out_option
@set_option
@click.option("--force", is_flag=True, help="Replace the control file even if it has been edited.")
@click.option("--join", is_flag=True, help="Join the tables as one stock, such as one of catches and one of indices.")
@click.option(
    "--each",
    metavar="COLUMN",
    help="The column that names the stocks in a table of several, if aspyc does not find it.",
)
@plots_option
@csv_option
@jobs_option
@scheduler_option
def command(
    tables: tuple[Path, ...],
    out: Path | None,
    overrides: dict[str, object],
    force: bool,
    join: bool,
    each: str | None,
    plots: bool,
    csv: bool,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """From a table of catches and indices to the stock's status, advice and a web page, with no settings.

    Each DATA is a text table or an .xlsx workbook, of one stock or of many. The choices that are made go in a control
    file, which `aspyc fit` repeats. Add what you know of the stock:

    \b
      aspyc assess cod.csv --set priors.resilience=medium --set series.2.timing=0.8
    """
    from aspyc.batch.controls import apart, stocks_in, write_control, write_controls
    from aspyc.batch.plan import Request
    from aspyc.inputs.text import readable
    from aspyc.reports.outputs import Extras

    check_batch_options(each, jobs, scheduler)
    tables, extras = tuple(dict.fromkeys(tables)), Extras(plots, True, csv)
    groups = [tables] if join else [(table,) for table in tables]
    stocks = list(
        apart([stock for group in groups for stock in stocks_in(group, out, overrides, each and readable(each))])
    )
    for remark in dict.fromkeys(stock.remark for stock in stocks if stock.remark):
        note(remark)
    controls = [stock.control for stock in stocks]
    if len(stocks) == 1 and not stocks[0].selection and scheduler is None:
        request = Request(controls, {}, extras=extras)
        with naming_unreplaced(request.destination(controls[0]).landmarks()):
            write_control(stocks[0], force=force)
            code = fit_one(request)
        say(f"To change one of aspyc's choices, edit {controls[0]} and run:")
        say(f"aspyc fit {as_typed(controls[0])} --html")
    else:
        summary = controls[0].parent / f"{tables[0].stem if len(groups) == 1 else 'batch'}.summary.csv"
        with naming_unreplaced([summary]):
            request = Request(controls, {}, extras=extras, failed=write_controls(stocks, force=force))
            if request.failed and len(groups) > 1:
                note("each table is taken as a stock of its own. If they are of one stock, add --join")
            code = fit_many(request, jobs, scheduler, summary)
    click.get_current_context().exit(code)
