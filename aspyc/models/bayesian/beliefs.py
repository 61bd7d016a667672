"""The prior of each quantity, in the user's units: what [priors] gives, or else a default."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.control import Control
from aspyc.control.priors import (
    RESILIENCE,
    STATUS_SYMBOLS,
    PriorSettings,
    StatusSettings,
    fmsy_beside_r,
    resilience_notices,
)
from aspyc.core.arrays import Array, IntArray
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter
from aspyc.core.prior_fit import prior_unused
from aspyc.core.priors import Beta, Lognormal, PrecisionGamma, Prior
from aspyc.core.quantities import MEAN_F
from aspyc.models.bayesian import cmsy
from aspyc.models.bayesian.observations import Index
from aspyc.models.bayesian.parameters import LABELS, SIZES, names_of, series_names, shared
from aspyc.models.shape import USUAL_M, phi_of

# JABBA's defaults. K's median is in largest catches, and two of the log sds come from CVs of 1 and 0.25.
R, K = Lognormal(0.2, 0.5), Lognormal(8, math.sqrt(math.log(2)))
DEFAULTS: dict[str, Prior] = {
    "b1_over_k": Lognormal(0.9, math.sqrt(math.log1p(0.25**2))),
    "m": Lognormal(USUAL_M, 0.3),
    "process_sd": PrecisionGamma(4, 0.01),
    "index_sd": PrecisionGamma(0.001, 0.001),
}
# JABBA's prior holds the process sd near 0.05 whatever the indices say. This has its lower wall, and a longer tail.
OPEN_PROCESS_SD = PrecisionGamma(1.5, 0.005)
CEILINGS = {"process_sd": 0.2, "index_sd": 1.0}


@frozen
class Belief:
    name: str
    label: str
    prior: Prior
    given: bool
    ceiling: float = math.inf  # a soft bound
    # For a prior on status.
    quantity: str = ""
    year: int = 0


class Beliefs:
    """`scalars` are by parameter or by size. A q that is missing from `catchabilities` has a flat prior."""

    def __init__(
        self, control: Control, parameters: Sequence[Parameter], years: IntArray, catch: Array, *, catch_only: bool
    ) -> None:
        self.settings, self.years, self.largest_catch = control.priors, years, float(catch.max())
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.as_jabba, self.notices = self.settings.preset == "jabba", list[Notice]()
        refuse_any(_faults(control))
        self.guesses, self.catch_only = None, catch_only
        if catch_only and not self.as_jabba and len(years) >= cmsy.FEWEST_YEARS:
            self.guesses = cmsy.depletions(years, catch)
        elif catch_only and not self.as_jabba and self.settings.status is None:
            cause = f"is needed: there is no index, and under {cmsy.FEWEST_YEARS} years of catch to guess it from"
            raise refuse(cause, "priors.status")

    def scalars(self) -> Iterator[Belief]:
        """Of each estimated parameter but the series', and of any other size that has a prior and can vary."""
        free = [name for name in LABELS if name in self.parameters and self.parameters[name].fixed is None]
        for name in free:
            yield self._belief(name, LABELS[name], name, self.settings.setting(name))
        for name in (name for name in LABELS if name not in free):
            if self.settings.named.get(name) or (name == "r" and self.settings.resilience):
                # Fmsy is r over m, so K and MSY have no bearing on either.
                follows = ("r", "fmsy", "m") if name in ("r", "fmsy") and self._sets_a_rate() else (*SIZES, "m")
                if name not in self.parameters and any(other in free for other in follows):
                    yield self._belief(name, LABELS[name], name, self.settings.setting(name))
                else:
                    self.notices.append(prior_unused(name, LABELS[name]))

    def _sets_a_rate(self) -> bool:
        return "r" in self.parameters or "fmsy" in self.parameters

    def added_sd(self, members: Sequence[Index]) -> Belief | None:
        parameter, setting = self.parameters[f"index_sd_{members[0].number}"], self._of_set("index_sd", members)
        if self._is_fixed(parameter, setting):
            return None
        return self._belief(parameter.name, parameter.label, "index_sd", setting)

    def catchability(self, members: Sequence[Index]) -> Belief | bool:
        """Or else whether its prior is flat in q, and not in ln q."""
        if members[0].settings.biomass:
            return False
        parameter, setting = self.parameters[f"q_{members[0].number}"], self._of_set("q", members)
        if self._is_fixed(parameter, setting):
            return False
        if isinstance(setting, PriorSettings):
            return Belief(parameter.name, parameter.label, setting.prior, given=True)
        return self.as_jabba and setting is None

    def statuses(self) -> Iterator[Belief]:
        status, first, last = self.settings.status, int(self.years[0]), int(self.years[-1])
        if isinstance(status, StatusSettings):
            assert status.year is not None
            latest = last + (status.quantity != "f_over_fmsy")
            if not first <= status.year <= latest:
                raise refuse(f"must be from {first} to {latest}, not {status.year}", "priors.status.year")
            if self.as_jabba and status.year == first:
                message = (
                    "The prior on status was ignored, as JABBA ignores it in the first year. Use priors.b1_over_k."
                )
                self.notices.append(Notice("prior_ignored", message))
            else:
                yield _status("status", status.quantity, status.year, status.prior, given=True)
        elif status is None and (guesses := self.guesses):
            yield _status("status_midway", "b_over_k", guesses.middle_year, cmsy.as_prior(guesses.middle), given=False)
            yield _status("status", "b_over_k", last, cmsy.as_prior(guesses.last), given=False)

    def mean_f(self) -> Belief | None:
        if isinstance(setting := self.settings.named.get(MEAN_F), PriorSettings):
            return Belief(MEAN_F, "F/Fmsy, averaged by catch", setting.prior, given=True)
        return None

    def _is_fixed(self, parameter: Parameter, setting: PriorSettings | bool | None) -> bool:
        if parameter.fixed is not None and isinstance(setting, PriorSettings):
            self.notices.append(prior_unused(parameter.name, parameter.label))
        return parameter.fixed is not None

    def _of_set(self, stem: str, members: Sequence[Index]) -> PriorSettings | bool | None:
        settings = {f"priors.{name}": self.settings.named.get(name) for name in names_of(stem, members)}
        return found[1] if (found := shared(settings, "a parameter")) else self.settings.named.get(stem)

    def _belief(self, name: str, label: str, kind: str, setting: PriorSettings | bool | None) -> Belief:
        if setting is False:
            raise refuse("cannot be turned off: a posterior needs a prior here, so give a wide one", f"priors.{name}")
        given = isinstance(setting, PriorSettings) or (kind == "r" and self.settings.resilience is not None)
        prior = setting.prior if isinstance(setting, PriorSettings) else self._default(kind)
        ceiling = math.inf
        if kind in CEILINGS and self.parameters[name].bounds[1] == math.inf:
            # A prior that the user chose is not cut short, but a gamma prior may be too vague to do without a bound.
            vague = CEILINGS["index_sd"] if isinstance(prior, PrecisionGamma) else math.inf
            ceiling = CEILINGS[kind] if self.as_jabba or not given else vague
        if isinstance(prior, Beta) and name in self.parameters and self.parameters[name].bounds[0] >= 1:
            raise refuse("must be below 1, since a beta prior allows nothing else", f"parameters.{name}.min")
        return Belief(name, label, prior, given, ceiling)

    def _default(self, kind: str) -> Prior:
        m = self.parameters["m"].fixed or USUAL_M
        k = Lognormal(K.median * self.largest_catch, K.log_sd)
        if kind == "r" and self.settings.resilience:
            return self._resilience(self.settings.resilience, m)
        if kind == "process_sd" and not (self.as_jabba or self.catch_only):
            return OPEN_PROCESS_SD
        if kind == "b1_over_k" and self.guesses:
            return cmsy.as_prior(self.guesses.first)
        msy = Lognormal(R.median / m * float(phi_of(np.array(m))) * k.median, math.hypot(R.log_sd, k.log_sd))
        return {"k": k, "r": R, "fmsy": Lognormal(R.median / m, R.log_sd), "msy": msy, **DEFAULTS}[kind]

    def _resilience(self, resilience: str, m: float) -> Lognormal:
        self.notices += resilience_notices(resilience, m)
        low, high = RESILIENCE[resilience]
        spanning = Lognormal.spanning(low, high)
        return Lognormal(spanning.median, math.log(high / low) / 4) if self.as_jabba else spanning


def _status(name: str, quantity: str, year: int, prior: Prior, *, given: bool) -> Belief:
    return Belief(name, f"{STATUS_SYMBOLS[quantity]} in {year}", prior, given, quantity=quantity, year=year)


def _faults(control: Control) -> Iterator[Fault]:
    priors = control.priors
    if priors.preset not in (None, "jabba"):
        yield Fault(f"'{priors.preset}' is for the state-space model; this one takes 'jabba'", "priors.preset")
    names = [*SIZES, "b1_over_k", "process_sd", MEAN_F, *["m"] * (control.model.shape == "pella-tomlinson")]
    yield from priors.unknown([*names, *series_names(control)])
    if priors.named.get("fmsy") and (priors.named.get("r") or priors.resilience):
        yield fmsy_beside_r(priors.resilience)
    for name, setting in {**priors.named, "status": priors.status}.items():
        if isinstance(setting, PriorSettings):
            if setting.precision_gamma and "_sd" not in name:
                yield Fault("is only for a standard deviation", f"priors.{name}.precision_gamma")
            if setting.beta and (name in ("k", "msy") or name.startswith("q")):
                yield Fault("is only for a quantity that has no units and is below 1", f"priors.{name}.beta")
