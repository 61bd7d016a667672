"""Advice by a named rule: ICES's for stocks that are assessed with a production model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aspyc.advice.projection import Measure, Origin, project
from aspyc.core.draws import Draws, Summary

# B/Bmsy below which F is reduced, and below which no catch is advised.
TRIGGER, LIMIT = 0.5, 0.3
PERCENTILE = 35
# The interval whose lower end is that percentile.
PERCENTILE_LEVEL = 100.0 - 2 * PERCENTILE
# F is followed on its logarithm, so the option of no fishing keeps this share of it.
ALMOST_NONE = 0.001
OUTCOMES = ("catch", "b_over_bmsy", "f_over_fmsy")

# From a multiplier on the last F and the levels wanted, the OUTCOMES: the first year's catch, and the status after it.
YearAhead = Callable[[float, Sequence[float]], Mapping[str, Summary]]


@dataclass(frozen=True)
class CatchOption:
    """One way to fish the first year."""

    name: str
    f_multiplier: float
    outcomes: Mapping[str, Summary]


@dataclass(frozen=True)
class RuledAdvice:
    rule: str
    first_year: int
    catch: float
    factors: Mapping[str, float]  # what the rule went by, by their names in the results file
    options: tuple[CatchOption, ...]


def ices_spict(point: Origin, last_catch: float, year_ahead: YearAhead, levels: Sequence[float]) -> RuledAdvice:
    """`point` is the stock at the estimates, with both reference points."""
    assert point.bmsy is not None and point.fmsy is not None
    status, to_fmsy = float(point.stock.biomass[0] / point.bmsy[0]), float(point.fmsy[0] / point.last_f[0])
    reduction = min(1.0, status / TRIGGER)
    multiplier = to_fmsy * reduction if status >= LIMIT else 0.0
    median = advised = 0.0
    if multiplier:
        catch = year_ahead(multiplier, [PERCENTILE_LEVEL])["catch"]
        median, advised = float(catch.estimate), float(catch.intervals[PERCENTILE_LEVEL][0])
    factors = {
        "b_over_bmsy": status,
        "f_over_fmsy": 1 / to_fmsy,
        "trigger": TRIGGER,
        "limit": LIMIT,
        "f_multiplier": multiplier,
        "median_catch": median,
        "percentile": PERCENTILE,
    }
    multipliers = {
        "Hockey stick, with no limit": to_fmsy * reduction,
        "F = Fmsy": to_fmsy,
        "F unchanged": 1.0,
        "F down 25%": 0.75,
        "F up 25%": 1.25,
        "Almost no fishing": ALMOST_NONE,
        "Catch unchanged": float(point.stock.f_for(np.array([last_catch]))[0] / point.last_f[0]),
    }
    options = tuple(CatchOption(name, factor, year_ahead(factor, levels)) for name, factor in multipliers.items())
    return RuledAdvice("ices-spict", point.year, advised, factors, options)


def from_draws(point: Origin, drawn: Origin, draws: Draws) -> YearAhead:
    """For an estimator that has no forecast of its own."""

    def year_ahead(multiplier: float, levels: Sequence[float]) -> dict[str, Summary]:
        central, paths = (project(origin, [Measure("f_multiplier", multiplier)]) for origin in (point, drawn))
        samples = {name: drawn.named(paths)[name][drawn.sound(paths), -1] for name in OUTCOMES}
        at_estimate = {name: path[:, -1] for name, path in point.named(central).items()}
        return draws.summaries(samples, draws.central(samples, at_estimate), levels)

    return year_ahead
