"""What a model is asked for in a simulation, what it gives back, and the parts that all models share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field

import numpy as np

from aspyc.control.simulation import ProcessSettings
from aspyc.core.arrays import Array, Times
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Fault, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.quantities import CHIEF
from aspyc.core.state import State
from aspyc.models.fisheries import Series
from aspyc.models.forward import Fishing, Paths, Stock, fish

# The other estimates hold whatever path the stock takes, and so can be read off a model that has no data.
PATH_ESTIMATES = ("b_over_bmsy", "f_over_fmsy", "yield_at_fmsy", "equilibrium_yield")
HALVINGS = 50


@frozen
class History:
    """Stocks taken through a plan. Arrays are (members, years)."""

    paths: Paths
    shares: Mapping[int, Array]  # each fishery's, of F and so of the catch
    wanted: Array | None  # the total catch, if that is what was asked for

    def catch_of(self, fishery: int) -> Array:
        return self.paths.catch * self.shares[fishery]

    def f_of(self, fishery: int) -> Array:
        return self.paths.f * self.shares[fishery]

    def state(self, reference: State) -> State:
        """These paths, with the reference points of a description that may have had others."""
        estimates = {name: value for name, value in reference.estimates.items() if name not in PATH_ESTIMATES}
        trajectory = {"biomass": self.paths.biomass, "f": self.paths.f, "catch": self.paths.catch}
        for (ratio, path), point in zip(CHIEF, ("bmsy", "fmsy"), strict=True):
            if point in estimates:
                trajectory[ratio] = trajectory[path] / estimates[point][:, None]
                estimates[ratio] = trajectory[ratio][:, -1]
        return State(estimates, reference.series, trajectory)

    def yearly_truth(
        self, reference: State, series: Sequence[Series], q: Mapping[int, Array], seen: Mapping[int, Array]
    ) -> "Truth":
        """For a model whose F is the catch over the starting biomass. `seen` is the biomass that each q multiplies."""
        columns = [{} if entry.catch is None else {"catch": self.catch_of(entry.position)} for entry in series]
        for position, biomass in seen.items():
            columns[position]["index"] = q[position] * biomass
            if series[position].catch is not None:
                columns[position]["effort"] = self.f_of(position) / q[position]
        # An F can ask for more than the stock has, as a catch can.
        wanted = self.paths.f * self.paths.biomass[:, :-1] if self.wanted is None else self.wanted
        return Truth(self.state(reference), columns, wanted)


@frozen
class Plan:
    """How the stock is fished and shaken. Fisheries go by their place in control.series."""

    measure: str  # one of control.simulation.HISTORIES
    history: Mapping[int, Array]  # each fishery's, by year
    process: ProcessSettings
    replicates: int
    random: "np.random.Generator"

    @property
    def place(self) -> str:
        return f"simulation.{self.measure}"

    def members(self, varied: Sequence[str] = ()) -> int:
        """How many different stocks there are, for a model that can vary these parameters."""
        asked = self.process.varied()
        cause = f"this model can vary {', '.join(varied) or 'no parameter'} at random"
        refuse_any(Fault(cause, f"simulation.process.{name}") for name in asked if name not in varied)
        return self.replicates if asked else 1

    def follow(
        self, stock: Stock, times: Times, q: Callable[[int, Stock], Mapping[int, Array]], noise: Array | None = None
    ) -> History:
        """Fish the stocks as planned. `q` gives each fishery's catchability in a year."""
        shares, is_catch = [], self.measure not in ("f", "effort")

        def rule(year: int, now: Stock) -> Fishing:
            amounts = self._amounts(year, now, q(year, now))
            total = np.sum(list(amounts.values()), axis=0)
            shares.append({fishery: amount / np.where(total > 0, total, 1) for fishery, amount in amounts.items()})
            if self.measure == "harvest_rate":
                total = total * now.biomass
            elif self.measure == "sustainable_multiple":
                total = total * sustainable_catch(now)
            return Fishing(total, is_catch)

        paths = fish(stock, times, rule, noise)
        by_fishery = {fishery: np.column_stack([share[fishery] for share in shares]) for fishery in self.history}
        return History(paths, by_fishery, paths.asked if is_catch else None)

    def _amounts(self, year: int, stock: Stock, q: Mapping[int, Array]) -> dict[int, Array]:
        """Each fishery's part of the year's fishing, with effort turned into F."""
        given = {fishery: history[year] * np.ones(len(stock.biomass)) for fishery, history in self.history.items()}
        if self.measure != "effort":
            return given
        cause = "must be known for effort to become F: give q = { fixed = ... }"
        refuse_any(Fault(cause, f"series[{fishery + 1}].q") for fishery in given if fishery not in q)
        return {fishery: effort * q[fishery] for fishery, effort in given.items()}


@frozen
class Truth:
    """Stocks and their data without error. Arrays have a row for each replicate, or one for all."""

    state: State
    series: Sequence[Mapping[str, Array]]  # for each of control.series, any of catch, effort and index, by year
    wanted: Array | None = None  # the yearly catch asked for, which the stock may not have given
    at_age: Mapping[str, Array] = field(default_factory=dict)  # (members, years, ages), by the key that names each
    assumptions: tuple[Assumption, ...] = ()  # of the true reference points


def sustainable_catch(stock: Stock) -> Array:
    """The catch that leaves the biomass as it was; 0 for a stock that shrinks even without fishing."""
    low, high = np.zeros(len(stock.biomass)), stock.f_for(1e6 * stock.biomass)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        grows = stock.fished(middle)[1].biomass > stock.biomass
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    return stock.fished(low)[0]


def known_values(parameters: Sequence[Parameter]) -> Values:
    """The true values, as a batch of one. Those of the loss's errors belong to the refits."""
    cause = "is not used to make data: fix it for a refit, under [[simulation.refit]]"
    refuse_any(Fault(cause, entry.key) for entry in parameters if entry.of_errors and entry.fixed is not None)
    parameters = [entry for entry in parameters if not entry.of_errors]
    refuse_any(
        Fault(f"a simulation needs its true value ({entry.label}): give {{ fixed = ... }}", entry.key)
        for entry in parameters
        if entry.fixed is None
    )
    return Values.of({entry.name: entry.fixed or 0.0 for entry in parameters})
