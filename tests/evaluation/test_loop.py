"""The closed loop, against algebra, against exact data, and against `aspyc fit` on the data that it makes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import aspyc
from aspyc.control.evaluation import CandidateSettings
from aspyc.estimators import estimator_for
from aspyc.evaluation import loop, study
from aspyc.evaluation.assessor import assessor
from aspyc.evaluation.study import evaluate
from aspyc.models.abundance import recorded_catch
from tests.support import SAMPLES
from tests.support.fits import fitted_estimator
from tests.support.ode_stock import assessment_of, fishery, ode_year

QUIET = {"process_sd": 0, "index_sd": 0, "replicates": 2}
FIRST = {"b1_over_k": {"fixed": 0.9}}


@cache
def columns(noise):
    """Of a stock with r = 0.5 and K = 1000, so that MSY is 125."""
    return fishery(noise=noise)


def evaluated(*rules, noise=0.0, tables=None, **settings):
    tables = {"parameters": FIRST, **(tables or {}), "evaluation": {**settings, "rule": list(rules)}}
    return evaluate(assessment_of(columns(noise), **tables))


def codes(evaluation):
    return {notice.code for notice in evaluation.notices}


def test_with_perfect_knowledge_and_no_noise_a_rule_settles_where_the_algebra_says():
    """At a steady F a logistic stock has B/Bmsy = 2 - F/Fmsy, and yields MSY times their product."""
    on_the_ramp = (2 + 1.6 * 0.5 / 1.0) / (1 + 1.6 / 1.0)
    settles = [
        ({"f_over_fmsy": 0.8}, 1.2),
        ({"rule": "iccat-albacore"}, 1.2),
        ({"rule": "ices-spict"}, 1.0),
        ({"catch": 120}, 1 + np.sqrt(1 - 120 / 125)),
        ({"harvest_rate": 0.15}, 1.4),
        ({"f_multiplier": 0.5}, 2 - 0.5 * 0.8 * (1 + 0.15 * np.sin(29))),
        ({"f_over_fmsy": 1.6, "hockey_stick": {"trigger": 1.5, "limit": 0.5}, "interval": 1}, on_the_ramp),
        ({"f_over_fmsy": 1, "max_catch": 80}, 1.6),
    ]
    found = evaluated(*({**rule, "knowledge": "perfect"} for rule, _ in settles), years=130, **QUIET)
    for rule, (_, status) in zip(found.rules, settles, strict=True):
        ends = [rule.path(name)[0, -1] for name in ("b_over_bmsy", "f_over_fmsy", "catch")]
        assert ends == pytest.approx([status, 2 - status, 125 * status * (2 - status)], rel=1e-4), rule.name


@pytest.mark.parametrize(("lag", "interval"), [(0, 1), (1, 3), (3, 2)])
def test_from_exact_data_an_assessment_knows_the_truth(lag, interval):
    rules = {"rule": "iccat-albacore"}, {"f_multiplier": 1.5}
    perfect = ({**rule, "knowledge": "perfect"} for rule in rules)
    found = evaluated(*rules, *perfect, years=8, lag=lag, interval=interval, **QUIET).rules
    for assessed, knowing in zip(found[:2], found[2:], strict=True):
        assert assessed.futures.catch == pytest.approx(knowing.futures.catch, rel=1e-5)
        assert assessed.futures.catch[0, :lag] == pytest.approx(columns(0.0)["catch"][-1])
        assert len(set(assessed.futures.catch[0, lag : lag + interval])) == 1
        assert assessed.failed_fits == 0


def test_an_index_rule_sees_only_the_years_before_the_lag():
    (rule,) = evaluated(
        {"rule": "two-over-three", "interval": 2}, years=7, lag=2, interim_catch=[140, 60], **QUIET
    ).rules
    futures, index = rule.futures, list(columns(0.0)["catch"] / columns(0.0)["effort"])
    for status, f in zip(futures.b_over_bmsy[0], futures.f_over_fmsy[0], strict=True):
        index.append(0.01 * ode_year(500 * status, 0.5, 1000, 2, 0.25 * f)[1])
    ratios = [np.mean(index[end - 2 : end]) / np.mean(index[end - 5 : end - 2]) for end in (30, 32, 34)]
    assert futures.catch[0, :2].tolist() == [140, 60]
    assert futures.tac[0] == pytest.approx(60 * np.cumprod(np.clip(ratios, 0.8, 1.2)), rel=1e-5)


def spied(monkeypatch, change=lambda verdict, data: verdict):
    """The data and the verdict of each assessment."""
    seen, assessed = [], loop.assessed

    def spy(rule, assessor, data, starts):
        seen.append((data, change(assessed(rule, assessor, data, starts), data)))
        return seen[-1][1]

    monkeypatch.setattr(loop, "assessed", spy)
    return seen


def test_each_decision_is_the_advice_that_a_fit_of_its_data_would_give(monkeypatch):
    seen, rules = spied(monkeypatch), ({"rule": "iccat-albacore"}, {"rule": "ices-spict", "interval": 3})
    found = evaluated(*rules, noise=0.15, years=11, replicates=3, process_sd=0.05, implementation_sd=0.1)
    for rule, tested, (data, _), tolerance in zip(rules, found.rules, (seen[3], seen[7]), (1e-5, 0.01), strict=True):
        table = {"year": range(1981, 2020), "catch": data.catch[1], "cpue": data.indices[0][1]}
        asked = {"advice": {**rule, "interim_catch": data.in_force[1]}, "bootstrap": {"trials": 300}}
        advice = aspyc.fit(aspyc.load({"parameters": FIRST, **asked}, data=table)).to_dict()["advice"]
        assert advice["first_year"] == tested.decision_years[3]
        assert tested.futures.tac[1, 3] == pytest.approx(advice["catch"], rel=tolerance)
        assert data.catch[1, 30:] == pytest.approx(tested.futures.catch[1, :9])
    assert advice["catch"] < 0.985 * advice["factors"]["median_catch"]


def test_a_failed_fit_holds_the_catch_and_is_counted(monkeypatch):
    def fail_one(verdict, data):
        return replace(verdict, failures=["", "bad luck", ""]) if data.catch.shape[1] == 33 else verdict

    spied(monkeypatch, fail_one)
    found = evaluated({"f_over_fmsy": 1}, noise=0.1, years=10, replicates=3)
    tac = found.rules[0].futures.tac
    assert (tac[:, 1] == tac[:, 0]).tolist() == [False, True, False] and tac[1, 2] != tac[1, 1]
    assert found.rules[0].failed_for == {"bad luck": 1} and "failed_fits" in codes(found)


def test_a_fit_at_a_bound_has_failed():
    (rule,) = evaluated({"f_over_fmsy": 1, "parameters": {"k": {"min": 3000}}}, years=5, **QUIET).rules
    assert rule.failed_for == {"parameters.k at a bound": 4}
    assert rule.futures.catch == pytest.approx(columns(0.0)["catch"][-1])


def test_rules_share_their_random_numbers_and_indices_have_the_error_asked_for(monkeypatch):
    seen, noisy = spied(monkeypatch), {"process_sd": 0.1, "implementation_sd": 0.2, "replicates": 200, "years": 5}
    noisy |= {"index_sd": 0.3, "index_autocorrelation": 0, "noise": 0.1, "tables": {"bootstrap": {"trials": 50}}}
    alone = evaluated({"catch": 50}, **noisy).rules[0].futures
    found = evaluated({"f_over_fmsy": 0.5}, {"catch": 50}, {"catch": 25}, **noisy).rules
    assert (found[1].futures.b_over_bmsy == alone.b_over_bmsy).all()
    assert found[2].futures.catch[:, 1:] == pytest.approx(alone.catch[:, 1:] / 2)
    assert len(set(alone.b_over_bmsy[:, 0])) == 50
    assert np.log(alone.catch[:, 1:]).std() == pytest.approx(0.2, rel=0.08)
    errors = np.log(seen[1][0].indices[0][:, 30:] / found[0].futures.b_over_bmsy[:, :3])
    assert errors.std() == pytest.approx(0.3, rel=0.12)


def test_it_says_why_a_rule_fails():
    rules = (
        {"f_over_fmsy": 0.6, "knowledge": "perfect"},
        {"f_over_fmsy": 1.4},
        {"f_over_fmsy": 0.6, "previous_catch": 140, "max_decrease": 0.01, "knowledge": "perfect"},
        {"f_over_fmsy": 0.8, "parameters": {"msy": {"fixed": 220}, "k": {"fixed": 1000}}},
    )
    found = evaluated(*rules, years=12, lag=0, **QUIET)
    causes = "meets both goals", "the rule itself", "without the caps on change", "MSY is typically 76% too high"
    assert [cause in rule.reason for cause, rule in zip(causes, found.rules, strict=True)] == [True] * 4
    (hopeless,) = evaluated(rules[0], years=3, blim_over_bmsy=1.9, **QUIET).rules
    assert "Even with no fishing" in hopeless.reason


def test_it_warns_of_what_flatters_a_rule():
    lengths = {"mean_length": 40, "length_at_first_capture": 20, "l_infinity": 100}
    found = evaluated({"f_over_fmsy": 1}, {"rule": "ices-rfb", **lengths}, years=3, replicates=2)
    assert {"same_model", "no_noise", "one_truth", "length_proxy"} <= codes(found)
    other = evaluated({"f_over_fmsy": 1, "model": {"shape": "fox"}}, years=2, **QUIET)
    assert not {"same_model", "no_noise"} & codes(other)


def test_a_tuned_value_holds_as_printed_and_is_checked_on_other_random_numbers():
    noisy, rule = {"process_sd": 0.1, "replicates": 200, "years": 15}, {"f_over_fmsy": 1, "knowledge": "perfect"}
    (tested,) = evaluated({**rule, "tune": {"target": 0.6}}, **noisy).rules
    tuning = tested.tuning
    (again,) = evaluated({**rule, "f_over_fmsy": tuning.chosen.value}, **noisy).rules
    assert 0.6 <= again.statistics["pgk"].value == tested.statistics["pgk"].value <= 0.605
    assert 0 < abs(tuning.check.value - tuning.chosen.reached.value) < 4 * tuning.check.se
    assert "not_tuned" in codes(evaluated({**rule, "tune": {"target": 0.6, "range": [1.2, 1.5]}}, years=9, **QUIET))


def test_an_age_model_can_be_the_truth():
    rules = [{"f_over_fmsy": 1, "knowledge": "perfect", "interval": 1}, {"rule": "two-over-three"}]
    control = SAMPLES / "age_structured" / "age_structured.toml"
    found = evaluate(aspyc.load(control, {"evaluation": {"years": 60, "rule": rules, **QUIET}}))
    ends = [found.rules[0].path(name)[0, -1] for name in ("b_over_bmsy", "f_over_fmsy", "catch")]
    assert ends == pytest.approx([1, 1, found.fit.estimates["msy"]], rel=1e-3)
    assert [index["name"] for index in found.sources[0]["indices"]] == ["Trawl"]


def test_a_pools_members_share_the_replicates_and_each_keeps_its_own_model():
    """At 0.8 Fmsy a logistic stock settles at 1.2 Bmsy, and Fox's at exp(0.2)."""
    rules = [{"f_over_fmsy": 0.8, "knowledge": "perfect"}, {"f_over_fmsy": 0.5, "interval": 50}]
    pool = [{"weight": 3}, {"model": {"kind": "discrete", "shape": "fox"}, "data": {"years": [1960, 1984]}}]
    settings = {
        "pool": pool,
        "extra_error": {"b_sd": 0.3, "f_sd": 0.3},
        "evaluation": {**QUIET, "years": 90, "replicates": 8, "rule": rules},
    }
    found = evaluate(aspyc.load(SAMPLES / "hake_div16.toml", {**settings, "bootstrap.trials": 10}))
    assert sorted(found.rules[0].futures.b_over_bmsy[:, -1]) == pytest.approx([1.2] * 6 + [np.exp(0.2)] * 2, rel=1e-3)
    assert "no_extra_error" in codes(found)
    assessed = found.rules[1]
    assert np.ptp(assessed.futures.tac[:, 0]) == 0 and assessed.failed_fits == 0 and "same_model" not in codes(found)
    assert assessed.futures.errors["msy"][:, 1] == pytest.approx(1, abs=0.15)


