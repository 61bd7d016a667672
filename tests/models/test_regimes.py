"""Reference points and projections where productivity follows a covariate."""

import numpy as np
import pytest

from aspyc import api
from aspyc.core.errors import InputError
from aspyc.models.regimes import recent_years
from tests.support import FIXTURES, SAMPLES
from tests.support.cli import aspyc
from tests.support.ode_stock import HISTORY, assessment_of, ode_path

REGIME = FIXTURES / "advice" / "regime.toml"
STEP = (np.arange(30) >= 21) * 1.0


def shift(result):
    return [notice.message for notice in result.warnings if notice.code == "covariate_shift"]


def test_a_regime_is_named_and_the_line_that_it_suggests_gives_todays_msy(tmp_path):
    done = aspyc("fit", REGIME, "--out", tmp_path, "--set", "bootstrap.trials=0")
    assert done.exit_code == 0 and "MSY is 50.11 and not 81.01" in done.stderr
    line = done.stderr.partition("will last, set ")[2].partition(";")[0].replace(" = ", "=", 1)
    assert aspyc("fit", REGIME, "--out", tmp_path, "--set", line, "--set", "bootstrap.trials=30").stderr == ""
    result = api.read(tmp_path / "regime.json")
    assert (result.estimates["msy"], result.estimates["r"]) == pytest.approx((50, 0.2), rel=0.01)
    assert aspyc("verify", tmp_path / "regime.json").exit_code == 0
    # The true stock has r = 0.2 and K = 1000, and is at 0.64 K.
    biomass, catch = 640.0, result.to_dict()["advice"]["catch"]
    for _ in range(900):
        biomass += (0.2 * biomass * (1 - biomass / 1000) - catch) / 100
    assert 50 < catch < 60 and biomass > 500


@pytest.mark.parametrize("condition", ["catch", "effort"])
@pytest.mark.parametrize("name", ["r", "k"])
def test_the_future_level_sets_the_reference_points_and_leaves_the_fit(name, condition):
    r, k = (0.5 * 0.6 ** (STEP * (name == "r")), 1000 * 0.6 ** (STEP * (name == "k")))
    start, mean = ode_path(0.9 * np.exp(np.log(k).mean()), r, k, 2, f := HISTORY * 0.2)

    def fitted(**future):
        model = {f"{name}_covariates": ["Poor"], "condition": condition, **future}
        tables = {"parameters": {"b1_over_k": {"fixed": 0.9}}, "projection": [{"f_over_fmsy": 1, "years": 4}]}
        return api.fit(assessment_of({"catch": f * mean, "effort": 100 * f, "Poor": STEP}, model=model, **tables))

    plain, last = fitted(), fitted(future_covariates="last")
    assert "MSY is 75 and not" in shift(plain)[0] and not shift(last)
    assert (last.estimates["r"], last.estimates["k"], last.estimates["msy"]) == pytest.approx((r[-1], k[-1], 75), 1e-4)
    assert last.to_dict()["trajectory"]["biomass"] == pytest.approx(start, rel=1e-4)
    ahead = ode_path(start[-1], r[-1], k[-1], 2, np.full(4, r[-1] / 2))[0]
    assert last.to_dict()["projection"][0]["biomass"] == pytest.approx(ahead, rel=1e-4)


def test_the_mean_can_be_chosen_on_purpose():
    plain, chosen = (
        api.fit(api.load(REGIME, {"bootstrap.trials": 0, **wish})) for wish in ({}, {"model.future_covariates": "mean"})
    )
    assert chosen.estimates == plain.estimates and not shift(chosen)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"model.future_covariates": {"regim": 1}}, "did you mean 'regime'"),
        ({"model.future_covariates": 1}, "a table by column"),
        ({"model.future_covariates": {"regime": "next"}}, "not a choice"),
        ({"model.future_covariates": "last", "model.r_covariates": []}, "goes only with"),
    ],
)
def test_a_bad_level_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        api.load(REGIME, overrides)


@pytest.mark.parametrize("since", [1, 2, 4, 10, 25])
def test_a_step_is_seen_however_old(since):
    step = -0.7 * (np.arange(35) >= 35 - since)
    count = recent_years(step - step.mean())
    assert count and (step[-count:].mean() < -0.5)


def test_a_trend_is_seen_and_noise_or_a_slight_effect_is_not():
    assert recent_years(np.linspace(0.2, -0.2, 30)) and not recent_years(np.linspace(0.05, -0.05, 30))
    noise = np.random.default_rng(1).normal(0, 0.4, (300, 30))
    assert np.mean([recent_years(row - row.mean()) > 0 for row in noise]) < 0.06


def test_the_prawn_model_names_a_run_of_poor_recruitment():
    table = np.genfromtxt(SAMPLES / "prawn_simulated.csv", delimiter=",", names=True)
    data = {name: table[name] for name in table.dtype.names}
    data["recruitment"][-6:] *= 0.5
    assert "model.future_recruitment = " in shift(api.fit(api.load(SAMPLES / "prawn.toml", data=data)))[0]
    given = {"model.future_recruitment": 60, "model.future_predation": 50}
    assert not shift(api.fit(api.load(SAMPLES / "prawn.toml", given, data=data)))
