"""Read a results file back into the Assessment that made it."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from aspyc.control import Control
from aspyc.control.keys import list_of, number, shown, whole
from aspyc.core import limits
from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import AgeTable, Assessment, Column, Dataset, Source
from aspyc.core.errors import Fault, Notice, blame, placed, refuse, refuse_any
from aspyc.inputs.pool import assemble_pool, is_pool, read_entries
from aspyc.inputs.settings import assemble, read_control
from aspyc.inputs.text import read_text

FORMAT = 1
REQUIRED = ("format", "version", "converged", "loss", "estimates", "control", "data")
# What a pool's file says once for all its members, and what it adds to each one's results.
OF_THE_FILE = ("format", "version", "environment")
MEMBERSHIP = ("name", "weight", "share", "pooled_draws", "left_out")
# The only kind of column that may be negative.
SIGNED_ROLE = "covariate"


def read_results(path: Path) -> tuple[dict[str, Any], Assessment]:
    """The file's content, and the assessment to repeat it."""
    with blame(str(path)):
        stored = _parsed(read_text(path, str(path))[0])
        with placed("control"):
            refuse_any(_nulls(stored["control"], ""))
            tables = _table(stored["control"], "")
            entries = read_entries(tables, None) if is_pool(tables) else []
            controls = [entry.control for entry in entries] or [read_control(tables)]
        name = _text(_table(stored["data"], "data").get("input"), "data.input")
        if not entries:
            return stored, assemble(name, *_with_data(controls[0], stored))
        members = list_of(_table, length=len(entries))(stored.get("pool"), "pool")
        return stored, assemble_pool(
            name, entries, [partial(_with_data, *pair) for pair in zip(controls, members, strict=True)]
        )


def member_results(stored: dict[str, Any], place: int) -> dict[str, Any]:
    """What a pool's results file has of one member, as a results file of its own."""
    settings, shared = dict(stored["control"]["pool"][place]), dict(stored["control"])
    del shared["pool"], settings["weight"]
    shared.pop("extra_error", None)
    control = {**shared, "title": f"{shared['title']}: {settings.pop('name')}", **settings}
    results = {name: entry for name, entry in stored["pool"][place].items() if name not in MEMBERSHIP}
    return {**{name: stored[name] for name in OF_THE_FILE if name in stored}, **results, "control": control}


def _with_data(control: Control, stored: dict[str, Any]) -> tuple[Control, Dataset]:
    dataset = _dataset(_table(stored.get("data"), "data"))
    refuse_any(_mismatches(control, dataset))
    return control, dataset


def _parsed(text: str) -> dict[str, Any]:
    def not_strict(word: str) -> NoReturn:
        raise ValueError(f"it has {word}, where a results file has null")

    try:
        stored = json.loads(text, parse_constant=not_strict)
    except json.JSONDecodeError as error:
        raise refuse(
            f"is not a results file, or is damaged: not valid JSON ({error.msg})", f"line {error.lineno}"
        ) from None
    except ValueError as error:
        raise refuse(f"is not a results file: {str(error).partition(':')[0]}") from None
    except RecursionError:
        raise refuse("is not a results file: it is nested too deeply") from None
    if isinstance(stored, dict) and type(stored.get("format")) is int and stored["format"] != FORMAT:
        raise refuse(f"is {shown(stored['format'])}, and this aspyc reads format {FORMAT}: upgrade aspyc", "format")
    if missing := [name for name in REQUIRED if not isinstance(stored, dict) or name not in stored]:
        raise refuse(f"is not a results file of aspyc fit: it has no {', '.join(map(repr, missing))}")
    whole(FORMAT, FORMAT)(stored["format"], "format")
    _text(stored["version"], "version")
    # With nothing to compare, a repeat would seem to agree.
    if not _table(stored["estimates"], "estimates") and not any(map(stored.get, ("at_age", "advice", "pool"))):
        raise refuse("is empty", "estimates")
    return stored


