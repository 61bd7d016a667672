"""From the [[projection]] tables to named scenarios, each with a measure for every year."""

from collections.abc import Iterator, Sequence

from aspyc.advice.projection import Measure
from aspyc.control.projection import ProjectionSettings
from aspyc.core.frozen import frozen
from aspyc.core.quantities import Reference

LABELS = {
    "catch": "Catch {}",
    "f_multiplier": "{} x last F",
    "f_over_fmsy": "{} x Fmsy",
    "harvest_rate": "Harvest rate {}",
}
MOST_AMOUNTS_SHOWN = 12


@frozen
class Scenario:
    name: str
    label: str  # the name, but where aspyc made that up, with any proxy for Fmsy called what it is
    description: str
    measures: tuple[Measure, ...]

    @property
    def is_rule(self) -> bool:
        return any(measure.is_rule for measure in self.measures)


def scenarios(tables: Sequence[ProjectionSettings], reference: Reference) -> Iterator[Scenario]:
    taken: set[str] = set()
    for settings in tables:
        for name, amounts in _variants(settings):
            unique = unique_name(name, taken)
            years = settings.length - len(settings.interim_catch)
            ruled = (Measure(settings.rule, amount, settings.hockey_stick) for amount in (amounts * years)[:years])
            label, description = unique if settings.name else reference.worded(unique), _description(settings, amounts)
            yield Scenario(unique, label, reference.worded(description), (*catches((), settings.interim_catch), *ruled))


def unique_name(name: str, taken: set[str]) -> str:
    """A name that is already taken gets a number. The result joins those taken."""
    unique, number = name, 1
    while unique in taken:
        number += 1
        unique = f"{name} ({number})"
    taken.add(unique)
    return unique


def catches(amounts: Sequence[float], interim: Sequence[float] = ()) -> list[Measure]:
    """The `interim` catches come first."""
    return [Measure("catch", amount, known=at < len(interim)) for at, amount in enumerate((*interim, *amounts))]


def _variants(settings: ProjectionSettings) -> Iterator[tuple[str, tuple[float, ...]]]:
    if settings.catch_range:
        yield from ((f"{settings.name or 'Catch'} {catch:.12g}", (catch,)) for catch in settings.catch_range.catches())
        return
    first, *later = settings.amounts
    name = LABELS[settings.rule].format(f"{first:.12g}" + (f" to {later[-1]:.12g}" if later else ""))
    yield settings.name or name + (", hockey stick" if settings.hockey_stick else ""), settings.amounts


def _description(settings: ProjectionSettings, amounts: Sequence[float]) -> str:
    words = LABELS[settings.rule].format(_in_turn(amounts)) + (" in turn" if len(amounts) > 1 else " each year")
    if stick := settings.hockey_stick:
        scale = "B/Bmsy" if stick.relative else "a biomass of"
        words += f", falling from {scale} {stick.trigger:.12g} to {stick.floor or 'none'} at {stick.limit:.12g}"
        words += f", with none below {stick.cliff:.12g}" if stick.cliff else ""
    return words + (f", after an interim catch of {_in_turn(settings.interim_catch)}" if settings.interim_catch else "")


def _in_turn(amounts: Sequence[float]) -> str:
    shown = ", ".join(f"{amount:.12g}" for amount in amounts[:MOST_AMOUNTS_SHOWN])
    return shown + (", ..." if len(amounts) > MOST_AMOUNTS_SHOWN else "")
