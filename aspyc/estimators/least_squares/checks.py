"""Did the search find the optimum, and how sharp is it?"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.estimators.least_squares.derived import linear_cv
from aspyc.estimators.least_squares.solution import Solution

AGREEING_STARTS = 2
# The standard error of a logarithm whose 95% interval spans a factor of 10.
LOOSEST = math.log(10) / (2 * 1.96)
MSY_CV = 0.2
NOTHING_ESTIMATED = "no parameter is estimated"


def search_checks(solution: Solution, notices: Sequence[Notice]) -> Iterator[Check]:
    """Three of these repeat the fit's own warnings."""
    said = {notice.code: notice.message for notice in reversed(notices)}
    settled = bool(solution.optimum.converged[0])
    converged = Check("not_converged", "Searches that did not converge", threshold="0")
    yield converged.judged(int(not settled), settled, said.get(converged.code, "It did not converge."))
    yield _starts(solution)
    rivals = Check("rival_optimum", "Other optima that fit almost as well", threshold="0")
    yield rivals.judged(
        len(solution.search.rivals), not solution.search.rivals, said.get(rivals.code, "There is another optimum.")
    )
    bounds, count = (
        Check("at_bound", "Estimates at a bound", threshold="0"),
        np.count_nonzero(solution.optimum.at_bound),
    )
    yield bounds.judged(int(count), not count, said.get(bounds.code, "An estimate is at a bound."))


def _starts(solution: Solution) -> Check:
    check = Check("starts_disagree", "Starts that reach this optimum", threshold=f">= {AGREEING_STARTS}")
    if not solution.unknowns:
        return check.skipped(NOTHING_ESTIMATED)
    if solution.search.starts < AGREEING_STARTS:
        return check.skipped("no two starts converged")
    return check.judged(
        solution.search.starts_agreeing,
        solution.search.starts_agreeing >= AGREEING_STARTS,
        f"Only one of {solution.search.starts} starts reached this optimum, so a better one may have been missed. "
        "Raise optimizer.starts and see whether the fit changes.",
    )


def separation(solution: Solution) -> Check:
    """Correlation alone will not do: K and q are almost perfectly correlated even in a good fit."""
    check = Check("confounded_parameters", "Largest CV of a parameter", threshold=f"<= {LOOSEST:.2f}")
    names, correlation = solution.precision.names, solution.precision.correlation
    if not names:
        return check.skipped(NOTHING_ESTIMATED)
    spread = np.nan_to_num(solution.precision.spread, nan=np.inf)
    worst = int(spread.argmax())
    partners = [place for place in np.flatnonzero(np.abs(correlation[worst]) > 0.9).tolist() if place != worst]
    trades = ", ".join(f"{names[place]} ({correlation[worst, place]:+.3f})" for place in partners[:4])
    finding = (
        f"separate {names[worst]} from what it is correlated with: {trades}" if trades else f"determine {names[worst]}"
    )
    return check.judged(
        float(spread[worst]),
        spread[worst] <= LOOSEST,
        f"The data cannot {finding}. Its CV is {_percent(spread[worst])}. Fix a parameter that is known from "
        "elsewhere, or add data with more contrast.",
    )


def msy_precision(solution: Solution) -> Check:
    check = Check("imprecise_msy", "CV of MSY", threshold=f"<= {MSY_CV}")
    if "msy" not in solution.state.estimates or not solution.state.estimates["msy"][0] > 0:
        return check.skipped("this fit has no MSY")
    cv = linear_cv(solution, "msy") if solution.precision.names else 0
    if cv == 0:
        return check.skipped("MSY is not estimated")
    return check.judged(
        cv,
        cv <= MSY_CV,
        f"MSY is poorly determined: its CV is {_percent(cv)}. Look at its profile (diagnostics.profile) or a "
        "bootstrap before using it.",
    )


def _percent(cv: float) -> str:
    return f"about {cv:.0%}" if cv < 10 else "over 1000%"
