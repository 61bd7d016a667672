"""Open a table, of whichever form, and remember the last few."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from aspyc.core.assessment import Source
from aspyc.core.errors import blame, refuse
from aspyc.inputs.tables.delimited import read_delimited
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.text import read_bytes, readable

ZIP_MARK = b"PK\x03\x04"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
# A smaller file can be read and changed within one tick of the disk's clock, so it is known by its bytes instead.
KNOWN_BY_DATE_BYTES = 20_000


def read_sheet(path: Path, name: str | None = None, tab: str | None = None, year_name: str | None = None) -> Sheet:
    """`name` is what outputs call the file, `tab` a workbook's sheet, and `year_name` the year's column."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return _read(path, name, tab, year_name)
    if status.st_size < KNOWN_BY_DATE_BYTES:
        return _read(path, name, tab, year_name)
    version = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return _remembered(path, name, tab, year_name, version)


@lru_cache(maxsize=4)
def _remembered(path: Path, name: str | None, tab: str | None, year_name: str | None, _version: object) -> Sheet:
    return _read(path, name, tab, year_name)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some takes a third of the time of reading a long table."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _read(path: Path, name: str | None, tab: str | None, year_name: str | None) -> Sheet:
    raw, source = read_bytes(path, name)
    with blame(readable(name or str(path))), _collector_paused():
        return (_parsed_once if len(raw) < KNOWN_BY_DATE_BYTES else _parsed)(raw, source, tab, year_name)


def _parsed(raw: bytes, source: Source, tab: str | None, year_name: str | None) -> Sheet:
    if raw.startswith(OLD_OFFICE_MARK):
        raise refuse("is an old .xls workbook, or has a password: save it as a plain .xlsx or .csv")
    if raw.startswith(ZIP_MARK):
        from aspyc.inputs.tables.workbook import read_workbook

        return read_workbook(raw, source, tab, year_name)
    return read_delimited(raw, source, year_name)


_parsed_once = lru_cache(maxsize=4)(_parsed)
