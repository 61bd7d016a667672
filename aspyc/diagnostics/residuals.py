"""Whether each series' residuals look like the independent, normal errors that the loss assumes."""

from dataclasses import dataclass

import numpy as np

from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.significance import (
    autocorrelation_test,
    box_pierce_test,
    neighbours,
    normality_test,
    runs_test,
    zero_mean_test,
)

# With fewer, even the most lopsided order of signs is hardly rare.
FEWEST = 8
# Below this relative error, residuals are the rounding of the data.
EXACT = 1e-3


@dataclass(frozen=True)
class Statistic:
    value: float
    p: float


@dataclass(frozen=True)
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
    # For one-step-ahead residuals, in place of the first two.
    zero_mean: Statistic | None = None
    box_pierce: Statistic | None = None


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
    return ResidualTests(
        *counts,
        runs=Statistic(*runs_test(above)),
        autocorrelation=Statistic(*autocorrelation_test(errors, neighbours(series.target.places[used]))),
        normality=None if fit.method.absolute else Statistic(*normality_test(errors)),
    )
