"""The state-space model's control keys."""

from collections.abc import Iterator

from aspyc.control.fitting import ModelSettings, SeriesSettings
from aspyc.control.keys import choice, column, flag, key, number
from aspyc.core.frozen import frozen
from aspyc.models.shape import EXPONENTS


@frozen
class StateSpaceSettings(ModelSettings):
    shape: str = key(choice(*EXPONENTS), "schaefer")
    reference_points: str = key(choice("stochastic", "deterministic"), "stochastic")
    max_f: float = key(number(0, 100, strict=True), 8.0)


@frozen
class StateSpaceSeries(SeriesSettings):
    sd_factor: str | None = column("sd_factor")
    robust: bool = key(flag, False)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.weight != 1:
            yield "weight", "does not apply: this model estimates each series' sd. Fix that, or give it a prior"
        if self.annual_weight is not None:
            yield "annual_weight", "does not apply to this model: name a column that multiplies each sd as sd_factor"
        if self.sd_factor is not None and self.cv is not None:
            yield "sd_factor", "does not go with cv: both set each observation's sd"

    def unrecorded(self) -> tuple[str, ...]:
        return ("weight",)
