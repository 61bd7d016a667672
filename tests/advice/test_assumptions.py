"""What advice rests on stands beside it, in the terminal, the report, the page and the results file."""

import html
import json
from dataclasses import replace

import numpy as np
import pytest

from aspyc import api
from aspyc.core.assumptions import ESTIMATES, FUTURE, INTERVALS, Assumption
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.models.regression.equilibrium import Equilibrium
from aspyc.reports.page.html import html_page, notebook_view
from aspyc.reports.plots import PLOTS
from tests.support import FIXTURES, SAMPLES
from tests.support.cli import CONTINUOUS, aspyc, control

CASES = FIXTURES / "advice"
TRIALS = CONTINUOUS + "[bootstrap]\ntrials = 200\n"


def words(text):
    return " ".join(html.unescape(text).split())


def test_the_advised_catch_and_its_basis_are_in_every_output(tmp_path):
    done = aspyc("fit", CASES / "regime.toml", "--set", "bootstrap.trials=30", "--out", tmp_path)
    stored = json.loads((tmp_path / "regime.json").read_text())
    assert f"Advised catch from 2021 {stored['advice']['catch']} The advice is" in words(done.stdout)
    assert "60% chance that B > Bmsy and F < Fmsy in 2030" in done.stdout
    assert [entry["about"] for entry in stored["assumptions"]] == [ESTIMATES, INTERVALS, FUTURE]
    assert "regime at 0.3 (its mean)" in stored["assumptions"][0]["statement"]
    advice = (tmp_path / "regime.fit").read_text().partition("CATCH ADVICE")[2].partition("\n\n\n")[0]
    read = api.read(tmp_path / "regime.json")._run
    top = html_page(read, dict.fromkeys((plot.ending for plot in PLOTS), b"")).partition("<nav>")[0]
    for entry in stored["assumptions"]:
        assert all(entry["statement"] in words(text) for text in (done.stdout, advice, top))
    assert [vars(entry) for entry in read.assumptions] == stored["assumptions"]


def test_a_batch_shows_each_advised_catch(tmp_path):
    goal = "[advice]\nyear = {}\nprobability = 0.9\n"
    paths = [control(tmp_path, f"by{year}", TRIALS + goal.format(year)) for year in (1994, 1985)]
    done = aspyc("fit", *paths)
    catch = json.loads((tmp_path / "by1994.json").read_text())["advice"]["catch"]
    assert [line.split()[-2] for line in done.stdout.splitlines()[2:4]] == [f"{catch:#.4g}", "none"]
    rows = [row.rpartition(",")[2] for row in (tmp_path / "batch.summary.csv").read_text().splitlines()]
    assert rows[:2] == ["advised_catch", str(catch)]
    assert "Even closing the fishery does not give a 90% chance" in aspyc("fit", paths[1]).stdout


def test_an_estimator_can_declare_one_and_what_is_absent_has_none(tmp_path, monkeypatch):
    prior = Assumption("prior", ESTIMATES, "K rests on its prior.", "Try another.")
    idle = [Assumption("idle", about, "Nothing rests on this.") for about in (FUTURE, INTERVALS)]
    fit = LeastSquares.fit
    monkeypatch.setattr(LeastSquares, "fit", lambda *given: replace(fit(*given), assumptions=(prior,)))
    monkeypatch.setattr(Equilibrium, "assumptions", lambda *given: idle)
    done = aspyc("fit", path := control(tmp_path))
    assert "Rests on: K rests on its prior.\n" in done.stdout
    assert f"note: {path}: {prior}\n" in done.stderr
    report = (tmp_path / "hake.fit").read_text()
    assert str(prior) in report and "Nothing rests" not in report
    assert str(prior) in notebook_view(api.read(tmp_path / "hake.json")._run)


@pytest.mark.parametrize("sample", ["prawn.toml", "adapt/adapt.toml", "age_structured/age_structured.toml"])
def test_the_samples_draw_no_caution(sample):
    run = api.fit(SAMPLES / sample)._run
    assert run.assumptions and not any(assumption.caution for assumption in run.assumptions)
    assert not any(notice.code.endswith("_shift") for notice in run.notices)


def test_a_plain_fit_states_nothing(tmp_path):
    assert "assumptions" not in api.fit(control(tmp_path, settings=TRIALS)).to_dict()


@pytest.mark.parametrize(
    "rule",
    [{"f_over_fmsy": 0.95}, {"hockey_stick": {"trigger": 0.85}}, {"harvest_rate": 0.18}, {"f_multiplier": 1.15}],
    ids=lambda rule: next(iter(rule)),
)
def test_a_rule_comes_with_the_risk_of_its_catches(tmp_path, rule):
    path = control(tmp_path, settings=TRIALS)
    result = api.fit(api.load(path, {"projection": [{"years": 3, "interim_catch": 90, **rule}]}))
    (ruled,) = result.to_dict()["projection"]
    (fixed,) = api.fit(api.load(path, {"projection": [{"catch": ruled["catch"][:-1]}]})).to_dict()["projection"]
    assert ruled["probability_as_catch"] == fixed["probability"] != ruled["probability"]
    assert "probability_as_catch" not in fixed
    assert "perfect_knowledge" in [entry.code for entry in result._run.assumptions]
    result.write(tmp_path)
    assert api.read(tmp_path / "hake.json").table("projection") == result.table("projection")


def test_certainty_under_an_f_rule_is_called_out(tmp_path):
    path = control(tmp_path, settings=TRIALS + "[[projection]]\nyears = 1\nf_over_fmsy = 0.95\n")
    done = aspyc("fit", path)
    (ruled,) = json.loads((tmp_path / "hake.json").read_text())["projection"]
    share = ruled["probability_as_catch"]["f"][0]
    assert ruled["probability"]["f"][0] == 1 and np.isclose(share, 0.7, atol=0.07)
    assert f"is 100% under '0.95 x Fmsy', but {int(100 * share + 1e-9)}% if its 1985 catch of 103.1" in done.stderr
    assert f"0.95 x Fmsy, as catch {int(100 * share + 1e-9)}" in words((tmp_path / "hake.fit").read_text())
    assert "if its 1985" not in aspyc("fit", path, "--set", "projection=[{f_over_fmsy=0.3,years=1}]").stderr
