"""Rules that act on an assessment, against their sources' examples, and the advice sheet."""

from functools import cache
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aspyc
from aspyc.advice.options import Prospect
from aspyc.advice.projection import Origin
from aspyc.advice.rules.by_model import by_model, exactly
from aspyc.control.advice import AdviceSettings
from aspyc.control.keys import section
from aspyc.core.draws import Draws
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.models.difference.stock import DifferenceStock
from tests.support import SAMPLES
from tests.support.examples import EXAMPLES
from tests.support.ode_stock import ode_year

HAKE = {"data": {"file": SAMPLES / "hake_div16.csv"}, "model": {"kind": "discrete"}, "advice": {"rule": "ices-spict"}}
ALBACORE, SPICT = EXAMPLES["albacore"], EXAMPLES["spict"]


def rule_of(**keys):
    return section(AdviceSettings)(keys, "advice").in_full()


def stocks(status, bmsy=400_000, fmsy=0.1):
    """They never change, so that the catch at an F is F times B."""
    biomass = bmsy * np.atleast_1d(status).astype(float)
    same = np.ones(len(biomass))
    return Origin(2000, DifferenceStock(biomass, lambda _, now: now, 0.99), fmsy * same, bmsy * same, fmsy * same)


def decided(rule, status, previous):
    origin = stocks(status)
    return by_model(rule, origin, np.full(len(origin.last_f), float(previous)), exactly(origin))


@pytest.mark.parametrize("case", ALBACORE["cases"])
def test_albacore(case):
    decision, wanted = decided(rule_of(rule="iccat-albacore"), case["b_over_bmsy"], case["previous"]), case["computed"]
    found = decision.factors["target_f_over_fmsy"][0], decision.factors["raw_catch"][0], decision.catch[0]
    assert found == pytest.approx((wanted["f_over_fmsy"], wanted["raw"], wanted["tac"]), rel=1e-7)


def test_the_albacore_ramp():
    levels = decided(rule_of(rule="iccat-albacore"), [0.5, 0.9], 1).factors["target_f_over_fmsy"]
    assert np.polyfit([0.5, 0.9], levels, 1) == pytest.approx(
        [ALBACORE["ramp"]["slope"], ALBACORE["ramp"]["intercept"]]
    )


@pytest.mark.parametrize("case", SPICT["cases"])
def test_the_ices_hockey_stick(case):
    level = decided(rule_of(rule="ices-spict"), case["b_over_bmsy"], 1).factors["target_f_over_fmsy"]
    assert level == pytest.approx(case["computed"]["f_over_fmsy"])


@pytest.mark.parametrize(
    ("median", "s", "advised", "tolerance"),
    [
        (*SPICT["fractile"].values(), 0.1),
        (SPICT["printed"]["catch_at_fmsy"], SPICT["computed"]["s_implied_by_21.3_and_19.3"], 19.3, 0.005),
        (1, 1, np.exp(SPICT["computed"]["z"]), 2e-4),
    ],
)
def test_the_35th_percentile_of_any_draws(median, s, advised, tolerance):
    count = 20_000
    spread = np.exp(s * np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)]))
    draws = Draws(Values(np.empty((count, 0)), {}), State({}, ()))
    prospect = Prospect(stocks(1, 10 * median), stocks(spread, 10 * median), draws, None)
    decision = by_model(rule_of(rule="ices-spict"), prospect.point, np.ones(1), prospect.spread)
    assert decision.catch[0] == pytest.approx(advised, abs=tolerance)


@given(st.floats(0.01, 3), st.floats(0, 90_000))
def test_a_named_rule_is_only_its_parts(status, previous):
    stick = {"trigger": 1, "limit": 0.4, "floor": 0.1}
    parts = {"f_over_fmsy": 0.8, "hockey_stick": stick, "catch_from": "product", "max_catch": 50_000}
    built = decided(rule_of(**parts, max_increase=0.25, max_decrease=0.2, caps_from=1), status, previous)
    assert built.catch == decided(rule_of(rule="iccat-albacore"), status, previous).catch
    if status >= 1 and previous:
        assert 0.8 * previous <= built.catch[0] <= 1.25 * previous


def test_a_cap_does_not_keep_a_fishery_closed():
    assert decided(rule_of(f_over_fmsy=1, max_increase=0.1), 1, 0).catch == pytest.approx(40_000)


@pytest.mark.parametrize(("start", "share"), [(0.9, 1), (0.4, 0.8), (0.31, 0.62), (0.29, 0)])
def test_f_follows_the_hockey_stick_down_to_the_limit(start, share):
    """A stock that is fished at its surplus stays where it began, and in this model the catch is F times B."""
    surplus = 100 * start * (2 - start)
    index = start * np.exp(0.01 * np.sin(np.arange(12)))
    data = {"year": list(range(2000, 2012)), "catch": [surplus] * 12, "cpue": index}
    fixed = {"msy": {"fixed": 100}, "k": {"fixed": 1000}, "b1_over_k": {"fixed": start / 2}}
    settings = {**HAKE, "parameters": fixed, "bootstrap": {"trials": 10}}
    advice = aspyc.fit(aspyc.load(settings, data=data)).to_dict()["advice"]
    assert (advice["rule"], advice["first_year"]) == ("ices-spict", 2012)
    assert advice["factors"]["b_over_bmsy"] == pytest.approx(start)
    assert advice["catch"] == pytest.approx(share * 0.2 * 500 * start)


