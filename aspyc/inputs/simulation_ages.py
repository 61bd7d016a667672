"""A simulation's year-by-age tables: the biology is read, and the catch and surveys are to be made."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from aspyc.control import Control
from aspyc.control.keys import as_toml
from aspyc.core import limits
from aspyc.core.assessment import AgeTable, Assessment, Dataset
from aspyc.core.errors import refuse
from aspyc.inputs.at_age import Shelf
from aspyc.models.age.biology import CATCH, read_ages
from aspyc.models.age.keys import AgeData, AgeSeries


def is_made(key: str) -> bool:
    return key == CATCH or key.endswith(".index_at_age")


def with_age_defaults(control: Control) -> Control:
    """The names and timings that reading the surveys' files would have filled in."""
    series = []
    for entry in control.series:
        if isinstance(entry, AgeSeries) and (entry.index_at_age or entry.measures == "recruits"):
            name = entry.name or (PureWindowsPath(entry.index_at_age).stem if entry.index_at_age else None)
            entry = replace(entry, name=name, timing="start" if entry.timing is None else entry.timing, fleet=None)
        series.append(entry)
    return replace(control, series=tuple(series))


def with_age_tables(control: Control, data: Dataset, folder: Path, replicates: int) -> Dataset:
    """With the given tables, and placeholders for those to be made."""
    if not isinstance(control.data, AgeData):
        return data
    shelf, keys = Shelf(control.data, folder), control.age_tables()
    tables = {key: shelf.table(file, key) for key, file in keys.items() if not is_made(key)}
    ages = read_ages(Assessment("", control, replace(data, at_age=tables))).all
    if replicates * len(data.years) * len(ages) > limits.TRIAL_YEARS:
        raise refuse(f"replicates times years times ages is past the limit of {limits.TRIAL_YEARS}", "simulation")
    for key in filter(is_made, keys):
        values, selection = np.ones((len(data.years), len(ages))), as_toml(control.model).get("selection")
        if key == CATCH and isinstance(selection, list) and len(selection) == len(ages):
            values *= np.array(selection) > 0
        if key == CATCH:  # with a gap in every year, so that no sum is checked against the landings' placeholder
            values[np.arange(len(values)), np.arange(len(values)) % len(ages)] = np.nan
        tables[key] = AgeTable(data.years, ages, values, keys[key])
    for key, table in tables.items():
        kept = np.isin(table.years, data.years)
        if not kept.any():
            raise refuse(f"has none of the years {data.years[0]} to {data.years[-1]}", key, table.file)
        tables[key] = replace(table, years=table.years[kept], values=table.values[kept])
    sources, notices = (*data.sources, *shelf.sources), (*data.notices, *shelf.notices)
    return replace(data, at_age=tables, sources=sources, notices=notices)
