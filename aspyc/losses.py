"""Observed and predicted in, residuals out. Fox (1971) compares the first four."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aspyc.control.fitting import LossSettings
from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter
from aspyc.core.state import Target

# The last argument of each is the loss's `basis`.
Formula = Callable[[Array, Array, Array], Array]
POWER, RHO = "power", "rho"


def effort_of(target: Target) -> Array:
    """The effort where the observation is a catch, and 1 elsewhere."""
    return target.effort if target.quantity == "catch" and target.effort is not None else np.ones(len(target.years))


def _usual_catch(target: Target) -> Array:
    """What the effort would take at the series' geometric mean CPUE."""
    effort = effort_of(target)
    known = (target.observed > 0) & (effort > 0)
    return effort * np.exp(np.log(target.observed[known] / effort[known]).sum() / max(known.sum(), 1))


def _catch_of(target: Target) -> Array:
    return np.full(len(target.years), np.nan) if target.catch is None else target.catch


@frozen
class Loss:
    name: str
    formula: str
    residual: Formula  # (observed, fitted, basis)
    observed: Formula  # (residual, fitted, basis): the inverse, for the bootstrap and simulations
    # (observed, fitted, basis): the change in the observation for a unit of residual. A likelihood has its logarithm.
    stretch: Formula
    # With fitted = q * unscaled, most residuals are a - s * d for an s that fixes q, so q needs no search.
    linear: Callable[[Array, Array, Array], tuple[Array, Array | None]] | None = None  # (a, d); None for d = 1
    scale: Callable[[Array], Array] = lambda s: s  # q from s
    unit_free: bool = False
    norm: int = 2  # the power of the residuals' sizes that is summed: 2 for squares, 1 for the absolute norm
    basis: Callable[[Target], Array] = effort_of

    @property
    def absolute(self) -> bool:
        return self.norm == 1

    def terms(self, residuals: Array) -> Array:
        """What each residual adds to the loss, before its weight."""
        return np.abs(residuals) ** self.norm

    def root_weights(self, weights: Array) -> Array:
        """The multipliers of the residuals that give them these weights."""
        return weights ** (1 / self.norm)


def power_loss(c: float | Array, formula: str = "") -> Loss:
    """Fox's equation 20: the error in biomass grows as its power c. `cpue` at 0, `proportional` at 1."""
    return Loss(
        "power",
        formula,
        lambda y, fitted, f: (y - fitted) / (f * (fitted / f) ** c),
        lambda e, fitted, f: fitted + e * f * (fitted / f) ** c,
        lambda y, fitted, f: f * (fitted / f) ** c,
    )


