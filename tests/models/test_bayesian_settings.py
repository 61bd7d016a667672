"""What the Bayesian model makes of its settings and tables, before any sampling."""

import math
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aspyc
from aspyc.models.bayesian import cmsy
from aspyc.models.bayesian.model import Bayesian
from tests.support import cli
from tests.support.noisy_stock import CATCH_ALONE, DATA, SERIES, noisy_stock, write_table

WIDE = {"median": 0.5, "log_sd": 1}


def setup(settings=None, series=SERIES, **columns):
    return Bayesian(noisy_stock(settings, series, **columns)).setup


def priors(found):
    return {belief.name: belief.prior for belief in [*found.scalar_beliefs, *found.statuses]}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"priors.preset": "spict"}, "priors.preset: 'spict' is for the state-space model"),
        ({"priors.k": False}, "priors.k: cannot be turned off"),
        ({"priors.m": WIDE}, "priors.m: cannot have a prior"),
        ({"priors.index_sd_3": WIDE}, "priors.index_sd_3: cannot have a prior"),
        ({"priors.r": WIDE, "priors.fmsy": WIDE}, "priors.fmsy: does not go with a prior on r"),
        ({"priors.k": {"beta": [2, 2]}}, "priors.k.beta: is only for"),
        ({"priors.r": {"precision_gamma": [2, 2]}}, "is only for a standard deviation"),
        ({"priors.status": {"quantity": "b_over_k", "year": 2012, **WIDE}}, "must be from 1991 to 2011"),
        ({"priors.status": {"quantity": "f_over_fmsy", "year": 2011, **WIDE}}, "must be from 1991 to 2010"),
        ({"parameters.m.fixed": 1.5}, "parameters.m: the schaefer shape fixes it"),
        ({"parameters.catch_sd.max": 1}, "parameters.catch_sd: cannot be estimated"),
        ({"parameters.sigma.fixed": 1}, "parameters.sigma: is not a parameter"),
        ({"parameters.r.fixed": 0.3, "parameters.k.fixed": 900, "parameters.msy.fixed": 9}, "no more than two"),
        ({"parameters.q.max": 1}, "cannot be bounded in this model"),
        ({"parameters.index_sd.fixed": 0, "model.fixed_index_sd": 0}, "survey would have no error at all"),
        ({"model.process_error_from": 2011}, "after the last year, 2010"),
        ({"model.depletion_bounds": [1, 0.5]}, "must be [low, high]"),
        ({"series.3.q_group": 1}, "series[3].q_group: needs a series with an index"),
        ({"series.1.log_se": "survey"}, "'survey' is the index itself"),
        ({"series.2.log_se": "catch"}, "too large for the standard error of a logarithm"),
        ({"series.1.q_group": 1, "series.2.q_group": 1, "priors.q_1": WIDE, "priors.q_2": False}, "differs from"),
        ({"bootstrap.trials": 10}, "bootstrap"),
    ],
)
def test_what_cannot_be_meant_is_refused(settings, words):
    with pytest.raises(aspyc.InputError, match=re.escape(words)):
        aspyc.fit(noisy_stock(settings))


def test_an_absolute_biomass_has_no_q_to_fix():
    with pytest.raises(aspyc.InputError, match=r"parameters\.q_1: is not a parameter"):
        setup({"parameters.q_1.fixed": 0.5}, [{"biomass": "survey"}, {"catch": "catch"}])


@pytest.mark.parametrize(("settings", "expected"), [({}, 0.2), ({"priors.preset": "jabba"}, 0.09)])
def test_a_blank_standard_error_is_the_series_largest_but_in_jabba(settings, expected):
    found = setup(settings, cpue_se=np.where(DATA["year"] == 2000, np.nan, DATA["cpue_se"]))
    assert found.indices[1].log_se[9] == pytest.approx(expected)
    assert [notice.code for notice in found.notices] == ["blank_log_se"]


def test_a_cv_is_turned_into_the_sd_of_the_logarithm():
    found = setup(series=[{"index": "cpue", "cv": "cpue_se"}, *CATCH_ALONE])
    assert found.indices[0].log_se[-1] == pytest.approx(math.sqrt(math.log(1.04)))


def test_a_year_without_catch_has_no_error_in_it():
    catch = np.where(DATA["year"] == 1991, 0, DATA["catch"])
    assert setup(catch=catch).specification.catch_sd[:2] == pytest.approx([0, 0.1])


def test_resilience_is_a_95_percent_range_and_in_jabba_four_sds():
    ours, jabbas = (
        priors(setup({"priors": {"resilience": "medium", **more}}))["r"] for more in ({}, {"preset": "jabba"})
    )
    assert np.exp(ours.log_quantiles(np.array([0.025, 0.975]))) == pytest.approx([0.2, 0.8])
    assert (jabbas.median, jabbas.log_sd) == pytest.approx((0.4, 0.3465736))


