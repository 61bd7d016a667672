"""Pieces of a sentence that messages share."""

from collections.abc import Sequence


def listed(things: Sequence[object], most: int = 20) -> str:
    """As "a, b and c", or "a, b and 3 more"."""
    names = [str(thing) for thing in things[:most]]
    if len(things) > most:
        names.append(f"{len(things) - most} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
