"""Per-recruit points and stock-recruit curves, against FLBRP's plaice, SciPy, and stocks fished year by year."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from aspyc import api
from aspyc.advice.noise import deviates_from, shaken
from aspyc.advice.projection import Measure, origin_of, project
from aspyc.control.future import FutureSettings
from aspyc.core.errors import InputError
from aspyc.estimators import estimator_for
from aspyc.evaluation.study import evaluate
from aspyc.inputs.simulation import load_design
from aspyc.models.age.keys import BiasRamp
from aspyc.models.age.recruitment import ramp_shares
from aspyc.models.age.stock_recruit import fit_curve
from aspyc.simulation.generate import generate
from tests.support import FIXTURES, SAMPLES

EXAMPLES = json.loads((FIXTURES / "age_examples.json").read_text(encoding="utf-8"))
ADAPT = SAMPLES / "adapt" / "adapt.toml"
CURVES = {
    "beverton-holt": lambda s, alpha, beta: alpha * s / (1 + s / beta),
    "ricker": lambda s, alpha, beta: alpha * s * np.exp(-s / beta),
    "hockey-stick": lambda s, alpha, beta: alpha * np.minimum(s, beta),
}
HISTORY = np.interp(range(24), [0, 12, 23], [0.1, 0.9, 0.3])


class Stock:
    """Fished year by year, with no code of aspyc's. Each F may be many, along the first axis."""

    def __init__(self, recruits, lag=1, before=0.0, **biology):
        usual = {
            "selection": [0.2, 0.6, 1, 1, 1, 1],
            "natural_mortality": [0.4, 0.3, 0.2, 0.2, 0.2, 0.2],
            "stock_weight": [0.1, 0.4, 0.9, 1.4, 1.8, 2.3],
            "catch_weight": [0.2, 0.5, 1, 1.5, 1.9, 2.4],
            "maturity": [0, 0.3, 0.8, 1, 1, 1],
        }
        self.biology = usual | biology
        self.selection, self.m, self.weight, self.catch_weight, self.maturity = map(np.array, self.biology.values())
        self.recruits, self.lag, self.before = recruits, lag, before

    def fish(self, history, start=1000.0, luck=None):
        """The numbers, spawners and catch in numbers of each year."""
        numbers, found = start * np.exp(-0.4 * np.arange(len(self.m))) + 0 * np.array(history[0])[..., None], []
        for year, mean_f in enumerate(history):
            f = np.array(mean_f)[..., None] * self.selection
            spawners = (numbers * np.exp(-self.before * (f + self.m))) @ (self.weight * self.maturity)
            if year >= self.lag:
                parents = found[year - self.lag][1] if self.lag else spawners
                numbers[..., 0] = self.recruits(parents) * (1 if luck is None else luck[year])
            alive = numbers * np.exp(-f - self.m)
            found.append((numbers, spawners, (numbers - alive) * f / (f + self.m)))
            numbers = np.roll(alive, 1, axis=-1)
            numbers[..., -1] += alive[..., -1]
            numbers[..., 0] = start
        return [np.array(part) for part in zip(*found, strict=True)]

    def settled(self, f):
        _, spawners, catch = self.fish([f] * 300)
        return spawners[-1], catch[-1] @ self.catch_weight

    def control(self, folder, catch, last_f, full=(2, 4), **tables):
        """Of a VPA that is given the true terminal F, and so finds the true stock."""
        ages, oldest = self.lag + np.arange(len(self.m)), len(self.m) - 2
        rows = np.column_stack([1990 + np.arange(len(catch)), catch])
        np.savetxt(folder / "cn.csv", rows, "%.17g", ",", header=",".join(["year", *map(str, ages)]), comments="")
        model = {
            "kind": "vpa",
            "selection": self.selection.tolist(),
            "mean_f_ages": ages[list(full)].tolist(),
            "oldest_f_ages": [int(ages[oldest - 1])] * 2,
            "oldest_f_ratio": float(self.selection[oldest] / self.selection[oldest - 1]),
            "plus_f_ratio": float(self.selection[-1] / self.selection[oldest]),
        }
        data = {name: values for name, values in self.biology.items() if name != "selection"}
        data |= {"catch_at_age": str(folder / "cn.csv"), "f_before_spawning": self.before}
        return tables | {
            "data": data | {"m_before_spawning": self.before},
            "model": model | tables.get("model", {}),
            "parameters": {"terminal_f": {"fixed": float(last_f)}, **tables.get("parameters", {})},
        }

    def assessed(self, folder, luck=None, **tables):
        return api.fit(api.load(self.control(folder, self.fish(HISTORY, luck=luck)[2], HISTORY[-1], **tables)))


