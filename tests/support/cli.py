"""Shared by the tests of the command line."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from aspyc.batch.jobs import Outcome
from aspyc.cli import main
from tests.support import SAMPLES

HAKE = SAMPLES / "hake_div16.csv"
# The quickest model to fit, for tests of what happens around a fit.
QUICK = '[model]\nkind = "equilibrium"\n'
CONTINUOUS = "[parameters]\nb1_over_k = { fixed = 1.0 }\n"
ASPYC = [sys.executable, "-m", "aspyc"]

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")
windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


def aspyc(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def aspyc_process(*arguments, **options):
    return subprocess.run([*ASPYC, *map(str, arguments)], capture_output=True, timeout=120, check=False, **options)


def control(folder, stem="hake", settings=QUICK, data="hake.csv", title=""):
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(HAKE, folder / data)
    path = folder / f"{stem}.toml"
    path.write_text(f'title = "{title}"\n[data]\nfile = "{data}"\n{settings}', encoding="utf-8")
    return path


def long_table(folder, stocks, settings=QUICK):
    """The hake under each name, the nth with n times its catch."""
    rows = [line.split(",") for line in HAKE.read_text().splitlines()[1:]]
    lines = [
        f'"{stock}",{year},{float(catch) * number},{effort}'
        for number, stock in enumerate(stocks, start=1)
        for year, catch, effort in rows
    ]
    path = control(folder, "all", settings, "long.csv")
    (folder / "long.csv").write_text("\n".join(["stock,year,catch,effort", *lines]) + "\n", encoding="utf-8")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def mortal(job):
    """A pool's work. The job "fatal" always kills its worker, and a path does so until it exists."""
    if isinstance(job, Path) and not job.exists():
        job.touch()
        job = "fatal"
    if job == "fatal":
        if sys.platform == "win32":
            os._exit(9)
        os.kill(os.getpid(), signal.SIGKILL)
    return Outcome(0, str(job))
