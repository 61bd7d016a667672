"""The continuous model's control keys."""

from collections.abc import Iterator, Mapping

from aspyc.control.fitting import ModelSettings, SeriesSettings, read_step
from aspyc.control.keys import choice, flag, key, list_of, number, text, whole, within
from aspyc.core import limits
from aspyc.core.errors import refuse, suggestion
from aspyc.core.frozen import frozen
from aspyc.models.shape import EXPONENTS

_COLUMNS = list_of(text, most=20)
_LEVEL = choice("mean", "last")


def _future_covariates(value: object, place: str) -> str | dict[str, float | str]:
    """One word for all the columns, or a table with a word or a number for some."""
    if not isinstance(value, Mapping):
        if not isinstance(value, str):
            raise refuse('must be "mean", "last", or a table by column, such as { sst = 18.5 }', place)
        return _LEVEL(value, place)
    return {
        name: (_LEVEL if isinstance(level, str) else number())(level, within(place, name[:100]))
        for name, level in value.items()
    }


@frozen
class ContinuousSettings(ModelSettings):
    shape: str = key(choice(*EXPONENTS), "schaefer")
    condition: str = key(choice("catch", "effort"), "catch")
    step: float | None = key(read_step)
    subintervals: int | None = key(whole(1, limits.SUBINTERVALS))
    max_f: float = key(number(0, 100, strict=True), 8.0)
    r_covariates: tuple[str, ...] = key(_COLUMNS, (), role="covariate")
    k_covariates: tuple[str, ...] = key(_COLUMNS, (), role="covariate")
    future_covariates: str | Mapping[str, float | str] | None = key(_future_covariates)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        columns = dict.fromkeys((*self.r_covariates, *self.k_covariates))
        if self.future_covariates and not columns:
            yield "future_covariates", "goes only with r_covariates or k_covariates"
        elif isinstance(self.future_covariates, Mapping):
            for name in self.future_covariates:
                if name not in columns:
                    yield f"future_covariates.{name[:100]}", f"is no covariate of r or K; {suggestion(name, columns)}"


@frozen
class ContinuousSeries(SeriesSettings):
    q_blocks: tuple[int, ...] = key(list_of(whole(0, 9999), most=50), ())  # the first year of each later block
    q_trend: bool = key(flag, False)
    q_density: bool = key(flag, False)
    q_covariates: tuple[str, ...] = key(_COLUMNS, (), role="covariate")
    estimate_effort: bool = key(flag, False)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        for name in ("q_blocks", "q_trend", "q_density", "q_covariates"):
            if getattr(self, name) and self.effort is None and self.index is None:
                yield name, "needs a series with effort or an index, which has a q"
        if list(self.q_blocks) != sorted(set(self.q_blocks)):
            yield "q_blocks", "must list the first year of each new block once, in order"
        if self.estimate_effort and (self.catch is None or (self.effort is None and self.index is None)):
            yield "estimate_effort", "needs a fishery, with catch and with effort or an index"
