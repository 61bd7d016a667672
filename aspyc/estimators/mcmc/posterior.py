"""A model's posterior, sampled until the quantities that matter have converged."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from aspyc.control.fitting import ChainSettings
from aspyc.core.arrays import Array
from aspyc.core.draws import Posterior
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress, silent
from aspyc.core.quantities import STATUS
from aspyc.estimators.mcmc.convergence import effective_size, rhat
from aspyc.estimators.mcmc.sampler import MOST_DIVERGENT, Sample, sample
from aspyc.models.sampled import SampledModel

WATCHED = ("k", "r", "msy", "b1_over_k", *STATUS)
# How far R-hat may exceed 1, times the effective draws that are wanted: with 2,000, these give 1.02 and 1.05.
RHAT_EXCESS, OTHER_RHAT_EXCESS = 40, 100
# The other quantities may prolong a run only to this share of its limit.
OTHERS_SHARE = 0.25
# A run that misses its goal by this factor should not be used.
FAR_SHORT = 5
CHAINS, FEWEST_CHAINS, MOST_CHAINS, SHORTEST_CHAIN = 40, 25, 50, 25


@frozen
class Convergence:
    """Of some draws, by quantity. One that does not vary is left out."""

    ess: Mapping[str, float]
    rhat: Mapping[str, float]

    @classmethod
    def of(cls, draws: Posterior) -> "Convergence":
        samples = {name: draws.by_chain(values) for name, values in draws.state.quantities().items()}
        varying = {name: values for name, values in samples.items() if _varies(values)}
        return cls(*({name: measure(values) for name, values in varying.items()} for measure in (effective_size, rhat)))

    @property
    def watched(self) -> list[str]:
        return [name for name in self.ess if name in WATCHED]

    @property
    def others(self) -> list[str]:
        return [name for name in self.ess if name not in WATCHED]

    def worst_rhat(self, names: Iterable[str]) -> float:
        return max((self.rhat[name] for name in names), default=1.0)


@frozen
class Sampled:
    """`draws` are those of every chain that ran, which may be more than were asked for."""

    sample: Sample
    draws: Posterior
    goal: int  # of effective draws

    @property
    def most_rhat(self) -> tuple[float, float]:
        """Of the watched quantities, and of the others."""
        return round(1 + RHAT_EXCESS / self.goal, 3), round(1 + OTHER_RHAT_EXCESS / self.goal, 3)

    @cached_property
    def convergence(self) -> Convergence:
        return Convergence.of(self.draws)

    @property
    def lenience(self) -> float:
        """A few draws cannot hold many effective ones, so that goal is eased by this factor."""
        return max(1, 2 * self.goal / len(self.draws))

    @property
    def shortfall(self) -> float:
        """The factor by which the watched quantities miss their goals."""
        found, names = self.convergence, self.convergence.watched
        least = min((found.ess[name] for name in names), default=math.inf)
        return max(self.goal / least / self.lenience, (found.worst_rhat(names) - 1) / (self.most_rhat[0] - 1))

    @property
    def others_shortfall(self) -> float:
        return (self.convergence.worst_rhat(self.convergence.others) - 1) / (self.most_rhat[1] - 1)

    @property
    def converged(self) -> bool:
        return self.shortfall <= 1 and self.sample.divergent < MOST_DIVERGENT

    @property
    def far_short(self) -> bool:
        return not (self.shortfall <= FAR_SHORT and self.sample.divergent <= FAR_SHORT * MOST_DIVERGENT)


def sampled(model: SampledModel, settings: ChainSettings, stream: int, progress: Progress = silent) -> Sampled:
    seed, most_steps = [settings.seed, stream], settings.max_steps
    latest: list[Sampled] = []

    def shortfall(found: Sample) -> float:
        size, chains, _ = found.points.shape
        values = model.values_at(found.points.reshape(size, -1), np.random.default_rng([*seed, 1]))
        draws = Posterior(values, model.describe(values, model.drivers), chains=chains)
        latest[:] = [judged := Sampled(found, draws, settings.effective_draws)]
        return max(judged.shortfall, judged.others_shortfall if found.steps < OTHERS_SHARE * most_steps else 0)

    sample(model.density(), layout(settings.draws), shortfall, most_steps, np.random.default_rng([*seed, 0]), progress)
    return latest[0]


def layout(draws: int) -> tuple[int, int]:
    """The chains, and the draws of each: just so many in all, where that can be done."""
    if draws <= CHAINS * SHORTEST_CHAIN:
        return CHAINS, SHORTEST_CHAIN
    even = [count for count in range(FEWEST_CHAINS, MOST_CHAINS + 1) if draws % count == 0]
    chains = min(even, key=lambda count: abs(count - CHAINS), default=CHAINS)
    return chains, math.ceil(draws / chains)


def _varies(values: Array) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())
