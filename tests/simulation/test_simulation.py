import csv
import json
import math

import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from aspyc.cli import main
from aspyc.core.errors import InputError
from aspyc.inputs.settings import assemble
from aspyc.inputs.simulation import load_design
from aspyc.simulation.study import simulate
from tests.support.fits import fit_alone

EFFORT = [20, 60, 120, 200, 280, 340, 380, 380, 340, 260, 160, 100, 80, 80, 100, 140, 160, 180]
TRAWL = {"name": "Trawl", "catch": "catch", "effort": "effort", "q": {"fixed": 0.001}}
SURVEY = {"index": "survey", "timing": 0.3, "q": {"fixed": 0.2}}


def fixed(**values):
    return {name: {"fixed": value} for name, value in values.items()}


def written(folder, simulation, **tables):
    control = {"parameters": fixed(b1_over_k=0.9, msy=100, k=1000), "series": [TRAWL], **tables}
    (folder / "s.toml").write_text(tomli_w.dumps({**control, "simulation": simulation}))
    return folder / "s.toml"


def study(folder, simulation, **tables):
    return simulate(load_design(written(folder, simulation, **tables), {}))


def figures(found, trial=0):
    return {own.quantity: own for own in found.trials[trial].accuracy}


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("m", [0.5, 1.0, 2.0, 3.5])
def test_the_true_stock_solves_the_differential_equation(tmp_path, m):
    from scipy.integrate import solve_ivp

    tables = {"model": {"shape": "pella-tomlinson"}, "parameters": fixed(b1_over_k=0.9, r=0.5, k=1000, m=m)}
    made = study(tmp_path, {"effort": EFFORT[:8]}, series=[TRAWL, SURVEY], **tables).simulated.observed
    biomass = 900.0
    for year, f in enumerate(np.array(EFFORT[:8]) / 1000):

        def rates(time, state, f=f):
            x = state[0] / 1000
            return [
                0.5 * state[0] * (-math.log(x) if m == 1 else (1 - x ** (m - 1)) / (m - 1)) - f * state[0],
                f * state[0],
            ]

        path = solve_ivp(rates, (0, 1), [biomass, 0], t_eval=[0.3, 1], rtol=1e-10, atol=1e-10).y
        assert (made["survey"][0, year], made["catch"][0, year]) == pytest.approx((0.2 * path[0, 0], path[1, 1]), 1e-7)
        biomass = path[0, 1]


@given(f=st.lists(st.floats(0.01, 0.6), min_size=2, max_size=6), kind=st.sampled_from(["continuous", "discrete"]))
def test_every_way_of_giving_a_history_makes_the_same_stock(tmp_path_factory, f, kind):
    folder, model = tmp_path_factory.getbasetemp(), {"kind": kind}
    truth = study(folder, {"f": f}, model=model).simulated.trajectory
    catch, biomass = truth["catch"][0], truth["biomass"][0]
    for history in ({"catch": catch}, {"harvest_rate": catch / biomass[:-1]}, {"effort": np.array(f) * 1000}):
        again = study(folder, {name: own.tolist() for name, own in history.items()}, model=model).simulated
        assert again.trajectory["biomass"][0] == pytest.approx(biomass, 1e-8)


TWO_FLEETS = [TRAWL, {"name": "Line", "catch": "hooked", "index": "cpue", "q": {"fixed": 0.004}}, SURVEY]
PRAWN = {"kind": "recruit-predation", "recruitment": "young", "predation": "cod"}
RECOVERED = {
    "on catch": {"series": TWO_FLEETS},
    "on effort": {"series": TWO_FLEETS, "model": {"condition": "effort", "shape": "fox", "subintervals": 3}},
    "covariates": {
        "model": {"r_covariates": ["cod"], "k_covariates": ["young"]},
        "parameters": fixed(b1_over_k=0.9, msy=100, k=1000, r_covariate_1=0.2, k_covariate_1=0.1),
    },
    "changing q": {
        "series": [{**TRAWL, "q_trend": True, "q_density": True}, SURVEY],
        "parameters": fixed(b1_over_k=0.9, msy=100, k=1000, q_1_trend=1.4, q_1_density=-0.2),
    },
    "discrete": {"model": {"kind": "discrete"}, "series": TWO_FLEETS},
    "prawn": {"model": PRAWN, "parameters": fixed(b1=900, alpha=0.7, beta=150, delta=40)},
    "equilibrium": {"model": {"kind": "equilibrium"}, "parameters": fixed(a=1, b=-0.002)},
    "inertia": {"model": {"kind": "inertia", "shape": "fox"}, "parameters": fixed(a=1, b=-0.004, g=0.6)},
}


