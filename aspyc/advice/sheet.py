"""This year's advice by a rule: its timeline, its factors, and the catch options."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.advice.options import Prospect
from aspyc.advice.outcome import RuledAdvice
from aspyc.advice.projection import Measure
from aspyc.advice.rules.by_index import Record, at_first_use, by_index, record_faults, windows
from aspyc.advice.rules.by_model import aim_of, by_model
from aspyc.advice.rules.data import blend, catches_in_force, past_catch
from aspyc.advice.rules.decision import Decision, limited
from aspyc.advice.rules.wording import title
from aspyc.control.advice import AdviceSettings
from aspyc.core.assumptions import ADVISED, Assumption
from aspyc.core.errors import placed, refuse_any
from aspyc.core.fit import Fit
from aspyc.models.base import Model

# F is followed on its logarithm, so the option of no fishing keeps this share of it.
ALMOST_NONE = 0.001
NOTABLE_EXCESS = 1.15
# The von Bertalanffy k for which ICES means each rule.
GROWTH = {"ices-rfb": (0, 0.32), "ices-chr": (0.32, 0.45)}


def advise(
    model: Model, fit: Fit, prospect_after: Callable[[Sequence[float]], Prospect | None], levels: Sequence[float]
) -> tuple[RuledAdvice | None, list[Assumption]]:
    """`prospect_after` takes the stock through some catches. There is no advice if the rule needs one and gets none."""
    settings = fit.assessment.control.advice
    assert settings is not None
    rule, past = settings.in_full(), past_catch(model, fit)
    with placed("advice"):
        previous, interim = catches_in_force(rule.previous_catch, rule.interim_catch, rule.gap, past)
        prospect, in_force, basis = prospect_after(interim), np.array([previous]), []
        if rule.by_index:
            indices = model.abundance()
            index = blend(rule, indices, fit).of([entry.observed[None] for entry in indices])
            record = Record(model.years, past[None], index)
            used = at_first_use(rule, record)
            refuse_any(record_faults(used, record))
            decision, basis = by_index(used, record, in_force), [*_on_the_index(rule, record, used.index_trigger)]
        elif not rule.needs_model:
            decision = limited(rule, np.array([rule.amount]), in_force)
        elif prospect:
            decision = by_model(rule, prospect.point, in_force, prospect.spread)
            basis = [*_on_the_product(rule, prospect, decision)]
        else:
            return None, []
    if not np.isfinite(decision.catch[0]):
        return None, []
    factors = {name: float(np.ravel(value)[0]) for name, value in decision.factors.items()}
    first, bound = int(model.times[-1]) + len(interim), tuple(name for name, at in decision.bound.items() if at[0])
    last = first + (rule.interval or 1) - 1
    advice = RuledAdvice(
        title(settings), first, last, float(decision.catch[0]), interim, factors, rule.needs_model, bound
    )
    if prospect and prospect.point.bmsy is not None and prospect.point.fmsy is not None:
        measures = _measures(rule, prospect, advice.catch, previous, float(fit.trajectory["catch"][-1]))
        options = tuple(prospect.option(*measure, levels, rule.blim, rule.interval or 1) for measure in measures)
        advice = replace(advice, options=options, start=float(prospect.point.stock.biomass[0] / prospect.point.bmsy[0]))
    elif rule.catch_options:
        cause = "advice.catch_options was not used."
        basis.append(Assumption("no_options", ADVISED, "Catch options need a fit with Bmsy and Fmsy.", cause))
    return advice, [*_on_the_catches(settings, advice, decision, int(model.years[-1])), *basis]


def _measures(
    rule: AdviceSettings, prospect: Prospect, advised: float, previous: float, fitted: float
) -> Iterator[tuple[str, Measure]]:
    """ICES's usual options. With SPiCT, "catch unchanged" is the F that repeats the last year's fitted catch."""
    point = prospect.point
    yield "The advice", Measure("catch", advised)
    if rule.hockey_stick and rule.hockey_stick.cliff:
        aim = aim_of(replace(rule, hockey_stick=replace(rule.hockey_stick, cliff=None)), point)
        yield "Hockey stick, with no limit", Measure(aim.measure, float(aim.level[0]))
    yield "F = Fmsy", Measure("f_over_fmsy", 1.0)
    as_spict = rule.rule == "ices-spict" and point.last_f[0] > 0
    if point.last_f[0] > 0:
        multipliers = {"F unchanged": 1.0, "F down 25%": 0.75, "F up 25%": 1.25}
        yield from ((name, Measure("f_multiplier", multiplier)) for name, multiplier in multipliers.items())
    if as_spict:
        repeat = float(point.stock.f_for(np.array([fitted]))[0] / point.last_f[0])
        yield "Almost no fishing", Measure("f_multiplier", ALMOST_NONE)
        yield "Catch unchanged", Measure("f_multiplier", repeat)
    else:
        yield "No fishing", Measure("catch", 0.0)
    if not as_spict or rule.previous_catch is not None or rule.interim_catch:
        yield "The previous catch", Measure("catch", previous)
    yield from ((f"Catch {catch:.12g}", Measure("catch", catch)) for catch in rule.catch_options)


def _on_the_catches(
    settings: AdviceSettings, advice: RuledAdvice, decision: Decision, last: int
) -> Iterator[Assumption]:
    rule, previous = settings.in_full(), advice.factors["previous_catch"]
    capped = {"max_increase", "max_decrease"}
    matters = bool(capped & set(advice.limited_by)) or (rule.by_index and rule.rule != "ices-chr")
    if rule.previous_catch is None and (matters or capped & set(decision.bound)):
        source = "the last interim catch" if rule.interim_catch else f"the catch of {last}"
        statement = f"The previous advice or TAC is taken to be {source}, {previous:.6g}."
        caution = "The advice is proportional to it. If the true figure differs, give advice.previous_catch."
        yield Assumption("previous_catch", ADVISED, statement, caution if matters else "")
    if rule.rule == "iccat-albacore" and settings.max_catch is None:
        statement = "The top catch of 50000 is northern albacore's, in tonnes, and is read in the data's units."
        caution = "It sets this advice: for another stock, give advice.max_catch."
        yield Assumption("top_catch", ADVISED, statement, caution if "max_catch" in advice.limited_by else "")


def _on_the_product(rule: AdviceSettings, prospect: Prospect, decision: Decision) -> Iterator[Assumption]:
    """A fast stock shrinks within the year, so F times its starting biomass takes more than that F would."""
    if rule.catch_from == "product":
        projected = float(aim_of(replace(rule, catch_from=None, interval=1), prospect.point).catch(prospect.point)[0])
        if float(np.ravel(decision.factors["raw_catch"])[0]) > NOTABLE_EXCESS * projected:
            statement = "The catch is the rule's rate times the starting biomass."
            caution = f'In a projection, that rate takes only {projected:.4g}: see advice.catch_from = "projection".'
            yield Assumption("catch_as_product", ADVISED, statement, caution)


def _on_the_index(rule: AdviceSettings, record: Record, trigger: float | None) -> Iterator[Assumption]:
    if trigger is not None and rule.index_trigger is None:
        statement = f"The index trigger is 1.4 times the lowest index so far, {trigger:.6g}."
        caution = f"ICES fixes it at first use: in later years, keep advice.index_trigger = {trigger:.6g}."
        yield Assumption("index_trigger", ADVISED, statement, caution)
    read = slice(min(part.start for part in windows(rule)), None)
    if missing := record.years[read][np.isnan(record.index[0, read])].tolist():
        statement = f"The index is missing in {', '.join(map(str, missing))}."
        yield Assumption("index_gaps", ADVISED, statement, "Its means are of the other years.")
    low, high = GROWTH.get(rule.rule or "", (0, np.inf))
    if rule.growth_k is not None and not low <= rule.growth_k < high:
        statement = f"ICES means this rule for a growth_k from {low:g} to under {high:g}."
        yield Assumption("growth", ADVISED, statement, f"This stock's is {rule.growth_k:g}.")
