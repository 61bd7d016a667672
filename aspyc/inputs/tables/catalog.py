"""The tables that a control names, and the columns and rows that its names mean."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

from aspyc.control.data import DataSettings
from aspyc.control.keys import recorded_path
from aspyc.core import limits
from aspyc.core.errors import Fault, InputError, Notice, gathering, refuse, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import folded, number_with, quoted, quoted_list
from aspyc.inputs.tables.files import read_sheet
from aspyc.inputs.tables.frame import read_frame
from aspyc.inputs.tables.headings import compact, qualifier, role_of, words
from aspyc.inputs.tables.languages import SAVE_AS_UTF8, is_garbled
from aspyc.inputs.tables.sheet import Sheet
from aspyc.inputs.text import resolve_path, stand_in

WHERE = regex(r"(.+?) where (.+?)=(.+)", re.IGNORECASE)
ERROR_FILE_WORDS = frozenset(["se", "ses", "cv", "cvs", "sd", "stderr", "error", "errors", "logse"])
PLAIN_NAMES = ("catch", "effort", "cpue", "index")


@frozen
class Located:
    sheet: Sheet  # with only the rows that the name means
    position: int
    condition: str = ""  # such as " where fleet = 2"
    label: int | None = None  # the position of the column that the condition is on

    @property
    def heading(self) -> str:
        return self.sheet.heading(self.position)

    @property
    def key(self) -> tuple[str, int]:
        """The same for the same column, whichever of its rows are meant."""
        return self.sheet.name, self.position

    @property
    def full_name(self) -> str:
        """A name that means this column whatever other files hold."""
        return f"{self.sheet.name}:{self.heading}{self.condition}"


def open_sheets(settings: DataSettings, folder: Path) -> list[Sheet]:
    """The tables of `data.file`, whole."""
    books = [name for name in settings.file if name.lower().endswith((".xlsx", ".xlsm"))]
    wanted: list[tuple[str, str | None]] = [(name, None) for name in settings.file if name not in books]
    if settings.sheet and not books:
        raise refuse("goes only with an .xlsx workbook in data.file", "data.sheet")
    if len(books) == 1 or len(settings.sheet) <= 1:
        wanted += [(name, tab) for name in books for tab in settings.sheet or (None,)]
    elif len(books) == len(settings.sheet):
        wanted += zip(books, settings.sheet, strict=True)
    else:
        raise refuse(f"names {len(settings.sheet)} sheets for {len(books)} workbooks: give one for each", "data.sheet")
    paths = {name: resolve_path(folder, name) for name in settings.file}
    if len(paths) > 1 and sum(map(_size, paths.values())) > limits.FILE_BYTES:
        raise refuse(f"the files together are past the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB", "data.file")
    sheets: list[Sheet] = []
    faults: list[Fault] = []
    for name, tab in sorted(dict.fromkeys(wanted), key=lambda entry: settings.file.index(entry[0])):
        with gathering(faults):
            sheet = read_sheet(paths[name], recorded_path(name), tab, settings.year_column)
            if notice := stand_in(folder, name, paths[name]):
                sheet = replace(sheet, notices=(notice, *sheet.notices))
            sheets.append(replace(sheet, name=f"{sheet.name}[{sheet.tab}]") if tab and settings.sheet[1:] else sheet)
    refuse_any(faults)
    return _with_year_column(sheets, settings)


def open_frame(settings: DataSettings, frame: object) -> list[Sheet]:
    """A frame, in place of the tables of `data.file`."""
    return _with_year_column([read_frame(frame, settings.year_column)], settings)


def _with_year_column(sheets: list[Sheet], settings: DataSettings) -> list[Sheet]:
    if (year := settings.year_column) and not any(_is_year(sheet, year) for sheet in sheets):
        raise _not_found(year, sheets, "data.year_column")
    return sheets


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):
        return 0  # reading it will say why


def _is_year(sheet: Sheet, name: str) -> bool:
    return compact(name) in (compact(sheet.header[sheet.year]), f"column{sheet.year + 1}")


def selected(sheets: Sequence[Sheet], settings: DataSettings) -> list[Sheet]:
    """With only the rows of `data.select`, and marked for `data.sum`. A table that lacks a column stays as it is."""
    kept = list(sheets)
    for column, wanted in (settings.select or {}).items():
        for entry in holders(kept, column, "data.select"):
            kept[kept.index(entry.sheet)] = _only(entry, wanted, f"data.select.{column[:100]}")
    for column in settings.sum:
        for entry in holders(kept, column, "data.sum"):
            kept[kept.index(entry.sheet)] = replace(entry.sheet, summed=(*entry.sheet.summed, entry.position))
    return kept


def holders(sheets: Sequence[Sheet], column: str, key: str) -> list[Located]:
    """A column of labels, in each table that has it."""
    found = [entry for sheet in sheets for entry in _matches(column, [sheet])[:1]]
    if not found:
        raise _not_found(column, sheets, key)
    return found


def _only(column: Located, wanted: str, key: str) -> Sheet:
    sheet, wanted = column.sheet, wanted.strip()
    groups = sheet.groups(column.position)
    labels = [wanted] if wanted in groups else [label for label in groups if _same_label(label, wanted)]
    if len(labels) != 1:
        near = labels or get_close_matches(wanted, list(groups)[:2000], n=3) or list(groups)[:10]
        cause = f"no row of {sheet.name} has {quoted(wanted)} in column {quoted(column.heading)}"
        raise refuse(f"{cause}; it has {', '.join(map(quoted, near[:10]))}, of {len(groups)} values", key)
    # In a ragged row the label may have slipped into another column.
    ragged = sheet.ragged_rows if column.position > 0 else []
    slipped = [row for row in ragged if labels[0] in row.cells[1:] and row.cell(column.position) != labels[0]]
    notes = [f"kept the {len(groups[labels[0]])} rows with {quoted(labels[0])} in column {quoted(column.heading)}"]
    notices = list(sheet.notices)
    if left := [row for label in sheet.look_alikes(column.position, labels[0]) for row in groups[label]]:
        notes.append(f"left out {sheet.lines(left)}, where that column is blank or differs only in case or accents")
        message = (
            f"{sheet.lines(left)} was left out, since its {quoted(column.heading)} is blank or differs from "
            f"{quoted(labels[0])} in case or accents. If it belongs, write {quoted(labels[0])} there."
        )
        notices.append(Notice("rows_left_out", message))
    return replace(sheet.with_rows(groups[labels[0]] + slipped), notes=(*sheet.notes, *notes), notices=tuple(notices))


def _same_label(label: str, wanted: str) -> bool:
    number = number_with(".", wanted)
    return folded(label) == folded(wanted) or (number is not None and number == number_with(".", label))


def locate(name: str, role: str, key: str, sheets: Sequence[Sheet]) -> Located:
    """The column that a control calls `name`: a heading, FILE:HEADING, or either with `where COLUMN = VALUE`."""
    where = WHERE.fullmatch(name)
    if where and not any(name in sheet.header for sheet in sheets):
        column = _one(where[1], role, key, sheets)
        label = holders([column.sheet], where[2].strip(), key)[0]
        rows = _only(label, where[3].strip().strip("'\""), key)
        return Located(rows, column.position, f" where {label.heading} = {where[3].strip()}", label.position)
    return _one(name, role, key, sheets)


def columns_called(names: Iterable[str], sheets: Sequence[Sheet]) -> set[tuple[str, int]]:
    """The table and position of every column that one of `names` may mean. "*" means all."""
    found = []
    for name in names:
        if name == "*":
            return {(sheet.name, position) for sheet in sheets for position in range(len(sheet.header))}
        found += _matches(*_within_file(name, sheets))
    return {entry.key for entry in found}


def control_name(sheet: Sheet, position: int, sheets: Sequence[Sheet]) -> str:
    """The shortest name by which a control means this column and no other."""
    heading = sheet.header[position]
    name = heading if heading and sheet.header.count(heading) == 1 else f"column {position + 1}"
    is_shared = name != heading or sum(folded(heading) in map(folded, other.header) for other in sheets) > 1
    return f"{sheet.name}:{name}" if is_shared and len(sheets) > 1 else name


def _within_file(name: str, sheets: Sequence[Sheet]) -> tuple[str, Sequence[Sheet]]:
    """For FILE:HEADING, the heading and that file."""
    file, _, heading = name.rpartition(":")
    named = [sheet for sheet in sheets if file and _is_called(sheet, file)]
    return (heading, named) if named and not any(name in sheet.header for sheet in sheets) else (name, sheets)


def _one(name: str, role: str, key: str, sheets: Sequence[Sheet]) -> Located:
    name, sheets = _within_file(name, sheets)
    found = _matches(name, sheets) or _synonyms(name, sheets)
    if not found:
        raise _not_found(name, sheets, key)
    if len(found) > 1:
        errors = error_sheets(sheets)
        found = [entry for entry in found if (entry.sheet in errors) == (role == "cv")] or found
    if len({entry.sheet for entry in found}) > 1:
        choices = " or ".join(f'"{entry.full_name}"' for entry in found[:4])
        raise refuse(f"several files have a column {quoted(name)}: write {choices}", key)
    if len(found) > 1:
        sheet = found[0].sheet
        choices = " or ".join(f'"column {entry.position + 1}" ({quoted(entry.heading)})' for entry in found[:4])
        raise refuse(f"{sheet.name} has {quoted(name)} twice in its header: write {choices}", key)
    if found[0].position == found[0].sheet.year and role != "covariate":
        raise refuse(f"{quoted(name)} is the year column of {found[0].sheet.name}", key)
    return found[0]


def _is_called(sheet: Sheet, file: str) -> bool:
    path = PureWindowsPath(sheet.source.name)
    known = (sheet.name, sheet.tab, path.as_posix(), path.name, path.stem)
    return folded(file) in map(folded, known) or folded(PureWindowsPath(file).as_posix()) in map(folded, known)


def _matches(name: str, sheets: Sequence[Sheet]) -> list[Located]:
    """The columns that match most closely: exactly, or but for case and accents, or but for units and punctuation."""
    name = " ".join(name.split())
    ways: list[tuple[Callable[[str], str], str]] = [(str, name), (folded, folded(name))]
    if not re.search(r"[(\[{]", name):  # catch (kg) is not catch (t)
        ways.append((compact, compact(name)))
    for spell, wanted in ways:
        found = [
            Located(sheet, position)
            for sheet in sheets
            for position, heading in enumerate(sheet.header)
            if wanted and spell(heading) == wanted
        ]
        if found:
            return found
    numbered = re.fullmatch(r"column ([1-9][0-9]{0,3})", folded(name))
    return [
        Located(sheet, int(numbered[1]) - 1) for sheet in sheets if numbered and sheet.header[int(numbered[1]) - 1 :]
    ]


def _synonyms(name: str, sheets: Sequence[Sheet]) -> list[Located]:
    """A plain name such as catch also finds Landings (t) or captura, but not catch_trawl."""
    if folded(name) not in PLAIN_NAMES:
        return []
    found = [
        Located(sheet, position)
        for sheet in sheets
        for position, heading in enumerate(sheet.header)
        if role_of(heading) == role_of(name) and not qualifier(heading)
    ]
    return found if len(found) == 1 else []


def _not_found(name: str, sheets: Sequence[Sheet], key: str) -> InputError:
    headings = {folded(heading): heading for sheet in sheets for heading in sheet.header if heading}
    near = get_close_matches(folded(name[:100]), [heading[:100] for heading in list(headings)[:200]], n=1)
    places = ", ".join(f"{sheet.name} ({sheet.header_place})".removesuffix(" ()") for sheet in sheets[:10])
    names = quoted_list([*headings.values()])
    hint = f"did you mean {quoted(headings.get(near[0], near[0]))}? The" if near else "the"
    advice = f"; {SAVE_AS_UTF8}" if any(map(is_garbled, headings.values())) else ""
    return refuse(f"there is no column {quoted(name)} in {places}; {hint} columns are {names}{advice}", key)


def file_words(sheet: Sheet) -> tuple[str, ...]:
    return words(sheet.tab if sheet.name != sheet.source.name else PureWindowsPath(sheet.name).stem)


def is_named_as_errors(sheet: Sheet) -> bool:
    return bool(ERROR_FILE_WORDS.intersection(file_words(sheet)))


def error_sheets(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Tables of standard errors, as JABBA has: named as such, and repeating the headings of another."""
    others = {
        folded(heading)
        for sheet in sheets
        if not is_named_as_errors(sheet)
        for position, heading in enumerate(sheet.header)
        if heading and position != sheet.year
    }
    return [sheet for sheet in sheets if is_named_as_errors(sheet) and others.intersection(map(folded, sheet.header))]
