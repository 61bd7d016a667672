"""From states to members in the user's units. A member's values hold its whole path, beside its parameters."""

import numpy as np

from aspyc.core.arrays import Array, Times
from aspyc.core.parameters import Values
from aspyc.models.bayesian.dynamics import FLOOR, FUTURE_FLOOR, Dynamics, grown
from aspyc.models.bayesian.indices import Indices
from aspyc.models.bayesian.observations import places
from aspyc.models.bayesian.specification import B1_OVER_K, SCALARS
from aspyc.models.bayesian.specify import Setup, sd_name


def path_names(name: str, times: Times) -> list[str]:
    return [f"{name} {time}" for time in times.tolist()]


def members(setup: Setup, state: Array, generator: np.random.Generator, *, with_q: bool = True) -> Values:
    """Each q is drawn here, and so is the year after the data."""
    specification, years = setup.specification, setup.years
    columns: dict[str, Array | float] = {
        name: np.exp(state[setup.rows[name]]) * setup.unit_of(name) for name in SCALARS
    }
    for series, place in places(setup.sd_sets).items():
        name = sd_name(setup.sd_sets[place])
        fixed = setup.parameters[name].fixed
        columns[f"index_sd_{series}"] = np.exp(state[setup.rows[name]]) if fixed is None else fixed
    columns |= {name: entry.fixed for name, entry in setup.parameters.items() if entry.fixed is not None}
    logs = state[specification.depletion_rows]
    step = Dynamics(specification, np.float64).step(state, len(years))
    deviations = logs - np.vstack([state[B1_OVER_K], step.log_mean])[: len(logs)]
    if len(logs) == len(years):
        deviations = np.vstack([deviations, _next_deviation(setup, columns["process_sd"], deviations[-1], generator)])
        left = grown(np.exp(logs[-1]), np.asarray(columns["r"]), np.asarray(columns["m"]), setup.future_limit)
        logs = np.vstack([logs, np.log(np.maximum(left - step.harvest[-1], FUTURE_FLOOR)) + deviations[-1]])
    errors = state[specification.error_rows] if specification.catch_sd.any() else np.zeros(state.shape[1])
    times = np.append(years, years[-1] + 1)
    paths = {"depletion": np.exp(logs), "deviation": deviations, "catch": setup.catch[:, None] * np.exp(errors)}
    for name, path in paths.items():
        columns |= dict(zip(path_names(name, times), path, strict=False))
    columns["emptied"] = (step.log_mean[:-1] < np.log(FLOOR) + 1e-9).sum(axis=0)
    return Values.of(columns | (_catchabilities(setup, state, generator) if with_q and setup.q_sets else {}))


def _next_deviation(setup: Setup, sd: Array | float, last: Array, generator: np.random.Generator) -> Array:
    rho = setup.settings.future_autocorrelation
    return rho * last + np.sqrt(1 - rho**2) * sd * generator.standard_normal(len(last))


def _catchabilities(setup: Setup, state: Array, generator: np.random.Generator) -> dict[str, Array | float]:
    indices, means, variances = Indices(setup.specification, np.float64), [], []
    # In parts, since each observation has a row.
    for part in np.array_split(state, -(-state.shape[1] // 1000), axis=1):
        misfit = indices.misfit(part)
        means.append(misfit.log_q)
        variances.append(misfit.q_variance)
    logs = np.hstack(means)
    logs += np.sqrt(np.hstack(variances)) * generator.standard_normal(logs.shape)
    found = [
        setup.fixed_q(group) or np.exp(row) * unit
        for group, row, unit in zip(setup.q_sets, logs, setup.q_units(), strict=True)
    ]
    return {f"q_{series}": found[place] for series, place in places(setup.q_sets).items()}
