"""Find the files of an earlier run that a new one does not replace, and tell ours from other people's."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from aspyc.core.errors import Notice
from aspyc.reports import tidy

OLDER_FILE = "older_file"
# Named here so that a plain fit need not import the plots. A plot that a later version drops stays on this list.
PLOTS = (
    *("status", "kobe", "stock", "production", "recruitment", "fits", "residuals", "bubbles", "patterns"),
    *("retrospective", "hindcast", "profiles", "sensitivity", "projections", "priors", "deviations"),
    *("effort", "surplus", "spread", "numbers", "one_step", "refits"),
    *("members", "member_intervals", "per_recruit"),
)
PNG = rb"(?s)\x89PNG.*Software\0aspyc "
# How each file that only some runs write begins. ASPIC's .det has narrower columns, and its .bio no exponent.
BEGINNINGS = {
    ".bot": rb"(.*\n){1,20}aspyc \d",
    ".det": rb"trial {11}loss ",
    ".bio": rb".*\n *\d+ +[LFG] +\d",
    ".gen": rb"exponent  posn ",
    ".prn": rb" year .*\.obs ",
    ".rdat": rb"### Written by aspyc ",
    ".rdatb": rb"### Written by aspyc ",
    ".html": rb'(?s).*<meta name="generator" content="aspyc ',
    **{f".{name}.png": PNG for name in PLOTS},
    **{ending: ",".join(columns).encode() + rb"(,.*)?,usable\n" for ending, columns in tidy.COLUMNS.items()},
}
# ASPIC's own look just the same as these, so the earlier results file must show that it asked for them.
REQUESTS = {".gen": b'\n  "grid": [', ".prn": b'\n      "prn": true'}
HEAD_BYTES = 4_096
RESULTS_BYTES = 64_000_000


def leftovers(folder: Path, stem: str, replaced: Collection[str]) -> dict[Path, bool]:
    """Each file with an output's name that the new run does not write, and whether aspyc may remove it."""
    found, start = {}, os.path.join(folder, stem)  # noqa: PTH118 (paths are slow to make, and few of these exist)
    for ending, beginning in BEGINNINGS.items():
        if ending not in replaced and os.path.isfile(start + ending):  # noqa: PTH113 (it raises nothing)
            path, results = folder / (stem + ending), folder / f"{stem}.json"
            requested = ending not in REQUESTS or REQUESTS[ending] in first_bytes(results, RESULTS_BYTES)
            found[path] = requested and os.access(path, os.W_OK) and bool(re.match(beginning, first_bytes(path)))
    return found


def simulation_leftovers(folder: Path, stem: str, openings: Mapping[str, str | bytes]) -> dict[Path, bool]:
    """The same for a simulation, given a pattern for each ending and the first words of such a file."""
    tables = [f"{stem}.at_age/{name}" for name in names_in(folder / f"{stem}.at_age")]
    return {
        folder / name: os.access(folder / name, os.W_OK)
        and bool(re.match(_opening(opening), first_bytes(folder / name)))
        for name in (*names_in(folder), *tables)
        for ending, opening in openings.items()
        if re.fullmatch(re.escape(stem) + ending, name) and (folder / name).is_file()
    }


def _opening(words: str | bytes) -> bytes:
    """Text is taken as it stands, and bytes as a pattern."""
    return words if isinstance(words, bytes) else re.escape(words.encode())


def left_alone(found: Mapping[Path, bool]) -> Iterator[Notice]:
    cause = "is not from this run. It was left alone, since it is write-protected or may not be aspyc's."
    return (Notice(OLDER_FILE, f"{path} {cause}") for path, removable in found.items() if not removable)


def names_in(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208 (a folder may hold thousands, and paths are slow to make)
    except (OSError, ValueError):
        return []


def first_bytes(path: Path, count: int = HEAD_BYTES) -> bytes:
    """Empty if there is no such file to read."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as stream:
            return stream.read(count)
    except (OSError, ValueError):
        return b""
