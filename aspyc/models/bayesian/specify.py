"""From an assessment's settings and data, in the user's units, to the Specification of its posterior."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, refuse
from aspyc.core.priors import Lognormal, Prior
from aspyc.models.bayesian.beliefs import Belief, Beliefs
from aspyc.models.bayesian.keys import BayesianSettings
from aspyc.models.bayesian.observations import Index, catch_sds, observations, read_indices, sets, typical_value
from aspyc.models.bayesian.parameters import declare, titles
from aspyc.models.bayesian.specification import (
    FMSY,
    IN_CATCH_UNITS,
    PHI,
    SCALARS,
    Catchabilities,
    Constraint,
    K,
    Specification,
    Unknown,
    rounded,
)
from aspyc.models.fisheries import read_series, total_catch

# The sampler's matrices are full, so their size is what fills memory and time.
MOST_YEARS, MOST_OBSERVATIONS = 300, 5_000
# In mean catches.
SOFT_BOUNDS_OF_K = (0.01, 1e10)


class Setup:
    """It refuses what the model cannot use. `held_out` is a year whose indices are not fitted."""

    def __init__(self, assessment: Assessment, held_out: int | None = None) -> None:
        control, self.years = assessment.control, assessment.data.years
        assert isinstance(control.model, BayesianSettings)
        self.settings, self.as_jabba = control.model, control.priors.preset == "jabba"
        # JABBA's projections leave the production limit out.
        self.future_limit = 0.0 if self.as_jabba else self.settings.production_limit
        self.series = read_series(assessment, needs_index=False)
        self.catch = total_catch(self.series)
        self.unit = float(self.catch.mean())
        self.indices, blanks = read_indices(self.series, self.as_jabba, held_out)
        self.q_sets, self.sd_sets = sets(self.indices, "q_group"), sets(self.indices, "sd_group")
        self.parameters = {entry.name: entry for entry in declare(control, self.q_sets, self.sd_sets)}
        self.rows = {name: row for row, name in enumerate([*SCALARS, *map(sd_name, self.sd_sets)])}
        beliefs = Beliefs(control, [*self.parameters.values()], self.years, self.catch, catch_only=not self.q_sets)
        self.scalar_beliefs = [*beliefs.scalars(), *filter(None, map(beliefs.added_sd, self.sd_sets))]
        self.statuses, self.mean_f = list(beliefs.statuses()), beliefs.mean_f()
        self.q_beliefs = [beliefs.catchability(members) for members in self.q_sets]
        self.notices: list[Notice] = [*blanks, *beliefs.notices]
        self.specification = self._specification()

    def fixed_q(self, members: Sequence[Index]) -> float | None:
        return 1.0 if members[0].settings.biomass else self.parameters[f"q_{members[0].number}"].fixed

    def unit_of(self, name: str) -> float:
        return self.unit if name in IN_CATCH_UNITS else 1.0

    def q_units(self) -> list[float]:
        return [typical_value(members) / self.unit for members in self.q_sets]

    def _specification(self) -> Specification:
        settings, count = self.settings, len(self.years)
        seen = observations(self.q_sets, self.sd_sets, settings.fixed_index_sd)
        self._check(len(seen.logs))
        beyond = (seen.year + seen.when > count - 1).any() or any(
            entry.year > self.years[-1] for entry in self.statuses
        )
        return Specification(
            catch=rounded(self.catch / self.unit),
            catch_sd=rounded(catch_sds(self.series, self.parameters["catch_sd"].fixed or 0.0)),
            under_reported=settings.catch_under_reported,
            observations=seen,
            catchabilities=self._catchabilities(),
            added_sds=len(self.sd_sets),
            unknowns=tuple(self._unknown(entry) for entry in self.scalar_beliefs if entry.name in self.parameters),
            fixed={
                self.rows[name]: float(rounded(entry.fixed / self.unit)) if name in IN_CATCH_UNITS else entry.fixed
                for name, entry in self.parameters.items()
                if name in self.rows and entry.fixed is not None
            },
            constraints=tuple(self._constraints()),
            production_limit=settings.production_limit,
            held_years=int(np.clip((settings.process_error_from or 0) - self.years[0], 0, count)),
            sd_by_biomass=settings.process_error_by_biomass,
            depletion_bounds=settings.depletion_bounds,
            states=count + int(beyond),
        )

    def _check(self, observed: int) -> None:
        if len(self.years) > MOST_YEARS:
            raise refuse(f"the data span {len(self.years)} years, and this model's limit is {MOST_YEARS}", "data.years")
        if observed > MOST_OBSERVATIONS:
            raise refuse(f"there are {observed} observations, and this model's limit is {MOST_OBSERVATIONS}", "series")
        if (start := self.settings.process_error_from or 0) > self.years[-1]:
            raise refuse(f"is {start}, after the last year, {self.years[-1]}", "model.process_error_from")
        for members in self.sd_sets:
            exact = [index for index in members if (index.log_se[index.fitted] == 0).any()]
            if exact and not self.settings.fixed_index_sd and self.parameters[sd_name(members)].fixed == 0:
                cause = f"is 0, as is the added sd, so {titles(exact)} would have no error at all"
                raise refuse(cause, "model.fixed_index_sd")

    def _unknown(self, belief: Belief) -> Unknown:
        unit = self.unit_of(belief.name)
        bounds = _logs(*rounded(np.divide(self.parameters[belief.name].bounds, unit)))
        soft = _logs(*SOFT_BOUNDS_OF_K) if belief.name == "k" else _logs(0, belief.ceiling)
        return Unknown(self.rows[belief.name], _in_units(belief.prior, unit), bounds, soft)

    def _constraints(self) -> Iterator[Constraint]:
        for belief in self.scalar_beliefs:
            if belief.name not in self.parameters:
                yield Constraint(_in_units(belief.prior, self.unit_of(belief.name)), {self.rows[belief.name]: 1})
        for belief in self.statuses:
            year = belief.year - int(self.years[0])
            if belief.quantity == "f_over_fmsy" and not self.catch[year]:
                raise refuse(f"there was no catch in {belief.year}, so F was 0", "priors.status.year")
            if belief.quantity == "f_over_fmsy":
                yield Constraint(belief.prior, {K: -1, FMSY: -1}, {year: -1}, {year: 1})
            else:
                yield Constraint(belief.prior, {PHI: -1} if belief.quantity == "b_over_bmsy" else {}, {year: 1})
        if self.mean_f:
            shares = {year: float(share) for year, share in enumerate(rounded(self.catch / self.catch.sum())) if share}
            depletions = {year: -share for year, share in shares.items()}
            yield Constraint(self.mean_f.prior, {K: -1, FMSY: -1}, depletions, shares)

    def _catchabilities(self) -> Catchabilities:
        slope, precision, fixed = np.zeros((3, len(self.q_sets)))
        for place, (members, belief, unit) in enumerate(zip(self.q_sets, self.q_beliefs, self.q_units(), strict=True)):
            fixed[place] = np.log(rounded((self.fixed_q(members) or np.nan) / unit))
            if isinstance(belief, Belief) and isinstance(prior := _in_units(belief.prior, unit), Lognormal):
                precision[place] = prior.log_sd**-2
                slope[place] = math.log(prior.median) * precision[place]
            else:
                slope[place] = belief is True
        return Catchabilities(slope, precision, fixed)


def sd_name(members: Sequence[Index]) -> str:
    return f"index_sd_{members[0].number}"


def _logs(low: float, high: float) -> tuple[float, float]:
    return math.log(low) if low else -math.inf, math.log(high)


def _in_units(prior: Prior, unit: float) -> Prior:
    return Lognormal(float(rounded(prior.median / unit)), prior.log_sd) if isinstance(prior, Lognormal) else prior
