"""Data from known parameters, with noise in the biomass at every step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, Times
from aspyc.core.assessment import Assessment
from aspyc.core.errors import refuse
from aspyc.core.state import State
from aspyc.models.generation import Plan, Truth
from aspyc.models.state_space.equations import scale_name
from aspyc.models.state_space.grid import NODES, STEP, Grid
from aspyc.models.state_space.records import Record
from aspyc.models.state_space.stock import NoisyStock

MOST_DRAWS = 20_000_000


def generate(
    plan: Plan, assessment: Assessment, records: Sequence[Record], times: Times, reference: State, stock: NoisyStock
) -> Truth:
    """`reference` has the true values, and NaN for any that were not given. `stock` is a batch of one."""
    plan.members()
    years, estimates = len(times) - 1, reference.estimates
    if plan.replicates * years * NODES > MOST_DRAWS:
        raise refuse(f"replicates times years is past the limit of {MOST_DRAWS // NODES}", "simulation")
    # Drawn replicate by replicate, so that asking for more leaves the first ones as they were.
    normal = plan.random.standard_normal((plan.replicates, years, NODES)).transpose(1, 2, 0)
    stock = replace(stock, biomass=stock.biomass.repeat(plan.replicates), shocks=stock.process_sd * STEP**0.5 * normal)
    scales = {
        record.series: estimates[name]
        for number, record in enumerate(records, start=1)
        if (name := scale_name(record, number)) and name in estimates
    }
    history = plan.follow(stock, times, lambda year, now: scales)
    paths = history.paths
    stocks = (replace(stock, biomass=paths.biomass[:, year], year=year) for year in range(years))
    biomass = np.stack([now.through(paths.f[:, now.year]).biomass for now in stocks])
    grid, columns = Grid(int(times[0]), int(times[-1]), 0), []
    for position, (settings, record) in enumerate(zip(assessment.control.series, records, strict=False)):
        made = {"catch": history.catch_of(position)} if settings.catch else {}
        q = scales.get(position, np.ones(1))
        if settings.effort:
            made["effort"] = (history.f_of(position) if settings.catch else paths.f) / q
        elif record.is_index:
            made["index"] = q * _seen(record, grid, biomass)
        columns.append(made)
    state = history.state(reference)
    known = {name: value for name, value in state.estimates.items() if np.isfinite(value).all()}
    return Truth(replace(state, estimates=known), columns, history.wanted)


def _seen(record: Record, grid: Grid, biomass: Array) -> Array:
    """The biomass that an index sees, as (members, years), from (years, nodes, members)."""
    if record.length:
        return biomass[:, :-1].mean(axis=1).T
    return biomass[:, grid.nodes(record.starts[:1], 0)[0]].T


def needed(names: Mapping[str, object]) -> list[str]:
    """The parameters that the data are made from. The errors' sizes come from [simulation]."""
    return [name for name in names if "_sd" not in name and not name.startswith("robust") or name == "process_sd"]
