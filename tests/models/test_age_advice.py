"""The age models' reference points, projections and intervals, against plain arithmetic and known truths."""

import re

import numpy as np
import pytest

from aspyc import api
from aspyc.inputs.simulation import load_design
from aspyc.reports.page.html import html_page
from aspyc.reports.plots import PLOTS
from aspyc.simulation.study import simulate
from tests.support import FIXTURES, SAMPLES
from tests.support.cli import aspyc

CASES = FIXTURES / "advice"
WEIGHT, MATURITY, SELECTION = np.array([[0.1, 0.5, 1, 1.5], [0, 0.5, 1, 1], [0.2, 0.7, 1, 1]])


def known_stock(first_age, **tables):
    """Nothing is estimated, and 60% of F comes before spawning."""
    biology = {"natural_mortality": 0.4, "stock_weight": WEIGHT.tolist(), "maturity": MATURITY.tolist()}
    fixed = {"r0": 800, "steepness": 0.6, "initial_f": 0, "f": 0.3}
    control = {
        "data": {**biology, "ages": [first_age, first_age + 3], "f_before_spawning": 0.6},
        "series": [{"catch": "catch"}],
        "model": {"kind": "age-structured", "selection": SELECTION.tolist()},
        "loss": {"recruitment_cv": 0},
        "parameters": {name: {"fixed": value} for name, value in fixed.items()},
    }
    return api.fit(api.load(control | tables, data={"year": range(2015, 2021), "catch": [100] * 6})).to_dict()


def spawners_under(history, first_age):
    """Of the known stock, from an unfished start, with no code of aspyc's."""
    numbers = 800 * np.exp(-0.4 * np.arange(4)) / [1, 1, 1, 1 - np.exp(-0.4)]
    unfished = numbers @ (WEIGHT * MATURITY)
    spawners = [unfished] * 2
    for year, f in enumerate(history):
        spawners.append(numbers @ (WEIGHT * MATURITY * np.exp(-0.6 * f * SELECTION)))
        if year:
            share = spawners[-1 - first_age] / unfished
            numbers[0] = 4 * 0.6 * 800 * share / (0.4 + 2 * share)
        alive = numbers * np.exp(-0.4 - f * SELECTION)
        numbers = np.array([0, alive[0], alive[1], alive[2] + alive[3]])
    return spawners[2:]


def test_a_vpas_projected_spawners_have_their_own_years_f():
    closed, doubled = api.fit(CASES / "vpa.toml").to_dict()["projection"]
    assert (closed["biomass"][0], doubled["biomass"][0]) == pytest.approx((711.3, 364.0), abs=0.05)


@pytest.mark.parametrize("first_age", [0, 1, 2])
@pytest.mark.parametrize(
    "rule",
    [{"f_multiplier": [3, 0, 2]}, {"catch": [200, 0, 90]}, {"harvest_rate": 0.3}, {"hockey_stick": {"trigger": 3}}],
    ids=lambda rule: next(iter(rule)),
)
def test_projected_spawners_follow_the_f_that_is_reported(first_age, rule):
    stored = known_stock(first_age, projection=[{"years": 3, **rule}])
    path = {name: np.array(values[:3]) for name, values in stored["projection"][0].items() if name != "name"}
    assert path["biomass"] == pytest.approx(spawners_under([0.3] * 6 + [*path["f"]], first_age)[6:])
    if "harvest_rate" in rule:
        assert path["catch"] == pytest.approx(0.3 * path["biomass"])
    if "hockey_stick" in rule:
        assert path["f_over_fmsy"] == pytest.approx(path["b_over_bmsy"] / 3)


def test_the_last_biomass_is_that_of_a_longer_projection():
    short, longer = known_stock(1, projection=[{"catch": 220, "years": years} for years in (2, 3)])["projection"]
    assert short["biomass"] == pytest.approx(longer["biomass"][:3])


def test_fmax_is_never_shown_as_fmsy(tmp_path):
    settings = ["bootstrap.trials=10", "projection=[{f_over_fmsy=0.9,years=2}]", "advice.year=2022"]
    settings += ["diagnostics={retrospective=1,leave_out=true}"]
    done = aspyc(
        "fit", CASES / "cod.toml", "--out", tmp_path, *(word for entry in settings for word in ("--set", entry))
    )
    assert re.search(r"B/Bmax, start of 2021 +1\.522", done.stdout) and "Bmax far too low" in done.stderr
    # The truth is 0.81 and 1.02.
    assert "B/Bmsy near 0.95 and F/Fmsy near 1." in done.stderr
    result = api.read(tmp_path / "cod.json")
    assert {"msy", "bmsy", "fmsy", "b_over_bmsy", "f_over_fmsy"} <= set(result.estimates)
    page = html_page(result._run, dict.fromkeys((plot.ending for plot in PLOTS), b""))
    figure = result.plot("kobe")
    labels = " ".join(text.get_text() for text in figure.findobj(lambda part: "Text" in type(part).__name__))
    explanations = [result.warnings[0].message, *(assumption.statement for assumption in result._run.assumptions)]
    for text in (done.stdout, (tmp_path / "cod.bot").read_text(), page, labels):
        text = " ".join(text.split()).replace("&quot;", '"')
        for explanation in explanations:
            text = text.replace(explanation, "")
        assert "Fmax" in text and re.findall(r".{20}(?:[BF]msy|MSY).{20}", text) == []


