"""Run every analysis and plot with every model, norm and conditioning, and repeat each run from its results file.

python benchmarks/every_combination.py [--only PATTERN] [--keep FOLDER]

What a model refuses is left out of a second try, and listed with the reason given. The exit code is 1 if a run crashes,
is refused as a whole, warns through NumPy, writes an impossible projection, or does not repeat.
"""

import argparse
import itertools
import json
import re
import subprocess
import sys
import tempfile
import tomllib
import traceback
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import tomli_w
from processes import ASPYC

import aspyc
from aspyc.core.errors import InputError
from aspyc.models import KINDS
from aspyc.reports.outputs import Extras, render
from aspyc.reports.plots import PLOTS
from aspyc.run import Run, run

SAMPLES = Path(__file__).resolve().parent.parent / "sample_inputs"
NORMS = ("squares", "absolute")
DIAGNOSTICS = {
    "retrospective": 2,
    "hindcast": 2,
    "profile": ["msy", "q"],
    "leave_out": True,
    "weight_factors": [2],
    "jackknife": True,
}
SCENARIOS = [
    {"name": "No catch", "catch": 0},
    {"name": "Too much", "catch": 1e9, "interim_catch": 1},
    {"name": "Last F", "f_multiplier": [1, 1, 0.5, 0.5]},
    {"name": "Harvest rate", "harvest_rate": 0.1},
    {"name": "Control rule", "f_over_fmsy": 0.8, "hockey_stick": {"limit": 0.3}},
]
ANALYSES = ("bootstrap", "retrospective", "hindcast", "profile", "leave_out", "weights", "jackknife")
COLUMNS = ("model", "input", "norm", "fit", "analyses", "scenarios", "advice", "plots", "verify")


@dataclass(frozen=True)
class Case:
    model: str
    control: Path
    overrides: dict[str, object] = field(default_factory=dict)


def cases(folder: Path) -> Iterator[Case]:
    """The samples have one series each, but for the age models, so a stock with two is simulated as well."""
    command = ["simulate", SAMPLES / "simulation.toml", "--set", "simulation.replicates=1", "--out", folder]
    subprocess.run([*ASPYC, *command], check=True, capture_output=True)
    two_series = folder / "simulation.refit1.toml"
    for control, condition in itertools.product((SAMPLES / "hake_div16.toml", two_series), ("catch", "effort")):
        yield Case(f"continuous on {condition}", control, {"model.condition": condition})
    yield Case("spatial", SAMPLES / "two_areas.toml")
    yield Case("discrete", SAMPLES / "discrete.toml")
    yield Case("discrete", two_series, {"model": {"kind": "discrete", "shape": "pella-tomlinson"}})
    yield Case("recruit-predation", SAMPLES / "prawn.toml")
    yield Case("equilibrium", SAMPLES / "equilibrium.toml", {"loss.name": "additive"})
    yield Case("equilibrium, functional", SAMPLES / "equilibrium.toml")
    yield Case("inertia", SAMPLES / "inertia.toml")
    for shape in ("fox", "schaefer"):
        yield Case(f"integrated, {shape}", SAMPLES / "integrated.toml", {"model.shape": shape})
    yield Case("state-space", SAMPLES / "state_space.toml")
    refit, noisy = tomllib.loads(two_series.read_text()), folder / "two_series.toml"
    series = [{key: entry[key] for key in ("catch", "effort", "index") if key in entry} for entry in refit["series"]]
    noisy.write_text(tomli_w.dumps({"data": refit["data"], "series": series, "model": {"kind": "state-space"}}))
    yield Case("state-space", noisy)
    yield Case("bayesian", SAMPLES / "bayesian.toml")
    yield Case("vpa", SAMPLES / "vpa/vpa.toml")
    yield Case("adapt", SAMPLES / "adapt/adapt.toml")
    yield Case("age-structured", SAMPLES / "age_structured/age_structured.toml")


