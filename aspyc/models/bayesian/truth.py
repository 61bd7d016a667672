"""Stocks and their data from known parameters, for `aspyc simulate`."""

from collections.abc import Callable

import numpy as np

from aspyc.core.arrays import Times
from aspyc.core.errors import refuse
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.models.bayesian.observations import places
from aspyc.models.bayesian.specification import HELD_SD
from aspyc.models.bayesian.specify import Setup
from aspyc.models.bayesian.stock import BayesianStock
from aspyc.models.generation import Plan, Truth, known_values


def truth(setup: Setup, plan: Plan, times: Times, describe: Callable[[Values], State]) -> Truth:
    """The process error is the model's own. Errors of observation are the simulation's, so no added sd is needed."""
    plan.members()
    if setup.settings.process_error_by_biomass:
        raise refuse("cannot be simulated: set it in the refit's model alone", "model.process_error_by_biomass")
    needed = [entry for entry in setup.parameters.values() if not entry.name.startswith(("index_sd", "catch_sd"))]
    known = known_values(needed)
    q = {number - 1: np.full(1, setup.fixed_q(setup.q_sets[place])) for number, place in places(setup.q_sets).items()}
    columns = {name: known[name] for name in known.columns} | {f"q_{at + 1}": value for at, value in q.items()}
    reference = describe(Values.of(columns))
    k, r, m, first, sd = (reference.estimates[name] for name in ("k", "r", "m", "b1_over_k", "process_sd"))
    sds = np.where(np.arange(len(times)) < setup.specification.held_years, HELD_SD, sd)
    noise = np.exp(sds * plan.random.standard_normal((plan.replicates, len(times))))
    stock = BayesianStock(first * k * noise[:, 0], k, r, m, setup.settings.production_limit)
    history = plan.follow(stock, times, lambda year, stock: q, noise[:, 1:])
    seen = {at: index.seen(history.paths.biomass) for index in setup.indices if (at := index.series.position) in q}
    return history.yearly_truth(reference, setup.series, q, seen)
