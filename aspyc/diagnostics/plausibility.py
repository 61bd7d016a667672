"""Could a real stock have these estimates?"""

import re
from collections.abc import Iterator
from dataclasses import replace

from aspyc.core.checks import Check
from aspyc.core.fit import Fit

R = (0.005, 3.0)
B1_OVER_K = (0.01, 2.0)


def plausibility_checks(fit: Fit) -> Iterator[Check]:
    yield _productivity(fit)
    check = Check("implausible_b1_over_k", "B1/K is one that a stock can have", threshold=_span(B1_OVER_K))
    if (first := _least_plausible(fit, "b1_over_k", B1_OVER_K)) is None:
        yield check.skipped("this model has no B1/K")
        return
    failure = (
        f"B1/K is {first:.3g}, and no stock starts at {'over twice' if first > 1 else 'under 1% of'} its unfished "
        "size. The fit may be using B1/K to explain a trend in the index or a change in catchability. K and the "
        "status are then wrong. Set parameters.b1_over_k.fixed from what is known of the early fishery."
    )
    yield _judged(check, first, B1_OVER_K, failure, given="b1_over_k" in _fixed(fit))


def _productivity(fit: Fit) -> Check:
    """From Fox's shape to Schaefer's it is r. Beyond them r says little, so it is theirs at the same Fmsy."""
    check = Check("implausible_r", "r is one that a stock can have", threshold=_span(R))
    if not fit.estimates.get("r", 0) > 0 or not (m := fit.estimates.get("m", 2.0)) > 0:
        return check.skipped("this fit has no r")
    r, nearest = _least_plausible(fit, "r", R) or 0, min(max(m, 1), 2)
    value, said = r * nearest / m, f"r is {r:.3g}"
    if nearest != m:
        check = replace(check, label=f"{check.label}, at m = {nearest:g}")
        said += f" with m = {m:.3g}, which is like {value:.3g} with m = {nearest:g}"
    meaning = (
        f"no fish stock grows faster than about {R[1]:g} a year. A fit this productive follows the catch or the noise "
        "from year to year, with too small a stock and too high an F"
        if value > 1
        else f"no stock grows as slowly as {R[0]:g} a year. The catch only uses up a stock that hardly grows"
    )
    failure = f"{said}, and {meaning}. Bound or fix parameters.r from the species' biology, or try another model."
    if "intercept" in fit.values:
        failure = f"{said}, and {meaning}. Try the continuous model."
    fixed = _fixed(fit)
    return _judged(check, value, R, failure, given=bool(fixed & {"r", "fmsy"}) or fixed >= {"msy", "k"})


def _least_plausible(fit: Fit, name: str, span: tuple[float, float]) -> float | None:
    """The whole stock's, unless an area's own is out of range."""
    areas = (value for key, value in fit.estimates.items() if re.fullmatch(rf"{name}_\d+", key))
    return next((value for value in areas if not span[0] <= value <= span[1]), fit.estimates.get(name))


def _fixed(fit: Fit) -> set[str]:
    return {parameter.declared.name for parameter in fit.parameters if not parameter.estimated}


def _judged(check: Check, value: float, span: tuple[float, float], failure: str, *, given: bool) -> Check:
    """A value that the user gave can be wrong, but is no credit to the fit."""
    possible = span[0] <= value <= span[1]
    return check.skipped("it is fixed") if given and possible else check.judged(value, possible, failure)


def _span(span: tuple[float, float]) -> str:
    return f"{span[0]:g} to {span[1]:g}"
