"""A control file with [[pool]] entries, as an Assessment that has one for each member."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, TypeVar

import numpy as np

from aspyc.control import Control
from aspyc.control.fitting import ModelSettings
from aspyc.control.keys import PATH_ROLE, UNKNOWN_KEY, as_toml, folded_keys, list_of, recorded_path, section, within
from aspyc.control.pool import MEMBER_TABLES, ExtraErrorSettings, MemberSettings, read_extra_error
from aspyc.core import limits
from aspyc.core.assessment import Assessment, Dataset, Source
from aspyc.core.errors import Fault, InputError, refuse, refuse_any, suggestion
from aspyc.core.frozen import frozen
from aspyc.inputs.control_file import key_parts, read_control_file, with_overrides
from aspyc.inputs.settings import ESTIMATION_TABLES, assemble, kind_in, read_control
from aspyc.inputs.text import resolve_path
from aspyc.models import model_class

OWN_KEYS = ("name", "weight", "control")
NOT_FOR_POOLS = {
    "aspic": "ASPIC's files describe one fit",
    "simulation": "a simulation has one model",
}
Found = TypeVar("Found")


@frozen
class Entry:
    settings: MemberSettings
    control: Control
    sources: tuple[Source, ...]  # the control file that it names, if any
    extra_error: ExtraErrorSettings | None = None  # the pool's


def is_pool(tables: Mapping[str, Any]) -> bool:
    return folded_keys(tables, "").get("pool") is not None


def with_run_overrides(tables: Mapping[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """As `with_overrides`. A key that every member sets is changed in each, since a shared one would do nothing."""
    changed = with_overrides(tables, overrides)
    everywhere = _set_by_all(tables) & _set_by_all(changed)
    own = {dotted: value for dotted, value in overrides.items() if tuple(key_parts(dotted)[:2]) in everywhere}
    if not own:
        return changed
    numbers = range(1, len(_members(tables)) + 1)
    spread = {f"pool.{number}.{dotted}": value for number in numbers for dotted, value in own.items()}
    return with_overrides(tables, spread | {dotted: value for dotted, value in overrides.items() if dotted not in own})


def _members(tables: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    listed = folded_keys(tables, "").get("pool")
    return () if listed is None else list_of(folded_keys, most=limits.MEMBERS)(listed, "pool")


def _whole_keys(tables: Mapping[str, Any]) -> dict[tuple[str, str], object]:
    """By table and key, the settings that a member's own replace whole."""
    return {
        (name, key.lower()): value
        for name in MEMBER_TABLES
        if name != "series" and isinstance(tables.get(name), Mapping)
        for key, value in tables[name].items()
        if (name, key.lower()) != ("data", "select")
    }


def _set_by_all(tables: Mapping[str, Any]) -> set[tuple[str, str]]:
    keys = [set(_whole_keys(own)) for own in _members(tables)]
    return set.intersection(*keys) if keys else set()


def _without_effect(shared: Mapping[str, Any], members: Sequence[Mapping[str, Any]]) -> Iterator[Fault]:
    """What the user knows of the stock must not be passed over in silence."""
    owns = [_whole_keys(own) for own in members]
    for place, value in _whole_keys(shared).items():
        if place[0] in ("priors", "parameters") and all(own.get(place, value) != value for own in owns):
            cause = "would have no effect, because every [[pool]] entry sets its own. Delete that key from each entry"
            yield Fault(cause, ".".join(place))


def read_entries(tables: Mapping[str, Any], folder: Path | None) -> list[Entry]:
    """Each member's settings: any control file that it names, then this file's tables, then its own.

    Without a `folder`, as in a results file, no other file may be named.
    """
    shared = folded_keys(tables, "")
    listed = list_of(folded_keys, most=limits.MEMBERS)(shared.pop("pool"), "pool")
    extra_error = read_extra_error(shared.pop("extra_error", None), "extra_error")
    refuse_any(
        Fault(f"does not go with [[pool]]: {why}", name) for name, why in NOT_FOR_POOLS.items() if name in shared
    )
    if not listed:
        raise refuse("has no entries: give each member a [[pool]]", "pool")
    entries = each_member([partial(_entry, shared, own, number, folder) for number, own in enumerate(listed, start=1)])
    refuse_any([*_faults(shared, entries), *_without_effect(shared, listed)])
    return [replace(entry, extra_error=extra_error) for entry in entries]


