"""The terms of the joint density: each step of biomass and of F, and each observation."""

import math

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.models.state_space.grid import BIOMASS, FISHING, NODES, SAME, STEP, STRIDE, Grid
from aspyc.models.state_space.records import Record
from aspyc.models.terms import (
    ByRow,
    Expansion,
    Function,
    Logs,
    Observations,
    Terms,
    linear,
    log_sum,
    normal,
    two_normals,
)

LOG_STEP = math.log(STEP)
# The states that are multiplied at each node, and then summed over time.
SUMMED = {"catch": (BIOMASS, FISHING), "effort": (FISHING,), "index": (BIOMASS,), "biomass": (BIOMASS,)}
ODDS, EXCESS = "robust_odds", "robust_excess"


def biomass_steps(steps: int) -> Terms:
    """Euler's step of ln B. The function is by how much the next biomass departs from it."""
    nodes = np.arange(steps)

    def expand(variables: Array, logs: Logs, rows: IntArray) -> Expansion:
        now, after, power, r = variables[..., 0], variables[..., 2], np.expm1(logs["m"]), np.exp(logs["r"])
        crowding = np.expm1(power * (now - logs["k"]))
        fished = STEP * np.exp(variables[..., 1] + logs["season"].take(rows % NODES, axis=1))
        departure = after - now + (STEP * r / power) * crowding + fished + STEP / 2 * np.exp(2 * logs["process_sd"])
        slope, bend = np.ones_like(variables), np.zeros_like(variables)
        restraint = STEP * r * (crowding + 1)
        slope[..., 0], slope[..., 1] = restraint - 1, fished
        bend[..., 0], bend[..., 1] = restraint * power, fished
        return Expansion(departure, slope, bend)

    function = Function(STRIDE * nodes, np.array([[BIOMASS], [FISHING], [STRIDE + BIOMASS]]), expand)
    return Terms.about_zero(function, normal(lambda logs, rows: logs["process_sd"] + LOG_STEP / 2))


def fishing_steps(jumps: Array) -> Terms:
    """A random walk of ln F, with what is added to each step on purpose."""
    coefficients = {FISHING: -1.0, STRIDE + FISHING: 1.0}
    function = linear(STRIDE * np.arange(len(jumps)), coefficients, lambda logs, rows: -jumps[rows])
    return Terms.about_zero(function, normal(lambda logs, rows: logs["f_sd"] + LOG_STEP / 2))


def integral(quantity: str, nodes: IntArray, count: int, shift: ByRow) -> Function:
    """Of F times B, F or B, over `count` nodes from each of these."""
    offsets = STRIDE * np.arange(count)[:, None] + np.array(SUMMED[quantity])
    phases = (nodes[:, None] + np.arange(count)) % NODES

    def shifted(logs: Logs, rows: IntArray) -> Array:
        season = logs["season"].take(phases[rows], axis=1) if FISHING in SUMMED[quantity] else 0.0
        return (shift(logs, rows) + LOG_STEP)[..., None] + season

    return log_sum(STRIDE * nodes, offsets, shifted)


def scale_name(record: Record, number: int) -> str | None:
    return {"index": f"q_{number}", "effort": "q_effort"}.get(record.quantity)


def sd_name(record: Record, number: int) -> str:
    return f"index_sd_{number}" if record.is_index else f"{record.quantity}_sd"


def observations(record: Record, number: int, grid: Grid) -> Observations:
    """`number` counts the targets from 1."""
    nodes, scale, sd = grid.nodes(record.starts, record.length), scale_name(record, number), sd_name(record, number)
    log_factors = np.log(record.sd_factor)

    def shift(logs: Logs, rows: IntArray) -> Array:
        q = logs[scale] if scale else np.zeros((1, 1))
        if record.quantity == "effort":
            return -q
        # An index over a span of time is of the mean biomass.
        return q - math.log(record.length) if record.is_index and record.length else q

    def log_sd(logs: Logs, rows: IntArray) -> Array:
        return logs[sd] + log_factors[rows]

    if record.length:
        function = integral(record.quantity, nodes, round(record.length * NODES), shift)
    else:
        function = linear(STRIDE * nodes, {BIOMASS: 1.0}, shift)
    # A catch is known just before its span ends, and its effort just after that.
    early = {"catch": 20 * SAME, "effort": 10 * SAME}.get(record.quantity, 0)
    return Observations(
        function,
        two_normals(log_sd, ODDS, EXCESS) if record.robust else normal(log_sd),
        np.log(record.observed),
        target=number - 1,
        complete=record.starts + record.length - early,
        predicted=record.starts > grid.first_year + 1 - SAME,
    )
