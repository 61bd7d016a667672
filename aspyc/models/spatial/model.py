"""The continuous production model in several areas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.parameters import Parameter, Values
from aspyc.core.quantities import STATUS, SYMBOLS
from aspyc.core.state import State, first_values
from aspyc.core.tables import Table
from aspyc.losses import CATCH_DRIVEN_LOSSES
from aspyc.models.abundance import Abundance, Survey
from aspyc.models.base import Drivers, Projectable
from aspyc.models.continuous.paths import shortfall
from aspyc.models.fisheries import Series, cells, read_series, total_catch
from aspyc.models.forward import Stock
from aspyc.models.residual import GOLDEN_SECTION, Prediction, ResidualModel
from aspyc.models.shape import NAMES, phi_of, power
from aspyc.models.spatial import findings
from aspyc.models.spatial.areas import Areas, Curves
from aspyc.models.spatial.dynamics import Dynamics
from aspyc.models.spatial.history import History, follow
from aspyc.models.spatial.keys import SpatialSeries, SpatialSettings
from aspyc.models.spatial.stock import SpatialStock

MIXING = Parameter(
    "mixing",
    "Rate of mixing, T",
    (0, 5),
    (0.02, 0.8),
    log=False,
    hint="At 0 the data show no mixing: set model.mixing = false. At the upper bound the areas behave as one stock.",
)
AT_LIMIT = 0.999


class Spatial(ResidualModel, Projectable):
    """Its estimates and trajectories are the whole stock's, and each area's have its number after them."""

    model_keys = SpatialSettings
    series_keys = SpatialSeries
    losses = CATCH_DRIVEN_LOSSES
    optimizer = "marquardt"
    call_cost = 400

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        control = assessment.control
        assert isinstance(control.model, SpatialSettings)
        self.settings = settings = control.model
        self.series, self.conditioned_on = read_series(assessment), settings.condition
        self.areas = areas = Areas(settings, self.series)
        where = "a changing fished area" if areas.is_moving else f"{len(areas.names)} areas"
        self.description = f"{NAMES[settings.shape]} model in {where}{', with mixing' if settings.mixing else ''}"
        self._fisheries = [entry for entry in self.series if entry.catch is not None]
        self.has_catch_shares = settings.condition == "catch"
        self.drivers = self._catches() if self.has_catch_shares else self._efforts()
        self.targets = [
            replace(
                entry.catch_target() if f"effort_{entry.position + 1}" in self.drivers else entry.index_target(),
                area=None if place is None else areas.names[place],
            )
            for entry, place in zip(self.series, areas.places, strict=True)
        ]
        declared = areas.parameters(control.parameters)
        declared += [areas.q_parameter(entry) for entry in self.series if entry.q_name]
        refuse_any(self._mixing_faults())
        self.parameters = self.as_set([*declared, *([MIXING] if settings.mixing else [])])
        self._mixes = any(entry.name == MIXING.name and entry.fixed != 0 for entry in self.parameters)
        self.labels = {"mixing": MIXING.label} | {
            f"{key}_{number}": f"{SYMBOLS[key]}: {name}"
            for key in findings.BY_AREA
            for number, name in enumerate(areas.names, start=1)
        }

    def _mixing_faults(self) -> Iterator[Fault]:
        if (given := self.assessment.control.parameters.get("mixing")) is None:
            return
        if not self.settings.mixing:
            yield Fault("needs model.mixing = true", "parameters.mixing")
        elif (
            given.max == 0
            or min(value or 0 for value in (given.fixed, given.start, given.min, given.max, *given.grid)) < 0
        ):
            yield Fault("must be 0 or more, and a max above 0", "parameters.mixing")

    def _catches(self) -> Drivers:
        """As (members, years, areas)."""
        none = np.zeros_like(total_catch(self.series))
        by_area = [none + total_catch(self.areas.within(area)) for area in range(len(self.areas.names))]
        return {"catch": np.column_stack(by_area)[None]}

    def _efforts(self) -> Drivers:
        found = {}
        for entry in self._fisheries:
            if entry.effort is None or entry.q_name is None:
                raise refuse("conditioned on effort, each fishery needs its effort or its CPUE as index", entry.place)
            if entry.when is not None:
                raise refuse('conditioned on effort, a fishery\'s timing is "mean"', f"{entry.place}.timing")
            cause = 'conditioning on effort needs every effort: give this, or set model.condition = "catch"'
            refuse_any(cells(entry.data, entry.settings.effort or entry.settings.index, np.isnan(entry.effort), cause))
            found[f"effort_{entry.position + 1}"] = entry.effort[None]
        return found

    def _dynamics(self, values: Values, curves: Curves, finer: int = 1) -> Dynamics:
        mixing, logistic = values["mixing"] if self._mixes else None, self.settings.shape == "schaefer"
        return Dynamics(curves.r, power(curves.whole.m), logistic, mixing, finer * self.settings.subintervals)

    def _run(self, values: Values, drivers: Drivers) -> History:
        curves, moving = self.areas.curves(values), self.areas.is_moving
        if "catch" in drivers:
            catch = drivers["catch"].transpose(1, 2, 0)
            relative = np.where(catch > 0, catch / (curves.shares * curves.whole.k), 0)
            return follow(curves, self._dynamics(values, curves), relative, self.settings.max_f, is_moving=moving)
        f = np.zeros((len(self.years), *curves.r.shape))
        for entry in self._fisheries:
            f[:, self.areas.places[entry.position]] += self._fishing(entry, values, drivers, curves)
        return follow(curves, self._dynamics(values, curves), f, None, is_moving=moving)

    def _fishing(self, series: Series, values: Values, drivers: Drivers, curves: Curves) -> Array:
        """A fishery's F in its own area. The same effort is denser on less ground."""
        f = values[f"q_{series.position + 1}"] * drivers[f"effort_{series.position + 1}"].T
        return f / curves.shares[:, 0] if self.areas.is_moving else f

    def _seen(self, position: int, x: Array, shares: Array, k: Array) -> Array:
        """What a series measures, before its q. On changing grounds an index follows the density there."""
        if (place := self.areas.places[position]) is None:
            return k * (shares * x).sum(axis=-2)
        is_density = self.areas.is_moving and self.series[position].settings.biomass is None
        return k * x[..., place, :] * (1 if is_density else shares[..., place, :])

    def _observed(self, position: int, history: History) -> Array:
        x = history.at(self.series[position].when)
        return self._seen(position, x, history.curves.shares, history.curves.whole.k)

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        history = self._run(values, drivers)
        fitted = [self._observed(entry.position, history).T for entry in self.series]
        if "catch" in drivers:
            total = drivers["catch"].sum(axis=2).T / history.curves.whole.k
            return Prediction(fitted, shortfall=shortfall(history.of_whole(history.start), total))
        for entry in self._fisheries:
            number = entry.position + 1
            fitted[entry.position] = (
                values[f"q_{number}"][:, None] * drivers[f"effort_{number}"] * fitted[entry.position]
            )
        return Prediction(fitted)

    def describe(self, values: Values, drivers: Drivers) -> State:
        history = self._run(values, drivers)
        curves, k = history.curves, history.curves.whole.k
        estimates = curves.whole.estimates()
        biomass, f = k * history.of_whole(history.start), history.of_whole(history.f)
        catch = k * history.of_whole(history.f * history.mean)
        trajectory = {
            "biomass": biomass,
            "f": f,
            "b_over_bmsy": biomass / estimates["bmsy"],
            "f_over_fmsy": f / estimates["fmsy"],
            "mean_biomass": k * history.of_whole(history.mean),
            "catch": catch,
            "production": np.diff(biomass, axis=0) + catch,
        }
        estimates["b1_over_k"] = values["b1_over_k"] if "b1_over_k" in values else biomass[0] / k
        estimates |= {name: trajectory[name][-1] for name in STATUS}
        estimates |= {"mixing": values["mixing"]} if self.settings.mixing else {}
        fmsy = curves.r / curves.whole.m
        for area in range(len(self.areas.names)):
            paths = history.start[:, area] / estimates["phi"], history.f[:, area] / fmsy[area]
            own = {"k": curves.shares[-1, area] * k, "r": curves.r[area], "fmsy": fmsy[area]}
            own = {"msy": own["k"] * estimates["phi"] * fmsy[area], **own, "b1_over_k": curves.first[area]}
            for name, path in zip(STATUS, paths, strict=True):
                trajectory[f"{name}_{area + 1}"], own[name] = path, path[-1]
            estimates |= {f"{name}_{area + 1}": value for name, value in own.items()}
        return State(
            estimates,
            [self._series_estimates(entry, values, fmsy) for entry in self.series],
            {name: path.T for name, path in trajectory.items()},
            [self._series_paths(entry, values, drivers, history) for entry in self.series],
        )

    def _series_estimates(self, series: Series, values: Values, fmsy: Array) -> dict[str, Array]:
        found = series.catchability(values)
        if found and series.effort is not None:
            found["effort_msy"] = fmsy[self.areas.places[series.position]] / found["q"]
        return found

    def _series_paths(self, series: Series, values: Values, drivers: Drivers, history: History) -> dict[str, Array]:
        if series.catch is None:
            return {}
        curves, place = history.curves, self.areas.places[series.position]
        mean = curves.whole.k * (curves.shares * history.mean)[:, place]
        f = series.catch[:, None] / mean if "catch" in drivers else self._fishing(series, values, drivers, curves)
        return {"f": f.T, "catch": (f * mean).T}

    def curve_estimates(self, values: Values) -> Mapping[str, Array]:
        return self.areas.curves(values).whole.estimates()

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """Driven by effort, each q is set to suit its stock."""
        curves = self.areas.curves(drawn)
        depletion = np.tile(0.15 + 0.75 * (np.arange(len(drawn)) * GOLDEN_SECTION % 1), (len(curves.r), 1))
        for entry in self._fisheries if "catch" not in drivers else ():
            if entry.settings.q.fixed is None:
                seen = self._seen(entry.position, depletion, curves.shares[0], curves.whole.k)
                drawn[f"q_{entry.position + 1}"][:] = np.exp(np.nanmean(np.log(entry.index))) / seen
        return drawn

    def peeled(self, years: int) -> Drivers:
        kept = self.years <= self.years[-1] - years
        return {name: driver * (kept[:, None] if name == "catch" else kept) for name, driver in self.drivers.items()}

    def catch_shares(self, values: Values, drivers: Drivers) -> Array:
        return self._run(values, drivers).catch_shares(self.settings.max_f).T

    @property
    def _last_fished(self) -> int:
        """The place of the last year with any fishing."""
        amounts = [driver.reshape(len(self.years), -1).sum(axis=1) for driver in self.drivers.values()]
        return int(np.flatnonzero(np.sum(amounts, axis=0))[-1])

    def _stock(self, values: Values, state: State, *, as_fished: bool) -> SpatialStock:
        curves, numbers = self.areas.curves(values), range(1, len(self.areas.names) + 1)
        relative = np.array([state.trajectory[f"b_over_bmsy_{number}"][:, -1] for number in numbers])
        effort = np.array([state.trajectory[f"f_over_fmsy_{number}"][:, self._last_fished] for number in numbers])
        f, shares = curves.r * (effort if as_fished else 1), curves.shares[-1]
        pattern, x = f / (shares * f).sum(axis=0), relative * phi_of(curves.whole.m)
        return SpatialStock(self._dynamics(values, curves), curves.whole.k, shares, pattern, x, self.settings.max_f)

    def stock(self, values: Values, state: State) -> SpatialStock:
        return self._stock(values, state, as_fished=self.settings.future_fishing == "last")

    def surveys(self, values: Values, state: State, indices: Sequence[Abundance]) -> list[Survey]:
        """An index that it was not fitted to is taken to be of the whole stock."""
        history, own = self._run(values, self.drivers), self.abundance()

        def survey(position: int, when: float | None) -> Survey:
            def seen(stock: Stock, f: Array, later: Stock) -> Array:
                assert isinstance(stock, SpatialStock)
                x = stock.through(f)[0] if when is None else stock.through(f, when)[1]
                return self._seen(position, x, stock.shares, stock.k)

            return Survey(self._observed(position, history).T, seen)

        def fitted_as(index: Abundance) -> Abundance | None:
            named = [entry for entry in own if entry.name == index.name]
            return next((entry for entry in named if entry.series == index.series), named[0] if named else None)

        others = zip(map(fitted_as, indices), super().surveys(values, state, indices), strict=True)
        return [other if index is None else survey(index.series, index.when) for index, other in others]

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        """With every area depleted alike."""
        return {"production": self.areas.curves(values).whole.sampled()}

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        return list(findings.area_assumptions(self.settings, int(self.years[self._last_fished])))

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        return [findings.area_table(self.areas.names, first_values(state.estimates))]

    def details(self, values: Values, state: State) -> Mapping[str, object]:
        return {"areas": {"names": self.areas.names, "yield_as_fished": self._attainable(values, state)}}

    def _attainable(self, values: Values, state: State) -> float:
        return findings.yield_as_fished(self._stock(values, state, as_fished=True))

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        history, estimates = self._run(values, self.drivers), first_values(state.estimates)
        if not np.isfinite(history.start).all():
            return ()
        found = list(findings.area_notices(self.areas.names, estimates, self._attainable(values, state)))
        if self._mixes:
            finer = self._dynamics(values, history.curves, finer=4)
            mean = finer.through(history.start[:-1], history.curves.shares, history.f)[0]
            found += findings.accuracy_notices(float(np.abs(mean / history.mean - 1).max()), self.settings.subintervals)
        if self.has_catch_shares and (shares := history.catch_shares(self.settings.max_f)).max() >= AT_LIMIT:
            message = (
                f"An area's catch of {self.years[shares.argmax()]} is the most that its fitted stock can give, so that "
                "limit and not the data decides the fit. Check that catch, or condition on effort."
            )
            found.append(Notice("at_bound", message, fatal=True))
        return found
