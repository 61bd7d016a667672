"""What is said of a cluster that cannot do the work. Each is a real one in this process, on loopback."""

import pickle

import pytest

from aspyc.batch import cluster as cluster_module
from tests.support.cli import aspyc, control

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path / "scratch"),
        silence_logs=100,
    ) as started:
        yield started


def claim(server, **packages):
    versions = distributed.versions.get_versions()
    server.handlers["versions"] = lambda **options: {**versions, "packages": versions["packages"] | packages}


def fit(cluster, folder):
    return aspyc("fit", control(folder), "--scheduler", cluster.scheduler_address)


def test_another_python_is_named_and_still_tried(cluster, tmp_path):
    assert "may fail" not in fit(cluster, tmp_path).stderr
    claim(cluster.workers[0], python="3.99.1.final.0")
    done = fit(cluster, tmp_path)
    assert done.exit_code == 0
    assert "here but 3.99 on a worker; install the same" in done.stderr


def test_a_scheduler_that_turns_this_dask_away_is_not_called_silent(cluster, tmp_path):
    claim(cluster.scheduler, distributed="2020.1.0")
    cluster.scheduler.handlers["identity"] = lambda: None  # takes other arguments
    done = fit(cluster, tmp_path)
    assert done.exit_code == 2
    assert f"cannot be used: Dask is {distributed.__version__} here but 2020.1.0 on the scheduler" in done.stderr


def test_a_scheduler_that_cannot_read_this_dasks_jobs_is_not_called_lost(cluster, tmp_path):
    claim(cluster.scheduler, distributed="2020.1.0")
    cluster.scheduler.stream_handlers["update-graph"] = lambda: None
    done = fit(cluster, tmp_path)
    assert done.exit_code == 1
    assert "the cluster did not run it: Dask is" in done.stderr
    assert "lost" not in done.stderr


def test_a_worker_without_aspyc_says_so(cluster, tmp_path, monkeypatch):
    def absent(jobs):
        raise ModuleNotFoundError("No module named 'aspyc'", name="aspyc")

    monkeypatch.setattr(cluster_module, "attempt_all", absent)
    done = fit(cluster, tmp_path)
    assert done.exit_code == 1
    assert "a worker could not run it: aspyc is not installed there" in done.stderr


def test_only_the_task_itself_needs_aspyc(cluster, tmp_path, monkeypatch):
    submit, sent = distributed.Client.submit, []
    monkeypatch.setattr(
        distributed.Client, "submit", lambda client, *call, **how: sent.append(call) or submit(client, *call, **how)
    )
    assert fit(cluster, tmp_path).exit_code == 0
    assert [(function, type(argument)) for function, argument in sent] == [(pickle.loads, bytes)]
