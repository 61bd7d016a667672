"""One fit, in the user's units: what the analyses start from and the reports show."""

from collections.abc import Mapping
from dataclasses import dataclass

from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice
from aspyc.core.parameters import Parameter, Values
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import Precision
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.models.base import Model, State, Target


@dataclass(frozen=True)
class ParameterFit:
    declared: Parameter
    value: float
    estimated: bool
    at_bound: int  # -1 lower, 1 upper, 0 neither


@dataclass(frozen=True)
class SeriesFit:
    """Arrays run over the target's years. `residuals` are the loss's own, unweighted, and NaN where missing."""

    target: Target
    fitted: Array
    residuals: Array
    weight: float  # the series' weight as scaled, or as reweighted
    weights: Array  # times each year's weight; 0 where missing
    loss: float
    estimates: Mapping[str, float]  # any of q and effort_msy
    paths: Mapping[str, Array]  # see State.series_paths


@dataclass(frozen=True)
class Alternative:
    """Another optimum: a rival, or a point of the grid."""

    loss: float
    quantities: Mapping[str, float]  # see State.quantities
    usable: bool


@dataclass(frozen=True)
class Round:
    """One round of iterative reweighting: the weight of each target, and the loss that they gave."""

    weights: tuple[float, ...]
    loss: float


@dataclass(frozen=True)
class Fit:
    problem: Problem
    batch: Batch  # of one, with the final weights
    optimum: Optima  # of one
    state: State  # of one
    seeds: Values  # the optimum, then other optima: the starts for refits
    loss: float
    converged: bool
    estimates: Mapping[str, float]
    trajectory: Mapping[str, Array]
    parameters: tuple[ParameterFit, ...]
    series: tuple[SeriesFit, ...]
    penalties: Mapping[str, float]
    observations: int  # those with weight
    evidence: int  # and any penalty terms that stand in for them
    unknowns: int  # estimated parameters
    precision: Precision
    starts: int  # that converged
    starts_agreeing: int  # that reached this optimum
    restarts: int
    rivals: tuple[Alternative, ...]
    grid: tuple[Alternative, ...]
    reweighting: tuple[Round, ...]
    baseline: "Fit | None"  # the simpler model nested in this one
    notices: tuple[Notice, ...]

    @property
    def assessment(self) -> Assessment:
        return self.problem.assessment

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def values(self) -> Values:
        return self.optimum.values

    @property
    def usable(self) -> bool:
        return not any(notice.fatal for notice in self.notices)
