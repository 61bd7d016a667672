"""`aspyc evaluate` and its files."""

import csv
import json

import numpy as np
import pytest

from aspyc.evaluation import study
from aspyc.reports.evaluation import page
from tests.support.cli import CONTINUOUS, aspyc, contents, control

NAME = "=<b>Albacore</b>"
SETTINGS = f"""{CONTINUOUS}
[bootstrap]
trials = 20
[evaluation]
years = 5
replicates = 6
process_sd = 0.1
[[evaluation.rule]]
name = "{NAME}"
rule = "iccat-albacore"
"""


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(page, "png", lambda *picture: b"")


def test_the_files_agree_with_each_other_and_keep_a_name_as_text(tmp_path):
    ran = aspyc("evaluate", control(tmp_path, settings=SETTINGS))
    assert ran.exit_code == 0 and "[same_model]" in ran.stderr
    (rule,) = json.loads((tmp_path / "hake.mse.json").read_text())["rules"]
    assert (rule["name"], rule["failed_fits"], rule["trajectory"]["year"]) == (NAME, 0, [*range(1985, 1990)])
    with (tmp_path / "hake.mse.replicates.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    biomass, f, catch = (np.reshape([float(row[name]) for row in rows], (6, 5)) for name in rule["intervals"])
    assert rule["trajectory"]["b_over_bmsy"] == pytest.approx(np.median(biomass, axis=0))
    assert rule["statistics"]["pgk"]["value"] == pytest.approx(((biomass > 1) & (f < 1))[:, 1:].mean())
    assert rule["statistics"]["mean_catch"]["value"] == pytest.approx(np.median(catch[:, 1:].mean(axis=1)))
    html, report = ((tmp_path / f"hake.mse{ending}").read_text(encoding="utf-8") for ending in (".html", ""))
    assert rows[0]["rule"] == f"'{NAME}" and "<b>" not in html and html.count("<img") == 3
    assert all(f"{100 * rule['statistics']['pgk']['value']:.1f} (" in text for text in (html, report, ran.stdout))


def test_any_number_of_jobs_gives_the_same_bytes(tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(study, "IN_A_BATCH", 3)
    path = control(tmp_path, settings=SETTINGS)
    for jobs in "12":
        assert aspyc("evaluate", path, "--jobs", jobs, "--out", tmp_path / jobs).exit_code == 0
    assert contents(tmp_path / "1") == contents(tmp_path / "2") and len(contents(tmp_path / "1")) == 7


def test_earlier_files_are_named_when_they_no_longer_hold(tmp_path, undrawn):
    path = control(tmp_path, settings=SETTINGS.replace('rule = "iccat-albacore"', "catch = 100"))
    aspyc("evaluate", path)
    before, failed = contents(tmp_path), aspyc("evaluate", path, "--set", "evaluation.years=1")
    assert failed.exit_code == 2 and "hake.mse is from an earlier run" in failed.stderr and contents(tmp_path) == before
    assert "hake.mse" not in aspyc("fit", path).stderr
    assert "run `aspyc evaluate` again" in aspyc("fit", path, "--set", "parameters.b1_over_k.fixed=0.9").stderr
    assert "is not a results file of aspyc fit" in aspyc("verify", tmp_path / "hake.mse.json").stderr


def test_a_truth_that_should_not_be_used(tmp_path, undrawn):
    path = control(tmp_path, settings=SETTINGS.replace('[[evaluation.rule]]\nname = "' + NAME + '"', "[advice]"))
    ran = aspyc("evaluate", path, "--set", "parameters.k.min=5000", "--set", "bootstrap.trials=0")
    assert ran.exit_code == 3 and "DO NOT USE" in ran.stdout and "iccat-albacore" in ran.stdout
    assert json.loads((tmp_path / "hake.mse.json").read_text())["usable"] is False
    assert (tmp_path / "hake.mse.statistics.csv").read_text().splitlines()[1].endswith(",false")
