"""The age models' control keys."""

import re
from collections.abc import Iterator
from typing import ClassVar

from aspyc.control.data import DataSettings
from aspyc.control.fitting import LossSettings, ModelSettings, ParameterSettings, SeriesSettings
from aspyc.control.keys import (
    PATH_ROLE,
    Reader,
    Settings,
    choice,
    flag,
    key,
    list_of,
    number,
    section,
    shown,
    span,
    text,
    whole,
)
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen

OLDEST_AGE = 150
# The one "age" of a tuning fleet that is an index of biomass.
NO_AGE = -1
# The keys of a series that mean nothing for such a fleet.
OF_AGES = ("residual_factor", "age_weights", "beta_ages")
MEASURES = ("exploitable", "spawning", "total", "numbers", "recruits")

# One number for all ages, a number for each age, or a word: a file's name or a choice.
ByAge = float | tuple[float, ...] | str

_AGES, _YEARS = span(0, OLDEST_AGE), span(0, 9999)
_CV = number(0.001, 10)


def _file(value: object, place: str) -> str:
    if not text(value, place).strip():
        raise refuse("is empty: it must name a file", place)
    return text(value, place)


def _by_age(item: Reader, word: Reader | None = None) -> Reader:
    def read(value: object, place: str) -> ByAge:
        if isinstance(value, list | tuple):
            if not value:
                raise refuse("is an empty list: give a number for each age", place)
            return list_of(item, most=OLDEST_AGE + 1)(value, place)
        return (word if word and isinstance(value, str) else item)(value, place)

    return read


def _text_or(other: Reader) -> Reader:
    return lambda value, place: (text if isinstance(value, str) else other)(value, place)


def _reference_f(value: object, place: str) -> str:
    name = "".join(text(value, place).lower().split())
    if not re.fullmatch(r"f(msy|max|0\.1|[1-9][0-9]?%)", name):
        choices = '"fmsy", "f0.1", "fmax", or a whole percentage of the unfished spawners, such as "f40%"'
        raise refuse(f"{shown(value)} is not a choice here; write {choices}", place)
    return name


@frozen
class AgeData(DataSettings):
    # Whether years with landings but no catch at age belong to the assessment.
    spans_landings: ClassVar[bool] = False

    catch_at_age: str | None = key(_file, role=PATH_ROLE)
    natural_mortality: ByAge | None = key(_by_age(number(0, 10), _file), role=PATH_ROLE)
    stock_weight: ByAge | None = key(_by_age(number(0), _file), role=PATH_ROLE)
    catch_weight: ByAge | None = key(_by_age(number(0), _file), role=PATH_ROLE)
    maturity: ByAge | None = key(_by_age(number(0, 1), _file), role=PATH_ROLE)
    f_before_spawning: ByAge | None = key(_by_age(number(0, 1), _file), role=PATH_ROLE)
    m_before_spawning: ByAge | None = key(_by_age(number(0, 1), _file), role=PATH_ROLE)
    ages: tuple[int, int] | None = key(_AGES)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.natural_mortality is None:
            yield "natural_mortality", "is needed: a number, a list by age, or a year-by-age table"
        if self.catch_at_age is None and not self.spans_landings:
            yield "catch_at_age", "is needed: this model works back from the catch in numbers at age"


@frozen
class StructuredData(AgeData):
    spans_landings = True


@frozen
class AgeSeries(SeriesSettings):
    index_at_age: str | None = key(_file, role=PATH_ROLE)
    fleet: str | int | None = key(_text_or(whole(1, 1_000)))
    residual_factor: str | None = key(_file, role=PATH_ROLE)
    ages: tuple[int, int] | None = key(_AGES)
    years: tuple[int, int] | None = key(_YEARS)
    measures: str | None = key(choice(*MEASURES))
    age_weights: ByAge | None = key(_by_age(number(0), choice("estimated")))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.index_at_age is not None:
            for name in ("catch", "effort", "index", "biomass"):
                if getattr(self, name) is not None:
                    yield name, "does not go with index_at_age: give each its own [[series]]"
            return
        for name in ("fleet", "residual_factor", "age_weights"):
            if getattr(self, name) is not None:
                yield name, "goes only with index_at_age"
        if not (self.index or self.biomass or (self.effort and self.catch)):
            for name in ("measures", "ages"):
                if getattr(self, name) is not None:
                    yield name, "needs an index, a biomass, or catch with effort"
        if self.effort and not self.catch and self.timing not in (None, "mean"):
            yield "timing", "does not apply to effort, which is compared with the whole year's F"
        if self.measures == "recruits" and self.ages is not None:
            yield "ages", 'does not go with measures = "recruits", the youngest age: use measures = "numbers"'
        if self.catch and not self.measure:
            for name in ("years", "cv", "annual_weight"):
                if getattr(self, name) is not None:
                    yield name, "applies to an index, and this series has only catch"
            if self.q != ParameterSettings() or self.weight != 1:
                yield "q" if self.weight == 1 else "weight", "applies to an index, and this series has only catch"


