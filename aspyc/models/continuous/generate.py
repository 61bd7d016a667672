"""Data from known parameters, which may be drawn afresh in each part of a year (Fox 1971, eq. 22 and 23)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import refuse
from aspyc.core.parameters import Values
from aspyc.models.base import Stock
from aspyc.models.continuous.kernel import Averager, after, averager
from aspyc.models.continuous.modifiers import Catchability, Covariates
from aspyc.models.continuous.stock import LEAST_DEPLETION
from aspyc.models.generation import Plan, Truth, known_values, walk
from aspyc.models.shape import power

if TYPE_CHECKING:
    from aspyc.models.continuous.model import Continuous

FOX_SUBINTERVALS = 10
MOST_DRAWS = 10_000_000


@dataclass(frozen=True)
class Conditions:
    """Arrays are (years, parts of a year, members). `q` multiplies F."""

    r: Array
    k: Array
    n: Array
    q: Array
    rule: Averager  # for one part
    max_f: float


@dataclass(frozen=True)
class WanderingStock:
    """A stock that meets each year's own conditions."""

    conditions: Conditions
    year: int
    biomass: Array

    def fished(self, f: Array) -> tuple[Array, "WanderingStock"]:
        catch, _, end = self.through(f)
        return catch, replace(self, year=self.year + 1, biomass=end)

    def through(self, f: Array, time: float = 1.0) -> tuple[Array, Array, Array]:
        """The catch and the summed biomass up to a time of the year, and the biomass then."""
        given, biomass = self.conditions, self.biomass
        parts, catch, total = given.r.shape[1], np.zeros(len(biomass)), np.zeros(len(biomass))
        for part in range(math.ceil(time * parts)):
            r, k, n, q = (own[self.year, part] for own in (given.r, given.k, given.n, given.q))
            length = min(1, time * parts - part) / parts
            rates = biomass / k, r * length, n, f * q * length
            summed = given.rule.mean(*rates) * k * length
            catch, total = catch + f * q * summed, total + summed
            biomass = np.maximum(after(*rates), LEAST_DEPLETION) * k
        return catch, total, biomass

    def f_for(self, catch: Array) -> Array:
        """Catch is concave in F up to its peak, so Newton's steps from 0 reach the smaller root or pass the peak."""
        f, highest = np.zeros(len(self.biomass)), self.conditions.max_f
        for _ in range(60):
            taken = self.through(f)[0]
            slope = (self.through(f + 1e-7)[0] - taken) / 1e-7
            moved = np.where((slope > 0) & (f < highest), np.clip(f + (catch - taken) / slope, 0, highest), highest)
            if (np.abs(moved - f) <= 1e-11 * moved).all():
                break
            f = moved
        return moved


def generate(model: "Continuous", plan: Plan) -> Truth:
    values, members = known_values(model.parameters), plan.members(("r", "k", "m", "q"))
    k, catchability = model.curve(values).k, [Catchability(entry) for entry in model.series]
    plain = [values[entry.q_name] if entry.q_name else np.ones(1) for entry in model.series]
    in_time = [own.in_time(values) for own in catchability]

    def q_of(year: int, stock: Stock) -> Mapping[int, Array]:
        return {
            position: plain[position] * in_time[position][year] * own.at_density(values, stock.biomass / k)
            for position, own in enumerate(catchability)
            if model.series[position].q_name or model.series[position].settings.biomass
        }

    conditions = _conditions(model, values, plan, members)
    path = walk(plan, WanderingStock(conditions, 0, np.repeat(values["b1_over_k"] * k, members)), q_of)
    stocks = [WanderingStock(conditions, year, biomass) for year, biomass in enumerate(path.biomass.T[:-1])]
    yearly_q = [q_of(stock.year, stock) for stock in stocks]
    series: list[dict[str, Array]] = [{} for _ in model.series]
    for entry, own in zip(model.series, series, strict=True):
        if entry.catch is not None:
            own["catch"] = path.catch_of(entry.position)
        if entry.position in yearly_q[0]:
            q = np.column_stack([of_year[entry.position] for of_year in yearly_q])
            seen = [_seen(stock, f, entry.when) for stock, f in zip(stocks, path.f.T, strict=True)]
            own["index"] = q * np.column_stack(seen)
            if entry.catch is not None:
                own["effort"] = path.fisheries[entry.position] / q
                if entry.when is None:  # a fleet's catch rate shares its luck with q
                    own["index"] = np.where(own["catch"] > 0, own["catch"] / own["effort"], own["index"])
    return Truth(path.state(model.describe(values, model.drivers)), series, path.wanted)


def _seen(stock: WanderingStock, f: Array, when: Array | None) -> Array:
    return stock.through(f)[1] if when is None else stock.through(f, float(when[stock.year]))[2]


def _conditions(model: "Continuous", values: Values, plan: Plan, members: int) -> Conditions:
    settings, process, data, curve = model.settings, plan.process, model.assessment.data, model.curve(values)
    parts = (process.subintervals or settings.subintervals or FOX_SUBINTERVALS) if process.varied() else 1
    if members * len(model.years) * parts > MOST_DRAWS:
        raise refuse(f"replicates times years times subintervals is past the limit of {MOST_DRAWS}", "simulation")
    # Drawn replicate by replicate, so that asking for more leaves the first ones as they were.
    normal = plan.random.standard_normal((members, len(model.years), parts, 4)).transpose(3, 1, 2, 0)
    k, xi, q = (_lognormal(draws, cv) for draws, cv in zip(normal[1:], (process.k, process.m, process.q), strict=True))
    # Fox's rate is r/(m - 1), and it stays put when m moves.
    r = (1 + process.r * normal[0]) * xi
    for factor, columns, name in ((r, settings.r_covariates, "r"), (k, settings.k_covariates, "k")):
        if (effect := Covariates(data, columns, name, f"model.{name}_covariates").multiplier(values)) is not None:
            factor *= effect[:, None]
    steps = math.ceil(settings.subintervals / parts) if settings.subintervals else None
    rule = averager(settings.shape == "schaefer" and not process.m, steps)
    return Conditions(r * curve.r, k * curve.k, xi * power(curve.m), q, rule, settings.max_f)


def _lognormal(normal: Array, cv: float) -> Array:
    """With a mean of 1."""
    variance = math.log1p(cv**2)
    return np.exp(math.sqrt(variance) * normal - variance / 2)
