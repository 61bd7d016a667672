"""What the model says of its own fit: warnings, lines of the checklist, and what might mend a failure."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from aspyc.control import Control
from aspyc.control.priors import PriorSettings
from aspyc.core.assumptions import ESTIMATES, FUTURE, Assumption
from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.quantities import WITHOUT_SEASON, status_in
from aspyc.models.state_space.curve import REFERENCE_POINTS
from aspyc.models.state_space.grid import SAME, Grid
from aspyc.models.state_space.parameters import stem
from aspyc.models.state_space.records import Record

# From ICES's guidelines for accepting a SPiCT assessment.
PHI = (0.1, 0.9)
MAGNITUDES = 1
# A stochastic point this far from the deterministic one strains a formula that is for small noise.
LARGE_CORRECTION = 0.25
# An sd outside these is hardly credible. The errors of catch may well be smaller.
PLAUSIBLE = {
    "process_sd": (0.005, 0.5),
    "f_sd": (0.01, 1.5),
    "index_sd": (0.01, 1.5),
    "catch_sd": (0, 1),
    "effort_sd": (0, 1),
}
# Years of catch before any index or effort, past which the first biomass is mostly unknown.
LATE = 10
SUGGESTED = {
    "b1_over_k": ("the starting biomass", PriorSettings(0.5, 0.5)),
    "m": ("the shape", PriorSettings(2.0, 0.5)),
    "r": ("the rate of increase", PriorSettings(0.3, 0.5)),
    "process_sd": ("the noise in biomass", PriorSettings(0.15, 0.3)),
    "catch_sd": ("the errors in catch", PriorSettings(0.05, 0.5)),
}


def notices(estimates: Mapping[str, float], grid: Grid) -> Iterator[Notice]:
    shares = [estimates[name] / estimates[f"deterministic_{name}"] for name in REFERENCE_POINTS]
    instead = 'Give r or process_sd a prior, or set model.reference_points = "deterministic".'
    noise = f"process_sd is {estimates['process_sd']:.2g} and Fmsy without it is {estimates['deterministic_fmsy']:.2g}"
    if not all(share > 0 for share in shares):
        yield Notice("no_reference_points", f"A stochastic reference point is negative: {noise}. {instead}", fatal=True)
    elif (largest := max(abs(share - 1) for share in shares)) > LARGE_CORRECTION:
        yield Notice(
            "large_stochastic_correction",
            f"The noise moves a reference point by {largest:.0%}, and the formulas hold only for small changes: "
            f"{noise}. {instead}",
        )
    if estimates["m"] < 1 - 1e-9 and any(share != 1 for share in shares):
        yield Notice(
            "shape_below_one",
            f"The shape m (SPiCT's n) is {estimates['m']:.2f}, below 1, where the formulas of the stochastic reference "
            f"points are unproven. The stochastic Bmsy is used throughout; it is {abs(shares[1] - 1):.2%} from the "
            "deterministic one. A tighter prior on m would keep it above 1.",
        )
    if WITHOUT_SEASON in estimates:
        yield Notice(
            "seasonal_status",
            f"f_over_fmsy, {estimates['f_over_fmsy']:.3g}, is for the time {grid.last_time:.2f}, and includes the "
            f"effect of the season. Judge the fishing by {WITHOUT_SEASON}, {estimates[WITHOUT_SEASON]:.3g}, as the "
            "advice does.",
        )


def assumptions(control: Control, grid: Grid, catch: Record) -> Iterator[Assumption]:
    whose = "SPiCT's" if control.priors.preset else "aspyc's"
    changed = control.priors.named or control.priors.resilience or control.priors.status
    yield Assumption(
        "priors", ESTIMATES, f"The priors are {whose} defaults{', apart from those that you gave' if changed else ''}."
    )
    if (ended := catch.starts[catch.seen][-1] + catch.length) < grid.end_year - SAME:
        statement = (
            f"No catch is known from {ended:.6g} to the end of {grid.end_year - 1}: F is assumed to stay as it was."
        )
        yield Assumption("catch_after_the_last", ESTIMATES, statement)
    if control.advice and control.advice.is_of_next_years_f and control.future is None:
        yield Assumption(
            "f_wanders",
            FUTURE,
            "The rule's percentile assumes that next year's F varies at random, as F did in the fit.",
        )


def checks(estimates: Mapping[str, float], log_se: Mapping[str, float]) -> Iterator[Check]:
    phi = estimates["phi"]
    yield Check("skewed_curve", "Bmsy/K", threshold=f"{PHI[0]} to {PHI[1]}").judged(
        phi,
        PHI[0] <= phi <= PHI[1],
        f"The production curve peaks at {phi:.2f} of K, which is not credible. Give m a tighter prior, or fix it.",
    )
    odd = [
        f"{name} is {value:.2g}"
        for name, value in estimates.items()
        if (ends := PLAUSIBLE.get(stem(name))) and log_se[name] > 0
        if not ends[0] <= value <= ends[1]
    ]
    yield Check("implausible_sd", "Sds that are not credible", threshold="0").judged(
        len(odd), not odd, f"{', '.join(odd)}: the data may not tell the sources of noise apart. Give each a prior."
    )
    for code, symbol, name in (
        ("imprecise_biomass", "B/Bmsy", "last_b_over_bmsy"),
        ("imprecise_f", "F/Fmsy", status_in(estimates)[1]),
    ):
        low, high = (math.log10(estimates[name]) + side * 1.96 * log_se[name] / math.log(10) for side in (-1, 1))
        span = math.floor(high) - math.floor(low)
        check = Check(code, f"Powers of 10 within the 95% interval of {symbol}", threshold=f"<= {MAGNITUDES}")
        yield check.judged(
            span,
            span <= MAGNITUDES,
            f"The last {symbol} is too uncertain for ICES's guidelines: its 95% interval is "
            f"{np.power(10, low):.2g} to {np.power(10, high):.2g}.",
        )


def suspects(
    estimates: Mapping[str, float], records: Sequence[Record], free: Sequence[str], *, loose_shape: bool
) -> list[tuple[str, str, PriorSettings]]:
    """Each of SUGGESTED among the `free`: what the data cannot tell, and then by how far the fit strayed."""
    firsts = [(record.quantity == "catch", record.starts[record.seen][0]) for record in records if record.seen.any()]
    late = min(start for is_catch, start in firsts if not is_catch) - min(start for _, start in firsts) >= LATE

    def suspicion(name: str) -> tuple[bool, bool, float]:
        strayed = abs(math.log(estimates[name] / (SUGGESTED[name][1].median or 1))) if estimates[name] > 0 else 0.0
        # Sds span powers of ten in sound fits too.
        return name == "b1_over_k" and late, name == "m" and loose_shape, strayed / (3 if name.endswith("_sd") else 1)

    return [
        (name, *SUGGESTED[name]) for name in sorted(filter(free.__contains__, SUGGESTED), key=suspicion, reverse=True)
    ]
