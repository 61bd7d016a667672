"""Run a whole process on one core, and measure it. Linux only."""

import compileall
import os
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

ASPYC = [sys.executable, "-m", "aspyc"]
# Linux counts a parent's memory in its child's peak. So the parent is this, which has only about 8 MB.
LAUNCHER = """
import os, sys, time
silent = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in range(3)]
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=silent), 0)
seconds = time.perf_counter() - started
print(os.waitstatus_to_exitcode(status), seconds, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)
"""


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


def measure(command: list[str], folder: Path, repeats: int = 1, exits: tuple[int, ...] = (0,)) -> Cost:
    """The median wall time of some runs, and that run's peak resident memory."""
    costs = []
    for _ in range(repeats):
        launched = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *command], cwd=folder, capture_output=True)
        if launched.returncode:
            sys.exit(f"{command[0]} could not be started: {launched.stderr.decode().splitlines()[-1]}")
        code, *cost = map(float, launched.stdout.split())
        if code not in exits:
            sys.exit(f"{' '.join(command)} ended with exit code {code:.0f}")
        costs.append(Cost(*cost))
    return sorted(costs)[len(costs) // 2]
