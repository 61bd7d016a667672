"""The control file that repeats an assessment, sealed so that a later run can tell whether it has been edited."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from aspyc.core import limits
from aspyc.inputs.starter import data_lines
from aspyc.inputs.toml_text import comment_lines, key_lines, tables_text
from aspyc.planning import Plan
from aspyc.planning.choices import Choice

OPENING = """\
# Written by `aspyc assess`. To repeat the run, give this file to `aspyc fit --html`. Paths start from its folder.
# You may edit any line. `aspyc assess` will not replace a file that you have edited.
"""
SEAL = re.compile(r"# Checksum: ([0-9a-f]{16})\n\Z")
COMMENTED = ("model", "parameters", "priors", "pool", "sampler", "extra_error", "advice")
TIMING = "  # mid-year is assumed; if you know when it is measured, give that fraction of the year"
GIVEN = "As you gave it."
BY_RESILIENCE = "From the resilience that you gave, which is a range of Schaefer's r. Fmsy is half of r."
OUTLOOK = """\
# For a Kobe II matrix of constant catches:
# [[projection]]
# years = 10
# catch_range = {{ min = 0, max = {top:.12g}, step = {step:.12g} }}
"""


def control_text(plan: Plan, paths: Sequence[str]) -> str:
    """`paths` name the tables from the folder that the control file goes in."""
    tables, made = plan.draft.tables, {entry.place: entry for entry in plan.choices}
    lines = [line + TIMING * (line == "timing = 0.5") for line in data_lines(plan.draft, paths)]
    if tables["extra_error"] is False:
        lines.insert(lines.index("[data]") - 1, "extra_error = false")
    for name in COMMENTED:
        if name == "pool":
            for member, table in enumerate(tables[name]):
                lines += ["", *_reason(made.get((name, member, "name"))), "[[pool]]"]
                lines += _keys(table, (name, member), made)
        elif tables.get(name):
            lines += ["", f"[{name}]", *_keys(tables[name], (name,), made)]
    others = {name: table for name, table in tables.items() if name not in ("title", "data", "series", *COMMENTED)}
    step = float(f"{plan.mean_catch / 4:.1g}")
    rest = [*tables_text(others), "" if "projection" in others else OUTLOOK.format(top=6 * step, step=step)]
    text = "\n".join([OPENING + "#", *lines, "", *filter(None, rest), ""])
    return f"{text}# Checksum: {_checksum(text)}\n"


def _keys(table: Mapping[str, Any], place: tuple[str | int, ...], made: Mapping[Any, Choice]) -> Iterator[str]:
    for name, value in table.items():
        if place[0] == "pool" and len(place) == 2 and isinstance(value, Mapping):
            inner = _keys(value, (*place, name), made)
            yield from (line if line.startswith("#") else f"{name}.{line}" for line in inner)
            continue
        chosen = made.get((*place, name))
        if chosen is None or chosen.value != value:
            yield f"# {BY_RESILIENCE if chosen is None and name == 'fmsy' else GIVEN}"
        elif name != "name":
            yield from _reason(chosen)
        yield from key_lines({name: value})


def _reason(chosen: Choice | None) -> list[str]:
    return comment_lines(chosen.reason, "") if chosen else []


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:16]


def is_unedited(path: Path) -> bool:
    """Whether `aspyc assess` wrote it as it stands. Other line ends, as git gives on Windows, are no edit."""
    try:
        if not path.is_file() or path.stat().st_size > limits.CONTROL_BYTES:
            return False
        text = path.read_text("utf-8-sig")
    except (OSError, ValueError):
        return False
    return bool((seal := SEAL.search(text)) and seal[1] == _checksum(text[: seal.start()]))
