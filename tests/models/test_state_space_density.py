"""The state-space density against its equations written out plainly, and every derivative against differences."""

import numpy as np
import pytest
from scipy.stats import norm

import aspyc
from aspyc.estimators import estimator_for
from aspyc.estimators.laplace.joint import Evaluation
from aspyc.estimators.laplace.marginal import Marginal
from aspyc.estimators.laplace.spread import linearised

YEARS = np.arange(2000, 2005)
CATCH, EFFORT = np.array([20.0, 31, np.nan, 35, 24]), np.array([3.0, 5, 6, 7, 5.5])
INDEX, FACTOR = np.array([9.0, 8.5, 6, 6.6, 5]), np.array([2.0, 1, 1, 0.5, 1])
YEARLY = {"year": YEARS, "catch": CATCH, "effort": EFFORT, "survey": INDEX, "factor": FACTOR}
QUARTERLY = {
    "time": np.arange(2000, 2004, 0.25),
    "catch": np.tile([9.0, 4, 6, 11], 4) * np.linspace(1, 1.4, 16),
    "survey": np.linspace(9, 5, 16) + np.resize([0.4, -0.3, 0.1], 16),
}
SURVEY = {"index": "survey", "timing": 0.3, "sd_factor": "factor", "robust": True}
CASES = {
    "effort and a robust index": (YEARLY, [SURVEY, {"catch": "catch", "effort": "effort"}], {"preset": "spict"}),
    "quarters and a robust catch": (QUARTERLY, [{"index": "survey"}, {"catch": "catch", "robust": True}], {}),
    "a mean index and every form of prior": (
        YEARLY,
        [{"index": "survey", "catch": "catch"}],
        {
            "b1_over_k": {"beta": [8, 3]},
            "process_sd": {"precision_gamma": [4, 0.1]},
            "status": {"quantity": "f_over_fmsy", "year": 2003, "median": 0.8, "log_sd": 0.3},
        },
    ),
}


def at_the_start(case):
    data, series, priors = CASES[case]
    settings = {"series": series, "priors": priors, "model": {"kind": "state-space", "shape": "pella-tomlinson"}}
    marginal = Marginal(estimator_for(aspyc.load(settings, data=data)).model)
    point = marginal.point(next(marginal.density.starts()) | {"m": 1.6, "msy": 30, "k": 250, "process_sd": 0.1})
    with np.errstate(all="ignore"):
        return marginal.at(point + np.linspace(-0.1, 0.1, len(point)))


def dense(band):
    matrix = sum(np.diag(band[: len(band) - gap, gap], gap) for gap in range(band.shape[1]))
    return matrix + np.triu(matrix, 1).T


def test_the_joint_density_is_that_of_the_equations():
    at = at_the_start("effort and a robust index")
    p = {entry.name: np.exp(log) for entry, log in zip(at.marginal.free, at.point, strict=True)}
    (b, f), h, n = at.mode.states.reshape(-1, 2).T, 1 / 16, p["m"]
    growth = n ** (n / (n - 1)) / (n - 1) * p["msy"] / p["k"] * (1 - (np.exp(b) / p["k"]) ** (n - 1))
    expected = b + h * (growth - np.exp(f) - p["process_sd"] ** 2 / 2)
    catch, effort = (h * np.exp(logs[:-1]).reshape(-1, 16).sum(axis=1) for logs in (b + f, f))
    errors, sds = np.log(INDEX / p["q_1"]) - b[5::16], FACTOR * p["index_sd_1"]
    usual = p["robust_odds"] / (1 + p["robust_odds"])
    terms = [
        norm.logpdf(b[1:], expected[:-1], p["process_sd"] * h**0.5),
        norm.logpdf(np.diff(f), 0, p["f_sd"] * h**0.5),
        norm.logpdf(np.log(CATCH / catch), 0, p["catch_sd"])[~np.isnan(CATCH)],
        norm.logpdf(np.log(EFFORT * p["q_effort"] / effort), 0, p["effort_sd"]),
        np.log(usual * norm.pdf(errors, 0, sds) + (1 - usual) * norm.pdf(errors, 0, sds * (1 + p["robust_excess"]))),
        norm.logpdf(np.log([n / 2, p["catch_sd"] / p["f_sd"], p["index_sd_1"] / p["process_sd"]]), 0, 2),
        norm.logpdf([b[0] - np.log(p["k"]) + 0.2234, f[0] + 0.2234, np.log(p["effort_sd"] / 0.4)], 0, 10),
    ]
    assert at.cost == pytest.approx(-np.concatenate(terms).sum(), abs=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_and_hessian_in_the_states(case):
    at, step = at_the_start(case), 1e-6
    joint, states = at.marginal.joint, at.mode.states + np.random.default_rng(1).normal(0, 0.02, len(at.mode.states))
    here = Evaluation(joint, states[None], at.logs)
    sides = [
        [Evaluation(joint, (states + h)[None], at.logs) for h in way * np.eye(len(states))] for way in (step, -step)
    ]
    slopes, bends = (
        np.array([(read(above) - read(below)) / (2 * step) for above, below in zip(*sides, strict=True)])
        for read in (lambda side: side.cost[0], Evaluation.gradient)
    )
    assert np.abs(here.gradient() - slopes).max() < 1e-5
    assert np.abs(dense(here.band()) - bends).max() < 1e-5
    assert np.linalg.eigvalsh(dense(here.band(exact=False))).min() > 0


@pytest.mark.parametrize("case", CASES)
def test_the_objective_the_mode_and_every_reading_move_with_the_parameters_as_their_derivatives_say(case):
    at, step = at_the_start(case), 1e-4
    functions = at.marginal.density.readings.functions()
    readings = linearised(at, np.eye(len(at.point)), functions)
    for column, h in enumerate(step * np.eye(len(at.point))):
        above, below = (at.marginal.at(at.point + way * h, at) for way in (1, -1))
        assert at.gradient[column] == pytest.approx((above.value - below.value) / (2 * step), rel=1e-4, abs=1e-4)
        assert np.abs(at.drift[column] - (above.mode.states - below.mode.states) / (2 * step)).max() < 1e-4
        for function, reading in zip(functions, readings, strict=True):
            high, low = (function.at(side.mode.states[None], side.logs).value[0] for side in (above, below))
            assert np.abs(reading.by_parameter[column] - (high - low) / (2 * step)).max() < 1e-4
