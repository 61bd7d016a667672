"""What a model must provide, and what more it can declare. Nothing else about it is known outside this folder.

A model works on a batch of parameter sets at once, so every array that depends on them has a row for each member.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.control.fitting import LossSettings, ModelSettings, OptimizerSettings, SamplerSettings, SeriesSettings
from aspyc.core.arrays import Array, BoolArray, IntArray, Times
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Notice
from aspyc.core.fit import ModelSummary
from aspyc.core.parameters import Parameter, Values, check_names
from aspyc.core.persistence import Errors
from aspyc.core.quantities import Reference
from aspyc.core.state import State, Target
from aspyc.core.steps import Steps
from aspyc.core.tables import Table
from aspyc.models.abundance import Abundance, Survey, abundance_of, interpolated
from aspyc.models.forward import Stock, Variation
from aspyc.models.generation import Plan, Truth

# The data that drive a model, such as the catch: (members, years, ...), or one row that all members share.
Drivers = Mapping[str, Array]


class Model(ABC):
    """A model bound to one assessment. Its constructor refuses data and settings that it cannot use."""

    estimator: ClassVar[str]  # its key in estimators.ESTIMATORS
    estimation_tables: ClassVar[tuple[str, ...]]  # which of loss, bootstrap, priors and sampler it takes
    model_keys: ClassVar[type[ModelSettings]] = ModelSettings
    series_keys: ClassVar[type[SeriesSettings]] = SeriesSettings
    data_keys: ClassVar[type[DataSettings]] = DataSettings
    loss_keys: ClassVar[type[LossSettings]] = LossSettings
    sampler_keys: ClassVar[type[SamplerSettings]] = SamplerSettings
    needs_index: ClassVar[bool] = True  # False if it can be fitted to a catch alone
    losses: ClassVar[tuple[str, ...]] = ()  # the choices of loss.name; the first is the default
    optimizer_keys: ClassVar[type[OptimizerSettings]] = OptimizerSettings
    optimizer: ClassVar[str] = "nelder-mead"  # the default of optimizer.name
    timing: ClassVar[str | None] = "mean"  # the default of a series' timing
    # It keeps gaps in the catch, indices outside the catch's years, and several rows a year.
    takes_irregular_data: ClassVar[bool] = False

    description: str  # for reports, such as "logistic (Schaefer) model"
    targets: Sequence[Target]
    parameters: Sequence[Parameter]  # pass them through `as_set`
    drivers: Drivers = {}
    labels: Mapping[str, str] = {}  # of estimates and trajectories that other models lack
    ages: IntArray | None = None
    reference = Reference()
    reference_hint = ""  # what to set for reference points, in a model that has them only if asked
    biomass_time = ""  # see ModelSummary
    catch: Array | None = None  # for these two, see ModelSummary
    last_whole_year: int | None = None

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        self.years = assessment.data.years
        self.steps = Steps.of(self.years, assessment.control.model.step)
        # The start of each year of a trajectory, and the end of the last. It is yearly whatever the steps are.
        self.times: Times = np.append(self.years, self.years[-1] + 1)

    @abstractmethod
    def describe(self, values: Values, drivers: Drivers) -> State:
        """Reference points and trajectories at these values. A quantity that the model lacks is left out."""

    def as_set(self, declared: Sequence[Parameter]) -> list[Parameter]:
        """The parameters with the user's [parameters] table applied."""
        settings = self.assessment.control.parameters
        check_names(settings, [parameter.name for parameter in declared if not parameter.place])
        return [settings[entry.name].applied_to(entry) if entry.name in settings else entry for entry in declared]

    def meaningful(self, values: Values, state: State) -> BoolArray:
        """Which members describe a stock that could exist. `notices` says why one does not."""
        return np.ones(len(values), dtype=bool)

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        """Warnings that only this model can give, for a batch of one."""
        return ()

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        """What its reference points and projections rest on, for a batch of one."""
        return ()

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        """Further sections of the report and the page, for a batch of one."""
        return ()

    def details(self, values: Values, state: State) -> Mapping[str, object]:
        """Further entries of the results file's `diagnostics`, for a batch of one."""
        return {}

    def curves(self, values: Values, state: State) -> Mapping[str, tuple[Array, Array]]:
        """The x and y of each curve that plots can draw, for a batch of one: see `ModelSummary`."""
        return {}

    def abundance(self) -> list[Abundance]:
        """Its data as yearly indices of biomass."""
        return list(abundance_of(self.assessment, self.targets, self.years))

    def lacks_reference(self) -> str:
        """The words that follow "needs Fmsy,"."""
        hint = f" until you {self.reference_hint}" * bool(self.reference_hint)
        return f"which the {self.assessment.control.model.kind} model does not have{hint}"

    def outline(self) -> ModelSummary:
        """The part of the summary that needs no fit."""
        known = self.description, self.years, self.times, self.ages, dict(self.labels)
        outline = ModelSummary(*known, (), {}, {}, reference=self.reference, biomass_time=self.biomass_time)
        return replace(outline, catch=self.catch, last_whole_year=self.last_whole_year)

    def summary(self, values: Values, state: State) -> ModelSummary:
        """All that a Fit keeps of the model."""
        with np.errstate(all="ignore"):
            tables, details = self.tables(values, state), self.details(values, state)
            curves, assumptions = self.curves(values, state), tuple(self.assumptions(values, state))
        return replace(self.outline(), tables=tables, details=details, curves=curves, assumptions=assumptions)


class Projectable(Model):
    """A model whose stock can be carried into the future. That gives it projections and advice."""

    @abstractmethod
    def stock(self, values: Values, state: State) -> Stock:
        """The stocks at the last of `times`."""

    def current_f(self, state: State) -> Array:
        """The F that a multiplier of 1 keeps up."""
        return state.trajectory["f"][:, -1]

    def variation(self, values: Values, state: State) -> Variation:
        """The noise that the fit found in the stock, which is the default for its future."""
        return Variation(Errors.independent(np.zeros(len(values))))

    def surveys(self, values: Values, state: State, indices: Sequence[Abundance]) -> list[Survey]:
        """What each index measures of its stocks, in a closed loop. In a pool, they may be another model's."""
        biomass = state.trajectory["biomass"]

        def survey(when: float | None) -> Survey:
            past = interpolated(biomass[:, :-1], biomass[:, 1:], when)
            past = state.trajectory.get("mean_biomass", past) if when is None else past
            return Survey(past, lambda stock, f, later: self.biomass_within(stock, f, later, when))

        return [survey(index.when) for index in indices]

    def biomass_within(self, stock: Stock, f: Array, later: Stock, when: float | None) -> Array:
        """At a fraction of a year that goes from `stock` to `later` at this F, or with None the year's mean."""
        return interpolated(stock.biomass, later.biomass, when)


class Simulable(Model):
    """A model that can make data. That gives it `aspyc simulate`."""

    @abstractmethod
    def generate(self, plan: Plan) -> Truth:
        """From the fixed parameters. The data that the model was built with are only placeholders."""