def following(form, alpha=1.5, beta=900.0, **rest):
    return Stock(lambda spawners: CURVES[form](spawners, alpha, beta), **rest)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("case", EXAMPLES["per_recruit_plaice"]["cases"], ids=["stored", "higher M"])
def test_a_vpa_of_the_plaice_gives_flbrps_reference_points(case, tmp_path):
    inputs, one_catch = (EXAMPLES["per_recruit_plaice"][name] for name in ("inputs", "one_catch_equivalent"))
    selection = np.array(one_catch["selection"]) / np.mean(one_catch["selection"][1:6])
    biology = {name: inputs[name] for name in ("stock_weight", "maturity")} | {"natural_mortality": case["m"]}
    biology |= {"selection": selection.tolist(), "catch_weight": one_catch["catch_weight"]}
    plaice = following("ricker", inputs["ricker"]["a"], 1 / inputs["ricker"]["b"], **biology)
    control = plaice.control(
        tmp_path, plaice.fish(HISTORY, 1e6)[2], HISTORY[-1], (1, 5), model={"recruitment": "ricker"}
    )
    result = api.fit(api.load(control))
    names = {"f01": "f_01", "fmax": "f_max", "f30": "f_spr30", "f40": "f_spr40", "fcrash": "f_crash"}
    found = {name: result.estimates.get(names.get(name, name)) for name in case["computed"]}
    (table,) = (table for table in result._run.fit.model.tables if table.title.startswith("Yield"))
    rows = {name: row for name, *row in table.rows}
    found |= {"spr_unfished": rows["No fishing"][2], "ypr_at_f01": rows["F0.1"][1], "ypr_at_fmax": rows["Fmax"][1]}
    curve = result.table("per_recruit")
    found["ypr_slope_at_0"] = np.polyfit(curve["f"][:8], curve["yield_per_recruit"][:8], 7)[-2]
    assert found == pytest.approx(case["computed"], rel=2e-6)
    assert {name: float(f"{found[name]:.3g}") for name in case["printed"]} == case["printed"]


@pytest.mark.parametrize(
    ("form", "lag", "before"), [("beverton-holt", 0, 0.4), ("ricker", 2, 0.4), ("hockey-stick", 1, 0), ("ricker", 3, 0)]
)
def test_msy_and_projections_are_those_of_the_stock_itself(form, lag, before, tmp_path):
    stock, future = following(form, 2, 500, lag=lag, before=before), [0.7, 0.1, 0.4, 0.4]
    projection = [{"years": 3, "f_multiplier": [f / HISTORY[-1] for f in future[:3]]}]
    result = stock.assessed(tmp_path, model={"recruitment": form}, projection=projection)
    found = result.estimates
    assert (found["sr_alpha"], found["sr_beta"]) == pytest.approx((2, 500))
    f = np.linspace(0, 1, 501)
    spawners, landed = stock.settled(np.append(f, found["fmsy"]))
    assert found["fmsy"] == pytest.approx(f[landed[:-1].argmax()], abs=0.002)
    assert (found["k"], found["bmsy"], found["msy"]) == pytest.approx((spawners[0], spawners[-1], landed[-1]), rel=1e-5)
    numbers, spawners, catch = stock.fish([*HISTORY, *future])
    (projected,) = result.to_dict()["projection"]
    assert projected["b_over_bmsy"] == pytest.approx(spawners[-4:] / found["bmsy"])
    assert np.array(projected["numbers_at_age"]) == pytest.approx(numbers[-4:])
    assert np.array(projected["catch_at_age"][:-1]) == pytest.approx(catch[-4:-1])


