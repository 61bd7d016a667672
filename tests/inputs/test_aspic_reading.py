"""ASPIC's input files: their habits, their faults, overrides, and conversion."""

import re
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from aspyc.cli import main
from aspyc.control.fitting import ParameterSettings
from aspyc.core.errors import InputError
from aspyc.inputs.aspic.fortran import Line, as_number
from aspyc.inputs.load import load
from tests.support.aspic import CASES, edited, faults, loaded, version_7

CLEAN = edited()
HABITS = {
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.encode("utf-16"),
    "mark": CLEAN.encode("utf-8-sig"),
    "tabs": re.sub(r"(?<=\d) ", "\t", CLEAN),
    "commas": re.sub(r"(?<=\d) ", ",", CLEAN),
    "comments": CLEAN.replace("\n", "  ## it's 5, or \"6\n"),
    "prose": CLEAN.replace("\n", "  (see 1/2 of page 3*0)\n"),
    "blank lines": CLEAN.replace("\n", "\n \n"),
    "d exponents": CLEAN.replace("E+", "d+"),
    "bare exponents": CLEAN.replace("E+", "+"),
    "repeats": edited(line_18="0 3*1", line_13="1*1d0"),
    "continued": edited(line_18="0 1\n1 1", line_19="12.195\n2439"),
    "case and quotes": edited(line_1="'fit'", line_3="'Logistic' \"yld\" sse 25 75 50 8", line_24="ce"),
    "bare titles": edited(line_2="*Cape hake, Division 1.6 ## run", line_23="Fishery"),
    "r wrappers": edited(line_4="512", line_22="30 30", line_5="0", line_9="1d-4"),
    "text at the end": CLEAN + "\nRun by the working group\n1 2 3",
}


def assert_same(one, other):
    assert replace(one.control, data=other.control.data) == other.control
    np.testing.assert_array_equal(one.data.years, other.data.years)
    assert one.data.columns.keys() == other.data.columns.keys()
    for name, column in one.data.columns.items():
        np.testing.assert_array_equal(column.values, other.data.columns[name].values)


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_changes_nothing(tmp_path, habit):
    assert_same(loaded(tmp_path, HABITS[habit]), loaded(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("line", "title"),
    [
        ("'Merlu d''Afrique' 2", "Merlu d'Afrique"),
        ('"Run #3 ## a/b"', "Run #3 ## a/b"),
        ('"Never closed', "Never closed"),
        ("Fox run of 2011", "Fox run of 2011"),
        ("Atún rojo", "Atún rojo"),
        ("", "case"),
    ],
)
def test_titles(tmp_path, line, title):
    assert loaded(tmp_path, edited(line_2=line).encode("cp1252")).control.title == title


def test_settings_become_control_keys(tmp_path):
    text = edited(line_1="BOT", line_3="GENFIT EFT LAV 25 75 40 8", line_4="102", line_5="2000 90", line_11="2.5")
    control = loaded(tmp_path, text).control
    assert (control.model.shape, control.model.condition) == ("pella-tomlinson", "effort")
    assert (control.loss.norm, control.loss.b1_penalty) == ("absolute", 2.5)
    assert (control.bootstrap.trials, control.bootstrap.levels, control.bootstrap.seed) == (2000, (80, 90), 4417021)
    assert (control.aspic.rdat, control.aspic.prn, control.aspic.summary) == (True, False, False)
    assert control.parameters["phi"] == ParameterSettings(start=0.4, min=0.25, max=0.75)
    assert (control.parameters["msy"].within, control.parameters["k"].within) == (8, 480)


@pytest.mark.parametrize(
    ("values", "grid"),
    [
        ("30 60 7", (0.3, 0.37, 0.44, 0.51, 0.58)),
        ("40 60 0", (0.4, 0.6)),
        ("37 37 0", (0.37,)),
        ("89 99 5", (0.89, 0.94)),
    ],
)
def test_grids(tmp_path, values, grid):
    assert loaded(tmp_path, edited(line_3=f"GENGRID YLD SSE {values} 0")).control.parameters["phi"].grid == grid


@pytest.mark.parametrize("letter", "IB")
@pytest.mark.parametrize(("digit", "timing"), list(enumerate(["start", "mean", "end"])))
def test_survey_types(tmp_path, letter, digit, timing):
    series = loaded(tmp_path, edited(line_24=f"{letter}{digit}")).control.series[0]
    assert (series.timing, bool(series.index), bool(series.biomass)) == (timing, letter == "I", letter == "B")


def test_past_aspic_limits(tmp_path):
    head = edited(line_12="12", line_13="12*1", line_17="12*0.01", line_18="15*1", line_22="300").split("\n")[:22]
    block = ['"A"', "CC", *(f"{year} 1 1" for year in range(1700, 2000))]
    assessment = loaded(tmp_path, "\n".join(head + block * 12))
    assert (len(assessment.control.series), len(assessment.data.years)) == (12, 300)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ({"line_1": "RUN"}, "line 1: the mode of an ASPIC 5 file must be one of FIT, BOT, IRF"),
        ({"line_3": "LOGISTIC EFF SSE"}, "line 3: EFF is ASPIC 3's word"),
        ({"line_3": "GENFIT YLD SSE 25 75"}, "line 3: the starting shape is missing"),
        ({"line_3": "GENGRID YLD SSE 60 30 5 8"}, "line 3: 100 Bmsy/K must run upwards"),
        ({"line_3": "GENGRID YLD SSE 30 60 1e-9 8"}, "line 3: the grid's step"),
        ({"line_1": "BOT", "line_5": "1000000"}, "line 5: the number of trials must be a whole number from 0 to the"),
        ({"line_2": "x" * 2000}, "line 2 (title): is longer than the limit"),
        ({"line_12": "1000"}, "line 12: the number of series"),
        ({"line_13": "999999999*1"}, "line 13: the repeat count"),
        ({"line_13": "-1"}, "line 13: the weight of series 1 must be 0 or more"),
        ({"line_14": "0,9"}, "line 14: '0,9' would be read as two values"),
        ({"line_14": "0"}, "line 14: B1/K is fixed, so it must be above 0"),
        ({"line_18": "0 1 1 ## flags"}, "line 18: the estimation flags needs 4 values, and there are 3"),
        ({"line_18": "0 1 1"}, "line 18: has 3 of the 4 values"),
        ({"line_19": "2000 12"}, "line 19: the bounds on MSY"),
        ({"line_22": "31"}, "line 54: series 1 ends after 30 rows, and 31 years are declared"),
        ({"line_24": "CX"}, "line 24: the type of series 1"),
        ({"line_26": "1956 7,5 118,2"}, "line 26: '7,5' would be read as two values"),
        ({"line_26": "1956 7.5 1,182.5"}, "line 26: '1,182.5' would be read as two values"),
        ({"line_26": "1956,,118"}, "line 26: the effort of series 1 is missing"),
        ({"line_26": "1956 7.5"}, "line 26: the catch of series 1 is missing"),
        ({"line_26": "1956 7.5 1e999"}, "line 26: the catch of series 1 must be a number"),
        ({"line_26": "1956 1e-320 5"}, "line 26: the effort of series 1 is too small"),
        ({"line_26": "1955 7.5 118"}, "line 26: year 1955 follows 1955"),
    ],
)
def test_a_fault_is_placed_by_line(tmp_path, lines, message):
    assert faults(tmp_path, edited(**lines))[0].startswith(message)


