"""Did the search find the optimum, and how sharp is it?"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.estimators.least_squares import edges
from aspyc.estimators.least_squares.derived import linear_cv
from aspyc.estimators.least_squares.solution import Solution

AGREEING_STARTS = 2
# The standard error of a logarithm whose 95% interval spans a factor of 10.
LOOSEST = math.log(10) / (2 * 1.96)
MSY_CV = 0.2
NOTHING_ESTIMATED = "no parameter is estimated"
ONE_START = "no two starts converged"
# A series whose observations have under this share of the weight of another's was meant to count for little.
LIGHT = 0.25
# And one whose observations add under this share of another's to the loss counts for nothing.
NEGLIGIBLE = 0.01


def search_checks(solution: Solution, notices: Sequence[Notice]) -> Iterator[Check]:
    """Three of these repeat the fit's own warnings."""
    idle = _idle(solution)
    lone = idle or (ONE_START if solution.search.starts < AGREEING_STARTS else "")

    def warned(code: str, label: str, count: int, void: str) -> Check:
        check, said = Check(code, label, threshold="0"), [notice.message for notice in notices if notice.code == code]
        return check.skipped(void) if void and not count else check.judged(count, not count, "".join(said[:1]))

    yield warned("not_converged", "Searches that did not converge", int(not solution.optimum.converged[0]), idle)
    yield _starts(solution, lone)
    yield warned("rival_optimum", "Other optima that fit almost as well", len(solution.search.rivals), lone)
    bounds = sum(notice.code == "at_bound" for notice in notices)
    yield warned("at_bound", "Estimates at a bound", bounds, "" if solution.unknowns else NOTHING_ESTIMATED)


def edge_checks(solution: Solution) -> Iterator[Check]:
    problem = solution.problem
    yield edges.catch_limit(problem, solution.values)
    yield edges.collapse_edge(problem, solution.values, solution.state, solution.series)


def _idle(solution: Solution) -> str:
    """Why there was no search for the stock, if there was none."""
    return "" if not solution.stock_is_given else "the stock is given" if solution.unknowns else NOTHING_ESTIMATED


def _starts(solution: Solution, void: str) -> Check:
    check = Check("starts_disagree", "Starts that reach this optimum", threshold=f">= {AGREEING_STARTS}")
    if void:
        return check.skipped(void)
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
    if not names or solution.stock_is_given:
        return check.skipped(_idle(solution) or NOTHING_ESTIMATED)
    spread = np.nan_to_num(solution.precision.spread, nan=np.inf) * _widening(solution)
    spread[(spread > LOOSEST) & np.isin(names, _of_light_series(solution))] = 0
    # A power or a correlation has no CV, and the stock's parameters already allow for how loose it is.
    spread[np.isin(names, [entry.name for entry in solution.problem.parameters if entry.of_errors])] = 0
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


def _of_light_series(solution: Solution) -> list[str]:
    """Parameters that are loose only because their series was given little weight, and that bear on nothing else."""
    light = _light_targets(solution)
    return [name for name, targets in solution.nuisance.items() if targets and targets <= light]


def _light_targets(solution: Solution) -> set[int]:
    weights = {
        place: series.weights[series.weights > 0].mean()
        for place, series in enumerate(solution.series)
        if series.weights.any() and series.target.series >= 0
    }
    return {place for place, weight in weights.items() if weight < LIGHT * max(weights.values())}


def _widening(solution: Solution) -> float:
    """Observations that add nothing to the loss still count in its variance, which makes every CV too small."""
    if not solution.model.scales_weights or not (light := _light_targets(solution)):
        return 1.0
    counts = [int(np.count_nonzero(series.weights)) for series in solution.series]
    losses = [series.loss / max(count, 1) for series, count in zip(solution.series, counts, strict=True)]
    idle = sum(counts[place] - 1 for place in light if losses[place] < NEGLIGIBLE * max(losses))
    spare = max(solution.effective_observations - solution.unknowns, 1)
    return math.sqrt(spare / max(spare - idle, 1))


def msy_precision(solution: Solution) -> Check:
    check = Check("imprecise_msy", "CV of MSY", threshold=f"<= {MSY_CV}")
    if "msy" not in solution.state.estimates or not solution.state.estimates["msy"][0] > 0:
        return check.skipped("this fit has no MSY")
    if "msy" in solution.model.fitted_afterwards:
        return check.skipped("only a bootstrap shows the error of the stock-recruit curve")
    cv = linear_cv(solution, "msy") * _widening(solution) if solution.precision.names else 0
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
