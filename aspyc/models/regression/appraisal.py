"""How far an integrated model can be trusted: Pinho's year-by-year refits, and Durbin's tests."""

import math

import numpy as np

from aspyc.core.arrays import Array, Times
from aspyc.core.frozen import frozen
from aspyc.core.significance import f_tail
from aspyc.core.tables import Cell, Table
from aspyc.models.regression.one_fishery import lagged
from aspyc.models.regression.pinho import Regression, least_squares

# Three pairs of years fit three coefficients exactly, noise and all, and predict wildly.
FEWEST_PAIRS = 4


@frozen
class OneStepAhead:
    """Each year's CPUE, as predicted by the regression on the years before it (Pinho's appendix B)."""

    year: list[float]  # or the start of the step
    observed: list[float]
    predicted: list[float]
    percent_error: list[float]
    predicted_by_all: list[float]  # by the regression on all the years
    percent_error_by_all: list[float]
    r: list[float]
    q: list[float]
    k: list[float]
    theil_u: float

    def table(self) -> Table:
        columns = {
            "Year": [year if isinstance(year, int) else f"{round(year, 3):.7g}" for year in self.year],
            "CPUE": self.observed,
            "UP": self.predicted,
            "Error %": self.percent_error,
            "UPC": self.predicted_by_all,
            "UPC error %": self.percent_error_by_all,
            "r": self.r,
            "q": self.q,
            "K": self.k,
        }
        rows: list[list[Cell]] = [
            [*row, "" if all(value > 0 for value in row[-3:]) else "failed"]
            for row in zip(*columns.values(), strict=True)
        ]
        notes = [
            "UP, r, q and K come from plain least squares on the years before; UPC from the same on all years.",
            "A refit failed if r, q or K is not positive. It still predicts.",
        ]
        if math.isfinite(self.theil_u):
            notes.append(f"Theil's U is {self.theil_u:.3f}. Below 1, UP does better than repeating last year's CPUE.")
        return Table("Year-by-year refits and one-step predictions", [*columns, "Refit"], rows, notes)


def forecasts(regression: Regression, years: Times, cpue: Array) -> OneStepAhead:
    x, y = regression.regressors[0], regression.response[0]
    used = np.flatnonzero(~np.isnan(x.sum(axis=1) + y))
    coefficients = np.full(x.shape, np.nan)
    for count, position in enumerate(used[FEWEST_PAIRS:], start=FEWEST_PAIRS):
        coefficients[position] = least_squares(x[used[:count]], y[used[:count]])[0]
    shown = ~np.isnan(coefficients[:, 0])
    observed, predicted = cpue[shown], regression.forecast(coefficients)[shown]
    by_all = regression.forecast(least_squares(x[used], y[used])[0][None])[shown]
    errors, changes = observed - predicted, observed - lagged(cpue)[shown]
    made = np.isfinite(errors)
    r, q, k = (values[shown].tolist() for values in regression.biology(coefficients))
    return OneStepAhead(
        year=years[shown].tolist(),
        observed=observed.tolist(),
        predicted=predicted.tolist(),
        percent_error=(100 * np.abs(errors) / observed).tolist(),
        predicted_by_all=by_all.tolist(),
        percent_error_by_all=(100 * np.abs(observed - by_all) / observed).tolist(),
        r=r,
        q=q,
        k=k,
        theil_u=float(np.sqrt((errors[made] ** 2).sum() / (changes[made] ** 2).sum())),
    )


@frozen
class Durbin:
    """Tests for autocorrelation in the residuals of plain least squares, with two-sided probabilities."""

    h: float
    h_p: float
    t: float
    t_p: float

    def table(self) -> Table:
        notes = ["Both test the residuals of plain least squares, before any Cochrane-Orcutt correction."]
        if math.isnan(self.h):
            notes.append(
                "h exists only for the Fox form, and only while n times the variance of its CPUE slope is below 1."
            )
        rows: list[list[Cell]] = [["Durbin's h", self.h, self.h_p], ["Durbin's t", self.t, self.t_p]]
        return Table("Autocorrelation in the regression", ["Test", "Statistic", "P, two-sided"], rows, notes)


def durbin(regression: Regression) -> Durbin:
    x, y = regression.regressors[0], regression.response[0]
    used = ~np.isnan(x.sum(axis=1) + y)
    coefficients, variances = least_squares(x[used], y[used])
    residuals, count = y - x @ coefficients, int(used.sum())
    before, squares = lagged(residuals), np.nansum(residuals**2)
    paired = ~np.isnan(residuals + before)
    freedom = int(paired.sum()) - 4
    # Residuals that are only rounding error have no pattern to test.
    if freedom < 1 or squares < 1e-20 * count:
        return Durbin(math.nan, math.nan, math.nan, math.nan)
    rho = (residuals * before)[paired].sum() / squares
    room = 1 - count * variances[1] * squares / (count - 3)
    h = float(rho * np.sqrt(count / room)) if regression.fox and room > 0 else math.nan
    wider = np.column_stack([x, before])[paired]
    slopes, variances = least_squares(wider, residuals[paired])
    left = residuals[paired] - wider @ slopes
    t = float(slopes[-1] / np.sqrt(variances[-1] * (left @ left) / freedom))
    return Durbin(h, math.erfc(abs(h) / math.sqrt(2)), t, f_tail(t * t, 1, freedom))
