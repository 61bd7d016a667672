"""A model that predicts each observation, so that least squares can fit it."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import field, replace
from typing import ClassVar

import numpy as np

from aspyc.control import Control
from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.priors import Lognormal
from aspyc.core.state import State
from aspyc.losses import LOSS_NAMES, Loss, error_parameters, loss_named
from aspyc.models.base import Drivers, Model

# Multiples of this, less their whole part, fill 0 to 1 evenly.
GOLDEN_SECTION = 0.381966
# A standard form has a multiple of this many years, so that stocks of about the same length can share one.
STANDARD_YEARS = 5


@frozen
class Prediction:
    fitted: Sequence[Array]  # for each target, (members, its years), before its scale
    penalties: Mapping[str, Array] = field(default_factory=dict)  # (members, any); the loss adds their squares
    shortfall: Array | None = None  # above 0 where the parameters are impossible, and falling towards possible ones
    factor: Array | None = None  # (members, 1): multiplies every residual
    constraints: Array | None = None  # with relaxed values: relative errors that the fit drives to zero

    def take(self, members: IntArray) -> "Prediction":
        def taken(array: Array) -> Array:
            return array[members if len(array) > 1 else 0 * members]

        rest = (None if array is None else taken(array) for array in (self.shortfall, self.factor, self.constraints))
        penalties = {name: taken(penalty) for name, penalty in self.penalties.items()}
        return Prediction([taken(path) for path in self.fitted], penalties, *rest)


@frozen
class StandardForm:
    """A stock without its units and dates. See "Stocks in step" in docs/search.md."""

    key: Hashable  # the same for stocks that can share the assessment
    assessment: Assessment  # with the same parameters and targets, and a placeholder for each year of each target
    drivers: Drivers
    levels: Sequence[float]  # what each target's observations are divided by
    units: Mapping[str, float]  # and each parameter that has units


def standard_length(years: int) -> int:
    return years + -years % STANDARD_YEARS


@frozen
class YearlySlopes:
    """Of logarithms, each as (2, members, years): in the year's starting biomass, and in its relaxed value."""

    next_start: Array
    fitted: Sequence[Array]  # for each target
    constraints: Array


class ResidualModel(Model):
    """Only `predict` must be written. The rest tells the search and the bootstrap what is unusual about the model."""

    estimator = "least-squares"
    estimation_tables: ClassVar[tuple[str, ...]] = ("loss", "bootstrap", "priors")
    losses: ClassVar[tuple[str, ...]] = LOSS_NAMES
    scales_weights: ClassVar[bool] = True  # to a mean of 1 over the observations
    has_b1_penalty: ClassVar[bool] = False
    estimates_effort: ClassVar[bool] = False  # a fishery's missing effort can be a parameter
    # False where penalties or given values can stand in for observations; the model then judges for itself.
    needs_spare_observations: ClassVar[bool] = True

    conditioned_on = "catch"  # what the predictions take as given: losses under another are of other data
    call_cost = 200  # what a call of `predict` costs whatever its size, in members' worth
    # Where an observation is among its own predictors, the loss is no likelihood and a hindcast would see the answer.
    self_predicting = False
    # False where trials redraw yearly random effects. They then spread as a posterior does, and lie to one side of
    # the estimate because its effects are shrunk. Correcting for that would double the estimate's bias.
    corrects_bias = True
    # Estimates that rest on a second fit, to the results of the first, and whose error the loss does not show.
    fitted_afterwards: tuple[str, ...] = ()
    kinked_penalties = 0  # under the absolute norm, how many leading penalty terms count by size and not squared
    # Yearly unknowns, such as F, that the model can work out from the catch, but not always stably. A model that
    # declares any also writes the last four methods here. See "Knife edges" in docs/search.md.
    relaxed: Sequence[Parameter] = ()
    missing_data: Mapping[str, Lognormal] = {}  # a prior for each parameter that stands for a missing number
    has_catch_shares = False  # it declares none, but is driven by catch, and writes `catch_shares`

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        if assessment.control.loss.b1_penalty and not self.has_b1_penalty:
            raise refuse(f"the {assessment.control.model.kind} model has no B1/K to penalise", "loss.b1_penalty")

    def error_parameters(self) -> list[Parameter]:
        """Those that the fit applies to the residuals, and the model does not."""
        return error_parameters(self.assessment.control.loss)

    def as_set(self, declared: Sequence[Parameter]) -> list[Parameter]:
        return super().as_set([*declared, *self.error_parameters()])

    @abstractmethod
    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        """The hot path. NumPy's warnings are off here, and a member with a NaN counts as impossible."""

    def loss(self) -> Loss:
        settings = self.assessment.control.loss
        return replace(loss_named(settings.name, settings.power), norm=1 if settings.norm == "absolute" else 2)

    def curve_estimates(self, values: Values) -> Mapping[str, Array]:
        """Any of `describe`'s estimates that need no path, which makes a prior on one of them cheap."""
        return {}

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """Adjust starts that were drawn independently from each typical range. The matrix may be changed in place."""
        return drawn

    def baseline(self) -> Assessment | None:
        """A simpler model, nested in this one, to fit first and compare with."""
        return None

    @classmethod
    def has_standard_form(cls, control: Control) -> bool:
        """Whether under these settings no digit of a member depends on the rest of its batch, and units can go."""
        return False

    def standard_form(self) -> StandardForm | None:
        """The form in which it is searched in step with other stocks. None if its data do not allow one after all."""
        return None

    def peeled(self, years: int) -> Drivers | None:
        """Drivers under which the last years cannot touch the fit, or None if a peel must be fitted afresh."""
        return None

    def trial_drivers(self, values: Values, count: int, generator: "np.random.Generator") -> Drivers:
        """Drivers for bootstrap trials about a batch of one, for a model whose penalties stand in for data."""
        return self.drivers

    def redrawn(self, values: Values, state: State, generator: "np.random.Generator") -> tuple[State, Sequence[Notice]]:
        """The state of bootstrap trials, with the error of what is `fitted_afterwards`. The first is the estimate."""
        return state, ()

    def solve_relaxed(self, values: Values, drivers: Drivers) -> Array:
        """The relaxed values that `predict` works out when it is given none."""
        raise NotImplementedError

    def yearly_slopes(self, values: Values, drivers: Drivers) -> YearlySlopes | None:
        """They make the relaxed problem's steps cheaper, where one biomass is all that a year hands to the next."""
        return None

    def guess_relaxed(self, values: Values, drivers: Drivers) -> Array:
        """Rough relaxed values for a start, whether or not the start is possible."""
        raise NotImplementedError

    def catch_shares(self, values: Values, drivers: Drivers) -> Array:
        """Each year's catch over the most that the stock could give that year, as (members, years)."""
        raise NotImplementedError

    def error_growth(self, values: Values, drivers: Drivers) -> Array:
        """The most that an error grows along the path when `predict` works out the relaxed values itself."""
        raise NotImplementedError
