"""ASPIC inputs to vary in tests."""

import pytest

from aspyc.core.errors import InputError
from aspyc.inputs.load import load
from tests.support import FIXTURES

CASES = FIXTURES / "aspic5"


def edited(case="logistic_catch", **lines):
    """A case's text with some lines replaced, as in line_3="FOX YLD SSE"."""
    rows = (CASES / f"{case}.inp").read_text().split("\n")
    for name, text in lines.items():
        rows[int(name.removeprefix("line_")) - 1] = text
    return "\n".join(rows)


def version_7(model="LOGISTIC YLD SSE", row_end="", **parameters):
    """The hake of logistic_catch, as an ASPIC 7 file."""
    lines = {
        "b1k": "B1K 1.0 0 0.01 80 penalty 0",
        "msy": "MSY 170 1 12 2400",
        "fmsy": "Fmsy 0.3 1 0.003 30",
        "q": "q 0.01 1 1.0 1E-5 1",
        **parameters,
    }
    rows = edited().rstrip().split("\n")[24:]
    head = [
        "ASPIC-V7",
        "# a comment",
        '"Hake"',
        "FIT 102",
        model,
        "30 1",
        "0 30000",
        "1E-8 3E-8 1E-4",
        "8 6 24",
        "1234",
    ]
    return "\n".join([*head, *lines.values(), "DATA", '"Fishery"', "CE", *(row + row_end for row in rows), ""])


def loaded(folder, text, overrides=None, name="case.inp"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load(path, overrides or {})


def faults(folder, text, overrides=None):
    with pytest.raises(InputError) as raised:
        loaded(folder, text, overrides)
    return [f"{fault.place}: {fault.cause}" for fault in raised.value.faults]
