"""Fit every replicate as `aspyc fit` would, but many at once."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.arrays import Array, Times, padded
from aspyc.core.errors import InputError, placed
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress
from aspyc.core.refits import Variant
from aspyc.estimators import estimator_class
from aspyc.estimators.protocol import Estimator
from aspyc.inputs.settings import assemble
from aspyc.models.base import Model
from aspyc.simulation.controls import Refit
from aspyc.simulation.generate import Simulated

# By quantity and level, the two limits.
Intervals = Mapping[str, Mapping[float, Sequence[float]]]
# The trajectories that are kept of each refit.
PATHS = ("biomass", "f", "catch", "b_over_bmsy", "f_over_fmsy")


@frozen
class Estimates:
    """Arrays have a row for each replicate, NaN where there is no value."""

    description: str
    series: tuple[str, ...]  # what q_1, q_2 and so on belong to
    failures: tuple[str, ...]  # why each replicate's fit should not be used, or ""
    loss: Array
    quantities: Mapping[str, Array]
    intervals: Mapping[str, Mapping[float, Array]]  # (replicates, 2), by quantity and level
    times: Times
    paths: Mapping[str, Array]  # NaN for a fit that failed

    def failed_for(self) -> dict[str, int]:
        return dict(Counter(failure for failure in self.failures if failure).most_common())


def fit_replicates(refit: Refit, simulated: Simulated, progress: Progress) -> Estimates:
    kind, model = estimator_class(refit.control.model.kind), simulated.model
    waiting: dict[Estimator, int] = {}
    refusals: list[InputError] = []

    def estimators() -> Iterator[Estimator]:
        for replicate in range(simulated.replicates):
            try:
                estimator = kind(assemble(model.assessment.name, refit.control, simulated.dataset(replicate)))
            except InputError as error:
                refusals[:] = refusals or [error]
            else:
                waiting[estimator] = replicate
                yield estimator

    fits = [Variant("data that the model refuses")] * simulated.replicates
    intervals: list[Intervals] = [{}] * simulated.replicates
    progress(refit.name, 0, simulated.replicates)
    done = 0
    for done, (estimator, found) in enumerate(kind.fit_each(estimators()), start=1):
        replicate, model = waiting.pop(estimator), estimator.model
        fits[replicate], intervals[replicate] = _with_intervals(estimator, found, replicate)
        progress(refit.name, done, simulated.replicates)
    progress(refit.name, simulated.replicates, simulated.replicates)
    if not done:
        with placed(refit.place):
            raise refusals[0]
    return _gathered(model, fits, intervals)


def _with_intervals(estimator: Estimator, found: Variant, replicate: int) -> tuple[Variant, Intervals]:
    """The first biomass joins the quantities."""
    found = replace(found, trajectory={name: path for name, path in found.trajectory.items() if name in PATHS})
    if "biomass" in found.trajectory:
        found = replace(found, quantities={**found.quantities, "b1": float(found.trajectory["biomass"][0])})
    if found.failure or (uncertainty := estimator.uncertainty(replicate=replicate)) is None:
        return found, {}
    if any(notice.fatal for notice in uncertainty.notices):
        return replace(found, failure=f"an incomplete {uncertainty.method}"), {}
    summaries = dict(uncertainty.quantities)
    if "biomass" in uncertainty.trajectory:
        summaries["b1"] = uncertainty.trajectory["biomass"]
    return found, {
        name: {level: [float(np.ravel(end)[0]) for end in summary.intervals[level]] for level in uncertainty.levels}
        for name, summary in summaries.items()
    }


def _gathered(model: Model, fits: Sequence[Variant], intervals: Sequence[Intervals]) -> Estimates:
    names = dict.fromkeys(name for fit in fits for name in fit.quantities)
    sound = [{} if fit.failure else fit.trajectory for fit in fits]
    lengths = {name: len(path) for paths in sound for name, path in paths.items()}
    return Estimates(
        model.description,
        tuple(target.name for target in model.targets),
        tuple(fit.failure for fit in fits),
        np.array([fit.loss for fit in fits], dtype=float),
        {name: np.array([fit.quantities.get(name, np.nan) for fit in fits]) for name in names},
        {
            name: {
                level: np.array([limits.get(name, {}).get(level, (np.nan, np.nan)) for limits in intervals])
                for level in levels
            }
            for name, levels in next(filter(None, intervals), {}).items()
        },
        model.times,
        {name: np.array([padded(paths.get(name), length) for paths in sound]) for name, length in lengths.items()},
    )
