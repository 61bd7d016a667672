"""Read a simulation's control file. The columns that its series name are to be made, and any others are read."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from aspyc.control import Control
from aspyc.control.data import DataSettings
from aspyc.control.fitting import SeriesSettings
from aspyc.control.keys import within
from aspyc.control.simulation import BySeries, SimulationSettings, Yearly
from aspyc.core import limits
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment, Column, Dataset
from aspyc.core.errors import Fault, blame, refuse, refuse_any, suggestion
from aspyc.core.frozen import frozen
from aspyc.inputs.control_file import read_control_file, with_overrides
from aspyc.inputs.dataset import read_dataset
from aspyc.inputs.load import ASPIC_SUFFIXES
from aspyc.inputs.settings import assemble, read_control
from aspyc.inputs.simulation_ages import is_made, with_age_defaults, with_age_tables
from aspyc.models import model_class
from aspyc.models.base import Simulable

# The keys of a series that name a column to be made, and what each holds.
MADE = {"catch": "catch", "effort": "effort", "index": "index", "biomass": "index"}
YEAR, REPLICATE = "year", "replicate"


@frozen
class MadeColumn:
    name: str  # for a year-by-age table, the key that names it
    series: int
    quantity: str  # catch | effort | index
    cv: Array  # by year; NaN where nothing is observed
    by_age: bool = False


@frozen
class Design:
    control: Control  # as it was given, with no defaults that depend on the model in its series
    settings: SimulationSettings
    assessment: Assessment  # with placeholders in the columns to be made
    history: Mapping[int, Array]  # by each fishery's place among the series
    made: tuple[MadeColumn, ...]


@frozen
class _Reading(Control):
    """A control that names only the columns to be read."""

    wanted: tuple[tuple[str, str, str], ...] = ()

    def columns(self) -> Iterator[tuple[str, str, str]]:
        return iter(self.wanted)


def load_design(path: Path, overrides: Mapping[str, object]) -> Design:
    with blame(str(path)):
        if path.suffix.lower() in ASPIC_SUFFIXES:
            raise refuse("ASPIC's files cannot describe a simulation: `aspyc convert` this one, and add [simulation]")
        tables, source = read_control_file(path)
        control = with_age_defaults(read_control(with_overrides(tables, overrides)))
        if (settings := control.simulation) is None:
            raise refuse("this table is needed: it gives the history of fishing and the errors", "simulation")
        if not issubclass(model_class(control.model.kind), Simulable):
            raise refuse(
                f"the {control.model.kind} model cannot generate data. Generate with another, and name this one under "
                "[[simulation.refit]]",
                "model.kind",
            )
        if control.model.step not in (None, 1):
            raise refuse(
                "a simulation makes yearly data: give a step of years under [[simulation.refit]]", "model.step"
            )
        if not any(entry.catch for entry in control.series):
            raise refuse("a simulation needs a [[series]] with catch, which names a column to be made", "series")
        refuse_any(_naming_faults(control))
        given = _read(control, settings, path.parent)
        if settings.replicates * len(given.years) > limits.TRIAL_YEARS:
            raise refuse(f"replicates times years is past the limit of {limits.TRIAL_YEARS}", "simulation.replicates")
        given = with_age_tables(control, given, path.parent, settings.replicates)
        made = _made_columns(control, settings, given)
        # Effort rises, because some models refuse one that does not change.
        filler = {"effort": np.linspace(1, 2, len(given.years))}
        columns = {
            column.name: Column(np.where(np.isnan(column.cv), np.nan, filler.get(column.quantity, 1.0)))
            for column in made
            if not column.by_age
        }
        kept = {name: given.columns[name] for _, name, _ in control.columns() if name not in columns}
        data = replace(given, columns=columns | kept, sources=(source, *given.sources))
        return Design(control, settings, assemble(path.name, control, data), _history(control, settings, given), made)


def _named_to_make(control: Control) -> Iterator[tuple[int, str, str]]:
    for position, entry in enumerate(control.series):
        yield from ((position, role, name) for role in MADE if (name := getattr(entry, role)) is not None)


def _naming_faults(control: Control) -> Iterator[Fault]:
    taken = {YEAR, REPLICATE, *(name.strip().lower() for role, name, _ in control.columns() if role not in MADE)}
    for position, role, name in _named_to_make(control):
        place = f"series[{position + 1}].{role}"
        if name.strip().lower() in taken:
            yield Fault(f"'{name}' is already the name of another column", place)
        elif not name[:1].isalpha() or not name.isprintable() or ";" in name:
            yield Fault("names a column to be made, so it must start with a letter and have no semicolon", place)
        taken.add(name.strip().lower())
    usual = model_class(control.model.kind).timing
    for number, entry in enumerate(control.series, start=1):
        if entry.effort is not None and entry.timing not in (None, usual):
            yield Fault(f'in a simulation, a series with effort has the timing "{usual}"', f"series[{number}].timing")


def _yearly_keys(settings: SimulationSettings) -> Iterator[tuple[str, Yearly]]:
    for name in (*settings.histories(), "catch_cv", "effort_cv", "index_cv"):
        value = getattr(settings, name)
        for series, given in value.items() if isinstance(value, Mapping) else [("", value)]:
            yield within(f"simulation.{name}", series), given


def _read(control: Control, settings: SimulationSettings, folder: Path) -> Dataset:
    """The years, and the columns that are given: histories, CVs, weights and covariates."""
    keys = list(_yearly_keys(settings))
    wanted = [entry for entry in control.columns() if entry[0] not in MADE]
    wanted += [("covariate", value, place) for place, value in keys if isinstance(value, str)]
    if not wanted:
        lengths = [len(value) for _, value in keys if isinstance(value, tuple) and value]
        first, last = settings.years or control.data.years or (1, lengths[0] if lengths else 0)
        if last < first:
            raise refuse("is needed when no list or column says how many years there are", "simulation.years")
        if last - first >= limits.YEARS:
            raise refuse(f"spans more than the limit of {limits.YEARS} years", "simulation.years")
        return Dataset(np.arange(first, last + 1), {})
    if not control.data.file:
        refuse_any(Fault(f"names a column, '{name}', but there is no data.file", place) for _, name, place in wanted)
    parts = {entry.name: getattr(control, entry.name) for entry in fields(control)}
    yearly = DataSettings(**{entry.name: getattr(control.data, entry.name) for entry in fields(DataSettings)})
    parts |= {"series": (SeriesSettings(),), "data": replace(yearly, years=settings.years or yearly.years)}
    data = read_dataset(_Reading(**parts, wanted=tuple(wanted)), folder)[1]
    if settings.years and (found := (int(data.years[0]), int(data.years[-1]))) != settings.years:
        raise refuse(f"the columns that are read cover only {found[0]} to {found[1]}", "simulation.years")
    return data


def _spread(value: BySeries, place: str, control: Control, among: list[int], data: Dataset) -> dict[int, Array]:
    """Yearly values for the series that a key applies to."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(among, _yearly(value, place, data))
    names = {position: control.series[position].called(position + 1) for position in among}
    refuse_any(
        Fault(f"is not a series that this applies to; {suggestion(name, names.values())}", within(place, name[:100]))
        for name in value
        if name not in names.values()
    )
    return {at: _yearly(value[name], within(place, name), data) for at, name in names.items() if name in value}


