"""One quantity before and after the data, as plain data: what a Fit keeps of a prior."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assumptions import ESTIMATES, Assumption
from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.priors import Prior
from aspyc.core.wording import listed

# A distribution is kept as its quantiles at these normal scores, which is enough to draw it.
SCORES = np.linspace(-3, 3, 19)
SHARES = np.array([NormalDist().cdf(score) for score in SCORES])
GIVEN, DEFAULT, IMPLIED = "given", "default", "implied"
# Chance alone puts a right prior further than this from the data once in a hundred times.
CONFLICT = 2.58
# Past this share of its precision, an estimate is more the priors' than the data's.
MOSTLY = 0.5


@frozen
class PriorFit:
    name: str  # its key under [priors], or in the estimates
    label: str
    source: str  # GIVEN, DEFAULT, or IMPLIED by the other priors and the catch
    form: str  # in words
    estimate: float
    prior: Array  # quantiles at SHARES
    posterior: Array | None = None  # the same; None for an estimator that has no posterior

    @classmethod
    def of(
        cls, name: str, label: str, prior: Prior, estimate: float, sample: Array | None = None, *, given: bool
    ) -> "PriorFit":
        """`sample` has the quantity's posterior draws."""
        with np.errstate(over="ignore"):
            before = np.exp(prior.log_quantiles(SHARES))
        after = None if sample is None else np.quantile(sample, SHARES)
        return cls(name, label, GIVEN if given else DEFAULT, str(prior), estimate, before, after)

    def with_posterior(self, quantiles: Array) -> "PriorFit":
        return replace(self, posterior=quantiles)

    @property
    def shift(self) -> float:
        """How far the estimate is from the prior's median, in the prior's standard deviations, on the log scale."""
        low, middle, high = log_quantiles(self.prior, [-1, 0, 1])
        return 2 * (math.log(self.estimate) - middle) / (high - low) if self.estimate > 0 and high > low else math.nan

    @property
    def contraction(self) -> float:
        """The share of the prior's variance of the logarithm that the data removed. Spreads are from quantiles."""
        if self.posterior is None:
            return math.nan
        before, after = (float(np.ptp(log_quantiles(known, [-1, 1]))) for known in (self.prior, self.posterior))
        return 1 - (after / before) ** 2 if before > 0 else math.nan

    @property
    def overlap(self) -> float:
        """The area under both densities: 1 if the data changed nothing, and less if they narrowed it or moved it."""
        if self.posterior is None:
            return math.nan
        edges = np.union1d(self.prior, self.posterior)
        before, after = (np.interp(edges, known, SHARES, 0, 1) for known in (self.prior, self.posterior))
        return float(np.minimum(np.diff(before, prepend=0), np.diff(after, prepend=0)).sum())


def log_quantiles(quantiles: Array, scores: Array | list[float]) -> Array:
    """At any normal scores, from the quantiles that are kept. NaN where they are 0 or too large to hold."""
    usable = np.where(np.isfinite(quantiles) & (quantiles > 0), quantiles, np.nan)
    return np.interp(scores, SCORES, np.log(usable))


def furthest(priors: Iterable[PriorFit], distance: Callable[[PriorFit], float]) -> PriorFit | None:
    """A prior so vague that its spread overflows has no distance, and conflicts with nothing."""
    return max((entry for entry in priors if not math.isnan(distance(entry))), key=distance, default=None)


def prior_unused(name: str, label: str) -> Notice:
    cause = "the [parameters] table or model.shape fixes it"
    return Notice("prior_unused", f"The prior on {name} ({label}) has no effect, since {cause}.")


def prior_conflict(name: str, form: str, estimate: float, distance: float, *, alone: bool) -> Check:
    """For the prior that is furthest, in sds, from what everything else says."""
    rest = "the data" if alone else "the data and the other priors"
    return Check("prior_conflict", "Furthest prior from the data, in sds", threshold=f"<= {CONFLICT}").judged(
        distance,
        distance <= CONFLICT,
        f"The prior on {name} ({form}) is {distance:.3g} standard deviations from what {rest} say. The estimate, "
        f"{estimate:.4g}, is a compromise that may suit neither. Check the prior and its units, and compare a fit "
        "without it.",
    )


def resting_on_given(priors: Iterable[PriorFit]) -> Iterator[Assumption]:
    """For a model with priors of its own. Those from the control file are what a reader may wish to question."""
    if given := [entry.name for entry in priors if entry.source == GIVEN]:
        statement = f"The estimates depend on what the control file's priors say of {listed(given)}."
        yield Assumption("priors", ESTIMATES, statement)
