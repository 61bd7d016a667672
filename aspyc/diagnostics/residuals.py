"""Whether each series' residuals look like the independent, normal errors that the loss assumes."""

from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.frozen import frozen
from aspyc.core.significance import (
    autocorrelation_test,
    box_pierce_test,
    f_tail,
    neighbours,
    normality_test,
    runs_test,
    spread_test,
    zero_mean_test,
)

# With fewer, even the most lopsided order of signs is hardly rare.
FEWEST = 8
# Bartlett's test wants five in each third.
FEWEST_FOR_SPREAD = 15
# Below this relative error, residuals are the rounding of the data.
EXACT = 1e-3


@frozen
class Statistic:
    value: float
    p: float


@frozen
class ResidualTests:
    """One target's tests, each None where it cannot be made."""

    name: str
    count: int
    positive: int
    negative: int
    exact: bool  # the fit leaves no residuals to speak of
    runs: Statistic | None = None
    autocorrelation: Statistic | None = None
    normality: Statistic | None = None
    zero_mean: Statistic | None = None
    box_pierce: Statistic | None = None  # for one-step-ahead residuals, in place of the first two
    # Bartlett's test, in each of the three orders in which Fox plots residuals.
    spread_by_year: Statistic | None = None
    spread_by_fitted: Statistic | None = None
    spread_by_effort: Statistic | None = None

    @property
    def spreads(self) -> dict[str, Statistic | None]:
        return {"year": self.spread_by_year, "fitted value": self.spread_by_fitted, "effort": self.spread_by_effort}


def residual_tests(fit: Fit) -> tuple[ResidualTests, ...]:
    if fit.method.one_step:
        return tuple(_one_step_tests(series) for series in fit.series if series.weights.any())
    return tuple(_tests(fit, series) for series in fit.series if series.weights.any() and not _absorbed(fit, series))


def _one_step_tests(series: SeriesFit) -> ResidualTests:
    errors = series.residuals[~np.isnan(series.residuals)]
    counts = series.target.name, len(errors), int((errors > 0).sum()), int((errors <= 0).sum()), False
    if len(errors) < FEWEST or not np.ptp(errors) > 0:
        return ResidualTests(*counts)
    return ResidualTests(
        *counts,
        normality=Statistic(*normality_test(errors)),
        zero_mean=Statistic(*zero_mean_test(errors)),
        box_pierce=Statistic(*box_pierce_test(errors)),
    )


def _absorbed(fit: Fit, series: SeriesFit) -> bool:
    """With a free F in each year, the residuals of the total catch are tiny and only echo the other series'."""
    return fit.model.ages is not None and series.target.quantity == "catch" and series.target.age is None


def _tests(fit: Fit, series: SeriesFit) -> ResidualTests:
    used = series.weights > 0
    errors = fit.standardised(series)[used]
    observed, misfit = series.target.observed[used], (series.target.observed - series.fitted)[used]
    exact = not np.abs(misfit).mean() > EXACT * np.abs(observed).mean() or not np.ptp(errors) > 0
    # Least absolute values pass through some points, whose signs are then an accident of the search.
    above = errors[np.abs(errors) > 1e-4 * np.abs(errors).mean()] > 0
    counts = series.target.name, len(errors), int(above.sum()), int((~above).sum()), exact and len(errors) > 1
    if exact or len(errors) < FEWEST:
        return ResidualTests(*counts)
    found = ResidualTests(
        *counts,
        runs=Statistic(*runs_test(above)),
        autocorrelation=Statistic(*autocorrelation_test(errors, neighbours(series.target.places[used]))),
        normality=None if fit.method.absolute else Statistic(*normality_test(errors)),
    )
    if fit.method.norm != 2:
        return found

    def spread(order: Array | None) -> Statistic | None:
        known = np.zeros(0, dtype=bool) if order is None else np.isfinite(order[used])
        if order is None or known.sum() < FEWEST_FOR_SPREAD or not np.ptp(order[used][known]) > 0:
            return None
        return Statistic(*spread_test(errors[known], order[used][known]))

    return replace(
        found,
        zero_mean=Statistic(*_balance(errors, series.weights[used])),
        spread_by_year=spread(series.target.dates.astype(float)),
        spread_by_fitted=spread(series.fitted),
        spread_by_effort=spread(series.target.effort),
    )


def _balance(errors: Array, weights: Array) -> tuple[float, float]:
    """Student's t for the weighted mean of the residuals. A fitted q leaves only rounding errors in it."""
    roots = np.sqrt(weights / weights.sum())
    level = float(roots @ errors)
    left = max(float(errors @ errors) - level**2, 1e-30 * level**2)
    t = round(level / (left / (len(errors) - 1)) ** 0.5, 6) + 0.0
    return t, f_tail(t * t, 1, len(errors) - 1)
