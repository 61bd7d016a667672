"""Lleonart and Salat's dynamic model: CPUE is g times last year's plus 1 - g times the equilibrium one."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.models.base import Drivers
from aspyc.models.regression.effort_curve import LABELS, EffortCurve
from aspyc.models.regression.one_fishery import lagged
from aspyc.models.residual import Prediction
from aspyc.models.shape import NAMES

# At g = 1 the curve drops out of the model.
INERTIA = Parameter("g", LABELS["g"], (-0.999, 0.999), (0.0, 0.9), log=False, domain=(-1, 1))


class Inertia(EffortCurve):
    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        self.description = f"{NAMES[self.shape]} model with inertia"
        effort = self.drivers["effort"]
        self.targets = [self.where_known(self.fishery.catch_target(), effort, lagged(self.drivers["cpue"]))]
        self.require_contrast(effort)
        self.parameters = self.as_set([*self.curve_parameters(), INERTIA])

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        """Equation 4."""
        g, effort = values["g"][:, None], drivers["effort"]
        return Prediction([effort * (g * lagged(drivers["cpue"]) + (1 - g) * self.equilibrium_cpue(values, effort))])

    def inertia(self, values: Values) -> Array:
        return values["g"]

    def notices(self, values: Values, state: State) -> list[Notice]:
        found = super().notices(values, state)
        if np.any(values["g"] < 0):
            message = (
                f"The inertia is negative, {values['g'][0]:.3g}: a high CPUE is followed by a low one, which is "
                "probably noise, and this lowers the TAC after a good year. Compare parameters.g.fixed = 0."
            )
            found.append(Notice("negative_inertia", message))
        return found
