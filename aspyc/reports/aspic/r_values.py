"""Python values as R source that `dget` reads, in ASCII within the page's width."""

import math
from collections.abc import Iterable, Mapping

from aspyc.reports.fixed_width import WIDTH

Scalar = str | int | float | None
ROOM = WIDTH - 10
PIECE = 70


def scalar(value: Scalar) -> str:
    if isinstance(value, str):
        return _string(value)
    if value is None or not math.isfinite(value):
        return "NA"
    return str(int(value)) if isinstance(value, int) else f"{value + 0.0:.7E}"


def _string(text: str) -> str:
    """Escapes keep every character. A long string is pasted from pieces, one to a line."""
    pieces = [""]
    for character in text:
        if len(pieces[-1]) >= PIECE:
            pieces.append("")
        pieces[-1] += _escaped(character)
    quoted = ",\n".join(f'"{piece}"' for piece in pieces)
    return quoted if len(pieces) == 1 else f"paste0(\n{quoted})"


def _escaped(character: str) -> str:
    if character in '\\"':
        return f"\\{character}"
    if " " <= character <= "~":
        return character
    # R's strings cannot hold NUL or half a surrogate pair.
    return "?" if character == "\0" or "\ud800" <= character <= "\udfff" else f"\\U{{{ord(character):04X}}}"


def _call(function: str, arguments: Iterable[str]) -> str:
    lines = [""]
    for argument in arguments:
        if len(lines[-1]) + len(argument) > ROOM and lines[-1]:
            lines.append("")
        lines[-1] += f"{argument}, "
    body = "\n".join(line.rstrip() for line in lines).removesuffix(",")
    return f"{function}({body})" if len(body) < PIECE else f"{function}(\n{body})"


def vector(values: Iterable[Scalar]) -> str:
    return _call("c", map(scalar, values))


def named(values: Mapping[str, Scalar]) -> str:
    return _call("c", (f"{scalar(name)} = {scalar(value)}" for name, value in values.items()))


def record(entries: Mapping[str, str], function: str = "list") -> str:
    """From the R source of each entry."""
    return f"{function}(\n" + ",\n".join(f"{scalar(name)} = {source}" for name, source in entries.items()) + ")"


def data_frame(columns: Mapping[str, Iterable[Scalar]], row_names: Iterable[Scalar]) -> str:
    entries = {name: vector(values) for name, values in columns.items()}
    return record({**entries, "row.names": vector(row_names), "check.names": "FALSE"}, "data.frame")
