"""Back-calculation: each cohort's numbers from its survivors and its catches (Stefansson, sections 4.3 and 7.3)."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.frozen import frozen
from aspyc.models.age.population import MOST_F

NEWTON_STEPS = 40
# Newton's error is about the square of its last step.
LAST_STEP = 1e-8
SELECTION_ROUNDS = 30


def f_from_survivors(ratio: Array, m: Array, pope: bool) -> Array:
    """The F at which catch / survivors is `ratio`: by Pope's approximation, or from there by Newton's method."""
    f = np.log1p(ratio * np.exp(-m / 2))
    for _ in range(0 if pope else NEWTON_STEPS):
        z = f + m
        grown = np.expm1(z)
        mean = grown / z
        step = (f * mean - ratio) / (mean + f * (grown + 1 - mean) / z)
        f -= step
        if not (np.abs(step) > LAST_STEP * f).any():
            break
    return f


def share_caught(f: Array | float, m: Array) -> Array:
    return -f / (f + m) * np.expm1(-f - m)


def f_from_numbers(share: Array, m: Array) -> Array:
    """The F that catches a share of the fish. The share is concave in F, so Newton's steps rise to the root."""
    f = -np.log1p(-share)
    for _ in range(NEWTON_STEPS):
        z = f + m
        mean = -np.expm1(-z) / z
        step = (share - f * mean) / (mean + f * (np.exp(-z) - mean) / z)
        f += step
        if not (np.abs(step) > LAST_STEP * f).any():
            break
    return f


@frozen
class Cohorts:
    """`catch` and `m` are (years, ages, 1), with any plus group last. A last year's F has only the true ages.

    Where some catches are estimated, `catch` has a last axis of members, which all have their zeros in the same cells.
    """

    catch: Array
    m: Array
    true: int
    pope: bool
    tied_to: slice
    tie_ratio: float
    plus_ratio: float | None
    estimated: slice  # the ages, in the last year, whose survivors are parameters

    @cached_property
    def silent(self) -> BoolArray:
        """(years, true ages): the cells after a cohort's last catch, which say nothing of its size."""
        silent = self.catch[:, : self.true, 0] == 0
        silent[-1, self.estimated] = False
        for year in range(len(silent) - 2, -1, -1):
            silent[year, :-1] &= silent[year + 1, 1:]
        return silent

    @cached_property
    def tied(self) -> BoolArray:
        """The cells whose F is tied to other ages: a cohort's last catch, as a rule at the oldest true age."""
        tied = ~self.silent
        tied[:-1, :-1] &= self.silent[1:, 1:]
        tied[-1, :-1] = False
        return tied

    def oldest_f(self, f: Array, year: int) -> Array:
        return self.tie_ratio * f[self.tied_to][~self.tied[year, self.tied_to]].mean(axis=0)

    def last_year(self, last_f: Array, survivors: Array | None) -> tuple[Array, Array]:
        """Its numbers and F at the true ages."""
        catch, m = self.catch[-1, : self.true], self.m[-1, : self.true]
        f = np.where(catch > 0, last_f, 0)
        numbers = np.where(catch > 0, catch / share_caught(last_f, m), 0)
        if survivors is not None:
            numbers[self.estimated] = survivors * np.exp(f[self.estimated] + m[self.estimated])
        return numbers, f

    def back(self, last_f: Array, survivors: Array | None, first: int = 0) -> tuple[Array, Array]:
        """Numbers and F from year `first` through the year after the data. What no catch reveals is left at 0."""
        true, oldest = self.true, self.true - 1
        numbers, f = np.zeros((2, len(self.catch) + 1 - first, self.catch.shape[1], last_f.shape[1]))
        numbers[-2, :true], f[-2, :true] = self.last_year(last_f, survivors)
        for year in range(len(self.catch) - 2, first - 1, -1):
            row, catch, m = year - first, self.catch[year], self.m[year]
            known = slice(oldest) if self._regular[year] else np.flatnonzero(~(self.tied | self.silent)[year])
            later = numbers[row + 1, 1:true][known]
            f[row, known] = known_f = f_from_survivors(catch[known] / later, m[known], self.pope)
            numbers[row, known] = later * np.exp(known_f + m[known])
            tied = slice(oldest, true) if self._regular[year] else np.flatnonzero(self.tied[year])
            f[row, tied] = self.oldest_f(f[row], year)
            numbers[row, tied] = catch[tied] / share_caught(f[row, tied], m[tied])
        return numbers, f

    @cached_property
    def _regular(self) -> list[bool]:
        return (self.tied[:, -1] & ~(self.tied | self.silent)[:, :-1].any(axis=1)).tolist()

    def carry_forward(self, numbers: Array, f: Array, recruits: Array) -> None:
        """In place: the silent cells and the year after the data. A cohort never caught starts from `recruits`."""
        for year, age in np.argwhere(self.silent).tolist():
            if not age:
                numbers[year, 0] = recruits
            elif year:
                numbers[year, age] = numbers[year - 1, age - 1] * np.exp(-(f[year - 1] + self.m[year - 1])[age - 1])
        numbers[-1, 1 : self.true] = (numbers[-2] * np.exp(-f[-2] - self.m[-1]))[: self.true - 1]
        numbers[-1, 0], f[-1] = recruits, f[-2]

    def add_plus_group(self, numbers: Array, f: Array) -> None:
        """In place. It is carried forward from the first year, unless its F is tied to the oldest true age's."""
        catch, m = self.catch[:, -1], self.m[:, -1]
        joining = numbers[:-1, -2] * np.exp(-f[:-1, -2] - self.m[:, -2])
        for year in range(len(catch)):
            if year and not self.plus_ratio:
                # Too few fish for the catch are raised to just enough, which keeps the loss continuous.
                fewest = catch[year] / share_caught(MOST_F, m[year])
                numbers[year, -1] = np.maximum(numbers[year, -1], fewest)
                f[year, -1] = f_from_numbers(catch[year] / numbers[year, -1], m[year]) if catch[year, 0] else 0
            elif catch[year, 0]:
                oldest = self.oldest_f(f[year], year) if self.silent[year, -1] else f[year, -2]
                f[year, -1] = (self.plus_ratio or 1) * oldest
                numbers[year, -1] = catch[year] / share_caught(f[year, -1], m[year])
            numbers[year + 1, -1] = joining[year] + numbers[year, -1] * np.exp(-f[year, -1] - m[year])
        f[-1, -1] = f[-2, -1]


