"""What earlier commands left beside the runs of this one: summaries, other stocks' files, and projections.

A run removes only files of its own stem. The rest are named, since they may be another table's and still wanted.
"""

import csv
import io
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from aspyc.batch.jobs import Job, Outcome
from aspyc.batch.names import could_name
from aspyc.batch.plan import Task
from aspyc.batch.summary import batch_csv
from aspyc.core.errors import Notice
from aspyc.core.wording import listed
from aspyc.inputs.tables.cells import folded
from aspyc.inputs.text import readable
from aspyc.reports import outdated
from aspyc.reports.files import Inputs
from aspyc.reports.leftovers import OLDER_FILE, first_bytes, names_in
from aspyc.reports.outdated import from_earlier, stored_entry

FIRST_COLUMNS = ("run", "input", "stock", "title", "status", "exit_code")
LAST_COLUMNS = ("warnings", "error")
AND_THE_REST = ", as are the other outputs of the same stem"
Row = dict[str, str]
Finished = Sequence[tuple[Task, Outcome]]


def summary_rows(path: Path) -> list[Row]:
    """Empty if the file is not a summary."""
    return outdated.stored_rows(path, FIRST_COLUMNS)


def updated_summary(earlier: Sequence[Row], text: str) -> tuple[str, list[Row]]:
    """The earlier summary with the rows of `text` in place of the same stocks', and the rows that it kept."""
    fresh: dict[tuple[str, str], deque[Row]] = defaultdict(deque)
    for row in _rows(text):
        fresh[row["input"], row["stock"]].append(row)
    rows, kept = [], []
    for row in earlier:
        if replacements := fresh[row["input"], row["stock"]]:
            rows.append(replacements.popleft())
        else:
            rows.append(row)
            kept.append(row)
    rows += [row for added in fresh.values() for row in added]
    columns = dict.fromkeys(name for row in (*earlier[:1], *rows) for name in row if name not in LAST_COLUMNS)
    out = io.StringIO()
    writer = csv.DictWriter(out, [*columns, *LAST_COLUMNS], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue(), kept


def _rows(text: str) -> list[Row]:
    return list(csv.DictReader(io.StringIO(text)))


def outdated_by(finished: Finished, summary: Path | None = None) -> Iterator[Notice]:
    """Files that were made from the results that these runs replaced. `summary` is the command's own."""
    written: dict[Path, list[tuple[Task, Outcome]]] = defaultdict(list)
    bios: dict[Path, set[Path]] = defaultdict(set)
    ctl_folders: dict[Path, set[Path]] = defaultdict(set)
    for task, outcome in finished:
        if outcome.digest:
            written[task.destination.folder].append((task, outcome))
            for folder in (task.destination.folder, task.control.parent):
                bios[folder].add(task.destination.path(".bio"))
                ctl_folders[folder].add(task.control.parent)
    for folder, runs in written.items():
        yield from _outdated_summaries(folder, runs, Inputs([summary]))
        figures = {
            readable(task.destination.stem): {"loss": outcome.digest.loss, **outcome.digest.estimates}
            for task, outcome in runs
            if outcome.digest
        }
        yield from outdated.outdated_comparison(folder, figures)
        yield from outdated.outdated_evaluations(folder, figures)
    # One folder may be spelled in two ways.
    yield from dict.fromkeys(
        notice for folder in bios for notice in outdated.outdated_projections(folder, bios[folder], ctl_folders[folder])
    )


def _outdated_summaries(folder: Path, runs: Finished, current: Inputs) -> Iterator[Notice]:
    paths = [folder / name for name in names_in(folder) if "summary" in name.lower() and name.lower().endswith(".csv")]
    if not (paths := [path for path in paths if path not in current]):
        return
    fresh = {row["run"]: _filled(row) for row in _rows(batch_csv(*zip(*runs, strict=True)))}
    for path in paths:
        rows = [row for row in summary_rows(path) if row["run"] in fresh]
        if changed := [row["run"] for row in rows if _filled(row) != fresh[row["run"]]]:
            yield Notice(OLDER_FILE, f"{path} still has an earlier run of {listed(changed)}: run that batch again.")


def _filled(row: Row) -> Row:
    return {name: cell for name, cell in row.items() if cell}


def not_in_batch(tasks: Sequence[Task], summary: Path, kept: Sequence[Row], earlier: Sequence[Row]) -> Iterator[Notice]:
    """Earlier runs of the batch's inputs, or of the summary that it replaces, that the new summary does not list."""
    listed_runs = {row["run"] for row in kept}
    found = [path for path, _ in _namesakes(tasks, listed_runs)]
    current = Inputs(task.destination.path(".json") for task in tasks)
    dropped = {row["run"] for row in earlier} - listed_runs - {readable(task.destination.stem) for task in tasks}
    for folder in dict.fromkeys(task.destination.folder for task in tasks):
        paths = (folder / f"{run}.json" for run in sorted(dropped))
        found += [path for path in paths if first_bytes(path) and path not in current]
    if reports := [outdated.report_of(path) for path in dict.fromkeys(found)]:
        rest = f"{AND_THE_REST}. This batch has no such run, and {summary.name} no such row."
        yield from_earlier(reports, "an earlier run", rest)


def not_replaced_alone(task: Task) -> Iterator[Notice]:
    """What --each wrote for the stock that has now been fitted without it, under another stem."""
    select = task.work.assessment.control.data.select if isinstance(task.work, Job) else None
    selected = {folded(column): folded(stock) for column, stock in (select or {}).items()}
    same_stock = {
        path: column
        for path, (column, stock) in _namesakes([task], ())
        if selected.get(folded(column), folded(stock)) == folded(stock)
    }
    if same_stock:
        column = next(iter(same_stock.values()))
        rest = f"{AND_THE_REST} and what the summary says."
        if folded(column) in selected:
            rest += f' To replace them, add --each "{column}" to this command.'
        yield from_earlier([outdated.report_of(path) for path in same_stock], "an earlier run with --each", rest)


def _namesakes(tasks: Sequence[Task], skipped: Collection[str]) -> Iterator[tuple[Path, tuple[str, str]]]:
    """Results files that these inputs gave under other stems, each with the column and the stock that name it."""
    controls: dict[Path, dict[str, Path]] = defaultdict(dict)
    for task in tasks:
        controls[task.destination.folder][readable(task.control.name)] = task.control
    current = Inputs(task.destination.path(".json") for task in tasks)
    for folder, inputs in controls.items():
        openings = tuple(control.stem + mark for control in inputs.values() for mark in (".json", "-"))
        for name in names_in(folder):
            path = folder / name
            if not name.endswith(".json") or not name.startswith(openings) or readable(path.stem) in skipped:
                continue
            if path not in current and (origin := _origin(path, inputs)):
                yield path, origin


def _origin(path: Path, inputs: Mapping[str, Path]) -> tuple[str, str] | None:
    """Blank for a run without --each. None for a file that the user named, or that another input gave."""
    stored = outdated.stored_results(path)
    if not (control := inputs.get(str(stored_entry(stored, "data", "input")))):
        return None
    if path.stem == control.stem:
        return "", ""
    select = stored_entry(stored, "control", "data", "select")
    for column, stock in select.items() if isinstance(select, dict) else ():
        if could_name(str(stock), path.stem.removeprefix(f"{control.stem}-")):
            return column, str(stock)
    return None
