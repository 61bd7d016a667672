"""The Bayesian model's parameters, as [parameters] sets them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from aspyc.control import Control
from aspyc.control.fitting import ParameterSettings
from aspyc.core.errors import Fault, refuse, refuse_any
from aspyc.core.parameters import Parameter, check_names
from aspyc.models.bayesian.observations import Index
from aspyc.models.shape import EXPONENTS, USUAL_M, check_shape, m_of, sizes_set

Setting = TypeVar("Setting")

SIZES = ("k", "r", "msy", "fmsy")
LABELS = {
    "b1_over_k": "Starting relative biomass",
    "k": "Maximum population size",
    "r": "Intrinsic rate of increase",
    "msy": "Maximum sustainable yield",
    "fmsy": "Harvest rate at MSY",
    "m": "Exponent in production function",
    "process_sd": "Sd of the process error in ln B",
    "catch_sd": "Sd of the error in ln catch",
}
CATCH_SD = 0.1
# JABBA's Fox is not the limit. Its Pella-Tomlinson has Bmsy/K = 0.4, and it keeps three decimals of m.
JABBAS_FOX, JABBAS_DECIMALS = 1.001, 3
_SD = (-math.inf, 10.0)
_DOMAINS = {"m": (1e-3, 100), "phi": (1e-3, 0.96), "b1_over_k": (0, 100), "r": (0, 100), "fmsy": (0, 100)}


def declare(control: Control, q_sets: Sequence[Sequence[Index]], sd_sets: Sequence[Sequence[Index]]) -> list[Parameter]:
    """A set's parameter is named for its first series."""
    given = control.parameters
    check_names(given, [*LABELS, "phi", "index_sd", "q", *series_names(control)])
    found = [_applied(name, given.get(name)) for name in ("b1_over_k", *sizes(control))]
    found += [_shape(control), _applied("process_sd", given.get("process_sd"))]
    catch_sd = _applied("catch_sd", given.get("catch_sd", ParameterSettings(fixed=CATCH_SD)))
    if catch_sd.fixed is None:
        raise refuse("cannot be estimated: give { fixed = ... }, where 0 is an exact catch", catch_sd.key)
    found.append(catch_sd)
    for members in sd_sets:
        settings = {f"parameters.{name}": given.get(name) for name in names_of("index_sd", members)}
        place, setting = shared(settings, "an added sd") or ("parameters.index_sd", given.get("index_sd"))
        found.append(_applied(f"index_sd_{members[0].number}", setting, f"Added sd: {titles(members)}", place))
    return found + [_catchability(control, members) for members in q_sets if members[0].settings.biomass is None]


def series_names(control: Control) -> list[str]:
    """What each series can have a setting or a prior for, even if it has no weight or no values."""
    indexed = {number: entry for number, entry in enumerate(control.series, start=1) if entry.measure}
    relative = [number for number, entry in indexed.items() if not entry.biomass]
    return [*(f"index_sd_{number}" for number in indexed), *(f"q_{number}" for number in relative)]


def sizes(control: Control) -> list[str]:
    """The two that are sampled or fixed: first those that [parameters] sets, and then those with a prior."""
    named = sorted(sizes_set(control.parameters), key=SIZES.index)
    believed = [name for name in SIZES if control.priors.named.get(name) or name == "r" and control.priors.resilience]
    first, *others = dict.fromkeys([*named, *believed, "r", "k"])
    second = next(name for name in others if {first, name} != {"r", "fmsy"})
    return sorted([first, second], key=SIZES.index)


def names_of(stem: str, members: Sequence[Index]) -> list[str]:
    return [f"{stem}_{index.number}" for index in members]


def titles(members: Sequence[Index]) -> str:
    return ", ".join(str(index.settings.name) for index in members)


def shared(settings: dict[str, Setting | None], what: str) -> tuple[str, Setting] | None:
    """The one setting of a set, with its key, from those of its series."""
    given = [(place, setting) for place, setting in settings.items() if setting is not None]
    for place, setting in given[1:]:
        if setting != given[0][1]:
            raise refuse(f"differs from {given[0][0]}, though the two series share {what}", place)
    return given[0] if given else None


def _applied(name: str, setting: ParameterSettings | None, label: str = "", place: str = "") -> Parameter:
    is_sd = "_sd" in name
    domain = _SD if is_sd else _DOMAINS.get(name, (0, math.inf))
    declared = Parameter(name, label or LABELS.get(name, ""), (0, math.inf), (0.5, 1), domain=domain, place=place)
    if setting is None:
        return declared
    refuse_any(_unusable(setting, declared.key))
    if is_sd and setting.fixed == 0:
        return replace(declared, fixed=0.0)
    # The starts come from the priors.
    return replace(setting.applied_to(declared), start=None)


def _unusable(setting: ParameterSettings, place: str) -> Iterator[Fault]:
    for name in ("grid", "within"):
        if getattr(setting, name):
            yield Fault("is for least squares: here, fix the parameter or give it a prior", f"{place}.{name}")


def _shape(control: Control) -> Parameter:
    given, shape, as_jabba = control.parameters, control.model.shape, control.priors.preset == "jabba"
    check_shape(shape, given)
    if (exponent := EXPONENTS[shape]) is not None:
        return _applied("m", ParameterSettings(fixed=JABBAS_FOX if as_jabba and shape == "fox" else exponent))
    if "phi" not in given:
        usual = as_jabba and "m" not in given and "m" not in control.priors.named
        return _applied("m", ParameterSettings(fixed=USUAL_M) if usual else given.get("m"))
    phi = _applied("phi", given["phi"])
    low, high, fixed = (
        float(m_of(np.array(value))) if 0 < value < 1 else value for value in (*phi.bounds, phi.fixed or 0)
    )
    fixed = round(fixed, JABBAS_DECIMALS) if as_jabba else fixed
    return replace(_applied("m", None), bounds=(low, high), fixed=fixed or None)


def _catchability(control: Control, members: Sequence[Index]) -> Parameter:
    settings = {f"parameters.{name}": control.parameters.get(name) for name in names_of("q", members)}
    for index in members:
        settings[f"{index.series.place}.q"] = None if index.settings.q == ParameterSettings() else index.settings.q
    place, setting = shared(settings, "a q") or ("parameters.q", control.parameters.get("q"))
    if setting is not None and (setting.min, setting.max) != (None, None):
        raise refuse("cannot be bounded in this model: fix it, or give priors.q", place)
    place = place if setting else f"{members[0].series.place}.q"
    return _applied(f"q_{members[0].number}", setting, f"Catchability: {titles(members)}", place)
