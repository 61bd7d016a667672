"""Mends that change numbers which an earlier version archived, so that `verify` can say why a repeat differs."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Repetition:
    """The content of an archived results file and of its repeat's. The archive may lack any result."""

    archived: Mapping[str, Any]
    repeated: Mapping[str, Any]

    def warns(self, code: str) -> bool:
        """Whether the repeat does."""
        return any(warning["code"] == code for warning in self.repeated["warnings"])


@dataclass(frozen=True)
class Correction:
    """Keep `places` and `applies` as narrow as the mend: whatever they cover, an edit to the file could hide behind."""

    version: str  # the first release that has it
    sentence: str  # what was wrong, and what is done now
    places: str  # a regular expression for the start of each place that it can change, as `verify` prints them
    applies: Callable[[Repetition], bool]

    def covers(self, place: str) -> bool:
        return re.match(self.places, place) is not None


def _fishes_before_spawning(run: Repetition) -> bool:
    shares = run.repeated["control"].get("data", {}).get("f_before_spawning", 0)
    if isinstance(shares, str):
        shares = run.repeated["data"]["at_age"]["data.f_before_spawning"]["values"]
    return bool((np.array(shares, dtype=float) > 0).any())


def _recruits_feel_their_years_f(run: Repetition) -> bool:
    follow_spawners = "steepness" in run.repeated["estimates"]
    return follow_spawners and _fishes_before_spawning(run) and run.repeated["at_age"]["age"][0] == 0


FORECAST = r"projection|advice|warnings\[(catch_cut|advice_unreachable)\]"
CORRECTIONS = (
    Correction(
        "0.2.0",
        "Where fish recruit at age 0 and are fished before they spawn, a projected year's recruits came from spawners "
        "reckoned with the F of the year before. They now follow that year's F.",
        FORECAST,
        _recruits_feel_their_years_f,
    ),
    Correction(
        "0.2.0",
        "Where fish are caught before they spawn, a projected year's spawning biomass was reckoned with the F of the "
        "year before. It now has that year's F, as past years do.",
        FORECAST,
        _fishes_before_spawning,
    ),
    Correction(
        "0.2.0",
        "In the age-structured model with a penalty on recruitment, the bootstrap's bias correction moved intervals "
        "the wrong way, so that an 80% interval held the true MSY in 40% of cases. They are now plain percentiles.",
        r"(bootstrap(\.trajectory\.\w+)?|projection\[\d+\])\.intervals",
        lambda run: run.repeated.get("bootstrap", {}).get("bias_corrected") is False,
    ),
)


def corrections_since(run: Repetition) -> list[Correction]:
    """Those that were made after the file was written, and that bear on its run."""
    written = run.archived["version"]
    if written == run.repeated["version"] or not (order := _order(written)):
        return []
    return [entry for entry in CORRECTIONS if order < _order(entry.version) and entry.applies(run)]


def _order(version: str) -> tuple[int, ...]:
    """A version in development comes before its release. Empty for what is no version."""
    found = re.fullmatch(r"(\d{1,9})\.(\d{1,9})\.(\d{1,9})(\.dev\d+)?", version)
    return (*map(int, found.groups()[:3]), not found[4]) if found else ()
