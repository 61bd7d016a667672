"""Where a pool's projections start. Every draw keeps its member's model, and the future that it has there."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from aspyc.advice.forecast import origins
from aspyc.advice.projection import Origin
from aspyc.core.arrays import Array, IntArray
from aspyc.core.draws import Posterior
from aspyc.core.frozen import frozen
from aspyc.models.base import Model, Projectable
from aspyc.models.forward import FishedFirst, Stock
from aspyc.run import Member


@frozen
class Layer:
    """A member's whole batch of stocks, of which the `rows` stand at `places` in the pool, each only once."""

    stock: Stock
    rows: IntArray
    places: IntArray

    def own(self, pooled: Array | float, otherwise: float = 0.0) -> Array:
        spread = np.full(len(self.stock.biomass), otherwise)
        spread[self.rows] = pooled[self.places] if isinstance(pooled, np.ndarray) else pooled
        return spread


@frozen
class PooledStock:
    layers: tuple[Layer, ...]

    def gathered(self, parts: Sequence[Array]) -> Array:
        """From an array for each layer, by its member's draws."""
        whole = np.empty((sum(len(layer.places) for layer in self.layers), *parts[0].shape[1:]))
        for layer, part in zip(self.layers, parts, strict=True):
            whole[layer.places] = part[layer.rows]
        return whole

    @property
    def biomass(self) -> Array:
        return self.gathered([layer.stock.biomass for layer in self.layers])

    def f_for(self, catch: Array) -> Array:
        return self.gathered([layer.stock.f_for(layer.own(catch)) for layer in self.layers])

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "PooledStock"]:
        years = [layer.stock.fished(layer.own(f), layer.own(noise, 1.0)) for layer in self.layers]
        layers = tuple(replace(layer, stock=later) for layer, (_, later) in zip(self.layers, years, strict=True))
        return self.gathered([catch for catch, _ in years]), replace(self, layers=layers)


class PooledLate(PooledStock, FishedFirst):
    """With a member whose biomass is reckoned after some of the year's fishing."""

    def biomass_under(self, f: Array) -> Array:
        return self.gathered(
            [
                layer.stock.biomass_under(layer.own(f)) if isinstance(layer.stock, FishedFirst) else layer.stock.biomass
                for layer in self.layers
            ]
        )


@frozen
class MedianStock:
    """A batch of one that stands for a pool, which has no model to put its medians into.

    It has the draws' median status. Its F is theirs in inverse proportion to their size, so all give a like catch.
    """

    drawn: Stock
    to_common: Array  # what puts each draw's biomass on the scale of one Bmsy

    @property
    def biomass(self) -> Array:
        return _median(self.drawn.biomass * self.to_common)

    def as_own(self, f: Array) -> Array:
        """From the draws' Fs."""
        return _median(f * self.drawn.biomass) / self.biomass

    def f_for(self, catch: Array) -> Array:
        return self.as_own(self.drawn.f_for(np.full(len(self.to_common), catch[0])))

    def fished(self, f: Array, noise: Array | float = 1.0) -> tuple[Array, "MedianStock"]:
        catch, later = self.drawn.fished(f * self.biomass / self.drawn.biomass)
        return _median(catch), replace(self, drawn=later)


def pooled_origins(members: Sequence[Member], models: Sequence[Model], draws: Posterior) -> tuple[Origin, Origin]:
    """The pool's stand-in for a point estimate, and its draws."""
    layers, sources = [], []
    for place, (member, model) in enumerate(zip(members, models, strict=True)):
        if member.draws and isinstance(model, Projectable):
            origin = origins(model, member.fit, member.uncertainty.draws)[1]
            for layer in _layers(origin.stock, draws, place):
                layers.append(layer)
                sources.append(origin)
    stock = (PooledLate if any(isinstance(layer.stock, FishedFirst) for layer in layers) else PooledStock)(
        tuple(layers)
    )
    bmsy, fmsy = draws.state.estimates["bmsy"], draws.state.estimates["fmsy"]
    drawn = Origin(sources[0].year, stock, stock.gathered([origin.last_f for origin in sources]), bmsy, fmsy)
    factors = [entry.name for entry in fields(Origin) if entry.name not in ("year", "stock", "last_f", "bmsy", "fmsy")]
    found: dict[str, Any] = {name: _factor(stock, [getattr(origin, name) for origin in sources]) for name in factors}
    drawn = replace(drawn, **found)
    median = MedianStock(stock, _median(bmsy) / bmsy)
    last_f = median.as_own(drawn.last_f)
    own_fmsy = last_f / _median(drawn.last_f / fmsy) if last_f[0] > 0 else median.as_own(fmsy)
    point = Origin(drawn.year, median, last_f, _median(bmsy), own_fmsy)
    return replace(point, yield_per_f=_median(np.atleast_1d(drawn.yield_per_f))), drawn


def _layers(stock: Stock, draws: Posterior, member: int) -> Iterator[Layer]:
    places = np.flatnonzero(draws.values["member"] == member)
    while len(places):
        rows, first = np.unique(draws.values["draw"][places].astype(np.int64), return_index=True)
        yield Layer(stock, rows, places[first])
        places = np.delete(places, first)


def _factor(stock: PooledStock, parts: Sequence[Array | None]) -> Array | None:
    """A multiplier, such as future noise, that is 1 for the members that lack it."""
    if (known := next((part for part in parts if isinstance(part, np.ndarray)), None)) is None:
        return parts[0]
    sizes = (len(layer.stock.biomass) for layer in stock.layers)
    return stock.gathered(
        [
            np.broadcast_to(1.0 if part is None else part, (size, *known.shape[1:]))
            for part, size in zip(parts, sizes, strict=True)
        ]
    )


def _median(sample: Array) -> Array:
    return np.array([np.median(known) if len(known := sample[np.isfinite(sample)]) else np.nan])
