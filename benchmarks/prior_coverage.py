"""How often the 80% intervals of a least-squares fit with priors cover the truth.

    python benchmarks/prior_coverage.py [--stocks 200] [--trials 200]

The stocks are those of interval_coverage.py. Each has a prior on r that is as wrong as it admits to being: its median
is the truth times a lognormal error of its own log sd.
"""

import argparse
import tempfile
from pathlib import Path

from interval_coverage import ONE_WAY, REBUILT, write_stock

import numpy as np  # isort: skip

import aspyc

# The history of F, the prior's log sd, and the factor by which the prior is biased besides.
CASES = {
    "overfished and rebuilt": (REBUILT, 0.3, 1),
    "one-way trip": (ONE_WAY, 0.3, 1),
    "one-way trip, prior twice too high": (ONE_WAY, 0.3, 2),
}
NAMES = ("r", "k", "msy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--trials", type=int, default=200)
    arguments = parser.parse_args()
    generator = np.random.default_rng(1)
    print("| stocks | usable fits | r | K | MSY | `prior_conflict` |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        control = Path(scratch) / "stock.toml"
        control.write_text("[data]\nfile = 'stock.csv'\n[parameters]\nb1_over_k = { fixed = 1 }\n")
        for label, (history, log_sd, bias) in CASES.items():
            rows = []
            for seed in range(arguments.stocks):
                msy = write_stock(control.with_suffix(".csv"), generator, history, 0, 0)
                truth = {"r": msy / 250, "k": 1000, "msy": msy}
                prior = {"median": bias * truth["r"] * generator.lognormal(0, log_sd), "log_sd": log_sd}
                settings = {"priors.r": prior, "bootstrap.trials": arguments.trials, "bootstrap.seed": seed}
                if (result := aspyc.fit(aspyc.load(control, settings))).usable:
                    stored = result.to_dict()
                    limits = {name: stored["bootstrap"]["intervals"][name]["80"] for name in NAMES}
                    conflict = any(warning["code"] == "prior_conflict" for warning in stored["warnings"])
                    rows.append([*(low <= truth[name] <= high for name, (low, high) in limits.items()), conflict])
            shares = " | ".join(f"{share:.0%}" for share in np.mean(rows, axis=0))
            print(f"| {label} | {len(rows)} of {arguments.stocks} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
