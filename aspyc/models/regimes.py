"""Whether the conditions of the last years differ, to a degree that matters, from those that advice supposes."""

import math

import numpy as np

from aspyc.core.arrays import Array, IntArray

# By the number of last years, how far out their mean must be if it is not to be put down to chance.
STANDARD_ERRORS = {5: 2, 2: 3, 1: 3}
# A smaller effect on the stock's productivity, as a share, is let pass.
NOTABLE = 0.1
# Past this autocorrelation conditions last, so the final year alone says something of the next.
PERSISTENT = 0.5


def recent_years(effect: Array) -> int:
    """How many last years stand apart, or 0. `effect` is each year's, on the logarithm of productivity.

    Conditions that are drawn afresh each year say nothing of the future, unless they are too far out for chance.
    """
    about = effect - effect.mean()
    if not (variance := float(np.mean(about**2))) > 0:
        return 0
    lasting = float(about[1:] @ about[:-1]) / (len(about) * variance) > PERSISTENT
    spans = [
        span
        for span, errors in STANDARD_ERRORS.items()
        if span < len(effect) and (lasting or abs(about[-span:].mean()) > errors * math.sqrt(variance / span))
    ]
    # The longer span is the steadier guide, unless conditions have moved on within it.
    sizes = {span: abs(float(effect[-span:].mean())) for span in spans}
    notable = [span for span, size in sizes.items() if size > max(math.log1p(NOTABLE), 0.75 * max(sizes.values()))]
    return notable[0] if notable else 0


def last_years(years: IntArray, count: int) -> str:
    return f"{years[-count]}-{years[-1]}" if count > 1 else str(years[-1])
