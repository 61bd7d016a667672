"""Why a rule misses its goals, and what else a reader should be warned of."""

from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.control.evaluation import EvaluationSettings
from aspyc.core.errors import Notice
from aspyc.evaluation.outcome import Statistics, Tested
from aspyc.evaluation.truth import Source
from aspyc.evaluation.tuning import margin

NAMES = {"pgk": "PGK", "risk_1": "risk 1", "risk_2": "risk 2", "risk_3": "risk 3"}
# Past this share of failed fits, holding the catch is a real part of the rule.
FAILED_WARNING = 0.05
# An estimate that is typically wrong by less than this is not called biased.
NOTABLE_BIAS = 0.05
# A difference of this many standard errors is not put down to chance.
CLEAR = 2


def goals(settings: EvaluationSettings) -> dict[str, float]:
    return {"pgk": settings.min_pgk, "risk_3": settings.max_risk}


def missed(found: Statistics, settings: EvaluationSettings) -> tuple[str, ...]:
    return tuple(name for name, goal in goals(settings).items() if margin(name, goal, found[name].value) < 0)


def _percentage(share: float) -> str:
    return f"{100 * share:.1f}%"


def reason(rule: Tested, unfished: Statistics, settings: EvaluationSettings) -> str:
    """Each goal's cause is the first thing whose removal lets the rule meet it."""
    sentences = []
    for name, goal in goals(settings).items():
        found = rule.statistics[name]
        close = ", though within Monte Carlo error" if abs(found.value - goal) < CLEAR * found.se else ""
        opening = f"{NAMES[name][0].upper()}{NAMES[name][1:]} is {_percentage(found.value)}"
        if name in rule.missed:
            side = "short of" if name == "pgk" else "above"
            cause = _cause(rule, name, unfished, settings)
            sentences.append(f"{opening}, {side} {100 * goal:g}%{close}. {cause}")
        elif close:
            sentences.append(f"{opening}, which is within Monte Carlo error of its goal.")
    return " ".join(sentences if rule.missed else ["It meets both goals.", *sentences])


def _cause(rule: Tested, name: str, unfished: Statistics, settings: EvaluationSettings) -> str:
    def meets(found: Statistics) -> bool:
        return name not in missed(found, settings)

    if rule.perfect and meets(rule.perfect):
        knowing = f"With perfect knowledge it would be {_percentage(rule.perfect[name].value)}"
        return f"{knowing}, so the cause is {_errors(rule) if rule.candidate.assessor else 'noise in the index'}."
    if not meets(unfished):
        unfishing = f"Even with no fishing it would be {_percentage(unfished[name].value)}"
        return f"{unfishing}: compare the rules with that, or judge later years (evaluation.statistics_years)."
    still = f"With perfect knowledge it would still be {_percentage(rule.perfect[name].value)}" if rule.perfect else ""
    if rule.uncapped and meets(rule.uncapped):
        held = rule.futures.bound["max_decrease"] | rule.futures.bound["max_increase"]
        free = f"{still}, but" if still else "It would be"
        caps = f"the caps on change, which bind in {100 * held.mean():.0f}% of decisions"
        return f"{free} {_percentage(rule.uncapped[name].value)} without {caps}. They are the cause."
    return f"{f'{still}, so the' if still else 'The'} rule itself takes too much."


def _errors(rule: Tested) -> str:
    parts = []
    for name, words in (("b_over_bmsy", "B/Bmsy"), ("msy", "MSY")):
        if (ratios := rule.error(name)) is not None:
            low, median, high = 100 * (ratios - 1)
            biased = abs(median) > 100 * NOTABLE_BIAS
            size = f"typically {abs(median):.0f}% too {'high' if median > 0 else 'low'}"
            parts.append(f"{words} is {size if biased else f'out by {low:+.0f}% to {high:+.0f}% in 8 cases of 10'}")
    if rule.failed_fits > FAILED_WARNING * rule.fits:
        parts.append(f"{100 * rule.failed_fits / rule.fits:.0f}% of fits fail")
    return f"the assessment, with its lag: {', and '.join(parts)}"


def notices(rules: Sequence[Tested], sources: Sequence[Source]) -> Iterator[Notice]:
    def named(chosen: Sequence[Tested]) -> str:
        return ", ".join(f"'{rule.name}'" for rule in chosen[:5]) + (" and others" if chosen[5:] else "")

    shapes = {source.fit.assessment.control.model.shape for source in sources}
    assessors = [(rule, rule.candidate.assessor) for rule in rules if rule.candidate.assessor]
    if alike := [rule for rule, assessor in assessors if shapes == {assessor.control.model.shape}]:
        other = "schaefer" if "fox" in shapes else "fox"
        yield Notice(
            "same_model",
            f"The true stock and the assessment have the same production model in {named(alike)}, so a rule looks "
            f'better than it is. Test it also with another, such as model = {{ shape = "{other}" }} in the rule.',
        )
    if lengths := [rule for rule in rules if rule.candidate.rule.rule == "ices-rfb"]:
        yield Notice(
            "length_proxy",
            f"The true stock has no lengths, so {named(lengths)} is given the mean length that its recent F/Fmsy would "
            "leave in equilibrium, without error. Real lengths say much less.",
        )
    for rule in rules:
        if rule.failed_fits > FAILED_WARNING * rule.futures.tac.size:
            yield Notice(
                "failed_fits",
                f"'{rule.name}': {rule.failed_fits} of {rule.futures.tac.size} assessments failed, most often with "
                f"{next(iter(rule.failed_for))}. Each left the catch as it was, and the statistics include them. "
                "A prior in the rule may help, such as priors = { fmsy = { median = 0.2, log_sd = 0.7 } }.",
            )
        yield from _tuning_notices(rule)


def _tuning_notices(rule: Tested) -> Iterator[Notice]:
    if (tuning := rule.tuning) is None:
        return
    name, chosen, check = NAMES[tuning.statistic], tuning.chosen, tuning.check
    if not tuning.bracketed:
        ends = " and ".join(f"{_percentage(step.reached.value)} at {step.value:g}" for step in tuning.steps[:2])
        yield Notice(
            "not_tuned",
            f"'{rule.name}' was not tuned: {name} is {ends}, so {'both' if tuning.met else 'neither'} of the ends "
            f"of {tuning.key} {'meet' if tuning.met else 'meets'} {100 * tuning.target:g}%. It was run at "
            f"{chosen.value:g}. Change tune.range, or the target.",
        )
    elif check and tuning.margin(check.value) < -CLEAR * np.hypot(check.se, chosen.reached.se):
        yield Notice(
            "tuning_unconfirmed",
            f"'{rule.name}': on fresh random numbers {name} is {_percentage(check.value)}, which misses "
            f"{100 * tuning.target:g}% by more than chance would. Tune with more replicates.",
        )
