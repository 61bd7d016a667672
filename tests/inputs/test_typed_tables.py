"""Tables as people type and save them: each is read rightly, or questioned or refused for its true cause."""

import io
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font

from aspyc.core.errors import InputError
from aspyc.inputs.starter import draft_control
from tests.support.tables import read, said, series_of

YEARS = list(range(2000, 2012))
CATCH = [808, 827, 885, 915, 1022, 1119, 1041, 1033, 1186, 936, 716, 579]
CPUE = [1.21, 1.09, 1.15, 1.13, 1.14, 0.85, 0.99, 0.76, 0.74, 0.6, 0.51, 0.47]
DAYS = [round(catch / cpue) for catch, cpue in zip(CATCH, CPUE, strict=True)]
BY_INDEX, BY_EFFORT = [{"catch": CATCH, "index": CPUE}], [{"catch": CATCH, "effort": DAYS}]


def table(header, pattern="{y},{c},{u}", foot="", **lines):
    """Fields: y the year, c the catch, a and b its parts, u the CPUE, e the days. `y2005=` replaces that year's."""
    text = header + "\n"
    for year, catch, cpue, days in zip(YEARS, CATCH, CPUE, DAYS, strict=True):
        part = catch * (5 + year % 3) // 10
        fields = {"y": year, "c": catch, "a": part, "b": catch - part, "u": cpue, "e": days, "se": round(cpue / 5, 3)}
        text += lines.get(f"y{year}", pattern).format(**fields) + "\n"
    return text + foot


def plain(foot="", **lines):
    return table("Year,Catch,CPUE", foot=foot, **lines)


def workbook(text, change=lambda page: None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([float(cell) if cell.replace(".", "").isdecimal() else cell for cell in line.split(",")])
    change(book.active)
    book.save(saved)
    return saved.getvalue()


def drafted(folder, content, **overrides):
    (folder / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
    return draft_control("stock", ["data"], folder, overrides).assessment


READ = {
    "German": (table("Jahr,Fangquote (t),Fangmenge (t),Einheitsfang", "{y},1500,{c},{u}"), BY_INDEX),
    "Norwegian days": (table("År,Fangst,Fiskedager", "{y},{c},{e}"), BY_EFFORT),
    "Russian": (table("Год;ОДУ, т;Вылов, т;Улов на усилие", "{y};1800;{c};{u}"), BY_INDEX),
    "Japanese": (table("年度,漁獲量,漁獲努力量", "{y},{c},{e}"), BY_EFFORT),
    "a guideline": (table("Year,Harvest guideline,Harvest,CPUE", "{y},900,{c},{u}"), BY_INDEX),
    "pot lifts beside boats": (table("Year,Catch,Boats,Potlifts", "{y},{c},{b},{e}"), BY_EFFORT),
    "fleets and their total": (table("Year,Catch A,Catch B,Total,CPUE", "{y},{a},{b},{c},{u}"), BY_INDEX),
    "weight beside numbers": (table("Year,Catch (numbers),Catch (t),CPUE", "{y},{e},{c},{u}"), BY_INDEX),
    "bounds": (table("Year,Catch,Index low,Index,Index 97.5%", "{y},{c},{se},{u},2"), BY_INDEX),
    "raised footnote marks": (plain("² Revised\n3 Provisional\n", y2010="{y},{c}²,{u}"), BY_INDEX),
    "fiscal years": (table("Year,Catch,CPUE", "FY{y},{c},{u}"), BY_INDEX),
    "years in brackets": (table("PERIOD,Catch,CPUE", "[{y}],{c},{u}"), BY_INDEX),
    "years with their sign": (table("年,漁獲量,努力量", "{y}年,{c},{e}"), BY_EFFORT),
    "a pivot table": (table("Row Labels,Count of Catch,Sum of Catch,Sum of Effort", "{y},{b},{c},{e}"), BY_EFFORT),
    "a year's catch merged over its gears": (
        workbook(
            table("Year,Gear,Catch,CPUE", "{y},Trawl,{c},{u}\n{y},Line,,"),
            lambda page: [page.merge_cells(f"C{line}:C{line + 1}") for line in range(2, 26, 2)],
        ),
        BY_INDEX,
    ),
    "a mean of five years": (plain(y2004="{y},{c},{u}\n2000-2004,891,1.1"), BY_INDEX),
    "a year written once": (table("Year,Gear,Catch,CPUE", "{y},Trawl,{a},{u}\n,Line,{b},"), BY_INDEX),
    "no survey": (plain(y2000="{y},{c},no survey"), [{"catch": CATCH, "index": [None, *CPUE[1:]]}]),
    "lakhs": (plain(y2000='{y},"8,08,000",{u}'), [{"catch": [808_000, *CATCH[1:]], "index": CPUE}]),
    "a gap between blanks": (
        table("Year  CPUE Catch", "{y} {u:5} {c:5}", y2000="{y}       {c:5}"),
        [{"catch": CATCH, "index": [None, *CPUE[1:]]}],
    ),
}


@pytest.mark.parametrize("case", READ)
def test_it_is_read_rightly(tmp_path, case):
    content, expected = READ[case]
    found = drafted(tmp_path, content)
    assert (found.data.years.tolist(), series_of(found.control, found.data)) == (YEARS, expected)


def remarked(heading, usual, odd):
    last = "{y},{c},{u}," + odd
    return table(f"Year,Catch,CPUE,{heading}", "{y},{c},{u}," + usual, y2010=last, y2011=last)


def with_raised_digit():
    """Excel keeps text in runs among the shared strings, where openpyxl does not write it."""
    runs = '<si><r><t>579</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>2</t></r></si>'
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(plain()))) as old, zipfile.ZipFile(saved, "w") as new:
        for name in set(old.namelist()) - {"xl/sharedStrings.xml"}:
            part = old.read(name).replace(b't="n"><v>579<', b't="s"><v>0<')
            listed = b'<Override PartName="/xl/sharedStrings.xml" ContentType="' + kind + b'"/></Types>'
            new.writestr(name, part.replace(b"</Types>", listed))
        namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        new.writestr("xl/sharedStrings.xml", f'<sst xmlns="{namespace}">{runs}</sst>')
    return saved.getvalue()