_LOSSES = (
    Loss(
        "log",
        "ln Y - ln Yhat",
        lambda y, fitted, f: np.log(y / fitted),
        lambda e, fitted, f: fitted * np.exp(e),
        lambda y, fitted, f: y,
        lambda y, unscaled, f: (np.log(y / unscaled), None),
        np.exp,
        unit_free=True,
    ),
    Loss(
        "additive",
        "Y - Yhat",
        lambda y, fitted, f: y - fitted,
        lambda e, fitted, f: fitted + e,
        lambda y, fitted, f: np.ones_like(y),
        lambda y, unscaled, f: (y, unscaled),
    ),
    Loss(
        "cpue",
        "(Y - Yhat) / f",
        lambda y, fitted, f: (y - fitted) / f,
        lambda e, fitted, f: fitted + e * f,
        lambda y, fitted, f: f,
        lambda y, unscaled, f: (y / f, unscaled / f),
    ),
    Loss(
        "proportional",
        "(Y - Yhat) / Yhat",
        lambda y, fitted, f: y / fitted - 1,
        lambda e, fitted, f: fitted * (1 + e),
        lambda y, fitted, f: fitted,
        lambda y, unscaled, f: (np.full((1, 1), -1.0), -y / unscaled),
        np.reciprocal,
        unit_free=True,
    ),
    Loss(
        "proportional-observed",
        "(Y - Yhat) / Y",
        lambda y, fitted, f: 1 - fitted / y,
        lambda e, fitted, f: fitted / np.where(e < 1, 1 - e, np.nan),
        lambda y, fitted, f: y * (y / fitted),
        lambda y, unscaled, f: (np.ones((1, 1)), unscaled / y),
        unit_free=True,
    ),
    Loss(
        "sqrt",
        "sqrt Y - sqrt Yhat",
        lambda y, fitted, f: np.sqrt(y) - np.sqrt(fitted),
        lambda e, fitted, f: np.maximum(np.sqrt(fitted) + e, 0) ** 2,
        lambda y, fitted, f: 2 * np.sqrt(y),
        lambda y, unscaled, f: (np.sqrt(y), np.sqrt(unscaled)),
        np.square,
    ),
)
# Prager's: the observation is CPUE, so the catch over it is the effort, and the catch over q B is F/q.
_EFFORT = Loss(
    "effort",
    "f - F/q",
    lambda y, fitted, catch: catch / y - catch / fitted,
    lambda e, fitted, catch: catch / (catch / fitted + e),
    lambda y, fitted, catch: y * (y / catch),
    lambda y, unscaled, catch: (catch / y, catch / unscaled),
    np.reciprocal,
    basis=_catch_of,
)
# Each series is taken over its own mean CPUE, u, or else the series' units would decide c. The fit puts c in.
_ANY_POWER = replace(power_loss(1, "(Y - Yhat) / (f u (Yhat/(f u))^c)"), unit_free=True, basis=_usual_catch)
_BY_NAME = {loss.name: loss for loss in (*_LOSSES, _EFFORT)}
LOSS_NAMES = (*(loss.name for loss in _LOSSES), "power")
CATCH_DRIVEN_LOSSES = (*LOSS_NAMES, _EFFORT.name)


def loss_named(name: str, power: float | str | None = None) -> Loss:
    if power is None:
        return _BY_NAME[name]
    if isinstance(power, str):
        return _ANY_POWER
    return replace(power_loss(power, f"(Y - Yhat) / (f (Yhat/f)^{power:g})"), unit_free=power == 1)


def error_parameters(settings: LossSettings) -> list[Parameter]:
    """Those of the errors, which are estimated with the stock's. The bounds of c leave room about Fox's 0 and 1."""
    hint = "The residuals say too little of how their spread changes: fix it, or give loss.power a number."
    power = Parameter(POWER, "Power c of the errors", (-4, 6), (0, 2), log=False, hint=hint, of_errors=True)
    label = "Autocorrelation of the errors"
    rho = Parameter(RHO, label, (-0.995, 0.995), (-0.2, 0.8), log=False, domain=(-1, 1), of_errors=True)
    return [entry for entry, asked in ((power, settings.estimates_power), (rho, settings.autocorrelation)) if asked]


def best_slope(a: Array, d: Array | None, weights: Array, absolute: bool) -> Array:
    """The s of each row that minimises the weighted norm of a - s * d, as a column."""
    if d is not None:
        a, weights = a / d, weights * (np.abs(d) if absolute else d * d)
    if not absolute:
        return (a * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    # The weighted median; where the halves balance exactly, the middle of the two central values.
    if len(weights) == 1 and weights.min() == weights.max():
        ranked = np.sort(a, axis=1)
        return (ranked[:, [(a.shape[1] - 1) // 2]] + ranked[:, [a.shape[1] // 2]]) / 2
    a, weights = np.broadcast_arrays(a, weights)
    order = np.argsort(a, axis=1)
    member = np.arange(len(a))[:, None]
    mass = np.cumsum(weights[member, order], axis=1)
    half = mass[:, -1:] / 2
    ends = np.column_stack([(mass >= half * (1 + side)).argmax(axis=1) for side in (-1e-12, 1e-12)])
    return a[member, order[member, ends]].mean(axis=1, keepdims=True)


def b1_penalty(b1_over_k: Array, weight: float, loss_name: str, *, squared: bool = True) -> Array:
    """A residual whose square (or size) is the penalty on B1 > K: ASPIC 5's for the log loss, else Prager's."""
    excess = np.maximum(b1_over_k, 1)[:, None]
    return (np.sqrt(weight) if squared else weight) * (
        np.log(excess) if loss_name == "log" else 2 * (excess - 1) / (excess + 1)
    )
