"""How sharply the data fix each parameter, from the slope of the residuals at the optimum."""

from dataclasses import field, replace

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.quantities import ADVICE, advice_in
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.relaxed import STIFF_STAGES, fragile
from aspyc.estimators.least_squares.search import search_near
from aspyc.optimizers.marquardt import linearised

# A standard error this large, in search coordinates, may be a parameter that runs off without end.
LOOSE = 10.0


@frozen
class Precision:
    """The linear approximation. A log parameter's standard error is a CV; another's is in its own units."""

    names: tuple[str, ...]
    standard_errors: Array
    correlation: Array
    spread: Array  # standard errors in search coordinates, which are comparable between parameters
    # With priors: the share of each one's variance that is left, and the precision that the data give by themselves.
    leverages: Array = field(default_factory=lambda: np.empty(0))
    unaided: "Precision | None" = None

    def cv(self, slopes: Array) -> float:
        """Of anything whose logarithm has these slopes, in search coordinates."""
        scaled = slopes * self.spread
        return float(np.sqrt(np.abs(scaled @ self.correlation @ scaled)))


def precision(problem: Problem, batch: Batch, best: Optima) -> Precision:
    effective = problem.effective_observations(batch, best.values)
    with np.errstate(all="ignore"):
        stiff = bool(problem.model.relaxed) and fragile(problem, batch, best.values, best.members)[0]
        idle = {name: best.values[name] for name in problem.idle_scales(batch)}
        objective = Objective(
            problem, replace(batch, fixed={**batch.fixed, **idle}), STIFF_STAGES[-2] if stiff else 0, every=True
        )
        count = len(objective.searched)
        names = tuple(entry.name for entry in objective.searched)
        if not count:
            none = Precision(names, np.empty(0), np.empty((0, 0)), np.empty(0))
            return replace(none, leverages=np.zeros(len(problem.priors)), unaided=none)
        _, residuals, jacobian = linearised(objective, objective.points(best.values), best.members)
        terms = residuals[0, : len(problem.target) if problem.model.needs_spare_observations else None]
        variance = max((terms**2).sum() / max(1, effective - count), 1e-10)
        slopes = np.nan_to_num(jacobian[0]) / np.sqrt(variance)
        if not problem.priors:
            return _from_slopes(objective, slopes)[0]
        # The priors' scores come before any constraints, and have a variance of 1.
        last = slopes.shape[1] - len(problem.model.relaxed) * stiff
        scores = np.s_[last - len(problem.priors) : last]
        slopes[:, scores] *= np.sqrt(variance)
        aided, root = _from_slopes(objective, slopes)
        unaided = _from_slopes(objective, np.delete(slopes, scores, axis=1))[0]
        return replace(aided, leverages=((root.T @ slopes[:, scores]) ** 2).sum(axis=0), unaided=unaided)


def _from_slopes(objective: Objective, slopes: Array) -> tuple[Precision, Array]:
    """From those of residuals whose variance is 1. Also a root of the covariance of all the coordinates."""
    directions, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    # Differences are only so exact, which bounds what can be told from no information at all.
    root, count = directions / np.maximum(sizes, 1e-6), len(objective.searched)
    covariance = root[:count] @ root[:count].T
    spread, names = np.sqrt(np.diag(covariance)), tuple(entry.name for entry in objective.searched)
    return Precision(names, spread * objective.space.step[:count], covariance / np.outer(spread, spread), spread), root


def run_to_bound(problem: Problem, batch: Batch, best: Optima, curvature: Precision) -> Optima:
    """A search stops where the loss levels out. If a loose parameter does as well at a bound, it belongs there.

    One that the advice does not depend on, such as a B1/K forgotten before the first index, is left where it is.
    """
    # A scale is loose only because the size of the stock is, or because its series has next to no weight.
    scales = {target.scale for target in problem.model.targets}
    order = [position for position in np.argsort(-curvature.spread).tolist() if curvature.names[position] not in scales]
    loose = [position for position in order if curvature.spread[position] > LOOSE]
    advised = [position for position, name in enumerate(curvature.names) if name in ADVICE]
    if not best.sound[0] or (len(loose) == 1 and advised and loose[0] not in advised):
        return best
    for position in loose[:2]:
        column = problem.columns[curvature.names[position]]
        parameter = problem.parameters[column]
        sides = np.flatnonzero(np.isfinite(parameter.bounds))
        if not len(sides):
            continue
        ends = batch.take(np.zeros(len(sides), dtype=np.int64))
        ends = replace(ends, fixed={**ends.fixed, parameter.name: np.array(parameter.bounds)[sides]})
        found = search_near(problem, ends, best.values)
        lower = int(found.loss.argmin())
        as_good = found.loss[lower] <= best.loss[0] * (1 + 1e-6) + 1e-14 * problem.unit
        if as_good and _advice_differs(
            problem, batch, Values.join([best.values, found.values.take(np.array([lower]))])
        ):
            found.at_bound[lower, column] = 2 * sides[lower] - 1
            return replace(found.take(np.array([lower])), members=best.members)
    return best


def _advice_differs(problem: Problem, batch: Batch, pair: Values) -> bool:
    estimates = problem.describe(pair, batch).estimates
    names = advice_in(estimates)
    return not all(np.isclose(estimates[name][0], estimates[name][1], rtol=0.01, atol=0) for name in names)
