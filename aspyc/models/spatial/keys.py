"""The spatial model's control keys."""

from collections.abc import Iterator, Mapping

from aspyc.control.fitting import ModelSettings, SeriesSettings
from aspyc.control.keys import choice, column, flag, key, number, shown, text, whole, within
from aspyc.core import limits
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.models.shape import EXPONENTS


def _sizes(value: object, place: str) -> dict[str, float]:
    if not isinstance(value, Mapping) or not 2 <= len(value) <= limits.AREAS:
        example = "{ north = 120, south = 80 }"
        raise refuse(f"must be 2 to {limits.AREAS} areas with their sizes, as {example}, not {shown(value)}", place)
    return {text(name, place): number(0, strict=True)(size, within(place, name[:100])) for name, size in value.items()}


def _area(value: object, place: str) -> str:
    return str(value) if type(value) is int and abs(value) < 10**9 else text(value, place)


@frozen
class SpatialSettings(ModelSettings):
    shape: str = key(choice(*EXPONENTS), "schaefer")
    condition: str = key(choice("catch", "effort"), "catch")
    mixing: bool = key(flag, False)
    area_sizes: Mapping[str, float] | None = key(_sizes)
    fished_area: str | None = column("covariate")
    total_area: float | None = key(number(0, strict=True))
    future_fishing: str = key(choice("last", "msy"), "last")
    subintervals: int = key(whole(1, limits.SUBINTERVALS), 8)
    max_f: float = key(number(0, 100, strict=True), 8.0)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from super().conflicts()
        if self.fished_area is not None and self.area_sizes is not None:
            yield "fished_area", "does not go with area_sizes: it divides one ground into a fished part and the rest"
        if self.fished_area is not None and self.total_area is None:
            yield "total_area", "is needed by fished_area: it is the stock's whole area, in the same units"
        if self.fished_area is None and self.total_area is not None:
            yield "total_area", "goes only with fished_area"


@frozen
class SpatialSeries(SeriesSettings):
    area: str | None = key(_area)
