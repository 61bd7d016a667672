"""Summaries of bootstrap trials: bias, standard errors, and percentile intervals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from aspyc.core.arrays import Array

NORMAL = NormalDist()
_cdf = np.vectorize(NORMAL.cdf, otypes=[float])
_quantile = np.vectorize(NORMAL.inv_cdf, otypes=[float])


@dataclass(frozen=True)
class Summary:
    """Each array has the shape of one trial: no axes for an estimate, one for a trajectory."""

    estimate: Array
    bias: Array  # the mean of the other trials, less the estimate
    relative_bias: Array
    se: Array
    cv: Array
    intervals: Mapping[
        float, tuple[Array, Array]
    ]  # by level in percent; 50 and 80, which ASPIC prints, are always here
    iqr: Array
    relative_iqr: Array


def summarise(trials: Array, levels: Iterable[float], *, corrected: bool = True) -> Summary:
    """Trials run along the first axis, and the first is the point estimate.

    Limits are order statistics, shifted if `corrected` by Efron and Tibshirani's (1986) bias correction.
    """
    count, estimate, ordered = len(trials), trials[0].copy(), np.sort(trials, axis=0)
    shift = np.zeros(estimate.shape)
    if corrected:
        # Ties count half, so a quantity that most trials share is not shifted.
        margin = 1e-9 * np.abs(estimate)
        below = ((trials < estimate - margin).sum(axis=0) + (trials <= estimate + margin).sum(axis=0)) / (2 * count)
        shift = 2 * _quantile(np.clip(below, 0.5 / count, 1 - 0.5 / count))

    def limit(share: float) -> Array:
        rank = np.clip(np.floor(count * _cdf(shift + NORMAL.inv_cdf(share)) + 0.5).astype(int), 1, count)
        return np.take_along_axis(ordered, np.asarray(rank - 1)[None], axis=0)[0]

    intervals = {level: (limit(0.5 - level / 200), limit(0.5 + level / 200)) for level in sorted({50.0, 80.0, *levels})}
    with np.errstate(all="ignore"):
        errors = trials - estimate
        bias, se = errors.sum(axis=0) / max(count - 1, 1), errors.std(axis=0, ddof=min(1, count - 1))
        size, iqr = np.where(estimate == 0, np.nan, np.abs(estimate)), intervals[50][1] - intervals[50][0]
        return Summary(estimate, bias, bias / size, se, se / size, intervals, iqr, iqr / size)
