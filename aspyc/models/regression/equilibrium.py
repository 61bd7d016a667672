"""Gulland's method: each year's CPUE is the equilibrium one for the mean effort of the last few years."""

import numpy as np

from aspyc.control.keys import key, whole
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.losses import Loss, loss_named
from aspyc.models.base import Drivers
from aspyc.models.regression.effort_curve import EffortCurve, EffortCurveSettings
from aspyc.models.regression.one_fishery import lagged
from aspyc.models.residual import Prediction
from aspyc.models.shape import NAMES

BIAS = Notice(
    "equilibrium_assumed",
    "This method takes the stock to be at equilibrium in every year. For a declining stock it counts the biomass "
    "being fished down as production, and overstates MSY and the effort that gives it. Check it against a dynamic "
    "model before giving advice.",
)


@frozen
class EquilibriumSettings(EffortCurveSettings):
    average_years: int = key(whole(1, 50), 3)


class Equilibrium(EffortCurve):
    model_keys = EquilibriumSettings
    losses = (*EffortCurve.losses, "functional")

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        control = assessment.control
        assert isinstance(control.model, EquilibriumSettings)
        self.average_years, self._functional = control.model.average_years, control.loss.name == "functional"
        if self._functional and control.loss.norm != "squares":
            raise refuse('the functional regression is defined only for "squares"', "loss.norm")
        self.description = f"equilibrium {NAMES[self.shape]} model"
        mean_effort = self._mean_effort(self.drivers)
        if np.isnan(mean_effort).all():
            raise refuse(
                f"the data have no run of {self.average_years} years with effort in each", "model.average_years"
            )
        self.targets = [self.where_known(self.fishery.catch_target(), mean_effort)]
        self.require_contrast(mean_effort)
        self.parameters = self.as_set(self.curve_parameters())

    def _mean_effort(self, drivers: Drivers) -> Array:
        return np.mean([lagged(drivers["effort"], years) for years in range(self.average_years)], axis=0)

    def loss(self) -> Loss:
        """The geometric-mean regression minimises the residuals in y times those in x, which are y's over |b|.

        A typical |b| is divided out here and the rest in `predict`, so that the search does not depend on units.
        """
        if not self._functional:
            return super().loss()
        plain, size = loss_named("log" if self.shape == "fox" else "cpue"), np.sqrt(self.usual_slope)
        return Loss(
            "functional",
            "(ln Y - ln Yhat) / sqrt|b|" if self.shape == "fox" else "(Y - Yhat) / (f sqrt|b|)",
            lambda y, fitted, f: plain.residual(y, fitted, f) / size,
            lambda e, fitted, f: plain.observed(e * size, fitted, f),
            lambda y, fitted, f: plain.stretch(y, fitted, f) * size,
        )

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        catch = drivers["effort"] * self.equilibrium_cpue(values, self._mean_effort(drivers))
        factor = np.sqrt(self.usual_slope / np.abs(values["b"][:, None])) if self._functional else None
        return Prediction([catch], factor=factor)

    def inertia(self, values: Values) -> Array:
        """The traditional TAC takes CPUE to stay as it is, though the fit takes it to adjust at once."""
        return np.ones(len(values))

    def notices(self, values: Values, state: State) -> list[Notice]:
        return [*super().notices(values, state), BIAS]
