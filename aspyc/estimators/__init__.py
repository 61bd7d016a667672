"""The table of estimators. Each is imported only when a run uses it."""

from importlib import import_module

from aspyc.core.assessment import Assessment
from aspyc.core.errors import refuse
from aspyc.estimators.protocol import Estimator
from aspyc.models import model_class

ESTIMATORS = {
    "laplace": ("laplace.estimator", "Laplace"),
    "least-squares": ("least_squares.estimator", "LeastSquares"),
    "mcmc": ("mcmc.estimator", "Mcmc"),
    "none": ("none", "NoEstimator"),
}


def estimator_class(kind: str) -> type[Estimator]:
    """The one that fits this kind of model."""
    module, name = ESTIMATORS[model_class(kind).estimator]
    return getattr(import_module(f"{__name__}.{module}"), name)


def estimator_for(assessment: Assessment) -> Estimator:
    if assessment.members:
        raise refuse("is for `aspyc fit`: this takes one model", "pool")
    return estimator_class(assessment.control.model.kind)(assessment)
