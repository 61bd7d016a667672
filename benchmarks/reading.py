"""Time and memory of reading: at the usual size and ten times it, and past each limit under a 1 GB cap.

    python benchmarks/reading.py

Each load runs in a process of its own. Times are CPU seconds; the exit code is 1 if a target is missed.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

from aspyc.core import limits
from aspyc.core import limits as run_limits
from aspyc.core.errors import InputError
from aspyc.inputs.dataset import distinct_values
from aspyc.inputs.load import load

SAMPLES = Path(__file__).parent.parent / "sample_inputs"
MEMORY_CAP = 10**9
REFUSAL_SECONDS = 2
LINEAR_GROWTH = 15  # the most that ten times the size may cost
PLAIN = '[data]\nfile = "data.csv"\n'
FIRST_STOCK = 'select = { stock = "s0" }\n'
HEAD = "year,catch,effort\n"


def years(count: int) -> str:
    return HEAD + "".join(f"{1000 + n},{100 + n % 7}.5,{10 + n % 5}.25\n" for n in range(count))


def stocks(count: int) -> Iterable[tuple[object, ...]]:
    yield "stock", "year", "catch", "cpue"
    yield from ((f"s{s}", 1980 + n, 100.5 + s + n, 1.25 + n) for s in range(count) for n in range(35))


def table(text: str, keys: str = "") -> Callable[[Path], None]:
    def write(folder: Path) -> None:
        (folder / "data.csv").write_text(text)
        (folder / "run.toml").write_text(PLAIN + keys)

    return write


def many_years(folder: Path, scale: int) -> None:
    table(years(100 * scale))(folder)


def many_series(folder: Path, scale: int) -> None:
    names = [f"survey{n}" for n in range(9 * scale)]
    lines = [["year", "catch", *names], *([str(1950 + n), "5.5", *["1.5"] * len(names)] for n in range(70))]
    table("\n".join(map(",".join, lines)))(folder)


def long_table(folder: Path, scale: int) -> None:
    table("".join(",".join(map(str, row)) + "\n" for row in stocks(1000 * scale)), FIRST_STOCK)(folder)


def long_workbook(folder: Path, scale: int) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    page = book.create_sheet()
    for row in stocks(100 * scale):
        page.append(row)
    book.save(folder / "data.xlsx")
    (folder / "run.toml").write_text(PLAIN.replace("csv", "xlsx") + FIRST_STOCK)


def bomb(folder: Path, content: bytes) -> None:
    with zipfile.ZipFile(folder / "data.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", content)
    (folder / "run.toml").write_text(PLAIN.replace("csv", "xlsx"))


def repeats(folder: Path) -> None:
    lines = (SAMPLES / "hake_aspic.inp").read_text().split("\n")
    lines[12] = "999999999*1.0"
    (folder / "run.inp").write_text("\n".join(lines))
    (folder / "run.toml").unlink()


def huge(folder: Path) -> None:
    table("")(folder)
    with (folder / "data.csv").open("wb") as stream:
        stream.truncate(4 * MEMORY_CAP)


def past_limits() -> Iterable[tuple[str, Callable[[Path], None]]]:
    yield "file size", huge
    yield "lines", table(years(limits.LINES + 1))
    yield "line length", table("1," * 10**7)
    yield "columns", table((",".join(["1980"] * 10_000) + "\n") * 400)
    yield "cells, by commas", table(HEAD + ("1980" + ",10" * 20 + "\n") * 400_000)
    yield "cells, by blanks", table(HEAD.replace(",", " ") + ("1980" + " 10" * 20 + "\n") * 400_000)
    yield "years", table(years(run_limits.YEARS + 1))
    yield "years, 490,000 of them", table(years(490_000))
    yield "series", lambda folder: many_series(folder, 100)
    yield "unpacked workbook", lambda folder: bomb(folder, b" " * (2 * limits.UNPACKED_BYTES))
    yield "a workbook's row", lambda folder: bomb(folder, b"<row>" + b"<a/>" * 15_000_000)
    yield "TOML nesting", table(years(30), "years = " + "[" * 100_000)
    yield "TOML dotted key", table(years(30), "a." * 100_000 + "a = 1")
    yield "trials", table(years(30), "[bootstrap]\ntrials = 1_000_000_000")
    yield "subintervals", table(years(30), "[model]\nsubintervals = 1_000_000_000")
    yield "projection years", table(years(30), "[[projection]]\nyears = 1_000_000_000\ncatch = 1")
    yield "Fortran repeat count", repeats


def measure(mode: str, control: Path) -> dict[str, object]:
    """In the child process."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    if mode == "refuse":
        try:
            load(control, {})
        except InputError as error:
            return {"seconds": time.process_time(), "message": error.faults[0].cause}
        return {"seconds": time.process_time(), "message": "NOT REFUSED"}
    import openpyxl  # noqa: F401  (imports are not reading)

    load(control.parent.parent / "run.toml", {})
    if mode == "memory":
        tracemalloc.start()
    start = time.process_time()
    assessment = load(control, {})
    found = {"seconds": time.process_time() - start, "megabytes": tracemalloc.get_traced_memory()[1] / 1e6}
    if mode == "each":
        start = time.process_time()
        names = distinct_values(assessment.control, control.parent, "stock")
        for name in names:
            load(control, {"data.select.stock": name})
        found["seconds"] = (time.process_time() - start) / len(names)
    return found


def child(mode: str, folder: Path) -> dict:
    command = [sys.executable, __file__, mode, str(max(folder.glob("run.*")))]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main(scratch: Path) -> int:
    table(years(30))(scratch)
    folder = scratch / "case"
    folder.mkdir()
    missed = 0
    print(f"{'usual size':28}{'seconds':>9}{'x10':>9}{'MB':>9}{'x10':>9}")
    sizes = {"100 years": many_years, "9 series": many_series, "3,500-row workbook": long_workbook}
    for name, write in {**sizes, "35,000-row table": long_table}.items():
        seconds, megabytes = [], []
        for scale in (1, 10):
            write(folder, scale)
            seconds.append(child("time", folder)["seconds"])
            megabytes.append(child("memory", folder)["megabytes"])
        missed += seconds[1] > LINEAR_GROWTH * seconds[0] or megabytes[1] > LINEAR_GROWTH * megabytes[0]
        print(f"{name:28}{seconds[0]:9.3f}{seconds[1]:9.3f}{megabytes[0]:9.2f}{megabytes[1]:9.2f}", flush=True)
    long_table(folder, 1)
    print(f"each further stock of 1,000: {1000 * child('each', folder)['seconds']:.2f} ms\n")
    print(f"{'past the limit on':28}{'seconds':>9}  (whole process)")
    for name, write in past_limits():
        write(folder)
        found = child("refuse", folder)
        missed += found["seconds"] > REFUSAL_SECONDS or "limit" not in found["message"]
        print(f"{name:28}{found['seconds']:9.2f}  {found['message'][:80]}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(sys.argv[1], Path(sys.argv[2]))))
    else:
        with tempfile.TemporaryDirectory() as name:
            sys.exit(main(Path(name)))
