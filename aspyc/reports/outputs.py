"""Which files a run writes, and where."""

import threading
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path

from aspyc.control import Control
from aspyc.core.errors import Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.reports import tidy
from aspyc.reports.aspic import report_files, summary_header, summary_row
from aspyc.reports.files import Inputs, append_row, check_closed, check_writable, write_files
from aspyc.reports.leftovers import PLOTS, first_bytes, left_alone, leftovers
from aspyc.reports.results_file import json_text, results
from aspyc.run import Run

ASPIC_LOG = "aspic.sum"
# Make takes these as the sign that a run is done, so they are put in place last.
ALWAYS = (".json", ".fit")
# Matplotlib's settings are global, and a cluster's worker may run several stocks in threads.
_DRAWING = threading.Lock()


@frozen
class Extras:
    plots: bool = False
    html: bool = False
    csv: bool = False


@frozen
class Outputs:
    files: Mapping[str, str | bytes]  # by ending, in the order of writing
    log_row: str | None  # for ASPIC's summary file


def render(run: Run, extras: Extras) -> Outputs:
    files = {**report_files(run), ".json": json_text(results(run)), **render_extras(run, extras)}
    for ending in ALWAYS:
        files[ending] = files.pop(ending)
    return Outputs(files, summary_row(run, datetime.now()) if run.assessment.control.aspic.summary else None)


def render_extras(run: Run, extras: Extras) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {**tidy.csv_files(run)} if extras.csv else {}
    with _DRAWING:
        pictures = None
        if extras.plots:
            from aspyc.reports.plots import plot_files

            files |= (pictures := plot_files(run))
        if extras.html:
            from aspyc.reports.page.html import html_page

            files[".html"] = html_page(run, pictures)
    return files


@frozen
class Destination:
    folder: Path
    stem: str
    log: Path | None = None  # ASPIC's summary file, if it has another name

    def path(self, ending: str) -> Path:
        return self.folder / (self.stem + ending)

    def landmarks(self) -> list[Path]:
        """The files that every run writes, the report first."""
        return [self.path(ending) for ending in reversed(ALWAYS)]

    def check(self, control: Control, extras: Extras, inputs: Inputs) -> None:
        """Refuse before the fit what `save` is sure to refuse after it."""
        endings = list(_foreseen(control, extras))
        paths = [self.path(ending) for ending in endings]
        inputs.guard(paths)
        if control.aspic.summary:
            check_writable([self._checked_log(paths, inputs)], appending=True)
        check_writable(paths)
        likely = {self.path(ending) for ending in _likely(control, extras)}
        earlier = leftovers(self.folder, self.stem, endings).items()
        check_closed(path for path, ours in earlier if (ours or path in likely) and path not in inputs)

    def save(self, outputs: Outputs, inputs: Inputs) -> list[Notice]:
        """Write the files, and remove those of an earlier run. Any that may not be ours stay, with a warning."""
        files = {self.path(ending): content for ending, content in outputs.files.items()}
        inputs.guard(files)
        log = self._checked_log(list(files), inputs) if outputs.log_row else None
        earlier = leftovers(self.folder, self.stem, outputs.files.keys())
        found = {path: ours for path, ours in earlier.items() if path not in inputs}
        write_files(files, stale=[path for path, ours in found.items() if ours])
        if log and outputs.log_row:
            append_row(log, summary_header(), outputs.log_row)
        return list(left_alone(found))

    def _checked_log(self, outputs: list[Path], inputs: Inputs) -> Path:
        log = self.log or self.folder / ASPIC_LOG
        advice = "name another summary file with --sum-file"
        inputs.guard([log], advice)
        if log.resolve() in (path.resolve() for path in outputs):
            raise refuse(f"is one of the run's own outputs: {advice}", file=str(log))
        if first_bytes(log).split()[:1] not in ([], [b"day"]):
            raise refuse(
                f"exists, and is not an ASPIC summary file that a row could be added to: {advice}", file=str(log)
            )
        return log


def _foreseen(control: Control, extras: Extras) -> Iterator[str]:
    yield from reversed(ALWAYS)
    if control.bootstrap:
        yield from (".bot", ".det")
    if control.aspic.prn:
        yield ".prn"
    if control.aspic.rdat:
        yield ".rdat"
    if extras.html:
        yield ".html"
    if extras.csv:
        yield from (".estimates.csv", ".series.csv")


def _likely(control: Control, extras: Extras) -> Iterator[str]:
    """Only the fit will tell which of these are written."""
    if control.bootstrap:
        yield ".bio"
        if control.aspic.rdat:
            yield ".rdatb"
    if extras.plots:
        yield from (f".{name}.png" for name in PLOTS)
    if extras.csv:
        yield from tidy.ENDINGS
