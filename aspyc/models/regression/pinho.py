"""The two integrated models as linear regressions. Arrays are (members, years), NaN where a term is missing.

With U the CPUE, f the effort, and a prime for the next year:

    Fox (Pinho's equation 8)   ln(U'/u) = intercept + cpue_slope ln(U/u)    + effort_slope (f + f')/2
    Schaefer (Schnute's)       ln(U'/U) = intercept + cpue_slope (U + U')/2 + effort_slope (f + f')/2

u is a typical CPUE. It keeps the intercept free of units, and changes no other result. With steps of T years, a
step is the "year" here, f is its effort, and the r of these equations is rT.
"""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.models.regression.one_fishery import lagged


@frozen
class Regression:
    fox: bool
    usual_cpue: float
    base: Array  # the response is the log of CPUE over this
    response: Array
    regressors: Array  # (members, years, 3)
    step: float = 1.0

    @classmethod
    def of(cls, fox: bool, usual_cpue: float, cpue: Array, effort: Array, step: float = 1.0) -> "Regression":
        before = lagged(cpue)
        base = np.full(cpue.shape, usual_cpue) if fox else before
        density = np.log(before / usual_cpue) if fox else (before + cpue) / 2
        terms = np.broadcast_arrays(np.ones(1), density, (lagged(effort) + effort) / 2)
        return cls(fox, usual_cpue, base, np.log(cpue / base), np.stack(terms, axis=-1), step)

    def fitted(self, coefficients: Array) -> Array:
        return (self.regressors @ coefficients[:, :, None])[:, :, 0]

    def biology(self, coefficients: Array) -> tuple[Array, Array, Array]:
        """r, q and K, of whatever sign."""
        intercept, cpue_slope, effort_slope = coefficients.T
        if not self.fox:
            return intercept / self.step, -effort_slope, intercept / (effort_slope * cpue_slope)
        q = -2 * effort_slope / (1 + cpue_slope)
        r = 2 * (1 - cpue_slope) / (1 + cpue_slope) / self.step
        return r, q, self.usual_cpue * np.exp(intercept / (1 - cpue_slope)) / q

    def forecast(self, coefficients: Array) -> Array:
        """Each year's CPUE from the year before and the effort, for one member and a row of coefficients a year.

        Schnute's equation has that CPUE on both sides, so it is solved. Where it has no root the forecast is NaN.
        """
        base, (_, density, effort) = self.base[0], self.regressors[0].T
        intercept, cpue_slope, effort_slope = coefficients.T
        level = intercept + effort_slope * effort
        if self.fox:
            return base * np.exp(level + cpue_slope * density)
        crowding = -cpue_slope * base / 2
        return base * np.exp(damped(level - crowding, crowding))


def damped(level: Array, crowding: Array) -> Array:
    """The lowest z with z + crowding exp(z) = level, or NaN. Newton's method, which closes in from one side."""
    z = np.where(crowding > 0, np.minimum(level, np.log(np.fmax(1, level / crowding))), level)
    for _ in range(60):
        crowded = crowding * np.exp(z)
        step = (z + crowded - level) / (1 + crowded)
        z = z - step
        if not (np.abs(step) > 1e-13).any():
            break
    return np.where(np.abs(step) < 1e-9, z, np.nan)


def least_squares(regressors: Array, response: Array) -> tuple[Array, Array]:
    """Coefficients, and their variances for errors of variance 1. NaN if the data do not determine them."""
    sizes = np.sqrt((regressors**2).sum(axis=0))
    if len(response) >= len(sizes) and sizes.all():
        left, singular, right = np.linalg.svd(regressors / sizes, full_matrices=False)
        if singular[-1] > 1e-10:
            inverse = right.T / singular / sizes[:, None]
            return inverse @ (left.T @ response), (inverse**2).sum(axis=1)
    return np.full(len(sizes), np.nan), np.full(len(sizes), np.nan)
