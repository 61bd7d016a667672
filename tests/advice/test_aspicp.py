"""aspyc project, against the real ASPICP and against [[projection]]."""

import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from aspyc.advice.aspicp import run_ctl
from aspyc.cli import main
from aspyc.core.errors import InputError
from aspyc.inputs.aspic.ctl import read_ctl
from aspyc.inputs.load import load
from aspyc.reports.aspic import report_files
from aspyc.reports.aspic.aspicp import prb_text, prj_text
from aspyc.run import run
from tests.support.aspic import CASES

CTL = '"A title"\nx.bio\nXX\nBC 1\n0\n2\n90 Y\n0.5 F\n'
BIO = (
    "Stock\n   2  L\n2000\n2002\n 5.0E+02 9.0E+02 8.0E+02 7.0E+02\n 0.2 0.1 0.3\n 6.0E+02 900 800 750\n 0.15 0.1 0.25\n"
)


def project(*arguments):
    return CliRunner().invoke(main, ["project", *map(str, arguments)])


def projected(folder, ctl=CTL, bio=BIO):
    (folder / "x.ctl").write_text(ctl)
    (folder / "x.bio").write_text(bio)
    return run_ctl(read_ctl(folder / "x.ctl"))


def rows(path):
    lines = [line.replace("%", "").split() for line in path.read_text().split("\n") if re.match(r"\d{4} ", line)]
    return np.array([line for line in lines if len(line) == 10], dtype=float)


# ASPICP finds F only to a tolerance, and a collapse magnifies the error.
@pytest.mark.parametrize(
    ("case", "tolerance"), [("mixed", 1e-4), ("percentile", 1e-4), ("fox", 2e-4), ("collapse", 1e-2)]
)
def test_trials_match_aspicp(shared, tmp_path, case, tolerance):
    outcome = project(shared / f"aspicp/{case}.ctl", "--out", tmp_path)
    assert outcome.exit_code == 0
    ours, theirs = (folder / f"{case}.prb" for folder in (tmp_path, shared / "aspicp"))
    assert ours.read_text().split("\n")[:4] == theirs.read_text().split("\n")[:4]
    assert np.loadtxt(ours, skiprows=4) == pytest.approx(np.loadtxt(theirs, skiprows=4), rel=tolerance, abs=0)
    for text in (outcome.stderr, (tmp_path / f"{case}.prj").read_text()):
        assert ("cannot give the catch" in text) == (case == "collapse")


def test_report_matches_aspicp_but_for_its_50_percent_limits(shared, tmp_path):
    project(shared / "aspicp/percentile.ctl", "--out", tmp_path)
    ours, theirs = rows(tmp_path / "percentile.prj"), rows(shared / "aspicp/percentile.prj")
    assert ours[:, [0, 1, 4, 5]] == pytest.approx(theirs[:, [0, 1, 4, 5]], rel=1e-3)
    assert ours[:, [2, 8]] / (ours[:, 1:2] + 1) == pytest.approx(theirs[:, [2, 8]] / (ours[:, 1:2] + 1), 2e-3, 1e-6)
    assert (ours[:, 7] - ours[:, 6]) / (ours[:, 1] + 1) == pytest.approx(ours[:, 8] / (ours[:, 1] + 1), abs=1e-3)


def test_the_sample_gives_the_figure_of_aspicp(samples, tmp_path):
    """ASPICP 3.16 ends at B/Bmsy = 1.1397 on the same data."""
    shutil.copy(samples / "hake_aspic.inp", tmp_path)
    fitting = ["fit", str(tmp_path / "hake_aspic.inp"), "--set", "bootstrap.trials=20"]
    assert CliRunner().invoke(main, fitting).exit_code == 0
    text = (samples / "hake_aspic.ctl").read_text().replace("5\n90 Y", "6\n90 Y\n100 Y")
    (tmp_path / "mixed.ctl").write_text(text)
    assert project(tmp_path / "mixed.ctl").exit_code == 0
    point = np.loadtxt(tmp_path / "mixed.prb", skiprows=4)[0]
    assert point[-1] / point[0] == pytest.approx(1.1397, abs=1e-4)
    assert (tmp_path / "mixed.prj").read_text().count("\f") == 5


@pytest.fixture(scope="module")
def generalized():
    scenario = {"interim_catch": 90, "f_multiplier": 0.5, "years": 2}
    found = run(load(CASES / "shape_estimated.inp", {"bootstrap.trials": 6, "projection": scenario}))
    return found, report_files(found)[".bio"].split("\n")


