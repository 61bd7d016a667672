"""Hindcasts: predict each of the last years' indices from the years before, and compare with no change."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.frozen import frozen
from aspyc.core.refits import DoesNotApply, failure_notices
from aspyc.estimators.protocol import Estimator


@frozen
class SeriesHindcast:
    """One target's predictions, a year ahead. A fitted catch is shown as catch per unit of effort."""

    target: int  # its place in Fit.series
    name: str
    history: Array  # what was observed in all the target's years, in the same terms
    years: IntArray
    observed: Array
    predicted: Array
    naive: Array  # the last earlier observation
    mase: float  # NaN where the naive prediction has no error


@frozen
class Hindcast:
    series: tuple[SeriesHindcast, ...]
    mase: float  # of all the predictions together
    failed: Mapping[int, str]  # why, by the year that was to be predicted
    unknowable: tuple[str, ...] = ()  # targets left out of some year, as the years before say nothing of it

    @property
    def notices(self) -> list[Notice]:
        failures = {str(year): cause for year, cause in self.failed.items()}
        return failure_notices("hindcast_failed", "MASE leaves out years that could not be predicted", failures)


def hindcast(estimator: Estimator, fit: Fit, count: int) -> Hindcast:
    last = int(fit.model.years[-1])
    observed = [set(series.target.years[_indexed(series)].tolist()) for series in fit.series]
    years = [year for year in range(last - count + 1, last + 1) if any(year in seen for seen in observed)]
    outcomes = dict(zip(years, estimator.hold_out(years), strict=True))
    if not any(year > last - count for seen in observed for year in seen):
        raise DoesNotApply(f"no index of abundance is fitted in the last {count} years")
    predictions = {year: outcome for year, outcome in outcomes.items() if not isinstance(outcome, str)}
    series = tuple(found for target in range(len(fit.series)) if (found := _predicted(fit, target, predictions)))
    failed = {year: outcome for year, outcome in outcomes.items() if isinstance(outcome, str)}
    unknowable = dict.fromkeys(
        fit.series[target].target.name
        for target, seen in enumerate(observed)
        if any(target not in predictions[year] for year in seen & predictions.keys())
    )
    mase = _mase([(found.observed, found.predicted, found.naive) for found in series])
    return Hindcast(series, mase, failed, tuple(unknowable))


def _indexed(series: SeriesFit) -> BoolArray:
    """The years in which it is fitted as a measure of abundance."""
    index = series.target.as_index(np.ones(len(series.weights)))
    return np.zeros(len(series.weights), dtype=bool) if index is None else (series.weights > 0) & ~np.isnan(index)


def _predicted(fit: Fit, position: int, predictions: Mapping[int, Mapping[int, float]]) -> SeriesHindcast | None:
    series = fit.series[position]
    history, years = series.target.as_index(series.target.observed), series.target.years
    if history is None:
        return None
    seen = np.flatnonzero(~np.isnan(history) & (series.weights > 0))
    # Of several observations in a year, the first is predicted.
    firsts = [place for place in range(1, len(seen)) if years[seen[place]] != years[seen[place - 1]]]
    places = [place for place in firsts if position in predictions.get(int(years[seen[place]]), ())]
    if not places:
        return None
    now, before = seen[places], seen[np.array(places) - 1]
    values = history[now], np.array([predictions[year][position] for year in years[now].tolist()]), history[before]
    return SeriesHindcast(position, series.target.name, history, years[now], *values, _mase([values]))


def _mase(parts: Sequence[tuple[Array, Array, Array]]) -> float:
    """From (observed, predicted, naive), on logarithms so that series in different units can be pooled."""
    errors = sum(float(np.abs(np.log(predicted / observed)).sum()) for observed, predicted, _ in parts)
    baseline = sum(float(np.abs(np.log(naive / observed)).sum()) for observed, _, naive in parts)
    return errors / baseline if baseline > 1e-12 else math.nan
