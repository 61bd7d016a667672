"""Lleonart and Salat's two models: equilibrium CPUE is a + b f (Schaefer) or a exp(b f) (Fox) at effort f."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from aspyc.control.fitting import ModelSettings
from aspyc.control.keys import choice, key
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State, first_values
from aspyc.core.tables import Cell, Table
from aspyc.losses import LOSS_NAMES
from aspyc.models.base import Drivers, Simulable
from aspyc.models.generation import Plan, Truth, known_values
from aspyc.models.regression import one_fishery
from aspyc.models.regression.one_fishery import SHAPES, TENTH, OneFishery, coefficient

LABELS = {
    "a": "CPUE of the unfished stock, a",
    "b": "Effect of effort on CPUE, b",
    "g": "Inertia, g",
    "tac_msy": "Next year's TAC at the effort of MSY",
    "tac_01": "Next year's TAC at f0.1",
    **one_fishery.LABELS,
}


@frozen
class EffortCurveSettings(ModelSettings):
    shape: str = key(choice(*SHAPES), "schaefer")


class EffortCurve(OneFishery, Simulable):
    model_keys = EffortCurveSettings
    losses: ClassVar[tuple[str, ...]] = ("additive", *(name for name in LOSS_NAMES if name != "additive"))
    labels = LABELS
    average_years = 1  # of the effort that sets the equilibrium

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        assert isinstance(assessment.control.model, EffortCurveSettings)
        self.shape = assessment.control.model.shape
        self.usual_slope = (1 if self.shape == "fox" else self.usual_cpue) / self.usual_effort

    def curve_parameters(self) -> list[Parameter]:
        cpue, slope = self.usual_cpue, coefficient("b", LABELS["b"], self.usual_slope, (-1.5, 0.5))
        if self.shape == "fox":
            return [Parameter("a", LABELS["a"], (1e-9 * cpue, 1e9 * cpue), (0.5 * cpue, 5 * cpue)), slope]
        return [coefficient("a", LABELS["a"], cpue, (0.5, 3)), slope]

    def equilibrium_cpue(self, values: Values, effort: Array) -> Array:
        """`effort` is (members, any)."""
        a, b = values["a"][:, None], values["b"][:, None]
        return a * np.exp(b * effort) if self.shape == "fox" else a + b * effort

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        at_msy = state.series[0]["effort_msy"][0]
        effort = np.linspace(0, np.fmax(2 * at_msy, 1.1 * np.nanmax(self.drivers["effort"])), 201)
        return {"effort": (effort, effort * self.equilibrium_cpue(values, effort[None])[0])}

    def generate(self, plan: Plan) -> Truth:
        """Before the first year, effort is taken to have been as in it."""
        plan.members()
        if plan.measure != "effort":
            raise refuse(f"the {self.description} has no biomass, so only an effort history can drive it", plan.place)
        values, effort, span = known_values(self.parameters), plan.history[0], self.average_years
        extended = np.concatenate([np.full(span - 1, effort[0]), effort])
        cpue = self.equilibrium_cpue(values, np.convolve(extended, np.ones(span) / span, "valid")[None])
        if "g" in values:
            for year in range(1, len(effort)):
                cpue[:, year] = values["g"] * cpue[:, year - 1] + (1 - values["g"]) * cpue[:, year]
        if not (cpue > 0).all():
            raise refuse(f"takes CPUE to 0 or below in {self.years[np.argmin(cpue[0] > 0)]}", plan.place)
        state = self.describe(values, {"effort": effort[None], "cpue": cpue})
        return Truth(state, [{"catch": effort * cpue, "effort": effort[None], "index": cpue}])

    @abstractmethod
    def inertia(self, values: Values) -> Array:
        """The weight that a TAC gives to the last CPUE against the equilibrium one."""

    def describe(self, values: Values, drivers: Drivers) -> State:
        a, b, g = values["a"], values["b"], self.inertia(values)[:, None]
        effort_msy = np.where((a > 0) & (b < 0), -1 / b if self.shape == "fox" else -a / (2 * b), np.nan)
        effort = effort_msy[:, None] * [1, TENTH[self.shape]]
        cpue = self.equilibrium_cpue(values, effort)
        tac = effort * np.maximum(g * drivers["cpue"][:, -1:] + (1 - g) * cpue, 0)
        relative = drivers["effort"] / effort_msy[:, None]
        estimates = {
            **{entry.name: values[entry.name] for entry in self.parameters},
            "msy": effort_msy * cpue[:, 0],
            "cpue_msy": cpue[:, 0],
            "effort_01": effort[:, 1],
            "cpue_01": cpue[:, 1],
            "yield_01": effort[:, 1] * cpue[:, 1],
            "tac_msy": tac[:, 0],
            "tac_01": tac[:, 1],
            "f_over_fmsy": relative[:, -1],
        }
        return State(estimates, [{"effort_msy": effort_msy}], {"f_over_fmsy": relative})

    def meaningful(self, values: Values, state: State) -> BoolArray:
        return np.isfinite(state.estimates["msy"])

    def notices(self, values: Values, state: State) -> list[Notice]:
        if self.meaningful(values, state)[0]:
            return self.beyond_the_data(state)
        message = (
            f"The fit failed: with a = {values['a'][0]:.4g} and b = {values['b'][0]:.4g} the yield curve has no "
            "maximum, which needs a above 0 and b below 0. These data do not show CPUE falling as effort rises, "
            "so there is no MSY or TAC."
        )
        return [Notice("no_maximum", message, fatal=True)]

    def _catch_errors(self, values: Values) -> Array:
        errors = self.targets[0].observed - self.predict(values, self.drivers).fitted[0][0]
        return errors[~np.isnan(errors)]

    def details(self, values: Values, state: State) -> Mapping[str, float]:
        errors = self._catch_errors(values)
        return {"catch_mean_square": float(errors @ errors / (len(errors) - 1)) if len(errors) > 1 else np.nan}

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        at = first_values(state.quantities())
        points: list[list[Cell]] = [
            ["MSY", at["effort_msy_1"], at["cpue_msy"], at["msy"], at["tac_msy"]],
            ["0.1", at["effort_01"], at["cpue_01"], at["yield_01"], at["tac_01"]],
        ]
        note = (
            f"TAC = f (g U + (1 - g) Ue), with g = {self.inertia(values)[0]:.4g}, U = {self.fishery.index[-1]:.4g} "
            f"(the CPUE of {self.years[-1]}) and Ue the equilibrium CPUE at effort f."
        )
        headings = ["Point", "Effort", "Equilibrium CPUE", "Equilibrium yield", f"TAC for {self.years[-1] + 1}"]
        errors = self._catch_errors(values)
        spread: list[Cell] = [len(errors), float(errors @ errors), self.details(values, state)["catch_mean_square"]]
        meaning = "ss is the unweighted sum of squared errors in catch, whichever loss was minimised."
        return [
            Table("Reference points and TACs", headings, points, [note]),
            Table("Fit to the catch", ["Residuals, n", "ss", "ss/(n-1)"], [spread], [meaning]),
        ]
