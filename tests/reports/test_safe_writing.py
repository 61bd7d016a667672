import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from aspyc.core.errors import InputError, OutputError
from aspyc.reports import leftovers, plots
from aspyc.reports.files import append_row, write_files
from tests.support.cli import CONTINUOUS, aspyc, aspyc_process, contents, control, posix, windows

EVERYTHING = ["--set", "bootstrap.trials=10", "--set", "aspic.prn=true", "--set", "aspic.rdat=true"]


@pytest.fixture
def earlier(tmp_path):
    for name in ("a.bot", "a.json", "a.fit"):
        (tmp_path / name).write_text("earlier")
    return contents(tmp_path)


def rewrite(folder):
    write_files({folder / name: "later" for name in ("a.new", "a.json", "a.fit")}, stale=[folder / "a.bot"])


LATER = dict.fromkeys(("a.new", "a.json", "a.fit"), b"later")


def on_call(monkeypatch, method, number, action):
    original, calls = getattr(Path, method), []

    def counted(*arguments, **options):
        calls.append(None)
        if len(calls) == number:
            action()
        return original(*arguments, **options)

    monkeypatch.setattr(Path, method, counted)


def fill_the_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


def without_links(*arguments):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize("method", ["open", "replace"])
def test_a_failure_at_any_step_leaves_the_earlier_files(tmp_path, earlier, monkeypatch, method, number, links):
    if not links:
        monkeypatch.setattr(os, "link", without_links)
    on_call(monkeypatch, method, number, fill_the_disk)
    with pytest.raises(OutputError, match="No space left"):
        rewrite(tmp_path)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize(("method", "finished"), [("open", False), ("replace", True)])
