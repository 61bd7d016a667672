"""A model with a posterior, so that MCMC can fit it."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from aspyc.control.fitting import ChainSettings, SamplerSettings
from aspyc.core.arrays import Array
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.log_density import LogDensity
from aspyc.core.parameters import Values
from aspyc.core.prior_fit import PriorFit
from aspyc.core.state import State
from aspyc.models.base import Model


@frozen
class Expected:
    """What each draw expects of one target: a lognormal in each of its years. Arrays are (draws, years)."""

    median: Array
    log_sd: Array  # NaN in a year that is not fitted


class SampledModel(Model):
    estimator = "mcmc"
    estimation_tables: ClassVar[tuple[str, ...]] = ("priors", "sampler")
    sampler_keys: ClassVar[type[SamplerSettings]] = ChainSettings

    @abstractmethod
    def density(self) -> LogDensity: ...

    @abstractmethod
    def values_at(self, points: Array, generator: np.random.Generator) -> Values:
        """A member for each point. Whatever the density leaves out, or integrates out, is drawn here."""

    @abstractmethod
    def expected(self, values: Values) -> list[Expected | None]:
        """For each target; None for one with nothing observed."""

    @abstractmethod
    def priors(self, values: Values, state: State, generator: np.random.Generator) -> Sequence[PriorFit]:
        """Each against these draws."""

    def posterior_notices(self, values: Values, state: State) -> Sequence[Notice]:
        """Warnings that only this model can give, from all the draws."""
        return ()

    @abstractmethod
    def until(self, year: int, *, held_out: bool = False) -> Self:
        """As it would have been with data to that year; if `held_out`, with that year's catch but not its indices."""
