"""Retrospective analysis: refit without the last years, and see whether the estimates drift one way."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.quantities import STATUS, symbols
from aspyc.core.refits import DoesNotApply, Variant, failure_notices
from aspyc.estimators.protocol import Estimator

# What is compared, as far as the model has it.
COMPARED = symbols(*STATUS, "biomass", "f", "msy")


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


def retrospective(estimator: Estimator, fit: Fit, count: int) -> Retrospective:
    names = [name for name in COMPARED if name in fit.trajectory or (name == "msy" and name in fit.estimates)]
    if not names:
        raise DoesNotApply("this model has no biomass, F or MSY to compare")
    peels = tuple(
        Peel(removed, int(fit.model.years[-1]) - removed, result, _differences(fit, result, names))
        for removed, result in enumerate(estimator.peel(range(1, count + 1)), start=1)
    )
    rho = {}
    for name in names:
        known = [peel.differences[name] for peel in peels if math.isfinite(peel.differences.get(name, math.nan))]
        rho[name] = sum(known) / len(known) if known else math.nan
    return Retrospective(peels, rho)


def _differences(fit: Fit, peel: Variant, names: list[str]) -> dict[str, float]:
    """At the end of each trajectory: the peel's last year for F, and the start of the next for biomass."""
    pairs = {
        name: (path[-1], fit.trajectory[name][len(path) - 1]) for name, path in peel.trajectory.items() if name in names
    }
    if "msy" in peel.quantities:
        pairs["msy"] = peel.quantities["msy"], fit.estimates["msy"]
    # A year without fishing has an F of 0, and no relative difference.
    return {name: float((peeled - full) / full) if full else math.nan for name, (peeled, full) in pairs.items()}
