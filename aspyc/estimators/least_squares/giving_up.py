"""When so many of a bootstrap's draws fail that the rest are not worth fitting.

Draws are independent and alike, so the good ones among them lie in any order with the same chance. If enough were to
come, the number among the first few would be hypergeometric, whatever the rate of failure.
"""

from math import exp, lgamma

import numpy as np

from aspyc.core.arrays import BoolArray

LOOK_EVERY = 10
UNLIKELY = 1e-5


def hopeless_after(good: BoolArray, needed: int, most: int) -> int | None:
    """After how many of these draws, if any, it was clear that `most` draws would not give `needed` good ones.

    The answer depends only on the draws up to that one, and not on how they were grouped to be fitted.
    """
    drawn = np.arange(LOOK_EVERY, min(len(good), most) + 1, LOOK_EVERY)
    found = np.cumsum(good)[drawn - 1]
    behind = found * most < needed * drawn
    looks = zip(drawn[behind].tolist(), found[behind].tolist(), strict=True)
    return next((count for count, few in looks if _chance_of_so_few(few, count, needed, most) < UNLIKELY), None)


def _chance_of_so_few(found: int, drawn: int, needed: int, most: int) -> float:
    """A close upper bound. The chances of still fewer fall ever faster, so a geometric series exceeds them."""
    failures_left = (most - needed) - (drawn - found)
    if failures_left < 0:
        return 0.0
    exactly = exp(_log_choose(needed, found) + _log_choose(most - needed, drawn - found) - _log_choose(most, drawn))
    ratio = found * failures_left / ((needed - found + 1) * (drawn - found + 1))
    return exactly / (1 - ratio) if ratio < 1 else 1.0


def _log_choose(total: int, chosen: int) -> float:
    return lgamma(total + 1) - lgamma(chosen + 1) - lgamma(total - chosen + 1)
