"""The age models: their error and their intervals on simulated stocks, and the time that the Icelandic herring takes.

python benchmarks/age.py [--stocks N] [--intervals N] [--curves N] [--herring FOLDER]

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

from aspyc.core.draws import summarise_trials
from aspyc.estimators import estimator_for
from aspyc.inputs.load import load
from aspyc.inputs.settings import assemble
from aspyc.inputs.simulation import load_design
from aspyc.run import run
from aspyc.simulation.controls import refits_of
from aspyc.simulation.generate import generate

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
# Each is a simulation of the true model, with overrides.
ONE_INDEX = SAMPLES.parent / "tests" / "fixtures" / "advice" / "age_msy_interval.toml"
DESIGNS = {
    "landings and CPUE": (ONE_INDEX, {}),
    "the same, for mean recruitment": (ONE_INDEX, {"model.recruitment_average": "mean"}),
    "the same, about a constant": (
        ONE_INDEX,
        {
            "model.recruitment": "constant",
            "loss.recruitment_cv": 0.6,
            "parameters": {"r0": {"fixed": 10000}},
            "simulation.refit": [{"name": "The true model"}],
        },
    ),
    "catch and a survey at age": (SAMPLES / "simulation_at_age.toml", {}),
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
        cells = (f"{100 * error.mean():+.1f}% ({100 * error.std(ddof=1):.0f}%)" for error in np.transpose(rows))
        print(f"| {name} | {len(rows)} of {stocks} | {' | '.join(cells)} |")


def intervals(stocks):
    names = ("msy", "b_over_bmsy", "f_over_fmsy")
    print("\n| data | usable | MSY, 80% | MSY, 95% | B/Bmsy, 80% | F/Fmsy, 80% |\n|---|---|---|---|---|---|")
    for title, (path, overrides) in DESIGNS.items():
        design = load_design(path, {**overrides, "simulation.replicates": stocks, "bootstrap.trials": 100})
        simulated, control, held = generate(design), refits_of(design)[0].control, []
        for stock in range(stocks):
            estimator = estimator_for(assemble(title, control, simulated.dataset(stock)))
            if not estimator.fit().usable:
                continue
            found, row = estimator.uncertainty(replicate=stock), []
            for name, level in (("msy", 80), ("msy", 95), *((name, 80) for name in names[1:])):
                trials = found.draws.state.estimates[name]
                pair = found.quantities[name], summarise_trials(trials, trials[0], [level], corrected=True)
                limits = (summary.intervals[level] for summary in pair)
                row.append([low <= simulated.quantities[name][stock] <= high for low, high in limits])
            held.append(row)
        cells = (f"{plain:.0%} ({corrected:.0%})" for plain, corrected in np.mean(held, axis=0))
        print(f"| {title} | {len(held)} of {stocks} | {' | '.join(cells)} |", flush=True)


def true_points():
    """Of the simulated stock, by fishing it for 1000 years at each of many values of F."""
    f = np.linspace(0, 0.4, 2001)[:, None] * made.SELECTION
    numbers = np.tile(made.simulate(np.random.default_rng(0), 0).numbers[0], (len(f), 1))
    worth, h = made.WEIGHT * made.MATURITY, made.STEEPNESS
    unfished = numbers[0] @ worth
    for _ in range(1000):
        share, alive = numbers @ worth / unfished, numbers * np.exp(-f - made.M)
        recruits = 4 * h * made.R0 * share / (1 - h + share * (5 * h - 1))
        numbers = np.column_stack([recruits, alive[:, :-2], alive[:, -2:].sum(axis=1)])
    landed = (numbers * f / (f + made.M) * (1 - np.exp(-f - made.M))) @ made.WEIGHT
    spawners, best = numbers @ worth, landed.argmax()
    forty = np.abs(spawners / numbers[:, 0] - 0.4 * unfished / made.R0).argmin()
    return {"f_spr40": f[forty, -1], "fmsy": f[best, -1], "bmsy": spawners[best], "msy": landed[best]}


def curves(folder, stocks):
    truth, errors, held, plain = true_points(), [], [], []
    for seed in range(stocks):
        generator = np.random.default_rng(1000 + seed)
        stock = made.simulate(generator)
        made.write(folder, made.files(stock, made.observe(stock, generator)))
        shutil.copy(SAMPLES / "adapt" / "adapt.toml", folder / "adapt")
        wishes = {"model.recruitment": "beverton-holt", "bootstrap.trials": 200, "projection": []}
        estimator = estimator_for(load(folder / "adapt" / "adapt.toml", wishes))
        if not (fit := estimator.fit()).usable:
            continue
        truth["b_over_bmsy"], truth["f_over_fmsy"] = stock.spawners[-1] / truth["bmsy"], made.FULL_F[-1] / truth["fmsy"]
        found = estimator.uncertainty()
        refitted = estimator.model.describe(found.draws.values, {}).estimates
        errors.append([fit.estimates[name] / value - 1 for name, value in truth.items()])
        for rows, trials in ((held, found.draws.state.estimates), (plain, refitted)):
            limits = {name: summarise_trials(trials[name], trials[name][0], [80]).intervals[80] for name in truth}
            rows.append([limits[name][0] <= value <= limits[name][1] for name, value in truth.items()])
    print(f"\n| {len(errors)} of {stocks} usable | {' | '.join(truth)} |\n|---|{'---|' * len(truth)}")
    for title, form, row in (
        ("median error", "+.0%", np.median(errors, axis=0)),
        ("80% intervals that hold the truth", ".0%", np.mean(held, axis=0)),
        ("the same, were recruits not drawn anew", ".0%", np.mean(plain, axis=0)),
    ):
        print(f"| {title} | {' | '.join(format(cell, form) for cell in row)} |")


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
    parser.add_argument("--intervals", type=int, default=200)
    parser.add_argument("--curves", type=int, default=200)
    parser.add_argument("--herring", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.stocks:
            bias(Path(scratch), arguments.stocks)
        if arguments.intervals:
            with np.errstate(all="ignore"):
                intervals(arguments.intervals)
        if arguments.curves:
            with np.errstate(all="ignore"):
                curves(Path(scratch), arguments.curves)
        if arguments.herring:
            herring(arguments.herring, Path(scratch))
