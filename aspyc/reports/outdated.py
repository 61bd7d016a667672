"""Files that other commands made from results or data that have since been replaced.

They are known by what they hold, not by their dates, so a rerun that changes nothing brings no warning. None is
removed: only the command that made one can make it again.
"""

import csv
import hashlib
import json
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from aspyc.core.errors import Notice
from aspyc.core.wording import listed
from aspyc.reports.leftovers import BEGINNINGS, OLDER_FILE, RESULTS_BYTES, first_bytes, names_in

# ASPICP's report has this line too.
BIO_NAME = re.compile(rb"Biomass \(BIO\) file read was: +(.*\S)")
TRIALS_HEADER_LINES = 4
COMPARISON_COLUMNS = ("run", "name", "model", "loss_name")


def from_earlier(paths: Sequence[Path], origin: str, rest: str) -> Notice:
    return Notice(OLDER_FILE, f"{listed(paths)} {'is' if len(paths) == 1 else 'are'} from {origin}{rest}")


def outdated_projections(folder: Path, bios: Collection[Path], ctl_folders: Collection[Path]) -> Iterator[Notice]:
    """The folder's projections from any of these .bio files, which a fit has just replaced or removed."""
    if not (reports := [folder / name for name in names_in(folder) if name.lower().endswith(".prj")]):
        return
    places = {_place(bio): bio for bio in bios}
    for report in reports:
        if not (match := BIO_NAME.search(first_bytes(report))):
            continue
        name = match[1].decode("utf-8", "replace").replace("\\", "/").replace("\0", "")
        meant = (places.get(_place(start / name)) for start in (folder, *ctl_folders))
        bio, trials = next(filter(None, meant), None), report.with_suffix(".prb")
        if bio and not _starts_from(trials, bio):
            paths = [report, trials] if first_bytes(trials) else [report]
            advice = "run `aspyc project` again" if _is_ours(bio) else f"this one wrote no {bio.name}"
            yield from_earlier(paths, "an earlier fit", f": {advice}.")


def _place(path: Path) -> str:
    """Case is ignored, as it is where a .ctl file is read."""
    return os.path.realpath(path).casefold()


def _is_ours(bio: Path) -> bool:
    return bool(re.match(BEGINNINGS[".bio"], first_bytes(bio)))


def _starts_from(trials: Path, bio: Path) -> bool:
    """Whether each trial of a .prb has the Bmsy and the last biomass of the .bio's."""
    if not _is_ours(bio) or not first_bytes(trials):
        return False
    try:
        with trials.open("rb") as projected, bio.open("rb") as fitted:
            biomass_lines = (islice(stream, TRIALS_HEADER_LINES, None, 2) for stream in (projected, fitted))
            for after, before in zip_longest(*(map(bytes.split, lines) for lines in biomass_lines), fillvalue=[]):
                if not (_same(after[0], float(before[0])) and _same(after[1], float(before[-1]))):
                    return False
    except (OSError, ValueError, IndexError):
        return False
    return True


def _same(written: str | bytes, number: float) -> bool:
    try:
        return math.isclose(float(written), number, rel_tol=1e-7)
    except ValueError:
        return not math.isfinite(number)


def outdated_comparison(folder: Path, figures: Mapping[str, Mapping[str, float]]) -> Iterator[Notice]:
    """`figures` has the loss and estimates of each run that was just written to the folder, by its stem."""
    changed = []
    for row in stored_rows(folder / "comparison.csv", COMPARISON_COLUMNS):
        stem = row["name"].removeprefix(f"{folder.name}/").removesuffix(".json")
        if any(not _same(row[name], number) for name, number in figures.get(stem, {}).items() if row.get(name)):
            changed.append(stem)
    if changed:
        paths = [folder / name for name in names_in(folder) if re.fullmatch(r"comparison\.(txt|csv|tests\.csv)", name)]
        yield from_earlier(paths, f"an earlier run of {listed(changed)}", ": run `aspyc compare` again.")


def outdated_evaluations(folder: Path, figures: Mapping[str, Mapping[str, float]]) -> Iterator[Notice]:
    """Those whose truth was another fit than the one of the same stem. See `outdated_comparison` for `figures`."""
    for stem in (name.removesuffix(".mse.json") for name in names_in(folder) if name.endswith(".mse.json")):
        truth = (
            stored_entry(stored_results(folder / f"{stem}.mse.json"), "truth", "estimates") if stem in figures else None
        )
        if isinstance(truth, dict) and any(
            not _same(str(was), figures[stem].get(name, math.nan)) for name, was in truth.items()
        ):
            yield from_earlier([folder / f"{stem}.mse"], "an earlier fit", ": run `aspyc evaluate` again.")


def outdated_refits(folder: Path, stem: str) -> Iterator[Notice]:
    """Fits of a simulation's control files whose inputs are no longer those in the folder."""
    names = [name for name in names_in(folder) if re.fullmatch(rf"{re.escape(stem)}\.refit\d+\.json", name)]
    if paths := [folder / name for name in names if _inputs_changed(folder / name)]:
        reports = [report_of(path) for path in paths]
        yield from_earlier(reports, "an earlier simulation", ", as are the other outputs of the same stem.")


def _inputs_changed(results: Path) -> bool:
    sources = stored_entry(stored_results(results), "data", "sources")
    for source in sources if isinstance(sources, list) else ():
        content = first_bytes(results.parent / str(stored_entry(source, "name")), RESULTS_BYTES)
        if hashlib.sha256(content).hexdigest() != stored_entry(source, "sha256"):
            return True
    return False


def report_of(results: Path) -> Path:
    """The file by which people know a run: its report, if that is still there."""
    report = results.with_suffix(".fit")
    return report if first_bytes(report) else results


def stored_results(path: Path) -> Any:
    """None if the file is not JSON."""
    try:
        return json.loads(first_bytes(path, RESULTS_BYTES))
    except (ValueError, RecursionError):
        return None


def stored_entry(stored: Any, *keys: str) -> Any:
    """None if there is no such entry, since the file may be anyone's."""
    for key in keys:
        stored = stored.get(key) if isinstance(stored, dict) else None
    return stored


def stored_rows(path: Path, opening: Sequence[str]) -> list[dict[str, str]]:
    """The rows of a CSV that opens with these columns, or none if it is not such a file."""
    if not first_bytes(path).removeprefix(b"\xef\xbb\xbf").startswith(",".join(opening).encode() + b","):
        return []
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            header, *rows = filter(None, csv.reader(stream))
    except (OSError, ValueError, csv.Error):
        return []
    return [dict(zip_longest(header, row[: len(header)], fillvalue="")) for row in rows]
