"""Bias, scatter and coverage over the refits that did not fail."""

from collections.abc import Mapping

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.frozen import frozen
from aspyc.simulation.generate import Simulated
from aspyc.simulation.refits import Estimates


@frozen
class Accuracy:
    """Relative figures are of estimate over truth, replicate by replicate, because the truth may vary too."""

    quantity: str
    fits: int
    true: float  # its mean
    mean: float
    median: float
    low: float  # the 10th percentile of the estimates
    high: float  # the 90th
    bias: float
    bias_se: float  # the part of the bias that more replicates might take away
    median_bias: float
    cv: float
    coverage: Mapping[float, float]  # by level in percent, the share of intervals that hold the truth


def comparable_truth(simulated: Simulated, estimates: Estimates) -> dict[str, Array]:
    """Another model may number the series differently, and then its q_2 is not the truth's."""
    truth = dict(simulated.quantities)
    for number, target in enumerate(simulated.model.targets, start=1):
        if estimates.series[number - 1 : number] != (target.name,):
            truth.pop(f"q_{number}", None)
            truth.pop(f"effort_msy_{number}", None)
    return truth


def accuracy(truth: Mapping[str, Array], estimates: Estimates) -> tuple[Accuracy, ...]:
    sound, found = np.array([not failure for failure in estimates.failures]), []
    for name, values in estimates.quantities.items():
        if name not in truth:
            continue
        used = sound & np.isfinite(values) & np.isfinite(truth[name])
        # A value that was given to the fit says nothing about it.
        if used.any() and not np.array_equal(values[used], truth[name][used]):
            intervals = {level: limits[used] for level, limits in estimates.intervals.get(name, {}).items()}
            found.append(_accuracy(name, truth[name][used], values[used], intervals))
    return tuple(found)


def _accuracy(name: str, true: Array, values: Array, intervals: Mapping[float, Array]) -> Accuracy:
    ratio = values / np.where(true == 0, np.nan, true)
    scatter = float(ratio.std(ddof=1)) if len(ratio) > 1 else np.nan
    low, median, high = np.percentile(values, [10, 50, 90]).tolist()
    return Accuracy(
        quantity=name,
        fits=len(values),
        true=float(true.mean()),
        mean=float(values.mean()),
        median=median,
        low=low,
        high=high,
        bias=float(ratio.mean() - 1),
        bias_se=scatter / len(ratio) ** 0.5,
        median_bias=float(np.median(ratio) - 1),
        cv=float(scatter / np.abs(ratio.mean())),
        coverage={
            level: float(((limits[:, 0] <= true) & (true <= limits[:, 1])).mean())
            for level, limits in intervals.items()
        },
    )
