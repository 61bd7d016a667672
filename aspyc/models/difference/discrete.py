"""The yearly production model, B' = B + production(B) - catch (Stefansson 2018, sections 3.5 and 5)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.control.keys import choice, key
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.losses import b1_penalty
from aspyc.models.base import Drivers
from aspyc.models.difference.model import DifferenceModel, DifferenceSettings
from aspyc.models.difference.stock import DifferenceStock, Growth
from aspyc.models.residual import Prediction
from aspyc.models.shape import EXPONENTS, NAMES, as_logistic, curve_of, curve_parameters, power

# The slope of the yearly map at K is 1 - r for every shape, so past this an unfished stock never settles.
STABLE_R = 2.0


@frozen
class DiscreteSettings(DifferenceSettings):
    shape: str = key(choice(*EXPONENTS), "schaefer")


class Discrete(DifferenceModel):
    model_keys = DiscreteSettings
    has_b1_penalty = True

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        control = assessment.control
        assert isinstance(control.model, DiscreteSettings)
        self.settings, self.shape = control.model, control.model.shape
        self.description = f"discrete {NAMES[self.shape]} model"
        curve = curve_parameters(self.shape, control.parameters, self.largest_catch, self.largest_survey)
        self.parameters = self.as_set([*curve, *self.catchabilities])

    def dynamics(self, values: Values, drivers: Drivers) -> tuple[Array, Growth]:
        curve = curve_of(values, self.shape)
        first, n = values["b1_over_k"] * curve.k, power(curve.m)
        # Curve.production, with all that does not change from year to year taken out of the loop.
        if self.shape == "schaefer":
            gain, crowding = 1 + curve.r, curve.r / curve.k
            return first, lambda _, biomass: biomass * (gain - crowding * biomass)
        rate = curve.r / n
        return first, lambda _, biomass: biomass * (1 - rate * np.expm1(n * np.log(biomass / curve.k)))

    def curve_estimates(self, values: Values) -> dict[str, Array]:
        return curve_of(values, self.shape).estimates()

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        prediction, loss = super().predict(values, drivers), self.assessment.control.loss
        if not loss.b1_penalty:
            return prediction
        return replace(prediction, penalties={"B1 > K": b1_penalty(values["b1_over_k"], loss.b1_penalty, loss.name)})

    def describe(self, values: Values, drivers: Drivers) -> State:
        state, curve = super().describe(values, drivers), curve_of(values, self.shape)
        estimates, last = curve.estimates(), state.trajectory["biomass"][:, -1]
        status = {
            "b_over_bmsy": state.trajectory["biomass"] / estimates["bmsy"][:, None],
            "f_over_fmsy": state.trajectory["f"] / estimates["fmsy"][:, None],
        }
        estimates |= {
            "b1_over_k": values["b1_over_k"],
            **{name: yearly[:, -1] for name, yearly in status.items()},
            "yield_at_fmsy": self.stock(values, state).fished(estimates["fmsy"])[0],
            "equilibrium_yield": curve.production(last),
        }
        series = [
            {**found, "effort_msy": estimates["fmsy"] / found["q"]} if entry.effort is not None and found else found
            for entry, found in zip(self.series, state.series, strict=True)
        ]
        return replace(state, estimates=estimates, series=series, trajectory={**state.trajectory, **status})

    def baseline(self) -> Assessment | None:
        """The logistic fit, where it is wanted for an F test or for bounds."""
        wanted = any(entry.within or (entry.name in ("m", "phi") and entry.fixed is None) for entry in self.parameters)
        return as_logistic(self.assessment) if wanted and self.shape != "schaefer" else None

    def stock(self, values: Values, state: State) -> DifferenceStock:
        _, growth = self.dynamics(values, self.drivers)
        return DifferenceStock(state.trajectory["biomass"][:, -1], growth, self.max_harvest)

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        return {"production": curve_of(values, self.shape).sampled()}

    def guess_relaxed(self, values: Values, drivers: Drivers) -> Array:
        curve = curve_of(values, self.shape)
        f = np.minimum(drivers["catch"] / (0.6 * curve.k[:, None]), 1.2 * (curve.r / curve.m)[:, None])
        return np.minimum(f / (1 + f), self.max_harvest)

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        r, loss, found = float(state.estimates["r"][0]), self.assessment.control.loss, []
        if r > STABLE_R:
            message = (
                f"With r = {r:.4g}, above {STABLE_R:g}, a stock that grows in yearly steps overshoots K and oscillates "
                "by itself, and the fit may be using that to follow noise. Compare the continuous model, or set "
                "parameters.r.max."
            )
            found.append(Notice("oscillating_stock", message))
        if loss.b1_penalty and loss.b1_penalty_norm == "absolute":
            message = 'The penalty on B1 > K is squared: loss.b1_penalty_norm = "absolute" is for the continuous model.'
            found.append(Notice("assumed", message))
        return found