def _nulls(value: object, place: str, depth: int = limits.NESTING) -> Iterator[Fault]:
    """TOML has no null, so the readers of control keys expect none."""
    if value is None:
        yield Fault("must not be null", place)
    elif isinstance(value, dict) and depth:
        for name, entry in value.items():
            yield from _nulls(entry, f"{place}.{name}".lstrip("."), depth - 1)
    elif isinstance(value, list) and depth:
        for position, entry in enumerate(value, start=1):
            yield from _nulls(entry, f"{place}[{position}]", depth - 1)


def _dataset(data: dict[str, Any]) -> Dataset:
    years = _consecutive(data.get("year"), "data.year")
    columns = _table(data.get("columns"), "data.columns").items()
    at_age = _table(data.get("at_age", {}), "data.at_age").items()
    return Dataset(
        years,
        {name: _column(entry, f"data.columns.{name}", len(years)) for name, entry in columns},
        {name: _age_table(entry, f"data.at_age.{name}") for name, entry in at_age},
        list_of(_source)(data.get("sources", []), "data.sources"),
        list_of(_text, most=limits.FILE_BYTES)(data.get("notes", []), "data.notes"),
        notices=list_of(_notice)(data.get("warnings", []), "data.warnings"),
    )


def _column(value: object, place: str, count: int) -> Column:
    entry = _table(value, place)
    per_year = whole(1, limits.ROWS_A_YEAR)(entry.get("per_year", 1), f"{place}.per_year")
    count *= per_year
    times = _numbers(entry["times"], f"{place}.times", count) if "times" in entry else None
    if times is not None and ((times < 0) | (times > 1)).any():
        raise refuse("must be fractions of the year, from 0 to 1", f"{place}.times")
    values = _numbers(entry.get("values"), f"{place}.values", count)
    return Column(values, _text(entry.get("file", ""), f"{place}.file"), times=times, per_year=per_year)


def _age_table(value: object, place: str) -> AgeTable:
    entry = _table(value, place)
    years, ages = _consecutive(entry.get("year"), f"{place}.year"), _consecutive(entry.get("age"), f"{place}.age")
    rows = list_of(lambda row, at: _numbers(row, at, len(ages)), length=len(years))
    timing = number(0, 1)(entry["timing"], f"{place}.timing") if "timing" in entry else None
    values = np.array(rows(entry.get("values"), f"{place}.values"))
    return AgeTable(years, ages, values, _text(entry.get("file", ""), f"{place}.file"), timing)


def _notice(value: object, place: str) -> Notice:
    entry = _table(value, place)
    return Notice(_text(entry.get("code"), f"{place}.code"), _text(entry.get("message"), f"{place}.message"))


def _source(value: object, place: str) -> Source:
    entry = _table(value, place)
    return Source(_text(entry.get("name"), f"{place}.name"), _text(entry.get("sha256"), f"{place}.sha256"))


def _mismatches(control: Control, data: Dataset) -> Iterator[Fault]:
    for key in control.age_tables():
        if key not in data.at_age:
            yield Fault(f"has no table for control.{key}", "data.at_age")
    for role, name, key in control.columns():
        if name not in data.columns:
            yield Fault(f"has no {shown(name)}, which control.{key} names", "data.columns")
        elif role != SIGNED_ROLE and (data.columns[name].values < 0).any():
            yield Fault("has a negative value", f"data.columns.{name}")


def _table(value: object, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise refuse("is missing" if value is None else f"must be an object, not {shown(value)}", place)
    return value


def _text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise refuse("is missing" if value is None else f"must be text, not {shown(value)}", place)
    return value


def _numbers(value: object, place: str, count: int) -> Array:
    if not isinstance(value, list) or len(value) != count:
        raise refuse(f"must be a list of {count}, not {shown(value)}", place)
    for entry in value:
        if entry is not None and (type(entry) not in (int, float) or not abs(entry) < 1e308):
            raise refuse(f"must hold numbers or null, not {shown(entry)}", place)
    return np.array(value, dtype=float)


def _consecutive(value: object, place: str) -> IntArray:
    numbers = list_of(whole(-(10**6), 10**6), most=limits.YEARS + 1)(value, place)
    if not numbers or (np.diff(numbers) != 1).any():
        raise refuse("must be consecutive whole numbers", place)
    return np.array(numbers, dtype=np.int64)
