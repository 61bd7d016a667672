"""The .bio file: each bootstrap trial's Bmsy, biomasses, Fmsy and values of F."""

import math
import re
from pathlib import Path

import numpy as np

from aspyc.core import limits
from aspyc.core.arrays import Array
from aspyc.core.assessment import Source
from aspyc.core.errors import Fault, blame, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.inputs.aspic.fortran import LARGEST, MOST_FAULTS, Line, Lines, as_number
from aspyc.inputs.text import read_text

# Room for the largest bootstrap allowed.
MOST_BYTES = 180 * limits.MEGABYTE
HEADER_LINES = 4
EXPONENTS = {"L": 2.0, "F": 1.0, "G": None}
VARIES = "varies"
LOWEST_EXPONENT, HIGHEST_EXPONENT = 1e-3, 100.0


@frozen
class Bio:
    """Arrays have a row for each trial, the point estimate first."""

    source: Source
    title: str
    letter: str
    exponent: Array | None  # as the file states it
    varies: bool  # the trials have exponents of their own, which the file does not state
    first_year: int
    bmsy: Array
    biomass: Array  # through the year after the data
    fmsy: Array
    f: Array

    @property
    def next_year(self) -> int:
        return self.first_year + self.f.shape[1]


def read_bio(path: Path, name: str) -> Bio:
    text, source = read_text(path, name, most=MOST_BYTES)
    with blame(name):
        if text.count("\n") > limits.LINES:
            raise refuse(f"has more lines than the limit of {limits.LINES}")
        rows = text.split("\n")
        header = Lines("\n".join(["", *(row[: limits.TEXT_LENGTH] for row in rows[1:HEADER_LINES])]))
        count, letter, stated, varies = header.words("the number of trials", 1, 3)
        trials = header.size(count, "the number of trials", 1, limits.TRIALS)
        letter = header.choice(letter or "G", "the shape", EXPONENTS)
        exponent = _exponent(header, letter, stated)
        first = header.size(header.words("the first year", 1)[0], "the first year", -9_999, 9_999)
        what = "the year after the data"
        years = header.size(header.words(what, 1)[0], what, first + 1, first + limits.YEARS) - first
        if trials * years > limits.TRIAL_YEARS:
            header.fault(f"trials times years is past the limit of {limits.TRIAL_YEARS}")
        header.finish()
        # ASPIC 5.49 ends each line of F in a G file with that trial's exponent.
        listed = (
            letter == "G" and [len(row.split(maxsplit=years + 2)) for row in rows[HEADER_LINES:][:2]] == [years + 2] * 2
        )
        table = _table(rows, trials, years, listed)
    bmsy, biomass, fmsy, f, exponents = np.split(table, [1, years + 2, years + 3, 2 * years + 3], axis=1)
    return Bio(
        source=source,
        title=rows[0].strip()[: limits.TEXT_LENGTH],
        letter=letter,
        exponent=exponents[:, 0] if listed else None if exponent is None else np.full(trials, exponent),
        varies=letter == "G" and not listed and (exponent is None or varies.lower() == VARIES),
        first_year=first,
        bmsy=bmsy[:, 0],
        biomass=biomass,
        fmsy=fmsy[:, 0],
        f=f,
    )


def _exponent(header: Lines, letter: str, word: str) -> float | None:
    if not word:
        return EXPONENTS[letter]
    stated = header.real(word, "the exponent")
    if EXPONENTS[letter] not in (None, stated) and not math.isnan(stated):
        header.fault(f"shape {letter} has the exponent {EXPONENTS[letter]:g}, not {stated:g}")
    elif stated < LOWEST_EXPONENT or stated > HIGHEST_EXPONENT:
        header.fault(f"the exponent must be from {LOWEST_EXPONENT:g} to {HIGHEST_EXPONENT:g}, not {stated:g}")
    return stated


def _table(rows: list[str], trials: int, years: int, with_exponents: bool) -> Array:
    """The numbers are one stream, whatever the line breaks."""
    width = 2 * years + 3 + with_exponents
    stream, filled = np.empty(trials * width), 0
    ends, faults = [], list[Fault]()
    for number, row in enumerate(rows[HEADER_LINES:], start=HEADER_LINES + 1):
        values = _numbers(Line(number, row), faults)
        if filled + len(values) > len(stream):
            raise refuse(f"there are more numbers than {trials} trials of {years} years have", f"line {number}")
        stream[filled : filled + len(values)] = values
        filled += len(values)
        ends.append(filled)
        if len(faults) >= MOST_FAULTS:
            break
    refuse_any(faults)
    if filled < len(stream) or _ends_within_number(rows[-1]):
        raise refuse(f"is cut short: it ends in trial {min(filled // width + 1, trials)} of {trials}")
    table = stream.reshape(trials, width)
    wrong = ~((table >= 0) & (table < LARGEST))
    # Bmsy, the last biomass and Fmsy are divided by.
    wrong[:, [0, years + 1, years + 2]] |= table[:, [0, years + 1, years + 2]] < 1 / LARGEST
    if with_exponents:
        wrong[:, -1] |= (table[:, -1] < LOWEST_EXPONENT) | (table[:, -1] > HIGHEST_EXPONENT)
    refuse_any(
        Fault(
            f"trial {at // width + 1} has {stream[at]:g}, which no stock can have",
            f"line {HEADER_LINES + 1 + np.searchsorted(ends, at, side='right')}",
        )
        for at in np.flatnonzero(wrong)[:MOST_FAULTS].tolist()
    )
    return np.abs(table)  # -0 is 0


def _numbers(line: Line, faults: list[Fault]) -> list[float]:
    if len(line.text) > limits.FILE_BYTES // 8:
        raise refuse("is too long", f"line {line.number}")
    words = line.text.split()
    try:
        return list(map(float, words))
    except ValueError:
        # Fortran drops the E from an exponent of three digits.
        values = list(map(as_number, words))
    if None in values:
        faults.append(Fault(f"{words[values.index(None)][:40]!r} is not a number", f"line {line.number}"))
    return [value or 0.0 for value in values]


def _ends_within_number(unfinished_line: str) -> bool:
    words = unfinished_line.split()[-2:]
    return len(words) == 2 and [bool(re.search(r"[-+]\d\d\d?$", word)) for word in words] == [True, False]
