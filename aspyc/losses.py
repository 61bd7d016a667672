"""Observed and predicted in, residuals out. Fox (1971) compares the first four."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aspyc.core.arrays import Array

# The last argument of each is the effort where the observation is a catch, and 1 elsewhere.
Formula = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True)
class Loss:
    name: str
    formula: str
    residual: Formula  # (observed, fitted, effort)
    observed: Formula  # (residual, fitted, effort): the inverse, for the bootstrap and simulations
    # With fitted = q * unscaled, most residuals are a - s * d for an s that fixes q, so q needs no search.
    linear: Callable[[Array, Array, Array], tuple[Array, Array | None]] | None = None  # (a, d); None for d = 1
    scale: Callable[[Array], Array] = lambda s: s  # q from s
    unit_free: bool = False
    norm: int = 2  # the power of the residuals' sizes that is summed: 2 for squares, 1 for the absolute norm

    @property
    def absolute(self) -> bool:
        return self.norm == 1

    def terms(self, residuals: Array) -> Array:
        """What each residual adds to the loss, before its weight."""
        return np.abs(residuals) ** self.norm

    def root_weights(self, weights: Array) -> Array:
        """The multipliers of the residuals that give them these weights."""
        return weights ** (1 / self.norm)


def _power(c: float) -> Loss:
    """Fox's equation 20: the error in biomass grows as its power c. `cpue` at 0, `proportional` at 1."""
    return Loss(
        "power",
        f"(Y - Yhat) / (f (Yhat/f)^{c:g})",
        lambda y, fitted, f: (y - fitted) / (f * (fitted / f) ** c),
        lambda e, fitted, f: fitted + e * f * (fitted / f) ** c,
        unit_free=c == 1,
    )


_LOSSES = (
    Loss(
        "log",
        "ln Y - ln Yhat",
        lambda y, fitted, f: np.log(y / fitted),
        lambda e, fitted, f: fitted * np.exp(e),
        lambda y, unscaled, f: (np.log(y / unscaled), None),
        np.exp,
        unit_free=True,
    ),
    Loss(
        "additive",
        "Y - Yhat",
        lambda y, fitted, f: y - fitted,
        lambda e, fitted, f: fitted + e,
        lambda y, unscaled, f: (y, unscaled),
    ),
    Loss(
        "cpue",
        "(Y - Yhat) / f",
        lambda y, fitted, f: (y - fitted) / f,
        lambda e, fitted, f: fitted + e * f,
        lambda y, unscaled, f: (y / f, unscaled / f),
    ),
    Loss(
        "proportional",
        "(Y - Yhat) / Yhat",
        lambda y, fitted, f: y / fitted - 1,
        lambda e, fitted, f: fitted * (1 + e),
        lambda y, unscaled, f: (np.full((1, 1), -1.0), -y / unscaled),
        np.reciprocal,
        unit_free=True,
    ),
    Loss(
        "proportional-observed",
        "(Y - Yhat) / Y",
        lambda y, fitted, f: 1 - fitted / y,
        lambda e, fitted, f: fitted / np.where(e < 1, 1 - e, np.nan),
        lambda y, unscaled, f: (np.ones((1, 1)), unscaled / y),
        unit_free=True,
    ),
    Loss(
        "sqrt",
        "sqrt Y - sqrt Yhat",
        lambda y, fitted, f: np.sqrt(y) - np.sqrt(fitted),
        lambda e, fitted, f: np.maximum(np.sqrt(fitted) + e, 0) ** 2,
        lambda y, unscaled, f: (np.sqrt(y), np.sqrt(unscaled)),
        np.square,
    ),
)
_BY_NAME = {loss.name: loss for loss in _LOSSES}
LOSS_NAMES = (*_BY_NAME, "power")


def loss_named(name: str, power: float | None = None) -> Loss:
    return _BY_NAME[name] if power is None else _power(power)


def best_slope(a: Array, d: Array | None, weights: Array, absolute: bool) -> Array:
    """The s of each row that minimises the weighted norm of a - s * d, as a column."""
    if d is not None:
        a, weights = a / d, weights * (np.abs(d) if absolute else d * d)
    if not absolute:
        return (a * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    # The weighted median; where the halves balance exactly, the middle of the two central values.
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
