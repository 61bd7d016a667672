"""What an optimizer sees: a batch of functions on one box, with coordinates and losses of order 1."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray

# The loss of an impossible point is at least this, and falls towards possible ones.
WALL = 1e30
# A loss this small is a perfect fit, where relative tolerances mean nothing.
NEGLIGIBLE = 1e-20
RESIDUAL_NOISE = 1e-9


class Function(Protocol):
    """`members` says which function of the batch each point belongs to."""

    @property
    def low(self) -> Array: ...

    @property
    def high(self) -> Array: ...

    @property
    def absolute(self) -> int:
        """How many of the leading residuals count by their size. The rest are squared."""

    @property
    def as_first_release(self) -> bool:
        """Whether to take just the steps that release 0.1.0 took, to repeat one of its runs."""

    @property
    def trusts_slopes(self) -> bool:
        """Whether a search that ends at the bottom of a narrow bowl needs no restart."""

    @property
    def call_cost(self) -> int:
        """What a call costs whatever its size, in points' worth."""

    @property
    def bends(self) -> bool:
        """Whether its valleys are so curved that Marquardt's steps are worth bending."""

    def free_directions(self, members: IntArray) -> Array | None:
        """(points, directions, residuals): ways the residuals can move that the function itself optimises over."""

    def linearised(self, points: Array, members: IntArray) -> tuple[Array, Array, Array] | None:
        """Loss, residuals and Jacobian (points, coordinates, residuals), if it has a quicker way than differences."""

    def evaluate(self, points: Array, members: IntArray) -> tuple[Array, Array]:
        """Each point's loss, and its residuals."""

    def loss(self, points: Array, members: IntArray) -> Array: ...


@dataclass
class Minimum:
    """Where each search ended."""

    points: Array
    loss: Array
    converged: BoolArray

    def take(self, which: IntArray) -> "Minimum":
        return Minimum(self.points[which], self.loss[which], self.converged[which])

    def update(self, which: IntArray, other: "Minimum") -> None:
        self.points[which], self.loss[which], self.converged[which] = other.points, other.loss, other.converged


def distinct(points: Array, members: IntArray) -> tuple[IntArray, IntArray]:
    """The rows that do not repeat an earlier search, and each row's place among those."""
    if (members[1:] != members[:-1]).all():
        return np.arange(len(members)), np.arange(len(members))
    seen: dict[tuple[int, bytes], int] = {}
    pairs = zip(members.tolist(), points, strict=True)
    places = np.array([seen.setdefault((member, point.tobytes()), len(seen)) for member, point in pairs])
    return np.unique(places, return_index=True)[1], places


def norm(residuals: Array, absolute: int) -> Array:
    squared = residuals[:, absolute:]
    total = np.einsum("ij,ij->i", squared, squared)
    return total + np.abs(residuals[:, :absolute]).sum(axis=1) if absolute else total


def improves(function: Function, new: Array, old: Array, tolerance: float) -> BoolArray:
    """By more than a share of the loss, and by more than noise in the residuals could explain."""
    return new < old * (1 - tolerance) - RESIDUAL_NOISE * (10 if function.absolute else np.sqrt(old) + RESIDUAL_NOISE)
