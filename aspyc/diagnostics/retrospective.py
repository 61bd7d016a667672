"""Retrospective analysis: refit without the last years, and see whether the estimates drift one way."""

import math
from collections.abc import Mapping
from dataclasses import replace

from aspyc.core.arrays import Array
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.frozen import frozen
from aspyc.core.parameters import why_given
from aspyc.core.quantities import STATUS, symbols
from aspyc.core.refits import DoesNotApply, Variant, failure_notices
from aspyc.estimators.protocol import Estimator

# What is compared, as far as the model has it.
COMPARED = symbols(*STATUS, "biomass", "f", "msy")
# A peel within this share of the full fit repeats it.
REPEATS = 0.01


@frozen
class Peel:
    removed: int  # years
    last_year: int
    result: Variant  # its trajectories end with the peel
    differences: Mapping[str, float]  # (peel - full) / full
    left_out: str = ""  # why it is no test of the fit, if it is none


@frozen
class Retrospective:
    peels: tuple[Peel, ...]
    mohn_rho: Mapping[str, float]  # any of b_over_bmsy, f_over_fmsy, biomass, f and msy; NaN if no peel counts

    @property
    def counted(self) -> list[Peel]:
        return [peel for peel in self.peels if not (peel.result.failure or peel.left_out)]

    @property
    def void(self) -> str:
        """Why no peel could test the fit, if none could."""
        return self.peels[-1].left_out if all(peel.left_out for peel in self.peels) else ""

    @property
    def failed(self) -> list[Peel]:
        return [peel for peel in self.peels if peel.result.failure and not peel.left_out]

    @property
    def notices(self) -> list[Notice]:
        if self.void:
            return [Notice("not_applicable", f"Mohn's rho does not apply: {self.void}.")]
        empty = [f"peel {peel.removed} to {peel.last_year}" for peel in self.peels if peel.left_out]
        message = (
            f"Mohn's rho leaves out {len(empty)} of {len(self.peels)} peels, which remove no fitted observation and "
            f"so only repeat the full fit: {', '.join(empty)}."
        )
        return [*([Notice("retrospective_empty", message)] if empty else []), *self.failure_notices]

    @property
    def failure_notices(self) -> list[Notice]:
        lead = f"Mohn's rho leaves out {len(self.failed)} of {len(self.peels)} peels, which failed"
        failures = {f"peel {peel.removed} to {peel.last_year}": peel.result.failure for peel in self.failed}
        return failure_notices("retrospective_failed", lead, failures)


def retrospective(estimator: Estimator, fit: Fit, count: int) -> Retrospective:
    names = [name for name in COMPARED if name in fit.trajectory or (name == "msy" and name in fit.estimates)]
    if not names:
        raise DoesNotApply("this model has no biomass, F or MSY to compare")
    peels, removals = [], fit.steps.removals(count)
    for removed, result in zip(removals, estimator.peel(removals), strict=True):
        last_year = int(fit.model.years[-1]) - removed
        peel = Peel(removed, last_year, result, _differences(fit, result, names, removed))
        peels.append(replace(peel, left_out=_given(fit) or _empty(fit, peel)))
    rho = {}
    for name in names:
        differences = [peel.differences.get(name, math.nan) for peel in peels if not peel.left_out]
        known = [difference for difference in differences if math.isfinite(difference)]
        rho[name] = sum(known) / len(known) if known else math.nan
    return Retrospective(tuple(peels), rho)


def _given(fit: Fit) -> str:
    """Why fixed values leave the peels nothing to test, or "" if they do not."""
    cause = why_given([entry.declared for entry in fit.parameters])
    if any(entry.declared.terminal and not entry.estimated for entry in fit.parameters):
        return f"{cause}, and each peel would take that value for its own last year"
    return cause if all(entry.nuisance or not entry.estimated for entry in fit.parameters) else ""


def _empty(fit: Fit, peel: Peel) -> str:
    """Why the peel only repeats the full fit, or "" if it does not."""
    if peel.result.failure or any(_informs_after(fit, series, peel.last_year) for series in fit.series):
        return ""
    # A catch can shape a fit without being fitted: in a VPA, or where the stock can only just give it.
    if fit.method.least_squares and any(abs(difference) > REPEATS for difference in peel.differences.values()):
        return ""
    return f"no fitted observation is later than {peel.last_year}"


def _informs_after(fit: Fit, series: SeriesFit, year: int) -> bool:
    """A total catch without its effort tells only of that year's F, unless F is a random walk."""
    target, used = series.target, series.weights > 0
    if target.quantity == "catch" and target.age is None and not fit.method.one_step:
        used &= target.effort is not None and target.effort > 0
    return bool((target.years[used] > year).any())


def _differences(fit: Fit, peel: Variant, names: list[str], removed: int) -> dict[str, float]:
    """At the end of each trajectory: the peel's last year for F, and the start of the next for biomass."""
    pairs = {
        name: (path[-1], fit.trajectory[name][len(path) - 1]) for name, path in peel.trajectory.items() if name in names
    }
    if pairs and fit.model.last_whole_year is not None:
        year = fit.model.last_whole_year - removed - int(fit.model.years[0])
        peeled, full = _means(peel.trajectory, peel.quantities, year), _means(fit.trajectory, fit.estimates, year)
        pairs = {name: (peeled[name], full[name]) for name in pairs}
    if "msy" in peel.quantities:
        pairs["msy"] = peel.quantities["msy"], fit.estimates["msy"]
    # A year without fishing has an F of 0, and no relative difference.
    return {name: float((peeled - full) / full) if full else math.nan for name, (peeled, full) in pairs.items()}


def _means(paths: Mapping[str, Array], estimates: Mapping[str, float], year: int) -> dict[str, float]:
    """Over one year, counted from 0."""
    means = {name: float(path[year]) for name, path in paths.items()}
    return means | {"biomass": means["mean_biomass"], "b_over_bmsy": means["mean_biomass"] / estimates["bmsy"]}
