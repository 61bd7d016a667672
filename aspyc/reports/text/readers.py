"""R code finds numbers in a report by searching for lines. Here no other line is left that it could take for one."""

from collections.abc import Iterable, Iterator, Sequence

from aspyc.core.patterns import regex
from aspyc.reports.fixed_width import WIDTH, wrapped

_OPENING = regex(r"B1/K|MSY|Fmsy|q|K|B./Bmsy|F./Fmsy")
_PHRASES = (
    "ESTIMATED",
    "RESULTS",
    "ESTIMATES FROM BOOTSTRAP",
    "Number of years analyzed",
    "Number of restarts",
    "error code",
    "Exponent in",
    "Operation of ASPIC:",
    "Objective function:",
    "Estimated contrast index",
)
# The first two mislead only at the start of a line, or in a heading's full words.
_PHRASE = regex(
    "|".join([r"^ *(?:ESTIMATED|RESULTS)|ESTIMATED(?= POPULATION TRAJ)|RESULTS(?= FOR DATA SERIES)", *_PHRASES[2:]])
)
_REWORDED = {"error code": "error-code", "Exponent in": "Exponent of"}


class Sought(str):
    """A line that a reader is meant to find. Any user's text in it must be `defused`."""

    __slots__ = ()


def opens_like_an_estimate(line: str) -> bool:
    return _OPENING.match(line) is not None


def defused(text: str) -> str:
    """The same sense and length, mostly by a change of case."""
    return _PHRASE.sub(lambda found: _REWORDED.get(found[0], found[0].lower()), text)


def without_exponents(text: str) -> str:
    """Readers take the first E+ or E- on a line for its number, even in a name such as NE-Atlantic."""
    return text.replace("E+", "E +").replace("E-", "E -")


def guarded(lines: Sequence[str]) -> str:
    """The lines as text, within the page's width."""
    safe = list(_fitted(lines))
    # Almost no report has anything to defuse, and one search of it all is quicker than one of each line.
    ordinary = "\n".join(line for line in safe if not isinstance(line, Sought))
    if any(phrase in ordinary for phrase in _PHRASES):
        safe = [line if isinstance(line, Sought) else defused(line) for line in safe]
    return "\n".join([*safe, ""])


def _fitted(lines: Iterable[str]) -> Iterator[str]:
    """Numbers with three-digit exponents can push a row past the margin. It then gives up its alignment."""
    for line in lines:
        if line[:1] not in " -" and not isinstance(line, Sought) and _OPENING.match(line):
            line = f" {line}"
        if len(line) <= WIDTH:
            yield line
        else:
            first, *rest = wrapped(" ".join(line.split()), " " * line.startswith(" "), " ")
            yield from [Sought(first) if isinstance(line, Sought) else first, *rest]
