"""The model that a rule refits, and the data set that it is given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aspyc.control import Control
from aspyc.control.evaluation import CandidateSettings
from aspyc.control.keys import as_toml, choice, word
from aspyc.core.arrays import Array
from aspyc.core.assessment import Column, Dataset
from aspyc.core.errors import refuse
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.estimators import estimator_for
from aspyc.estimators.protocol import Estimator
from aspyc.inputs.settings import assemble, read_control
from aspyc.models import KINDS
from aspyc.models.abundance import Abundance
from aspyc.models.base import Model

# The kinds that are quick enough to refit thousands of times unasked. The first stands in for any other.
QUICK = ("continuous", "discrete")
CAN_ASSESS = (*QUICK, "state-space", "bayesian")
# It takes no weights: a year's becomes a factor on its sd, and what has none is left out.
UNWEIGHTED = "state-space"
SHAPES = ("m", "phi")
# The loop gives the model one total catch and no covariates.
NOT_KEPT = ("condition", "r_covariates", "k_covariates", "future_covariates")
NOT_FITTED = ("q_effort", "effort_sd", "season")
OF_AN_INDEX = ("q", "index_sd", "alpha")
# The weight of a future year is the mean of this many last ones.
WEIGHED_YEARS = 5


@frozen
class Assessor:
    """Its series are the indices in order, and then the total catch."""

    control: Control
    first_year: int
    annual_weights: tuple[Array, ...]  # of each index, in the real years

    def estimator(self, catch: Array, indices: Sequence[Array]) -> Estimator:
        """For one stock's data, which may run on past the real years."""
        columns = {"catch": Column(catch)}
        for number, (index, weights) in enumerate(zip(indices, self.annual_weights, strict=True), start=1):
            used = weights[(weights > 0) & np.isfinite(index[: len(weights)])][-WEIGHED_YEARS:]
            later = np.full(len(catch) - len(weights), used.mean() if len(used) else 0)
            weights = np.append(weights, later)
            if self.control.model.kind == UNWEIGHTED:
                index, weights = (np.where(weights > 0, values, np.nan) for values in (index, weights))
                columns[f"sd_factor_{number}"] = Column(weights**-0.5)
            columns |= {f"index_{number}": Column(index), f"weight_{number}": Column(weights)}
        data = Dataset(self.first_year + np.arange(len(catch)), columns)
        return estimator_for(assemble("assessment", self.control, data))


def check_yearly(model: Model) -> None:
    if not model.steps.is_yearly:
        raise refuse("the closed loop makes and assesses yearly data, so it does not go with this key", "model.step")


def assessor(rule: CandidateSettings, model: Model, fit: Fit | None) -> Assessor:
    """The control file's own model where that is quick, or else a continuous one like it; then the rule's changes.

    `model` is the truth's. Without its `fit`, the result serves only to check the rule's tables.
    """
    if not (indices := model.abundance()):
        raise refuse('has no index of biomass to assess the stock by: add one, or set knowledge = "perfect"')
    control, asked = model.assessment.control, dict(rule.model or {})
    kind = choice(*KINDS)(
        asked.get("kind", control.model.kind if control.model.kind in QUICK else QUICK[0]), "model.kind"
    )
    if kind not in CAN_ASSESS:
        raise refuse(
            f"must be one of {', '.join(CAN_ASSESS)}: the loop makes only a total catch and indices", "model.kind"
        )
    own = kind == control.model.kind
    tables = _own_tables(control, indices) if own else _stand_in(control, fit, kind)
    if "shape" in asked and word(asked["shape"], "model.shape") != tables["model"].get("shape"):
        tables["parameters"] = {name: entry for name, entry in tables["parameters"].items() if name not in SHAPES}
    if "name" in (rule.loss or {}):
        tables.get("loss", {}).pop("power", None)
    for name, changes in {"model": asked, "loss": rule.loss, "parameters": rule.parameters}.items():
        tables[name] = {**tables.get(name, {}), **(changes or {})}
    tables |= {} if rule.priors is None else {"priors": rule.priors}
    if not own and kind not in QUICK:
        indices = [_counted_once(index) for index in indices]
    numbered = [(number, index) for number, index in enumerate(indices, start=1) if index.weight or kind != UNWEIGHTED]
    series = [_series(control, index, number, kind) for number, index in numbered]
    tables["series"] = [*series, {"name": "Total catch", "catch": "catch"}]
    checked = read_control({name: table for name, table in tables.items() if table})
    return Assessor(checked, int(model.years[0]), tuple(index.annual_weight for index in indices))