@pytest.mark.parametrize("case", RECOVERED)
def test_data_without_error_give_back_the_truth(tmp_path, case):
    tables = RECOVERED[case]
    if "a" in tables.get("parameters", ()):
        tables = {**tables, "series": [{"catch": "catch", "effort": "effort"}]}
    rows = [f"{2000 + at},{f},{2 + math.sin(at)},{2 + math.cos(2.3 * at)}" for at, f in enumerate(EFFORT)]
    (tmp_path / "given.csv").write_text("\n".join(["year,days,young,cod", *rows]))
    effort = {"Trawl": "days", "Line": 10} if tables.get("series") == TWO_FLEETS else "days"
    found = study(tmp_path, {"effort": effort, "refit": [{}]}, data={"file": "given.csv"}, **tables)
    estimates, truth = found.trials[0].estimates, found.simulated.quantities
    assert estimates.failures == ("",)
    assert {name: estimates.quantities[name][0] for name in truth} == pytest.approx(
        {name: own[0] for name, own in truth.items()}, rel=1e-4
    )


@pytest.mark.parametrize(
    ("error", "residual", "sd"),
    [
        ("log", lambda y, true: np.log(y / true), math.sqrt(math.log(1.04))),
        ("proportional", lambda y, true: y / true - 1, 0.2),
        ("proportional-observed", lambda y, true: 1 - true / y, 0.2),
        ("additive", lambda y, true: (y - true) / true.mean(), 0.2),
    ],
)
def test_errors_have_the_size_asked_for(tmp_path, error, residual, sd):
    settings = {"effort": 100, "years": [1, 20], "replicates": 2000, "error": error, "catch_cv": 0.2, "effort_cv": 0.2}
    made = study(tmp_path, settings).simulated
    catch, effort = (residual(made.observed[name], made.exact[name]).ravel() for name in ("catch", "effort"))
    assert [catch.mean(), catch.std(), effort.std()] == pytest.approx([0, sd, sd], abs=0.003)
    assert abs(np.corrcoef(catch, effort)[0, 1]) < 0.02


def test_large_errors_leave_data_positive_and_closed_years_empty(tmp_path):
    settings = {"effort": [100, 0, 100], "replicates": 500, "error": "proportional", "catch_cv": 2}
    catch = study(tmp_path, settings).simulated.observed["catch"]
    assert (catch[:, [0, 2]] > 0).all() and not catch[:, 1].any()


@pytest.mark.parametrize(
    ("name", "cv", "printed"), [("m", 0.205, 11.91), ("r", 0.125, 9.7958), ("k", 0.112, 8.1498), ("q", 0.112, 4.4781)]
)
def test_random_parameters_give_foxs_table_3(tmp_path, name, cv, printed):
    found = study(
        tmp_path,
        {"effort": 40_000, "years": [1, 50], "replicates": 200, "process": {name: cv}},
        model={"subintervals": 10},
        parameters=fixed(b1_over_k=0.5, r=5.6, k=140),
        series=[{**TRAWL, "q": {"fixed": 7e-5}}],
    )
    # Fox's figure is a variance of 500 values, so its standard error is 6.3%. Three are allowed.
    assert 1e4 * np.log(found.simulated.observed["catch"] / 196).var() == pytest.approx(printed, rel=0.19)