def with_runs(place, *runs):
    """A run is text, or a pair of text and its font."""
    blocks = [run if isinstance(run, str) else TextBlock(InlineFont(**run[1]), run[0]) for run in runs]
    return workbook(plain(), lambda page: setattr(page[place], "value", CellRichText(blocks)))


def strike_as_text(cell):
    cell.value, cell.font = f"{cell.value:g}", Font(strike=True)


def merged(text, cells):
    return workbook(text, lambda page: page.merge_cells(cells))


RAISED, STRUCK = {"vertAlign": "superscript"}, {"strike": True}
ACROSS = "\n".join(",".join(map(str, row)) for row in (["Year", *YEARS], ["Catch", *CATCH], ["CPUE", *CPUE]))
WITH_NOTES = ("Year,Catch,CPUE,Notes", "{y},{c},{u},")
ROUGH = [500, 640, 510, 660, 530, 5900, 700, 540, 690, 550, 700, 560]

QUESTIONED = {
    "text struck out": (
        workbook(plain(), lambda page: strike_as_text(page["B5"])),
        "'Catch' is struck out on line 5",
    ),
    "an index merged over two years": (merged(plain(), "C5:C6"), "fitted in one of them, and 2004 has none"),
    "a catch merged over the index": (merged(plain(), "B5:C5"), "'CPUE' has no value in 2003, where the cell beside"),
    "the same, with the years across": (merged(ACROSS, "E2:E3"), "'CPUE' has no value in 2003, where the cell beside"),
    "a merged block": (
        merged(table("Year,Catch,CPUE,Survey", "{y},{c},{u},{a}"), "C5:D6"),
        "'Survey' has no value in 2003-2004",
    ),
    "one thousands comma": (table(*WITH_NOTES, y2005="{y},1,119,{u}"), "if '1,119' is one number"),
    "one decimal comma": (table(*WITH_NOTES, y2004="{y},{c},1,14"), "if '1,14' is one number"),
    "a digit too many in a rough series": (
        plain(**{f"y{year}": f"{year},{catch},{{u}}" for year, catch in zip(YEARS, ROUGH, strict=True)}),
        "far from its neighbours in 2005",
    ),
    "a count of records": (table("Year,Count of Catch,CPUE"), "a pivot table's count of records"),
    "a sum of rates": (table("Year,Sum of Catch,Sum of CPUE"), "a pivot table's sum of rates"),
    "a part beside the rest and their total": (
        table("Year,TOTAL,Landings longline,Other,CPUE", "{y},{c},{a},{b},{u}"),
        "'TOTAL' is the sum of 'Landings longline', 'Other'",
    ),
    "a footnote's digit": (
        plain("1 Revised\n2 Provisional\n", y2010="{y},{c}1,{u}", y2011="{y},{c}2,{u}"),
        "in 2010-2011, and ends in the number of a footnote. If '7161' is 716 with footnote 1",
    ),
    "a code in a footnote": (plain("900 = no data\n", y2003="{y},900,{u}"), "write data.missing = [900]"),
    "a code in a comment": ("# Missing values are coded 1\n" + plain(y2003="{y},{c},1"), "'CPUE' is 1 in 2003"),
    "nines like the rest": (plain(**dict.fromkeys(["y2000", "y2004", "y2007"], "{y},999,{u}")), "missing = [999]"),
    "struck out": (workbook(plain(), lambda page: setattr(page["C5"], "font", Font(strike=True))), "out on line 5"),
    "a new vessel": (remarked("Vessel", "Cirolana", "Endeavour"), "one catchability, but 'Vessel' changes"),
    "interpolated": (remarked("Status", "", "interpolated"), "line 12-13 is fitted like the rest"),
    "not to be used": (remarked("Use", "yes", "no"), "'Use' says 'no'"),
    "a new trawl": (plain("New trawl since 2006\n"), "measured alike"),
    "half a year, in Spanish": (plain("* Hasta junio\n"), "not all whole years"),
    "half a year, in the title": ("Hake (2011: first six months)\n" + plain(), "not all whole years"),
    "a limit over the heading": (",Quota,Survey\n" + plain(), "it stands under 'Quota'"),
    "last year's catch": (table("Year,Catch previous year,CPUE"), "('previous year')"),
    "a model's biomass": (table("Year,Catch,Biomass (XSA)"), "another assessment's estimates"),
    "a survey's total": (table("Year,Catch,Survey catch,Hauls", "{y},{c},{a},{b}"), "divided by 'Hauls'"),
    "of which": (table("Year,Catch,of which bycatch,CPUE", "{y},{c},{b},{u}"), "counted in 'Catch' already"),
    "two units": (table("Year,Catch (t),Catch (kg),CPUE", "{y},{c},{c}000,{u}"), "'Catch (t)' in another unit"),
    "days and then hours": (
        table("Year,Catch,Effort (days),Effort (hours)", "{y},{c},{e},", y2011="{y},{c},,{e}0"),
        "'Effort (hours)' are not used",
    ),
    "a narrow column": (plain(y2004="{y},1E+03,{u}", y2006="{y},1E+03,{u}"), "rounded to fit their column"),
    "a copied row": (plain("2012,579,0.47\n"), "both repeat the year before in 2012"),
    "changed places": (table("Year,Catch,Effort", "{y},{c},{e}0", y2011="{y},{e}0,{c}"), "change places in 2011"),
    "one fleet's effort": (
        table("Year,Catch A,Catch B,Catch,Effort A", "{y},{a},{b},{c},{e}"),
        "'Catch' is divided by 'Effort A', which may have taken only part of it",
    ),
    "countries": (table("Year,Spain,France,Catch,CPUE", "{y},{a},{b},{c},{u}"), "They add up to the catch"),
    "formulas never calculated": (
        workbook(table("Year,Catch,CPUE,Corrected", "{y},{c},{u},=B2*2")),
        "'Corrected' is not used, and on line 2-13 the formula has no stored value",
    ),
}


