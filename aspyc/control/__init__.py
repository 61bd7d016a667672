"""A run's settings, checked and with their defaults filled in."""

from collections.abc import Iterator, Mapping

from aspyc.control.advice import AdviceSettings
from aspyc.control.aspic import AspicSettings
from aspyc.control.data import DataSettings
from aspyc.control.diagnostics import DiagnosticsSettings
from aspyc.control.evaluation import EvaluationSettings
from aspyc.control.fitting import (
    BootstrapSettings,
    LossSettings,
    ModelSettings,
    OptimizerSettings,
    ParameterSettings,
    SamplerSettings,
    SeriesSettings,
)
from aspyc.control.future import FutureSettings
from aspyc.control.keys import PATH_ROLE, Settings, named
from aspyc.control.pool import MEMBER_TABLES, ExtraErrorSettings, MemberSettings
from aspyc.control.priors import PriorsSettings
from aspyc.control.projection import ProjectionSettings
from aspyc.control.simulation import SimulationSettings
from aspyc.core.frozen import frozen


@frozen
class Control(Settings):
    title: str
    data: DataSettings
    series: tuple[SeriesSettings, ...]
    model: ModelSettings
    loss: LossSettings
    parameters: Mapping[str, ParameterSettings]
    optimizer: OptimizerSettings
    bootstrap: BootstrapSettings | None
    diagnostics: DiagnosticsSettings
    projection: tuple[ProjectionSettings, ...]
    advice: AdviceSettings | None
    simulation: SimulationSettings | None
    aspic: AspicSettings
    priors: PriorsSettings = PriorsSettings()
    sampler: SamplerSettings | None = None
    future: FutureSettings | None = None
    evaluation: EvaluationSettings | None = None
    pool: tuple[MemberSettings, ...] = ()  # with any, the MEMBER_TABLES here are not used
    extra_error: ExtraErrorSettings | None = None  # only a pool has one

    @property
    def draws(self) -> int:
        """How many members the run's uncertainty has; 1 if it has none."""
        return self.bootstrap.trials if self.bootstrap else self.sampler.draws if self.sampler else 1

    def unrecorded(self) -> tuple[str, ...]:
        if self.pool:
            return (*MEMBER_TABLES, "aspic")
        return () if self.loss.name else ("loss", "aspic")

    def columns(self) -> Iterator[tuple[str, str, str]]:
        """Yield (role, column, key) for each column that the series and the model name."""
        for place, settings in [*self._numbered_series(), ("model", self.model)]:
            yield from (entry for entry in named(settings, place) if entry[0] != PATH_ROLE)

    def age_tables(self) -> dict[str, str]:
        """The file of each year-by-age table, by the key that names it."""
        return {
            key: file
            for place, settings in [("data", self.data), *self._numbered_series()]
            for role, file, key in named(settings, place)
            if role == PATH_ROLE and key != "data.file"
        }

    def _numbered_series(self) -> list[tuple[str, Settings]]:
        return [(f"series[{number}]", series) for number, series in enumerate(self.series, start=1)]
