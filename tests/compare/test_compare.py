import csv
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from aspyc.cli import main
from aspyc.compare.comparison import ComparedRun, Rank, compare
from aspyc.run import run
from tests.support.production_cases import assessment, read_columns

FISHERY = {"catch": "catch", "effort": "effort"}
VIRGIN = {"b1_over_k": {"fixed": 1}}


@pytest.fixture
def hake(samples):
    return read_columns(samples / "hake_div16.csv")


def entered(columns, series=None, **tables):
    case = assessment(columns, series, **tables)
    return ComparedRun("case", run(case))


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
def test_nested_runs_get_aicc_and_the_f_test(samples, kind):
    bigeye = read_columns(samples / "bigeye_atlantic.csv")
    full = entered(bigeye, model={"kind": kind, "shape": "pella-tomlinson"}, parameters=VIRGIN)
    simple = entered(bigeye, model={"kind": kind}, parameters=VIRGIN)
    comparison = compare([full, simple])
    (pair,) = comparison.pairs
    statistic = (simple.fit.loss - full.fit.loss) / (full.fit.loss / 28)
    assert (pair.simple, pair.full, pair.test.added, pair.test.spare) == (1, 0, 1, 28)
    assert (pair.test.statistic, pair.test.probability) == pytest.approx((statistic, stats.f.sf(statistic, 1, 28)))
    scores = [
        32 * math.log(own.fit.loss / 32) + 2 * k + 2 * k * (k + 1) / (31 - k) for own, k in ((full, 5), (simple, 4))
    ]
    assert [rank.aicc for rank in comparison.ranks] == pytest.approx(scores)
    assert comparison.ranks[0].weight == pytest.approx(1 / (1 + math.exp((scores[0] - scores[1]) / 2)))


@pytest.mark.parametrize(
    ("simple", "full"),
    [
        ({"parameters": VIRGIN}, {}),
        ({"parameters": {"r": {"fixed": 0.3}, **VIRGIN}}, {"parameters": VIRGIN}),
        ({}, {"model": {"shape": "pella-tomlinson"}, "parameters": {"phi": {"grid": [0.4, 0.5]}}}),
        ({"parameters": VIRGIN}, {"parameters": VIRGIN, "series": [{**FISHERY, "q_blocks": [1985]}]}),
        (
            {"model": {"condition": "effort"}},
            {"model": {"condition": "effort"}, "series": [{**FISHERY, "q_trend": True}]},
        ),
        ({"model": {"kind": "inertia"}, "parameters": {"g": {"fixed": 0}}}, {"model": {"kind": "inertia"}}),
    ],
)
def test_nesting_is_found(hake, simple, full):
    (pair,) = compare([entered(hake, **simple), entered(hake, **full)]).pairs
    assert (pair.reason, pair.test.added) == ("", 1)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ({"model": {"shape": "fox"}}, {}, "same number of parameters"),
        ({"model": {"shape": "fox"}, "parameters": VIRGIN}, {}, "not nested"),
        ({"model": {"kind": "discrete"}, "parameters": VIRGIN}, {}, "not nested"),
        ({"parameters": {"b1_over_k": {"fixed": 0.8}}}, {"parameters": {"b1_over_k": {"min": 0.9}}}, "not nested"),
        ({"series": [{**FISHERY, "timing": "start"}], "parameters": VIRGIN}, {}, "not nested"),
        ({"loss": {"norm": "absolute"}, "parameters": VIRGIN}, {"loss": {"norm": "absolute"}}, "sums of squares"),
    ],
)
def test_runs_that_can_be_ranked_but_not_tested(hake, first, second, reason):
    comparison = compare([entered(hake, **first), entered(hake, **second)])
    assert all(isinstance(rank, Rank) for rank in comparison.ranks)
    assert comparison.pairs[0].test is None
    assert reason in comparison.pairs[0].reason


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ({"loss": {"norm": "absolute"}}, {}, "losses differ"),
        ({"model": {"condition": "effort"}}, {}, "different quantities"),
        ({"series": [{**FISHERY, "annual_weight": "catch"}]}, {}, "weights differ"),
        ({"model": {"kind": "equilibrium"}}, {"model": {"kind": "inertia"}}, "numbers of observations"),
        (*[{"model": {"kind": "equilibrium"}, "loss": {"name": "functional"}}] * 2, "not a likelihood"),
        ({"model": {"kind": "integrated", "shape": "schaefer"}}, {"model": {"kind": "integrated"}}, "own predictors"),
        ({"parameters": {"msy": {"max": 100}}}, {}, "should not be used"),
        ({"loss": {"b1_penalty": 0.01}, "parameters": {"b1_over_k": {"fixed": 1.2}}}, {}, "penalty"),
    ],
)
def test_runs_that_cannot_be_ranked(hake, first, second, reason):
    comparison = compare([entered(hake, **first), entered(hake, **second)])
    assert not any(isinstance(rank, Rank) for rank in comparison.ranks)
    assert reason in comparison.ranks[0]
    assert reason in comparison.pairs[0].reason


