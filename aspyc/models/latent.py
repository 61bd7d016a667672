"""A model with random states, so that the Laplace approximation can fit it."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field
from typing import ClassVar, Protocol, Self

import numpy as np

from aspyc.control.fitting import GradientSettings
from aspyc.core.arrays import Array
from aspyc.core.checks import Check
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.priors import Prior
from aspyc.core.state import State, with_series
from aspyc.models.base import Drivers, Model
from aspyc.models.terms import Function, Logs, Terms


class JointDensity(Protocol):
    """All that the approximation itself needs. Parameters are positive, and are handled as logarithms."""

    parameters: Sequence[Parameter]
    terms: Sequence[Terms]  # of the states' steps, the priors, and any Observations
    size: int  # the number of states, which are in order of time
    stride: int  # how many of them belong to each moment
    memory: int  # over how many of them an observation's influence dies away

    def derive(self, logs: Logs) -> Logs:
        """The parameters, with whatever else the terms need of them."""
        return logs

    @abstractmethod
    def starts(self) -> Iterator[Mapping[str, float]]:
        """Values of the parameters to search from, the likeliest first."""

    def mirrored(self, values: Mapping[str, float]) -> Iterator[Mapping[str, float]]:
        """Where an optimum at these values is known to have a twin, which may be better."""
        return iter(())

    @abstractmethod
    def guesses(self, logs: Logs) -> Iterator[Array]:
        """States to seek their mode from, the likeliest first."""


@frozen
class Readings:
    """The logarithm of each thing that is reported, laid out as a State. An estimate is a function with one row."""

    estimates: Mapping[str, Function]
    series: Sequence[Mapping[str, Function]] = ()
    trajectory: Mapping[str, Function] = field(default_factory=dict)

    def functions(self) -> list[Function]:
        return [function for named in (self.estimates, *self.series, self.trajectory) for function in named.values()]

    def quantities(self) -> dict[str, Function]:
        """See State.quantities."""
        return with_series(self.estimates, self.series)

    def state(self, values: Sequence[Array]) -> State:
        """From (members, rows) for each of `functions`."""
        waiting = iter(values)
        estimates, *series = ({name: next(waiting)[:, 0] for name in named} for named in (self.estimates, *self.series))
        return State(estimates, series, dict(zip(self.trajectory, waiting, strict=True)))


@frozen
class StatedPrior:
    """One that a report should show."""

    name: str
    label: str
    prior: Prior
    given: bool
    function: Function  # the logarithm that it is about


@frozen
class Remedy:
    """A change that may make a failed fit converge."""

    advice: str  # such as "a prior on ...", with the line for the control file
    build: Callable[[], "StateSpaceModel"]


class StateSpaceModel(Model, JointDensity):
    """A joint density, with what is reported of it, and the altered copies that diagnostics refit.

    A copy raises InputError if too few data are left.
    """

    estimator = "laplace"
    estimation_tables: ClassVar[tuple[str, ...]] = ("priors", "sampler")
    optimizer_keys = GradientSettings
    optimizer = "quasi-newton"

    readings: Readings
    priors: Sequence[StatedPrior] = ()

    def describe(self, values: Values, drivers: Drivers) -> State:
        """What the parameters alone say. Whatever rests on the states is NaN."""
        logs = self.derive({name: np.log(values[name])[:, None] for name in values.columns})
        unknown = np.full((len(values), self.size), np.nan)
        return self.readings.state([np.exp(entry.at(unknown, logs).value) for entry in self.readings.functions()])

    @abstractmethod
    def peeled(self, years: int) -> Self:
        """Without the last years' data."""

    @abstractmethod
    def blind_from(self, year: int) -> Self:
        """With that year's catch, but none of its indices and nothing later."""

    @abstractmethod
    def reweighted(self, targets: Sequence[int], factor: float, fitted: Mapping[str, float]) -> Self:
        """With the variance of their errors held at the fitted one over the factor. 0 leaves them out."""

    @abstractmethod
    def year_ahead(self, multiplier: float) -> tuple[Self, Mapping[str, Function]]:
        """With a further year's states, and the logarithms of what Estimator.year_ahead gives."""

    def checks(self, state: State, log_se: Mapping[str, float]) -> Sequence[Check]:
        """The model's own lines of the checklist."""
        return ()

    def remedies(self, state: State) -> Sequence[Remedy]:
        """The likeliest first, for a fit that stopped at this state."""
        return ()
