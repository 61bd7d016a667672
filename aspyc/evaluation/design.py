"""What the truth of a closed loop is, in words and in figures."""

from collections.abc import Iterator

import numpy as np

from aspyc.advice.noise import as_set, described
from aspyc.core.assumptions import ESTIMATES, FUTURE
from aspyc.core.errors import Notice
from aspyc.evaluation.truth import Source, Truth, true_indices


def in_words(truth: Truth) -> Iterator[str]:
    """Where the draws have their own errors, these are their medians."""
    for source, count in zip(truth.sources, truth.counts.tolist(), strict=True):
        fit, model, stocks = source.fit, source.model, len(source.values)
        drawn = f"each is one of {stocks} draws" if stocks > 1 else "each is the estimate"
        name = f", '{source.name}'" if source.name else ""
        said = [f"Truth{name}: the {model.description}, fitted to {model.years[0]}-{model.years[-1]}."]
        said.append(f"Of its {count} replicates, {drawn}.")
        said += [entry.statement for entry in fit.model.assumptions if entry.about in (ESTIMATES, FUTURE)]
        yield " ".join([*said, described(model.variation(source.values, source.state), source.future(truth.settings))])
        for index, (sd, rho) in zip(truth.history.indices, _index_errors(source, truth), strict=True):
            if truth.history.goes_on(index):
                yield f"Index '{index.name}' has errors with a log sd of {sd:.2g} and an autocorrelation of {rho:.2g}."
    for index, drift in zip(truth.history.indices, truth.history.drifts, strict=True):
        if not truth.history.goes_on(index):
            yield f"Index '{index.name}' has ended, and does not go on."
        elif np.ptp(drift):
            yield f"'{index.name}' keeps its last catchability, and an assessment is told how that changed before."
    whose = f"The real data are those of '{truth.lead.name}'. " if truth.lead.name else ""
    yield (
        f"{whose}Indices go on yearly, even in a closure, and catches are recorded exactly. Whole years between the "
        f"last data and the first year of a decision: {truth.settings.lag}."
    )
    yield f"Every rule is tested with the same random numbers, from seed {truth.settings.seed}."


def _index_errors(source: Source, truth: Truth) -> list[tuple[float, float]]:
    errors = [index.errors for index in true_indices(source, truth.history, truth.settings)]
    return [(float(np.nanmedian(each.sd)), float(np.nanmedian(each.autocorrelation))) for each in errors]


def in_figures(truth: Truth) -> Iterator[dict[str, object]]:
    """For the results file, an entry for each source."""
    for source, count in zip(truth.sources, truth.counts.tolist(), strict=True):
        future = source.future(truth.settings)
        process = as_set(source.model.variation(source.values, source.state), future).errors
        errors = zip(truth.history.indices, _index_errors(source, truth), strict=True)
        yield {
            "name": source.name,
            "model": source.fit.model.description,
            "replicates": count,
            "process_sd": float(np.nanmedian(process.sd)),
            "autocorrelation": float(np.nanmedian(process.autocorrelation)),
            "implementation_sd": future.implementation_sd,
            "implementation_mean": future.implementation_mean,
            "indices": [
                {"name": index.name, "goes_on": truth.history.goes_on(index), "sd": sd, "autocorrelation": rho}
                for index, (sd, rho) in errors
            ],
        }


def doubts(truth: Truth) -> Iterator[Notice]:
    for source in truth.sources:
        control, whose = source.fit.assessment.control, f"'{source.name}': " if source.name else ""
        own = source.model.variation(source.values, source.state).errors.sd
        if source.future(truth.settings).process_sd is None and not own.any():
            yield Notice(
                "no_noise",
                f"{whose}The true stock has no noise, since the {control.model.kind} model was fitted without any, "
                "so risks are understated. Give evaluation.process_sd, such as 0.1.",
            )
        if control.draws == 1:
            message = "Every replicate starts from the point estimate, so risks leave out the fit's own error"
            yield Notice("one_truth", f"{message}: add a [bootstrap].")
        elif (lost := control.draws - len(source.values)) > 0:
            cause = "give no stock or no reference points, and were not used"
            yield Notice("draws_lost", f"{whose}{lost} of {control.draws} draws {cause}.")