def each_member(tasks: Sequence[Callable[[], Found]]) -> list[Found]:
    """A fault that every member has is told once, and any other with its member's number."""
    found, failed = [], {}
    for number, task in enumerate(tasks, start=1):
        try:
            found.append(task())
        except InputError as error:
            failed[number] = error.faults

    def placed(fault: Fault, number: int) -> Fault:
        if len(failed) == len(tasks) > 1 and all(fault in faults for faults in failed.values()):
            return fault
        if fault.file:
            return replace(fault, cause=f"{fault.cause} (for pool[{number}])")
        return replace(fault, place=within(f"pool[{number}]", fault.place))

    refuse_any(dict.fromkeys(placed(fault, number) for number, faults in failed.items() for fault in faults))
    return found


def assemble_pool(
    name: str, entries: Sequence[Entry], readers: Sequence[Callable[[], tuple[Control, Dataset]]]
) -> Assessment:
    """Each of `readers` gives a member's data, and its control as they complete it."""

    def member(read: Callable[[], tuple[Control, Dataset]]) -> Assessment:
        return assemble(name, *read())

    members = each_member([partial(member, read) for read in readers])
    if sum(member.control.draws * len(member.data.years) for member in members) > limits.POOLED_YEARS:
        raise refuse(f"the members' draws times years is past the limit of {limits.POOLED_YEARS}", "pool")
    first = members[0].control
    pool = tuple(
        replace(entry.settings, tables=_member_tables(as_toml(member.control)))
        for entry, member in zip(entries, members, strict=True)
    )
    members = [
        replace(member, control=replace(member.control, title=f"{first.title}: {settings.name}"))
        for member, settings in zip(members, pool, strict=True)
    ]
    control = replace(first, pool=pool, model=ModelSettings("pool"), series=(), bootstrap=None, sampler=None)
    control = replace(control, extra_error=entries[0].extra_error)
    return Assessment(name, control, _shared_data([member.data for member in members]), tuple(members))


def _shared_data(parts: Sequence[Dataset]) -> Dataset:
    """The numbers stay with the members. The pool has the years that they share, and how their files were read."""
    last = max(part.years[-1] for part in parts)
    return Dataset(
        np.arange(max(part.years[0] for part in parts), last + 1),
        {},
        sources=tuple(dict.fromkeys(source for part in parts for source in part.sources)),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        remarks=tuple(dict.fromkeys(remark for part in parts for remark in part.remarks)),
        notices=tuple(notice for notice in parts[0].notices if all(notice in part.notices for part in parts)),
    )


def _member_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tables[name] for name in MEMBER_TABLES if name in tables}


def _entry(shared: Mapping[str, Any], own: Mapping[str, Any], number: int, folder: Path | None) -> Entry:
    refuse_any(_unknown(name) for name in own if name not in (*OWN_KEYS, *MEMBER_TABLES))
    settings = section(MemberSettings)({name: own[name] for name in OWN_KEYS if name in own}, "")
    named, sources = ({}, ()) if settings.control is None else _named(settings.control, folder)
    takes = model_class(kind_in(_changed(_changed(named, shared, "model"), own, "model"))).estimation_tables
    usable = [name for name in MEMBER_TABLES if name in takes or name not in ESTIMATION_TABLES]
    inherited = _changed({name: named[name] for name in usable if name in named}, shared, *usable)
    for_all = {name: table for name, table in shared.items() if name not in MEMBER_TABLES}
    name = settings.name.strip() or (PureWindowsPath(settings.control).stem if settings.control else f"Member {number}")
    return Entry(
        replace(settings, name=name), read_control(_changed(inherited, own, *MEMBER_TABLES) | for_all), sources
    )


def _unknown(name: str) -> Fault:
    if name in ("title", "pool", *(entry.name for entry in fields(Control))):
        return Fault("cannot be set for one member: it is the same for the whole pool", name)
    return Fault(f"{UNKNOWN_KEY}; {suggestion(name, (*OWN_KEYS, *MEMBER_TABLES))}", name[:100])


