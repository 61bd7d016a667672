"""What the data added: each prior beside its posterior."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.parameters import Values
from aspyc.core.prior_fit import IMPLIED, SHARES, PriorFit
from aspyc.core.quantities import HEADLINES, SYMBOLS
from aspyc.core.state import State
from aspyc.models.bayesian.beliefs import Belief
from aspyc.models.bayesian.members import members
from aspyc.models.bayesian.prior_stocks import log_quantiles, prior_stocks
from aspyc.models.bayesian.specify import Setup

STOCKS, FEWEST_DISTINCT = 6_000, 100
IMPLIED_FORM = "what the other priors and the catch imply, with no index"


def prior_fits(
    setup: Setup, values: Values, state: State, describe: Callable[[Values], State], generator: np.random.Generator
) -> Iterator[PriorFit]:
    unknowns = {unknown.row: unknown for unknown in setup.specification.unknowns}
    for belief in [*setup.scalar_beliefs, *(entry for entry in setup.q_beliefs if isinstance(entry, Belief))]:
        found = _fit(belief, values[belief.name])
        if unknown := unknowns.get(setup.rows.get(belief.name, -1)):
            before = np.exp(log_quantiles(unknown, SHARES)) * setup.unit_of(belief.name)
            found = replace(found, prior=before, form=found.form + _bounds(setup, belief))
        yield found
    for belief in setup.statuses:
        paths = {**state.trajectory, "b_over_k": state.trajectory["biomass"] / values["k"][:, None]}
        yield _fit(belief, paths[belief.quantity][:, belief.year - setup.years[0]])
    if setup.mean_f:
        fished = setup.catch > 0
        logs = np.log(state.trajectory["f_over_fmsy"][:, fished])
        yield _fit(setup.mean_f, np.exp(np.average(logs, axis=1, weights=setup.catch[fished])))
    yield from _implied(setup, state, describe, generator)


def _fit(belief: Belief, sample: Array) -> PriorFit:
    return PriorFit.of(belief.name, belief.label, belief.prior, float(np.median(sample)), sample, given=belief.given)


def _bounds(setup: Setup, belief: Belief) -> str:
    low, high = setup.parameters[belief.name].bounds
    ends = {f", above {low:.4g}": low > 0, f", below {high:.4g}": high < np.inf}
    ends[f", soft bound at {belief.ceiling:g}"] = belief.ceiling < np.inf
    return "".join(words for words, applies in ends.items() if applies)


def _implied(
    setup: Setup, state: State, describe: Callable[[Values], State], generator: np.random.Generator
) -> Iterator[PriorFit]:
    """Without an index, the posterior is itself what the priors imply."""
    before = state
    if setup.q_sets:
        stocks = prior_stocks(setup.specification, STOCKS, generator)
        if stocks.distinct < FEWEST_DISTINCT:
            return
        before = describe(members(setup, stocks.state, generator, with_q=False))
    stated = {belief.name for belief in setup.scalar_beliefs}
    for name in HEADLINES:
        prior, posterior = (np.quantile(found.estimates[name], SHARES) for found in (before, state))
        if name not in stated and prior[-1] > prior[0] * (1 + 1e-9):
            median = float(np.median(state.estimates[name]))
            yield PriorFit(name, SYMBOLS[name], IMPLIED, IMPLIED_FORM, median, prior, posterior)
