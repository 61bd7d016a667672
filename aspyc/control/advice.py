"""The keys under [advice]: a catch rule, or the largest constant catch that meets a goal by some year."""

from collections.abc import Iterator
from dataclasses import fields

from aspyc.control.keys import choice, key, list_of, number, whole
from aspyc.control.projection import yearly
from aspyc.control.rules import RuleSettings
from aspyc.core.frozen import frozen

GOALS = {"biomass": "B > Bmsy", "f": "F < Fmsy", "both": "B > Bmsy and F < Fmsy"}
GOAL_KEYS = ("year", "probability", "goal")
SHEET_KEYS = ("lag", "blim_over_bmsy", "catch_options")
MOST_LAG = 20
ICES_BLIM, ICCAT_BLIM = 0.3, 0.4


@frozen
class AdviceSettings(RuleSettings):
    year: int | None = key(whole(0, 99_999))
    probability: float = key(number(0, 1), 0.5)
    goal: str = key(choice(*GOALS), "both")
    interim_catch: tuple[float, ...] = key(yearly(), ())
    lag: int | None = key(whole(0, MOST_LAG))
    blim_over_bmsy: float | None = key(number(0, 10, strict=True))
    catch_options: tuple[float, ...] = key(list_of(number(0), most=50), ())

    @property
    def gap(self) -> int:
        """The whole years between the data and a rule's first catch. The rules on an index are defined with one."""
        return len(self.interim_catch) or int(self.by_index) if self.lag is None else self.lag

    @property
    def is_of_next_years_f(self) -> bool:
        """Whether the advice is a percentile of the catch at one F in the year after the data."""
        rule = self.in_full()
        one_year = not self.gap and (rule.interval or 1) == 1 and rule.catch_from != "product"
        return rule.percentile is not None and one_year and rule.measure != "harvest_rate"

    @property
    def blim(self) -> float:
        return self.blim_over_bmsy or (ICES_BLIM if (self.rule or "").startswith("ices") else ICCAT_BLIM)

    def unrecorded(self) -> tuple[str, ...]:
        return GOAL_KEYS if self.is_rule else ()

    def conflicts(self) -> Iterator[tuple[str, str]]:
        changed = [entry.name for entry in fields(self) if getattr(self, entry.name) != entry.default]
        if self.is_rule:
            what = f'rule = "{self.rule}"' if self.rule else self.measure
            yield from (
                (name, f"does not go with {what}: give a rule or a goal") for name in changed if name in GOAL_KEYS
            )
            if len(self.interim_catch) > self.gap:
                yield "interim_catch", f"has {len(self.interim_catch)} years, and lag is {self.gap}"
            yield from super().conflicts()
            return
        cause = "is for a rule: name one, or give f_over_fmsy, harvest_rate, f_multiplier or catch"
        if parts := [name for name in changed if name in (*self.given(), *SHEET_KEYS)]:
            yield from ((name, cause) for name in parts)
        elif self.year is None:
            yield "year", "is needed: the year by which the goal must be met, such as 2035; or else name a rule"
        if self.probability == 0:
            yield "probability", "must be above 0"
