"""ASPIC's input files, read into the same settings and data that a control file gives."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from aspyc.control import Control
from aspyc.control.data import DataSettings
from aspyc.control.keys import word
from aspyc.core.assessment import Dataset
from aspyc.core.errors import Fault, InputError, refuse, refuse_any, suggestion
from aspyc.inputs.aspic import version5, version7
from aspyc.inputs.aspic.fortran import Lines
from aspyc.inputs.control_file import with_overrides
from aspyc.inputs.settings import read_control
from aspyc.inputs.text import read_text
from aspyc.models import KINDS, model_class
from aspyc.models.shape import EXPONENTS

MOST_BYTES = 16_000_000
DATA_KEYS = ("years", "missing")
# In the order in which they give way.
SCALES = ("k", "fmsy", "msy", "r")


def read_aspic_file(path: Path, overrides: Mapping[str, object]) -> tuple[Control, Dataset]:
    _, control, data = translate_aspic_file(path, overrides)
    return control, data


def translate_aspic_file(path: Path, overrides: Mapping[str, object]) -> tuple[dict[str, Any], Control, Dataset]:
    """Also the tables of the equivalent control file. The first line tells the version, whatever the file's name."""
    text, source = read_text(path, most=MOST_BYTES)
    lines = Lines(text)
    translation = (version7 if lines.peek().keyword.startswith("ASPIC") else version5).translate(lines)
    lines.finish()
    tables = with_overrides(translation.tables, overrides)
    _drop_displaced(tables, translation.tables)
    try:
        control = read_control(tables)
    except InputError as error:
        raise InputError(*(_by_line(fault, translation.places, overrides) for fault in error.faults)) from None
    data = translation.dataset(source)
    refuse_any(
        Fault(f"there is no column '{name}'; {suggestion(name, data.columns)}", key)
        for _, name, key in control.columns()
        if name not in data.columns
    )
    return tables, control, _selected(data, control.data)


def _drop_displaced(tables: dict[str, Any], from_file: Mapping[str, Any]) -> None:
    """Where an override asks for another model, shape or norm, the file's keys that do not go with it give way."""
    model, loss, parameters = tables["model"], tables["loss"], tables["parameters"]
    if not all(isinstance(table, dict) for table in (model, loss, parameters)):
        return
    if loss.get("norm") != from_file["loss"]["norm"] and "b1_penalty_norm" in from_file["loss"]:
        loss.pop("b1_penalty_norm", None)
    if (kind := word(model.get("kind", ""), "model.kind")) in KINDS:
        for name in from_file["model"].keys() - {entry.name for entry in fields(model_class(kind).model_keys)}:
            model.pop(name, None)
    _make_room(parameters, from_file["parameters"])
    shape = word(model.get("shape", ""), "model.shape")
    if (EXPONENTS.get(shape) or "m" in parameters) and parameters.get("phi") == from_file["parameters"].get("phi"):
        parameters.pop("phi", None)
        for setting in parameters.values():
            if isinstance(setting, dict):
                setting.pop("within", None)


def _make_room(parameters: dict[str, Any], from_file: Mapping[str, Any]) -> None:
    """The file sets two of the curve's scales, which is all it can take. A third displaces one that it estimates."""
    for name in SCALES:
        crowded = len(parameters.keys() & set(SCALES)) > 2 or (name == "fmsy" and "r" in parameters)
        if crowded and name in from_file and parameters[name] == from_file[name] and "fixed" not in from_file[name]:
            del parameters[name]


def _by_line(fault: Fault, places: Mapping[str, int], overrides: Mapping[str, object]) -> Fault:
    """A fault in a key that the file set is placed by the file's line."""
    keys = [key for key in places if fault.place.startswith(key)]
    if not keys or any(key.lower().startswith(fault.place.partition(".")[0].partition("[")[0]) for key in overrides):
        return fault
    return replace(fault, place=f"line {places[max(keys, key=len)]} ({fault.place})")


def _selected(data: Dataset, settings: DataSettings) -> Dataset:
    """With any override of [data] applied."""
    for entry in fields(settings):
        if entry.name not in DATA_KEYS and getattr(settings, entry.name) != entry.default:
            raise refuse("does not apply to an ASPIC file: `aspyc convert` writes a table", f"data.{entry.name}")
    first, last = settings.years or (data.years[0], data.years[-1])
    keep = (data.years >= first) & (data.years <= last)
    if not keep.any():
        raise refuse(f"leaves no years: the file has {data.years[0]} to {data.years[-1]}", "data.years")
    codes = [code for code in settings.missing if not isinstance(code, str)]
    columns = {
        name: replace(column, values=np.where(np.isin(column.values, codes), np.nan, column.values)).subset(keep)
        for name, column in data.columns.items()
    }
    notes = list(data.notes)
    if not keep.all():
        notes.append(f"Only the years {data.years[keep][0]} to {data.years[keep][-1]} were used.")
    return replace(data, years=data.years[keep], columns=columns, notes=tuple(notes))
