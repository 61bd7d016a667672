"""How often a projection's 80% band holds the stock's true future, with future noise and without.

    python benchmarks/projection_coverage.py [--stocks 100] [CASE ...]

Each simulated stock is fitted and projected, and then truly lives through 200 futures. The generators share no code
with aspyc. Production stocks give 80% of their last catch and are judged by B/Bmsy; stocks with ages stay at their
last F and are judged by their spawners.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parent.parent))

import numpy as np

import aspyc
from sample_inputs import make_age_stocks as aged

SAMPLES = Path(aged.__file__).parent
YEARS, STEPS, FUTURES, HORIZONS = 35, 20, 200, (1, 5, 10)
REBUILT = (0.2, 1.2, 2.0, 1.0, 0.5, 0.7)
PROCESS_SD, RECRUITMENT_SD, TRIALS = 0.1, 0.4, 200


def grown(biomass, r, f):
    """A logistic stock with K = 1000 after a year, and its mean in that year."""
    mean = 0
    for _ in range(STEPS):
        middle = biomass * np.exp((r * (1 - biomass / 1000) - f) / (2 * STEPS))
        biomass, mean = biomass * np.exp((r * (1 - middle / 1000) - f) / STEPS), mean + middle / STEPS
    return biomass, mean


def production_stock(generator, past_sd, model):
    r, biomass, catches, indices = generator.uniform(0.2, 0.8), 1000.0, [], []
    for level in np.interp(np.linspace(0, 5, YEARS), range(6), REBUILT):
        f = r / 2 * level * generator.lognormal(0, 0.1)
        biomass, mean = grown(biomass, r, f)
        biomass *= generator.lognormal(0, past_sd)
        catches.append(f * mean)
        indices.append(mean * generator.lognormal(0, 0.2))
    catch, futures = 0.8 * catches[-1], [np.full(FUTURES, biomass)]
    for _ in range(max(HORIZONS)):
        f = catch / futures[-1]
        for _ in range(8):
            f = np.minimum(catch / grown(futures[-1], r, f)[1], 5)
        futures.append(np.maximum(grown(futures[-1], r, f)[0], 1e-9) * generator.lognormal(0, PROCESS_SD, FUTURES))
    data = {"year": range(1990, 1990 + YEARS), "catch": catches, "cpue": indices}
    series = [{"catch": "catch", "index": "cpue", "timing": 0.5 if "parameters" not in model else "mean"}]
    settings = {**model, "series": series, "projection": [{"catch": catch}]}
    return lambda changes: aspyc.load(settings, changes, data=data), "b_over_bmsy", np.array(futures) / 500


def age_stock(generator, folder, control):
    stock = aged.simulate(generator, RECRUITMENT_SD)
    aged.write(folder, aged.files(stock, aged.observe(stock, generator)))
    (folder / control).write_bytes((SAMPLES / control).read_bytes())
    worth, survival = aged.WEIGHT * aged.MATURITY, np.exp(-stock.f[-1] - aged.M)
    per_recruit = np.exp(-aged.M * (aged.AGES - 1)) / np.append(np.ones(len(worth) - 1), 1 - np.exp(-aged.M))
    unfished, h = aged.R0 * per_recruit @ worth, aged.STEEPNESS
    numbers, futures = np.tile(stock.numbers[-1], (FUTURES, 1)), []
    for _ in range(max(HORIZONS) + 1):
        futures.append(spawners := numbers @ worth)
        recruits = 4 * h * aged.R0 * spawners / (unfished * (1 - h) + spawners * (5 * h - 1))
        alive, luck = numbers * survival, generator.lognormal(0, RECRUITMENT_SD, FUTURES)
        numbers = np.column_stack([recruits * luck, alive[:, :-2], alive[:, -2:].sum(axis=1)])
    asked = {"projection": [{"f_multiplier": 1}], "bootstrap.trials": TRIALS}
    return lambda changes: aspyc.load(folder / control, asked | changes), "biomass", np.array(futures)


LEAST_SQUARES = {"parameters": {"b1_over_k": {"fixed": 1}}, "bootstrap": {"trials": TRIALS}}
GIVEN, OWN, NONE = {"future.process_sd": PROCESS_SD}, {"future": {}}, {"future.process_sd": 0}
# How the stock is made, and the settings with noise and without.
CASES = {
    "adapt": (lambda generator, folder: age_stock(generator, folder, "adapt/adapt.toml"), OWN, {}),
    "age-structured": (
        lambda generator, folder: age_stock(generator, folder, "age_structured/age_structured.toml"),
        OWN,
        {},
    ),
    "continuous, quiet past": (lambda generator, _: production_stock(generator, 0, LEAST_SQUARES), GIVEN, {}),
    "continuous": (lambda generator, _: production_stock(generator, PROCESS_SD, LEAST_SQUARES), GIVEN, {}),
    "state-space": (lambda generator, _: production_stock(generator, PROCESS_SD, own_noise("state-space")), {}, NONE),
    "bayesian": (lambda generator, _: production_stock(generator, PROCESS_SD, own_noise("bayesian")), {}, NONE),
}


def own_noise(kind):
    return {"model": {"kind": kind, "shape": "schaefer"}}


def coverage(case, stocks, folder):
    """With noise and without: by stock and horizon, the share of its futures in the band."""
    make, *ways = CASES[case]
    generator, covered = np.random.default_rng(1), []
    for seed in range(stocks):
        load, name, futures = make(generator, folder)
        table = "sampler" if load({}).control.sampler else "bootstrap"
        results = [aspyc.fit(load({**way, f"{table}.seed": seed})) for way in ways]
        if all(result.usable for result in results):
            bands = (result.to_dict()["projection"][0]["intervals"][name]["80"] for result in results)
            inside = [(low < futures.T) & (high > futures.T) for low, high in bands]
            covered.append(np.mean(inside, axis=1)[:, HORIZONS])
    return np.array(covered)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stocks", type=int, default=100)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE", help="; ".join(CASES))
    arguments = parser.parse_args()
    years = ", ".join(map(str, HORIZONS))
    print(f"| model | usable fits | with noise, after {years} years | without | largest SE |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for case in arguments.cases:
            covered = coverage(case, arguments.stocks, Path(scratch))
            noisy, quiet = (", ".join(f"{share:.0%}" for share in shares) for shares in covered.mean(axis=0))
            error = covered[:, 0].std(axis=0).max() / np.sqrt(len(covered))
            print(f"| {case} | {len(covered)} of {arguments.stocks} | {noisy} | {quiet} | {error:.0%} |", flush=True)


if __name__ == "__main__":
    main()
