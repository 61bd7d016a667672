"""Projections and advice as plain data."""

import math
from collections.abc import Mapping
from dataclasses import field

from aspyc.control.advice import AdviceSettings
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.assumptions import Assumption
from aspyc.core.draws import Summary
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen


@frozen
class Projection:
    """One scenario. `years` runs from the year after the data to the one after the last fished.

    Paths are biomass, f, catch and, where the model has them, b_over_bmsy and f_over_fmsy. The two of biomass have a
    value for each of `years`; the rest have one fewer. Without draws, `summaries` and `probabilities` are empty.
    """

    name: str
    label: str  # for people: see Scenario
    description: str
    years: IntArray
    paths: Mapping[str, Array]  # from the point estimate, or a posterior's medians
    summaries: Mapping[str, Summary]
    probabilities: Mapping[str, Array]  # the Kobe II matrix, by control.advice.GOALS; only "biomass" has the last year
    as_catch: Mapping[str, Array]  # for a rule, the same if every draw must give the point estimate's catches
    cut: BoolArray  # the years in which the point estimate could not give what was asked
    cut_share: Array  # of the draws, by year
    draws: int  # that could be projected; 1 if there are none
    # The point estimate's numbers, f and catch in numbers, as (years, ages). Only numbers have the last year.
    at_age: Mapping[str, Array] = field(default_factory=dict)


@frozen
class Advice:
    settings: AdviceSettings
    first_year: int  # of the constant catch
    catch: float | None  # None if the goal is missed even with no catch
    probability: float  # at that catch, or with none


@frozen
class CatchOption:
    """One way to fish the first year."""

    name: str
    f_multiplier: float
    outcomes: Mapping[str, Summary]  # the year's catch and F/Fmsy, and B/Bmsy after it; no intervals without draws
    # Shares of the draws, if that catch is set: below_blim after the year, above_fmsy in it, and where the catch
    # holds for longer, below_blim_at_end.
    risks: Mapping[str, float]


@frozen
class RuledAdvice:
    rule: str
    first_year: int
    last_year: int  # for which the catch holds
    catch: float
    interim_catch: tuple[float, ...]  # of each year between the data and the first
    factors: Mapping[str, float]  # what the rule went by, by their names in the results file
    needs_model: bool
    limited_by: tuple[str, ...]  # see Decision.bound
    options: tuple[CatchOption, ...] = ()  # none without a stock to project, or without Bmsy and Fmsy
    start: float | None = None  # with options, B/Bmsy at the start of the first year

    @property
    def years(self) -> str:
        return (
            str(self.first_year) if self.last_year == self.first_year else f"each of {self.first_year}-{self.last_year}"
        )


@frozen
class Forecast:
    projections: tuple[Projection, ...] = ()
    advice: Advice | None = None
    notices: tuple[Notice, ...] = ()
    ruled: RuledAdvice | None = None  # in place of `advice`, where a rule is named
    assumptions: tuple[Assumption, ...] = ()


def percent(share: float) -> int:
    """Rounded down, so that a probability is never shown as reaching a threshold that it misses."""
    return int(100 * share + 1e-9)


def risk_percent(share: float) -> int:
    """Rounded up, so that a risk is never shown as within a limit that it passes."""
    return math.ceil(100 * share - 1e-9)
