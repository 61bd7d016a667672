"""Compare an archived results file with a repeat of its run."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from aspyc.core.frozen import frozen

# These are the repeat's input, not its results.
NOT_RESULTS = ("format", "version", "environment", "control", "data")
# How the search went is no result: another machine or version may take another way to the same optimum.
OF_THE_SEARCH = re.compile(
    r"(pool\[\d+\]\.)?(parameters\..*\.(min|max)"
    r"|diagnostics\.(checklist\[starts_disagree\]\.value|profile\..*\.(value|loss)(\[\d+\])?))"
)
MAY_NOT_APPLY = re.compile(
    r"diagnostics\.checklist\[(not_converged|starts_disagree|rival_optimum|at_bound|confounded_parameters)\]\.passed"
)
# A profile's limits are interpolated, and good to a thousandth of the distance between them.
WIDTHS_OF_PROFILE = 20
# A number near zero, such as a residual, has few true digits. It is judged by this share of its list's largest.
SHARE_OF_LARGEST = 0.01
# What has no units is judged by a fixed size, at the least. A peel's difference is a ratio less 1, so its size is 1.
SMALLEST = {"mohn_rho": 1.0, "differences": 1.0, "checklist": 0.01, "cv": 0.001}
ABSENT = "absent"


@frozen
class Repeat:
    """One archived value and its repeat. The `gap` is relative, and infinite where they are not both numbers."""

    place: str
    archived: object
    repeated: object
    gap: float


def pairs(archived: Mapping[str, Any], repeated: Mapping[str, Any]) -> list[Repeat]:
    """Every archived number and verdict. A later version may reword a message, or add keys, checks and warnings."""
    results = {name: entry for name, entry in archived.items() if name not in NOT_RESULTS}
    found = [pair for pair in _table_pairs("", results, repeated, 0.0) if not OF_THE_SEARCH.fullmatch(pair.place)]
    # A later version may also find that a check which passed had nothing to test. That changes no result.
    idle = tuple(
        pair.place.removesuffix("passed")
        for pair in found
        if MAY_NOT_APPLY.fullmatch(pair.place) and pair.archived is True and pair.repeated is None
    )
    return [pair for pair in found if archived["version"] == repeated["version"] or not pair.place.startswith(idle)]


def omissions(archived: Mapping[str, Any], repeated: Mapping[str, Any]) -> list[Repeat]:
    """The warnings and results that a file lacks, though the version that wrote it gives them."""
    if archived["version"] != repeated["version"]:
        return []
    return [Repeat(place, ABSENT, entry, math.inf) for place, entry in _absent("", archived, repeated)]


def _absent(place: str, old: Any, new: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name, entry in new.items():
            inner = f"{place}.{name}".lstrip(".")
            if inner not in NOT_RESULTS:
                yield from _absent(inner, old[name], entry) if name in old else [(inner, entry)]
    elif _is_coded(old) and _is_coded(new):
        unmatched = [entry["code"] for entry in old]
        for entry in new:
            if entry["code"] in unmatched:
                unmatched.remove(entry["code"])
            else:
                yield f"{place}[{entry['code']}]", entry
    elif isinstance(old, list) and isinstance(new, list):
        for position, (first, second) in enumerate(zip(old, new, strict=False)):
            yield from _absent(f"{place}[{position}]", first, second)


def _pairs(place: str, old: Any, new: Any, least: float) -> Iterator[Repeat]:
    """`least` is the smallest size that a difference is measured against."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _table_pairs(f"{place}.", old, new, least)
    elif _is_coded(old) and _is_coded(new):
        unmatched = list(new)
        for entry in old:
            match = next((other for other in unmatched if other["code"] == entry["code"]), ABSENT)
            unmatched = [other for other in unmatched if other is not match]
            yield from _pairs(f"{place}[{entry['code']}]", entry, match, least)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        least = max(least, SHARE_OF_LARGEST * _largest([entry for entry in new if is_number(entry)]))
        for position, (first, second) in enumerate(zip(old, new, strict=True)):
            yield from _pairs(f"{place}[{position}]", first, second, least)
    elif is_number(old) and is_number(new):
        yield Repeat(place, old, new, _gap(old, new, least))
    elif not (isinstance(old, str) and isinstance(new, str) and new is not ABSENT):
        yield Repeat(place, old, new, 0.0 if old is new else math.inf)


def _table_pairs(prefix: str, old: Mapping[str, Any], new: Mapping[str, Any], least: float) -> Iterator[Repeat]:
    for name, entry in old.items():
        repeat = new.get(name, ABSENT)
        if name in ("se", "bias") and "se" in new:
            yield from _spread_pairs(prefix + name, entry, repeat, new["se"], new.get("intervals", {}))
        elif name == "interval" and "limited_by" in new and None not in repeat:
            yield from _pairs(prefix + name, entry, repeat, WIDTHS_OF_PROFILE * (repeat[1] - repeat[0]))
        else:
            yield from _pairs(prefix + name, entry, repeat, SMALLEST.get(name, least))


def _spread_pairs(place: str, old: Any, new: Any, se: Any, limits: Any) -> Iterator[Repeat]:
    """A bias matters only beside its standard error, and that may be mere rounding, of a quantity that is fixed."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, entry in old.items():
            yield from _spread_pairs(f"{place}.{name}", entry, new.get(name, ABSENT), se.get(name), limits.get(name))
    else:
        yield from _pairs(place, old, new, max(_largest(se), SMALLEST["cv"] * _largest(limits)))


def _largest(value: Any) -> float:
    if isinstance(value, dict | list):
        return max(map(_largest, value.values() if isinstance(value, dict) else value), default=0.0)
    return abs(value) if is_number(value) else 0.0


def _gap(old: float, new: float, least: float) -> float:
    if old == new:
        return 0.0
    # Years, ages and counts are right or wrong.
    if isinstance(old, int) and isinstance(new, int):
        return math.inf
    return abs(float(old) - new) / max(abs(old), abs(new), least)


def _is_coded(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) and "code" in entry for entry in value)


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308