@pytest.mark.parametrize(("name", "average"), [("F0.1", "median"), ("fmax", "mean"), ("F 35%", "median")])
def test_a_proxy_meets_its_definition_at_the_average_recruitment(name, average, tmp_path):
    luck = np.exp(np.random.default_rng(1).normal(0, 0.5, 24))
    model = {"reference_f": name, "recruitment_average": average, "recruitment_years": [1995, 2009]}
    stock, recruits = Stock(lambda spawners: 1000, before=0.3), 1000 * luck[5:20]
    result = stock.assessed(tmp_path, luck, model=model, projection=[{"f_over_fmsy": 1, "years": 60}])
    f = result.estimates["fmsy"]
    spawners, landed = stock.settled([0, 1e-7, f - 1e-4, f + 1e-4, f])
    slope = (landed[3] - landed[2]) / 2e-4 / (landed[1] / 1e-7)
    share, wanted = {"F0.1": (slope, 0.1), "fmax": (slope, 0), "F 35%": (spawners[-1] / spawners[0], 0.35)}[name]
    assert share == pytest.approx(wanted, abs=1e-6)
    level = (recruits.mean() if average == "mean" else np.exp(np.log(recruits).mean())) / 1000
    assert (result.estimates["bmsy"], result.estimates["msy"]) == pytest.approx(
        (level * spawners[-1], level * landed[-1])
    )
    assert result.to_dict()["projection"][0]["b_over_bmsy"][-1] == pytest.approx(1)
    assert ("assumed" in codes(result)) == (name == "fmax")


@settings(max_examples=12)
@given(st.sampled_from(list(CURVES)), st.integers(0, 10**6), st.floats(0.05, 20))
def test_no_curve_fits_better_than_the_one_found(form, seed, beta):
    generator = np.random.default_rng(seed)
    spawners = np.exp(generator.normal(0, 0.8, (15, 3)))
    recruits = CURVES["beverton-holt"](spawners, 7, beta) * np.exp(generator.normal(0, 0.5, (15, 3)))
    found, reach = fit_curve(form, spawners, recruits), 1 if form == "hockey-stick" else 100
    errors = np.log(recruits / CURVES[form](spawners, found.median.alpha, found.median.beta))
    betas = np.geomspace(spawners.min(axis=0) / reach, spawners.max(axis=0) * reach, 2000)[:, None]
    with np.errstate(all="ignore"):
        others = 15 * np.nanmin(np.log(recruits / CURVES[form](spawners, 1, betas)).var(axis=1), axis=0)
    assert ((errors**2).sum(axis=0) <= others * (1 + 1e-9)).all()


@pytest.mark.parametrize("steepness", [None, 0.7])
def test_the_means_curve_is_the_medians_raised_by_half_the_variance(steepness, tmp_path):
    luck, stock = np.exp(np.random.default_rng(2).normal(0, 0.4, 24)), following("beverton-holt", 3, 400)
    model = {"recruitment": "beverton-holt", "recruitment_average": "mean"}
    fixed = {"steepness": {"fixed": steepness}} if steepness else {}
    found = stock.assessed(tmp_path, luck, model=model, parameters=fixed).estimates
    numbers, spawners, _ = stock.fish(HISTORY, luck=luck)
    median = found["sr_alpha"] * np.exp(-(found["sr_sd"] ** 2) / 2)

    def errors(logs):
        alpha = median if steepness else np.exp(logs[0])
        return np.log(numbers[1:21, 0] / CURVES["beverton-holt"](spawners[:20], alpha, np.exp(logs[1])))

    best = least_squares(errors, [np.log(median), 6], xtol=1e-14, ftol=1e-14, gtol=1e-14)
    assert [*np.exp(best.x), best.fun.std(ddof=1)] == pytest.approx([median, found["sr_beta"], found["sr_sd"]], 1e-5)
    fifth, whole = CURVES["beverton-holt"](found["k"] * np.array([0.2, 1]), found["sr_alpha"], found["sr_beta"])
    assert found["steepness"] == pytest.approx(fifth / whole) == pytest.approx(steepness or fifth / whole)