def test_all_faults_come_at_once(tmp_path):
    found = faults(tmp_path, edited(line_15="many", line_30="1960 NA 5", line_40="1907 1 1", line_41="1971 1 x"))
    assert sorted(fault.partition(":")[0] for fault in found) == ["line 15", "line 30", "line 40", "line 41"]


def test_series_must_match(tmp_path):
    assert "has more rows than the 34 years" in faults(tmp_path, edited("annual_weights", line_22="34"))[0]
    assert "ends after 1 of the 2 series" in faults(tmp_path, edited("annual_weights").partition('"Series 2"')[0])[0]
    first, name, second = edited("annual_weights").partition('"Series 2"')
    shifted = re.sub(r"(?m)^\d{4}", lambda year: str(int(year[0]) + 1), second)
    assert faults(tmp_path, first + name + shifted)[0].startswith("line 62: series 2 starts in 1982")


def test_rows_beyond_the_years_declared_are_noted(tmp_path):
    assert "The rows from line 53 on were not read" in loaded(tmp_path, edited(line_22="28")).data.notes[-1]


def test_aspic_7_lines(tmp_path):
    lines = {"b1k": "b1k 0.8 1 0.1 2 penalty 3", "msy": "MSY 130 0", "q": "q 0.01 1 2.5 1E-5 1 # mine"}
    assessment = loaded(tmp_path, version_7("GENFIT YLD MLE", " 0.3", pos="pos 40 1 10 90 8", **lines))
    control = assessment.control
    assert control.parameters == {
        "b1_over_k": ParameterSettings(start=0.8, min=0.1, max=2),
        "msy": ParameterSettings(fixed=130),
        "fmsy": ParameterSettings(start=0.3, min=0.003, max=30),
        "phi": ParameterSettings(start=0.4, min=0.1, max=0.9),
    }
    assert (control.loss.b1_penalty, control.series[0].weight, control.series[0].q.max) == (3, 2.5, 1)
    assert (assessment.data.columns[control.series[0].cv].values == 0.3).all()
    assert any("our reading" in note for note in assessment.data.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"msy": "MSY 170 1 12 2400 lognormal 150 0.3"}, "line 12: the MSY line ends with 'lognormal 150 0.3'"),
        ({"b1k": "B1K 1 1 0.1 2 penalty 1 uniform"}, "may be a prior"),
        ({"model": "LOGISTIC YLD MAP"}, "line 5: the MAP objective is not supported"),
        ({"model": "GENFIT YLD SSE"}, "no POS line"),
        ({"model": "LOGISTIC YLD MLE"}, "line 18: the cv of series 1 is missing"),
        ({"fmsy": "K 1000 1 10 1e5"}, "line 13: the keyword of a parameter line"),
        ({"q": ""}, "there are 0 q lines"),
    ],
)
def test_aspic_7_faults(tmp_path, changes, message):
    assert message in faults(tmp_path, version_7(**changes))[0]


