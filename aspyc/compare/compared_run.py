"""One run as a comparison sees it: its stored numbers, and the problem that they answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aspyc.core.assessment import Assessment
from aspyc.core.errors import refuse
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.problem import Problem
from aspyc.models.base import Model

# Of a model's own diagnostics, those that are set side by side.
MEASURES = ("catch_mean_square",)


@dataclass(frozen=True)
class Contender:
    name: str
    problem: Problem
    version: str
    usable: bool
    warnings: Mapping[str, str]  # messages by code, any fatal ones first
    loss: float
    values: Values  # of one
    unknowns: int
    estimates: Mapping[str, float]  # NaN where a failed fit has none
    quantities: Mapping[str, float]  # those, each series' as in State.quantities, and MEASURES
    penalties: Mapping[str, float]

    @property
    def assessment(self) -> Assessment:
        return self.problem.assessment

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def observations(self) -> int:
        return int(np.count_nonzero(self.problem.batch.weights))


def contender(name: str, assessment: Assessment, results: Mapping[str, Any]) -> Contender:
    """From the content of a results file. Nothing is refitted."""
    problem = Problem(assessment)
    try:
        parameters = [results["parameters"][entry.name] for entry in problem.parameters]
        values = Values(np.array([[_number(entry["value"]) for entry in parameters]]), problem.columns)
        estimates = {key: _number(value) for key, value in results["estimates"].items()}
        quantities = dict(estimates)
        for position, series in enumerate(results["series"], start=1):
            quantities |= {f"{key}_{position}": _number(series[key]) for key in ("q", "effort_msy") if key in series}
        own = results.get("diagnostics", {})
        quantities |= {key: _number(own[key]) for key in MEASURES if key in own}
        warnings = {str(entry["code"]): str(entry["message"]) for entry in results["warnings"]}
        usable = results["usable"] is True and results["converged"] is True
        version, loss = str(results["version"]), _number(results["loss"])
        unknowns = sum(entry["estimated"] is True for entry in parameters)
    except KeyError as error:
        raise refuse(f"is not a whole results file: it lacks {error}") from None
    except (TypeError, AttributeError, OverflowError):
        raise refuse("is not a results file as aspyc wrote it: a result is of the wrong type") from None
    penalties = {key: float((own**2).sum()) for key, own in problem.predict(values, problem.batch).penalties.items()}
    return Contender(name, problem, version, usable, warnings, loss, values, unknowns, estimates, quantities, penalties)


def _number(value: object) -> float:
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise TypeError
    return float(value)
