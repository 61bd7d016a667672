"""Run a whole process on one core, and measure it. Linux only."""

import compileall
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

ASPYC = [sys.executable, "-m", "aspyc"]


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float
    cpu_seconds: float


def prepare() -> None:
    """Keep to one core, and compile aspyc as an installation does."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    compile_aspyc()


def compile_aspyc() -> None:
    compileall.compile_dir(Path(find_spec("aspyc").origin).parent, quiet=1)


def measure(command: list[str], folder: Path, repeats: int = 1) -> Cost:
    """The median wall time of some runs, and that run's peak resident memory."""
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        process = subprocess.Popen(command, cwd=folder, **silent)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(command)} ended with exit code {process.returncode}")
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime))
    return sorted(costs)[len(costs) // 2]
