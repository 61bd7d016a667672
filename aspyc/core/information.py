"""AICc and the F test, which weigh a lower loss against more parameters."""

import math

from aspyc.core.frozen import frozen
from aspyc.core.significance import f_tail


@frozen
class FTest:
    statistic: float
    added: int  # parameters: the numerator's degrees of freedom
    spare: int  # observations less parameters: the denominator's
    probability: float


def aicc(loss: float, observations: int, unknowns: int, norm: int = 2) -> float | None:
    """Less a constant of the data. Errors are normal, or Laplace's if `norm` is 1; their scale is a parameter."""
    count = unknowns + 1
    if not loss > 0 or observations <= count + 1:
        return None
    deviance = 2 / norm * observations * math.log(loss / observations)
    return deviance + 2 * count * observations / (observations - count - 1)


def f_test(simple_loss: float, loss: float, added: int, spare: int) -> FTest | None:
    """Of a sum of squares against that of a nested model with `added` fewer parameters."""
    if added < 1 or spare < 1 or not loss > 0:
        return None
    statistic = max(simple_loss - loss, 0) / added / (loss / spare)
    return FTest(statistic, added, spare, f_tail(statistic, added, spare))
