"""The keys under [priors]. Which names may have one is for each model to say."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import field, replace
from typing import Literal

from aspyc.control.keys import Settings, choice, folded_keys, key, list_of, number, section, shown, whole, within
from aspyc.core.errors import Fault, Notice, refuse, suggestion
from aspyc.core.frozen import frozen
from aspyc.core.priors import Beta, Lognormal, PrecisionGamma, Prior

# Schaefer's r, from CMSY (Froese and others 2017).
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
# Schaefer's r is twice Fmsy. Past this factor, the shape makes the same r mean another thing.
SHAPE_TOLERANCE = 1.25
STATUS_SYMBOLS = {"b_over_k": "B/K", "b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy"}
_POSITIVE = number(0, strict=True)
_PAIR = list_of(_POSITIVE, length=2)


@frozen
class PriorSettings(Settings):
    median: float | None = key(_POSITIVE)
    log_sd: float | None = key(number(1e-6, 100))
    range: tuple[float, float] | None = key(_PAIR)
    beta: tuple[float, float] | None = key(_PAIR)
    precision_gamma: tuple[float, float] | None = key(_PAIR)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        given = [name for name in ("median", "range", "beta", "precision_gamma") if getattr(self, name)]
        if len(given) > 1:
            yield given[1], f"does not go with {given[0]}: a prior has one form"
        elif (self.median is None) != (self.log_sd is None):
            yield "", "needs both median and log_sd, or else range = [low, high] alone"
        elif not given:
            yield "", "needs median and log_sd, or range, beta or precision_gamma"
        elif self.range and self.range[0] >= self.range[1]:
            yield "range", f"must be [low, high], but {self.range[0]:g} is not below {self.range[1]:g}"

    @property
    def prior(self) -> Prior:
        if self.median and self.log_sd:
            return Lognormal(self.median, self.log_sd)
        if self.range:
            return Lognormal.spanning(*self.range)
        if self.beta:
            return Beta(*self.beta)
        assert self.precision_gamma
        return PrecisionGamma(*self.precision_gamma)


@frozen
class StatusSettings(PriorSettings):
    """A prior on the state of the stock in one year."""

    quantity: str = key(choice(*STATUS_SYMBOLS), "b_over_k")
    year: int | None = key(whole(0, 9999))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.year is None:
            yield "year", "is needed: the year that the prior is about"


def _status(value: object, place: str) -> StatusSettings | bool:
    return value if value is False else section(StatusSettings)(value, place)


@frozen
class PriorsSettings(Settings):
    preset: str | None = key(choice("spict", "jabba"))
    resilience: str | None = key(choice(*RESILIENCE))
    status: StatusSettings | Literal[False] | None = key(_status)
    # The table's other keys, by quantity. False switches a default prior off.
    named: Mapping[str, PriorSettings | bool] = field(default_factory=dict, metadata={"inline": True})

    def setting(self, name: str) -> PriorSettings | bool | None:
        """None if there is none. A name without a series' number, such as q for q_1, stands for each series'."""
        stem, _, series = name.rpartition("_")
        return self.named.get(name, self.named.get(stem) if series.isdecimal() else None)

    def unknown(self, names: Collection[str]) -> Iterator[Fault]:
        """A fault for each prior on something that is not among a model's `names`."""
        stems = (stem for stem, _, series in (name.rpartition("_") for name in names) if series.isdecimal())
        known = list(dict.fromkeys([*names, *stems]))
        for name in self.named:
            if name not in known:
                yield Fault(f"cannot have a prior in this model; {suggestion(name, known)}", f"priors.{name[:100]}")


def fmsy_beside_r(resilience: str | None) -> Fault:
    if resilience is None:
        return Fault("does not go with a prior on r, which says the same thing", "priors.fmsy")
    low, high = RESILIENCE[resilience]
    return Fault(
        "does not go with priors.resilience, which says the same thing. Leave resilience out, and give it as "
        f"priors.fmsy = {{ range = [{low / 2:g}, {high / 2:g}] }}",
        "priors.fmsy",
    )


def resilience_notices(resilience: str, m: float) -> Iterator[Notice]:
    if not 1 / SHAPE_TOLERANCE < m / 2 < SHAPE_TOLERANCE:
        low, high = RESILIENCE[resilience]
        yield Notice(
            "resilience_shape",
            f"priors.resilience gives the range of Schaefer's r, which is twice Fmsy. With m = {m:.4g}, the same r "
            f"means an Fmsy {2 / m:.2g} times as large. For the same Fmsy, give priors.fmsy = "
            f"{{ range = [{low / 2:g}, {high / 2:g}] }} instead.",
        )


def read_priors(value: object, place: str) -> PriorsSettings:
    table = folded_keys(value, place)
    fixed = {name: table.pop(name) for name in ("preset", "resilience", "status") if name in table}
    named = {name: _prior(entry, within(place, name[:100])) for name, entry in table.items()}
    if "resilience" in fixed and "r" in named:
        raise refuse("does not go with r: both set its prior", within(place, "resilience"))
    return replace(section(PriorsSettings)(fixed, place), named=named)


def _prior(value: object, place: str) -> PriorSettings | bool:
    if value is False:
        return value
    if not isinstance(value, Mapping):
        raise refuse(f"must be a prior, as {{ median = 0.4, log_sd = 0.5 }}, or false, not {shown(value)}", place)
    return section(PriorSettings)(value, place)
