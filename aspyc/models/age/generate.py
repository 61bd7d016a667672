"""Data from a known age-structured stock (Stefansson, section 9.1)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import refuse
from aspyc.core.parameters import Values
from aspyc.models.age.biology import CATCH
from aspyc.models.age.population import AgeStock, Population
from aspyc.models.generation import Plan, Truth, known_values, walk

if TYPE_CHECKING:
    from aspyc.models.age.structured import AgeStructured


@dataclass(frozen=True)
class UnfoldingStock:
    """The model itself, with F settled up to a year. Later years are fished as the last settled one."""

    model: "AgeStructured"
    values: Values
    year: int

    @cached_property
    def population(self) -> Population:
        return self.model.population(self.values)

    @property
    def biomass(self) -> Array:
        return self.population.spawners[self.year]

    def f_for(self, catch: Array) -> Array:
        model, numbers = self.model, self.population.numbers[self.year]
        selection = model.selection.at(self.values, model.mean_f_ages)
        now = AgeStock(model.age_range, model.biology.at(self.year), numbers, selection, self.biomass, np.zeros_like)
        return now.f_for(catch)

    def fished(self, f: Array) -> tuple[Array, "UnfoldingStock"]:
        values = replace(self.values, matrix=self.values.matrix.copy())
        for name in self.model.f_names[self.year :]:
            values[name][:] = f
        later = UnfoldingStock(self.model, values, self.year + 1)
        return later.population.landings[self.year], later


def generate(model: "AgeStructured", plan: Plan) -> Truth:
    values, listed = _values(model, plan), model.assessment.control.series
    scales = [values[index.target.scale] if index.target.scale else np.ones(1) for index in model.indices]
    q = {index.target.series: scale for index, scale in zip(model.indices, scales, strict=True)}
    path = walk(plan, UnfoldingStock(model, values, 0), lambda year, stock: q)
    last = path.stocks[-1]
    assert isinstance(last, UnfoldingStock)
    series = [{"catch": path.catch_of(at)} if entry.catch else {} for at, entry in enumerate(listed)]
    at_age = {CATCH: last.population.catch[:-1].transpose(2, 0, 1)}
    for index, scale in zip(model.indices, scales, strict=True):
        own, seen = series[index.target.series], scale[:, None] * index.seen(last.population)
        if index.target.age is not None:
            table = at_age.setdefault(f"{index.place}.index_at_age", np.full(at_age[CATCH].shape, np.nan))
            table[:, :, index.ages] = seen[:, :, None]
            continue
        own["effort" if index.measures == "effort" else "index"] = seen
        if "catch" in own:
            own["effort"] = own["catch"] / seen
            if plan.measure == "effort" and not np.allclose(own["effort"], plan.history[index.target.series], atol=0):
                cause = "for effort to become F, a fishery's CPUE must be of the year's mean exploitable biomass"
                raise refuse(f"{cause}: leave out its measures, ages and timing", index.place)
    return Truth(model.describe(last.values, model.drivers), series, path.wanted, at_age)


def _values(model: "AgeStructured", plan: Plan) -> Values:
    """With each replicate's recruitment, and no fishing yet."""
    members, recruitment = plan.members(("recruitment",)), model.recruitment
    if any(entry.fixed is not None for entry in model.parameters if entry.name in model.f_names):
        raise refuse(f"F is not a parameter in a simulation: {plan.place} sets it", "parameters")
    if plan.process.recruitment and not recruitment.names:
        raise refuse("needs a model with deviations: set loss.recruitment_cv above 0", "simulation.process.recruitment")
    free = recruitment.form == "free"
    zeros = {*model.f_names, *(() if free else recruitment.names)}
    known = known_values(
        [replace(own, fixed=own.fixed or 0.0) if own.name in zeros else own for own in model.parameters]
    )
    values = known.take(np.zeros(members, dtype=np.int64))
    # The model's curve gives the median recruitment, so the deviations have a mean of 0.
    deviations = plan.random.normal(
        0, math.sqrt(math.log1p(plan.process.recruitment**2)), (members, len(recruitment.names))
    )
    for name, deviation in zip(recruitment.names, deviations.T, strict=True):
        values[name][:] = values[name] * np.exp(deviation) if free else values[name] + deviation
    return values
