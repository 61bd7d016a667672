"""The state-space model against SPiCT 1.3.9. benchmarks/against_spict.py fits every case; these are the varied ones."""

import json

import numpy as np
import pytest

import aspyc
from aspyc.estimators import estimator_for
from aspyc.estimators.laplace.marginal import Marginal
from tests.support import FIXTURES, spict
from tests.support.cli import aspyc as command

SIMULATED = FIXTURES / "spict"


def answers(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))["cases"]


def assert_agrees(folder, name):
    expected = answers(folder)[name]
    result = aspyc.fit(aspyc.load(folder / f"{name}.toml", spict.overrides(expected)))
    gaps = spict.worst_gaps(result.to_dict(), expected, name)
    assert result.usable and {"objective", "status"} <= set(gaps)
    assert {kind: gap for kind, gap in gaps.items() if gap > spict.ALLOWED[kind]} == {}
    return result


@pytest.mark.parametrize("name", ["two_index", "quarterly"])
def test_a_simulated_stock_agrees_from_no_guesses(name):
    assert_agrees(SIMULATED, name)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("albacore", "shape_below_one"),
        ("hake_effort", None),
        ("hake_missing_catch", "catch_unobserved"),
        ("albacore_early_index", None),
    ],
)
def test_a_real_stock_agrees_from_no_guesses(shared, name, warning):
    assert warning in [None, *(notice.code for notice in assert_agrees(shared / "spict", name).warnings)]


def test_the_objective_is_spicts_at_its_estimates(shared):
    gaps = {}
    for name, expected in answers(shared / "spict").items():
        if expected["converged"] and name not in spict.BETTER:
            marginal = Marginal(estimator_for(aspyc.load(shared / "spict" / f"{name}.toml")).model)
            values = {spict.our_name(key): entry["value"] for key, entry in expected["parameters"].items()}
            with np.errstate(all="ignore"):
                found = marginal.at(marginal.point(values | {"msy": values["deterministic_msy"]}))
            gaps[name] = abs(found.value - expected["objective"])
    assert len(gaps) == 13 and max(gaps.values()) < spict.ALLOWED["objective"], gaps


def test_a_fit_that_fails_gives_no_status_and_names_the_prior_that_mends_it(shared, tmp_path):
    ran = command("fit", shared / "spict" / "cod_7ek.toml", "--out", tmp_path, "--set", "advice.rule=ices-spict")
    stored = json.loads((tmp_path / "cod_7ek.json").read_text(encoding="utf-8"))
    assert ran.exit_code == 3 and "It converges with a prior on the starting biomass" in ran.stderr
    assert not [name for name in stored["estimates"] if "msy" in name] and not stored.get("advice")
