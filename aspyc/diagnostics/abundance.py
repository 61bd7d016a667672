"""What each fitted series says of the stock's size, whatever the model makes of it."""

from collections.abc import Iterator

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.state import Target


@frozen
class LogIndex:
    """A target's years with weight, as the logarithm of something in proportion to abundance."""

    target: Target
    years: IntArray
    logs: Array
    fitted_logs: Array  # NaN where the prediction is not positive
    weights: Array
    places: IntArray  # see Target.places


def indices(fit: Fit) -> Iterator[LogIndex]:
    for series in fit.series:
        target = series.target
        observed, fitted = target.as_index(target.observed), target.as_index(series.fitted)
        weights = series.weights if target.factor is None else series.weights * target.factor**2
        if observed is not None and fitted is not None and (used := (weights > 0) & ~np.isnan(observed)).any():
            logs = np.log(observed[used]), np.log(fitted[used])
            yield LogIndex(target, target.years[used], *logs, weights[used], target.places[used])
