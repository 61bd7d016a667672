"""Whether the search found an optimum that can be trusted, and what to do if it did not."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.fit import Search
from aspyc.estimators.laplace.mode import find_mode
from aspyc.estimators.laplace.search import Solution
from aspyc.models.latent import Remedy, StateSpaceModel

AGREEING_STARTS = 2
REMEDIES_TRIED = 3
# Another mode of the states counts if some state differs by this much, and its cost is no more than this higher.
APART, CLOSE = 0.01, 2.0


def failure_notice(solution: Solution, remedies: Sequence[Remedy], mends: Callable[[StateSpaceModel], bool]) -> Notice:
    """Names the first of the likeliest remedies that is found to work."""
    opening = f"{solution.failure[0].upper()}{solution.failure[1:]}, so there is no status or advice."
    if solution.at_bound.any():
        opening = (
            f"The estimate of {solution.failure}, so there is no status or advice. If you set that bound, move it."
        )
    found = next((remedy for remedy in remedies[:REMEDIES_TRIED] if mends(remedy.build())), None)
    if found:
        advice = f"It converges with {found.advice}. Choose its values from what is known of the stock."
    elif remedies and not solution.at_bound.any():
        advice = f"What is most likely to help is {remedies[0].advice}, though that alone is not enough."
    else:
        advice = "Otherwise tighten" if solution.at_bound.any() else "Tighten"
        advice += " the priors, or fix a parameter."
    return Notice("at_bound" if solution.at_bound.any() else "not_converged", f"{opening} {advice}", fatal=True)


def convergence(solution: Solution, search: Search, notices: Sequence[Notice]) -> Iterator[Check]:
    said = {notice.code: notice.message for notice in notices}
    bounds = int(np.count_nonzero(solution.at_bound))
    failed = bool(solution.failure) and not bounds
    check = Check("not_converged", "Searches that did not converge", threshold="0")
    yield check.judged(int(failed), not failed, said.get(check.code, ""))
    check = Check("at_bound", "Estimates at a bound", threshold="0")
    yield check.judged(bounds, not bounds, said.get(check.code, ""))
    if solution.failure:
        return
    check = Check("starts_disagree", "Starts that reach this optimum", threshold=f">= {AGREEING_STARTS}")
    if not search.starts:
        yield check.skipped("optimizer.starts is 1")
    else:
        message = f"Only one of {search.starts} starts reached this optimum, so a better one may have been missed."
        yield check.judged(search.starts_agreeing, search.starts_agreeing >= AGREEING_STARTS, message)
    yield Check("rival_optimum", "Other optima that fit almost as well", threshold="0").judged(
        len(search.rivals),
        not search.rivals,
        "Another optimum fits almost as well as this one, and gives other advice. Compare them in the report, and "
        "give a prior to the parameter in which they differ.",
    )
    modes = _other_modes(solution)
    yield Check("rival_path", "Other paths of the stock that are as likely", threshold="0").judged(
        modes,
        not modes,
        "With these parameters, another history of the stock is about as likely as the one reported, and the "
        "intervals leave it out. A tighter prior on b1_over_k often settles it.",
    )


def finite_errors(log_se: Sequence[float]) -> Check:
    lacking = int(np.count_nonzero(~(np.array(log_se) < 100)))
    return Check("infinite_se", "Estimates with no finite standard error", threshold="0").judged(
        lacking, not lacking, "The data say nothing of some estimates. Give each a prior, or fix it."
    )


def _other_modes(solution: Solution) -> int:
    best, marginal = solution.optimum, solution.marginal
    found = (
        find_mode(marginal.joint, best.logs, guess, 1e-4) for guess in islice(marginal.density.guesses(best.logs), 3)
    )
    return int(
        any(
            mode.cost < best.mode.cost + CLOSE and np.abs(mode.states - best.mode.states).max() > APART
            for mode in found
            if mode
        )
    )
