"""The prawn model, B' = alpha B - catch + beta R - delta D (Stefansson 2018, section 6.2)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aspyc.control.keys import column, key, number
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment, Dataset
from aspyc.core.assumptions import FUTURE, Assumption
from aspyc.core.errors import Notice, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Parameter, Values
from aspyc.core.state import State
from aspyc.core.tables import Cell, Table
from aspyc.models.base import Drivers
from aspyc.models.difference.model import DifferenceModel, DifferenceSettings
from aspyc.models.difference.stock import DifferenceStock, Growth
from aspyc.models.fisheries import cells
from aspyc.models.regimes import last_years, recent_years

LABELS = {
    "b1": "Biomass at the start of the first year",
    "alpha": "Growth and survival over a year",
    "beta": "Biomass recruited per unit of recruitment index",
    "delta": "Biomass eaten per unit of predation index",
    "recruitment": "Recruitment",
    "consumption": "Consumption by the predator",
}


@frozen
class RecruitPredationSettings(DifferenceSettings):
    recruitment: str | None = column("covariate")
    predation: str | None = column("covariate")
    future_recruitment: float | None = key(number(0))
    future_predation: float | None = key(number(0))

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.recruitment is None:
            yield "recruitment", "is needed by the recruit-predation model: name the column of the recruitment index"
        elif self.recruitment == self.predation:
            yield "predation", "names the same column as recruitment, so their effects cannot be told apart"
        if self.predation is None and self.future_predation is not None:
            yield "future_predation", "goes only with a predation column"


class RecruitPredation(DifferenceModel):
    model_keys = RecruitPredationSettings
    labels = {**DifferenceModel.labels, **LABELS}

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        settings, data = assessment.control.model, assessment.data
        assert isinstance(settings, RecruitPredationSettings)
        self.description = "recruitment and predation model" if settings.predation else "recruitment model"
        recruitment = _index(data, settings.recruitment, "recruitment")
        predation = _index(data, settings.predation, "predation")
        self.drivers = {**self.drivers, "recruitment": recruitment[None], "predation": predation[None]}
        self._given = {"recruitment": settings.future_recruitment, "predation": settings.future_predation}
        self._future = {
            name: float(self.drivers[name].mean()) if given is None else given for name, given in self._given.items()
        }
        self._indices = ["recruitment", "predation"] if settings.predation else ["recruitment"]
        catch, survey = self.largest_catch, self.largest_survey
        size = max(catch, (survey or 0) / 100)
        typical = (catch, 30 * catch) if survey is None else (0.3 * survey, 2 * survey)
        declared = [
            Parameter("b1", LABELS["b1"], (1e-3 * catch, 1e4 * size), typical),
            Parameter("alpha", LABELS["alpha"], (1e-3, 5), (0.2, 1.2)),
            _effect("beta", size / recruitment.mean()),
            *([_effect("delta", size / predation.mean())] if settings.predation else []),
        ]
        self._reported = [parameter.name for parameter in declared]
        self.parameters = self.as_set([*declared, *self.catchabilities])

    def _flows(self, values: Values, drivers: Drivers) -> tuple[Array, Array]:
        """The biomass recruited and the biomass eaten, as (members, years)."""
        delta = values["delta"] if "delta" in values else np.zeros(len(values))
        return values["beta"][:, None] * drivers["recruitment"], delta[:, None] * drivers["predation"]

    def dynamics(self, values: Values, drivers: Drivers) -> tuple[Array, Growth]:
        recruited, eaten = self._flows(values, drivers)
        alpha, gain = values["alpha"], np.ascontiguousarray((recruited - eaten).T)
        return values["b1"], lambda year, biomass: alpha * biomass + gain[year]

    def describe(self, values: Values, drivers: Drivers) -> State:
        state, (recruited, eaten) = super().describe(values, drivers), self._flows(values, drivers)
        flows = {"recruitment": recruited, **({"consumption": eaten} if "delta" in values else {})}
        estimates = {name: values[name] for name in self._reported}
        return replace(state, estimates=estimates, trajectory={**state.trajectory, **flows})

    def starts(self, drawn: Values, drivers: Drivers) -> Values:
        """Recruitment is set to make good the losses of an average year, or most starts would collapse."""
        if next(entry for entry in self.parameters if entry.name == "beta").fixed is None:
            _, eaten = self._flows(drawn, drivers)
            needed = (1 - drawn["alpha"]) * drawn["b1"] + drivers["catch"].mean() + eaten.mean(axis=1)
            drawn["beta"][:] = np.where(needed > 0, needed / drivers["recruitment"].mean(), drawn["beta"])
        return drawn

    def peeled(self, years: int) -> Drivers:
        kept = self.years <= self.years[-1] - years
        return {**super().peeled(years), "predation": self.drivers["predation"] * kept}

    def stock(self, values: Values, state: State) -> DifferenceStock:
        _, growth = self.dynamics(values, {name: np.array([[level]]) for name, level in self._future.items()})
        return DifferenceStock(
            state.trajectory["biomass"][:, -1], lambda year, biomass: growth(0, biomass), self.max_harvest
        )

    def curves(self, values: Values, state: State) -> dict[str, tuple[Array, Array]]:
        """The catch that keeps each biomass steady, with recruitment and predation as in projections."""
        biomass = np.linspace(0, 3 * np.nanmax(state.trajectory["biomass"]), 301)
        steady = self.stock(values, state).growth(0, biomass) - biomass
        return {"equilibrium": (biomass, np.where(steady >= 0, steady, np.nan))}

    def assumptions(self, values: Values, state: State) -> Sequence[Assumption]:
        levels = " and ".join(
            f"a {name} index of {self._future[name]:.4g}{' (its mean)' if self._given[name] is None else ''}"
            for name in self._indices
        )
        return [Assumption("future_covariates", FUTURE, f"Projections suppose {levels} in every year.")]

    def notices(self, values: Values, state: State) -> Sequence[Notice]:
        left = [name for name in self._indices if self._given[name] is None]
        if not (left and self.assessment.control.projection):
            return ()
        recruited, eaten = (flow[0] for flow in self._flows(values, self.drivers))
        # As a share of the mean recruitment, so that a predator that eats little is let pass.
        flows = {"recruitment": recruited / recruited.mean(), "predation": -eaten / recruited.mean()}
        if count := recent_years(np.sum([flows[name] - flows[name].mean() for name in left], axis=0)):
            recent = {name: self.drivers[name][0, -count:].mean() for name in left}
            means = " and ".join(f"{name} index, {self._future[name]:.4g}" for name in left)
            keys = " and ".join(f"model.future_{name} = {level:.4g}" for name, level in recent.items())
            message = f"Projections suppose the mean {means}, but recent conditions differ. If those of "
            return [Notice("covariate_shift", f"{message}{last_years(self.years, count)} will last, set {keys}.")]
        return ()

    def tables(self, values: Values, state: State) -> Sequence[Table]:
        shown = {"biomass": "Starting biomass", "recruitment": "Recruited", "consumption": "Eaten", "catch": "Catch"}
        shown = {name: heading for name, heading in shown.items() if name in state.trajectory}
        rows: list[list[Cell]] = [
            [year, *(float(state.trajectory[name][0, position]) for name in shown)]
            for position, year in enumerate(self.years.tolist())
        ]
        future = f"a recruitment index of {self._future['recruitment']:.4g}"
        title, notes = "Yearly recruitment", ["Recruited is beta times the recruitment index."]
        if "delta" in values:
            title += " and consumption by the predator"
            notes.append("Eaten, the predator's consumption, is delta times the predation index.")
            future += f" and a predation index of {self._future['predation']:.4g}"
        return [Table(title, ["Year", *shown.values()], rows, [*notes, f"Projections assume {future} in every year."])]

    def details(self, values: Values, state: State) -> Mapping[str, object]:
        if "delta" not in values:
            return {}
        return {"consumption": {"year": self.years.tolist(), "biomass": state.trajectory["consumption"][0].tolist()}}


def _effect(name: str, unit: float) -> Parameter:
    """`unit` is the value at which the index moves about as much biomass as the largest catch."""
    return Parameter(name, LABELS[name], (1e-5 * unit, 1e4 * unit), (0.05 * unit, 5 * unit))


def _index(data: Dataset, name: str | None, role: str) -> Array:
    if name is None:
        return np.zeros(len(data.years))
    index = data.columns[name].values
    refuse_any(cells(data, name, ~(index >= 0), f"the {role} index is missing or negative, and every year needs one"))
    if not index.any():
        raise refuse(f"column '{name}' is 0 in every year, so its effect cannot be estimated", f"model.{role}")
    return index
