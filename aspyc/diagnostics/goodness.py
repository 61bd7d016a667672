"""Measures of a fit's quality that ASPIC's report prints. Each is None where it does not apply."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.fit import PRIORS, Fit, SeriesFit
from aspyc.core.frozen import frozen
from aspyc.core.information import FTest, f_test
from aspyc.diagnostics.likelihood import aicc_of


@frozen
class SeriesGoodness:
    observations: int  # those with weight
    mse: float | None
    inverse_variance_weight: float | None
    r_squared: float | None
    # The series as abundance, year by year: a catch is divided by its effort.
    observed: Array
    fitted: Array


@frozen
class Correlation:
    """Of two series as abundance. `first` and `second` are places in Fit.series."""

    first: int
    second: int
    years: int
    value: float | None


@frozen
class Goodness:
    contrast: float | None = None
    nearness: float | None = None
    mse: float | None = None
    rmse: float | None = None
    aicc: float | None = None
    series: tuple[SeriesGoodness, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    baseline_aicc: float | None = None
    f_test: FTest | None = None  # against the search's baseline
    untested: str = ""  # why there is a baseline but no F test


def goodness(fit: Fit) -> Goodness:
    spare = fit.effective_observations - fit.unknowns
    mse = (fit.loss - fit.penalties.get(PRIORS, 0)) / spare if spare > 0 and fit.method.norm == 2 else None
    series = tuple(_series(fit))
    test, untested = _against_baseline(fit)
    return Goodness(
        contrast=contrast(fit),
        nearness=nearness(fit),
        mse=mse,
        rmse=None if mse is None else mse**0.5,
        aicc=aicc_of(fit),
        series=series,
        correlations=tuple(_correlations(fit, series)),
        baseline_aicc=None if fit.search.baseline is None else aicc_of(fit.search.baseline),
        f_test=test,
        untested=untested,
    )


def contrast(fit: Fit) -> float | None:
    """The mean of the shares that the biomass covers of 0 to Bmsy, and of Bmsy to K."""
    relative = _relative_biomass(fit)
    if relative is None or not (top := fit.estimates["k"] / fit.estimates["bmsy"]) > 1:
        return None
    return float(np.ptp(np.clip(relative, 0, 1)) + np.ptp(np.clip(relative, 1, top)) / (top - 1)) / 2


def nearness(fit: Fit) -> float | None:
    """1 if the biomass has crossed Bmsy; else 1 less its closest approach, as a share of Bmsy."""
    relative = _relative_biomass(fit)
    if relative is None:
        return None
    return 1.0 if relative.min() <= 1 <= relative.max() else max(0.0, 1 - float(np.abs(relative - 1).min()))


def _relative_biomass(fit: Fit) -> Array | None:
    relative = fit.trajectory.get("b_over_bmsy")
    if relative is None or "k" not in fit.estimates or not fit.estimates.get("bmsy", 0) > 0:
        return None
    return relative[np.isfinite(relative)] if np.isfinite(relative).any() else None


def _series(fit: Fit) -> Iterator[SeriesGoodness]:
    counts = np.array([np.count_nonzero(series.weights) for series in fit.series])
    losses, weights = np.array([[series.loss, series.weight] for series in fit.series]).reshape(-1, 2).T
    totals = np.array([series.weights.sum() for series in fit.series])
    known = (counts > 2) & (fit.method.norm == 2)
    with np.errstate(all="ignore"):
        mse = np.where(known, losses / (counts - 2), np.nan)
        inverse = weights / mse
        if fit.method.scaled_weights:
            inverse *= totals[known].sum() / (totals / mse)[known].sum()
        for position, series in enumerate(fit.series):
            observed, fitted = _abundance(fit, series)
            yield SeriesGoodness(
                int(counts[position]),
                _finite(mse[position]),
                _finite(inverse[position]),
                _r_squared(observed, fitted),
                observed,
                fitted,
            )


def _abundance(fit: Fit, series: SeriesFit) -> tuple[Array, Array]:
    target = series.target
    if target.effort is None or target.quantity not in ("catch", "index"):
        return target.observed, series.fitted
    effort = np.where(target.effort > 0, target.effort, np.nan)
    # A regression leaves out its first years, but they were observed all the same.
    cpue = np.nan if target.catch is None else target.catch / effort
    if target.quantity == "index":
        return np.where(np.isnan(target.observed), cpue, target.observed), series.fitted
    fitted, q = series.fitted / effort, series.paths.get("q", series.estimates.get("q"))
    if q is not None and "mean_biomass" in fit.trajectory and target.steps is None and target.area is None:
        fitted = np.where(np.isnan(effort), q * fit.trajectory["mean_biomass"], fitted)
    return np.where(np.isnan(target.observed), cpue, target.observed / effort), fitted


def _r_squared(observed: Array, fitted: Array) -> float | None:
    """Unweighted and on the data's own scale, so it can be negative."""
    both = np.isfinite(observed) & np.isfinite(fitted)
    if not _varies(observed[both]):
        return None
    return _finite(1 - ((observed - fitted)[both] ** 2).mean() / observed[both].var())


def _correlations(fit: Fit, series: Sequence[SeriesGoodness]) -> Iterator[Correlation]:
    """Among the series that follow the whole stock: those of one age, or of catch alone, need not agree."""
    whole = [
        position
        for position, target in enumerate(series.target for series in fit.series)
        if target.age is None
        and (target.quantity in ("index", "biomass") or (target.quantity == "catch" and target.effort is not None))
        and np.isfinite(series[position].observed).any()
    ]
    for first, second in combinations(whole, 2):
        # Of several observations in a year, the first is taken.
        one, other = (np.flatnonzero(np.isfinite(series[place].observed)) for place in (first, second))
        years = (fit.series[first].target.places[one], fit.series[second].target.places[other])
        _, here, there = np.intersect1d(*years, return_indices=True)
        pairs = np.array([series[first].observed[one[here]], series[second].observed[other[there]]])
        told = pairs.shape[1] > 2 and all(map(_varies, pairs))
        yield Correlation(first, second, pairs.shape[1], _finite(np.corrcoef(pairs)[0, 1]) if told else None)


def _against_baseline(fit: Fit) -> tuple[FTest | None, str]:
    if (baseline := fit.search.baseline) is None:
        return None, ""
    if fit.unknowns <= baseline.unknowns:
        return None, "neither model has a parameter more than the other"
    if fit.method.norm != 2:
        return None, "it needs sums of squares"
    if reason := fit.no_likelihood or baseline.no_likelihood:
        return None, reason
    if not (fit.usable and baseline.usable):
        return None, "one of the two fits should not be used"
    if fit.loss > baseline.loss * (1 + 1e-6):
        return None, "the simpler model fits better, so it lies outside the grid or bounds of the other"
    test = f_test(baseline.loss, fit.loss, fit.unknowns - baseline.unknowns, fit.observations - fit.unknowns)
    return test, "" if test else "no residual variance is left"


def _varies(values: Array) -> bool:
    return len(values) > 1 and bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
