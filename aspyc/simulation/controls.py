"""The controls that fit simulated data: the simulation's own, without the truth, and with each refit's changes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from itertools import zip_longest
from typing import Any

from aspyc.control import Control
from aspyc.control.data import DataSettings
from aspyc.control.keys import Settings, as_toml, choice, recorded_path
from aspyc.control.simulation import RefitSettings
from aspyc.core.errors import Fault, InputError, placed, refuse, refuse_any, suggestion
from aspyc.core.frozen import frozen
from aspyc.inputs.settings import read_control
from aspyc.inputs.simulation import MADE, Design
from aspyc.models import KINDS, model_class

BY_AGE = "index_at_age"
# A refit takes these tables from the simulation's control file, if its model has them.
INHERITED = ("bootstrap", "sampler", "priors")


@frozen
class Refit:
    name: str
    place: str
    tables: Mapping[str, Any]  # of its control file, except for the files that [data] names
    control: Control


def refits_of(design: Design) -> tuple[Refit, ...]:
    refits = design.settings.refit or (RefitSettings(),)
    found = tuple(_refit(design, refit, number) for number, refit in enumerate(refits, start=1))
    names = [way.name for way in found]
    refuse_any(
        Fault("is the name of an earlier refit", f"{way.place}.name")
        for position, way in enumerate(found)
        if way.name in names[:position]
    )
    return found


def _refit(design: Design, asked: RefitSettings, number: int) -> Refit:
    given, place, name = design.control, f"simulation.refit[{number}]", asked.name or f"Refit {number}"
    with placed(place):
        kind = choice(*KINDS)((asked.model or {}).get("kind", given.model.kind), "model.kind")
        model, maker = model_class(kind), model_class(given.model.kind)
        if len(asked.series) > len(given.series):
            raise refuse(f"has {len(asked.series)} entries, for {len(given.series)} series", "series")
        loss = _chosen(given.loss, model.loss_keys, name=next(iter(maker.losses), ""))
        if "name" in (asked.loss or {}):
            loss.pop("power", None)
        # The data are written afresh, so the keys on how to read the first ones no longer apply.
        reading = {entry.name for entry in fields(DataSettings)}
        series = [
            {**_chosen(replace(entry, q=type(entry.q)()), model.series_keys), **(changes or {})}
            for entry, changes in zip_longest(given.series, asked.series)
        ]
        inherited, alike = as_toml(given), model.estimator == maker.estimator
        tables = {
            "title": f"{design.assessment.control.title}: {name}" if design.settings.refit else given.title,
            "data": {key: value for key, value in _chosen(given.data, model.data_keys).items() if key not in reading},
            "series": _used(given, asked, series),
            "model": {**_chosen(given.model, model.model_keys), **(asked.model or {}), "kind": kind},
            "loss": {**(loss if model.losses else {}), **(asked.loss or {})},
            "parameters": dict(asked.parameters or {}),
            "optimizer": _chosen(given.optimizer, type(given.optimizer), name=maker.optimizer) if alike else {},
            **{name: inherited[name] for name in INHERITED if name in inherited and name in model.estimation_tables},
            **({} if asked.priors is None else {"priors": dict(asked.priors)}),
        }
        tables = {key: value for key, value in tables.items() if value}
        control = read_control(tables)
        columns = design.assessment.data.columns
        refuse_any(
            Fault(f"the simulation has no column '{column}', only {', '.join(columns)}", key)
            for _, column, key in control.columns()
            if column not in columns
        )
        refuse_any(
            Fault("a refit cannot name a table of its own", key)
            for key, file in control.age_tables().items()
            if recorded_path(given.age_tables().get(key, "")) != file
        )
    return Refit(name, place, tables, control)


def _used(given: Control, asked: RefitSettings, series: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without those that the refit leaves out, or that hold nothing which its model can read."""
    names = [entry.called(number) for number, entry in enumerate(given.series, start=1)]
    refuse_any(
        Fault(f"'{name}' is not a series; {suggestion(name, names)}", "use") for name in asked.use if name not in names
    )
    kept = [at for at, name in enumerate(names) if name in (asked.use or names) and series[at].keys() & {*MADE, BY_AGE}]
    # A survey's table goes by its place among the series.
    if moved := [at for place, at in enumerate(kept) if place != at and BY_AGE in series[at]]:
        raise refuse(f"cannot leave out a series that comes before '{names[moved[0]]}', a survey at age", "use")
    return [series[at] for at in kept]


def _chosen(settings: Settings, keys: type[Settings], **defaults: object) -> dict[str, Any]:
    """The keys that the user chose, where the fitting model has them too and allows their values."""
    usual = {entry.name: entry.default for entry in fields(settings)} | defaults
    table, chosen = as_toml(settings), {}
    for entry in fields(keys):
        if (
            entry.name in table
            and getattr(settings, entry.name) != usual[entry.name]
            and entry.name not in keys.not_inherited
        ):
            with suppress(InputError):
                entry.metadata["read"](table[entry.name], "")
                chosen[entry.name] = table[entry.name]
    return chosen