def _yearly(value: Yearly, place: str, data: Dataset) -> Array:
    if isinstance(value, str):
        values = data.columns[value].values
        # A survey need not be made every year.
        wrong = values < 0 if place.startswith("simulation.index_cv") else ~(values >= 0)
        cause = f"is missing or negative, and {place} needs it"
        refuse_any(data.fault(value, position, cause) for position in np.flatnonzero(wrong).tolist())
        return values
    if isinstance(value, tuple) and len(value) != len(data.years):
        span = f"{data.years[0]} to {data.years[-1]}"
        raise refuse(f"has {len(value)} values, and there are {len(data.years)} years, {span}", place)
    return np.ones(len(data.years)) * value


def _history(control: Control, settings: SimulationSettings, data: Dataset) -> dict[int, Array]:
    (measure,) = settings.histories()
    value, place = getattr(settings, measure), f"simulation.{measure}"
    fisheries = [position for position, entry in enumerate(control.series) if entry.catch is not None]
    history = _spread(value, place, control, fisheries, data)
    if len(history) < len(fisheries) or (len(fisheries) > 1 and not isinstance(value, Mapping)):
        example = ", ".join(f'"{control.series[position].called(position + 1)}" = ...' for position in fisheries)
        raise refuse(f"needs a history for each fishery, by name: {{ {example} }}", place)
    if not np.any(list(history.values())):
        raise refuse("is 0 in every year, so there would be no catch", place)
    return history


def _made_columns(control: Control, settings: SimulationSettings, data: Dataset) -> tuple[MadeColumn, ...]:
    named, cvs = [(position, MADE[role], name) for position, role, name in _named_to_make(control)], {}
    tables = list(filter(is_made, control.age_tables()))
    surveys = ((at, "index", f"series[{at + 1}].index_at_age") for at in range(len(control.series)))
    named += [survey for survey in surveys if survey[2] in tables]
    for quantity in ("catch", "effort", "index"):
        among = [position for position, entry, _ in named if entry == quantity]
        value, place = getattr(settings, f"{quantity}_cv"), f"simulation.{quantity}_cv"
        if value and not among:
            raise refuse(f"would have no effect: no series names a column of {quantity}", place)
        cvs[quantity] = _spread(value, place, control, among, data)
    exact = np.zeros(len(data.years))
    made = [MadeColumn(name, at, entry, cvs[entry].get(at, exact), name in tables) for at, entry, name in named]
    if catch_at_age := [key for key in tables if key.startswith("data.")]:
        made.append(MadeColumn(catch_at_age[0], len(control.series), "catch", exact + settings.catch_at_age_cv, True))
    elif settings.catch_at_age_cv:
        raise refuse("would have no effect without data.catch_at_age", "simulation.catch_at_age_cv")
    return tuple(made)