def _own_tables(control: Control, indices: Sequence[Abundance]) -> dict[str, Any]:
    recorded, numbers = as_toml(control), {str(index.series + 1): at for at, index in enumerate(indices, start=1)}

    def renumbered(table: str) -> Iterator[tuple[str, Any]]:
        """What belongs to an index follows it to its new place, and what has no place is dropped."""
        for name, entry in recorded.get(table, {}).items():
            stem, _, number = name.rpartition("_")
            if stem in OF_AN_INDEX and number in numbers:
                yield f"{stem}_{numbers[number]}", entry
            elif not any(part.isdecimal() for part in name.split("_")) and not name.startswith(NOT_FITTED):
                yield name, entry

    unbound = {name: {key: entry[key] for key in entry if key != "within"} for name, entry in renumbered("parameters")}
    return {name: recorded[name] for name in ("loss", "optimizer", "sampler") if name in recorded} | {
        "model": {name: value for name, value in recorded["model"].items() if name not in NOT_KEPT},
        "parameters": unbound,
        "priors": dict(renumbered("priors")),
    }


def _stand_in(control: Control, fit: Fit | None, kind: str) -> dict[str, Any]:
    """With the fit's shape, or Fox's. Least squares can seldom find the first biomass or a shape, so they are fixed."""
    shape, fixed = control.model.shape or "fox", {}
    if kind in QUICK:
        first, m = 1.0, 2.0
        if fit:
            first = fit.estimates.get("b1_over_k", fit.trajectory["biomass"][0] / fit.estimates.get("k", np.nan))
            m = fit.estimates.get("m", np.nan)
        fixed = {"b1_over_k": first, "m": m} if shape == "pella-tomlinson" else {"b1_over_k": first}
    parameters = {name: {"fixed": float(f"{value:.3g}")} for name, value in fixed.items() if 0 < value < np.inf}
    return {"model": {"kind": kind, "shape": shape}, "parameters": parameters}


def _counted_once(index: Abundance) -> Abundance:
    """For a model that estimates each index's sd. A weight of 1/variance would count as that many observations."""
    used = index.annual_weight[np.isfinite(index.observed) & (index.annual_weight > 0)]
    if not (index.weight and len(used)):
        return replace(index, weight=0.0)
    return replace(index, weight=1.0, annual_weight=index.annual_weight / used.mean())


def _series(control: Control, index: Abundance, number: int, kind: str) -> dict[str, Any]:
    settings, own = control.series[index.series], kind == control.model.kind
    table: dict[str, Any] = {"name": index.name, "biomass" if own and settings.biomass else "index": f"index_{number}"}
    table |= {"timing": "mean" if index.when is None else index.when, "weight": index.weight}
    if np.ptp(index.annual_weight[np.isfinite(index.observed)]):
        table |= {"sd_factor": f"sd_factor_{number}"} if kind == UNWEIGHTED else {"annual_weight": f"weight_{number}"}
    return table | ({"q": as_toml(settings.q)} if own and not settings.biomass else {})


def described(assessor: Assessor, description: str) -> str:
    fixed = [
        f"{name} at {entry.fixed:.6g}" for name, entry in assessor.control.parameters.items() if entry.fixed is not None
    ]
    return f"the {description}" + (f", with {' and '.join(fixed)}" if fixed else "")
