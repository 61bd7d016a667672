"""Fit the papers' cases, and write a page with the printed and the computed values side by side.

    python benchmarks/published.py CASES > docs/validation/papers.md

CASES holds a control file for each case, and expected.json with each one's `right` and `printed` values by key
of the results file. The exit code is 1 if any case misses a right value by 0.1%, or takes a second of CPU time.
The slowest case's time goes to standard error.
"""

import argparse
import json
import math
import os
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
        "`free_m`. Model 1's printed fit is a local optimum, reached by bounding K; `unbounded` has a lower loss. "
        'With five subintervals, m free and `loss.power = "estimate"`, c is 1.07, close to the Model 3 that Fox chose.',
    ),
    "lleonart": (
        "Lleonart and Salat: Gulland's method and the inertia model",
        "Cape hake, Tables 4 to 8. `functional` and `additive` are the equilibrium model under those losses. "
        "For its dynamic Schaefer model the paper divides the sum of squares by n, not n - 1, so it prints a slightly "
        "lower mean square than aspyc does.",
    ),
    "pinho": (
        "Pinho (1995): the integrated models",
        "Atlantic yellowfin and bigeye, Table 2. The bigeye's printed r, q and K (3.59, 0.0019, 53.7) do not follow "
        "from the printed data, which give 2.98, 0.00158 and 65.5. Nor does the printed Theil's U, 0.544 for "
        "yellowfin and 0.39 for bigeye: the data give 0.87 and 0.73. The paper does not fit Schnute's form.",
    ),
    "discrete": (
        "Stefansson (2018): the discrete model",
        "The source prints no results, so these are public series, and the printed value is what the R package MQMF "
        "gives. The prawn model has no published fit, and is tested [by simulation](models.md#the-production-models).",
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
    rows = [["Case", *(part for name in names for part in (f"{name}, printed", "computed")), "Miss"]]
    rows.append(["---", *["--:"] * (len(rows[0]) - 1)])
    for case in cases:
        remarks = " (exits 3)" * (not case.usable) + " **fails**" * (not case.passed)
        pairs = [figure(values.get(key)) for key in keys for values in (case.printed, case.computed)]
        rows.append([f"`{case.name.partition('_')[2]}`{remarks}", *pairs, f"{case.miss:.4%}"])
    return [f"| {' | '.join(row)} |" for row in rows]


def page(cases: list[Case]) -> list[str]:
    lines = [
        "# The papers' fits, printed and computed",
        "",
        "This page compares aspyc's fits with those printed in its source papers, and lists the settings for each "
        f"paper's methods. With no starting guesses, {sum(case.passed for case in cases)} of {len(cases)} cases come "
        f"within {TOLERANCE:.1%} of the optimum. The largest miss is {max(case.miss for case in cases):.4%}.",
        "",
        "The old programs stopped early, so a printed value can be about 1% from the optimum. **Miss** is therefore "
        "measured against the optimum that a separate implementation found. It is the largest relative difference in "
        "the loss or any estimate.",
        "",
        "```sh",
        "python benchmarks/published.py tests/fixtures/published",
        "```",
        "",
        "This command prints the page for the 35 cases whose data may be copied, which every test run also fits. The "
        "other 19 (the east Pacific yellowfin, and the data of other packages) are in the reference material, which is "
        "not part of the project.",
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
    # The fixtures have every case's answers, but only those control files whose data may be copied.
    present = {path: values for name, values in expected.items() if (path := folder / f"{name}.toml").is_file()}
    cases = [fitted(path, values) for path, values in present.items()]
    print("\n".join(page(cases)))
    print(f"The slowest case took {max(case.seconds for case in cases):.2f} s.", file=sys.stderr)
    return 0 if all(case.passed for case in cases) else 1


if __name__ == "__main__":
    sys.exit(main())
