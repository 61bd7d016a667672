"""The layouts of other programs, made up here and as their owners saved them."""

import json

import numpy as np
import pytest

from aspyc.control.keys import as_toml
from aspyc.core.errors import InputError
from aspyc.inputs.dataset import distinct_values, read_dataset
from aspyc.inputs.settings import read_control
from aspyc.inputs.tables.catalog import locate, open_sheets
from aspyc.inputs.tables.yearly import read_yearly
from tests.support.tables import CATCH, CLEAN, EFFORT, YEARS, read, refusal, rows, series_of

JABBA = {
    "catchHake.csv": "Year,Total catch\n" + rows("{y},{c}"),
    "seHake.csv": "Year,A,B\n" + rows("{y},0.{n},0.2"),
    "cpueHake.csv": "Year,A,B\n1979,1,1\n" + rows("{y},{e},{c}"),
}
ERRORS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


def test_jabba_files_are_joined_and_paired(tmp_path):
    control, data = read(tmp_path, JABBA)
    expected = [{"catch": CATCH}, {"index": EFFORT, "cv": ERRORS}, {"index": CATCH, "cv": [0.2] * 6}]
    assert series_of(control, data) == expected
    assert series_of(*read_dataset(read_control(as_toml(control) | {"loss": {}}), tmp_path)) == expected


@pytest.mark.parametrize("cv", [{}, {"cv": "A"}, {"cv": "seHake.csv:A"}, {"cv": "sehake:a"}])
def test_ways_to_name_a_standard_error(tmp_path, cv):
    found = series_of(*read(tmp_path, JABBA, series=[{"catch": "Total catch", "index": "A", **cv}]))
    assert found == [{"catch": CATCH, "index": EFFORT, "cv": ERRORS}]


def test_errors_are_not_paired_where_that_is_unsafe(tmp_path):
    assert "too large for a CV" in refusal(tmp_path, {**JABBA, "seHake.csv": JABBA["cpueHake.csv"]})
    assert "series[3].cv" in refusal(tmp_path, {**JABBA, "seHake.csv": "Year,A\n" + rows("{y},0.1")})
    unnamed = dict(zip(["a.csv", "b.csv", "c.csv"], JABBA.values(), strict=True))
    assert "[[series]]" in refusal(tmp_path, unnamed)
    assert '"b.csv:A" or "c.csv:A"' in refusal(tmp_path, unnamed, series=[{"catch": "Total catch", "index": "A"}])


def test_effort_wins_over_cpue_and_the_report_says_so(tmp_path):
    control, data = read(tmp_path, "year,cpue,catch,effort\n" + rows("{y},1,{c},{e}"))
    assert series_of(control, data) == [{"catch": CATCH, "effort": EFFORT}]
    assert any("effort is fitted, not 'cpue'" in note for note in data.notes)


def test_a_series_with_only_settings_takes_its_columns_from_the_headings(tmp_path):
    control, data = read(tmp_path, CLEAN, series=[{"timing": "start"}])
    assert series_of(control, data) == [{"catch": CATCH, "effort": EFFORT}]
    assert control.series[0].timing == "start"
    assert "give 3 series, but 1 have settings" in refusal(tmp_path, JABBA, series=[{"weight": 2}])


def test_what_describes_a_survey_is_not_fitted(tmp_path):
    content = "year,catch,cpue,survey_month,survey_cv,catch_limit\n" + rows("{y},{c},{e},9,0.2,100")
    assert series_of(*read(tmp_path, content)) == [{"catch": CATCH, "index": EFFORT}]


def test_spict_columns_keep_their_own_times(tmp_path):
    content = "timeC,obsC,timeI,obsI\n1980,5,1979.5,9\n1981,6,1981.75,8\n1982,7,1982.25,7\n,,1983.5,6\n"
    control, data = read(tmp_path, content)
    assert series_of(control, data) == [{"catch": [5, 6, 7], "index": [None, 8, 7]}]
    assert data.columns["obsI"].times[1:].tolist() == [0.75, 0.25]
    assert data.columns["obsI"].lines.tolist() == [0, 3, 4]


def test_whole_years_are_not_times(tmp_path):
    assert read(tmp_path, "timeC,obsC,timeI,obsI\n" + rows("{y},{c},{y},{e}"))[1].columns["obsI"].times is None


def test_spict_rows(tmp_path):
    content = "time_start,time_end,fleet,obs\n" + rows("{y},19{s},1,{c}") + rows("{y},19{s},999,{e}")
    control, data = read(tmp_path, content + "1981,1981.5,2,4\n")
    index = [None, 4, None, None, None, None]
    assert series_of(control, data) == [{"catch": CATCH, "effort": EFFORT}, {"index": index}]
    assert data.columns["obs where fleet = 2"].times[1] == 0.25
    assert "line 14, column 'time_end'" in refusal(tmp_path, content + "1986,1986.25,1,4\n")