@pytest.mark.parametrize(
    ("power", "model", "code", "usable"),
    [
        (1.1, {"recruitment": "beverton-holt"}, "curve_at_bound", False),
        (1.1, {"recruitment": "ricker", "reference_f": "f40%"}, "curve_at_bound", False),
        (-0.1, {"recruitment": "beverton-holt"}, "curve_at_bound", False),
        (-0.1, {"recruitment": "beverton-holt", "reference_f": "f40%"}, "curve_at_bound", True),
        (-0.1, {"recruitment": "hockey-stick"}, "curve_at_bound", True),
        (0.1, {"recruitment": "ricker"}, "weak_stock_recruit", True),
        (1.1, {"recruitment": "hockey-stick"}, "fmsy_at_collapse", True),
    ],
)
def test_a_curve_that_the_data_do_not_show_is_called_out(power, model, code, usable, tmp_path):
    luck = np.exp(0.2 * (-1) ** np.arange(24))
    result = Stock(lambda spawners: 600 * (spawners / 1000) ** power).assessed(tmp_path, luck, model=model)
    assert code in codes(result) and result.usable == usable


@pytest.mark.parametrize(("steepness", "code"), [(0.21, "curve_at_bound"), (0.95, "steepness_contradicted")])
def test_a_steepness_that_the_data_reject_is_called_out(steepness, code, tmp_path):
    model, fixed = {"recruitment": "beverton-holt", "recruitment_average": "mean"}, {"steepness": {"fixed": steepness}}
    result = following("beverton-holt").assessed(tmp_path, model=model, parameters=fixed)
    assert code in codes(result) and result.estimates["steepness"] == pytest.approx(steepness, abs=1e-4)


def test_a_yield_without_a_peak_has_no_fmax(tmp_path):
    stock = Stock(lambda spawners: 1000, catch_weight=[1] * 6)
    result = stock.assessed(tmp_path, model={"reference_f": "fmax"})
    assert [result.to_dict()["estimates"][name] for name in ("f_max", "fmsy", "b_over_bmsy")] == [None] * 3
    assert codes(result) == ["no_msy"] and result.estimates["f_01"] > 0


@pytest.mark.parametrize(
    ("wishes", "words"),
    [
        ({"model.reference_f": "fmsy"}, "model.reference_f: needs a curve"),
        ({"model.reference_f": "f100%"}, 'such as "f40%"'),
        ({"model.recruitment": "ricker", "model.recruitment_years": [1991, 1996]}, "needs 6 year classes.* are 5"),
        ({"model.recruitment": "ricker", "parameters.steepness.fixed": 0.7}, 'needs model.recruitment = "beverton'),
        ({"model.recruitment": "beverton-holt", "parameters.steepness.start": 0.7}, "can only be fixed"),
        ({"advice.year": 2030}, "does not have until you set model.reference_f"),
    ],
)
def test_what_cannot_be_done_is_refused(wishes, words):
    with pytest.raises(InputError, match=words):
        api.fit(api.load(SAMPLES / "vpa" / "vpa.toml", wishes))


def test_a_curve_leaves_the_fit_alone_and_its_error_reaches_the_advice(tmp_path):
    wishes = {"bootstrap.trials": 40, "loss.autocorrelation": True, "projection": [{"catch": 5000, "years": 3}]}
    plain = api.fit(api.load(ADAPT, wishes))
    wishes |= {"model.recruitment": "beverton-holt", "advice.year": 2026, "future": {}, "diagnostics.profile": ["bmsy"]}
    result = api.fit(api.load(ADAPT, wishes))
    stored, before = result.to_dict(), plain.to_dict()
    assert stored["at_age"] == before["at_age"] and "fmsy" not in plain.estimates
    for name in ("f_spr40", "rho"):
        assert stored["bootstrap"]["intervals"][name] == before["bootstrap"]["intervals"][name]
    # The sample's true values: benchmarks/age.py finds them, and measures the coverage, as so few trials cannot.
    for name, truth in {"fmsy": 0.1964, "bmsy": 37_375}.items():
        assert abs(stored["estimates"][name] - truth) < 2 * stored["bootstrap"]["se"][name]
        assert 0.08 < stored["bootstrap"]["cv"][name] < 0.3
    assert (
        0 < stored["advice"]["catch"] < stored["estimates"]["msy"] and "both" in stored["projection"][0]["probability"]
    )
    assert any("error of the stock-recruit curve" in warning.message for warning in result.warnings)
    result.write(tmp_path, "stock")
    again = api.read(tmp_path / "stock.json")
    for name in ("per_recruit", "recruitment", "projection_at_age"):
        for column, values in result.table(name).items():
            np.testing.assert_array_equal(again.table(name)[column], values)


