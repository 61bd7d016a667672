"""A run in ASPIC's vocabulary: its symbols, modes and error codes."""

import re
from collections.abc import Iterable

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit, ParameterFit
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.core.quantities import SYMBOLS
from aspyc.core.state import Target, first_values
from aspyc.models.continuous.keys import ContinuousSettings
from aspyc.reports.ratios import ratios
from aspyc.run import Run

# By the name in the results file, in the order of the report.
_TERMS = {
    "b1_over_k": "Starting relative biomass (in {first})",
    "msy": "Maximum sustainable yield",
    "k": "Maximum population size",
    "bmsy": "Stock biomass giving MSY",
    "fmsy": "Fishing mortality rate at MSY",
    "r": "Intrinsic rate of increase",
    "phi": "Shape of production curve (Bmsy/K)",
    "m": "Exponent of the production curve",
    "gamma": "Fletcher's gamma",
    "b_over_bmsy": "Ratio: B({next})/Bmsy",
    "f_over_fmsy": "Ratio: F({last})/Fmsy",
    "fmsy_over_f": "Ratio: Fmsy/F({last})",
    "yield_at_fmsy": "Yield at Fmsy in {next}",
    "yield_at_fmsy_over_msy": "Yield at Fmsy in {next}, over MSY",
    "equilibrium_yield": "Equilibrium yield in {next}",
    "equilibrium_yield_over_msy": "Equilibrium yield in {next}, over MSY",
}
_PROXIES = {"msy": "Steady yield at Fmsy", "bmsy": "Steady biomass at Fmsy", "fmsy": "Reference F, per recruit"}
# Where ASPIC's differ from the usual ones.
_SYMBOLS = {
    "b_over_bmsy": "B./Bmsy",
    "f_over_fmsy": "F./Fmsy",
    "fmsy_over_f": "Fmsy/F.",
    "yield_at_fmsy": "Y.(Fmsy)",
    "yield_at_fmsy_over_msy": "Y./MSY",
    "equilibrium_yield": "Ye.",
    "equilibrium_yield_over_msy": "Ye./MSY",
}
_OF_A_SERIES = regex(r"(q|effort_msy)_(\d+)")
_SHAPES = {"schaefer": "LOGISTIC", "fox": "FOX", "pella-tomlinson": "GENFIT"}
_TIMINGS = {"start": "0", "mean": "1", "end": "2"}
# ASPIC's codes for a lower bound; an upper one adds 1. The last three codes are aspyc's own.
_BOUND_CODES = {"msy": 10, "q": 20, "k": 30}
NO_CONVERGENCE, OTHER_BOUND, OTHER_FAILURE = 1, 40, 90
WITHHELD = "No status, reference points or advice are given. The parameters are only where the fit stopped."


@frozen
class Term:
    symbol: str
    label: str
    aspics: bool  # whether ASPIC has it too


def term(fit: Fit, name: str) -> Term:
    model, years = fit.model, fit.model.years
    if name in _TERMS:
        symbol, label = _SYMBOLS.get(name) or SYMBOLS.get(name, name), _TERMS[name]
        label = _PROXIES.get(name, label) if model.reference.is_proxy else label
        label = model.reference.worded(label.format(first=years[0], last=years[-1], next=years[-1] + 1))
        return Term(model.reference.worded(symbol), model.labels.get(name, label), True)
    if (numbered := _OF_A_SERIES.fullmatch(name)) and int(numbered[2]) <= len(fit.series):
        series = series_name(fit.series[int(numbered[2]) - 1].target)
        symbol, label = ("q", f"Catchability: {series}") if numbered[1] == "q" else ("fmsy", f"Effort at MSY: {series}")
        return Term(f"{symbol}({numbered[2]})", label, True)
    declared = next((entry.declared.label for entry in fit.parameters if entry.declared.name == name), "")
    return Term(name, model.labels.get(name, declared), False)


def series_name(target: Target) -> str:
    named = target.age is None or re.search(rf"\bage {target.age}\b", target.name)
    return target.name if named else f"{target.name}, age {target.age}"


def measure(target: Target) -> str:
    """What the series is once a fishery's catch is divided by its effort: CPUE, index, biomass, catch or effort."""
    return "CPUE" if target.effort is not None and target.quantity in ("catch", "index") else target.quantity


def is_abundance(target: Target) -> bool:
    return measure(target) not in ("catch", "effort")


