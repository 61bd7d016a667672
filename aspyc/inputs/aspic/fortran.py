"""Read lines of values as Fortran's list-directed input does, keeping every fault with its line."""

import math
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NoReturn

from aspyc.core import limits
from aspyc.core.errors import Fault, InputError, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex

MOST_REPEATS = 10_000
MOST_FAULTS = 200
LARGEST = 1e100

NUMBER = regex(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[deq]([-+]?\d+)|([-+]\d+))?", re.IGNORECASE | re.ASCII)
QUOTED = r""""(?:[^"]|"")*+"|'(?:[^']|'')*+'"""
# A value and the comma after it. A slash ends the list, as does the start of a comment.
ITEM = regex(rf"\s*+(?:({QUOTED}|[^\s,/#!]++)\s*+,?|,)")
REPEAT = regex(r"(\d+)\*(.*)", re.ASCII)
TITLE = regex(rf"({QUOTED})(?:[\s,/#!]|$)")
COMMA_IN_NUMBER = regex(r"[-+]?(?:\d+,\d+(?:[de][-+]?\d+)?|\d{1,3}(?:,\d{3})++(?:\.\d*)?)", re.IGNORECASE)


def as_number(word: str) -> float | None:
    match = NUMBER.fullmatch(word)
    value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.inf
    return value + 0.0 if abs(value) < LARGEST else None  # -0 is 0


def unquoted(word: str) -> str:
    if len(word) > 1 and word[0] in "\"'" and word[-1] == word[0]:
        return word[1:-1].replace(word[0] * 2, word[0]).strip()
    return word


@frozen
class Line:
    number: int
    text: str

    def words(self, most: int) -> list[str]:
        """The first values, with repeats written out. An empty one stands between two commas."""
        return list(islice(self._words(), most))

    def _words(self) -> Iterator[str]:
        position = 0
        while match := ITEM.match(self.text, position):
            position, word = match.end(), match[1] or ""
            if not (repeat := REPEAT.fullmatch(word)):
                yield unquoted(word)
            elif len(repeat[1]) > 9 or not 0 < int(repeat[1]) <= MOST_REPEATS:
                cause = f"the repeat count in {word[:40]!r} must be from 1 to the limit of {MOST_REPEATS}"
                raise refuse(cause, f"line {self.number}")
            else:
                yield from [unquoted(repeat[2])] * int(repeat[1])

    @property
    def keyword(self) -> str:
        match = ITEM.match(self.text)
        return unquoted(match[1] or "").upper() if match else ""


class Lines:
    """A cursor over a file. A bad value is noted and reading goes on; a broken layout stops it."""

    def __init__(self, text: str) -> None:
        if text.count("\n") > limits.LINES:
            raise refuse(f"has more lines than the limit of {limits.LINES}")
        numbered = enumerate(map(str.strip, text.split("\n")), start=1)
        self._ahead = [Line(number, line) for number, line in numbered if line and line[0] != "#"][::-1]
        self._continued: Fault | None = None
        self.line = Line(0, "")
        self.faults: list[Fault] = []

    def peek(self, skip: int = 0) -> Line:
        return self._ahead[-1 - skip] if skip < len(self._ahead) else Line(0, "")

    def next(self, what: str) -> Line:
        if not self._ahead:
            self.stop(f"the file ends before {what}" if self.line.number else "is empty")
        self.line = self._ahead.pop()
        if len(self.line.text) > limits.LINE_LENGTH:
            self.stop(f"is longer than the limit of {limits.LINE_LENGTH} characters")
        return self.line

    def fault(self, cause: str, line: int | None = None) -> None:
        number = line or self.line.number
        self.faults.append(Fault(cause, f"line {number}" if number else ""))
        if len(self.faults) >= MOST_FAULTS:
            self.finish()

    def stop(self, cause: str) -> NoReturn:
        self.fault(cause)
        raise InputError(*filter(None, [self._continued]), *self.faults)

    def finish(self) -> None:
        refuse_any(self.faults)

    def title(self, followed_by: Collection[str]) -> str:
        """Text in quotes, or else the whole line. A blank title is told by the keyword that follows a title."""
        if self.peek().keyword in followed_by and self.peek(1).keyword not in followed_by:
            return ""
        text = self.next("a title").text
        quoted = TITLE.match(text)
        return unquoted(quoted[1]) if quoted else text.partition("##")[0].strip().strip('"“”')

    def words(self, what: str, count: int, optional: int = 0) -> list[str]:
        """A line's values. Those that are missing are empty."""
        words = self.next(what).words(count + optional)
        return words + [""] * (count + optional - len(words))

    def choice(self, word: str, what: str, choices: Collection[str]) -> str:
        if word.upper() not in choices:
            self.stop(f"{what} must be one of {', '.join(choices)}, not {word[:40]!r}")
        return word.upper()

    def real(self, word: str, what: str) -> float:
        """NaN after a fault, so that later checks stay silent about it."""
        value = as_number(word)
        if value is None:
            self.fault(f"{what} must be a number, not {word[:40]!r}" if word else f"{what} is missing")
        elif 0 < abs(value) <= 1 / LARGEST:
            self.fault(f"{what} is too small a number: {word[:40]}")
            return math.nan
        return math.nan if value is None else value

    def whole(self, word: str, what: str, low: int = 0, high: int = 10**15) -> int:
        """`low` after a fault."""
        value = self.real(word, what)
        if value.is_integer() and low <= value <= high:
            return int(value)
        if not math.isnan(value):
            self.fault(f"{what} must be a whole number from {low} to the limit of {high}, not {word[:40]}")
        return low

    def size(self, word: str, what: str, low: int, high: int) -> int:
        """A count on which the layout of the rest depends."""
        before = len(self.faults)
        value = self.whole(word, what, low, high)
        if len(self.faults) > before:
            self.stop(self.faults.pop().cause)
        return value

    def reals(self, what: str, count: int = 1) -> list[float]:
        """As in Fortran, a list that runs out goes on in the next line."""
        words: list[str] = []
        while len(words) < count:
            if words and not self._continued:
                cause = f"has {len(words)} of the {count} values of {what}, so the next line was read as the rest"
                self._continued = Fault(cause, f"line {self.line.number}")
            self.next(what)
            self.check_commas(count - len(words))
            words += self.line.words(count - len(words))
            if len(words) < count and re.search("[#!/]", self.line.text):
                self.fault(f"{what} needs {count} values, and there are {len(words)}")
                return [math.nan] * count
        return [self.real(word, what) for word in words]

    def check_commas(self, needed: int) -> None:
        """Fortran would read 0,9 as 0 and drop the 9."""
        if "," not in self.line.text:
            return
        surplus = self.line.words(needed + 1)[needed:]
        suspects = filter(COMMA_IN_NUMBER.fullmatch, self.line.text.split()[:needed])
        if surplus and as_number(surplus[0]) is not None and (suspect := next(suspects, None)):
            self.fault(f"{suspect[:40]!r} would be read as two values: write a decimal point, and no comma in a number")
