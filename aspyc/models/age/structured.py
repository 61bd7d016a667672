"""The age-structured production model (Stefansson, sections 7 and 8)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Notice, refuse
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.core.tables import Table
from aspyc.models.age import observations, points, reference
from aspyc.models.age.equilibrium import PerRecruit
from aspyc.models.age.forwards import project
from aspyc.models.age.generate import add_indices, true_values
from aspyc.models.age.keys import StructuredData, StructuredLoss, StructuredSeries, StructuredSettings
from aspyc.models.age.model import AgeModel
from aspyc.models.age.population import MOST_F, Population
from aspyc.models.age.recruitment import USUAL_STEEPNESS, Recruitment
from aspyc.models.age.selection import Selection
from aspyc.models.age.series import weighted_count, with_scales
from aspyc.models.age.stock import AgeStock
from aspyc.models.base import Drivers, Simulable
from aspyc.models.fisheries import inverse_variance
from aspyc.models.generation import Plan, Truth
from aspyc.models.residual import GOLDEN_SECTION, Prediction

MODERATE_F = 0.2
# Starts are steady stocks at mean Fs across this range.
START_F = (0.02, 1.0)
# With fewer observations than this for each unknown, assumptions do much of the work.
OBSERVATIONS_AN_UNKNOWN = 1.5
FORMS = {"beverton-holt": "Beverton-Holt", "constant": "constant", "free": "free"}


class AgeStructured(AgeModel, Simulable):
    data_keys = StructuredData
    series_keys = StructuredSeries
    model_keys = StructuredSettings
    loss_keys = StructuredLoss
    # The weights are inverse variances of relative errors.
    losses = ("log", "proportional", "proportional-observed")

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        settings, loss, ages = assessment.control.model, assessment.control.loss, self.age_range
        assert isinstance(settings, StructuredSettings) and isinstance(loss, StructuredLoss)
        self.catches = catches = observations.read_catches(assessment, ages, self.biology)
        self.indices = with_scales(list(observations.weighted(self.indices)))
        self.targets = [*(index.target for index in self.indices), *catches.targets]
        self.selection = Selection(settings.selection, ages, self.biology, catches.has_ages)
        if not settings.mean_f_ages:
            self.mean_f_ages = self.selection.full_ages() or self.mean_f_ages
        youngest = [index.target.observed for index in self.indices if index.target.age == ages.all[0]]
        self._recruits_seen_after = after = any((observed[len(self.years) :] > 0).any() for observed in youngest)
        shown = np.arange(self.years[0], self.years[-1] + 1 + after)
        self.recruitment = Recruitment(assessment.control, shown, ages, self.biology, catches.has_ages)
        self.description = f"age-structured model ({FORMS[self.recruitment.form]} recruitment)"
        self._years_chosen = settings.recruitment_years is not None
        self.f_change_cv = loss.f_change_cv
        self.f_names = [f"f_{year}" for year in self.years[~catches.unfished]]
        flat = np.ones((len(ages), 1)) if self.selection.given is None else self.selection.given[:, None]
        if not flat[self.mean_f_ages].any():
            raise refuse("has only ages whose selection is 0", "model.mean_f_ages")
        level = float(self._recruits_for(flat / flat.max(), np.array([MODERATE_F]))[0])
        self.parameters = self.as_set(
            [
                *self.recruitment.parameters(level),
                *self.selection.parameters,
                *(Parameter(name, f"Mean F in {name[2:]}", (1e-12, MOST_F), (0.05, 0.5)) for name in self.f_names),
                *(index.scale() for index in self.indices if index.target.scale),
            ]
        )
        self._free = {entry.name for entry in self.parameters if entry.fixed is None}
        self._reported = [entry for entry in self.parameters if entry.name in ("r0", "steepness", "a50", "a_width")]
        self.labels = {**self.labels, **{entry.name: entry.label for entry in self._reported}}
        self._ignores_spawners = not self.recruitment.follows_spawners or any(
            entry.name == "steepness" and (entry.fixed or 0) >= 1 for entry in self.parameters
        )
        if self._ignores_spawners and not self.reference.is_proxy:
            self.reference = points.FMAX
        self.corrects_bias = not (self.recruitment.names and self.recruitment.cv)
        self.warnings += [*catches.notices, *self.selection.notices]
        self._check_data()

    def _check_data(self) -> None:
        if not self.catches.has_ages and any(entry.name in self._free for entry in self.selection.parameters):
            raise refuse("cannot be estimated without data.catch_at_age: give it as a list by age", "model.selection")
        if self._free and not self.catches.has_ages and not any(weighted_count(index.target) for index in self.indices):
            raise refuse("landings alone cannot show the size of a stock: add an index, or data.catch_at_age", "series")
        for target in self.catches.targets:
            if target.age is None:
                continue
            if f"selection_{target.age}" in self._free and not weighted_count(target):
                cause = (
                    f"age {target.age} has no catch to show its selection: give a list, or leave it out with data.ages"
                )
                raise refuse(cause, "model.selection")
            given = self.selection.given
            if given is not None and not given[target.age - self.age_range.all[0]] and weighted_count(target):
                raise refuse(f"is 0 at age {target.age}, which has a catch", "model.selection")

    def _recruits_for(self, selection: Array, f: Array) -> Array:
        """The recruitment that yields the mean catch at a steady F."""
        each = PerRecruit(self.biology.at(-1), selection, self.age_range.plus)
        return self.catches.rough.mean() / each.spawners_and_yield(f)[1]

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """Parameters drawn one by one make no sensible stock, so each start is a steady one that gives the catches."""
        f = START_F[0] * (START_F[1] / START_F[0]) ** ((0.5 + GOLDEN_SECTION * np.arange(len(drawn))) % 1)

        def put(names: Sequence[str], rows: Array | float) -> None:
            for name, row in zip(names, rows * np.ones((len(names), len(drawn))), strict=True):
                if name in self._free:
                    drawn[name][:] = row

        shapes = [entry.name for entry in self.selection.parameters]
        put(
            shapes,
            np.linspace(0.2, 1, len(shapes))[:, None] if self.selection.form == "free" else drawn.block(shapes).T,
        )
        each = PerRecruit(self.biology.at(0), self.selection.at(drawn, self.mean_f_ages), self.age_range.plus)
        recruits, rough = self._recruits_for(each.selection, f), self.catches.rough[~self.catches.unfished, None]
        put(self.f_names, f * np.minimum(rough / rough.mean(), 3))
        put(["initial_f"], f / 2)
        put(self.recruitment.names, recruits if self.recruitment.form == "free" else 0.0)
        first = self.recruitment.first_names
        put(first, (recruits * each.numbers(f))[len(self.age_range) - len(first) :])
        curve = self.recruitment.curve(drawn)
        put(["r0"], recruits / np.maximum(curve.steady(each.spawners_and_yield(f)[0]) / curve.r0, 0.2))
        return drawn

    def population(self, values: Values) -> Population:
        selection, recruitment = self.selection.at(values, self.mean_f_ages), self.recruitment
        mean_f = np.zeros((len(self.years) + 1, 1, len(values)))
        mean_f[:-1, 0][~self.catches.unfished] = values.block(self.f_names).T
        mean_f[-1] = mean_f[-2]
        f, curve = mean_f * selection, recruitment.curve(values)
        yearly = recruitment.yearly(values, curve)
        first, earlier = recruitment.first_year(values, curve, selection, yearly)
        follow = curve.recruits if recruitment.follows_spawners else None
        numbers = project(self.age_range, self.biology, first, f, yearly, follow, earlier)
        return Population(numbers, f, self.biology, self.mean_f_ages)

    def fitted(self, values: Values, population: Population) -> list[Array]:
        fitted = super().fitted(values, population)
        if self.catches.has_landings:
            fitted.append(population.landings[:-1].T)
        return [*fitted, *population.catch[:-1].transpose(1, 2, 0)] if self.catches.has_ages else fitted

    def penalties(self, values: Values) -> dict[str, Array]:
        """Section 8.4, on logarithms so that they are free of units."""
        found = self.recruitment.penalties(values)
        if self.f_change_cv:
            changes = np.diff(np.log(values.block(self.f_names)), axis=1)
            found["Changes in F"] = np.sqrt(inverse_variance(self.f_change_cv)) * changes
        return found

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        penalties = {name: terms - drivers.get(name, 0) for name, terms in self.penalties(values).items()}
        return Prediction(self.fitted(values, self.population(values)), penalties)

    def trial_drivers(self, values: Values, count: int, generator: np.random.Generator) -> Drivers:
        """A penalty is redrawn about its fitted value, as an observation is. Else trials would be shrunk twice."""
        terms = self.penalties(values)
        return {name: fitted + generator.standard_normal((count, fitted.shape[1])) for name, fitted in terms.items()}

    def per_recruit(self, values: Values, state: State) -> PerRecruit:
        return PerRecruit(self.biology.at(-1), self.selection.at(values, self.mean_f_ages), self.age_range.plus)

    def error_parameters(self) -> list[Parameter]:
        if self.assessment.control.loss.autocorrelation:
            cause = "does not go with the age-structured model, whose penalties are weighed against independent errors"
            raise refuse(cause, "loss.autocorrelation")
        return []

    def describe(self, values: Values, drivers: Drivers) -> State:
        state = self.state_of(values, self.population(values))
        each, curve = self.per_recruit(values, state), self.recruitment.curve(values)
        found = points.per_recruit_points(each, self.reference, len(values))
        state = points.with_status(state, found, each, curve, self.reference)
        return replace(
            state, estimates={**state.estimates, **{entry.name: values[entry.name] for entry in self._reported}}
        )

    def redrawn(self, values: Values, state: State, generator: "np.random.Generator") -> tuple[State, Sequence[Notice]]:
        return points.blanked(state, points.symbols(self.reference).keys() - {"f_01"}), ()

    def stock(self, values: Values, state: State) -> AgeStock:
        curve, follows = self.recruitment.curve(values), self.recruitment.follows_spawners
        stock = self.last_stock(values, state, curve.recruits if follows else lambda parents: curve.r0)
        return stock.timed(1.0 if follows and not self._recruits_seen_after else None)

    def recruits_known(self) -> tuple[BoolArray, bool]:
        settings = self.assessment.control.model
        assert isinstance(settings, StructuredSettings)
        first, last = settings.recruitment_years or (self.years[0], self.years[-1])
        # The parents of the first recruits are from before the data.
        first = max(first, self.years[0] + self.age_range.all[0] * self.recruitment.follows_spawners)
        return (self.years >= first) & (self.years <= last), self._recruits_seen_after

    def generate(self, plan: Plan) -> Truth:
        recruitment, listed = self.recruitment, self.assessment.control.series
        values = true_values(plan, self.parameters, self.f_names, recruitment)
        scales = [values[index.target.scale] if index.target.scale else np.ones(1) for index in self.indices]
        q = {index.target.series: scale for index, scale in zip(self.indices, scales, strict=True)}
        selection, curve = self.selection.at(values, self.mean_f_ages), recruitment.curve(values)
        yearly = recruitment.yearly(values, curve)
        first, earlier = recruitment.first_year(values, curve, selection, yearly)
        stock = AgeStock(
            self.age_range,
            self.biology,
            first,
            selection,
            self.biology.at(0).spawners(first, 0 * selection),
            curve.recruits if recruitment.follows_spawners else np.ones_like,
            () if earlier is None else (earlier,) * (int(self.age_range.all[0]) - 1),
        ).timed()
        history = plan.follow(stock, self.times, lambda year, stock: q, yearly[1:].T)
        for name, f in zip(self.f_names, history.paths.f.T, strict=True):
            values[name][:] = f
        columns = [{"catch": history.catch_of(at)} if entry.catch else {} for at, entry in enumerate(listed)]
        at_age = add_indices(plan, self.indices, scales, self.population(values), columns)
        state, excess = self.describe(values, self.drivers), math.hypot(1, plan.process.recruitment)
        sways = reference.turned(state.trajectory["b_over_bmsy"], excess).mean() > reference.TURNED_YEARS
        basis = [reference.on_recruitment(self.reference, curve)] if self.reference.is_proxy else []
        basis += [reference.on_average(self.reference, self.average, excess, sways)] if excess > 1 else []
        return Truth(state, columns, history.wanted, at_age, tuple(basis))

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        production = points.production_curve(self.per_recruit(values, state), self.recruitment.curve(values))
        return {**super().curves(values, state), "production": production}

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        found = [*self._too_many_unknowns(values), *observations.misweighted(self.targets, self.residuals(values))]
        found = [*super().notices(values, state), *found, *self._on_first_year(), *self._on_msy(values, state)]
        if self._years_chosen or any(notice.code == "recruitment_shift" for notice in found):
            return found
        return [*found, *reference.on_recent_recruits(self.recruitment, values)]

    def _on_first_year(self) -> Iterator[Notice]:
        if not self.recruitment.estimated and "initial_f" not in self.assessment.control.parameters:
            message = f"The stock is taken to be unfished before {self.years[0]}. If it was not, B/Bmsy may be too high"
            yield Notice("assumed", f"{message}: give the earlier F as parameters.initial_f.fixed, even if it is 0.")

    def _too_many_unknowns(self, values: Values) -> Iterator[Notice]:
        """Section 8.2."""
        count, unknowns = sum(weighted_count(target) for target in self.targets if target.weight), len(self._free)
        terms = sum(penalty.shape[1] for penalty in self.penalties(values).values())
        said = f"The model has {unknowns} unknowns for {count} observations"
        advice = "Data on ages or recruits would help, as would a simpler model.recruitment"
        if unknowns >= count + terms:
            message = f"{said}, so many different stocks fit equally well. {advice} or a loss.recruitment_cv."
            yield Notice("too_many_unknowns", message, fatal=True)
        elif count < OBSERVATIONS_AN_UNKNOWN * unknowns:
            message = f"{said}, so a close fit proves little and the results rest on the assumptions. {advice}."
            yield Notice("too_many_unknowns", message)

    def _on_msy(self, values: Values, state: State) -> Iterator[Notice]:
        if np.isnan(state.estimates["msy"][0]):
            yield reference.no_msy(self.reference)
        elif self.reference == points.FMAX and self._ignores_spawners:
            yield reference.fmax_warning(self.per_recruit(values, state), self.recruitment.curve(values), state)
        elif self.recruitment.assumes_steepness:
            how = "drawn towards" if self.recruitment.penalises_steepness else "held at"
            names = self.reference.worded("MSY and Bmsy") if self.reference.is_proxy else "MSY, Bmsy and Fmsy"
            message = f"{names} rest on the steepness, which is {how} {USUAL_STEEPNESS:g} by default"
            yield Notice("assumed", f"{message}. Try other values, with parameters.steepness.")

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        found = [reference.on_recruitment(self.reference, self.recruitment.curve(values))]
        if self.recruitment.names:
            excess = float(self.recruitment.excess(values)[0])
            sways = reference.sways(excess, state, bool(self.assessment.control.advice))
            found.append(reference.on_average(self.reference, self.average, excess, sways))
        if (free := self.recruitment.free(values)) is not None or not self.recruitment.names:
            found.append(reference.on_intervals(self.reference, free))
        return [*found, *super().assumptions(values, state)]

    def set_up(self, values: Values, state: State) -> list[str]:
        recruitment, curve = self.recruitment, self.recruitment.curve(values)
        first = "estimated at each age" if recruitment.estimated else f"steady at an F of {values['initial_f'][0]:.4g}"
        rule = f"is {curve.r0[0]:.5g}"
        if recruitment.follows_spawners and (h := float(values["steepness"][0])) < 1:
            alpha, k = 4 * h / ((1 - h) * curve.unfished), curve.r0[0] * curve.unfished * (1 - h) / (5 * h - 1)
            rule = f"is alpha S / (1 + S / S50), with alpha = {alpha:.5g} and S50 = {k:.5g}"
        ramp = []
        if recruitment.corrections is not None:
            least = np.exp(-recruitment.corrections.max())
            ramp = [f"The ramp corrects for bias by multiplying each year's recruits by {least:.4g} to 1."]
        cvs = {"recruitment": recruitment.cv, "changes in F": self.f_change_cv}
        return [
            *super().set_up(values, state),
            f"The first year's stock is {first}.",
            f"In projections and reference points, recruitment {rule}.",
            *ramp,
            *(f"The penalty on {what} has a CV of {cv:g}." for what, cv in cvs.items() if cv),
        ]

    def own_tables(self, values: Values, state: State) -> Sequence[Table]:
        return [observations.weights_table(self.indices, self.catches)]
