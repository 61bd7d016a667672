"""Differential evolution, from SciPy: a global search of the whole box."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.optimizers.base import Function


def evolve(function: Function, population: Array, member: int, limit: int) -> Array:
    """The best point that the population evolves to."""
    from scipy.optimize import differential_evolution

    def loss(columns: Array) -> Array:
        points = np.atleast_2d(columns.T)
        # SciPy judges convergence by the spread of these values, which a few impossible points would swamp.
        return np.log1p(function.loss(points, np.full(len(points), member)))

    return differential_evolution(
        loss,
        list(zip(function.low, function.high, strict=True)),
        init=population,
        strategy="rand1bin",
        recombination=0.9,
        maxiter=min(limit, 400),
        tol=1e-5,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=0,
    ).x
