"""The time and memory of `aspyc evaluate`, and whether its quick refits find what `aspyc fit` would.

    python benchmarks/closed_loop.py [--replicates 500] [--checked 20]

The truth is the Cape hake with 10% noise, for 30 years, and the albacore rule refits its model every third year.
Time is the whole command's CPU time in one process, files and page included. It needs a Unix.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import aspyc
from aspyc.evaluation import loop
from aspyc.evaluation.study import evaluate
from aspyc.inputs.control_file import parse_override

CONTROL = Path(__file__).parent.parent / "runs" / "hake_rules.toml"
RULES = {
    "logistic": '{ rule = "iccat-albacore" }',
    "Fox": '{ rule = "iccat-albacore", model = { shape = "fox" } }',
}


def timed(settings: list[str]) -> str:
    with tempfile.TemporaryDirectory() as out:
        options = [word for setting in settings for word in ("--set", setting)]
        command = [sys.executable, "-m", "aspyc", "evaluate", str(CONTROL), "--out", out, *options]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        usage = os.wait4(process.pid, 0)[2]
        (rule,) = json.loads((Path(out) / "hake_rules.mse.json").read_text())["rules"]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{usage.ru_utime + usage.ru_stime:.1f} s | {megabytes:.0f} MB | {rule['failed_fits']} of {rule['fits']}"


def agreement(settings: list[str]) -> str:
    """Each refit starts from the last one's estimates. Here the same data are also fitted from scratch."""
    gaps, assessed = [], loop.assessed

    def both(rule, assessor, data, starts):
        verdict = assessed(rule, assessor, data, starts)
        for at, msy in enumerate(verdict.estimates["msy"] if starts else ()):
            fit = assessor.estimator(data.catch[at], [index[at] for index in data.indices]).fit()
            gaps.append(abs(msy / fit.estimates["msy"] - 1))
        return verdict

    loop.assessed = both
    evaluate(aspyc.load(CONTROL, dict(map(parse_override, settings))))
    loop.assessed = assessed
    return f"{np.sum(np.array(gaps) < 1e-3)} of {len(gaps)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--checked", type=int, default=20, help="replicates that are also fitted from scratch")
    arguments = parser.parse_args()
    print("| model refitted | CPU | memory | failed fits | MSY within 0.1% of a fresh fit's |\n|---|---|---|---|---|")
    for name, rule in RULES.items():
        many, few = (
            [f"evaluation.rule=[{rule}]", f"evaluation.replicates={count}"] for count in vars(arguments).values()
        )
        print(f"| {name} | {timed(many)} | {agreement(few)} |", flush=True)


if __name__ == "__main__":
    main()
