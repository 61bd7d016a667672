import json
import os
import re
import subprocess
import sys

import pytest

import aspyc as package
from aspyc.cli import COMMANDS
from aspyc.cli.terminal import printable
from tests.support import ROOT
from tests.support.cli import ASPYC, CONTINUOUS, HAKE, aspyc, aspyc_process, contents, control, posix


def imported(*arguments):
    script = "import atexit, sys; from aspyc.cli import main; atexit.register(lambda: print(*sys.modules)); main()"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_imports_nothing_heavy():
    assert not imported("--help") & {"numpy", "rich"}


NOT_FOR_A_PLAIN_FIT = re.compile(
    r"""(rich|scipy|matplotlib|openpyxl|distributed|multiprocessing|numpy\.(ma|random)
    |aspyc\.(archive|compare|evaluation|planning|pooling|simulation|advice\.(?!outcome|requested)\w+
        |batch\.(cluster|pool)|reports\.(page|plots)|inputs\.(at_age|lowestoft|starter|tables\.workbook)
        |models\.(age\.(?!keys)\w+|bayesian|difference|regression|spatial|state_space)
        |estimators\.(laplace|mcmc|least_squares\.(bootstrap|hold_out|jackknife|onward|peels|profile))))\b""",
    re.VERBOSE,
)


def test_a_piped_fit_imports_only_what_it_needs(tmp_path):
    modules = imported("fit", str(control(tmp_path, settings=CONTINUOUS)))
    assert {"aspyc.models.continuous.model", "aspyc.inputs.dataset"} <= modules
    assert list(filter(NOT_FOR_A_PLAIN_FIT.match, modules)) == [] and "aspyc.inputs.aspic" not in modules


