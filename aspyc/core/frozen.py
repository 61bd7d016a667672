"""Frozen dataclasses that cost little to define.

`dataclass(frozen=True)` writes and compiles six methods for each class, which for all of ours takes longer than
importing NumPy. These classes share their methods. They are still dataclasses to `fields`, `replace` and `asdict`.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

T = TypeVar("T")


@overload
def frozen(cls: type[T], /) -> type[T]: ...


@overload
def frozen(*, eq: bool = True, kw_only: bool = False) -> Callable[[type[T]], type[T]]: ...


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: Any = None, /, *, eq: bool = True, kw_only: bool = False) -> Any:
    """As `dataclass(frozen=True)`, but with no `__post_init__`, and every field is passed in and compared."""
    if cls is None:
        return partial(frozen, eq=eq, kw_only=kw_only)
    if "__post_init__" in vars(cls):
        raise TypeError(f"the __post_init__ of {cls.__name__} would never be called")
    cls.__doc__ = cls.__doc__ or cls.__name__  # or dataclass would spend time on making one up
    dataclass(cls, init=False, repr=False, eq=False, kw_only=kw_only)
    methods = {"__init__": _initializer(cls), "__repr__": _shown, "__setattr__": _refuse, "__delattr__": _refuse}
    if eq:
        methods |= _comparisons(cls)
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls


def _initializer(cls: type[Any]) -> Callable[..., None]:
    declared = fields(cls)
    defaults = {entry.name: entry.default for entry in declared}
    positional = tuple(entry.name for entry in declared if not entry.kw_only)
    factories = [(entry.name, entry.default_factory) for entry in declared if entry.default is MISSING]
    store = object.__setattr__

    def initialize(self: object, /, *given: object, **named: object) -> None:
        values = defaults.copy()
        if given:
            if len(given) > len(positional) or (named and not named.keys().isdisjoint(positional[: len(given)])):
                raise TypeError(f"{cls.__name__} was given too many values, or one twice")
            values.update(zip(positional, given))  # noqa: B905 (`strict` would slow every call)
        if len(given) < len(defaults) or named:
            values.update(named)
            if len(values) > len(defaults):
                raise TypeError(f"{cls.__name__} has no field {', '.join(named.keys() - defaults.keys())}")
            for name, factory in factories:
                if values[name] is MISSING:
                    if factory is MISSING:
                        raise TypeError(f"{cls.__name__} needs a value for {name}")
                    values[name] = factory()
        store(self, "__dict__", values)

    return initialize


def _comparisons(cls: type[Any]) -> dict[str, Callable[..., Any]]:
    # The class makes a tuple even of one field, so that a NaN or an array there still equals itself.
    values = attrgetter("__class__", *(entry.name for entry in fields(cls)))

    def equals(self: object, other: object) -> bool:
        return values(self) == values(other) if type(self) is type(other) else NotImplemented

    return {"__eq__": equals, "__hash__": lambda self: hash(values(self))}


def _shown(self: Any) -> str:
    listed = ", ".join(f"{entry.name}={getattr(self, entry.name)!r}" for entry in fields(self) if entry.repr)
    return f"{type(self).__qualname__}({listed})"


def _refuse(self: object, name: str, *value: object) -> None:
    raise FrozenInstanceError(f"cannot change '{name}' of a {type(self).__name__}")
