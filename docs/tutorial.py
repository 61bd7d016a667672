"""The tutorial's steps from Python. From the root of a clone: python docs/tutorial.py

Each "# %%" starts a cell, for editors that run a script as a notebook.
"""

# %% Assess a table. A pandas or polars DataFrame, or a dict of columns, can stand in for the path.
import json
import subprocess
import sys
from pathlib import Path

import aspyc

TABLE, CONTROL, OUT = "sample_inputs/hake_div16.csv", "sample_inputs/hake_tutorial.toml", Path("out/python")

first = aspyc.assess(TABLE)
print("Usable:", first.usable)  # a poor fit raises no error, so always look
first.write(OUT, "first")  # the report and the results file; html=True adds the page
first.plot("kobe").savefig(OUT / "kobe.png")

# %% Change a prior, and compare.
informed = aspyc.assess(TABLE, {"priors.b1_over_k": {"median": 0.9, "log_sd": 0.1}})
for name, result in {"First": first, "With the prior": informed}.items():
    low, high = result.to_dict()["uncertainty"]["intervals"]["b_over_bmsy"]["80"]
    print(f"{name}: B/Bmsy {result.estimates['b_over_bmsy']:.2f}, from {low:.2f} to {high:.2f}")

# %% Check the fit. The control file has the same models and prior, and asks for advice.
checked = aspyc.fit(aspyc.load(CONTROL, {"diagnostics.retrospective": 2}))
for name, member in checked.members.items():
    checks = member.table("checks")  # a dict of columns, which pandas.DataFrame takes
    print(f"{name}: {checks['passed'].count(True)} checks passed, {checks['passed'].count(False)} failed")
for warning in checked.warnings:
    print(f"{warning.code}: {warning.message}")

# %% The advice, and the risk of each catch option.
advice = checked.to_dict()["advice"]
print(f"Advised catch for {advice['first_year']}: {advice['catch']:.1f}")
for option in advice["options"]:
    print(f"{option['name']}: catch {option['catch']:.0f}, risk of F > Fmsy {option['risks']['above_fmsy']:.0%}")

# %% Test the rules. The closed loop is a command, and its results are in a JSON file.
command = [sys.executable, "-m", "aspyc", "evaluate", CONTROL, "--out", str(OUT)]
subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
evaluation = json.loads((OUT / "hake_tutorial.mse.json").read_text(encoding="utf-8"))
for rule in evaluation["rules"]:
    green, catch = (rule["statistics"][name]["value"] for name in ("pgk", "mean_catch"))
    print(f"{rule['name']}: green in {green:.0%} of years, mean catch {catch:.0f}")
