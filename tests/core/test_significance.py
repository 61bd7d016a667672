from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from aspyc.core import significance


def test_f_test_matches_scipy():
    assert significance.improvement_p(10, 7, 3, 21) == pytest.approx(stats.f.sf((3 / 3) / (7 / 21), 3, 21))
    assert significance.improvement_p(0, 0, 3, 21) == significance.improvement_p(1, 2, 3, 21) == 1


@pytest.mark.parametrize("spare", [1, 2, 7, 30, 900])
@pytest.mark.parametrize("p", [0.5, 0.05, 0.001])
def test_critical_t_matches_scipy(p, spare):
    assert significance.critical_t(p, spare) == pytest.approx(stats.t.isf(p / 2, spare), rel=1e-5)


@given(st.lists(st.booleans(), min_size=3, max_size=11).filter(lambda signs: len(set(signs)) == 2))
def test_runs_test_matches_a_count_of_every_order(signs):
    places = range(len(signs))
    orders = [np.isin(places, chosen) for chosen in combinations(places, sum(signs))]
    counts = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    runs, p = significance.runs_test(np.array(signs))
    assert runs == 1 + np.count_nonzero(np.diff(signs))
    assert p == pytest.approx((counts <= runs).mean())


def test_residuals_all_of_one_sign_are_not_random():
    assert significance.runs_test(np.ones(10, dtype=bool)) == (1, 2 / 2**10)


@pytest.mark.parametrize("count", [6, 8, 11, 12, 35, 400])
def test_normality_test_matches_scipy(count):
    generator = np.random.default_rng(count)
    for values in (generator.normal(size=count), generator.exponential(size=count), np.arange(count) == 0):
        expected = stats.shapiro(values.astype(float))
        w, p = significance.normality_test(values.astype(float))
        assert w == pytest.approx(expected.statistic, abs=1e-6)
        assert p == pytest.approx(expected.pvalue, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize("gaps", [0, 3])
def test_autocorrelation_test_has_its_size_with_or_without_gaps(gaps):
    linked = np.arange(24) % 4 != 0 if gaps else np.ones(24, dtype=bool)
    noise = np.random.default_rng(1).normal(size=(15_000, 25))
    p = np.array([significance.autocorrelation_test(row, linked)[1] for row in noise])
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.01)
    assert stats.norm.ppf(p).std() == pytest.approx(1, abs=0.03)


def test_autocorrelation_of_a_known_process():
    values = np.convolve(np.random.default_rng(1).normal(size=20_000), [1, 1], "valid")
    correlation, p = significance.autocorrelation_test(values, np.ones(len(values) - 1, dtype=bool))
    assert correlation == pytest.approx(0.5, abs=0.02)
    assert p < 1e-9
