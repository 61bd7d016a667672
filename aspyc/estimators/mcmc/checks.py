"""The checklist's lines on a posterior: whether it was sampled well, and what the data add to it."""

from collections.abc import Iterator, Sequence

from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.fit import SeriesFit
from aspyc.core.prior_fit import IMPLIED, PriorFit, furthest
from aspyc.core.quantities import SYMBOLS
from aspyc.estimators.mcmc.posterior import Convergence, Sampled
from aspyc.estimators.mcmc.sampler import MOST_DIVERGENT

# A normal density overlaps by this much with itself moved half an sd, or narrowed by a third.
MOST_OVERLAP = 0.8
LARGEST_SHIFT = 3
PREDICTIVE_P = 0.01
NOTHING_VARIES = "every such quantity is fixed"


def convergence_checks(run: Sampled, kept: Convergence) -> Iterator[Check]:
    """`kept` is of the draws that are reported."""
    remedy = "Raise sampler.draws." if run.converged and run.lenience > 1 else "Raise sampler.max_steps."
    check = Check("few_effective_draws", "Effective draws of the main estimates", threshold=f">= {run.goal}")
    if name := min(kept.watched, key=kept.ess.__getitem__, default=""):
        failure = (
            f"The draws of {_symbol(name)} are worth only {int(kept.ess[name])} independent ones, and {run.goal} are "
            f"needed, so its interval may change with the seed. {remedy}"
        )
        yield check.judged(int(kept.ess[name]), kept.ess[name] >= run.goal, failure)
    else:
        yield check.skipped(NOTHING_VARIES)
    for code, which, names, most in (
        ("high_rhat", "the main estimates", kept.watched, run.most_rhat[0]),
        ("high_rhat_others", "the other estimates", kept.others, run.most_rhat[1]),
    ):
        check = Check(code, f"Largest R-hat of {which}", threshold=f"<= {most}")
        if name := max(names, key=kept.rhat.__getitem__, default=""):
            failure = f"The chains disagree on {_symbol(name)}: its R-hat is {kept.rhat[name]:.3f}. {remedy}"
            yield check.judged(kept.rhat[name], kept.rhat[name] <= most, failure)
        else:
            yield check.skipped(NOTHING_VARIES)
    share = run.sample.divergent
    yield Check("divergences", "Share of paths that diverged", threshold=f"< {MOST_DIVERGENT}").judged(
        share,
        share < MOST_DIVERGENT,
        f"{share:.1%} of the sampler's paths diverged, so part of the posterior may be missing from the draws. "
        "Raise sampler.max_steps.",
    )


def convergence_notices(run: Sampled) -> list[Notice]:
    if not run.far_short:
        return []
    found, names = run.convergence, run.convergence.watched
    least = min((found.ess[name] for name in names), default=0)
    message = (
        f"The sampler is far from converged after {run.sample.steps} steps: the main estimates have as few as "
        f"{least:.0f} effective draws and an R-hat of up to {found.worst_rhat(names):.3g}, and "
        f"{run.sample.divergent:.1%} of paths diverged. The data may allow two quite different stocks, or the process "
        "error may be too small for them. Raise sampler.max_steps, or give narrower priors."
    )
    return [Notice("not_converged", message, fatal=True)]


def information_checks(priors: Sequence[PriorFit], series: Sequence[SeriesFit]) -> Iterator[Check]:
    fitted = [(entry.target.name, entry.predictive) for entry in series if entry.predictive and entry.weights.any()]
    check = Check("status_from_priors", "Overlap of prior and posterior: B/Bmsy", threshold=f"<= {MOST_OVERLAP}")
    status = next((entry for entry in priors if entry.name == "b_over_bmsy"), None)
    if not fitted:
        failure = (
            "There is no index of abundance, so the status comes from the priors, and not from data. The catch only "
            "rules out stocks too small to have given it. Read B/Bmsy and F/Fmsy as what was assumed."
        )
        yield check.judged(1.0, False, failure)
    elif status is None:
        yield check.skipped("too few stocks from the priors could have given the catch")
    else:
        failure = (
            f"The indices hardly change what the priors and the catch say of B/Bmsy: the two overlap by "
            f"{status.overlap:.0%}. The status comes mostly from the priors, so try others."
        )
        yield check.judged(status.overlap, status.overlap <= MOST_OVERLAP, failure)

    check = Check("prior_conflict", "Largest shift from a prior, in its sds", threshold=f"<= {LARGEST_SHIFT}")
    if entry := furthest((entry for entry in priors if entry.source != IMPLIED), lambda entry: abs(entry.shift)):
        failure = (
            f"The estimate of {entry.name} is {abs(entry.shift):.1f} sds {'above' if entry.shift > 0 else 'below'} "
            "the median of its prior. The two are in conflict, and the result is a compromise. Try a wider prior."
        )
        yield check.judged(abs(entry.shift), abs(entry.shift) <= LARGEST_SHIFT, failure)
    else:
        yield check.skipped("no parameter is estimated")

    check = Check("posterior_predictive", "Posterior predictive check of scatter, p", threshold=f">= {PREDICTIVE_P}")
    if fitted:
        p, name = min((predictive.scatter_p, name) for name, predictive in fitted)
        failure = (
            f"'{name}' scatters more about the fit than data made by the model do (p = {p:.2g}). Its errors are "
            "larger than the model allows, so the intervals are likely too narrow."
        )
        yield check.judged(p, p >= PREDICTIVE_P, failure)
    else:
        yield check.skipped("no index of abundance is fitted")


def _symbol(name: str) -> str:
    return SYMBOLS.get(name, name)
