"""The Bayesian model's control keys."""

from collections.abc import Iterator

from aspyc.control.fitting import ModelSettings, SeriesSettings
from aspyc.control.keys import choice, column, flag, key, list_of, number, whole
from aspyc.core import limits
from aspyc.core.frozen import frozen
from aspyc.models.shape import EXPONENTS

_GROUP = whole(1, 10 * limits.SERIES)


@frozen
class BayesianSettings(ModelSettings):
    shape: str = key(choice(*EXPONENTS), "schaefer")
    fixed_index_sd: float = key(number(0, 5), 0.001)
    production_limit: float = key(number(0, 1), 0.0)
    process_error_from: int | None = key(whole(0, 9999))
    process_error_by_biomass: bool = key(flag, False)
    depletion_bounds: tuple[float, float] = key(list_of(number(0, 1000, strict=True), length=2), (0.02, 1.3))
    catch_under_reported: bool = key(flag, False)
    future_autocorrelation: float = key(number(-1, 1, strict=True), 0.0)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        low, high = self.depletion_bounds
        if low >= high:
            yield "depletion_bounds", f"must be [low, high], but {low:g} is not below {high:g}"


@frozen
class BayesianSeries(SeriesSettings):
    errors_key = "log_se"

    log_se: str | None = column("cv")
    q_group: int | None = key(_GROUP)
    sd_group: int | None = key(_GROUP)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.log_se is not None and self.cv is not None:
            yield "cv", "does not go with log_se: both give each year's error"
        if self.q_group is not None and self.biomass is not None:
            yield "q_group", "does not go with biomass, whose q is 1"
