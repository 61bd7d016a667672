"""Estimates that are not parameters, such as r or B/Bmsy: their precision, and fits that hold them at a value."""

from copy import copy
from dataclasses import replace
from typing import Any, cast

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.fit import Fit
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.problem import Problem
from aspyc.models.base import Drivers, Model, Prediction

# The driver that gives each member the logarithm at which the estimate is held.
HELD = "held_at"
STEP = 1e-6


def linear_cv(fit: Fit, name: str) -> float:
    """By the delta method. NaN if the estimate cannot be worked out nearby."""
    sharpness, problem = fit.precision, fit.problem
    columns = [problem.columns[own] for own in sharpness.names]
    logged = np.array([problem.parameters[column].log for column in columns], dtype=bool)
    if name in sharpness.names and logged[sharpness.names.index(name)]:
        return float(sharpness.standard_errors[sharpness.names.index(name)])
    matrix = np.repeat(fit.values.matrix, len(columns) + 1, axis=0)
    units = sharpness.standard_errors / sharpness.spread
    matrix[np.arange(1, len(matrix)), columns] += STEP * units * np.where(logged, matrix[0, columns], 1)
    nearby = problem.describe(Values(matrix, fit.values.columns), fit.batch).quantities()[name]
    slopes = (nearby[1:] / nearby[0] - 1) / STEP * sharpness.spread
    return float(np.sqrt(np.abs(slopes @ sharpness.correlation @ slopes)))


class _Holding:
    """A model with one more penalty, on the distance of an estimate from where it is held."""

    def __init__(self, model: Model, name: str, stiffness: float) -> None:
        self._model, self._name, self._stiffness = model, name, stiffness

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def predict(self, values: Values, drivers: Drivers) -> Prediction:
        prediction = self._model.predict(values, drivers)
        value: Array = self._model.describe(values, drivers).quantities()[self._name]
        distance = np.log(value)[:, None] - drivers[HELD]
        return replace(prediction, penalties={**prediction.penalties, HELD: self._stiffness * distance})


def holding(problem: Problem, values: Values, name: str, stiffness: float) -> Problem:
    """The problem with a positive estimate held by a spring at its batch's HELD driver."""
    held, control = copy(problem), problem.assessment.control
    held.model = cast(Model, _Holding(problem.model, name, stiffness))
    # The spring makes a narrow valley, which a simplex follows slowly.
    held.assessment = replace(
        problem.assessment, control=replace(control, optimizer=replace(control.optimizer, name="marquardt"))
    )
    unscaled = values.take(np.array([0, 0]))
    for scale in {target.scale for target in problem.model.targets if target.scale}:
        unscaled[scale][1] *= 2
    if np.ptp(problem.describe(unscaled, problem.batch).quantities()[name]):
        # A q found in closed form would come too late for the spring.
        held.loss = replace(problem.loss, linear=None)
    return held
