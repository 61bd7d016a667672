"""What the truth of a closed loop is, in words and in figures."""

from collections.abc import Iterator

import numpy as np

from aspyc.advice.noise import as_set, described
from aspyc.core.assumptions import ESTIMATES, FUTURE
from aspyc.core.draws import Uncertainty
from aspyc.core.errors import Notice
from aspyc.evaluation.truth import Truth, drift, true_indices


def design(truth: Truth, uncertainty: Uncertainty | None) -> tuple[dict[str, str], dict[str, object], list[Notice]]:
    """See Evaluation's `design` and `noise`. Where the draws have their own errors, these are their medians."""
    model, settings, fit = truth.model, truth.settings, truth.fit
    future, variation = settings.future(fit.assessment.control.future), model.variation(truth.values, truth.state)
    process = as_set(variation, future).errors
    source = f"each replicate is one of {uncertainty.source}" if uncertainty else "every replicate is its estimate"
    words = {"Truth": f"The {fit.model.description}, fitted to {model.years[0]}-{model.years[-1]}; {source}."}
    if basis := [entry for entry in fit.model.assumptions if entry.about in (ESTIMATES, FUTURE)]:
        words["It rests on"] = " ".join(entry.statement for entry in basis)
    words["Noise"], indices = described(variation, future), []
    for observed, index in zip(model.abundance(), true_indices(truth, model, truth.values, truth.state), strict=True):
        sd, rho = (float(np.nanmedian(part)) for part in (index.errors.sd, index.errors.autocorrelation))
        said = f"Seen every year, even in a closure, with a log sd of {sd:.2g} and an autocorrelation of {rho:.2g}."
        if np.ptp(drift(fit, observed)):
            said += " Its catchability stays as in the last year, and an assessment is told how that changed before."
        words[f"Index '{observed.name}'"] = said if index.goes_on else "It has ended, and does not go on."
        indices.append({"name": observed.name, "goes_on": index.goes_on, "sd": sd, "autocorrelation": rho})
    words["Data"] = (
        f"Catches are recorded exactly. Whole years between the last data and a decision's first: {settings.lag}."
    )
    noise: dict[str, object] = {
        "process_sd": float(np.nanmedian(process.sd)),
        "autocorrelation": float(np.nanmedian(process.autocorrelation)),
        "implementation_sd": future.implementation_sd,
        "implementation_mean": future.implementation_mean,
        "indices": indices,
    }
    return words, noise, list(_notices(truth, uncertainty, quiet=future.process_sd is None and not process.sd.any()))


def _notices(truth: Truth, uncertainty: Uncertainty | None, *, quiet: bool) -> Iterator[Notice]:
    if quiet:
        yield Notice(
            "no_noise",
            f"The true stock has no noise, since the {truth.fit.assessment.control.model.kind} model was fitted "
            "without any, so risks are understated. Give evaluation.process_sd, such as 0.1.",
        )
    if uncertainty is None:
        message = "Every replicate starts from the point estimate, so risks leave out the fit's own error"
        yield Notice("one_truth", f"{message}: add a [bootstrap].")
    elif lost := uncertainty.count - len(truth.values):
        yield Notice(
            "draws_lost", f"{lost} of {uncertainty.source} give no stock or no reference points, and were not used."
        )
