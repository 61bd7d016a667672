"""The keys under [data]: which files to read, and how."""

from collections.abc import Mapping

from aspyc.control.keys import PATH_ROLE, Settings, choice, flag, key, list_of, number, shown, span, text, within
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen

MOST_FILES = 100
MOST_LABELS = 20


def _path(value: object, place: str) -> str:
    if not text(value, place).strip():
        raise refuse("is empty: it must name a file", place)
    return text(value, place)


def _label(value: object, place: str) -> str:
    """What a cell or a sheet's tab says. It may be a number, such as an area's."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return text(value, place)
    number()(value, place)
    return str(value)


def _selection(value: object, place: str) -> dict[str, str]:
    if not isinstance(value, Mapping) or len(value) > MOST_LABELS:
        raise refuse(f'must be a few columns with their values, as {{ stock = "hake" }}, not {shown(value)}', place)
    return {text(column, place): _label(wanted, within(place, column[:100])) for column, wanted in value.items()}


def _code(value: object, place: str) -> str | float:
    return text(value, place) if isinstance(value, str) else number()(value, place)


@frozen
class DataSettings(Settings):
    file: tuple[str, ...] = key(list_of(_path, most=MOST_FILES), (), role=PATH_ROLE)
    years: tuple[int, int] | None = key(span(0, 9999))
    select: Mapping[str, str] | None = key(_selection)
    sheet: tuple[str, ...] = key(list_of(_label, most=MOST_FILES), ())
    year_column: str | None = key(text)
    missing: tuple[str | float, ...] = key(list_of(_code), ())
    decimal: str | None = key(choice(".", ","))
    sum: tuple[str, ...] = key(list_of(text, most=MOST_LABELS), ())  # a year's rows that differ in these are added
    ignore: tuple[str, ...] = key(list_of(text), ())  # columns that are left out on purpose
    confirmed: tuple[str, ...] = key(list_of(text), ())  # columns that look wrong and are right
    guessed: tuple[str, ...] = key(list_of(_label), ())  # the values in this control that `init` or `assess` guessed
    from_headings: bool | None = key(flag)  # `aspyc init` chose the series, so a fit says what they are
