"""A small table, and ways to read it, for the tests of tables."""

import pytest

from aspyc.core.errors import InputError
from aspyc.inputs.dataset import read_dataset
from aspyc.inputs.settings import read_control

YEARS = [1980, 1981, 1982, 1983, 1984, 1985]
CATCH = [987.5, 1234.0, 2001.25, 15300.0, 1990.0, 640.0]
EFFORT = [10.0, 12.5, 20.25, 31.0, 28.0, 9.75]


def rows(pattern, spell=lambda number: number):
    """Fields: n the row's number, y the year, s the end of its season, c the catch, e the effort."""
    return "".join(
        pattern.format(n=year - 1979, y=year, s=year % 100 + 1, c=spell(catch), e=spell(effort)) + "\n"
        for year, catch, effort in zip(YEARS, CATCH, EFFORT, strict=True)
    )


CLEAN = "year,catch,effort\n" + rows("{y},{c},{e}")


def read(folder, content, series=(), model=None, **data):
    """`content` is one file's text or bytes, or several by name. The other keywords go under [data]."""
    files = content if isinstance(content, dict) else {"data.csv": content}
    for name, held in files.items():
        (folder / name).write_bytes(held if isinstance(held, bytes) else held.encode())
    tables = {"data": {"file": list(files), **data}, "series": list(series), "model": model or {}}
    return read_dataset(read_control(tables), folder)


def refusal(folder, content, **keys):
    with pytest.raises(InputError) as caught:
        read(folder, content, **keys)
    return str(caught.value)


def series_of(control, data):
    """Each series' values by role, with None for a missing one."""
    return [
        {
            role: [value if value == value else None for value in data.columns[name].values.tolist()]
            for role in ("catch", "effort", "index", "cv")
            if (name := getattr(series, role))
        }
        for series in control.series
    ]


def said(data):
    """All that the terminal says of the reading."""
    return "\n".join([*data.remarks, *(notice.message for notice in data.notices)])
