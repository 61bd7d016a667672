import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aspyc.core.errors import InputError
from aspyc.inputs.load import load
from aspyc.losses import LOSS_NAMES
from aspyc.run import run
from tests.support.fits import fit_alone, model_of
from tests.support.ode_stock import HISTORY, YEARS, fishery, fit_of, ode_path, ode_year

CLEAN, NOISY = fishery(), fishery(noise=0.12)
F = HISTORY * 0.25
START, MEAN = ode_path(900, 0.5, 1000, 2, F)
CONDITIONS = pytest.mark.parametrize("condition", ["catch", "effort"])


def assert_truth(fit, r=0.5, m=2.0):
    truth = {"k": 1000, "r": r, "m": m, "b1_over_k": 0.9}
    assert {name: fit.estimates[name] for name in truth} == pytest.approx(truth, rel=1e-5)
    assert fit.usable


def codes(fit):
    return {notice.code for notice in fit.notices}


def test_pragers_yellowfin(samples):
    fit = fit_alone(load(samples / "yellowfin_east_atlantic.toml", {}))
    assert fit.estimates["msy"] == pytest.approx(118.63, abs=0.005)
    assert fit.series[0].estimates["effort_msy"] == pytest.approx(61.85, abs=0.005)


@CONDITIONS
@pytest.mark.parametrize(
    ("shape", "m"), [("schaefer", 2), ("fox", 1), ("pella-tomlinson", 0.7), ("pella-tomlinson", 3)]
)
def test_each_shape_is_recovered(condition, shape, m):
    fit = fit_of(fishery(m=m), model={"shape": shape, "condition": condition})
    assert_truth(fit, m=m)
    assert fit.series[0].estimates == pytest.approx({"q": 0.01, "effort_msy": 50 / m}, rel=1e-5)


@CONDITIONS
@pytest.mark.parametrize("norm", ["squares", "absolute"])
@pytest.mark.parametrize("name", LOSS_NAMES)
def test_each_loss_recovers_the_truth(condition, norm, name):
    loss = {"name": name, "norm": norm} | ({"power": 0.5} if name == "power" else {})
    assert_truth(fit_of(CLEAN, model={"condition": condition}, loss=loss))


@CONDITIONS
def test_fisheries_surveys_timings_gaps_and_a_closure(condition):
    f = F * (YEARS != 1999)
    start, mean = ode_path(900, 0.5, 1000, 2, f)
    share = np.linspace(1, 0.2, 30)
    spring = np.array([ode_year(own, 0.5, 1000, 2, rate, 0.3)[0] for own, rate in zip(start, f, strict=False)])
    columns = {
        "trawl": share * f * mean,
        "hours": share * f / 0.01,
        "line": (1 - share) * f * mean,
        "line_cpue": np.where(YEARS == 1999, np.nan, 0.002 * mean),
        "autumn": np.where(YEARS % 3, np.nan, 5 * start[1:]),
        "spring": 0.1 * spring,
        "acoustic": np.where(YEARS > 2004, start[:-1], np.nan),
    }
    series = [
        {"catch": "trawl", "effort": "hours"},
        {"catch": "line", "index": "line_cpue", "weight": 3},
        {"index": "autumn", "timing": "end"},
        {"index": "spring", "timing": 0.3},
        {"biomass": "acoustic", "timing": "start"},
    ]
    fit = fit_of(columns, series=series, model={"condition": condition})
    assert_truth(fit)
    assert [own.estimates["q"] for own in fit.series] == pytest.approx([0.01, 0.002, 5, 0.1, 1], rel=1e-5)
    assert fit.trajectory["f"] == pytest.approx(f, rel=1e-5)
    assert sum(own.weights.sum() for own in fit.series) == pytest.approx(fit.observations)


@settings(max_examples=16)
@given(
    catch=st.sampled_from([1e-6, 1, 1e6]),
    effort=st.sampled_from([1e-6, 1e6]),
    name=st.sampled_from(LOSS_NAMES[:-1]),
    condition=st.sampled_from(["catch", "effort"]),
    norm=st.sampled_from(["squares", "absolute"]),
)
def test_units_change_nothing_but_the_units(catch, effort, name, condition, norm):
    tables = {"model": {"condition": condition}, "loss": {"name": name, "norm": norm}}
    plain = fit_of(NOISY, **tables)
    scaled = fit_of({"catch": NOISY["catch"] * catch, "effort": NOISY["effort"] * effort}, **tables)
    for quantity, unit in {"msy": catch, "k": catch, "b_over_bmsy": 1, "f_over_fmsy": 1}.items():
        assert scaled.estimates[quantity] / unit == pytest.approx(plain.estimates[quantity], rel=1e-5)
    assert codes(scaled) == codes(plain)