def test_zero_is_missing_only_where_it_cannot_be_true(tmp_path):
    content = "year,catch,effort,survey\n1980,0,0,0\n1981,5,0,2\n1982,5,999,x\n"
    found = series_of(*read(tmp_path, content, missing=[0, 999, "x"]))
    assert found == [{"catch": [0, 5, 5], "effort": [0, None, None]}, {"index": [None, 2, None]}]


def test_effort_sets_the_years_when_it_drives_the_model(tmp_path):
    _, data = read(tmp_path, CLEAN.replace("987.5", "NA"), model={"condition": "effort"})
    assert data.years.tolist() == YEARS


LONG = "Stock,yr,ct,bt\nbad,1980,x,1\nbad,198,1\n" + rows("hake,{y},{c},{e}") + rows("1.10,{y},{e},{c}")


def test_one_stock_of_a_long_table(tmp_path):
    assert 'data.select = { "Stock" = "bad" }' in refusal(tmp_path, LONG)
    control, data = read(tmp_path, LONG, select={"stock": "HAKE"})
    assert series_of(control, data) == [{"catch": CATCH, "index": EFFORT}]
    assert distinct_values(control, tmp_path, "stock") == ["bad", "hake", "1.10"]
    assert "it has 'hake'" in refusal(tmp_path, LONG, select={"stock": "hakes"})


def test_a_changed_file_is_read_again(tmp_path):
    padding = "# filler\n" * 3000
    assert read(tmp_path, CLEAN + padding)[1].columns["catch"].values[0] == 987.5
    assert read(tmp_path, CLEAN.replace("987.5", "123.5") + padding)[1].columns["catch"].values[0] == 123.5


def test_a_column_is_not_taken_for_another(tmp_path):
    content = CLEAN.replace("catch", "catch (t)")
    assert "no column 'catch (kg)'" in refusal(tmp_path, content, series=[{"catch": "catch (kg)"}])
    assert "would count twice" in refusal(tmp_path, content, series=[{"catch": "catch"}, {"catch": "column 2"}])
    twice = CLEAN.replace("effort", "catch")
    assert '"column 2"' in refusal(tmp_path, twice, series=[{"catch": "catch"}])


@pytest.fixture(scope="module")
def readings(shared):
    return json.loads((shared / "field" / "readings.json").read_text())["datasets"]


def test_field_files_read_as_their_readme_says(shared, readings):
    for reading in readings[:-1]:
        files = [entry["file"] for entry in reading["files"]]
        settings = read_control({"data": {"file": files, "missing": 0}}).data
        sheets = open_sheets(settings, shared / "field")
        expected = [("catch", reading["catch"]), *(("index", index) for index in reading["indices"])]
        expected += [("effort", reading["effort"])] if "effort" in reading else []
        for role, facts in expected:
            column = read_yearly(locate(facts["column"], role, "", sheets), role, settings)
            assert not column.faults
            found = (len(column.values), min(column.values), max(column.values), len(column.zero), len(column.negative))
            assert found == tuple(
                facts.get(key, 0) for key in ("count", "first_year", "last_year", "zeros", "negatives")
            )
            assert sum(column.values.values()) == pytest.approx(facts["sum"], abs=1e-6)
            assert set(column.fractions.values()) == {facts.get("year_fraction")} - {None}


def test_field_headings_tell_the_series(shared, readings):
    for reading in readings:
        if reading["name"] not in ("nephrops", "cadiz_nephrops", "yellowfin", "cmsy"):
            tables = {"data": {"file": [entry["file"] for entry in reading["files"]], "missing": 0}}
            control, data = read_dataset(read_control(tables), shared / "field")
            indices = [series.index for series in control.series if series.index]
            assert indices == [index["column"] for index in reading["indices"]]
            assert data.columns[reading["catch"]["column"]].values.sum() == pytest.approx(reading["catch"]["sum"])


def test_each_field_stock_of_the_long_table(shared, readings):
    refused = {}
    for stock, facts in readings[-1]["stocks"].items():
        data = {"file": "cmsy_many_stocks.csv", "select": {"Stock": stock}}
        control = read_control({"data": data, "series": [{"catch": "ct", "index": "bt"}]})
        try:
            catch = read_dataset(control, shared / "field")[1].columns["ct"].values
        except InputError as error:
            refused[stock] = str(error)
            continue
        assert ((~np.isnan(catch)).sum(), np.nansum(catch)) == (facts["catch_count"], pytest.approx(facts["catch_sum"]))
    assert list(refused) == ["Pect_jac_AD"]
    assert "no row for 2010" in refused["Pect_jac_AD"]
    assert distinct_values(control, shared / "field", "Stock") == list(readings[-1]["stocks"])
