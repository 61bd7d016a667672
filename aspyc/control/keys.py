"""Declare a control key once, as a dataclass field, and derive its reading, checking and recording."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, field, fields
from pathlib import PureWindowsPath
from typing import Any, ClassVar, TypeVar

from aspyc.core import limits
from aspyc.core.errors import Fault, InputError, refuse, refuse_any, suggestion
from aspyc.core.frozen import frozen

# A reader takes a TOML value and its key's full name, and returns the checked value or raises InputError.
Reader = Callable[[object, str], Any]

PATH_ROLE = "path"
UNKNOWN_KEY = "unknown key"


@frozen
class Settings:
    """One table of the control file."""

    # Keys that a simulation's refit has only if it sets them itself, though the true model has the same ones.
    not_inherited: ClassVar[tuple[str, ...]] = ()

    def conflicts(self) -> Iterator[tuple[str, str]]:
        """Yield (key, cause) for keys that are each valid but do not go together."""
        return iter(())

    def unrecorded(self) -> tuple[str, ...]:
        """Keys that have no bearing on the run, and are left out of its record."""
        return ()


S = TypeVar("S", bound=Settings)


def key(read: Reader, default: Any = None, *, role: str = "") -> Any:
    """A control key. With a `role` its value names a file (PATH_ROLE) or a column of that kind, or several."""
    return field(default=default, metadata={"read": read, "role": role})


def column(role: str) -> Any:
    """A key that names a column. Roles: catch, effort, index, biomass, weight, cv, and covariate (any sign)."""
    return key(text, role=role)


def shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number that large"
    return repr(value[:60]) if isinstance(value, str) else str(value)


def text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise refuse(f"must be text in quotes, not {shown(value)}", place)
    if len(value) > limits.TEXT_LENGTH:
        raise refuse(f"is longer than the limit of {limits.TEXT_LENGTH} characters", place)
    return value


def flag(value: object, place: str) -> bool:
    if not isinstance(value, bool):
        raise refuse(f"must be true or false, not {shown(value)}", place)
    return value


def number(low: float = -math.inf, high: float = math.inf, *, strict: bool = False) -> Reader:
    """A finite number from `low` to `high`; with `strict`, between them."""

    def read(value: object, place: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e100:
            raise refuse(f"must be a number, not {shown(value)}", place)
        if value < low or (strict and value == low):
            raise refuse(f"must be {'above' if strict else 'at least'} {low:g}, not {shown(value)}", place)
        if value > high or (strict and value == high):
            raise refuse(f"must be {'below' if strict else 'at most'} {high:g}, not {shown(value)}", place)
        return float(value)

    return read


def whole(low: int, high: int) -> Reader:
    def read(value: object, place: str) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int):
            raise refuse(f"must be a whole number, not {shown(value)}", place)
        if not low <= value <= high:
            raise refuse(f"must be from {low} to the limit of {high}, not {shown(value)}", place)
        return value

    return read


read_seed = whole(0, 2**63 - 1)


def word(value: object, place: str) -> str:
    """One of our own names, in whatever case, and with blanks or underscores for its hyphens."""
    return "-".join(text(value, place).lower().replace("_", " ").split())


def choice(*choices: str) -> Reader:
    def read(value: object, place: str) -> str:
        known = {word(name, place): name for name in choices}
        if (given := word(value, place)) not in known:
            raise refuse(f"{shown(value)} is not a choice here; {suggestion(given, choices)}", place)
        return known[given]

    return read


def list_of(item: Reader, *, length: int | None = None, most: int = limits.LIST_LENGTH) -> Reader:
    """A list, as a tuple. Unless its length is set, a lone value counts as a list of one."""

    def read(value: object, place: str) -> tuple[Any, ...]:
        listed = isinstance(value, list | tuple)
        items = value if isinstance(value, list | tuple) else [value]
        if length is not None and len(items) != length:
            raise refuse(f"must be a list of {length}, not {shown(value)}", place)
        if len(items) > most:
            raise refuse(f"has {len(items)} entries, and the limit is {most}", place)
        read_items: list[Any] = []
        faults: list[Fault] = []
        for position, entry in enumerate(items, start=1):
            try:
                read_items.append(item(entry, f"{place}[{position}]" if listed else place))
            except InputError as error:
                faults += error.faults
        refuse_any(faults)
        return tuple(read_items)

    return read


def span(low: int, high: int) -> Reader:
    """[first, last], as of years or ages."""
    read_pair = list_of(whole(low, high), length=2)

    def read(value: object, place: str) -> tuple[int, int]:
        first, last = read_pair(value, place)
        if first > last:
            raise refuse(f"must be [first, last], but {first} comes after {last}", place)
        return first, last

    return read


def folded_keys(value: object, place: str) -> dict[str, Any]:
    """A table with its keys in lower case."""
    if not isinstance(value, Mapping):
        raise refuse(f"must be a table of keys, not {shown(value)}", place)
    table: dict[str, Any] = {}
    for name, entry in value.items():
        if name.lower() in table:
            raise refuse("is given twice, in different case", within(place, name.lower()))
        table[name.lower()] = entry
    return table


def within(place: str, name: str) -> str:
    return f"{place}.{name}" if place and name else place or name


def section(kind: type[S]) -> Callable[[object, str], S]:
    """Read a table into its Settings class, reporting all its faults at once."""

    def read(value: object, place: str) -> S:
        readers = {entry.name: entry.metadata["read"] for entry in fields(kind) if "read" in entry.metadata}
        found, faults = {}, []
        for name, entry in folded_keys(value, place).items():
            if name not in readers:
                faults.append(Fault(f"{UNKNOWN_KEY}; {suggestion(name, readers)}", within(place, name[:100])))
                continue
            try:
                found[name] = readers[name](entry, within(place, name))
            except InputError as error:
                faults += error.faults
        refuse_any(faults)
        settings = kind(**found)
        refuse_any(Fault(cause, within(place, name)) for name, cause in settings.conflicts())
        return settings

    return read


def named(settings: Settings, place: str) -> Iterator[tuple[str, str, str]]:
    """Yield (role, name, key) for each column or file that the settings name."""
    for entry in fields(settings):
        value = getattr(settings, entry.name)
        if entry.metadata.get("role"):
            for name in value if isinstance(value, tuple) else (value,):
                if isinstance(name, str):
                    yield entry.metadata["role"], name, within(place, entry.name)


def recorded_path(path: str) -> str:
    """A path as outputs record it: one that starts from a root keeps only its last part."""
    parsed = PureWindowsPath(path)
    return parsed.name if parsed.anchor else path


def as_toml(value: Any, role: str = "") -> Any:
    """Settings as plain TOML data that reads back the same, defaults included."""
    if isinstance(value, (str, float, int)):
        return recorded_path(value) if role == PATH_ROLE and isinstance(value, str) else value
    if isinstance(value, Settings):
        declared, unrecorded = fields(value), value.unrecorded()
        table = {
            entry.name: as_toml(held, entry.metadata.get("role", ""))
            for entry in declared
            if (held := getattr(value, entry.name)) is not None and not (held == () and entry.default in ((), MISSING))
        }
        for entry in declared:
            if entry.metadata.get("inline"):
                table |= table.pop(entry.name)
        return {name: held for name, held in table.items() if held != {} and name not in unrecorded}
    if isinstance(value, Mapping):
        return {name: as_toml(held) for name, held in value.items()}
    if isinstance(value, tuple):
        return [as_toml(held, role) for held in value]
    return value
