"""What each fitted series says of the stock's size, whatever the model makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.fit import Fit
from aspyc.models.base import Target


@dataclass(frozen=True)
class Index:
    """A target's years with weight, as the logarithm of something in proportion to abundance."""

    target: Target
    years: IntArray
    logs: Array
    fitted_logs: Array  # NaN where the prediction is not positive
    weights: Array


def as_index(target: Target, values: Array) -> Array | None:
    """Observed or fitted values in proportion to abundance, NaN unless positive. None if they cannot be put so."""
    if target.quantity == "catch" and target.effort is not None:
        values = values / np.where(target.effort > 0, target.effort, np.nan)
    elif target.quantity not in ("index", "biomass"):
        return None
    return np.where(values > 0, values, np.nan)


def indices(fit: Fit) -> Iterator[Index]:
    for own in fit.series:
        target = own.target
        observed, fitted = as_index(target, target.observed), as_index(target, own.fitted)
        weights = own.weights if target.factor is None else own.weights * target.factor**2
        if observed is not None and fitted is not None and (used := (weights > 0) & ~np.isnan(observed)).any():
            yield Index(target, target.years[used], np.log(observed[used]), np.log(fitted[used]), weights[used])