def test_a_rule_and_its_evaluation_use_the_proxy(tmp_path):
    rule, stock = {"f_over_fmsy": 1, "knowledge": "perfect"}, following("ricker")
    loop = {"years": 40, "replicates": 2, "interval": 1, "lag": 0, "process_sd": 0, "rule": [rule]}
    tables = {"model": {"recruitment": "ricker", "reference_f": "f40%"}, "advice": {"f_over_fmsy": 1}}
    assessment = api.load(stock.control(tmp_path, stock.fish(HISTORY)[2], HISTORY[-1], evaluation=loop, **tables))
    stored = api.fit(assessment).to_dict()
    catches = stock.fish([*HISTORY, *[stored["estimates"]["f_spr40"]] * 40])[2][-40:] @ stock.catch_weight
    assert stored["advice"]["catch"] == pytest.approx(catches[0], rel=1e-4)
    assert evaluate(assessment).rules[0].futures.catch[0] == pytest.approx(catches, rel=1e-4)


def test_at_fmsy_a_noisy_stock_averages_the_means_bmsy(tmp_path):
    luck, stock = np.exp(np.random.default_rng(3).normal(0, 0.5, 24)), following("beverton-holt", 3, 400)
    model = {"recruitment": "beverton-holt", "recruitment_average": "mean"}
    assessment = api.load(stock.control(tmp_path, stock.fish(HISTORY, luck=luck)[2], HISTORY[-1], model=model))
    estimator = estimator_for(assessment)
    fit, members = estimator.fit(), np.zeros(500, dtype=np.int64)
    batch = fit.values.take(members), fit.state.take(members)
    origin, variation = origin_of(estimator.model, *batch, fit.estimates), estimator.model.variation(*batch)
    origin = shaken(origin, variation, FutureSettings(), 60, deviates_from([1], 500))
    paths = project(origin, [Measure("f_over_fmsy", 1)] * 60, cap_f=False)
    assert variation.errors.sd == pytest.approx(fit.estimates["sr_sd"])
    assert paths.biomass[:, 30:].mean() == pytest.approx(fit.estimates["bmsy"], rel=0.02)


def test_stock_synthesiss_ramp():
    inputs, computed = (EXAMPLES["stock_synthesis_ramp"][name] for name in ("inputs", "computed"))
    shares = ramp_shares(BiasRamp(tuple(inputs["break_years"]), inputs["b_max"]), np.array(inputs["years"]))
    assert shares == pytest.approx(computed["b"])
    ramp = {"years": inputs["break_years"], "max": inputs["b_max"]}
    control = {
        "data": {"natural_mortality": 0.2, "ages": [1, 4]},
        "series": [{"catch": "catch"}],
        "model": {
            "kind": "age-structured",
            "recruitment": "constant",
            "recruitment_average": "mean",
            "bias_ramp": ramp,
        },
        "loss": {"recruitment_cv": np.sqrt(np.expm1(inputs["sigma"] ** 2))},
        "parameters": {name: {"fixed": value} for name, value in {"r0": 1000, "f": 0.2, "deviation": 0}.items()},
        "projection": [{"catch": 0, "years": 1}],
    }
    stored = api.fit(api.load(control, data={"year": range(1950, 2003), "catch": [100] * 53})).to_dict()
    recruits = [stored["trajectory"]["recruitment"][year - 1950] for year in inputs["years"]]
    assert np.array(recruits) / 1000 == pytest.approx(computed["factor"])
    assert stored["projection"][0]["numbers_at_age"][-1][0] == 1000


def test_a_ramp_does_not_change_a_simulated_stocks_mean_recruitment():
    wishes = {"model.recruitment_average": "mean", "model.bias_ramp": {"years": [1, 2, 3, 4]}}
    simulated = generate(load_design(FIXTURES / "advice" / "median_recruitment.toml", wishes))
    assert simulated.trajectory["b_over_bmsy"][:, 50:100].mean() == pytest.approx(1, abs=0.025)
