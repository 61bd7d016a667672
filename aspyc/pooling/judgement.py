"""A pool's checks, warnings and assumptions: its own, and those that it inherits from its members."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from aspyc.advice.outcome import Forecast
from aspyc.core.arrays import Array
from aspyc.core.assumptions import ESTIMATES, INTERVALS, OF_MEMBERS, UNDER_ADVICE, Assumption
from aspyc.core.checks import Check
from aspyc.core.draws import USUAL_LEVEL
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.quantities import HEADLINES, STATUS, headlines_in
from aspyc.core.wording import listed
from aspyc.diagnostics.checklist import Checklist
from aspyc.models.fisheries import shares_of_peak
from aspyc.run import Member

MOST_NAMED = 6
# The last three catches over the largest three in a row.
FALLEN = 0.25
# A check that less of the pool than this fails is only named. Those members' own warnings explain it.
LEAST_SHARE = 0.4
# Assumptions of an estimator's own forecast, which a pool does not use.
OF_OWN_FORECASTS = ("f_wanders",)
# Each member estimates this figure of its future noise for itself.
OWN_SD = re.compile(r"(?<=at random with a log sd of )[\d.e-]+(?=,)")


def checklist(members: Sequence[Member], fit: Fit) -> Checklist:
    left_out = [member for member in members if member.left_out and member.weight]
    notices = [
        Notice("member_left_out", f"'{member.name}' is left out of the pool. {member.left_out}") for member in left_out
    ]
    own = [Check("member_left_out", "Members left out", len(left_out), "0", not left_out)]
    if fit.withheld:
        notices.insert(0, Notice("no_member_left", "No member can be used, so the pool gives no results.", fatal=True))
        return Checklist(tuple(own), tuple(notices))
    used = [member for member in members if member.draws]
    if (agreement := _agreement(used, fit)).passed is False:
        notices.append(Notice(agreement.code, agreement.message))
    return Checklist((*own, agreement, *_inherited(used)), tuple(notices))


def _agreement(used: Sequence[Member], fit: Fit) -> Check:
    check = Check("members_disagree", "Main estimates on which members disagree", threshold="0")
    if len(used) < 2:
        return check.skipped("one member is pooled")
    gaps = []
    for place, name in enumerate(HEADLINES):
        limits = {
            member.name: member.uncertainty.quantities[headlines_in(member.fit.estimates)[place]].intervals[USUAL_LEVEL]
            for member in used
        }
        if apart := _either_side_of_a_gap(limits):
            spans = (f"{limits[member][0]:.4g} to {limits[member][1]:.4g} in '{member}'" for member in apart)
            gaps.append(f"{fit.model.symbols[name]} is {' and '.join(spans)}")
    return check.judged(
        len(gaps),
        not gaps,
        f"The members' {USUAL_LEVEL:g}% intervals do not overlap: {'; '.join(gaps)}. The weights then decide the "
        "pool's median, which may be a value that no member finds likely. Read its intervals, and each member.",
    )


def _either_side_of_a_gap(limits: Mapping[str, tuple[Array, Array]]) -> tuple[str, str] | None:
    """Members that lie apart are no cause for alarm if others span the values between them."""
    reach, *rest = sorted(limits, key=lambda member: float(limits[member][0]))
    for member in rest:
        if limits[member][0] > limits[reach][1]:
            return reach, member
        reach = max(reach, member, key=lambda each: float(limits[each][1]))
    return None


def _inherited(used: Sequence[Member]) -> Iterator[Check]:
    """Each check that any member made, as the number of members that fail it."""
    made: dict[str, list[Check]] = {}
    for member in used:
        for check in member.checks:
            if check.passed is not None:
                made.setdefault(check.code, []).append(check)
    for checks in made.values():
        # A label may add something of its own member, such as its shape.
        check, count = min(checks, key=lambda each: len(each.label)), sum(not each.passed for each in checks)
        yield Check(check.code, f"Members failing: {check.label}", count, "0", not count)


def notices(members: Sequence[Member]) -> Iterator[Notice]:
    """The pooled members' warnings, each kind in the words of the first to have it. Forecasts are the pool's own."""
    used = [member for member in members if member.draws]
    found: dict[tuple[str, int], dict[str, str]] = {}
    for member in used:
        assert member.run is not None
        replaced = [notice for notice in member.run.forecast.notices if notice.code != "no_noise"]
        own = [notice for notice in member.run.notices if notice not in replaced]
        for place, notice in enumerate(own):
            earlier = sum(other.code == notice.code for other in own[:place])
            found.setdefault((notice.code, earlier), {})[member.name] = notice.message
    checked, shares = {check.code for member in used for check in member.checks}, {m.name: m.share for m in used}
    minor: dict[str, list[str]] = {}
    for (code, _), messages in found.items():
        if code in checked and sum(shares[name] for name in messages) < LEAST_SHARE:
            minor.setdefault(_named(list(messages)), []).append(code)
            continue
        first = next(iter(messages.values()))
        same, others = ([name for name in messages if (messages[name] == first) == alike] for alike in (True, False))
        also = f" The same warning applies to {_named(others)}." if others else ""
        yield Notice(code, f"{_whose(same, used)}{first}{also}")
    if minor:
        failed = "; ".join(f"{', '.join(codes)} in {names}" for names, codes in minor.items())
        message = f"Other checks fail in less than {LEAST_SHARE:.0%} of the pool. The report explains them: {failed}."
        yield Notice("member_checks", message)


def cautions(fit: Fit) -> Iterator[Notice]:
    """Where a production model's good news is least to be trusted."""
    if fit.withheld or "catch" not in fit.trajectory or not (catch := fit.trajectory["catch"]).any():
        return
    share = shares_of_peak(catch)[-1]
    if share < FALLEN and fit.estimates[STATUS[0]] > 1:
        yield Notice(
            "catch_fell",
            f"The catch has fallen to {share:.0%} of its peak, and the pool reads that as lighter fishing of a "
            "healthy stock. The data would look the same if the stock had become less productive, or if the index hid "
            "a decline. Unless you know that fishing was cut back, do not trust the status or the advice.",
        )


