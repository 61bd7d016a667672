"""From the [[evaluation.rule]] tables to rules that are ready to run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.advice.rules.by_index import Record, at_first_use, record_faults
from aspyc.advice.rules.data import Blend, blend, catches_in_force
from aspyc.advice.rules.wording import title
from aspyc.advice.scenarios import LABELS, unique_name
from aspyc.control import Control
from aspyc.control.evaluation import MOST_RULES, USUAL_INTERVAL, CandidateSettings, EvaluationSettings
from aspyc.core.assessment import Assessment
from aspyc.core.errors import InputError, placed, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.quantities import Reference
from aspyc.estimators import estimator_for
from aspyc.evaluation.assessor import Assessor, assessor, check_yearly, described
from aspyc.evaluation.truth import Truth
from aspyc.models.abundance import recorded_catch
from aspyc.models.base import Model


@frozen
class Candidate:
    name: str
    rule: CandidateSettings  # in full, with its interval, and as at its first use
    previous: float  # the catch that its first decision changes
    interim: tuple[float, ...]  # the catch of each year before that
    blend: Blend | None = None  # for a rule on an index
    assessor: Assessor | None = None  # for a rule that refits a model
    assessment: str = ""  # that model, in words

    @property
    def perfect(self) -> bool:
        return self.rule.knowledge == "perfect"

    @property
    def learns(self) -> bool:
        """Whether errors in the data bear on it."""
        return not self.perfect and (self.rule.needs_model or self.rule.by_index)

    def changed(self, **keys: object) -> "Candidate":
        return replace(self, rule=replace(self.rule, **keys))  # type: ignore[arg-type]


def listed_rules(control: Control, settings: EvaluationSettings) -> list[tuple[str, CandidateSettings]]:
    """Each with its place in the control file. With none of its own, an evaluation tests the rule of [advice]."""
    found = []
    for number, rule in enumerate(settings.rule, start=1):
        each = [rule]
        if rule.catch_range:
            names = {catch: f"{rule.name or 'Catch'} {catch:.12g}" for catch in rule.catch_range.catches()}
            each = [replace(rule, catch=catch, name=name, catch_range=None) for catch, name in names.items()]
        found += [(f"evaluation.rule[{number}]", entry) for entry in each]
    if not found and (advice := control.advice) and advice.is_rule:
        parts = {name: getattr(advice, name) for name in advice.given()}
        found = [("advice", CandidateSettings(**parts, interim_catch=advice.interim_catch[: settings.lag]))]
    if not found:
        raise refuse(
            'there is no rule to test: add [[evaluation.rule]] with, say, rule = "iccat-albacore"', "evaluation"
        )
    if len(found) > MOST_RULES:
        raise refuse(f"there are {len(found)} rules, and the limit is {MOST_RULES}", "evaluation.rule")
    return found


def check_refits(listed: Sequence[tuple[str, CandidateSettings]], assessment: Assessment) -> None:
    """Refuse a bad key in the model that a rule refits before the truth is fitted, which may take minutes."""
    errors = []
    # Which member of a pool lends the rules its settings is not known yet, so it is enough that one can.
    for model in (estimator_for(member).model for member in assessment.members or [assessment]):
        try:
            for place, rule in listed:
                if rule.in_full().needs_model and rule.knowledge != "perfect":
                    with placed(place):
                        _check_refit(rule, model)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _check_refit(rule: CandidateSettings, model: Model) -> None:
    chosen, catch = assessor(rule, model, None), recorded_catch(model.assessment, model.years)
    if np.isfinite(catch).all():  # or else the fit supplies some of it
        check_yearly(chosen.estimator(catch, [index.observed for index in model.abundance()]).model)


def candidates(listed: Sequence[tuple[str, CandidateSettings]], truth: Truth) -> Iterator[Candidate]:
    taken: set[str] = set()
    for place, rule in listed:
        with placed(place):
            yield _candidate(unique_name(rule.name or _name(rule, truth.lead.fit.model.reference), taken), rule, truth)


def _name(rule: CandidateSettings, reference: Reference) -> str:
    name = title(rule)
    if not rule.rule:
        name = rule.measure if rule.tune else LABELS[rule.measure].format(f"{rule.amount:.12g}")
        name += ", hockey stick" if rule.hockey_stick else ""
    # An assessed rule goes by its own model's Fmsy, and only a perfect one by the truth's proxy.
    name = reference.worded(name) if rule.knowledge == "perfect" else name
    return name + (", tuned" if rule.tune else "") + (", perfect" if rule.knowledge == "perfect" else "")


def _candidate(name: str, written: CandidateSettings, truth: Truth) -> Candidate:
    settings, history, fit = truth.settings, truth.history, truth.lead.fit
    rule, past, indices = written.in_full(), history.catch, history.indices
    rule = replace(rule, interval=written.interval or settings.interval or rule.interval or USUAL_INTERVAL)
    previous = settings.previous_catch if rule.previous_catch is None else rule.previous_catch
    interim: Sequence[float] = rule.interim_catch or settings.interim_catch
    candidate = Candidate(name, rule, *catches_in_force(previous, interim, settings.lag, past))
    if rule.by_index:
        mixed = blend(rule, indices, fit)
        record = Record(history.years, past[None], mixed.of([index.observed[None] for index in indices]))
        rule = at_first_use(rule, record)
        refuse_any(record_faults(rule, record))
        return replace(candidate, rule=rule, blend=mixed)
    if not candidate.learns:
        return candidate
    chosen = assessor(rule, truth.lead.model, fit)
    steady = [index.observed / drift for index, drift in zip(indices, history.drifts, strict=True)]
    # This also refuses what the model cannot use.
    fitted = chosen.estimator(np.nan_to_num(past), steady).model
    check_yearly(fitted)
    return replace(candidate, assessor=chosen, assessment=described(chosen, fitted.description))
