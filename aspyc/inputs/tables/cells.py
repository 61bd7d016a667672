"""What one cell may say: a number in any of its spellings, or that it is missing."""

import json
import re
import unicodedata
from collections.abc import Iterator, Sequence

from aspyc.core.patterns import regex

MISSING_WORDS = frozenset(
    ["", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "none", "nd", "n.d.", "n/d", "#n/d", "s/d", "s/i"]
    + ["no data", "nodata", "no survey", "not available", "missing", "n.a", "s.d.", "sin datos", "sem dados", "k.a."]
    + [".", "..", "...", "…", "-", "--", "---", "–", "—", "−", ":"]
)
# What a spreadsheet shows for a rate in a year without effort. Its other errors are of broken formulas.
NO_RESULT = frozenset(["#div/0!", "#¡div/0!"])
DECIMAL_MARKS = (".", ",")
OTHER_MARK = {".": ",", ",": "."}
LONGEST_NUMBER = 100
LONGEST_NAME = 300
# 1.234 and 1,234 are each a number under either mark, and the two are a thousand times apart.
TWO_WAYS = regex(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# How a value or a year is marked as provisional, estimated or revised.
PROVISIONAL = r"[*†‡]+|(?i:pr[eé]l|prov|estim)[^\W\d]*\.?|(?i:est|rev|revised)\.?|[eEpPrR]\.?"
FLAG = rf"{PROVISIONAL}|[a-cfF]"
# A raised digit marks a footnote, but 10³ is a power.
FOOTNOTED = r"(?!10\D)([\d.,' \xa0\u202f]*\d) ?⁽?[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵉᵖ]+[)⁾]?"
FLAGGED = regex(rf"(.*\d) ?(?:{FLAG}|[(\[](?:{FLAG})[)\]])|\*+ ?(\d.*)|\((\d[^()]*)\)|{FOOTNOTED}")


def _number_pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<split>[ '{OTHER_MARK[mark]}])\d{{3}}(?:(?P=split)\d{{3}})*"
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    return regex(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


PLAIN = re.compile(r"[0-9]{1,30}(?:\.[0-9]{1,30})?")  # most cells are, and need none of the rules below
NUMBER = {mark: _number_pattern(mark) for mark in DECIMAL_MARKS}
TO_PYTHON = {mark: str.maketrans(f"{mark}dD", ".ee", f" '{OTHER_MARK[mark]}") for mark in DECIMAL_MARKS}
# Superscripts are left alone: 12³ is not 123.
TO_ASCII = str.maketrans("−–’\xa0\u2009\u202f０１２３４５６７８９．，＋－", "--'   0123456789.,+-")


class Stored(str):
    """A number that a workbook holds as a number, written with a decimal point. It has only one reading."""

    __slots__ = ()


class Struck(Stored):
    """One that the workbook shows with a line through it."""

    __slots__ = ()


class Covered(str):
    """The blank that a workbook's merged cell leaves beside or below its number."""

    __slots__ = ("is_below",)
    is_below: bool  # in the number's own column


def is_missing(cell: str) -> bool:
    return (word := cell.lower()) in MISSING_WORDS or word in NO_RESULT


def in_ascii(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(TO_ASCII)


def number_with(mark: str, cell: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is then not a number."""
    if isinstance(cell, Stored) or (mark == "." and PLAIN.fullmatch(cell)):
        return float(cell)
    cell = in_ascii(cell)
    if len(cell) > LONGEST_NUMBER or not NUMBER[mark].fullmatch(cell):
        return None
    return float(cell.translate(TO_PYTHON[mark]))


def readings(cell: str) -> Iterator[float]:
    return (value for mark in DECIMAL_MARKS if (value := number_with(mark, cell)) is not None)


def is_number(cell: str) -> bool:
    return bool(cell) and (bool(PLAIN.fullmatch(cell)) or next(readings(cell), None) is not None)


def unflagged(cell: str) -> str:
    """579 for 579*, 579 F or (579). Any other cell comes back as it is."""
    if len(cell) > LONGEST_NUMBER or PLAIN.fullmatch(cell) or not (found := FLAGGED.fullmatch(cell)):
        return cell
    number = "".join(found.groups("")).strip()
    return number if is_number(number) else cell


def holds_number(cell: str) -> bool:
    return is_number(unflagged(cell))


def reads_two_ways(cell: str) -> bool:
    return not isinstance(cell, Stored) and bool(TWO_WAYS.fullmatch(in_ascii(cell)))


def folded(text: str) -> str:
    """Without case, accents or runs of blanks, for comparing names."""
    if not text.isascii():
        text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


def written(text: str) -> str:
    """As a control file spells it."""
    return json.dumps(text[:LONGEST_NAME], ensure_ascii=False)


def quoted_list(texts: Sequence[str], most: int = 30) -> str:
    more = f" and {len(texts) - most} more" if texts[most:] else ""
    return ", ".join(map(quoted, texts[:most])) + more


def quoted(text: str) -> str:
    """For a message: short, on one line, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
