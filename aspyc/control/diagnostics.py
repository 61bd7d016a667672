"""The keys under [diagnostics]."""

from collections.abc import Iterator

from aspyc.control.keys import Settings, flag, key, list_of, number, text, whole
from aspyc.core.frozen import frozen

MOST_PEELS = 100
MOST_PROFILES = 20
MOST_FACTORS = 10


def _name(value: object, place: str) -> str:
    return text(value, place).strip().lower()


@frozen
class DiagnosticsSettings(Settings):
    retrospective: int = key(whole(0, MOST_PEELS), 0)
    hindcast: int = key(whole(0, MOST_PEELS), 0)
    profile: tuple[str, ...] = key(list_of(_name, most=MOST_PROFILES), ())
    profile_level: float = key(number(50, 99.9), 95.0)
    leave_out: bool = key(flag, False)
    weight_factors: tuple[float, ...] = key(list_of(number(1e-3, 1e3), most=MOST_FACTORS), ())
    jackknife: bool = key(flag, False)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        for name in ("profile", "weight_factors"):
            if len(set(getattr(self, name))) < len(getattr(self, name)):
                yield name, "lists the same thing twice"
