"""What `aspyc assess` reads and chooses. Nothing here is fitted."""

import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aspyc
from aspyc.batch.controls import apart, stocks_in, write_control, write_controls
from aspyc.control.keys import as_toml
from aspyc.core.errors import InputError
from aspyc.planning import Planner
from aspyc.planning.choices import MEMBER_SD, MEMBERS, choices, chosen_tables, given_tables
from aspyc.planning.control_text import is_unedited
from aspyc.planning.history import MEAN_F_SD, History
from tests.support.cli import aspyc as command
from tests.support.cli import long_table

YEARS = list(range(2001, 2013))
CATCH = [10, 20, 30, 50, 80, 100, 120, 80, 60, 50, 40, 30]
FALLING = [9.0, 8.5, 8.1, 7.7, 6.2, 5.1, 4.4, 3.9, 4.1, 4.6, 5.2, 5.9]
OTHER = [31, 35, 28, 24, 27, 19, 15, 17, 14, 21, 20, 26]


def planned(columns, overrides=None):
    frame = {"year": YEARS, "catch": CATCH, **columns}
    return Planner("cod", (), None, overrides or {}, frame).only_plan("cod")


def indices(plan):
    return [series.index for series in plan.assessment.members[0].control.series if series.index]


def priors(plan):
    return [as_toml(member.control.priors) for member in plan.assessment.members]


def table(folder, name="cod.csv"):
    folder.mkdir(exist_ok=True)
    rows = (",".join(map(str, row)) for row in zip(YEARS, CATCH, FALLING, strict=True))
    (folder / name).write_text("\n".join(["year,catch,trawl", *rows]) + "\n")
    return folder / name


def written(path, overrides=None, out=None, force=False):
    (stock,) = stocks_in([path], out, overrides or {}, None)
    write_control(stock, force=force)
    return stock.control


@pytest.mark.parametrize(
    ("columns", "wanted"),
    [
        ({"cpue": FALLING, "trawl": OTHER}, ["cpue", "trawl"]),
        ({"spring": FALLING, "fall (t)": OTHER}, ["spring", "fall (t)"]),
        ({"trawl": FALLING, "TAC": OTHER}, ["trawl"]),
        ({"trawl": FALLING, "anomaly": [value - 20 for value in OTHER]}, ["trawl"]),
        ({"trawl": FALLING, "area": [7] * 12}, ["trawl"]),
        ({"Spain": [0.3 * catch for catch in CATCH], "Malta": [0.7 * catch for catch in CATCH]}, []),
        ({}, []),
    ],
)
def test_a_column_is_an_index_unless_it_cannot_be_and_each_is_named(columns, wanted):
    plan = planned(columns)
    said = " ".join([*plan.assessment.data.remarks, *(notice.message for notice in plan.assessment.data.notices)])
    assert indices(plan) == wanted and all(f"'{name}'" in said for name in columns)


def test_a_column_can_be_left_out_or_given_another_part():
    columns = {"trawl": FALLING, "sst": OTHER}
    assert indices(planned(columns, {"data.ignore": ["sst"]})) == ["trawl"]
    series = (
        planned(columns, {"series.2.biomass": "trawl", "series.3.timing": 0.8}).assessment.members[0].control.series
    )
    assert [(entry.biomass, entry.timing) for entry in series[1:]] == [("trawl", 0.5), (None, 0.8)]


@pytest.mark.parametrize(
    ("columns", "overrides", "words"),
    [
        ({"survey": FALLING}, {"series.2.biomass": "survey"}, "twice.*series 1 has catch 'catch' and index 'survey'"),
        ({"spring": OTHER, "trawl": FALLING}, {"series.2.biomass": "trawl"}, "twice.*series 3 has index 'trawl'"),
        ({"trawl": FALLING}, {"series.1.timing": 0.8}, "no index.*series 2 has index 'trawl'"),
        ({"survey": FALLING}, {"series.2.timing": 0.8}, "no index.*series 1 has catch"),
    ],
)
def test_a_wrong_number_for_a_series_is_refused_with_the_right_ones(columns, overrides, words):
    with pytest.raises(InputError, match=words):
        planned(columns, overrides)


def test_a_column_that_the_user_names_is_no_guess():
    plan = planned({"trawl": FALLING, "spring": OTHER}, {"series.2.biomass": "trawl"})
    assert plan.assessment.members[0].control.data.guessed == ("spring",)
    assert not planned({"trawl": FALLING}, {"series.2.biomass": "trawl"}).draft.notices


def test_an_index_that_the_user_adds_is_treated_as_one_that_was_found():
    plan = planned({"TAC": FALLING}, {"series.2.index": "TAC"})
    assert plan.assessment.members[0].control.series[1].timing == 0.5
    assert priors(plan) == priors(planned({"trawl": FALLING}))


def test_a_choice_may_be_spelled_as_in_any_control_file():
    def priors(overrides):
        return chosen_tables(list(choices(np.array(CATCH), given_tables(overrides), has_index=True)))["priors"]

    assert priors({"model.kind": "Bayesian", "model.shape": "Pella Tomlinson"}) == priors({}) and "m" in priors({})