def mean_selection(f: Array, mean_f_ages: slice) -> Array:
    """(ages, members): the mean over some years of F at age over the year's mean F, without the unfished years."""
    mean = f[:, mean_f_ages].mean(axis=1, keepdims=True)
    return np.where(mean > 0, f / mean, 0).sum(axis=0) / (mean > 0).sum(axis=0)


def settled(revise: Callable[[Array, int], Array], guess: Array) -> Array:
    """The x, as (ages, members), that `revise` leaves as it is; NaN for a member where none is found.

    `revise` is given several copies of the batch side by side, and their count. Repeating it settles too slowly
    when F is low, so after a few rounds this is Newton's method on the logarithms.
    """
    ages, shift = len(guess), 1e-6
    for _ in range(3):
        guess = revise(guess, 1)
    x, nudges = np.log(guess), shift * np.eye(ages, ages + 1, 1)[:, :, None]
    for _ in range(SELECTION_ROUNDS):
        nearby = x[:, None] + nudges
        gaps = np.log(revise(np.exp(nearby).reshape(ages, -1), ages + 1)).reshape(nearby.shape) - nearby
        slopes = np.nan_to_num((gaps[:, 1:] - gaps[:, :1]) / shift).transpose(2, 0, 1) - 1e-9 * np.eye(ages)
        step = -np.linalg.solve(slopes, np.nan_to_num(gaps[:, 0]).T[:, :, None])[:, :, 0].T
        size = np.abs(step).max(axis=0)
        x += step / np.maximum(size, 1)
        if not (size > LAST_STEP).any():
            break
    return np.where(np.abs(gaps[:, 0]).max(axis=0) < 1e-6, np.exp(x), np.nan)
