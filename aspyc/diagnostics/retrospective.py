"""Retrospective analysis: refit without the last years, and see whether the estimates drift one way."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from aspyc.core.errors import InputError, Notice, refuse
from aspyc.core.fit import Fit
from aspyc.core.parameters import Values
from aspyc.core.refits import DoesNotApply, Variant, failure_notices, refusal, settled, variant
from aspyc.estimators.least_squares.fit import checked_problem, fit_problem
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.refit import refit

# What is compared, as far as the model has it.
COMPARED = {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy", "biomass": "Biomass", "f": "F", "msy": "MSY"}


@dataclass(frozen=True)
class Peel:
    removed: int  # years
    last_year: int
    result: Variant  # its trajectories end with the peel
    differences: Mapping[str, float]  # (peel - full) / full


@dataclass(frozen=True)
class Retrospective:
    peels: tuple[Peel, ...]
    mohn_rho: Mapping[str, float]  # any of b_over_bmsy, f_over_fmsy, biomass, f and msy; NaN if every peel failed

    @property
    def failed(self) -> list[Peel]:
        return [peel for peel in self.peels if peel.result.failure]

    @property
    def notices(self) -> list[Notice]:
        lead = f"Mohn's rho leaves out {len(self.failed)} of {len(self.peels)} peels, which failed"
        failures = {f"peel {peel.removed} to {peel.last_year}": peel.result.failure for peel in self.failed}
        return failure_notices("retrospective_failed", lead, failures)


def retrospective(fit: Fit, count: int) -> Retrospective:
    names = [name for name in COMPARED if name in fit.trajectory or (name == "msy" and name in fit.estimates)]
    if not names:
        raise DoesNotApply("this model has no biomass, F or MSY to compare")
    peels = tuple(
        Peel(removed, int(fit.model.years[-1]) - removed, result, _differences(fit, result, names))
        for removed, result in sorted(_refits(fit, count), key=lambda pair: pair[0])
    )
    rho = {}
    for name in names:
        known = [peel.differences[name] for peel in peels if math.isfinite(peel.differences.get(name, math.nan))]
        rho[name] = sum(known) / len(known) if known else math.nan
    return Retrospective(peels, rho)


def shortened(fit: Fit, removed: int) -> Problem:
    """The problem as it stood some years ago. Raises InputError if it could not have been fitted."""
    data = fit.assessment.data
    if removed >= len(data.years):
        raise refuse("no years are left")
    return checked_problem(replace(fit.assessment, data=data.until(int(data.years[-1]) - removed)))


def as_member(fit: Fit, short: Problem) -> Batch | None:
    """A shortened problem as a member of the full one's batch, if the two would have the same optimum."""
    problem, last = fit.problem, short.model.years[-1]
    drivers, kept = problem.model.peeled(int(problem.model.years[-1] - last)), problem.year <= last
    if drivers is None or short.columns != problem.columns or any(entry.within for entry in short.parameters):
        return None
    # A parameter may be measured from something in the data, such as their mean, and so change its meaning.
    own = short.gather(short.predict(_cut(fit.values, short), short.batch).fitted)[0]
    whole = problem.gather([series.fitted for series in fit.series])[kept]
    if own.shape != whole.shape or not np.allclose(own, whole, rtol=1e-9, atol=0):
        return None
    weights = np.zeros(problem.batch.weights.shape)
    weights[:, kept] = short.batch.weights
    return replace(problem.batch, weights=weights, drivers=drivers)


def _cut(values: Values, short: Problem) -> Values:
    return values if values.latent is None else replace(values, latent=values.latent[:, : len(short.model.latent)])


def _refits(fit: Fit, count: int) -> Iterator[tuple[int, Variant]]:
    members: dict[int, tuple[Problem, Batch]] = {}
    for removed in range(1, count + 1):
        try:
            short = shortened(fit, removed)
            if member := as_member(fit, short):
                members[removed] = short, member
            else:
                own = fit_problem(short)
                yield removed, variant(own.problem, own.optimum, own.state)
        except InputError as error:
            yield removed, Variant(refusal(error))
    if members:
        refits = refit(fit.problem, Batch.stack([member for _, member in members.values()]), fit.seeds, thorough=True)
        for (removed, (short, _)), (_, optimum) in zip(members.items(), settled(fit.problem, refits), strict=True):
            values = _cut(optimum.values, short)
            yield removed, variant(short, replace(optimum, values=values), short.describe(values, short.batch))


def _differences(fit: Fit, peel: Variant, names: list[str]) -> dict[str, float]:
    """At the end of each trajectory: the peel's last year for F, and the start of the next for biomass."""
    pairs = {
        name: (path[-1], fit.trajectory[name][len(path) - 1]) for name, path in peel.trajectory.items() if name in names
    }
    if "msy" in peel.quantities:
        pairs["msy"] = peel.quantities["msy"], fit.estimates["msy"]
    # A year without fishing has an F of 0, and no relative difference.
    return {name: float((own - full) / full) if full else math.nan for name, (own, full) in pairs.items()}
