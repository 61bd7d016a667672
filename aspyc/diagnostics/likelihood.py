"""AICc of a fit by least squares. Each loss has the data on its own scale, and its likelihood has a term for that."""

import math

import numpy as np

from aspyc.core.fit import Fit
from aspyc.core.information import aicc
from aspyc.losses import loss_named


def aicc_of(fit: Fit, *, across_losses: bool = False) -> float | None:
    """The part of the term that the data alone decide is the same for all fits of one loss, and is then left out."""
    score = None if fit.no_aicc else aicc(fit.loss, fit.observations, fit.unknowns, fit.method.norm or 2)
    if score is None:
        return None
    whole, of_data = _scale_terms(fit)
    if not across_losses:
        # Where an observation is 0, as sqrt allows, both are infinite.
        whole = 0 if whole == of_data else whole - of_data
    return score + whole if math.isfinite(whole) else None


def _scale_terms(fit: Fit) -> tuple[float, float]:
    """Twice the sum of ln |dY/de| over the observations; and the same if they were fitted exactly."""
    settings, terms = fit.assessment.control.loss, np.zeros(2)
    loss = loss_named(settings.name, settings.power)
    for series in fit.series:
        used = series.weights > 0
        observed, basis = series.target.observed[used], loss.basis(series.target)[used]
        with np.errstate(all="ignore"):
            # With c estimated, the part that it decides is in the loss already.
            stretches = [
                basis if settings.estimates_power else loss.stretch(observed, fitted, basis)
                for fitted in (series.fitted[used], observed)
            ]
            terms += 2 * np.log(np.abs(stretches)).sum(axis=1)
    return float(terms[0]), float(terms[1])
