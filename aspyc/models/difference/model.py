"""What the yearly difference models share: the stock grows, and then the catch is taken from it."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from aspyc.control.fitting import ModelSettings
from aspyc.control.keys import key, number
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.losses import CATCH_DRIVEN_LOSSES
from aspyc.models.base import Drivers, Projectable, Simulable
from aspyc.models.continuous.paths import shortfall
from aspyc.models.difference.stock import DifferenceStock, Growth
from aspyc.models.fisheries import Series, largest_survey, read_series, total_catch
from aspyc.models.generation import Plan, Truth, known_values
from aspyc.models.residual import Prediction, ResidualModel


@frozen
class DifferenceSettings(ModelSettings):
    max_harvest: float = key(number(0, 1, strict=True), 0.99)


@frozen
class YearlyPath:
    """Arrays are (years, members). `biomass` runs through the year after the last, and is NaN after a collapse."""

    biomass: Array
    catch: Array

    @property
    def harvest(self) -> Array:
        """The share of the grown stock that is caught, as (members, years)."""
        return (self.catch / (self.catch + self.biomass[1:])).T


class DifferenceModel(ResidualModel, Projectable, Simulable):
    """Driven by catch and fitted to indices. The relaxed value is the share of the grown stock that is caught."""

    losses = CATCH_DRIVEN_LOSSES
    timing = "start"
    labels = {"f": "Catch over starting biomass"}

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        assert isinstance(assessment.control.model, DifferenceSettings)
        self.max_harvest = assessment.control.model.max_harvest
        self.series = read_series(assessment)
        self.targets = [entry.index_target() for entry in self.series]
        self.drivers = {"catch": total_catch(self.series)[None]}
        self.largest_catch, self.largest_survey = float(self.drivers["catch"].max()), largest_survey(self.series)
        size = self.largest_survey or 5 * self.largest_catch
        self.catchabilities = [entry.q_parameter(size) for entry in self.series if entry.q_name]
        bounds = (1e-14, self.max_harvest)
        self.relaxed = [
            Parameter(
                f"harvest_{year}", f"Share of the stock caught in {year}", bounds, bounds, place="model.max_harvest"
            )
            for year in self.years
        ]

    @abstractmethod
    def dynamics(self, values: Values, drivers: Drivers) -> tuple[Array, Growth]:
        """The first year's biomass, and how the stock grows."""

    def path(self, values: Values, drivers: Drivers) -> YearlyPath:
        first, growth = self.dynamics(values, drivers)
        given = drivers["catch"].T
        biomass, catch = np.empty((len(given) + 1, len(values))), np.empty((len(given), len(values)))
        biomass[0] = first
        if values.relaxed is None:
            catch[:] = given
            least = given * (1 / self.max_harvest - 1)
            for year in range(len(given)):
                left = growth(year, biomass[year]) - given[year]
                biomass[year + 1] = np.where(left > least[year], left, np.nan)
        else:
            shares = np.where(given > 0, values.relaxed.T, 0)
            for year in range(len(given)):
                available = growth(year, biomass[year])
                catch[year] = shares[year] * available
                biomass[year + 1] = np.where(available > 0, available - catch[year], np.nan)
        return YearlyPath(biomass, catch)

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        path, given = self.path(values, drivers), drivers["catch"].T
        constraints = None if values.relaxed is None else np.where(given > 0, np.log(path.catch / given), 0).T
        missed = None
        if np.isnan(path.biomass[-1]).any():
            missed = shortfall(path.biomass, np.broadcast_to(given, path.catch.shape))
        return Prediction([_seen(entry, path.biomass).T for entry in self.series], {}, missed, constraints=constraints)

    def describe(self, values: Values, drivers: Drivers) -> State:
        path = self.path(values, drivers)
        biomass, catch = path.biomass.T, path.catch.T
        start = biomass[:, :-1]
        trajectory = {
            "biomass": biomass,
            "f": catch / start,
            "mean_biomass": (start + biomass[:, 1:]) / 2,
            "catch": catch,
            "production": np.diff(biomass) + catch,
        }
        paths = [
            {}
            if entry.catch is None
            else {"f": entry.catch / start, "catch": np.broadcast_to(entry.catch, start.shape)}
            for entry in self.series
        ]
        return State({}, [entry.catchability(values) for entry in self.series], trajectory, paths)

    def peeled(self, years: int) -> Drivers:
        return {**self.drivers, "catch": self.drivers["catch"] * (self.years <= self.years[-1] - years)}

    def generate(self, plan: Plan) -> Truth:
        plan.members()
        values = known_values(self.parameters)
        q = {entry.position: found["q"] for entry in self.series if (found := entry.catchability(values))}
        stock = DifferenceStock(*self.dynamics(values, self.drivers), self.max_harvest)
        history = plan.follow(stock, self.times, lambda year, stock: q)
        seen = {position: _seen(self.series[position], history.paths.biomass.T).T for position in q}
        return history.yearly_truth(self.describe(values, self.drivers), self.series, q, seen)

    def solve_relaxed(self, values: Values, drivers: Drivers) -> Array:
        return self.path(replace(values, relaxed=None), drivers).harvest

    def guess_relaxed(self, values: Values, drivers: Drivers) -> Array:
        first, _ = self.dynamics(values, drivers)
        return np.minimum(drivers["catch"] / first[:, None], 0.3 * self.max_harvest)

    def catch_shares(self, values: Values, drivers: Drivers) -> Array:
        return self.path(values, drivers).harvest / self.max_harvest

    def error_growth(self, values: Values, drivers: Drivers) -> Array:
        """Infinite near the highest harvest allowed, a wall that only a search with relaxed values can follow."""
        path, (_, growth), step = self.path(values, drivers), self.dynamics(values, drivers), 1e-6
        available = path.biomass[1:] + path.catch
        nudged = np.array([growth(year, start * (1 + step)) for year, start in enumerate(path.biomass[:-1])])
        yearly = np.log(np.abs(nudged - available) / (step * path.biomass[1:]) + 1e-9)
        total = np.vstack([np.zeros(len(values)), np.cumsum(yearly, axis=0)])
        worst = np.exp((total - np.minimum.accumulate(total, axis=0)).max(axis=0))
        return np.where((path.catch < 0.98 * self.max_harvest * available).all(axis=0), worst, np.inf)


def _seen(series: Series, biomass: Array) -> Array:
    """The biomass that a series measures. Within a year it lies on the line from the start to the end."""
    if series.when is not None and not series.when.any():
        return biomass[:-1]
    when = 0.5 if series.when is None else series.when[:, None]
    return (1 - when) * biomass[:-1] + when * biomass[1:]
