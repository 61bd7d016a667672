"""Each series against the posterior: its fit, and whether data made by the model look like it."""

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.fit import Predictive, SeriesFit
from aspyc.core.priors import HALF_LOG_TWO_PI
from aspyc.core.state import Target
from aspyc.models.sampled import Expected

FEWEST_PAIRS = 3


def series_fit(
    target: Target, expected: Expected | None, estimates: dict[str, float], generator: np.random.Generator
) -> SeriesFit:
    """Its loss is the posterior mean of minus the log likelihood of its logarithms."""
    if expected is None:
        nothing = np.full(len(target.years), np.nan)
        return SeriesFit(target, nothing, nothing, target.weight, np.zeros(len(nothing)), 0.0, estimates, {})
    fitted, log_sd = np.median(expected.median, axis=0), np.median(expected.log_sd, axis=0)
    used, residuals = ~np.isnan(log_sd), np.log(target.observed / fitted)
    errors = (np.log(target.observed / expected.median) / expected.log_sd)[:, used]
    loss = float((errors**2 / 2 + np.log(expected.log_sd[:, used]) + HALF_LOG_TWO_PI).sum(axis=1).mean())
    predictive = _predictive(expected, used, log_sd, errors, generator) if used.any() else None
    return SeriesFit(
        target, fitted, residuals, target.weight, np.nan_to_num(log_sd**-2), loss, estimates, {}, predictive
    )


def _predictive(
    expected: Expected, used: BoolArray, log_sd: Array, errors: Array, generator: np.random.Generator
) -> Predictive:
    """Each draw makes one series of its own. `errors` are the real one's, standardised by each draw."""
    made, limits = generator.standard_normal(errors.shape), np.full((2, len(used)), np.nan)
    values = expected.median[:, used] * np.exp(expected.log_sd[:, used] * made)
    limits[:, used] = np.quantile(values, [0.5 - Predictive.level / 200, 0.5 + Predictive.level / 200], axis=0)
    scatter = np.mean((made**2).sum(axis=1) >= (errors**2).sum(axis=1))
    persistence = np.mean(_persistence(made) >= _persistence(errors)) if used.sum() > FEWEST_PAIRS else np.nan
    return Predictive(log_sd, limits[0], limits[1], float(scatter), float(persistence))


def _persistence(errors: Array) -> Array:
    """The correlation of each error with the next."""
    return (errors[:, 1:] * errors[:, :-1]).sum(axis=1) / (errors**2).sum(axis=1)
