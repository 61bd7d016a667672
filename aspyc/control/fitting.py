"""The keys that say what is fitted, and how. A model adds keys of its own by subclassing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from aspyc.control.keys import (
    Settings,
    choice,
    column,
    flag,
    key,
    list_of,
    number,
    read_seed,
    section,
    text,
    whole,
    word,
)
from aspyc.core import limits
from aspyc.core.draws import LEVELS
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter

TIMINGS = ("start", "mean", "end", "file")


@frozen
class ParameterSettings(Settings):
    fixed: float | None = key(number())
    start: float | None = key(number())
    min: float | None = key(number())
    max: float | None = key(number())
    grid: tuple[float, ...] = key(list_of(number(), most=limits.GRID_POINTS), ())
    within: float | None = key(number(1, strict=True))  # a factor either side of the baseline fit's value

    def conflicts(self) -> Iterator[tuple[str, str]]:
        free = [name for name in ("start", "min", "max", "within") if getattr(self, name) is not None]
        if self.fixed is not None and (free or self.grid):
            yield "fixed", f"does not go with {(free or ['grid'])[0]}: a parameter is fixed or estimated"
        if self.grid and free:
            yield "grid", f"does not go with {free[0]}: the parameter is fixed at each value in turn"
        if self.min is not None and self.max is not None and self.min >= self.max:
            yield "min", f"{self.min:g} is not below max, {self.max:g}"
        elif self.start is not None and self.min is not None and self.start < self.min:
            yield "start", f"{self.start:g} is outside its bounds: min is {self.min:g}"
        elif self.start is not None and self.max is not None and self.start > self.max:
            yield "start", f"{self.start:g} is outside its bounds: max is {self.max:g}"

    def applied_to(self, parameter: Parameter) -> Parameter:
        """The parameter as the user wants it. A bound from the data gives way."""
        floor, ceiling = max(parameter.domain[0], 0 if parameter.log else -math.inf), parameter.domain[1]
        lowest = None if parameter.log and self.min == 0 else self.min
        for value in (self.fixed, self.start, lowest, self.max, *self.grid):
            if value is not None and not floor < value < ceiling:
                allowed = f"above {floor:g}" if value <= floor else f"below {ceiling:g}"
                raise refuse(f"must be {allowed}, not {value:g}", parameter.key)
        low, high = parameter.bounds
        for value in (self.start, lowest, self.max):
            if value is not None and value <= low:
                low = max(
                    value / 10 if parameter.log else value - (high - low), (floor + value) / 2 if floor else -math.inf
                )
            if value is not None and value >= high:
                high = min(value * 10 if parameter.log else value + (high - low), (ceiling + value) / 2)
        estimated = self.grid or (self.start, self.min, self.max) != (None, None, None)
        return replace(
            parameter,
            bounds=(low if lowest is None else lowest, high if self.max is None else self.max),
            start=parameter.start if self.start is None else self.start,
            fixed=self.fixed if self.fixed is not None or estimated else parameter.fixed,
            grid=self.grid,
            within=self.within,
        )


def read_timing(value: object, place: str) -> str | float:
    return choice(*TIMINGS)(value, place) if isinstance(value, str) else number(0, 1)(value, place)


@frozen
class SeriesSettings(Settings):
    errors_key: ClassVar[str] = "cv"  # the key that a table of standard errors supplies

    name: str | None = key(text)
    catch: str | None = column("catch")
    effort: str | None = column("effort")
    index: str | None = column("index")
    biomass: str | None = column("biomass")
    timing: str | float | None = key(read_timing)
    weight: float = key(number(0), 1.0)
    annual_weight: str | None = column("weight")
    cv: str | None = column("cv")
    q: ParameterSettings = key(section(ParameterSettings), ParameterSettings())

    @property
    def errors(self) -> object:
        return getattr(self, self.errors_key)

    @property
    def measure(self) -> str | None:
        """The column that follows the stock's size or the fishing, if it has one."""
        return self.index or self.biomass or self.effort

    def called(self, number: int) -> str:
        """Its name, or else that of a column. `number` is its place among the series, from 1."""
        return self.name or self.measure or self.catch or f"Series {number}"

    def conflicts(self) -> Iterator[tuple[str, str]]:
        measures = [name for name in ("effort", "index", "biomass") if getattr(self, name) is not None]
        if len(measures) > 1:
            yield measures[1], f"does not go with {measures[0]}: give each its own [[series]]"
        if self.annual_weight is not None and self.cv is not None:
            yield "cv", "does not go with annual_weight: both set each year's weight"
        if self.biomass is not None and self.q != ParameterSettings():
            yield "q", "does not go with biomass, whose q is 1: name the column as index instead"


