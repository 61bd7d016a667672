"""Choose the reader for a run's input file, and import only that one."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from aspyc.control import Control
from aspyc.control.keys import shown, within
from aspyc.core import limits
from aspyc.core.assessment import Assessment, Dataset, Source
from aspyc.core.errors import blame, refuse
from aspyc.inputs.control_file import read_control_file
from aspyc.inputs.pool import assemble_pool, is_pool, read_entries, with_run_overrides
from aspyc.inputs.settings import assemble, read_control
from aspyc.inputs.text import readable

ASPIC_SUFFIXES = (".inp", ".a7inp")
# What messages and outputs call settings that came as a dict.
UNNAMED = "assessment"


def load(settings: Path | Mapping[str, Any], overrides: Mapping[str, object], frame: object = None) -> Assessment:
    """From a file, or from a control file's tables. A `frame` takes the place of `data.file`."""
    if not isinstance(settings, Path):
        with blame(UNNAMED):
            tables = as_written(settings, "")
            dotted = {name: tables.pop(name) for name in list(tables) if "." in name}
            return from_tables(UNNAMED, with_run_overrides(tables, dotted | as_written(overrides, "")), Path(), frame)
    with blame(str(settings)):
        overrides = as_written(overrides, "")
        if settings.suffix.lower() in ASPIC_SUFFIXES:
            from aspyc.inputs.aspic import read_aspic_file

            if frame is not None:
                raise refuse("an ASPIC input holds its own data: `aspyc convert` it to use its settings on others")
            return assemble(readable(settings.name), *read_aspic_file(settings, overrides))
        tables, source = read_control_file(settings)
        tables = with_run_overrides(tables, overrides)
        return from_tables(readable(settings.name), tables, settings.parent, frame, source)


def from_tables(name: str, tables: Mapping[str, Any], folder: Path, frame: object, *sources: Source) -> Assessment:
    from aspyc.inputs.dataset import read_dataset

    def read(control: Control, *named: Source) -> tuple[Control, Dataset]:
        control, data = read_dataset(control, folder, frame)
        return control, replace(data, sources=(*sources, *named, *data.sources))

    if not is_pool(tables):
        return assemble(name, *read(read_control(tables)))
    entries = read_entries(tables, folder)
    return assemble_pool(name, entries, [partial(read, entry.control, *entry.sources) for entry in entries])


def as_written(value: Any, place: str, depth: int = limits.NESTING) -> Any:
    """Python's and NumPy's values as a control file would have them. A key whose value is None is left out."""
    if not depth:
        raise refuse(f"is nested past the limit of {limits.NESTING} deep", place[:100])
    if isinstance(value, Mapping):
        if odd := [name for name in value if not isinstance(name, str)]:
            raise refuse(f"has the key {shown(odd[0])}, and a key must be text", place)
        # At the top, None must stay for an override to switch a table off.
        kept = {name: entry for name, entry in value.items() if entry is not None or not place}
        return {name: as_written(entry, within(place, name), depth - 1) for name, entry in kept.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [as_written(entry, place, depth - 1) for entry in value[: limits.LIST_LENGTH + 1]]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