@pytest.mark.parametrize("form", ["ours", "aspic's", "unstated"])
def test_each_trial_keeps_its_own_exponent(tmp_path, generalized, form):
    found, lines = generalized[0], list(generalized[1])
    if form != "ours":
        lines[1] = "   6  G"
    if form == "aspic's":
        lines[5::2] = [
            f"{line} {m:.8E}" for line, m in zip(lines[5::2], found.bootstrap.trials.state.estimates["m"], strict=True)
        ]
    outcome, direct = projected(tmp_path, bio="\n".join(lines)), found.forecast.projections[0]
    assert outcome.paths.biomass[0] == pytest.approx(direct.paths["biomass"], rel=1e-6)
    assert outcome.paths.biomass.std(axis=0, ddof=1) == pytest.approx(direct.summaries["biomass"].se, rel=1e-5)
    assert [notice.code for notice in outcome.notices] == ["exponent_recovered"] * (form == "unstated")


def test_an_exponent_that_cannot_be_recovered(tmp_path):
    with pytest.raises(InputError, match="line 2: states no exponent"):
        projected(tmp_path, bio=BIO.replace(" L", " G"))
    stated = projected(tmp_path, bio=BIO.replace(" L", " G 2 varies"))
    assert stated.notices[0].code == "exponent_shared"
    assert stated.paths.biomass == pytest.approx(projected(tmp_path).paths.biomass)


@pytest.mark.parametrize(
    "ctl",
    [
        CTL.replace("\n", " ## note\r\n"),
        CTL.replace("x.bio", "'C:\\runs\\X.BIO'").replace("BC 1", "0.0"),
        CTL.replace("90 Y", "9d1,y").replace("0.5 F", "\n.5\t'F'").replace("XX", "x.prj"),
    ],
)
def test_habits(tmp_path, ctl):
    assert prb_text(projected(tmp_path, ctl)) == prb_text(projected(tmp_path))


def test_minus_zero_is_zero(tmp_path):
    assert " -" not in prb_text(projected(tmp_path, CTL.replace("90", "-0"), BIO.replace("0.3", "-0")))


def test_years_declared(tmp_path):
    none = projected(tmp_path, CTL.replace("\n2\n", "\n0\n"))
    assert prb_text(none).split("\n")[2:5] == ["2002", "2002", "   5.00000000E+02  7.00000000E+02"]
    assert "WARNING: Line 7 and those after it were not read" in prj_text(none, "x.prj")


@pytest.mark.parametrize(
    ("ctl", "bio", "message"),
    [
        ("ASPICP-V4\n" + CTL, BIO, "line 1: this is the long format"),
        (CTL.replace("x.bio", "y.bio"), BIO, "line 2: there is no file 'y.bio'"),
        (CTL.replace("\n2\n", "\n3\n"), BIO, "ends before projected year 3 of 3"),
        (CTL.replace("\n2\n", "\n9999\n"), BIO, "line 6: .* limit of 500"),
        (CTL.replace("0.5 F", "0,5 F"), BIO, "line 8: the number must be followed by Y"),
        (CTL.replace("90", "-90"), BIO, "line 7: .* 0 or more"),
        (CTL, BIO.replace("   2", "   3"), "x.bio: is cut short: it ends in trial 3 of 3"),
        (CTL, BIO.replace("0.1 0.25\n", "1.0E-01 2.5"), "is cut short"),
        (CTL, BIO.replace("   2", "   1"), "x.bio: line 7: there are more numbers"),
        (CTL, BIO.replace("800", "****"), "x.bio: line 7: '\\*+' is not a number"),
        (CTL, BIO.replace("0.15", "NaN"), "x.bio: line 8: trial 2 has nan"),
        (CTL, BIO.replace("750", "0"), "x.bio: line 7: trial 2 has 0"),
        (CTL, BIO.replace(" L", " L 3"), "line 2: shape L has the exponent 2"),
        (CTL, "", "x.bio: is empty"),
    ],
)
def test_faults(tmp_path, ctl, bio, message):
    with pytest.raises(InputError, match=message):
        projected(tmp_path, ctl, bio)


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "x.ctl").write_text(CTL.replace("x.bio", "x.prb"))
    (tmp_path / "x.prb").write_text(BIO)
    assert project(tmp_path / "x.ctl").exit_code == 2
    assert (tmp_path / "x.prb").read_text() == BIO


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(st.integers(0, 150), st.sampled_from(["", "\n", "0", "-", "e90 ", "e-90 ", "G", "'"])), max_size=3
    )
)
def test_damage_is_projected_or_refused(tmp_path_factory, changes):
    text = f"{CTL}|{BIO}"
    for at, piece in changes:
        text = text[:at] + piece + text[at + 1 :]
    ctl, _, bio = text.partition("|")
    try:
        outcome = projected(tmp_path_factory.getbasetemp(), ctl, bio)
    except InputError as error:
        assert all(fault.file for fault in error.faults)
    else:
        assert not re.search(r"NAN|INF\b|-\d\.", prb_text(outcome).split("\n", 4)[4])
        assert "nan" not in prj_text(outcome, "x.prj").lower()