def test_the_advice_is_below_the_median_and_is_read_back(tmp_path):
    result = aspyc.fit({**HAKE, "bootstrap": {"trials": 60}})
    result.write(tmp_path)
    advice = result.to_dict()["advice"]
    options = {option["name"]: option for option in advice["options"]}
    assert options["F = Fmsy"]["intervals"]["catch"]["50"][0] < advice["catch"] < options["F = Fmsy"]["catch"]
    assert options["F = Fmsy"]["f_over_fmsy"] == pytest.approx(1)
    assert options["Catch unchanged"]["catch"] == pytest.approx(result.to_dict()["trajectory"]["catch"][-2])
    assert aspyc.read(tmp_path / "assessment.json")._run.forecast.ruled.catch == advice["catch"]
    assert "Advised catch for 1985" in (tmp_path / "assessment.fit").read_text()


@cache
def sheet():
    advice = {"f_over_fmsy": 0.9, "interval": 3, "interim_catch": 100, "blim_over_bmsy": 0.8, "catch_options": [150]}
    asked = {"advice": advice, "projection": [{"interim_catch": 100, "catch": 150, "years": 4}]}
    settings = {"bootstrap.trials": 200, "diagnostics": {}, "future": {"process_sd": 0.1, "implementation_sd": 0.1}}
    return aspyc.fit(aspyc.load(SAMPLES / "hake_div16.toml", {**asked, **settings})).to_dict()


def test_a_catch_for_several_years_is_the_mean_of_a_projection_after_the_interim_year():
    found, catches = sheet(), []
    estimates, biomass = found["estimates"], found["projection"][0]["biomass"][1]
    assert found["advice"]["factors"]["biomass"] == pytest.approx(biomass)
    for _ in range(3):
        biomass, mean = ode_year(biomass, estimates["r"], estimates["k"], 2, 0.9 * estimates["fmsy"])
        catches.append(0.9 * estimates["fmsy"] * mean)
    assert [found["advice"][name] for name in ("rule", "first_year", "last_year")] == ["custom", 1986, 1988]
    assert found["advice"]["catch"] == pytest.approx(np.mean(catches))


def test_an_options_risks_are_those_of_projecting_its_catch():
    found = sheet()
    risks, projection = found["advice"]["options"][-1]["risks"], found["projection"][0]
    assert risks["above_fmsy"] == pytest.approx(1 - projection["probability"]["f"][1])
    for name, at in (("below_blim", 2), ("below_blim_at_end", 4)):
        low, high = (limits[at] for limits in projection["intervals"]["b_over_bmsy"]["80"])
        assert low < 0.8 < high and 0.1 < risks[name] < 0.9
    assert risks["below_blim"] < risks["below_blim_at_end"]


def test_a_changed_rule_does_not_pass_for_its_source_and_needs_no_bootstrap():
    advice = aspyc.fit({**HAKE, "advice": {"rule": "iccat-albacore", "max_catch": 50}}).to_dict()["advice"]
    assert (advice["rule"], advice["catch"], advice["limited_by"][-1]) == ("iccat-albacore, modified", 50, "max_catch")
    assert advice["options"][0]["risks"] == {}


@pytest.mark.parametrize(("sample", "noted"), [("integrated.toml", True), ("hake_div16.toml", False)])
def test_a_product_that_overshoots_a_fast_stock_is_noted(sample, noted):
    asked = {"advice": {"rule": "iccat-albacore", "interim_catch": 0}, "bootstrap.trials": 0, "diagnostics": {}}
    found = aspyc.fit(aspyc.load(SAMPLES / sample, asked)).to_dict()
    assert ("catch_as_product" in [entry["code"] for entry in found["assumptions"]]) == noted


def test_a_percentile_needs_intervals():
    assert "no_advice" in [notice.code for notice in aspyc.fit(HAKE).warnings]


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        ({"rule": "ices-spict", "year": 1990}, "advice.year: does not go with rule"),
        ({"rule": "ices-spict", "catch": 5}, "advice.catch: does not go with rule"),
        ({"rule": "ices-spict", "buffer": True}, "advice.buffer: is not a setting of rule"),
        ({"f_over_fmsy": 1, "catch": 5}, "advice.f_over_fmsy: does not go with catch"),
        ({"catch": 5, "percentile": 30}, "advice.percentile: is for a catch that is worked out"),
        ({"f_over_fmsy": 1, "caps_from": 1}, "advice.caps_from: needs max_increase"),
        ({"f_over_fmsy": 1, "lag": 0, "interim_catch": 5}, "advice.interim_catch: has 1 years, and lag is 0"),
        ({"year": 1990, "max_increase": 0.2}, "advice.max_increase: is for a rule"),
        ({"hockey_stick": {"trigger": 0.5, "cliff": 0.6}}, "advice.hockey_stick.cliff: 0.6 is above the trigger"),
    ],
)
def test_parts_that_do_not_go_together(advice, message):
    with pytest.raises(aspyc.InputError, match=message):
        aspyc.load({**HAKE, "advice": advice})
