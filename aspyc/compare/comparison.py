"""Runs side by side, with AICc and the F test wherever they are valid, and the reason wherever they are not."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from aspyc.core.draws import USUAL_LEVEL
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.information import FTest, f_test
from aspyc.core.quantities import HEADLINES
from aspyc.diagnostics.likelihood import aicc_of
from aspyc.estimators import estimator_for
from aspyc.estimators.protocol import Estimator
from aspyc.run import Run

# Of a model's diagnostics, those that are set side by side.
MEASURES = ("catch_mean_square",)


@frozen
class ComparedRun:
    name: str
    run: Run

    @property
    def fit(self) -> Fit:
        return self.run.fit

    @property
    def usable(self) -> bool:
        return self.run.usable and self.fit.converged

    @property
    def loss(self) -> tuple[object, ...]:
        """What decides its scale."""
        settings = self.fit.assessment.control.loss
        return settings.name, settings.norm, settings.power, settings.autocorrelation

    @property
    def warnings(self) -> dict[str, str]:
        """Messages by code, any fatal ones first."""
        messages: dict[str, str] = {}
        for notice in self.run.notices:
            messages.setdefault(notice.code, notice.message)
        return messages

    @cached_property
    def quantities(self) -> dict[str, float]:
        """The estimates, each series' q and effort at MSY, and MEASURES."""
        fit = self.fit
        of_series = {name: value for name, value in fit.quantities.items() if name.startswith(("q_", "effort_msy_"))}
        measures = {name: value for name in MEASURES if isinstance(value := fit.model.details.get(name), float)}
        return fit.estimates | of_series | measures

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Of MSY and the status, at the usual level."""
        if (uncertainty := self.run.uncertainty) is None or uncertainty.void:
            return {}
        known = {name: uncertainty.quantities[name].intervals for name in HEADLINES if name in uncertainty.quantities}
        usual = {name: levels[USUAL_LEVEL] for name, levels in known.items() if USUAL_LEVEL in levels}
        return {name: (float(low), float(high)) for name, (low, high) in usual.items()}

    @cached_property
    def estimator(self) -> Estimator:
        """It is only asked about its problem. Nothing is refitted."""
        return estimator_for(self.fit.assessment)


@frozen
class Rank:
    """A run among those whose losses can be compared with its own. Groups are numbered from 1."""

    group: int
    aicc: float
    delta: float  # above the group's lowest
    weight: float  # Akaike's


@frozen
class TestedPair:
    """Two runs, by position, the one with fewer parameters first. There is a test or else a reason."""

    simple: int
    full: int
    test: FTest | None
    reason: str


@frozen
class Comparison:
    runs: Sequence[ComparedRun]
    ranks: Sequence[Rank | str]  # for each run, its rank or why it has none
    pairs: Sequence[TestedPair]


def compare(runs: Sequence[ComparedRun]) -> Comparison:
    with np.errstate(all="ignore"):
        return Comparison(runs, _ranks(runs), list(_pairs(runs)))


def _objection(run: ComparedRun) -> str:
    if not run.usable:
        return "the fit should not be used"
    if not run.fit.observations and not run.run.members:
        return "nothing is fitted"
    return run.fit.no_aicc


def _grid_end(run: ComparedRun) -> str:
    """Such a run's weight would go to estimates that the grid, and not the data, has set."""
    ends = [parameter.declared.name for parameter in run.fit.parameters if parameter.grid_end]
    return f"{ends[0]} is at the end of its grid, which is a bound" if ends else ""


def _ranks(runs: Sequence[ComparedRun]) -> list[Rank | str]:
    ranks: list[Rank | str] = [_objection(run) or _grid_end(run) for run in runs]
    groups: list[dict[int, float]] = []
    for position, run in enumerate(runs):
        if ranks[position]:
            continue
        score = aicc_of(run.fit)
        if score is None:
            ranks[position] = "there are too few observations for its parameters, or no error is left"
        elif group := next(
            (members for members in groups if not runs[min(members)].estimator.difference(run.estimator)), None
        ):
            group[position] = score
        else:
            groups.append({position: score})
    groups = [part for members in groups for part in _on_one_scale(runs, members)]
    for number, group in enumerate((members for members in groups if len(members) > 1), start=1):
        lowest = min(group.values())
        support = {position: math.exp((lowest - score) / 2) for position, score in group.items()}
        for position, score in group.items():
            ranks[position] = Rank(number, score, score - lowest, support[position] / sum(support.values()))
    return [rank or _why_alone(runs, position) for position, rank in enumerate(ranks)]


def _on_one_scale(runs: Sequence[ComparedRun], scores: dict[int, float]) -> list[dict[int, float]]:
    """Under different losses, each gets its whole term. A loss that has none for these data keeps to itself."""
    if len({runs[position].loss for position in scores}) == 1:
        return [scores]
    parts: dict[object, dict[int, float]] = {}
    for position, score in scores.items():
        whole = aicc_of(runs[position].fit, across_losses=True)
        parts.setdefault(runs[position].loss if whole is None else None, {})[position] = (
            score if whole is None else whole
        )
    return list(parts.values())


def _why_alone(runs: Sequence[ComparedRun], position: int) -> str:
    others = [run for place, run in enumerate(runs) if place != position]
    reasons = dict.fromkeys(
        run.fit.no_likelihood
        if run.run.members
        else runs[position].estimator.difference(run.estimator) or "a run that matches has no AICc"
        for run in others
    )
    return "no other run can be ranked with it" + (f" ({'; '.join(reasons)})" if reasons else "")


def _pairs(runs: Sequence[ComparedRun]) -> Iterator[TestedPair]:
    for both in combinations(range(len(runs)), 2):
        simple, full = sorted(both, key=lambda position: runs[position].fit.unknowns)
        outcome = _tested(runs[simple], runs[full])
        yield (
            TestedPair(simple, full, None, outcome)
            if isinstance(outcome, str)
            else TestedPair(simple, full, outcome, "")
        )


def _tested(simple: ComparedRun, full: ComparedRun) -> FTest | str:
    if not (simple.fit.method.least_squares and full.fit.method.least_squares):
        return "it is for fits by least squares"
    if simple.loss != full.loss:
        return "the losses differ"
    if reason := simple.estimator.difference(full.estimator):
        return reason
    if not (simple.usable and full.usable):
        return "one of the fits should not be used"
    if reason := _objection(simple) or _objection(full) or full.fit.no_likelihood:
        return reason
    if full.fit.method.absolute:
        return "it needs sums of squares, and the norm is absolute"
    if simple.fit.unknowns == full.fit.unknowns:
        return "they have the same number of parameters, so neither is nested in the other"
    if not full.estimator.contains(simple.estimator, simple.fit):
        return "they seem not nested: within its bounds, the larger model cannot reproduce the smaller model's fit"
    if full.fit.loss > simple.fit.loss * (1 + 1e-6):
        return "the larger model fits worse, so its search or its grid missed the optimum"
    test = f_test(
        simple.fit.loss,
        full.fit.loss,
        full.fit.unknowns - simple.fit.unknowns,
        full.fit.observations - full.fit.unknowns,
    )
    return test or "no residual variance is left"
