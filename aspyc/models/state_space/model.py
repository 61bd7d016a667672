"""The state-space production model. Biomass and F are random, and catch, effort and indices all have errors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Self

import numpy as np

from aspyc.control.priors import PriorSettings, resilience_notices
from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import Assumption
from aspyc.core.checks import Check
from aspyc.core.errors import Notice, refuse
from aspyc.core.parameters import Values
from aspyc.core.persistence import Errors
from aspyc.core.priors import Beta, median_of
from aspyc.core.quantities import SYMBOLS, WITHOUT_SEASON, status_in
from aspyc.core.refits import DoesNotApply
from aspyc.core.state import State, first_values
from aspyc.models.base import Projectable, Simulable
from aspyc.models.forward import Variation
from aspyc.models.generation import Plan, Truth, known_values
from aspyc.models.latent import Remedy, StateSpaceModel
from aspyc.models.shape import NAMES, Curve
from aspyc.models.state_space import equations, judgement, parameters, readings
from aspyc.models.state_space.curve import REFERENCE_POINTS, derived
from aspyc.models.state_space.generate import generate, needed
from aspyc.models.state_space.grid import BIOMASS, FISHING, NODES, SAME, STEP, STRIDE, Grid
from aspyc.models.state_space.keys import StateSpaceSeries, StateSpaceSettings
from aspyc.models.state_space.priors import check_priors, priors
from aspyc.models.state_space.records import (
    Record,
    check_enough,
    gap_notices,
    grid_for,
    read_records,
    total_catch,
    yearly_catch,
)
from aspyc.models.state_space.stock import NoisyStock
from aspyc.models.terms import Function, Logs

# B/K throughout, in each guess at the states. Where the indices start late, they may lead to different modes.
DEPLETIONS = (0.5, 0.95, 0.15)
MEMORY_YEARS = 30
SOURCES_OF_NOISE = ("catch_sd", "effort_sd", "process_sd")


class StateSpace(StateSpaceModel, Projectable, Simulable):
    model_keys = StateSpaceSettings
    series_keys = StateSpaceSeries
    takes_irregular_data = True
    stride = STRIDE
    memory = STRIDE * NODES * MEMORY_YEARS

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        control, records = assessment.control, read_records(assessment)
        assert isinstance(control.model, StateSpaceSettings)
        self.settings, self.description = control.model, f"state-space {NAMES[control.model.shape]} model"
        check_enough(records)
        declared = parameters.declared(control, records)
        self.parameters = parameters.as_set(control, declared)
        check_priors(control.priors, self.parameters)
        self._build(records, grid_for(records))

    def _build(self, records: Sequence[Record], grid: Grid, multiplier: float | None = None) -> None:
        """With a `multiplier`, the states go on for a year after the data, at that many times the F."""
        control = self.assessment.control
        self.grid, self.records = grid, [record.within(grid) for record in records]
        self.years, self.times = grid.years, np.arange(grid.first_year, grid.end_year + 1)
        self.targets = [record.target() for record in self.records]
        self.catch = yearly_catch(total_catch(self.records), grid)
        self.last_whole_year = math.floor(grid.last_time + STEP) - 1
        needs = {entry.name for entry in parameters.declared(control, self.records)}
        self.parameters = [entry for entry in self.parameters if entry.name in needs]
        jumps = np.zeros(grid.steps + (0 if multiplier is None else NODES))
        jumps[grid.steps - 1] = math.log(multiplier or 1)
        self.size = STRIDE * (len(jumps) + 1)
        beliefs, self.priors = priors(control.priors, self.parameters, grid)
        numbered = enumerate(self.records, start=1)
        seen = [equations.observations(record, number, grid) for number, record in numbered if record.seen.any()]
        self.terms = [equations.biomass_steps(len(jumps)), equations.fishing_steps(jumps), *seen, *beliefs]
        self.readings = readings.readings(self.records, grid, self.parameters)
        self.labels = self._labels()

    def _labels(self) -> dict[str, str]:
        when, kind = f"at {self.grid.last_time:.2f}", self.settings.reference_points
        seasonal = WITHOUT_SEASON in self.readings.estimates
        return {
            **{
                entry.name: entry.label for entry in self.parameters if entry.name not in (*readings.CURVE, "b1_over_k")
            },
            **{name: f"{SYMBOLS[name]}, {kind}" for name in REFERENCE_POINTS},
            **{f"deterministic_{name}": f"{SYMBOLS[name]} without noise" for name in REFERENCE_POINTS},
            "b_over_bmsy": f"B/Bmsy, start of {self.grid.end_year}",
            "last_b_over_bmsy": f"B/Bmsy {when}",
            "f_over_fmsy": f"F/Fmsy {when}" + (", with the season" if seasonal else ""),
            **({WITHOUT_SEASON: f"F/Fmsy {when}, without the season"} if seasonal else {}),
        }

    def derive(self, logs: Logs) -> Logs:
        return derived(logs, self.settings, len(self.years))

    def starts(self) -> Iterator[Mapping[str, float]]:
        medians = {entry.name: median_of(entry.prior) for entry in self.priors if entry.given}
        return parameters.starts(self.settings.shape, self.records, self.parameters, medians)

    def mirrored(self, values: Mapping[str, float]) -> Iterator[Mapping[str, float]]:
        """With effort, the noise in the catch rate may be put down to the catch, to the effort or to the stock."""
        free = {entry.name for entry in self.parameters if entry.fixed is None}
        if any(record.quantity == "effort" for record in self.records):
            for one, other in combinations([name for name in SOURCES_OF_NOISE if name in free], 2):
                yield {**values, one: values[other], other: values[one]}

    def guesses(self, logs: Logs) -> Iterator[Array]:
        """A level biomass, with the F that takes the catch from it."""
        catch, states = total_catch(self.records), np.empty((self.size // STRIDE, STRIDE))
        times = self.grid.first_year + STEP * np.arange(len(states))
        middles, rates = catch.starts + catch.length / 2, np.log(catch.observed / catch.length)
        bounded = any(isinstance(entry.prior, Beta) for entry in self.priors)
        for depletion in DEPLETIONS:
            # A beta prior on B/Bmsy allows nothing above 1.
            states[:, BIOMASS] = logs["bmsy" if bounded else "k"][0, 0] + math.log(depletion)
            states[:, FISHING] = np.interp(times, middles[catch.seen], rates[catch.seen]) - states[:, BIOMASS]
            states[:, FISHING] = np.minimum(
                states[:, FISHING], logs["deterministic_fmsy"][0, 0] - 0.1 if bounded else 1
            )
            yield states.flatten()

    def _with(self, records: Sequence[Record], grid: Grid, multiplier: float | None = None) -> Self:
        check_enough(records)
        altered = copy(self)
        altered._build(records, grid, multiplier)
        return altered

    def peeled(self, years: int) -> Self:
        cut = self.grid.last_time - years + SAME
        records = [record.keeping(record.starts + max(record.length - STEP, 0) < cut) for record in self.records]
        return self._with(
            records, replace(self.grid, end_year=self.grid.end_year - years, last=self.grid.last - NODES * years)
        )

    def blind_from(self, year: int) -> Self:
        records = [record.keeping(record.years < year + (record.quantity == "catch")) for record in self.records]
        # Catches by a fishing year run on into the next.
        catch = total_catch(self.records)
        end = min(year + 1 + int((catch.starts % 1).max() + catch.length > 1), self.grid.end_year)
        return self._with(records, Grid(self.grid.first_year, end, NODES * (end - self.grid.first_year) - 1))

    def reweighted(self, targets: Sequence[int], factor: float, fitted: Mapping[str, float]) -> Self:
        if factor:
            sds, altered = {equations.sd_name(self.records[place], place + 1) for place in targets}, copy(self)
            altered.parameters = [
                replace(entry, fixed=fitted[entry.name] / math.sqrt(factor)) if entry.name in sds else entry
                for entry in self.parameters
            ]
            return altered
        records = [record.keeping(place not in targets) for place, record in enumerate(self.records)]
        if not any(record.seen.any() for record in records if record.quantity != "catch"):
            raise DoesNotApply("it needs two or more series besides the catch")
        return self._with(records, self.grid)

    def year_ahead(self, multiplier: float) -> tuple[Self, Mapping[str, Function]]:
        end = self.grid.steps + NODES
        return self._with(self.records, self.grid, multiplier), {
            "catch": readings.yearly("catch", [len(self.years)]),
            "b_over_bmsy": readings.biomass([end], "bmsy"),
            "f_over_fmsy": readings.relative_f(end, with_season=False),
        }

    def meaningful(self, values: Values, state: State) -> BoolArray:
        return np.logical_and.reduce([state.estimates[name] > 0 for name in REFERENCE_POINTS])

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        of_fit = judgement.notices(first_values(state.estimates), self.grid)
        resilience = self.assessment.control.priors.resilience
        of_shape = resilience_notices(resilience, float(state.estimates["m"][0])) if resilience else ()
        return [*of_fit, *of_shape, *gap_notices(self.records)]

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        return list(judgement.assumptions(self.assessment.control, self.grid, total_catch(self.records)))

    def checks(self, state: State, log_se: Mapping[str, float]) -> Sequence[Check]:
        return list(judgement.checks(first_values(state.estimates), log_se))

    def remedies(self, state: State) -> Sequence[Remedy]:
        control = self.assessment.control
        fixed = [entry.name for entry in self.parameters if entry.fixed is not None]
        fixed += ["m"] if self.settings.shape != "pella-tomlinson" else []
        given = [entry.name for entry in self.priors if entry.given]
        free = [name for name in judgement.SUGGESTED if name not in (*fixed, *given)]
        loose_shape = control.priors.preset == "spict" or control.priors.setting("m") is False

        def with_prior(name: str, prior: PriorSettings) -> "StateSpace":
            changed = replace(control.priors, named={**control.priors.named, name: prior})
            return StateSpace(replace(self.assessment, control=replace(control, priors=changed)))

        return [
            Remedy(
                f"a prior on {subject}, such as {name} = {{ median = {prior.median:g}, log_sd = {prior.log_sd:g} }} "
                "under [priors]",
                partial(with_prior, name, prior),
            )
            for name, subject, prior in judgement.suspects(
                first_values(state.estimates), self.records, free, loose_shape=loose_shape
            )
        ]

    def curves(self, values: Values, state: State) -> Mapping[str, tuple[Array, Array]]:
        return {"production": Curve(*(state.estimates[name] for name in ("r", "k", "m"))).sampled()}

    def stock(self, values: Values, state: State) -> NoisyStock:
        return NoisyStock.of(state.estimates, state.trajectory["biomass"][:, -1], len(self.years), self.settings.max_f)

    def current_f(self, state: State) -> Array:
        """That of the last node, which the walk then keeps. The last year's mean would be half a year out of date."""
        return state.estimates[status_in(state.estimates)[1]] * state.estimates["fmsy"]

    def variation(self, values: Values, state: State) -> Variation:
        return Variation(Errors.independent(values["process_sd"]))

    def generate(self, plan: Plan) -> Truth:
        declared = {entry.name: entry for entry in self.parameters}
        if "b1_over_k" not in declared:
            raise refuse("a simulation needs its true value: give { fixed = ... }", "parameters.b1_over_k")
        values = known_values([declared[name] for name in needed(declared)])
        everything = dict.fromkeys(declared, np.full(1, np.nan)) | {name: values[name] for name in values.columns}
        reference = self.describe(Values.of(everything), self.drivers)
        estimates = reference.estimates
        stock = NoisyStock.of(estimates, estimates["b1_over_k"] * estimates["k"], len(self.years), self.settings.max_f)
        return generate(plan, self.assessment, self.records, self.times, reference, stock)
