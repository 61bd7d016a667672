import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.core.errors import InputError
from aspyc.inputs import lowestoft
from tests.support.ages import Case, codes, made, numbers

WINTER = 'index_at_age = "winter.csv"'
HEAD = "Title\n1 2\n2001 2003\n1 2\n"


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1\n1 2\n3 4\n5 6\n", [[1, 2], [3, 4], [5, 6]]),
        ("1 layout\n1,2,\n\n3\t.4D1 revised\n5 NA\nEnd of file\n", [[1, 2], [3, 4], [5, np.nan]]),
        ("2\n1.0E+000 2.0E-001\n", [[1, 0.2]] * 3),
        ("1\n1\n2\n3\n4\n5\n6\n", [[1, 2], [3, 4], [5, 6]]),
        ("2\n1 2\n", [[1, 2]] * 3),
        ("3\n0.2\n", [[0.2, 0.2]] * 3),
        ("5\n1\n2\n3\n", [[1, 1], [2, 2], [3, 3]]),
    ],
)
def test_lowestoft_layouts(body, expected):
    assert lowestoft.is_quantity(HEAD + body)
    table = lowestoft.read_quantity(HEAD + body, "x").table
    np.testing.assert_array_equal(table.values, expected)
    assert table.years.tolist() == [2001, 2002, 2003] and table.ages.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1\n1 2\n3\n4 5 6\n", "line 7: the row has 1 numbers"),
        ("1\n1 2\n3 4o\n5 6\n", "line 7: '4o' is not a number"),
        ("1\n1 2\n3 4\n5 6\n7 8\n", "need 3 rows of 2, but 4 lines"),
        ("1\n1 2\n3 4\n", "need 3 rows of 2, but 2 lines"),
        ("1\n1 2\n3 4\n5 " + "9" * 400, "line 8: '9+...' is too large or too small"),
        ("1\n1 2\n3 4\n1e-320 6\n", "line 8: '1e-320' is too large or too small"),
        ("2\n2*0.2\n", "line 6: '2.0.2' is not a number"),
        ("4\n1 2\n", "line 5: the layout"),
    ],
)
def test_a_lowestoft_file_that_belies_its_heading_is_refused(body, message):
    with pytest.raises(InputError, match=message):
        lowestoft.read_quantity(HEAD + body, "x")


TUNING = "T\n102\nA\n2001 2002\n1 1 0.5 0.75\n1 2\n2 10 20\n0 5 5\nB 2\n2002 2002\n1 1 0 1\n2 2\n4 8 99\n"


def test_limits_on_lowestoft_files():
    with pytest.raises(InputError, match="past the limit"):
        lowestoft.read_quantity(HEAD + "1\n" + "1 " * 500_000, "x")
    with pytest.raises(InputError, match="more fleets than"):
        lowestoft.read_fleets("T\n101\n" + "A\n2001 2001\n1 1 0 1\n1 1\n1 2\n" * 101, "x")


def test_tuning_fleets_are_divided_by_their_effort():
    first, second = lowestoft.read_fleets(TUNING, "x")
    np.testing.assert_array_equal(first.table.values, [[5, 10], [np.nan, np.nan]])
    assert (first.table.timing, first.whole_year) == (0.625, False)
    assert (second.name, second.table.values.tolist(), second.whole_year) == ("B 2", [[2]], True)
    assert "not used" in second.note


def test_a_code_in_a_tuning_file_is_seen_before_it_is_divided_by_the_effort(case):
    first = int(case.load("vpa").data.years[0])
    (case.folder / "odd.dat").write_text(f"T\n101\nA\n{first} {first + 2}\n1 1 0 0\n1 2\n4 8 9999\n2 6 4\n777 1 1\n")
    series, catch = ['index_at_age = "odd.dat"'], 'catch_at_age = "catch_at_age.csv"'
    (notice,) = case.load("adapt", series=series).data.notices
    assert f"9999 in {first} is fitted as a value" in notice.message
    data = case.load("adapt", data=f"{catch}\nmissing = [9999, 777]", series=series).data
    np.testing.assert_array_equal(data.at_age["series[1].index_at_age"].values, [[2, np.nan], [3, 2], [np.nan, np.nan]])
    assert not data.notices


@given(st.integers(0, len(TUNING)), st.integers(0, 6), st.text("0123456789 \n.-eNA", max_size=5))
def test_a_damaged_tuning_file_is_read_or_refused(at, cut, put):
    text = TUNING[:at] + put + TUNING[at + cut :]
    try:
        fleets = lowestoft.read_fleets(text, "x") if lowestoft.is_tuning(text) else []
    except InputError as error:
        assert "line" in str(error)
    else:
        assert all(own.table.values.shape == (len(own.table.years), len(own.table.ages)) for own in fleets if own.table)


def test_lowestoft_files_and_csv_files_give_the_same_fit(tmp_path):
    case = Case(tmp_path, noise=1)
    plain = case.fit("adapt", series=[WINTER, 'index_at_age = "autumn.csv"\ntiming = 0.75'])
    kept = case.fit("adapt", data='catch_at_age = "adapt/cn.dat"', series=['index_at_age = "adapt/survey.dat"'])
    assert [series.name for series in kept.assessment.control.series] == ["Winter", "Autumn"]
    np.testing.assert_allclose(numbers(kept), numbers(plain), rtol=1e-9)


