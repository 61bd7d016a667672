import json

import pytest

from aspyc.inputs.load import load
from aspyc.reports.results_file import results
from aspyc.run import run
from tests.support import FIXTURES

PUBLISHED = FIXTURES / "published"
EXPECTED = json.loads((PUBLISHED / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_each_published_case_reaches_its_optimum(request, name):
    """Those whose data may not be copied need the reference material."""
    folder = PUBLISHED if (PUBLISHED / f"{name}.toml").exists() else request.getfixturevalue("shared") / "published"
    stored = results(run(load(folder / f"{name}.toml", {})))
    assert stored["usable"]
    for key, right in EXPECTED[name]["right"].items():
        found = stored
        for part in key.split("."):
            found = found[int(part) if part.isdigit() else part]
        assert found == pytest.approx(right, rel=1e-3), key


@pytest.mark.parametrize("name", ["discrete", "prawn", "equilibrium", "inertia", "integrated"])
def test_each_models_sample_runs(samples, name):
    assert run(load(samples / f"{name}.toml", {"bootstrap.trials": 20})).usable