@pytest.mark.parametrize("case", QUESTIONED)
def test_it_is_questioned(tmp_path, case):
    content, expected = QUESTIONED[case]
    assert expected in "\n".join(notice.message for notice in drafted(tmp_path, content).data.notices)


@pytest.mark.parametrize("heading", ["", "Fleet = gear"])
def test_the_column_that_picks_a_series_rows_is_used_whatever_its_heading(tmp_path, heading):
    series = [{"catch": "Value where column 2 = 1"}, {"index": "Value where column 2 = 2"}]
    assert not read(tmp_path, table(f"Year,{heading},Value", "{y},1,{c}\n{y},2,{u}"), series)[1].notices


NOTED = {
    "a remark": (remarked("Merknad", "", "sløyd vekt"), "'Merknad' is not read, and says 'sløyd vekt' on line 12-13"),
    "a footnote": (plain("Bare første halvår i 2011\n"), "('Bare første halvår i 2011') was skipped"),
    "a cell's comment": (
        workbook(plain(), lambda page: setattr(page["B13"], "comment", Comment("Author:\nTo May", "Author"))),
        "cell 'B13' has a comment: 'To May'",
    ),
    "hidden rows": (workbook(plain(), lambda page: page.row_dimensions.group(12, 13, hidden=True)), "12-13 is hidden"),
    "a hidden column": (
        workbook(plain(), lambda page: page.column_dimensions.group("B", hidden=True)),
        "'Catch' is hidden",
    ),
}


