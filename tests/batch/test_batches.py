import csv
import json
import os
import re
import signal
import socket
import subprocess
import time
from dataclasses import replace
from multiprocessing.connection import wait

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from aspyc import api
from aspyc.batch.execute import exit_code
from aspyc.batch.jobs import Outcome
from aspyc.batch.names import file_names
from aspyc.batch.pool import in_pool
from aspyc.reports.outputs import Destination
from tests.support.cli import ASPYC, CONTINUOUS, aspyc, contents, control, long_table, mortal, posix


def summary(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_each_stock_gets_its_own_rows_name_and_title(tmp_path):
    stocks, out = ["Merlú 1.6", "../cod", "=1+1"], tmp_path / "out"
    assert aspyc("fit", long_table(tmp_path, stocks), "--each", "stock", "--out", out).exit_code == 0
    rows = summary(out / "all.summary.csv")
    assert [row["run"] for row in rows] == ["all-Merlu_1_6", "all-cod", "all-1_1"]
    assert [row["stock"] for row in rows] == ["Merlú 1.6", "../cod", "'=1+1"]
    alone = api.fit(control(tmp_path)).estimates["msy"]
    for number, (row, stock) in enumerate(zip(rows, stocks, strict=True), start=1):
        stored = json.loads((out / f"{row['run']}.json").read_text())
        assert stored["control"]["title"] == stock
        assert float(row["msy"]) == stored["estimates"]["msy"] == pytest.approx(number * alone, rel=1e-5)
    assert aspyc("verify", *out.glob("*.json")).exit_code == 0


def test_remarks_reach_stderr_and_shared_ones_are_said_once(tmp_path, monkeypatch):
    def load(path, overrides):
        assessment = api.load(path, overrides)
        stock = overrides.get("data.select.stock", "")
        remarks = {"a": ("all", "two"), "b": ("all", "two", "one")}.get(stock, ("all",))
        return replace(assessment, data=replace(assessment.data, remarks=remarks))

    def notes(*arguments):
        return [line for line in aspyc("fit", *arguments).stderr.splitlines() if line.startswith("note:")]

    monkeypatch.setattr("aspyc.batch.plan.load", load)
    monkeypatch.chdir(tmp_path)
    assert notes(long_table(tmp_path, "abc").name, "--each", "stock") == [
        "note: all.toml: all",
        "note: all.toml [a and b]: two",
        "note: all.toml [b]: one",
    ]
    assert notes(*(control(tmp_path, stem).name for stem in "xy")) == ["note: x.toml: all", "note: y.toml: all"]
    many = [control(tmp_path, stem).name for stem in "wxyz"]
    assert notes(*many) == ["note: w.toml, x.toml, y.toml and z.toml: all"]


def test_an_unknown_column_is_bad_input(tmp_path):
    done = aspyc("fit", long_table(tmp_path, ["a"]), "--each", "stok")
    assert done.exit_code == 2
    assert "did you mean 'stock'?" in done.stderr
    assert set(contents(tmp_path)) == {"all.toml", "long.csv"}


@pytest.mark.parametrize(("name", "code"), [("table.csv", 0), ("hake.fit", 2), ("hake.series.csv", 2)])
def test_the_summary_may_have_any_name_but_an_outputs(tmp_path, name, code):
    assert aspyc("fit", control(tmp_path), "--summary", tmp_path / name).exit_code == code
    assert (tmp_path / name).exists() == (code == 0)


@given(st.lists(st.text(min_size=1), unique=True, max_size=20))
@example(["cod", "Cod", "cod?", "cöd", "鱈", "鮭", "..", "x" * 300, "x" * 301])
def test_file_names_are_safe_distinct_and_free_of_order(stocks):
    names = file_names(stocks)
    assert all(re.fullmatch(r"[A-Za-z0-9_+-]{1,80}", name) for name in names)
    assert len({name.lower() for name in names}) == len(stocks)
    assert file_names(stocks[::-1]) == names[::-1]


@pytest.mark.parametrize(("codes", "expected"), [([0, 0], 0), ([0, 3], 3), ([3, 2, 0], 2), ([3, 2, 1], 1)])
def test_the_exit_code_is_the_first_that_any_run_had(codes, expected):
    assert exit_code([Outcome(code) for code in codes]) == expected


def test_no_kind_of_bad_run_stops_the_rest(tmp_path, monkeypatch):
    run = api.run
    monkeypatch.setattr(api, "run", lambda found, progress: 1 / 0 if found.name == "bug.toml" else run(found, progress))
    paths = [
        tmp_path / "absent.toml",
        control(tmp_path, "bug"),
        control(tmp_path, "short", "years = [1955, 1956]\n"),
        control(tmp_path, "blocked"),
        control(tmp_path, "bound", CONTINUOUS + "msy = { min = 200 }\n"),
        control(tmp_path, "good"),
    ]
    (tmp_path / "blocked.fit").mkdir()
    done = aspyc("fit", *paths)
    assert done.exit_code == 1
    assert "ZeroDivisionError" in done.stderr
    assert [row["exit_code"] for row in summary(tmp_path / "batch.summary.csv")] == list("212130")
    assert {path.name for path in tmp_path.glob("*.json")} == {"bound.json", "good.json"}
    assert str(tmp_path) not in (tmp_path / "batch.summary.csv").read_text()
    assert "6 runs: 1 ok, 1 unusable, 2 bad input, 2 failed" in done.stdout


def test_two_inputs_with_one_stem_do_not_overwrite_each_other(tmp_path):
    paths = [control(tmp_path / "north"), control(tmp_path / "south"), control(tmp_path, "cod")]
    done = aspyc("fit", *paths, paths[2], "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "would both be" in done.stderr
    assert set(contents(tmp_path / "out")) == {"cod.fit", "cod.json", "batch.summary.csv"}
    assert aspyc("fit", *paths).exit_code == 0


@pytest.mark.parametrize("data", ["a.json", "batch.summary.csv"])
def test_no_run_overwrites_the_input_of_another(tmp_path, data):
    paths = [control(tmp_path, "a"), control(tmp_path, "b", data=data)]
    assert aspyc("fit", *paths).exit_code == 2
    assert (tmp_path / data).read_bytes() == (tmp_path / "hake.csv").read_bytes()


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """A batch's control file, and the files that one process writes for it."""
    folder = tmp_path_factory.mktemp("serial")
    path = long_table(folder, list("abcdef"), CONTINUOUS + "[bootstrap]\ntrials = 10\n")
    assert aspyc("fit", path, "--each", "stock", "--out", folder / "out").exit_code == 0
    return path, contents(folder / "out")


def test_a_pool_writes_the_same_bytes(serial, tmp_path):
    assert aspyc("fit", serial[0], "--each", "stock", "--out", tmp_path, "--jobs", 2).exit_code == 0
    assert contents(tmp_path) == serial[1]


def test_more_workers_than_can_be_awaited_at_once(monkeypatch):
    def limited_wait(pipes, timeout):
        assert len(pipes) <= 2
        return wait(pipes, timeout)

    monkeypatch.setattr("aspyc.batch.pool.MOST_AWAITED", 2)
    monkeypatch.setattr("aspyc.batch.pool.wait", limited_wait)
    outcomes = dict(in_pool("abcdefg", 3, mortal))
    assert [outcomes[position].error for position in range(7)] == list("abcdefg")


def test_a_dead_worker_costs_at_most_its_own_job(tmp_path):
    outcomes = dict(in_pool(["a", "fatal", tmp_path / "once", "b"], 1, mortal))
    assert [outcomes[position].code for position in range(4)] == [0, 1, 0, 0]
    assert re.search("signal 9|exit code 9", outcomes[1].error)
    assert outcomes[3].error == "b"


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_stopped_batch_leaves_whole_runs_and_no_workers(tmp_path, name):
    number, out = getattr(signal, name), tmp_path / "out"
    path = long_table(tmp_path, [f"s{stock}" for stock in range(60)], CONTINUOUS)
    command = [*ASPYC, "fit", str(path), "--each", "stock", "--jobs", "2", "--out", str(out)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        while not list(out.glob("*.fit")) and process.poll() is None:
            time.sleep(0.01)
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, number)
        # The pipe closes only when the workers, which share it, have gone too.
        _, errors = process.communicate(timeout=60)
    assert process.returncode in (-number, 128 + number)
    assert b"Traceback" not in errors
    stems = {path.stem for path in out.glob("*.fit")}
    assert 0 < len(stems) < 60
    assert set(contents(out)) == {stem + ending for stem in stems for ending in (".fit", ".json")}


@posix
def test_a_cluster_writes_the_same_bytes_though_a_worker_is_killed(serial, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=private,
            local_directory=str(tmp_path / "scratch"),
        ) as cluster,
    ):
        save, lost = Destination.save, []

        def kill_a_busy_worker_once(*arguments):
            if not lost:
                busiest = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
                lost.append(len(busiest.processing))
                os.kill(cluster.workers[busiest.name].pid, signal.SIGKILL)
            return save(*arguments)

        monkeypatch.setattr(Destination, "save", kill_a_busy_worker_once)
        # The workers started elsewhere, so they could not open this relative path.
        monkeypatch.chdir(serial[0].parent)
        out = tmp_path / "out"
        done = aspyc("fit", "all.toml", "--each", "stock", "--out", out, "--scheduler", cluster.scheduler_address)
    assert done.exit_code == 0, done.stderr
    assert lost[0] > 0
    assert contents(out) == serial[1]


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("aspyc.batch.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = aspyc("fit", control(tmp_path), "--scheduler", address)
    assert done.exit_code == 2
    assert f"no Dask scheduler answers at {address}" in done.stderr
    assert set(contents(tmp_path)) == {"hake.toml", "hake.csv"}
