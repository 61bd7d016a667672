"""What the regression models share: one fishery's catch and effort, and the 0.1 reference point."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State, Target
from aspyc.models.base import Drivers
from aspyc.models.residual import ResidualModel
from aspyc.models.stepping import series_by_step

SHAPES = ("schaefer", "fox")
LABELS = {
    "cpue_msy": "Equilibrium CPUE at MSY",
    "effort_01": "Effort at the 0.1 point, f0.1",
    "cpue_01": "Equilibrium CPUE at f0.1",
    "yield_01": "Equilibrium yield at f0.1",
}


def _fox_tenth() -> float:
    """The root of (1 - x) exp(-x) = 0.1."""
    x = 1.0
    for _ in range(40):
        x = 1 - 0.1 * math.exp(x)
    return x


# The effort at which the yield curve has a tenth of its first slope, as a share of the effort at MSY.
TENTH = {"schaefer": 0.9, "fox": _fox_tenth()}


class OneFishery(ResidualModel):
    """The drivers are the effort and the observed CPUE, which are NaN where missing."""

    optimizer = "marquardt"
    conditioned_on = "effort"

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        refuse_any(_faults(assessment))
        self.fishery = fishery = series_by_step(assessment, self.steps)[0]
        if fishery.effort is None:
            raise refuse("needs a value in each step, since effort is catch over it", "series[1].index")
        if np.isnan(fishery.index[-1]):
            last = self.steps.labels[np.flatnonzero(~np.isnan(fishery.index))[-1]]
            raise refuse(
                f"the {assessment.control.model.kind} model's advice starts from the last year's CPUE, and "
                f"{self.steps.labels[-1]} has none: end the data with {last}",
                "data.years",
            )
        self.drivers = {"effort": fishery.effort[None], "cpue": fishery.index[None]}
        self.usual_cpue = float(np.exp(np.nanmean(np.log(fishery.index))))
        self.usual_effort = float(np.nanmean(fishery.effort))

    def where_known(self, target: Target, *regressors: Array) -> Target:
        """Without the years whose prediction needs something that is missing, such as the first."""
        return replace(target, observed=np.where(np.isnan(sum(regressors))[0], np.nan, target.observed))

    def require_contrast(self, effort: Array) -> None:
        """`effort` is the regressor, by year."""
        used = effort[0, ~np.isnan(self.targets[0].observed)]
        if len(used) > 1 and np.ptp(used) <= 1e-9 * used.max():
            cause = "the effort that this model uses is the same in every year, so its effect cannot be estimated"
            raise refuse(cause, self.fishery.place)

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """The bounds are only a far fence, beyond any curve that fits, so every start is put in the typical range."""
        for entry in self.parameters:
            low, high = max(entry.typical[0], entry.bounds[0]), min(entry.typical[1], entry.bounds[1])
            if low < high:
                drawn[entry.name][:] = low + (drawn[entry.name] - low) % (high - low)
        return drawn

    def peeled(self, years: int) -> Drivers:
        """A year's prediction uses nothing later."""
        return self.drivers

    def beyond_the_data(self, state: State) -> list[Notice]:
        wanted = float(state.series[0]["effort_msy"][0])
        highest = float(np.nanmax(self.drivers["effort"] / self.steps.lengths))
        if not wanted > highest:
            return []
        message = (
            f"The effort at MSY, {wanted:.4g}, is above the highest in the data, {highest:.4g}, so MSY is an "
            "extrapolation that rests on the shape assumed."
        )
        return [Notice("msy_extrapolated", message)]


def lagged(yearly: Array, years: int = 1) -> Array:
    """Each year's value of some years before, along the last axis."""
    earlier = np.full(yearly.shape, np.nan)
    earlier[..., years:] = yearly[..., : max(yearly.shape[-1] - years, 0)]
    return earlier


def coefficient(name: str, label: str, unit: float, typical: tuple[float, float]) -> Parameter:
    """A parameter of either sign. `unit` is its natural size in the data's units, and `typical` is in that unit."""
    return Parameter(name, label, (-1e4 * unit, 1e4 * unit), (typical[0] * unit, typical[1] * unit), log=False)


def _faults(assessment: Assessment) -> Iterator[Fault]:
    control = assessment.control
    model = f"the {control.model.kind} model"
    if len(control.series) != 1:
        yield Fault(
            f"{model} takes one series, not {len(control.series)}: give the total catch with one standardised "
            "effort or CPUE, or use the continuous model",
            "series",
        )
        return
    series = control.series[0]
    if series.biomass is not None:
        yield Fault(f"{model} cannot use an absolute biomass: give effort, or CPUE as index", "series[1].biomass")
    elif series.catch is None or (series.effort is None and series.index is None):
        yield Fault(f"{model} needs catch, with effort or with CPUE as index", "series[1]")
    if series.timing not in (None, "mean"):
        yield Fault(f'{model} takes CPUE as the year\'s mean, so the timing is "mean"', "series[1].timing")
    if series.q != ParameterSettings():
        yield Fault(f"is not a parameter of {model}", "series[1].q")
    if control.loss.reweight:
        yield Fault(f"needs several series, and {model} has one", "loss.reweight")
