"""The keys under [simulation]."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from aspyc.control.keys import (
    Reader,
    Settings,
    choice,
    folded_keys,
    key,
    list_of,
    number,
    read_seed,
    section,
    span,
    text,
    whole,
    within,
)
from aspyc.core import limits
from aspyc.core.frozen import frozen

HISTORIES = ("effort", "catch", "f", "harvest_rate", "sustainable_multiple")
ERRORS = ("log", "proportional", "proportional-observed", "additive")
MOST_FITS = 50

# One number for all years, a number for each year, or the name of a column of the data.
Yearly = float | tuple[float, ...] | str
# The same for all the series that it applies to, or a table by their names.
BySeries = Yearly | Mapping[str, Yearly]


def _by_series(item: Reader) -> Reader:
    def yearly(value: object, place: str) -> Yearly:
        if isinstance(value, str):
            return text(value, place)
        return (list_of(item, most=limits.YEARS) if isinstance(value, list | tuple) else item)(value, place)

    def read(value: object, place: str) -> BySeries:
        if isinstance(value, Mapping):
            return {name: yearly(entry, within(place, name[:100])) for name, entry in value.items()}
        return yearly(value, place)

    return read


@frozen
class ProcessSettings(Settings):
    """The CV of each parameter that is drawn afresh as the stock goes along."""

    r: float = key(number(0, 1), 0.0)
    k: float = key(number(0, 1), 0.0)
    m: float = key(number(0, 1), 0.0)
    q: float = key(number(0, 1), 0.0)
    recruitment: float = key(number(0, 5), 0.0)
    subintervals: int | None = key(whole(1, limits.SUBINTERVALS))

    def varied(self) -> list[str]:
        return [entry.name for entry in fields(self) if entry.name != "subintervals" and getattr(self, entry.name)]


@frozen
class RefitSettings(Settings):
    """Tables of a control file. They are checked once the model that they are for is known."""

    name: str | None = key(text)
    use: tuple[str, ...] = key(list_of(text, most=limits.SERIES), ())  # names of series; none for all
    model: Mapping[str, Any] | None = key(folded_keys)
    loss: Mapping[str, Any] | None = key(folded_keys)
    parameters: Mapping[str, Any] | None = key(folded_keys)
    priors: Mapping[str, Any] | None = key(folded_keys)
    series: tuple[Mapping[str, Any], ...] = key(list_of(folded_keys, most=limits.SERIES), ())


@frozen
class SimulationSettings(Settings):
    replicates: int = key(whole(1, limits.TRIALS), 1)
    seed: int = key(read_seed, 1)
    years: tuple[int, int] | None = key(span(0, 9999))
    effort: BySeries | None = key(_by_series(number(0)))
    catch: BySeries | None = key(_by_series(number(0)))
    f: BySeries | None = key(_by_series(number(0)))
    harvest_rate: BySeries | None = key(_by_series(number(0)))
    sustainable_multiple: BySeries | None = key(_by_series(number(0)))
    error: str = key(choice(*ERRORS), ERRORS[0])
    catch_cv: BySeries = key(_by_series(number(0, 5)), 0.0)
    effort_cv: BySeries = key(_by_series(number(0, 5)), 0.0)
    index_cv: BySeries = key(_by_series(number(0, 5)), 0.0)
    catch_at_age_cv: float = key(number(0, 5), 0.0)
    process: ProcessSettings = key(section(ProcessSettings), ProcessSettings())
    refit: tuple[RefitSettings, ...] = key(list_of(section(RefitSettings), most=MOST_FITS), ())

    def histories(self) -> list[str]:
        return [name for name in HISTORIES if getattr(self, name) is not None]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        given = self.histories()
        if not given:
            yield "", f"needs a history of fishing: give one of {', '.join(HISTORIES)}"
        for name in given[1:]:
            yield name, f"does not go with {given[0]}: one history drives the stock"
