"""Judge a repeat whose chains took another way, as they do on another processor: they magnify its last digits."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from statistics import fmean, stdev
from typing import Any

from aspyc.compare.agreement import Repeat, is_number, pairs
from aspyc.control.fitting import ChainSettings
from aspyc.core.assessment import Assessment

# A number agrees once it is within this many standard deviations of the repeats, of which there are so many.
ERRORS, FEWEST_RUNS, MOST_RUNS = 8, 5, 20
ROUNDING = 1e-6
# These turn with the seed: how the sampling went, verdicts near their thresholds, and statements with figures.
OF_THE_SAMPLING = re.compile(
    r"(pool\[\d+\]\.)?"
    r"(converged|(warnings|assumptions)\[.*|uncertainty\.(ess|rhat)\..*|diagnostics\.(sampler|checklist|residual_tests).*)"
)
# A few wild draws decide a mean or a variance, so their Monte Carlo error cannot be told. The limits are compared.
MOMENTS = re.compile(r".*\.(se|cv|bias)\b.*")
# A share near 0 or 1 may be the same in every repeat, and yet be off by a few draws.
SHARES, FEW_DRAWS = re.compile(r".*\.(probability\w*|risks|cut_share|\w+_p)\b.*"), 3


def _chains(assessment: Assessment) -> dict[str, ChainSettings]:
    """Of the run, or of a pool's members, by what the places of their results start with."""
    runs = {f"pool[{at}].": member for at, member in enumerate(assessment.members)} or {"": assessment}
    return {start: run.control.sampler for start, run in runs.items() if isinstance(run.control.sampler, ChainSettings)}


def took_another_way(assessment: Assessment, compared: Sequence[Repeat]) -> bool:
    """The same draws would give the CV of something that varies to its last digit."""
    for start in _chains(assessment):
        spreads: list[Any] = [pair for pair in compared if pair.place.startswith(f"{start}uncertainty.cv.")]
        gaps = [pair.gap for pair in spreads if is_number(pair.repeated) and pair.repeated > ROUNDING]
        if gaps and all(gaps):
            return True
    return False


def fewest_draws(assessment: Assessment) -> int:
    return min(chain.draws for chain in _chains(assessment).values())


def reseeded(assessment: Assessment, step: int) -> Assessment:
    """With the seed of every chain that much higher."""
    control = assessment.control
    if isinstance(control.sampler, ChainSettings):
        control = replace(control, sampler=replace(control.sampler, seed=control.sampler.seed + step))
    return replace(assessment, control=control, members=tuple(reseeded(member, step) for member in assessment.members))


def beyond_error(
    differing: Sequence[Repeat], archived: Mapping[str, Any], others: Iterable[Mapping[str, Any]], draws: int
) -> tuple[list[Repeat], int]:
    """Those that other seeds do not explain, and the runs that it took. `others` are made only as they are needed."""
    left = [pair for pair in differing if not (OF_THE_SAMPLING.fullmatch(pair.place) or MOMENTS.fullmatch(pair.place))]
    seen, runs = {pair.place: [pair.repeated] for pair in left}, 1
    for other in islice(others, MOST_RUNS - 1 if left else 0):
        runs += 1
        for pair in pairs(archived, other):
            seen.get(pair.place, []).append(pair.repeated)
        if runs >= FEWEST_RUNS and not (left := [pair for pair in left if not _within(pair, seen[pair.place], draws)]):
            break
    return left, runs


def _within(pair: Repeat, repeats: Sequence[Any], draws: int) -> bool:
    archived: Any = pair.archived
    if archived in repeats:
        return True
    numbers = list(filter(is_number, repeats))
    if not is_number(archived) or len(numbers) < FEWEST_RUNS:
        return False
    error = max(stdev(numbers), FEW_DRAWS / draws if SHARES.fullmatch(pair.place) else 0)
    return abs(archived - fmean(numbers)) <= ERRORS * error
