"""The keys under [evaluation], for `aspyc evaluate`."""

from collections.abc import Iterator, Mapping
from typing import Any

from aspyc.control.advice import ICCAT_BLIM, MOST_LAG
from aspyc.control.future import FutureSettings
from aspyc.control.keys import (
    Settings,
    choice,
    folded_keys,
    key,
    list_of,
    number,
    read_seed,
    section,
    span,
    text,
    whole,
)
from aspyc.control.projection import MEASURES, CatchRange, yearly
from aspyc.control.rules import RuleSettings
from aspyc.core.frozen import frozen

MOST_RULES, MOST_REPLICATES, MOST_YEARS = 50, 10_000, 200
USUAL_INTERVAL = 3
PROBABILITIES = ("pgk", "risk_1", "risk_2", "risk_3")
# Keys that can be tuned, with the range that is searched unless one is given. A catch's is in multiples of MSY.
TUNABLE = {
    "f_over_fmsy": (0.1, 1.5),
    "f_multiplier": (0.1, 2.0),
    "harvest_rate": (0.01, 0.6),
    "catch": (0.05, 1.5),
    "max_catch": (0.2, 1.5),
    "percentile": (1.0, 99.0),
    "multiplier": (0.2, 1.5),
}


@frozen
class TuneSettings(Settings):
    statistic: str = key(choice(*PROBABILITIES), "pgk")
    target: float | None = key(number(0, 1, strict=True))
    range: tuple[float, float] | None = key(list_of(number(0, strict=True), length=2))
    # Last, since it hides the function of the same name.
    key: str | None = key(choice(*TUNABLE))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.target is None:
            yield "target", 'is needed, as in { statistic = "pgk", target = 0.6 }'
        if self.range and self.range[0] >= self.range[1]:
            yield "range", "must be [low, high]"


@frozen
class CandidateSettings(RuleSettings):
    """One [[evaluation.rule]]. The last four are tables of a control file, for the model that the rule refits."""

    name: str | None = key(text)
    knowledge: str = key(choice("assessed", "perfect"), "assessed")
    catch_range: CatchRange | None = key(section(CatchRange))
    interim_catch: tuple[float, ...] = key(yearly(), ())
    tune: TuneSettings | None = key(section(TuneSettings))
    model: Mapping[str, Any] | None = key(folded_keys)
    loss: Mapping[str, Any] | None = key(folded_keys)
    parameters: Mapping[str, Any] | None = key(folded_keys)
    priors: Mapping[str, Any] | None = key(folded_keys)

    @property
    def tuned_key(self) -> str:
        return (self.tune and self.tune.key) or ("multiplier" if self.by_index else self.in_full().measure)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.catch_range:
            others = [name for name in self.given() if name in ("rule", "percentile", "catch_from", *MEASURES)]
            yield from ((name, "does not go with catch_range") for name in [*others, *(["tune"] if self.tune else [])])
        elif not self.is_rule:
            yield "", f"needs a named rule, or one of {', '.join(MEASURES)}, catch_range or hockey_stick"
            return
        yield from super().conflicts()
        if not self.needs_model or (self.catch_range and not self.hockey_stick) or self.knowledge == "perfect":
            tables = ("model", "loss", "parameters", "priors")
            yield from ((name, "has no use, since this rule fits no model") for name in tables if getattr(self, name))
        if self.tune:
            own = ["multiplier"] if self.by_index else [self.in_full().measure, *["percentile"] * (self.catch is None)]
            most = {"harvest_rate": 1, "percentile": 99}.get(self.tuned_key)
            if self.tuned_key not in (*own, "max_catch"):
                yield "tune.key", f"is not a setting of this rule; the choices are {', '.join(own)}, max_catch"
            elif most and self.tune.range and self.tune.range[1] > most:
                yield "tune.range", f"must end at {most} or below"


@frozen
class EvaluationSettings(Settings):
    """Noise that is not given here is as under [future], or else the fit's own."""

    years: int = key(whole(2, MOST_YEARS), 30)
    replicates: int = key(whole(2, MOST_REPLICATES), 500)
    interval: int | None = key(whole(1, 50))
    lag: int = key(whole(0, MOST_LAG), 1)
    previous_catch: float | None = key(number(0))
    interim_catch: tuple[float, ...] = key(yearly(), ())
    process_sd: float | None = key(number(0, 3))
    autocorrelation: float | None = key(number(-1, 1, strict=True))
    index_sd: float | None = key(number(0, 3))
    index_autocorrelation: float | None = key(number(-1, 1, strict=True))
    implementation_sd: float | None = key(number(0, 2))
    implementation_mean: float | None = key(number(0, 10, strict=True))
    seed: int = key(read_seed, 1)
    statistics_years: tuple[int, int] | None = key(span(0, 99_999))
    blim_over_bmsy: float = key(number(0, 10, strict=True), ICCAT_BLIM)
    min_pgk: float = key(number(0, 1), 0.6)
    max_risk: float = key(number(0, 1), 0.05)
    rule: tuple[CandidateSettings, ...] = key(list_of(section(CandidateSettings), most=MOST_RULES), ())

    def future(self, otherwise: FutureSettings | None) -> FutureSettings:
        names = ("process_sd", "autocorrelation", "implementation_sd", "implementation_mean")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return FutureSettings(**{**vars(otherwise or FutureSettings()), **given})

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.lag >= self.years:
            yield "lag", f"leaves none of the {self.years} years to the rule"
        of_rules = {f"rule[{number}].interim_catch": rule.interim_catch for number, rule in enumerate(self.rule, 1)}
        for place, catches in {"interim_catch": self.interim_catch, **of_rules}.items():
            if len(catches) > self.lag:
                yield place, f"has {len(catches)} years, and evaluation.lag is {self.lag}"
