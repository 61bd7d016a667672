"""How often a badly wrong MSY passes the checklist, and how often a good one fails it.

    python benchmarks/checklist.py [STOCKS] [SEED]

The stocks come from a generator that shares no code with aspyc, and each is fitted with the default settings.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aspyc.core.errors import InputError
from aspyc.inputs.load import load
from aspyc.run import Run, run

HISTORIES = ("rise and fall", "cycles", "rebuilding", "one-way trip", "light fishing", "flat index")
STEPS = 50
GOOD, BAD = 1.1, 1.5  # factors between the estimate and the truth
BAD_K = 2.0


@dataclass(frozen=True)
class Stock:
    history: str
    msy: float
    catch: np.ndarray
    effort: np.ndarray
    independent_errors: bool


@dataclass(frozen=True)
class Trial:
    stock: Stock
    error: float  # the factor by which MSY is wrong
    failed: frozenset[str]
    k_error: float = np.inf


def fishing(history: str, years: int, generator: np.random.Generator) -> np.ndarray:
    """F/Fmsy in each year."""
    time, peak = np.linspace(0, 1, years), generator.uniform(1.2, 2.2)
    if history == "one-way trip":
        return 0.1 + peak * time ** generator.uniform(0.7, 2)
    turn, end = generator.uniform(0.35, 0.65), generator.uniform(0.2, 0.8)
    planned = {
        "rise and fall": np.interp(time, [0, turn - 0.1, turn, turn + 0.15, 1], [0.1, peak, peak, end, end]),
        "cycles": peak * (0.55 - 0.45 * np.cos(2 * np.pi * time * generator.uniform(1.2, 2.5))),
        "rebuilding": np.interp(time, [0, turn - 0.2, turn, 1], [peak, peak, end, end]),
        "light fishing": np.interp(time, [0, turn, 1], [0.05, peak / 5, end / 4]),
        "flat index": np.interp(time, [0, turn, 1], [0.3, peak, end]),
    }[history]
    return planned * generator.lognormal(0, 0.1, years)


def simulated(history: str, generator: np.random.Generator) -> Stock:
    """A logistic stock with K = 1000. In half of them, productivity varies from year to year."""
    years, r = int(generator.integers(20, 46)), float(np.exp(generator.uniform(np.log(0.1), 0)))
    process = generator.choice([0, 0.25])
    f = fishing(history, years, generator) * r / 2
    biomass, mean = 1000 * generator.uniform(*((0.3, 0.6) if history == "rebuilding" else (0.85, 1))), np.zeros(years)
    for year, rate in enumerate(r * generator.lognormal(-(process**2) / 2, process, years)):
        for _ in range(STEPS):
            middle = biomass * (1 + (rate * (1 - biomass / 1000) - f[year]) / (2 * STEPS))
            biomass += middle * (rate * (1 - middle / 1000) - f[year]) / STEPS
            mean[year] += middle / STEPS
    noise = generator.lognormal(0, generator.uniform(0.05, 0.35), years)
    # A flat index is one that does not follow the stock at all.
    index = noise * (np.full(years, 500.0) if history == "flat index" else mean) / 1000
    return Stock(history, r * 250, f * mean, f * mean / index, process == 0 and history != "flat index")


def fits(count: int, seed: int) -> Iterator[tuple[Stock, Run | None]]:
    generator = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        control = Path(folder, "stock.toml")
        control.write_text('[data]\nfile = "stock.csv"\n')
        for number in range(count):
            stock = simulated(HISTORIES[number % len(HISTORIES)], generator)
            rows = enumerate(zip(stock.catch, stock.effort, strict=True), start=1971)
            lines = [f"{year},{catch:.6f},{effort:.6f}\n" for year, (catch, effort) in rows]
            Path(folder, "stock.csv").write_text("year,catch,effort\n" + "".join(lines))
            try:
                yield stock, run(load(control, {}))
            except InputError:
                yield stock, None


def judged(stock: Stock, result: Run | None) -> Trial:
    if result is None:
        return Trial(stock, np.inf, frozenset({"refused"}))
    msy, k = result.fit.estimates["msy"] / stock.msy, result.fit.estimates["k"] / 1000
    failed = frozenset(check.code for check in result.checklist.failed)
    return Trial(stock, max(msy, 1 / msy), failed, max(k, 1 / k))


def share(trials: list[Trial], code: str = "", *, passing: bool = False) -> str:
    count = sum((code in trial.failed if code else bool(trial.failed)) != passing for trial in trials)
    return f"{count} of {len(trials)} ({count / len(trials):.0%})" if trials else "none"


def report(trials: list[Trial]) -> None:
    print("| history | pass | badly wrong MSY that passes | good MSY that fails |\n|---|---|---|---|")
    for history in (*HISTORIES, "all"):
        chosen = [trial for trial in trials if history in (trial.stock.history, "all")]
        bad, good = [trial for trial in chosen if trial.error > BAD], [trial for trial in chosen if trial.error < GOOD]
        print(f"| {history} | {share(chosen, passing=True)} | {share(bad, passing=True)} | {share(good)} |")
    bad, good = [trial for trial in trials if trial.error > BAD], [trial for trial in trials if trial.error < GOOD]
    independent = [trial for trial in trials if trial.stock.independent_errors]
    print("\n| line | fails when MSY is badly wrong | when it is good | when the model is true |\n|---|---|---|---|")
    for code in sorted({code for trial in trials for code in trial.failed}):
        print(f"| `{code}` | {share(bad, code)} | {share(good, code)} | {share(independent, code)} |")
    wrong_k = [trial for trial in trials if trial.k_error > BAD_K]
    print(f"\nOf the fits whose K is off by a factor of over {BAD_K:g}, {share(wrong_k, passing=True)} pass.")
    for name, passed in (("pass", True), ("fail", False)):
        errors = [trial.error - 1 for trial in trials if passed != bool(trial.failed)]
        median, high = np.quantile(errors, [0.5, 0.95], method="lower") if errors else (np.nan, np.nan)
        print(
            f"\nOf the fits that {name}, half have MSY within a factor of {1 + median:.2f}, and 95% of {1 + high:.2f}."
        )


if __name__ == "__main__":
    given = [int(word) for word in sys.argv[1:]]
    stocks, seed = given + [900, 2][len(given) :]
    report([judged(stock, result) for stock, result in fits(stocks, seed)])
