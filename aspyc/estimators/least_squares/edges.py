"""Fits that the need to give the catches has pushed to an edge. Only a model that is driven by catch has them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.checks import Check
from aspyc.core.fit import SeriesFit
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.relaxed import FRAGILE_GROWTH

# Shares of the largest catch that any F would take from the fitted stock.
NEAR_LIMIT, AT_LIMIT = 0.9, 0.999
# Errors grow too in a productive stock that was really fished down. One that is seen to recover by this factor
# has shown its productivity, and is allowed more.
RECOVERED, RECOVERED_GROWTH = 3.0, 100_000.0
NOT_DRIVEN = "the catch does not drive this model"


def with_catch_limits(problem: Problem, batch: Batch, optima: Optima) -> Optima:
    """With a year counted as at a bound if its catch is the most that the stock can give. The batch is of one.

    Before the last observation a productive stock may just pass through that point, and the data then show it.
    """
    if not problem.model.relaxed:
        return optima
    unobserved = problem.model.targets[0].places >= problem.place[batch.weights[0] > 0].max(initial=0)
    with np.errstate(all="ignore"):
        limited = unobserved & (problem.model.catch_shares(optima.values, batch.drivers) >= AT_LIMIT)
    at_bound = optima.at_bound.copy()
    at_bound[:, len(problem.parameters) :] |= limited
    return replace(optima, at_bound=at_bound)


def catch_limit(problem: Problem, values: Values) -> Check:
    check = Check("catch_near_limit", "Catch over the most the stock can give", threshold=f"<= {NEAR_LIMIT}")
    if not (problem.model.relaxed or problem.model.has_catch_shares):
        return check.skipped(NOT_DRIVEN)
    shares = np.nan_to_num(problem.model.catch_shares(values, problem.batch.drivers)[0])
    return check.judged(
        float(shares.max()),
        shares.max() <= NEAR_LIMIT,
        f"The catch of {problem.model.steps.labels[shares.argmax()]} is near the limit: it is {shares.max():.1%} "
        "of the most that any F would take from the fitted stock. A small change in it would change the status "
        "greatly, and the fit may have enlarged the stock to allow for it. Check that catch.",
    )


def collapse_edge(problem: Problem, values: Values, state: State, series: Sequence[SeriesFit]) -> Check:
    check = Check("collapse_edge", "Edge of collapse: growth of an error")
    if not problem.model.relaxed:
        return check.skipped("it is not tested for this model" if problem.model.has_catch_shares else NOT_DRIVEN)
    mean = state.trajectory["mean_biomass"][0]
    seen = [mean[entry.target.years[entry.weights > 0] - problem.model.years[0]] for entry in series]
    recovered = any((biomass >= RECOVERED * np.minimum.accumulate(biomass)).any() for biomass in seen)
    most = RECOVERED_GROWTH if recovered else FRAGILE_GROWTH
    growth = float(problem.model.error_growth(values, problem.batch.drivers)[0])
    finite = bool(np.isfinite(growth))
    how_much = f"{float(f'{growth:.2g}'):,.0f} times" if finite else "without limit"
    return replace(check, threshold=f"<= {most:g}").judged(
        growth if finite else None,
        growth <= most,
        f"The fitted stock is balanced on the edge of collapse: under these catches a small error in its biomass grows "
        f"{how_much}. A fit can use that balance to follow noise, so the stock's size (K) may be far too low, and "
        "the intervals too narrow. Compare a fit with its size fixed higher, or one conditioned on effort.",
    )
