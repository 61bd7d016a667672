from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

from aspyc.optimizers import OPTIMIZERS, confirm
from aspyc.optimizers.base import Minimum, norm
from aspyc.optimizers.exchange import exchange_step
from aspyc.optimizers.marquardt import marquardt
from aspyc.optimizers.simplex import simplex
from aspyc.optimizers.steps import absolute_step, interior_step


@dataclass
class Residuals:
    formula: object
    low: np.ndarray
    high: np.ndarray
    absolute: int = 0
    as_first_release: bool = False
    trusts_slopes: bool = False
    call_cost: int = 200
    bends: bool = False

    def evaluate(self, points, members):
        residuals = self.formula(points, members)
        return norm(residuals, self.absolute), residuals

    def loss(self, points, members):
        return self.evaluate(points, members)[0]

    def free_directions(self, members):
        return None

    def linearised(self, points, members):
        return None


def rosenbrock(points, members):
    """Member i has its minimum at (a, a * a), with a = 1 + i / 4."""
    return np.column_stack([10 * (points[:, 1] - points[:, 0] ** 2), 1 + members / 4 - points[:, 0]])


def test_bent_steps_follow_a_narrow_curved_valley_where_straight_ones_creep():
    def circle(points, members):
        return np.column_stack([1e3 * ((points**2).sum(axis=1) - 1), points[:, 0] - 0.6, points[:, 1] - 0.8])

    straight, bent = (
        marquardt(
            Residuals(circle, np.full(2, -9.0), np.full(2, 9.0), bends=bends),
            np.array([[0, -1.0]]),
            np.arange(1),
            25,
            1e-9,
        )
        for bends in (False, True)
    )
    assert bent.converged[0] and bent.points[0] == pytest.approx([0.6, 0.8]) and straight.loss[0] > 0.1


def minimum(name, function, starts):
    members = np.arange(len(starts))
    found = OPTIMIZERS[name].descend(function, starts, members, 2000)
    confirm(function, found, members, 2000)
    assert found.converged.all()
    return found


@pytest.mark.parametrize("call_cost", [0, 200])
def test_the_simplex_alone_solves_a_batch(call_cost):
    function = Residuals(rosenbrock, np.full(2, -9.0), np.full(2, 9.0), call_cost=call_cost)
    found = simplex(function, np.tile([-1.2, 1], (3, 1)), np.arange(3), 0.25 * np.eye(2), 1e-9, 2000)
    assert found.converged.all()
    np.testing.assert_allclose(found.points, [[1, 1], [1.25, 1.5625], [1.5, 2.25]], rtol=1e-6)


@pytest.mark.parametrize("name", ["nelder-mead", "marquardt"])
def test_a_bound_holds_only_the_members_that_reach_it(name):
    function = Residuals(rosenbrock, np.full(2, -9.0), np.array([1.3, 9]))
    found = minimum(name, function, np.tile([-1.2, 1], (3, 1)))
    np.testing.assert_allclose(found.points, [[1, 1], [1.25, 1.5625], [1.3, 1.69]], rtol=1e-5)


@pytest.mark.parametrize("name", ["nelder-mead", "marquardt"])
@pytest.mark.parametrize("dimensions", [3, 12])
def test_the_absolute_norm_matches_a_linear_program(name, dimensions):
    random = np.random.default_rng(dimensions)
    design, observed = random.normal(size=(40, dimensions)), random.laplace(size=40)
    split = np.hstack([design, np.eye(40), -np.eye(40)])
    bounds = [(None, None)] * dimensions + [(0, None)] * 80
    exact = linprog(np.append(np.zeros(dimensions), np.ones(80)), A_eq=split, b_eq=observed, bounds=bounds)
    box = np.full(dimensions, 9.0)
    function = Residuals(lambda points, _: observed - points @ design.T, -box, box, absolute=40)
    assert minimum(name, function, np.ones((1, dimensions))).loss[0] == pytest.approx(exact.fun, rel=1e-8)


@pytest.mark.parametrize(("slope", "start", "restarted"), [(20, 0, False), (2, 0, True), (20, 0.01, True)])
def test_only_the_bottom_of_a_narrow_bowl_is_trusted_without_a_restart(slope, start, restarted):
    def with_a_pit(points, _):
        return np.column_stack([slope * points[:, 0], np.ones(len(points))]) * np.where(points > 0.2, 0.01, 1)

    function = Residuals(with_a_pit, np.full(1, -9.0), np.full(1, 9.0), trusts_slopes=True)
    points, members = np.full((1, 1), float(start)), np.arange(1)
    found = Minimum(points, function.loss(points, members), np.ones(1, dtype=bool))
    function.low = np.full(1, -0.1)  # so that the simplex sets out towards the pit
    confirm(function, found, members, 2000)
    assert (found.loss[0] < 0.5) == restarted


@pytest.mark.parametrize("damping", [1e-13, 1e-3, 3.0])
@pytest.mark.parametrize("squared", [0, 2])
def test_a_step_under_the_absolute_norm_is_as_good_as_the_interior_point_methods(damping, squared):
    random = np.random.default_rng(squared)
    jacobian, residuals = random.normal(size=(6, 3, 15 + squared)), random.laplace(size=(6, 15 + squared))
    # An observation without weight, a residual of zero, one that is repeated, and a start at a bound.
    jacobian[0, :, 0] = residuals[0, 0] = residuals[1, 0] = 0
    jacobian[2, :, :7], residuals[2, :7] = jacobian[2, :, 7:14], residuals[2, 7:14]
    lowest, highest = -random.uniform(0.1, 1, (6, 3)), random.uniform(0.1, 1, (6, 3))
    lowest[3] = 0
    problem = residuals, jacobian, 15, np.full(6, damping), lowest, highest
    steps = np.array([absolute_step(*problem, 1e-9), interior_step(*problem, 1e-12)])
    found = exchange_step(*problem)[1]
    assert found.any()
    assert ((lowest <= steps) & (steps <= highest)).all()
    own, other = (norm(residuals + (step[:, None] @ jacobian)[:, 0], 15) + damping * norm(step, 0) for step in steps)
    assert (own <= other * (1 + 1e-8))[found].all()
    assert np.median(other / own) == pytest.approx(1, abs=1e-7)