def test_a_survey_at_age_becomes_one_of_biomass():
    """The winter survey has the year after the catches, which is the loop's first."""
    estimator, fit = fitted_estimator(aspyc.load(SAMPLES / "adapt" / "adapt.toml"))
    model, weights, ages = estimator.model, np.array([0.2, 0.6, 1.2, 1.9, 2.7, 3.4]), fit.series[:6]
    stock, f = model.stock(fit.values, fit.state), model.current_f(fit.state)
    seen = model.surveys(fit.values, fit.state, model.abundance())[0].seen(stock, f, stock.fished(f)[1])
    assert model.abundance()[0].observed == pytest.approx(weights @ [age.target.observed[:30] for age in ages])
    assert seen == pytest.approx(weights @ [age.fitted[30] for age in ages], rel=0.01)


def refitted_by(kind, assessment):
    model = estimator_for(assessment).model
    chosen = assessor(CandidateSettings(rule="ices-spict", model={"kind": kind}), model, None)
    return chosen.estimator(recorded_catch(assessment, model.years), [one.observed for one in model.abundance()]).model


def test_a_model_that_estimates_each_sd_takes_weights_only_as_the_relative_precision_of_years():
    aged = aspyc.load(min(SAMPLES.glob("age_structured/*.toml")))
    assert (refitted_by("state-space", aged).records[0].sd_factor == 1).all()
    assert refitted_by("bayesian", aged).setup.indices[0].weights == pytest.approx(1)

    years, index = np.arange(1991, 2003), np.linspace(2, 1, 12)
    data = {"year": years, "catch": 10 * index, "a": index, "b": index + 1, "w": [0, 44, *[8] * 10]}
    series = [{"index": "b", "weight": 0}, {"catch": "catch", "index": "a", "weight": 25, "annual_weight": "w"}]
    weighted, relative = aspyc.load({"series": series}, data=data), np.array(data["w"]) / (124 / 11)
    kept, _ = refitted_by("state-space", weighted).records
    assert kept.observed[kept.seen] == pytest.approx(index[1:])
    assert kept.sd_factor[kept.seen] == pytest.approx(relative[1:] ** -0.5)
    unused, used = refitted_by("bayesian", weighted).setup.indices
    assert not unused.weights.any() and used.weights == pytest.approx(relative)


