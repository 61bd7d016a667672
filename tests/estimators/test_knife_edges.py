"""The quicker way that a bootstrap's trials take along a knife edge."""

import numpy as np
import pytest

from aspyc.estimators.least_squares.bootstrap import fit_trials, resampled
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.optimizers.marquardt import linearised
from tests.support.ode_stock import assessment_of, fishery

COLUMNS = fishery(noise=0.1)
COLUMNS |= {"survey": np.where(np.arange(30) % 3, np.linspace(900, 400, 30), np.nan), "w": np.arange(30) % 4}
COLUMNS["catch"][4] = COLUMNS["effort"][4] = 0
FLEET = {"catch": "catch", "effort": "effort"}


@pytest.mark.parametrize(
    "tables",
    [
        {"series": [FLEET, {"index": "survey", "timing": 0.3, "annual_weight": "w"}], "loss": {"b1_penalty": 1.0}},
        {"series": [FLEET, {"biomass": "survey", "timing": "start"}], "model": {"shape": "pella-tomlinson"}},
        {"series": [FLEET | {"q": {"min": 1, "max": 2}}, {"index": "survey", "timing": "end"}]},
        {"series": [FLEET | {"q_density": True}], "model": {"r_covariates": ["w"], "k_covariates": ["w"]}},
    ],
)
def test_the_chain_rule_gives_the_jacobian_of_central_differences(tables):
    problem, members = Problem(assessment_of(COLUMNS, **tables)), np.zeros(3, dtype=np.int64)
    problem.of_trials = True
    objective = Objective(problem, problem.batch, 10.0)
    typical = [*(np.mean(entry.typical) for entry in objective.searched), *[0.3] * 30]
    points = objective.space.encode(np.array(typical)) + np.random.default_rng(0).normal(0, 0.3, (3, len(typical)))
    with np.errstate(all="ignore"):
        quick, slow = objective.linearised(points, members), linearised(objective, points, members, central=True)
    for found, wanted in zip(quick, slow, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(("r", "peak"), [(1.1, 1.75), (2.6, 2.1)])
def test_trials_reach_the_optimum_that_straight_steps_do_whatever_their_neighbours(r, peak):
    history = np.interp(np.arange(30), [0, 6, 20, 24, 29], [0.3, peak, peak * 0.95, 0.6, 0.8])
    fit = LeastSquares(assessment_of(fishery(r=r, history=history, noise=0.1))).solution
    assert fit.model.error_growth(fit.values, fit.batch.drivers)[0] > 1e3
    batch = resampled(fit, 4, np.random.default_rng(0))
    trials, straight = fit_trials(fit, batch).optima, refit(fit.problem, batch, fit.seeds).optima
    assert trials.sound.all() and trials.loss == pytest.approx(straight.loss, rel=1e-8)
    np.testing.assert_allclose(trials.values.matrix, straight.values.matrix, rtol=1e-4)
    assert fit_trials(fit, batch.take(np.array([2]))).optima.loss[0] == trials.loss[2]
