"""The residual bootstrap, as in ASPIC: the weights are taken as right, and trial 1 is the point estimate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from aspyc.control.fitting import BootstrapSettings
from aspyc.core.assumptions import INTERVALS, Assumption
from aspyc.core.draws import IMPOSSIBLE, NOT_CONVERGED, Bootstrap, Trials
from aspyc.core.errors import Notice
from aspyc.core.parameters import why_given
from aspyc.core.progress import Progress, silent
from aspyc.estimators.least_squares.giving_up import hopeless_after
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch
from aspyc.estimators.least_squares.refit import Refits, refit
from aspyc.estimators.least_squares.resampling import inflation, resampled
from aspyc.estimators.least_squares.solution import Solution

TRIALS_AT_ONCE = 2_000
# Replacement stops after this many draws for each trial wanted.
MOST_DRAWS = 5
# Past this share of draws replaced, the intervals leave out enough cases to mislead.
REPLACED_WARNING = 0.1
MOST_NAMED = 5
MOST_CAUSES = 4


def bootstrap(solution: Solution, settings: BootstrapSettings, progress: Progress = silent) -> Bootstrap:
    generator = np.random.default_rng(settings.seed)
    optima, failures = _drawn(solution, settings.trials, generator, progress)
    done = len(optima)
    state = replace(solution.problem.describe(optima.values, solution.batch), series_paths=())
    void = why_given(solution.problem.parameters) if solution.stock_is_given else ""
    state, doubts = (state, ()) if void else solution.model.redrawn(optima.values, state, generator)
    draws = Trials(optima.values, state, optima.loss, solution.model.corrects_bias)
    return Bootstrap(
        count=done,
        levels=settings.levels,
        quantities=draws.summaries(state.quantities(), solution.state.quantities(), settings.levels),
        trajectory=draws.summaries(state.trajectory, solution.state.trajectory, settings.levels),
        draws=draws,
        void=void,
        notices=(*_notices(solution, settings.trials, done, failures), *([_void_notice(void)] if void else doubts)),
        replaced_for=dict(sorted(failures.items())),
        inflation=inflation(solution),
        corrected=draws.corrected,
        assumptions=tuple(_assumptions(solution)),
    )


def fit_trials(solution: Solution, batch: Batch) -> Refits:
    problem = copy(solution.problem)
    problem.of_trials = not problem.assessment.as_first_release
    return refit(problem, batch, solution.seeds)


def _drawn(
    solution: Solution, trials: int, generator: "np.random.Generator", progress: Progress
) -> tuple[Optima, Counter[str]]:
    """The estimate and the trials that are kept, and why the others were replaced."""
    kept, reasons = [solution.optimum], np.empty(0, dtype=object)
    done, enough, largest = 1, MOST_DRAWS * trials + 20, max(trials, 20)
    while done < trials and len(reasons) < enough:
        progress("Bootstrap", done, trials)
        wanted, drawn = trials - done, len(reasons)
        # Once some have failed, a round draws enough to finish at the failure rate so far.
        count = int(1.2 * wanted * (drawn + 1) / done) + 3 if any(reasons) else wanted
        batch = resampled(solution, min(count, TRIALS_AT_ONCE, largest), generator)
        possible = np.flatnonzero(np.broadcast_to(np.isfinite(batch.observed).all(axis=1), batch.size))
        reasons = np.append(reasons, np.full(batch.size, IMPOSSIBLE, dtype=object))
        if len(possible):
            fitted = fit_trials(solution, batch.take(possible))
            reasons[drawn + possible] = _reasons(solution, fitted)
            good = np.flatnonzero(reasons[drawn + possible] == "")[:wanted]
            kept.append(fitted.optima.take(good))
            done += len(good)
            if done == trials:
                reasons = reasons[: drawn + possible[good[-1]] + 1]
        if solution.problem.assessment.as_first_release:
            continue  # that release never gave up early
        # The last round may begin just short of `enough` draws.
        if last := hopeless_after(reasons == "", trials - 1, enough + largest):
            reasons = reasons[:last]
            break
    progress("Bootstrap", trials, trials)
    failures = Counter(reason for reason in reasons if reason)
    return Optima.join(kept).take(np.arange(1 + len(reasons) - failures.total())), failures


def _assumptions(solution: Solution) -> Iterator[Assumption]:
    """The .bot file says as much of the estimates, but advice is read without it."""
    control = solution.problem.assessment.control
    if control.projection or control.advice:
        fixed = [name for name, settings in control.parameters.items() if settings.fixed is not None]
        known = f"{', '.join(fixed[:MOST_NAMED])}{' and others' if fixed[MOST_NAMED:] else ''}"
        known = f", with {known} as fixed" if fixed else ""
        errors = "a first-order autoregression" if control.loss.autocorrelation else "independent"
        statement = f"Intervals and probabilities take the model as right{known}, and its errors as {errors}."
        yield Assumption("model_as_right", INTERVALS, statement)


def _reasons(solution: Solution, trials: Refits) -> Sequence[str]:
    """Why each trial is replaced, or "". A bound that the point estimate is at is already reported, and allowed."""
    model, optima = solution.model, trials.optima
    names = [parameter.name for parameter in (*model.parameters, *model.relaxed)]
    at_bound = (optima.at_bound != 0) & (optima.at_bound != solution.optimum.at_bound)
    meaningful = model.meaningful(optima.values, trials.state)
    return [
        NOT_CONVERGED if not converged else names[bounds.argmax()] if bounds.any() else "" if sensible else IMPOSSIBLE
        for converged, bounds, sensible in zip(optima.converged, at_bound, meaningful, strict=True)
    ]


def _void_notice(cause: str) -> Notice:
    return Notice(
        "not_applicable",
        f"The bootstrap's intervals do not apply: {cause}, so every trial has the same stock. Its intervals have no "
        "width, and its probabilities are 0 or 1, which is no sign of certainty.",
    )


def _notices(solution: Solution, wanted: int, done: int, failures: Counter[str]) -> Iterator[Notice]:
    if not failures:
        return
    causes = Counter[str]()
    for reason, count in failures.items():
        causes[_cause(solution, reason)] += count
    if done < wanted:
        counted = "; ".join(f"{count} {cause}" for cause, count in causes.most_common(MOST_CAUSES))
        loose = next((name for name, _ in failures.most_common() if name in solution.problem.columns), None)
        advice = (
            "Fix a parameter that the data do not determine."
            if loose is None
            else f"The data do not determine {loose} within its bounds. Fix it, give it a prior, or widen any bounds "
            "that you set for it."
        )
        yield Notice(
            "bootstrap_incomplete",
            f"The bootstrap was given up, because most of its trials fail: {done - 1} of the first "
            f"{done - 1 + failures.total()} could be used, too few to reach the {wanted} wanted. Of those that failed, "
            f"{counted}. The intervals should not be used. {advice}",
            fatal=True,
        )
    elif failures.total() > REPLACED_WARNING * (done + failures.total()):
        yield Notice(
            "bootstrap_replaced",
            f"{failures.total()} bootstrap trials were replaced to get {done}; most {causes.most_common(1)[0][0]}. "
            "The intervals leave such cases out, so they are too narrow.",
        )


def _cause(solution: Solution, reason: str) -> str:
    for parameter in solution.model.relaxed:
        if parameter.name == reason:
            return f"needed the hardest fishing that {parameter.key} allows"
    known = {NOT_CONVERGED: "did not converge", IMPOSSIBLE: "gave impossible data or an impossible stock"}
    return known.get(reason, f"ended with {reason} at a bound")
