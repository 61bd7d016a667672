"""Do the data hold what it takes to estimate a stock's productivity?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from aspyc.core.checks import Check
from aspyc.core.fit import Fit
from aspyc.core.significance import critical_correlation
from aspyc.diagnostics.abundance import LogIndex, indices
from aspyc.diagnostics.goodness import Goodness
from aspyc.diagnostics.signal import NO_INDEX, flat_index, one_way_trip

SPARE_OBSERVATIONS = 10
CONTRAST = 0.3
NEARNESS = 0.8
SHARED_YEARS = 6


def information_checks(fit: Fit, goodness: Goodness) -> Iterator[Check]:
    measures = list(indices(fit))
    yield _spare_observations(fit)
    yield flat_index(fit, measures)
    yield one_way_trip(fit, measures)
    yield _at_least(
        Check("low_contrast", "Contrast of biomass around Bmsy"),
        fit,
        goodness.contrast,
        CONTRAST,
        "The stock has been seen over too narrow a range of sizes to show the production curve",
    )
    yield _at_least(
        Check("low_nearness", "Nearness of biomass to Bmsy"),
        fit,
        goodness.nearness,
        NEARNESS,
        "The stock has never been near Bmsy, so MSY is an extrapolation",
    )
    yield _agreement(measures)


def _at_least(check: Check, fit: Fit, value: float | None, least: float, failure: str) -> Check:
    check = replace(check, threshold=f">= {least}")
    if value is None:
        return check.skipped("this model has no biomass relative to Bmsy")
    if _rests_on_priors(fit):
        return check.skipped(NO_INDEX)
    return check.judged(value, value >= least, f"{failure} (the score is {value:.2f}, and should be at least {least}).")


def _rests_on_priors(fit: Fit) -> bool:
    return bool(fit.priors) and not fit.observations


def _spare_observations(fit: Fit) -> Check:
    check = Check("few_observations", "Observations beyond the parameters", threshold=f">= {SPARE_OBSERVATIONS}")
    if not fit.unknowns:
        return check.skipped("no parameter is estimated")
    if _rests_on_priors(fit):
        return check.skipped(NO_INDEX)
    spare = fit.observations - fit.unknowns
    return check.judged(
        spare,
        spare >= SPARE_OBSERVATIONS,
        f"There are only {fit.observations} observations for {fit.unknowns} parameters. With so few, the model can "
        "fit well by chance, and the other checks can detect little.",
    )


def _agreement(measures: Sequence[LogIndex]) -> Check:
    """A lone pair fails if its correlation is negative. Among many, one must be more negative than chance allows."""
    check = Check("series_conflict", "Lowest correlation between series", threshold=">= 0")
    pairs = []
    for one, other in combinations(measures, 2):
        alike = one.target.age == other.target.age and one.target.area == other.target.area
        if one.target.series != other.target.series and alike:
            _, here, there = np.intersect1d(one.places, other.places, return_indices=True)
            both = np.array([one.logs[here], other.logs[there]])
            if len(here) >= SHARED_YEARS and np.ptp(both, axis=1).min() > 1e-9:
                r, spare = float(np.corrcoef(both)[0, 1]), len(here) - 2
                pairs.append((r * np.sqrt(spare / max(1 - r * r, 1e-15)), r, spare, one.target.name, other.target.name))
    if not pairs:
        return check.skipped(f"no two indices vary over {SHARED_YEARS} shared years")
    _, r, spare, one_name, other_name = min(pairs)
    least = -critical_correlation(1 / len(pairs), spare) if len(pairs) > 1 else 0.0
    return replace(check, threshold=f">= {least:.2g}").judged(
        r,
        r >= least,
        f"'{one_name}' and '{other_name}' contradict each other: their correlation is {r:.2f} over {spare + 2} years. "
        "The fit is a compromise that may suit neither. With diagnostics.leave_out, the report has a fit without each.",
    )