@pytest.mark.parametrize(("other", "reason"), [("log", "losses differ"), ("proportional", "not a likelihood")])
def test_runs_that_are_ranked_but_have_no_f_test(hake, other, reason):
    comparison = compare([entered(hake, loss={"name": name}) for name in ("proportional", other)])
    assert all(isinstance(rank, Rank) for rank in comparison.ranks)
    assert reason in comparison.pairs[0].reason


def test_other_catches_are_other_data_and_the_order_of_series_is_not(hake):
    columns = {"catch": hake["catch"], "index": hake["catch"] / hake["effort"]}
    more = {**columns, "catch": columns["catch"] * np.linspace(1, 1.1, 30)}
    assert compare([entered(columns, parameters=VIRGIN), entered(more)]).pairs[0].reason == "the data differ"
    series = [{"catch": "catch"}, {"index": "index"}]
    ranks = compare([entered(columns, series), entered(columns, series[::-1])]).ranks
    assert [rank.weight for rank in ranks] == pytest.approx([0.5, 0.5])


def aspyc(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_the_command_shows_stored_numbers_and_marks_an_unusable_run(samples, tmp_path):
    assert aspyc("fit", samples / "inertia.toml", "--out", tmp_path).exit_code == 0
    assert aspyc("fit", samples / "discrete.toml", "--out", tmp_path, "--set", "parameters.msy.max=110").exit_code == 3
    stored = json.loads((tmp_path / "inertia.json").read_text())
    stored["estimates"]["msy"] = 4321.0
    (tmp_path / "=old.json").write_text(json.dumps(stored))
    runs = (tmp_path / "=old.json", samples / "inertia.toml", tmp_path / "discrete.json", samples / "prawn.toml")
    outcome = aspyc("compare", *runs, "--out", tmp_path / "out")
    assert outcome.exit_code == 0
    assert outcome.stdout == (tmp_path / "out" / "comparison.txt").read_text()
    assert "Run 3 should not be used" in outcome.stdout
    assert str(tmp_path) not in outcome.stdout
    rows = list(csv.DictReader((tmp_path / "out" / "comparison.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'=old", "inertia", "discrete", "prawn"]
    assert [row["usable"] for row in rows] == ["true", "true", "false", "true"]
    assert [float(row["msy"]) for row in rows[:2]] == pytest.approx([4321, 130.29], rel=1e-4)


def test_intervals_and_advice_are_shown_for_the_runs_that_have_them(samples, tmp_path):
    asked = ["--set", "bootstrap.trials=50", "--set", "advice.rule=iccat-albacore"]
    assert aspyc("fit", samples / "discrete.toml", "--out", tmp_path, *asked).exit_code == 0
    stored = json.loads((tmp_path / "discrete.json").read_text())
    lines = aspyc("compare", samples / "inertia.toml", tmp_path / "discrete.json").stdout.splitlines()
    low, high = stored["bootstrap"]["intervals"]["msy"]["80"]
    assert lines[lines.index("80% intervals") + 3].split() == ["MSY", "--", f"{low:.1f}", "to", f"{high:.1f}"]
    *about, catch = lines[lines.index("Advice") + 3].split()
    assert " ".join(about) == "2 iccat-albacore each of 1985-1987"
    assert float(catch) == pytest.approx(stored["advice"]["catch"], rel=1e-3)


@pytest.mark.parametrize(
    "damage", [{"estimates": {"msy": "high"}}, {"parameters": {}}, {"series": 3}, {"warnings": [1]}]
)
def test_a_damaged_results_file_is_refused_and_nothing_is_written(samples, tmp_path, damage):
    aspyc("fit", samples / "inertia.toml", "--out", tmp_path)
    (tmp_path / "bad.json").write_text(json.dumps({**json.loads((tmp_path / "inertia.json").read_text()), **damage}))
    outcome = aspyc("compare", tmp_path / "bad.json", tmp_path / "absent.toml", "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert "bad.json" in outcome.stderr
    assert "absent.toml" in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_runs_conditioned_on_effort_and_on_catch_are_not_ranked_together(hake):
    later = {**hake, "effort": np.append(np.nan, hake["effort"][1:])}
    on_catch = [entered(later, model={"shape": "fox"}), entered(later, model={"kind": "discrete"})]
    on_effort = entered(hake, model={"kind": "integrated"})
    assert on_effort.fit.observations == on_catch[0].fit.observations == 29
    comparison = compare([*on_catch, on_effort])
    assert [rank.group for rank in comparison.ranks[:2]] == [1, 1]
    assert "one is conditioned on the catch and the other on the effort" in comparison.ranks[2]


def test_a_run_at_the_end_of_its_grid_gets_no_weight(hake):
    grid = {"b1_over_k": {"grid": [0.3, 0.4, 0.5]}}
    runs = [
        entered(hake, parameters=grid),
        entered(hake),
        entered(hake, parameters=VIRGIN),
    ]
    ranks = compare(runs).ranks
    assert ranks[0] == "b1_over_k is at the end of its grid, which is a bound"
    assert ranks[1].weight + ranks[2].weight == pytest.approx(1)
