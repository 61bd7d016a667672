"""The one loop that takes stocks through time, for projections and simulations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np

from aspyc.core.arrays import Array, BoolArray, Times
from aspyc.core.frozen import frozen
from aspyc.core.persistence import Errors

# A catch that falls short by less than this share is the solver's rounding, not a cut.
SHORTFALL = 1e-5
# No stock gives this many times its biomass, so asking for it finds the highest F allowed.
BOUNDLESS = 1e9


class Stock(Protocol):
    """A batch of stocks at the start of a year. It never changes, so one can be fished in several ways."""

    @property
    def biomass(self) -> Array:
        """The biomass that Bmsy refers to."""

    def f_for(self, catch: Array) -> Array:
        """The smallest F that takes the catch or, where none does, the highest F allowed."""

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, Self]:
        """The year's catch, and the stocks a year later. `noise` multiplies their biomass or, with ages, recruits."""


def smallest_f(stock: Stock, catch: Array, highest: Array | float) -> Array:
    """`Stock.f_for`, for a stock with no quicker way.

    Catch is concave in F up to its peak, so Newton's steps from 0 reach the smaller root or pass the peak.
    """
    f = np.zeros(len(stock.biomass))
    for _ in range(60):
        taken = stock.fished(f)[0]
        slope = (stock.fished(f + 1e-7)[0] - taken) / 1e-7
        moved = np.where((slope > 0) & (f < highest), np.clip(f + (catch - taken) / slope, 0, highest), highest)
        if not (np.abs(moved - f) > 1e-11 * moved).any():
            break
        f = moved
    return moved


class FishedFirst(ABC):
    """A stock whose biomass is reckoned after some of the year's fishing. Its `biomass` supposes the last year's F."""

    @abstractmethod
    def biomass_under(self, f: Array) -> Array:
        """This year's, if this is its F."""


class Aged(ABC):
    """A stock that is carried forward as numbers at age."""

    @abstractmethod
    def at_age(self, f: Array) -> dict[str, Array]:
        """This year's numbers, f and catch in numbers, as (ages, members), if this is its mean F."""


@frozen
class Variation:
    """How a batch of stocks has varied at random, on a logarithm, and so may go on to."""

    errors: Errors  # with an sd of 0 for a model that is fitted without any
    subject: str = "biomass"
    about_mean: bool = False  # the model gives the subject's mean, and not its median
    # Where the first year's own value is only an average, this applies noise to it.
    newest: Callable[[Stock, Array], Stock] | None = None

    def multipliers(self, normal: Array) -> Array:
        """As `Stock.fished` takes them, from (members, years) standard normal deviates."""
        return np.exp(self.errors.ahead(normal) - self.about_mean * self.errors.sd[:, None] ** 2 / 2)


@frozen
class Fishing:
    """What a rule asks of each stock in one year: a catch, or else an F."""

    amount: Array
    is_catch: bool


# From the number of years gone by, and the stocks now. A projection's looks at the stock; a simulation's has a history.
Rule = Callable[[int, Stock], Fishing]


@frozen
class Paths:
    """Arrays are (members, years). `biomass` is at each of `times`, and so has one more than the others."""

    times: Times
    biomass: Array
    f: Array
    catch: Array
    asked: Array  # the catch or the F
    cut: BoolArray  # the stock could not give the catch, or bear the F, that was asked for
    end: Stock | None = None  # at the last of `times`, where `fish` left it

    def first(self, years: int) -> "Paths":
        yearly = self.f[:, :years], self.catch[:, :years], self.asked[:, :years], self.cut[:, :years]
        return Paths(self.times[: years + 1], self.biomass[:, : years + 1], *yearly)


def fish(stock: Stock, times: Times, rule: Rule, noise: Array | None = None, *, cap_f: bool = False) -> Paths:
    """Take the stocks from the first of `times` to the last. `noise` is (members, years), as `Stock.fished` takes it.

    With `cap_f`, an F that is asked for is held to the highest that the stock allows for taking a catch.
    """
    shape = (len(times) - 1, len(stock.biomass))
    biomass = np.empty((len(times), shape[1]))
    f, catch, asked, cut = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape, dtype=bool)
    biomass[0] = stock.biomass
    with np.errstate(all="ignore"):
        for year in range(shape[0]):
            fishing, shock = rule(year, stock), 1.0 if noise is None else noise[:, year]
            wanted = asked[year] = fishing.amount
            if fishing.is_catch:
                f[year] = np.where(wanted > 0, stock.f_for(wanted), wanted)
                taken, later = stock.fished(f[year], shock)
                cut[year] = taken < wanted * (1 - SHORTFALL)
                catch[year] = np.where(np.abs(taken - wanted) <= SHORTFALL * wanted, wanted, taken)
            else:
                f[year] = np.minimum(wanted, stock.f_for(BOUNDLESS * (biomass[0] + biomass[year]))) if cap_f else wanted
                catch[year], later = stock.fished(f[year], shock)
                cut[year] = f[year] < wanted
            if isinstance(stock, FishedFirst):
                biomass[year] = stock.biomass_under(f[year])
            stock, biomass[year + 1] = later, later.biomass
    return Paths(times, biomass.T, f.T, catch.T, asked.T, cut.T, stock)
