"""A table saved in any ordinary way reads as the clean one does."""

import datetime
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook
from openpyxl.chart import LineChart, Reference

from tests.support.tables import CATCH, CLEAN, EFFORT, YEARS, read, refusal, rows, series_of


def assert_clean(folder, content, **keys):
    control, data = read(folder, content, **keys)
    assert data.years.tolist() == YEARS
    assert series_of(control, data) == [{"catch": CATCH, "effort": EFFORT}]
    return data


def french(number, split=" "):
    return f"{number:,}".replace(",", "_").replace(".", ",").replace("_", split)


def across(separator, corner):
    lines = [[corner, *YEARS], ["catch", *CATCH], ["effort", *EFFORT]]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


HEAD = "year,catch,effort\n"
BODY = CLEAN.removeprefix(HEAD)
FORMS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   "),
    "tabs and blanks": CLEAN.replace(",", " \t", 7).replace(",", " "),
    "doubled tabs": HEAD.replace(",", "\t") + BODY.replace(",", "\t\t"),
    "blanks after commas": CLEAN.replace(",", ", "),
    "markdown": "```\n|year|catch|effort|\n|---|---|---|\n" + rows("| {y} | {c} | {e} |") + "```",
    "quoted": '"year","catch","effort"\n' + rows('"{y}","{c}","{e}"'),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas between blanks": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": HEAD + rows('{y},"{c}","{e}"').replace(".", ","),
    "thousands by commas": HEAD + rows('{y},"{c:,}",{e}'),
    "thousands by points": "year;catch;effort\n" + rows("{y};{c};{e}", lambda number: french(number, ".")),
    "thousands by blanks": "year;catch;effort\n" + rows("{y};{c};{e}", french),
    "thousands by no-break spaces": "year catch effort\n" + rows("{y} {c} {e}", lambda n: french(n, "\u202f")),
    "thousands by blanks between blanks": "year  catch  effort\n" + rows("{y}   {c}   {e}", french),
    "fortran": HEAD + rows("{y},{c:.6E},{e:.4e}").replace("E", "D"),
    "titles": "Cape hake; catch and effort by year\nExported,2024-01-02\nYear,2024\nRows,6\n\n" + CLEAN,
    "title between blanks": "Catch by year\n" + CLEAN.replace(",", " "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": '# a "note\n' + CLEAN.replace("1982,", "# 1982,1,1\n\n,,\n1982,") + "% 1986,1,1\n",
    "comment at a row's end": CLEAN.replace("\n1983", " # revised, twice\n1983"),
    "commented header": "# year catch effort\n" + BODY.replace(",", " "),
    "units row": HEAD + "yr,t,1000 h\n" + BODY,
    "group row": ",Trawl,Trawl\n" + CLEAN,
    "units in brackets": 'YEAR,"Catch\n(t, live)",Effort [days]\n' + BODY,
    "units between blanks": "Year Catch (t) Effort (1000 h)\n" + BODY.replace(",", " "),
    "units after underscores": "yr,landings_t,effort_days\n" + BODY,
    "french": "Année,Prises,Effort de pêche\n" + BODY,
    "spanish": "AÑO,Desembarques,Esfuerzo\n" + BODY,
    "portuguese": "Ano,Captura,Esforço\n" + BODY,
    "unknown word for year": "Jaar,yield,effort\n" + BODY,
    "empty columns": ",year,,catch,effort,\n" + rows(",{y},,{c},{e},"),
    "trailing separators": HEAD + rows("{y},{c},{e},"),
    "one trailing separator": CLEAN.replace("\n1983", ",\n1983"),
    "totals": CLEAN + "Total,99999,99\nMoyenne,1,2\n\nSource: ICSEAF, Table 3, 1985\n",
    "totals with no label": CLEAN + f",{sum(CATCH)},\n",
    "note that starts with a year": CLEAN.replace(",", " ") + "1985 is not final yet\n",
    "totals with an unknown label": CLEAN + f"1980-1985,{sum(CATCH)},\n",
    "numbered notes": CLEAN + "Notes:,,\n1,Landings only,\n2,Days at sea,\n",
    "title with numbers over unnamed years": "Table 3 from 1985\ncatch effort\n" + BODY.replace(",", " "),
    "a date that is not the year": "Jaar,catch,effort,date\n" + rows("{y},{c},{e},2024-01-02"),
    "repeated header": CLEAN.replace("1983,", HEAD + "1983,"),
    "row names": '"",year,catch,effort\n' + rows('"{n}",{y},{c},{e}'),
    "pandas index": "index,year,catch,effort\n" + rows("{n},{y},{c},{e}"),
    "header one short": HEAD + rows("{n},{y},{c},{e}"),
    "totals without a row name": "catch,year,effort\n" + rows("{n},{c},{y},{e}") + "1,Total,2\n",
    "header one short of the year": "catch effort\n" + rows("{y} {c} {e}"),
    "years as row names too": HEAD + rows("{y},{y},{c},{e}"),
    "year last": "effort,catch,year\n" + rows("{e},{c},{y}") + "Total,99999,\n",
    "reversed": HEAD + "\n".join(reversed(BODY.split())),
    "years with points": HEAD + rows("{y}.0,{c},{e}"),
    "seasons": "season,catch,effort\n" + rows("{y}/{s},{c},{e}"),
    "iso dates": "date,catch,effort\n" + rows("{y}-12-31 00:00:00,{c},{e}"),
    "day first": HEAD + rows("31/12/{y},{c},{e}"),
    "named months": HEAD + rows("1-Jan-{y},{c},{e}"),
    "years with no catch at the ends": HEAD + "1979,NA,3\n" + BODY + "1986,,\n",
    "provisional marks": CLEAN.replace("640.0", "640.0*").replace("28.0", "28.0 E").replace("1985", "1985 (prov.)"),
    "a note on a marked year": CLEAN + "1985 provisional,,\n",
    "short seasons": "season,catch,effort\n" + rows("{y}-{s},{c},{e}").replace("\n19", "\n").removeprefix("19"),
    "days for effort": "Year,Landings,Days at sea\n" + BODY,
    "hooks for effort": "Year,Landings,Hooks (1000)\n" + BODY,
    "years across": across(",", "Year"),
    "years across under a title": "Table 3\n" + across(";", "") + "Source: ICSEAF\n",
    "years across between blanks": across(" ", "").lstrip(),
    "years across from R": across(",", "").replace(",198", ",X198"),
    "a row for each value": "year,variable,value\n" + rows("{y},catch,{c}\n{y},effort,{e}"),
    "spict names": "timeC,obsC,timeE,obsE\n" + rows("{y},{c},{y},{e}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_table(tmp_path, form):
    assert_clean(tmp_path, FORMS[form])


@pytest.mark.parametrize("form", ["french", "spanish", "units in brackets", "semicolons"])
def test_plain_names_in_a_control_find_their_columns(tmp_path, form):
    form = FORMS[form].replace(" de pêche", "")
    assert_clean(tmp_path, form, series=[{"catch": "catch", "effort": "effort"}])


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    data = assert_clean(tmp_path, ("Año,Captura,Esforço\n" + BODY).replace("\n", end).encode(encoding))
    assert "'Año'" in data.notes[0]


@pytest.mark.parametrize("code", ["", "NA", "NaN", ".", "-", "–", "n/a", "#N/A", "-1", "-999.9"])
def test_missing_codes(tmp_path, code):
    _, data = read(tmp_path, "effort,year,catch\n" + rows("{e},{y},{c}").replace("12.5,", f"{code},"))
    assert np.isnan(data.columns["effort"].values).tolist() == [effort == 12.5 for effort in EFFORT]


def test_the_report_says_what_was_skipped(tmp_path):
    notes = "\n".join(assert_clean(tmp_path, "Hake\n" + HEAD + "1979,,1\n" + BODY + "Total,1,1\n").notes)
    assert "header on line 2" in notes
    assert "skipped as totals: line 10" in notes
    assert "before the first catch or after the last: 1979" in notes
    assert "catch from 'catch' of data.csv: 6 values, 1980-1985" in notes
    assert str(tmp_path) not in notes


def test_fleets_over_quantities_join_into_one_heading(tmp_path):
    for head in (",Trawl,,Line,\nyear,catch,effort,catch,effort\n", "year,Trawl,,Line,\n,catch,effort,catch,effort\n"):
        control, data = read(tmp_path, head + rows("{y},{c},{e},{e},{c}"))
        assert series_of(control, data) == [{"catch": CATCH, "effort": EFFORT}, {"catch": EFFORT, "effort": CATCH}]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        page = book.create_sheet(title)
        for line in lines:
            page.append(line)
    stream = io.BytesIO()
    book.save(stream)
    return {"data.xlsx": stream.getvalue()}


CELLS = [["year", "catch", "effort"], *map(list, zip(YEARS, CATCH, EFFORT, strict=True))]


def test_workbook_with_notes_dates_and_numbers_as_text(tmp_path):
    body = [[None, datetime.date(year, 7, 1), french(catch), effort] for year, catch, effort in CELLS[1:]]
    assert_clean(tmp_path, workbook(Notes=[["Made in", 2024]], Hake=[["Hake"], [], [None, *CELLS[0]], *body]))


def test_a_stored_number_has_one_reading(tmp_path):
    _, data = read(tmp_path, workbook(a=[CELLS[0], [1980, 987, 1], [1981, 1.234, 1]]), decimal=",")
    assert data.columns["catch"].values.tolist() == [987, 1.234]


def test_choice_of_sheet(tmp_path):
    book = workbook(Old=[CELLS[0], *([year, 1, 1] for year in YEARS)], New=CELLS)
    assert "several sheets ('Old', 'New'): choose with data.sheet" in refusal(tmp_path, book)
    assert_clean(tmp_path, book, sheet="new")
    assert_clean(tmp_path, book, sheet=2)
    assert "the sheets are 'Old', 'New'" in refusal(tmp_path, book, sheet="Newer")


def test_a_sheet_is_numbered_as_its_tab_is(tmp_path):
    book = load_workbook(io.BytesIO(workbook(New=CELLS, Old=[CELLS[0], *([y, 1, 1] for y in YEARS)])["data.xlsx"]))
    chart = LineChart()
    chart.add_data(Reference(book["New"], min_col=2, min_row=2, max_row=7))
    book.create_chartsheet("Chart", 0).add_chart(chart)
    stream = io.BytesIO()
    book.save(stream)
    # The first tab is the chart, so 1 can only mean the first sheet of cells.
    for number in (1, 2):
        (notice,) = assert_clean(tmp_path, {"data.xlsx": stream.getvalue()}, sheet=number).notices
        assert 'sheet = "New"' in notice.message


def test_other_sheets_with_numbers_are_named(tmp_path):
    book = workbook(Hake=CELLS, Survey=[["year", *YEARS], ["index", *EFFORT]])
    assert "numbers on 'Survey' too" in assert_clean(tmp_path, book).notices[0].message
    assert not assert_clean(tmp_path, book, sheet="Hake").notices


def test_sheets_are_joined_on_year(tmp_path):
    book = workbook(a=[line[:2] for line in CELLS], b=[line[::2] for line in CELLS])
    assert len(assert_clean(tmp_path, book, sheet=["a", "b"]).sources) == 1


def test_a_formula_never_worked_out_is_not_taken_as_missing(tmp_path):
    message = refusal(tmp_path, workbook(a=[*CELLS, [1986, "=B7*2", 3]]))
    assert "line 8, column 'catch': the formula has no stored value" in message


amounts = st.integers(1, 10**9).map(lambda hundredths: hundredths / 100)


@given(
    table=st.lists(st.tuples(amounts, amounts | st.none()), min_size=3, max_size=12),
    separator=st.sampled_from([",", ";", "\t", " "]),
    marks=st.sampled_from([".", ".,", ".\xa0", ",", ",.", ",\xa0"]),
    order=st.permutations(range(3)),
    extras=st.sets(st.sampled_from(["title", "total", "row names", "blank"])),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    rng=st.randoms(use_true_random=False),
)
def test_any_mixture_of_forms_gives_back_the_numbers(
    tmp_path_factory, table, separator, marks, order, extras, encoding, rng
):
    def cell(value):
        text = "NA" if value is None else f"{value:,.2f}".translate({46: marks[0], 44: marks[1:]})
        return f'"{text}"' if separator in text else text

    def line(*cells):
        return separator.join(cells[position] for position in order)

    body = [line(str(1990 + n), cell(catch), cell(index)) for n, (catch, index) in enumerate(table)]
    rng.shuffle(body)
    if "row names" in extras:
        body = [f'"{n}"{separator}{text}' for n, text in enumerate(body, start=1)]
    lines = [*["Données de 2024"] * ("title" in extras), line("Année", "Captures", "CPUE"), *body]
    lines += ["", *[line("Total", "1", "2")] * ("total" in extras)]
    content = ("\n\n" if "blank" in extras else "\r\n").join(lines).encode(encoding)
    _, data = read(tmp_path_factory.mktemp("t"), content, series=[{"catch": "catch", "index": "cpue"}])
    assert data.years.tolist() == list(range(1990, 1990 + len(table)))
    np.testing.assert_array_equal(
        np.column_stack([data.columns["catch"].values, data.columns["cpue"].values]), np.array(table, dtype=float)
    )
