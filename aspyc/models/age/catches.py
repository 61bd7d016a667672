"""The catches of an age model: checked for back-calculation, and against the landings."""

from collections.abc import Iterator

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Fault, refuse_any
from aspyc.core.tables import Table
from aspyc.models.age.backwards import Cohorts
from aspyc.models.age.biology import CATCH, Ages, Biology, cell_faults, counts_of
from aspyc.models.age.gaps import MOST_GAPS, Gap, filled
from aspyc.models.age.keys import VpaSettings
from aspyc.models.fisheries import column_of


def read_landings(assessment: Assessment) -> Array | None:
    """The sum of the series' catches, NaN in a year when any is missing."""
    columns = [column_of(assessment.data, series.catch) for series in assessment.control.series if series.catch]
    return np.sum(columns, axis=0) if columns else None


def landings_check(assessment: Assessment, products: Array) -> Iterator[Table]:
    if (landings := read_landings(assessment)) is not None:
        rows = zip(assessment.data.years.tolist(), landings, products, landings / products, strict=True)
        note = "The sum of products is catch at age times its weight. The back-calculation uses the catch at age alone."
        yield Table("Landings and the sum of products", ["Year", "Landings", "Products", "Ratio"], list(rows), [note])


def read_cohorts(
    assessment: Assessment, ages: Ages, biology: Biology, estimated: slice, *, with_gaps: bool
) -> tuple[Cohorts, list[Gap]]:
    settings, years, table = assessment.control.model, assessment.data.years, assessment.data.at_age[CATCH]
    assert isinstance(settings, VpaSettings)
    catch, gaps = counts_of(table, years, ages), list[Gap]()
    cause = "the catch is missing or negative, and back-calculation needs every catch: give it, or 0"
    if not with_gaps:
        cause += ", or let the adapt model estimate it"
    elif np.isnan(catch).sum() <= MOST_GAPS:
        catch, gaps = filled(catch, years, ages.all)
    else:
        cause += f"; no more than {MOST_GAPS} can be estimated"
    refuse_any(cell_faults(np.isnan(catch), years, ages.all, table.file, cause))
    # By default the three ages below the oldest, but not the youngest, which is seldom fully selected.
    tied_to = slice(max(ages.true - 4, min(1, ages.true - 2)), ages.true - 1)
    if settings.oldest_f_ages:
        why = f", below the oldest true age, {ages.all[ages.true - 1]}"
        tied_to = ages.part(settings.oldest_f_ages, "model.oldest_f_ages", ages.true - 1, why)
    cohorts = Cohorts(
        catch[:, :, None],
        biology.natural_mortality[:-1],
        ages.true,
        settings.equation == "pope",
        tied_to,
        settings.oldest_f_ratio,
        settings.plus_f_ratio,
        estimated,
    )
    refuse_any(_zero_faults(cohorts, years, ages, table.file))
    return cohorts, gaps


def _zero_faults(cohorts: Cohorts, years: IntArray, ages: Ages, file: str) -> Iterator[Fault]:
    catch = cohorts.catch[:, :, 0]
    for age in np.flatnonzero(cohorts.silent[-1, :-1]).tolist():
        if any(catch[-1 - back, age - back] for back in range(1, min(age + 1, len(catch)))):
            cause = "a catch of 0 in the last year gives no size to a cohort that was caught before"
            advice = "end data.years earlier, or estimate its survivors with the adapt model"
            yield Fault(f"{cause}: {advice}", f"year {years[-1]}, age {ages.all[age]}", file)
    needed = cohorts.tied.any(axis=1)
    if ages.plus:
        needed |= (catch[:, -1] > 0) & (bool(cohorts.plus_ratio) | (years == years[0]))
    known = ((catch[:, : ages.true] > 0) & ~cohorts.tied)[:, cohorts.tied_to].any(axis=1)
    for year in years[needed & ~known].tolist():
        cause = f"there is no F at {ages.named(cohorts.tied_to)} to tie the oldest age to, for want of catches"
        yield Fault(f"{cause}: widen model.oldest_f_ages, or pool the old ages with data.ages", f"year {year}", file)
