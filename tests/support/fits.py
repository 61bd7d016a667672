"""A fit alone, without the analyses of a run."""

import numpy as np

from aspyc.estimators import estimator_for


def fitted_estimator(assessment):
    with np.errstate(all="ignore"):
        estimator = estimator_for(assessment)
        return estimator, estimator.fit()


def fit_alone(assessment):
    return fitted_estimator(assessment)[1]


def model_of(fit):
    return estimator_for(fit.assessment).model
