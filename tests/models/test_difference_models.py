import numpy as np
import pytest

from aspyc.core.errors import InputError
from aspyc.run import run
from tests.support.fits import model_of
from tests.support.production_cases import assessment, codes, fitted

R, K, Q = 0.5, 2000.0, 0.003
EFFORT = np.interp(np.arange(30), [0, 12, 18, 24, 29], [0.1, 1.7, 1.4, 0.3, 0.9])


def production(biomass, m, r=R):
    return -r * biomass * np.log(biomass / K) if m == 1 else r / (m - 1) * biomass * (1 - (biomass / K) ** (m - 1))


def history(m, first=0.8, f_over_fmsy=EFFORT, r=R):
    biomass, catch = [first * K], []
    for relative in f_over_fmsy:
        catch.append(relative * r / m * biomass[-1])
        biomass.append(biomass[-1] + production(biomass[-1], m, r) - catch[-1])
    return np.array(biomass), np.array(catch)


@pytest.mark.parametrize(
    ("shape", "m"), [("schaefer", 2), ("fox", 1), ("pella-tomlinson", 3), ("pella-tomlinson", 1.4)]
)
def test_the_discrete_model_recovers_known_parameters(shape, m):
    biomass, catch = history(m)
    fit = fitted({"catch": catch, "index": Q * biomass[:-1]}, model={"kind": "discrete", "shape": shape})
    grid = np.linspace(1, K, 200_001)
    truth = {"r": R, "k": K, "m": m, "b1_over_k": 0.8, "msy": production(grid, m).max(), "f_over_fmsy": EFFORT[-1]}
    assert fit.usable
    assert {name: fit.estimates[name] for name in truth} == pytest.approx(truth, rel=1e-4)
    assert fit.series[0].estimates == pytest.approx({"q": Q, "effort_msy": R / m / Q}, rel=1e-4)
    assert fit.trajectory["biomass"] == pytest.approx(biomass, rel=1e-4)
    assert fit.trajectory["f"] == pytest.approx(catch / biomass[:-1], rel=1e-4)


@pytest.mark.parametrize(("timing", "when"), [("start", 0), ("mean", 0.5), ("end", 1), (0.25, 0.25)])
def test_sparse_absolute_surveys_at_any_time_of_year(timing, when):
    biomass, catch = history(2, first=1)
    counts = np.where(np.arange(30) % 5 == 2, (1 - when) * biomass[:-1] + when * biomass[1:], np.nan)
    fit = fitted(
        {"catch": catch, "count": counts},
        [{"catch": "catch"}, {"biomass": "count", "timing": timing}],
        model={"kind": "discrete"},
        parameters={"b1_over_k": {"fixed": 1}},
    )
    assert (fit.estimates["r"], fit.estimates["k"]) == pytest.approx((R, K), rel=1e-5)
    assert fit.series[1].estimates == {"q": 1}


def test_a_long_depletion_is_followed_along_its_knife_edge():
    relative = np.interp(np.arange(50), [0, 8, 44, 49], [0.3, 1.75, 1.75, 0.8])
    biomass, catch = history(2, f_over_fmsy=relative, r=0.9)
    assert np.prod(1 + 0.9 * (1 - 2 * biomass[10:44] / K)) > 1e6
    errors = np.random.default_rng(3).normal(0, 0.03, 50)
    fit = fitted({"catch": catch, "index": Q * biomass[:-1] * np.exp(errors)}, model={"kind": "discrete"})
    assert fit.usable
    assert fit.loss < ((errors - errors.mean()) ** 2).sum()
    assert fit.estimates["msy"] == pytest.approx(0.9 * K / 4, rel=0.05)
    assert fit.trajectory["catch"] == pytest.approx(catch, rel=1e-5)


def test_the_discrete_stock_goes_on_by_the_same_equation_and_cannot_be_overdrawn():
    biomass, catch = history(1)
    fit = fitted({"catch": catch, "index": Q * biomass[:-1]}, model={"kind": "discrete", "shape": "fox"})
    stock, grown = model_of(fit).stock(fit.values, fit.state), biomass[-1] + production(biomass[-1], 1)
    taken, later = stock.fished(stock.f_for(np.array([100.0])))
    assert (taken[0], later.biomass[0]) == pytest.approx((100, grown - 100), rel=1e-5)
    taken, later = stock.fished(stock.f_for(np.array([1e9])))
    assert (taken[0], later.biomass[0]) == pytest.approx((0.99 * grown, 0.01 * grown), rel=1e-5)


def test_the_penalty_holds_b1_down_towards_k():
    biomass, catch = history(2, first=1.4)
    fit = fitted({"catch": catch, "index": Q * biomass[:-1]}, model={"kind": "discrete"}, loss={"b1_penalty": 1})
    assert 1 < fit.estimates["b1_over_k"] < 1.3
    assert fit.loss - fit.series[0].loss == pytest.approx(np.log(fit.estimates["b1_over_k"]) ** 2)


