"""The two histories that say least about a stock: a flat index, and a one-way trip."""

from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.checks import Check
from aspyc.core.fit import Fit
from aspyc.core.significance import autocorrelation_test, improvement_p, neighbours
from aspyc.diagnostics.abundance import LogIndex
from aspyc.diagnostics.residuals import FEWEST

SIGNAL_P = 0.001
MEMORY_P = 0.05
# A logarithm that varies by less than this is constant, however well the model follows it.
LEAST_VARIATION = 0.02
RECOVERY = 0.15
# A rise must be larger by this many standard deviations of the year-to-year noise in the fitted stock.
NOISE_ALLOWED = 2
# Fishing has only risen if it has this rank correlation with time, is above EASED times its peak in the last
# years, and has not been cut to CLOSED times an earlier level. A rise in the stock is then no response to it.
RISING, RECENT_YEARS, EASED, CLOSED = 0.7, 5, 2 / 3, 1 / 3
NO_INDEX = "no index of abundance is fitted"


def flat_index(fit: Fit, indices: Sequence[LogIndex]) -> Check:
    """The F test of the fit against a constant for each index."""
    check = Check("flat_index", "Index is flat or only noise, p", threshold=f"< {SIGNAL_P}")
    if not indices:
        return check.skipped(NO_INDEX)
    weight, flat, misfit = np.sum([_sums_of_squares(index) for index in indices], axis=0).tolist()
    if flat <= LEAST_VARIATION**2 * weight:
        failure = (
            "The index (or catch per effort) is constant, or nearly so, and shows nothing of how the stock responds "
            "to fishing. Stocks of very different size and productivity fit it equally well."
        )
        return check.judged(1.0, False, failure)
    count = sum(len(index.years) for index in indices)
    # Yearly parameters are mostly held by other data or by penalties, and cost the indices little freedom.
    added = max(min(fit.unknowns - len(indices), max(count // 4, 3), count - len(indices) - 1), 1)
    p = improvement_p(flat, misfit, added, max(count - len(indices) - added, 1))
    if p < SIGNAL_P and (chance := _memory_p(indices)) >= MEMORY_P:
        failure = (
            f"The index (or catch per effort) varies like noise about a constant: one year says nothing of the next "
            f"(p = {chance:.2g}). The model may be following errors in the effort, and not the stock."
        )
        return check.judged(chance, False, failure)
    failure = (
        f"The model follows the index (or catch per effort) little better than a flat line does (p = {p:.2g}). "
        "Either the index shows no clear response to fishing or this model cannot follow it."
    )
    return check.judged(p, p < SIGNAL_P, failure)


def _sums_of_squares(index: LogIndex) -> tuple[float, float, float]:
    """The total weight, the sum about a constant, and the sum about the fit."""
    logs, weights = index.logs, index.weights
    centred = logs - weights @ logs / weights.sum()
    # One wild prediction is a fault of the model, and no sign that the index is flat.
    errors = logs - np.clip(np.nan_to_num(index.fitted_logs, nan=-np.inf), logs.min(), logs.max())
    return float(weights.sum()), float(weights @ centred**2), float(weights @ errors**2)


def _memory_p(indices: Sequence[LogIndex]) -> float:
    """A stock's size carries over from year to year, though the numbers at one age need not. 0 if untestable."""
    tested = [
        index for index in indices if index.target.age is None and len(index.years) >= FEWEST and np.ptp(index.logs)
    ]
    chances = [autocorrelation_test(index.logs, neighbours(index.places))[1] for index in tested]
    return min(chances) if len(tested) == len(indices) else 0.0


def one_way_trip(fit: Fit, indices: Sequence[LogIndex]) -> Check:
    check = Check("one_way_trip", "Largest recovery of the stock", threshold=f">= {RECOVERY}")
    if not indices or any(index.target.age is not None for index in indices):
        return check.skipped("the fit rests on ages, not on a decline" if indices else NO_INDEX)
    years, logs = _stock(fit, indices)
    if len(logs) < 3 or not np.ptp(logs) > LEAST_VARIATION:
        return check.skipped("the fit shows no change in the stock")
    rise = 0.0 if _fishing_only_rises(fit, years) else _largest_rise(logs)
    failure = (
        "The data are a one-way trip: the stock is not seen to recover from fishing. A large, unproductive stock and "
        "a small, productive one fit such data equally well, so the productivity depends on what the model assumes."
    )
    return check.judged(rise, rise >= RECOVERY, failure)


def _stock(fit: Fit, indices: Sequence[LogIndex]) -> tuple[Array, Array]:
    """The years in which the stock was observed, and the logarithm of its fitted size."""
    if "biomass" in fit.trajectory:
        logs = np.log(fit.trajectory["biomass"])
        years = fit.times_of(logs)
        seen = (years >= min(index.years[0] for index in indices)) & (
            years <= max(index.years[-1] for index in indices) + fit.steps.span
        )
        logs = np.where(seen, logs, np.nan)
    else:
        longest = max(indices, key=lambda index: len(index.years))
        years, logs = longest.years, longest.fitted_logs
    return years[np.isfinite(logs)].astype(float), logs[np.isfinite(logs)]


def _fishing_only_rises(fit: Fit, years: Array) -> bool:
    fishing = fit.trajectory.get("f", fit.trajectory.get("f_over_fmsy", np.full(len(fit.model.years), np.nan)))
    fishing = fishing[np.isfinite(fishing) & (fit.model.years >= years[0]) & (fit.model.years <= years[-1])]
    if len(fishing) < 3 or fishing[-RECENT_YEARS:].mean() < EASED * _smoothed(fishing).max():
        return False
    if (_smoothed(fishing) < CLOSED * np.maximum.accumulate(_smoothed(fishing)))[len(fishing) // 3 :].any():
        return False
    return bool(np.corrcoef(np.argsort(np.argsort(fishing)), np.arange(len(fishing)))[0, 1] >= RISING)


def _largest_rise(logs: Array) -> float:
    """As a share of the stock's size when the rise began."""
    path = _smoothed(logs)
    if path[-1] < path[0]:
        # A rise at the very start of a decline comes from the freedom of the first biomass.
        path = path[(np.diff(path) < 0).argmax() :]
    noise = np.abs(np.diff(logs, 2)).mean() / np.sqrt(12 / np.pi)
    return max(float(np.expm1((path - np.minimum.accumulate(path)).max() - NOISE_ALLOWED * noise)), 0.0)


def _smoothed(values: Array) -> Array:
    return np.convolve(np.concatenate([values[:1], values, values[-1:]]), np.ones(3) / 3, "valid")
