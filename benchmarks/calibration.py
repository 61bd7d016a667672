"""Simulation-based calibration of the Bayesian model (Talts and others 2018).

python benchmarks/calibration.py [--case defaults|options] [--replicates N] [--seed N]

Each replicate draws a stock from the priors, by code of its own, makes indices from it, and fits them. If the
posterior is right, the rank of each true value among the draws is uniform.
"""

import argparse
import math
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import stats

import aspyc

YEARS = np.arange(2001, 2021)
CATCH = np.interp(YEARS, [2001, 2009, 2014, 2020], [20, 100, 40, 50])
LOG_SE = np.linspace(0.05, 0.2, len(YEARS))
RANKS, BINS = 100, 10
CASES = {
    "defaults": {"series": [{"index": "a"}, {"catch": "catch"}], "model": {}},
    "options": {
        "series": [{"index": "a", "sd_group": 1}, {"index": "b", "log_se": "se", "sd_group": 1}, {"catch": "catch"}],
        "model": {
            "shape": "pella-tomlinson",
            "fixed_index_sd": 0.15,
            "production_limit": 0.25,
            "process_error_from": 2005,
        },
        "priors": {
            "process_sd": {"median": 0.2, "log_sd": 0.2},
            "index_sd": {"median": 0.1, "log_sd": 0.5},
            "b1_over_k": {"beta": [18, 2]},
            "status": {"quantity": "b_over_k", "year": 2012, "median": 0.4, "log_sd": 0.5},
        },
    },
}


def soft(value, low, high):
    return -500 * np.log(value / np.clip(value, low, high)) ** 2


def stocks(options, count, random):
    """Those of `count` that the soft bounds and any prior on status accept, as (values by name, biomass)."""
    k, r = random.lognormal(math.log(800), math.sqrt(math.log(2)), count), random.lognormal(math.log(0.2), 0.5, count)
    if options:
        m, first = random.lognormal(math.log(1.188), 0.3, count), random.beta(18, 2, count)
        sd, added = random.lognormal(math.log(0.2), 0.2, count), random.lognormal(math.log(0.1), 0.5, count)
        logs = np.zeros(count)
    else:
        m, first = np.full(count, 2.0), random.lognormal(math.log(0.9), math.sqrt(math.log(1.0625)), count)
        sd, added = random.gamma(1.5, 200, count) ** -0.5, np.exp(random.uniform(math.log(0.005), math.log(1.2), count))
        # The vague gamma prior, per unit of ln sd, over a bound on it.
        logs = -0.002 * np.log(added / 0.005) - 0.001 / added**2 + soft(added, 0, 1) + soft(sd, 0, 0.2)
    path, mean = [], first
    for year, reported in zip(YEARS, CATCH, strict=True):
        p = mean * random.lognormal(0, 0.01 if options and year < 2005 else sd, count)
        catch = reported * random.lognormal(0, 0.1, count)
        logs += soft(p, 0.02, 1.3) - (options and year == 2012) * (np.log(p / 0.4) / 0.5) ** 2 / 2
        growth = r / (m - 1) * p * (1 - p ** (m - 1)) * (np.minimum(p / 0.25, 1) if options else 1)
        mean = np.maximum(p + growth - catch / k, 0.001)
        path.append(p)
    phi, after = m ** (-1 / (m - 1)), np.maximum(mean, 0.005) * random.lognormal(0, sd)
    values = {"k": k, "r": r, "msy": r / m * phi * k, "b1_over_k": first, "process_sd": sd, "index_sd_1": added}
    values |= {"b_over_bmsy": after / phi, "f_over_fmsy": catch / (p * k) / (r / m), "q_1": np.full(count, 0.01)}
    values |= {"m": m} if options else {}
    biomass = np.array(path).T * k[:, None]
    for at in np.flatnonzero(np.log(random.random(count)) < logs):
        yield {name: column[at] for name, column in values.items()}, biomass[at]


def ranks(case, replicate, truth, biomass, random):
    """Also whether the run converged. One that did not still counts."""
    settings, options = CASES[case], case == "options"
    variance = (0.15 if options else 0.001) ** 2 + truth["index_sd_1"] ** 2
    data = {"year": YEARS, "catch": CATCH, "a": 0.01 * biomass * random.lognormal(0, math.sqrt(variance), len(YEARS))}
    if options:
        data |= {"b": 3 * biomass * random.lognormal(0, np.sqrt(variance + LOG_SE**2)), "se": LOG_SE}
    changes = {"model.kind": "bayesian", "sampler": {"seed": replicate, "draws": 2000}}
    result = aspyc.fit(aspyc.load(settings, changes, data=data))
    draws = result.draws()
    kept = np.linspace(0, draws["k"].size - 1, RANKS - 1).astype(int)
    return {name: int((draws[name].ravel()[kept] < value).sum()) for name, value in truth.items()}, result.converged


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--case", choices=CASES, default="defaults")
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    asked = parser.parse_args()
    random = np.random.default_rng(asked.seed)
    drawn = zip(range(asked.replicates), stocks(asked.case == "options", 50 * asked.replicates, random), strict=False)
    found, converged = zip(*(ranks(asked.case, number, *stock, random) for number, stock in drawn), strict=True)
    print(f"{len(found)} replicates, of which {sum(converged)} converged.")
    print("| quantity | ranks, by tenths | chi-square p | in the 80% interval |\n|---|---|---|---|")
    for name in found[0]:
        counts = np.bincount([entry[name] * BINS // RANKS for entry in found], minlength=BINS)
        cells = name, " ".join(map(str, counts)), f"{stats.chisquare(counts).pvalue:.3f}"
        print("|", *(f"{cell} |" for cell in [*cells, f"{counts[1:-1].sum() / len(found):.1%}"]))


if __name__ == "__main__":
    main()
