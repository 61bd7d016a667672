"""Steps of less and more than a year, against an ODE solver."""

from functools import cache

import numpy as np
import pytest

import aspyc
from aspyc.core.errors import InputError
from tests.support.cli import aspyc as command
from tests.support.ode_stock import HISTORY, ode_year

R, K, FIRST, Q = 0.5, 1000.0, 0.9, 0.01
FISHERY = {"catch": "catch", "effort": "effort"}
QUICK = {"name": "marquardt", "starts": 2}


@cache
def stock(step, m=2.0, held=1, years=12):
    """Rows of this length, with a fishing season, or with an F that is held for some rows."""
    times = np.arange(round(years / step)) * step
    season = 1 + 0.6 * np.sin(2 * np.pi * times + 1) * (step < 1)
    f = (np.interp(times, np.linspace(0, years, 30), HISTORY) * season * R / m)[::held].repeat(held)[: len(times)]
    start, summed, inside = [FIRST * K], [], []
    for rate in f:
        inside.append(ode_year(start[-1], R, K, m, rate, 0.4 * step)[0])
        end, total = ode_year(start[-1], R, K, m, rate, step)
        start.append(end)
        summed.append(total)
    columns = {"year": 1990 + times, "catch": f * summed, "effort": f * step / Q}
    return columns, {"f": f, "start": np.array(start), "mean": np.array(summed) / step, "inside": np.array(inside)}


def fit(columns, step, series=(FISHERY,), model=(), **tables):
    tables = {"series": list(series), "model": {"step": step, **dict(model)}, "optimizer": QUICK, **tables}
    return aspyc.fit(aspyc.load(tables, data=columns))


def assert_true(result, m=2.0):
    found = result.estimates
    assert result.usable
    assert [found["r"], found["k"], found["b1_over_k"], found["fmsy"]] == pytest.approx([R, K, FIRST, R / m], rel=2e-6)


