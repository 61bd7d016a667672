"""Data from the known parameters of a yearly difference model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.models.generation import Plan, Truth, known_values, walk

if TYPE_CHECKING:
    from aspyc.models.difference.model import DifferenceModel, DifferenceStock, Growth


@dataclass(frozen=True)
class DatedStock:
    """A stock that grows as each year of the data has it."""

    now: "DifferenceStock"
    growth: "Growth"
    year: int

    @property
    def biomass(self) -> Array:
        return self.now.biomass

    def f_for(self, catch: Array) -> Array:
        return self.now.f_for(catch)

    def fished(self, f: Array) -> tuple[Array, "DatedStock"]:
        catch, later = self.now.fished(f)
        return catch, DatedStock(replace(later, grown=partial(self.growth, self.year + 1)), self.growth, self.year + 1)


def generate(model: "DifferenceModel", plan: Plan) -> Truth:
    from aspyc.models.difference.model import DifferenceStock

    plan.members()
    values = known_values(model.parameters)
    first, growth = model.dynamics(values, model.drivers)
    q = {entry.position: values[entry.q_name] for entry in model.series if entry.q_name}
    q |= {entry.position: np.ones(1) for entry in model.series if entry.settings.biomass}
    stock = DatedStock(DifferenceStock(first, partial(growth, 0), model.max_harvest), growth, 0)
    path = walk(plan, stock, lambda year, stock: q)
    series: list[dict[str, Array]] = [{} for _ in model.series]
    for entry, own in zip(model.series, series, strict=True):
        if entry.catch is not None:
            own["catch"] = path.catch_of(entry.position)
        if entry.position in q:
            when = 0.5 if entry.when is None else entry.when
            own["index"] = q[entry.position] * ((1 - when) * path.biomass[:, :-1] + when * path.biomass[:, 1:])
            if entry.catch is not None:
                own["effort"] = path.fisheries[entry.position] / q[entry.position]
    # An F can ask for more than the stock has, as a catch can.
    wanted = path.f * path.biomass[:, :-1] if path.wanted is None else path.wanted
    return Truth(path.state(model.describe(values, model.drivers)), series, wanted)