def assumptions(members: Sequence[Member], future: Forecast) -> Iterator[Assumption]:
    if not (used := [member for member in members if member.draws]):
        return
    chances = [f"{member.share:.0%} for '{member.name}'" for member in used]
    if len(used) > 1:
        stated = f"chances of {listed(chances)}" if len(used) <= MOST_NAMED else "the chances that the weights give"
        yield Assumption(
            "pool_weights", ESTIMATES, f"The pool assumes that one of its members is right, with {stated}."
        )
    if len({member.assessment.control.model.kind for member in used}) > 1:
        statement = "The members' models define biomass, r and F differently. Trust MSY and the ratios most."
        yield Assumption("pool_of_kinds", INTERVALS, statement)
    holders: dict[Assumption, list[str]] = {}
    for member in used:
        assert member.run is not None
        for assumption in member.run.assumptions:
            if assumption.about in UNDER_ADVICE and assumption.code not in OF_OWN_FORECASTS:
                holders.setdefault(assumption, []).append(member.name)
    for assumption, names in _with_ranges(holders):
        whose = _whose(names, used)
        yield replace(
            assumption, code=OF_MEMBERS * bool(whose) + assumption.code, statement=whose + assumption.statement
        )
    yield from (assumption for assumption in future.assumptions if assumption.about not in UNDER_ADVICE)


def _with_ranges(holders: Mapping[Assumption, list[str]]) -> Iterator[tuple[Assumption, list[str]]]:
    """Those that differ only in OWN_SD become one, which has its range."""
    alike: dict[Assumption, list[Assumption]] = {}
    for entry in holders:
        alike.setdefault(replace(entry, statement=OWN_SD.sub("", entry.statement)), []).append(entry)
    for first, *others in alike.values():
        names = [name for entry in (first, *others) for name in holders[entry]]
        if others:
            sds = sorted((sd for entry in (first, *others) for sd in OWN_SD.findall(entry.statement)), key=float)
            first = replace(first, statement=OWN_SD.sub(f"{sds[0]} to {sds[-1]}", first.statement))
        yield first, names


def _whose(names: Sequence[str], used: Sequence[Member]) -> str:
    return "" if len(names) == len(used) else f"In {_named(names)}: "


def _named(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names], MOST_NAMED)
