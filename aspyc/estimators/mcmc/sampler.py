"""Sampling that goes on until the draws are good enough, or the limit is reached."""

import math
from collections.abc import Callable

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.core.log_density import LogDensity
from aspyc.core.progress import Progress, silent
from aspyc.estimators.mcmc.hamiltonian import Chains
from aspyc.estimators.mcmc.warmup import relearn, settle, warmed_up

MOST_DIVERGENT = 0.01
# After too many divergences, sampling starts afresh with a step that is at most this share of the last.
CAUTION = 0.7
# Each round makes the run longer by at least and at most these factors.
GROWTH = (1.25, 3.0)
# A low limit shortens the paths, so that there is room for this many.
FEWEST_PATHS = 100
LABEL = "Sampling"


@frozen
class Sample:
    points: Array  # (coordinates, chains, draws), spread evenly over the run
    paths: int  # of each chain, after the warm-up
    divergent: float  # the share of those
    steps: int  # of each chain, the warm-up's included


class _Run:
    """The paths since the sampler was last tuned. Their ends are kept ever more thinly, which bounds the memory."""

    def __init__(self, chains: Chains, draws: int) -> None:
        self.chains, self.draws, self.first_step = chains, draws, chains.steps
        self.points, self.gradients = list[Array](), list[Array]()
        self.paths, self.stride, self.divergences, self.acceptance = 0, 1, 0.0, np.zeros(len(chains.heights))

    @property
    def divergent(self) -> float:
        return self.divergences / self.paths

    @property
    def steps(self) -> int:
        return self.chains.steps - self.first_step

    def advance(self) -> None:
        paths = self.chains.advance()
        self.paths, self.divergences = self.paths + 1, self.divergences + float(paths.divergent.mean())
        self.acceptance += paths.acceptance
        if self.paths % self.stride == 0:
            self.points.append(self.chains.points)
            self.gradients = [*self.gradients[-99:], self.chains.gradients]
        if len(self.points) >= 2 * max(self.draws, 200):
            self.points, self.gradients, self.stride = self.points[1::2], self.gradients[1::2], 2 * self.stride

    def sample(self) -> Sample:
        kept = np.linspace(0, len(self.points) - 1, self.draws).round().astype(int)
        return Sample(np.stack([self.points[at] for at in kept], -1), self.paths, self.divergent, self.chains.steps)

    def retuned(self) -> "_Run":
        relearn(self.chains, self.points[-len(self.gradients) :], self.gradients, self.acceptance / self.paths)
        self.chains.step *= CAUTION
        settle(self.chains, self.chains.step)
        return _Run(self.chains, self.draws)


def sample(
    density: LogDensity,
    shape: tuple[int, int],
    shortfall: Callable[[Sample], float],
    most_steps: int,
    generator: np.random.Generator,
    progress: Progress = silent,
) -> Sample:
    """`shape` is the chains, and the draws to keep of each. The warm-up and that many paths are always made.

    `shortfall` says how many times longer a run should have been: 1 or less if it will do.
    """
    count, draws = shape
    progress(LABEL, 0, draws)
    chains = warmed_up(density, count, generator, math.ceil(most_steps / FEWEST_PATHS))
    run, wanted = _Run(chains, draws), draws
    while True:
        while run.paths < draws or (run.paths < wanted and chains.steps < most_steps):
            run.advance()
            progress(LABEL, run.paths - 1, wanted)
        # A fresh start is worth making only if there is room for a longer run than the one that it replaces.
        if run.divergent >= MOST_DIVERGENT and most_steps - chains.steps > 2 * run.steps:
            run, wanted = run.retuned(), draws
            continue
        found = run.sample()
        if (factor := shortfall(found)) <= 1 or chains.steps >= most_steps:
            progress(LABEL, run.paths, run.paths)
            return found
        wanted = math.ceil(run.paths * float(np.clip(1.1 * factor, *GROWTH)))
