"""Fit the truth, and put each rule through the closed loop."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aspyc.control.evaluation import TUNABLE, CandidateSettings, EvaluationSettings
from aspyc.core import limits
from aspyc.core.arrays import IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.errors import blame, refuse
from aspyc.core.progress import Progress, silent
from aspyc.evaluation import design, reasons
from aspyc.evaluation.assessor import QUICK
from aspyc.evaluation.candidates import Candidate, candidates, check_refits, listed_rules
from aspyc.evaluation.loop import Futures, Trial, run_trial
from aspyc.evaluation.outcome import Evaluation, Statistics, Tested
from aspyc.evaluation.sources import first_year, fitted
from aspyc.evaluation.statistics import statistics
from aspyc.evaluation.truth import Truth
from aspyc.evaluation.tuning import Step, Tuning, rounded, tuned

# The replicates of one job: in a batch, or fitted one at a time. A batch's last digits depend on who is in it, so
# these never depend on the number of workers.
IN_A_BATCH, ONE_AT_A_TIME = 250, 2
PERIOD = 10
TUNING_ROUND, CHECKING_ROUND = 0, 1

# Runs the trials, and gives their futures in order. It is called back with the number of decisions just made.
Runner = Callable[[Sequence[Trial], Callable[[int], None]], Sequence[Futures]]


def in_turn(trials: Sequence[Trial], advance: Callable[[int], None]) -> list[Futures]:
    return [run_trial(trial, lambda: advance(1)) for trial in trials]


def evaluate(assessment: Assessment, progress: Progress = silent, runner: Runner = in_turn) -> Evaluation:
    with blame(assessment.name), np.errstate(all="ignore"):
        settings = assessment.control.evaluation or EvaluationSettings()
        listed = listed_rules(assessment.control, settings)
        years = first_year(assessment) + np.arange(settings.years)
        span = _checked_span(len(listed), years, settings)
        check_refits(listed, assessment)
        fit, sources, of_fit = fitted(assessment, progress)
        truth = Truth.of(sources, settings)
        rules, unfished = _Study(truth, years, span, progress, runner).test(list(candidates(listed, truth)))
        words, figures = tuple(design.in_words(truth)), tuple(design.in_figures(truth))
        notices = [*design.doubts(truth), *reasons.notices(rules, sources), *of_fit]
    notices.sort(key=lambda notice: not notice.fatal)
    return Evaluation(fit, settings, years, span, words, figures, tuple(rules), unfished, tuple(notices))


def _checked_span(rules: int, years: IntArray, settings: EvaluationSettings) -> tuple[int, int]:
    """The years of the statistics."""
    if (size := rules * settings.replicates * settings.years) > limits.TRIAL_YEARS:
        cause = f"rules times replicates times years is {size}, past the limit of {limits.TRIAL_YEARS}"
        raise refuse(cause, "evaluation")
    first, last, span = int(years[0]), int(years[-1]), settings.statistics_years
    if span and not first <= span[0] <= span[1] <= last:
        raise refuse(f"must be within {first}-{last}, the years of the loop", "evaluation.statistics_years")
    return span or (first + settings.lag, last)


class _Study:
    def __init__(
        self, truth: Truth, years: IntArray, span: tuple[int, int], progress: Progress, runner: Runner
    ) -> None:
        self.truth, self.years, self.span, self.progress, self.runner = truth, years, span, progress, runner

    def test(self, listed: Sequence[Candidate]) -> tuple[list[Tested], Statistics]:
        settings, tunings = self.truth.settings, [self._tune(one) if one.rule.tune else None for one in listed]
        chosen = [
            one.changed(**{tuning.key: tuning.chosen.value}) if tuning else one
            for one, tuning in zip(listed, tunings, strict=True)
        ]
        closed = replace(
            chosen[0], rule=CandidateSettings(catch=0.0, interval=settings.years), blend=None, assessor=None
        )
        *futures, left = self._run([*chosen, closed], "Closed loop")
        unfished, rules = self._statistics(closed, left, self.span), []
        for one, lived, tuning in zip(chosen, futures, tunings, strict=True):
            found, knowing = self._statistics(one, lived, self.span), one.changed(knowledge="perfect")
            capped = one.rule.max_increase is not None or one.rule.max_decrease is not None
            rule = Tested(
                candidate=one,
                futures=lived,
                decision_years=self.years[settings.lag :: one.rule.interval],
                statistics=found,
                periods={period: self._statistics(one, lived, period) for period in self._periods()},
                perfect=self._variant(knowing) if one.learns else None,
                uncapped=self._variant(knowing.changed(max_increase=None, max_decrease=None)) if capped else None,
                tuning=tuning,
                missed=reasons.missed(found, settings),
            )
            rules.append(replace(rule, reason=reasons.reason(rule, unfished, settings)))
        return rules, unfished

    def _periods(self) -> list[tuple[int, int]]:
        """The loop's decades, if it has more than one, without the years before the rule."""
        starts, ruled = self.years[::PERIOD].tolist(), int(self.years[self.truth.settings.lag])
        periods = [(max(first, ruled), min(first + PERIOD - 1, int(self.years[-1]))) for first in starts]
        return [(first, last) for first, last in periods if first <= last and len(periods) > 1]

    def _variant(self, candidate: Candidate) -> Statistics:
        return self._statistics(candidate, self._run([candidate], "Perfect knowledge")[0], self.span)

    def _tune(self, candidate: Candidate) -> Tuning:
        asked, key = candidate.rule.tune, candidate.rule.tuned_key
        assert asked and asked.target
        unit = self.truth.lead.fit.estimates["msy"] if key in ("catch", "max_catch") else 1
        low, high = (rounded(unit * end) for end in TUNABLE[key])

        def run(value: float, round: int = TUNING_ROUND) -> Step:
            trying = candidate.changed(**{key: value})
            label = f"{'Tuning' if round == TUNING_ROUND else 'Checking'} {candidate.name}: {key} = {value:g}"
            found = self._statistics(trying, self._run([trying], label, round)[0], self.span)
            return Step(value, found[asked.statistic], found["mean_catch"].value)

        tuning = tuned(key, asked.statistic, asked.target, asked.range or (low, high), run)
        return replace(tuning, check=run(tuning.chosen.value, CHECKING_ROUND).reached)

    def _run(self, listed: Sequence[Candidate], label: str, round: int = TUNING_ROUND) -> list[Futures]:
        count, groups = self.truth.settings.replicates, []
        for one in listed:
            size = count
            if one.assessor:
                size = IN_A_BATCH if one.assessor.control.model.kind in QUICK else ONE_AT_A_TIME
            groups.append([Trial(one, batch) for batch in self.truth.batches(size, round)])
        trials = [trial for group in groups for trial in group]
        done, total = 0, sum(len(trial.decision_years) for trial in trials)

        def advance(decisions: int) -> None:
            nonlocal done
            self.progress(label, done := done + decisions, total)

        advance(0)
        futures = iter(self.runner(trials, advance))
        return [Futures.join([(trial.replicates.numbers, next(futures)) for trial in group]) for group in groups]

    def _statistics(self, candidate: Candidate, futures: Futures, span: tuple[int, int]) -> Statistics:
        """A change of the catch set belongs to the year in which it is made."""
        settings, within = self.truth.settings, (self.years >= span[0]) & (self.years <= span[1])
        decided = np.flatnonzero(within[settings.lag :: candidate.rule.interval])
        tac = futures.tac[:, max(decided[0] - 1, 0) : decided[-1] + 1] if len(decided) else futures.tac[:, :0]
        biomass, f, catch = (path[:, within] for path in (futures.b_over_bmsy, futures.f_over_fmsy, futures.catch))
        return statistics(biomass, f, catch, tac, settings.blim_over_bmsy)
