"""Areas, mixing and a changing fished area, against an ODE solver that works in biomass."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import aspyc
from aspyc.core.errors import InputError
from tests.support.cli import aspyc as command
from tests.support.fits import fit_alone, model_of
from tests.support.ode_stock import HISTORY

YEARS = 12
R, K = np.array([0.5, 0.8]), np.array([1000.0, 400.0])
SHAPED = np.interp(np.linspace(0, 29, YEARS), np.arange(30), HISTORY)
F = np.column_stack([SHAPED, np.roll(SHAPED, 5)]) * R / 2
SERIES = [{"area": name, "catch": f"catch_{name}", "effort": f"effort_{name}"} for name in "ab"]
UNFISHED = {"b1_over_k_1": {"fixed": 1}, "b1_over_k_2": {"fixed": 1}}


def year(biomass, r, k, mixing, f, *, fox=False, time=1.0):
    """Each area's biomass at the end, and its integral."""

    def slope(_, state):
        b = state[:2]
        moved = mixing * (k[0] * b[1] - k[1] * b[0]) / k.sum()
        return [*(r * b * (np.log(k / b) if fox else 1 - b / k) - f * b + [moved, -moved]), *b]

    end = solve_ivp(slope, (0, time), [*biomass, 0, 0], method="DOP853", rtol=1e-11, atol=1e-9).y[:, -1]
    return end[:2], end[2:]


@cache
def areas(mixing, *, shared=False, fox=False):
    start, mean = [K], []
    for f in F:
        end, average = year(start[-1], R[[0, 0]] if shared else R, K, mixing, f, fox=fox)
        start.append(end)
        mean.append(average)
    columns = {"year": 2000 + np.arange(YEARS), "survey": np.sum(start[:-1], axis=1)}
    for name, f, b in zip("ab", F.T, np.transpose(mean), strict=True):
        columns |= {f"catch_{name}": f * b, f"effort_{name}": 100 * f}
    return columns, np.array(start)


def fit(columns, model=(), series=SERIES, **tables):
    tables = {"series": series, "model": {"kind": "spatial", **dict(model)}, "optimizer": {"starts": 2}, **tables}
    return aspyc.fit(aspyc.load(tables, data=columns))


def found(result, *names):
    assert result.usable
    return [result.estimates[name] for name in names]


@pytest.mark.parametrize("condition", ["catch", "effort"])
def test_two_stocks_that_mix_give_the_truth_and_are_projected_as_the_solver_has_it(condition):
    columns, start = areas(0.3)
    model = {"mixing": True, "condition": condition, "future_fishing": "last" if condition == "catch" else "msy"}
    ahead = [{"f_multiplier": 1, "years": 1}, {"f_over_fmsy": 1, "years": 1}, {"catch": 150, "years": 1}]
    result = fit(columns, model, parameters=UNFISHED, projection=ahead)
    assert found(result, "mixing", "r_1", "r_2", "k_1", "k_2") == pytest.approx([0.3, *R, *K], rel=1e-4)
    assert found(result, "msy_1", "msy_2", "msy") == pytest.approx([125, 80, 205], rel=1e-5)
    stored = result.to_dict()
    assert stored["trajectory"]["b_over_bmsy_2"] == pytest.approx(start[:, 1] / 200, rel=1e-5)
    assert stored["trajectory"]["biomass"] == pytest.approx(start.sum(axis=1), rel=1e-4)
    assert [entry["effort_msy"] for entry in stored["series"]] == pytest.approx(50 * R, rel=1e-4)
    f, projected = (F[-1], stored["projection"][0]) if condition == "catch" else (R / 2, stored["projection"][1])
    end, mean = year(start[-1], R, K, 0.3, f)
    assert [projected["biomass"][1], projected["catch"][0]] == pytest.approx([end.sum(), f @ mean], rel=1e-4)
    taking = stored["projection"][2]["f"][0] * f * K.sum() / (f @ K)
    assert taking @ year(start[-1], R, K, 0.3, taking)[1] == pytest.approx(150, rel=1e-4)


