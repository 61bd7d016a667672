"""What the priors did to a fit: where each quantity ended, whether the data object, and what is still the priors'."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.assumptions import ESTIMATES, Assumption
from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.prior_fit import (
    GIVEN,
    MOSTLY,
    SCORES,
    PriorFit,
    furthest,
    prior_conflict,
    prior_unused,
    resting_on_given,
)
from aspyc.estimators.laplace.search import Solution
from aspyc.estimators.laplace.spread import linearised
from aspyc.models.latent import StatedPrior

# Data that hardly narrow a prior can still shift it, where the objective is no parabola. That is no conflict.
LEAST_CONTRACTION = 0.25
# What the status and the advice follow from directly.
DECISIVE = ("r", "k", "m", "msy", "fmsy", "b1_over_k", "status")


def prior_fits(solution: Solution, stated: Sequence[StatedPrior]) -> Iterator[PriorFit]:
    """A prior on something that is fixed is only a constant."""
    if (at := solution.integral) is None:
        return
    readings = None if solution.failure else linearised(at, solution.covariance, [entry.function for entry in stated])
    for place, entry in enumerate(stated):
        log = float(at.read(entry.function)[0, 0])
        fit = PriorFit.of(entry.name, entry.label, entry.prior, float(np.exp(log)), given=entry.given)
        if readings is None:
            yield fit
        elif (se := readings[place].se[0]) > 0:
            yield fit.with_posterior(np.exp(log + se * SCORES))


def idle_priors(stated: Sequence[StatedPrior], active: Sequence[PriorFit]) -> Iterator[Notice]:
    names = {entry.name for entry in active}
    for entry in stated:
        if entry.given and entry.name not in names:
            yield prior_unused(entry.name, entry.label)


def conflicts(priors: Sequence[PriorFit]) -> Iterator[Check]:
    """Each prior that the user gave is taken as one more observation, with a studentised residual."""

    def distance(entry: PriorFit) -> float:
        return abs(entry.shift) / math.sqrt(max(entry.contraction, LEAST_CONTRACTION))

    if worst := furthest((entry for entry in priors if entry.source == GIVEN), distance):
        yield prior_conflict(worst.name, worst.form, worst.estimate, distance(worst), alone=len(priors) == 1)


def assumptions(priors: Sequence[PriorFit]) -> Iterator[Assumption]:
    yield from resting_on_given(priors)
    if led := [entry.name for entry in priors if entry.name in DECISIVE and entry.contraction < MOSTLY]:
        statement = f"Most of what is known of {' and '.join(led)} comes from the priors, not the data."
        yield Assumption("prior_led", ESTIMATES, statement, "Try other credible priors.")
