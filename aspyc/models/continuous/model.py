"""The continuous production model, conditioned on catch or on effort."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from aspyc.control import Control
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Notice, refuse
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.core.tables import Table
from aspyc.losses import CATCH_DRIVEN_LOSSES, b1_penalty
from aspyc.models.abundance import Abundance, recorded_catch
from aspyc.models.base import Drivers, Projectable, Simulable
from aspyc.models.continuous import paths
from aspyc.models.continuous.effort import Effort
from aspyc.models.continuous.generate import generate
from aspyc.models.continuous.genprod import genprod_table
from aspyc.models.continuous.kernel import Logistic, averager
from aspyc.models.continuous.keys import ContinuousSeries, ContinuousSettings
from aspyc.models.continuous.modifiers import Catchability, Covariates
from aspyc.models.continuous.paths import Growth, RelativePath
from aspyc.models.continuous.regime import Regime
from aspyc.models.continuous.standard import is_plain, standard_form
from aspyc.models.continuous.stock import Conditions, ContinuousStock
from aspyc.models.fisheries import Series, largest_survey, total_catch
from aspyc.models.forward import Stock
from aspyc.models.generation import Plan, Truth, known_values
from aspyc.models.residual import GOLDEN_SECTION, Prediction, ResidualModel, StandardForm, YearlySlopes
from aspyc.models.shape import M_STEPS, NAMES, Curve, as_logistic, curve_of, curve_parameters, phi_of, power
from aspyc.models.stepping import series_by_step, step_assumptions, step_notices, yearly_abundance


class Continuous(ResidualModel, Projectable, Simulable):
    """dB/dt = production(B) - F B, with F constant within each year, or each step."""

    model_keys = ContinuousSettings
    series_keys = ContinuousSeries
    losses = CATCH_DRIVEN_LOSSES
    has_b1_penalty = True
    estimates_effort = True

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        control, steps = assessment.control, self.steps
        assert isinstance(control.model, ContinuousSettings)
        self.settings = settings = control.model
        self.description = f"{NAMES[settings.shape]} model"
        self.conditioned_on = settings.condition
        self.averager = averager(settings.shape == "schaefer", settings.subintervals)
        self._driven_by_f, self._driven_by_catch, self._m_steps = paths.driven_by_f, paths.driven_by_catch, M_STEPS
        if assessment.as_first_release:
            from aspyc.models.continuous import first_release

            self.averager, self._m_steps = first_release.averager(self.averager), first_release.M_STEPS
            self._driven_by_f, self._driven_by_catch = first_release.driven_by_f, first_release.driven_by_catch
        self.kinked_penalties = int(bool(control.loss.b1_penalty) and control.loss.b1_penalty_norm == "absolute")
        self.series = series_by_step(assessment, steps)
        self._lengths = steps.lengths[:, None]
        self._catchability = [Catchability(entry) for entry in self.series]
        self._regime = Regime(self.series[0].data, settings, steps)
        self._efforts: dict[int, Effort] = {}
        if settings.condition == "effort":
            self._efforts = {entry.position: Effort(entry, steps) for entry in self.series if entry.catch is not None}
            self.drivers = {effort.driver: effort.known for effort in self._efforts.values()}
        else:
            self._condition_on_catch()
        self.targets = [
            entry.catch_target() if entry.position in self._efforts else entry.index_target() for entry in self.series
        ]
        catches = np.nansum([entry.catch for entry in self.series if entry.catch is not None], axis=0)
        catch = float(steps.yearly(catches / steps.lengths).max())
        if not steps.is_yearly:
            self.description += f" in steps of {steps.length:.3g} years"
            self.catch = recorded_catch(assessment, self.years)
        survey = largest_survey(self.series)
        parts: list[Catchability | Covariates | Effort] = [*self._catchability, self._regime.r, self._regime.k]
        parts += self._efforts.values()
        self._extras = [parameter for part in parts for parameter in part.parameters]
        self.labels = {parameter.name: parameter.label for parameter in self._extras}
        self.parameters = self.as_set(
            [
                *curve_parameters(settings.shape, control.parameters, catch, survey),
                *(entry.q_parameter(survey or 5 * catch) for entry in self.series if entry.q_name),
                *self._extras,
            ]
        )

    def _condition_on_catch(self) -> None:
        for entry in self.series:
            if isinstance(entry.settings, ContinuousSeries) and entry.settings.estimate_effort:
                cause = 'goes with model.condition = "effort": conditioned on catch, effort may simply be missing'
                raise refuse(cause, f"{entry.place}.estimate_effort")
        self.drivers = {"catch": total_catch(self.series)[None]}
        if isinstance(self.averager, Logistic) and not (self.settings.r_covariates or self.settings.k_covariates):
            self.call_cost = 4  # small batches are solved a member at a time
        bounds = (1e-14, self.settings.max_f)
        self.relaxed = [
            Parameter(f"f_{name}", f"F in {label}", bounds, bounds, place="model.max_f")
            for name, label in zip(self.steps.names, self.steps.labels, strict=True)
        ]

    def curve(self, values: Values) -> Curve:
        return curve_of(values, self.settings.shape, self._m_steps)

    def curve_estimates(self, values: Values) -> dict[str, Array]:
        return self.curve(values).estimates()

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        curve, growth, path, fishing = self._run(values, drivers)
        mean = path.mean * curve.k
        fitted = [
            fishing[entry.position] * mean
            if entry.position in fishing
            else self._index(entry, values, growth, path) * curve.k
            for entry in self.series
        ]
        loss = self.assessment.control.loss
        penalties = (
            {"B1 > K": b1_penalty(values["b1_over_k"], loss.b1_penalty, loss.name, squared=not self.kinked_penalties)}
            if loss.b1_penalty
            else {}
        )
        constraints = None
        if values.relaxed is not None:
            catch = drivers["catch"].T
            constraints = np.where(catch > 0, np.log(path.f * mean / catch), 0).T
        return Prediction([values.T for values in fitted], penalties, path.shortfall, constraints=constraints)

    def describe(self, values: Values, drivers: Drivers) -> State:
        curve, growth, path, fishing = self._run(values, drivers)
        estimates = curve.estimates()
        biomass, mean, f, catch = self._yearly(curve, growth, path)
        ahead = self._stock(curve, biomass[-1])
        estimates |= {
            "b1_over_k": values["b1_over_k"],
            "b_over_bmsy": biomass[-1] / estimates["bmsy"],
            "f_over_fmsy": f[-1] / estimates["fmsy"],
            "yield_at_fmsy": ahead.fished(estimates["fmsy"])[0],
            "equilibrium_yield": curve.production(biomass[-1]),
        }
        estimates |= {parameter.name: values[parameter.name] for parameter in self._extras}
        trajectory = {
            "biomass": biomass,
            "f": f,
            "b_over_bmsy": biomass / estimates["bmsy"],
            "f_over_fmsy": f / estimates["fmsy"],
            "mean_biomass": mean,
            "catch": catch,
            "production": np.diff(biomass, axis=0) + catch,
        }
        series_paths = [self._series_paths(entry, values, path, fishing, path.mean * curve.k) for entry in self.series]
        return State(
            estimates,
            [self._series_estimates(entry, values, curve) for entry in self.series],
            {name: yearly.T for name, yearly in trajectory.items()},
            [{name: yearly.T for name, yearly in yearly_paths.items()} for yearly_paths in series_paths],
        )

    def _yearly(self, curve: Curve, growth: Growth, path: RelativePath) -> tuple[Array, Array, Array, Array]:
        """Biomass at each 1 January, and each year's mean biomass, F and catch."""
        if self.steps.span > 1:
            path = paths.by_year(growth, path, self.steps)[1]
        biomass, mean, parts = path.start * curve.k, path.mean * curve.k, self.steps.per_year
        if parts == 1:
            return biomass, mean, path.f, path.f * mean
        yearly = self.steps.yearly
        return biomass[::parts], yearly(mean), parts * yearly(path.f), parts * yearly(path.f * mean)

    def _run(self, values: Values, drivers: Drivers) -> tuple[Curve, Growth, RelativePath, dict[int, Array]]:
        """Also each fishery's F, by its position, when effort drives the model. Rates are per step."""
        curve, first = self.curve(values), self._regime.first_depletion(values)
        effect = self._regime.r.multiplier(values)
        r = curve.r[None] if effect is None else curve.r * effect
        if not self.steps.is_yearly:
            r = r * (self._lengths if self._lengths[-1] < self.steps.length else self.steps.length)
        growth = Growth(self.averager, r, power(curve.m), self._regime.k.multiplier(values))
        if self._efforts:
            return curve, growth, *self._driven_by_effort(values, drivers, growth)
        if values.relaxed is not None:
            f = np.where(drivers["catch"] > 0, values.relaxed * self.steps.lengths, 0).T
            return curve, growth, self._driven_by_f(growth, first, np.ascontiguousarray(f)), {}
        most = self.settings.max_f * self.steps.lengths
        return curve, growth, self._driven_by_catch(growth, first, drivers["catch"].T / curve.k, most), {}

    def _driven_by_effort(
        self, values: Values, drivers: Drivers, growth: Growth
    ) -> tuple[RelativePath, dict[int, Array]]:
        """Prager (1992), equations 11 to 13."""
        fishing = {
            position: values[f"q_{position + 1}"]
            * self._catchability[position].in_time(values)
            * effort.yearly(values, drivers)
            for position, effort in self._efforts.items()
        }
        first = self._regime.first_depletion(values)
        if not any(self._catchability[position].density for position in fishing):
            return self._driven_by_f(growth, first, np.sum(list(fishing.values()), axis=0)), fishing

        def f_at(year: int, x: Array) -> Array:
            for position, f in fishing.items():
                f[year] *= self._catchability[position].at_density(values, x)
            return np.sum([f[year] for f in fishing.values()], axis=0)

        return paths.driven_by_rule(growth, first, len(self.steps), f_at), fishing

    def _index(self, series: Series, values: Values, growth: Growth, path: RelativePath) -> Array:
        """What the series sees, over K and its plain q."""
        if series.shares is None:
            seen = _seen(growth, path, series.when)
        else:
            yearly = _seen(*paths.by_year(growth, path, self.steps), series.when)
            seen = self.steps.summed(series.shares[:, None] * yearly)
        if self._catchability[series.position].parameters:
            seen = seen * self._q_multiplier(series, values, path)
        return self.steps.yearly(seen).repeat(self.steps.per_year, axis=0) if series.is_of_year else seen

    def _q_multiplier(self, series: Series, values: Values, path: RelativePath) -> Array:
        catchability = self._catchability[series.position]
        return catchability.in_time(values) * catchability.at_density(values, path.start[:-1])

    def _series_estimates(self, series: Series, values: Values, curve: Curve) -> dict[str, Array]:
        if series.q_name is None:
            return series.catchability(values)
        q, catchability = values[series.q_name], self._catchability[series.position]
        if series.effort is None:
            return {"q": q}
        # Advice is for today's fleet: the last year's q, at the density of Bmsy.
        latest = (
            q * self.steps.yearly(catchability.in_time(values))[-1] * catchability.at_density(values, phi_of(curve.m))
        )
        return {"q": q, "effort_msy": curve.r / curve.m / latest}

    def _series_paths(
        self, series: Series, values: Values, path: RelativePath, fishing: dict[int, Array], mean: Array
    ) -> dict[str, Array]:
        found = {}
        if series.catch is not None:
            f = fishing[series.position] if fishing else series.catch[:, None] / mean
            found["f"], found["catch"] = f / self._lengths, f * mean
        if series.q_name and self._catchability[series.position].parameters:
            found["q"] = values[series.q_name] * self._q_multiplier(series, values, path)
        return found

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """Some starts are of a large stock already depleted. Driven by effort, q is then set to suit the stock."""
        share = 0.15 + 0.75 * (np.arange(len(drawn)) * GOLDEN_SECTION % 1)
        if {"b1_over_k", "k"} <= {parameter.name for parameter in self.parameters if parameter.fixed is None}:
            depleted = np.s_[3::8]
            drawn["b1_over_k"][depleted] /= 20
            drawn["k"][depleted] *= 10
            share[depleted] = drawn["b1_over_k"][depleted]
        for position in self._efforts:
            series = self.series[position]
            if series.settings.q.fixed is None:
                drawn[f"q_{position + 1}"][:] = np.exp(np.nanmean(np.log(series.index))) / (share * self.curve(drawn).k)
        return drawn

    def baseline(self) -> Assessment | None:
        """The logistic fit, where it is wanted for an F test, for bounds, or for ASPIC's summary file."""
        control = self.assessment.control
        searched = any(entry.name in ("m", "phi") and entry.fixed is None for entry in self.parameters)
        tied = any(entry.within for entry in self.parameters)
        if self.settings.shape == "schaefer" or not (searched or tied or control.aspic.summary):
            return None
        return as_logistic(self.assessment)

    @classmethod
    def has_standard_form(cls, control: Control) -> bool:
        return is_plain(control)

    def standard_form(self) -> StandardForm | None:
        return standard_form(self.assessment, self.series, self.drivers["catch"][0])

    def peeled(self, years: int) -> Drivers | None:
        # Blocks, trends, covariates and gaps are all laid out over the years at hand.
        if self._extras:
            return None
        kept = self.steps.first_years <= self.years[-1] - years
        return {name: driver * kept for name, driver in self.drivers.items()}

    def abundance(self) -> list[Abundance]:
        return super().abundance() if self.steps.is_yearly else yearly_abundance(self.assessment, self.steps)

    def stock(self, values: Values, state: State) -> ContinuousStock:
        return self._stock(self.curve(values), state.trajectory["biomass"][:, -1])

    def _stock(self, curve: Curve, biomass: Array) -> ContinuousStock:
        return ContinuousStock(Conditions.steady(curve), biomass, self.averager, self.settings.max_f)

    def biomass_within(self, stock: Stock, f: Array, later: Stock, when: float | None) -> Array:
        assert isinstance(stock, ContinuousStock)
        return stock.through(f)[1] if when is None else stock.through(f, when)[2]

    def generate(self, plan: Plan) -> Truth:
        values = known_values(self.parameters)
        return generate(plan, self.settings, self.series, self.times, values, self.describe(values, self.drivers))

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        return {"production": self.curve(values).sampled()}

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        return [*self._regime.assumptions(), *step_assumptions(self.steps)]

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        return [*self._larger_root(values), *self._regime.notices(values, state), *step_notices(self.steps)]

    def _larger_root(self, values: Values) -> Sequence[Notice]:
        if not self.relaxed:
            return ()
        _, growth, path, _ = self._run(values, self.drivers)
        # After the last observation the data favour neither root.
        starts = self.steps.starts
        observed = starts <= max(starts[target.observed > 0].max(initial=0) for target in self.targets)
        years = ", ".join(compress(self.steps.labels, observed & paths.takes_larger_root(growth, path)[:, 0]))
        message = (
            f"In {years} two values of F give the catch, and the data favour the larger: the stock was fished so hard "
            "that less fishing would have caught more. That is credible only for a very productive stock. If this "
            "is not one, bound parameters.k from below or lower model.max_f."
        )
        return [Notice("larger_root", message)] if years else []

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        return [genprod_table(state)] if self.settings.shape == "pella-tomlinson" else []

    def details(self, values: Values, state: State) -> Mapping[str, object]:
        if self.steps.is_yearly:
            return {}
        curve, _, path, _ = self._run(values, self.drivers)
        mean = path.mean * curve.k
        found = {"biomass": path.start[:-1] * curve.k, "mean_biomass": mean, "f": path.f / self._lengths}
        found["catch"] = path.f * mean
        return {"steps": {"time": self.steps.starts, **{name: column[:, 0] for name, column in found.items()}}}

    def solve_relaxed(self, values: Values, drivers: Drivers) -> Array:
        return self._run(replace(values, relaxed=None), drivers)[2].f.T / self.steps.lengths

    def yearly_slopes(self, values: Values, drivers: Drivers) -> YearlySlopes | None:
        if any(entry.shares is not None or entry.is_of_year for entry in self.series):
            return None  # such an index sees several steps at once
        _, growth, path, _ = self._run(values, drivers)
        slopes = paths.Nudged(growth, path).slopes
        return YearlySlopes(
            slopes(lambda at: growth.after(at.start[:-1], at.f)),
            [slopes(partial(self._index, entry, values, growth)) for entry in self.series],
            slopes(lambda at: np.where(at.f > 0, at.f * at.mean, 1)),
        )

    def guess_relaxed(self, values: Values, drivers: Drivers) -> Array:
        curve = self.curve(values)
        biomass = np.minimum(values["b1_over_k"], 0.6) * curve.k
        return np.minimum(drivers["catch"] / self.steps.lengths / biomass[:, None], 1.2 * (curve.r / curve.m)[:, None])

    def catch_shares(self, values: Values, drivers: Drivers) -> Array:
        _, growth, path, _ = self._run(values, drivers)
        return paths.catch_shares(growth, path, self.settings.max_f * self.steps.length).T

    def error_growth(self, values: Values, drivers: Drivers) -> Array:
        _, growth, path, _ = self._run(values, drivers)
        return paths.error_growth(growth, path)


def _seen(growth: Growth, path: RelativePath, when: Array | None) -> Array:
    if when is None:
        return path.mean
    return growth.after(path.start[:-1], path.f, when[:, None]) if when.any() else path.start[:-1]
