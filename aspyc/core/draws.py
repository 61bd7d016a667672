"""Uncertainty, as draws that do not know where they came from, and as their summaries."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State

NOT_CONVERGED, IMPOSSIBLE = "not_converged", "impossible"
POSTERIOR, POOLED = "posterior", "pooled"
# What only some estimators say of each quantity, by its name in the results file, with a column's heading.
MEASURES = {"log_se": "SE of log", "ess": "Effective draws", "rhat": "R-hat"}
LEVELS = (50.0, 80.0, 95.0)
# What is shown where there is room for one interval, as in ASPIC. Draws always give it, but a results file keeps
# only the levels that were asked for.
USUAL_LEVEL = 80.0
NORMAL = NormalDist()
_cdf = np.vectorize(NORMAL.cdf, otypes=[float])
_quantile = np.vectorize(NORMAL.inv_cdf, otypes=[float])


def nearest_usual(levels: Iterable[float]) -> float:
    return min(levels, key=lambda level: abs(level - USUAL_LEVEL), default=USUAL_LEVEL)


@frozen
class Summary:
    """Each array has the shape of one draw: no axes for an estimate, one for a trajectory."""

    estimate: Array
    bias: Array  # the mean of the draws, less the estimate
    se: Array
    # By level in percent. Draws always give 50 and 80, which ASPIC prints.
    intervals: Mapping[float, tuple[Array, Array]]

    @property
    def relative_bias(self) -> Array:
        return self._relative(self.bias)

    @property
    def cv(self) -> Array:
        return self._relative(self.se)

    @property
    def iqr(self) -> Array:
        return self.intervals[50][1] - self.intervals[50][0]

    @property
    def relative_iqr(self) -> Array:
        return self._relative(self.iqr)

    def _relative(self, size: Array) -> Array:
        with np.errstate(all="ignore"):
            return size / np.where(self.estimate == 0, np.nan, np.abs(self.estimate))


def summarise(sample: Array, estimate: Array, levels: Iterable[float]) -> Summary:
    """Of equally weighted draws, which run along the first axis. Limits are their percentiles."""
    return _summary(sample, estimate, levels, np.zeros(estimate.shape), len(sample))


def summarise_trials(trials: Array, estimate: Array, levels: Iterable[float], *, corrected: bool = True) -> Summary:
    """Of a bootstrap, in which the estimate counts as the first trial, as in ASPIC.

    Limits are shifted, if `corrected`, by Efron and Tibshirani's (1986) bias correction.
    """
    # What the estimate lacks has no interval, whatever the trials give.
    trials = np.where(np.isnan(estimate), np.nan, np.concatenate([estimate[None], trials[1:]]))
    count, shift = len(trials), np.zeros(estimate.shape)
    if corrected:
        # Ties count half, so a quantity that most trials share is not shifted.
        margin = 1e-9 * np.abs(estimate)
        below = ((trials < estimate - margin).sum(axis=0) + (trials <= estimate + margin).sum(axis=0)) / (2 * count)
        shift = 2 * _quantile(np.clip(below, 0.5 / count, 1 - 0.5 / count))
    return _summary(trials, estimate, levels, shift, max(count - 1, 1))


def lognormal(estimate: Array, log_se: Array, levels: Iterable[float]) -> Summary:
    """Of an estimate whose logarithm is normal. The standard error is the delta method's."""
    reach = {level: NORMAL.inv_cdf(0.5 + level / 200) * log_se for level in sorted({*LEVELS, *levels})}
    intervals = {level: (estimate * np.exp(-half), estimate * np.exp(half)) for level, half in reach.items()}
    return Summary(estimate, np.full(estimate.shape, np.nan), estimate * log_se, intervals)


def _summary(sample: Array, estimate: Array, levels: Iterable[float], shift: Array, independent: int) -> Summary:
    """`shift` moves each limit's rank, in standard normal deviates."""
    count, ordered = len(sample), np.sort(sample, axis=0)

    def limit(share: float) -> Array:
        rank = np.clip(np.floor(count * _cdf(shift + NORMAL.inv_cdf(share)) + 0.5).astype(int), 1, count)
        return np.take_along_axis(ordered, np.asarray(rank - 1)[None], axis=0)[0]

    intervals = {level: (limit(0.5 - level / 200), limit(0.5 + level / 200)) for level in sorted({50.0, 80.0, *levels})}
    with np.errstate(all="ignore"):
        errors = sample - estimate
        return Summary(
            estimate, errors.sum(axis=0) / independent, errors.std(axis=0, ddof=min(1, count - 1)), intervals
        )


