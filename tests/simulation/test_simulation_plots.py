"""The true and the estimated paths of a simulation."""

import numpy as np
import pytest
from click.testing import CliRunner

from aspyc.cli import simulate as command
from aspyc.inputs.simulation import load_design
from aspyc.reports.plots.sheet import Subject, figure
from aspyc.reports.plots.simulation import errors, paths
from aspyc.simulation.study import simulate

CONTROL = """
[parameters]
r = { fixed = 0.6 }
k = { fixed = 1000 }
b1_over_k = { fixed = 0.9 }

[[series]]
catch = "catch"
effort = "effort"
q = { fixed = 0.01 }

[simulation]
replicates = 2
effort = [10, 20, 35, 50, 55, 50, 30, 15, 10, 15, 25, 30]
"""


def test_exact_data_give_paths_that_lie_on_the_truth(tmp_path):
    (control := tmp_path / "stock.toml").write_text(CONTROL + '[[simulation.refit]]\nname = "Same"\n', encoding="utf-8")
    study, subject = simulate(load_design(control, {})), Subject("", "", usable=True)
    panels = figure(subject, "", paths(study, 1)).axes
    assert panels[-1].get_title() == "Surplus production"
    for axes in panels:
        true, estimated = (line.get_xydata() for line in axes.lines)
        assert estimated == pytest.approx(true, rel=1e-4)
    ratios = np.concatenate([axes.lines[0].get_ydata() for axes in figure(subject, "", errors(study)).axes])
    assert ratios == pytest.approx(1, rel=1e-4)


def test_a_run_without_plots_removes_those_of_the_one_before(tmp_path):
    (control := tmp_path / "stock.toml").write_text(CONTROL, encoding="utf-8")
    for flags, wanted in ((["--plots"], ["stock.paths.png"]), ([], [])):
        assert CliRunner().invoke(command.command, [str(control), *flags]).exit_code == 0
        assert [path.name for path in tmp_path.glob("*.png")] == wanted