def read_step(value: object, place: str) -> float:
    """Whole years, or an equal part of one. A month may be written as 0.083."""
    length = number(0, limits.YEARS, strict=True)(value, place)
    if length.is_integer():
        return length
    if 2 <= (count := round(min(1 / length, 1e6))) <= limits.ROWS_A_YEAR and abs(length * count - 1) <= 0.011:
        return 1 / count
    parts = f"one of up to {limits.ROWS_A_YEAR} equal parts of a year, such as 0.25 or 0.0833"
    raise refuse(f"must be a whole number of years, or {parts}, not {length:g}", place)


@frozen
class ModelSettings(Settings):
    kind: str = key(word, "continuous")

    # A model that has these makes them keys.
    @property
    def shape(self) -> str:
        return ""

    @property
    def condition(self) -> str:
        return ""

    @property
    def step(self) -> float | None:
        return None

    @property
    def steps_a_year(self) -> int:
        return max(round(1 / (self.step or 1)), 1)


def _power(value: object, place: str) -> str | float:
    return choice("estimate")(value, place) if isinstance(value, str) else number(0, 2)(value, place)


@frozen
class LossSettings(Settings):
    name: str = key(word, "")  # the model supplies the default
    norm: str = key(choice("squares", "absolute"), "squares")
    power: float | str | None = key(_power)
    autocorrelation: bool = key(flag, False)
    b1_penalty: float = key(number(0), 0.0)
    b1_penalty_norm: str = key(choice("squares", "absolute"), "squares")
    reweight: bool = key(flag, False)

    @property
    def estimates_power(self) -> bool:
        return isinstance(self.power, str)

    def unrecorded(self) -> tuple[str, ...]:
        return () if self.autocorrelation else ("autocorrelation",)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.b1_penalty_norm == "absolute" and self.norm != "absolute":
            yield "b1_penalty_norm", 'can be "absolute" only with norm = "absolute"'
        if self.name == "power" and self.power is None:
            yield "power", 'is needed by name = "power": it is the c of Fox\'s equation 20, or "estimate"'
        if self.name != "power" and self.power is not None and (self.name or not self.estimates_power):
            yield "power", 'goes only with name = "power"'
        if self.autocorrelation and self.norm == "absolute":
            yield "autocorrelation", 'goes only with norm = "squares"'
        if self.autocorrelation and self.name == "functional":
            yield "autocorrelation", 'does not go with name = "functional", whose residuals are not errors'


@frozen
class OptimizerSettings(Settings):
    name: str = key(choice("nelder-mead", "marquardt", "differential-evolution"), "")  # the model supplies the default
    starts: int = key(whole(1, limits.STARTS), 8)
    max_iterations: int = key(whole(1, 100_000), 2_000)


@frozen
class GradientSettings(OptimizerSettings):
    """Of a search that follows the gradient. Whatever `starts` is, a few more are made if none converges."""

    name: str = key(choice("quasi-newton"), "")
    starts: int = key(whole(1, limits.STARTS), 1)
    max_iterations: int = key(whole(1, 100_000), 150)


def _levels(value: object, place: str) -> tuple[float, ...]:
    levels = list_of(number(1, 100), most=20)(value, place)
    if not levels or max(levels) >= 100:
        raise refuse("must be percentages below 100, such as [50, 80, 95]", place)
    return levels


@frozen
class SamplerSettings(Settings):
    """Of the draws of an estimator that needs no bootstrap."""

    draws: int = key(whole(100, limits.TRIALS), 4_000)
    seed: int = key(read_seed, 1)
    levels: tuple[float, ...] = key(_levels, LEVELS)


@frozen
class ChainSettings(SamplerSettings):
    """Of MCMC. Its limit is a count and not a time, so that the same seed gives the same draws."""

    max_steps: int = key(whole(100, 100_000_000), 100_000)
    effective_draws: int = key(whole(400, 20_000), 2_000)


@frozen
class BootstrapSettings(Settings):
    trials: int = key(whole(0, limits.TRIALS), 1_000)
    seed: int = key(read_seed, 1)
    levels: tuple[float, ...] = key(_levels, LEVELS)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.trials == 1:
            yield "trials", "must be 2 or more (the first is the point estimate), or 0 for no bootstrap"