@pytest.mark.parametrize(
    ("fixed", "believed", "unused"),
    [
        (["r"], ["r", "k"], ["r"]),
        (["r"], ["fmsy", "msy"], ["fmsy"]),
        (["r", "k"], ["msy"], ["msy"]),
        (["k"], ["r", "msy"], []),
        (["b1_over_k", "process_sd"], ["b1_over_k", "process_sd"], ["b1_over_k", "process_sd"]),
        (["index_sd_1", "q_1"], ["index_sd", "q_1"], ["index_sd_1", "q_1"]),
        (["r", "index_sd_1", "q_1"], [], []),
    ],
)
def test_a_prior_on_what_is_fixed_gives_a_warning(fixed, believed, unused):
    made = setup({"parameters": dict.fromkeys(fixed, {"fixed": 0.3}), "priors": dict.fromkeys(believed, WIDE)})
    assert [notice.message.split()[3] for notice in made.notices if notice.code == "prior_unused"] == unused
    assert not {belief.name for belief in made.scalar_beliefs} & set(unused)


def test_jabba_ignores_a_prior_on_the_first_years_status_and_we_do_not():
    status = {"priors.status": {"quantity": "b_over_k", "year": 1991, **WIDE}}
    ours, jabbas = setup(status), setup({**status, "priors.preset": "jabba"})
    assert len(ours.statuses) == 1 and not jabbas.statuses and jabbas.notices[0].code == "prior_ignored"


def test_cmsys_guesses_are_only_for_a_catch_alone_and_give_way_to_the_users():
    def statuses(*arguments):
        return [(belief.year, round(belief.prior.median, 3)) for belief in setup(*arguments).statuses]

    assert statuses({}, CATCH_ALONE) == [(2005, 0.205), (2010, 0.205)]
    assert statuses({"priors.status": {"quantity": "b_over_k", "year": 2005, **WIDE}}, CATCH_ALONE) == [(2005, 0.5)]
    assert statuses() == statuses({"priors.preset": "jabba"}, CATCH_ALONE) == []
    assert statuses({"priors.status": False}, CATCH_ALONE) == []
    with pytest.raises(aspyc.InputError, match="priors.status: is needed"):
        setup({"data.years": [1991, 1996]}, CATCH_ALONE)


@pytest.mark.parametrize(
    ("catch", "expected"),
    [
        # Steady: the middle year has the first range, which also caps the last.
        ([10] * 11, cmsy.Depletions((0.2, 0.6), 1975, (0.2, 0.6), (0.2, 0.6))),
        # A boom from nothing, and a collapse to under 5% of it.
        ([1, 10, 50, 100, 100, 100, 50, 20, 10, 5, 4, 3, 2], cmsy.Depletions((0.9, 1), 1978, (0.01, 0.4), (0.01, 0.1))),
        # Still rising fast.
        ([*range(10, 130, 10)], cmsy.Depletions((0.8, 1), 1977, (0.5, 0.9), (0.4, 0.8))),
    ],
)
def test_cmsys_ranges_are_those_worked_by_hand(catch, expected):
    assert cmsy.depletions(1970 + np.arange(len(catch)), np.array(catch, dtype=float)) == expected


@given(st.lists(st.integers(0, 1000), min_size=cmsy.FEWEST_YEARS, max_size=40).filter(any))
def test_any_catch_gives_ranges_and_a_year_within_it(catch):
    found = cmsy.depletions(np.arange(len(catch)), np.array(catch, dtype=float))
    assert 0 < found.middle_year < len(catch) - 1
    assert all(0 < low < high <= 1 for low, high in (found.first, found.middle, found.last))


def test_init_takes_jabbas_three_tables(tmp_path):
    tables = [
        write_table(tmp_path / "catch.csv", ["year", "catch"]),
        write_table(tmp_path / "cpue.csv", ["year", "cpue"]),
        write_table(tmp_path / "se.csv", ["year", "cpue"], cpue=DATA["cpue_se"]),
    ]
    done = cli.aspyc("init", *tables, "--set", "model.kind=bayesian", "--set", "priors.preset=jabba")
    assert done.exit_code == 0, done.output
    text = (tmp_path / "catch.toml").read_text()
    assert tomllib.loads(text)["series"][-1]["log_se"] == "se.csv:cpue" and "bootstrap" not in text
    (index,) = Bayesian(aspyc.load(tmp_path / "catch.toml")).setup.indices
    assert np.array_equal(index.series.index, DATA["cpue"], equal_nan=True)
    assert np.array_equal(index.log_se, np.nan_to_num(DATA["cpue_se"]))


def test_a_catch_alone_points_other_models_to_this_one():
    with pytest.raises(aspyc.InputError, match='a catch with no index needs model.kind = "bayesian"'):
        aspyc.load({}, data={name: DATA[name] for name in ("year", "catch")})
