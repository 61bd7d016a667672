"""Every number of a table is used or named, what is absurd is questioned, and a clean table passes in silence."""

import re

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import aspyc
from aspyc.core.errors import InputError
from aspyc.inputs.control_file import read_control_file
from aspyc.inputs.dataset import read_dataset
from aspyc.inputs.settings import read_control
from aspyc.inputs.starter import draft_control
from tests.support import ROOT, SAMPLES
from tests.support.tables import read, refusal, said, series_of

YEARS = range(1990, 2006)
CATCH = [808, 827, 885, 915, 1022, 1119, 1041, 1033, 1186, 1136, 1421, 1365, 1237, 1005, 1156, 998]
EFFORT = [667, 756, 767, 804, 898, 924, 1230, 1041, 1213, 1112, 1873, 1834, 1765, 1435, 1915, 1971]
HEAD = "year,catch,effort"


def table(head, row="{y},{c},{e}", foot=""):
    """`row` is a function of the year, catch and effort, or a pattern that may also have u, their rate."""
    spell = row if callable(row) else lambda y, c, e: row.format(y=y, c=c, e=e, u=round(c / e, 3))
    return "\n".join([head, *map(spell, YEARS, CATCH, EFFORT), foot])


CLEAN = table(HEAD)
RATES = table("year,catch,cpue", "{y},{c},{u}")
FLEETS = [{"catch": "column 2", "effort": "column 3"}, {"catch": "column 4"}]
NAMED = {"series": [{"catch": "catch", "effort": "effort"}]}
WARNINGS = {
    "no last catch": (CLEAN.replace("2005,998", "2005,"), "leaves out 'effort' of data.csv in 2005"),
    "no first catch": (CLEAN.replace("1990,808", "1990,NA"), "years = [1991, 2005]"),
    "a survey after the last catch": (RATES + "2006,,0.5", "leaves out 'cpue' of data.csv in 2006"),
    "a row that cannot be read": (CLEAN + "2006 so far,ca. 500,n/a", "line 18"),
    "data above the header": ("1989,800,650\n" + CLEAN, "line 1"),
    "a note among the data": (CLEAN.replace("2000,", "In hours from here\n2000,"), "line 12"),
    "a note on a partial year": (CLEAN + "* 2005 is January to June", "not all whole years"),
    "a forecast": (table(HEAD + ",status", "{y},{c},{e},final").replace("1971,final", "1971,forecast"), "line 17"),
    "units that change": (table(HEAD + ",unit", "{y},{c},{e},t").replace("1971,t", "1971,lb"), "'t', 'lb'"),
    "a column with no name": (table(HEAD + ",", "{y},{c},{e},{u}"), 'index = "column 4"'),
    "a column of near numbers": (table(HEAD + ",biomass at sea", "{y},{c},{e},{e} kt"), "'biomass at sea'"),
    "other years": (table("year,catch,when,cpue", lambda y, c, e: f"{y},{c},{y + 2},{c / e}"), "head them as"),
    "errors beside an index": (table("year,catch,cpue,cv", "{y},{c},{u},0.2"), 'cv = "cv"'),
    "a rate that is not the effort's": (table(HEAD + ",cpue", "{y},{c},{e},{c}"), 'index = "cpue"'),
    "a column in a file of indices": (
        {"catch.csv": table("year,catch", "{y},{c}"), "cpue.csv": table("year,cpue1,N", "{y},{u},{e}")},
        "'N' is fitted as an index, which is a guess",
    ),
    "a slipped decimal mark": (CLEAN.replace("1033", "10330"), "'catch' is far from its neighbours in 1997 (line 9)"),
    "kilograms for tonnes": (table(HEAD, lambda y, c, e: f"{y},{c * 1000 if y > 1999 else c},{e}"), "change of units"),
    "hours for days": (table(HEAD, lambda y, c, e: f"{y},{c},{e * 24 if y > 1999 else e}"), "change of units"),
    "a code in the effort": (CLEAN.replace("1230", "9999"), "data.missing = [9999]"),
    "a zero for the last catch": (RATES.replace("2005,998", "2005,0"), "falls from 1156 to 0 in 2005"),
    "a running total": (table(HEAD, lambda y, c, e: f"{y},{sum(CATCH[: y - 1989])},{e}"), "running total"),
    "an index filled in": (
        table("year,catch,cpue", lambda y, c, e: f"{y},{c},{c / e if y > 1995 else 1}"),
        "stays at 1",
    ),
    "logarithms": (table("year,catch,cpue", lambda y, c, e: f"{y},{c},{np.log(c / e)}"), "is negative in 1996"),
    "not abundance": (RATES.replace("cpue", "Temperature index"), "does not follow the stock's size"),
    "discards alone": (CLEAN.replace("catch", "Discarded catch"), "other than the year's whole catch"),
    "one fleet's effort": (table("year,Total catch,Trawl effort"), "only part of it"),
    "bare thousands": (table(HEAD, lambda y, c, e: f"{y},{c * 13:,}"), "was read as two cells"),
    "bare thousands over an empty column": (table(HEAD + ",notes", lambda y, c, e: f"{y},{c * 7:,},{e}"), "two cells"),
    "a heading of two words": (table("Year Total catch Effort", "{y} {c} {e} {u}"), "'Total catch' was taken as two"),
    "a row of no series": (table("year,what,value", "{y},catch,{c}\n{y},effort,{e}\n{y},price,3"), "what = price"),
}