@pytest.mark.parametrize("condition", ["catch", "effort"])
def test_without_mixing_it_is_two_separate_fits(condition):
    columns, random = dict(areas(0.0)[0]), np.random.default_rng(3)
    columns |= {name: columns[name] * np.exp(random.normal(0, 0.04, YEARS)) for name in ("effort_a", "effort_b")}
    both = fit(columns, {"mixing": True, "condition": condition}, parameters={"mixing": {"fixed": 0}})
    alone = [
        fit(
            columns,
            {"kind": "continuous", "condition": condition},
            [{"catch": f"catch_{name}", "effort": f"effort_{name}"}],
            optimizer={"name": "marquardt", "starts": 2},
        )
        for name in "ab"
    ]
    assert both.loss == pytest.approx(alone[0].loss + alone[1].loss, rel=1e-8)
    for name in ("msy", "k", "b1_over_k", "b_over_bmsy", "f_over_fmsy"):
        assert found(both, f"{name}_1", f"{name}_2") == pytest.approx([one.estimates[name] for one in alone], rel=1e-4)


def test_areas_that_share_r_give_the_truth_and_the_run_can_be_read_and_verified(tmp_path):
    columns, _ = areas(0.0, shared=True, fox=True)
    result = fit(
        columns,
        {"area_sizes": {"a": 50, "b": 20}, "shape": "fox"},
        [*SERIES, {"biomass": "survey", "timing": "start"}],
        bootstrap={"trials": 4},
        diagnostics={"retrospective": 1, "hindcast": 1},
    )
    assert found(result, "r", "k_1", "k_2", "b1_over_k") == pytest.approx([0.5, *K, 1], rel=1e-6)
    assert result.table("hindcast")["predicted"] == pytest.approx(result.table("hindcast")["observed"], rel=1e-6)
    assert list(result.to_dict()["diagnostics"]["retrospective"]["mohn_rho"].values()) == pytest.approx(
        [0] * 5, abs=1e-6
    )
    assert {"stock", "effort"} & set(result.plots) == {"stock"}
    result.write(tmp_path, "run")
    read = aspyc.read(tmp_path / "run.json")
    assert read.table("trajectory")["estimate"] == result.table("trajectory")["estimate"]
    assert command("verify", tmp_path / "run.json").exit_code == 0


def test_a_fished_area_that_grows_and_shrinks_gives_the_truth():
    ground = np.array([2, 2, 3, 3, 5, 8, 8, 6, 6, 4, 3, 3]) / 10
    biomass, before, catch, late = np.array([200.0, 800.0]), 0.2, [], []
    for share, effort in zip(ground, 20 * SHAPED, strict=True):
        moved = (share - before) * (biomass[1] / (1 - before) if share > before else biomass[0] / before)
        rates = 0.5, 1000 * np.array([share, 1 - share]), 0.2, np.array([0.01 * effort / share, 0])
        late.append(year(biomass + [moved, -moved], *rates, time=0.7)[0].sum())
        (biomass, mean), before = year(biomass + [moved, -moved], *rates), share
        catch.append(rates[3][0] * mean[0])
    columns = {"year": 2000 + np.arange(YEARS), "catch": catch, "effort": 20 * SHAPED, "km2": 70 * ground, "late": late}
    model = {"fished_area": "km2", "total_area": 70, "mixing": True, "condition": "effort"}
    series = [{"catch": "catch", "effort": "effort"}, {"index": "late", "timing": 0.7}]
    result = fit(columns, model, series, parameters={"b1_over_k": {"fixed": 1}})
    assert found(result, "r", "k", "mixing") == pytest.approx([0.5, 1000, 0.2], rel=1e-4)
    stored = result.to_dict()
    assert [entry["q"] for entry in stored["series"]] == pytest.approx([0.01, 1], rel=1e-4)
    k = np.array([300.0, 700.0])
    lasting = max(f * year(k, 0.5, k, 0.2, np.array([f, 0]), time=100)[0][0] for f in np.linspace(0.4, 1, 7))
    assert stored["diagnostics"]["areas"]["yield_as_fished"] == pytest.approx(lasting, rel=0.003)
    assert "uneven_fishing" in [notice.code for notice in result.warnings]


