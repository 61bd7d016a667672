"""Virtual population analysis, with the last year's F given or tuned (Stefansson, section 4.3)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import FUTURE, INTERVALS, Assumption
from aspyc.core.errors import Notice, refuse
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.core.tables import Table
from aspyc.models.age import points, reference, renewal
from aspyc.models.age.backwards import Cohorts, mean_selection, settled
from aspyc.models.age.catches import landings_check, read_cohorts
from aspyc.models.age.equilibrium import BevertonHolt, PerRecruit, StockRecruit
from aspyc.models.age.gaps import catch_at
from aspyc.models.age.keys import VpaSettings
from aspyc.models.age.model import RECENT_YEARS, AgeModel
from aspyc.models.age.population import MOST_F, Population
from aspyc.models.age.recruitment import averaged
from aspyc.models.age.series import Index, left_out, weighted_count, with_scales
from aspyc.models.age.stock import AgeStock
from aspyc.models.age.stock_recruit import CurveFit
from aspyc.models.age.tuning import LEAST_VARIANCE, curve_table, least_of, lowest_loss
from aspyc.models.base import Drivers
from aspyc.models.residual import Prediction

TERMINAL_F = Parameter("terminal_f", "Terminal F", (1e-3, MOST_F), (0.05, 1.5), terminal=True)
# The report's curve of the loss is at these multiples of the terminal F.
MULTIPLES = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5])
# The latest year classes are the least certain, so they are left out of the mean recruitment.
UNCERTAIN_YEARS = 3
EQUATIONS = {"catch": "catch equation", "pope": "Pope's approximation"}
EXACT_CATCHES = Assumption(
    "catches_as_exact",
    INTERVALS,
    "The catches at age are taken as exact, so the intervals of selection and of per-recruit points are too narrow.",
)

# From a selection pattern for several copies of the batch side by side, and their count, to the last year's F.
Spread = Callable[[Array, int], Array]


def _times(ratio: float) -> str:
    return "" if ratio == 1 else f"{ratio:g} times "


class Vpa(AgeModel):
    model_keys: ClassVar[type[VpaSettings]] = VpaSettings
    losses = ("log", "additive", "proportional", "proportional-observed", "sqrt")
    title = "VPA"
    reference_hint = 'set model.reference_f, as to "f40%" or "f0.1", or model.recruitment, as to "beverton-holt"'
    estimates_catch: ClassVar[bool] = False  # where it is missing

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        assert isinstance(assessment.control.model, VpaSettings)
        self.settings = settings = assessment.control.model
        ages = self.age_range
        self.description = f"{self.title} model ({EQUATIONS[settings.equation]})"
        if ages.true < 2:
            raise refuse("back-calculation needs two true ages or more, apart from any plus group", "data.ages")
        if settings.mean_f_ages:
            ages.part(settings.mean_f_ages, "model.mean_f_ages", ages.true, ", the true ages")
        self.cohorts, self.gaps = read_cohorts(
            assessment, ages, self.biology, self.estimated_ages(), with_gaps=self.estimates_catch
        )
        self.selection = self._given_selection()
        self.recruitment_years = self._recruitment_years()
        self.renewal = renewal.Renewal(
            assessment.control, self.years, self.recruitment_years, int(ages.all[0]), self.biology
        )
        self.has_status = bool(settings.reference_f or self.renewal.form)
        if self.renewal.form:
            own = () if self.reference.is_proxy else ("fmsy", "f_over_fmsy")
            self.fitted_afterwards = ("msy", "k", "bmsy", "b_over_bmsy", *own, *renewal.LABELS)
        terminal = self.terminal_parameters()
        self._whole = any(index.target.age is None or index.ages.stop > ages.true for index in self.indices)
        # A large stock, at a low F.
        trial = Values.of({entry.name: entry.typical[entry is not TERMINAL_F] for entry in terminal})
        if self._exhausted(self.population(trial).f[:-1, :, 0]).any():
            self.cohorts = replace(self.cohorts, plus_ratio=1.0)
            message = (
                "Carried forward, the plus group has too few fish for its catch, so each year's is found from its "
                f"catch at the F of age {ages.all[-2]}. Set model.plus_f_ratio to choose this, or another ratio."
            )
            self.warnings.append(Notice("plus_group_tied", message))
        rough = self.population(trial, assume_recruits=False)
        self.indices = with_scales(list(self._on_known_cells(rough)))
        slopes = self.add_slopes(rough)
        scales = [index.scale() for index in self.indices if index.target.scale]
        catches = [gap.parameter for gap in self.gaps]
        self.parameters = self.as_set([*terminal, *catches, *slopes, *scales, *self.renewal.parameters])
        self.labels = {**self.labels, **{entry.name: entry.label for entry in terminal}}
        self._average_name = "arithmetic mean" if self.average == "mean" else "geometric mean"
        self.labels |= {"mean_recruitment": f"{self._average_name.capitalize()} recruitment"} | renewal.LABELS
        self._terminal = [entry.name for entry in terminal]
        self.indices = [self._weighted(index) for index in self.indices]
        self.targets = [index.target for index in self.indices]
        self._check_tuning()

    def estimated_ages(self) -> slice:
        """The ages, in the last year, whose survivors are parameters."""
        return slice(0, 0)

    def terminal_parameters(self) -> list[Parameter]:
        return [TERMINAL_F]

    def add_slopes(self, rough: Population) -> list[Parameter]:
        """The parameters of any index that is not in proportion to N."""
        return []

    def slope_of(self, index: Index) -> str:
        """The name of the power of N that an index follows, which need not be a parameter."""
        return f"beta_{(index.target.scale or '').rpartition('_')[2]}"

    def _given_selection(self) -> Array | None:
        given, ages = self.settings.selection, self.age_range
        if given is None:
            return None
        if isinstance(given, tuple) and len(given) == ages.true:
            return np.array(given)[:, None]
        return ages.each(given, "model.selection")[: ages.true, None]

    def _recruitment_years(self) -> BoolArray:
        last = self.years[-1] - (UNCERTAIN_YEARS if len(self.years) > 2 * UNCERTAIN_YEARS else 0)
        first, last = self.settings.recruitment_years or (self.years[0], last)
        used = (self.years >= first) & (self.years <= last) & ~self.cohorts.silent[:, 0]
        if not used.any():
            raise refuse(f"no year class of {first}-{last} is in the catch", "model.recruitment_years")
        return used

    def _on_known_cells(self, population: Population) -> Iterator[Index]:
        """An index cannot be compared with numbers that are only assumed."""
        for index in self.indices:
            target = index.target
            unknown = (index.seen(population)[0] == 0) & (target.observed > 0)
            if unknown.any():
                years = ", ".join(map(str, target.years[unknown]))
                self.warnings.append(left_out(target.name, f"{years}, where no catch gives the size of the year class"))
            yield replace(index, target=replace(target, observed=np.where(unknown, np.nan, target.observed)))

    def _weighted(self, index: Index) -> Index:
        """With the inverse of the variance about its own best terminal F, if that is asked for."""
        target, loss = index.target, self.assessment.control.loss
        count = weighted_count(target)
        if index.settings.age_weights != "estimated" or not count:
            return index
        if loss.name != "log" or loss.norm != "squares" or loss.reweight:
            raise refuse("needs the log loss, squared and not reweighted", f"{index.place}.age_weights")
        if self.gaps:
            cause = f"cannot be estimated while a catch is missing ({self.gaps[0].place}): give the weights"
            raise refuse(cause, f"{index.place}.age_weights")
        spare = count - 2 - any(entry.name == self.slope_of(index) and entry.fixed is None for entry in self.parameters)
        if spare < 2:
            raise refuse(f"'{target.name}' has too few values to show its variance", f"{index.place}.age_weights")
        curve = self._loss_of(index, self._scan)
        if not np.isfinite(curve).any():
            raise refuse(f"no terminal F fits '{target.name}': give the weights", f"{index.place}.age_weights")
        variance = max(least_of(curve) / spare, LEAST_VARIANCE)
        return replace(index, target=replace(target, weight=target.weight / variance))

    @cached_property
    def _scan(self) -> Population:
        return self.population(Values.of({"terminal_f": np.geomspace(0.01, 3, 200)}))

    def _loss_of(self, index: Index, population: Population) -> Array:
        named = {parameter.name: parameter for parameter in self.parameters}
        scale, slope = named.get(index.target.scale or ""), named.get(self.slope_of(index))
        return lowest_loss(index.target, index.seen(population), self.loss(), scale, slope)

    def _check_tuning(self) -> None:
        control = self.assessment.control
        free = [entry for entry in self.parameters if entry.name in self._terminal and entry.fixed is None]
        observations = sum(weighted_count(target) for target in self.targets if target.weight)
        unknowns = sum(entry.fixed is None for entry in self.parameters)
        if free and not observations:
            advice = f"give it, as {free[0].name} = {{ fixed = ... }}, or add a [[series]] with effort or an index"
            raise refuse(f"there is nothing to tune it to: {advice}", free[0].key)
        if free and observations <= unknowns:
            cause = f"{observations} observations with weight cannot determine {unknowns} parameters"
            raise refuse(f"{cause}: add data, or fix parameters", "data")
        if control.loss.reweight and "terminal_f" in self._terminal:
            raise refuse('does not go with one terminal F: use a series\' age_weights = "estimated"', "loss.reweight")

    def cohorts_at(self, values: Values) -> Cohorts:
        return replace(self.cohorts, catch=catch_at(self.cohorts, self.gaps, values)) if self.gaps else self.cohorts

    def last_f(self, values: Values, cohorts: Cohorts) -> tuple[Array, Array | None]:
        """F at the true ages in the last year, and any survivors that it came from."""
        level = values["terminal_f"]
        return self.with_selection(
            lambda pattern, copies: np.tile(level, copies) * pattern, None, len(level), cohorts
        ), None

    def with_selection(self, spread: Spread, survivors: Array | None, members: int, cohorts: Cohorts) -> Array:
        """The last F that `spread` makes of the selection: the given one, or the mean of the years before."""
        if self.selection is not None:
            return spread(self.selection, 1)
        first = max(0, len(self.years) - 1 - self.settings.selection_years)

        def revise(pattern: Array, copies: int) -> Array:
            copied = None if survivors is None else np.tile(survivors, copies)
            alike = replace(cohorts, catch=np.tile(cohorts.catch, copies)) if self.gaps else cohorts
            f = alike.back(spread(pattern, copies), copied, first)[1]
            # An age that was not caught in those years has no selection to go by, and gets a token one.
            return np.maximum(mean_selection(f[:-2, : self.age_range.true], self.mean_f_ages), 1e-9)

        return spread(settled(revise, np.ones((self.age_range.true, members))), 1)

    def population(self, values: Values, *, whole: bool = True, assume_recruits: bool = True) -> Population:
        cohorts = self.cohorts_at(values)
        numbers, f = cohorts.back(*self.last_f(values, cohorts))
        cohorts.carry_forward(numbers, f, self._mean_recruitment(numbers) * assume_recruits)
        if (youngest := f"n_{self.age_range.all[0]}") in values:
            numbers[-1, 0] = values[youngest]
        if whole and self.age_range.plus:
            cohorts.add_plus_group(numbers, f)
        return Population(numbers, f, self.biology, self.mean_f_ages)

    def _mean_recruitment(self, numbers: Array) -> Array:
        return averaged(numbers[:-1, 0][self.recruitment_years], self.average)

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        return Prediction(self.fitted(values, self.population(values, whole=self._whole)))

    def describe(self, values: Values, drivers: Drivers) -> State:
        population = self.population(values)
        state = self.state_of(values, population)
        each = self.per_recruit(values, state)
        curve = self.renewal.fit(*self.renewal.pairs(state), each) if self.renewal.form else None
        return self._completed(values, population, state, curve)

    def redrawn(self, values: Values, state: State, generator: "np.random.Generator") -> tuple[State, Sequence[Notice]]:
        notices: list[Notice] = []
        if self.renewal.form:
            population = self.population(values)
            curve = self.renewal.refit(state, self.per_recruit(values, state), generator)
            again = self._completed(values, population, self.state_of(values, population), curve)
            state = replace(again, series=state.series, estimates={**state.estimates, **again.estimates})
            notices += self.renewal.on_trials(curve, self.reference)
        return points.blanked(state, state.estimates), notices

    def _completed(self, values: Values, population: Population, state: State, curve: CurveFit | None) -> State:
        """With all that follows from the back-calculation, and has no part in its fit."""
        each, estimates = self.per_recruit(values, state), {name: values[name] for name in self._terminal}
        if curve and not self.recruits_known()[1]:
            numbers = population.numbers.copy()
            numbers[-1, 0] = curve.curve(self.average).recruits(population.spawners[-1 - self.renewal.lag])
            state = self.state_of(values, replace(population, numbers=numbers))
        estimates |= {**state.estimates, "mean_recruitment": self._mean_recruitment(population.numbers)}
        estimates |= {gap.parameter.name: values[gap.parameter.name] for gap in self.gaps}
        found = points.per_recruit_points(each, self.reference, len(values))
        state = replace(state, estimates=estimates | found | (self.renewal.estimates(curve, each) if curve else {}))
        return (
            points.with_status(state, found, each, self._renewed(state), self.reference) if self.has_status else state
        )

    def per_recruit(self, values: Values, state: State) -> PerRecruit:
        recent = state.at_age["f"].transpose(1, 2, 0)[-self.settings.selection_years :]
        return PerRecruit(self.biology.at(-1), mean_selection(recent, self.mean_f_ages), self.age_range.plus)

    def _renewed(self, state: State) -> StockRecruit:
        """The recruitment of projections and reference points."""
        return self.renewal.curve_of(state) if self.renewal.form else self._constant(state)

    def _constant(self, state: State, unfished: Array | float = 1.0) -> BevertonHolt:
        return BevertonHolt(state.estimates["mean_recruitment"], 1.0, unfished)

    def stock(self, values: Values, state: State) -> AgeStock:
        average, follows = state.estimates["mean_recruitment"], self.renewal.form
        stock = self.last_stock(values, state, self._renewed(state).recruits if follows else lambda parents: average)
        return stock.timed(1.0 if follows and not self.recruits_known()[1] else None)

    def recruits_known(self) -> tuple[BoolArray, bool]:
        known = self.recruitment_years
        if self.renewal.form:
            known = known & (self.years >= self.years[0] + self.renewal.lag)
        return known, f"n_{self.age_range.all[0]}" in self._terminal

    def _exhausted(self, f: Array) -> BoolArray:
        """For each year after the first, whether a plus group that is carried forward falls short of its catch."""
        return (f[1:, -1] > MOST_F - 1e-6) & (self.age_range.plus and not self.cohorts.plus_ratio)

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        found = list(super().notices(values, state))
        if (short := self._exhausted(state.at_age["f"][0])).any():
            message = (
                f"Carried forward, the plus group has too few fish for its catch in {short.sum()} of the years, first "
                f"in {self.years[1:][short][0]}; its numbers were raised to what an F of {MOST_F:g} needs. Set "
                "model.plus_f_ratio = 1 to find them from its catch instead."
            )
            found.append(Notice("plus_group_exhausted", message))
        if self.has_status:
            shifted = any(notice.code == "recruitment_shift" for notice in found)
            found += [*self._on_status(values, state), *(() if shifted else self._on_recent_recruits(state))]
        return found

    def _on_status(self, values: Values, state: State) -> Iterator[Notice]:
        each = self.per_recruit(values, state)
        yield from self.renewal.notices(state, each, self.reference)
        if not state.estimates["k"][0] > 0:
            cause = (
                "Under its curve and the latest weights, maturity and M, the stock cannot replace itself even unfished"
            )
            yield Notice("no_msy", f"{cause}, so there is no status.")
        elif np.isnan(state.estimates["msy"][0]):
            yield reference.no_msy(self.reference)
        elif self.reference == points.FMAX and not self.renewal.form:
            yield reference.fmax_warning(each, self._constant(state, each.unfished()), state)

    def _on_recent_recruits(self, state: State) -> Iterator[Notice]:
        if self.settings.recruitment_years:
            return
        lag, paths = self.renewal.lag if self.renewal.form else 0, state.trajectory
        recruits = paths["recruitment"][0, lag:]
        recent = (recruits / self._renewed(state).recruits(paths["biomass"][0, : len(recruits)]))[-RECENT_YEARS:]
        yield from reference.on_shift(float(1 / averaged(recent, self.average)), len(recent), bool(self.renewal.form))

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        years, recruits = self.years[self.recruitment_years], state.estimates["mean_recruitment"][0]
        rule = f"{recruits:.5g}, the {self._average_name} of {years[0]}-{years[-1]}, however few the spawners"
        future = f"follows {self.renewal.described()}" if self.renewal.form else f"is {rule}"
        statement = f"Future recruitment {future}. Selection, weights, maturity and M stay as in recent years."
        found = [
            EXACT_CATCHES,
            *super().assumptions(values, state),
            Assumption("future_recruitment", FUTURE, statement),
        ]
        if not self.has_status:
            return found
        if self.renewal.form:
            rule, excess = self.renewal.described(), float(np.exp(state.estimates["sr_sd"][0] ** 2 / 2))
            intervals = reference.ON_REDRAWN_CURVES
        else:
            chosen = state.trajectory["recruitment"].T[self.recruitment_years]
            rule, excess = f"a recruitment of {rule}", float((averaged(chosen, "mean") / averaged(chosen, None))[0])
            intervals = reference.on_intervals(self.reference, chosen)
        sways = reference.sways(excess, state, bool(self.assessment.control.advice))
        average = reference.on_average(self.reference, self.average, excess, sways)
        return [reference.on_rule(self.reference, rule), average, intervals, *found]

    def set_up(self, values: Values, state: State) -> list[str]:
        ages, settings, cohorts = self.age_range, self.settings, self.cohorts
        recent = f"the {min(settings.selection_years, len(self.years) - 1)} years before it"
        selection = f"the mean of {recent}" if self.selection is None else "as given"
        years, oldest = self.years[self.recruitment_years], ages.all[ages.true - 1]
        uses = (
            "in a year of the data that does not show it"
            if self.renewal.form
            else "in projections, and where no data give it,"
        )
        said = [
            *super().set_up(values, state),
            f"F at age {oldest} is {_times(cohorts.tie_ratio)}the mean F at {ages.named(cohorts.tied_to)}.",
            f"Recruitment {uses} is the {self._average_name} of {years[0]}-{years[-1]}.",
        ]
        if self.renewal.form:
            said.append(f"After the data, and in the reference points, it follows {self.renewal.described()}.")
        count = min(settings.selection_years, len(self.years))
        said.append(
            f"Projections and reference points have the mean selection of {self.years[-count]}-{self.years[-1]}."
        )
        if self.needs_selection():
            said.append(f"Selection in the last year, where no survivors are estimated, is {selection}.")
        if ages.plus:
            tied = f"has {_times(cohorts.plus_ratio or 1)}the F of age {oldest}"
            said.append(
                f"The plus group {tied}{'' if cohorts.plus_ratio else ' at first, and is then carried forward'}."
            )
        return said

    def needs_selection(self) -> bool:
        return True

    def _curve(self, values: Values) -> dict[str, Array]:
        """The loss against terminal F, with the stock that each implies."""
        if "terminal_f" not in values or not self.indices:
            return {}
        levels = values["terminal_f"][0] * MULTIPLES
        levels = levels[(levels <= MOST_F) | (MULTIPLES == 1)]
        catches = {gap.parameter.name: values[gap.parameter.name] for gap in self.gaps}
        population = self.population(Values.of({"terminal_f": levels, **catches}))
        loss = np.sum([index.target.weight * self._loss_of(index, population) for index in self.indices], axis=0)
        return {"terminal_f": levels, "loss": loss, "spawning_biomass": population.spawners[-1]}

    def own_tables(self, values: Values, state: State) -> Sequence[Table]:
        curves = self.renewal.tables(state, self.per_recruit(values, state))
        return [*curves, *curve_table(self._curve(values), int(self.years[-1]) + 1)]

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        return [*super().tables(values, state), *landings_check(self.assessment, state.trajectory["catch"][0])]

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        found = super().curves(values, state)
        if self.has_status:
            found["production"] = points.production_curve(self.per_recruit(values, state), self._renewed(state))
        return found

    def details(self, values: Values, state: State) -> dict[str, Any]:
        found = {
            "terminal_f_curve": self._curve(values),
            "stock_recruitment": self.renewal.compared(state, self.per_recruit(values, state)),
        }
        return super().details(values, state) | {name: entry for name, entry in found.items() if entry}