@pytest.mark.parametrize("case", WARNINGS)
def test_warning(tmp_path, case):
    content, expected = WARNINGS[case]
    assert any(expected in notice.message for notice in read(tmp_path, content)[1].notices)


@pytest.mark.parametrize(
    ("content", "series", "expected"),
    [
        (CLEAN.replace("catch", "TAC"), [{"catch": "TAC", "effort": "effort"}], "a limit, not what was caught"),
        (CLEAN.replace("effort", "days"), [{"catch": "catch", "index": "days"}], "suggests an effort"),
        (table("year,Trawl (t),effort,Line (kg)", "{y},{c},{e},{e}"), FLEETS, "one unit"),
        (table("year,a,effort,b", "{y},{c},{e},{c}"), FLEETS, "counts twice"),
    ],
)
def test_columns_that_the_control_names_are_questioned_too(tmp_path, content, series, expected):
    (notice,) = read(tmp_path, content, series=series)[1].notices
    assert expected in notice.message
    confirmed = re.search(r'confirmed = \["(.*)"\]', notice.message)[1]
    assert not read(tmp_path, content, series=series, confirmed=confirmed)[1].notices


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (table("Year,Landings,Days fished"), "series 1 has catch 'Landings' and effort 'Days fished'"),
        (CLEAN + f"Total,{sum(CATCH)},", "line 18 ('Total 17154') was skipped as totals"),
        (CLEAN + "# 2006,5,5", "line 18 ('2006 5 5') was skipped as a comment"),
        (CLEAN + "2006,,", "there is no catch in 2006"),
        (CLEAN.replace("1230", "-999"), "negative in 1996 (line 8)"),
        (
            table(HEAD + ",cpue", "{y},{c},{e},{u}"),
            "'cpue' is not used, since it is proportional to 'catch' divided by 'effort'",
        ),
    ],
)
def test_what_is_beyond_doubt_is_a_remark_and_no_warning(tmp_path, content, expected):
    data = read(tmp_path, content)[1]
    assert expected in said(data)
    assert not data.notices