def test_the_history_is_in_means_of_three_years():
    assert History.of(np.array(CATCH, dtype=float)) == History(20 / 100, 40 / 100)


def test_the_members_together_have_the_spread_of_assessed_stocks():
    assert math.sqrt(np.var(list(MEMBERS.values())) + MEMBER_SD**2) == pytest.approx(MEAN_F_SD)


@settings(max_examples=10)
@given(st.floats(1e-6, 1e9))
def test_only_the_prior_on_msy_depends_on_the_units(unit):
    usual, scaled = (priors(planned({"catch": [each * catch for catch in CATCH]})) for each in (1, unit))
    for before, after in zip(usual, scaled, strict=True):
        assert after.pop("msy")["median"] == pytest.approx(unit * before.pop("msy")["median"], rel=1e-3)
        assert after == before


def test_what_the_user_knows_takes_the_place_of_a_choice():
    known = {"priors.resilience": "low", "priors.b1_over_k": {"range": [0.2, 0.4]}, "priors.k.range": [500, 900]}
    for each in priors(planned({"trawl": FALLING}, known)):
        assert each["fmsy"] == {"range": [0.025, 0.25]} and each["b1_over_k"] == {"range": [0.2, 0.4]}
        assert "msy" not in each
    (only,) = priors(planned({"trawl": FALLING}, {"priors.mean_f_over_fmsy.median": 2}))
    assert only["mean_f_over_fmsy"] == {"median": 2, "log_sd": MEAN_F_SD}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"model.kind": "continuous"}, "aspyc init"),
        ({"priors.resilience": "great"}, "priors.resilience"),
        ({"priors.growth": {"median": 1, "log_sd": 1}}, "priors.growth"),
        ({"series.timing": 0.2}, "say which"),
        ({"priors": 3}, "priors"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(tmp_path, overrides, words):
    with pytest.raises(InputError, match=words):
        written(table(tmp_path), overrides)
    assert [path.name for path in tmp_path.iterdir()] == ["cod.csv"]


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"extra_error": False, "title": 'A "cod" # 1\n[x]', "model.shape": "fox", "pool.3.weight": 0},
        {"priors.resilience": "high", "parameters.b1_over_k.fixed": 1, "sampler.seed": 4, "advice.year": 2020},
        {"priors.r": {"median": 0.3, "log_sd": 0.2}, "pool.1.series.2.weight": 0, "projection.catch": 5},
    ],
)
def test_the_control_file_has_the_settings_that_were_planned(tmp_path, overrides):
    path = table(tmp_path)
    control = written(path, overrides, tmp_path / "out")
    (stock,) = stocks_in([path], None, overrides, None)
    wanted = as_toml(stock.planner.plan("cod.toml").assessment.control)
    for member in wanted["pool"]:
        member["data"]["file"] = ["../cod.csv"]
    assert as_toml(aspyc.load(control).control) == wanted


def test_only_an_unedited_control_file_is_replaced(tmp_path):
    path = table(tmp_path)
    control = written(path)
    control.write_bytes(control.read_bytes().replace(b"\n", b"\r\n"))
    assert tomllib.loads(written(path, {"sampler.seed": 2}).read_text())["sampler"]["seed"] == 2
    for edited in (control.read_text().replace("= 0.1", "= 0.2"), control.read_text() + "# mine\n", "title = 'mine'\n"):
        control.write_text(edited)
        with pytest.raises(InputError, match="--force"):
            written(path)
        assert control.read_text() == edited
    assert is_unedited(written(path, force=True))


def test_each_stock_of_a_long_table_gets_its_own_priors(tmp_path):
    long_table(tmp_path, ["North", "South/East"])
    stocks = stocks_in([tmp_path / "long.csv"], None, {}, None)
    assert not write_controls(stocks, force=False) and "'stock'" in stocks[0].remark
    assert [stock.control.name for stock in stocks] == ["long-North.toml", "long-South_East.toml"]
    north, south = (tomllib.loads(stock.control.read_text())["priors"]["msy"]["median"] for stock in stocks)
    assert south == pytest.approx(2 * north, rel=1e-3)
    with pytest.raises(InputError, match="data.select.stock"):
        aspyc.assess(tmp_path / "long.csv")


def test_tables_of_one_name_do_not_share_a_control_file(tmp_path):
    tables = [table(tmp_path / "a"), table(tmp_path / "b", "COD.csv"), table(tmp_path, "ling.csv")]
    stocks = list(apart([stock for path in tables for stock in stocks_in([path], tmp_path / "out", {}, None)]))
    assert len(write_controls(stocks, force=True)) == 2
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["ling.toml"]


def test_init_too_puts_a_short_scenario_under_its_own_heading(tmp_path):
    assert command("init", table(tmp_path), "--set", "projection.catch=5").exit_code == 0
    assert aspyc.load(tmp_path / "cod.toml").control.projection[0].catch
