"""Is there a pattern that the model has missed, in its residuals or in its record of past years?"""

import math
from collections.abc import Iterator, Sequence

from aspyc.core.arrays import Array
from aspyc.core.checks import Check
from aspyc.core.draws import Uncertainty
from aspyc.core.fit import Fit
from aspyc.core.quantities import STATUS
from aspyc.diagnostics.hindcast import Hindcast
from aspyc.diagnostics.residuals import FEWEST, FEWEST_FOR_SPREAD, ResidualTests
from aspyc.diagnostics.retrospective import COMPARED, Retrospective

LEVEL = 0.05
RHO = (-0.22, 0.30)
NO_TEST = "no peel tests the fit; see the warnings"
_RESIDUAL_LINES = {
    "runs": ("Runs of residuals, p", "stay on one side of zero for too long", "The model misses a pattern in the data"),
    "autocorrelation": ("Autocorrelation of residuals, p", "are autocorrelated", "Intervals are likely too narrow"),
    "normality": ("Normality of residuals, p", "are not normal", "Look for outliers"),
}
_BIAS = {"zero_mean": ("Bias of residuals, p", "do not average zero", "The model predicts too high or too low")}
_ONE_STEP_LINES = {
    **_BIAS,
    "box_pierce": _RESIDUAL_LINES["autocorrelation"],
    "normality": (
        "Normality of residuals, p",
        "are not normal",
        "Look for outliers, or set robust = true in that series",
    ),
}


def residual_checks(tests: Sequence[ResidualTests], fit: Fit) -> Iterator[Check]:
    """Each p is multiplied by the number of series tested (Bonferroni), so many series fail no more often than one.

    One-step-ahead residuals are judged series by series, since that is how ICES judges them.
    """
    method = fit.method
    lines = _ONE_STEP_LINES if method.one_step else _RESIDUAL_LINES | (_BIAS if method.least_squares else {})
    for name, (title, finding, meaning) in lines.items():
        check = Check(f"residual_{'autocorrelation' if name == 'box_pierce' else name}", title, threshold=f">= {LEVEL}")
        made = [(statistic.p, series.name) for series in tests if (statistic := getattr(series, name))]
        if name == "normality" and method.least_squares:
            meaning += ", or try another loss.name or loss.norm"
        if name == "autocorrelation" and method.least_squares:
            meaning += _autocorrelation_advice(fit)
        if made:
            factor = 1 if method.one_step else len(made)
            least = min(min(made)[0] * factor, 1.0)
            failed = ", ".join(f"'{series}'" for p, series in made if p * factor < LEVEL)
            yield check.judged(least, not failed, f"The residuals of {failed} {finding} (p = {least:.2g}). {meaning}.")
        else:
            yield _untested(check, tests, FEWEST, method.absolute and name in ("normality", "zero_mean"))
    if method.least_squares:
        yield _spread_check(tests, fit)


def _untested(check: Check, tests: Sequence[ResidualTests], fewest: int, absolute: bool) -> Check:
    if absolute:
        return check.skipped("the absolute norm does not assume it")
    exact = tests and all(series.exact for series in tests)
    return check.skipped("the fit is exact" if exact else f"no series has {fewest} residuals")


def _autocorrelation_advice(fit: Fit) -> str:
    control = fit.assessment.control
    if "rho" in fit.estimates:
        return ", even with rho allowed for"
    if control.loss.name == "functional" or control.model.kind == "age-structured":
        return ""
    return f": set loss.autocorrelation = true{', with the squares norm' if fit.method.absolute else ''}"


def _spread_check(tests: Sequence[ResidualTests], fit: Fit) -> Check:
    """The lowest p is multiplied by the number of tests."""
    check = Check("residual_spread", "Even spread of residuals (Bartlett), p", threshold=f">= {LEVEL}")
    made = [(found.p, series.name, order) for series in tests for order, found in series.spreads.items() if found]
    if not made:
        if fit.method.absolute:
            return check.skipped("the test is for normal errors")
        return _untested(check, tests, FEWEST_FOR_SPREAD, False)
    (p, name, order), loss = min(made), fit.assessment.control.loss
    least = min(p * len(made), 1.0)
    advice = "Give less weight to the less precise years, with the series' cv or annual_weight"
    if (
        order != "year"
        and fit.model.ages is None
        and not loss.estimates_power
        and fit.assessment.control.model.kind != "integrated"
    ):
        advice = 'Compare other losses, or set loss.name = "power" with loss.power = "estimate"'
    message = f"The spread of the residuals of '{name}' changes with the {order} (p = {least:.2g}). {advice}."
    return check.judged(least, least >= LEVEL, message)


def retrospective_checks(retrospective: Retrospective) -> Iterator[Check]:
    """Relative to the reference points where the model has them. A model without biomass is judged on MSY."""
    rho = retrospective.mohn_rho
    for code, choices in (("biomass", ("b_over_bmsy", "biomass", "msy")), ("f", ("f_over_fmsy", "f"))):
        if name := next((name for name in choices if name in rho), None):
            shown, value = COMPARED[name], rho[name]
            code = "retrospective_msy" if name == "msy" else f"retrospective_{code}"
            check = Check(code, f"Retrospective bias (Mohn's rho): {shown}", threshold=f"{RHO[0]} to {RHO[1]}")
            if math.isnan(value):
                reason = "it is 0 in the years compared" if retrospective.counted else "every peel failed"
                yield check.skipped(NO_TEST if retrospective.void else reason)
            else:
                yield check.judged(
                    value,
                    RHO[0] <= value <= RHO[1],
                    f"With fewer years, {shown} comes out {abs(value):.0%} {'higher' if value > 0 else 'lower'} "
                    f"on average (Mohn's rho is {value:.2f}). The latest estimate may be off in the same way.",
                )
    check = Check("retrospective_failed", "Peels that failed", threshold="0")
    message = "".join(notice.message for notice in retrospective.failure_notices)
    if retrospective.void:
        yield check.skipped(NO_TEST)
    else:
        yield check.judged(len(retrospective.failed), not retrospective.failed, message)


def peels_outside(retrospective: Retrospective, uncertainty: Uncertainty) -> Check:
    """At the end of each peel."""
    check = Check("retrospective_outside", "Peels outside the fit's 95% intervals", threshold="0")

    def is_outside(name: str, path: Array) -> bool:
        low, high = (limit[len(path) - 1] for limit in uncertainty.trajectory[name].intervals[95])
        return not low <= path[-1] <= high

    peels = [peel for peel in retrospective.peels if not peel.result.failure]
    years = [peel.last_year for peel in peels if any(is_outside(name, peel.result.trajectory[name]) for name in STATUS)]
    message = f"With data to {', '.join(map(str, years))}, the status was outside its present interval."
    return check.judged(len(years), not years, message) if peels else check.skipped("every peel failed")


def hindcast_check(hindcast: Hindcast) -> Check:
    check = Check("hindcast_skill", "Error of hindcasts, MASE", threshold="< 1")
    if not hindcast.series:
        return check.judged(None, False, "No year's index could be predicted from the years before it.")
    if math.isnan(hindcast.mase):
        return check.skipped("the index does not change")
    return check.judged(
        hindcast.mase,
        hindcast.mase < 1,
        f"The model predicts the next year's index no better than assuming no change (MASE is {hindcast.mase:.2f}).",
    )
