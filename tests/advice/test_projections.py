"""Projections from a control file, against an ODE solver and against plain arithmetic."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.advice.forecast import forecast
from aspyc.advice.projection import Measure, Origin, project
from aspyc.control.projection import HockeyStick
from aspyc.core.errors import InputError, Notice
from aspyc.estimators import estimator_for
from aspyc.inputs.load import load
from aspyc.models.continuous.kernel import averager
from aspyc.models.continuous.stock import Conditions, ContinuousStock
from aspyc.models.shape import Curve
from aspyc.reports.fixed_width import render
from aspyc.reports.sections.forecast import entries, tables
from aspyc.run import run
from tests.support.aspic import CASES

HAKE = CASES / "logistic_catch.inp"
SCENARIOS = [
    {"catch_range": {"min": 0, "max": 300, "step": 100}, "years": 8},
    {"name": "Half", "f_multiplier": 0.5, "interim_catch": 90, "years": 4},
    {"f_over_fmsy": 1, "years": 200},
    {"harvest_rate": [0.1, 0.2, 0.3]},
    {"hockey_stick": {"trigger": 1.2, "limit": 0.4}, "f_over_fmsy": 0.8},
]


def ran(path=HAKE, trials=0, **tables):
    return run(load(path, {"bootstrap.trials": trials, **tables}))


@cache
def hake():
    return ran(trials=100, projection=SCENARIOS, advice={"year": 1992, "probability": 0.6})


def scenario(name):
    return next(entry for entry in hake().forecast.projections if entry.name == name)


def integrated(curve, biomass, f, steps=200):
    """The biomass after a year and the year's catch, by Runge-Kutta."""

    def slope(b):
        ratio = b / curve.k
        fox = curve.m == 1
        growth = np.where(fox, -np.log(ratio), (1 - ratio ** (curve.m - 1)) / np.where(fox, 1, curve.m - 1))
        return np.array([curve.r * b * growth - f * b, f * b])

    state = np.array([biomass, 0 * biomass])
    for _ in range(steps):
        one = slope(state[0])
        two = slope(state[0] + one[0] / steps / 2)
        three = slope(state[0] + two[0] / steps / 2)
        state = state + (one + 2 * two + 2 * three + slope(state[0] + three[0] / steps)) / steps / 6
    return state


@given(
    m=st.sampled_from([0.4, 1.0, 2.0, 3.5]),
    r=st.floats(0.05, 2),
    depletion=st.floats(0.01, 1.4),
    rule=st.sampled_from(["catch", "harvest_rate", "f_multiplier", "f_over_fmsy"]),
    amount=st.floats(0, 3, allow_subnormal=False),  # the F for such a catch rounds to 0
    stick=st.sampled_from([None, HockeyStick(1, 0.3)]),
)
def test_engine_follows_the_differential_equation(m, r, depletion, rule, amount, stick):
    curve = Curve(np.array([r]), np.array([2.0]), np.array([m]))
    points = curve.estimates()
    stock = ContinuousStock(Conditions.steady(curve), depletion * curve.k, averager(m == 2), 8.0)
    origin = Origin(2000, stock, np.array([0.3]), points["bmsy"], points["fmsy"])
    paths = project(origin, [Measure(rule, amount, stick)] * 3)
    assert origin.sound(paths).all()
    end, catch = integrated(curve, paths.biomass[0, :-1], paths.f[0])
    assert paths.biomass[0, 1:] == pytest.approx(end, rel=1e-5)
    assert paths.catch[0] == pytest.approx(catch, rel=1e-5, abs=1e-12)
    assert (paths.f[paths.cut] == 8).all()


def test_each_rule():
    estimates, last_f = hake().fit.estimates, hake().fit.trajectory["f"][-1]
    half, rates, stick = (
        scenario(name).paths for name in ("Half", "Harvest rate 0.1 to 0.3", "0.8 x Fmsy, hockey stick")
    )
    assert half["biomass"][0] == pytest.approx(hake().fit.trajectory["biomass"][-1])
    assert (half["catch"][0], *half["f"][1:]) == pytest.approx([90, *[last_f / 2] * 3])
    assert rates["catch"] / rates["biomass"][:-1] == pytest.approx([0.1, 0.2, 0.3])
    assert stick["f_over_fmsy"] == pytest.approx(np.interp(stick["b_over_bmsy"][:-1], [0.4, 1.2], [0, 0.8]))
    settled = scenario("1 x Fmsy").paths
    assert (settled["biomass"][-1], settled["catch"][-1]) == pytest.approx((estimates["bmsy"], estimates["msy"]))


