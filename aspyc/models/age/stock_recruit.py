"""Stock-recruit curves, fitted on logarithms to the spawners and recruits that a back-calculation gave.

Spawners and recruits are (year classes, members), and each member gets its own curve.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.models.age.equilibrium import root

BEVERTON_HOLT, RICKER, HOCKEY_STICK = "beverton-holt", "ricker", "hockey-stick"
NAMES = {BEVERTON_HOLT: "Beverton-Holt", RICKER: "Ricker", HOCKEY_STICK: "hockey-stick"}
FORMULAS = {
    BEVERTON_HOLT: "alpha S / (1 + S / beta)",
    RICKER: "alpha S exp(-S / beta)",
    HOCKEY_STICK: "alpha min(S, beta)",
}
# A smooth curve's beta is sought within this factor of the spawners seen. Beyond it the curve is a straight line.
REACH = 100.0
STEPS = 40
# The mean's curve at a given steepness and the scatter about it depend on each other, though only slightly.
ROUNDS = 6


@frozen
class Curve:
    """One of FORMULAS. `alpha` is the recruits per spawner in a small stock, and `beta` is a spawning biomass."""

    form: str
    alpha: Array
    beta: Array

    def recruits(self, spawners: Array) -> Array:
        return self.alpha * spawners * np.exp(-_crowding(self.form, spawners / self.beta))

    def steady(self, per_recruit: Array) -> Array:
        replaced = self.alpha * per_recruit
        if self.form == HOCKEY_STICK:
            return np.where(replaced >= 1, self.alpha * self.beta, 0)
        return self.beta * (np.log(replaced) if self.form == RICKER else replaced - 1) / per_recruit


@frozen
class CurveFit:
    median: Curve
    residuals: Array  # of the logarithms, with the shape of the recruits
    bound: IntArray  # -1 or 1 where beta is at an end of its range, and otherwise 0

    @property
    def sd(self) -> Array:
        return self.residuals.std(axis=0, ddof=1)

    def curve(self, average: str | None) -> Curve:
        """A fit on logarithms gives the median recruitment. The mean is exp(sd^2 / 2) times that."""
        return replace(self.median, alpha=self.median.alpha * np.exp(self.sd**2 / 2 * (average == "mean")))


def _crowding(form: str, relative: Array) -> Array:
    """How far the logarithm of recruits per spawner has fallen, at these spawners over beta."""
    if form == HOCKEY_STICK:
        return np.log(np.maximum(relative, 1))
    return relative if form == RICKER else np.log1p(relative)


def fit_curve(form: str, spawners: Array, recruits: Array, alpha: Array | None = None) -> CurveFit:
    """By least squares. Only Beverton and Holt's can be given its `alpha`."""
    reach = 1 if form == HOCKEY_STICK else REACH
    low, high = spawners.min(axis=0) / reach, spawners.max(axis=0) * reach
    rates = np.log(recruits / spawners)

    def fitted(beta: Array) -> tuple[Array, Array]:
        """The logarithm of alpha, and the residuals."""
        uncrowded = rates + _crowding(form, spawners / beta)
        level = uncrowded.mean(axis=0) if alpha is None else np.log(alpha) * np.ones(len(beta))
        return level, uncrowded - level

    def best(candidates: Iterable[Array]) -> Array:
        betas = np.clip(list(candidates), low, high)
        losses = np.array([(fitted(beta)[1] ** 2).sum(axis=0) for beta in betas])
        return betas[losses.argmin(axis=0), np.arange(len(low))]

    def descent(beta: Array) -> Array:
        return (fitted(beta)[1] * spawners / (spawners + beta)).sum(axis=0)

    if form == RICKER:
        centred = spawners - spawners.mean(axis=0)
        beta = 1 / np.clip(-(centred * rates).sum(axis=0) / (centred**2).sum(axis=0), 1 / high, 1 / low)
    elif form == HOCKEY_STICK:
        beta = best(_breaks(spawners, recruits))
    else:
        near, step = best(np.geomspace(low, high, STEPS + 1)), (high / low) ** (1 / STEPS)
        beta = root(descent, np.maximum(near / step, low), np.minimum(near * step, high))
    level, residuals = fitted(beta)
    bound = (beta > high * (1 - 1e-4)).astype(np.int64) - (beta < low * (1 + 1e-4))
    return CurveFit(Curve(form, np.exp(level), beta), residuals, bound)


def _breaks(spawners: Array, recruits: Array) -> Iterable[Array]:
    """The best break between each two neighbouring stocks. The loss has a kink at each, and so many minima."""
    order = spawners.argsort(axis=0)
    x, y = (np.log(np.take_along_axis(values, order, axis=0)) for values in (spawners, recruits))
    for at in range(1, len(x)):
        yield np.exp(np.clip(y[at:].mean(axis=0) - (y - x)[:at].mean(axis=0), x[at - 1], x[at]))


def fit_at_steepness(spawners: Array, recruits: Array, steepness: float, unfished: Array, mean: bool) -> CurveFit:
    """`unfished` is the spawning biomass per recruit. With `mean`, the steepness is that of the mean's curve."""
    alpha = 4 * steepness / ((1 - steepness) * unfished)
    found = fit_curve(BEVERTON_HOLT, spawners, recruits, alpha)
    for _ in range(ROUNDS * mean):
        found = fit_curve(BEVERTON_HOLT, spawners, recruits, alpha * np.exp(-(found.sd**2) / 2))
    return found
