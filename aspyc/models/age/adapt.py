"""ADAPT: a VPA whose last year is fitted to surveys at age (Stefansson, section 4.4).

The simplified form has one terminal F. The full form has the survivors at each age.
"""

from dataclasses import replace

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Fault, refuse, refuse_any
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.models.age.backwards import Cohorts, f_from_survivors, share_caught
from aspyc.models.age.biology import CATCH
from aspyc.models.age.gaps import gap_notice, unseen
from aspyc.models.age.keys import AdaptSeries, AdaptSettings
from aspyc.models.age.population import Population
from aspyc.models.age.series import Index
from aspyc.models.age.vpa import Vpa
from aspyc.models.base import Drivers

# Survivors are bounded by, and started between, those that these values of F would leave.
F_BOUNDS = (12.0, 1e-6)
F_TYPICAL = (1.0, 0.05)


class Adapt(Vpa):
    model_keys = AdaptSettings
    series_keys = AdaptSeries
    title = "ADAPT"
    estimates_catch = True

    def __init__(self, assessment: Assessment) -> None:
        assert isinstance(assessment.control.model, AdaptSettings)
        self.survivor_ages = assessment.control.model.survivor_ages
        self._pivots: dict[int, float] = {}
        super().__init__(assessment)
        if self.selection is not None and not self.needs_selection():
            raise refuse("has no use, since model.survivor_ages covers every age", "model.selection")
        for parameter in self.parameters:
            age = parameter.name.removeprefix("n_")
            if (
                age.isdecimal()
                and parameter.fixed is None
                and not any(self._sees(index, int(age)) for index in self.indices)
            ):
                cause = f"no index has seen the year class that is {age} in {self.years[-1] + 1}"
                raise refuse(f"{cause}: narrow this range, or fix {parameter.key}", "model.survivor_ages")
        if self.gaps:
            self._check_gaps()

    def _check_gaps(self) -> None:
        fixed = {entry.name for entry in self.parameters if entry.fixed is not None}
        free = [gap for gap in self.gaps if gap.parameter.name not in fixed]
        refuse_any(
            Fault(
                f"the catch is missing, and to estimate it a survey at age must see {when}: give it, or 0",
                gap.place,
                self.assessment.data.at_age[CATCH].file,
            )
            for gap, when in unseen(free, self.cohorts, self.indices)
        )
        self.missing_data = {gap.parameter.name: gap.prior for gap in free}
        self.warnings.append(gap_notice(self.gaps))

    def _sees(self, index: Index, age: int) -> bool:
        target = index.target
        then = age - (self.years[-1] + 1 - target.years[target.observed > 0])
        return bool(target.weight and np.isin(then, self.age_range.all[index.ages]).any())

    def estimated_ages(self) -> slice:
        if self.survivor_ages is None:
            return super().estimated_ages()
        ages = self.age_range
        part = ages.part(self.survivor_ages, "model.survivor_ages", ages.true, ", the true ages")
        if part.stop < 2:
            raise refuse("must include an age above the youngest, to give an F in the last year", "model.survivor_ages")
        return slice(max(part.start - 1, 0), part.stop - 1)

    def needs_selection(self) -> bool:
        return self.cohorts.estimated != slice(0, self.age_range.true - 1)

    def terminal_parameters(self) -> list[Parameter]:
        if self.survivor_ages is None:
            return super().terminal_parameters()
        catch, m, youngest = self.cohorts.catch[:, :, 0], self.cohorts.m[-1, :, 0], self.age_range.all[0]
        declared = []
        for age in range(self.survivor_ages[0], self.survivor_ages[1] + 1):
            before = max(age - youngest - 1, 0)
            caught = catch[-1, before] or catch[:, before].mean() or catch.mean()
            f = np.array([*F_BOUNDS, *F_TYPICAL])
            low, high, *typical = (caught / share_caught(f, m[before]) * np.exp(-f - m[before])).tolist()
            label = f"Numbers at age {age} in {self.years[-1] + 1}"
            declared.append(
                Parameter(f"n_{age}", label, (low, high), (typical[0], typical[1]), terminal=age > youngest)
            )
        return declared

    def add_slopes(self, rough: Population) -> list[Parameter]:
        """The line is pivoted at a usual N. At N = 1, where q is, its level would depend wholly on its slope."""
        loss, declared, indices = self.assessment.control.loss, [], list(self.indices)
        for position, index in enumerate(self.indices):
            settings, target = index.settings, index.target
            assert isinstance(settings, AdaptSeries)
            if settings.beta_ages is None or target.age is None:
                continue
            key, (first, last) = f"{index.place}.beta_ages", settings.beta_ages
            ages = [other.target.age for other in self.indices if other.target.series == target.series]
            if first not in ages or last not in ages:
                raise refuse(f"must be within the ages of the series, {ages[0]}-{ages[-1]}", key)
            if loss.name != "log" or loss.norm != "squares" or settings.q != ParameterSettings():
                raise refuse("is a regression of logarithms: it needs the log loss, squared, and a free q", key)
            if first <= target.age <= last and target.scale:
                label = f"Slope of {target.name}"
                declared.append(Parameter(self.slope_of(index), label, (0.05, 5.0), (0.8, 1.25)))
                self._pivots[position] = float(np.exp(np.log(index.seen(rough)[0, target.observed > 0]).mean()))
                indices[position] = replace(index, target=replace(target, scale=f"usual_{target.scale}"))
        self.indices = indices
        return declared

    def fitted(self, values: Values, population: Population) -> list[Array]:
        fitted = super().fitted(values, population)
        for position, pivot in self._pivots.items():
            fitted[position] = pivot * (fitted[position] / pivot) ** values[f"beta_{position + 1}"][:, None]
        return fitted

    def describe(self, values: Values, drivers: Drivers) -> State:
        state = super().describe(values, drivers)
        series = list(state.series)
        for position, pivot in self._pivots.items():
            beta = values[f"beta_{position + 1}"]
            series[position] = {"q": series[position]["q"] * pivot ** (1 - beta), "beta": beta}
        return replace(state, series=series)

    def last_f(self, values: Values, cohorts: Cohorts) -> tuple[Array, Array | None]:
        if "terminal_f" in values:
            return super().last_f(values, cohorts)
        ages, known = self.age_range, cohorts.estimated
        survivors = values.block([f"n_{age + 1}" for age in ages.all[known]]).T
        estimated = f_from_survivors(cohorts.catch[-1, known] / survivors, cohorts.m[-1, known], cohorts.pope)

        def spread(pattern: Array, copies: int) -> Array:
            """Other ages follow the selection, at the level of the estimated ones."""
            tiled = np.tile(estimated, copies)
            f = pattern * tiled.mean(axis=0) / pattern[known].mean(axis=0)
            f[known] = tiled
            f[-1] = cohorts.oldest_f(f, -1)
            return f

        if self.needs_selection():
            return self.with_selection(spread, survivors, len(values), cohorts), survivors
        return spread(np.ones((ages.true, 1)), 1), survivors
