"""What goes wrong, in the user's terms."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches

from aspyc.core.frozen import frozen

MOST_FAULTS_SHOWN = 50


@frozen
class Fault:
    """One thing wrong with an input. `place` is a line, a column or a control key."""

    cause: str
    place: str = ""
    file: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


class InputError(Exception):
    """Bad input, with every fault found. Nothing has been written."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"and {len(self.faults) - MOST_FAULTS_SHOWN} more")
        return "\n".join(lines)


class OutputError(Exception):
    """A file could not be written."""


@frozen
class Notice:
    """A warning about a result. A `fatal` one means that the result should not be used."""

    code: str
    message: str
    fatal: bool = False


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(sorted(notices, key=lambda notice: not notice.fatal))


def refuse(cause: str, place: str = "", file: str = "") -> InputError:
    return InputError(Fault(cause, place, file))


def refuse_any(faults: Iterable[Fault]) -> None:
    if found := tuple(faults):
        raise InputError(*found)


@contextmanager
def gathering(faults: list[Fault]) -> Iterator[None]:
    """Add any faults to the list and go on, so that all can be told at once."""
    try:
        yield
    except InputError as error:
        faults += error.faults


@contextmanager
def blame(file: str) -> Iterator[None]:
    """Name `file` in each fault that names none."""
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(fault, file=fault.file or file) for fault in error.faults)) from None


@contextmanager
def placed(table: str) -> Iterator[None]:
    """Say which table of the control file each fault belongs to."""
    try:
        yield
    except InputError as error:
        faults = (replace(fault, place=f"{table}.{fault.place}".strip(".")) for fault in error.faults)
        raise InputError(*faults) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    words = list(known)
    if nearest := get_close_matches(word[:100].lower(), words, n=1):
        return f"did you mean '{nearest[0]}'?"
    return f"the choices are {', '.join(words)}" if words else "there are none to choose from"
