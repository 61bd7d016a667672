"""The table of models. Each is imported only when a run uses it."""

from importlib import import_module

from aspyc.models.base import Model

KINDS = {
    "continuous": ("continuous", "Continuous"),
    "spatial": ("spatial.model", "Spatial"),
    "discrete": ("difference.discrete", "Discrete"),
    "recruit-predation": ("difference.recruit_predation", "RecruitPredation"),
    "equilibrium": ("regression.equilibrium", "Equilibrium"),
    "inertia": ("regression.inertia", "Inertia"),
    "integrated": ("regression.integrated", "Integrated"),
    "state-space": ("state_space.model", "StateSpace"),
    "bayesian": ("bayesian.model", "Bayesian"),
    "vpa": ("age.vpa", "Vpa"),
    "adapt": ("age.adapt", "Adapt"),
    "age-structured": ("age.structured", "AgeStructured"),
    "none": ("none", "NoModel"),
}


def model_class(kind: str) -> type[Model]:
    module, name = KINDS[kind]
    return getattr(import_module(f"{__name__}.{module}"), name)
