"""The keys of one [[pool]] entry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from aspyc.control.keys import Settings, key, number, text

# The tables in which members may differ. The others, such as [[projection]], are the same for all.
MEMBER_TABLES = (
    *("data", "series", "model", "loss", "parameters", "priors"),
    *("optimizer", "bootstrap", "sampler", "diagnostics"),
)


@dataclass(frozen=True)
class MemberSettings(Settings):
    name: str = key(text, "")
    weight: float = key(number(0), 1.0)
    control: str | None = key(text)  # a control file to start from
    # Once it is read, all of its MEMBER_TABLES, so that the record of a pool needs no other file.
    tables: Mapping[str, Any] = field(default_factory=dict, metadata={"inline": True})

    def unrecorded(self) -> tuple[str, ...]:
        return ("control",)
