"""The yearly production model with random biomass, any number of indices, and priors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from aspyc.control.priors import StatusSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Notice, refuse
from aspyc.core.parameters import Values
from aspyc.core.persistence import Errors
from aspyc.core.prior_fit import PriorFit
from aspyc.core.quantities import DEVIATION
from aspyc.core.state import State
from aspyc.models.base import Drivers, Projectable, Simulable
from aspyc.models.bayesian.density import Density
from aspyc.models.bayesian.keys import BayesianSeries, BayesianSettings
from aspyc.models.bayesian.learning import prior_fits
from aspyc.models.bayesian.members import members, path_names
from aspyc.models.bayesian.notices import assumptions, posterior_notices
from aspyc.models.bayesian.observations import Index, places
from aspyc.models.bayesian.parameters import LABELS
from aspyc.models.bayesian.specify import Setup
from aspyc.models.bayesian.stock import BayesianStock
from aspyc.models.bayesian.truth import truth
from aspyc.models.forward import Variation
from aspyc.models.generation import Plan, Truth
from aspyc.models.sampled import Expected, SampledModel
from aspyc.models.shape import NAMES, Curve, curve_of, phi_of


class Bayesian(SampledModel, Projectable, Simulable):
    model_keys, series_keys, timing = BayesianSettings, BayesianSeries, "start"
    needs_index = False

    def __init__(self, assessment: Assessment, held_out: int | None = None) -> None:
        super().__init__(assessment)
        self.setup = setup = Setup(assessment, held_out)
        self.description = f"Bayesian {NAMES[setup.settings.shape]} model" + (
            "" if setup.q_sets else ", on catch alone"
        )
        self.parameters = list(setup.parameters.values())
        self.targets = [
            replace(entry.index_target(), annual_weight=entry.annual_weight if entry.settings.annual_weight else None)
            for entry in setup.series
        ]
        self.added_sds = {f"index_sd_{number}": number for number in sorted(places(setup.sd_sets))}
        self.labels = {
            "f": "Catch over starting biomass",
            DEVIATION: "Process deviation in ln B",
            **{name: LABELS[name] for name in ("fmsy", "process_sd", "catch_sd")},
            **{name: f"Added sd: {self.targets[number - 1].name}" for name, number in self.added_sds.items()},
        }

    def density(self) -> Density:
        return Density(self.setup.specification)

    def values_at(self, points: Array, generator: np.random.Generator) -> Values:
        return members(self.setup, self.density().state(points), generator)

    def describe(self, values: Values, drivers: Drivers) -> State:
        """Values with parameters alone give what does not depend on the path, and NaN for the rest."""
        depletion, deviations = (self._path(values, name, len(self.times)) for name in ("depletion", "deviation"))
        curve, catch = _curve(values), self._path(values, "catch", len(self.years))
        estimates, biomass = curve.estimates(), depletion * curve.k[:, None]
        estimates |= {name: values[name] for name in ("msy", "fmsy") if name in values}
        f = catch / biomass[:, :-1]
        status = {"b_over_bmsy": biomass / estimates["bmsy"][:, None], "f_over_fmsy": f / estimates["fmsy"][:, None]}
        estimates |= {"b1_over_k": values["b1_over_k"], **{name: path[:, -1] for name, path in status.items()}}
        estimates |= {name: values[name] for name in ("process_sd", "catch_sd", *self.added_sds) if name in values}
        trajectory = {"biomass": biomass, "f": f, "catch": catch, **status, DEVIATION: deviations[:, :-1]}
        series: list[dict[str, Array]] = [{} for _ in self.targets]
        for index in self.setup.indices:
            if (q := self._catchability(index, values, biomass)) is not None:
                series[index.series.position]["q"] = q
        return State(estimates, series, trajectory)

    def expected(self, values: Values) -> list[Expected | None]:
        found: list[Expected | None] = [None] * len(self.targets)
        biomass = self._path(values, "depletion", len(self.times)) * values["k"][:, None]
        for index in self.setup.indices:
            if (q := self._catchability(index, values, biomass)) is not None:
                name = f"index_sd_{index.number}"
                added = values[name] if name in values else np.zeros(len(values))
                variance = self.setup.settings.fixed_index_sd**2 + index.log_se**2 + added[:, None] ** 2
                log_sd = np.where(index.fitted, np.sqrt(variance), np.nan)
                found[index.series.position] = Expected(q[:, None] * index.seen(biomass), log_sd)
        return found

    def priors(self, values: Values, state: State, generator: np.random.Generator) -> Sequence[PriorFit]:
        return list(prior_fits(self.setup, values, state, lambda drawn: self.describe(drawn, {}), generator))

    def posterior_notices(self, values: Values, state: State) -> Sequence[Notice]:
        return [*self.setup.notices, *posterior_notices(self.setup, values, state)]

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        return list(assumptions(self.setup))

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        """Through the medians of K and MSY, which that of the median r would miss."""
        k, m, msy = (state.estimates[name] for name in ("k", "m", "msy"))
        return {"production": Curve(m * msy / (phi_of(m) * k), k, m).sampled()}

    def stock(self, values: Values, state: State) -> BayesianStock:
        k, r, m = (state.estimates[name] for name in ("k", "r", "m"))
        return BayesianStock(state.trajectory["biomass"][:, -1], k, r, m, self.setup.future_limit)

    def variation(self, values: Values, state: State) -> Variation:
        rho, last = self.setup.settings.future_autocorrelation, self._path(values, "deviation", len(self.times))[:, -1]
        return Variation(Errors(values["process_sd"], np.full(len(values), rho), last))

    def until(self, year: int, *, held_out: bool = False) -> Self:
        """A prior on the status in a later year goes too."""
        assessment, priors = self.assessment, self.assessment.control.priors
        if isinstance(priors.status, StatusSettings) and (priors.status.year or 0) > year:
            if not self.setup.q_sets:
                raise refuse("the prior on status is for a later year")
            priors = replace(priors, status=False)
        control = replace(assessment.control, priors=priors)
        earlier = type(self)(Assessment(assessment.name, control, assessment.data.until(year)), year * held_out or None)
        if self.setup.q_sets and not earlier.setup.q_sets:
            raise refuse("no index is left")
        return earlier

    def generate(self, plan: Plan) -> Truth:
        return truth(self.setup, plan, self.times, lambda known: self.describe(known, {}))

    def _path(self, values: Values, name: str, count: int) -> Array:
        names = path_names(name, self.times[:count])
        return values.block(names) if names[0] in values else np.full((len(values), count), np.nan)

    def _catchability(self, index: Index, values: Values, biomass: Array) -> Array | None:
        """An index that was given no weight still gets a q, so that it can be shown against the fit."""
        if (name := f"q_{index.number}") in values:
            return values[name]
        if index.settings.biomass or index.settings.q.fixed:
            return np.full(len(values), index.settings.q.fixed or 1.0)
        if index.settings.weight:
            return None
        return np.exp(np.nanmean(np.log(index.series.index / index.seen(biomass)), axis=1))


def _curve(values: Values) -> Curve:
    """A draw has every size, and a set of parameters only two."""
    if "r" in values and "k" in values:
        return Curve(values["r"], values["k"], values["m"])
    return curve_of(values, "pella-tomlinson")
