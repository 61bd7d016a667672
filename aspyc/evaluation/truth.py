"""The true stocks of a closed loop, and the data that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aspyc.advice.noise import DRAWS, INDICES, deviates_from, shaken
from aspyc.advice.projection import Origin, origin_of
from aspyc.control.evaluation import EvaluationSettings
from aspyc.core.arrays import Array, IntArray
from aspyc.core.fit import Fit
from aspyc.core.parameters import Values
from aspyc.core.persistence import Errors
from aspyc.core.state import State
from aspyc.estimators import estimator_for
from aspyc.models.abundance import Abundance, Survey
from aspyc.models.base import Projectable

# An index with no value in this many last years has been given up, and does not go on.
LAPSED_YEARS = 5


@dataclass(frozen=True)
class Truth:
    """Plain data, so that a worker can make the stocks from it."""

    fit: Fit
    values: Values  # of the draws, or of the estimate alone
    state: State
    settings: EvaluationSettings

    @property
    def model(self) -> Projectable:
        model = estimator_for(self.fit.assessment).model
        assert isinstance(model, Projectable)
        return model

    def picks(self, round: int) -> IntArray:
        """Each replicate's draw. None is used twice before all have been used once."""
        order = np.random.default_rng([self.settings.seed, round, DRAWS]).permutation(len(self.values))
        return np.resize(order, self.settings.replicates)


@dataclass(frozen=True)
class Index:
    """One index of a batch of true stocks."""

    survey: Survey
    q: Array
    errors: Errors
    goes_on: bool


@dataclass(frozen=True)
class World:
    """Some replicates, with every random number that they will meet. Rules and jobs have no bearing on those."""

    origin: Origin
    msy: Array
    indices: Sequence[Index]
    index_errors: Sequence[Array]  # (members, years), which multiply each index

    @classmethod
    def of(cls, truth: Truth, part: slice, round: int) -> "World":
        """Each `round` has other random numbers."""
        model, settings, picks = truth.model, truth.settings, truth.picks(round)[part]
        values, state = truth.values.take(picks), truth.state.take(picks)
        deviates = deviates_from([settings.seed, round], settings.replicates, part)
        origin, future = (
            origin_of(model, values, state, truth.fit.estimates),
            settings.future(truth.fit.assessment.control.future),
        )
        origin = shaken(origin, model.variation(values, state), future, settings.years, deviates)
        indices = true_indices(truth, model, values, state)
        errors = [
            np.exp(index.errors.ahead(deviates(INDICES + at, settings.years))) for at, index in enumerate(indices)
        ]
        return cls(origin, state.estimates["msy"], indices, errors)


def drift(fit: Fit, index: Abundance) -> Array:
    """By year, the fitted catchability over the last year's. The loop keeps the last year's."""
    paths = [entry.paths["q"] for entry in fit.series if entry.target.series == index.series and "q" in entry.paths]
    return paths[0] / paths[0][-1] if paths else np.ones(len(index.observed))


def true_indices(truth: Truth, model: Projectable, values: Values, state: State) -> list[Index]:
    """Each draw's catchability and errors are those that the real index shows against that draw's stock."""
    observed, settings, found = model.abundance(), truth.settings, []
    ends = [int(np.flatnonzero(np.isfinite(index.observed))[-1]) for index in observed]
    current = min(len(model.years) - LAPSED_YEARS, max(ends, default=0))
    for index, survey, end in zip(observed, model.surveys(values, state), ends, strict=True):
        counted = (
            np.where(index.annual_weight > 0, index.observed, np.nan) if index.annual_weight.any() else index.observed
        )
        ratios = np.log(counted / (survey.past * drift(truth.fit, index)))
        errors = Errors.like(ratios).as_set(settings.index_sd, settings.index_autocorrelation)
        found.append(Index(survey, np.exp(np.nanmean(ratios, axis=1)), errors, end >= current))
    return found
