"""The state-space model against SPiCT's answers, from no guesses. It needs the reference material.

    python benchmarks/against_spict.py SHARED [--real]

Without --real, the worst gap of each kind in SPiCT's 17 cases. With it, how many of 50 real stocks converge.
"""

import argparse
import csv
import json
import math
import os
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import aspyc
from tests.support import spict

WAYS = {
    "SPiCT's priors": {"model.shape": "pella-tomlinson", "priors.preset": "spict"},
    "aspyc's defaults": {},
    "aspyc's priors, shape estimated": {"model.shape": "pella-tomlinson"},
}


def cases(folder: Path) -> None:
    print(f"| case | CPU s | {' | '.join(spict.ALLOWED)} | agrees |\n|{'---|' * (3 + len(spict.ALLOWED))}")
    for name, expected in json.loads((folder / "expected.json").read_text())["cases"].items():
        started = time.process_time()
        result = aspyc.fit(aspyc.load(folder / f"{name}.toml", spict.overrides(expected)))
        seconds, gaps, verdict = time.process_time() - started, {}, "NO"
        if expected["converged"] and result.usable:
            gaps = spict.worst_gaps(result.to_dict(), expected, name)
            verdict = "yes" if all(gap <= spict.ALLOWED[kind] for kind, gap in gaps.items()) else "NO"
        elif not expected["converged"] and not result.converged:
            verdict = f"fails too: {result.warnings[0].message}"
        shown = " | ".join(f"{gaps[kind]:.0e}" if kind in gaps else "" for kind in spict.ALLOWED)
        print(f"| {name} | {seconds:.1f} | {shown} | {verdict} |", flush=True)


def real_stock(folder: Path, about: dict[str, str]) -> dict:
    """Each index is at its own time of year, or else at the middle."""
    file = folder / "stocks" / f"{about['name']}.csv"
    times = dict(pair.split("=") for pair in about["index_times"].split(";") if pair)
    names = file.read_text().partition("\n")[0].split(",")[2:]
    series = [*({"index": name, "timing": float(times.get(name, 0.5))} for name in names), {"catch": "catch"}]
    return {"data": {"file": file}, "series": series, "model": {"kind": "state-space"}}


def real(folder: Path, ways: list[str]) -> None:
    stocks = list(csv.DictReader((folder / "status.csv").read_text().splitlines()))
    peers = csv.DictReader((folder / "peers.csv").read_text().splitlines())
    theirs = {row["name"]: row for row in peers if row["method"] == "spict" and row["usable"] == "1"}
    for way in ways:
        outcomes, seconds, alike, errors = Counter(), [], [], []
        for about in stocks:
            started = time.process_time()
            result = aspyc.fit(aspyc.load(real_stock(folder, about), WAYS[way]))
            seconds.append(time.process_time() - started)
            codes = [notice.code for notice in result.warnings if notice.fatal or notice.code == "infinite_se"]
            outcomes[codes[0] if codes else "usable"] += 1
            status = result.to_dict()["trajectory"]["f_over_fmsy"][-2] if result.usable else math.nan
            if about["name"] in theirs:
                alike.append(abs(math.log(status / float(theirs[about["name"]]["f"]))) < 0.1)
            if about["f_over_fmsy"] and not codes:
                errors.append(abs(math.log(status / float(about["f_over_fmsy"]))))
            print(
                f"  {about['name']}: {seconds[-1]:.1f} s, {codes}, F/Fmsy {status:.4g}",
                theirs.get(about["name"], {}).get("f", ""),
                file=sys.stderr,
                flush=True,
            )
        print(f"{way}: {dict(outcomes)}; CPU seconds: median {median(seconds):.1f}, most {max(seconds):.1f}")
        print(f"  F/Fmsy is within 10% of SPiCT's for {sum(alike)} of the {len(alike)} for which that is known")
        print(f"  and a median factor of {math.exp(median(errors)):.2f} from the full assessment's, over {len(errors)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--real", nargs="*", choices=WAYS, metavar="WAY", help=f"any of {', '.join(WAYS)}")
    arguments = parser.parse_args()
    if arguments.real is None:
        cases(arguments.shared / "spict")
    else:
        real(arguments.shared / "real", arguments.real or list(WAYS))


if __name__ == "__main__":
    main()
