"""What each series' weight comes to, once its yearly weights or CVs are counted."""

from collections.abc import Iterator

import numpy as np

from aspyc.core.errors import Notice
from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.frozen import frozen

# Beside a series with a cv, a weight that stands for a larger CV than this was not chosen as one.
LARGEST_CV = 0.6


@frozen
class EffectiveWeight:
    name: str
    observations: int
    mean: float  # of its observations' weights in the loss
    share: float  # of all the observations' weights


def effective_weights(fit: Fit) -> list[EffectiveWeight]:
    """Empty unless yearly weights make them differ from the series' weights."""
    weighted = [series for series in fit.series if series.weights.any()]
    if not fit.method.least_squares or len(weighted) < 2:
        return []
    if all(np.allclose(entry.weights[entry.weights > 0], entry.weight) for entry in weighted):
        return []
    total = sum(float(series.weights.sum()) for series in weighted)
    counts = [int(np.count_nonzero(series.weights)) for series in weighted]
    return [
        EffectiveWeight(series.target.name, count, series.weights.sum() / count, series.weights.sum() / total)
        for series, count in zip(weighted, counts, strict=True)
    ]


def weight_notices(fit: Fit) -> Iterator[Notice]:
    """A cv gives weights of 1/variance, beside which the default of 1 counts for next to nothing."""
    control = fit.assessment.control
    if not fit.method.least_squares or control.loss.reweight:
        return
    weighted = [series for series in fit.series if series.weights.any() and series.target.series >= 0]
    with_cv = [series for series in weighted if control.series[series.target.series].cv is not None]
    total = sum(float(series.weights.sum()) for series in fit.series)
    for place in dict.fromkeys(series.target.series for series in weighted if with_cv):
        targets = [series for series in weighted if series.target.series == place]
        weight = max(map(_given_weight, targets))
        if control.series[place].cv is None and weight < 1 / np.log1p(LARGEST_CV**2):
            cv = f"{np.sqrt(np.expm1(1 / weight)):.0%}" if weight > 0.25 else "over 700%"
            share = sum(float(series.weights.sum()) for series in targets) / total
            yield Notice(
                "cv_missing",
                f"'{with_cv[0].target.name}' has a cv and '{control.series[place].name}' has none, so the latter's "
                f"weight of {weight:.3g} stands for a CV of {cv}, and it has {100 * share:.2g}% of the weight in the "
                f"fit. Give series[{place + 1}].cv too, or a weight of 1/CV^2, or give no series a cv.",
            )


def _given_weight(series: SeriesFit) -> float:
    """The mean, before any scaling."""
    annual = series.target.annual_weight
    return series.target.weight * (1.0 if annual is None else float(annual[series.weights > 0].mean()))
