"""The parts that a density in parameters and random states is built from.

Each part looks at a few neighbouring states, so the Hessian in the states is banded. A model writes the first two
derivatives in the states. All others are taken by complex step, so every formula must hold for complex numbers: no
`abs`, and no comparison except of real parts. The first axis of an array is the member of a batch.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.priors import HALF_LOG_TWO_PI, Prior

# The logarithms of the parameters and of whatever follows from them alone, each (members, 1) or (members, any).
Logs = Mapping[str, Array]
# Something that the parameters fix for each of some rows.
ByRow = Callable[[Logs, IntArray], Array]


class Expansion(NamedTuple):
    """Values (members, rows) of a few variables each, whose second derivatives are diag(bend) + coupling * slope²."""

    value: Array
    slope: Array  # (members, rows, variables)
    bend: Array | None = None
    coupling: float = 0.0


@frozen
class Function:
    """One formula, applied to a window of states in each of several rows."""

    first: IntArray  # the first state of each row's window
    offsets: IntArray  # (variables, any): each variable is the sum of these states of the window. None is used twice.
    expand: Callable[[Array, Logs, IntArray], Expansion]  # from the variables of some rows, and those rows

    @property
    def width(self) -> int:
        return int(self.offsets.max(initial=-1)) + 1

    def at(self, states: Array, logs: Logs) -> Expansion:
        variables = states[:, self.first[:, None, None] + self.offsets].sum(axis=-1)
        return self.expand(variables, logs, np.arange(len(self.first)))


def linear(first: IntArray, coefficients: Mapping[int, float], shift: ByRow) -> Function:
    """`coefficients` go by the state's place in the window. With none, it is a function of the parameters alone."""
    factors = np.array(list(coefficients.values()), dtype=float)

    def expand(variables: Array, logs: Logs, rows: IntArray) -> Expansion:
        return Expansion(variables @ factors + shift(logs, rows), np.zeros(variables.shape) + factors)

    return Function(first, np.array(list(coefficients), dtype=np.int64).reshape(-1, 1), expand)


def of_parameters(value: Callable[[Logs], Array]) -> Function:
    return linear(np.zeros(1, dtype=np.int64), {}, lambda logs, rows: value(logs))


def log_sum(first: IntArray, offsets: IntArray, shift: ByRow) -> Function:
    """ln Σ exp(variable + shift), where the shift is (members, rows, variables) or broadcasts to that."""

    def expand(variables: Array, logs: Logs, rows: IntArray) -> Expansion:
        addends = np.exp(variables + shift(logs, rows))
        total = addends.sum(axis=-1)
        shares = addends / total[..., None]
        return Expansion(np.log(total), shares, shares, -1.0)

    return Function(first, offsets, expand)


class Cost(NamedTuple):
    """Minus the log density of some errors, with its derivatives in them."""

    value: Array
    slope: Array
    curvature: Array
    positive_curvature: Array  # stands in for the curvature where that may be negative, for a Gauss-Newton step


Density = Callable[[Array, Logs, IntArray], Cost]


def normal(log_sd: ByRow) -> Density:
    return lambda errors, logs, rows: _normal_cost(errors, log_sd(logs, rows))


def _normal_cost(errors: Array, log_sd: Array) -> Cost:
    precision = np.exp(-2 * log_sd)
    slope = errors * precision
    return Cost(errors * slope / 2 + (log_sd + HALF_LOG_TWO_PI), slope, precision, precision)


def two_normals(log_sd: ByRow, odds: str, excess: str) -> Density:
    """A usual normal and a wide one, with these `odds` on the usual. The wide sd is 1 + `excess` times the usual."""

    def density(errors: Array, logs: Logs, rows: IntArray) -> Cost:
        usual = _normal_cost(errors, log_sd(logs, rows))
        wide = _normal_cost(errors, log_sd(logs, rows) + np.log(1 + np.exp(logs[excess])))
        least = np.minimum((usual.value - logs[odds]).real, wide.value.real)
        near, far = np.exp(least - usual.value + logs[odds]), np.exp(least - wide.value)
        share = near / (near + far)
        precision = wide.curvature + share * (usual.curvature - wide.curvature)
        curvature = precision - share * (1 - share) * (usual.slope - wide.slope) ** 2
        return Cost(least - np.log((near + far) / (1 + np.exp(logs[odds]))), errors * precision, curvature, precision)

    return density


def believed(prior: Prior) -> Density:
    """The "errors" are the logarithms that the prior is about."""

    def density(values: Array, logs: Logs, rows: IntArray) -> Cost:
        curvature = -prior.curvature(values)
        return Cost(-prior.log_density(values), -prior.slope(values), curvature, np.abs(curvature))

    return density


@frozen
class Terms:
    """A term for each row of a function: the density of its value less what was observed."""

    function: Function
    density: Density
    observed: Array  # NaN where there is no term

    @classmethod
    def about_zero(cls, function: Function, density: Density) -> "Terms":
        return cls(function, density, np.zeros(len(function.first)))


@frozen(kw_only=True)
class Observations(Terms):
    """The logarithms of one target's values, with a row for each of its own."""

    target: int
    complete: Array  # when each was known, which sets the order of one-step predictions
    predicted: BoolArray  # the others are taken as given from the start, and get no residual
