"""Fisheries stock assessment. The names in `__all__` are the public API; every module below is private."""

from importlib import import_module
from typing import TYPE_CHECKING

from aspyc.version import __version__

if TYPE_CHECKING:
    from aspyc.api import Result, assess, fit, load, read
    from aspyc.core.errors import InputError, OutputError

__all__ = ["InputError", "OutputError", "Result", "__version__", "assess", "fit", "load", "read"]

# Imported on first use, so that `aspyc --help` does not wait for NumPy.
_HOMES = {
    "InputError": "core.errors",
    "OutputError": "core.errors",
    "Result": "api",
    "assess": "api",
    "fit": "api",
    "load": "api",
    "read": "api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'aspyc' has no attribute '{name}'")
    return getattr(import_module(f"aspyc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
