"""What the priors did to a fit: where each quantity ended, whether the data object, and how much is the priors'."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aspyc.control.priors import resilience_notices
from aspyc.core.arrays import Array
from aspyc.core.assumptions import ESTIMATES, Assumption
from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.prior_fit import MOSTLY, PriorFit, prior_conflict
from aspyc.core.quantities import HEADLINES, SYMBOLS
from aspyc.core.wording import listed
from aspyc.estimators.least_squares.derived import nudged, relative_slopes
from aspyc.estimators.least_squares.notices import AGE_STATUS
from aspyc.estimators.least_squares.solution import Solution


def prior_fits(solution: Solution) -> Iterator[PriorFit]:
    """What stands for a posterior is the prior, moved to the estimate and narrowed as the linear approximation says."""
    priors = solution.problem.priors
    estimates = priors.quantities(solution.values, solution.batch.drivers)[0]
    for term, estimate, left in zip(priors.terms, estimates.tolist(), solution.precision.leverages, strict=True):
        found = PriorFit.of(
            term.name, term.label, term.prior, estimate, given=term.name not in solution.model.missing_data
        )
        scores = term.prior.score(np.log([estimate])) + np.sqrt(left) * term.prior.score(np.log(found.prior))
        yield replace(found, posterior=np.exp(term.prior.at_score(scores)))


def conflict(solution: Solution) -> Check:
    """Each prior is taken as one more observation, and this is its studentised residual."""
    priors = solution.problem.priors
    scores = priors.scores(solution.values, solution.batch.drivers)[0]
    # Where the rest say next to nothing of a quantity, the ratio is of two rounding errors.
    distances = np.abs(scores) / np.sqrt(np.maximum(1 - solution.precision.leverages, 1e-3))
    worst = int(distances.argmax())
    term, estimate = priors.terms[worst], priors.quantities(solution.values, solution.batch.drivers)[0, worst]
    return prior_conflict(term.name, str(term.prior), float(estimate), float(distances[worst]), alone=len(priors) == 1)


def shares(solution: Solution) -> dict[str, float]:
    """Of the precision of each headline, or else each parameter of the stock, the share that the priors supply."""
    curvature, problem = solution.precision, solution.problem
    nearby = problem.describe(nudged(solution), solution.batch).estimates
    names = [name for name in HEADLINES if name in nearby] or [name for name in AGE_STATUS if name in nearby]
    names = names or [name for name in curvature.names if name in nearby]
    found = {name: _share(solution, relative_slopes(nearby[name])) for name in names}
    return {name: share for name, share in found.items() if math.isfinite(share)}


def _share(solution: Solution, slopes: Array) -> float:
    assert solution.precision.unaided is not None
    aided, unaided = solution.precision.cv(slopes), solution.precision.unaided.cv(slopes)
    return max(1 - (aided / unaided) ** 2, 0.0) if unaided > 0 else math.nan


def assumption(solution: Solution, supplied: dict[str, float]) -> Assumption:
    terms, missing = solution.problem.priors.terms, solution.model.missing_data
    names = [term.label if term.path else term.name for term in terms if term.name not in missing]
    names += ["the missing data"] if missing else []
    lead = (
        f"The prior on {names[0]} supplies" if len(names) == 1 else f"The priors on {listed(names, len(names))} supply"
    )
    parts = [f"{share:.0%} for {SYMBOLS.get(name, name)}" for name, share in supplied.items()]
    statement = f"{lead} part of the precision{': ' if parts else ''}{listed(parts)}."
    caution = ""
    if mostly := [SYMBOLS.get(name, name) for name, share in supplied.items() if share > MOSTLY]:
        caution = f"That is most of what is known of {listed(mostly)}, so try other credible priors."
    return Assumption("priors", ESTIMATES, statement, caution)


def notices(solution: Solution) -> Iterator[Notice]:
    if resilience := solution.problem.assessment.control.priors.resilience:
        yield from resilience_notices(resilience, float(solution.state.estimates["m"][0]))
