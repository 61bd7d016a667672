"""Tables that were once misread in silence, or refused for the wrong cause. Most have a clean twin."""

import shutil

import numpy as np
import pytest

import aspyc
from aspyc.inputs import lowestoft
from aspyc.inputs.starter import draft_control
from tests.support import FIXTURES
from tests.support.cli import QUICK
from tests.support.cli import aspyc as run
from tests.support.tables import said, series_of

CASES = FIXTURES / "tables"


def drafted(case, *files, **overrides):
    return draft_control(case, files or ["stock.csv"], CASES / case, overrides).assessment


def numbers(assessment):
    return assessment.data.years.tolist(), series_of(assessment.control, assessment.data)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("days_fished_as_index", ""),
        ("years_across", ""),
        ("excel_error_cell", "'#DIV/0!' on line 7 was taken as missing"),
        ("fishstat_years_in_brackets", "guessed that 'Namibia Cape hakes Tonnes' is a catch"),
        ("marked_year_dropped", "'2014 prelim.' is the year 2014"),
        ("provisional_star", "'579*' is 579"),
        ("rate_as_catch", "guessed that 'Total (t)' is a catch"),
        ("short_seasons", "'85/86' was taken as 1985"),
        ("tac_as_catch", "'Total allowable catch (t)' are not used"),
        ("thousands_marks", "'1.022' read as 1022"),
        ("two_digit_years", "taken as 1985-2014"),
    ],
)
def test_it_reads_as_its_clean_twin(case, expected):
    found = drafted(case)
    assert numbers(found) == numbers(drafted(case, "clean.csv"))
    assert expected in said(found.data)
    assert expected or (len(found.data.remarks), found.data.notices) == (1, ())


def test_countries_are_summed():
    found = drafted("long_table_by_country", "catch.csv", "cpue.csv")
    assert numbers(found) == numbers(drafted("long_table_by_country", "clean.csv"))
    assert "summed over 'Country'" in said(found.data)


@pytest.mark.parametrize(
    ("case", "expected", "mend"),
    [
        ("landings_beside_total", 'write catch = "Total"', {"series": [{"catch": "Total", "index": "Index"}]}),
        ("missing_code_9999", "(line 7-8), among values near 0.5", {"data.missing": 9999}),
        (
            "unknown_survey_left_out",
            'index = "IBTS Q1"',
            {"series": [{"catch": "Catch", "effort": "Effort"}, {"index": "IBTS Q1"}]},
        ),
    ],
)
def test_a_warning_gives_the_line_that_mends_it(case, expected, mend):
    assert any(expected in notice.message for notice in drafted(case).data.notices)
    assert numbers(drafted(case, **mend)) == numbers(drafted(case, "clean.csv"))


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("cv_in_percent/stock.toml", "'survey_cv' is taken as a CV, and its median of 20 means 2000%"),
        ("one_fractional_year/stock.toml", "its 19 whole years are taken as 1 January"),
    ],
)
def test_warning(case, expected):
    (notice,) = aspyc.load(CASES / case).data.notices
    assert expected in notice.message


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("formula_zero/hake.toml", "line 30, column 'catch': the formula has no stored value"),
        ("gbk_title/stock.toml", "save the file as UTF-8"),
        ("html_saved_as_xls/stock.xls", "is a web page"),
        ("limit_not_named/stock.csv", "the limit is 500 rows above the data"),
        ("quarterly_rows/stock.toml", 'add them up with data.sum = ["quarter"]'),
        ("series_without_column/stock.toml", "series[2]: names no data"),
        ("stacked_tables/stock.csv", "line 33: a second table starts here"),
        ("strict_xlsx/strict.xlsx", "save it as an ordinary Excel workbook"),
    ],
)
def test_refusal(case, expected):
    with pytest.raises(aspyc.InputError) as caught:
        aspyc.load(CASES / case) if case.endswith(".toml") else drafted(*case.split("/"))
    assert expected in str(caught.value)
    assert "select" not in str(caught.value)


@pytest.mark.parametrize(
    ("case", "overrides", "msy"),
    [
        ("quarterly_rows", {"data.sum": "quarter"}, 166.2),
        ("one_fractional_year", {"series.1.timing": "mean"}, 166.2),
        ("survey_time_ignored", {}, 178.0),
    ],
)
def test_the_estimate_is_that_of_the_clean_table(case, overrides, msy):
    result = aspyc.fit(aspyc.load(CASES / case / "stock.toml", overrides))
    assert result.estimates["msy"] == pytest.approx(msy, abs=0.05)


def test_a_series_from_the_headings_can_be_set_by_its_number():
    series = aspyc.load(CASES / "set_series_weight" / "stock.toml", {"series.2.weight": 0.5}).control.series
    assert [(entry.index, entry.weight) for entry in series] == [("cpue", 1), ("survey", 0.5)]


def test_a_stock_whose_name_starts_a_comment_is_missed_aloud():
    data = aspyc.load(CASES / "stock_named_with_hash" / "stocks.toml", {"data.select.stock": "cod"}).data
    assert "line 32-61 ('#2 bank 1985 808 667' and 29 more) was skipped" in data.notices[0].message


@pytest.mark.parametrize(("name", "note"), [("comment2.dat", ""), ("extra_col.dat", "columns past age 3")])
def test_lenient_lowestoft_files(name, note):
    text = (CASES / "lowestoft_lenient" / name).read_text()
    assert lowestoft.is_quantity(text)
    found = lowestoft.read_quantity(text, name)
    np.testing.assert_array_equal(found.table.values, [[1, 2, 3]] * 3)
    assert found.note.partition(",")[0] == note


def test_init_and_then_fit_both_say_it_on_standard_error(tmp_path):
    table = shutil.copy(CASES / "tac_as_catch" / "stock.csv", tmp_path)
    control = tmp_path / "stock.toml"
    started = run("init", table)
    assert "series 1 has catch 'Total (t)' and index 'CPUE'" in started.stdout
    control.write_text(control.read_text() + QUICK)
    for result in (started, run("fit", control)):
        assert result.exit_code == 0
        assert "'Total allowable catch (t)' are not used" in result.stderr
        assert "guess" in result.stderr
    checked = run("fit", control, "--set", "data.guessed=[]", "--set", "data.ignore=Total allowable catch (t)")
    assert "not used" not in checked.stderr
    assert "guess" not in checked.stderr
    assert run("verify", tmp_path / "stock.json").exit_code == 0
