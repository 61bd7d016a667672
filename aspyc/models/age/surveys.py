"""An age model's series as indices of biomass, for a rule or an assessment that knows no ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.models.abundance import Abundance, Survey
from aspyc.models.age.biology import Biology
from aspyc.models.age.population import Population
from aspyc.models.age.series import Index
from aspyc.models.age.stock import AgeStock
from aspyc.models.forward import Stock

OF_BIOMASS = ("exploitable", "total", "spawning")
# A year without fishing still has a pattern of selection.
LEAST_F = 1e-12


def by_series(indices: Sequence[Index]) -> dict[int, list[Index]]:
    """The series that measure biomass, and the surveys at age, whose ages can be weighed and summed."""
    found: dict[int, list[Index]] = {}
    for index in indices:
        if (index.target.age is not None or index.measures in OF_BIOMASS) and (index.target.observed > 0).any():
            found.setdefault(index.target.series, []).append(index)
    return found


def _worth(index: Index, biology: Biology) -> Array:
    """By year, what one unit of the index adds to the sum."""
    weights = biology.stock_weight[:, index.ages.start, 0]
    return np.ones(len(weights)) if index.target.age is None else weights


def summed(parts: Sequence[Index], biology: Biology, years: IntArray) -> Abundance:
    """A year that lacks more than half of the ages is missing."""
    first, count = parts[0], len(years)
    cells = np.array([index.target.observed[:count] * _worth(index, biology)[:count] for index in parts])
    observed = np.where(np.isfinite(cells).mean(axis=0) >= 0.5, np.nansum(cells, axis=0), np.nan)
    name, weights = first.settings.name or first.place, first.target.annual_weight
    when = None if first.when is None else float(first.when.mean())
    annual = np.ones(count) if weights is None else weights[:count]
    weight = first.target.weight if first.target.age is None else first.settings.weight
    return Abundance(name, first.target.series, observed, when, weight, annual)


def survey(parts: Sequence[Index], population: Population) -> Survey:
    """Each age counts by its weight and by its own catchability."""
    count, past, scales = len(population.numbers) - 1, [], []
    for index in parts:
        seen, observed = index.seen(population)[:, :count], index.target.observed[:count]
        scales.append(np.exp(np.nanmean(np.log(observed / seen), axis=1)))
        past.append(scales[-1][:, None] * seen * _worth(index, population.biology)[:count] * (observed > 0))

    def ahead(stock: Stock, f: Array, later: Stock) -> Array:
        assert isinstance(stock, AgeStock)
        at_age, biology = np.maximum(f, LEAST_F) * stock.selection, stock.biology.at(slice(1))
        year = Population(stock.numbers[None], at_age[None], biology, population.mean_f_ages)
        now = [replace(index, when=None if index.when is None else index.when[-1:]) for index in parts]
        terms = zip(now, scales, strict=True)
        return np.sum([scale * index.seen(year)[:, 0] * _worth(index, biology)[0] for index, scale in terms], axis=0)

    return Survey(np.sum(past, axis=0), ahead)
