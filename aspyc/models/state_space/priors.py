"""The priors: ours or SPiCT's, with the user's in their place."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from aspyc.control.priors import RESILIENCE, STATUS_SYMBOLS, PriorSettings, PriorsSettings, StatusSettings
from aspyc.core.errors import refuse, refuse_any
from aspyc.core.parameters import Parameter
from aspyc.core.priors import Lognormal, Prior
from aspyc.models.latent import StatedPrior
from aspyc.models.state_space.equations import EXCESS, ODDS
from aspyc.models.state_space.grid import FISHING, NODES, Grid
from aspyc.models.state_space.parameters import by_spicts_names, stem
from aspyc.models.state_space.readings import biomass, named, over, ratio, yearly
from aspyc.models.terms import Function, Terms, believed, linear, of_parameters

# docs/state-space.md gives the reason for each. A name without a series' number stands for every series'.
OURS = {
    "r": Lognormal(0.3, 1.0),
    "m": Lognormal(2.0, 0.5),
    "b1_over_k": Lognormal(0.7, 0.7),
    "process_sd": Lognormal(0.17, 0.35),
    "f_sd": Lognormal(0.25, 0.7),
    "catch_sd": Lognormal(0.05, 0.7),
    "index_sd": Lognormal(0.25, 0.7),
    "effort_sd": Lognormal(0.15, 0.7),
    ODDS: Lognormal(19.0, 1.0),
    EXCESS: Lognormal(5.0, 1.0),
}
# A log sd that says next to nothing. Priors as wide as this are not reported.
VAGUE = 10.0
FIRST_STATE = Lognormal(math.exp(-0.2234), VAGUE)
SPICTS = {
    "m": Lognormal(2.0, 2.0),
    "alpha": Lognormal(1.0, 2.0),
    "beta": Lognormal(1.0, 2.0),
    "effort_sd": Lognormal(0.4, VAGUE),
}
# What SPiCT takes for the sd of a kind of series that is absent. Its priors still count.
ABSENT_SD = 0.2
# A fixed B1/K is held by a prior this tight, which the integral over the states then takes up whole.
HELD = 1e-4
LABELS = {
    "r": "Intrinsic rate of increase",
    "k": "Maximum population size",
    "m": "Exponent of the production curve",
    "msy": "Deterministic MSY",
    "fmsy": "Deterministic Fmsy",
    "b1_over_k": "Starting relative biomass",
    "beta": "catch_sd over f_sd",
}


def priors(
    settings: PriorsSettings, parameters: Sequence[Parameter], grid: Grid
) -> tuple[list[Terms], list[StatedPrior]]:
    """Every term, and the priors to report."""
    spict, subjects = settings.preset == "spict", _subjects(parameters)
    first_f = linear(np.zeros(1, dtype=np.int64), {FISHING: 1.0}, over(None))
    unstated: list[tuple[Function, Prior]] = [
        (first_f, FIRST_STATE),
        *(_of_absent_series(settings, subjects) if spict else ()),
    ]
    if held := next((entry.fixed for entry in parameters if entry.name == "b1_over_k"), None):
        unstated.append((subjects.pop("b1_over_k")[1], Lognormal(held, HELD)))
    stated = [
        StatedPrior(name, label, *chosen, function)
        for name, (label, function) in subjects.items()
        if (chosen := _chosen(settings, name))
    ]
    if isinstance(settings.status, StatusSettings):
        stated.append(_status(settings.status, grid))
    every = [*unstated, *((entry.function, entry.prior) for entry in stated)]
    shown = [entry for entry in stated if entry.given or not _is_vague(entry.prior)]
    return [Terms.about_zero(function, believed(prior)) for function, prior in every], shown


def check_priors(settings: PriorsSettings, parameters: Sequence[Parameter]) -> None:
    if settings.preset not in (None, "spict"):
        raise refuse(f'"{settings.preset}" is for another kind of model; this one takes "spict"', "priors.preset")
    refuse_any(by_spicts_names(settings.named, "priors"))
    refuse_any(settings.unknown([*_subjects(parameters), "alpha"]))
    for entry in parameters:
        if isinstance(setting := settings.setting(entry.name), PriorSettings) and entry.fixed is None:
            low, high = np.exp(setting.prior.log_quantiles(np.array([0.001, 0.999])))
            if high < entry.bounds[0] or low > entry.bounds[1]:
                span = " to ".join(f"{bound:.3g}" for bound in entry.bounds)
                raise refuse(
                    f"lies outside the bounds of {entry.name}, {span}: check its units", f"priors.{entry.name}"
                )


def _is_vague(prior: Prior) -> bool:
    return isinstance(prior, Lognormal) and prior.log_sd >= VAGUE


def _subjects(parameters: Sequence[Parameter]) -> dict[str, tuple[str, Function]]:
    """What can have a prior, with its label."""
    functions = {name: named(name) for name in ("r", "k", "m")} | {"b1_over_k": biomass([0], "k")}
    functions |= {name: named(f"deterministic_{name}") for name in ("msy", "fmsy")}
    found = {name: (LABELS[name], function) for name, function in functions.items()}
    found |= {entry.name: (entry.label, named(entry.name)) for entry in parameters if entry.name not in found}
    for name in [name for name in found if name.startswith("index_sd_")]:
        found[name.replace("index_sd", "alpha")] = f"{name} over process_sd", ratio(name, "process_sd")
    return found | {"beta": (LABELS["beta"], ratio("catch_sd", "f_sd"))}


def _chosen(settings: PriorsSettings, name: str) -> tuple[Prior, bool] | None:
    """The prior, and whether the user gave it."""
    setting, spict = settings.setting(name), settings.preset == "spict"
    if isinstance(setting, PriorSettings):
        return setting.prior, True
    if name == "r" and settings.resilience:
        return Lognormal.spanning(*RESILIENCE[settings.resilience]), True
    default = (SPICTS if spict else OURS).get(stem(name))
    if name == "r" and settings.setting("fmsy"):
        return None
    if default and setting is None:
        return default, False
    if name == "b1_over_k":
        return FIRST_STATE, False
    # SPiCT only widens a prior that is switched off.
    return (Lognormal(default.median, VAGUE), False) if default and spict else None


def _of_absent_series(settings: PriorsSettings, subjects: Mapping[str, object]) -> Iterator[tuple[Function, Prior]]:
    absent = math.log(ABSENT_SD)
    if "effort_sd" not in subjects:
        yield of_parameters(lambda logs: absent + 0 * logs["process_sd"]), SPICTS["effort_sd"]
    if not any(name.startswith("alpha") for name in subjects) and (chosen := _chosen(settings, "alpha")):
        yield of_parameters(lambda logs: absent - logs["process_sd"]), chosen[0]


def _status(settings: StatusSettings, grid: Grid) -> StatedPrior:
    assert settings.year is not None
    of_f, year = settings.quantity == "f_over_fmsy", settings.year - grid.first_year
    if not 0 <= year <= len(grid.years) - of_f:
        raise refuse(f"must be from {grid.first_year} to {grid.end_year - of_f}", "priors.status.year")
    unit = "k" if settings.quantity == "b_over_k" else "bmsy"
    function = yearly("effort", [year], "fmsy") if of_f else biomass([NODES * year], unit)
    label = f"{STATUS_SYMBOLS[settings.quantity]} {'in' if of_f else 'at the start of'} {settings.year}"
    return StatedPrior("status", label, settings.prior, True, function)