def everything(case: Case) -> dict[str, object]:
    last_year = int(aspyc.load(case.control, case.overrides).data.years[-1])
    return {
        "bootstrap": {"trials": 20},
        **{f"diagnostics.{name}": value for name, value in DIAGNOSTICS.items()},
        "projection": [{**scenario, "years": 4} for scenario in SCENARIOS],
        "advice": {"year": last_year + 10},
    }


def persevere(case: Case, norm: str, reasons: dict[str, str]) -> Run | None:
    """Run as much as the model allows, adding to `reasons` what it does not. None if it has no such norm."""
    asked = everything(case)
    if case.model in ("state-space", "bayesian"):
        if norm != NORMS[0]:
            return None
        del asked["bootstrap"]
    else:
        asked["loss.norm"] = norm
    while True:
        try:
            return run(aspyc.load(case.control, {"projection": [], **case.overrides, **asked}))
        except InputError as error:
            fault = error.faults[0]
            if fault.place == "loss.norm":
                reasons[f"the {norm} norm"] = fault.cause
                return None
            if scenario := re.match(r"projection\[(\d+)]", fault.place):
                reasons[f"scenario '{asked['projection'].pop(int(scenario[1]) - 1)['name']}'"] = fault.cause
            elif asked.pop(fault.place, None) is not None:
                reasons[fault.place] = fault.cause
            else:
                raise


def check_projections(results: dict) -> None:
    for scenario in results.get("projection", []):
        values = [*scenario["biomass"], *scenario["f"][:-1], *scenario["catch"][:-1]]
        assert all(value is not None and value >= 0 for value in values), f"impossible values in {scenario['name']}"


def try_case(case: Case, norm: str, stem: Path, reasons: dict[str, str]) -> list[str]:
    if (done := persevere(case, norm, reasons)) is None:
        return ["refused", *["-"] * 5]
    files = render(done, Extras(plots=True, html=True, csv=True)).files
    for ending, content in files.items():
        Path(f"{stem}{ending}").write_bytes(content if isinstance(content, bytes) else content.encode())
    results = json.loads(files[".json"])
    check_projections(results)
    skipped = results["diagnostics"].get("skipped", {})
    reasons |= skipped | {f"plot {plot.name}": why for plot in PLOTS if isinstance(why := plot.plan(done), str)}
    ran = [name for name in ANALYSES if {**results, **results["diagnostics"]}.get(name)]
    verified = subprocess.run([*ASPYC, "verify", f"{stem}.json"], capture_output=True, text=True)
    assert verified.returncode == 0, verified.stdout + verified.stderr
    return [
        "usable" if done.usable else "unusable",
        ", ".join(ran),
        str(len(results.get("projection", []))),
        "yes" if "advice" in results else "no",
        str(sum(ending.endswith(".png") for ending in files)),
        "agrees",
    ]


def print_table(folder: Path, only: str) -> bool:
    """Whether all went well."""
    every_case, sound, left_out = list(cases(folder)), True, defaultdict(dict)
    assert {re.split("[ ,]", case.model)[0] for case in every_case} == set(KINDS) - {"none"}
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for case, norm in itertools.product((own for own in every_case if re.search(only, own.model)), NORMS):
        stem, reasons = folder / re.sub(r"\W+", "_", f"{case.model} {case.control.stem} {norm}"), {}
        try:
            cells = try_case(case, norm, stem, reasons)
        except Exception:
            traceback.print_exc()
            cells, sound = ["BROKEN", *["-"] * 5], False
        print(f"| {' | '.join([case.model, case.control.stem, norm, *cells])} |", flush=True)
        for entry in reasons.items():
            left_out[entry][case.model] = None
    print("\n| does not apply | the reason given | models |\n|---|---|---|")
    for (name, reason), models in sorted(left_out.items()):
        print(f"| {name} | {reason} | {'; '.join(models)} |")
    return sound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", metavar="PATTERN", help="run the models whose label matches")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the outputs here")
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if print_table(arguments.keep or Path(scratch), arguments.only) else 1)


if __name__ == "__main__":
    main()
