"""Where a batch of searches ended."""

from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.objective import Objective, Space
from aspyc.optimizers.base import WALL, Minimum

# Nearer than this to a bound, in search coordinates, is at it.
AT_BOUND = 1e-4
CONSTRAINT_TOLERANCE = 1e-5
TIED = 1e-7  # as a share of the loss


@frozen
class Optima:
    members: IntArray  # the member of the batch that each row belongs to
    values: Values
    loss: Array  # in the user's units; infinite where no possible parameters were found
    converged: BoolArray
    at_bound: IntArray  # for each parameter, then each relaxed one: -1 at its lower bound, 1 at its upper, else 0
    restarts: IntArray

    def __len__(self) -> int:
        return len(self.members)

    @property
    def sound(self) -> BoolArray:
        return self.converged & ~self.at_bound.any(axis=1)

    def take(self, which: IntArray | BoolArray) -> "Optima":
        return Optima(
            self.members[which],
            self.values.take(which),
            self.loss[which],
            self.converged[which],
            self.at_bound[which],
            self.restarts[which],
        )

    def best(self) -> "Optima":
        """Each member's best row, in order of member. Of rows that tie, a converged one, and then the first."""
        lowest = np.full(self.members.max() + 1, np.inf)
        np.minimum.at(lowest, self.members, self.loss)
        tied = self.loss <= lowest[self.members] * (1 + TIED)
        order = np.lexsort((~self.converged, ~tied, self.members))
        return self.take(order[np.unique(self.members[order], return_index=True)[1]])

    @classmethod
    def join(cls, parts: Sequence["Optima"]) -> "Optima":
        return cls(
            np.concatenate([part.members for part in parts]),
            Values.join([part.values for part in parts]),
            np.concatenate([part.loss for part in parts]),
            np.concatenate([part.converged for part in parts]),
            np.concatenate([part.at_bound for part in parts]),
            np.concatenate([part.restarts for part in parts]),
        )

    @classmethod
    def at(cls, objective: Objective, found: Minimum, members: IntArray, restarts: IntArray | None = None) -> "Optima":
        problem = objective.problem
        values, loss, errors = objective.completed(found.points, members)
        possible = (loss < WALL) & (np.abs(errors).max(axis=1) < CONSTRAINT_TOLERANCE)
        free = [entry.fixed is None and entry.name not in objective.batch.fixed for entry in problem.parameters]
        at_bound = _sides(Space(problem.parameters), values.matrix) * free
        if values.relaxed is not None:
            # A relaxed value at its floor is a year without fishing, so only the ceiling counts.
            at_bound = np.hstack([at_bound, np.maximum(_sides(Space(problem.model.relaxed), values.relaxed), 0)])
        return cls(
            members,
            values,
            np.where(possible, objective.in_units(loss, members), np.inf),
            found.converged & possible,
            at_bound,
            np.zeros(len(members), dtype=np.int64) if restarts is None else restarts,
        )


def _sides(space: Space, values: Array) -> IntArray:
    points = space.encode(values)
    return (points > space.high - AT_BOUND).astype(np.int64) - (points < space.low + AT_BOUND)
