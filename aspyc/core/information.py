"""AICc and the F test, which weigh a lower loss against more parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from aspyc.core.assessment import Assessment
from aspyc.models.base import Model

# These divide each residual by something that the fit can change, so their sum is not a likelihood's.
_SCALED_BY_THE_FIT = ("proportional", "power", "functional")


class Fitted(Protocol):
    """A fit, or the archived record of one."""

    @property
    def assessment(self) -> Assessment: ...

    @property
    def model(self) -> Model: ...

    @property
    def loss(self) -> float: ...

    @property
    def penalties(self) -> Mapping[str, float]: ...


@dataclass(frozen=True)
class FTest:
    statistic: float
    added: int  # parameters: the numerator's degrees of freedom
    spare: int  # observations less parameters: the denominator's
    probability: float


def why_no_likelihood(fit: Fitted) -> str:
    """Why AICc and the F test do not apply to this fit's loss, or "" if they do."""
    settings = fit.assessment.control.loss
    if settings.name in _SCALED_BY_THE_FIT and settings.power != 0:
        return f"the {settings.name} loss scales its residuals by the fit, so it is not a likelihood"
    if fit.model.circular:
        return "each observation is among its own predictors, so the loss is not a likelihood"
    if settings.reweight:
        return "the series' weights were estimated along with the fit"
    if sum(fit.penalties.values()) > 1e-9 * fit.loss:
        return "a penalty is part of the loss"
    return ""


def aicc(loss: float, observations: int, unknowns: int, absolute: bool = False) -> float | None:
    """Less a constant of the data. Errors are normal, or Laplace if `absolute`; their scale is one more parameter."""
    count = unknowns + 1
    if not loss > 0 or observations <= count + 1:
        return None
    deviance = (2 if absolute else 1) * observations * math.log(loss / observations)
    return deviance + 2 * count * observations / (observations - count - 1)


def f_test(simple_loss: float, loss: float, added: int, spare: int) -> FTest | None:
    """Of a sum of squares against that of a nested model with `added` fewer parameters."""
    if added < 1 or spare < 1 or not loss > 0:
        return None
    statistic = max(simple_loss - loss, 0) / added / (loss / spare)
    return FTest(statistic, added, spare, f_tail(statistic, added, spare))


def f_tail(statistic: float, added: float, spare: float) -> float:
    """The chance of a larger F. It is worked out here because importing scipy takes longer than a fit."""
    x, y = spare / (spare + added * statistic), added * statistic / (spare + added * statistic)
    a, b = spare / 2, added / 2
    return _incomplete_beta(x, y, a, b) if x < (a + 1) / (a + b + 2) else 1 - _incomplete_beta(y, x, b, a)


def _incomplete_beta(x: float, rest: float, a: float, b: float) -> float:
    """The regularised function at x = 1 - rest, by its hypergeometric series, whose terms are all positive."""
    if x <= 0:
        return 0.0
    total, term, n = 0.0, 1.0, 0
    while term > 1e-17 * total:
        total += term
        term *= x * (a + b + n) / (a + 1 + n)
        n += 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return total / a * math.exp(a * math.log(x) + b * math.log(rest) - log_beta)
