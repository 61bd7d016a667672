"""The true stocks of a closed loop, and the data that they give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.advice.noise import DRAWS, INDICES, deviates_from, shaken
from aspyc.advice.projection import Origin, origin_of
from aspyc.advice.rules.data import past_catch
from aspyc.control.evaluation import EvaluationSettings
from aspyc.control.future import FutureSettings
from aspyc.core.arrays import Array, IntArray
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.persistence import Errors
from aspyc.core.state import State
from aspyc.estimators import estimator_for
from aspyc.models.abundance import Abundance, Survey
from aspyc.models.base import Projectable

# An index with no value in this many last years has been given up, and does not go on.
LAPSED_YEARS = 5


@frozen
class Source:
    """One fit's stocks, as plain data, so that a worker can make them again."""

    fit: Fit
    values: Values  # of its draws, or of its estimate alone
    state: State
    share: float = 1.0  # of the replicates
    name: str = ""  # in a pool

    @property
    def model(self) -> Projectable:
        model = estimator_for(self.fit.assessment).model
        assert isinstance(model, Projectable)
        return model

    def take(self, rows: IntArray) -> "Source":
        return replace(self, values=self.values.take(rows), state=self.state.take(rows))

    def future(self, settings: EvaluationSettings) -> FutureSettings:
        return settings.future(self.fit.assessment.control.future)

    def drift(self, index: Abundance, years: int) -> Array:
        """In the last years, the fitted catchability over the last one's, which the loop keeps."""
        own = (entry.paths["q"] for entry in self.fit.series if entry.target.name == index.name and "q" in entry.paths)
        path = next(own, np.ones(1))
        return _ending(path / path[-1], years, path[0] / path[-1])


@frozen
class History:
    """The real data, which every manager starts from whichever stock is true."""

    years: IntArray
    catch: Array
    indices: Sequence[Abundance]
    drifts: Sequence[Array]  # see Source.drift

    @classmethod
    def of(cls, source: Source) -> "History":
        model = source.model
        drifts = [source.drift(index, len(model.years)) for index in model.abundance()]
        return cls(model.years, past_catch(model, source.fit), model.abundance(), drifts)

    def goes_on(self, index: Abundance) -> bool:
        """If all have lapsed, the latest still does."""

        def end(of: Abundance) -> int:
            return int(np.flatnonzero(np.isfinite(of.observed))[-1])

        return end(index) >= min(len(self.years) - LAPSED_YEARS, max(map(end, self.indices)))


@frozen
class Replicates:
    """Some of them, all from one fit."""

    source: Source  # with a row for each
    numbers: IntArray  # their places among all the replicates
    history: History
    settings: EvaluationSettings
    round: int  # each has other random numbers


@frozen
class Truth:
    sources: tuple[Source, ...]
    lead: Source  # whose data and settings the managers have
    history: History
    settings: EvaluationSettings

    @classmethod
    def of(cls, sources: Sequence[Source], settings: EvaluationSettings) -> "Truth":
        lead = max(sources, key=lambda source: (len(source.model.abundance()), source.share))
        return cls(tuple(sources), lead, History.of(lead), settings)

    @property
    def counts(self) -> IntArray:
        """Of each source's replicates."""
        shares = np.cumsum([source.share for source in self.sources])
        return np.diff(np.round(self.settings.replicates * shares / shares[-1]), prepend=0).astype(np.int64)

    def batches(self, size: int, round: int) -> Iterator[Replicates]:
        """Of at most that size. No draw is used twice before all of its fit's have been used once."""
        generator = np.random.default_rng([self.settings.seed, round, DRAWS])
        picks = [generator.permutation(len(source.values)) for source in self.sources]
        owners = generator.permutation(np.repeat(np.arange(len(picks)), self.counts))
        for place, (source, order) in enumerate(zip(self.sources, picks, strict=True)):
            numbers = np.flatnonzero(owners == place)
            rows = np.resize(order, len(numbers))
            for part in (slice(at, at + size) for at in range(0, len(numbers), size)):
                yield Replicates(source.take(rows[part]), numbers[part], self.history, self.settings, round)


@frozen
class Index:
    """One index of a batch of true stocks."""

    survey: Survey
    q: Array
    errors: Errors


@frozen
class World:
    """Some replicates, with every random number that they will meet. Rules and jobs have no bearing on those."""

    origin: Origin
    msy: Array
    indices: Sequence[Index]
    index_errors: Sequence[Array]  # (members, years), which multiply each index

    @classmethod
    def of(cls, replicates: Replicates) -> "World":
        source, settings = replicates.source, replicates.settings
        model, values, state, years = source.model, source.values, source.state, settings.years
        deviates = deviates_from([settings.seed, replicates.round], settings.replicates, replicates.numbers)
        origin = origin_of(model, values, state, source.fit.estimates)
        origin = shaken(origin, model.variation(values, state), source.future(settings), years, deviates)
        indices = true_indices(source, replicates.history, settings)
        errors = [np.exp(index.errors.ahead(deviates(INDICES + at, years))) for at, index in enumerate(indices)]
        return cls(origin, state.estimates["msy"], indices, errors)


def true_indices(source: Source, history: History, settings: EvaluationSettings) -> list[Index]:
    """Each draw's catchability and errors are those that the real index shows against that draw's stock."""
    surveys, found, years = source.model.surveys(source.values, source.state, history.indices), [], len(history.years)
    for index, survey in zip(history.indices, surveys, strict=True):
        counts = (index.annual_weight > 0) | ~index.annual_weight.any()
        expected = _ending(survey.past, years, np.nan) * source.drift(index, years)
        ratios = np.log(np.where(counts, index.observed, np.nan) / expected)
        errors = Errors.like(ratios).as_set(settings.index_sd, settings.index_autocorrelation)
        found.append(Index(survey, np.exp(np.nanmean(ratios, axis=1)), errors))
    return found


def _ending(yearly: Array, years: int, before: float) -> Array:
    """The last years of it. The fits of a pool end together, but need not start so."""
    missing = np.full((*yearly.shape[:-1], max(0, years - yearly.shape[-1])), before)
    return np.concatenate([missing, yearly[..., -years:]], axis=-1)
