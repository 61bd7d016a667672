"""Find each trial's exponent from its path, for a .bio file that does not state it.

Bmsy and Fmsy leave the exponent as the curve's only unknown, and each year's change in biomass bears on it.
"""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.continuous.kernel import after
from aspyc.models.shape import Curve, phi_of, power

GRID = np.linspace(np.log(0.01), np.log(100), 25)
NEWTON_STEPS, NUDGE = 12, 1e-5
# Biomasses are written to nine digits.
ROUNDING = 1e-8


def curve_through(bmsy: Array, fmsy: Array, m: Array) -> Curve:
    return Curve(m * fmsy, bmsy / phi_of(m), m)


def recovered_exponent(bmsy: Array, fmsy: Array, biomass: Array, f: Array) -> tuple[Array, Array]:
    """The least-squares exponent of each row, and the standard error of its logarithm."""

    def errors(log_m: Array) -> Array:
        curve = curve_through(bmsy[:, None], fmsy[:, None], np.exp(log_m)[:, None])
        predicted = after(biomass[:, :-1] / curve.k, curve.r, power(curve.m), f) * curve.k
        return np.nan_to_num(np.log(predicted / biomass[:, 1:]), nan=1e3, posinf=1e3, neginf=-1e3)

    with np.errstate(all="ignore"):
        log_m = GRID[np.argmin([(errors(np.full(len(bmsy), point)) ** 2).sum(axis=1) for point in GRID], axis=0)]
        for _ in range(NEWTON_STEPS):
            error = errors(log_m)
            slope = (errors(log_m + NUDGE) - error) / NUDGE
            information = (slope**2).sum(axis=1)
            step = np.nan_to_num((slope * error).sum(axis=1) / information)
            log_m = np.clip(log_m - np.clip(step, -0.2, 0.2), GRID[0], GRID[-1])
        variance = (errors(log_m) ** 2).sum(axis=1) / (f.shape[1] - 1) + ROUNDING**2
        return np.exp(log_m), np.nan_to_num(np.sqrt(variance / information), nan=np.inf)