@pytest.mark.parametrize(("ignore", "is_said"), [("effort", True), ("*", False)])
def test_ignoring_a_fitted_column_is_said_to_do_nothing(tmp_path, ignore, is_said):
    assert ("a [[series]] still uses it" in said(read(tmp_path, CLEAN, **NAMED, ignore=ignore)[1])) == is_said


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (CLEAN, {}),
        ("Cape hake, 1990-2005\n# From Table 3 of the 2006 report\n" + CLEAN + "Source: ICSEAF", {}),
        (table("Year,CATCH,Effort,", "{y},{c},{e},"), {}),
        (table(",year,catch,effort,area", lambda y, c, e: f"{y - 1989},{y},{c},{e},27.7.e"), NAMED),
        (
            table("year catch survey cpue", "{y} {c} {e} {u}"),
            {"series": [{"catch": "catch", "index": "cpue"}, {"index": "survey"}]},
        ),
        (table(HEAD + ",date", "{y},{c},{e},{y}-12-31"), NAMED),
        (table(HEAD + ",TAC,Price (EUR)", "{y},{c},{e},900,{u}"), {"ignore": ["tac", "price"], **NAMED}),
        (table(HEAD + ",TAC", "{y},{c},{e},900"), {"ignore": "*", **NAMED}),
        (RATES + "2006,,0.5", {"years": [1990, 2005]}),
        (CLEAN.replace("1230", "9999"), {"missing": [9999, *range(-30, -1)]}),
    ],
)
def test_silence(tmp_path, content, keys):
    assert said(read(tmp_path, content, **keys)[1]) == ""


def test_the_samples_pass_in_silence():
    controls = [path for folder in (SAMPLES, ROOT / "runs") for path in folder.rglob("*.toml")]
    controls = [path for path in controls if "simulation" not in read_control_file(path)[0]]
    assert len(controls) > 15
    assert [said(aspyc.load(path).data) for path in controls] == [""] * len(controls)


def test_an_index_or_effort_that_is_named_outright_wins_over_days(tmp_path):
    control, data = read(tmp_path, table("year,catch,cpue,days", "{y},{c},{u},{c}"))
    assert (control.series[0].index, control.series[0].effort) == ("cpue", None)
    assert 'effort = "days"' in said(data)


def halves(y, c, e):
    return f"{y},1,{c - 100},{e - 50}\n{y},2,100,50"


HALVES = table("year,half,catch,effort", halves)


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (HALVES, "half"),
        (table("date,catch,effort", lambda y, c, e: f"{y}-01-15,{c - 100},{e - 50}\n{y}-07-15,100,50"), "date"),
    ],
)
def test_rows_are_summed_on_request(tmp_path, content, label):
    assert f'data.sum = ["{label}"]' in refusal(tmp_path, content)
    control, data = read(tmp_path, content, sum=label)
    assert series_of(control, data) == [{"catch": CATCH, "effort": EFFORT}]
    assert not data.notices


def test_what_is_doubtful_in_a_sum(tmp_path):
    def warned(content, label="half"):
        return said(read(tmp_path, content, sum=label)[1])

    assert "fewer rows in 2005" in warned(HALVES.replace("2005,2,100,50", ""))
    assert "missing values in 1995, which are counted as 0" in warned(HALVES.replace("1995,2,100", "1995,2,"))
    assert "total repeated" in warned(table("year,half,catch,effort", "{y},1,{c},{e}\n{y},2,{c},{e}"))
    assert "one unit and fishing power" in warned(HALVES.replace("half", "gear"), "gear")
    with_total = table("year,flag,catch,effort", lambda y, c, e: f"{halves(y, c, e)}\n{y},EU,{c},{e}")
    assert "'EU' equal the sum of the rest" in warned(with_total, "flag")
    assert '"flag" = "Total"' in refusal(tmp_path, with_total.replace("EU", "Total"), sum="flag")
    assert "only a catch or an effort can be summed" in refusal(tmp_path, HALVES.replace("effort", "cpue"), sum="half")
    assert "also on line 2" in refusal(tmp_path, HALVES + "1990,1,5,5", sum="half")
    assert "keeps only the catch of '1'" in said(read(tmp_path, HALVES, select={"half": 1})[1])


