"""An error beyond the members' own, for all the ways in which they may be wrong together.

It is an error in Bmsy and Fmsy, so it is the same in every year, past or projected. Biomass and F stay as drawn.
"""

from dataclasses import replace

import numpy as np

from aspyc.control.pool import ExtraErrorSettings
from aspyc.core.arrays import Array
from aspyc.core.assumptions import INTERVALS, Assumption
from aspyc.core.draws import Posterior

# Of Student's t, since real misses are few and large.
DEGREES_OF_FREEDOM = 4
# In sds. With no end to its tails, the exponential of a t would have no mean or standard error.
LARGEST = 5.0
# The members have lower numbers for their streams of chance.
STREAM = 9


def widened(draws: Posterior, settings: ExtraErrorSettings) -> Posterior:
    b_factor, f_factor = np.exp(log_errors(settings, len(draws)))
    ratios = {"b_over_bmsy": b_factor, "f_over_fmsy": f_factor}
    factors = {**ratios, "bmsy": 1 / b_factor, "fmsy": 1 / f_factor, "msy": 1 / (b_factor * f_factor)}
    state = draws.state
    estimates = {name: sample * factors.get(name, 1.0) for name, sample in state.estimates.items()}
    paths = {name: path * ratios[name][:, None] if name in ratios else path for name, path in state.trajectory.items()}
    return replace(draws, state=replace(state, estimates=estimates, trajectory=paths))


def log_errors(settings: ExtraErrorSettings, count: int) -> Array:
    """A row for ln B/Bmsy, and one for ln F/Fmsy."""
    generator, rho = np.random.default_rng([settings.seed, STREAM]), settings.correlation
    first, second = generator.standard_normal((2, count))
    scale = np.sqrt((DEGREES_OF_FREEDOM - 2) / generator.chisquare(DEGREES_OF_FREEDOM, count))
    errors = np.array([first, rho * first + np.sqrt(1 - rho**2) * second]) * scale
    return np.clip(errors, -LARGEST, LARGEST) * np.array([[settings.b_sd], [settings.f_sd]])


def assumption(settings: ExtraErrorSettings) -> Assumption:
    statement = (
        "All the models may be wrong, so intervals, risks and advice include an extra error: a log sd of "
        f"{settings.b_sd:g} in B/Bmsy and {settings.f_sd:g} in F/Fmsy. To leave it out, use --set extra_error=false."
    )
    return Assumption("extra_error", INTERVALS, statement)