@CONDITIONS
@pytest.mark.parametrize("norm", ["squares", "absolute"])
def test_the_optimizers_agree(condition, norm):
    first, *others = (
        fit_of(NOISY, model={"condition": condition}, loss={"norm": norm}, optimizer={"name": name})
        for name in ("nelder-mead", "marquardt", "differential-evolution")
    )
    for other in others:
        assert other.estimates == pytest.approx(first.estimates, rel=1e-4)


@pytest.mark.parametrize(("r", "peak"), [(1.1, 1.75), (2.6, 2.1)])
def test_a_knife_edge_and_the_larger_root_are_reached(r, peak):
    history = np.interp(np.arange(45), [0, 10, 30, 36, 44], [0.3, peak, peak * 0.95, 0.6, 0.8])
    fit = fit_of(fishery(r=r, history=history))
    assert model_of(fit).error_growth(fit.values, model_of(fit).drivers)[0] > 1e5
    assert_truth(fit, r=r)
    assert ("larger_root" in codes(fit)) == (r > 2)


@pytest.mark.parametrize(
    "parameters",
    [
        {"msy": {"fixed": 125}, "k": {"fixed": 1000}, "b1_over_k": {"fixed": 0.9}},
        {"r": {"fixed": 0.5}},
        {"fmsy": {"min": 0.1, "max": 0.4}, "k": {"start": 1e9}},
        {"msy": {"start": 1e-3}, "k": {"min": 0, "max": 1001}},
        {"k": {"grid": [900, 1000, 1200]}},
    ],
)
def test_parameters_can_be_fixed_started_and_bounded(parameters):
    assert_truth(fit_of(CLEAN, parameters=parameters))


@pytest.mark.parametrize(
    ("tables", "name"),
    [
        ({"parameters": {"msy": {"max": 110}}}, "(msy) is at its upper bound"),
        ({"series": [{"catch": "catch", "effort": "effort", "q": {"min": 0.02}}]}, "(q_1) is at its lower bound"),
    ],
)
def test_a_bound_that_binds_is_named(tables, name):
    fit = fit_of(CLEAN, **tables)
    assert not fit.usable
    assert any(name in notice.message for notice in fit.notices if notice.code == "at_bound")


def test_a_search_cut_short_is_not_converged():
    fit = fit_of(NOISY, model={"condition": "effort"}, optimizer={"max_iterations": 1})
    assert not fit.converged
    assert "not_converged" in codes(fit)


def test_a_series_without_weight_changes_nothing():
    series = [{"catch": "catch", "effort": "effort"}, {"index": "other", "weight": 0}]
    fit = fit_of(NOISY | {"other": np.linspace(1, 9, 30)}, series=series)
    assert fit.estimates == pytest.approx(fit_of(NOISY).estimates, rel=1e-6)
    assert (fit.usable, fit.unknowns) == (True, 4)


def test_reweighting_ends_at_inverse_variances():
    noisier = 0.1 * MEAN * np.random.default_rng(1).lognormal(0, 0.4, 30)
    series = [{"catch": "catch", "effort": "effort"}, {"index": "other"}]
    first, second = fit_of(NOISY | {"other": noisier}, series=series, loss={"reweight": True}).series
    ratio = (second.residuals**2).sum() / (first.residuals**2).sum()
    assert first.weight / second.weight == pytest.approx(ratio, rel=1e-3)
    assert ratio > 5


@pytest.mark.parametrize(
    ("change", "tables", "words"),
    [
        ({"catch": np.nan}, {}, "column 'catch', year 1985: the catch is missing"),
        ({"effort": 0}, {}, "column 'effort', year 1985: the effort is 0 but"),
        ({"catch": 0}, {}, "column 'catch', year 1985: the catch is 0 but"),
        ({"effort": np.nan}, {"model": {"condition": "effort"}}, "year 1985: conditioning on effort needs every"),
        ({}, {"parameters": {"m": {"fixed": 3}}}, "parameters.m: the schaefer shape fixes it"),
        ({}, {"parameters": {"msi": {"fixed": 3}}}, "did you mean 'msy'"),
        ({}, {"parameters": {"k": {"fixed": -1}}}, "parameters.k: must be above 0"),
        ({}, {"parameters": {"k": {"max": 50}, "msy": {"max": 10}}}, "no values within the bounds"),
        ({}, {"series": [{"catch": "catch", "effort": "effort"}] * 2}, "would count twice"),
    ],
)
def test_refusals(change, tables, words):
    columns = {name: np.where(YEARS == 1985, change.get(name, own), own) for name, own in CLEAN.items()}
    with pytest.raises(InputError, match=words):
        fit_of(columns, **tables)