def test_overrides(tmp_path):
    overrides = {"model.shape": "fox", "data.years": [1990, 2010], "bootstrap.trials": 50, "parameters.k.fixed": 3000}
    assessment = loaded(tmp_path, edited("shape_grid"), overrides)
    assert "phi" not in assessment.control.parameters
    assert assessment.control.parameters["k"] == ParameterSettings(fixed=3000)
    assert assessment.control.bootstrap.seed == 4417021
    assert (assessment.data.years[0], assessment.data.columns["catch"].lines[0]) == (1990, 34)
    assert loaded(tmp_path, CLEAN, {"model.kind": "discrete"}).control.model.kind == "discrete"
    assert loaded(tmp_path, CLEAN, {"model.kind": "Discrete "}).control.model.kind == "discrete"
    assert "there is no column 'cpue'" in faults(tmp_path, CLEAN, {"series.1.index": "cpue"})[0]
    assert faults(tmp_path, CLEAN, {"data.file": "x.csv"})[0].startswith("data.file: does not apply")


@pytest.mark.parametrize(
    ("text", "added", "kept"),
    [
        (CLEAN, "r", "msy"),
        (CLEAN, "fmsy", "msy"),
        (edited(line_18="0 1 0 1"), "r", "k"),
        (version_7(), "k", "msy"),
        (version_7(), "r", "msy"),
    ],
    ids=["r", "fmsy", "k fixed", "k in 7", "r in 7"],
)
def test_an_override_of_the_curve_displaces_an_estimated_parameter(tmp_path, text, added, kept):
    assessment = loaded(tmp_path, text, {f"parameters.{added}.fixed": 0.3})
    assert assessment.control.parameters.keys() == {"b1_over_k", added, kept}


@given(st.lists(st.tuples(st.floats(-1e99, 1e99), st.integers(1, 4), st.sampled_from([" ", ",", "\t", " , "]))))
def test_lists_read_back(items):
    text = "".join(f"{count}*{value:.17E}{separator}".replace("E", "D") for value, count, separator in items)
    expected = [value for value, count, _ in items for _ in range(count)]
    assert [as_number(word) for word in Line(1, text + "/ 7").words(10_000)] == expected


DAMAGE = st.sampled_from(["", "\n", ",", "*", "'", '"', "-", "0", "9" * 30, "e99", "#", "/", "nan", "é", " 0 ", "CC"])


@settings(max_examples=200)
@given(
    st.sampled_from([edited("shape_grid"), version_7()]), st.lists(st.tuples(st.integers(0, 400), DAMAGE), max_size=4)
)
def test_damage_is_read_or_refused_by_name(tmp_path_factory, text, changes):
    for at, piece in changes:
        text = text[:at] + piece + text[at + 1 :]
    try:
        assert len(loaded(tmp_path_factory.getbasetemp(), text).data.years) > 0
    except InputError as error:
        assert all(fault.file and fault.place for fault in error.faults)


def convert(*arguments):
    return CliRunner().invoke(main, ["convert", *map(str, arguments)])


@pytest.mark.parametrize("path", sorted(CASES.glob("*.inp")), ids=lambda path: path.stem)
def test_conversion_gives_the_same_assessment(tmp_path, path):
    assert convert(path, "--out", tmp_path).exit_code == 0
    assert_same(load(tmp_path / f"{path.stem}.toml", {}), load(path, {}))


@pytest.mark.parametrize(
    "text",
    [
        version_7("LOGISTIC YLD MLE", " 0.125"),
        edited(line_2='"a ""b"" c:\\tuna\\n.csv"', line_23="'=Total \\u00e9 # [\\'"),
        edited(line_3="LOGISTIC EFT SSE", line_25="1955 6.5 -1", line_54="1984 0 0"),
    ],
    ids=["aspic 7", "odd titles", "odd ends"],
)
def test_conversion_of_odd_files(tmp_path, text):
    original = loaded(tmp_path, text, name="é x.inp")
    assert convert(tmp_path / "é x.inp").exit_code == 0
    assert_same(load(tmp_path / "é x.toml", {}), original)


def test_conversion_refuses_years_that_a_table_cannot_hold(tmp_path):
    loaded(tmp_path, re.sub(r"(?m)^19\d\d(?= )", lambda year: str(int(year[0]) - 1970), CLEAN))
    result = convert(tmp_path / "case.inp")
    assert result.exit_code == 2
    assert "case.inp: a table cannot hold the year -15" in result.output
    assert [path.name for path in tmp_path.iterdir()] == ["case.inp"]


def test_conversion_keeps_the_users_files(tmp_path):
    arguments = (CASES / "bootstrap.inp", "--out", tmp_path)
    table = tmp_path / "bootstrap.csv"
    table.write_text("mine")
    assert convert(*arguments).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert convert(*arguments, "--force").exit_code == 0
    assert table.read_text().startswith("year,effort,catch\n")
    assert convert(*arguments).exit_code == 0