def test_a_wandering_stock_gives_the_catch_asked_for_or_says_so(tmp_path):
    settings = {"catch": 80, "years": [1, 12], "replicates": 20, "process": {"r": 0.3, "k": 0.2, "q": 0.2}}
    found = study(tmp_path, settings)
    assert found.simulated.observed["catch"] == pytest.approx(80, 1e-9) and not found.notices
    assert found.simulated.quantities["b_over_bmsy"].std() > 0.02
    settings |= {"catch": 135, "years": [1, 16], "process": {"r": 0.6, "subintervals": 1}}
    assert [notice.code for notice in study(tmp_path, settings).notices] == ["catch_cut"]


def test_more_replicates_leave_the_first_as_they_were(tmp_path):
    settings = {"effort": EFFORT, "catch_cv": 0.1, "process": {"k": 0.1}}
    few, more, other = (
        study(tmp_path, settings | change).simulated.observed["catch"]
        for change in ({"replicates": 2}, {"replicates": 5}, {"replicates": 2, "seed": 2})
    )
    assert few == pytest.approx(more[:2], 1e-12) and not np.isin(other, few).any()


@pytest.mark.parametrize("multiple", [1.5, 2])
def test_assuming_equilibrium_overstates_msy_by_the_overfishing(tmp_path, multiple):
    refit = {"model": {"kind": "equilibrium", "average_years": 1}}
    settings = {"sustainable_multiple": multiple, "years": [1, 12], "refit": [refit]}
    assert figures(study(tmp_path, settings, model={"kind": "discrete"}))["msy"].mean == pytest.approx(100 * multiple)


@pytest.mark.parametrize("model", [{}, {"condition": "effort"}, {"kind": "inertia"}, {"kind": "integrated"}])
def test_the_batch_agrees_with_single_fits(tmp_path, model):
    settings = {"effort": EFFORT, "replicates": 3, "catch_cv": 0.03, "effort_cv": 0.03, "refit": [{"model": model}]}
    settings["refit"][0]["use"] = ["Trawl"]
    found = study(tmp_path, settings, series=[SURVEY, TRAWL])
    assert "q_1" not in figures(found)  # the truth's is the survey's
    for replicate in (1, 2):
        alone = fit_alone(assemble("s", found.refits[0].control, found.simulated.dataset(replicate)))
        assert found.trials[0].estimates.quantities["msy"][replicate] == pytest.approx(alone.estimates["msy"], 1e-4)


def test_bias_and_coverage_are_those_of_the_estimates_file(tmp_path):
    refit = {"parameters": fixed(b1_over_k=0.9), "model": {"condition": "effort"}}
    settings = {"effort": EFFORT, "replicates": 8, "catch_cv": 0.1, "refit": [refit]}
    assert run("simulate", written(tmp_path, settings, bootstrap={"trials": 30, "levels": [50]})).exit_code == 0
    rows, (summary,) = (
        [row for row in csv.DictReader((tmp_path / name).read_text().splitlines()) if row["quantity"] == "msy"]
        for name in ("s.refits.csv", "s.accuracy.csv")
    )
    msy = np.array([float(row["estimate"]) for row in rows])
    held = np.mean([float(row["low_50"]) <= 100 <= float(row["high_50"]) for row in rows])
    expected = [msy.mean() / 100 - 1, msy.std(ddof=1) / msy.mean(), held]
    assert [float(summary[name]) for name in ("bias", "cv", "coverage_50")] == pytest.approx(expected)
    assert 0 < held < 1


def test_failed_refits_are_counted_and_left_out(tmp_path):
    refits = [{"parameters": {"msy": {"max": limit}}} for limit in (100, 85)]
    settings = {"effort": EFFORT, "replicates": 6, "effort_cv": 0.05, "refit": refits}
    found = study(tmp_path, settings, model={"condition": "effort"})
    ((reason, failed),) = found.trials[0].estimates.failed_for().items()
    assert reason == "parameters.msy at a bound" and figures(found)["msy"].fits == 6 - failed > 0
    assert [notice.fatal for notice in found.notices] == [False, True] and not found.trials[1].accuracy


