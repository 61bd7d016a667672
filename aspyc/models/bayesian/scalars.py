"""From the sampled scalars to all of them, and the coordinates in which those are sampled."""

import math
from collections.abc import Sequence

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.priors import Beta, PrecisionGamma
from aspyc.models.bayesian.specification import FMSY, MSY, PHI, K, M, R, Specification, Unknown
from aspyc.models.shape import phi_of

# The logarithm that stands for an sd of 0.
LOG_ZERO = -40.0
# Past a soft bound, and past the wall that a gamma prior puts below an sd, a coordinate moves its value this fast.
PAST_SOFT_BOUND, PAST_GAMMA_WALL = 0.04, 0.2
# The length over which a coordinate slows.
BEND = 0.3


class Scalars:
    """Fmsy = r / m and MSY = Fmsy phi K, so every logarithm is linear in the sampled ones and ln phi."""

    def __init__(self, specification: Specification) -> None:
        count, free = specification.scalars, [unknown.row for unknown in specification.unknowns]
        fixed = {row: math.log(value) if value else LOG_ZERO for row, value in specification.fixed.items()}
        fixed[PHI] = float(np.log(phi_of(np.array(specification.fixed[M])))) if M in fixed else 0.0
        identities = np.zeros((2, count))
        identities[0, [FMSY, R, M]], identities[1, [MSY, FMSY, PHI, K]] = (1, -1, 1), (1, -1, -1, -1)
        given = [*free, *fixed]
        solved = np.linalg.inv(np.vstack([np.eye(count)[given], identities])).round()
        self.by_free = solved[:, : len(free)]
        self.by_phi = solved[:, [given.index(PHI)]]
        self.constant = solved[:, len(free) : len(given)] @ np.array([*fixed.values()])[:, None]
        self.shape = free.index(M) if M in free else None

    def all(self, free: Array) -> Array:
        logs = self.by_free @ free + self.constant
        return logs if self.shape is None else logs + self.by_phi * _log_phi(free[self.shape])

    def slopes(self, free: Array, slopes: Array) -> Array:
        """Against the sampled ones, from those against all."""
        found = self.by_free.T @ slopes
        if self.shape is not None:
            log_m, step = free[self.shape], 1e-5
            found[self.shape] += self.by_phi[:, 0] @ slopes * (_log_phi(log_m + step) - _log_phi(log_m)) / step
        return found


def _log_phi(log_m: Array) -> Array:
    return -(log_m + 1e-100) / np.expm1(log_m + 1e-100)


class Warp:
    """Each logarithm follows its coordinate, but slows at a wall: to a stop if the wall is a hard bound.

    A steep wall would otherwise set the step size for the whole posterior. Ends run along the first axis, low first.
    """

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        ends = np.array([_ends(unknown) for unknown in unknowns]).reshape(-1, 2, 2)
        self.places, speeds = ends.transpose(2, 1, 0)[..., None]
        self.outward = np.array([-1.0, 1.0])[:, None, None]
        self.braking = 1 - speeds

    def at(self, points: Array) -> tuple[Array, Array, Array]:
        """The logarithms, their slopes against the coordinates, and the slopes of the logarithms of those."""
        beyond = (points - self.places) * (self.outward / BEND)
        overshoot = np.logaddexp(0, beyond)
        share = np.exp(beyond - overshoot)
        lost, slowed = self.braking * overshoot, self.braking * share
        speed, bending = 1 - slowed[0] - slowed[1], slowed * (1 - share)
        return points + BEND * (lost[0] - lost[1]), speed, (bending[0] - bending[1]) / (BEND * speed)

    def inverse(self, logs: Array) -> Array:
        low, high = logs - 20 * BEND, logs + 20 * BEND
        for _ in range(20):
            middle = (low + high) / 2
            short = self.at(middle)[0] < logs
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (low + high) / 2


def _ends(unknown: Unknown) -> list[tuple[float, float]]:
    """Where each end is, and the speed beyond it."""
    (low, high), prior = unknown.bounds, unknown.prior
    lows, highs = [(low, 0.0)], [(high, 0.0), (unknown.soft_bounds[1], PAST_SOFT_BOUND)]
    if isinstance(prior, Beta):
        highs.append((0.0, 0.0))
    if isinstance(prior, PrecisionGamma) and prior.shape < 1 and low == -np.inf:
        lows.append((math.log(prior.rate) / 2, PAST_GAMMA_WALL))
    hard = [end for end in highs if end[0] < np.inf and not end[1]]
    lowest, highest = max(lows), min(hard or highs)
    if lowest[0] >= highest[0] or (lowest[1] and not highest[1]):
        lowest = (low, 0.0)
    return [end if math.isfinite(end[0]) else (0.0, 1.0) for end in (lowest, highest)]
