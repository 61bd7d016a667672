"""Each batched refit is checked against a fit of its own, made from altered input files."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from scipy import stats

from aspyc.core.errors import InputError
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.estimators.least_squares.profile import profile
from aspyc.inputs.load import load
from aspyc.reports.fixed_width import render
from aspyc.reports.results_file import json_text, results
from aspyc.reports.sections import checklist, diagnostics, jackknife
from aspyc.run import run
from tests.support import SAMPLES
from tests.support.diagnosed_stock import (
    FIRST,
    FLEET,
    LAST,
    ONE_WAY,
    SURVEY,
    assessed,
    assessment,
    changed,
    codes,
    columns,
)
from tests.support.fits import fit_alone

STOCK = columns()
EFFORT = {"model": {"condition": "effort"}}
SETTINGS = {
    "catch": {},
    "effort": EFFORT,
    "absolute": {"loss": {"norm": "absolute"}, **EFFORT},
    "discrete": {"model": {"kind": "discrete"}},
    "inertia": {"model": {"kind": "inertia"}},
    "integrated": {"model": {"kind": "integrated"}},
    "equilibrium": {"model": {"kind": "equilibrium", "shape": "fox"}},
}
PEELED = {
    **SETTINGS,
    "penalty": {"series": [FLEET, {**SURVEY, "weight": 5}], "loss": {"b1_penalty": 0.3}},
    "trend": {"series": [{**FLEET, "q_trend": True}], **EFFORT},
    "reweighted": {"series": [FLEET, SURVEY], "loss": {"reweight": True}, **EFFORT},
}


def fitted(folder, table, **control):
    return fit_alone(assessment(folder, table, **control))


@pytest.mark.parametrize("case", PEELED)
def test_peels_are_fits_of_the_shortened_data(tmp_path, case):
    table = changed(STOCK, "survey", [0, 1, 2], 1.3)
    result = assessed(tmp_path, table, diagnostics={"retrospective": 2}, **PEELED[case])
    found, full, differences = result.diagnostics.retrospective, result.fit.trajectory, []
    for peel, last in zip(found.peels, (LAST - 1, LAST - 2), strict=True):
        alone = fitted(tmp_path, table, data={"years": [FIRST, last]}, **PEELED[case])
        assert peel.last_year == last
        assert peel.result.loss == pytest.approx(alone.loss, rel=1e-4)
        assert {name: peel.result.quantities[name] for name in alone.estimates} == pytest.approx(
            alone.estimates, rel=1e-3
        )
        places = {"f_over_fmsy": last - FIRST, "b_over_bmsy": last + 1 - FIRST}
        differences.append(
            {name: alone.estimates[name] / full[name][at] - 1 for name, at in places.items() if name in full}
        )
    for name in differences[0]:
        assert found.mohn_rho[name] == pytest.approx(np.mean([own[name] for own in differences]), abs=2e-4)


def test_a_peel_removes_a_year_whichever_series_have_values(tmp_path):
    table = changed(changed(STOCK, "survey", slice(0, 28), np.nan), "effort", 29, np.nan)
    result = assessed(tmp_path, table, series=[FLEET, SURVEY], diagnostics={"retrospective": 3})
    for peel in result.diagnostics.retrospective.peels:
        alone = fitted(tmp_path, table, series=[FLEET], data={"years": [FIRST, LAST - peel.removed]})
        assert peel.result.quantities["b_over_bmsy"] == pytest.approx(alone.estimates["b_over_bmsy"], rel=1e-3)


def test_failed_peels_are_named_everywhere(tmp_path):
    table = changed(
        columns(noise=0.001), "effort", [place for place in range(30) if place not in (0, 9, 14, 19, 28, 29)], np.nan
    )
    result = assessed(tmp_path, table, diagnostics={"retrospective": 3}, **{"model": {"kind": "discrete"}})
    entry = json.loads(json_text(results(result)))["diagnostics"]["retrospective"]
    assert [own["last_year"] for own in entry["failed"]] == [2008, 2007]
    assert entry["mohn_rho"]["b_over_bmsy"] == entry["peels"][0]["differences"]["b_over_bmsy"]
    (message,) = [notice.message for notice in result.notices if notice.code == "retrospective_failed"]
    assert "2008" in message and "2007" in message and "4 observations" in message
    assert "Peel 2 failed" in "".join(note for table in diagnostics.tables(result) for note in table.notes)


def test_creeping_catchability_shows_as_retrospective_bias(tmp_path):
    table = changed(STOCK, "effort", slice(24, None), np.exp(0.25 * np.arange(1, 7)))
    assert "retrospective_biomass" in codes(assessed(tmp_path, table, diagnostics={"retrospective": 5}))


@pytest.mark.parametrize("case", SETTINGS)
def test_a_hindcast_never_sees_what_it_predicts(tmp_path, case):
    def hindcast(table):
        return assessed(tmp_path, table, diagnostics={"hindcast": 2}, **SETTINGS[case]).diagnostics.hindcast.series[0]

    # What drives the model is known: effort where the catch is fitted, and else the catch.
    plain, other = (
        hindcast(STOCK),
        hindcast(changed(STOCK, "effort" if case in ("catch", "discrete") else "catch", 29, 2)),
    )
    assert plain.years.tolist() == [2009, 2010]
    assert other.observed[1] != plain.observed[1]
    assert other.predicted == pytest.approx(plain.predicted, rel=1e-3)
    cpue = np.log(STOCK["catch"] / STOCK["effort"])
    assert plain.mase == pytest.approx(
        np.abs(np.log(plain.predicted) - cpue[28:]).sum() / np.abs(np.diff(cpue[27:])).sum()
    )


def test_a_hindcast_is_the_fit_without_that_value(tmp_path):
    table = changed(STOCK, "survey", 27, np.nan)
    found = assessed(tmp_path, table, series=[FLEET, SURVEY], diagnostics={"hindcast": 3}).diagnostics.hindcast
    blind = changed(changed(table, "survey", 28, np.nan), "effort", 28, np.nan)
    alone = fitted(tmp_path, blind, series=[FLEET, SURVEY], data={"years": [FIRST, 2009]})
    assert found.series[1].years.tolist() == [2009, 2010]
    assert found.series[1].predicted[0] == pytest.approx(alone.series[1].fitted[-1], rel=1e-4)
    assert found.series[1].naive[0] == table["survey"][26]


def test_a_catch_whose_effort_is_estimated_stays_known_in_a_hindcast(tmp_path):
    table, control = changed(STOCK, "effort", 29, np.nan), {"series": [{**FLEET, "estimate_effort": True}, SURVEY]}
    found = assessed(tmp_path, table, diagnostics={"hindcast": 1}, **control, **EFFORT).diagnostics.hindcast
    alone = fitted(tmp_path, changed(table, "survey", 29, np.nan), **control, **EFFORT)
    assert (found.failed, [own.name for own in found.series]) == ({}, ["Survey"])
    assert found.series[0].predicted[0] == pytest.approx(alone.series[1].fitted[-1], rel=1e-4)


def test_a_year_that_opens_a_block_of_q_cannot_be_predicted(tmp_path):
    result = assessed(tmp_path, STOCK, series=[{**FLEET, "q_blocks": [2009]}], diagnostics={"hindcast": 2}, **EFFORT)
    assert list(result.diagnostics.hindcast.failed) == [2009]
    assert "hindcast_failed" in codes(result)


@pytest.mark.parametrize(
    ("case", "name"), [("catch", "msy"), ("catch", "r"), ("effort", "fmsy"), ("absolute", "k"), ("discrete", "q")]
)
def test_a_fit_held_at_the_end_of_an_interval_has_the_threshold_loss(tmp_path, case, name):
    result = assessed(tmp_path, STOCK, diagnostics={"profile": [name]}, **SETTINGS[case])
    (found,), rise = result.diagnostics.profiles, result.diagnostics.profiles[0].threshold - result.fit.loss
    assert found.interval[0] < found.estimate < found.interval[1]
    for end in found.interval:
        held = {"series": [{**FLEET, "q": {"fixed": end}}]} if name == "q" else {"parameters": {name: {"fixed": end}}}
        assert fitted(tmp_path, STOCK, **held, **SETTINGS[case]).loss == pytest.approx(found.threshold, abs=0.01 * rise)


def test_a_point_far_beyond_the_interval_has_the_loss_of_a_fit_held_there():
    hake = SAMPLES / "hake_div16.toml"
    found = profile(LeastSquares(load(hake, {})).solution, "msy", 95)
    held = fit_alone(load(hake, {"parameters.msy.fixed": float(found.values[-1])}))
    assert found.loss[-1] == pytest.approx(held.loss, rel=1e-4)


def test_a_series_keeps_an_age_that_the_user_put_in_its_name(tmp_path):
    series = [FLEET, {**SURVEY, "name": "Survey, age 1"}]
    result = assessed(tmp_path, STOCK, series=series, diagnostics={"leave_out": True}, **EFFORT)
    assert [own.series for own in result.diagnostics.leave_out] == ["Survey, age 1"]


def test_the_interval_of_a_regression_slope_is_students(tmp_path):
    control = {"model": {"kind": "equilibrium", "average_years": 1}, "loss": {"name": "cpue"}}
    result = assessed(tmp_path, STOCK, diagnostics={"profile": ["b"], "profile_level": 90}, **control)
    line = stats.linregress(STOCK["effort"], STOCK["catch"] / STOCK["effort"])
    expected = stats.t.interval(0.9, 28, line.slope, line.stderr)
    assert result.diagnostics.profiles[0].interval == pytest.approx(expected, rel=1e-5)


def test_an_end_that_the_data_do_not_set_is_open(tmp_path):
    result = assessed(tmp_path, columns(ONE_WAY / 30, noise=0.2), diagnostics={"profile": ["msy"]}, **EFFORT)
    assert result.diagnostics.profiles[0].interval[1] is None
    assert "profile_open" in codes(result)


def test_a_profile_reports_a_better_fit(tmp_path):
    best = LeastSquares(assessment(tmp_path, STOCK, **EFFORT)).solution
    msy = best.values["msy"][0]
    stuck = LeastSquares(assessment(tmp_path, STOCK, parameters={"msy": {"fixed": 1.02 * msy}}, **EFFORT)).solution
    found = profile(replace(best, optimum=stuck.optimum), "msy", 95)
    assert found.better == pytest.approx(msy, rel=0.01)
    assert [notice.code for notice in found.notices] == ["profile_lower_loss"]
    assert profile(best, "msy", 95).better is None


@pytest.mark.parametrize("loss", [{"b1_penalty": 0.3}, {"name": "power", "power": 0.5}])
def test_changed_weights_are_fits_with_those_weights(tmp_path, loss):
    asked = {"leave_out": True, "weight_factors": [4]}
    found = assessed(tmp_path, STOCK, series=[FLEET, SURVEY], diagnostics=asked, loss=loss).diagnostics
    expected = [
        [{"catch": "catch"}, SURVEY],
        [FLEET],
        [{**FLEET, "weight": 4}, SURVEY],
        [FLEET, {**SURVEY, "weight": 4}],
    ]
    for own, series in zip([*found.leave_out, *found.weights], expected, strict=True):
        alone = fitted(tmp_path, STOCK, series=series, loss=loss)
        assert own.result.quantities["k"] == pytest.approx(alone.estimates["k"], rel=1e-3)


@pytest.mark.parametrize("condition", ["catch", "effort"])
def test_the_jackknife_finds_a_misreported_effort(tmp_path, condition):
    table = changed(changed(columns(noise=0.03), "effort", 17, 2), "effort", 8, np.nan)
    control = {"model": {"condition": condition}, "series": [{**FLEET, "estimate_effort": condition == "effort"}]}
    (found,) = assessed(tmp_path, table, diagnostics={"jackknife": True}, **control).jackknife.series
    worst = np.abs(found.residuals).argmax()
    assert found.years[worst] == 1998
    assert found.residuals[worst] == pytest.approx(np.log(2), abs=0.1)
    for year in (1983, 1998):
        alone = fitted(tmp_path, changed(table, "effort", year - FIRST, np.nan), **control)
        effort = alone.trajectory["f"][year - FIRST] / alone.series[0].estimates["q"]
        assert found.estimated[found.years == year] == pytest.approx(effort, rel=1e-3)


@pytest.mark.parametrize("case", ["effort", "discrete", "inertia", "integrated", "equilibrium"])
def test_every_analysis_works_or_says_why_not(tmp_path, case):
    asked = {"retrospective": 1, "hindcast": 1, "profile": ["msy", "m"], "leave_out": True, "jackknife": True}
    result = assessed(tmp_path, STOCK, diagnostics=asked, **SETTINGS[case])
    found = json.loads(json_text(results(result)))["diagnostics"]
    assert set(found["skipped"]) - {"jackknife"} == {"profile of m", "leave_out"}
    assert found["retrospective"]["failed"] == [] and found["hindcast"]["mase"] > 0
    assert found["profile"]["msy"]["interval"][0] < result.fit.estimates["msy"]
    assert ("jackknife" in found) != ("jackknife" in found["skipped"])
    tables = [table for section in (checklist, diagnostics, jackknife) for table in section.tables(result)]
    assert max(len(line) for table in tables for line in render(table)) <= 120


def test_a_model_that_would_see_the_answer_makes_no_hindcast(tmp_path):
    result = assessed(tmp_path, STOCK, model={"kind": "integrated", "shape": "schaefer"}, diagnostics={"hindcast": 2})
    assert result.diagnostics.hindcast is None
    assert "not_applicable" in codes(result)


@pytest.mark.parametrize(
    ("asked", "words"),
    [({"retrospective": 30}, "cannot remove 30 years"), ({"profile": ["msyy"]}, "did you mean 'msy'")],
)
def test_what_cannot_be_meant_is_refused(tmp_path, asked, words):
    with pytest.raises(InputError, match=words):
        assessed(tmp_path, STOCK, diagnostics=asked)


def herring(folder, shared, model, asked):
    tables = shared / "age" / "herring"
    names = {"catch_at_age": "catch_at_age", "natural_mortality": "natural_mortality", "stock_weight": "weight_at_age"}
    control = {
        "data": {key: str(tables / f"{name}.csv") for key, name in {**names, "maturity": "maturity"}.items()},
        "series": [{"index_at_age": str(tables / "survey_at_age.csv"), "timing": "start"}],
        "model": {"plus_group": True, **model},
        "diagnostics": asked,
    }
    (folder / "herring.toml").write_text(tomli_w.dumps(control))
    return load(folder / "herring.toml", {})


def test_an_age_model_has_rho_for_biomass_and_f(tmp_path, shared):
    model = {"kind": "adapt", "oldest_f_ages": [8, 11], "survivor_ages": [4, 12]}
    whole = herring(tmp_path, shared, model, {"retrospective": 1, "hindcast": 1})
    result, alone = run(whole), fit_alone(replace(whole, data=whole.data.until(2015)))
    expected = {name: alone.trajectory[name][-1] / result.fit.trajectory[name][-2] - 1 for name in ("biomass", "f")}
    assert result.diagnostics.retrospective.mohn_rho == pytest.approx(expected)
    assert result.diagnostics.hindcast.unknowable == ("survey_at_age, age 4",)


def test_weights_from_a_series_own_scatter_leak_nothing_into_a_hindcast(tmp_path, shared):
    whole = herring(tmp_path, shared, {"kind": "age-structured"}, {"hindcast": 1})
    key = "series[1].index_at_age"
    survey = whole.data.at_age[key]
    altered = replace(survey, values=survey.values * np.where(survey.years >= 2016, 5, 1)[:, None])
    other = replace(whole, data=replace(whole.data, at_age={**whole.data.at_age, key: altered}))
    one, two = ([own.predicted[0] for own in run(each).diagnostics.hindcast.series] for each in (whole, other))
    assert len(one) >= 7
    assert one == pytest.approx(two, rel=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_fit_beyond_the_end_of_an_interval_is_within_the_threshold(tmp_path, seed):
    table = columns(ONE_WAY, noise=0.25, seed=seed)
    (found,) = assessed(
        tmp_path, table, model={"kind": "discrete"}, diagnostics={"profile": ["k"]}
    ).diagnostics.profiles
    assert found.interval[0] is not None
    for end, factor in zip(found.interval, (0.9, 1.1), strict=True):
        if end is not None:
            held = fitted(tmp_path, table, model={"kind": "discrete"}, parameters={"k": {"fixed": factor * end}})
            assert held.loss > found.threshold