def test_the_penalty_is_always_squared_and_a_warning_says_so():
    biomass, catch = history(2, first=1.4)
    loss = {"norm": "absolute", "b1_penalty": 0.01, "b1_penalty_norm": "absolute"}
    fit = fitted({"catch": catch, "index": Q * biomass[:-1]}, model={"kind": "discrete"}, loss=loss)
    assert fit.penalties["B1 > K"] == pytest.approx(0.01 * np.log(1.4) ** 2, rel=1e-2)
    assert "assumed" in codes(fit)


def test_an_oscillating_stock_is_flagged():
    biomass, catch = history(2, f_over_fmsy=0.4 * EFFORT, r=2.2)
    fit = fitted({"catch": catch, "index": Q * biomass[:-1]}, model={"kind": "discrete"})
    assert fit.estimates["r"] == pytest.approx(2.2, rel=1e-4)
    assert "oscillating_stock" in codes(fit)


PRAWN = {"kind": "recruit-predation", "recruitment": "recruits", "predation": "cod"}


def prawns(delta=0.3):
    generator = np.random.default_rng(1)
    recruits, cod = generator.lognormal(4.6, 0.4, 30), 50 + 25 * np.sin(np.arange(30) / 2.5)
    biomass, catch = [150.0], []
    for year in range(30):
        catch.append(0.25 * EFFORT[year] * biomass[-1])
        biomass.append(0.7 * biomass[-1] - catch[-1] + 0.6 * recruits[year] - delta * cod[year])
    return {"catch": np.array(catch), "index": Q * np.array(biomass[:-1]), "recruits": recruits, "cod": cod}, biomass


@pytest.mark.parametrize("unit", [1, 1e6])
def test_the_prawn_model_recovers_known_parameters_in_any_units(unit):
    columns, biomass = prawns()
    fit = fitted({**columns, "catch": columns["catch"] * unit, "cod": columns["cod"] / unit}, model=PRAWN)
    truth = {"b1": 150 * unit, "alpha": 0.7, "beta": 0.6 * unit, "delta": 0.3 * unit**2}
    assert fit.usable
    assert fit.estimates == pytest.approx(truth, rel=1e-4)
    assert fit.trajectory["biomass"] / unit == pytest.approx(biomass, rel=1e-4)
    assert fit.trajectory["consumption"] / unit == pytest.approx(0.3 * columns["cod"], rel=1e-4)
    table = fit.model.tables[0]
    assert [row[table.columns.index("Eaten")] for row in table.rows] == list(fit.trajectory["consumption"])


def test_the_prawn_model_without_a_predator():
    fit = fitted(prawns(delta=0)[0], model={"kind": "recruit-predation", "recruitment": "recruits"})
    assert fit.estimates == pytest.approx({"b1": 150, "alpha": 0.7, "beta": 0.6}, rel=1e-4)


def test_prawns_are_projected_with_mean_recruitment_and_the_given_predation():
    columns, biomass = prawns()
    fit = fitted(columns, model={**PRAWN, "future_predation": 80})
    stock = model_of(fit).stock(fit.values, fit.state)
    later = stock.fished(stock.f_for(np.array([20.0])))[1].biomass[0]
    assert later == pytest.approx(0.7 * biomass[-1] - 20 + 0.6 * columns["recruits"].mean() - 0.3 * 80, rel=1e-4)


@pytest.mark.parametrize("model", [PRAWN, {"kind": "discrete"}], ids=["prawn", "discrete"])
def test_the_bootstrap_covers_the_truth(model):
    biomass, catch = history(2)
    columns = prawns()[0] if model is PRAWN else {"catch": catch, "index": Q * biomass[:-1]}
    columns["index"] = columns["index"] * np.random.default_rng(2).lognormal(0, 0.03, 30)
    trials = run(assessment(columns, model=model, bootstrap={"trials": 100, "levels": [95]})).bootstrap
    name, truth = ("alpha", 0.7) if model is PRAWN else ("msy", R * K / 4)
    low, high = trials.quantities[name].intervals[95]
    assert 0.8 * truth < low < truth < high < 1.2 * truth


@pytest.mark.parametrize(
    ("change", "tables", "message"),
    [
        ({}, {"model": {"kind": "recruit-predation"}}, "model.recruitment"),
        ({}, {"model": {**PRAWN, "predation": "recruits"}}, "model.predation"),
        ({}, {"model": {**PRAWN, "shape": "fox"}}, "model.shape"),
        ({}, {"model": PRAWN, "parameters": {"msy": {"start": 3}}}, "parameters.msy"),
        ({}, {"model": PRAWN, "loss": {"b1_penalty": 1}}, "loss.b1_penalty"),
        ({"cod": [np.nan] + [1] * 29}, {"model": PRAWN}, "column 'cod', year 1970"),
        ({"recruits": [0] * 30}, {"model": PRAWN}, "model.recruitment"),
        ({}, {"model": {"kind": "discrete", "condition": "effort"}}, "model.condition"),
        ({"catch": [1] * 29 + [np.nan]}, {"model": {"kind": "discrete"}}, "column 'catch', year 1999"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(change, tables, message):
    with pytest.raises(InputError, match=message):
        fitted({**prawns()[0], **change}, **tables)