@pytest.mark.parametrize(
    ("step", "shape", "condition"),
    [(0.25, "schaefer", "catch"), (0.25, "fox", "effort"), (1 / 12, "schaefer", "effort")],
)
def test_parts_of_a_year_give_the_truth_in_yearly_terms(step, shape, condition):
    m, count = {"fox": 1.0, "schaefer": 2.0}[shape], round(1 / step)
    columns, truth = stock(step, m, years=12 if count == 4 else 5)
    months = {"year": 1990 + np.arange(60) // 12, "month": np.arange(60) % 12 + 1}
    dated = columns | months if count == 12 else columns
    result = fit(dated, round(step, 4), model={"shape": shape, "condition": condition})
    assert_true(result, m)
    stored = result.to_dict()
    path, series = stored["trajectory"], stored["series"][0]
    assert [series["q"], series["effort_msy"]] == pytest.approx([Q, R / m / Q], rel=1e-5)
    assert series["time"] == pytest.approx(columns["year"])
    assert path["year"] == list(range(1990, 1991 + len(truth["f"]) // count))
    assert path["biomass"] == pytest.approx(truth["start"][::count], rel=1e-5)
    assert path["f"][:-1] == pytest.approx(truth["f"].reshape(-1, count).mean(axis=1), rel=1e-5)
    assert path["catch"][:-1] == pytest.approx(columns["catch"].reshape(-1, count).sum(axis=1), rel=1e-5)
    assert stored["diagnostics"]["steps"]["f"] == pytest.approx(truth["f"], rel=1e-5)


def write(path, **columns):
    rows = (
        ",".join("" if np.isnan(cell) else f"{cell:.12g}" for cell in row)
        for row in zip(*columns.values(), strict=True)
    )
    path.write_text("\n".join([",".join(columns), *rows]))
    return str(path)


def test_each_way_of_dating_a_survey_is_fitted_at_its_time(tmp_path):
    columns, truth = stock(0.25)
    years, quarter = np.arange(1990, 2002), np.arange(48) % 4
    by_quarter = {"first": np.where(quarter == 0, truth["mean"], np.nan), "every": truth["mean"], "in": truth["inside"]}
    files = [
        write(tmp_path / "a.csv", year=years.repeat(4), quarter=quarter + 1, catch=columns["catch"], **by_quarter),
        write(
            tmp_path / "b.csv", year=years, whole=truth["mean"].reshape(-1, 4).mean(axis=1), late=truth["inside"][3::4]
        ),
        write(tmp_path / "c.csv", year=years + 0.35, spring=truth["inside"][1::4]),
        write(tmp_path / "d.csv", year=columns["year"][::2] + 0.1, twice=truth["inside"][::2]),
    ]
    timed = [{"index": "in", "timing": 0.4}, {"index": "late", "timing": 0.85}]
    series = [{"catch": "catch"}, *timed, *({"index": name} for name in ("first", "every", "whole", "spring", "twice"))]
    result = aspyc.fit({"data": {"file": files}, "series": series, "model": {"step": 0.25}, "optimizer": QUICK})
    assert_true(result)
    assert result.loss < 1e-12
    assert [entry["q"] for entry in result.to_dict()["series"][1:]] == pytest.approx([1] * 7, rel=1e-5)


@pytest.mark.parametrize(("years", "condition"), [(24, "catch"), (23, "catch"), (22, "effort")])
def test_runs_of_years_give_the_truth_and_each_years_biomass(years, condition):
    columns, truth = stock(1, held=3, years=years)
    survey = np.where(np.arange(years) % 4 == 1, np.nan, truth["inside"])
    series = [FISHERY, {"index": "survey", "timing": 0.4}]
    result = fit({**columns, "survey": survey}, 3, series, {"condition": condition}, diagnostics={"retrospective": 2})
    assert_true(result)
    stored = result.to_dict()
    assert stored["series"][0]["year"] == list(range(1990, 1990 + years, 3))
    assert stored["trajectory"]["biomass"] == pytest.approx(truth["start"], rel=1e-5)
    assert stored["trajectory"]["f"][:-1] == pytest.approx(truth["f"], rel=1e-5)
    assert ("short_step" in [notice.code for notice in result.warnings]) == bool(years % 3)
    peeled = stored["diagnostics"]["retrospective"]
    assert [peel["last_year"] for peel in peeled["peels"]] == [2010, 2007]
    assert list(peeled["mohn_rho"].values()) == pytest.approx([0] * 5, abs=1e-5)


@pytest.mark.parametrize("model", [{}, {"condition": "effort"}, {"kind": "integrated"}])
def test_summed_years_equal_a_yearly_fit_to_the_sums_with_its_rates_divided(model):
    columns = dict(stock(1, years=24)[0])
    columns["effort"] = columns["effort"] * np.exp(np.random.default_rng(1).normal(0, 0.03, 24))
    sums = {name: values.reshape(-1, 2).sum(axis=1) for name, values in columns.items()} | {
        "year": columns["year"][:12]
    }
    stepped, plain = fit(columns, 2, model=model).estimates, fit(sums, 1, model=model).estimates
    for name, factor in {"k": 1, "r": 2, "msy": 2, "b_over_bmsy": 1, "f_over_fmsy": 1}.items():
        assert stepped[name] * factor == pytest.approx(plain[name], rel=1e-5)


def test_the_integrated_model_nears_the_truth_as_its_steps_shorten():
    def error(step):
        columns, truth = stock(step, 1.0)
        stored = fit(columns, step, model={"kind": "integrated"}).to_dict()
        assert stored["trajectory"]["biomass"] == pytest.approx(truth["start"][:: round(1 / step)], rel=0.05)
        found = stored["estimates"]["r"] / R, stored["estimates"]["k"] / K, stored["series"][0]["q"] / Q
        return np.abs(np.log(found)).max()

    assert error(0.25) < min(0.005, error(1) / 2)


def test_effort_that_is_missing_in_a_quarter_and_a_trend_in_q_are_found():
    columns, _ = stock(0.25)
    effort = columns["effort"] / np.linspace(1, 1.3, 48)
    gapped = {**columns, "effort": np.where(np.arange(48) == 6, np.nan, effort)}
    result = fit(gapped, 0.25, [{**FISHERY, "estimate_effort": True, "q_trend": True}], {"condition": "effort"})
    seen = result.estimates
    assert [seen["effort_1_1991_3"], seen["q_1_trend"]] == pytest.approx([effort[6], 1.3], rel=1e-4)


def test_analyses_go_by_years_and_the_run_can_be_read_and_verified(tmp_path):
    columns, truth = stock(0.25)
    result = fit(
        columns,
        0.25,
        bootstrap={"trials": 5},
        diagnostics={"retrospective": 1, "hindcast": 2, "jackknife": True},
        projection=[{"f_over_fmsy": 1, "years": 2}],
        advice={"rule": "two-over-three"},
    )
    stored = result.to_dict()
    assert stored["diagnostics"]["retrospective"]["peels"][0]["last_year"] == 2000
    assert result.table("hindcast")["predicted"] == pytest.approx(Q * truth["mean"][[40, 44]], rel=1e-5)
    end, total = ode_year(truth["start"][-1], R, K, 2, R / 2)
    ahead = stored["projection"][0]
    assert [ahead["year"][1], ahead["biomass"][1], ahead["catch"][0]] == pytest.approx(
        [2003, end, total * R / 2], rel=1e-5
    )
    assert stored["advice"]["first_year"] >= 2002
    assert "model.step is not a year" in " ".join(notice.message for notice in result.warnings)
    result.write(tmp_path, "run")
    assert aspyc.read(tmp_path / "run.json").table("series") == result.table("series")
    assert command("verify", tmp_path / "run.json").exit_code == 0
    assert "RESULTS FOR DATA SERIES" not in (tmp_path / "run.fit").read_text()


@pytest.mark.parametrize(
    ("rows", "step", "tables", "cause"),
    [
        (0.25, 0.3, {}, "equal parts of a year"),
        (0.25, 0.5, {}, "4 rows a year, and model.step needs 2"),
        (0.25, 1, {}, "model.step"),
        (1, 0.25, {}, "one value a year, and model.step needs 4"),
        (1, 12, {}, "as long as the data"),
        (1, 3, {}, "observations with weight cannot determine"),
        (1, 5, {"model": {"kind": "integrated"}}, r"data.years = \[1992, 2001\]"),
        (1, 2, {"series": [{**FISHERY, "q_blocks": [1995]}]}, "within a step"),
        (0.25, 0.25, {"aspic": {"rdat": True}}, "a row for each year"),
        (0.25, 0.25, {"model": {"kind": "discrete"}}, "only with the continuous and the integrated"),
    ],
)
def test_what_cannot_apply_is_refused(rows, step, tables, cause):
    with pytest.raises(InputError, match=cause):
        fit(stock(rows)[0], step, **tables)


def test_a_year_that_lacks_a_quarter_is_refused():
    with pytest.raises(InputError, match=r"no catch for 2001\.75"):
        fit({name: values[:-1] for name, values in stock(0.25)[0].items()}, 0.25)


@pytest.mark.parametrize(
    ("name", "table"), [("evaluate", "[[evaluation.rule]]\ncatch = 50"), ("simulate", "[simulation]\nf = 0.1")]
)
def test_commands_that_make_yearly_data_refuse_steps(tmp_path, name, table):
    write(tmp_path / "a.csv", **stock(0.25)[0])
    (tmp_path / "a.toml").write_text(f'[data]\nfile = "a.csv"\n[model]\nstep = 0.25\n{table}\n')
    outcome = command(name, tmp_path / "a.toml")
    assert (outcome.exit_code, "yearly data" in " ".join(outcome.output.split())) == (2, True)
