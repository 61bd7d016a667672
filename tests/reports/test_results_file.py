import copy
import hashlib
import json
import math
import platform

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aspyc import api
from aspyc.compare.agreement import omissions, pairs
from aspyc.core.errors import InputError
from aspyc.inputs.results_file import read_results
from aspyc.models import KINDS
from aspyc.reports.results_file import json_text
from tests.fixtures.make import RUNS
from tests.support import FIXTURES
from tests.support.cli import CONTINUOUS, HAKE, aspyc, control

ARCHIVED = sorted(FIXTURES.glob("results-*/*.json"))
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    settings = CONTINUOUS + "[bootstrap]\ntrials = 20\nlevels = [90, 97.5]\n"
    return api.fit(control(tmp_path_factory.mktemp("run"), settings=settings))


@pytest.fixture
def stored(result):
    return result.to_dict()


def verify(folder, stored, *options):
    (folder / "run.json").write_text(json.dumps(stored))
    return aspyc("verify", folder / "run.json", *options)


def holder(stored, dotted):
    *parts, last = (int(part) if part.isdecimal() and part != "90" else part for part in dotted.split("."))
    for part in parts:
        stored = stored[part]
    return stored, last


def test_the_numbers_are_where_the_documentation_says(stored):
    estimates, trajectory, (series,) = stored["estimates"], stored["trajectory"], stored["series"]
    assert trajectory["year"] == [*range(1955, 1986)]
    assert {len(path) for path in trajectory.values()} == {31}
    assert trajectory["f"][-1] is None
    assert trajectory["biomass"][-1] / estimates["bmsy"] == pytest.approx(estimates["b_over_bmsy"])
    assert trajectory["f"][-2] / estimates["fmsy"] == pytest.approx(estimates["f_over_fmsy"])
    assert (series["quantity"], series["year"]) == ("index", trajectory["year"][:-1])
    assert series["effort_msy"] == pytest.approx(estimates["fmsy"] / series["q"])
    residuals = np.log(np.divide(series["observed"], series["fitted"]))
    assert series["residual"] == pytest.approx(residuals)
    assert stored["loss"] == pytest.approx((residuals**2).sum())
    assert {"name": "hake.csv", "sha256": hashlib.sha256(HAKE.read_bytes()).hexdigest()} in stored["data"]["sources"]


def test_the_bootstrap_has_the_levels_asked_for(result, stored):
    trials, summary = result._run.bootstrap.trials.state.estimates["msy"], stored["bootstrap"]
    assert list(summary["intervals"]["msy"]) == ["90", "97.5"]
    assert summary["se"]["msy"] == pytest.approx(trials.std(ddof=1))
    assert summary["bias"]["msy"] == pytest.approx(trials[1:].mean() - stored["estimates"]["msy"])
    for name, last in (("b_over_bmsy", -1), ("f_over_fmsy", -2)):
        lows, highs = summary["trajectory"][name]["intervals"]["90"]
        assert [lows[last], highs[last]] == summary["intervals"][name]["90"]


@given(JSON)
def test_the_text_reads_back_as_the_same_data(value):
    assert json.loads(json_text(value)) == value


def test_nan_is_never_written():
    with pytest.raises(ValueError, match="JSON"):
        json_text({"loss": [math.nan]})


def test_a_run_is_repeated_from_its_file_alone(result, tmp_path):
    result.write(tmp_path)
    api.fit(read_results(tmp_path / "hake.json")[1]).write(tmp_path, "again")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "hake.json").read_bytes()
    done = aspyc("verify", tmp_path / "hake.json")
    assert (done.exit_code, "identical" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    "place",
    ["loss", "estimates.msy", "series.0.q", "trajectory.biomass.9", "bootstrap.se.k", "bootstrap.intervals.msy.90.1"],
)
def test_a_tenth_of_a_percent_is_a_difference(stored, place):
    changed = copy.deepcopy(stored)
    table, key = holder(changed, place)
    table[key] *= 1.001
    (found,) = (pair for pair in pairs(changed, stored) if pair.gap > 1e-4)
    assert found.place.replace("[", ".").replace("]", "") == place


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("converged", False),
        ("converged", 1),
        ("estimates.msy", None),
        ("estimates.msy", "134.8"),
        ("estimates.msy", 10**400),
        ("estimates.gone", 1.0),
        ("trajectory.f", [0.1]),
        ("bootstrap.trials", 21),
        ("warnings", [{"code": "at_bound", "message": ""}]),
    ],
)
def test_so_is_a_changed_verdict_count_or_shape(stored, place, value):
    changed = copy.deepcopy(stored)
    table, key = holder(changed, place)
    table[key] = value
    assert max(pair.gap for pair in pairs(changed, stored)) == math.inf


def test_rounding_in_the_spread_of_a_fixed_quantity_is_no_difference(stored):
    elsewhere = copy.deepcopy(stored)
    for name in ("se", "cv", "bias"):
        elsewhere["bootstrap"][name]["m"] = 4e-12
    assert 0 < max(pair.gap for pair in pairs(elsewhere, stored)) < 1e-4


def test_what_a_later_version_adds_or_rewords_is_no_difference(stored):
    stored["warnings"] = [{"code": "old", "message": "Before."}]
    later = copy.deepcopy(stored) | {"version": "9.0", "news": [1]}
    later["estimates"]["new"] = 1.0
    later["warnings"] = [{"code": "new", "message": ""}, {"code": "old", "message": "After."}]
    assert max(pair.gap for pair in pairs(stored, later)) == 0


