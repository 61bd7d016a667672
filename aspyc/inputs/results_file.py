"""Read a results file back into the Assessment that made it."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from aspyc.control import Control
from aspyc.control.keys import PATH_ROLE, list_of, named, number, shown, whole
from aspyc.core import limits
from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import AgeTable, Assessment, Column, Dataset, Source
from aspyc.core.errors import Fault, InputError, Notice, blame, refuse, refuse_any
from aspyc.core.limits import FILE_BYTES, NESTING
from aspyc.inputs.settings import assemble, read_control
from aspyc.inputs.text import read_text

FORMAT = 1
REQUIRED = ("format", "version", "converged", "loss", "estimates", "control", "data")
# The only kind of column that may be negative.
SIGNED_ROLE = "covariate"


def read_assessment(path: Path) -> Assessment:
    return read_results(path)[1]


def read_results(path: Path) -> tuple[dict[str, Any], Assessment]:
    """The file's content, and the assessment to repeat it."""
    with blame(str(path)):
        stored = _parsed(read_text(path, str(path), most=FILE_BYTES)[0])
        try:
            refuse_any(_nulls(stored["control"], ""))
            control = read_control(_table(stored["control"], ""))
        except InputError as error:
            faults = (replace(fault, place=f"control.{fault.place}".rstrip(".")) for fault in error.faults)
            raise InputError(*faults) from None
        data = _table(stored["data"], "data")
        dataset = _dataset(data)
        refuse_any(_mismatches(control, dataset))
        return stored, assemble(_text(data.get("input"), "data.input"), control, dataset)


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
    if not _table(stored["estimates"], "estimates") and not stored.get("at_age") and not stored.get("advice"):
        raise refuse("is empty", "estimates")
    return stored


def _nulls(value: object, place: str, depth: int = NESTING) -> Iterator[Fault]:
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
        list_of(_text, most=FILE_BYTES)(data.get("notes", []), "data.notes"),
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
    tables = {
        "data": control.data,
        **{f"series[{number}]": series for number, series in enumerate(control.series, start=1)},
    }
    for place, settings in tables.items():
        for role, _, key in named(settings, place):
            if role == PATH_ROLE and key != "data.file" and key not in data.at_age:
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
