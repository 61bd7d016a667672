"""What the three age models share: their data, their parameters in families, and how they describe a population."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import ESTIMATES, FUTURE, Assumption
from aspyc.core.errors import Notice, refuse, suggestion
from aspyc.core.fit import ModelSummary
from aspyc.core.parameters import Parameter, Values
from aspyc.core.persistence import Errors
from aspyc.core.state import State
from aspyc.core.tables import Table
from aspyc.models.abundance import Abundance, Survey
from aspyc.models.age import points, summaries
from aspyc.models.age.biology import read_ages, read_biology
from aspyc.models.age.equilibrium import PerRecruit
from aspyc.models.age.keys import AgeData, AgeSeries, AgeSettings
from aspyc.models.age.population import Population
from aspyc.models.age.recruitment import averaged
from aspyc.models.age.series import Index, read_indices
from aspyc.models.age.stock import AgeStock
from aspyc.models.age.surveys import by_series, summed, survey
from aspyc.models.base import Projectable
from aspyc.models.forward import Stock, Variation
from aspyc.models.residual import ResidualModel

# Each parameter's slope, and each trial, holds a whole population.
MOST_CELLS = 10_000
MOST_TRIAL_CELLS = 30_000_000
# Projected recruitment that differs from the recent years' by more than this factor draws a warning.
RECENT_YEARS, SHIFT = 10, 1.5
# Recruits that follow their curve this closely were not estimated apart from it.
ROUNDING = 1e-6
LABELS = {
    "biomass": "Spawning biomass",
    "f": "Mean F",
    "recruitment": "Recruitment",
    "total_biomass": "Total biomass",
    "spawning_biomass": "Spawning biomass in the year after the data",
    "mean_f": "Mean F in the last year",
}


def family_of(name: str) -> str:
    """f_1990 is of the family f."""
    stem, _, number = name.rpartition("_")
    return stem if number.isdecimal() else ""


class AgeModel(ResidualModel, Projectable):
    estimation_tables = ("loss", "bootstrap")
    data_keys: ClassVar[type[AgeData]] = AgeData
    series_keys: ClassVar[type[AgeSeries]] = AgeSeries
    optimizer = "marquardt"
    scales_weights = False
    needs_spare_observations = False

    indices: Sequence[Index]  # the first targets

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        settings = assessment.control.model
        assert isinstance(settings, AgeSettings)
        self.age_range = ages = read_ages(assessment)
        self.ages = ages.all
        cells, trials = len(self.years) * len(ages), assessment.control.bootstrap
        if cells > MOST_CELLS:
            raise refuse(f"years times ages is {cells}, and the limit is {MOST_CELLS}", "data")
        if trials and trials.trials * cells > MOST_TRIAL_CELLS:
            raise refuse(f"trials times years times ages is past the limit of {MOST_TRIAL_CELLS}", "bootstrap.trials")
        self.biology = read_biology(assessment, ages)
        self.indices, self.warnings = read_indices(assessment, ages)
        # The middle half of the true ages, which is what working groups tend to choose.
        self.mean_f_ages = slice(ages.true // 4, ages.true - ages.true // 4)
        if settings.mean_f_ages:
            self.mean_f_ages = ages.part(settings.mean_f_ages, "model.mean_f_ages")
        self.reference = points.reference_named(settings.reference_f)
        self.labels = LABELS | points.labels(self.reference)
        self.average = settings.recruitment_average
        if self.biology.f_before_spawning.any() or self.biology.m_before_spawning.any():
            self.biomass_time = "at spawning time"

    @abstractmethod
    def population(self, values: Values) -> Population:
        """Numbers and F at every age, through the year after the data."""

    @abstractmethod
    def stock(self, values: Values, state: State) -> AgeStock:
        """Every age model can be projected."""

    def last_stock(self, values: Values, state: State, recruits: Callable[[Array], Array]) -> AgeStock:
        """After the data, not yet `timed`. Parents from before the data are taken to be the first year's."""
        spawners, lag = state.trajectory["biomass"].T, int(self.age_range.all[0])
        return AgeStock(
            self.age_range,
            self.biology.at(slice(-1, None)),
            state.at_age["numbers"][:, -1].T,
            self.per_recruit(values, state).selection,
            spawners[-1],
            recruits,
            tuple(spawners[max(len(spawners) - back, 0)] for back in range(lag, 1, -1)),
        )

    @abstractmethod
    def recruits_known(self) -> tuple[BoolArray, bool]:
        """The years whose recruits show how recruitment varies, and whether the year after the data's are estimated."""

    def variation(self, values: Values, state: State) -> Variation:
        """Of the recruits about those that the projection would give their parents."""
        (used, newest_known), lag = self.recruits_known(), int(self.age_range.all[0])
        spawners, born = state.trajectory["biomass"].T, np.arange(len(self.times)) - lag
        expected = self.stock(values, state).recruits(spawners[np.maximum(born, 0)]) * np.ones_like(spawners)
        deviations = np.log(state.at_age["numbers"][:, :, 0] / expected.T)
        known = np.where(np.append(used, True), deviations, np.nan)[:, : len(used) + newest_known]

        def newest(stock: Stock, luck: Array) -> Stock:
            assert isinstance(stock, AgeStock)
            return stock.with_luck(luck)

        errors = Errors.like(known)
        if not (errors.sd > ROUNDING).any():
            errors = Errors.independent(np.zeros(len(values)))
        return Variation(errors, "recruitment", self.average == "mean", None if newest_known else newest)

    def abundance(self) -> list[Abundance]:
        return [summed(parts, self.biology, self.years) for parts in by_series(self.indices).values()]

    def surveys(self, values: Values, state: State, indices: Sequence[Abundance]) -> list[Survey]:
        """An index that it was not fitted to is taken to be of the spawners."""
        population, names = self.population(values), [index.name for index in self.abundance()]
        own = dict(zip(names, by_series(self.indices).values(), strict=True))
        others = zip(indices, super().surveys(values, state, indices), strict=True)
        return [survey(own[index.name], population) if index.name in own else other for index, other in others]

    @abstractmethod
    def per_recruit(self, values: Values, state: State) -> PerRecruit:
        """With the selection of projections, and the latest weights, maturity and mortality."""

    def fitted(self, values: Values, population: Population) -> list[Array]:
        """For each target, before its scale."""
        return [index.seen(population) for index in self.indices]

    def as_set(self, declared: Sequence[Parameter]) -> list[Parameter]:
        """A family's name sets all of it, and a member's own name overrides that."""
        wishes, declared = self.assessment.control.parameters, [*declared, *self.error_parameters()]
        names = [parameter.name for parameter in declared if not parameter.place]
        families = [family for family in dict.fromkeys(map(family_of, names)) if family]
        for name in wishes:
            year = name.rpartition("_")[2]
            peeled = family_of(name) in families and len(year) == 4 and int(year) > self.years[-1]
            if name not in (*names, *families) and not peeled:
                kin = [other for other in names if family_of(other) == family_of(name) != ""]
                hint = suggestion(name, [*families, *(other for other in names if not family_of(other))])
                hint = f"its family runs from {kin[0]} to {kin[-1]}" if kin else hint
                raise refuse(f"is not a parameter of this model as it is set up; {hint}", f"parameters.{name}")
        chosen = [
            None if entry.place else wishes.get(entry.name, wishes.get(family_of(entry.name))) for entry in declared
        ]
        return [entry if wish is None else wish.applied_to(entry) for entry, wish in zip(declared, chosen, strict=True)]

    def state_of(self, values: Values, population: Population) -> State:
        numbers, f = population.numbers, population.f
        trajectory = {
            "biomass": population.spawners,
            "f": population.mean_f[:-1],
            "recruitment": numbers[:-1, 0],
            "catch": population.landings[:-1],
            "total_biomass": (numbers * self.biology.stock_weight).sum(axis=1),
        }
        series: list[dict[str, Array]] = [{} for _ in self.targets]
        for estimates, index in zip(series, self.indices, strict=False):
            if scale := index.target.scale:
                estimates["q"] = 1 / values[scale] if index.measures == "effort" else values[scale]
            elif index.settings.biomass:
                estimates["q"] = np.ones(len(values))
        return State(
            {"spawning_biomass": population.spawners[-1], "mean_f": population.mean_f[-2]},
            series,
            {name: yearly.T for name, yearly in trajectory.items()},
            at_age={"numbers": numbers.transpose(2, 0, 1), "f": f[:-1].transpose(2, 0, 1)},
        )

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        settings, found = self.assessment.control.data, list(self.warnings)
        assert isinstance(settings, AgeData)
        if settings.stock_weight is None and settings.catch_weight is None:
            found.append(Notice("assumed", "No data.stock_weight is given, so biomass and yield are numbers of fish."))
        if settings.maturity is None:
            found.append(Notice("assumed", "No data.maturity is given, so every fish counts as a spawner."))
        if self.assessment.control.projection or self.assessment.control.advice:
            found += self._recruitment_shift(values, state)
        return found

    def _recruitment_shift(self, values: Values, state: State) -> Iterator[Notice]:
        recent, stock = state.trajectory["recruitment"][0, -RECENT_YEARS:], self.stock(values, state)
        ratio = float(stock.recruits(stock.biomass)[0] / averaged(recent, self.average))
        if max(ratio, 1 / ratio) > SHIFT:
            message = f"Projections assume {ratio:.2g} times the recruitment of the last {len(recent)} years."
            yield Notice("recruitment_shift", f"{message} If those are the better guide, see model.recruitment_years.")

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        if not self.biology.f_before_spawning[-1].any():
            return ()
        last = self.years[-1]
        estimated = f"The estimate of the spawners in {last + 1} supposes that F stays as in {last}."
        projected = "A projected year's spawners follow its own F. After a scenario's last year, its fishing goes on."
        return [
            Assumption("f_after_the_data", ESTIMATES, estimated),
            Assumption("f_before_spawning", FUTURE, projected),
        ]

    def set_up(self, values: Values, state: State) -> list[str]:
        """Sentences for the report on how the model is set up."""
        ages, after = self.age_range, self.years[-1] + 1
        when = "after the shares of F and M given" if self.biomass_time else "on 1 January, as no F or M comes"
        return [
            f"The model has {ages.named(slice(None))}. Mean F is the plain mean over {ages.named(self.mean_f_ages)}.",
            f"Spawning biomass is reckoned {when} before spawning.",
            f"In {after}, F is as in the last year, and so are weights, maturity and M unless their tables have it.",
        ]

    def residuals(self, values: Values) -> list[Array]:
        """For each target and a batch of one, before any weight or factor."""
        fitted, residual = self.fitted(values, self.population(values)), self.loss().residual
        return [
            residual(target.observed, unscaled[0] * (values[target.scale] if target.scale else 1), np.ones(1))
            for target, unscaled in zip(self.targets, fitted, strict=True)
        ]

    def outline(self) -> ModelSummary:
        return replace(super().outline(), age_labels=self.age_range.labels())

    def own_tables(self, values: Values, state: State) -> Sequence[Table]:
        """Those that go before the long tables by year and age."""
        return ()

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        each = self.per_recruit(values, state)
        advice = [] if "fmsy" in state.estimates else [f"For a status and advice, {self.reference_hint}."]
        return [
            Table("Assumptions of the age model", (), (), self.set_up(values, state)),
            points.per_recruit_table(each, points.marked(each, self.reference, state), advice),
            points.selection_table(each, self.age_range),
            *self.own_tables(values, state),
            *summaries.at_age_tables(self.years, self.age_range, state),
            *summaries.residual_tables(self.targets, self.residuals(values), self.loss(), self.age_range),
            *summaries.consistency_tables(summaries.consistency(self.indices, self.population(values))),
        ]

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        spawners = np.linspace(0, 1.1 * np.fmax.reduce(state.trajectory["biomass"][0]), 201)[1:]
        recruits, each = self.stock(values, state).recruits, self.per_recruit(values, state)
        lag, used = int(self.age_range.all[0]), self.recruits_known()[0]
        born = np.flatnonzero(used[lag:])
        expected = recruits(state.trajectory["biomass"][0, born]) * np.ones(len(born))
        return {
            "recruitment": (spawners, recruits(spawners) * np.ones(len(spawners))),
            "year_classes": (self.years[born].astype(float), expected),
            **points.per_recruit_curves(each, points.marked(each, self.reference, state)),
        }

    def details(self, values: Values, state: State) -> dict[str, Any]:
        found = summaries.consistency(self.indices, self.population(values))
        return {"survey_consistency": [vars(entry) for entry in found]} if found else {}

    def meaningful(self, values: Values, state: State) -> BoolArray:
        return np.isfinite(state.at_age["numbers"].sum(axis=(1, 2)))
