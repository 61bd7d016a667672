"""A rule in words."""

from collections.abc import Iterator

from aspyc.control.rules import NAMED, RuleSettings

TARGETS = {
    "catch": "a catch of {}",
    "f_multiplier": "F = {} x the last data year's",
    "f_over_fmsy": "F = {} x Fmsy",
    "harvest_rate": "a catch of {} x the biomass",
}
FORMULAS = {
    "ices-rfb": "The previous catch x r x f x b x m",
    "ices-rb": "The previous catch x r x b x m",
    "ices-chr": "The index x H x b x m",
    "two-over-three": "The previous catch x r x m",
    "index-ratio": "The previous catch x r x m",
    "constant-exploitation": "The previous catch x g x U0/U1 x m",
}


def title(rule: RuleSettings) -> str:
    """A named rule whose parts were changed no longer passes for its source's. `rule` is as it was written."""
    if not rule.rule:
        return "custom"
    own = {"hockey_stick": None, "percentile": None, "catch_from": None, "max_catch": None, "caps_from": None}
    own |= {"max_increase": None, "max_decrease": None, "multiplier": None, **NAMED[rule.rule]}
    changed = any(name in own and name != "interval" and getattr(rule, name) != own[name] for name in rule.given())
    return f"{rule.rule}, modified" if changed else rule.rule


def described(rule: RuleSettings) -> str:
    """`rule` is in full."""
    return " ".join([f"{FORMULAS[rule.rule]}." if rule.rule in FORMULAS else _fishing(rule), *_limits(rule)])


def _fishing(rule: RuleSettings) -> str:
    words = f"The rule sets {TARGETS[rule.measure].format(f'{rule.amount:.12g}')}"
    if stick := rule.hockey_stick:
        scale, least = "B/Bmsy" if stick.relative else "a biomass of", f"{stick.floor:.12g}" if stick.floor else "none"
        words += (
            f". Below {scale} {stick.trigger:.12g} that is reduced in a straight line, to {least} at {stick.limit:.12g}"
        )
        words += f". Below {stick.cliff:.12g} the fishery is closed" if stick.cliff else ""
    if rule.measure == "catch":
        return f"{words}."
    catch = "the catch that a projection gives"
    if rule.catch_from == "product":
        catch = "that rate times the biomass"
    elif (rule.interval or 1) > 1:
        catch = f"the mean catch of a projection over {rule.interval} years"
    return f"{words}. The rule takes {'' if rule.percentile is None else f'percentile {rule.percentile:g} of '}{catch}."


def _limits(rule: RuleSettings) -> Iterator[str]:
    if rule.max_catch is not None:
        yield f"The top catch is {rule.max_catch:.12g}."
    sides = (("rise", rule.max_increase), ("fall", rule.max_decrease))
    if caps := [f"{side} by at most {100 * share:.4g}%" for side, share in sides if share is not None]:
        status = "the index over its trigger" if rule.by_index else "B/Bmsy"
        where = "" if rule.caps_from is None else f", but without limit where {status} is below {rule.caps_from:g}"
        yield f"The catch may {' and '.join(caps)}{where}."
    if rule.buffer:
        yield "The precautionary buffer then takes off 20%."
