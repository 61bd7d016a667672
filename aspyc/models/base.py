"""What a model must provide. Fitting, the analyses and the reports know nothing else about it.

Every array that depends on parameters has the batch as its first axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Protocol, Self

import numpy as np

from aspyc.control.data import DataSettings
from aspyc.control.fitting import LossSettings, ModelSettings, SeriesSettings
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, refuse, suggestion
from aspyc.core.parameters import Parameter, Values
from aspyc.core.tables import Table
from aspyc.losses import LOSS_NAMES, Loss, loss_named

if TYPE_CHECKING:
    from aspyc.models.generation import Plan, Truth

# The data that drive a model, such as the catch: (members, years, ...), or one row that all members share.
Drivers = Mapping[str, Array]
# The estimates that advice rests on, where a model has them. Optima that agree in these are not told apart.
ADVICE = ("msy", "k", "b_over_bmsy", "f_over_fmsy")


def advice_in(names: Collection[str]) -> list[str]:
    """Those that advice rests on or, for a model with none of them, all."""
    return [name for name in ADVICE if name in names] or list(names)


@dataclass(frozen=True)
class Target:
    """One fitted series, or one age of it. A fishery with only catch is a target with nothing observed."""

    name: str
    quantity: str  # catch | index | biomass | effort
    years: IntArray
    observed: Array  # NaN where missing
    series: int  # its place in control.series, from 0; -1 if it belongs to none
    weight: float = 1.0
    annual_weight: Array | None = None
    scale: str | None = None  # a parameter that only multiplies the prediction: the fit applies it, the model does not
    factor: Array | None = None  # multiplies each residual, after the scale is found
    effort: Array | None = None  # the fishery's effort, given or as catch/index
    catch: Array | None = None  # the fishery's catch
    age: int | None = None


@dataclass(frozen=True)
class Prediction:
    fitted: Sequence[Array]  # for each target, (members, its years), before its scale
    penalties: Mapping[str, Array] = field(default_factory=dict)  # (members, any); the loss adds their squares
    shortfall: Array | None = None  # above 0 where the parameters are impossible, and falling towards possible ones
    factor: Array | None = None  # (members, 1): multiplies every residual
    constraints: Array | None = None  # with latent values: relative errors that the fit drives to zero


@dataclass(frozen=True)
class State:
    """All that a model says of the stock. A quantity that it does not have is left out.

    `estimates` go by the names of the results file. `series` has, for each target, any of q and effort_msy.
    `series_paths` has, for each target, yearly quantities: a fishery's f and catch, a changing q.
    `trajectory` starts in the first year; biomass and b_over_bmsy have one more year than f, f_over_fmsy,
    mean_biomass, catch and production. `at_age` has numbers and f as (members, years, ages).
    """

    estimates: Mapping[str, Array]
    series: Sequence[Mapping[str, Array]]
    trajectory: Mapping[str, Array] = field(default_factory=dict)
    series_paths: Sequence[Mapping[str, Array]] = ()
    at_age: Mapping[str, Array] = field(default_factory=dict)

    def quantities(self) -> dict[str, Array]:
        """The estimates, then each target's as q_1, effort_msy_1 and so on."""
        numbered = {
            f"{name}_{number}": value for number, own in enumerate(self.series, start=1) for name, value in own.items()
        }
        return {**self.estimates, **numbered}


class Stock(Protocol):
    """A batch of stocks at the start of a year, for projections and simulations."""

    @property
    def biomass(self) -> Array:
        """The biomass that Bmsy refers to."""

    def f_for(self, catch: Array) -> Array:
        """The smallest F that takes the catch or, where none does, the highest F allowed."""

    def fished(self, f: Array) -> tuple[Array, Self]:
        """The year's catch, and the stocks a year later."""


