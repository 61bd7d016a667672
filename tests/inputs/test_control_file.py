"""Control files as Notepad saves them, overrides of their keys, and `aspyc init`."""

import os
import subprocess
import sys
import tomllib
from pathlib import PurePosixPath, PureWindowsPath

import pytest
import tomli_w
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from aspyc.cli import main
from aspyc.cli.options import as_typed
from aspyc.core import limits
from aspyc.core.errors import InputError
from aspyc.inputs.control_file import parse_override, read_control_file, with_overrides
from aspyc.inputs.load import load
from tests.support.tables import CATCH, CLEAN, EFFORT, rows, series_of


def parsed(folder, content):
    (folder / "run.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_control_file(folder / "run.toml")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_notepad(tmp_path, encoding):
    content = 'Title\xa0= "Merluza, año 1 # 2"\r\n[DATA] # où\r\nFile = "Données\\tuna.CSV"\r\n[Model]\r\nShape = "FOX"'
    (tmp_path / "donne\u0301es").mkdir()
    (tmp_path / "donne\u0301es" / "tuna.csv").write_text(CLEAN)
    (tmp_path / "run.toml").write_bytes(content.encode(encoding))
    assessment = load(tmp_path / "run.toml", {})
    assert (assessment.control.title, assessment.control.model.shape) == ("Merluza, año 1 # 2", "fox")
    assert assessment.data.columns["catch"].values.tolist() == CATCH


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"data\new\tuna.csv"', r"data\new\tuna.csv"),
        (r'"C:\Users\Ana\hake"', r"C:\Users\Ana\hake"),
        (r'"data\\tuna.csv"', r"data\tuna.csv"),
        (r'"caf\u00e9.csv"', "café.csv"),
        (r'"a\tb"', "a\tb"),
    ],
)
def test_backslashes(tmp_path, written, meant):
    assert parsed(tmp_path, f"file = {written}") == {"file": meant}


def test_a_path_on_a_windows_drive_is_looked_for_beside_the_control(tmp_path):
    (tmp_path / "hake.csv").write_text(CLEAN)
    parsed(tmp_path, '[data]\nfile = "C:\\Users\\Ana\\hake.csv"')
    data = load(tmp_path / "run.toml", {}).data
    (notice,) = data.notices
    assert "so 'hake.csv' in the control file's folder was read in its place" in notice.message
    assert "Ana" not in " ".join([notice.message, *data.notes])


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        (PureWindowsPath(r"C:\stocks\hake.toml"), r"C:\stocks\hake.toml"),
        (PureWindowsPath(r"R&D\my hake.toml"), r'"R&D\my hake.toml"'),
        (PurePosixPath("my hake.toml"), "'my hake.toml'"),
        (PurePosixPath("-1.toml"), "./-1.toml"),
    ],
)
def test_the_next_command_suits_the_shell(path, typed):
    assert as_typed(path) == typed


def test_accents_in_an_ascii_locale(tmp_path):
    (tmp_path / "año 1").mkdir()
    (tmp_path / "año 1" / "pêche.csv").write_text(CLEAN)
    parsed(tmp_path / "año 1", '[data]\nfile = "pêche.csv"')
    script = (
        "import sys, pathlib, aspyc.inputs.load as m; print(ascii(m.load(pathlib.Path(sys.argv[1]), {}).data.notes))"
    )
    environment = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-c", script, str(tmp_path / "año 1" / "run.toml")]
    assert b"p\\xeache.csv: UTF-8" in subprocess.run(command, env=environment, capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a = 1\nshape = fox", "line 2: not valid TOML in 'shape = fox': invalid value; text goes in"),
        ("a = 1\n\ntitle = “Hake”", "line 3: .*straight quotes"),
        ("weight = 0,5", "decimal point"),
        ("a = 1\na = 2\n", "line 2: .*given twice"),
        ('a = 1\ntitle = "Треска"'.encode("cp1251"), "line 2: .*save the file as UTF-8"),
        ("a = " + "[" * 5000, "nested past the limit"),
        ("a" + '."b"' * 50_000 + " = 1", "nested past the limit"),
        ("a = " + "9" * 5000, "thousands of digits"),
        ("#" * (limits.CONTROL_BYTES + 1), "too large"),
    ],
    ids=range(9),
)
def test_bad_toml_is_placed_and_explained(tmp_path, content, expected):
    with pytest.raises(InputError, match=f"run.toml: .*{expected}"):
        parsed(tmp_path, content)


texts = st.text("ab\"'#\\[]{}=\n\t é\xa0", max_size=12)
values = st.recursive(
    texts | st.integers() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(texts, values, max_size=4), st.booleans())
def test_valid_toml_keeps_its_meaning(tmp_path_factory, tables, multiline):
    text = tomli_w.dumps(tables, multiline_strings=multiline)
    assert parsed(tmp_path_factory.mktemp("c"), text) == tomllib.loads(text)


