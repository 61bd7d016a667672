"""The keys under [advice]: a named rule, or the largest constant catch that meets a goal by some year."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

from aspyc.control.keys import Settings, choice, key, number, whole
from aspyc.control.projection import yearly

GOALS = {"biomass": "B > Bmsy", "f": "F < Fmsy", "both": "B > Bmsy and F < Fmsy"}
RULES = ("ices-spict",)
GOAL_KEYS = ("year", "probability", "goal", "interim_catch")


@dataclass(frozen=True)
class AdviceSettings(Settings):
    year: int | None = key(whole(0, 99_999))
    probability: float = key(number(0, 1), 0.5)
    goal: str = key(choice(*GOALS), "both")
    interim_catch: tuple[float, ...] = key(yearly(), ())
    rule: str | None = key(choice(*RULES))

    def unrecorded(self) -> tuple[str, ...]:
        return GOAL_KEYS if self.rule else ()

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.rule:
            for entry in fields(self):
                if entry.name in GOAL_KEYS and getattr(self, entry.name) != entry.default:
                    yield entry.name, f'does not go with rule = "{self.rule}", which advises on the year after the data'
        elif self.year is None:
            yield "year", "is needed: the year by which the goal must be met, such as 2035; or else name a rule"
        if self.probability == 0:
            yield "probability", "must be above 0"