def test_tables_at_age(tmp_path):
    lines = [["age", *YEARS], [1, *CATCH], [2, *EFFORT]]
    (tmp_path / "catch.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    (tmp_path / "survey.csv").write_text(table("year,1,2\n1989,5,5").replace("1230", "99999"))
    tables = {
        "data": {"catch_at_age": "D:\\cod\\catch.csv", "natural_mortality": 0.2},
        "series": [{"index_at_age": "survey.csv"}],
        "model": {"kind": "adapt"},
    }
    data = read_dataset(read_control(tables), tmp_path)[1]
    np.testing.assert_array_equal(data.at_age["data.catch_at_age"].values.T, [CATCH, EFFORT])
    assert [notice.code for notice in data.notices] == ["doubtful_file", "doubtful_values", "years_left_out"]


HEADINGS = [
    *["Landings", "Discards", "Total", "TAC", "Total allowable catch", "Catch (kg/h)", "Days fished", "Effort", "CPUE"],
    *["Survey", "IBTS Q1", "cv", "SSB", "Price", "Hooks", "Index 2", "catch_trawl", "effort_trawl", "Area", "N", ""],
]
ODD_YEARS = ["{y}", "{y}*", "{y} prelim.", "{y} (forecast)", "Total", "Mean", "", "#{y}", "Note", "since {y}"]


@settings(max_examples=80)
@given(
    headings=st.lists(st.sampled_from(HEADINGS), max_size=4, unique=True),
    measure=st.sampled_from(["Effort", "CPUE", "Trips", "Trawl"]),
    odd=st.tuples(st.sampled_from(ODD_YEARS), st.sampled_from(ODD_YEARS)),
    separator=st.sampled_from([",", ";", "\t"]),
    is_across=st.booleans(),
    seed=st.integers(0, 2**32),
)
def test_each_number_is_used_or_named(tmp_path_factory, headings, measure, odd, separator, is_across, seed):
    """Each cell has a number of its own, which must be in the data, or else its column, row or year in a message."""
    rng = np.random.default_rng(seed)
    headings = list(rng.permutation(list(dict.fromkeys(["Catch", measure, *headings]))))
    years = list(range(1990, 1998))
    values = rng.permutation(np.arange(200, 400))[: len(years) * len(headings)].reshape(len(years), -1) + 0.25
    values[rng.random(values.shape) < np.array([0.3, *[0] * 6, 0.3])[:, None]] = np.nan
    labels = [odd[0].format(y=years[0]), *map(str, years[1:-1]), odd[1].format(y=years[-1])]
    cells = [[f"{value}{rng.choice(['', '', '', '*'])}" if value > 0 else "" for value in row] for row in values]
    lines = [["Year", *headings], *([label, *row] for label, row in zip(labels, cells, strict=True))]
    folder = tmp_path_factory.mktemp("t")
    (folder / "t.csv").write_text("\n".join(map(separator.join, zip(*lines, strict=True) if is_across else lines)))
    try:
        data = draft_control("t", ["t.csv"], folder, {}).assessment.data
    except InputError:
        reject()
    text = said(data)
    used = {value for column in data.columns.values() for value in column.values.tolist()}
    skipped = _numbers_in(re.findall(r"(?:line|column) ([\d, -]+) \(.*was skipped", text))
    for (row, position), value in np.ndenumerate(values):
        heading = headings[position] or f"column {position + 2}"
        unused = re.search(rf"'{re.escape(heading)}'[^.]* (are|is) not used", text)
        outside = years[row] in _numbers_in(re.findall(rf"'{re.escape(heading)}' of t.csv in ([\d, -]+)", text))
        assert np.isnan(value) or value in used or unused or outside or row + 2 in skipped, (heading, row, text)


def _numbers_in(spans):
    ends = (re.findall(r"\d+", span) for text in spans for span in text.split(","))
    return {number for found in ends if found for number in range(int(found[0]), int(found[-1]) + 1)}
