"""One fit as plain data, in the user's units, whichever estimator made it."""

import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np

from aspyc.core.arrays import Array, IntArray, Times
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.prior_fit import PriorFit
from aspyc.core.quantities import SYMBOLS, Reference
from aspyc.core.state import State, Target, first_paths, first_values
from aspyc.core.steps import Steps
from aspyc.core.tables import Table

Value = TypeVar("Value")
# Among the penalties of a fit by least squares, what its priors add to the loss.
PRIORS = "priors"


@frozen
class ModelSummary:
    """What reports say of the model. Its tables, details, curves and assumptions are at the fitted values."""

    description: str
    years: IntArray  # of the data
    times: Times  # of the trajectory: a path of n values is at the first n
    ages: IntArray | None
    labels: Mapping[str, str]  # of estimates and trajectories that other models lack
    tables: Sequence[Table]
    details: Mapping[str, object]  # for the results file
    # Any of "production" (yield by biomass), "effort" (yield by effort) and "recruitment" (recruits by spawners).
    # A yield by biomass that has no peak is "equilibrium".
    # With ages, "yield_per_recruit" and "spawners_per_recruit" by F, and "year_classes": those that recruitment in
    # projections rests on, with the recruits that it would give them.
    curves: Mapping[str, tuple[Array, Array]]
    assumptions: tuple[Assumption, ...] = ()
    reference: Reference = Reference()
    biomass_time: str = ""  # when in the year biomass is reckoned, as "at spawning time", unless at its start
    catch: Array | None = None  # as observed in each year, where the series do not simply add up to it
    # Of the data, for a model whose F moves within the year. Its status is at a moment, and peels compare years' means.
    last_whole_year: int | None = None
    age_labels: Sequence[str] = ()  # as "8+" for a plus group

    @property
    def symbols(self) -> dict[str, str]:
        return {name: self.reference.worded(symbol) for name, symbol in SYMBOLS.items()}

    @property
    def dated_symbols(self) -> dict[str, str]:
        """With the status dated."""
        symbols, last = self.symbols, int(self.years[-1])
        when = f" {self.biomass_time} in" if self.biomass_time else ", start of"
        return symbols | {
            "b_over_bmsy": f"{symbols['b_over_bmsy']}{when} {last + 1}",
            "f_over_fmsy": f"{symbols['f_over_fmsy']} in {last}",
        }


@frozen
class Method:
    """How the fit was made, as far as reading its loss and residuals depends on that."""

    name: str
    residual: str  # its formula
    unit_free: bool = True  # of the residuals
    norm: int | None = None  # 1 or 2, if the loss is the weighted sum of the residuals' sizes to that power
    scaled_weights: bool = False  # to a mean of 1 over the observations
    no_likelihood: str = ""  # why AICc does not apply to the loss, if it does not
    objective: str = ""  # what Fit.loss is, in words, if it has no norm
    one_step: bool = False  # residuals are of predictions from the earlier data, and standard normal if all is well
    scaled_by_fit: str = ""  # why the loss is no likelihood, though the fit has one, and so an AICc

    @property
    def least_squares(self) -> bool:
        """Or least absolute values. Only these have losses, weights, bootstraps and ASPIC's layout."""
        return self.norm is not None

    @property
    def loss_heading(self) -> str:
        return "Loss" if self.least_squares else "Objective"

    @property
    def absolute(self) -> bool:
        return self.norm == 1


@frozen
class ParameterFit:
    declared: Parameter
    value: float
    estimated: bool
    at_bound: int  # -1 lower, 1 upper, 0 neither
    nuisance: bool = False  # it bears on how a series sees the stock, and not on the stock

    @property
    def grid_end(self) -> int:
        """-1 at the lowest value of its grid, 1 at the highest, and else 0."""
        grid = self.declared.grid or (self.value,)
        return math.isclose(self.value, max(grid)) - math.isclose(self.value, min(grid))


@frozen
class Predictive:
    """A series against those that a posterior's draws make. Arrays run over its years, NaN where it is not fitted."""

    level: ClassVar[int] = 95

    log_sd: Array  # of an observation
    low: Array
    high: Array
    # The share of the made series that scatter more, and whose errors persist more from one to the next.
    scatter_p: float
    persistence_p: float


@frozen
class SeriesFit:
    """Arrays run over the target's years. `residuals` are the method's, unweighted, and NaN where missing."""

    target: Target
    fitted: Array
    residuals: Array
    weight: float  # the series' weight as scaled, or as reweighted
    weights: Array  # times each year's weight; 0 where missing
    loss: float  # its term of the fit's
    estimates: Mapping[str, float]  # any of q and effort_msy
    paths: Mapping[str, Array]  # see State.series_paths
    predictive: Predictive | None = None
    innovations: Array | None = None  # what the loss has in place of the residuals, if the errors have parameters

    @property
    def independent(self) -> Array:
        """The residuals that the method takes to be so."""
        return self.residuals if self.innovations is None else self.innovations