def test_a_state_space_model_can_be_the_truth_and_the_assessment():
    rules = [{"rule": "ices-spict", "model": {"kind": "state-space"}}, {"rule": "ices-spict"}]
    settings = {"years": 2, "lag": 0, "replicates": 2, "rule": rules}
    assessment = aspyc.load(
        SAMPLES / "state_space.toml", {"advice.rule": "ices-spict", "diagnostics": {}, "evaluation": settings}
    )
    found = evaluate(assessment)
    assert found.sources[0]["process_sd"] == pytest.approx(found.fit.estimates["process_sd"], rel=0.2)
    assert [rule.failed_fits for rule in found.rules] == [0, 0]
    assert found.rules[0].futures.tac[0, 0] == pytest.approx(
        aspyc.fit(assessment).to_dict()["advice"]["catch"], rel=0.03
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rule": []}, "evaluation: there is no rule to test"),
        ({"rule": [{"name": "x"}]}, r"evaluation.rule\[1\]: needs a named rule"),
        ({"rule": [{"catch": 1, "years": 9}]}, r"years: unknown key here; it belongs under \[evaluation\]"),
        ({"rule": [{"f_over_fmsy": 1, "model": {"step": 2}}]}, r"rule\[1\].model.step: the closed loop"),
        ({"lag": 5, "years": 5}, "evaluation.lag: leaves none of the 5 years"),
        ({"interim_catch": [1, 2]}, "evaluation.interim_catch: has 2 years, and evaluation.lag is 1"),
        ({"statistics_years": [1, 10]}, "evaluation.statistics_years: must be within 2011-2040"),
        ({"rule": [{"catch": 1, "model": {"shape": "fox"}}]}, "model: has no use"),
        ({"rule": [{"f_over_fmsy": 1, "model": {"shap": "fox"}}]}, r"rule\[1\].model.shap: unknown key"),
        ({"rule": [{"f_over_fmsy": 1, "model": {"kind": "vpa"}}]}, r"rule\[1\].model.kind: must be one of"),
        ({"rule": [{"f_over_fmsy": 1, "parameters": {"kk": {"fixed": 1}}}]}, r"rule\[1\].parameters.kk: "),
        ({"rule": [{"catch": 1, "tune": {"statistic": "pgk"}}]}, "tune.target: is needed"),
        (
            {"rule": [{"catch": 1, "tune": {"target": 0.5, "key": "multiplier"}}]},
            "tune.key: is not a setting of this rule",
        ),
        ({"replicates": 10_000, "years": 200, "rule": [{"catch_range": {"max": 9, "step": 1}}]}, "past the limit"),
    ],
)
def test_bad_settings_are_refused_before_the_fit(settings, message, monkeypatch):
    monkeypatch.setattr(study, "fitted", lambda *_: pytest.fail("the truth was fitted"))
    with pytest.raises(aspyc.InputError, match=message):
        evaluate(assessment_of(columns(0.0), parameters=FIRST, evaluation={"rule": [{"catch": 1}], **settings}))
