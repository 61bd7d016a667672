"""What the age-structured model fits, each weighted by the inverse of its variance (Stefansson, section 8.1)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assessment import Assessment, Dataset
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.state import Target
from aspyc.core.tables import Cell, Table
from aspyc.models.age.biology import CATCH, Ages, Biology, counts_of
from aspyc.models.age.catches import read_landings
from aspyc.models.age.keys import StructuredLoss
from aspyc.models.age.series import Index, zeros_left_out
from aspyc.models.fisheries import inverse_variance

CATCH_CV, CATCH_AT_AGE_CV = 0.1, 0.2
# A smoother can pass very near a short series, which would then outweigh everything else.
LEAST_CV = 0.05
FEWEST_TO_SMOOTH = 5
YEARS_A_DEGREE, HIGHEST_DEGREE = 5, 6
NO_SERIES = -1
MISFIT = 2


@frozen
class Catches:
    targets: list[Target]  # the landings if there are any, then each age if there is a catch at age
    has_landings: bool
    has_ages: bool
    unfished: BoolArray  # the years with a catch of 0
    rough: Array  # each year's yield, for starts and bounds
    notices: list[Notice]


def read_catches(assessment: Assessment, ages: Ages, biology: Biology) -> Catches:
    data, loss, landings = assessment.data, assessment.control.loss, read_landings(assessment)
    assert isinstance(loss, StructuredLoss)
    table, targets, notices = data.at_age.get(CATCH), [], []
    if landings is None and table is None:
        raise refuse("there is no catch: name a series' catch column, or give data.catch_at_age", "series")
    if loss.catch_cv is not None and landings is None:
        raise refuse("is for landings, and no series has a catch column", "loss.catch_cv")
    if loss.catch_at_age_cv is not None and table is None:
        raise refuse("needs data.catch_at_age", "loss.catch_at_age_cv")
    counts = np.full((len(data.years), len(ages)), np.nan) if table is None else counts_of(table, data.years, ages)
    products = np.nansum(counts * biology.catch_weight[:-1, :, 0], axis=1)
    products[(products == 0) & (counts != 0).any(axis=1)] = np.nan
    total = products if landings is None else np.where(np.isnan(landings), products, landings)
    if not (total > 0).any():
        raise refuse("there is no catch in any year", "series" if table is None else CATCH)
    refuse_any(_year_faults(data, total, products, smoothed=loss.f_change_cv is not None))
    if landings is not None:
        position = next(position for position, series in enumerate(assessment.control.series) if series.catch)
        weight = float(inverse_variance(loss.catch_cv or CATCH_CV))
        targets.append(Target("Landings", "catch", data.years, _positive(landings), position, weight))
        notices += _units(landings / np.where(np.isnan(counts).any(axis=1), np.nan, products))
    if table is not None:
        notices += zeros_left_out("Catch at age", counts[total != 0], data.years[total != 0], ages.all)
        weights = inverse_variance(ages.each(loss.catch_at_age_cv or CATCH_AT_AGE_CV, "loss.catch_at_age_cv")).tolist()
        for age, label, at_age, weight in zip(ages.all.tolist(), ages.labels(), counts.T, weights, strict=True):
            name = f"Catch at age, age {label}"
            targets.append(Target(name, "catch", data.years, _positive(at_age), NO_SERIES, weight, age=age))
    rough = np.nan_to_num(total, nan=float(np.nanmean(total)))
    return Catches(targets, landings is not None, table is not None, total == 0, rough, notices)


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _year_faults(data: Dataset, total: Array, products: Array, *, smoothed: bool) -> Iterator[Fault]:
    for year in data.years[(total == 0) & (products > 0)].tolist():
        yield Fault("the landings are 0 but the catch at age is not", f"year {year}", data.at_age[CATCH].file)
    for year in data.years[np.isnan(total) & (not smoothed)].tolist():
        cause = "no catch is known, so nothing decides F: give it, or 0, or let loss.f_change_cv bridge the gap"
        yield Fault(cause, f"year {year}")


def _units(ratios: Array) -> list[Notice]:
    """Landings and catch at age are both fitted, so they must tell of the same catch."""
    known = np.sort(ratios[np.isfinite(ratios)])
    ratio = float(known[len(known) // 2]) if len(known) else 1.0
    said = f"landings are typically {ratio:.3g} times the sum of catch at age times weight"
    if not 0.5 < ratio < 2:
        raise refuse(f"the {said}: put them in the same units, or leave the landings out", "series")
    message = f"The {said}. Both are fitted, so the fit is a compromise between them."
    return [Notice("catches_disagree", message)] if abs(ratio - 1) > 0.1 else []


def scatter(values: Array) -> float | None:
    """The variance of a yearly series about a polynomial in time; None if there are too few values."""
    times = np.flatnonzero(np.isfinite(values))
    if len(times) < FEWEST_TO_SMOOTH:
        return None
    degree = min(len(times) // YEARS_A_DEGREE, HIGHEST_DEGREE)
    design = np.vander((times - times.mean()) / np.ptp(times), degree + 1)
    residuals = values[times] - design @ np.linalg.lstsq(design, values[times], rcond=None)[0]
    return float(residuals @ residuals) / (len(times) - degree - 1)


def _smoother_variance(target: Target, others: Sequence[Target]) -> float | None:
    """Year classes differ in truth, so an index at age is smoothed as its change along the cohort, where it can be."""
    logs, found = np.log(target.observed), []
    for other in others:
        if target.age is not None and other.series == target.series and other.age in (target.age - 1, target.age + 1):
            younger, older = np.log(other.observed), logs
            if other.age > target.age:
                younger, older = older, younger
            found.append(scatter(older[1:] - younger[:-1]))
    halves = [variance / 2 for variance in found if variance is not None]
    return sum(halves) / len(halves) if halves else scatter(logs)


def weighted(indices: Sequence[Index]) -> Iterator[Index]:
    """With the inverse variance of its CV in each weight. A column of CVs is in the annual weights already."""
    for index in indices:
        target, cv, factor = index.target, index.settings.cv, 1.0
        if isinstance(cv, float):
            factor = float(inverse_variance(cv))
        elif cv is None and (target.observed > 0).any():
            variance = _smoother_variance(target, [other.target for other in indices])
            if variance is None:
                cause = f"'{target.name}' has fewer than {FEWEST_TO_SMOOTH} values, too few to show its own scatter"
                raise refuse(f"is needed, as a number or a column: {cause}", f"{index.place}.cv")
            factor = min(1 / max(variance, 1e-300), float(inverse_variance(LEAST_CV)))
        yield replace(index, target=replace(target, weight=target.weight * factor))


def misweighted(targets: Sequence[Target], residuals: Sequence[Array]) -> Iterator[Notice]:
    """Weights are only inverse variances while the model is right, which residuals well above their CVs deny."""
    names = []
    for target, errors in zip(targets, residuals, strict=True):
        weights = target.weight * (1 if target.annual_weight is None else target.annual_weight)
        weights = weights * (1 if target.factor is None else target.factor**2)
        squares = (weights * errors**2)[(weights > 0) & ~np.isnan(errors)]
        if len(squares) and squares.mean() > MISFIT**2:
            names.append(f"'{target.name}'")
    if names:
        listed = "; ".join(names[:6]) + (f" and {len(names) - 6} more" if names[6:] else "")
        message = (
            f"Residuals are more than {MISFIT} times what the CV allows in {listed}, so these have too much weight."
        )
        yield Notice("misweighted", f"{message} Raise their CVs, and see whether the results hold.")


def weights_table(indices: Sequence[Index], catches: Catches) -> Table:
    sources = [{str: "by year", float: "given"}.get(type(index.settings.cv), "a smoother") for index in indices]
    sources += ["loss.catch_cv" if target.age is None else "loss.catch_at_age_cv" for target in catches.targets]
    rows: list[list[Cell]] = []
    for target, source in zip([*(index.target for index in indices), *catches.targets], sources, strict=True):
        cv = None if source == "by year" or target.weight < 0.01 else float(np.sqrt(np.expm1(1 / target.weight)))
        rows.append([target.name, target.weight, cv, source])
    note = (
        "A weight is 1 / ln(1 + CV^2), times any weight that the series is given. Other weights may give other results."
    )
    return Table("Weights as inverse variances", ["Series", "Weight", "As a CV", "CV from"], rows, [note])