@frozen
class Alternative:
    """Another optimum: a rival, or a point of the grid."""

    loss: float
    quantities: Mapping[str, float]  # see State.quantities
    usable: bool


@frozen
class Round:
    """One round of iterative reweighting: the weight of each target, and the loss that they gave."""

    weights: tuple[float, ...]
    loss: float


@frozen
class Search:
    """How the optimum was reached, and the other fits that were made on the way."""

    starts: int = 0  # that converged
    starts_agreeing: int = 0  # that reached this optimum
    restarts: int = 0
    rivals: tuple[Alternative, ...] = ()
    grid: tuple[Alternative, ...] = ()
    reweighting: tuple[Round, ...] = ()
    baseline: "Fit | None" = None  # the simpler model nested in this one


@frozen
class Fit:
    assessment: Assessment
    model: ModelSummary
    method: Method
    converged: bool
    loss: float
    penalties: Mapping[str, float]  # the terms of the loss that are no series'
    values: Values  # of one
    state: State  # of one
    parameters: tuple[ParameterFit, ...]
    series: tuple[SeriesFit, ...]
    effective_observations: int  # the observations, and any penalty terms that stand in for them
    notices: tuple[Notice, ...] = ()
    assumptions: tuple[Assumption, ...] = ()  # the estimator's, such as a prior that decides the result
    # The estimator's lines of the checklist: whether it found the answer, and how well the data determine it.
    convergence: tuple[Check, ...] = ()
    precision: tuple[Check, ...] = ()
    search: Search = Search()
    priors: tuple[PriorFit, ...] = ()
    withheld: bool = False  # see without_status

    def without_status(self) -> "Fit":
        """For a fit that failed: its parameters and series, but nothing that could be read as status or advice.

        A run then makes no diagnostics, intervals or forecast.
        """
        assert not self.usable
        estimates, *series = (_no_status(found) for found in (self.state.estimates, *self.state.series))
        return replace(
            self,
            model=replace(self.model, tables=(), curves={}),
            state=State(estimates, series),
            series=tuple(replace(entry, estimates=_no_status(entry.estimates), paths={}) for entry in self.series),
            precision=(),
            priors=tuple(entry for entry in self.priors if not is_status(entry.name)),
            withheld=True,
        )

    @cached_property
    def estimates(self) -> dict[str, float]:
        return first_values(self.state.estimates)

    @cached_property
    def quantities(self) -> dict[str, float]:
        """See State.quantities."""
        return first_values(self.state.quantities())

    @cached_property
    def trajectory(self) -> dict[str, Array]:
        return first_paths(self.state.trajectory)

    @property
    def steps(self) -> Steps:
        return Steps.of(self.model.years, self.assessment.control.model.step)

    @property
    def observations(self) -> int:
        """Those with weight."""
        return sum(int(np.count_nonzero(series.weights)) for series in self.series)

    @property
    def unknowns(self) -> int:
        return sum(parameter.estimated for parameter in self.parameters)

    @property
    def is_empty(self) -> bool:
        """No model was asked for, so a run has only its advice."""
        return not (self.parameters or self.series or self.state.estimates)

    @property
    def usable(self) -> bool:
        return not any(notice.fatal for notice in self.notices)

    @property
    def no_likelihood(self) -> str:
        """Why ratios of this fit's loss are not those of a likelihood, as the F test needs, or "" if they are."""
        return self.method.scaled_by_fit or self.no_aicc

    @property
    def no_aicc(self) -> str:
        if not self.method.least_squares:
            return self.method.no_likelihood or "the fit is not by least squares"
        penalised = sum(self.penalties.values()) > 1e-9 * self.loss
        return self.method.no_likelihood or ("a penalty is part of the loss" if penalised else "")

    def times_of(self, path: Sized) -> Times:
        return self.model.times[: len(path)]

    def standardised(self, series: SeriesFit) -> Array:
        """Its residuals on one scale for every year and series; NaN where they do not count."""
        return series.independent * np.where(series.weights > 0, series.weights, np.nan) ** (
            1 / (self.method.norm or 2)
        )


def is_status(name: str) -> bool:
    return "msy" in name or name in ("status", "equilibrium_yield", "b_over_k")


def _no_status(named: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value for name, value in named.items() if not is_status(name)}