class Model(ABC):
    """A model bound to one assessment. Its constructor refuses data and settings that it cannot use."""

    model_keys: ClassVar[type[ModelSettings]] = ModelSettings
    series_keys: ClassVar[type[SeriesSettings]] = SeriesSettings
    data_keys: ClassVar[type[DataSettings]] = DataSettings
    loss_keys: ClassVar[type[LossSettings]] = LossSettings
    losses: ClassVar[tuple[str, ...]] = LOSS_NAMES  # the first is the default
    optimizer: ClassVar[str] = "nelder-mead"
    timing: ClassVar[str | None] = "mean"  # the default for a series
    scales_weights: ClassVar[bool] = True  # to a mean of 1 over the observations
    has_b1_penalty: ClassVar[bool] = False
    # False where penalties or given values can stand in for observations; the model then judges for itself.
    needs_spare_observations: ClassVar[bool] = True

    description: str  # for reports, such as "logistic (Schaefer) model"
    targets: Sequence[Target]
    parameters: Sequence[Parameter]  # pass them through `as_set`
    drivers: Drivers = {}
    call_cost = 200  # what a call of `predict` costs whatever its size, in members' worth
    labels: Mapping[str, str] = {}  # of estimates and trajectories that other models lack
    # Where an observation is among its own predictors, the loss is no likelihood and a hindcast would see the answer.
    circular = False
    kinked_penalties = 0  # under the absolute norm, how many leading penalty terms count by size and not squared
    ages: IntArray | None = None
    # Yearly unknowns that the model can work out itself, but not always stably: see docs/architecture.md.
    latent: Sequence[Parameter] = ()

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        self.years = assessment.data.years
        if assessment.control.loss.b1_penalty and not self.has_b1_penalty:
            raise refuse(f"the {assessment.control.model.kind} model has no B1/K to penalise", "loss.b1_penalty")

    @abstractmethod
    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        """The hot path. NumPy's warnings are off here, and a member with a NaN counts as impossible."""

    @abstractmethod
    def describe(self, values: Values, drivers: Drivers) -> State:
        """Reference points and trajectories at fitted values, which include scales and latent values."""

    def as_set(self, declared: Sequence[Parameter]) -> list[Parameter]:
        """The parameters with the user's [parameters] table applied."""
        wishes = self.assessment.control.parameters
        known = [parameter.name for parameter in declared if not parameter.place]
        for name in wishes:
            if name not in known:
                raise refuse(f"is not a parameter of this model; {suggestion(name, known)}", f"parameters.{name}")
        return [entry.set_by(wishes[entry.name]) if entry.name in wishes else entry for entry in declared]

    def loss(self) -> Loss:
        settings = self.assessment.control.loss
        return loss_named(settings.name, settings.power)

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """Adjust starts that were drawn independently from each typical range. The matrix may be changed in place."""
        return drawn

    def baseline(self) -> Assessment | None:
        """A simpler model, nested in this one, to fit first and compare with."""
        return None

    def peeled(self, years: int) -> Drivers | None:
        """Drivers under which the last years cannot touch the fit, or None if a peel must be fitted afresh."""
        return None

    def trial_drivers(self, values: Values, count: int, generator: "np.random.Generator") -> Drivers:
        """Drivers for bootstrap trials about a batch of one, for a model whose penalties stand in for data."""
        return self.drivers

    def stock(self, values: Values, state: State) -> Stock | None:
        """The stocks at the start of the year after the data, or None if the model cannot be projected."""
        return None

    def generate(self, plan: "Plan") -> "Truth | None":
        """Data from the fixed parameters, or None if the model cannot make any. Its own data are placeholders."""
        return None

    def production_curve(self, values: Values) -> tuple[Array, Array] | None:
        """Biomass and equilibrium yield along the curve, for a batch of one."""
        return None

    def effort_curve(self, values: Values) -> tuple[Array, Array] | None:
        """Effort and equilibrium yield along the curve, for a batch of one of a model without biomass."""
        return None

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        """Warnings of the model's own, for a batch of one."""
        return ()

    def meaningful(self, values: Values, state: State) -> BoolArray:
        """Which members describe a stock that could exist. `notices` says why one does not."""
        return np.ones(len(values), dtype=bool)

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        """Report sections of the model's own, for a batch of one."""
        return ()

    def details(self, values: Values, state: State) -> Mapping[str, object]:
        """Entries of the model's own for the results file's `diagnostics`, for a batch of one."""
        return {}

    def solve_latent(self, values: Values, drivers: Drivers) -> Array:
        """The latent values that `predict` works out when it is given none."""
        raise NotImplementedError

    def guess_latent(self, values: Values, drivers: Drivers) -> Array:
        """Rough latent values for a start, whether or not the start is possible."""
        raise NotImplementedError

    def error_growth(self, values: Values, drivers: Drivers) -> Array:
        """The most that an error grows along the path when `predict` works out these latent values itself."""
        raise NotImplementedError
