"""The integrated models: a regression of each year's CPUE on the year before and the effort."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from aspyc.control.fitting import ModelSettings, read_step
from aspyc.control.keys import choice, flag, key
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Fault, Notice, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State, first_values
from aspyc.core.tables import Cell, Table
from aspyc.models.abundance import Abundance, recorded_catch
from aspyc.models.base import Drivers, Projectable
from aspyc.models.regression import one_fishery
from aspyc.models.regression.appraisal import Durbin, OneStepAhead, durbin, forecasts
from aspyc.models.regression.one_fishery import SHAPES, TENTH, OneFishery, coefficient, lagged
from aspyc.models.regression.pinho import Regression, least_squares
from aspyc.models.regression.stock import IntegratedStock
from aspyc.models.residual import Prediction
from aspyc.models.shape import Curve
from aspyc.models.stepping import require_equal, step_assumptions, yearly_abundance

COEFFICIENTS = ("intercept", "cpue_slope", "effort_slope")
LABELS = {
    "rho": "Autocorrelation of the errors",
    "f_01": "Fishing mortality rate at the 0.1 point",
    "b_01": "Equilibrium biomass at F0.1",
    **one_fishery.LABELS,
}
SIGNIFICANT = 0.05


@frozen
class IntegratedSettings(ModelSettings):
    shape: str = key(choice(*SHAPES), "fox")
    step: float | None = key(read_step)
    cochrane_orcutt: bool = key(flag, False)


class Integrated(OneFishery, Projectable):
    """The parameters are the regression's, so that a fit with a negative r, q or K is found and can be reported."""

    model_keys = IntegratedSettings
    losses = ("log",)
    labels = LABELS

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        settings = assessment.control.model
        assert isinstance(settings, IntegratedSettings)
        refuse_any(self._faults())
        self.shape, self.fox, self._corrected = settings.shape, settings.shape == "fox", settings.cochrane_orcutt
        self._corrected |= assessment.control.loss.autocorrelation
        self.description = "integrated Fox model (IFox)" if self.fox else "integrated Schaefer model (Schnute)"
        if not self.steps.is_yearly:
            require_equal(self.steps, "the regression needs equal ones")
            self.description += f" in steps of {self.steps.length:.3g} years"
            self.catch = recorded_catch(assessment, self.years)
        self.self_predicting = not self.fox
        self._observed = self._regression(self.drivers)
        terms = self._observed.regressors.sum(axis=2)
        target = replace(self.fishery.index_target(), scale=None, annual_weight=np.ones(len(self.steps)))
        self.targets = [self.where_known(target, terms, lagged(terms) if self._corrected else terms)]
        self.require_contrast(self._observed.regressors[:, :, 2])
        declared = [
            coefficient("intercept", "Intercept of the regression", 1, (0, 1)),
            coefficient("cpue_slope", "Slope on CPUE", 1 if self.fox else 1 / self.usual_cpue, (-0.7, 0.9)),
            coefficient("effort_slope", "Slope on effort", 1 / self.usual_effort, (-1, 0)),
        ]
        if self._corrected:
            declared.append(Parameter("rho", LABELS["rho"], (-0.999, 0.999), (-0.9, 0.9), log=False, domain=(-1, 1)))
        self.parameters = self.as_set(declared)

    def _faults(self) -> Iterator[Fault]:
        cause = "the integrated model is fitted by ordinary least squares"
        if self.assessment.control.loss.norm != "squares":
            yield Fault(cause, "loss.norm")
        for name in ("annual_weight", "cv"):
            if getattr(self.fishery.settings, name) is not None:
                yield Fault(f"{cause}, which weights every year alike", f"series[1].{name}")

    def error_parameters(self) -> list[Parameter]:
        """Its rho is part of the prediction, as the year before's CPUE is."""
        return []

    def _regression(self, drivers: Drivers) -> Regression:
        return Regression.of(self.fox, self.usual_cpue, drivers["cpue"], drivers["effort"], self.steps.length)

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        """Least squares over rho as well is where the Cochrane-Orcutt iteration ends."""
        regression = self._regression(drivers)
        response = regression.fitted(values.block(COEFFICIENTS))
        if self._corrected:
            response = response + values["rho"][:, None] * lagged(regression.response - response)
        return Prediction([regression.base * np.exp(response)])

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """The first starts are the regression's own solution: one, or one for each of many rho."""
        drawn, regression = super().starts(drawn, drivers), self._regression(drivers)
        table = np.vstack([regression.regressors[0].T, regression.response[0]])
        for row in range(min(len(drawn), 32 if self._corrected else 1)):
            rows = table - drawn["rho"][row] * lagged(table) if self._corrected else table
            rows = rows[:, ~np.isnan(rows.sum(axis=0))]
            for name, value in zip(COEFFICIENTS, least_squares(rows[:3].T, rows[3])[0], strict=True):
                drawn[name][row] = value if np.isfinite(value) else drawn[name][row]
        return drawn

    def _curve(self, values: Values) -> tuple[Curve, Array]:
        """The production curve and q, which are NaN for a failed fit."""
        biology = np.array(self._observed.biology(values.block(COEFFICIENTS)))
        r, q, k = np.where(((biology > 0) & np.isfinite(biology)).all(axis=0), biology, np.nan)
        return Curve(r, k, np.full(len(values), 1.0 if self.fox else 2.0)), q

    def describe(self, values: Values, drivers: Drivers) -> State:
        (curve, q), tenth = self._curve(values), TENTH[self.shape]
        estimates, by_step = curve.estimates(), self._by_step(curve, q, drivers)
        trajectory = self._by_year(by_step)
        bmsy, fmsy = estimates["bmsy"], estimates["fmsy"]
        trajectory["b_over_bmsy"] = trajectory["biomass"] / bmsy[:, None]
        trajectory["f_over_fmsy"] = trajectory["f"] / fmsy[:, None]
        f_01, b_01 = tenth * fmsy, curve.k * (np.exp(-tenth) if self.fox else 1 - tenth / 2)
        found_r, found_q, found_k = self._observed.biology(values.block(COEFFICIENTS))
        estimates |= {
            "r": found_r,
            "k": found_k,
            **{name: trajectory[name][:, -1] for name in ("b_over_bmsy", "f_over_fmsy")},
            "cpue_msy": q * bmsy,
            "f_01": f_01,
            "b_01": b_01,
            "effort_01": f_01 / q,
            "cpue_01": q * b_01,
            "yield_01": f_01 * b_01,
            **({"rho": values["rho"]} if self._corrected else {}),
        }
        paths = {name: by_step[name] for name in ("f", "catch")}
        return State(estimates, [{"q": found_q, "effort_msy": fmsy / q}], trajectory, [paths])

    def _by_step(self, curve: Curve, q: Array, drivers: Drivers) -> dict[str, Array]:
        """The mean biomass is CPUE/q. Half a step's growth and fishing either way gives the step's two ends."""
        length = self.steps.length
        mean, f = drivers["cpue"] / q[:, None], drivers["effort"] * q[:, None] / length
        half = np.exp((curve.production(mean.T).T / mean - f) * length / 2)
        biomass = np.hstack([np.full((len(q), 1), np.nan), mean * half])
        biomass[:, :-1] = np.where(np.isnan(biomass[:, :-1]), mean / half, biomass[:, :-1])
        return {"biomass": biomass, "f": f, "mean_biomass": mean, "catch": np.where(f == 0, 0, f * mean * length)}

    def _by_year(self, by_step: Mapping[str, Array]) -> dict[str, Array]:
        """Within a step of several years, the logarithm of biomass changes evenly."""
        steps, biomass = self.steps, by_step["biomass"]

        def yearly(paths: Array) -> Array:
            return steps.yearly(paths.T).T

        f, mean, catch = (yearly(by_step[name]) for name in ("f", "mean_biomass", "catch"))
        if steps.span > 1:
            gone = np.arange(len(self.years)) % steps.span / steps.span
            starts = yearly(biomass[:, :-1]) * yearly(biomass[:, 1:] / biomass[:, :-1]) ** gone
            biomass = np.hstack([starts, biomass[:, -1:]])
        biomass, catch = biomass[:, :: steps.per_year], catch / steps.length
        return {
            "biomass": biomass,
            "f": f,
            "mean_biomass": mean,
            "catch": catch,
            "production": np.diff(biomass) + catch,
        }

    def abundance(self) -> list[Abundance]:
        return super().abundance() if self.steps.is_yearly else yearly_abundance(self.assessment, self.steps)

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        return list(step_assumptions(self.steps))

    def stock(self, values: Values, state: State) -> IntegratedStock:
        return IntegratedStock(self._curve(values)[0], self.fox, state.trajectory["biomass"][:, -1])

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        curve, q = self._curve(values)
        return {} if np.isnan(q[0]) else {"production": curve.sampled()}

    def meaningful(self, values: Values, state: State) -> BoolArray:
        return np.isfinite(state.estimates["msy"])

    @cached_property
    def _appraisal(self) -> tuple[OneStepAhead, Durbin]:
        with np.errstate(all="ignore"):
            return forecasts(self._observed, self.steps.starts, self.fishery.index), durbin(self._observed)

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        found, (predictions, tests) = self.beyond_the_data(state), self._appraisal
        if not self.meaningful(values, state)[0]:
            r, k, q = state.estimates["r"][0], state.estimates["k"][0], state.series[0]["q"][0]
            message = (
                f"The fit failed: the regression gives r = {r:.4g}, q = {q:.4g} and K = {k:.4g}, and a stock needs "
                "all three to be positive, so there are no reference points. Try the continuous model."
            )
            found.append(Notice("negative_parameter", message, fatal=True))
        if not self._corrected and (lowest := np.fmin(tests.h_p, tests.t_p)) < SIGNIFICANT:
            message = (
                f"Durbin's test finds autocorrelation in the regression's errors (P = {lowest:.2g}), which biases "
                "r, q and K. Compare model.cochrane_orcutt = true."
            )
            found.append(Notice("autocorrelated_errors", message))
        if predictions.theil_u >= 1:
            message = (
                f"Theil's U is {predictions.theil_u:.3g}: refitted year by year, the model predicts CPUE no better "
                "than repeating the year before."
            )
            found.append(Notice("poor_forecasts", message))
        return found

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        at = first_values(state.quantities())
        rows: list[list[Cell]] = [
            ["max", at["msy"], at["bmsy"], at["fmsy"], at["cpue_msy"], at["effort_msy_1"]],
            ["0.1", at["yield_01"], at["b_01"], at["f_01"], at["cpue_01"], at["effort_01"]],
        ]
        points = Table("Equilibrium reference points", ["Point", "Yield", "Biomass", "F", "CPUE", "Effort"], rows)
        return [points, *(part.table() for part in self._appraisal)]

    def details(self, values: Values, state: State) -> Mapping[str, object]:
        predictions, tests = self._appraisal
        return {"one_step": asdict(predictions), "durbin": asdict(tests)}
