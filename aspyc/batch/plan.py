"""Read every input of a command and settle where its outputs go, before anything is fitted or written."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from difflib import get_close_matches
from pathlib import Path

from aspyc.api import load
from aspyc.batch.jobs import Job, Outcome, failure
from aspyc.batch.names import file_names
from aspyc.core import limits
from aspyc.core.assessment import Assessment
from aspyc.core.errors import InputError, OutputError, blame, refuse
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress, silent
from aspyc.core.wording import listed
from aspyc.inputs.control_file import read_control_file
from aspyc.inputs.load import ASPIC_SUFFIXES
from aspyc.inputs.pool import is_pool, read_entries, with_run_overrides
from aspyc.inputs.settings import read_control
from aspyc.inputs.tables.cells import folded
from aspyc.inputs.text import readable
from aspyc.reports.files import Inputs
from aspyc.reports.outputs import Destination, Extras

MOST_REPEATS = 3


@frozen
class Request:
    controls: Sequence[Path]
    overrides: Mapping[str, object]
    out: Path | None = None
    each: str | None = None
    extras: Extras = Extras()
    log: Path | None = None
    failed: Mapping[Path, Outcome] = field(default_factory=dict)  # the controls that could not even be written

    def destination(self, control: Path, stock_name: str = "") -> Destination:
        stem = f"{control.stem}-{stock_name}" if stock_name else control.stem
        return Destination(self.out or control.parent, stem, self.log)

    def only_stock(self) -> str | None:
        """The stock that --set selects in the column of --each. One that the control file selects does not count."""
        stock = None
        for key, value in self.overrides.items():
            selection = value.items() if key.lower() == "data.select" and isinstance(value, Mapping) else ()
            if key.lower().startswith("data.select."):
                selection = {key.split(".", 2)[2].strip('"'): value}.items()
            for column, wanted in selection:
                if self.each and folded(column) == folded(self.each):
                    stock = str(wanted).strip()
        return stock


@frozen
class Task:
    """One run. Its `work` is an Outcome if it has already failed."""

    control: Path
    stock: str
    destination: Destination
    work: Job | Outcome

    @property
    def label(self) -> str:
        return readable(str(self.control)) + (f" [{self.stock}]" if self.stock else "")


def plan(request: Request, progress: Progress = silent) -> tuple[list[Task], Inputs]:
    """The runs in the order asked for, and all their inputs: no run may overwrite another's."""
    tasks: list[Task] = []
    paths: list[Path | None] = list(request.controls)
    # A control file named twice is one run.
    controls = list({(_real(path.parent), path.name): path for path in request.controls}.values())
    for done, control in enumerate(controls):
        if control in request.failed:
            tasks.append(Task(control, "", request.destination(control), request.failed[control]))
            continue
        try:
            stocks, title = _stocks(control, request, request.each) if request.each else ({"": ""}, "")
        except Exception as error:
            tasks.append(Task(control, "", request.destination(control), failure(error)))
            continue
        for position, (stock, name) in enumerate(stocks.items()):
            progress("Reading", *((position, len(stocks)) if stock else (done, len(controls))))
            work: Job | Outcome
            try:
                assessment = load(control, {**request.overrides, **selection(request.each, stock, title)})
                paths += [source.path for source in assessment.data.sources]
                work = Job(_portable(assessment), request.extras)
            except Exception as error:
                work = failure(error)
            tasks.append(Task(control, stock, request.destination(control, name), work))
    inputs = Inputs(paths)
    return list(_checked(tasks, inputs)), inputs


def remarks(tasks: Sequence[Task]) -> Iterator[str]:
    """How the data were read. What several stocks of a table share is said once, as is what many files share."""
    stocks: dict[tuple[Path, str], list[str]] = defaultdict(list)
    counts = Counter[Path]()
    for task in tasks:
        if isinstance(task.work, Job):
            counts[task.control] += 1
            for remark in dict.fromkeys(task.work.assessment.data.remarks):
                stocks[task.control, remark].append(task.stock)
    places: dict[str, list[str]] = defaultdict(list)
    for (control, remark), sharing in stocks.items():
        which = f" [{listed(sharing)}]" if len(sharing) < counts[control] else ""
        places[remark].append(f"{readable(str(control))}{which}")
    for remark, names in places.items():
        yield from (f"{name}: {remark}" for name in ([listed(names)] if len(names) > MOST_REPEATS else names))


def _stocks(path: Path, request: Request, column: str) -> tuple[dict[str, str], str]:
    """The stocks to fit with the names of their files, and the control's title."""
    from aspyc.inputs.dataset import distinct_values

    with blame(str(path)):
        if path.suffix.lower() in ASPIC_SUFFIXES:
            raise refuse("needs a control file that names a long table, and an ASPIC input has one stock", "--each")
        tables = with_run_overrides(read_control_file(path)[0], request.overrides)
        control = read_entries(tables, path.parent)[0].control if is_pool(tables) else read_control(tables)
        stocks = distinct_values(control, path.parent, column)
        # A stock's name depends on the others, even when it is fitted alone.
        names = dict(zip(stocks, file_names(stocks), strict=True))
        if (wanted := request.only_stock()) is None:
            return names, control.title
        alike = [wanted] if wanted in names else [stock for stock in stocks if folded(stock) == folded(wanted)]
        if len(alike) != 1:
            near = ", ".join(map(repr, alike or get_close_matches(wanted[:100], stocks) or stocks[:10]))
            cause = f"there is no stock {wanted[:100]!r}; the table has {near}, of {len(stocks)}"
            raise refuse(cause, f"--set data.select.{column}")
        return {alike[0]: names[alike[0]]}, control.title


def selection(column: str | None, stock: str, title: str) -> dict[str, object]:
    if not column:
        return {}
    named = f"{title[: limits.TEXT_LENGTH // 2]}: {stock}" if title else stock
    return {f"data.select.{column}": stock, "title": named[: limits.TEXT_LENGTH]}


def _portable(assessment: Assessment) -> Assessment:
    """Without its paths, which mean nothing on a worker's machine."""
    sources = tuple(replace(source, path=None) for source in assessment.data.sources)
    members = tuple(map(_portable, assessment.members))
    return replace(assessment, data=replace(assessment.data, sources=sources), members=members)


def _real(folder: Path) -> Path:
    try:
        return folder.resolve()
    except (OSError, ValueError, RuntimeError):
        return folder


def _checked(tasks: list[Task], inputs: Inputs) -> Iterator[Task]:
    folders = {folder: _real(folder) for folder in {task.destination.folder for task in tasks}}
    # Case is ignored, as it is on most Windows and Mac disks.
    places = [(folders[task.destination.folder], readable(task.destination.stem).casefold()) for task in tasks]
    sharing = defaultdict(list)
    for place, task in zip(places, tasks, strict=True):
        if isinstance(task.work, Job):
            sharing[place].append(task)
    for place, task in zip(places, tasks, strict=True):
        try:
            if isinstance(task.work, Job):
                if rival := next((other for other in sharing[place] if other is not task), None):
                    cause = f"its outputs and those of {rival.label} would both be {task.destination.path('.*')}"
                    raise refuse(f"{cause}: rename one, or write them to different folders", file=task.label)
                task.destination.check(task.work.assessment.control, task.work.extras, inputs)
        except (InputError, OutputError) as error:
            task = replace(task, work=failure(error))
        yield task
