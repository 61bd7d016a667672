import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from aspyc.core.information import aicc
from aspyc.core.significance import f_tail
from aspyc.diagnostics.goodness import contrast, goodness, nearness
from aspyc.inputs.load import load
from tests.support.aspic import CASES
from tests.support.fits import fit_alone

# As ASPIC 5.49 prints them: contrast and total MSE; then each series' MSE, inverse-variance weight and R-squared.
PRINTED = {
    "logistic_catch": (0.7300, 1.620e-2, [(1.562e-2, 1.0, 0.929)]),
    "b1_penalty": (0.6705, 1.843e-2, [(1.504e-2, 1.0, 0.869)]),
    "two_fleets_closure": (0.7258, 2.340e-2, [(2.666e-2, 0.8421, 0.825), (1.939e-2, 1.158, 0.843)]),
    "series_weights": (
        0.6193,
        1.054e-2,
        [(1.830e-2, 0.9705, 0.893), (7.971e-3, 0.7428, 0.897), (2.170e-3, 1.364, 0.933)],
    ),
}


def fitted(case, **overrides):
    return fit_alone(load(CASES / f"{case}.inp", overrides))


@pytest.mark.parametrize("case", PRINTED)
def test_measures_agree_with_aspic(case):
    quality, (printed_contrast, mse, series) = goodness(fitted(case)), PRINTED[case]
    assert (quality.contrast, quality.nearness, quality.mse) == pytest.approx((printed_contrast, 1, mse), rel=1e-3)
    found = [(own.mse, own.inverse_variance_weight, own.r_squared) for own in quality.series]
    np.testing.assert_allclose(found, series, rtol=1e-3)


def test_annual_weights_agree_with_aspic_but_for_their_scale():
    """ASPIC leaves annual weights unscaled, so its series' weights stay at 1 where ours share out their mean."""
    fit = fitted("annual_weights")
    first, second = goodness(fit).series
    assert (first.mse / fit.series[0].weight, first.r_squared) == pytest.approx((1.979e-2, 0.893), rel=1e-3)
    assert first.inverse_variance_weight / second.inverse_variance_weight == pytest.approx(0.6526 / 1.347, rel=1e-3)


def test_correlations_agree_with_aspic():
    found = goodness(fitted("surveys_with_gaps")).correlations
    assert [own.years for own in found] == [24, 25, 7, 24, 8, 7]
    assert [own.value for own in found] == pytest.approx([0.917, 0.892, 0.858, 0.925, 0.916, 0.889], abs=6e-4)


def test_contrast_and_nearness_of_stocks_that_stay_on_one_side_of_bmsy():
    fit = fitted("logistic_catch")
    for path, expected in {(2.4, 1.8): (0.1, 0.2), (0.3, 0.7): (0.2, 0.7), (3.0, 2.5): (0, 0)}.items():
        moved = replace(fit, state=replace(fit.state, trajectory={"b_over_bmsy": np.array([path])}))
        assert (contrast(moved), nearness(moved)) == pytest.approx(expected)


def test_the_shape_is_tested_against_the_logistic_fit():
    fit = fitted("shape_grid")
    quality = goodness(fit)
    statistic = (fit.search.baseline.loss / fit.loss - 1) * 30
    assert (quality.f_test.added, quality.f_test.spare) == (1, 30)
    assert quality.f_test.probability == pytest.approx(stats.f.sf(statistic, 1, 30))
    assert quality.aicc < quality.baseline_aicc


def test_no_aicc_or_f_test_where_they_would_mislead():
    assert goodness(fitted("b1_penalty")).aicc is None
    assert "not a likelihood" in fitted("logistic_catch", **{"loss.name": "proportional"}).no_likelihood
    fox = goodness(fitted("fox_catch"))
    assert fox.f_test is None
    assert "parameter" in fox.untested


@pytest.mark.parametrize("absolute", [False, True])
def test_aicc_differences_are_those_of_the_likelihood(absolute):
    def by_likelihood(errors, unknowns):
        scale = np.abs(errors).mean() if absolute else np.sqrt((errors**2).mean())
        deviance, count = -2 * (stats.laplace if absolute else stats.norm).logpdf(errors, 0, scale).sum(), unknowns + 1
        return deviance + 2 * count + 2 * count * (count + 1) / (len(errors) - count - 1)

    def ours(errors, unknowns):
        return aicc((np.abs(errors) ** (1 if absolute else 2)).sum(), len(errors), unknowns, 1 if absolute else 2)

    one, other = np.random.default_rng(1).normal(0, [[0.3], [0.2]], (2, 25))
    assert ours(one, 3) - ours(other, 5) == pytest.approx(by_likelihood(one, 3) - by_likelihood(other, 5))


def test_aicc_is_aspics_but_for_the_count_of_parameters():
    """ASPIC prints -184.2 for this logistic fit, having counted three where there are four and a variance."""
    assert aicc(0.149214, 35, 2) == pytest.approx(-184.2, abs=0.05)


@given(st.floats(0, 1e4), st.integers(1, 100), st.integers(1, 3000))
def test_f_tail(statistic, added, spare):
    assert math.isclose(
        f_tail(statistic, added, spare), stats.f.sf(statistic, added, spare), rel_tol=1e-7, abs_tol=1e-200
    )
