"""Prager's (1992) extensions: what makes q, r or K differ from year to year. Multipliers are (years, members)."""

from collections.abc import Container, Mapping

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assessment import Dataset
from aspyc.core.errors import refuse, refuse_any
from aspyc.core.parameters import Parameter, Values
from aspyc.models.continuous.keys import ContinuousSeries
from aspyc.models.fisheries import Series, cells


class Covariates:
    """exp(sum of coefficient * (covariate - its level)), so the plain parameter holds at `levels`, or the means."""

    def __init__(
        self,
        data: Dataset,
        columns: tuple[str, ...],
        prefix: str,
        place: str,
        levels: Mapping[str, float] | None = None,
    ) -> None:
        self._columns = columns
        self.parameters: list[Parameter] = []
        self.centred = np.empty((len(data.years), len(columns)))
        for position, name in enumerate(columns):
            values = data.columns[name].values
            refuse_any(cells(data, name, np.isnan(values), "a covariate needs a value in every year"))
            if not np.ptp(values) or name in columns[:position]:
                raise refuse(f"column '{name}' is constant or listed twice, so it has no effect of its own", place)
            self.centred[:, position], unit = (
                values - (levels[name] if levels else values.mean()),
                1 / float(values.std()),
            )
            label = f"Effect of {name} on ln {prefix}"
            bounds, typical = (-5 * unit, 5 * unit), (-0.15 * unit, 0.15 * unit)
            self.parameters.append(Parameter(f"{prefix}_covariate_{position + 1}", label, bounds, typical, log=False))

    def multiplier(self, values: Values) -> Array | None:
        return np.exp(self.effect(values)) if self.parameters else None

    def effect(self, values: Values, columns: Container[str] | None = None) -> Array:
        """On the logarithm, of all the columns or of some."""
        centred = self.centred if columns is None else self.centred * [name in columns for name in self._columns]
        return centred @ values.block([parameter.name for parameter in self.parameters]).T


class Catchability:
    """A series' q in each year, as a multiple of its plain q."""

    def __init__(self, series: Series) -> None:
        settings, q, steps = series.settings, f"q_{series.position + 1}", series.steps
        assert isinstance(settings, ContinuousSeries)
        years = series.data.years if steps is None else steps.starts
        if steps and (within := [year for year in settings.q_blocks if year in steps.years and year not in years]):
            raise refuse(f"{within[0]} is within a step: begin each block with one", f"{series.place}.q_blocks")
        self._covariates = Covariates(series.data, settings.q_covariates, q, f"{series.place}.q_covariates")
        seen = years[~np.isnan(series.index)]
        self._block = np.searchsorted(settings.q_blocks, years, side="right")
        if settings.q_blocks and len(set(self._block[~np.isnan(series.index)])) <= len(settings.q_blocks):
            raise refuse("each block of years needs an observation in it", f"{series.place}.q_blocks")
        if settings.q_trend and len(seen) < 2:
            raise refuse("needs observations in two years or more", f"{series.place}.q_trend")
        self._blocks = [f"{q}_from_{year}" for year in settings.q_blocks]
        self._trend = f"{q}_trend" if settings.q_trend else None
        self._elapsed = np.interp(years, seen[[0, -1]], [0, 1])[:, None] if settings.q_trend else np.zeros((1, 1))
        self.density = f"{q}_density" if settings.q_density else None
        ratios = {
            name: f"q from {year} over the first q" for name, year in zip(self._blocks, settings.q_blocks, strict=True)
        }
        if self._trend:
            ratios[self._trend] = f"q in {seen[-1]:g} over q in {seen[0]:g}"
        self.parameters = [Parameter(name, label, (1e-3, 1e3), (0.6, 1.6)) for name, label in ratios.items()]
        if self.density:
            self.parameters.append(Parameter(self.density, "Power of B/K in q", (-0.99, 3), (-0.5, 0.3), log=False))
        self.parameters += self._covariates.parameters

    def in_time(self, values: Values) -> Array:
        """The part that does not depend on the stock."""
        multiplier = np.ones((len(self._block), 1))
        if self._blocks:
            multiplier = np.vstack([np.ones(len(values)), values.block(self._blocks).T])[self._block]
        if self._trend:
            multiplier = multiplier * (1 + self._elapsed * (values[self._trend] - 1))
        covariates = self._covariates.multiplier(values)
        return multiplier if covariates is None else multiplier * covariates

    def at_density(self, values: Values, depletion: Array) -> Array | float:
        """The part that depends on B/K at the start of the year."""
        return depletion ** values[self.density] if self.density else 1.0
