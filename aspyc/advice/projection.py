"""The projection engine: a batch of stocks, fished a year at a time. The first member is the point estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aspyc.control.projection import HockeyStick
from aspyc.core.arrays import Array, BoolArray
from aspyc.models.base import Stock

# A catch that falls short by less than this share is the solver's rounding, not a cut.
SHORTFALL = 1e-5
# No stock gives this many times its biomass, so asking for it finds the highest F allowed.
BOUNDLESS = 1e9


@dataclass(frozen=True)
class Origin:
    """Where projections start: the stocks at the start of `year`, and what F and biomass are measured against."""

    year: int
    stock: Stock
    last_f: Array
    bmsy: Array | None = None
    fmsy: Array | None = None


@dataclass(frozen=True)
class Measure:
    """How one year is fished. `rule` is one of control.projection.RULES."""

    rule: str
    amount: float
    hockey_stick: HockeyStick | None = None


@dataclass(frozen=True)
class Paths:
    """Arrays are (members, years). `biomass` is at the start of each year, and has one more."""

    origin: Origin
    biomass: Array
    f: Array
    catch: Array
    cut: BoolArray  # the stock could not give the catch, or bear the F, that was asked for

    def named(self) -> dict[str, Array]:
        """By the names of a fit's trajectory."""
        paths = {"biomass": self.biomass, "f": self.f, "catch": self.catch}
        if self.origin.bmsy is not None:
            paths["b_over_bmsy"] = self.biomass / self.origin.bmsy[:, None]
        if self.origin.fmsy is not None:
            paths["f_over_fmsy"] = self.f / self.origin.fmsy[:, None]
        return paths

    def goals(self) -> dict[str, BoolArray]:
        """Where each of control.advice.GOALS is met. A year's F is paired with the biomass at its start."""
        met = {}
        if self.origin.bmsy is not None:
            met["biomass"] = self.biomass > self.origin.bmsy[:, None]
        if self.origin.fmsy is not None:
            met["f"] = self.f < self.origin.fmsy[:, None]
        if len(met) == 2:
            met["both"] = met["biomass"][:, :-1] & met["f"]
        return met

    def sound(self) -> BoolArray:
        """The members whose whole path exists."""
        return np.logical_and.reduce([(np.isfinite(own) & (own >= 0)).all(axis=1) for own in self.named().values()])


def project(origin: Origin, measures: Sequence[Measure], *, cap_f: bool = True) -> Paths:
    """Without `cap_f`, an F that is asked for may pass the highest that the stock allows for taking a catch."""
    stock, shape = origin.stock, (len(measures), len(origin.last_f))
    biomass = np.empty((shape[0] + 1, shape[1]))
    f, catch, cut = np.empty(shape), np.empty(shape), np.empty(shape, dtype=bool)
    biomass[0] = stock.biomass
    with np.errstate(all="ignore"):
        for year, measure in enumerate(measures):
            wanted = _wanted(origin, measure, biomass[year])
            if measure.rule in ("catch", "harvest_rate"):
                f[year] = np.where(wanted > 0, stock.f_for(wanted), wanted)
                taken, stock = stock.fished(f[year])
                cut[year] = taken < wanted * (1 - SHORTFALL)
                catch[year] = np.where(np.abs(taken - wanted) <= SHORTFALL * wanted, wanted, taken)
            else:
                f[year] = np.minimum(wanted, stock.f_for(BOUNDLESS * (biomass[0] + biomass[year]))) if cap_f else wanted
                catch[year], stock = stock.fished(f[year])
                cut[year] = f[year] < wanted
            biomass[year + 1] = stock.biomass
    return Paths(origin, biomass.T, f.T, catch.T, cut.T)


def _wanted(origin: Origin, measure: Measure, biomass: Array) -> Array:
    """The catch or the F that the measure asks of each member; NaN without the reference point that it needs."""
    bmsy, fmsy = (np.full_like(biomass, np.nan) if own is None else own for own in (origin.bmsy, origin.fmsy))
    units = {
        "catch": np.ones_like(biomass),
        "harvest_rate": biomass,
        "f_multiplier": origin.last_f,
        "f_over_fmsy": fmsy,
    }
    unit, stick = units[measure.rule], measure.hockey_stick
    if stick is None:
        return measure.amount * unit
    reference = bmsy if stick.relative else 1.0
    return measure.amount * unit * np.clip((biomass / reference - stick.limit) / (stick.trigger - stick.limit), 0, 1)
