"""What a model is asked for in a simulation, what it gives back, and the parts that all models share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from aspyc.control.simulation import ProcessSettings
from aspyc.core.arrays import Array
from aspyc.core.errors import Fault, refuse_any
from aspyc.core.parameters import Parameter, Values
from aspyc.models.base import State, Stock

# The other estimates hold whatever path the stock takes, and so can be read off a model that has no data.
PATH_ESTIMATES = ("b_over_bmsy", "f_over_fmsy", "yield_at_fmsy", "equilibrium_yield")
HALVINGS = 50


@dataclass(frozen=True)
class Plan:
    """How the stock is fished and shaken. Fisheries go by their place in control.series."""

    measure: str  # one of control.simulation.HISTORIES
    history: Mapping[int, Array]  # each fishery's, by year
    process: ProcessSettings
    replicates: int
    random: np.random.Generator

    @property
    def place(self) -> str:
        return f"simulation.{self.measure}"

    def members(self, varied: Sequence[str] = ()) -> int:
        """How many different stocks there are, for a model that can vary these parameters."""
        asked = self.process.varied()
        cause = f"this model can vary {', '.join(varied) or 'no parameter'} at random"
        refuse_any(Fault(cause, f"simulation.process.{name}") for name in asked if name not in varied)
        return self.replicates if asked else 1

    def fishing(self, year: int, stock: Stock, q: Mapping[int, Array]) -> tuple[dict[int, Array], Array | None]:
        """Each fishery's F in the year, and the total catch if that is what was asked for."""
        ones = np.ones(len(stock.biomass))
        given = {position: history[year] * ones for position, history in self.history.items()}
        if self.measure == "f":
            return given, None
        if self.measure == "effort":
            cause = "must be known for effort to become F: give q = { fixed = ... }"
            refuse_any(Fault(cause, f"series[{position + 1}].q") for position in given if position not in q)
            return {position: effort * q[position] for position, effort in given.items()}, None
        total = np.sum(list(given.values()), axis=0)
        if self.measure == "catch":
            wanted = total
        else:
            wanted = total * (stock.biomass if self.measure == "harvest_rate" else sustainable_catch(stock))
        f = stock.f_for(wanted)
        return {position: f * own / np.where(total > 0, total, 1) for position, own in given.items()}, wanted


@dataclass(frozen=True)
class Truth:
    """Stocks and their data without error. Arrays have a row for each replicate, or one for all."""

    state: State
    series: Sequence[Mapping[str, Array]]  # for each of control.series, any of catch, effort and index, by year
    wanted: Array | None = None  # the yearly catch asked for, which the stock may not have given
    at_age: Mapping[str, Array] = field(default_factory=dict)  # (members, years, ages), by the key that names each


@dataclass(frozen=True)
class Walk:
    """Stocks taken through a plan. Arrays are (members, years), and biomass has one more year."""

    stocks: Sequence[Stock]  # at the start of each year
    biomass: Array
    f: Array
    catch: Array
    fisheries: Mapping[int, Array]  # each one's F
    wanted: Array | None

    def catch_of(self, position: int) -> Array:
        return self.catch * self.fisheries[position] / np.where(self.f > 0, self.f, 1)

    def state(self, reference: State) -> State:
        """This path, with the reference points of a description that may have had another."""
        estimates = {name: value for name, value in reference.estimates.items() if name not in PATH_ESTIMATES}
        trajectory = {"biomass": self.biomass, "f": self.f, "catch": self.catch}
        for ratio, path, point in (("b_over_bmsy", self.biomass, "bmsy"), ("f_over_fmsy", self.f, "fmsy")):
            if point in estimates:
                trajectory[ratio] = path / estimates[point][:, None]
                estimates[ratio] = trajectory[ratio][:, -1]
        return State(estimates, reference.series, trajectory)


def walk(plan: Plan, first: Stock, q: Callable[[int, Stock], Mapping[int, Array]]) -> Walk:
    """Fish a stock that knows which year it is in. `q` gives each fishery's catchability in a year."""
    stocks, catches, rates, asked = [first], [], [], []
    for year in range(len(next(iter(plan.history.values())))):
        f, wanted = plan.fishing(year, stocks[-1], q(year, stocks[-1]))
        catch, later = stocks[-1].fished(np.sum(list(f.values()), axis=0))
        stocks.append(later)
        catches.append(catch)
        rates.append(f)
        if wanted is not None:
            asked.append(wanted)
    fisheries = {position: np.column_stack([f[position] for f in rates]) for position in plan.history}
    return Walk(
        stocks,
        np.column_stack([stock.biomass for stock in stocks]),
        np.sum(list(fisheries.values()), axis=0),
        np.column_stack(catches),
        fisheries,
        np.column_stack(asked) if asked else None,
    )


def sustainable_catch(stock: Stock) -> Array:
    """The catch that leaves the biomass as it was; 0 for a stock that shrinks even without fishing."""
    low, high = np.zeros(len(stock.biomass)), stock.f_for(1e6 * stock.biomass)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        grows = stock.fished(middle)[1].biomass > stock.biomass
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    return stock.fished(low)[0]


def known_values(parameters: Sequence[Parameter]) -> Values:
    """The true values, as a batch of one."""
    refuse_any(
        Fault(f"a simulation needs its true value ({entry.label}): give {{ fixed = ... }}", entry.key)
        for entry in parameters
        if entry.fixed is None
    )
    return Values.of({entry.name: entry.fixed or 0.0 for entry in parameters})
