"""The fit and its uncertainty, as a results file has them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aspyc.archive.entries import Entries, as_array, as_limits, as_number, as_numbers, as_paths
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment
from aspyc.core.draws import MEASURES, Bootstrap, DeltaMethod, Summary, Uncertainty
from aspyc.core.errors import Notice
from aspyc.core.fit import Alternative, Fit, Method, ParameterFit, Predictive, Search, SeriesFit
from aspyc.core.parameters import Parameter, Values
from aspyc.core.prior_fit import SHARES, PriorFit
from aspyc.core.state import State, Target
from aspyc.estimators import estimator_for


def _as_batch(entries: Mapping[str, float] | Mapping[str, Array]) -> dict[str, Array]:
    return {name: as_array([value]) for name, value in entries.items()}


def stored_state(stored: Entries, series: Sequence[SeriesFit], steps: int) -> State:
    return State(
        _as_batch(as_numbers(stored["estimates"])),
        [_as_batch(entry.estimates) for entry in series],
        _as_batch(as_paths(stored.get("trajectory", {}), steps)),
        at_age=_as_batch(as_paths(stored.get("at_age", {}), steps)),
    )


def stored_fit(stored: Entries, assessment: Assessment, notices: tuple[Notice, ...]) -> Fit:
    estimator = estimator_for(assessment)
    model, steps = estimator.model, len(estimator.model.times) - 1
    parameters = tuple(_parameter(declared, stored["parameters"][declared.name]) for declared in model.parameters)
    columns = {declared.name: position for position, declared in enumerate(model.parameters)}
    values = Values(as_array([[parameter.value for parameter in parameters]]), columns)
    series = tuple(_series(*pair, estimator.method) for pair in zip(model.targets, stored["series"], strict=True))
    state = stored_state(stored, series, steps)
    rivals, grid = (
        tuple(
            Alternative(as_number(other["loss"]), as_numbers(other["estimates"]), other["usable"])
            for other in stored.get(name, ())
        )
        for name in ("rivals", "grid")
    )
    withheld = stored.get("status_withheld") is True
    summary = model.outline() if withheld else model.summary(values, state)
    return Fit(
        assessment=assessment,
        model=replace(summary, details=stored.get("diagnostics", {})),
        method=estimator.method,
        converged=stored["converged"] is True,
        loss=as_number(stored["loss"]),
        penalties=estimator.penalties(values, as_number(stored["loss"])),
        values=values,
        state=state,
        parameters=parameters,
        series=series,
        effective_observations=sum(int(np.count_nonzero(entry.weights)) for entry in series),
        notices=notices,
        search=Search(rivals=rivals, grid=grid),
        priors=tuple(_prior(name, entry) for name, entry in stored.get("priors", {}).items()),
        withheld=withheld,
    )


def _prior(name: str, entry: Entries) -> PriorFit:
    label, source, form = (str(entry[key]) for key in ("label", "source", "form"))
    quantiles = (as_array(entry[key]).reshape(len(SHARES)) for key in ("prior", "posterior") if key in entry)
    return PriorFit(name, label, source, form, as_number(entry["estimate"]), *quantiles)


def _parameter(declared: Parameter, entry: Entries) -> ParameterFit:
    value = as_number(entry["value"])
    if entry["estimated"] is not True:
        return ParameterFit(declared, value, False, 0)
    low, high = as_number(entry["min"]), as_number(entry["max"])
    side = 0 if not entry["at_bound"] else 1 if high - value < value - low else -1
    return ParameterFit(replace(declared, bounds=(low, high)), value, True, side)


def _series(target: Target, entry: Entries, method: Method) -> SeriesFit:
    observed, fitted, residuals = (
        as_array(entry[name]).reshape(len(target.years)) for name in ("observed", "fitted", "residual")
    )
    weight = as_number(entry["weight"])
    weights = np.where(np.isnan(observed), 0, weight * (1 if target.annual_weight is None else target.annual_weight))
    innovations = as_array(entry["innovation"]).reshape(len(residuals)) if "innovation" in entry else None
    summed = residuals if innovations is None else innovations
    loss = float((weights * np.abs(summed) ** method.norm)[weights > 0].sum()) if method.norm else math.nan
    estimates = as_numbers({name: entry[name] for name in ("q", "effort_msy", "beta") if name in entry})
    found = SeriesFit(replace(target, observed=observed), fitted, residuals, weight, weights, loss, estimates, {})
    found = replace(found, innovations=innovations)
    if (made := entry.get("predictive")) is None:
        return found
    log_sd, low, high = (as_array(made[name]).reshape(len(observed)) for name in ("log_sd", "low", "high"))
    predictive = Predictive(log_sd, low, high, as_number(made["scatter_p"]), as_number(made["persistence_p"]))
    return replace(found, weights=np.nan_to_num(log_sd**-2), predictive=predictive)


def stored_uncertainty(stored: Entries, fit: Fit) -> Uncertainty | None:
    if (entry := stored.get("bootstrap", stored.get("uncertainty"))) is None:
        return None
    uncertainty = _uncertainty(entry, fit.quantities, fit.trajectory, "bootstrap" in stored)
    if (without := entry.get("model_only")) is None:
        return uncertainty
    # The yearly medians without the extra error are not stored.
    paths = {name: np.full(len(path), np.nan) for name, path in fit.trajectory.items()}
    return replace(uncertainty, model_only=_uncertainty(without, as_numbers(without["estimates"]), paths, False))


def _uncertainty(
    entry: Entries, estimates: Mapping[str, float], paths: Mapping[str, Array], is_bootstrap: bool
) -> Uncertainty:
    quantities = {
        name: Summary(
            as_array(value),
            as_array(entry["bias"][name]),
            as_array(entry["se"][name]),
            as_limits(entry["intervals"][name]),
        )
        for name, value in estimates.items()
    }
    trajectory = {
        name: Summary(
            path,
            as_array(yearly["bias"])[: len(path)],
            as_array(yearly["se"])[: len(path)],
            as_limits(yearly["intervals"], len(path)),
        )
        for name, path in paths.items()
        if (yearly := entry.get("trajectory", {}).get(name))
    }
    levels = tuple(next(iter(quantities.values())).intervals)
    found: dict[str, Any] = {"levels": levels, "quantities": quantities, "trajectory": trajectory}
    if is_bootstrap:
        found["corrected"] = entry.get("bias_corrected") is not False
        return Bootstrap(count=entry["trials"], replaced_for=entry["replaced_for"], inflation=math.nan, **found)
    measures = {name: as_numbers(entry[name]) for name in MEASURES if name in entry}
    kind = DeltaMethod if entry["method"] == DeltaMethod.method else Uncertainty
    return kind(method=entry["method"], count=entry["draws"], measures=measures, **found)
