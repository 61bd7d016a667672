import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from aspyc.core.errors import InputError
from aspyc.estimators.least_squares.derived import linear_cv
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.reports.sections.checklist import verdict
from tests.support.diagnosed_stock import FLEET, ONE_WAY, SURVEY, TWO_WAY, assessed, assessment, changed, codes, columns

STOCK = columns()
MODELS = [
    {},
    {"condition": "effort"},
    {"kind": "discrete"},
    {"kind": "inertia"},
    {"kind": "equilibrium"},
    {"kind": "integrated"},
    {"kind": "integrated", "shape": "schaefer"},
]


def line(result, code):
    return next(check for check in result.checklist.checks if check.code == code)


@pytest.mark.parametrize("noise", [0.08, 0])
@pytest.mark.parametrize("series", [[FLEET], [FLEET, SURVEY]])
def test_informative_data_pass(tmp_path, series, noise):
    result = assessed(tmp_path, columns(noise=noise), series=series)
    assert codes(result) == []
    assert verdict(result).startswith("Usable. All")
    assert line(result, "residual_runs").passed is (True if noise else None)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("noise", [0, 0.15])
def test_a_one_way_trip_never_looks_sound(tmp_path, model, noise):
    table = changed(columns(ONE_WAY, noise=0), "catch", slice(None), np.random.default_rng(2).lognormal(0, noise, 30))
    result = assessed(tmp_path, table, model=model)
    assert "one_way_trip" in codes(result) or not result.usable


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("noise", [0, 0.2])
def test_a_flat_index_never_looks_sound(tmp_path, model, noise):
    table = {**STOCK, "effort": STOCK["catch"] * np.random.default_rng(3).lognormal(0, noise, 30)}
    result = assessed(tmp_path, table, model=model)
    assert "flat_index" in codes(result)
    assert noise or "is constant" in line(result, "flat_index").message


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("years", [4, 6])
def test_a_few_years_are_refused_or_flagged(tmp_path, model, years):
    try:
        result = assessed(tmp_path, {name: values[8 : 8 + years] for name, values in STOCK.items()}, model=model)
    except InputError as error:
        assert "observations" in str(error)
    else:
        assert "few_observations" in codes(result)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.floats(0.05, 1), st.floats(0, 0.5), st.sampled_from(MODELS[1:]))
def test_every_failed_line_is_a_warning_once(tmp_path_factory, seed, intensity, noise, model):
    result = assessed(tmp_path_factory.mktemp("stock"), columns(intensity * TWO_WAY, noise, seed), model=model)
    for check in result.checklist.checks:
        count = codes(result).count(check.code)
        assert count == (check.passed is False) or (check.code == "at_bound" and count == check.value)
        assert bool(check.message) == (check.passed is not True)
    assert not any(notice.fatal for notice in result.checklist.notices)


def test_light_fishing_lacks_contrast_and_leaves_parameters_loose(tmp_path):
    result = assessed(tmp_path, columns(TWO_WAY / 8, noise=0.06))
    assert {"low_contrast", "low_nearness", "confounded_parameters"} <= set(codes(result))


def test_series_that_contradict_each_other_are_named(tmp_path):
    result = assessed(tmp_path, {**STOCK, "survey": 1 / STOCK["survey"]}, series=[FLEET, {**SURVEY, "weight": 0.1}])
    check = line(result, "series_conflict")
    assert check.value == pytest.approx(
        stats.pearsonr(np.log(STOCK["catch"] / STOCK["effort"]), -np.log(STOCK["survey"]))[0]
    )
    assert "'Fleet' and 'Survey'" in check.message


def test_a_series_without_weight_is_not_judged(tmp_path):
    result = assessed(tmp_path, {**STOCK, "survey": 1 / STOCK["survey"]}, series=[FLEET, {**SURVEY, "weight": 0}])
    assert codes(result) == []


def test_a_missed_cycle_fails_runs_and_autocorrelation(tmp_path):
    result = assessed(tmp_path, changed(STOCK, "effort", slice(None), np.exp(0.3 * np.sin(np.arange(30) / 1.6))))
    assert {"residual_runs", "residual_autocorrelation"} <= set(codes(result))


def test_an_outlier_fails_normality_unless_its_weight_or_the_norm_allows_for_it(tmp_path):
    table = changed({**STOCK, "w": np.ones(30)}, "effort", 12, 3)
    assert "residual_normality" in codes(assessed(tmp_path, table))
    assert line(assessed(tmp_path, table, loss={"norm": "absolute"}), "residual_normality").passed is None
    weighted = assessed(tmp_path, changed(table, "w", 12, 0.005), series=[{**FLEET, "annual_weight": "w"}])
    assert line(weighted, "residual_normality").passed


def test_p_values_allow_for_the_number_of_series_and_for_gaps(tmp_path):
    result = assessed(tmp_path, changed(STOCK, "survey", slice(None, None, 2), np.nan), series=[FLEET, SURVEY])
    each = [stats.shapiro(own.residuals[own.weights > 0]).pvalue for own in result.fit.series]
    assert line(result, "residual_normality").value == pytest.approx(min(2 * min(each), 1), rel=1e-3)
    assert result.checklist.residuals[1].autocorrelation is not None


def test_landings_that_each_years_f_absorbs_are_not_tested(tmp_path):
    biology = {"natural_mortality": 0.3, "stock_weight": [1, 2, 3, 4], "maturity": [0, 1, 1, 1]}
    result = assessed(tmp_path, STOCK, data=biology, model={"kind": "age-structured", "selection": [0.5, 1, 1, 1]})
    assert len(result.fit.series) == 2
    assert [own.name for own in result.checklist.residuals] == ["Fleet"]


def test_the_cv_of_msy_does_not_depend_on_which_parameters_are_searched(tmp_path):
    direct = LeastSquares(assessment(tmp_path, STOCK)).solution
    derived = LeastSquares(assessment(tmp_path, STOCK, parameters={"r": {"start": 0.4}, "k": {"start": 1000}})).solution
    assert "msy" not in derived.precision.names
    assert linear_cv(derived, "msy") == pytest.approx(linear_cv(direct, "msy"), rel=1e-2)
