"""Where the age-structured model's fish come from: recruits, and the first year (Stefansson, 7.6, 7.7 and 8.3)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aspyc.control import Control
from aspyc.core.arrays import Array, IntArray
from aspyc.core.errors import refuse
from aspyc.core.parameters import Parameter, Values
from aspyc.models.age.biology import Ages, Biology
from aspyc.models.age.equilibrium import BevertonHolt, PerRecruit
from aspyc.models.age.keys import BiasRamp, StructuredLoss, StructuredSettings
from aspyc.models.age.population import MOST_F
from aspyc.models.fisheries import inverse_variance

RECRUITMENT_CV = 0.6
USUAL_STEEPNESS = 0.75
STEEPNESS = Parameter("steepness", "Steepness", (0.21, 0.999), (0.5, 0.9), False, (0.2, 1 + 1e-12))
INITIAL_F = Parameter("initial_f", "Mean F before the data", (0, MOST_F), (0.02, 0.3), False, (-1e-12, np.inf), fixed=0)


def averaged(recruits: Array, average: str | None) -> Array:
    """Over the years, which are the first axis. The median of lognormal recruits is their geometric mean."""
    return recruits.mean(axis=0) if average == "mean" else np.exp(np.log(recruits).mean(axis=0))


def ramp_shares(ramp: BiasRamp, years: IntArray) -> Array:
    """Of the full correction for bias, as in Stock Synthesis (Methot and Taylor, 2011)."""
    assert ramp.years
    return np.interp(years, ramp.years, [0, ramp.max, ramp.max, 0])


class Recruitment:
    """`years` are those whose recruits the data can show. `aged` says whether there is a catch at age."""

    def __init__(self, control: Control, years: IntArray, ages: Ages, biology: Biology, aged: bool) -> None:
        assert isinstance(control.model, StructuredSettings) and isinstance(control.loss, StructuredLoss)
        self.form = form = control.model.recruitment or ("free" if aged else "beverton-holt")
        self.estimated = estimated = control.model.first_year == "estimated" or (aged and not control.model.first_year)
        self.ages, self.first_biology, cv = ages, biology.at(0), control.loss.recruitment_cv
        self.average = control.model.recruitment_average
        self.follows_spawners = form == "beverton-holt"
        # Left to itself, steepness tends to run to a bound. A catch at age can move it, against a penalty.
        self.assumes_steepness = self.follows_spawners and "steepness" not in control.parameters
        self.penalises_steepness = self.assumes_steepness and aged
        self.cv = RECRUITMENT_CV if cv is None and self.follows_spawners else cv
        if self.follows_spawners and not ages.all[0] and biology.maturity[:, 0].any():
            raise refuse("must be 0 at age 0, or recruits would be their own parents", "data.maturity")
        # The parents of an estimated first year's recruits are not known, so those recruits are estimated with it.
        self._first_apart = self.follows_spawners and estimated
        self.first_names = [f"n_{age}" for age in ages.all[0 if self._first_apart else 1 :]] if estimated else []
        family = "recruits" if form == "free" else "deviation"
        self.names = (
            [f"{family}_{year}" for year in years[int(self._first_apart) :]] if form == "free" or self.cv else []
        )
        self.corrections: Array | None = None  # what a ramp takes from each deviation
        if ramp := control.model.bias_ramp:
            if form == "free" or not self.cv:
                cause = 'needs deviations from a curve: model.recruitment = "beverton-holt" or "constant"'
                raise refuse(f"{cause}, and loss.recruitment_cv above 0", "model.bias_ramp")
            self.corrections = ramp_shares(ramp, years[int(self._first_apart) :]) / inverse_variance(self.cv) / 2
        self._years = len(biology.maturity)
        first, last = control.model.recruitment_years or (years[0], years[self._years - 2])
        self._averaged = [f"recruits_{year}" for year in years.tolist() if first <= year <= last]
        if control.model.recruitment_years and (form != "free" or not self._averaged):
            raise refuse('needs model.recruitment = "free", and some of the data\'s years', "model.recruitment_years")
        unfished = PerRecruit(self.first_biology, np.zeros((len(ages), 1)), ages.plus)
        self._unfished = float(unfished.unfished()[0])

    def parameters(self, level: float) -> Iterator[Parameter]:
        """`level` is the recruitment that would give the mean catch at a moderate F."""
        wide, typical = (level * 1e-12, level * 1e4), (level / 3, level * 10)
        if self.form != "free":
            label = "Unfished recruitment" if self.follows_spawners else "Recruitment"
            yield Parameter("r0", label, (level * 1e-3, level * 1e3), typical)
        if self.follows_spawners:
            held = self.assumes_steepness and not self.penalises_steepness
            yield replace(STEEPNESS, fixed=USUAL_STEEPNESS if held else None)
        if not self.estimated:
            yield INITIAL_F
        for name in self.first_names:
            yield Parameter(name, f"Numbers at age {name[2:]} in the first year", wide, typical)
        for name in self.names:
            year = name.partition("_")[2]
            if self.form == "free":
                yield Parameter(name, f"Recruitment in {year}", wide, typical)
            else:
                yield Parameter(name, f"Log deviation of recruitment in {year}", (-12, 12), (-0.5, 0.5), log=False)

    def curve(self, values: Values) -> BevertonHolt:
        """Free recruitment stands at its average."""
        r0 = values["r0"] if (free := self.free(values)) is None else averaged(free, self.average)
        return BevertonHolt(r0, values["steepness"] if self.follows_spawners else 1.0, self._unfished)

    def yearly(self, values: Values, curve: BevertonHolt) -> Array:
        """(years + 1, members): the recruits, or under Beverton-Holt their multiple of the curve's."""
        multiple = np.ones((self._years, len(values)))
        estimated = slice(int(self._first_apart), int(self._first_apart) + len(self.names))
        if self.names:
            given = values.block(self.names).T
            multiple[estimated] = given / curve.r0 if self.form == "free" else np.exp(given)
            if self.corrections is not None:
                multiple[estimated] *= np.exp(-self.corrections)[:, None]
            elif self.average == "mean" and self.form != "free":
                # The usual exp(-variance / 2), but from the deviations as fitted, which the penalty has shrunk.
                multiple[estimated] /= self.excess(values)
        return multiple if self.follows_spawners else multiple * curve.r0

    def free(self, values: Values) -> Array | None:
        """(years, members): the free recruits that are averaged, if recruitment is free."""
        return values.block(self._averaged).T if self.form == "free" else None

    def excess(self, values: Values) -> Array:
        """The mean of the recruits, or of their multiples of the curve's, over their median."""
        yearly = np.exp(values.block(self.names).T) if (free := self.free(values)) is None else free
        return averaged(yearly, "mean") / averaged(yearly, "median")

    def first_year(
        self, values: Values, curve: BevertonHolt, selection: Array, yearly: Array
    ) -> tuple[Array, Array | None]:
        """Its numbers at age, and the spawning biomass before it where that is known."""
        if self.estimated:
            given = values.block(self.first_names).T
            return given if self._first_apart else np.vstack([yearly[:1], given]), None
        each, f = PerRecruit(self.first_biology, selection, self.ages.plus), values["initial_f"]
        per_recruit = each.numbers(f)
        spawners = self.first_biology.spawners(per_recruit, f * selection)
        level = yearly[0] if self.form == "free" else curve.steady(spawners)
        numbers = per_recruit * np.where(level > 0, level, np.nan)
        numbers[0] = yearly[0] * (numbers[0] if self.follows_spawners else 1)
        return numbers, level * spawners

    def penalties(self, values: Values) -> dict[str, Array]:
        found = {}
        if self.cv:
            yearly, root = values.block(self.names), np.sqrt(inverse_variance(self.cv))
            if self.form == "free":
                found["Changes in recruitment"] = root * np.diff(np.log(yearly), axis=1)
            else:
                found["Deviations of recruitment"] = root * yearly
        if self.penalises_steepness:
            found["Steepness"] = _logit(values["steepness"][:, None]) - _logit(np.array(USUAL_STEEPNESS))
        return found


def _logit(steepness: Array) -> Array:
    return np.log((steepness - 0.2) / (1 - steepness))
