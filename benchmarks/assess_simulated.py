"""Whether the intervals of `aspyc assess` hold a known truth, and narrow as the data improve.

    python benchmarks/assess_simulated.py [--stocks N]

Each stock is fished down for 24 years and then let recover for 16. Half follow Schaefer's curve and half Fox's.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

import aspyc

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.support.two_way_trip import QUALITIES, simulated


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stocks", type=int, default=20)
    count = parser.parse_args().stocks
    print("data   ratio         covered  upper/lower  covered, model only  upper/lower  estimate/truth")
    for quality, settings in QUALITIES.items():
        rows: dict[str, list[list[float]]] = {}
        for seed in range(count):
            data, truth = simulated(seed, *settings)
            result = aspyc.assess(data)
            uncertainty = result.to_dict()["uncertainty"]
            for name, value in truth.items():
                row = []
                for low, high in (each["intervals"][name]["80"] for each in (uncertainty, uncertainty["model_only"])):
                    row += [low <= value <= high, np.log(high / low)]
                rows.setdefault(name, []).append([*row, np.log(result.estimates[name] / value)])
        for name, found in rows.items():
            covered, width, model_covered, model_width, bias = np.mean(found, axis=0)
            figures = f"{covered:8.0%} {np.exp(width):12.1f} {model_covered:20.0%} {np.exp(model_width):12.1f}"
            print(f"{quality:6} {name:12} {figures} {np.exp(bias):15.2f}", flush=True)


if __name__ == "__main__":
    main()
