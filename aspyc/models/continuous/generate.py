"""Data from known parameters, which may be drawn afresh in each part of a year (Fox 1971, eq. 22 and 23)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, Times
from aspyc.core.assessment import Dataset
from aspyc.core.errors import refuse
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.models.continuous.kernel import averager
from aspyc.models.continuous.keys import ContinuousSettings
from aspyc.models.continuous.modifiers import Catchability
from aspyc.models.continuous.regime import Regime
from aspyc.models.continuous.stock import Conditions, ContinuousStock
from aspyc.models.fisheries import Series
from aspyc.models.forward import Stock
from aspyc.models.generation import Plan, Truth
from aspyc.models.shape import curve_of, power

FOX_SUBINTERVALS = 10
MOST_DRAWS = 10_000_000


def generate(
    plan: Plan, settings: ContinuousSettings, series: Sequence[Series], times: Times, values: Values, reference: State
) -> Truth:
    """`reference` has the reference points of the true `values`."""
    k, catchability = reference.estimates["k"], [Catchability(entry) for entry in series]
    plain = [values[entry.q_name] if entry.q_name else np.ones(1) for entry in series]
    in_time = [modifier.in_time(values) for modifier in catchability]

    def q_of(year: int, stock: Stock) -> Mapping[int, Array]:
        return {
            position: plain[position] * in_time[position][year] * modifier.at_density(values, stock.biomass / k)
            for position, modifier in enumerate(catchability)
            if series[position].q_name or series[position].settings.biomass
        }

    first = _first_stock(plan, settings, series[0].data, values)
    history = plan.follow(first, times, q_of)
    stocks = [replace(first, year=year, biomass=biomass) for year, biomass in enumerate(history.paths.biomass.T[:-1])]
    yearly_q = [q_of(stock.year, stock) for stock in stocks]
    columns: list[dict[str, Array]] = [{} for _ in series]
    for entry, made in zip(series, columns, strict=True):
        if entry.catch is not None:
            made["catch"] = history.catch_of(entry.position)
        if entry.position in yearly_q[0]:
            q = np.column_stack([of_year[entry.position] for of_year in yearly_q])
            seen = [_seen(stock, f, entry.when) for stock, f in zip(stocks, history.paths.f.T, strict=True)]
            made["index"] = q * np.column_stack(seen)
            if entry.catch is not None:
                made["effort"] = history.f_of(entry.position) / q
                if entry.when is None:  # a fleet's catch rate shares its luck with q
                    made["index"] = np.where(made["catch"] > 0, made["catch"] / made["effort"], made["index"])
    return Truth(history.state(reference), columns, history.wanted)


def _seen(stock: ContinuousStock, f: Array, when: Array | None) -> Array:
    return stock.through(f)[1] if when is None else stock.through(f, float(when[stock.year]))[2]


def _first_stock(plan: Plan, settings: ContinuousSettings, data: Dataset, values: Values) -> ContinuousStock:
    process, curve, members = plan.process, curve_of(values, settings.shape), plan.members(("r", "k", "m", "q"))
    parts = (process.subintervals or settings.subintervals or FOX_SUBINTERVALS) if process.varied() else 1
    if members * len(data.years) * parts > MOST_DRAWS:
        raise refuse(f"replicates times years times subintervals is past the limit of {MOST_DRAWS}", "simulation")
    # Drawn replicate by replicate, so that asking for more leaves the first ones as they were.
    normal = plan.random.standard_normal((members, len(data.years), parts, 4)).transpose(3, 1, 2, 0)
    k, xi, q = (_lognormal(draws, cv) for draws, cv in zip(normal[1:], (process.k, process.m, process.q), strict=True))
    # Fox's rate is r/(m - 1), and it stays put when m moves.
    r = (1 + process.r * normal[0]) * xi
    regime = Regime(data, settings)
    for factor, covariates in ((r, regime.r), (k, regime.k)):
        if (effect := covariates.multiplier(values)) is not None:
            factor *= effect[:, None]
    steps = math.ceil(settings.subintervals / parts) if settings.subintervals else None
    return ContinuousStock(
        Conditions(r * curve.r, k * curve.k, xi * power(curve.m), q),
        np.repeat(regime.first_depletion(values) * curve.k, members),
        averager(settings.shape == "schaefer" and not process.m, steps),
        settings.max_f,
    )


def _lognormal(normal: Array, cv: float) -> Array:
    """With a mean of 1."""
    variance = math.log1p(cv**2)
    return np.exp(math.sqrt(variance) * normal - variance / 2)