def test_fit_reads_what_is_written_and_a_rerun_clears_up(tmp_path):
    (tmp_path / "cv.csv").write_text("year,cv\n" + "".join(f"{y},{'' if y % 2 else 0.1}\n" for y in range(1990, 2009)))
    settings = {"effort": [*EFFORT, 180], "replicates": 2, "effort_cv": 0.1, "index_cv": "cv"}
    tables = {"series": [TRAWL, {**SURVEY, "cv": "cv"}], "data": {"file": "cv.csv"}}
    control = written(tmp_path, {**settings, "refit": [{}, {"model": {"kind": "discrete"}}]}, **tables)
    assert run("simulate", control).exit_code == run("simulate", control, "--out", tmp_path / "again").exit_code == 0
    assert all(path.read_bytes() == (tmp_path / path.name).read_bytes() for path in (tmp_path / "again").iterdir())
    assert run("fit", tmp_path / "s.refit2.toml", "--set", "data.select.replicate=2").exit_code == 0
    results = json.loads((tmp_path / "s.refit2.json").read_text())
    assert sum(value is not None for value in results["series"][1]["observed"]) == 10
    lines = (tmp_path / "s.refits.csv").read_text().splitlines()
    ours = next(line for line in lines if line.startswith("Refit 2,2,,msy"))
    assert results["estimates"]["msy"] == pytest.approx(float(ours.split(",")[-1]), 1e-4)

    (tmp_path / "s.refit7.toml").write_text("# mine")
    assert run("simulate", written(tmp_path, settings, **tables)).exit_code == 0
    left = {path.name for path in tmp_path.iterdir()}
    assert "s.refit7.toml" in left and not left & {"s.refit2.toml", "s.refits.csv", "s.accuracy.csv"}


def test_the_sample_runs(samples, tmp_path):
    done = run("simulate", samples / "simulation.toml", "--out", tmp_path, "--set", "simulation.replicates=2")
    assert done.exit_code == 0 and "2 of 2 fits" in (tmp_path / "simulation.sim").read_text()


@pytest.mark.parametrize(
    ("simulation", "tables", "message"),
    [
        ({}, {}, "simulation: needs a history"),
        ({"effort": 1}, {}, "simulation.years: is needed"),
        ({"effort": [1, 2], "years": [1, 3]}, {}, "has 2 values, and there are 3 years"),
        ({"effort": EFFORT, "catch": 3}, {}, "one history drives"),
        ({"effort": "days"}, {}, "no data.file"),
        ({"effort": [0, 0]}, {}, "0 in every year"),
        (
            {"catch": 400, "years": [2001, 2010]},
            {},
            "simulation.catch: is more than the stock can give: it fails in 2003",
        ),
        ({"f": [0.1, 2]}, {"model": {"kind": "discrete"}}, "simulation.f: is more than the stock can give"),
        ({"effort": EFFORT}, {"parameters": fixed(msy=1, k=9)}, "parameters.b1_over_k: a simulation needs its true"),
        ({"effort": EFFORT}, {"series": [{"catch": "c"}, SURVEY]}, r"series\[1\].q: must be known"),
        ({"effort": EFFORT}, {"series": TWO_FLEETS}, "a history for each fishery"),
        ({"effort": {"Trawler": EFFORT}}, {}, "simulation.effort.Trawler: is not a series"),
        ({"effort": EFFORT}, {"series": [{**TRAWL, "effort": "Year"}]}, "already the name"),
        ({"effort": EFFORT}, {"series": [{**TRAWL, "effort": "=1+1"}]}, "must start with a letter"),
        ({"effort": EFFORT, "index_cv": 0.1}, {}, "index_cv: would have no effect"),
        (
            {"effort": EFFORT, "process": {"r": 0.1}},
            {"model": {"kind": "discrete"}},
            "process.r: this model can vary no",
        ),
        ({"effort": EFFORT, "refit": [{"model": {"shap": "fox"}}]}, {}, r"refit\[1\].model.shap: unknown key"),
        ({"effort": EFFORT[:3], "refit": [{}]}, {}, r"refit\[1\].data: 3 observations"),
        (
            {"effort": EFFORT},
            {"model": {"kind": "integrated"}, "parameters": {}, "series": [{"catch": "c", "effort": "e"}]},
            "the integrated model cannot generate data",
        ),
    ],
)
def test_bad_designs_are_refused(tmp_path, simulation, tables, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, simulation, **tables)
