"""Years as people write them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import PROVISIONAL, Stored, in_ascii, readings

LAST_YEAR = 9999
CALENDAR = (1500, 2300)
CLOCK = r"(?:[ T]\d{1,2}:\d\d[\d:.+ APMZ-]*)?"
DAY = r"(?:0?[1-9]|[12]\d|3[01])"
MONTH = r"(?:0?[1-9]|1[0-2])"
MONTH_NAME = r"(?:jan|ene|f[eé][bv]|ma[iry]|a[bpv]r|ju[iln]|a[ugo][goûu]|se[pt]|o[cu]t|nov|d[eéi][cz])[a-zéûç]{0,7}\.?"
DATES = regex(
    "|".join(
        [
            rf"(\d{{4}})[-/.]{MONTH}[-/.]{DAY}{CLOCK}",
            rf"{DAY}[-/.]{DAY}[-/.](\d{{4}}){CLOCK}",
            rf"(?:{DAY}[-/. ]+(?:de )?)?{MONTH_NAME}[-/ ]*(?:{DAY},? |de )?(\d{{4}})",
            r"(\d{4})-(?:0[1-9]|1[0-2])",
            rf"{MONTH}[-/](\d{{4}})",
            r"((?:19|20)\d\d)(?:0[1-9]|1[0-2])[0-3]\d",
        ]
    ),
    re.IGNORECASE | re.ASCII,
)
SEASON = regex(r"(\d{4}) ?[-/_] ?(\d{1,2}|\d{4})", re.ASCII)
SHORT_SEASON = regex(r"'?(\d\d) ?[-/] ?'?(\d\d)", re.ASCII)
FISCAL_YEAR = regex(r"[FC]Y ?(\d.*)", re.ASCII | re.IGNORECASE)
SEVERAL_YEARS = regex(r"([12]\d{3}) ?(?:-|to) ?(\d\d|\d{4})|([12]\d\d0)'?s", re.ASCII)
FIRST_SHORT_SEASON = 1940
FLAGGED_YEAR = regex(
    rf"(.*?[0-9]) ?(?:{PROVISIONAL}|[(\[](?:{PROVISIONAL}|[a-c1-9])[)\]]|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵉᵖ]+[)⁾]?)|\*+ ?([0-9].*)"
    r"|\[([0-9]{4})\]|([0-9]{4}) ?(?:年度?|년|г\.?|год)"
)
WITH_THOUSANDS_MARK = regex(r"(1[.,][89]\d\d|2[.,]0\d\d)(?:[.,]0+)?", re.ASCII)


def read_year(cell: str) -> float | None:
    """A year, with its fraction if it is a time such as 1985.75. A season is its first year, and a date its year."""
    if len(cell) < 8 and cell.isdecimal():
        return year if (year := float(cell)) <= LAST_YEAR else None
    if isinstance(cell, Stored) and not cell.isdecimal():
        return year if 0 <= (year := float(cell)) < LAST_YEAR + 1 else None
    return _read_year(str(cell)) if len(cell) < 40 else None


@lru_cache(maxsize=4096)
def _read_year(cell: str) -> float | None:
    cell = in_ascii(cell).rstrip("*")  # a star marks a provisional year
    if is_flagged_year(cell):
        return _read_year(_without_flag(cell))
    if (found := FISCAL_YEAR.fullmatch(cell)) and is_calendar_year(found[1]):
        return _read_year(found[1])
    if is_short_season(cell):
        return float(FIRST_SHORT_SEASON + (int(cell.lstrip("'")[:2]) - FIRST_SHORT_SEASON) % 100)
    if found := WITH_THOUSANDS_MARK.fullmatch(cell):
        return float(found[1][0] + found[1][2:])
    if (found := SEASON.fullmatch(cell)) and str(int(found[1]) + 1).endswith(found[2]):
        return float(found[1])
    if found := DATES.fullmatch(cell):
        return float("".join(found.groups("")))
    value = next(readings(cell), None)
    return value if value is not None and 0 <= value < LAST_YEAR + 1 else None


def _without_flag(cell: str) -> str:
    found = FLAGGED_YEAR.fullmatch(cell)
    return "".join(found.groups("")) if found else cell


def is_flagged_year(cell: str) -> bool:
    """As 2014 prelim., 2014 (p), 2014¹, [2014] and 2014年 are."""
    return len("1985") < len(cell) < 40 and _without_flag(cell) != cell and is_calendar_year(_without_flag(cell))


def is_short_season(cell: str) -> bool:
    """As 98/99 and 99-00 are."""
    found = SHORT_SEASON.fullmatch(in_ascii(cell))
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])


def years_spanned(cell: str) -> range | None:
    """The years of 1990-1999, 1990-99 or 1990s, if there are more than a season's two."""
    if not (found := SEVERAL_YEARS.fullmatch(in_ascii(cell))):
        return None
    first = int(found[1] or found[3])
    count = 10 if found[3] else (int(found[2]) - first) % 10 ** len(found[2]) + 1
    return range(first, first + count) if 2 < count < 100 else None


def centuries(cells: Iterable[str]) -> dict[str, str]:
    """Years in full, for those of two digits that pass from 99 to 00. Others may count the years from 1."""
    short = {}
    for cell in cells:
        if len(cell) > 2 and read_year(cell) is not None:
            return {}
        if cell.isdecimal() and len(cell) <= 2:
            short[cell] = int(cell)
    years = sorted(set(short.values()))
    gap, first = max(((after - before, after) for before, after in pairwise(years)), default=(0, 0))
    if gap < 10 or years[0] + 100 - years[-1] > 5:
        return {}
    return {cell: str(year + (1900 if year >= first else 2000)) for cell, year in short.items()}


def is_calendar_year(cell: str) -> bool:
    year = read_year(cell)
    return year is not None and CALENDAR[0] <= year <= CALENDAR[1]


def spans(numbers: Iterable[int], most: int = 8) -> str:
    """Years or lines in short: 1950-1953, 1960."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:most])
    return shown + (" and more" if len(runs) > most else "")
