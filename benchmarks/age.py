"""The age models: their error on simulated stocks, and the time that the Icelandic herring takes.

python benchmarks/age.py [--stocks N] [--herring FOLDER]

FOLDER holds the herring's year-by-age CSV files, under the names in HERRING below.
"""

import argparse
import runpy
import shutil
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from aspyc.estimators import estimator_for
from aspyc.inputs.load import load
from aspyc.run import run

SAMPLES = Path(__file__).parent.parent / "sample_inputs"
made = SimpleNamespace(**runpy.run_path(str(SAMPLES / "make_age_stocks.py")))

# Each is a sample's control file, with a replacement in its text.
RUNS = {
    "VPA tuned to effort": ("vpa", "", ""),
    "ADAPT, simplified": ("adapt", "survivor_ages", "# survivor_ages"),
    "ADAPT, full": ("adapt", "", ""),
    "Age-structured: landings, CPUE, recruits": ("age_structured", "", ""),
    "Age-structured: the same and catch at age": (
        "age_structured",
        "[data]",
        '[data]\ncatch_at_age = "../vpa/catch_at_age.csv"',
    ),
}
HERRING = """
[data]
catch_at_age = "catch_at_age.csv"
natural_mortality = "natural_mortality.csv"
stock_weight = "weight_at_age.csv"
maturity = "maturity.csv"
[[series]]
index_at_age = "survey_at_age.csv"
residual_factor = "survey_weight_factors.csv"
[model]
kind = "adapt"
oldest_f_ages = [8, 11]
survivor_ages = [4, 12]
"""


def errors(fit, stock):
    """Estimates over the truth, less 1."""
    paths = fit.trajectory
    return [
        paths["biomass"][-1] / stock.spawners[-1] - 1,
        paths["f"][-1] / made.FULL_F[-1] - 1,
        np.exp(np.log(paths["recruitment"] / stock.numbers[:-1, 0]).mean()) - 1,
    ]


def bias(folder, stocks):
    found = {name: [] for name in RUNS}
    for seed in range(stocks):
        generator = np.random.default_rng(1000 + seed)
        stock = made.simulate(generator)
        made.write(folder, made.files(stock, made.observe(stock, generator)))
        for name, (sample, old, new) in RUNS.items():
            path = folder / sample / "run.toml"
            path.write_text((SAMPLES / sample / f"{sample}.toml").read_text().replace(old, new))
            fit = estimator_for(load(path, {})).fit()
            if fit.usable:
                found[name].append(errors(fit, stock))
    print("| fit | usable | final spawning biomass | last mean F | mean recruitment |\n|---|---|---|---|---|")
    for name, rows in found.items():
        cells = (f"{100 * own.mean():+.1f}% ({100 * own.std(ddof=1):.0f}%)" for own in np.transpose(rows))
        print(f"| {name} | {len(rows)} of {stocks} | {' | '.join(cells)} |")


def herring(source, folder):
    for path in source.glob("*.csv"):
        shutil.copyfile(path, folder / path.name)
    (folder / "herring.toml").write_text(HERRING)
    print("\n| herring | residual sum of squares | CPU seconds |\n|---|---|---|")
    for name, overrides in {"fit": {}, "with 500 trials": {"bootstrap.trials": 500}}.items():
        began = time.process_time()
        loss = run(load(folder / "herring.toml", overrides)).fit.loss
        print(f"| {name} | {loss:.4f} | {time.process_time() - began:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--herring", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.stocks:
            bias(Path(scratch), arguments.stocks)
        if arguments.herring:
            herring(arguments.herring, Path(scratch))
