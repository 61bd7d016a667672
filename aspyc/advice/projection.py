"""A batch of stocks under a scenario, and the goals that they meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from aspyc.control.projection import HockeyStick
from aspyc.core.arrays import Array, BoolArray
from aspyc.models.forward import FishedFirst, Fishing, Paths, Stock, fish

HALVINGS = 50


@dataclass(frozen=True)
class Origin:
    """Where projections start: the stocks at the start of `year`, and what F and biomass are measured against."""

    year: int
    stock: Stock
    last_f: Array
    bmsy: Array | None = None
    fmsy: Array | None = None
    noise: Array | None = None  # (members, years), shared by every scenario

    def named(self, paths: Paths) -> dict[str, Array]:
        """By the names of a fit's trajectory."""
        named = {"biomass": paths.biomass, "f": paths.f, "catch": paths.catch}
        if self.bmsy is not None:
            named["b_over_bmsy"] = paths.biomass / self.bmsy[:, None]
        if self.fmsy is not None:
            named["f_over_fmsy"] = paths.f / self.fmsy[:, None]
        return named

    def goals(self, paths: Paths) -> dict[str, BoolArray]:
        """Where each of control.advice.GOALS is met. A year's F is paired with that year's biomass."""
        met = {}
        if self.bmsy is not None:
            met["biomass"] = paths.biomass > self.bmsy[:, None]
        if self.fmsy is not None:
            met["f"] = paths.f < self.fmsy[:, None]
        if len(met) == 2:
            met["both"] = met["biomass"][:, :-1] & met["f"]
        return met

    def sound(self, paths: Paths) -> BoolArray:
        """The members whose whole path exists."""
        return np.logical_and.reduce(
            [(np.isfinite(path) & (path >= 0)).all(axis=1) for path in self.named(paths).values()]
        )


@dataclass(frozen=True)
class Measure:
    """How one year is fished. `rule` is one of control.projection.RULES."""

    rule: str
    amount: float
    hockey_stick: HockeyStick | None = None

    @property
    def is_catch(self) -> bool:
        return self.rule in ("catch", "harvest_rate")

    @property
    def watches_stock(self) -> bool:
        return self.rule == "harvest_rate" or self.hockey_stick is not None

    @property
    def is_rule(self) -> bool:
        """Whether stocks that differ give different catches under it."""
        return self.amount > 0 and (self.rule != "catch" or self.watches_stock)


def project(origin: Origin, measures: Sequence[Measure], *, cap_f: bool = True) -> Paths:
    """A year for each measure. Without `cap_f`, an F that is asked for is taken whatever the stock allows."""

    def rule(year: int, stock: Stock) -> Fishing:
        measure, biomass = measures[min(year, years - 1)], stock.biomass
        if measure.watches_stock and isinstance(stock, FishedFirst):
            biomass = _left_by(origin, measure, stock, stock.biomass_under)
        return Fishing(_wanted(origin, measure, biomass), measure.is_catch)

    # Where fishing comes first, the last biomass needs one more year of it, and the last measure goes on.
    years, more = len(measures), int(isinstance(origin.stock, FishedFirst))
    noise = None if origin.noise is None else np.pad(origin.noise, ((0, 0), (0, more)), constant_values=1)
    return fish(origin.stock, origin.year + np.arange(years + more + 1), rule, noise, cap_f=cap_f).first(years)


def _left_by(origin: Origin, measure: Measure, stock: Stock, biomass_under: Callable[[Array], Array]) -> Array:
    """The biomass at which the measure asks for just the fishing that leaves that biomass."""
    low = np.zeros(len(stock.biomass))
    most = _wanted(origin, measure, biomass_under(low))
    high = stock.f_for(most) if measure.is_catch else most
    for _ in range(HALVINGS):
        f = (low + high) / 2
        short = (stock.fished(f)[0] if measure.is_catch else f) < _wanted(origin, measure, biomass_under(f))
        low, high = np.where(short, f, low), np.where(short, high, f)
    return biomass_under(high)


def _wanted(origin: Origin, measure: Measure, biomass: Array) -> Array:
    """The catch or the F that the measure asks of each member; NaN without the reference point that it needs."""
    bmsy, fmsy = (np.full_like(biomass, np.nan) if point is None else point for point in (origin.bmsy, origin.fmsy))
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