def test_an_interrupt_leaves_one_run_or_the_other(tmp_path, earlier, monkeypatch, method, finished):
    on_call(monkeypatch, method, 2, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        rewrite(tmp_path)
    assert contents(tmp_path) == (LATER if finished else earlier)


@posix
def test_after_a_kill_in_mid_swap_the_report_is_still_the_old_one(tmp_path, earlier):
    script = """
import os, pathlib
from aspyc.reports import leftovers, plots
from aspyc.reports.files import write_files
replace = pathlib.Path.replace
pathlib.Path.replace = lambda *paths: (replace(*paths), os.kill(os.getpid(), 9))
write_files({pathlib.Path("a.json"): "later", pathlib.Path("a.fit"): "later"})
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    visible = {name: content for name, content in contents(tmp_path).items() if not name.startswith(".")}
    assert visible == {**earlier, "a.json": b"later"}


@posix
def test_a_full_disk_exits_1_and_leaves_the_earlier_run(tmp_path):
    import resource

    path = control(tmp_path)
    aspyc("fit", path)
    before = contents(tmp_path)
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))  # noqa: E731
    done = aspyc_process("fit", path, "--set", "model.shape=fox", preexec_fn=limit)
    assert done.returncode == 1
    assert b"cannot be written" in done.stderr
    assert b"Traceback" not in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("obstacle", ["folder", "file", "permission"])
def test_an_unwritable_place_is_found_before_the_fit(tmp_path, monkeypatch, obstacle):
    path = control(tmp_path)
    monkeypatch.setattr("aspyc.api.run", lambda *arguments: pytest.fail("fitted"))
    if obstacle == "folder":
        (tmp_path / "out" / "hake.json").mkdir(parents=True)
    elif obstacle == "file":
        (tmp_path / "out").touch()
    else:
        monkeypatch.setattr(os, "access", lambda *arguments: False)  # tests may run as root
    done = aspyc("fit", path, "--out", tmp_path / "out")
    assert done.exit_code == 1
    assert "cannot be written" in done.stderr


@pytest.mark.parametrize("name", ["x" * 300, pytest.param("what?", marks=windows)], ids=["long", "question mark"])
def test_a_forbidden_name_is_found_before_the_fit(tmp_path, monkeypatch, name):
    monkeypatch.setattr("aspyc.api.run", lambda *arguments: pytest.fail("fitted"))
    done = aspyc("fit", control(tmp_path), "--out", tmp_path / name)
    assert done.exit_code == 1
    assert "cannot be written" in done.stderr


@pytest.mark.parametrize("route", ["name", pytest.param("symbolic", marks=posix), "hard", "unmade folder"])
def test_an_output_never_overwrites_an_input(tmp_path, monkeypatch, route):
    linked = route in ("symbolic", "hard")
    path = control(tmp_path, data="hake.csv" if linked else "hake.fit")
    if linked:
        (os.symlink if route == "symbolic" else os.link)(tmp_path / "hake.csv", tmp_path / "hake.json")
    before = contents(tmp_path)
    monkeypatch.setattr("aspyc.api.run", lambda *arguments: pytest.fail("fitted"))
    done = aspyc("fit", path, "--out", tmp_path / "new" / ".." if route == "unmade folder" else tmp_path)
    assert done.exit_code == 2
    assert "would overwrite it" in done.stderr
    assert contents(tmp_path) == before


def test_an_input_is_neither_written_nor_removed(tmp_path, earlier):
    with pytest.raises(InputError):
        write_files({tmp_path / "b.fit": "", tmp_path / "a.fit": ""}, inputs=[tmp_path / "a.fit"])
    write_files({}, inputs=[tmp_path / "a.bot"], stale=[tmp_path / "a.bot"])
    assert contents(tmp_path) == earlier


def test_a_rerun_removes_all_that_it_does_not_replace(tmp_path):
    path, out = control(tmp_path, settings=CONTINUOUS), tmp_path / "out"
    grid = ["--set", "model.shape=pella-tomlinson", "--set", "parameters.phi.grid=[0.4, 0.5]"]
    assert aspyc("fit", path, "--out", out, *EVERYTHING, *grid, "--csv").exit_code == 0
    assert {"hake.bot", "hake.det", "hake.bio", "hake.rdatb", "hake.gen", "hake.trajectory.csv"} < set(contents(out))
    done = aspyc("fit", path, "--out", out)
    assert set(contents(out)) == {"hake.fit", "hake.json"}
    assert "not from this run" not in done.stderr


def test_a_rerun_removes_pictures(tmp_path):
    path, out = control(tmp_path), tmp_path / "out"
    aspyc("fit", path, "--out", out, "--plots", "--html")
    assert {".png", ".html"} < {Path(name).suffix for name in contents(out)}
    aspyc("fit", path, "--out", out)
    assert set(contents(out)) == {"hake.fit", "hake.json"}


def test_every_plot_is_looked_for():
    assert set(plots.ENDINGS) < set(leftovers.BEGINNINGS)


def test_other_peoples_files_stay_and_are_named(tmp_path):
    theirs = {
        "hake.bot": b"ASPIC -- A Surplus-Production Model Including Covariates (Ver. 5.49)",
        "hake.det": b"trial        loss              msy\n",
        "hake.prn": b" year  cpue01.obs  cpue01.est      f.fmsy      b.bmsy\n",
        "hake.bio": b"Hake\n  20  L\n1955\n",
        "hake.html": b"<p>My notes on aspyc</p>",
        "hake.kobe.png": b"\x89PNG from R",
        "hake.trajectory.csv": b"year,my own\n",
    }
    path = control(tmp_path)
    write_files({tmp_path / name: content for name, content in theirs.items()})
    for _ in range(2):
        done = aspyc("fit", path)
        assert contents(tmp_path).items() > theirs.items()
        assert all(f"{name} is not from this run" in done.stderr for name in theirs)


def test_a_write_protected_leftover_stays_and_is_named(tmp_path, monkeypatch):
    path = control(tmp_path)
    aspyc("fit", path, "--csv")
    monkeypatch.setattr(os, "access", lambda path, mode: path.name != "hake.series.csv")  # tests may run as root
    done = aspyc("fit", path)
    assert [found.name for found in tmp_path.glob("hake.*.csv")] == ["hake.series.csv"]
    assert "hake.series.csv is not from this run" in done.stderr


@pytest.fixture
def in_excel(monkeypatch):
    """Hold a file as Excel does: in earnest on Windows, and elsewhere in pretence."""

    @contextmanager
    def holding(held):
        if sys.platform != "win32":
            with monkeypatch.context() as patch:
                patch.setattr("aspyc.reports.files.SECONDS_BETWEEN_LOOKS", ())
                patch.setattr("aspyc.reports.files._is_held", lambda path, access: path == held)
                yield
            return
        import _winapi

        share_reading, access = 1, _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
        handle = _winapi.CreateFile(str(held), access, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0)
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)

    return holding


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("hake.fit", []),
        ("hake.estimates.csv", ["--csv"]),
        ("hake.estimates.csv", []),  # to be removed
        ("hake.at_age.csv", ["--csv"]),  # saved by Excel, and so not known for ours
        ("aspic.sum", ["--set", "aspic.summary=true"]),
        ("hake.summary.csv", ["--summary", "hake.summary.csv"]),
    ],
)
def test_a_file_open_in_excel_is_found_before_the_fit(tmp_path, monkeypatch, in_excel, name, flags):
    monkeypatch.chdir(tmp_path)
    path = control(tmp_path).name
    aspyc("fit", path, "--csv", *flags)
    Path("hake.at_age.csv").write_text("year;age")
    before = contents(tmp_path)
    with in_excel(Path(name)), monkeypatch.context() as patch:
        patch.setattr("aspyc.api.run", lambda *arguments: pytest.fail("fitted"))
        done = aspyc("fit", path, *flags)
    assert done.exit_code == 1
    assert f"{name}: cannot be written: it is open in another program, such as Excel: close it" in done.stderr
    assert contents(tmp_path) == before
    assert aspyc("fit", path, *flags).exit_code == 0


@pytest.mark.parametrize(
    ("command", "name", "work"),
    [
        ("simulate", "simulation.accuracy.csv", "aspyc.simulation.study.simulate"),
        ("simulate", "simulation.data.csv", "aspyc.simulation.study.simulate"),
        ("compare", "comparison.csv", "aspyc.cli.compare._read"),
    ],
)
def test_other_commands_find_an_open_file_first_too(tmp_path, samples, monkeypatch, in_excel, command, name, work):
    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(work, lambda *arguments: pytest.fail("began"))
    with in_excel(tmp_path / name):
        done = aspyc(command, samples / "simulation.toml", "--out", tmp_path)
    assert done.exit_code == 1
    assert "such as Excel" in done.stderr


def test_an_open_file_that_the_run_leaves_alone_is_no_obstacle(tmp_path, in_excel):
    (tmp_path / "hake.series.csv").write_text("mine")
    with in_excel(tmp_path / "hake.series.csv"):
        assert aspyc("fit", control(tmp_path)).exit_code == 0


@pytest.mark.parametrize("checked", [True, pytest.param(False, marks=windows)])
@pytest.mark.parametrize("name", ["a.bot", "a.fit"])
def test_a_file_opened_since_the_fit_began_leaves_no_trace(tmp_path, earlier, monkeypatch, in_excel, name, checked):
    if not checked:
        monkeypatch.setattr("aspyc.reports.files._is_held", lambda *arguments: False)
    with in_excel(tmp_path / name), pytest.raises(OutputError, match="such as Excel"):
        rewrite(tmp_path)
    assert contents(tmp_path) == earlier


def test_a_file_held_for_a_moment_is_waited_for(tmp_path, earlier, monkeypatch):
    answers = iter([True])
    monkeypatch.setattr("aspyc.reports.files._is_held", lambda *arguments: next(answers, False))
    rewrite(tmp_path)
    assert contents(tmp_path) == LATER


def test_rows_added_at_once_are_never_mixed(tmp_path):
    rows = [f"{number} " * 3000 for number in range(64)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda row: append_row(tmp_path / "aspic.sum", "day\n", row + "\n"), rows))
    header, *found = (tmp_path / "aspic.sum").read_text().splitlines()
    assert (header, sorted(found)) == ("day", sorted(rows))


def test_a_row_starts_on_a_line_of_its_own(tmp_path):
    (tmp_path / "aspic.sum").write_text("day\ncut sho")
    append_row(tmp_path / "aspic.sum", "day\n", "row\n")
    assert (tmp_path / "aspic.sum").read_text() == "day\ncut sho\nrow\n"
