"""No file of an earlier run may pass for a current one: it is replaced, removed, or named on standard error."""

import csv
import re
import shutil
from pathlib import Path

import pytest

from aspyc import api
from tests.support import SAMPLES
from tests.support.cli import aspyc, contents, control, long_table

EACH = ("all.toml", "--each", "stock")
FOX = ("--set", "model.shape=fox")
BAD = ("--set", "model.shape=none")
HERE = Path()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stale(*arguments, code=0):
    """Run the command, and return what it says of earlier files."""
    done = aspyc(*arguments)
    assert done.exit_code == code, done.stderr
    lines = [line for line in done.stderr.splitlines() if re.match("warning: .*(an earlier|not from this run)", line)]
    return "\n".join(line.removesuffix(" [older_file]") for line in lines).replace("\\", "/")


def batch(stocks=("cod", "hake"), *flags):
    long_table(HERE, stocks)
    return stale("fit", *EACH, *flags)


def rows(name="all.summary.csv"):
    with Path(name).open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def interrupt_at(monkeypatch, number):
    run, calls = api.run, []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == number:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(api, "run", counted)


def test_clean_runs_and_reruns_say_nothing():
    control(HERE)
    assert batch() == batch() == batch(("cod", "hake", "ling"), *FOX) == ""
    assert stale("fit", "hake.toml") == stale("fit", "hake.toml", *FOX) == ""
    assert stale("fit", "hake.toml", *BAD, "--out", "new", code=2) == ""


@pytest.mark.parametrize("cause", ["bad input", "obstacle", "interrupt"])
def test_a_failed_rerun_keeps_the_earlier_files_and_says_so_last(monkeypatch, cause):
    aspyc("fit", control(HERE))
    before = contents(HERE)
    if cause == "obstacle":
        Path("hake.series.csv").mkdir()
    if cause == "interrupt":
        interrupt_at(monkeypatch, 1)
    done = aspyc("fit", "hake.toml", "--csv", *(BAD if cause == "bad input" else FOX))
    *_, error, warning = done.stderr.splitlines()
    assert error.startswith("error:")
    assert warning.startswith("warning: hake.fit is from an earlier run")
    assert contents(HERE) == before


def test_a_stock_that_fails_in_a_rerun_is_named():
    batch()
    Path("long.csv").write_text(Path("long.csv").read_text().replace('"hake",1960,', '"hake",1960,x'))
    said = stale("fit", *EACH, code=2)
    assert "all-hake.fit is from an earlier run" in said
    assert "cod" not in said
    assert [row["status"] for row in rows()] == ["ok", "bad input"]


def test_a_batch_that_cannot_start_names_its_earlier_summary():
    batch()
    before = contents(HERE)
    assert "all.summary.csv is from an earlier run" in stale("fit", "all.toml", "--each", "stok", code=2)
    assert contents(HERE) == before


def test_an_interrupted_batch_leaves_no_summary_of_other_reports(monkeypatch):
    batch(("cod", "hake", "ling"))
    before = contents(HERE)
    interrupt_at(monkeypatch, 1)
    assert "all.summary.csv is from" in stale("fit", *EACH, *FOX, code=130)
    assert contents(HERE) == before
    interrupt_at(monkeypatch, 2)
    assert "warning: all-hake.fit and all-ling.fit are from an earlier run" in stale("fit", *EACH, *FOX, code=130)
    assert not Path("all.summary.csv").exists()


@pytest.mark.parametrize(("stocks", "left"), [(["cod"], "all-hake.fit"), (["cod", "hake", "Cod"], "all-cod.fit")])
def test_the_files_of_a_stock_that_left_or_was_renamed_are_named_every_time(stocks, left):
    batch()
    for _ in range(2):
        assert batch(stocks).startswith(f"warning: {left} is from an earlier run")
    assert Path(left).exists()


def test_files_that_only_look_like_a_stocks_are_not_named():
    batch()
    shutil.copy("all-cod.json", "all-cod-2023.json")
    aspyc("fit", control(HERE, "all-mine"))
    for number, text in enumerate(["", "[1]", "{", '{"data": {"input": "all.toml"}, "control": 3}']):
        Path(f"all-{number}.json").write_text(text)
    assert batch() == ""


def test_a_run_that_left_a_batch_of_files_is_named():
    a, b, c = (control(HERE, stem) for stem in "abc")
    aspyc("fit", a, b)
    assert stale("fit", a, c).startswith("warning: b.fit is from an earlier run")


@pytest.mark.parametrize("selection", ["data.select.stock=cod", "DATA.select.stock=cod", 'data.select={stock="cod"}'])
def test_one_stock_is_refitted_in_its_place(selection):
    batch(("cod", "hake", "cod?"), *FOX, "--out", "fox")
    batch(("cod", "hake", "cod?"))
    before, earlier_rows = contents(HERE), rows()
    done = aspyc("fit", *EACH, *FOX, "--set", selection)
    assert "1 run: 1 ok" in done.stdout
    assert "the other stocks' rows and files are from earlier runs" in done.stderr
    assert "is from an earlier" not in done.stderr
    changed = {name for name, content in contents(HERE).items() if content != before[name]}
    stem = earlier_rows[0]["run"]
    assert changed == {f"{stem}.fit", f"{stem}.json", "all.summary.csv"}
    assert all(Path(name).read_bytes() == Path("fox", name).read_bytes() for name in changed - {"all.summary.csv"})
    assert rows() == [rows("fox/all.summary.csv")[0], *earlier_rows[1:]]