def test_kobe_matrix_counts_each_trial_against_its_own_reference_points():
    """Without fishing, the logistic curve has a closed form."""
    trials = hake().bootstrap.trials.state
    start, k, r = trials.trajectory["biomass"][:, -1:], trials.estimates["k"][:, None], trials.estimates["r"][:, None]
    biomass = k / (1 + (k / start - 1) * np.exp(-r * np.arange(9)))
    unfished = scenario("Catch 0")
    assert unfished.probabilities["biomass"] == pytest.approx((biomass > k / 2).mean(axis=0))
    assert unfished.probabilities["both"] == pytest.approx(unfished.probabilities["biomass"][:-1])
    assert (unfished.probabilities["f"] == 1).all()
    assert unfished.summaries["biomass"].se == pytest.approx(biomass.std(axis=0, ddof=1))
    assert not scenario("1 x Fmsy").probabilities["f"].any()


def test_a_catch_that_cannot_be_taken_is_cut_and_reported():
    collapse = scenario("Catch 300")
    assert collapse.cut.tolist() == (collapse.paths["catch"] < 300).tolist() == [False] * 2 + [True] * 6
    assert (collapse.paths["biomass"] > 0).all()
    assert not scenario("Catch 100").cut_share.any()
    assert "'Catch 300' from 1987" in next(notice.message for notice in hake().notices if notice.code == "catch_cut")
    assert "Catch cut" in next(table.columns for table in tables(hake()) if table.title == "Projection: Catch 300")


def test_results_entry():
    entry = entries(hake())["projection"][1]
    assert entry["year"] == list(range(1985, 1994))
    assert (entry["catch"], entry["f"][-1], len(entry["biomass"])) == ([100] * 8 + [None], None, 9)
    assert list(entry["intervals"]["biomass"]) == ["50", "80"]
    low, high = entry["intervals"]["biomass"]["80"]
    assert all(a < b < c for a, b, c in zip(low, entry["biomass"], high, strict=True))
    assert all(len(line) <= 120 and "nan" not in line for table in tables(hake()) for line in render(table))


@pytest.mark.parametrize("goal", ["biomass", "f", "both"])
def test_advice_is_the_edge_of_the_kobe_matrix(goal):
    wish = {"year": 1992, "probability": 0.6, "goal": goal, "interim_catch": 120}
    advice = ran(trials=50, advice=wish).forecast.advice
    around = [{"catch": catch, "interim_catch": 120} for catch in (advice.catch, advice.catch * 1.0011)]
    at, above = (entry.probabilities[goal][7] for entry in ran(trials=50, projection=around).forecast.projections)
    assert at == advice.probability >= 0.6 > above


def test_advice_from_an_unusable_fit_says_so_in_its_own_tables():
    unusable = replace(hake(), notices=(Notice("at_bound", "", fatal=True),))
    for result, marked in ((hake(), False), (unusable, True)):
        assert [table.notes[0].startswith("DO NOT USE") for table in tables(result)[:5]] == [marked] * 5


def test_a_catch_above_msy_is_marked():
    msy = hake().fit.estimates["msy"]
    for catch in (0.99 * msy, 1.01 * msy):
        advised = replace(hake().forecast, advice=replace(hake().forecast.advice, catch=catch))
        notes = tables(replace(hake(), forecast=advised))[0].notes
        assert any("above the estimate of MSY" in note for note in notes) == (catch > msy)


def test_advice_that_cannot_be_given():
    unreachable = ran(trials=20, advice={"year": 1985, "probability": 0.9}).forecast
    assert (unreachable.advice.catch, unreachable.notices[0].code) == (None, "advice_unreachable")
    assert ran(advice={"year": 1995}).forecast.notices[0].code == "no_advice"


def test_the_point_estimate_needs_no_bootstrap():
    alone = ran(projection=SCENARIOS[1]).forecast.projections[0]
    assert alone.paths["biomass"] == pytest.approx(scenario("Half").paths["biomass"])
    assert not alone.summaries