@pytest.mark.parametrize("choice", ["fleet = 2", 'fleet = "autumn"', 'name = "Autumn"'])
def test_one_fleet_is_chosen(case, choice):
    (series,) = case.load("adapt", series=[f'index_at_age = "adapt/survey.dat"\n{choice}']).control.series
    assert (series.name, series.timing) == ("Autumn", 0.75)


def test_headings_and_order_of_a_csv_do_not_matter(case):
    (case.folder / "odd.csv").write_text("Year;Age 2;X1;3+;Total\n2002;5,5;4;6;15,5\n2001;2;1;3;6\n")
    data = case.load("vpa", data='catch_at_age = "odd.csv"', biology="natural_mortality = 0.2").data
    np.testing.assert_array_equal(data.at_age["data.catch_at_age"].values, [[1, 2, 3], [4, 5.5, 6]])


@pytest.mark.parametrize(("cells", "line"), [("C3:D3", 3), ("B2:B3", 3)])
def test_a_cell_merged_over_ages_or_years_is_questioned(case, cells, line):
    book = openpyxl.Workbook()
    for row in (["year", "age 1", "age 2", "age 3"], [2001, 1, 2, 3], [2002, 4, 5, 6], [2003, 7, 8, 9]):
        book.active.append(row)
    book.active.merge_cells(cells)
    book.save(case.folder / "odd.xlsx")
    (notice,) = case.load("vpa", data='catch_at_age = "odd.xlsx"', biology="natural_mortality = 0.2").data.notices
    assert notice.message.startswith(f"odd.xlsx: a cell is merged over several ages or years, on line {line}.")


@pytest.mark.parametrize("header", ["Age 1 (t),Age 2 (t),+gp", "1 yr,2 years,+3", "1wr,2-group,3 plus"])
def test_usual_headings_of_ages(case, header):
    (case.folder / "odd.csv").write_text(f"year,{header}\n2001,1,2,3\n2002,4,5,6\n")
    data = case.load("vpa", data='catch_at_age = "odd.csv"', biology="natural_mortality = 0.2").data
    assert data.at_age["data.catch_at_age"].ages.tolist() == [1, 2, 3]
    assert "odd.csv: 2001-2002, ages 1-3; 6 values, 0 missing or negative" in data.notes


def test_a_plus_group_is_never_taken_for_one_age(case):
    (case.folder / "odd.csv").write_text("year,1,2,3+\n2001,1,2,3\n2002,4,5,6\n")
    survey, catch = 'index_at_age = "odd.csv"', 'catch_at_age = "odd.csv"'
    with pytest.raises(InputError, match=r"plus group 3\+.*end series\[1\].ages at 2"):
        case.load("adapt", series=[survey])
    with pytest.raises(InputError, match="end data.ages at 2"):
        case.load("vpa", data=catch, model="plus_group = false")
    case.load("adapt", series=[survey + "\nages = [1, 2]"])
    case.load("adapt", data=catch, series=[survey])
    (case.folder / "odd.csv").write_text("year,1,2+,3\n2001,1,2,3\n2002,4,5,6\n")
    with pytest.raises(InputError, match="there are older ages"):
        case.load("vpa", data=catch)


def test_rows_dated_within_the_year_give_a_survey_its_timing(case):
    (case.folder / "odd.csv").write_text("year,1,2\n2001.7,1,2\n2002.8,4,5\n")
    loaded = case.load("adapt", series=['index_at_age = "odd.csv"'])
    assert loaded.control.series[0].timing == 0.75
    assert loaded.data.at_age["series[1].index_at_age"].years.tolist() == [2001, 2002]


def test_an_unfished_start_is_a_warning_until_it_is_chosen(case):
    parts = {"data": 'file = "yearly.csv"', "series": ['catch = "landings"\nindex = "cpue"']}
    for rest, warned in (("", True), ("[parameters]\ninitial_f = { fixed = 0 }", False)):
        fit = case.fit("age-structured", **parts, rest="[loss]\nrecruitment_cv = 0\n" + rest)
        assert any("unfished before 1991" in notice.message for notice in fit.notices) == warned


def test_older_ages_are_pooled_into_the_plus_group(case):
    case.table("weights", np.tile(made.WEIGHT, (30, 1)))
    data, biology = (
        'catch_at_age = "catch_at_age.csv"\nages = [1, 6]',
        'natural_mortality = 0.2\nstock_weight = "weights.csv"',
    )
    case.table("winter", 0.01 * case.stock.numbers)
    fit = case.fit("adapt", data=data, biology=biology, series=[WINTER], model="oldest_f_ages = [4, 4]")
    np.testing.assert_allclose(numbers(fit)[:-1, -1], case.stock.numbers[:-1, 5:].sum(axis=1), rtol=1e-5)
    np.testing.assert_allclose(fit.trajectory["catch"], case.stock.catch @ made.WEIGHT, rtol=1e-9)


