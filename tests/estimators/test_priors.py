"""Priors in a fit by least squares, against SciPy's minimum of the stated objective in models written afresh."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import aspyc
from aspyc.core.errors import InputError
from tests.support import SAMPLES
from tests.support.cli import aspyc as command
from tests.support.cli import control
from tests.support.fits import fit_alone, fitted_estimator

HAKE = np.genfromtxt(SAMPLES / "hake_div16.csv", delimiter=",", names=True)
CATCH, EFFORT, CPUE = HAKE["catch"], HAKE["effort"], HAKE["catch"] / HAKE["effort"]
UNFISHED = {"parameters": {"b1_over_k": {"fixed": 1}}}


def hake(priors, model=None, **tables):
    return aspyc.load({"data": {"file": SAMPLES / "hake_div16.csv"}, "model": model or {}, "priors": priors, **tables})


def near(median, log_sd, **more):
    return {"median": median, "log_sd": log_sd, **more}


def logistic_year(biomass, r, k, f):
    """Its last and its mean biomass."""
    rate = r - f
    growth = 1 + r / k * biomass * np.expm1(rate) / rate
    return biomass * np.exp(rate) / growth, k / r * np.log(growth)


def continuous(r, k, q, first=1.0, *, by_effort=False):
    path, means = [first * k], []
    for catch, effort in zip(CATCH.tolist(), EFFORT.tolist(), strict=True):
        f = q * effort if by_effort else catch / path[-1]
        for _ in range(0 if by_effort else 12):
            f = catch / logistic_year(path[-1], r, k, f)[1]
        end, mean = logistic_year(path[-1], r, k, f)
        path.append(end)
        means.append(mean)
    known = {"r": r, "k": k, "q_1": q, "b1_over_k": first, "msy": r * k / 4, "status": path[20] / k}
    return np.log(CPUE / (q * np.array(means))), known


def by_effort(*values):
    return continuous(*values, by_effort=True)


def discrete(r, k, q, m):
    path = [k]
    for catch in CATCH.tolist():
        path.append(path[-1] * (1 + r / (m - 1) * (1 - abs(path[-1] / k) ** (m - 1))) - catch)
    return np.log(CPUE / q / path[:-1]), {"r": r, "k": k, "q_1": q, "m": m, "status": CATCH[20] / path[20] * m / r}


def inertia(a, slope, g):
    fitted = EFFORT[1:] * (g * CPUE[:-1] + (1 - g) * (a - slope * EFFORT[1:]))
    return CATCH[1:] - fitted, {"a": a, "g": g, "msy": a * a / (4 * slope)}


def equilibrium(a, slope):
    fitted = EFFORT * a * np.exp(-slope * EFFORT)
    return CATCH - fitted, {"a": a, "effort_msy_1": 1 / slope, "msy": a / slope / np.e}


def schnute(r, k, q):
    change = r - r / (q * k) * (CPUE[1:] + CPUE[:-1]) / 2 - q * (EFFORT[1:] + EFFORT[:-1]) / 2
    return np.log(CPUE[1:] / CPUE[:-1]) - change, {"r": r, "k": k, "q_1": q}


def log_density(setting, value):
    """Of the logarithm, less a constant."""
    if "beta" in setting:
        return stats.beta.logpdf(value, *setting["beta"]) + np.log(value)
    return -((np.log(value / setting["median"]) / setting["log_sd"]) ** 2) / 2


CASES = {
    "catch": (continuous, (0.4, 1500, 0.01), {"r": near(0.3, 0.1), "q_1": near(0.006, 0.2)}, None, UNFISHED),
    "status": (continuous, (0.4, 1500, 0.01), {"status": near(0.5, 0.05, year=1975)}, None, UNFISHED),
    "effort, beta": (
        by_effort,
        (0.4, 1500, 0.01, 0.9),
        {"b1_over_k": {"beta": [20, 5]}, "msy": near(160, 0.05)},
        {"condition": "effort"},
        {},
    ),
    "absolute": (
        by_effort,
        (0.4, 1500, 0.01),
        {"k": near(2500, 0.1)},
        {"condition": "effort"},
        {"loss": {"norm": "absolute"}, **UNFISHED},
    ),
    "discrete": (
        discrete,
        (0.4, 1500, 0.01, 2),
        {"m": near(1.5, 0.2), "status": near(1.5, 0.1, year=1975, quantity="f_over_fmsy")},
        {"kind": "discrete", "shape": "pella-tomlinson"},
        UNFISHED,
    ),
    "inertia": (inertia, (18, 0.5, 0.5), {"msy": near(170, 0.1)}, {"kind": "inertia"}, {}),
    "equilibrium": (
        equilibrium,
        (18, 0.05),
        {"effort_msy_1": near(30, 0.1)},
        {"kind": "equilibrium", "shape": "fox", "average_years": 1},
        {},
    ),
    "integrated": (
        schnute,
        (0.4, 1500, 0.01),
        {"r": near(0.3, 0.3), "k": near(2000, 0.3)},
        {"kind": "integrated", "shape": "schaefer"},
        {},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_scipys_minimum(case):
    reference, start, priors, model, tables = CASES[case]
    power = 1 if "loss" in tables else 2

    def objective(logs):
        with np.errstate(all="ignore"):
            residuals, known = reference(*np.exp(logs))
            prior = sum(log_density(setting, known[name]) for name, setting in priors.items())
            return np.nan_to_num(len(residuals) / power * np.log((np.abs(residuals) ** power).sum()) - prior, nan=1e9)

    best = np.log(start)
    for _ in range(3 - power):
        best = minimize(objective, best, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-7}).x
    residuals, known = reference(*np.exp(best))
    fit = fit_alone(hake(priors, model, **tables))
    found = {**fit.quantities, **{entry.name: entry.estimate for entry in fit.priors}}
    assert fit.usable
    assert {name: found[name] for name in known if name in found} == pytest.approx(
        {name: value for name, value in known.items() if name in found}, rel=1e-3
    )
    assert fit.loss - fit.penalties["priors"] == pytest.approx((np.abs(residuals) ** power).sum(), rel=1e-3)
    assert fit.loss == pytest.approx(sum(fit.penalties.values()) + fit.series[0].loss, rel=1e-9)


def test_a_narrow_prior_fixes_and_a_wide_one_does_nothing():
    prawn = SAMPLES / "prawn.toml"
    free, fixed = (fit_alone(aspyc.load(prawn, changes)) for changes in ({}, {"parameters.alpha.fixed": 0.5}))
    for log_sd, wanted in ((1e-5, fixed), (100, free)):
        fit = fit_alone(aspyc.load(prawn, {"priors.alpha": near(0.5, log_sd)}))
        assert fit.quantities == pytest.approx(wanted.quantities, rel=1e-3)


def test_a_prior_holds_what_the_data_let_run_to_a_bound():
    years = np.arange(20)
    data = {"year": 1990 + years, "catch": 50.0 + years, "cpue": np.exp(0.1 * np.sin(2.0 * years) + 0.01 * years)}
    loose = aspyc.fit(aspyc.load({"parameters": {"b1_over_k": {"fixed": 1}, "r": {"fixed": 0.4}}}, data=data))
    assert not loose.usable and "(priors.msy)" in loose.to_dict()["warnings"][0]["message"]
    settings = {"parameters": {"b1_over_k": {"fixed": 1}, "r": {"fixed": 0.4}}, "priors": {"msy": near(4000, 0.2)}}
    held = aspyc.fit(aspyc.load(settings, data=data))
    stored = held.to_dict()
    assert held.usable and held.estimates["msy"] == pytest.approx(4000, rel=0.02)
    assert stored["diagnostics"]["from_priors"]["msy"] > 0.99 and stored["priors"]["msy"]["contraction"] < 0.01
    assert "most of what is known" in stored["assumptions"][0]["caution"]


def test_shares_conflict_and_intervals_are_those_of_two_normal_observations():
    """With one parameter free, the data and the prior each measure its logarithm."""
    tables = {"model": {"kind": "equilibrium", "shape": "fox"}, "parameters": {"b": {"fixed": -0.05}}}
    tables |= {"loss": {"name": "log"}}
    alone = fit_alone(hake({}, **tables))
    count, estimate = alone.observations, alone.estimates["a"]
    error = np.sqrt(alone.loss / (count - 1) / count)
    prior = {"a": near(estimate * np.exp(error), error)}
    estimator, fit = fitted_estimator(hake(prior, bootstrap={"trials": 1500}, **tables))
    assert np.log(fit.estimates["a"] / estimate) == pytest.approx(error / 2, rel=0.05)
    assert fit.model.details["from_priors"]["msy"] == pytest.approx(0.5, abs=0.01)
    assert fit.priors[0].contraction == pytest.approx(0.5, abs=0.01)
    assert fit.precision[-1].value == pytest.approx(np.sqrt(0.5), rel=0.05)
    # Trials that left the prior in place would spread by error / 2, and centre on 3/4 of the way to it.
    trials = np.log(estimator.uncertainty().draws.values["a"] / fit.estimates["a"])
    assert trials.std() == pytest.approx(error / np.sqrt(2), rel=0.06)
    assert abs(trials.mean()) < 0.06 * error
    low, high = estimator.profile("a", 95).interval
    assert np.log(high / low) / 2 == pytest.approx(stats.t.ppf(0.975, count - 1) * error / np.sqrt(2), rel=0.03)
    far = fit_alone(hake({"a": near(estimate * np.exp(5 * error), error)}, **tables)).precision[-1]
    assert (far.code, far.passed) == ("prior_conflict", False)


def test_a_peel_is_the_fit_to_fewer_years_and_loses_a_prior_on_a_later_one():
    model, last = {"kind": "discrete"}, int(HAKE["year"][-1])
    priors = {"resilience": "low", "status": near(0.3, 0.1, year=last)}
    kept, lost = fitted_estimator(hake(priors, model, **UNFISHED))[0].peel([1, 2])
    for peel, removed, left in ((kept, 1, priors), (lost, 2, {"r": {"range": [0.05, 0.5]}})):
        data = {"file": SAMPLES / "hake_div16.csv", "years": [1955, last - removed]}
        assert peel.quantities == pytest.approx(fit_alone(hake(left, model, data=data, **UNFISHED)).quantities, 1e-4)


def test_every_output_has_the_priors_and_the_run_is_read_back(tmp_path):
    settings = '[model]\nkind = "inertia"\n[diagnostics]\nhindcast = 2\nprofile = ["msy"]\n[bootstrap]\ntrials = 30\n'
    plain = control(tmp_path, "plain", '[model]\nkind = "inertia"\n')
    path = control(tmp_path, "hake", settings + "[priors]\nmsy = { range = [120, 200] }\n")
    done = command("fit", path, plain)
    assert done.exit_code == 0
    report, stored = (tmp_path / "hake.fit").read_text(), json.loads((tmp_path / "hake.json").read_text())
    assert "Penalty: priors" in report and "The prior on msy supplies part of the precision" in report
    assert "AICc:" not in report and "AICc:" in (tmp_path / "plain.fit").read_text()
    archived = aspyc.read(tmp_path / "hake.json")
    assert "priors" in archived.plots and archived.table("priors")["estimate"] == [stored["estimates"]["msy"]]
    assert sum(archived._run.fit.penalties.values()) + archived._run.fit.series[0].loss == pytest.approx(archived.loss)
    assert command("verify", tmp_path / "hake.json").exit_code == 0
    compared = command("compare", tmp_path / "hake.json", tmp_path / "plain.json").stdout
    assert "the priors are part of the loss" in " ".join(compared.split())


@pytest.mark.parametrize(
    ("priors", "tables", "message"),
    [
        ({"preset": "jabba"}, {}, r"priors\.preset.*bayesian"),
        ({"process_sd": near(0.1, 1)}, {}, r"priors\.process_sd: cannot have a prior"),
        ({"m": near(2, 1)}, {}, r"priors\.m: m is fixed"),
        ({"b1_over_k": near(1, 1)}, UNFISHED, r"priors\.b1_over_k: b1_over_k is fixed"),
        ({"resilience": "low"}, {"parameters": {"msy": {"fixed": 140}, "k": {"fixed": 2e3}}}, "resilience: r is fixed"),
        ({"resilience": "low"}, {"model": {"kind": "inertia"}}, "which the inertia model does not have"),
        ({"resilience": "low", "fmsy": near(0.2, 1)}, {}, "says the same thing"),
        ({"status": near(0.5, 1, year=1955)}, UNFISHED, "B/K in 1955 is fixed"),
        ({"status": near(0.5, 1, year=1900)}, {}, r"status\.year: must be from 1955"),
        ({"status": near(0.5, 1, year=1970)}, {"model": {"kind": "inertia"}}, 'has no B/K; it has "f_over_fmsy"'),
        ({"k": {"beta": [2, 2]}}, {}, r"priors\.k\.beta"),
        ({"b1_over_k": {"beta": [2, 1]}}, {}, "peaks at its edge"),
        ({"r": {"precision_gamma": [2, 2]}}, {}, "only for a standard deviation"),
        ({"msy": near(1, 1)}, {"model": {"kind": "equilibrium"}, "loss": {"name": "functional"}}, "functional"),
    ],
)
def test_a_prior_that_cannot_apply_is_refused(priors, tables, message):
    with pytest.raises(InputError, match=message):
        aspyc.fit(hake(priors, **tables))


def test_an_age_model_takes_no_priors():
    with pytest.raises(InputError, match="is for production models"):
        aspyc.load(next((SAMPLES / "vpa").glob("*.toml")), {"priors.resilience": "low"})
