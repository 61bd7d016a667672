"""The stocks of tests/fixtures/fits, whose fits once looked sound and were not, or the reverse."""

from aspyc.inputs.load import load
from aspyc.run import run
from tests.support import FIXTURES


def control_of(name):
    (control,) = (FIXTURES / "fits" / name).glob("*.toml")
    return control


def faulty(name, overrides=None):
    return run(load(control_of(name), overrides or {}))


def line(result, code):
    return next(check for check in result.checklist.checks if check.code == code)


def said(result, code):
    return " ".join(notice.message for notice in result.notices if notice.code == code)