def test_a_peel_is_the_same_as_a_shorter_run(tmp_path):
    case, series = Case(tmp_path, noise=1), ['index_at_age = "adapt/survey.dat"']
    peeled = case.load("adapt", series=series).data.until(2015)
    shorter = case.load("adapt", data='catch_at_age = "catch_at_age.csv"\nyears = [1900, 2015]', series=series).data
    assert [table.years[-1] for table in shorter.at_age.values()] == [2015, 2016, 2015]
    for key, table in shorter.at_age.items():
        np.testing.assert_array_equal(table.values, peeled.at_age[key].values)


def test_missing_cells_are_refused_by_name(case):
    catch = case.stock.catch.copy()
    catch[4, 2] = np.nan
    case.table("holed", catch)
    with pytest.raises(InputError, match="holed.csv: year 1995, age 3: the catch is missing"):
        case.fit("vpa", data='catch_at_age = "holed.csv"', series=[WINTER])
    case.table("m", np.full((29, 7), 0.2))
    with pytest.raises(
        InputError, match=r"m.csv: age 8, every year: data.natural_mortality.*\nm.csv: year 2020, every"
    ):
        case.fit("adapt", biology='natural_mortality = "m.csv"', series=[WINTER])


def test_zeros_and_ages_that_cannot_be_fitted_are_reported(case):
    winter = np.column_stack([np.ones(31), case.data["winter"]])
    winter[3, 2] = 0
    case.table("winter", winter, first_age=0)
    fit = case.fit("adapt", series=[WINTER], model="oldest_f_ages = [4, 6]")
    said = " ".join(notice.message for notice in fit.notices)
    assert "age 0" in said and "1994 age 2" in said and "2021" in said
    assert codes(fit) == ["data_left_out"] * 3 and fit.observations == 31 * 6 - 2 and fit.loss < 1e-10


YEARLY = 'catch_at_age = "catch_at_age.csv"\nfile = "yearly.csv"'


@pytest.mark.parametrize(
    ("kind", "parts", "message"),
    [
        ("vpa", {}, "parameters.terminal_f: there is nothing to tune"),
        ("vpa", {"biology": ""}, "data.natural_mortality: is needed"),
        ("vpa", {"biology": "natural_mortality = [0.2, 0.2]"}, "has 2 numbers, and ages 1-8\\+ need 8"),
        ("vpa", {"biology": 'natural_mortality = 0.2\nmaturity = "winter.csv"'}, "must be from 0 to 1"),
        ("vpa", {"data": YEARLY}, "data.file: is not used"),
        ("vpa", {"series": ['effort = "effort"']}, "there is no data.file"),
        ("vpa", {"data": 'catch_at_age = "adapt/survey.dat"'}, "is a file of tuning fleets"),
        ("vpa", {"data": 'catch_at_age = "yearly.csv"'}, "column 'landings' is not headed by an age"),
        ("vpa", {"series": [WINTER], "model": "survivor_ages = [2, 7]"}, "model.survivor_ages: unknown key"),
        ("vpa", {"series": [WINTER], "model": "oldest_f_ages = [5, 7]"}, "within ages 1-6"),
        ("vpa", {"series": [WINTER + "\nyears = [1950, 1960]"]}, "has no value above 0"),
        ("adapt", {"series": [WINTER + '\nfleet = "x"']}, "only with a Lowestoft tuning file"),
        ("adapt", {"series": ['index_at_age = "adapt/survey.dat"\nfleet = 3']}, "there is no fleet"),
        ("adapt", {"series": [WINTER], "model": "survivor_ages = [2, 8]"}, "within ages 1-7"),
        ("adapt", {"series": [WINTER], "model": "survivor_ages = [2, 7]\nselection = 1"}, "selection: has no use"),
        ("adapt", {"series": [WINTER + "\nages = [4, 6]"], "model": "survivor_ages = [2, 7]"}, "that is 2 in 2021"),
        ("adapt", {"series": [WINTER + '\nresidual_factor = "autumn.csv"']}, "year 2021, every age"),
        ("age-structured", {"rest": "[loss]\ncatch_cv = 0.1"}, "no series has a catch"),
        ("age-structured", {"rest": "[parameters]\nf_2021 = { fixed = 1 }"}, "after the data"),
        ("age-structured", {"rest": "[parameters]\nf_1990 = { fixed = 1 }"}, "from f_1991 to f_2020"),
        ("age-structured", {"rest": "[parameters]\nsteepness = { fixed = 0.7 }"}, "not a parameter"),
        ("age-structured", {"data": 'file = "yearly.csv"', "series": ['catch = "landings"']}, "landings alone"),
        ("age-structured", {"data": YEARLY, "series": ['catch = "cpue"']}, "the same units"),
    ],
)
def test_what_would_be_ignored_or_misread_is_refused(case, kind, parts, message):
    with pytest.raises(InputError, match=message):
        case.fit(kind, **parts)


def test_the_samples_are_what_the_generator_makes(samples):
    for name, text in made.sample_files().items():
        assert (samples / name).read_text() == text
