"""What an age model's reference points rest on, and what to say where that is in doubt."""

from collections.abc import Iterator

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.assumptions import ESTIMATES, INTERVALS, Assumption
from aspyc.core.errors import Notice
from aspyc.core.parameters import Values
from aspyc.core.quantities import Reference
from aspyc.core.state import State
from aspyc.models.age.equilibrium import BevertonHolt, PerRecruit, f_msy
from aspyc.models.age.model import RECENT_YEARS, SHIFT
from aspyc.models.age.population import MOST_F
from aspyc.models.age.recruitment import USUAL_STEEPNESS, Recruitment, averaged

TO_THE_MEAN = 'For the mean, set model.recruitment_average = "mean".'
# Mean over median recruitment: from the first it can tip a close call, and from the second it matters anyway.
SLIGHT, LARGE = 1.03, 1.1
# In a simulation, the share of years whose status may turn on it before that is called out.
TURNED_YEARS = 0.15
ON_REDRAWN_CURVES = Assumption(
    "curve_form_as_known",
    INTERVALS,
    "Each trial fits the stock-recruit curve to recruits drawn anew about it, and takes its form as right.",
)


def on_recruitment(reference: Reference, curve: BevertonHolt) -> Assumption:
    steepness = float(np.ravel(curve.steepness)[0])
    rule = f"Beverton-Holt recruitment with a steepness of {steepness:.3g}"
    if steepness >= 1:
        rule = f"a recruitment of {curve.r0[0]:.5g} however few the spawners"
    return on_rule(reference, rule)


def on_rule(reference: Reference, rule: str) -> Assumption:
    """`rule` says what recruitment is."""
    names = reference.worded("MSY, Bmsy and Fmsy")
    names += " stand in for MSY, Bmsy and Fmsy. They" if reference.is_proxy else ""
    return Assumption(
        "stock_recruitment", ESTIMATES, f"{names} suppose {rule}, and the latest weights, maturity and M."
    )


def on_average(reference: Reference, average: str | None, excess: float, sways: bool) -> Assumption:
    """`excess` is mean over median recruitment, and `sways` whether that would change a conclusion."""
    if average == "mean":
        return Assumption(
            "recruitment_average", ESTIMATES, "Reference points and projections are for mean recruitment."
        )
    statement = f"Reference points and projections are for median recruitment; the mean is {excess:.2f} times that."
    effect = (
        f"So MSY and Bmsy are about {100 * (1 - 1 / excess):.0f}% below the long-run means, and B/Bmsy looks better."
    )
    caution = f"{reference.worded(effect)} {TO_THE_MEAN}" if sways and not average else ""
    return Assumption("recruitment_average", ESTIMATES, statement, caution)


def on_intervals(reference: Reference, free: Array | None) -> Assumption:
    """Where recruitment is not taken as random. `free` has the recruits that are averaged, if they are estimated."""
    statement = "Intervals suppose that recruitment has never varied at random."
    caution = "If it has, they are far too narrow: set loss.recruitment_cv above 0."
    if free is not None:
        statement = f"Intervals take the average recruitment of {len(free)} years for the long-run one."
        cv = np.log(free).std(ddof=min(1, len(free) - 1)) / np.sqrt(len(free))
        caution = f"That leaves a CV of {100 * cv:.0f}% out of those of MSY, Bmsy and B/Bmsy." if cv >= 0.02 else ""
    return Assumption("recruitment_as_known", INTERVALS, statement, reference.worded(caution))


def turned(b_over_bmsy: Array, excess: float) -> BoolArray:
    """Where the stock is above Bmsy only because that is for median recruitment."""
    return (b_over_bmsy > 1) & (b_over_bmsy < excess)


def sways(excess: float, state: State, advised: bool) -> bool:
    """Whether taking mean recruitment in place of the median could change a conclusion."""
    return excess >= (SLIGHT if advised or turned(state.estimates["b_over_bmsy"], excess)[0] else LARGE)


def no_msy(reference: Reference) -> Notice:
    message = f"The steady yield has no maximum below an F of {MOST_F:g}, so there is no MSY. F0.1 may serve"
    message += ': set model.reference_f = "f0.1".'
    if reference.is_proxy and reference.suffix != "max":
        message = f"There is no Fmsy below an F of {MOST_F:g} that the stock can sustain, and so no status."
        message = reference.worded(message)
    return Notice("no_msy", message)


def on_recent_recruits(recruitment: Recruitment, values: Values) -> Iterator[Notice]:
    curve = recruitment.curve(values)
    recent = recruitment.yearly(values, curve)[:-1][-RECENT_YEARS:]
    ratio = float(((1 if recruitment.follows_spawners else curve.r0) / averaged(recent, recruitment.average))[0])
    return on_shift(ratio, len(recent), recruitment.follows_spawners, ', with model.recruitment = "free"')


def on_shift(ratio: float, years: int, follows_spawners: bool, needs: str = "") -> Iterator[Notice]:
    if max(ratio, 1 / ratio) > SHIFT:
        message = f"Reference points assume {ratio:.2g} times the recruitment of the last {years} years"
        spawners = " from the same spawners" if follows_spawners else ""
        advice = f"If those are the better guide, see model.recruitment_years{needs}."
        yield Notice("recruitment_shift", f"{message}{spawners}. {advice}")


def fmax_warning(each: PerRecruit, curve: BevertonHolt, state: State) -> Notice:
    return Notice(
        "assumed",
        "Recruitment does not fall with the spawners here, so there is no Fmsy or Bmsy: Fmax and Bmax stand in. Fmax "
        "may be far too high and Bmax far too low, which makes the status look too "
        f"good.{_with_steepness(each, curve, state)} "
        'Set model.recruitment = "beverton-holt" with a steepness below 1, or model.reference_f = "f0.1".',
    )


def _with_steepness(each: PerRecruit, curve: BevertonHolt, state: State) -> str:
    """The status under a usual curve through the geometric means of spawners and recruits, if one passes there."""
    spawners, recruits = (np.exp(np.log(state.trajectory[name]).mean(axis=1)) for name in ("biomass", "recruitment"))
    h = USUAL_STEEPNESS
    r0 = recruits * spawners * (5 * h - 1) / (4 * h * spawners - recruits * curve.unfished * (1 - h))
    steeper = BevertonHolt(r0, h, curve.unfished)
    fmsy = f_msy(each, steeper)
    b, f = state.estimates["spawning_biomass"] / each.steady(fmsy, steeper)[0], state.estimates["mean_f"] / fmsy
    if not (r0[0] > 0 and np.isfinite(b[0] + f[0])):
        return ""
    return f" With a steepness of {h:g}, the same stock would have B/Bmsy near {b[0]:.2g} and F/Fmsy near {f[0]:.2g}."
