"""Write a control file for each stock in some tables, as `aspyc assess` does before it fits them."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path

from aspyc.batch.jobs import Outcome, failure
from aspyc.batch.names import file_names
from aspyc.batch.plan import selection
from aspyc.core.errors import InputError, OutputError, blame, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.starter import relative_path
from aspyc.inputs.tables.cells import quoted, written
from aspyc.planning import Planner, planner_for
from aspyc.planning.control_text import control_text, is_unedited
from aspyc.reports.files import write_files


@frozen
class Stock:
    control: Path
    tables: Sequence[Path]
    planner: Planner | InputError
    selection: Mapping[str, object] = field(default_factory=dict)
    remark: str = ""  # on how the table was split into stocks


def stocks_in(
    tables: Sequence[Path], out: Path | None, overrides: Mapping[str, object], each: str | None
) -> list[Stock]:
    """The one stock that the joined tables describe, or each of a long table's."""
    folder, stem = out or tables[0].parent, tables[0].stem
    try:
        with blame(str(tables[0])):
            planner = planner_for(tables, overrides)
            if (column := each or planner.stock_column()) is None:
                return [Stock(folder / f"{stem}.toml", tables, planner)]
            names = planner.stocks(column)
    except InputError as error:
        return [Stock(folder / f"{stem}.toml", tables, error)]
    remark = (
        f"{tables[0]}: each of the {len(names)} values of {quoted(column)} is taken as a stock. If they are parts of "
        f"one, add --set data.sum={written(column)}"
    )
    title = str(overrides.get("title", ""))
    return [
        Stock(folder / f"{stem}-{file}.toml", tables, planner, selection(column, name, title), "" if each else remark)
        for name, file in zip(names, file_names(names), strict=True)
    ]


def apart(stocks: Sequence[Stock]) -> Iterator[Stock]:
    """Stocks whose files would have the same names, whatever their case, are all refused."""
    places = [os.path.abspath(stock.control).casefold() for stock in stocks]  # noqa: PTH100
    counts = Counter(places)
    for stock, place in zip(stocks, places, strict=True):
        cause = f"would be written for {counts[place]} stocks: rename their tables, or assess them apart"
        yield stock if counts[place] == 1 else replace(stock, planner=refuse(cause, file=str(stock.control)))


def write_control(stock: Stock, *, force: bool) -> None:
    if isinstance(stock.planner, InputError):
        raise stock.planner
    if os.path.lexists(stock.control) and not (force or is_unedited(stock.control)):
        cause = (
            "was edited, or is not from `aspyc assess`: run it with `aspyc fit`, add --force to replace it, or --out "
            "for another folder"
        )
        raise refuse(cause, file=str(stock.control))
    with blame(str(stock.tables[0])):
        plan = stock.planner.plan(stock.control.name, stock.selection)
    paths = [relative_path(stock.planner.folder / name, stock.control.parent) for name in plan.files]
    write_files({stock.control: control_text(plan, paths)}, inputs=stock.tables)


def write_controls(stocks: Sequence[Stock], *, force: bool) -> dict[Path, Outcome]:
    """One that fails stops no other. Those are returned."""
    failed = {}
    for stock in stocks:
        try:
            write_control(stock, force=force)
        except (InputError, OutputError) as error:
            failed[stock.control] = failure(error)
    return failed
