"""Stocks made by an ODE solver, which shares no code with aspyc."""

import numpy as np
from scipy.integrate import solve_ivp

from aspyc.core.assessment import Column, Dataset
from aspyc.inputs.settings import assemble, read_control
from tests.support.fits import fit_alone

YEARS = np.arange(1981, 2011)
# Light fishing, overfishing, and a recovery, as multiples of Fmsy.
HISTORY = np.interp(np.arange(30), [0, 12, 17, 23, 29], [0.2, 1.9, 1.6, 0.4, 0.8]) * (1 + 0.15 * np.sin(np.arange(30)))


def ode_year(biomass, r, k, m, f, time=1.0):
    """Biomass after `time`, and its integral."""

    def slope(_, state):
        log_x = state[0] - np.log(k)
        return [(-r * log_x if m == 1 else -r * np.expm1((m - 1) * log_x) / (m - 1)) - f, np.exp(state[0]) / biomass]

    end = solve_ivp(slope, (0, time), [np.log(biomass), 0], method="DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return np.exp(end[0]), end[1] * biomass


def ode_path(first, r, k, m, f):
    """Start-of-year and mean biomass. r and k may vary by year."""
    start, mean = [first], []
    for rate, capacity, fishing in zip(*np.broadcast_arrays(r, k, f), strict=True):
        end, average = ode_year(start[-1], rate, capacity, m, fishing)
        start.append(end)
        mean.append(average)
    return np.array(start), np.array(mean)


def assessment_of(columns, **tables):
    years = np.arange(1981, 1981 + len(next(iter(columns.values()))))
    data = Dataset(years, {name: Column(np.array(values, dtype=float)) for name, values in columns.items()})
    tables.setdefault("series", [{"catch": "catch", "effort": "effort"}])
    return assemble("stock.toml", read_control(tables), data)


def fit_of(columns, **tables):
    return fit_alone(assessment_of(columns, **tables))


def fishery(r=0.5, m=2.0, first=0.9, noise=0.0, seed=0, history=HISTORY):
    """Catch and effort from a stock with K = 1000 and q = 0.01."""
    f = history * r / m
    _, mean = ode_path(1000 * first, r, 1000, m, f)
    return {"catch": f * mean, "effort": 100 * f * np.exp(np.random.default_rng(seed).normal(0, noise, len(f)))}
