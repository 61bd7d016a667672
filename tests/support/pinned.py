"""One whole text report of each model and each analysis. To write them anew: python -m tests.support.pinned"""

import re
import tempfile
from pathlib import Path

from click.testing import CliRunner

from aspyc.cli import main
from aspyc.version import __version__
from tests.support import FIXTURES, ROOT

FOLDER = FIXTURES / "reports"
FIT_ONLY = ("bootstrap.trials=0", "diagnostics={}", "projection=[]")
TRIALS = "bootstrap.trials=40"
SHORT_LOOP = (
    *("evaluation.replicates=20", "evaluation.years=12"),
    "evaluation.rule=[{rule='iccat-albacore'},{catch=100,tune={statistic='risk_2',target=0.1}}]",
)
SURVEYS = "tests/fixtures/aspic5/series_weights.inp"


def fit(control, *settings):
    return [["fit", control, *(word for setting in settings for word in ("--set", setting))]]


# By the report's file name: the commands that make it. OUT stands for the folder that they write to.
PINNED = {
    "continuous.fit": fit("sample_inputs/hake_div16.toml", *FIT_ONLY),
    "continuous_on_effort.fit": fit("sample_inputs/hake_div16.toml", *FIT_ONLY, "model.condition=effort"),
    "shape_grid.fit": fit("tests/fixtures/aspic5/shape_grid.inp"),
    "reweighted.fit": fit("tests/fixtures/aspic5/reweighted.inp"),
    "spatial.fit": fit("sample_inputs/two_areas.toml", "model.condition=effort", "optimizer.starts=2"),
    "discrete.fit": fit("sample_inputs/discrete.toml", *FIT_ONLY),
    "recruit_predation.fit": fit("sample_inputs/prawn.toml", *FIT_ONLY, "projection=[{catch=3,years=3}]"),
    "equilibrium.fit": fit("sample_inputs/equilibrium.toml", *FIT_ONLY),
    "inertia.fit": fit("sample_inputs/inertia.toml", *FIT_ONLY),
    "integrated.fit": fit("sample_inputs/integrated.toml", *FIT_ONLY),
    "state_space.fit": fit("sample_inputs/state_space.toml"),
    "vpa.fit": fit("sample_inputs/vpa/vpa.toml", *FIT_ONLY),
    "adapt.fit": fit("sample_inputs/adapt/adapt.toml", *FIT_ONLY, "projection=[{f_multiplier=1,years=3}]"),
    "age_structured.fit": fit(
        "sample_inputs/age_structured/age_structured.toml", *FIT_ONLY, "projection=[{f_over_fmsy=1,years=3}]"
    ),
    "bootstrap_and_advice.bot": fit("runs/hake_advice.toml", TRIALS, "diagnostics={}"),
    "diagnostics.fit": fit(
        SURVEYS,
        "diagnostics={retrospective=3,hindcast=3,profile=['msy'],leave_out=true,weight_factors=[2],jackknife=true}",
    ),
    "pool.fit": fit(
        "sample_inputs/integrated.toml",
        TRIALS,
        "projection=[{catch=120,years=3}]",
        "pool=[{name='Fox',weight=2,priors.r.range=[0.1,0.5]},{name='Schnute',model.shape='schaefer'}]",
    ),
    "aspicp.prj": [*fit("sample_inputs/hake_aspic.inp", TRIALS), ["project", "OUT/hake_aspic.ctl"]],
    "comparison.txt": [
        [
            "compare",
            *(f"tests/fixtures/aspic5/{name}.inp" for name in ("logistic_catch", "fox_catch", "shape_estimated")),
        ]
    ],
    "index_rule.fit": fit("sample_inputs/index_rule.toml"),
    "evaluation.mse": [["evaluate", *fit("runs/hake_rules.toml", TRIALS, *SHORT_LOOP)[0][1:]]],
    "simulation.sim": [["simulate", "sample_inputs/simulation.toml", "--set", "simulation.replicates=5"]],
    "simulation_at_age.sim": [["simulate", "sample_inputs/simulation_at_age.toml", "--set", "simulation.replicates=2"]],
}


def report(name, out):
    """As it is written today. The version is left out, so that a release does not change every report."""
    (out / "hake_aspic.ctl").write_bytes((ROOT / "sample_inputs" / "hake_aspic.ctl").read_bytes())
    for command in PINNED[name]:
        words = [
            str(out / word[4:] if word.startswith("OUT/") else ROOT / word if "/" in word else word) for word in command
        ]
        ran = CliRunner().invoke(main, [*words, "--out", str(out)], catch_exceptions=False)
        assert ran.exit_code == 0, ran.output
    (written,) = out.glob(f"*{Path(name).suffix}")
    text = written.read_text(encoding="utf-8").replace(f" {__version__}", " VERSION")
    return re.sub(r"( VERSION \w+)  +", r"\1  ", text)


if __name__ == "__main__":
    for pinned in PINNED:
        with tempfile.TemporaryDirectory() as scratch:
            (FOLDER / pinned).write_text(report(pinned, Path(scratch)), encoding="utf-8", newline="\n")
