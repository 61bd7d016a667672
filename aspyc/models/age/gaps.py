"""Catches at age that are missing, as parameters that the surveys decide."""

from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.errors import Notice
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.priors import Lognormal
from aspyc.models.age.backwards import Cohorts
from aspyc.models.age.series import Index, counted

MOST_GAPS = 100
MOST_NAMED = 6
LEAST_SCATTER = 0.5


@frozen
class Gap:
    row: int
    column: int
    place: str
    parameter: Parameter
    prior: Lognormal  # since surveys say little of a catch that is a small part of its year class


def filled(catch: Array, years: IntArray, ages: IntArray) -> tuple[Array, list[Gap]]:
    """With a guess from the same age's other years in each gap. It stays NaN at an age that was never caught."""
    guessed, gaps = catch.copy(), []
    for row, column in np.argwhere(np.isnan(catch) & (catch > 0).any(axis=0)).tolist():
        caught, year, age = catch[:, column] > 0, years[row], ages[column]
        guess = guessed[row, column] = float(np.interp(year, years[caught], catch[caught, column]))
        parameter = Parameter(
            f"catch_{age}_{year}",
            f"Catch at age {age} in {year}",
            (guess / 1e3, guess * 1e3),
            (guess / 1.5, guess * 1.5),
            hint="The surveys do not determine this catch, so give it in the table.",
        )
        gaps.append(
            Gap(row, column, f"year {year}, age {age}", parameter, Lognormal(guess, _scatter(catch[caught, column])))
        )
    return guessed, gaps


def _scatter(catches: Array) -> float:
    """Of the logarithm of an age's catch, from one year to the next."""
    changes = np.diff(np.log(catches))
    return max(float(np.sqrt(np.mean(changes**2))), LEAST_SCATTER) if len(changes) > 2 else 2 * LEAST_SCATTER


def catch_at(cohorts: Cohorts, gaps: Sequence[Gap], values: Values) -> Array:
    """(years, ages, members). A gap that the values lack keeps its guess."""
    catch = cohorts.catch.repeat(len(values), axis=2)
    for gap in gaps:
        if gap.parameter.name in values:
            catch[gap.row, gap.column] = values[gap.parameter.name]
    return catch


def unseen(free: Sequence[Gap], cohorts: Cohorts, indices: Sequence[Index]) -> Iterator[tuple[Gap, str]]:
    """The gaps that no survey at age determines, and when one would have to see their fish."""
    last = len(cohorts.catch) - 1
    seen = np.zeros((last + 2, cohorts.catch.shape[1]), dtype=bool)
    for index in indices:
        target = index.target
        if target.age is not None and target.weight:
            seen[: len(target.years), index.ages.start] |= counted(target)
    cells = {(gap.row, gap.column) for gap in free}
    for gap in free:
        row, column = gap.row, gap.column
        if column >= cohorts.true:
            # A plus group that is carried forward shows its catch only by what is left.
            carried = row and not cohorts.plus_ratio
            if not seen[row + bool(carried), column]:
                yield gap, f"the plus group in {'the next' if carried else 'that'} year"
            continue
        # Going back, a catch adds to its cohort's earlier numbers, as far as the next one that is not known.
        earlier = [(row - back, column - back) for back in range(min(row, column) + 1)]
        reach = next((back for back, cell in enumerate(earlier) if back and cell in cells), len(earlier))
        if not any(seen[cell] for cell in earlier[:reach]):
            yield gap, "its year class in that year or before, and after any earlier gap"
        elif row == last and column in range(cohorts.true)[cohorts.estimated] and not seen[row + 1, column + 1]:
            yield gap, "its survivors in the next year"


def gap_notice(gaps: Sequence[Gap]) -> Notice:
    more = f"; and {len(gaps) - MOST_NAMED} more" if gaps[MOST_NAMED:] else ""
    return Notice(
        "catch_estimated",
        f"The catch at age is missing or negative in {'; '.join(gap.place for gap in gaps[:MOST_NAMED])}{more}. Each "
        f"is a parameter, such as {gaps[0].parameter.name}, estimated from the surveys of its year class and the "
        "catches of the years around it. Where nothing was caught, write 0.",
    )
