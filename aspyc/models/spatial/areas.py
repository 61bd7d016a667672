"""Which areas there are, which series belong to each, and the parameters of their production curves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core import limits
from aspyc.core.arrays import Array
from aspyc.core.errors import Fault, InputError, refuse, refuse_any, suggestion
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.models.fisheries import Series, cells, largest_survey
from aspyc.models.shape import Curve, curve_of, curve_parameters
from aspyc.models.spatial.keys import SpatialSeries, SpatialSettings

GROUNDS = ("fished", "unfished")
# What an area has its own of, unless sizes are given.
OWN = ("b1_over_k", "msy", "k", "r", "fmsy")


@frozen
class Curves:
    """Of a batch."""

    whole: Curve  # with the mean r, weighted by K. Its MSY is the sum of the areas'.
    r: Array  # (areas, members)
    first: Array  # each area's B1/K
    shares: Array  # of K, as (years, areas, members)


class Areas:
    def __init__(self, settings: SpatialSettings, series: Sequence[Series]) -> None:
        self._settings, self._series, data = settings, series, series[0].data
        named = [self._area_of(entry) for entry in series]
        self.names = list(settings.area_sizes or dict.fromkeys(name for name in named if name is not None))
        self.is_moving = settings.fished_area is not None
        self._years, self._shares = len(data.years), None
        if settings.fished_area is not None and settings.total_area is not None:
            self.names, fished = list(GROUNDS), data.columns[settings.fished_area].values / settings.total_area
            cause = f"the fished area must be given, above 0, and at most model.total_area, {settings.total_area:g}"
            refuse_any(cells(data, settings.fished_area, ~((fished > 0) & (fished <= 1)), cause))
            self._shares = np.column_stack([fished, 1 - fished])[:, :, None]
        elif settings.area_sizes:
            sizes = np.array(list(settings.area_sizes.values()))
            self._shares = np.tile(sizes / sizes.sum(), (self._years, 1))[:, :, None]
        refuse_any(self._faults(named))
        # Each series' area; None for an index of the whole stock.
        self.places = [None if name is None else self.names.index(name) for name in named]

    def _area_of(self, series: Series) -> str | None:
        assert isinstance(series.settings, SpatialSeries)
        is_on_grounds = self._settings.fished_area is not None and series.catch is not None
        return GROUNDS[0] if is_on_grounds and series.settings.area is None else series.settings.area

    def _faults(self, named: Sequence[str | None]) -> Iterator[Fault]:
        for series, name in zip(self._series, named, strict=True):
            place = f"{series.place}.area"
            if name is None and series.catch is not None:
                yield Fault('is needed, to say where this catch is taken, as area = "north"', place)
            elif name is not None and name not in self.names:
                yield Fault(f"'{name[:60]}' is not an area of this model; {suggestion(name, self.names)}", place)
            elif self.is_moving and name == GROUNDS[1]:
                yield Fault('can be only "fished", or left out for an index of the whole stock', place)
        if self._shares is not None or any(
            name is None and entry.catch is not None for entry, name in zip(self._series, named, strict=True)
        ):
            return
        if not 2 <= len(self.names) <= limits.AREAS:
            cause = f"the spatial model needs 2 to {limits.AREAS} areas, and the series name {len(self.names)}"
            yield Fault(f"{cause}: for one, give model.fished_area or use the continuous model", "series")
            return
        for name in self.names:
            within = [series for series, area in zip(self._series, named, strict=True) if area == name]
            if not _largest_catch(within) > 0 or all(np.isnan(series.index).all() for series in within):
                cause = f"area '{name}' needs a catch and an index or effort, since it has its own r and K"
                yield Fault(f"{cause}: add them, correct its name, or give model.area_sizes", "series")

    def within(self, area: int | None) -> list[Series]:
        return [series for series, place in zip(self._series, self.places, strict=True) if area in (None, place)]

    def parameters(self, settings: Mapping[str, ParameterSettings]) -> list[Parameter]:
        """An area's own are numbered, as k_2. The shape is shared."""
        shape = self._settings.shape
        if self._shares is not None:
            return curve_parameters(shape, settings, _largest_catch(self._series), largest_survey(self._series))
        own, shared = [], []
        for area, name in enumerate(self.names):
            within, suffix = self.within(area), f"_{area + 1}"
            given = {key.removesuffix(suffix): entry for key, entry in settings.items() if key not in OWN}
            try:
                declared = curve_parameters(shape, given, _largest_catch(within), largest_survey(within))
            except InputError as error:
                cause, place = error.faults[0].cause, error.faults[0].place
                raise refuse(cause, place + suffix if place.partition(".")[2] in OWN else place) from None
            shared = [entry for entry in declared if entry.name not in OWN]
            own += [
                replace(entry, name=entry.name + suffix, label=f"{entry.label}: {name}")
                for entry in declared
                if entry.name in OWN
            ]
        return [*own, *shared]

    def q_parameter(self, series: Series) -> Parameter:
        within = self.within(self.places[series.position])
        return series.q_parameter(
            largest_survey(within) or 5 * (_largest_catch(within) or _largest_catch(self._series))
        )

    def curves(self, values: Values) -> Curves:
        shape, count = self._settings.shape, len(self.names)
        if self._shares is not None:
            curve = curve_of(values, shape)
            return Curves(curve, np.tile(curve.r, (count, 1)), np.tile(values["b1_over_k"], (count, 1)), self._shares)
        views = [_unnumbered(values, area + 1) for area in range(count)]
        each = [curve_of(view, shape) for view in views]
        r, k = np.array([curve.r for curve in each]), np.array([curve.k for curve in each])
        shares = k / k.sum(axis=0)
        whole = Curve((shares * r).sum(axis=0), k.sum(axis=0), each[0].m)
        first = np.array([view["b1_over_k"] for view in views])
        return Curves(whole, r, first, np.broadcast_to(shares, (self._years, *shares.shape)))


def _unnumbered(values: Values, number: int) -> Values:
    columns = values.columns
    own = {name: columns[f"{name}_{number}"] for name in OWN if f"{name}_{number}" in columns}
    return Values(values.matrix, {**columns, **own})


def _largest_catch(series: Sequence[Series]) -> float:
    catches = [entry.catch for entry in series if entry.catch is not None]
    return float(np.nansum(catches, axis=0).max()) if catches else 0.0
