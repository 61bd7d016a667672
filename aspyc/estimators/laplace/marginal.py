"""The objective: the states integrated out, as a function of the logarithms of the free parameters."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.estimators.laplace.joint import Evaluation, Joint
from aspyc.estimators.laplace.mode import Mode, find_mode
from aspyc.models.latent import JointDensity
from aspyc.models.terms import Function, Logs, Terms

# An imaginary step has no difference to lose digits in, so it can be as small as this.
STEP = 1e-20


class Marginal:
    def __init__(self, density: JointDensity, further: Sequence[Terms] = ()) -> None:
        self.density, self.joint = density, Joint.of([*density.terms, *further], density.size)
        self.free = [entry for entry in density.parameters if entry.fixed is None]
        self.names = [entry.name for entry in self.free]
        self.fixed = {entry.name: np.log([[entry.fixed]]) for entry in density.parameters if entry.fixed is not None}
        self.low, self.high = np.log([entry.bounds for entry in self.free]).reshape(-1, 2).T

    def point(self, values: Mapping[str, float]) -> Array:
        return np.clip(np.log([values[name] for name in self.names]), self.low, self.high)

    def logs(self, points: Array) -> Logs:
        """From a row for each member."""
        free = {name: points[:, column, None] for column, name in enumerate(self.names)}
        level = np.zeros((len(points), 1), dtype=points.dtype)
        return self.density.derive(free | {name: value + level for name, value in self.fixed.items()})

    def at(self, point: Array, near: "Integral | None" = None) -> "Integral | None":
        """None where the states have no mode. They are sought where those of a point `near` lead."""
        logs = self.logs(point[None])
        if near is None:
            states = next(self.density.guesses(logs))
        else:
            guesses = (near.mode.states + (point - near.point) @ near.drift, near.mode.states)
            far = np.abs(point - near.point).max(initial=0) > 0.05
            states = min(guesses, key=lambda guess: self._cost(guess, logs)) if far else guesses[0]
        mode = find_mode(self.joint, logs, states)
        found = mode and Integral(self, point, logs, mode)
        return found if found and np.isfinite(found.value) else None

    def _cost(self, states: Array, logs: Logs) -> float:
        return float(np.nan_to_num(Evaluation(self.joint, states[None], logs).cost[0], nan=np.inf))


@frozen
class Integral:
    """The objective at one point. Each derivative is worked out when it is first asked for."""

    marginal: Marginal
    point: Array
    logs: Logs
    mode: Mode

    def read(self, function: Function) -> Array:
        """Its rows at the mode, as a batch of one."""
        return function.at(self.mode.states[None], self.logs).value

    @cached_property
    def value(self) -> float:
        return self.mode.integrated + self.cost - self.mode.cost

    @cached_property
    def cost(self) -> float:
        """Minus the log of the joint density, at the mode."""
        return self.mode.cost + float(self.marginal.joint.stateless_cost(self.logs)[0])

    @property
    def cost_gradient(self) -> Array:
        return self._gradients[0]

    @property
    def gradient(self) -> Array:
        return self._gradients[0] + self._gradients[1]

    @cached_property
    def stepped_logs(self) -> Logs:
        """A member for each free parameter, with an imaginary step in it."""
        return self.marginal.logs(self.point + STEP * 1j * np.eye(len(self.point)))

    @cached_property
    def drift(self) -> Array:
        """How the mode moves with each parameter: (parameters, states)."""
        states = np.tile(self.mode.states.astype(complex), (len(self.point), 1))
        if not len(states):
            return states.real
        pulls = Evaluation(self.marginal.joint, states, self.stepped_logs).imaginary_gradients()
        return -self.mode.factor.solve(pulls / STEP)

    @property
    def stepped_states(self) -> Array:
        """The mode of each member of `stepped_logs`."""
        return self.mode.states + STEP * 1j * self.drift

    @cached_property
    def _gradients(self) -> tuple[Array, Array]:
        """Of the cost, and of half the log determinant, which is half the trace of the inverse times the change."""
        if not len(self.point):
            return np.zeros(0), np.zeros(0)
        joint = self.marginal.joint
        moved = Evaluation(joint, self.stepped_states, self.stepped_logs)
        cost = moved.cost + joint.stateless_cost(self.stepped_logs, len(self.point))
        return cost.imag / STEP, moved.imaginary_traces(self.mode.factor.inverse()) / (2 * STEP)
