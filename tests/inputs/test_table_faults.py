"""What is wrong or ambiguous in a table is refused by line, column and key, and never misread."""

import io
import os
import zipfile

import pytest

from aspyc.core import limits
from aspyc.core.errors import InputError
from aspyc.inputs.tables.years import read_year
from aspyc.inputs.text import read_text
from tests.support.tables import CLEAN, read, refusal, rows

HEAD = "year,catch,effort\n"
ACROSS = "year,1980,1981,1982,1983\ncatch,1,2,3,4\neffort,1,2,3,4\n"
FAULTS = {
    "duplicate": (CLEAN + "1982,5,5\n", "line 8, column 'year': year 1982 is also on line 4"),
    "gap": (CLEAN.replace("1982,", "#"), "line 5, column 'year': there is a gap in the catch: no row for 1982"),
    "text": (CLEAN.replace("12.5", "ca. 12"), "line 3, column 'effort': 'ca. 12' is not a number"),
    "text in the last catch": (CLEAN.replace("640.0", "640?"), "line 7, column 'catch'"),
    "infinity": (CLEAN.replace("12.5", "inf"), "'inf' is not a number"),
    "overflow": (CLEAN.replace("12.5", "1e999"), "too large or too small"),
    "underflow": (CLEAN.replace("12.5", "1e-320"), "too large or too small"),
    "a power": (CLEAN.replace("12.5", "10³"), "is not a number"),
    "spreadsheet error": (
        "effort,catch,year\n" + rows("{e},{c},{y}").replace("9.75", "#REF!"),
        "line 7, column 'eff",
    ),
    "short row": (CLEAN.replace(",12.5", ""), "line 3, column 'effort': the row ends too soon"),
    "long row": (CLEAN.replace("12.5", "12,5"), "line 3, column 4: the row is too long"),
    "bare thousands comma before a blank": (CLEAN.replace("1234.0,12.5", "1,234,"), "line 3, column 4"),
    "bare decimal commas in every row": (HEAD + rows("{y},{c},3").replace(".", ","), "line 2, column 4"),
    "the same with the year last": ("catch,effort,year\n" + rows("{c},3,{y}").replace(".", ","), "line 2"),
    "mistyped last year": (CLEAN.replace("1985", "l985"), "line 7, column 'year': 'l985' is not a year"),
    "mistyped first year": (CLEAN.replace("1980", "198O"), "line 2, column 'year'"),
    "remark in the last year": (CLEAN.replace("1985,640.0,9.75", "1985 (to June),640,NA"), "line 7, column 'year'"),
    "remark in the first year": (CLEAN.replace("1980,987.5,10.0", "before 1981,987,NA"), "line 2, column 'year'"),
    "year left out beside a label": ("area," + HEAD + rows("All,{y},{c},{e}").replace("1985", ""), "line 7"),
    "last year left out": (CLEAN.replace("1985", ""), "line 7, column 'year': the row has values but no year"),
    "last row with only a year": (CLEAN + "1986\n", "line 8"),
    "quote never closed": (
        HEAD[:-1] + ",note\n" + rows("{y},{c},{e},x").replace("28.0,x", '28.0,"x'),
        "line 6: a quote",
    ),
    "second header in another order": (CLEAN.replace("1983,", "year,effort,catch\n1983,"), "line 5"),
    "tables side by side": ("year,catch,year,cpue\n1980,1,1982,3\n1981,2,1983,4\n", "both years"),
    "tables side by side from R": ("year,catch,year.1,cpue\n1980,1,1982,3\n1981,2,1983,4\n", "both years"),
    "a survey's years under another name": (
        "year,catch,survey year,cpue\n1980,1,1982,3\n1981,2,1983,4\n",
        "both years",
    ),
    "years across, a cell short": (ACROSS.replace(",3,4\n", ",4\n", 1), "line 2: the years run across, and this row"),
    "years across twice": (ACROSS + ACROSS.replace("198", "199"), "line 4: a second row of years"),
    "years across, with text": (ACROSS.replace(",3,", ",x,"), "column 4 (1982), row 'catch': 'x' is not a number"),
    "a second table": (CLEAN + "\nyear,survey,cv\n" + rows("{y},1,2"), "line 9: a second table starts here"),
    "a second table alike": (CLEAN + CLEAN, "6 rows repeat a year: if a second table starts here"),
    "a limit for a catch": (CLEAN.replace("catch", "Catch advice"), "'Catch advice' is a limit"),
    "a rate for a catch": (CLEAN.replace("catch", "Catch/day"), "'Catch/day' is a rate"),
    "a rate by its units": (HEAD + ",kg/h,h\n" + rows("{y},{c},{e}"), "'catch (kg/h)' is a rate"),
    "money for a catch": (CLEAN.replace("catch", "Landings (USD)"), "can be recognised as the catch"),
    "quarters in the years": (HEAD + rows("{y}Q1,{c},{e}"), "data.sum"),
    "dates without a century": (HEAD + rows("31/12/{s},{c},{e}"), "line 2, column 'year': '31/12/81' is not a year"),
    "a number made a date": (CLEAN.replace("12.5", "12-May"), "but a date"),
    "no header": (rows("{y},{c},{e}"), "line 1: has no header"),
    "no rows": (HEAD, "has a header but no rows"),
    "empty": ("", "data.csv: is empty"),
    "no year": ("catch,effort\n5,6\n7,8\n", "data.year_column"),
    "no catch": (HEAD + rows("{y},NA,{e}"), "there is no catch in any of 1980-1985"),
    "empty index": ("yr,ct,bt\n" + rows("{y},{c},NA"), "column 'bt': has no values in the rows used"),
    "zero index": (CLEAN.replace("effort", "cpue").replace("12.5", "0"), "line 3, column 'cpue': an index of zero"),
    "two efforts": ("year,catch,effort_a,effort_b\n" + rows("{y},{c},{e},{e}"), "[[series]]"),
    "a total beside a part": ("year,catch_a,catch_total,cpue\n" + rows("{y},{e},{c},{e}"), "may each be the catch"),
    "a total beside one fleet's effort": (
        "year,catch_a,catch_total,effort_a\n" + rows("{y},{c},{c},{e}"),
        "may each be the catch",
    ),
    "unknown measure": (CLEAN.replace("effort", "trawl"), "do not say what 'trawl'"),
    "two forms of an index": ("year,catch,cpue,cpue_std\n" + rows("{y},{c},{e},{e}"), "forms of one"),
    "quarters": (HEAD + "1980.0,1,1\n1980.25,1,1\n", "year 1980 is also on line 2"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as"),
    "damaged workbook": (b"PK\x03\x04 and no more", "is not a workbook that can be read"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "damaged or cut short"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_named(tmp_path, fault):
    content, expected = FAULTS[fault]
    message = refusal(tmp_path, content)
    assert expected in message
    assert message.startswith("data.csv: ")


def test_all_faults_are_listed_at_once_in_order(tmp_path):
    content = HEAD + "1980,1,x\n1981,2\n1982,NA,1\n1982,3,3\n1983,,3\n1985,y,4\n"
    places = [line.split(": ")[1] for line in refusal(tmp_path, content).split("\n")]
    expected = [(2, "effort"), (3, "effort"), (5, "year"), (6, "catch"), (7, "catch"), (7, "year")]
    assert places == [f"line {line}, column '{column}'" for line, column in expected]


def test_faults_outside_the_years_used_are_forgiven(tmp_path):
    content = CLEAN.replace("987.5", "lost") + "1985,1,1\n1987,1\n"
    assert read(tmp_path, content, years=[1981, 1984])[1].years.tolist() == [1981, 1982, 1983, 1984]
    assert "data.years: none of these years" in refusal(tmp_path, CLEAN, years=[2000, 2010])


def catches(folder, cells, separator, effort="3", **keys):
    lines = [separator.join([str(1980 + n), f'"{cell}"', effort]) for n, cell in enumerate(cells)]
    content = "\n".join([separator.join(["year", "catch", "effort"]), *lines])
    return read(folder, content, **keys)[1].columns["catch"].values.tolist()


@pytest.mark.parametrize(
    ("cells", "separator", "effort", "expected"),
    [
        (["1.234", "2.345"], ",", "3", [1.234, 2.345]),
        (["1,234", "987"], ",", "3", [1234, 987]),
        (["1,234", "2,345"], ";", "0,5", [1.234, 2.345]),
        (["1,234", "2,345"], ";", "0.5", [1234, 2345]),
        (["1.234", "2.345"], ";", "0,5", [1234, 2345]),
        (["1.234", "1.234.567", "987.654"], "\t", "3", [1234, 1234567, 987654]),
        (["1,234", "0,987"], ";", "0.5", [1.234, 0.987]),
        (["100", "123.456", "99"], ",", "3", [100, 123.456, 99]),
    ],
)
def test_the_cells_around_settle_a_number_that_reads_two_ways(tmp_path, cells, separator, effort, expected):
    assert catches(tmp_path, cells, separator, effort) == expected


@pytest.mark.parametrize(
    ("cells", "separator", "effort"),
    [
        (["1,234", "2,345"], ";", "3"),
        (["1.234", "2.345"], ";", "3"),
        (["1,234", "2,345"], "\t", "3"),
        (["60.913", "72.294"], "\t", "5.879"),
        (["987", "1.234", "950"], ",", "0.5"),
        (["1.2", "1,234", "1.3"], ";", "0.5"),
        (["1.2", "1,25", "1.3"], ";", "3"),
    ],
)
def test_a_doubtful_decimal_mark_is_refused_with_its_key(tmp_path, cells, separator, effort):
    with pytest.raises(InputError, match=r"line \d, column 'catch'.*data\.decimal"):
        catches(tmp_path, cells, separator, effort)


def test_the_key_settles_the_mark(tmp_path):
    assert catches(tmp_path, ["1,234", "2,345"], ";", decimal=",") == [1.234, 2.345]
    assert catches(tmp_path, ["1,234", "2,345"], ";", decimal=".") == [1234, 2345]


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        *[(cell, 1985) for cell in ("1985/86", "1985-1986", "1985/6", "1,985", "1.985e3", "1985*", "19850701")],
        *[(cell, 1985) for cell in ("12/31/1985", "31.12.1985", "July 1, 1985", "déc. 1985", "1985-07")],
        *[(cell, None) for cell in ("1985-1990", "31/12/85", "19855", "-1985", "1985a", "Table 1985", "nan", "")],
        *[(cell, 1985) for cell in ("85/86", "85-86", "1985 prelim.", "1985 (p)", "1985¹", "1985E", "1985/86 (est.)")],
        *[(cell, None) for cell in ("85/87", "1985 forecast", "1985 Q1", "1985 (Jan-Jun)")],
        ("99/00", 1999),
        ("13-14", 2013),
        ("1999/00", 1999),
        ("1985,75", 1985.75),
    ],
)
def test_years(cell, year):
    assert read_year(cell) == year


def archive(**parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in {"[Content_Types]": "", **parts}.items():
            packed.writestr(f"{name}.xml", content)
    return stream.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: CLEAN + "\n" * limits.LINES,
        lambda: CLEAN + "1" * (limits.LINE_LENGTH + 1),
        lambda: CLEAN.replace("\n", ",x" * limits.COLUMNS + "\n"),
        lambda: CLEAN + ("," * 10_000 + "\n") * (limits.CELLS // 10_000),
        lambda: HEAD + "".join(f"{year},1,1\n" for year in range(1000, 2002)),
        lambda: CLEAN + "x,1,1\n" * (limits.UNDATED_ROWS + 1),
        lambda: archive(sheet1=b" " * (limits.UNPACKED_BYTES + 1)),
        lambda: archive(sheet1=b"<row>" + b"<c/>" * (limits.STYLE_BYTES // 4)),
        lambda: archive(sharedStrings=b"<si>" * (limits.LINES + 1)),
        lambda: archive(styles=b" " * (limits.STYLE_BYTES + 1)),
        lambda: archive(sheet1=b"<row/>" * (limits.LINES + 1)),
    ],
)
def test_limits(tmp_path, make):
    assert "limit of" in refusal(tmp_path, make())


def test_only_a_regular_file_of_bounded_size_is_read(tmp_path):
    with (tmp_path / "large").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    expected = {"large": "the limit is 32 MB", ".": "is a folder", "absent": "not found", "a\0b": "file name"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        expected["pipe"] = "not a regular file"
    for name, cause in expected.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_a_blank_within_thousands_does_not_part_columns(tmp_path):
    body = "".join(f"{1980 + year}\t{year + 1} 234\t{year + 5}\n" for year in range(6))
    assert "the row ends too soon" in refusal(tmp_path, "year\tcatch\teffort\tnotes\n" + body)
    _, data = read(tmp_path, "Year  Total catch  Effort\n" + body.replace("\t", "   "))
    assert data.columns["Total catch"].values.tolist() == [1234, 2234, 3234, 4234, 5234, 6234]
    # Here the header shows that single blanks part the columns.
    _, data = read(tmp_path, "year  catch effort index\n" + body.replace("\t", "   "))
    assert data.columns["catch"].values.tolist() == [1, 2, 3, 4, 5, 6]


def test_a_name_of_two_words_does_not_shift_the_columns(tmp_path):
    assert "the row is too long" in refusal(tmp_path, "Year\tTotal catch\tEffort\n" + rows("{y}\t{c}\t{e}\t7"))
    _, data = read(tmp_path, "Year  Total catch  Effort\n" + rows("{n}  {y}  {c}  {e}"))
    assert data.years[0] == 1980 and data.columns["Total catch"].values[0] == 987.5
    _, data = read(tmp_path, "year\tcatch effort\n" + rows("{y}\t{c}\t{e}"))
    assert data.columns["effort"].values[0] == 10
