"""The CPU time of `aspyc init` and a bootstrap on each of fifty real stocks, to find the slow ones.

    python benchmarks/real_bootstraps.py FOLDER [--trials N] [--limit SECONDS] [--against SOURCE] [--only WORD]

FOLDER is the reference material, with the stocks in `real/stocks`. SOURCE is the folder of another version of aspyc,
which then takes turns with this one. A run is stopped at the limit of CPU time. It needs Linux.
"""

import argparse
import json
import os
import resource
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from processes import ASPYC, prepare

ROOT = Path(__file__).resolve().parent.parent


def bootstrapped(control: Path, source: Path, trials: int, limit: int) -> tuple[float, str]:
    """The CPU time of the whole command, and how its bootstrap ended."""
    results = control.with_suffix(".json")
    results.unlink(missing_ok=True)
    before = os.times()
    done = subprocess.run(
        [*ASPYC, "fit", control.name, "--set", f"bootstrap.trials={trials}"],
        cwd=control.parent,
        env={**os.environ, "PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
    )
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    if done.returncode not in (0, 3):
        return seconds, "stopped" if done.returncode < 0 else f"exit {done.returncode}"
    bootstrap = json.loads(results.read_text())["bootstrap"]
    return seconds, f"{bootstrap['trials']} kept, {bootstrap['replaced']} replaced"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--limit", type=int, default=60)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    stocks = (arguments.reference / "real" / "stocks").resolve()
    tables = [table for table in sorted(stocks.glob("*.csv")) if arguments.only in table.stem]
    if not tables:
        parser.error("there are no such stocks in real/stocks of that folder")
    prepare()
    sources = {"this version": ROOT} | ({"the other": arguments.against.resolve()} if arguments.against else {})
    times: dict[str, list[float]] = {name: [] for name in sources}
    print("| stock |", *(f"{name} | trials |" for name in sources), "\n|---|" + "---|---|" * len(sources))
    with tempfile.TemporaryDirectory() as scratch:
        for table in tables:
            subprocess.run([*ASPYC, "init", table, "--out", scratch], cwd=ROOT, capture_output=True, check=True)
            control, cells = Path(scratch, f"{table.stem}.toml"), []
            for name, source in sources.items():
                seconds, outcome = bootstrapped(control, source, arguments.trials, arguments.limit)
                times[name].append(seconds)
                cells.append(f"{seconds:.1f} s | {outcome} |")
            print(f"| {table.stem} |", *cells, flush=True)
    for name, seconds in times.items():
        print(f"{name}: median {median(seconds):.1f} s, worst {max(seconds):.1f} s, in all {sum(seconds):.0f} s")


if __name__ == "__main__":
    main()