def test_a_refitted_stock_may_bring_columns_and_may_be_new():
    batch(["=cod", "hake"])
    before = contents(HERE)
    assert stale("fit", *EACH, "--set", "data.select.stock=HAKE") == ""
    assert contents(HERE) == before
    long_table(HERE, ["=cod", "hake", "ling"])
    stale("fit", *EACH, "--set", "data.select.stock=ling", "--set", "model.kind=inertia", "--set", "bootstrap.trials=5")
    assert [(row["stock"], row["level"]) for row in rows()] == [("'=cod", ""), ("hake", ""), ("ling", "80.0")]
    assert list(rows()[0])[-2:] == ["warnings", "error"]


def test_a_mistyped_stock_changes_nothing():
    batch()
    before = contents(HERE)
    done = aspyc("fit", *EACH, "--set", "data.select.stock=hak")
    assert done.exit_code == 2
    assert "there is no stock 'hak'; the table has 'hake'" in done.stderr
    assert contents(HERE) == before


def test_a_stock_selected_in_the_control_file_does_not_narrow_a_batch():
    long_table(HERE, ["cod", "hake"], 'select = { stock = "cod" }\n[model]\nkind = "equilibrium"\n')
    assert "2 runs" in aspyc("fit", *EACH).stdout


def test_dropping_or_adding_each_names_the_files_of_the_other_stem():
    batch()
    said = stale("fit", "all.toml", "--set", "data.select.stock=cod", *FOX)
    assert "all-cod.fit is from an earlier run with --each" in said
    assert 'add --each "stock"' in said
    assert batch().startswith("warning: all.fit is from an earlier run")


def test_a_summary_is_named_while_a_row_is_not_of_the_run_beside_it():
    a, b = (control(HERE, stem) for stem in "ab")
    aspyc("fit", a, b)
    for _ in range(2):
        assert "batch.summary.csv still has an earlier run of a:" in stale("fit", a, *FOX)
    assert stale("fit", a) == stale("fit", a, *FOX, "--out", "elsewhere") == ""
    assert "batch.summary.csv still has an earlier run of a and b" in stale("fit", a, b, *FOX, "--summary", "fox.csv")


def test_a_comparison_is_named_while_it_shows_other_numbers():
    a, b = (control(HERE, stem) for stem in "ab")
    aspyc("fit", a)
    aspyc("fit", b)
    assert stale("compare", "a.json", "b.json", "--out", ".") == stale("fit", a) == ""
    assert "comparison.txt are from an earlier run of a: run `aspyc compare`" in stale("fit", a, *FOX)
    assert "comparison.txt is from an earlier run" in stale("compare", "a.json", "none.json", "--out", ".", code=2)


def refit(*settings, out="."):
    words = [word for setting in ("bootstrap.trials=4", *settings) for word in ("--set", setting)]
    return stale("fit", "hake_aspic.inp", "--out", out, *words)


def project(name="plan", bio="hake_aspic.bio", *flags, code=0):
    Path(f"{name}.ctl").write_text((SAMPLES / "hake_aspic.ctl").read_text().replace("hake_aspic.bio", bio))
    return stale("project", f"{name}.ctl", *flags, code=code)


def test_a_projection_is_named_while_it_is_not_of_the_fit_beside_it():
    shutil.copy(SAMPLES / "hake_aspic.inp", HERE)
    Path("map.prj").write_text('GEOGCS["WGS 84"]')
    assert refit() == ""
    shutil.copy("hake_aspic.bio", "kept.bio")
    assert project() == project("other", "kept.bio") == refit() == ""
    for change in ("bootstrap.seed=7", "bootstrap.trials=5"):
        assert refit(change).endswith("plan.prj and plan.prb are from an earlier fit: run `aspyc project` again.")
    assert "plan.prb are from an earlier fit: this one wrote no hake_aspic.bio" in refit("bootstrap.trials=0")
    assert "plan.prj is from an earlier run" in project(code=2)
    assert Path("plan.prb").exists()


def test_a_projection_is_found_beside_the_input_or_the_outputs():
    shutil.copy(SAMPLES / "hake_aspic.inp", HERE)
    refit(out="out")
    project("here", r"out\hake_aspic.bio")
    project("there", "out/hake_aspic.bio", "--out", "out")
    assert refit("bootstrap.trials=0", out="elsewhere") == ""
    said = refit("bootstrap.trials=0", out="out")
    assert " here.prj" in said and "out/there.prj" in said


def simulate(*settings, name="simulation", code=0):
    words = [word for setting in ("simulation.replicates=2", *settings) for word in ("--set", setting)]
    return stale("simulate", SAMPLES / f"{name}.toml", "--out", ".", *words, code=code)


def test_fits_of_earlier_simulated_data_are_named():
    assert simulate("simulation.refit=[]") == ""
    aspyc("fit", "simulation.refit1.toml")
    assert simulate("simulation.refit=[]") == ""
    Path("simulation.accuracy.csv").write_text("refit;quantity;fits")
    said = simulate("simulation.refit=[]", "simulation.seed=99")
    assert "simulation.refit1.fit is from an earlier simulation" in said
    assert "simulation.accuracy.csv is not from this run" in said
    assert "simulation.sim is from an earlier run" in simulate("simulation.seed=x", code=2)


def test_a_simulation_removes_only_its_own_tables_at_age():
    simulate("simulation.refit=[]", name="simulation_at_age")
    folder = Path("simulation_at_age.at_age")
    first = {name for name in contents(folder) if not name.endswith("_2.csv")}
    assert first < set(contents(folder))
    (folder / "notes.csv").write_text("year,remark\n")
    simulate("simulation.refit=[]", "simulation.replicates=1", name="simulation_at_age")
    assert set(contents(folder)) == {*first, "notes.csv"}
