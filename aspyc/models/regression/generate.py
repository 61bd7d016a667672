"""Data from a known curve of CPUE against effort. Before the first year, effort is taken to have been as in it."""

from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.errors import refuse
from aspyc.models.generation import Plan, Truth, known_values

if TYPE_CHECKING:
    from aspyc.models.regression.effort_curve import EffortCurve


def generate(model: "EffortCurve", plan: Plan, *, average_years: int = 1) -> Truth:
    plan.members()
    if plan.measure != "effort":
        raise refuse(f"the {model.description} has no biomass, so only an effort history can drive it", plan.place)
    values, effort = known_values(model.parameters), plan.history[0]
    padded = np.concatenate([np.full(average_years - 1, effort[0]), effort])
    cpue = model.equilibrium_cpue(values, np.convolve(padded, np.ones(average_years) / average_years, "valid")[None])
    if "g" in values:
        for year in range(1, len(effort)):
            cpue[:, year] = values["g"] * cpue[:, year - 1] + (1 - values["g"]) * cpue[:, year]
    if not (cpue > 0).all():
        raise refuse(f"takes CPUE to 0 or below in {model.years[np.argmin(cpue[0] > 0)]}", plan.place)
    drivers = {"effort": effort[None], "cpue": cpue}
    return Truth(model.describe(values, drivers), [{"catch": effort * cpue, "effort": effort[None], "index": cpue}])
