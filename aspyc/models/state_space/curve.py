"""What follows from the parameters alone: the production curve, reference points and seasons. All are logarithms."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.shape import EXPONENTS
from aspyc.models.state_space.grid import NODES
from aspyc.models.state_space.keys import StateSpaceSettings
from aspyc.models.state_space.records import QUARTERS
from aspyc.models.terms import Logs

# The fourth quarter is the one that these are relative to.
SEASONS = ("season_1", "season_2", "season_3")
REFERENCE_POINTS = ("msy", "bmsy", "fmsy")


def derived(given: Logs, settings: StateSpaceSettings, years: int) -> dict[str, Array]:
    """A given msy or fmsy is the deterministic one. Here those names go to the points that status refers to."""
    level = 0 * given["process_sd"]
    exponent = EXPONENTS[settings.shape]
    # Kept off 0, where Fox's limit is 0/0.
    m = (given["m"] if exponent is None else np.log(exponent) + level) + 1e-100
    phi = -m / np.expm1(m)
    fmsy = given["r"] - m if "r" in given else given["fmsy"] if "fmsy" in given else given["msy"] - given["k"] - phi
    k = given["k"] if "k" in given else given["msy"] - fmsy - phi
    points = {"msy": fmsy + k + phi, "bmsy": k + phi, "fmsy": fmsy}
    logs = {**given, "m": m, "phi": phi, "r": fmsy + m, "k": k}
    logs |= {f"deterministic_{name}": point for name, point in points.items()}
    if settings.reference_points == "stochastic":
        shares = _stochastic_shares(np.exp(fmsy), np.exp(m), np.exp(2 * given["process_sd"]))
        points = {name: point + np.log(shares[name]) for name, point in points.items()}
    season = season_of(np.concatenate([given.get(name, level) for name in SEASONS], axis=1))
    return logs | points | {"season": season, "mean_season": mean_season(season, years)}


def _stochastic_shares(f: Array, m: Array, variance: Array) -> dict[str, Array]:
    """Of each deterministic point, to first order in the variance (Pedersen and Berg 2017)."""
    return {
        "msy": 1 - variance * m / (2 * f * (2 - f)),
        "bmsy": 1 - variance * (1 + f * (m - 2) / 2) / (f * (2 - f) ** 2),
        "fmsy": 1 - variance * (m - 1) * (1 - f) / (f * (2 - f) ** 2),
    }


def season_of(coefficients: Array) -> Array:
    """What is added to ln F at each node of the year, from the logarithms of SEASONS."""
    return coefficients @ _SPLINES


def mean_season(season: Array, years: int) -> Array:
    """Over the nodes of the data's years and one more, with both ends, as SPiCT takes it."""
    factors, count = np.exp(season), years + 1
    return np.log((count * factors.sum(axis=1, keepdims=True) + factors[:, :1]) / (count * NODES + 1))


def _splines() -> Array:
    """A quadratic B-spline about the middle of each quarter, round the year."""
    quarters = np.arange(NODES) * QUARTERS / NODES - (np.arange(len(SEASONS)) + 0.5)[:, None]
    distance = np.abs((quarters + QUARTERS / 2) % QUARTERS - QUARTERS / 2)
    return np.where(distance <= 0.5, 0.75 - distance**2, np.maximum(1.5 - distance, 0) ** 2 / 2)


_SPLINES = _splines()
