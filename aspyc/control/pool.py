"""The keys of one [[pool]] entry, and of a pool's [extra_error]."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

from aspyc.control.keys import Settings, key, number, read_seed, section, text
from aspyc.core.frozen import frozen

# The tables in which members may differ. The others, such as [[projection]], are the same for all.
MEMBER_TABLES = (
    *("data", "series", "model", "loss", "parameters", "priors"),
    *("optimizer", "bootstrap", "sampler", "diagnostics"),
)


@frozen
class MemberSettings(Settings):
    name: str = key(text, "")
    weight: float = key(number(0), 1.0)
    control: str | None = key(text)  # a control file to start from
    # Once it is read, all of its MEMBER_TABLES, so that the record of a pool needs no other file.
    tables: Mapping[str, Any] = field(default_factory=dict, metadata={"inline": True})

    def unrecorded(self) -> tuple[str, ...]:
        return ("control",)


@frozen
class ExtraErrorSettings(Settings):
    """How far the truth may lie from a pool's draws, in the logarithms of the two ratios."""

    b_sd: float = key(number(0, 3), 0.0)
    f_sd: float = key(number(0, 3), 0.0)
    correlation: float = key(number(-1, 1), 0.0)
    seed: int = key(read_seed, 1)


def read_extra_error(value: object, place: str) -> ExtraErrorSettings | None:
    """False switches it off, as does its absence."""
    return None if value is None or value is False else section(ExtraErrorSettings)(value, place)