@frozen
class Draws:
    """Equally weighted members, a row each: what projections, the Kobe matrix and the CSV of draws are made from."""

    values: Values
    state: State
    loss: Array | None = None
    chains: int = field(default=1, kw_only=True)  # of equal length, one after another

    def __len__(self) -> int:
        return len(self.values)

    def by_chain(self, sample: Array) -> Array:
        """With two axes, the chain and the draw, in place of the first."""
        return sample.reshape(self.chains, -1, *sample.shape[1:])

    def summarise(self, sample: Array, estimate: Array, levels: Iterable[float]) -> Summary:
        """Of anything that was worked out member by member, beside its value at the point estimate."""
        return summarise(sample, estimate, levels)

    def uncorrected(self) -> "Draws":
        """The same, with plain percentiles as the limits of intervals."""
        return self

    def central(self, samples: Mapping[str, Array], at_estimate: Mapping[str, Array]) -> dict[str, Array]:
        """What is reported of several quantities, as a batch of one, given their values at the point estimate."""
        return dict(at_estimate)

    def summaries(
        self, samples: Mapping[str, Array], estimates: Mapping[str, Array], levels: Sequence[float]
    ) -> dict[str, Summary]:
        """The same for several quantities, whose `estimates` are a batch of one."""
        return {name: self.summarise(sample, np.array(estimates[name][0]), levels) for name, sample in samples.items()}


@frozen
class Trials(Draws):
    """A bootstrap's draws, the only ones that may be corrected for bias."""

    corrected: bool = True

    def summarise(self, sample: Array, estimate: Array, levels: Iterable[float]) -> Summary:
        return summarise_trials(sample, estimate, levels, corrected=self.corrected)

    def uncorrected(self) -> Draws:
        return replace(self, corrected=False)


class Posterior(Draws):
    """Draws that have no point estimate: whatever is reported is their median."""

    def central(self, samples: Mapping[str, Array], at_estimate: Mapping[str, Array]) -> dict[str, Array]:
        return _medians(samples)

    @cached_property
    def medians(self) -> tuple[Values, State]:
        """As a batch of one. They are taken one quantity at a time, so they need not obey the model together."""
        values, state = Values(np.median(self.values.matrix, axis=0, keepdims=True), self.values.columns), self.state
        series = [_medians(entry) for entry in state.series]
        return values, State(_medians(state.estimates), series, _medians(state.trajectory))

    def uncertainty(self, method: str, levels: tuple[float, ...]) -> "Uncertainty":
        _, medians = self.medians
        return Uncertainty(
            method=method,
            count=len(self),
            levels=levels,
            quantities=self.summaries(self.state.quantities(), medians.quantities(), levels),
            trajectory=self.summaries(self.state.trajectory, medians.trajectory, levels),
            draws=self,
        )


def _medians(samples: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.median(sample, axis=0, keepdims=True) for name, sample in samples.items()}


@frozen(kw_only=True)
class Uncertainty:
    """What reports show of it. A results file keeps the summaries, but not the draws."""

    member: ClassVar[str] = "draw"  # what reports call one

    method: str  # by its name in the results file
    count: int  # of the draws
    levels: tuple[float, ...]  # of the intervals that were asked for
    quantities: Mapping[str, Summary]  # see State.quantities
    trajectory: Mapping[str, Summary]
    measures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # any of MEASURES, then by quantity
    draws: Draws | None = None
    void: str = ""  # why the intervals say nothing of the stock, if they do not
    notices: tuple[Notice, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    model_only: "Uncertainty | None" = None  # where these allow for the model being wrong, the same without that

    @property
    def limits(self) -> str:
        """What kind of intervals these are, as the word before "intervals"."""
        return self.method

    @property
    def name(self) -> str:
        """The method, as a sentence has it."""
        return self.limits if self.limits.lower() == self.method else self.method

    @property
    def source(self) -> str:
        """Such as "1000 bootstrap trials"."""
        return f"{self.count} {self.name} {self.member}s"

    @property
    def basis(self) -> str:
        """A sentence on where the intervals come from."""
        if self.method in (POSTERIOR, POOLED):
            extra = " They include the extra error." if self.model_only else ""
            return f"Estimates are the medians of {self.source}, and the limits of intervals their percentiles.{extra}"
        return f"{self.limits.capitalize()} intervals from {self.source}."


@frozen(kw_only=True)
class DeltaMethod(Uncertainty):
    """From the objective's curvature. The draws have these intervals, and are not their source."""

    method: str = "laplace"

    @property
    def limits(self) -> str:
        return "Laplace"

    @property
    def basis(self) -> str:
        return "Intervals are symmetric in the logarithm, from the curvature of the objective (the delta method)."


@frozen(kw_only=True)
class Bootstrap(Uncertainty):
    """With what ASPIC's files say of a bootstrap."""

    member: ClassVar[str] = "trial"

    method: str = "bootstrap"
    replaced_for: Mapping[str, int]  # NOT_CONVERGED, IMPOSSIBLE, or the name of the parameter that reached a bound
    inflation: float  # of the residuals
    corrected: bool = True

    @property
    def limits(self) -> str:
        return "bias-corrected" if self.corrected else "percentile"

    @property
    def basis(self) -> str:
        return f"{super().basis.removesuffix('.')}; {self.replaced} were replaced."

    @property
    def trials(self) -> Draws:
        """Only a run that has just been made has them."""
        assert self.draws is not None
        return self.draws

    @property
    def replaced(self) -> int:
        return sum(self.replaced_for.values())
