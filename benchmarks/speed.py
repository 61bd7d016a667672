"""The speed of whole commands on one core, beside their targets and baselines, as the tables of docs/performance.md.

    python benchmarks/speed.py [FOLDER] [--aspic EXECUTABLE] [--only WORD]

FOLDER is the reference material. A row whose input or baseline is absent is left out. Times are CPU times. U is that
of `python -c "import numpy"`. A command takes turns with its baseline, and the median of their ratios is given.
It takes about four minutes, and needs Linux.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
from many_stocks import write_stocks
from processes import ASPYC, measure, prepare

ROOT = Path(__file__).resolve().parent.parent
INPUTS, HAKE = ROOT / "tests" / "fixtures" / "aspic5", ROOT / "sample_inputs" / "hake_div16.csv"
UNIT = [sys.executable, "-c", "import numpy"]
STOCKS = 1000
# A command is repeated until it has had this long, or it has run this often.
ENOUGH_SECONDS, MOST_REPEATS = 4, 15
ANALYSES = """
[diagnostics]
retrospective = 5
profile = ["msy"]
[[projection]]
catch_range = { min = 50, max = 140, step = 10 }
"""
HERRING = 'series = [{ catch = "catch" }, { index = "spring" }, { index = "fall" }]\n'
WORDING = {
    "U": "{} U",
    "logistic": "{} times the logistic's time",
    "ASPIC": "{} times as fast as ASPIC",
    "seconds": "{} s",
}
Command = list[str]


@dataclass(frozen=True)
class Work:
    label: str
    command: Command
    target: float = 0
    scale: str = "U"  # of the target: see WORDING
    baseline: Command | None = None  # if it is not U
    stocks: int = 1  # that share the time
    peer: str = ""  # another program's recorded time
    exits: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Timing:
    seconds: float
    baseline: float
    ratio: float
    megabytes: float


def fit(control: Path, *options: str) -> Command:
    return [*ASPYC, "fit", str(control), "--out", "out", *options]


def trials(count: int) -> tuple[str, str]:
    return "--set", f"bootstrap.trials={count}"


def control_for(table: Path, path: Path, settings: str = "") -> Path:
    path.write_text(f"data.file = {json.dumps(str(table))}\n{settings}")
    return path


def simulated(scratch: Path, years: int, process_sd: float = 0) -> Path:
    """A logistic stock, fished in cycles of 30 years. Its F is as noisy as its growth."""
    generator, biomass, lines = np.random.default_rng(1), 1000.0, ["year,catch,cpue"]
    for year in range(years):
        f, mean = 0.2 * (1 - 0.8 * np.cos(year * np.pi / 15)) * generator.lognormal(0, process_sd), 0.0
        for shock in generator.normal(0, process_sd / 4, 16):
            biomass *= np.exp((0.5 * (1 - biomass / 1000) - f) / 16 + shock)
            mean += biomass / 16
        lines.append(f"{1600 + year},{f * mean:.6g},{mean * generator.lognormal(0, 0.15):.6g}")
    table = scratch / f"simulated_{years}_{process_sd}.csv"
    table.write_text("\n".join(lines) + "\n")
    return control_for(table, table.with_suffix(".toml"))


def targets(scratch: Path, reference: Path, aspic: Path | None) -> Iterator[Work]:
    small = INPUTS / "logistic_catch.inp"
    yield Work("`logistic_catch.inp`", fit(small), 2.3)
    yield Work("`logistic_catch.inp` with `--html`", fit(small, "--html"), 10)
    write_stocks(scratch, STOCKS)
    batch = fit(scratch / "stocks.toml", "--each", "stock")
    yield Work(f"one of {STOCKS:,} stocks in a long table, with its reports", batch, 0.25, stocks=STOCKS, exits=(0, 3))
    for name, target in {"bootstrap.inp": 35, "shape_estimated.inp": 15}.items() if aspic else ():
        shutil.copy(INPUTS / name, scratch)
        yield Work(f"`{name}`", fit(scratch / name), target, "ASPIC", [str(aspic), name])
    logistic = fit(HAKE.with_suffix(".toml"), *trials(1000), "--set", "diagnostics.retrospective=0")
    for label, setting in {"Fox's shape": "model.shape=fox", "the absolute norm": "loss.norm=absolute"}.items():
        yield Work(f"1,000 trials of the hake, {label}", [*logistic, "--set", setting], 1.5, "logistic", logistic)
    if (edge := reference / "faults" / "fits" / "collapse_edge" / "quiet.toml").exists():
        yield Work("500 trials of a stock on the edge of collapse", fit(edge, *trials(500)), 25, exits=(0, 3))
    if (herring := reference / "real" / "stocks" / "ne_herring.csv").exists():
        command = fit(control_for(herring, scratch / "herring.toml", HERRING), *trials(200))
        yield Work("200 trials of a herring that the model cannot fit", command, 20, "seconds", exits=(0, 3))


def estimators(scratch: Path, reference: Path) -> Iterator[Work]:
    hake = control_for(HAKE, scratch / "hake.toml")
    yield Work("`aspyc --help`", [*ASPYC, "--help"])
    yield Work("least squares: the hake, 30 years", fit(hake))
    yield Work("least squares: the hake, 1,000 trials", fit(hake, *trials(1000)))
    whole = fit(control_for(HAKE, scratch / "analyses.toml", ANALYSES), *trials(1000))
    yield Work("least squares: the hake, 1,000 trials, five peels, a profile, ten scenarios", whole)
    for years, count in ((30, 1000), (30, 10_000), (300, 1000)):
        command = fit(simulated(scratch, years), *trials(count))
        yield Work(f"least squares: simulated, {years} years, {count:,} trials", command)

    yield Work("state-space: the hake", fit(ROOT / "sample_inputs" / "state_space.toml"))
    if recorded := cases(reference / "spict").get("albacore"):
        extras = recorded["cpu_seconds_extras"]
        peer = f"SPiCT, {recorded['cpu_seconds'] + extras['osa'] + extras['ices']:.1f} s"
        yield Work("state-space: albacore, with the ICES rule", fit(reference / "spict" / "albacore.toml"), peer=peer)
    for years in (50, 200):
        command = fit(simulated(scratch, years, 0.1), "--set", "model.kind=state-space")
        yield Work(f"state-space: simulated, {years} years", command)

    yield Work("Bayesian: the hake", fit(ROOT / "sample_inputs" / "bayesian.toml"))
    for name, label in {"albacore_pella": "albacore", "swordfish_schaefer": "swordfish, seven indices"}.items():
        if recorded := cases(reference / "jabba").get(name):
            peer = f"JABBA, {recorded['default_run']['cpu_seconds']:.0f} s"
            yield Work(f"Bayesian: {label}", fit(reference / "jabba" / f"{name}.toml"), peer=peer)

    for label, table in {"the hake": HAKE, "herring, two surveys": reference / "real/stocks/ne_herring.csv"}.items():
        if table.exists():
            yield Work(f"`assess`, with its page: {label}", [*ASPYC, "assess", str(table), "--out", "out"])


def cases(folder: Path) -> dict[str, dict]:
    path = folder / "expected.json"
    return json.loads(path.read_text())["cases"] if path.exists() else {}


def timed(work: Work, scratch: Path) -> Timing:
    def baseline() -> float:
        return measure(work.baseline or UNIT, scratch, 1 if work.baseline else 3).cpu_seconds

    costs, baselines, spent = [], [baseline()], 0.0
    while len(costs) < MOST_REPEATS and spent < ENOUGH_SECONDS:
        costs.append(measure(work.command, scratch, exits=work.exits))
        spent += costs[-1].cpu_seconds
        shutil.rmtree(scratch / "out", ignore_errors=True)
        # ASPIC is slow, so it runs only once.
        baselines.append(baselines[0] if work.scale == "ASPIC" else baseline())
    seconds = np.array([cost.cpu_seconds for cost in costs]) / work.stocks
    around = (np.array(baselines[:-1]) + baselines[1:]) / 2
    megabytes = median(cost.megabytes for cost in costs)
    return Timing(median(seconds), median(baselines), median(seconds / around), megabytes)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}" if value >= 3 else f"{value:#.{3 if value >= 1 else 2}g}"


def target_row(work: Work, timing: Timing) -> list[str]:
    found = {"ASPIC": 1 / timing.ratio, "seconds": timing.seconds}.get(work.scale, timing.ratio)
    met = found >= work.target if work.scale == "ASPIC" else found <= work.target
    baseline = "" if work.scale == "seconds" else f"{work.scale}, {figure(timing.baseline)} s"
    wanted = f"{work.target:g} or {'more' if work.scale == 'ASPIC' else 'less'}"
    result = WORDING[work.scale].format(figure(found))
    return [work.label, f"{figure(timing.seconds)} s", baseline, result, wanted, "yes" if met else "no"]


def estimator_row(work: Work, timing: Timing) -> list[str]:
    return [work.label, f"{figure(timing.seconds)} s", figure(timing.ratio), f"{timing.megabytes:.0f} MB", work.peer]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--aspic", type=Path, metavar="EXECUTABLE", help="of ASPIC 5.49")
    parser.add_argument("--only", default="", metavar="WORD", help="only the rows that have this in their name")
    asked = parser.parse_args()
    for path in (asked.reference, asked.aspic):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as aspyc sets it
    prepare()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        reference, aspic = (asked.reference or scratch).resolve(), asked.aspic and asked.aspic.resolve()
        for heads, rows, cells in (
            (["work", "time", "baseline", "result", "target", "met"], targets(scratch, reference, aspic), target_row),
            (["work", "time", "in U", "memory", "on another machine"], estimators(scratch, reference), estimator_row),
        ):
            print(f"\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
            for work in rows:
                if asked.only in work.label:
                    print(f"| {' | '.join(cells(work, timed(work, scratch)))} |", flush=True)


if __name__ == "__main__":
    main()
