"""Data from a known age-structured stock (Stefansson, section 9.1)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import refuse
from aspyc.core.parameters import Parameter, Values
from aspyc.models.age.biology import CATCH
from aspyc.models.age.population import Population
from aspyc.models.age.recruitment import Recruitment
from aspyc.models.age.series import Index
from aspyc.models.generation import Plan, known_values


def add_indices(
    plan: Plan,
    indices: Sequence[Index],
    scales: Sequence[Array],
    population: Population,
    columns: list[dict[str, Array]],
) -> dict[str, Array]:
    """Add what each series sees to its `columns`, and return the tables at age."""
    at_age = {CATCH: population.catch[:-1].transpose(2, 0, 1)}
    for index, scale in zip(indices, scales, strict=True):
        made, seen = columns[index.target.series], scale[:, None] * index.seen(population)
        if index.target.age is not None:
            table = at_age.setdefault(f"{index.place}.index_at_age", np.full(at_age[CATCH].shape, np.nan))
            table[:, :, index.ages] = seen[:, :, None]
            continue
        made["effort" if index.measures == "effort" else "index"] = seen
        if "catch" in made:
            made["effort"] = made["catch"] / seen
            if plan.measure == "effort" and not np.allclose(made["effort"], plan.history[index.target.series], atol=0):
                cause = "for effort to become F, a fishery's CPUE must be of the year's mean exploitable biomass"
                raise refuse(f"{cause}: leave out its measures, ages and timing", index.place)
    return at_age


def true_values(
    plan: Plan, parameters: Sequence[Parameter], f_names: Sequence[str], recruitment: Recruitment
) -> Values:
    """With each replicate's recruitment, and no fishing yet."""
    members = plan.members(("recruitment",))
    if any(entry.fixed is not None for entry in parameters if entry.name in f_names):
        raise refuse(f"F is not a parameter in a simulation: {plan.place} sets it", "parameters")
    if plan.process.recruitment and not recruitment.names:
        raise refuse("needs a model with deviations: set loss.recruitment_cv above 0", "simulation.process.recruitment")
    free = recruitment.form == "free"
    zeros = {*f_names, *(() if free else recruitment.names)}
    known = known_values(
        [replace(entry, fixed=entry.fixed or 0.0) if entry.name in zeros else entry for entry in parameters]
    )
    values = known.take(np.zeros(members, dtype=np.int64))
    # These have a mean of 0 even where the curve gives the mean recruitment, since the model then shifts them.
    deviations = plan.random.normal(
        0, math.sqrt(math.log1p(plan.process.recruitment**2)), (members, len(recruitment.names))
    )
    if recruitment.corrections is not None:
        # A ramp is for deviations that a fit has shrunk. True ones need the whole correction, in every year.
        deviations += recruitment.corrections - math.log1p(plan.process.recruitment**2) / 2
    for name, deviation in zip(recruitment.names, deviations.T, strict=True):
        values[name][:] = values[name] * np.exp(deviation) if free else values[name] + deviation
    return values
