"""The keys of one [[projection]] scenario."""

import math
from collections.abc import Iterator

from aspyc.control.keys import Reader, Settings, flag, key, list_of, number, section, text, whole
from aspyc.core import limits
from aspyc.core.frozen import frozen

MEASURES = ("catch", "f_multiplier", "f_over_fmsy", "harvest_rate")
USUAL_YEARS = 10


def yearly(high: float = math.inf) -> Reader:
    return list_of(number(0, high), most=limits.PROJECTION_YEARS)


@frozen
class CatchRange(Settings):
    min: float = key(number(0), 0.0)
    max: float = key(number(0), math.nan)
    step: float = key(number(0, strict=True), math.nan)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        for name in ("max", "step"):
            if math.isnan(getattr(self, name)):
                yield name, "is needed, as in { min = 60, max = 140, step = 20 }"
        if self.min > self.max:
            yield "min", f"{self.min:g} is above max, {self.max:g}"
        if self.max - self.min >= limits.SCENARIOS * self.step:
            yield "step", f"gives more scenarios than the limit of {limits.SCENARIOS}"

    def catches(self) -> list[float]:
        """Rounded, so that three steps of 0.1 make 0.3."""
        steps = math.floor((self.max - self.min) / self.step + 1e-9)
        return [float(f"{self.min + self.step * position:.12g}") for position in range(steps + 1)]


@frozen
class HockeyStick(Settings):
    """Fishing is in full from `trigger` up, and falls in a straight line to none, or to the `floor`, at `limit`."""

    trigger: float = key(number(0, strict=True), 1.0)
    limit: float = key(number(0), 0.0)
    relative: bool = key(flag, True)  # they and the cliff are B/Bmsy, not biomass
    floor: float | None = key(number(0))  # in the units of what the rule sets
    cliff: float | None = key(number(0))  # below it there is no fishing

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.limit >= self.trigger:
            yield "limit", f"{self.limit:g} is not below the trigger, {self.trigger:g}"
        if self.cliff is not None and self.cliff > self.trigger:
            yield "cliff", f"{self.cliff:g} is above the trigger, {self.trigger:g}"
        if self.relative and self.trigger > 10:
            yield "trigger", f"is B/Bmsy, and {self.trigger:g} is out of reach: for a biomass, add relative = false"


@frozen
class ProjectionSettings(Settings):
    name: str | None = key(text)
    years: int | None = key(whole(1, limits.PROJECTION_YEARS))
    interim_catch: tuple[float, ...] = key(yearly(), ())
    catch: tuple[float, ...] = key(yearly(), ())
    f_multiplier: tuple[float, ...] = key(yearly(), ())
    f_over_fmsy: tuple[float, ...] = key(yearly(), ())
    harvest_rate: tuple[float, ...] = key(yearly(1), ())
    catch_range: CatchRange | None = key(section(CatchRange))
    hockey_stick: HockeyStick | None = key(section(HockeyStick))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        given = [name for name in (*MEASURES, "catch_range") if getattr(self, name)]
        interim, listed = len(self.interim_catch), len(self.amounts)
        if len(given) > 1:
            yield given[1], f"does not go with {given[0]}: give each its own [[projection]]"
        elif not given and not self.hockey_stick:
            yield "", f"needs one of {', '.join(MEASURES)}, catch_range or hockey_stick"
        elif interim >= self.length:
            yield "interim_catch", f"fills all {self.length} years of the projection: raise years"
        elif listed > 1 and listed != self.length - interim:
            after = " after the interim catch" if interim else ""
            yield (
                self.rule,
                f"has {listed} values for {self.length - interim} years{after}: give one number, or one for each year"
                + ("; catch_range makes a scenario for each catch" if self.catch else ""),
            )
        elif self.length > limits.PROJECTION_YEARS:
            yield self.rule, f"and interim_catch are past the limit of {limits.PROJECTION_YEARS} years"

    @property
    def rule(self) -> str:
        """Which of MEASURES sets the fishing. A hockey stick alone aims at Fmsy."""
        return next((name for name in MEASURES if getattr(self, name)), "catch" if self.catch_range else "f_over_fmsy")

    @property
    def amounts(self) -> tuple[float, ...]:
        return getattr(self, self.rule) or (1.0,)

    @property
    def length(self) -> int:
        """The years projected, interim ones included."""
        return self.years or (len(self.interim_catch) + len(self.amounts) if len(self.amounts) > 1 else USUAL_YEARS)
