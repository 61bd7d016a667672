"""No model at all, for advice by a rule on an index."""

from aspyc.control.diagnostics import DiagnosticsSettings
from aspyc.core.assessment import Assessment
from aspyc.core.errors import refuse
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.models.abundance import Abundance, abundance_of
from aspyc.models.base import Drivers, Model
from aspyc.models.fisheries import checked_series


class NoModel(Model):
    estimator, estimation_tables = "none", ()
    description = "data with no model"

    def __init__(self, assessment: Assessment) -> None:
        super().__init__(assessment)
        advice = assessment.control.advice
        if advice is None or not advice.by_index:
            raise refuse(
                '"none" fits nothing, and needs a rule on an index, such as advice.rule = "ices-rb"', "model.kind"
            )
        if assessment.control.diagnostics != DiagnosticsSettings():
            raise refuse('has nothing to check, since model.kind is "none"', "diagnostics")
        self.targets, self.parameters = (), self.as_set(())
        self._indices = [series.index_target() for series in checked_series(assessment)]

    def describe(self, values: Values, drivers: Drivers) -> State:
        return State({}, ())

    def abundance(self) -> list[Abundance]:
        return list(abundance_of(self.assessment, self._indices, self.years))