@frozen
class AdaptSeries(AgeSeries):
    beta_ages: tuple[int, int] | None = key(_AGES)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.beta_ages is not None and self.index_at_age is None:
            yield "beta_ages", "goes only with index_at_age"


@frozen
class StructuredSeries(AgeSeries):
    cv: str | float | None = key(_text_or(_CV), role="cv")  # type: ignore[assignment]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.age_weights == "estimated":
            yield "age_weights", "cannot be estimated in this model: leave out cv, and a smoother gives each age's"


@frozen
class AgeSettings(ModelSettings):
    plus_group: bool = key(flag, True)
    mean_f_ages: tuple[int, int] | None = key(_AGES)
    recruitment_years: tuple[int, int] | None = key(_YEARS)
    recruitment_average: str | None = key(choice("median", "mean"))
    reference_f: str | None = key(_reference_f)


@frozen
class VpaSettings(AgeSettings):
    not_inherited = ("recruitment", "reference_f")

    equation: str = key(choice("catch", "pope"), "catch")
    oldest_f_ages: tuple[int, int] | None = key(_AGES)
    oldest_f_ratio: float = key(number(0, 10, strict=True), 1.0)
    plus_f_ratio: float | None = key(number(0, 10, strict=True))
    selection: ByAge | None = key(_by_age(number(0, 1e3, strict=True)))
    selection_years: int = key(whole(1, 100), 3)
    recruitment: str | None = key(choice("constant", "beverton-holt", "ricker", "hockey-stick"))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.reference_f == "fmsy" and self.recruitment in (None, "constant"):
            yield "reference_f", 'needs a curve, such as recruitment = "beverton-holt"; or use a proxy, such as "f40%"'
        if self.plus_f_ratio is not None and not self.plus_group:
            yield "plus_f_ratio", "needs plus_group = true"


@frozen
class AdaptSettings(VpaSettings):
    survivor_ages: tuple[int, int] | None = key(_AGES)


@frozen
class BiasRamp(Settings):
    """The share of the bias correction rises from 0 to `max` between the first two years, and falls after the third."""

    years: tuple[float, ...] | None = key(list_of(number(-9999, 9999), length=4))
    max: float = key(number(0, 1), 1.0)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.years is None:
            yield "years", "is needed: the last with no correction, the first and last in full, and the first with none"
        elif not self.years[0] < self.years[1] <= self.years[2] < self.years[3]:
            yield "years", "must rise from first to last; only the middle two may be the same"


@frozen
class StructuredSettings(AgeSettings):
    recruitment: str | None = key(choice("beverton-holt", "constant", "free"))
    first_year: str | None = key(choice("equilibrium", "estimated"))
    selection: ByAge | None = key(_by_age(number(0, 1e3), choice("free", "logistic")))
    bias_ramp: BiasRamp | None = key(section(BiasRamp))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.bias_ramp and self.recruitment_average != "mean":
            yield "bias_ramp", 'needs recruitment_average = "mean": median recruitment has no bias to correct'


@frozen
class StructuredLoss(LossSettings):
    catch_cv: float | None = key(_CV)
    catch_at_age_cv: ByAge | None = key(_by_age(_CV))
    recruitment_cv: float | None = key(number(0, 10))
    f_change_cv: float | None = key(_CV)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.reweight:
            yield "reweight", "does not suit this model: each year's F can match its catch, whose weight would run away"
        if self.recruitment_cv and self.recruitment_cv < 0.001:
            yield "recruitment_cv", "must be at least 0.001, or 0 for no deviations"