def test_an_aspic_input_needs_no_reader_of_tables(tmp_path):
    modules = imported("fit", str(ROOT / "tests/fixtures/aspic5/logistic_catch.inp"), "--out", str(tmp_path))
    assert "aspyc.inputs.aspic.version5" in modules and list(filter(NOT_FOR_A_PLAIN_FIT.match, modules)) == []
    assert not modules & {"aspyc.inputs.dataset", "aspyc.inputs.tables.sheet", "aspyc.inputs.audit", "aspyc.models.age"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_loads(name):
    assert COMMANDS[name] in " ".join(aspyc("--help").stdout.split())
    assert aspyc(name, "--help").exit_code == 0


def test_a_mistyped_command_gets_a_suggestion():
    done = aspyc("verfy", "x.json")
    assert done.exit_code == 2
    assert "did you mean 'verify'?" in done.stderr


def test_results_go_to_stdout_and_warnings_to_stderr(tmp_path):
    done = aspyc("fit", control(tmp_path))
    warnings = json.loads((tmp_path / "hake.json").read_text())["warnings"]
    assert done.exit_code == 0
    assert "MSY" in done.stdout
    assert warnings
    assert all(entry["message"] in done.stderr and entry["message"] not in done.stdout for entry in warnings)


def test_bad_input_exits_2_and_writes_nothing(tmp_path):
    done = aspyc("fit", control(tmp_path), "--set", "model.shap=fox", "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "did you mean 'shape'?" in done.stderr
    assert not (tmp_path / "out").exists()


def test_an_estimate_at_a_bound_is_written_and_exits_3(tmp_path):
    done = aspyc("fit", control(tmp_path, settings=CONTINUOUS), "--set", "parameters.msy.min=200")
    assert done.exit_code == 3
    assert "DO NOT USE" in done.stderr
    assert "(msy)" in done.stderr
    assert json.loads((tmp_path / "hake.json").read_text())["usable"] is False


def test_bytes_do_not_depend_on_the_folder(tmp_path, monkeypatch):
    for name in ("here", "far away"):
        control(tmp_path / name, settings=CONTINUOUS + "[bootstrap]\ntrials = 10\n")
    monkeypatch.chdir(tmp_path / "here")
    assert aspyc("fit", "hake.toml").exit_code == aspyc("fit", tmp_path / "far away" / "hake.toml").exit_code == 0
    assert contents(tmp_path / "here") == contents(tmp_path / "far away")
    assert {"hake.fit", "hake.json", "hake.bot", "hake.det", "hake.bio"} < set(contents(tmp_path / "here"))


@pytest.fixture
def aspic_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = (
        "FIT|Hake|LOGISTIC YLD SSE|2|0|0 0|1d-8|3d-8 8|1d-6 24|8|0|1|1|1|170|2000|0.01|0 1 1 1|10 2000|100 50000|1"
    )
    rows = [line.split(",") for line in HAKE.read_text().splitlines()[1:]]
    lines = [*settings.split("|"), "30", "Trawl", "CE", *(f"{year} {effort} {catch}" for year, catch, effort in rows)]
    (tmp_path / "x.inp").write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("name", ["x", "x.inp"])
def test_an_input_alone_means_fit(aspic_input, tmp_path, name):
    assert aspyc(name).exit_code == 0
    assert (tmp_path / "x.fit").exists()


def test_aspics_second_argument_names_the_summary_file(aspic_input, tmp_path):
    for _ in range(2):
        assert aspyc("x", "runs.txt", "--set", "aspic.summary=true").exit_code == 0
    header, *rows = (tmp_path / "runs.txt").read_text().splitlines()
    assert header.startswith("day")
    assert [len(row.split()) for row in rows] == [32, 32]
    assert not (tmp_path / "aspic.sum").exists()


@pytest.mark.parametrize("name", ["notes.txt", "x.fit"])
def test_the_summary_row_is_added_to_no_other_file(aspic_input, tmp_path, name):
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    assert aspyc("x", name, "--set", "aspic.summary=true").exit_code == 2
    assert contents(tmp_path) == before


@posix
def test_accents_work_in_an_ascii_locale(tmp_path):
    path = control(tmp_path / "année 1", "merlú", data="pêche.csv", title="Merlú 鱈")
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert aspyc_process("fit", path, "--out", tmp_path / "a", env=ascii_only).returncode == 0
    aspyc("fit", path, "--out", tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@posix
def test_a_closed_pipe_does_not_stop_the_work(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    paths = [str(control(tmp_path, stem)) for stem in "ab"]
    done = subprocess.run([*ASPYC, "fit", *paths], stdout=writer, stderr=writer, timeout=120)
    os.close(writer)
    assert done.returncode == 0
    assert {"a.fit", "b.fit", "batch.summary.csv"} < set(contents(tmp_path))


def test_a_title_is_neither_markup_nor_escapes_on_a_terminal(tmp_path, monkeypatch):
    monkeypatch.setattr("aspyc.cli.terminal._is_terminal", lambda stream: True)
    path = control(
        tmp_path, title=r"[/red] :fish: \u001b[2J", settings="[model]\nkind = 'inertia'\n[bootstrap]\ntrials = 5\n"
    )
    done = aspyc("fit", path)
    assert "[/red] :fish:  [2J" in done.stdout
    assert "─" in done.stdout


@pytest.mark.parametrize("on_windows", [True, False])
def test_a_windows_console_is_sent_no_escape_codes(tmp_path, monkeypatch, on_windows):
    for name, value in {"FORCE_COLOR": "1", "NO_COLOR": "", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("aspyc.cli.terminal.ON_WINDOWS", on_windows)
    monkeypatch.setattr("aspyc.cli.terminal._is_terminal", lambda stream: True)
    done = aspyc("fit", control(tmp_path))
    assert "─" in done.stdout
    assert ("\x1b" in done.stdout) == ("\x1b[33mwarning" in done.stderr) == (not on_windows)


def test_printable_keeps_letters_and_drops_controls():
    assert printable("a\x1b]0;x\x07\x9b\u202e é\n") == "a ]0;x    é\n"
    assert printable("merl\udcc3\udcba") == "merlú"


def test_the_api_gives_what_the_command_does(tmp_path):
    path = control(tmp_path)
    aspyc("fit", path, "--set", "model.shape=fox", "--out", tmp_path / "command")
    result = package.fit(package.load(str(path), {"model.shape": "fox"}))
    assert [written.name for written in result.write(tmp_path / "api")] == ["hake.json", "hake.fit"]
    assert contents(tmp_path / "api") == contents(tmp_path / "command")
    stored = json.loads((tmp_path / "api" / "hake.json").read_text())
    assert result.to_dict() == stored
    assert (result.converged, result.usable, result.loss) == (True, True, stored["loss"])
    assert result.estimates == stored["estimates"]
    assert [notice.code for notice in result.warnings] == [entry["code"] for entry in stored["warnings"]]
    with pytest.raises(TypeError):
        result.estimates["msy"] = 0


def test_the_api_raises_its_own_errors(tmp_path):
    with pytest.raises(package.InputError, match="not found"):
        package.fit(tmp_path / "absent.toml")
    with pytest.raises(package.OutputError, match="is not a folder"):
        package.fit(control(tmp_path)).write(tmp_path / "hake.csv" / "out")
    assert all(getattr(package, name) for name in package.__all__)
