"""The loss at given terminal Fs, with each index's q and slope at their best (Stefansson, sections 4.3 and 4.4.1)."""

from collections.abc import Iterator, Mapping

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.parameters import Parameter
from aspyc.core.state import Target
from aspyc.core.tables import Table
from aspyc.losses import Loss, best_slope

# No index is taken to be better than this variance of its logarithm, or one with no noise would take all the weight.
LEAST_VARIANCE = 1e-4
BAR = 50


def lowest_loss(target: Target, seen: Array, loss: Loss, scale: Parameter | None, beta: Parameter | None) -> Array:
    """For each row of `seen`, one target's loss before its own weight."""
    kept = ~np.isnan(target.observed)
    if not kept.any():
        return np.zeros(len(seen))
    observed, seen, ones = target.observed[None, kept], seen[:, kept], np.ones((1, 1))
    weights = np.ones_like(observed) if target.annual_weight is None else target.annual_weight[None, kept]
    factor = ones if target.factor is None else target.factor[kept]
    if beta is not None:
        x, y = (logs - best_slope(logs, None, weights, False) for logs in (np.log(seen), np.log(observed)))
        slope = (weights * factor**2 * x * y).sum(axis=1) / (weights * factor**2 * x * x).sum(axis=1)
        seen = seen ** (np.clip(slope, *beta.bounds)[:, None] if beta.fixed is None else beta.fixed)
    if scale is not None and loss.linear is not None:
        best = loss.scale(best_slope(*loss.linear(observed, seen, ones), np.maximum(weights, 1e-40), loss.absolute))
        seen = seen * (np.clip(best, *scale.bounds) if scale.fixed is None else scale.fixed)
    return (weights * loss.terms(factor * loss.residual(observed, seen, ones))).sum(axis=1)


def least_of(curve: Array) -> float:
    """The minimum of a smooth curve, from the parabola through its lowest three evenly spaced points."""
    lowest = int(np.nanargmin(curve))
    if not 0 < lowest < len(curve) - 1:
        return float(curve[lowest])
    before, at, after = curve[lowest - 1 : lowest + 2].tolist()
    bend = before - 2 * at + after
    return at - (after - before) ** 2 / (8 * bend) if bend > 0 else at


def curve_table(curve: Mapping[str, Array], year_after: int) -> Iterator[Table]:
    if curve:
        excess = curve["loss"] - np.nanmin(curve["loss"])
        lengths = np.nan_to_num(np.ceil(BAR * excess / max(np.nanmax(excess), 1e-300))).astype(int)
        numbers = np.column_stack([*curve.values()]).tolist()
        rows = [[*row, "|" + "#" * length] for row, length in zip(numbers, lengths, strict=True)]
        columns = ["Terminal F", "Loss", f"Spawning biomass {year_after}", "Loss above the least"]
        yield Table("Loss against terminal F", columns, rows, ["Each q and slope is at its best in each row."])
