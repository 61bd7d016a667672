"""Minus the log of the joint density of data and states, and its derivatives."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.frozen import frozen
from aspyc.models.terms import Cost, Expansion, Function, Logs, Terms


def gathered(places: IntArray, amounts: Array, size: int) -> Array:
    """The sum of the amounts at each place."""
    return np.asarray(np.bincount(places, amounts, size), dtype=float)


@frozen
class Pairs:
    """The entries of a band that one row of a function touches."""

    lower: IntArray  # the earlier state of each pair, from the start of the window
    gap: IntArray
    variables: IntArray  # the place of the pair's two variables in their matrix, flattened
    count: int  # of the variables

    @classmethod
    def of(cls, function: Function) -> "Pairs":
        count, each = function.offsets.shape
        offsets, variable = function.offsets.ravel(), np.repeat(np.arange(count), each)
        later, earlier = np.nonzero(offsets[:, None] >= offsets)
        places = variable[later] * count + variable[earlier]
        return cls(offsets[earlier], offsets[later] - offsets[earlier], places, count)

    def places(self, first: IntArray, width: int) -> IntArray:
        """(rows, pairs), in a flattened band of this width."""
        return (first * width)[:, None] + (self.lower * width + self.gap)

    def folded(self, band: Array, first: IntArray) -> Array:
        """From the band of the states' covariance, that of each row's variables."""
        entries = band[first[:, None] + self.lower, self.gap] * np.where(self.gap > 0, 1, 0.5)
        cells = self.count**2
        places = (cells * np.arange(len(first)))[:, None] + self.variables
        half = gathered(places.ravel(), entries.ravel(), cells * len(first))
        half = half.reshape(len(first), self.count, self.count)
        return half + half.mT


@frozen
class Part:
    """Some rows of some terms."""

    terms: Terms
    pairs: Pairs
    rows: IntArray
    first: IntArray  # of each row's window, among the states in use
    observed: Array

    @classmethod
    def of(cls, terms: Terms) -> "Part":
        rows = np.flatnonzero(~np.isnan(terms.observed))
        return cls(terms, Pairs.of(terms.function), rows, terms.function.first[rows], terms.observed[rows])

    def take(self, kept: BoolArray, start: int = 0) -> Self:
        """With the states counted from `start`."""
        return replace(self, rows=self.rows[kept], first=self.first[kept] - start, observed=self.observed[kept])

    @cached_property
    def states(self) -> IntArray:
        return self.first[:, None, None] + self.terms.function.offsets

    def at(self, states: Array, logs: Logs) -> tuple[Expansion, Cost]:
        variables = states.take(self.states[..., 0], axis=1)
        for further in range(1, self.states.shape[2]):
            variables += states.take(self.states[..., further], axis=1)
        expansion = self.terms.function.expand(variables, logs, self.rows)
        return expansion, self.terms.density(expansion.value - self.observed, logs, self.rows)

    def spread(self, by_variable: Array) -> Array:
        """(members, the entries of `states`)."""
        return by_variable.repeat(self.states.shape[2], axis=-1).reshape(len(by_variable), -1)


@frozen
class Summarised:
    """Earlier states, integrated out: a quadratic in the first few that remain."""

    centre: Array
    slope: Array
    curvature: Array


class Joint:
    def __init__(self, parts: Sequence[Part], size: int, past: Summarised | None = None) -> None:
        self.parts = [part for part in parts if part.pairs.count and len(part.rows)]
        self.stateless = [part for part in parts if not part.pairs.count]
        self.size, self.past = size, past
        self.width = max(len(past.centre) if past else 1, *(part.terms.function.width for part in self.parts))
        self.states = np.concatenate([part.states.ravel() for part in self.parts])
        self.entries = np.concatenate([part.pairs.places(part.first, self.width).ravel() for part in self.parts])

    @classmethod
    def of(cls, terms: Sequence[Terms], size: int) -> "Joint":
        return cls([Part.of(entry) for entry in terms], size)

    def stateless_cost(self, logs: Logs, members: int = 1) -> Array:
        """That of the priors on parameters alone, which an Evaluation leaves out."""
        nothing = np.zeros((members, 1))
        return sum((part.at(nothing, logs)[1].value.sum(axis=1) for part in self.stateless), np.zeros(members))


class Evaluation:
    """At a batch of states and parameters. `band` and `gradient` are of a batch of one."""

    def __init__(self, joint: Joint, states: Array, logs: Logs) -> None:
        self.joint, self.states = joint, states
        self.found = [part.at(states, logs) for part in joint.parts]
        self.cost = sum((cost.value.sum(axis=1) for _, cost in self.found), np.zeros(len(states)))
        if past := joint.past:
            self.moved = states[0, : len(past.centre)] - past.centre
            self.cost += self.moved @ (past.slope + past.curvature @ self.moved / 2)

    def _slopes(self) -> Array:
        pairs = zip(self.joint.parts, self.found, strict=True)
        slopes = [part.spread(cost.slope[..., None] * expansion.slope) for part, (expansion, cost) in pairs]
        return np.concatenate(slopes, axis=1)

    def gradient(self) -> Array:
        gradient = gathered(self.joint.states, self._slopes()[0], self.joint.size)
        if past := self.joint.past:
            gradient[: len(past.centre)] += past.slope + past.curvature @ self.moved
        return gradient

    def imaginary_gradients(self) -> Array:
        return np.array([gathered(self.joint.states, slopes, self.joint.size) for slopes in self._slopes().imag])

    def band(self, *, exact: bool = True) -> Array:
        """Of the Hessian in the states, or else of Gauss and Newton's approximation, which is never indefinite."""
        joint, entries = self.joint, []
        for part, (expansion, cost) in zip(joint.parts, self.found, strict=True):
            slope, count = expansion.slope[0], part.pairs.count
            outer = (_outer(expansion, cost) if exact else cost.positive_curvature)[0]
            matrix = ((outer[:, None] * slope)[:, :, None] * slope[:, None]).reshape(len(slope), -1)
            if exact and expansion.bend is not None:
                matrix[:, :: count + 1] += cost.slope[0, :, None] * expansion.bend[0]
            entries.append(matrix.take(part.pairs.variables, axis=1).ravel())
        band = gathered(joint.entries, np.concatenate(entries), joint.size * joint.width).reshape(joint.size, -1)
        if past := joint.past:
            later, earlier = np.tril_indices(len(past.centre))
            band[earlier, later - earlier] += past.curvature[later, earlier]
        return band

    def imaginary_traces(self, inverse: Array) -> Array:
        """Of each member's Hessian times a real matrix, of which this is the band. Members differ by complex steps."""
        traces = np.zeros(len(self.states))
        for part, (expansion, cost) in zip(self.joint.parts, self.found, strict=True):
            folded, slope = part.pairs.folded(inverse, part.first), expansion.slope
            leaning = (folded @ slope[0].real[:, :, None])[:, :, 0]
            # To first order in the step, which is all that there is.
            square = (leaning * (2 * slope - slope.real)).sum(axis=-1)
            traces += (_outer(expansion, cost) * square).imag.sum(axis=1)
            if expansion.bend is not None:
                traces += (cost.slope * (expansion.bend * folded.diagonal(0, 1, 2)).sum(axis=-1)).imag.sum(axis=1)
        return traces


def _outer(expansion: Expansion, cost: Cost) -> Array:
    """What multiplies the outer product of the slopes in the Hessian."""
    return cost.curvature + expansion.coupling * cost.slope if expansion.coupling else cost.curvature
