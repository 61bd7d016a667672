"""Checks that must fail, must not, or must say that they do not apply."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc import api
from aspyc.core.draws import Bootstrap, Trials
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.diagnostics.intervals import interval_check
from aspyc.diagnostics.plausibility import plausibility_checks
from aspyc.inputs.load import load
from aspyc.reports.sections.checklist import percentile_tables, verdict, weight_tables
from aspyc.run import run
from tests.support import SAMPLES
from tests.support.cli import aspyc
from tests.support.diagnosed_stock import FLEET, ONE_WAY, SURVEY, TWO_WAY, assessed, changed, codes, columns
from tests.support.faulty_fits import control_of, faulty, line, said
from tests.support.ode_stock import assessment_of, fishery

ON_EFFORT = {"condition": "effort"}


@pytest.mark.parametrize(
    ("truth", "shape", "failed"),
    [
        ({"r": 6.0}, "schaefer", ["implausible_r"]),
        ({"r": 4.0, "m": 1.0}, "fox", ["implausible_r"]),
        ({"r": 4.0, "m": 4.0}, "pella-tomlinson", []),
        ({"first": 4.0}, "schaefer", ["implausible_b1_over_k"]),
        ({"first": 0.004, "r": 1.0}, "schaefer", ["implausible_b1_over_k"]),
        ({"r": 2.2, "first": 1.3}, "schaefer", []),
    ],
    ids=str,
)
def test_an_r_or_a_first_biomass_that_no_stock_has_fails(truth, shape, failed):
    result = run(assessment_of(fishery(**truth), model={**ON_EFFORT, "shape": shape}))
    assert [code for code in codes(result) if code.startswith("implausible")] == failed


@pytest.mark.parametrize(("first", "passed"), [(1, None), (3, False)])
def test_a_fixed_value_can_fail_but_is_not_counted_as_passed(first, passed):
    result = run(assessment_of(fishery(), model=ON_EFFORT, parameters={"b1_over_k": {"fixed": first}}))
    assert line(result, "implausible_b1_over_k").passed is passed


def test_plausibility_needs_only_the_estimates():
    fit = run(assessment_of(fishery(), model={"kind": "inertia"})).fit
    assert [check.passed for check in plausibility_checks(fit)] == [None, None]
    other = replace(fit, parameters=(), state=State({"r": np.array([0.001]), "b1_over_k": np.array([0.8])}, []))
    assert [check.passed for check in plausibility_checks(other)] == [False, True]


def test_an_interval_that_excludes_its_estimate_comes_with_plain_percentiles(tmp_path):
    result = api.fit(assessment_of(columns(ONE_WAY, 0.25, 1), model=ON_EFFORT, bootstrap={"trials": 40}))
    made, stored = result._run, result.to_dict()
    assert result.usable and result.estimates["k"] > stored["bootstrap"]["intervals"]["k"]["80"][1]
    trials = np.sort(made.uncertainty.draws.state.estimates["k"])
    assert stored["diagnostics"]["plain_percentiles"]["k"]["80"] == [trials[3], trials[35]]
    assert all(words in said(made, "interval_excludes_estimate") for words in ("K is", "plain percentiles", "failed"))
    (tmp_path / "run.json").write_text(json.dumps(stored))
    assert percentile_tables(api.read(tmp_path / "run.json")._run) == percentile_tables(made) != []


@given(st.integers(0, 199), st.integers(0, 9))
def test_an_estimate_is_outside_when_a_quarter_or_fewer_of_the_trials_lie_on_one_side(rank, seed):
    ordered = np.sort(np.random.default_rng(seed).lognormal(size=200))
    sample = np.append(ordered[rank], np.delete(ordered, rank))
    trials = Trials(Values.of({"msy": sample}), State({"msy": sample}, []))
    quantities = trials.summaries({"msy": sample}, {"msy": sample[:1]}, [50, 80])
    found = Bootstrap(
        count=200, levels=(50, 80), quantities=quantities, trajectory={}, draws=trials, replaced_for={}, inflation=1
    )
    check, plain = interval_check(found)
    if (fewer := min(rank, 199 - rank)) not in range(48, 52):
        assert check.passed is (fewer > 50) is (not plain)
    assert fewer > 17 or "The 80% interval" in check.message


def test_the_warning_of_a_rival_gives_its_status():
    result = run(assessment_of(columns(TWO_WAY / 4, 0.25, 17), model=ON_EFFORT))
    for known in (result.fit.quantities, result.fit.search.rivals[0].quantities):
        assert f"B/Bmsy {known['b_over_bmsy']:.5g}, F/Fmsy {known['f_over_fmsy']:.5g}" in said(result, "rival_optimum")


def test_peels_that_remove_nothing_are_named_and_do_not_dilute_rho():
    result = faulty("empty_peels")
    assert line(result, "retrospective_f").value == pytest.approx((0.338 + 0.372) / 2, abs=1e-3)
    assert line(result, "retrospective_f").passed is False
    assert "peel 1 to 1991, peel 2 to 1990, peel 3 to 1989." in said(result, "retrospective_empty")


@pytest.mark.parametrize(
    "control",
    [
        {},
        {"model": {"kind": "discrete"}},
        {"model": ON_EFFORT, "series": [{**FLEET, "estimate_effort": True}]},
        {
            "model": {"kind": "age-structured", "selection": [0.5, 1, 1, 1]},
            "data": {"natural_mortality": 0.3, "stock_weight": [1, 2, 3, 4], "maturity": [0, 1, 1, 1]},
            "series": [{**FLEET, "cv": 0.1}],
        },
    ],
    ids=["continuous", "discrete", "on effort", "age-structured"],
)
def test_rho_does_not_apply_if_no_peel_removes_an_index(tmp_path, control):
    table = changed(columns(), "effort", slice(-2, None), np.nan)
    result = assessed(tmp_path, table, diagnostics={"retrospective": 2}, **control)
    assert [check.passed for check in result.checklist.checks if "retrospective" in check.code] == [None] * 3
    assert "Mohn's rho does not apply: no fitted observation is later than 2008" in said(result, "not_applicable")


def test_a_given_terminal_f_has_no_interval_and_no_rho(tmp_path):
    done = aspyc("fit", control_of("given_terminal_f"), "--out", tmp_path, "--set", "bootstrap.trials=10")
    assert done.exit_code == 0 and done.stdout.count("19942") == 1
    assert "intervals do not apply: the terminal F is given" in done.stderr
    assert "rho does not apply: the terminal F is given" in done.stderr
    found = json.loads((tmp_path / "vpa.json").read_text())["diagnostics"]
    assert set(found["retrospective"]["mohn_rho"].values()) == {None}
    passed = {check["code"] for check in found["checklist"] if check["passed"]}
    residuals = {f"residual_{name}" for name in ("runs", "autocorrelation", "normality", "zero_mean", "spread")}
    assert passed == {"at_bound", "few_observations", *residuals}


def test_a_tuned_terminal_f_has_both():
    result = faulty("given_terminal_f", {"parameters": {}})
    assert not result.notices
    assert result.uncertainty.quantities["spawning_biomass"].intervals[80] == pytest.approx((17593, 24661), abs=1)
    assert result.diagnostics.retrospective.mohn_rho == pytest.approx({"biomass": -0.012, "f": 0.002}, abs=1e-3)


def test_given_survivors_leave_no_rho():
    changes = {"parameters.n_3.fixed": 3000, "diagnostics": {"retrospective": 1}}
    assert "survivors are given (parameters.n_3)" in said(
        run(load(SAMPLES / "adapt/adapt.toml", changes)), "not_applicable"
    )


def test_a_production_model_whose_stock_is_fixed_has_no_interval_and_no_rho(tmp_path):
    fixed = {"msy": {"fixed": 100}, "k": {"fixed": 1000}, "b1_over_k": {"fixed": 0.95}}
    asked = {"bootstrap": {"trials": 5}, "diagnostics": {"retrospective": 1}}
    result = assessed(tmp_path, columns(), series=[{**FLEET, "q_trend": True}], parameters=fixed, **asked)
    assert said(result, "not_applicable").count("every parameter of the stock is fixed") == 2
    for code in ("not_converged", "rival_optimum", "implausible_r", "interval_excludes_estimate", "retrospective_f"):
        assert line(result, code).passed is None


def test_a_fit_that_nothing_tests_does_not_say_that_its_checks_passed():
    result = faulty("given_terminal_f", {"series": [], "data.file": [], "bootstrap.trials": 0, "diagnostics": {}})
    assert verdict(result).startswith("Use with care. No check applies")


def test_one_start_cannot_show_that_there_is_no_rival(tmp_path):
    result = assessed(tmp_path, columns(), model=ON_EFFORT, optimizer={"starts": 1})
    assert line(result, "rival_optimum").passed is None


def test_a_cv_on_only_some_series_is_warned_of_with_the_effective_weights():
    result = faulty("cv_on_one_series")
    assert all(words in said(result, "cv_missing") for words in ("'cpue' has none", "CV of 131%", "series[1].cv"))
    (table,) = weight_tables(result)
    assert table.rows[1][2] / table.rows[0][2] == pytest.approx(1 / np.log(1.09))
    assert table.rows[0][3] + table.rows[1][3] == pytest.approx(100)


@pytest.mark.parametrize("mend", [{"series.1.cv": "cpue_cv"}, {"series.1.weight": 100.5}], ids=str)
def test_a_cv_or_its_weight_on_every_series_is_not(mend):
    result = faulty("cv_on_one_series", mend)
    assert "cv_missing" not in codes(result) and result.fit.estimates["b_over_bmsy"] == pytest.approx(1.169, abs=1e-3)


@pytest.mark.parametrize(
    "changes", [{}, {"model.condition": "effort"}, {"model.kind": "discrete"}, {"series.2.q_blocks": [1975]}], ids=str
)
def test_the_q_of_a_series_with_little_weight_is_no_false_alarm(changes):
    result = faulty("small_weight_false_alarm", changes)
    assert line(result, "confounded_parameters").passed
    assert changes or (not result.notices and result.fit.estimates["msy"] == pytest.approx(166.2, abs=0.05))


def test_a_light_series_does_not_hide_a_stock_that_is_loose(tmp_path):
    table = columns(TWO_WAY / 8, noise=0.06)
    result, alone = assessed(tmp_path, table, series=[FLEET, {**SURVEY, "weight": 1e-5}]), assessed(tmp_path, table)
    assert line(result, "confounded_parameters").passed is False
    for code in ("confounded_parameters", "imprecise_msy"):
        assert line(result, code).value == pytest.approx(line(alone, code).value, rel=0.01)
