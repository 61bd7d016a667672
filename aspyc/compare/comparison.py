"""Runs side by side, with AICc and the F test wherever they are valid, and the reason wherever they are not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from aspyc.compare.compared_run import Contender
from aspyc.core.information import FTest, aicc, f_test, why_no_likelihood
from aspyc.estimators.least_squares.comparability import difference, nested


@dataclass(frozen=True)
class Rank:
    """A run among those whose losses can be compared with its own. Groups are numbered from 1."""

    group: int
    aicc: float
    delta: float  # above the group's lowest
    weight: float  # Akaike's


@dataclass(frozen=True)
class Pair:
    """Two runs, by position, the one with fewer parameters first. There is a test or else a reason."""

    simple: int
    full: int
    test: FTest | None
    reason: str


@dataclass(frozen=True)
class Comparison:
    runs: Sequence[Contender]
    ranks: Sequence[Rank | str]  # for each run, its rank or why it has none
    pairs: Sequence[Pair]


def compare(runs: Sequence[Contender]) -> Comparison:
    with np.errstate(all="ignore"):
        return Comparison(runs, _ranks(runs), list(_pairs(runs)))


def _objection(run: Contender) -> str:
    if not run.usable:
        return "the fit should not be used"
    if not run.observations:
        return "nothing is fitted"
    return why_no_likelihood(run)


def _ranks(runs: Sequence[Contender]) -> list[Rank | str]:
    ranks: list[Rank | str] = [_objection(run) for run in runs]
    groups: list[dict[int, float]] = []
    for position, run in enumerate(runs):
        if ranks[position]:
            continue
        score = aicc(run.loss, run.observations, run.unknowns, run.problem.absolute)
        if score is None:
            ranks[position] = "there are too few observations for its parameters, or no error is left"
        elif group := next((own for own in groups if not difference(runs[min(own)], run)), None):
            group[position] = score
        else:
            groups.append({position: score})
    for number, group in enumerate((own for own in groups if len(own) > 1), start=1):
        lowest = min(group.values())
        support = {position: math.exp((lowest - score) / 2) for position, score in group.items()}
        for position, score in group.items():
            ranks[position] = Rank(number, score, score - lowest, support[position] / sum(support.values()))
    return [rank or _why_alone(runs, position) for position, rank in enumerate(ranks)]


def _why_alone(runs: Sequence[Contender], position: int) -> str:
    others = [run for place, run in enumerate(runs) if place != position]
    reasons = dict.fromkeys(difference(runs[position], run) or "a run that matches has no AICc" for run in others)
    return "no other run can be ranked with it" + (f" ({'; '.join(reasons)})" if reasons else "")


def _pairs(runs: Sequence[Contender]) -> Iterator[Pair]:
    for both in combinations(range(len(runs)), 2):
        simple, full = sorted(both, key=lambda position: runs[position].unknowns)
        outcome = _tested(runs[simple], runs[full])
        yield Pair(simple, full, None, outcome) if isinstance(outcome, str) else Pair(simple, full, outcome, "")


def _tested(simple: Contender, full: Contender) -> FTest | str:
    if reason := difference(simple, full):
        return reason
    if not (simple.usable and full.usable):
        return "one of the fits should not be used"
    if reason := _objection(simple) or _objection(full):
        return reason
    if full.problem.absolute:
        return "it needs sums of squares, and the norm is absolute"
    if simple.unknowns == full.unknowns:
        return "they have the same number of parameters, so neither is nested in the other"
    if not nested(simple, full):
        return (
            "they seem not nested: within its bounds, the larger model does not give the smaller's fit from its values"
        )
    if full.loss > simple.loss * (1 + 1e-6):
        return "the larger model fits worse, so its search or its grid missed the optimum"
    test = f_test(simple.loss, full.loss, full.unknowns - simple.unknowns, full.observations - full.unknowns)
    return test or "no residual variance is left"