def _changed(tables: Mapping[str, Any], changes: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """With each key of those tables replaced whole, as by --set. A table that is None is switched off."""
    changed, overrides = dict(tables), dict[str, object]()
    for name in (name for name in names if name in changes):
        if changes[name] is None or name not in changed and (name != "series" or isinstance(changes[name], list)):
            changed[name] = changes[name]
        else:
            changed[name] = changed.get(name) or ([] if name == "series" else {})
            for place, table in _series(changes[name]) if name == "series" else [(name, changes[name])]:
                overrides |= dict(_keys(place, table))
    try:
        return with_overrides(changed, overrides)
    except InputError as error:
        faults = (replace(fault, place=fault.place.removeprefix("--set ").replace('"', "")) for fault in error.faults)
        raise InputError(*faults) from None


def _keys(place: str, table: object) -> Iterator[tuple[str, object]]:
    for key, value in folded_keys(table, place).items():
        if (place, key) == ("data", "select") and isinstance(value, Mapping):
            # Replaced whole, it would lose the stock that --each selects.
            yield from ((f"data.select.{column}", wanted) for column, wanted in value.items())
        else:
            yield f'{place}."{key}"', value


def _series(changes: object) -> Iterator[tuple[str, object]]:
    """A list has each series' changes in turn, and a table has them by number, as in series.2.weight = 0."""
    if isinstance(changes, list):
        yield from ((f"series.{number}", table) for number, table in enumerate(changes, start=1))
    elif all(map(str.isdecimal, table := folded_keys(changes, "series"))):
        yield from ((f"series.{number}", table[number]) for number in sorted(table, key=int))
    else:
        yield "series", changes


def _named(written: str, folder: Path | None) -> tuple[dict[str, Any], tuple[Source, ...]]:
    """Another control file's tables, with its paths as they are from this one's folder."""
    if folder is None:
        raise refuse("cannot be in a results file, which must hold all its settings", "control")
    if not written.lower().endswith(".toml"):
        raise refuse("must name a .toml control file; `aspyc convert` makes one from an ASPIC input", "control")
    tables, source = read_control_file(resolve_path(folder, written))
    if is_pool(tables):
        raise refuse("names a pool, and a member must be one run: list its members here", "control")
    tables = _member_tables(folded_keys(tables, ""))
    model, portable = model_class(kind_in(tables)), PurePosixPath(written.strip().replace("\\", "/"))

    def moved(path: Any) -> Any:
        if isinstance(path, list):
            return [moved(entry) for entry in path]
        return (
            str(portable.parent / path) if isinstance(path, str) and path and not PureWindowsPath(path).anchor else path
        )

    def rebased(table: object, place: str, keys: type[Any]) -> dict[str, Any]:
        paths = {entry.name for entry in fields(keys) if entry.metadata.get("role") == PATH_ROLE}
        return {name: moved(value) if name in paths else value for name, value in folded_keys(table, place).items()}

    series = list_of(partial(rebased, keys=model.series_keys))(tables.get("series", []), "series")
    tables |= {"data": rebased(tables.get("data", {}), "data", model.data_keys), "series": list(series)}
    return tables, (replace(source, name=recorded_path(str(portable))),)


def _faults(shared: Mapping[str, Any], entries: Sequence[Entry]) -> Iterator[Fault]:
    taken = {name for entry in entries for name in model_class(entry.control.model.kind).estimation_tables}
    for name, purpose in ESTIMATION_TABLES.items():
        if shared.get(name) is not None and name not in taken:
            yield Fault(f"no member takes this table, which is {purpose}", name)
    names = [entry.settings.name for entry in entries]
    for number, entry in enumerate(entries, start=1):
        if entry.settings.name in names[: number - 1]:
            yield Fault("is the name of an earlier member", f"pool[{number}].name")
        if entry.control.bootstrap is None and entry.control.sampler is None:
            cause = "has no draws to pool: a fit by least squares needs a [bootstrap], for all members or its own"
            yield Fault(cause, f"pool[{number}]")
    if not any(entry.settings.weight for entry in entries):
        yield Fault("every member has a weight of 0", "pool")
