"""Fits that a limit, and not the data, decides."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from aspyc.run import run
from tests.support.cli import aspyc
from tests.support.diagnosed_stock import codes
from tests.support.faulty_fits import control_of, faulty, line, said
from tests.support.ode_stock import assessment_of, fishery, ode_year

VIRGIN = {"b1_over_k": {"fixed": 1}}


def most_catch(result, year):
    """By the ODE solver."""
    at, first = result.fit.estimates, result.fit.trajectory["biomass"][year]
    return -minimize_scalar(lambda f: -f * ode_year(first, at["r"], at["k"], at["m"], f)[1], bounds=(1, 8)).fun


def test_a_catch_at_its_limit_names_the_year_and_exits_with_3(tmp_path):
    done = aspyc("fit", control_of("catch_at_its_limit"), "--out", tmp_path)
    assert done.exit_code == 3
    assert "DO NOT USE" in done.stderr and "The catch of 1988 is the most that the fitted stock can give" in done.stderr


@pytest.mark.parametrize(
    "changes",
    [{}, {"data.years": [1965, 1987]}, {"model.shape": "fox"}, {"model.kind": "discrete"}],
    ids=str,
)
def test_a_catch_at_its_limit_is_at_a_bound_in_every_model(changes):
    result = faulty("catch_at_its_limit", changes)
    assert not result.usable and line(result, "at_bound").passed is False
    assert str(result.fit.model.years[-1]) in said(result, "at_bound") and "larger_root" not in codes(result)
    if "model.kind" not in changes:
        assert most_catch(result, -2) == pytest.approx(400, rel=1e-4)


def test_a_catch_near_its_limit_fails_a_check_but_leaves_the_fit_usable():
    stock = fishery(noise=0.05, first=1)
    alone = run(assessment_of(stock, parameters=VIRGIN))
    assert line(alone, "catch_near_limit").passed
    longer = {"catch": np.append(stock["catch"], 0.97 * most_catch(alone, -1)), "effort": [*stock["effort"], np.nan]}
    result = run(assessment_of(longer, parameters=VIRGIN))
    assert result.usable and result.fit.estimates["k"] == pytest.approx(alone.fit.estimates["k"], rel=1e-4)
    assert line(result, "catch_near_limit").value == pytest.approx(0.97, abs=1e-3)
    assert "The catch of 2011 is near the limit" in said(result, "catch_near_limit")


def test_a_stock_on_the_edge_of_collapse_fails_that_check_alone():
    result = faulty("collapse_edge")
    assert result.usable and codes(result) == ["collapse_edge"]
    assert result.fit.estimates["k"] == pytest.approx(5939, rel=1e-3)
    assert line(result, "collapse_edge").value == pytest.approx(3.7e5, rel=0.02)


def test_the_edge_of_collapse_is_found_in_the_discrete_model():
    assert "collapse_edge" in codes(faulty("collapse_edge", {"model.kind": "discrete"}))


def test_a_depleted_stock_that_is_seen_to_recover_passes_though_its_errors_grow():
    history = np.interp(np.arange(30), [0, 4, 15, 19, 29], [0.3, 1.9, 1.9, 0.4, 0.6])
    result = run(assessment_of(fishery(r=0.9, noise=0.05, history=history)))
    at, path = result.fit.estimates, result.fit.trajectory

    def next_year(biomass, year):
        def excess(f):
            return f * ode_year(biomass, at["r"], at["k"], 2, f)[1] - path["catch"][year]

        return ode_year(biomass, at["r"], at["k"], 2, brentq(excess, 0, 1.2, xtol=1e-13))[0]

    starts = enumerate(path["biomass"][:-1])
    yearly = [np.log(next_year(start * 1.000001, year) / path["biomass"][year + 1]) / 1e-6 for year, start in starts]
    check = line(result, "collapse_edge")
    assert check.value == pytest.approx(np.prod([growth for growth in yearly if growth > 1]), rel=0.02)
    assert check.passed and check.value > 300 and at["k"] == pytest.approx(1000, rel=0.1)


def test_the_edges_do_not_apply_where_effort_drives_the_model():
    result = run(assessment_of(fishery(noise=0.1), model={"condition": "effort"}))
    assert line(result, "collapse_edge").passed is line(result, "catch_near_limit").passed is None


def test_the_end_of_a_grid_fails_the_check_of_bounds():
    result = faulty("grid_edge")
    assert result.usable and line(result, "at_bound").passed is False
    assert "best at 0.2, the lowest value of its grid" in said(result, "at_bound")


@pytest.mark.parametrize(
    ("grid", "end"), [([1000, 600, 800], "highest"), ([3000, 1000], "lowest"), ([800, 2000, 1000], ""), ([1000], "")]
)
def test_either_end_of_any_grid_is_found_in_any_order(grid, end):
    result = run(assessment_of(fishery(), model={"condition": "effort"}, parameters={"k": {"grid": grid}}))
    assert line(result, "at_bound").passed is (not end) and end in said(result, "at_bound")