@pytest.mark.parametrize(
    ("overrides", "name"),
    [({"model.recruitment": "constant"}, "Fmax"), ({"steepness": 1}, "Fmax"), ({"steepness": 0.8}, "Fmsy")],
)
def test_any_recruitment_that_ignores_spawners_gives_fmax(overrides, name):
    steepness = {"steepness": {"fixed": overrides.pop("steepness")}} if "steepness" in overrides else {}
    wishes = {**overrides, "parameters": steepness, "projection": []}
    result = api.fit(api.load(SAMPLES / "age_structured" / "age_structured.toml", wishes))
    assert result._run.fit.model.symbols["fmsy"] == name


def test_f01_can_be_the_reference():
    model = {"kind": "age-structured", "selection": SELECTION.tolist(), "reference_f": "F0.1"}
    stored = known_stock(1, model=model, projection=[{"f_over_fmsy": 1, "years": 150}])
    estimates = stored["estimates"]
    assert estimates["fmsy"] == estimates["f_01"] and estimates["f_over_fmsy"] == pytest.approx(0.3 / estimates["f_01"])
    assert estimates["bmsy"] == pytest.approx(spawners_under([estimates["f_01"]] * 300, 1)[-1])
    assert stored["projection"][0]["catch"][-2] == pytest.approx(estimates["msy"], rel=1e-4)
    assert stored["assumptions"][0]["statement"].startswith("Y0.1, B0.1 and F0.1 stand in")


@pytest.mark.parametrize(("average", "expected"), [(None, 1.2), ("median", 1.2), ("mean", 1.0)])
def test_at_fmsy_the_stock_averages_bmsy_only_for_mean_recruitment(average, expected):
    wish = {"model.recruitment_average": average} if average else {}
    simulated = simulate(load_design(CASES / "median_recruitment.toml", wish)).simulated
    assert simulated.trajectory["b_over_bmsy"][:, 50:100].mean() == pytest.approx(expected, abs=0.025)
    (assumption,) = simulated.assumptions
    assert ('recruitment_average = "mean"' in assumption.caution) == (average is None)


def test_a_fit_says_how_far_the_median_is_below_the_mean():
    plain, mean = (api.fit(api.load(CASES / "cod.toml", wish)) for wish in ({}, {"model.recruitment_average": "mean"}))
    recruits = np.array(plain.to_dict()["trajectory"]["recruitment"][:-1])
    excess = recruits.mean() / np.exp(np.log(recruits).mean())
    assert mean.estimates["bmsy"] == pytest.approx(excess * plain.estimates["bmsy"], rel=1e-4)
    assert [f"{excess:.2f} times" in str(entry) for entry in plain._run.assumptions if entry.caution] == [True]
    assert not any(entry.caution for entry in mean._run.assumptions)


def test_a_vpa_can_project_mean_recruitment():
    stored = api.fit(api.load(CASES / "vpa.toml", {"model.recruitment_average": "mean"})).to_dict()
    assert stored["estimates"]["mean_recruitment"] == pytest.approx(np.mean(stored["trajectory"]["recruitment"][:-1]))


def test_reference_points_that_outrun_recent_recruitment_draw_a_warning():
    poor = {f"deviation_{year}": {"fixed": -0.6} for year in range(2015, 2021)}
    fixed = {"r0": 800, "steepness": 0.6, "initial_f": 0, "f": 0.3}
    parameters = {name: {"fixed": value} for name, value in fixed.items()} | poor
    warnings = known_stock(1, loss={}, parameters=parameters)["warnings"]
    (message,) = (entry["message"] for entry in warnings if entry["code"] == "recruitment_shift")
    assert message.startswith("Reference points assume 1.8 times")


def test_trials_that_redraw_recruitment_are_not_corrected_for_bias():
    """benchmarks/age.py measures the coverage. The 80% limits of 12 trials are the 1st and the 11th."""
    archived = api.read(FIXTURES / "corrected-0.1.0" / "age_intervals.json")._run
    bootstrap = api.fit(archived.assessment)._run.bootstrap
    trials = np.sort(bootstrap.trials.state.estimates["msy"])
    assert bootstrap.quantities["msy"].intervals[80] == pytest.approx((trials[0], trials[10]))
    assert (archived.bootstrap.limits, bootstrap.limits) == ("bias-corrected", "percentile")