def in_order(names: Iterable[str]) -> list[str]:
    """ASPIC's estimates, then the model's own, then each series' q, then each one's effort at MSY."""
    places = {name: place for place, name in enumerate(_TERMS)}

    def place(name: str) -> int:
        numbered = _OF_A_SERIES.fullmatch(name)
        return places.get(name, len(places) + (0 if not numbered else 1 if numbered[1] == "q" else 2))

    return sorted(names, key=place)


def is_q(name: str) -> bool:
    return name.startswith("q_") and name[2:].isdigit()


def quantities(fit: Fit) -> dict[str, float]:
    return fit.quantities | first_values(ratios(fit.state))


def is_aspics_model(fit: Fit) -> bool:
    return isinstance(fit.assessment.control.model, ContinuousSettings)


def gridded(fit: Fit) -> ParameterFit | None:
    return next((entry for entry in fit.parameters if entry.declared.grid), None) if fit.search.grid else None


def has_shape_grid(fit: Fit) -> bool:
    return (entry := gridded(fit)) is not None and entry.declared.name in ("m", "phi")


def shape_type(fit: Fit) -> str:
    return "GENGRID" if has_shape_grid(fit) else _SHAPES.get(fit.assessment.control.model.shape, "")


def model_type(fit: Fit) -> str:
    return shape_type(fit) if is_aspics_model(fit) else fit.assessment.control.model.kind.upper()


def run_type(run: Run) -> str:
    return "BOT" if run.bootstrap else "IRF" if run.assessment.control.loss.reweight else "FIT"


def conditioning(fit: Fit) -> str | None:
    return {"catch": "YLD", "effort": "EFT"}.get(fit.assessment.control.model.condition)


def has_aspics_sign(fit: Fit) -> bool:
    """Scripts take the column of residuals by position, so it keeps ASPIC's ln(est/obs), and the report follows it."""
    return fit.method.least_squares and fit.assessment.control.loss.name == "log" and conditioning(fit) == "YLD"


def residual_formula(fit: Fit) -> str:
    return "ln Yhat - ln Y" if has_aspics_sign(fit) else fit.method.residual


def has_annual_weights(fit: Fit) -> bool:
    return any(series.annual_weight or series.cv for series in fit.assessment.control.series)


def annual_weights(target: Target) -> Array:
    return np.ones(len(target.years)) if target.annual_weight is None else target.annual_weight


def objective_type(fit: Fit) -> str:
    """ASPIC's names imply log residuals, so any other loss is named as well."""
    name, norm = fit.assessment.control.loss.name, "LAV" if fit.method.absolute else "SSE"
    norm = "WTDSSE" if norm == "SSE" and has_annual_weights(fit) else norm
    return norm if name == "log" else f"{norm}.{name}"


def series_type(fit: Fit, target: Target) -> str | None:
    """ASPIC's code for the series, if it has one."""
    if target.age is not None or not is_abundance(target):
        return None
    settings = fit.assessment.control.series[target.series]
    timing = _TIMINGS.get(str(settings.timing))
    if target.catch is not None:
        return None if timing != "1" else "CE" if settings.effort else "CC" if settings.index else None
    return timing and ("B" if settings.biomass else "I") + timing


def status(fit: Fit, notices: Iterable[Notice]) -> tuple[int, str]:
    """The error code, which is 0 only for results that may be used, and its message."""
    fatal = [notice.code for notice in notices if notice.fatal]
    if not fatal:
        return 0, "Normal convergence"
    if not fit.converged:
        return NO_CONVERGENCE, f"ERROR: The {'search' if fit.method.least_squares else 'fit'} did not converge."
    for entry in fit.parameters:
        if entry.at_bound:
            name, upper = entry.declared.name, entry.at_bound > 0
            place = f"{'upper' if upper else 'lower'} bound, {entry.declared.bounds[upper]:.4g}"
            code = _BOUND_CODES.get("q" if is_q(name) else name, OTHER_BOUND) + upper
            return code, f"ERROR: {term(fit, name).symbol} is at its {place}."
    return OTHER_FAILURE, f"ERROR: These results should not be used ({fatal[0]})."


def observed_catch(fit: Fit) -> Array | None:
    """The total of the fisheries, which is missing in a year when one of theirs is."""
    if fit.model.catch is not None:
        return fit.model.catch
    catches = {series.target.series: series.target.catch for series in fit.series if series.target.age is None}
    known = [catch for catch in catches.values() if catch is not None]
    return np.sum(known, axis=0) if known else None