def test_a_trial_without_a_stock_is_left_out():
    fit, bootstrap = hake().fit, ran(trials=10).bootstrap
    bootstrap.trials.state.trajectory["biomass"][3, -1] = np.nan
    with np.errstate(all="ignore"):
        found = forecast(estimator_for(fit.assessment), fit, bootstrap)
        assert (found.projections[0].draws, found.notices[0].code) == (9, "projection_trials_lost")
        lost = {**fit.state.trajectory, "biomass": fit.state.trajectory["biomass"] * np.nan}
        found = forecast(
            estimator_for(fit.assessment), replace(fit, state=replace(fit.state, trajectory=lost)), bootstrap
        )
    assert (found.projections, found.advice, found.notices[0].code) == ((), None, "projection_impossible")


def test_a_fit_without_reference_points_is_still_projected_by_catch():
    fit = hake().fit
    blank = {**fit.state.estimates, "bmsy": np.array([np.nan]), "fmsy": np.array([np.nan])}
    found = forecast(estimator_for(fit.assessment), replace(fit, state=replace(fit.state, estimates=blank)), None)
    assert [entry.name for entry in found.projections][3:] == ["Catch 300", "Half", "Harvest rate 0.1 to 0.3"]
    assert list(found.projections[0].paths) == ["biomass", "f", "catch"]
    assert "'1 x Fmsy'; '0.8 x Fmsy, hockey stick'" in found.notices[0].message


@pytest.mark.parametrize("name", ["discrete", "prawn", "integrated"])
def test_other_models(samples, name):
    found = ran(samples / f"{name}.toml", 5, projection=[{"catch": 1e9}, {"f_multiplier": 1e6}, {"harvest_rate": 0.05}])
    greedy, fierce, gentle = found.forecast.projections
    assert greedy.cut.all() and fierce.cut.all() and not gentle.cut.any()
    assert fierce.paths["f"] == pytest.approx(greedy.paths["f"])
    assert all((path >= 0).all() for path in greedy.paths.values())
    assert all(render(table) for table in tables(found))


@pytest.mark.parametrize("name", ["discrete.toml", "integrated.toml", "age_structured/age_structured.toml"])
def test_fishing_at_fmsy_leads_to_msy(samples, name):
    found = ran(samples / name, diagnostics={}, projection={"f_over_fmsy": 1, "years": 150})
    paths = found.forecast.projections[0].paths
    assert (paths["b_over_bmsy"][-1], paths["catch"][-1]) == pytest.approx((1, found.fit.estimates["msy"]), 1e-4)


@pytest.mark.parametrize(
    ("name", "wish", "message"),
    [
        ("equilibrium", {"projection": {"catch": 1}}, "projection: does not apply"),
        ("prawn", {"projection": {"f_over_fmsy": 1}}, "needs Fmsy"),
        ("prawn", {"projection": {"catch": 1, "hockey_stick": {}}}, "needs Bmsy"),
        ("prawn", {"advice": {"year": 2100}}, "advice: needs Bmsy and Fmsy"),
    ],
)
def test_a_model_says_what_does_not_apply(samples, name, wish, message):
    with pytest.raises(InputError, match=message):
        ran(samples / f"{name}.toml", **wish)


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        ({"projection": {"years": 5}}, "needs one of"),
        ({"projection": {"catch": 1, "f_multiplier": 1}}, "does not go with catch"),
        ({"projection": {"catch": [80, 100], "years": 10}}, "has 2 values for 10 years"),
        ({"projection": {"catch": -1}}, "must be at least 0"),
        ({"projection": {"harvest_rate": 20}}, "must be at most 1"),
        ({"projection": {"catch": 1, "years": 1, "interim_catch": 1}}, "fills all"),
        ({"projection": {"hockey_stick": {"trigger": 700}}}, "relative = false"),
        ({"projection": {"catch_range": {"max": 1e90, "step": 1e-300}}}, "more scenarios than the limit"),
        ({"projection": {"catch_range": {"max": 400, "step": 1}, "years": 500}}, "past the limit"),
        ({"projection": {"catch": 1, "years": 500}, "trials": 100_000}, "past the limit"),
        ({"advice": {"year": 10}}, "must be from 1985"),
        ({"advice": {"year": 2000, "probability": 60}}, "must be at most 1"),
    ],
)
def test_refusals(wish, message):
    with pytest.raises(InputError, match=message):
        ran(**wish)
