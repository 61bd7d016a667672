"""The largest constant catch that meets a goal, with a given probability, by a given year."""

import math
from collections.abc import Callable

import numpy as np

from aspyc.advice.outcome import Advice
from aspyc.advice.projection import Origin, project
from aspyc.advice.scenarios import catches
from aspyc.control.advice import AdviceSettings

DIGITS = 4
# Catches are sought within this many powers of ten of the biomass.
DECADES_BELOW, DECADES_ABOVE = 8, 3


def largest_catch(origin: Origin, settings: AdviceSettings) -> Advice:
    """From the stocks of the draws, of which some must be sound.

    One that cannot give the catch misses the goal. The answer is rounded down, so it holds as printed.
    """
    assert settings.year is not None
    sound = origin.sound(project(origin, catches([0])))
    interim, column = len(settings.interim_catch), settings.year - origin.year
    years = column - interim + (settings.goal != "biomass")

    def probability(catch: float) -> float:
        paths = project(origin, catches([catch] * years, settings.interim_catch))
        met = origin.goals(paths)[settings.goal][:, column] & ~paths.cut[:, interim:].any(axis=1)
        return float(np.mean(met[sound]))

    if (unfished := probability(0)) < settings.probability:
        return Advice(settings, origin.year + interim, None, unfished)
    catch = _largest(
        lambda catch: probability(catch) >= settings.probability, float(np.median(origin.stock.biomass[sound]))
    )
    return Advice(settings, origin.year + interim, catch, probability(catch))


def _largest(meets: Callable[[float], bool], scale: float) -> float:
    """Bisection over the numbers with DIGITS significant digits, counted in order."""
    least = 10 ** (DIGITS - 1)

    def number(rank: int) -> float:
        decade, offset = divmod(rank, 9 * least)
        return float(f"{least + offset}e{decade - DIGITS + 1}")

    decade = math.floor(math.log10(scale)) if scale > 0 else 0
    low, high = 9 * least * (decade - DECADES_BELOW), 9 * least * (decade + DECADES_ABOVE)
    while meets(number(high)) and high < 9 * least * 100:
        high += 9 * least * DECADES_ABOVE
    best = 0.0
    while high - low > 1:
        middle = (low + high) // 2
        if meets(number(middle)):
            low, best = middle, number(middle)
        else:
            high = middle
    return best
