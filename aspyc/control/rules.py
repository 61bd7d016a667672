"""The keys of a catch rule, which [advice] and [[evaluation.rule]] share. A named rule is a set of defaults."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, Self

from aspyc.control.keys import Settings, choice, flag, key, list_of, number, section, text, whole
from aspyc.control.projection import MEASURES, HockeyStick
from aspyc.core import limits
from aspyc.core.frozen import frozen

_ICES_CAPS = {"max_increase": 0.2, "max_decrease": 0.3, "caps_from": 1.0}
NAMED: dict[str, dict[str, Any]] = {
    "ices-spict": {"f_over_fmsy": 1.0, "hockey_stick": HockeyStick(0.5, cliff=0.3), "percentile": 35.0, "interval": 1},
    "iccat-albacore": {
        "f_over_fmsy": 0.8,
        "hockey_stick": HockeyStick(1.0, 0.4, floor=0.1),
        "catch_from": "product",
        "max_catch": 50_000.0,
        "max_increase": 0.25,
        "max_decrease": 0.2,
        "caps_from": 1.0,
        "interval": 3,
    },
    "ices-rfb": {**_ICES_CAPS, "interval": 2},
    "ices-rb": {**_ICES_CAPS, "multiplier": 0.5, "interval": 2},
    "ices-chr": {**_ICES_CAPS, "multiplier": 0.5, "interval": 1},
    "two-over-three": {"max_increase": 0.2, "max_decrease": 0.2},
    "index-ratio": {"max_increase": 0.25, "max_decrease": 0.2},
    "constant-exploitation": {"max_increase": 0.25, "max_decrease": 0.25},
}
LENGTHS = ("mean_length", "length_at_first_capture", "l_infinity")
_INDEX = ("index", "index_weights", "multiplier")
_ICES = (*_INDEX, "index_trigger", "caps_from", "growth_k", "discard_rate", "discard_survival")
# The rules that need no model, and the keys that each has beyond the COMMON ones.
INDEX_KEYS = {
    "ices-rfb": (*_ICES, *LENGTHS),
    "ices-rb": _ICES,
    "ices-chr": (*_ICES, "reference_years", "reference_rate", "rate_multiplier", "index_years"),
    "two-over-three": (*_INDEX, "buffer"),
    "index-ratio": _INDEX,
    "constant-exploitation": (*_INDEX, "reference_years"),
}
MODEL_KEYS = (*MEASURES, "hockey_stick", "percentile", "catch_from", "caps_from")
COMMON = ("rule", "interval", "previous_catch", "max_increase", "max_decrease", "max_catch")
_POSITIVE = number(0, strict=True)


@frozen
class RuleSettings(Settings):
    rule: str | None = key(choice(*NAMED))
    interval: int | None = key(whole(1, 50))  # the years for which a catch holds
    previous_catch: float | None = key(number(0))
    max_increase: float | None = key(number(0))
    max_decrease: float | None = key(number(0, 1))
    caps_from: float | None = key(number(0))  # below this B/Bmsy, or index over its trigger, change is free
    max_catch: float | None = key(_POSITIVE)

    catch: float | None = key(number(0))
    f_multiplier: float | None = key(number(0))
    f_over_fmsy: float | None = key(number(0))
    harvest_rate: float | None = key(number(0, 1))
    hockey_stick: HockeyStick | None = key(section(HockeyStick))
    percentile: float | None = key(number(1, 99))
    catch_from: str | None = key(choice("projection", "product"))

    index: tuple[str, ...] = key(list_of(text, most=limits.SERIES), ())  # names of series
    index_weights: tuple[float, ...] = key(list_of(_POSITIVE, most=limits.SERIES), ())
    multiplier: float | None = key(_POSITIVE)
    index_trigger: float | None = key(_POSITIVE)
    index_years: int | None = key(whole(1, 20))
    reference_years: tuple[int, ...] = key(list_of(whole(0, 9999), most=limits.YEARS), ())
    reference_rate: float | None = key(_POSITIVE)
    rate_multiplier: float | None = key(_POSITIVE)
    mean_length: float | None = key(_POSITIVE)
    length_at_first_capture: float | None = key(_POSITIVE)
    l_infinity: float | None = key(_POSITIVE)
    growth_k: float | None = key(_POSITIVE)
    discard_rate: float | None = key(number(0, 0.99))
    discard_survival: float | None = key(number(0, 1))
    buffer: bool | None = key(flag)

    def given(self) -> list[str]:
        """The keys of the rule that are set."""
        return [entry.name for entry in fields(RuleSettings) if getattr(self, entry.name) not in (None, ())]

    @property
    def is_rule(self) -> bool:
        return any(name in ("rule", "hockey_stick", *MEASURES) for name in self.given())

    @property
    def by_index(self) -> bool:
        return self.rule in INDEX_KEYS

    @property
    def measure(self) -> str:
        """Which of MEASURES a rule with a model sets. A hockey stick alone aims at Fmsy."""
        return next((name for name in MEASURES if getattr(self, name) is not None), "f_over_fmsy")

    @property
    def amount(self) -> float:
        return 1.0 if (amount := getattr(self, self.measure)) is None else amount

    @property
    def needs_model(self) -> bool:
        plain_catch = self.catch is not None and not self.hockey_stick and self.caps_from is None
        return not (self.by_index or plain_catch)

    def in_full(self) -> Self:
        """With the named rule's parts, except for those that are given."""
        given = self.given()
        if any(name in MEASURES for name in given):
            given += MEASURES
        return replace(
            self, **{name: part for name, part in NAMED.get(self.rule or "", {}).items() if name not in given}
        )

    def conflicts(self) -> Iterator[tuple[str, str]]:
        given = self.given()
        allowed = (*COMMON, *INDEX_KEYS.get(self.rule or "", MODEL_KEYS))
        what = f'rule = "{self.rule}"' if self.rule else "a rule that is built from parts"
        if strays := [name for name in given if name not in allowed]:
            yield from ((name, f"is not a setting of {what}") for name in strays)
        elif self.by_index:
            yield from self._index_conflicts(what)
        else:
            yield from self.in_full()._model_conflicts()

    def _model_conflicts(self) -> Iterator[tuple[str, str]]:
        measures = [name for name in self.given() if name in MEASURES]
        if len(measures) > 1:
            yield measures[1], f"does not go with {measures[0]}: a rule sets one of them"
        elif self.rule and self.measure != "f_over_fmsy":
            yield self.measure, f'does not go with rule = "{self.rule}", which sets f_over_fmsy'
        if self.catch is not None:
            for name in ("percentile", "catch_from"):
                if getattr(self, name) is not None:
                    yield name, "is for a catch that is worked out from an F or a harvest rate, and this one is given"
        if self.caps_from is not None and self.max_increase is None and self.max_decrease is None:
            yield "caps_from", "needs max_increase or max_decrease"

    def _index_conflicts(self, what: str) -> Iterator[tuple[str, str]]:
        if self.index_weights and len(self.index_weights) != len(self.index):
            yield "index_weights", f"needs a number for each of the {len(self.index)} series that index names"
        if len(set(self.index)) < len(self.index):
            yield "index", "names a series twice"
        if (self.discard_rate is None) != (self.discard_survival is None):
            yield "discard_survival" if self.discard_survival is None else "discard_rate", "is needed with the other"
        if self.rule == "ices-chr" and bool(self.reference_years) == (self.reference_rate is not None):
            years = "the years in which the mean length was above its reference"
            yield "reference_years", f"{what} needs either these, {years}, or reference_rate, the catch over the index"
        if self.rule == "ices-rfb":
            mean, first, most = self.mean_length, self.length_at_first_capture, self.l_infinity
            if mean is None or first is None or most is None:
                yield from ((name, f"is needed by {what}") for name in LENGTHS if getattr(self, name) is None)
            elif not first < mean < most:
                yield "mean_length", f"must be between length_at_first_capture, {first:g}, and l_infinity, {most:g}"
