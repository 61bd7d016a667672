"""The estimator of no model, whose fit is empty."""

import numpy as np

from aspyc.core.assessment import Assessment
from aspyc.core.fit import Fit, Method
from aspyc.core.parameters import Values
from aspyc.core.progress import Progress, silent
from aspyc.estimators.protocol import Estimator
from aspyc.models import model_class


class NoEstimator(Estimator):
    method = Method("No model", "", no_likelihood="nothing was fitted")

    def __init__(self, assessment: Assessment) -> None:
        self.model = model_class(assessment.control.model.kind)(assessment)

    def fit(self, progress: Progress = silent) -> Fit:
        model, values = self.model, Values(np.empty((1, 0)), {})
        return Fit(
            model.assessment, model.outline(), self.method, True, 0.0, {}, values, model.describe(values, {}), (), (), 0
        )