def test_foxs_shape_mixes_as_the_solver_has_it():
    columns, start = areas(0.3, fox=True)
    known = {"mixing": 0.3, "r_1": 0.5, "r_2": 0.8, "k_1": 1000, "k_2": 400}
    fixed = UNFISHED | {name: {"fixed": value} for name, value in known.items()}
    errors = {"parameters": fixed | {"rho": {"fixed": 0}}, "loss": {"name": "effort", "autocorrelation": True}}
    paths = fit(columns, {"mixing": True, "shape": "fox"}, **errors).to_dict()["trajectory"]
    assert paths["b_over_bmsy_1"] == pytest.approx(start[:, 0] * np.e / 1000, rel=1e-5)
    assert paths["f_over_fmsy_2"][:-1] == pytest.approx(F[:, 1] / 0.8, rel=1e-5)


def test_in_a_closed_loop_each_index_follows_its_own_area():
    columns, start = areas(0.3)
    known = {"mixing": 0.3, "r_1": 0.5, "r_2": 0.8, "k_1": 1000, "k_2": 400}
    fixed = UNFISHED | {name: {"fixed": value} for name, value in known.items()}
    tables = {"series": SERIES, "model": {"kind": "spatial", "mixing": True}, "parameters": fixed}
    found = fit_alone(aspyc.load(tables, data=columns))
    model = model_of(found)
    stock, f = model.stock(found.values, found.state), model.current_f(found.state)
    surveys = model.surveys(found.values, found.state, model.abundance())
    assert surveys[1].past[0] == pytest.approx(columns["catch_b"] / F[:, 1], rel=1e-5)
    ahead = [survey.seen(stock, f, stock.fished(f)[1])[0] for survey in surveys]
    assert ahead == pytest.approx(year(start[-1], R, K, 0.3, F[-1])[1], rel=1e-5)


def test_too_few_subintervals_and_one_areas_impossible_start_are_reported():
    known = {"mixing": 2, "r_1": 0.5, "r_2": 0.8, "k_1": 1000, "k_2": 400, "b1_over_k_1": 1, "b1_over_k_2": 0.005}
    fixed = {name: {"fixed": value} for name, value in known.items()}
    result = fit(areas(0.3)[0], {"mixing": True, "subintervals": 1, "condition": "effort"}, parameters=fixed)
    warned = {notice.code: notice.fatal for notice in result.warnings}
    assert (warned["rough_integration"], warned["implausible_b1_over_k"]) == (True, False)


def test_a_prior_on_msy_is_on_the_whole_stocks_alone():
    result = fit(areas(0.0)[0], {"condition": "effort"}, priors={"msy": {"median": 205, "log_sd": 0.3}})
    assert result.table("priors")["quantity"] == ["msy"]


@pytest.mark.parametrize(
    ("model", "tables", "cause"),
    [
        ({}, {"series": [SERIES[0], {"catch": "catch_b"}]}, "where this catch is taken"),
        ({}, {"series": SERIES[:1]}, "needs 2 to 10 areas"),
        ({}, {"series": [SERIES[0], {"area": "b", "catch": "catch_b"}]}, "area 'b' needs a catch and an index"),
        ({"area_sizes": {"a": 1, "c": 2}}, {}, "'b' is not an area"),
        ({"fished_area": "survey"}, {}, "total_area"),
        ({"fished_area": "survey", "total_area": 1300}, {}, "at most model.total_area"),
        ({}, {"parameters": {"k": {"fixed": 1400}}}, "not a parameter of this model"),
        ({}, {"parameters": {"mixing": {"fixed": 1}}}, "needs model.mixing = true"),
        ({"mixing": True}, {"parameters": {"mixing": {"fixed": -1}}}, "0 or more"),
        ({}, {"parameters": {name: {"start": 1} for name in ("r_2", "k_2", "msy_2")}}, r"parameters\.r_2"),
    ],
)
def test_what_describes_no_areas_is_refused(model, tables, cause):
    with pytest.raises(InputError, match=cause):
        fit(areas(0.0)[0], model, **tables)
