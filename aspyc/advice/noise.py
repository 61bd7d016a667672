"""Future noise: in the stock, and in carrying out a catch."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aspyc.advice.projection import Origin
from aspyc.control.future import FutureSettings
from aspyc.core.arrays import Array, IntArray
from aspyc.models.forward import Variation

# Each source of chance has its own stream, so that changing one leaves the others as they were.
PROCESS, IMPLEMENTATION, NEWEST, DRAWS, INDICES = range(1, 6)
# From a stream and a number of years, (members, years) standard normal deviates.
Deviates = Callable[[int, int], Array]


def deviates_from(seed: Sequence[int], members: int, part: IntArray | slice = slice(None)) -> Deviates:
    """For a part of the members. They are drawn year by year, so that more years leave the first as they were."""
    return lambda stream, years: np.random.default_rng([*seed, stream]).standard_normal((years, members)).T[part]


def as_set(variation: Variation, settings: FutureSettings) -> Variation:
    return replace(variation, errors=variation.errors.as_set(settings.process_sd, settings.autocorrelation))


def shaken(origin: Origin, variation: Variation, settings: FutureSettings, years: int, normal: Deviates) -> Origin:
    """With the noise of that many years."""
    variation = as_set(variation, settings)
    if variation.errors.sd.any():
        deviates = normal(PROCESS, years)
        if variation.newest is None:
            origin = replace(origin, noise=variation.multipliers(deviates))
        else:
            noise = variation.multipliers(np.hstack([normal(NEWEST, 1), deviates]))
            origin = replace(origin, stock=variation.newest(origin.stock, noise[:, 0]), noise=noise[:, 1:])
    if (sd := settings.implementation_sd) or settings.implementation_mean != 1:
        errors = np.exp(sd * normal(IMPLEMENTATION, years) - sd**2 / 2)
        origin = replace(origin, implementation=settings.implementation_mean * errors)
    return origin


def described(variation: Variation, settings: FutureSettings) -> str:
    """A sentence on the noise. Where the members have their own, it gives their median."""
    errors, stock = as_set(variation, settings).errors, "The future stock has no random variation"
    if errors.sd.any():
        source = "as set" if settings.process_sd is not None else "as in the fit"
        rho = float(np.nanmedian(errors.autocorrelation))
        stock = f"Future {variation.subject} varies at random with a log sd of {np.nanmedian(errors.sd):.2g}, {source}"
        stock += f", and an autocorrelation of {rho:.2g}" if rho else ""
    sd, mean = settings.implementation_sd, settings.implementation_mean
    if not sd and mean == 1:
        return f"{stock}. The catch taken is exactly the catch set."
    average = "is on average the catch set" if mean == 1 else f"averages {mean:g} times the catch set"
    return f"{stock}. The catch taken {average}, with a log sd of {sd:g}."
