"""The Pella-Tomlinson production curve, r/(m-1) B (1 - (B/K)^(m-1)), and the parameters that fix it."""

from collections.abc import Container, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from aspyc.control.fitting import ParameterSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values

EXPONENTS = {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": None}
NAMES = {"schaefer": "logistic (Schaefer)", "fox": "Fox", "pella-tomlinson": "generalized (Pella-Tomlinson)"}
# A collapsed stock stays positive, so that its logarithm exists.
M_STEPS = 6  # of Newton's, from phi to m: enough for every digit, for any phi from 0.001 to 0.96
LEAST_DEPLETION = 1e-25
# A Bmsy/K of 0.4, and its exponent to three decimals.
USUAL_PHI, USUAL_M = 0.4, 1.188


def power(m: Array) -> Array:
    """m - 1, kept off 0. With expm1 and log1p, Fox's limit then needs no case of its own."""
    return m - 1 + 1e-100


def phi_of(m: Array) -> Array:
    """Bmsy/K."""
    return np.exp(-np.log1p(power(m)) / power(m))


@cache
def _fixed_phi(m: float) -> Array:
    return phi_of(np.array(m))


def m_of(phi: Array, steps: int = M_STEPS) -> Array:
    """Newton's method on ln m, against which -ln(-ln phi) is concave and nearly straight."""
    wanted, log_m = -np.log(-np.log(phi)), np.zeros_like(phi)
    for _ in range(steps):
        log_m = log_m + 1e-100
        slope = np.where(np.abs(log_m) < 1e-5, 0.5, -1 / np.expm1(-log_m) - 1 / log_m)
        log_m = log_m - (np.log(np.expm1(log_m) / log_m) - wanted) / slope
    return np.exp(log_m)


@frozen
class Curve:
    r: Array
    k: Array
    m: Array

    def production(self, biomass: Array) -> Array:
        n = power(self.m)
        return np.where(
            biomass > 0, -self.r * biomass * np.expm1(n * np.log(np.maximum(biomass / self.k, 1e-300))) / n, 0
        )

    def estimates(self) -> dict[str, Array]:
        phi, fmsy = phi_of(self.m), self.r / self.m
        bmsy = phi * self.k
        return {"msy": fmsy * bmsy, "k": self.k, "r": self.r, "m": self.m, "phi": phi, "bmsy": bmsy, "fmsy": fmsy}

    def sampled(self) -> tuple[Array, Array]:
        """Biomass and production from 0 to K, for a batch of one."""
        biomass = np.linspace(0, 1, 201) * self.k
        return biomass, self.production(biomass)


def curve_of(values: Values, shape: str, m_steps: int = M_STEPS) -> Curve:
    """From whichever parameters `curve_parameters` chose."""
    if (exponent := EXPONENTS[shape]) is not None:
        m, phi = np.full(len(values), exponent), _fixed_phi(exponent)
    elif "phi" in values:
        m, phi = m_of(values["phi"], m_steps), values["phi"]
    else:
        m, phi = values["m"], phi_of(values["m"])
    if "msy" in values and "k" in values:
        return Curve(m * values["msy"] / (phi * values["k"]), values["k"], m)
    r = values["r"] if "r" in values else m * values["fmsy"]
    return Curve(r, values["k"] if "k" in values else m * values["msy"] / (phi * r), m)


def curve_parameters(
    shape: str, settings: Mapping[str, ParameterSettings], catch: float, survey: float | None
) -> list[Parameter]:
    """B1/K, the two that fix the curve's size, and any shape. `catch` and `survey` are the data's largest."""
    size = max(catch, (survey or 0) / 100)
    k_typical = (0.7 * catch, 60 * catch) if survey is None else (0.5 * survey, 8 * survey)
    sizes = [
        Parameter(
            "msy",
            "Maximum sustainable yield",
            (1e-3 * catch, 100 * size),
            (0.15 * catch, max(2 * catch, (survey or 0) / 4)),
        ),
        Parameter("k", "Maximum population size", (0.02 * catch, 1e4 * size), k_typical),
        Parameter("r", "Intrinsic rate of increase", (1e-3, 50), (0.04, 3)),
        Parameter("fmsy", "Fishing mortality rate at MSY", (5e-4, 25), (0.02, 1.5)),
    ]
    named = [entry for entry in sizes if entry.name in sizes_set(settings)]
    chosen = [*named, *(entry for entry in sizes if entry not in named)][:2]
    hint = "Data often cannot determine it: fix it at 1 if fishing began with the data, or else at a lower value."
    first = Parameter("b1_over_k", "Starting relative biomass", (1e-3, 10), (0.25, 1.3), hint=hint)
    return [first, *sorted(chosen, key=sizes.index), *_shape_parameters(shape, settings)]


def sizes_set(settings: Container[str]) -> list[str]:
    """Those of the curve's sizes that [parameters] names."""
    named = [name for name in ("msy", "k", "r", "fmsy") if name in settings]
    if len(named) > 2 or ("r" in named and "fmsy" in named):
        cause = "two of msy, k and either r or fmsy determine the rest, so set no more than two"
        raise refuse(cause, f"parameters.{named[-1]}")
    return named


def check_shape(shape: str, settings: Container[str]) -> None:
    named = [name for name in ("m", "phi") if name in settings]
    if named and EXPONENTS[shape] is not None:
        raise refuse(f'the {shape} shape fixes it: set model.shape = "pella-tomlinson"', f"parameters.{named[0]}")
    if len(named) > 1:
        raise refuse("does not go with parameters.m: both set the shape", "parameters.phi")


def _shape_parameters(shape: str, settings: Mapping[str, ParameterSettings]) -> list[Parameter]:
    check_shape(shape, settings)
    if EXPONENTS[shape] is not None:
        return []
    if "phi" in settings:
        return [Parameter("phi", "Shape of production curve, Bmsy/K", (0.05, 0.8), (0.25, 0.65), domain=(1e-3, 0.96))]
    return [Parameter("m", "Exponent in production function", (0.06, 12), (0.6, 4), domain=(1e-3, 100))]


def as_logistic(assessment: Assessment) -> Assessment:
    """With Schaefer's shape in place of another."""
    control = assessment.control
    kept = {
        name: replace(setting, within=None) for name, setting in control.parameters.items() if name not in ("m", "phi")
    }
    model = replace(control.model, shape="schaefer")  # type: ignore[call-arg]
    return replace(assessment, control=replace(control, model=model, parameters=kept))
