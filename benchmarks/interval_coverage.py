"""How often 80% intervals cover the truth, on simulated logistic stocks: the bootstrap's and the state-space model's.

    python benchmarks/interval_coverage.py [--stocks 200] [--trials 200] [--only TABLE]

The stocks come from the generator below, which shares no code with aspyc.
"""

import argparse
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import aspyc

YEARS, STEPS = 35, 50
REBUILT, ONE_WAY = (0.2, 1.2, 2.0, 1.0, 0.5, 0.7), (0.1, 0.4, 0.8, 1.2, 1.5, 1.8)
# F/Fmsy at evenly spaced years, the autocorrelation of the index's errors, and the yearly noise in the stock itself.
CASES = {
    "overfished and rebuilt": (REBUILT, 0, 0),
    "one-way trip": (ONE_WAY, 0, 0),
    "rebuilt, errors autocorrelated at 0.5": (REBUILT, 0.5, 0),
    "rebuilt, 10% noise in the stock each year": (REBUILT, 0, 0.1),
}
# For the state-space model, with 10% noise in the stock: the history, and the settings.
NOISY = {
    "rebuilt": (REBUILT, {}),
    "rebuilt, with SPiCT's defaults": (REBUILT, {"model.shape": "pella-tomlinson", "priors.preset": "spict"}),
}


def write_stock(path: Path, generator: np.random.Generator, knots: tuple, correlation: float, process: float) -> dict:
    """A stock that starts unfished, with an index whose errors have a CV of 20%. Returns what is true of it."""
    r, biomass, error = generator.uniform(0.2, 0.8), 1000.0, generator.normal(0, 0.2)
    lines = ["year,catch,cpue"]
    for year, level in enumerate(np.interp(np.linspace(0, 5, YEARS), range(6), knots)):
        f, mean = r / 2 * level * generator.lognormal(0, 0.1), 0.0
        for _ in range(STEPS):
            middle = biomass * np.exp((r * (1 - biomass / 1000) - f) / (2 * STEPS))
            biomass *= np.exp((r * (1 - middle / 1000) - f) / STEPS)
            mean += middle / STEPS
        biomass *= generator.lognormal(0, process)
        error = correlation * error + generator.normal(0, 0.2 * np.sqrt(1 - correlation**2))
        lines.append(f"{1990 + year},{f * mean:.6g},{mean * np.exp(error):.6g}")
    path.write_text("\n".join(lines) + "\n")
    return {"msy": 250 * r, "b_over_bmsy": biomass / 500, "rho": correlation}


def coverage(control: Path, case: tuple, stocks: int, generator: np.random.Generator, settings: dict) -> dict:
    """For each quantity and usable fit: -1 if the truth is below the interval, 1 if above, and else 0."""
    sides = {"msy": [], "b_over_bmsy": []} | ({"rho": []} if "loss.autocorrelation" in settings else {})
    for seed in range(stocks):
        truth = write_stock(control.with_suffix(".csv"), generator, *case)
        seeded = {"bootstrap.seed": seed} if "bootstrap.trials" in settings else {}
        if (result := aspyc.fit(aspyc.load(control, settings | seeded))).usable:
            intervals = result.to_dict()["bootstrap" if seeded else "uncertainty"]["intervals"]
            for name, found in sides.items():
                low, high = intervals[name]["80"]
                found.append(int(truth[name] > high) - int(truth[name] < low))
    return sides


def shares(sides: list[int]) -> list[str]:
    return [f"{sides.count(side) / len(sides):.0%}" for side in (-1, 0, 1)]


def bootstrap(control: Path, stocks: int, trials: int) -> None:
    print("| stocks | usable fits | truth below | covered | truth above |\n|---|---|---|---|---|")
    generator, settings = np.random.default_rng(1), {"parameters.b1_over_k.fixed": 1, "bootstrap.trials": trials}
    for label, case in CASES.items():
        sides = coverage(control, case, stocks, generator, settings)["msy"]
        print(f"| {label} | {len(sides)} of {stocks} | {' | '.join(shares(sides))} |", flush=True)


def autocorrelation(control: Path, stocks: int, trials: int, rhos: list[float]) -> None:
    """With loss.autocorrelation = true."""
    print("| true ρ | usable fits | MSY below / covered / above | final B/Bmsy | ρ |\n|---|---|---|---|---|")
    settings = {"parameters.b1_over_k.fixed": 1, "bootstrap.trials": trials, "loss.autocorrelation": True}
    for rho in rhos:
        sides = coverage(control, (REBUILT, rho, 0), stocks, np.random.default_rng(1), settings)
        cells = " | ".join(" / ".join(shares(found)) for found in sides.values())
        print(f"| {rho} | {len(sides['msy'])} of {stocks} | {cells} |", flush=True)


def state_space(control: Path, stocks: int) -> None:
    """B1/K is not given."""
    print("| stocks | failed fits | MSY: truth below / covered / above | final B/Bmsy |\n|---|---|---|---|")
    for label, (knots, priors) in NOISY.items():
        settings = {"model.kind": "state-space", "sampler.draws": 100, **priors}
        sides = coverage(control, (knots, 0, 0.1), stocks, np.random.default_rng(1), settings)
        cells = " | ".join(" / ".join(shares(found)) for found in sides.values())
        print(f"| {label} | {stocks - len(sides['msy'])} of {stocks} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--rho", type=float, nargs="+", default=[0.5], help="for the table with loss.autocorrelation")
    parser.add_argument("--only", choices=("bootstrap", "autocorrelation", "state-space"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        control = Path(scratch) / "stock.toml"
        control.write_text("[data]\nfile = 'stock.csv'\n")
        if arguments.only in (None, "bootstrap"):
            bootstrap(control, arguments.stocks, arguments.trials)
        if arguments.only in (None, "autocorrelation"):
            autocorrelation(control, arguments.stocks, arguments.trials, arguments.rho)
        if arguments.only in (None, "state-space"):
            state_space(control, arguments.stocks)


if __name__ == "__main__":
    main()
