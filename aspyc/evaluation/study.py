"""Fit the truth, and put each rule through the closed loop."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from aspyc.advice.projection import origin_of, project
from aspyc.advice.scenarios import catches
from aspyc.control.evaluation import TUNABLE, CandidateSettings, EvaluationSettings
from aspyc.core import limits
from aspyc.core.assessment import Assessment
from aspyc.core.draws import Uncertainty
from aspyc.core.errors import Notice, blame, refuse
from aspyc.core.fit import Fit
from aspyc.core.progress import Progress, silent
from aspyc.diagnostics.checklist import checklist
from aspyc.diagnostics.goodness import goodness
from aspyc.diagnostics.requested import Diagnostics
from aspyc.estimators import estimator_for
from aspyc.evaluation import reasons
from aspyc.evaluation.assessor import QUICK
from aspyc.evaluation.candidates import Candidate, candidates, listed_rules
from aspyc.evaluation.design import design
from aspyc.evaluation.loop import Futures, Trial, run_trial
from aspyc.evaluation.outcome import Evaluation, Statistics, Tested
from aspyc.evaluation.statistics import statistics
from aspyc.evaluation.truth import Truth
from aspyc.evaluation.tuning import Step, Tuning, rounded, tuned
from aspyc.models.base import Model, Projectable

# The replicates of one job: in a batch, or fitted one at a time. A batch's last digits depend on who is in it, so
# these never depend on the number of workers.
IN_A_BATCH, ONE_AT_A_TIME = 250, 2
PERIOD = 10
TUNING_ROUND, CHECKING_ROUND = 0, 1

# Runs the trials, and gives their futures in order. It is called back with the number of decisions just made.
Runner = Callable[[Sequence[Trial], Callable[[int], None]], Sequence[Futures]]


class NoTruth(Exception):
    """The fit gives no stock to test a rule on. `notices` say why."""

    def __init__(self, notices: Iterable[Notice]) -> None:
        super().__init__()
        self.notices = tuple(notices)


def in_turn(trials: Sequence[Trial], advance: Callable[[int], None]) -> list[Futures]:
    return [run_trial(trial, lambda: advance(1)) for trial in trials]


def evaluate(assessment: Assessment, progress: Progress = silent, runner: Runner = in_turn) -> Evaluation:
    with blame(assessment.name), np.errstate(all="ignore"):
        estimator, settings = estimator_for(assessment), assessment.control.evaluation or EvaluationSettings()
        model, span = estimator.model, _checked_span(estimator.model, settings)
        fit = estimator.fit(progress)
        uncertainty = None if fit.withheld else estimator.uncertainty(progress)
        checks = None if fit.withheld else checklist(fit, goodness(fit), Diagnostics(), uncertainty)
        notices = [notice for part in (assessment.data, fit, checks, uncertainty) if part for notice in part.notices]
        truth = _truth(model, fit, uncertainty, settings, notices)
        words, noise, doubts = design(truth, uncertainty)
        study = _Study(truth, int(model.times[-1]), span, progress, runner)
        rules, unfished = study.test(list(candidates(model, fit, settings)))
    notices = sorted([*doubts, *reasons.notices(rules, fit), *notices], key=lambda notice: not notice.fatal)
    return Evaluation(fit, settings, study.years, span, words, noise, tuple(rules), unfished, tuple(notices))


def _checked_span(model: Model, settings: EvaluationSettings) -> tuple[int, int]:
    """The years of the statistics. What cannot be done is refused here, before any fitting."""
    control = model.assessment.control
    size = len(listed_rules(control, settings)) * settings.replicates * settings.years
    if not isinstance(model, Projectable):
        raise refuse(
            f"the {control.model.kind} model has no stock that can be carried into the next year", "evaluation"
        )
    if not model.steps.is_yearly:
        raise refuse("the closed loop makes and assesses yearly data, so it does not go with this key", "model.step")
    if size > limits.TRIAL_YEARS:
        raise refuse(
            f"rules times replicates times years is {size}, past the limit of {limits.TRIAL_YEARS}", "evaluation"
        )
    first = int(model.times[-1])
    last, span = first + settings.years - 1, settings.statistics_years
    if span and not first <= span[0] <= span[1] <= last:
        raise refuse(f"must be within {first}-{last}, the years of the loop", "evaluation.statistics_years")
    return span or (first + settings.lag, last)


def _truth(
    model: Model, fit: Fit, uncertainty: Uncertainty | None, settings: EvaluationSettings, notices: Sequence[Notice]
) -> Truth:
    assert isinstance(model, Projectable)
    if not fit.withheld and not ("bmsy" in fit.estimates and "fmsy" in fit.estimates):
        raise refuse(f"needs Bmsy and Fmsy, {model.lacks_reference()}", "evaluation")
    if np.isfinite(fit.estimates.get("bmsy", np.nan) + fit.estimates.get("fmsy", np.nan)):
        source = uncertainty.draws if uncertainty and uncertainty.draws else fit
        origin = origin_of(model, source.values, source.state, fit.estimates)
        if len(sound := np.flatnonzero(origin.sound(project(origin, catches([0]))))):
            return Truth(fit, source.values.take(sound), source.state.take(sound), settings)
    lost = Notice("no_truth", "The fit gives no stock with reference points, so no rule was tested.", fatal=True)
    raise NoTruth([*notices, lost])


class _Study:
    def __init__(self, truth: Truth, first: int, span: tuple[int, int], progress: Progress, runner: Runner) -> None:
        self.truth, self.span, self.progress, self.runner = truth, span, progress, runner
        self.years = first + np.arange(truth.settings.years)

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
        """Of a rule that fits no model, and so is not worth a worker."""
        return self._statistics(candidate, run_trial(Trial(self.truth, candidate, slice(None))), self.span)

    def _tune(self, candidate: Candidate) -> Tuning:
        asked, key = candidate.rule.tune, candidate.rule.tuned_key
        assert asked and asked.target
        unit = self.truth.fit.estimates["msy"] if key in ("catch", "max_catch") else 1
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
            groups.append([Trial(self.truth, one, slice(at, at + size), round) for at in range(0, count, size)])
        trials = [trial for group in groups for trial in group]
        done, total = 0, sum(len(trial.decision_years) for trial in trials)

        def advance(decisions: int) -> None:
            nonlocal done
            self.progress(label, done := done + decisions, total)

        advance(0)
        futures = iter(self.runner(trials, advance))
        return [Futures.join([next(futures) for _ in group]) for group in groups]

    def _statistics(self, candidate: Candidate, futures: Futures, span: tuple[int, int]) -> Statistics:
        """A change of the catch set belongs to the year in which it is made."""
        settings, within = self.truth.settings, (self.years >= span[0]) & (self.years <= span[1])
        decided = np.flatnonzero(within[settings.lag :: candidate.rule.interval])
        tac = futures.tac[:, max(decided[0] - 1, 0) : decided[-1] + 1] if len(decided) else futures.tac[:, :0]
        biomass, f, catch = (path[:, within] for path in (futures.b_over_bmsy, futures.f_over_fmsy, futures.catch))
        return statistics(biomass, f, catch, tac, settings.blim_over_bmsy)
