"""`aspyc assess` on fifty real stocks, from each CSV alone, scored against their full assessments.

    python benchmarks/real_stocks.py [--reference FOLDER]

The stocks, the peers' answers and the scorer are in `real/` of the reference material. The extra error is the one thing
that is fitted to these stocks, so it is also scored with each stock left out of its own fit.
"""

import argparse
import csv
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from aspyc.control.pool import ExtraErrorSettings
from aspyc.planning.choices import EXTRA_ERROR
from aspyc.pooling.extra_error import log_errors

RATIOS = {"b": "b_over_bmsy", "f": "f_over_fmsy"}
SDS = np.arange(0.1, 1.01, 0.05).round(2).tolist()
LEAST_COVERAGE = 0.75
COLUMNS = ["method", "name", "usable", *(x + end for x in "fb" for end in ("", "_lo80", "_hi80"))]
# The command itself, which also saves the last year's status in each draw, without the extra error.
COMMAND = """
import sys, numpy as np, aspyc.pooling.extra_error as extra
from aspyc.cli import main
def widened(draws, settings, widen=extra.widened):
    paths = draws.state.trajectory
    np.save(sys.argv[1], np.log([paths["b_over_bmsy"][:, -2], paths["f_over_fmsy"][:, -1]]))
    return widen(draws, settings)
extra.widened = widened
main(sys.argv[2:])
"""


def assessed(table: Path, folder: Path) -> tuple[dict | None, float]:
    """The results, unless they should not be used, and the CPU time."""
    before = os.times()
    arguments = [folder / f"{table.stem}.npy", "assess", table, "--out", folder]
    one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", COMMAND, *arguments], capture_output=True, env=one_thread)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return None if done.returncode else json.loads((folder / f"{table.stem}.json").read_text()), seconds


def as_reported(results: dict) -> dict[str, float]:
    """The reference has B/Bmsy at the start of the last year of data, and F/Fmsy over that year."""
    row = {}
    for x, name in RATIOS.items():
        low, high = results["uncertainty"]["trajectory"][name]["intervals"]["80"]
        row |= {x: results["trajectory"][name][-2], f"{x}_lo80": low[-2], f"{x}_hi80": high[-2]}
    return row


def with_error(logs: np.ndarray, b_sd: float, f_sd: float) -> dict[str, float]:
    settings = ExtraErrorSettings(b_sd, f_sd, EXTRA_ERROR["correlation"])
    deciles = np.exp(np.quantile(logs + log_errors(settings, logs.shape[1]), [0.5, 0.1, 0.9], axis=1)).T
    return {x + end: value for x, row in zip("bf", deciles) for end, value in zip(("", "_lo80", "_hi80"), row)}  # noqa: B905


def left_out(scorer, draws: dict[str, np.ndarray]) -> dict[str, dict]:
    """Each stock's status, with the sds that score best on all the others, among those that cover them."""
    reference = {name: status for name, status in scorer.references().items() if name in draws}
    tried = {sd: {name: {"usable": 1, **with_error(draws[name], sd, sd)} for name in reference} for sd in SDS}

    def best(x: str, without: str | None) -> float:
        others = {name: status for name, status in reference.items() if name != without}
        scores = {sd: scorer.score(tried[sd], others, x) for sd in SDS}
        return min(SDS, key=lambda sd: (scores[sd]["in80"] < LEAST_COVERAGE, scores[sd]["score"]))

    misses = [
        [np.log(reference[name][x]) - np.median(draws[name][at]) for name in reference] for at, x in enumerate("bf")
    ]
    print(f"Extra error in use: {EXTRA_ERROR}")
    print(f"Best on all: b_sd {best('b', None)}, f_sd {best('f', None)}, correlation {np.corrcoef(misses)[0, 1]:.2f}")
    return {name: with_error(draws[name], best("b", name), best("f", name)) for name in reference}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--reference", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--keep", type=Path, help="a folder for the outputs")
    options = parser.parse_args()
    real = options.reference / "real"
    if not (real / "score.py").is_file():
        sys.exit(f"{real} is needed, with the stocks and score.py")
    specification = importlib.util.spec_from_file_location("score", real / "score.py")
    specification.loader.exec_module(scorer := importlib.util.module_from_spec(specification))
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        runs = {table.stem: assessed(table, folder) for table in sorted((real / "stocks").glob("*.csv"))}
        answers = {name: results for name, (results, _) in runs.items() if results}
        times = [seconds for _, seconds in runs.values()]
        print(f"An answer for {len(answers)} of {len(runs)}; median {median(times):.1f} CPU s, most {max(times):.1f}")
        draws = {name: np.load(folder / f"{name}.npy") for name in answers}
        methods = {
            "assess": {name: as_reported(results) for name, results in answers.items()},
            "assess, left out": left_out(scorer, draws),
            "assess, model only": {name: with_error(logs, 0, 0) for name, logs in draws.items()},
        }
        with (folder / "estimates.csv").open("w", newline="") as handle:
            writer = csv.DictWriter(handle, COLUMNS)
            writer.writeheader()
            for method, rows in methods.items():
                writer.writerows({"method": method, "name": name, "usable": 1, **row} for name, row in rows.items())
        scorer.show([real / "peers.csv", folder / "estimates.csv"], scorer.references())


if __name__ == "__main__":
    main()