def test_verify_names_the_difference_and_exits_1(stored, tmp_path):
    stored["estimates"]["msy"] *= 1.001
    done = verify(tmp_path, stored)
    assert done.exit_code == 1
    assert f"estimates.msy: archived {stored['estimates']['msy']}" in done.stdout
    assert verify(tmp_path, stored, "--tolerance", 0.01).exit_code == 0


def test_what_was_cut_from_a_file_of_this_version_is_a_difference(stored):
    whole = json.loads(json.dumps(stored)) | {"warnings": [{"code": "assumed"}] * 2}
    del stored["bootstrap"], stored["series"][0]["q"]
    stored["warnings"] = [{"code": "assumed"}]
    assert [pair.place for pair in omissions(stored, whole)] == ["warnings[assumed]", "series[0].q", "bootstrap"]
    assert omissions(stored | {"version": "0.0.1"}, whole) == []


def test_verify_names_another_python_or_numpy(stored, tmp_path):
    assert stored["environment"] == {"python": platform.python_version(), "numpy": np.__version__}
    assert "NumPy" not in verify(tmp_path, stored).stdout
    stored["environment"]["numpy"] = "1.99"
    done = verify(tmp_path, stored)
    assert done.exit_code == 0 and "Python" not in done.stdout
    assert f"written with NumPy 1.99, repeated with {np.__version__}" in done.stdout
    assert verify(tmp_path, stored | {"environment": [3]}).exit_code == 0


@pytest.mark.parametrize(
    ("flags", "expected"),
    [([False, True], [False, True]), ([None, None], [True, False]), ([False], [True, False])],
    ids=["recorded", "as in 0.1.0", "none recorded as fatal"],
)
def test_an_unusable_run_is_read_with_its_fatal_warnings(stored, tmp_path, flags, expected):
    warnings = [{"code": "any", "message": ""} | ({} if fatal is None else {"fatal": fatal}) for fatal in flags]
    (tmp_path / "run.json").write_text(json.dumps(stored | {"usable": False, "warnings": warnings}))
    assert [warning.fatal for warning in api.read(tmp_path / "run.json").warnings] == expected


def test_a_null_among_the_settings_exits_2(stored, tmp_path):
    stored["control"]["series"] = None
    done = verify(tmp_path, stored)
    assert done.exit_code == 2 and "control.series: must not be null" in done.output


def test_changed_data_are_a_difference(stored, tmp_path):
    stored["data"]["columns"]["catch"]["values"][10] *= 1.01
    assert verify(tmp_path, stored).exit_code == 1


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("format", 2, "upgrade aspyc"),
        ("estimates", {}, "estimates"),
        ("control.model.shape", "round", "control.model.shape"),
        ("control.series.0.catch", "landings", "has no 'landings'"),
        ("data.year.3", 1999, "consecutive"),
        ("data.columns.catch.values.3", "12", "numbers or null"),
        ("data.columns.catch.values.3", -1, "negative"),
        ("data.columns.catch.values.3", math.nan, "NaN"),
        ("data.columns.catch.values", [1], "list of 30"),
    ],
)
def test_a_damaged_file_exits_2(stored, tmp_path, place, value, message):
    table, key = holder(stored, place)
    table[key] = value
    done = verify(tmp_path, stored)
    assert done.exit_code == 2
    assert "run.json" in done.stderr
    assert message in done.stderr


@pytest.mark.parametrize("text", ["", "{", "[]", "{}", "[" * 100_000, "9" * 5000, "\0\1\2"], ids=len)
def test_other_files_exit_2(tmp_path, text):
    (tmp_path / "run.json").write_text(text)
    assert aspyc("verify", tmp_path / "run.json").exit_code == 2


@settings(max_examples=100)
@given(st.data(), JSON)
def test_any_damage_is_refused_or_read(result, tmp_path_factory, data, value):
    stored = table = result.to_dict()
    key = data.draw(st.sampled_from(["control", "data", "data", "version"]))
    while isinstance(table[key], dict | list) and table[key] and data.draw(st.integers(0, 3)):
        table = table[key]
        key = data.draw(st.sampled_from(list(table) if isinstance(table, dict) else range(len(table))))
    table[key] = value
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(stored))
    try:
        assert len(read_results(path)[1].data.years) == 30
    except InputError as error:
        assert "damaged.json" in str(error)


def test_every_model_has_an_archived_run():
    assert {path.stem for path in ARCHIVED} == set(RUNS) == {*KINDS, "pool"}
    assert len(list(FIXTURES.glob("results-0.1.0/*.json"))) == 9


def test_an_archive_without_a_table_at_age_exits_2(tmp_path):
    stored = json.loads(next(path for path in ARCHIVED if path.stem == "vpa").read_text())
    del stored["data"]["at_age"]["data.catch_at_age"]
    done = verify(tmp_path, stored)
    assert done.exit_code == 2
    assert "has no table for control.data.catch_at_age" in done.stderr


@pytest.mark.parametrize("path", ARCHIVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_archived_runs_still_verify(path):
    done = aspyc("verify", path)
    assert done.exit_code == 0, done.output
