"""Fit the papers' cases, and write a page with the printed and the computed values side by side.

    python benchmarks/published.py CASES > docs/published.md

CASES holds a control file for each case, and expected.json with each one's `right` and `printed` values by key
of the results file. The exit code is 1 if any case misses a right value by 0.1%, or takes a second.
"""

import argparse
import json
import math
import os
import platform
import sys
import time
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from aspyc.inputs.load import load
from aspyc.reports.results_file import results
from aspyc.run import run

TOLERANCE, SECONDS = 1e-3, 1.0
HEADINGS = {
    "msy": "MSY",
    "k": "K",
    "q": "q",
    "effort_msy": "Effort at MSY",
    "tac_msy": "TAC(MSY)",
    "tac_01": "TAC(0.1)",
}
# By the first word of a case's name: its section's title, and what a reader needs to know.
SOURCES = {
    "prager": (
        "Prager (1992): ASPIC",
        "East Atlantic yellowfin, Table 4. The proportional loss there divides by the observed catch "
        "(`proportional-observed`). The paper prints no fit without its penalty on B1 > K.",
    ),
    "genprod": (
        "Fox (1971): GENPROD",
        "East Pacific yellowfin, Table 4, in thousands of pounds. `n` is the number of subintervals, and Models 0 to "
        "3 are the `additive`, `cpue`, `log` and `proportional` losses. m is fixed at the printed value except in "
        "`free_m`. Model 1's printed fit is a local optimum, reached by bounding K; `unbounded` is the lower one.",
    ),
    "lleonart": (
        "Lleonart and Salat: Gulland's method and the inertia model",
        "Cape hake, Tables 4 to 8. `functional` and `additive` are the equilibrium model under those losses.",
    ),
    "pinho": (
        "Pinho (1995): the integrated models",
        "Atlantic yellowfin and bigeye, Table 2. The bigeye's printed r, q and K (3.59, 0.0019, 53.7) do not follow "
        "from the printed data, which give 2.98, 0.00158 and 65.5. The paper does not fit Schnute's form.",
    ),
    "discrete": (
        "Stefansson (2018): the discrete model",
        "The source prints no results, so these are public series, and the printed value is what the R package MQMF "
        "gives. Nor is there a published fit of the prawn model: `tests/test_difference_models.py` recovers known "
        "parameters from simulated data for both.",
    ),
}
METHODS = Path(__file__).with_name("published_methods.md")


@dataclass(frozen=True)
class Case:
    name: str
    printed: dict[str, float]
    computed: dict[str, float]
    miss: float  # the largest relative difference from a right value
    usable: bool
    seconds: float

    @property
    def passed(self) -> bool:
        return self.miss < TOLERANCE and self.seconds < SECONDS


def stored_at(stored, key: str) -> float:
    for part in key.split("."):
        stored = stored[int(part) if part.isdigit() else part]
    return math.inf if stored is None else stored


def fitted(path: Path, expected: dict[str, dict[str, float]]) -> Case:
    began = time.process_time()
    stored = results(run(load(path, {})))
    seconds = time.process_time() - began
    right, printed = expected["right"], expected.get("printed", {})
    computed = {key: stored_at(stored, key) for key in {**right, **printed}}
    miss = max(abs(computed[key] / value - 1) for key, value in right.items())
    return Case(path.stem, printed, computed, miss, stored["usable"], seconds)


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}"


def table(cases: list[Case]) -> list[str]:
    keys = list(dict.fromkeys(key for case in cases for key in case.printed)) or ["estimates.msy"]
    names = [HEADINGS.get(last := key.rpartition(".")[2], last) for key in keys]
    rows = [["Case", *(part for name in names for part in (f"{name}, printed", "computed")), "Miss", "Seconds"]]
    rows.append(["---", *["--:"] * (len(rows[0]) - 1)])
    for case in cases:
        remarks = " (exits 3)" * (not case.usable) + " **fails**" * (not case.passed)
        pairs = [figure(values.get(key)) for key in keys for values in (case.printed, case.computed)]
        rows.append([f"`{case.name.partition('_')[2]}`{remarks}", *pairs, f"{case.miss:.4%}", f"{case.seconds:.2f}"])
    return [f"| {' | '.join(row)} |" for row in rows]


def page(cases: list[Case]) -> list[str]:
    lines = [
        "# The papers' fits, printed and computed",
        "",
        f"Of {len(cases)} cases, {sum(case.passed for case in cases)} come within {TOLERANCE:.1%} of the optimum in "
        f"under a second, from no starting guesses. The largest miss is {max(case.miss for case in cases):.4%}, and "
        f"the slowest case takes {max(case.seconds for case in cases):.2f} s.",
        "",
        "The old programs stopped early, so a printed value can be a percent or so from the optimum. **Miss** is "
        "therefore measured against the optimum that a separate implementation found: it is the largest relative "
        "difference over the loss and the estimates. **Seconds** is CPU time to read, fit and check a case, without "
        f"Python's start-up, on one core ({platform.machine()}, Python {platform.python_version()}).",
        "",
        "`python benchmarks/published.py CASES > docs/published.md` makes this page. CASES is a folder of control "
        "files and expected values. `tests/fixtures/published` has the 35 whose data may be copied, and every test run "
        "fits them. The other 19 (the east Pacific yellowfin, and the data of other packages) are not ours to give, so "
        "their tests skip unless the reference material is beside the checkout.",
        "",
        METHODS.read_text(encoding="utf-8").rstrip(),
    ]
    for source in dict.fromkeys([*SOURCES, *(case.name.partition("_")[0] for case in cases)]):
        if own := [case for case in cases if case.name.partition("_")[0] == source]:
            title, remark = SOURCES.get(source, (source, "Further cases."))
            lines += ["", f"## {title}", "", remark, "", *table(own)]
    return lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=Path)
    folder = parser.parse_args().cases
    if not (folder / "expected.json").is_file():
        parser.error(f"{folder} has no expected.json")
    expected = json.loads((folder / "expected.json").read_text())
    cases = [fitted(folder / f"{name}.toml", values) for name, values in expected.items()]
    print("\n".join(page(cases)))
    return 0 if all(case.passed for case in cases) else 1


if __name__ == "__main__":
    sys.exit(main())