TABLES = {"Series": [{"Effort": "a"}, {"q": {"fixed": 1}}], "parameters": {"K": {"start": 5, "min": 1}}, "title": "x"}


def overridden(*arguments, tables=TABLES):
    return with_overrides(tables, dict(map(parse_override, arguments)))


def test_overrides():
    assert overridden("series.1.weight=2")["Series"][0] == {"Effort": "a", "weight": 2}
    assert overridden("SERIES[1].index=cpue (kg/h)")["Series"][0] == {"index": "cpue (kg/h)"}
    assert overridden("series.2.q.start=1e-3")["Series"][1] == {"q": {"start": 0.001}}
    assert overridden("series.3.index=b")["Series"][2] == {"index": "b"}
    assert overridden("series.weight=2", tables={"series": {"catch": "c"}}) == {"series": [{"catch": "c", "weight": 2}]}
    assert overridden("parameters.k.fixed=9")["parameters"] == {"K": {"fixed": 9}}
    assert overridden("parameters.k.max=9")["parameters"] == {"K": {"start": 5, "min": 1, "max": 9}}
    assert overridden("parameters.k={}")["parameters"] == {"K": {}}
    assert overridden("title=2024 #1", "data.select.ICES.area=1.10", "data.years=[1, 2]", tables={}) == {
        "title": "2024 #1",
        "data": {"select": {"ICES.area": "1.10"}, "years": [1, 2]},
    }
    assert TABLES["Series"][0] == {"Effort": "a"}


def test_overrides_that_clash_are_both_kept_to_be_refused():
    assert overridden("parameters.m.fixed=2", "parameters.m.start=1")["parameters"]["m"] == {"fixed": 2, "start": 1}


@pytest.mark.parametrize(
    "argument",
    ["shape", "=1", "a..b=1", "a.=1", "title.x=1", "series.0.weight=1", "series.4.weight=1", "series.weight=1", "a=[1"],
)
def test_bad_overrides(argument):
    with pytest.raises(InputError, match="--set"):
        overridden(argument)


def init(folder, content, *arguments):
    (folder / "my hake.csv").write_text(content, encoding="utf-8")
    return CliRunner().invoke(main, ["init", str(folder / "my hake.csv"), *arguments])


def initialised(path):
    assessment = load(path, {})
    return series_of(assessment.control, assessment.data)


def test_init_writes_a_control_that_loads_from_another_folder(tmp_path):
    content = 'Année;"Captures ""t""\\n";Effort\n' + rows("{y};{c};{e}")
    assert init(tmp_path, content, "--out", str(tmp_path / "a" / "b"), "--set", "model.shape=fox").exit_code == 0
    control = tmp_path / "a" / "b" / "my hake.toml"
    assert initialised(control) == [{"catch": CATCH, "effort": EFFORT}]
    assert tomllib.loads(control.read_text(encoding="utf-8"))["model"] == {"shape": "fox"}
    assert str(tmp_path) not in control.read_text(encoding="utf-8")


def test_what_init_suggests_can_be_switched_on(tmp_path):
    init(tmp_path, CLEAN)
    lines = (tmp_path / "my hake.toml").read_text().split("\n")
    lines = [line[2:] if line.startswith("# [") or (line[:1] == "#" and " = " in line) else line for line in lines]
    (tmp_path / "all.toml").write_text("\n".join(lines))
    assert load(tmp_path / "all.toml", {}).control.bootstrap.trials == 1000


def test_init_keeps_an_existing_control_unless_forced(tmp_path):
    (tmp_path / "my hake.toml").write_text("mine")
    assert init(tmp_path, CLEAN).exit_code == 2
    assert (tmp_path / "my hake.toml").read_text() == "mine"
    assert init(tmp_path, CLEAN, "--force").exit_code == 0
    assert initialised(tmp_path / "my hake.toml")


def test_init_says_what_it_guessed(tmp_path):
    content = "stock,yr,ct,bt\n" + rows("a,{y},{c},NA") + rows("b,{y},{c},{e}").replace(",10.0", ",0")
    result = init(tmp_path, content)
    assert "keeps only 'b'" in result.stderr
    assert "data.missing" in result.stderr
    assert initialised(tmp_path / "my hake.toml") == [{"catch": CATCH, "index": [None, *EFFORT[1:]]}]


def test_init_can_be_told_the_columns(tmp_path):
    content = "year,Y,U\n" + rows("{y},{c},{e}")
    assert "--set series.1.catch=NAME" in init(tmp_path, content).stderr
    assert not (tmp_path / "my hake.toml").exists()
    init(tmp_path, content, "--set", "series.1.catch=Y", "--set", "series.1.index=U")
    assert initialised(tmp_path / "my hake.toml") == [{"catch": CATCH, "index": EFFORT}]
