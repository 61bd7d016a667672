"""The Bayesian model: against JABBA, and on real stocks. FOLDER holds jabba/, peers/ and real/.

python benchmarks/bayesian.py jabba FOLDER [--seeds N] [--draws N]
python benchmarks/bayesian.py stocks FOLDER [--settings defaults|jabba|noisy|catch-only] [--seeds N]
"""

import argparse
import csv
import json
import os
import sys
import time
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import numpy as np

import aspyc
from tests.support.jabba import CASES, misses, quantile_and_error

CHIEF = ("k", "r", "msy", "b1_over_k", "b_over_bmsy", "f_over_fmsy")
SETTINGS = {
    "defaults": {},
    "jabba": {"priors.preset": "jabba"},
    "noisy": {
        "model.shape": "pella-tomlinson",
        "model.fixed_index_sd": 0.15,
        "parameters.phi.fixed": 0.4,
        "priors.process_sd": {"median": 0.2, "log_sd": 0.2},
    },
    "catch-only": {},
}


def timed(assessment):
    started = time.process_time()
    return aspyc.fit(assessment), time.process_time() - started


def least_ess(result):
    ess = result.to_dict()["uncertainty"]["ess"]
    return min(ess[name] for name in CHIEF)


def jabba(folder, seeds, draws):
    references = json.loads((folder / "jabba" / "expected.json").read_text())["cases"]
    print("| case | compared | seeds that pass | largest miss, of that allowed | seconds | ESS a second | JABBA's |")
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        worst, costs, rates = [], [], []
        for seed in range(1, seeds + 1):
            settings = {"sampler.seed": seed, "sampler.draws": draws}
            result, seconds = timed(aspyc.load(folder / "jabba" / f"{case}.toml", settings))
            found = misses(result.draws(), references[case])
            worst.append((max(found.values()) if result.converged else np.inf, max(found, key=found.get)))
            costs.append(seconds)
            rates.append(least_ess(result) / seconds)
        cells = [
            case,
            len(found),
            f"{sum(miss <= 1 for miss, _ in worst)} of {seeds}",
            "{:.2f} ({})".format(*max(worst)),
        ]
        cells += [f"{np.median(costs):.1f}", f"{np.median(rates):.0f}"]
        print("|", *(f"{cell} |" for cell in [*cells, references[case]["default_run"]["min_ess_per_cpu_second"]]))


def stocks(folder, settings, seeds):
    """With several seeds, also how far their medians are apart: a sampler that misses a mode shows there."""
    costs, verdicts, gaps, warnings = [], Counter(), [], Counter()
    for path in sorted((folder / "real" / "stocks").glob("*.csv")):
        with path.open() as stream:
            indices = [] if settings == "catch-only" else next(csv.reader(stream))[2:]
        timing = "mean" if settings == "noisy" else "start"
        series = [*({"index": name, "timing": timing} for name in indices), {"catch": "catch"}]
        tables, medians = {"data": {"file": path}, "series": series, "model": {"kind": "bayesian"}}, []
        for seed in range(1, seeds + 1):
            result, seconds = timed(aspyc.load(tables, {**SETTINGS[settings], "sampler.seed": seed}))
            verdict = "unusable" if not result.usable else "converged" if result.converged else "short"
            costs.append(seconds)
            verdicts[verdict] += 1
            warnings.update(notice.code for notice in result.warnings)
            medians.append([quantile_and_error(result.draws()[name], 0.5) for name in CHIEF])
            steps = result.to_dict()["diagnostics"]["sampler"]["steps"]
            print(
                f"{path.stem:28} {verdict:9} {seconds:5.1f} s {steps:6} steps, ESS {least_ess(result):.0f}", flush=True
            )
        for other in medians[1:]:
            (first, first_error), (second, second_error) = np.transpose(medians[0]), np.transpose(other)
            gaps.append((float(np.max(np.abs(first - second) / np.hypot(first_error, second_error))), path.stem))
    print(f"{dict(verdicts)}; CPU seconds: median {np.median(costs):.1f}, most {max(costs):.1f}")
    print(f"Warnings: {dict(warnings.most_common())}")
    if gaps:
        print("The largest gap between two seeds' medians is {:.1f} Monte Carlo errors, for {}.".format(*max(gaps)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=["jabba", "stocks"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--draws", type=int, default=4000)
    parser.add_argument("--settings", choices=SETTINGS, default="defaults")
    asked = parser.parse_args()
    if asked.study == "jabba":
        jabba(asked.folder, asked.seeds, asked.draws)
    else:
        stocks(asked.folder, asked.settings, asked.seeds)


if __name__ == "__main__":
    main()
