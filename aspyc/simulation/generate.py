"""The true stock, and replicates of what would be observed of it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.assessment import Column, Dataset
from aspyc.core.assumptions import Assumption
from aspyc.core.errors import Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.simulation import Design, MadeColumn
from aspyc.losses import loss_named
from aspyc.models import model_class
from aspyc.models.base import Model, Simulable
from aspyc.models.generation import Plan, Truth

# Each source of chance has its own stream, so that changing one leaves the others as they were.
STREAMS = {"process": 0, "catch": 1, "effort": 2, "index": 3}
# A stock below this share of its largest size has gone, and its data are only rounding.
GONE = 1e-9


@frozen
class Simulated:
    """Arrays have a row for each replicate."""

    model: Model
    replicates: int
    quantities: Mapping[str, Array]  # the true values of what a fit estimates
    trajectory: Mapping[str, Array]
    exact: Mapping[str, Array]  # the columns that were made, without their errors
    observed: Mapping[str, Array]
    at_age: Mapping[str, Array]  # the tables that were made, as observed: (replicates, years, ages)
    notices: tuple[Notice, ...]
    assumptions: tuple[Assumption, ...]  # of the true reference points

    def dataset(self, replicate: int) -> Dataset:
        data = self.model.assessment.data
        made = {name: Column(values[replicate]) for name, values in self.observed.items()}
        tables = {key: replace(data.at_age[key], values=values[replicate]) for key, values in self.at_age.items()}
        return replace(data, columns={**data.columns, **made}, at_age={**data.at_age, **tables})


def generate(design: Design) -> Simulated:
    settings, count = design.settings, design.settings.replicates
    model = model_class(design.control.model.kind)(design.assessment)
    assert isinstance(model, Simulable)
    plan = Plan(settings.histories()[0], design.history, settings.process, count, _stream(design, "process", 0))
    truth = model.generate(plan)
    notices = _checked(truth, plan, model)

    def for_all(arrays: Mapping[str, Array]) -> dict[str, Array]:
        return {name: np.broadcast_to(array, (count, *array.shape[1:])) for name, array in arrays.items()}

    exact, observed, at_age = {}, {}, {}
    for made in design.made:
        if made.by_age:
            at_age[made.name] = _observed(design, made, for_all(truth.at_age)[made.name])
        else:
            exact[made.name] = for_all(truth.series[made.series])[made.quantity]
            observed[made.name] = _observed(design, made, exact[made.name])
    quantities = truth.state.quantities()
    if "biomass" in truth.state.trajectory:
        quantities["b1"] = truth.state.trajectory["biomass"][:, 0]
    paths = for_all(truth.state.trajectory)
    return Simulated(model, count, for_all(quantities), paths, exact, observed, at_age, notices, truth.assumptions)


def _stream(design: Design, source: str, series: int) -> np.random.Generator:
    return np.random.default_rng([design.settings.seed, STREAMS[source], series])


def _checked(truth: Truth, plan: Plan, model: Model) -> tuple[Notice, ...]:
    """Refuse a history that no stock came through, and warn if some did not."""
    paths = truth.state.trajectory
    if "biomass" not in paths:
        return ()
    biomass = paths["biomass"]
    if not (np.isfinite(biomass).all() and np.isfinite(paths["catch"]).all()):
        raise refuse("the stock cannot be followed, for its F or its growth is too large: check q and r", plan.place)
    short = biomass[:, 1:] < GONE * biomass.max(axis=1, keepdims=True)
    if truth.wanted is not None:
        short |= paths["catch"] < truth.wanted * (1 - 1e-6)
    if not short.any():
        return ()
    failed, year = int(short.any(axis=1).sum()), model.years[short.any(axis=0).argmax()]
    if failed == len(short):
        raise refuse(
            f"is more than the stock can give: it fails in {year}. Fish less, or enlarge the stock", plan.place
        )
    message = (
        f"In {failed} of {len(short)} replicates the stock could not give what {plan.place} asks, first in {year}. "
        "Their catch is what the highest F allowed could take."
    )
    return (Notice("catch_cut", message),)


def _observed(design: Design, column: MadeColumn, exact: Array) -> Array:
    """Errors are those that the loss of the same name assumes. A draw that leaves nothing positive is made again."""
    name, random = design.settings.error, _stream(design, column.quantity, column.series)
    cv = column.cv[:, None] if column.by_age else column.cv
    spread = np.sqrt(np.log1p(cv**2)) if name == "log" else cv
    if name == "additive":
        spread = spread * exact.mean(axis=1, keepdims=True)
    spread = np.broadcast_to(spread, exact.shape)
    observed, waiting = np.where(np.isnan(spread), np.nan, exact), (exact > 0) & (spread > 0)
    errors = random.standard_normal(exact.shape)[waiting]
    while waiting.any():
        observed[waiting] = loss_named(name).observed(errors * spread[waiting], exact[waiting], np.ones(1))
        waiting &= ~(observed > 0)
        errors = random.standard_normal(np.count_nonzero(waiting))
    return observed
