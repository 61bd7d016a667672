"""The estimator alone, on a linear normal model, where it is exact and a Kalman filter has the answers."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from aspyc.core.parameters import Parameter
from aspyc.estimators.laplace.banded import Factor
from aspyc.estimators.laplace.marginal import Marginal
from aspyc.estimators.laplace.profile import profile
from aspyc.estimators.laplace.residuals import one_step_residuals
from aspyc.estimators.laplace.search import solve
from aspyc.estimators.laplace.spread import drawn, linearised
from aspyc.models.latent import JointDensity
from aspyc.models.terms import Observations, Terms, linear, normal, of_parameters
from aspyc.optimizers.quasi_newton import descend

STEPS, DAMPING, FIRST_SD = 60, 0.7, 3.0
TRUTH = {"level_sd": 0.6, "slope_sd": 0.5, "error_sd": 0.3, "q": 2.0}
MOVE = np.array([[1, 1], [0, DAMPING]])


def nothing(logs, rows):
    return np.zeros((1, 1))


def sd(name):
    return normal(lambda logs, rows: logs[name])


class Trend(JointDensity):
    """A level with a damped slope, seen twice at each step: once as it is, and once with ln q added."""

    size, stride, memory = 2 * STEPS, 2, 20
    parameters = [Parameter(name, name, (1e-4, 1e4), (1, 1)) for name in TRUTH]

    def __init__(self, seen):
        at, times = 2 * np.arange(STEPS), np.arange(STEPS)
        self.level = linear(at, {0: 1.0}, nothing)
        scaled = linear(at, {0: 1.0}, lambda logs, rows: logs["q"])
        first = normal(lambda logs, rows: np.full((1, 1), np.log(FIRST_SD)))
        self.terms = [
            Terms.about_zero(linear(np.array([0, 1]), {0: 1.0}, nothing), first),
            Terms.about_zero(linear(at[:-1], {0: -1.0, 1: -1.0, 2: 1.0}, nothing), sd("level_sd")),
            Terms.about_zero(linear(at[:-1], {1: -DAMPING, 3: 1.0}, nothing), sd("slope_sd")),
            *(
                Observations(
                    function, sd("error_sd"), seen[:, place], target=place, complete=times, predicted=times > 0
                )
                for place, function in enumerate((self.level, scaled))
            ),
        ]

    def starts(self):
        yield dict.fromkeys(TRUTH, 1.0)

    def guesses(self, logs):
        yield np.zeros(self.size)


def kalman(seen, point):
    """Minus the log likelihood, the standardised innovations, and the smoothed level with its variance."""
    level_sd, slope_sd, error_sd, q = np.exp(point)
    mean, variance, cost = np.zeros(2), FIRST_SD**2 * np.eye(2), 0.0
    innovations, filtered, noise = np.full(seen.shape, np.nan), [], np.diag([level_sd**2, slope_sd**2])
    for step, row in enumerate(seen - [0, np.log(q)]):
        for place in np.flatnonzero(~np.isnan(row)):
            error, spread = row[place] - mean[0], variance[0, 0] + error_sd**2
            innovations[step, place] = error / np.sqrt(spread)
            cost += (error**2 / spread + np.log(2 * np.pi * spread)) / 2
            gain = variance[0] / spread
            mean, variance = mean + gain * error, variance - np.outer(gain, gain) * spread
        filtered.append((mean, variance))
        mean, variance = MOVE @ mean, MOVE @ variance @ MOVE.T + noise
    smoothed = [filtered[-1]]
    for mean, variance in filtered[-2::-1]:
        ahead = MOVE @ variance @ MOVE.T + noise
        back, (later, spread) = variance @ MOVE.T @ np.linalg.inv(ahead), smoothed[-1]
        smoothed.append((mean + back @ (later - MOVE @ mean), variance + back @ (spread - ahead) @ back.T))
    return cost, innovations, *np.array([(mean[0], variance[0, 0]) for mean, variance in smoothed[::-1]]).T


def differences(function, point, step=1e-4):
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in step * np.eye(len(point))])


@pytest.fixture(scope="module")
def seen():
    generator, state, rows = np.random.default_rng(4), np.zeros(2), []
    for _ in range(STEPS):
        rows.append(state[0] + np.array([0, np.log(TRUTH["q"])]) + generator.normal(0, TRUTH["error_sd"], 2))
        state = MOVE @ state + generator.normal(0, [TRUTH["level_sd"], TRUTH["slope_sd"]])
    rows = np.array(rows)
    rows[[7, 8, 30], 0] = rows[[8, 41], 1] = np.nan
    return rows


@pytest.fixture(scope="module")
def solution(seen):
    return solve(Marginal(Trend(seen)), 100)


@pytest.mark.parametrize("shift", [0, -1.5, [2, -2, 1, 0.5]])
def test_the_objective_and_its_gradient_are_the_filters(seen, shift):
    point = np.log([*TRUTH.values()]) + shift
    found = Marginal(Trend(seen)).at(point)
    assert found.value == pytest.approx(kalman(seen, point)[0], abs=1e-8)
    assert found.gradient == pytest.approx(differences(lambda at: kalman(seen, at)[0], point), rel=1e-6, abs=1e-6)


def test_the_optimum_is_the_filters(seen, solution):
    best = minimize(lambda point: kalman(seen, point)[0], np.log([*TRUTH.values()]), method="BFGS")
    assert not solution.failure
    assert solution.optimum.point == pytest.approx(best.x, abs=1e-4)


def test_one_step_residuals_are_the_innovations_though_the_past_is_summarised(seen, solution):
    expected = kalman(seen, solution.optimum.point)[1]
    expected[0] = np.nan
    residuals = one_step_residuals(solution.optimum)
    assert np.column_stack([residuals[0], residuals[1]]) == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_a_states_variance_is_the_smoothers_plus_what_the_parameters_add(seen, solution):
    point = solution.optimum.point
    hessian = differences(lambda at: differences(lambda inner: kalman(seen, inner)[0], at), point)
    scale = np.sqrt(np.outer(hessian.diagonal(), hessian.diagonal()))
    assert solution.hessian / scale == pytest.approx(hessian / scale, abs=1e-4)
    (_, _, mean, variance), moves = kalman(seen, point), differences(lambda at: kalman(seen, at)[2], point)
    (level,) = linearised(solution.optimum, solution.covariance, [solution.marginal.density.level])
    assert level.value == pytest.approx(mean, abs=1e-8)
    assert level.se**2 == pytest.approx(variance + (moves * np.linalg.solve(hessian, moves)).sum(axis=0), rel=1e-4)


def test_draws_have_the_standard_errors_and_the_correlations(solution):
    change = linear(2 * np.arange(STEPS - 1), {0: -1.0, 2: 1.0}, nothing)
    functions = [solution.marginal.density.level, change, of_parameters(lambda logs: logs["q"])]
    readings = linearised(solution.optimum, solution.covariance, functions)
    points, (levels, _, q) = drawn(solution.optimum, solution.covariance, readings, 20_000, np.random.default_rng(0))
    assert levels.std(axis=0) == pytest.approx(readings[0].se, rel=0.025)
    assert np.diff(levels).std(axis=0) == pytest.approx(readings[1].se, rel=0.025)
    assert q[:, 0] == pytest.approx(points[:, 3])


def test_a_profile_ends_where_the_filters_likelihood_has_fallen_enough(seen, solution):
    found, point = profile(solution, "q", "q", of_parameters(lambda logs: logs["q"]), 95, 100), solution.optimum.point
    for end in found.interval:
        least = minimize(lambda others, end=end: kalman(seen, [*others, np.log(end)])[0], point[:3], method="BFGS").fun
        assert least - solution.optimum.value == pytest.approx(1.96**2 / 2, abs=0.02)


@given(st.integers(1, 90), st.integers(1, 40), st.integers(0, 45))
def test_the_band_of_an_inverse_is_that_of_the_dense_one(size, width, wanted):
    width = min(width, size)
    root = np.tril(np.triu(np.random.default_rng(size).normal(size=(size, size)), 1 - width))
    matrix = root @ root.T + np.eye(size)

    def band(dense, width):
        return np.column_stack([np.pad(dense.diagonal(gap), (0, min(gap, size))) for gap in range(width)])

    factor = Factor.of(band(matrix, width))
    inverse = factor.inverse(wanted)
    assert inverse.shape[1] >= max(width, wanted)
    assert inverse == pytest.approx(band(np.linalg.inv(matrix), inverse.shape[1]), abs=1e-10)
    assert 2 * factor.half_log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert Factor.of(band(-matrix, width)) is None


@dataclass
class Sloped:
    point: np.ndarray
    value: float
    gradient: np.ndarray


def valley(point, near=None):
    """Rosenbrock's, which does not exist below a line that the first steps cross."""
    x, y = point
    gradient = np.array([2 * (x - 1) - 400 * x * (y - x * x), 200 * (y - x * x)])
    return Sloped(point, (1 - x) ** 2 + 100 * (y - x * x) ** 2, gradient) if y > -0.05 else None


@pytest.mark.parametrize(("highest", "least"), [(5, [1, 1]), (0.5, [0.5, 0.25])])
def test_the_search_follows_a_valley_to_its_bottom_or_to_a_bound(highest, least):
    descent = descend(valley, valley(np.array([-1.2, 1.0])), np.full(2, -5.0), np.array([highest, 5.0]), 200)
    assert descent.settled
    assert descent.last.point == pytest.approx(least, abs=2e-3)


def test_a_search_that_falls_into_a_pole_has_not_converged():
    def pole(point, near=None):
        return Sloped(point, float(np.log(point[0])), 1 / point) if point[0] > 0 else None

    assert not descend(pole, pole(np.array([3.3])), np.array([-9.0]), np.array([9.0]), 200).settled
