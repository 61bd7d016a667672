"""Time one command that fits every stock of a long table, and measure the memory of all its processes.

python benchmarks/many_stocks.py [--stocks 1000] [--mixed | --real FOLDER] [--jobs 1] [--keep FOLDER]

The stocks come from the generator below, which shares no code with aspyc. U is the CPU time of importing NumPy, which
is timed every few seconds while the command runs. Memory is read from /proc, so on Linux.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import processes

YEARS = 35
MIXED_YEARS, MIXED_INDICES = (20, 60), (1, 3)
LAST_YEAR = 2022
SECONDS_BETWEEN_UNITS = 3
STEPS_IN_YEAR = 24
# Fishing histories, as F/Fmsy at evenly spaced years, with the share of stocks that has each.
HISTORIES = {
    "overfished, then rebuilt": ((0.2, 1.2, 2.0, 1.0, 0.5, 0.7), 0.40),
    "two cycles": ((0.4, 1.8, 0.6, 0.5, 1.7, 0.8), 0.20),
    "developed, then steady": ((0.1, 0.8, 1.4, 1.2, 1.0, 1.0), 0.20),
    "one-way trip": ((0.1, 0.4, 0.8, 1.2, 1.5, 1.8), 0.15),
    "lightly fished": ((0.2, 0.3, 0.5, 0.4, 0.5, 0.4), 0.05),
}


def simulate(generator: np.random.Generator, years: int, indices: int) -> tuple[float, np.ndarray]:
    """The true MSY, and the catch and indices of a logistic stock with noisy growth and noisy, gappy observations."""
    r, k = np.exp(generator.uniform(np.log([0.15, 1e3]), np.log([1.2, 1e6])))
    shapes, shares = zip(*HISTORIES.values(), strict=True)
    knots = np.array(shapes[generator.choice(len(shapes), p=shares)]) * generator.lognormal(0, 0.15, 6)
    f = r / 2 * np.interp(np.linspace(0, 5, years), range(6), knots) * generator.lognormal(0, 0.1, years)
    biomass, mean = k * generator.uniform(0.6, 1.0), np.zeros(years)
    for year in range(years):
        for _ in range(STEPS_IN_YEAR):
            change = np.exp((r * (1 - biomass / k) - f[year]) / STEPS_IN_YEAR)
            mean[year] += biomass * np.sqrt(change) / STEPS_IN_YEAR
            biomass *= change
        biomass *= generator.lognormal(0, 0.03)
    columns = [f * mean]
    for _ in range(indices):
        cpue = mean / k * 10 ** generator.uniform(-1, 3) * generator.lognormal(0, generator.uniform(0.08, 0.3), years)
        cpue[generator.random(years) < 0.05] = np.nan
        cpue[: generator.choice([0, 0, 5, 10])] = np.nan
        columns.append(cpue)
    return r * k / 4, np.column_stack(columns)


def write_stocks(folder: Path, count: int, mixed: bool = False) -> dict[str, float]:
    """Write the table of simulated stocks, and return each one's true MSY."""
    generator, truth, rows = np.random.default_rng(1), {}, []
    for number in range(1, count + 1):
        name, size = f"stock{number:04d}", [YEARS, 1]
        if mixed:
            size = [generator.integers(low, high + 1) for low, high in (MIXED_YEARS, MIXED_INDICES)]
        truth[name], table = simulate(generator, *size)
        for year, (catch, *indices) in enumerate(table.tolist(), start=LAST_YEAR - len(table) + 1):
            rows.append([name, str(year), f"{catch:.6g}", *(f"{index:.5g}".replace("nan", "NA") for index in indices)])
    write_table(folder, rows)
    return truth


def write_real(folder: Path, source: Path) -> None:
    """From a file for each stock, whose columns are the year, the catch and the indices."""
    paths = sorted(source.glob("*.csv"))
    write_table(folder, [[path.stem, *line.split(",")] for path in paths for line in path.read_text().split()[1:]])


def write_table(folder: Path, rows: list[list[str]]) -> None:
    width = max(map(len, rows))
    header = ["stock", "year", "catch", *(f"cpue{number}" for number in range(1, width - 2))]
    lines = (",".join(row + [""] * (width - len(row))) + "\n" for row in [header, *rows])
    (folder / "stocks.csv").write_text("".join(lines))
    (folder / "stocks.toml").write_text('[data]\nfile = "stocks.csv"\n')


def tree_memory(process: int) -> int:
    """Resident bytes of a process and all its descendants. Pages that they share count once for each."""
    total = 0
    with suppress(OSError):
        total = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        for children in Path(f"/proc/{process}/task").glob("*/children"):
            total += sum(tree_memory(int(child)) for child in children.read_text().split())
    return total


def measure(folder: Path, truth: dict[str, float], jobs: int) -> None:
    command = [*processes.ASPYC, "fit", "stocks.toml", "--each", "stock", "--jobs", str(jobs), "--out", "out"]
    units: list[float] = []
    with (folder / "log.txt").open("w") as log:
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, tree_memory(process.pid))
            if time.perf_counter() - started >= len(units) * SECONDS_BETWEEN_UNITS:
                units.append(processes.measure([sys.executable, "-c", "import numpy"], folder).cpu_seconds)
            time.sleep(0.05)
        seconds = time.perf_counter() - started
    process.returncode, usage = os.waitstatus_to_exitcode(ended[1]), ended[2]
    if process.returncode not in (0, 3):
        errors = [line for line in (folder / "log.txt").read_text().splitlines() if line.startswith("error")]
        sys.exit("\n".join([f"aspyc ended with exit code {process.returncode}:", *errors[:20]]))
    with (folder / "out" / "stocks.summary.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    status = Counter(row["status"] for row in rows)
    errors = [abs(float(row["msy"]) / truth[row["stock"]] - 1) for row in rows if truth and row["status"] == "ok"]
    cpu = usage.ru_utime + usage.ru_stime
    each, error = cpu / len(rows), f"{statistics.median(errors):.1%}" if errors else ""
    print("| stocks | jobs | wall time | CPU time a stock | in U | peak memory | usable | median error of their MSY |")
    print("|---|---|---|---|---|---|---|---|")
    print(
        f"| {len(rows)} | {jobs} | {seconds:.1f} s | {1000 * each:.1f} ms | {each / statistics.median(units):.2f} "
        f"| {peak / 1e6:.0f} MB | {status['ok']} | {error} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stocks", type=int, default=1000)
    parser.add_argument("--mixed", action="store_true", help="of 20 to 60 years, with one to three indices")
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="take the stocks from the CSV files here")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="work in this folder, and leave the files there")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as aspyc sets it, or U would include the start of other threads
    processes.compile_aspyc()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if arguments.real:
            write_real(folder, arguments.real)
        truth = {} if arguments.real else write_stocks(folder, arguments.stocks, arguments.mixed)
        measure(folder, truth, arguments.jobs)


if __name__ == "__main__":
    main()
