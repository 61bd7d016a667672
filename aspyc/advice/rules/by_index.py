"""Rules that need no model: they act on an index of biomass, and on the catch."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from aspyc.advice.rules.decision import Decision, limited
from aspyc.control.rules import RuleSettings
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import Fault
from aspyc.core.frozen import frozen

Rule = TypeVar("Rule", bound=RuleSettings)
Factors = dict[str, Array | float]

TRIGGER_OVER_LOWEST = 1.4
# Below this von Bertalanffy k, rfb's multiplier is the higher one.
SLOW_GROWTH = 0.2
BUFFER = 0.8
RECENT_YEARS, REFERENCE_YEARS = 3, 5
# The last years, and those before them, whose mean indices are compared.
WINDOWS = {"ices-rfb": (2, 3), "ices-rb": (2, 3), "two-over-three": (2, 3), "index-ratio": (3, 3)}
WITH_TRIGGER = ("ices-rfb", "ices-rb", "ices-chr")


@frozen
class Record:
    """The data so far, as (members, years) with NaN where missing."""

    years: IntArray
    catch: Array
    index: Array
    mean_length: Array | None = None  # in the last year, in place of the rule's key


def _mean(yearly: Array, part: slice | BoolArray) -> Array:
    """Of the values that are there; NaN if none is."""
    cells = yearly[:, part]
    count = np.isfinite(cells).sum(axis=1)
    return np.nansum(cells, axis=1) / np.where(count > 0, count, np.nan)


def windows(rule: RuleSettings) -> list[slice]:
    """The years of the index that the rule reads, counted back from the last."""
    if rule.rule in WINDOWS:
        recent, earlier = WINDOWS[rule.rule]
        found = [slice(-recent, None), slice(-recent - earlier, -recent)]
        return found + [slice(-1, None)] if rule.rule in WITH_TRIGGER else found
    return [slice(-(rule.index_years or 1) if rule.rule == "ices-chr" else -RECENT_YEARS, None)]


def record_faults(rule: RuleSettings, record: Record) -> Iterator[Fault]:
    """Why the rule cannot be applied to these data. `rule` is at its first use."""
    years, index, catch = record.years, record.index[0], record.catch[0]
    if len(years) < (needed := max(-part.start for part in windows(rule))):
        yield Fault(f"needs {needed} years of data, and there are {len(years)}", "rule")
        return
    for part in windows(rule):
        if np.isnan(index[part]).all():
            span = " to ".join(dict.fromkeys(map(str, years[part][[0, -1]])))
            yield Fault(f"needs a value of the index for {span}: add one, or end data.years sooner", "rule")
    if rule.rule == "constant-exploitation" and np.isnan(catch[-RECENT_YEARS:]).all():
        yield Fault(f"needs a catch in the last {RECENT_YEARS} years", "rule")
    for year in rule.reference_years:
        if not (catch + index)[years == year].sum() > 0:
            yield Fault(f"needs both a catch and an index in {year}", "reference_years")


def at_first_use(rule: Rule, record: Record) -> Rule:
    """With what is fixed when the rule is adopted, and never updated. `rule` is in full, and `record` is of one."""
    if rule.rule in WITH_TRIGGER and rule.index_trigger is None:
        rule = replace(rule, index_trigger=TRIGGER_OVER_LOWEST * float(np.nanmin(record.index)))
    if rule.rule == "constant-exploitation" and not rule.reference_years:
        complete = record.years[np.isfinite(record.catch[0] + record.index[0])]
        rule = replace(rule, reference_years=tuple(complete[-REFERENCE_YEARS:].tolist()))
    if rule.multiplier is None:
        slow = rule.growth_k is not None and rule.growth_k < SLOW_GROWTH
        rule = replace(rule, multiplier=1.0 if rule.rule != "ices-rfb" else 0.95 if slow else 0.9)
    return rule


def reference_length(rule: RuleSettings) -> float:
    assert rule.length_at_first_capture and rule.l_infinity
    return 0.75 * rule.length_at_first_capture + 0.25 * rule.l_infinity


def _ratio(rule: RuleSettings, record: Record, previous: Array) -> tuple[Array, Factors]:
    recent, earlier = (_mean(record.index, part) for part in windows(rule)[:2])
    return previous * recent / earlier, {"recent_index": recent, "earlier_index": earlier, "r": recent / earlier}


def _rfb(rule: RuleSettings, record: Record, previous: Array) -> tuple[Array, Factors]:
    assert rule.mean_length
    raw, factors = _ratio(rule, record, previous)
    length = rule.mean_length if record.mean_length is None else record.mean_length
    f = length / reference_length(rule)
    return raw * f, factors | {"mean_length": length, "reference_length": reference_length(rule), "length_ratio": f}


def _chr(rule: RuleSettings, record: Record, previous: Array) -> tuple[Array, Factors]:
    rate = rule.reference_rate or _mean(record.catch / record.index, np.isin(record.years, rule.reference_years))
    rate, index = rate * (rule.rate_multiplier or 1), _mean(record.index, windows(rule)[0])
    return index * rate, {"index": index, "reference_rate": rate}


def _constant_exploitation(rule: RuleSettings, record: Record, previous: Array) -> tuple[Array, Factors]:
    then, now = np.isin(record.years, rule.reference_years), slice(-RECENT_YEARS, None)
    reference, recent = (_mean(record.catch, part) / _mean(record.index, part) for part in (then, now))
    level = _mean(record.index, now) / _mean(record.index, then)
    g = np.clip(3 * level - 1.4, 0.1, 1)
    factors: Factors = {"reference_rate": reference, "recent_rate": recent, "index_level": level, "g": g}
    return previous * g * reference / recent, factors


_RAW: dict[str | None, Callable[[RuleSettings, Record, Array], tuple[Array, Factors]]] = {
    "ices-rfb": _rfb,
    "ices-chr": _chr,
    "constant-exploitation": _constant_exploitation,
}


def by_index(rule: RuleSettings, record: Record, previous: Array) -> Decision:
    """`rule` is as at its first use."""
    assert rule.multiplier is not None
    raw, factors = _RAW.get(rule.rule, _ratio)(rule, record, previous)
    status, reduced = None, {}
    if rule.index_trigger is not None:
        index = _mean(record.index, windows(rule)[-1])
        status = index / rule.index_trigger
        factors |= {"index": index, "index_trigger": rule.index_trigger, "b": np.minimum(1, status)}
        raw, reduced = raw * np.minimum(1, status), {"reduced": status < 1}
    elif "g" in factors:
        reduced = {"reduced": np.less(factors["g"], 1)}
    decision = limited(rule, raw * rule.multiplier, previous, status)
    factors |= {"multiplier": rule.multiplier, **decision.factors}
    catch = decision.catch
    if rule.buffer:
        catch, factors["buffer"] = catch * BUFFER, BUFFER
    if rule.discard_rate is not None and rule.discard_survival is not None:
        factors["total_catch"] = catch / (1 - rule.discard_rate * rule.discard_survival)
    return Decision(catch, factors, {**reduced, **decision.bound})
