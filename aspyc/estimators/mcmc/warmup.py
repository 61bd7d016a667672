"""From scattered starts to chains that are in the density, with a metric and a step that suit it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.log_density import LogDensity
from aspyc.estimators.mcmc.hamiltonian import Chains, Paths
from aspyc.estimators.mcmc.metric import first_metric, learned

# The number of paths from which each metric is learnt, and the most steps that they may take.
WINDOWS, LAST_WINDOW = ((8, 8), (8, 8), (12, 16), (20, 50)), (28, 100)
# The last is for a density that is not yet known well: one whose step is still below this.
EASY_STEP = 0.4
SETTLING = 10
# The step is set for this mean acceptance, in which a divergence counts as this many rejections.
ACCEPTANCE, DIVERGENCE_COST = 0.87, 15
# A chain is lost if it accepts less than this, or is this far below the others in log density for each coordinate.
STUCK, DEPTH = 0.1, 3


class NoStart(Exception):
    """The density is impossible wherever it was tried."""


def warmed_up(density: LogDensity, count: int, generator: np.random.Generator, longest_path: int) -> Chains:
    starts = density.starts(max(5 * density.size, 5 * count), generator)
    gradients = density.gradient(starts).astype(float)
    possible = np.isfinite(density.log_density(starts)) & np.isfinite(gradients).all(axis=0)
    if not possible.any():
        raise NoStart
    starts, gradients = starts[:, possible], gradients[:, possible]
    metric = replace(learned(first_metric(starts, gradients), starts, gradients), width=1.0)
    chains = Chains(density, starts[:, np.arange(count) % starts.shape[1]], metric, generator, longest_path)
    for length, longest in WINDOWS:
        _window(chains, length, longest)
    if chains.step < EASY_STEP:
        _window(chains, *LAST_WINDOW)
    settle(chains)
    return chains


def settle(chains: Chains, largest: float = np.inf) -> None:
    """Find the step for the metric that the chains have."""
    for done in range(SETTLING):
        _tune(chains, chains.advance(), 4 / (4 + done))
        chains.step = min(chains.step, largest)


def relearn(chains: Chains, points: Sequence[Array], gradients: Sequence[Array], acceptance: Array) -> None:
    """A new metric from the chains' past. A lost chain has no say in it, and is put where a sound one is."""
    depth = np.median(chains.heights) - chains.heights
    lost = (acceptance < STUCK) | (depth > DEPTH * (chains.density.size + 20))
    sound = np.arange(len(lost)) if lost.all() else np.flatnonzero(~lost)
    chains.copy(np.where(lost, chains.generator.choice(sound, len(lost)), np.arange(len(lost))))
    past = (np.hstack([columns[:, sound] for columns in kept], dtype=float) for kept in (points, gradients))
    chains.use(learned(chains.metric, *past))


def _window(chains: Chains, length: int, longest: int) -> None:
    points, gradients, acceptances = [], [], []
    for _ in range(length):
        paths = chains.advance(longest)
        _tune(chains, paths, 2 if length < 10 else 1)
        points.append(chains.points)
        gradients.append(chains.gradients)
        acceptances.append(paths.acceptance)
    relearn(chains, points[length // 4 :], gradients[length // 4 :], np.mean(acceptances[length // 4 :], axis=0))


def _tune(chains: Chains, paths: Paths, rate: float) -> None:
    cost = min(DIVERGENCE_COST * paths.divergent.mean(), 0.35 + paths.divergent.mean())
    chains.step *= float(np.exp(max(rate * (paths.acceptance.mean() - cost - ACCEPTANCE), -1.5)))
