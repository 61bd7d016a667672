"""A batch of stocks under a scenario, and the goals that they meet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.control.projection import HockeyStick
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.models.base import Projectable
from aspyc.models.forward import Aged, FishedFirst, Fishing, Paths, Stock, fish

HALVINGS = 50


@frozen
class Origin:
    """Where projections start: the stocks at the start of `year`, and what F and biomass are measured against."""

    year: int
    stock: Stock
    last_f: Array
    bmsy: Array | None = None
    fmsy: Array | None = None
    noise: Array | None = None  # (members, years), shared by every scenario
    implementation: Array | None = None  # (members, years): multiplies the catch or the F that is set
    # Catch at Fmsy over Fmsy times Bmsy. It is 1 unless F and biomass are of different ages.
    yield_per_f: Array | float = 1.0

    def unit(self, rule: str, biomass: Array) -> Array:
        """What an amount of 1 asks for. `rule` is as in `Measure`. NaN without the Fmsy that it needs."""
        fmsy = np.full_like(biomass, np.nan) if self.fmsy is None else self.fmsy
        units = {"catch": np.ones_like(biomass), "harvest_rate": biomass, "f_multiplier": self.last_f}
        return units.get(rule, fmsy)

    def on_stick(self, stick: HockeyStick, amount: float, biomass: Array) -> Array:
        """What is left of the amount at this biomass."""
        status = biomass / (np.nan if self.bmsy is None else self.bmsy) if stick.relative else biomass
        share = np.clip((status - stick.limit) / (stick.trigger - stick.limit), 0, 1)
        floor = min(stick.floor or 0, amount)
        return np.where(status < (stick.cliff or 0), 0, np.where(share == 1, amount, floor + (amount - floor) * share))

    def after(self, known: Sequence[float] | Array) -> "Origin":
        """The stocks once these catches have been taken, a year each. A year may have one for each member."""
        if not (years := len(known)):
            return self
        wanted = np.reshape(known, (years, -1)) * np.ones(len(self.last_f))
        stock = fish(self.stock, np.arange(years + 1), lambda year, _: Fishing(wanted[year], True), self.noise).end
        assert stock is not None
        noise, errors = (None if past is None else past[:, years:] for past in (self.noise, self.implementation))
        return replace(self, year=self.year + years, stock=stock, noise=noise, implementation=errors)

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


@frozen
class Measure:
    """How one year is fished. `rule` is one of control.projection.MEASURES."""

    rule: str
    amount: float
    hockey_stick: HockeyStick | None = None
    known: bool = False  # an interim catch, which is taken without error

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
        wanted = _wanted(origin, measure, biomass)
        if origin.implementation is not None and not measure.known:
            wanted = wanted * origin.implementation[:, min(year, years - 1)]
        return Fishing(wanted, measure.is_catch)

    # Where fishing comes first, the last biomass needs one more year of it, and the last measure goes on.
    years, more = len(measures), int(isinstance(origin.stock, FishedFirst))
    noise = None if origin.noise is None else np.pad(origin.noise, ((0, 0), (0, more)), constant_values=1)
    return fish(origin.stock, origin.year + np.arange(years + more + 1), rule, noise, cap_f=cap_f).first(years)


def at_age(origin: Origin, measures: Sequence[Measure], paths: Paths) -> dict[str, Array]:
    """The (members, years, ages) behind the paths of a projection without noise. Empty for a stock without ages."""
    stock: Stock = origin.stock
    if not isinstance(stock, Aged):
        return {}
    # Recruits of age 0 may depend on their own year's F, even in the year after the last.
    late = isinstance(stock, FishedFirst)
    years = []
    for f in project(origin, [*measures, measures[-1]]).f.T if late else [*paths.f.T, paths.f[:, -1]]:
        assert isinstance(stock, Aged)
        years.append(stock.at_age(f))
        stock = stock.fished(f)[1]
    tables = {name: np.array([year[name] for year in years]).transpose(2, 0, 1) for name in years[0]}
    return {name: table if name == "numbers" else table[:, :-1] for name, table in tables.items()}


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
    stick = measure.hockey_stick
    amount = measure.amount if stick is None else origin.on_stick(stick, measure.amount, biomass)
    return amount * origin.unit(measure.rule, biomass)


def origin_of(model: Projectable, values: Values, state: State, estimates: Mapping[str, float]) -> Origin:
    """A fit may fail to give reference points that its model usually has. Its `estimates` say which it gave."""
    bmsy, fmsy = (
        state.estimates[name] if np.isfinite(estimates.get(name, np.nan)) else None for name in ("bmsy", "fmsy")
    )
    origin = Origin(int(model.times[-1]), model.stock(values, state), model.current_f(state), bmsy, fmsy)
    if model.ages is None:
        return origin
    return replace(
        origin, yield_per_f=np.nan if bmsy is None or fmsy is None else state.estimates["msy"] / (bmsy * fmsy)
    )