def test_the_east_pacific_rival_is_listed(shared):
    fit = fit_alone(load(shared / "published" / "genprod_n5_model1_unbounded.toml", {}))
    assert fit.search.rivals[0].quantities["msy"] == pytest.approx(188721.3, rel=1e-4)
    assert "rival_optimum" in codes(fit)


@pytest.mark.parametrize("case", ["genprod_n3_model0", "genprod_n3_model1", "genprod_n3_model2"])
def test_one_subinterval_leaves_k_and_q_undetermined_on_the_east_pacific(shared, case):
    assert "confounded_parameters" in codes(run(load(shared / "published" / f"{case}.toml", {"model.subintervals": 1})))


def test_a_start_that_is_forgotten_before_the_first_index_does_not_spoil_the_fit():
    fast = fishery(r=2, history=np.append(np.full(20, 0.3), HISTORY))
    fast["effort"][:20] = np.nan
    fit = fit_of(fast)
    assert fit.usable
    assert fit.estimates["msy"] == pytest.approx(500, rel=1e-5)


def test_a_stock_that_starts_deeply_depleted_is_recovered():
    fit = fit_of(fishery(first=0.02, history=HISTORY[::-1] / 2))
    assert [fit.estimates["b1_over_k"], fit.estimates["k"]] == pytest.approx([0.02, 1000], rel=1e-5)


SIGNAL = np.cos(np.arange(30) * 0.9) + 4


@CONDITIONS
@pytest.mark.parametrize(
    ("keys", "multiplier", "truth"),
    [
        ({"q_blocks": [1995]}, np.where(YEARS >= 1995, 1.5, 1), {"q_1_from_1995": 1.5}),
        ({"q_trend": True}, np.linspace(1, 1.8, 30), {"q_1_trend": 1.8}),
        ({"q_density": True}, (START[:-1] / 1000) ** -0.3, {"q_1_density": -0.3}),
        ({"q_covariates": "signal"}, np.exp(0.2 * (SIGNAL - SIGNAL.mean())), {"q_1_covariate_1": 0.2}),
    ],
)
def test_changing_catchability_is_recovered(condition, keys, multiplier, truth):
    columns = {"catch": F * MEAN, "effort": F / (0.01 * multiplier), "signal": SIGNAL}
    fit = fit_of(columns, series=[{"catch": "catch", "effort": "effort", **keys}], model={"condition": condition})
    assert_truth(fit)
    assert {name: fit.estimates[name] for name in truth} == pytest.approx(truth, rel=1e-5)
    assert fit.series[0].paths["q"] == pytest.approx(0.01 * multiplier, rel=1e-5)


@CONDITIONS
@pytest.mark.parametrize("name", ["r", "k"])
def test_a_covariate_of_growth_is_recovered(condition, name):
    effect = np.exp(0.25 * (SIGNAL - SIGNAL.mean()))
    _, mean = ode_path(900, 0.5 * (effect if name == "r" else 1), 1000 * (effect if name == "k" else 1), 2, F)
    columns = {"catch": F * mean, "effort": F / 0.01, "signal": SIGNAL}
    fit = fit_of(columns, model={"condition": condition, f"{name}_covariates": ["signal"]})
    assert_truth(fit)
    assert fit.estimates[f"{name}_covariate_1"] == pytest.approx(0.25, rel=1e-5)


def test_missing_effort_is_estimated():
    columns = CLEAN | {"effort": np.where(np.isin(YEARS, [1985, 2000]), np.nan, CLEAN["effort"])}
    series = [{"catch": "catch", "effort": "effort", "estimate_effort": True}]
    fit = fit_of(columns, series=series, model={"condition": "effort"})
    assert_truth(fit)
    assert [fit.estimates["effort_1_1985"], fit.estimates["effort_1_2000"]] == pytest.approx(CLEAN["effort"][[4, 19]])