@pytest.mark.parametrize("case", NOTED)
def test_it_is_passed_on_without_a_warning(tmp_path, case):
    content, expected = NOTED[case]
    data = drafted(tmp_path, content).data
    assert expected in said(data)
    assert not data.notices


QUIET = {
    "a number in two fonts": with_runs("B13", "5", ("79", {"b": True})),
    "a merged title": merged("Hake\n" + plain(), "A1:C1"),
    "a title and a source": "Table 3. Hake, 2000-2011\n" + plain("Source: ICES (2011)\n"),
    "a whole year": plain("Catches from January to December\n"),
    "a code that is not used": plain("Missing values are coded 999\n"),
    "a caveat put behind #": plain("# New trawl since 2006\n"),
    "a bold heading": workbook(plain(), lambda page: setattr(page["A1"], "font", Font(bold=True, strike=False))),
}


@pytest.mark.parametrize("case", QUIET)
def test_nothing_is_said(tmp_path, case):
    assert said(drafted(tmp_path, QUIET[case]).data) == ""


REFUSED = {
    "a raised digit in the cell's own text": (with_runs("B13", "579", ("2", RAISED), " "), "write 579 alone"),
    "a raised digit on the year": (with_runs("A13", "2011", ("2", RAISED)), "write 2011 alone"),
    "a number struck out before its correction": (with_runs("B13", ("61", STRUCK), "579"), "if 61 is struck out"),
    "a catch merged over two years": (merged(plain(), "B5:B6"), "line 6, column 'Catch': one catch is merged"),
    "a catch merged over the last years": (merged(plain(), "B12:B13"), "line 13, column 'Catch': one catch is merged"),
    "a catch merged across": (merged(ACROSS, "D2:E2"), "(2003), row 'Catch': one catch is merged"),
    "a grid of decades": (
        "Decade,0,1,2,3,4,5,6,7,8,9\n" + "".join(f"{start}s{',808' * 10}\n" for start in (1990, 2000)),
        "line 1: the table is a grid",
    ),
    "decades across": ("Year,1980,1990\n" + "".join(f"{digit},808,827\n" for digit in range(10)), "is a grid"),
    "a grid of five years": ("Year,+0,+1,+2,+3,+4\n1990,8,9,7,6,8\n1995,7,5,6,4,5\n", "is a grid"),
    "years amid text": (table("Period,Total,Rate", "Season {y},{c}0,1{c}"), "as 'Season 2000': write each in four"),
    "years amid garbled text": (table("年,漁獲量(トン),努力量", "{y}年,{c},1{c}").encode("cp932"), "as CSV UTF-8"),
    "a raised digit in a workbook": (with_raised_digit(), "if ^2 marks a footnote, write 579 alone"),
    "a Japanese code page": (table("年度,漁獲量,CPUE", "H{c},{c},{u}").encode("cp932"), "save the file as CSV UTF-8"),
    "a running total": (table("Year,Cumulative catch,CPUE"), "is a running total"),
    "values with their errors": (table("Year,Catch,CPUE (SE)", "{y},{c},{u} ({se})"), "in a column of its own"),
    "a ditto": (plain(y2003="{y},{c},do."), "write that number"),
    "a mistyped year": (plain(y2011="2101,{c},{u}"), "no row for 2011, and 2101 stands in its place"),
    "a table that goes on beside itself": (
        table("Year,Catch,CPUE,Year,Catch,CPUE", "{y},{c},{u},2012,{a},{u}"),
        "move that part under column 1",
    ),
    "quarters across": (table("Year,Q1,Q2,Q3,Q4,CPUE", "{y},{a},{b},{a},{b},{u}"), "add a column of their sum"),
    "whole lines in quotes": (table('"Year,Catch,CPUE"', '"{y},{c},{u}"'), "each whole row in one cell"),
    "JSON": (table("[", '{{"year":{y},"catch":{c}}},', "]"), "is JSON"),
    "years formatted as dates": (
        workbook(plain(), lambda page: [setattr(cell, "number_format", "yyyy-mm-dd") for cell in page["A"]]),
        "the years are formatted as dates",
    ),
    "a Cyrillic code page": (table("Год,Вылов,Усилие").encode("cp1251"), "save the file as CSV UTF-8"),
    "logarithms": (table("Year,Catch,ln(CPUE)"), "'ln(CPUE)' holds logarithms"),
    "a footnote's number": (plain(y2011="{y},{c} 2),{u}"), "if 2) marks a footnote, write 579 alone"),
    "a footnote's number on the year": (plain(y2011="{y}1,{c},{u}"), "write 2011 alone"),
    "a season made a date": (plain(y2001="Feb-01,{c},{u}"), "may have made a date of a season"),
    "several years in a row": (plain("2012-2015,620,0.5\n"), "give each of these years a row of its own"),
    "thousands between blanks": (table("Year Catch CPUE", "{y} {c} {u}", y2004="{y} 1 022 {u}"), "without one"),
    "a survey's own years": (table("Year,Catch,Year,CPUE", "{y},{c},1990,{u}"), "head it 'time_CPUE'"),
    "a total never calculated": (workbook(table("Year,Total catch,CPUE", "{y},=1+1,{u}")), "no stored value"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_it_is_refused_for_its_cause(tmp_path, case):
    content, expected = REFUSED[case]
    with pytest.raises(InputError) as caught:
        drafted(tmp_path, content)
    assert expected in str(caught.value)
    assert "narrow data.years" not in str(caught.value)
    assert "or 0" not in str(caught.value)


def test_row_numbers_beside_a_catch_like_a_year_are_no_grid(tmp_path):
    content = ",Year,Catch,Effort\n" + "".join(f"{n},{y},{y + 10},{DAYS[n]}\n" for n, y in enumerate(YEARS))
    assert drafted(tmp_path, content).data.years.tolist() == YEARS


def test_a_cv_may_be_a_percentage(tmp_path):
    content = table("Year,Catch,CPUE,CV", "{y},{c},{u},20%")
    control, data = read(tmp_path, content, [{"catch": "Catch", "index": "CPUE", "cv": "CV"}])
    assert series_of(control, data)[0]["cv"] == [0.2] * len(YEARS)


@pytest.mark.parametrize(("errors", "is_questioned"), [("{se}", True), ("0.{a}", False)])
def test_errors_in_the_units_of_the_index(tmp_path, errors, is_questioned):
    content = table("Year,Catch,CPUE,SE", "{y},{c},{u}," + errors)
    _, data = read(tmp_path, content, [{"catch": "Catch", "index": "CPUE", "cv": "SE"}])
    assert ("rises and falls with 'CPUE'" in said(data)) == is_questioned


def test_discards_may_be_added_to_landings(tmp_path):
    content = table("Year,Landings,Discards,CPUE", "{y},{a},{b},{u}")
    _, data = read(tmp_path, content, [{"catch": "Landings", "index": "CPUE"}, {"catch": "Discards"}])
    assert not data.notices
