import json

import pytest

from aspyc.inputs.load import load
from aspyc.reports.results_file import results
from aspyc.run import run


@pytest.mark.parametrize("source", ["prager", "genprod", "lleonart", "pinho", "discrete"])
def test_each_published_case_reaches_its_optimum(shared, source):
    expected = json.loads((shared / "published" / "expected.json").read_text())
    names = [name for name in expected if name.startswith(source)]
    assert names
    for name in names:
        stored = results(run(load(shared / "published" / f"{name}.toml", {})))
        assert stored["usable"], name
        for key, right in expected[name]["right"].items():
            found = stored
            for part in key.split("."):
                found = found[int(part) if part.isdigit() else part]
            assert found == pytest.approx(right, rel=1e-3), (name, key)


@pytest.mark.parametrize("name", ["discrete", "prawn", "equilibrium", "inertia", "integrated"])
def test_each_models_sample_runs(samples, name):
    assert run(load(samples / f"{name}.toml", {"bootstrap.trials": 20})).usable
