"""Posteriors against JABBA's, against direct simulation, and against a known stock."""

import json
import math
from functools import cache

import numpy as np
import pytest

import aspyc
from tests.support.jabba import CASES, misses, quantile_and_error
from tests.support.noisy_stock import BIOMASS, CATCH_ALONE, DATA, K, R, noisy_stock


@cache
def fitted(shared, case):
    """With the reference."""
    reference = json.loads((shared / "jabba" / "expected.json").read_text())["cases"][case]
    ahead = {"projection": [{"catch": 65000, "years": 10}]} if case == "bigeye_fox" else {}
    return aspyc.fit(aspyc.load(shared / "jabba" / f"{case}.toml", ahead)), reference


def test_the_bigeyes_projection_is_jabbas(shared):
    """Our Monte Carlo errors are those of the 2,000 effective draws that are promised."""
    result, reference = fitted(shared, "bigeye_fox")
    (ours,) = result.to_dict()["projection"]
    for at, theirs in enumerate(reference["precise"]["projection"]):
        _, low, median, high, _ = theirs["B_Bmsy"]
        error, share = (high - low) / 2.56 / math.sqrt(2000), theirs["p_B_above_F_below"]
        assert ours["year"][at] == theirs["year"]
        assert ours["b_over_bmsy"][at] == pytest.approx(median, abs=4 * 1.25 * error + 0.005 * median)
        for limit, value in zip(ours["intervals"]["b_over_bmsy"]["80"], (low, high), strict=True):
            assert limit[at] == pytest.approx(value, abs=4 * 1.71 * error + 0.015 * value)
        allowed = 4 * math.sqrt(share * (1 - share) / 2000) + 0.005
        assert ours["probability"]["both"][at] == pytest.approx(share, abs=allowed)


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_is_jabbas(shared, case):
    result, reference = fitted(shared, case)
    assert result.converged and result.usable
    assert {name: miss for name, miss in misses(result.draws(), reference).items() if not miss <= 1} == {}


def test_a_catch_only_posterior_is_that_of_weighted_stocks_from_the_priors():
    priors = {
        "k": {"median": 1200, "log_sd": 0.4},
        "r": {"median": 0.3, "log_sd": 0.3},
        "b1_over_k": {"beta": [18, 2]},
        "status": {"quantity": "b_over_k", "year": 2010, "median": 0.6, "log_sd": 0.3},
    }
    draws = aspyc.fit(noisy_stock({"priors": priors}, CATCH_ALONE)).draws()

    random, count = np.random.default_rng(1), 100_000
    k, r = random.lognormal(np.log(1200), 0.4, count), random.lognormal(np.log(0.3), 0.3, count)
    sd, mean = random.gamma(4, 100, count) ** -0.5, random.beta(18, 2, count)
    logs = -500 * np.log(np.maximum(sd / 0.2, 1)) ** 2
    for reported in DATA["catch"]:
        p, catch = mean * random.lognormal(0, sd), reported * random.lognormal(0, 0.1, count)
        logs -= 500 * np.log(p / np.clip(p, 0.02, 1.3)) ** 2
        mean = np.maximum(p + r * p * (1 - p) - catch / k, 0.001)
    weights = np.exp(logs - (np.log(p / 0.6) / 0.3) ** 2 / 2)
    direct = {"k": k, "r": r, "process_sd": sd, "f_over_fmsy": catch / (p * k) / (r / 2)}
    direct["b_over_bmsy"] = 2 * np.maximum(mean, 0.005) * random.lognormal(0, sd)
    for name, sample in direct.items():
        for share in (0.1, 0.5, 0.9):
            found, error = quantile_and_error(draws[name], share)
            expected = np.quantile(sample, share, weights=weights, method="inverted_cdf")
            assert found == pytest.approx(expected, abs=4 * error + 0.005 * expected), (name, share)


@pytest.fixture(scope="module")
def result():
    return aspyc.fit(noisy_stock())


def test_the_intervals_hold_a_known_stock(result):
    truth = {"k": K, "r": R, "msy": R * K / 4, "b_over_bmsy": 2 * BIOMASS[-1] / K, "q_1": 0.002, "q_2": 0.003}
    for name, value in truth.items():
        low, high = np.quantile(result.draws()[name], [0.025, 0.975])
        assert low < value < high < 3 * low, name


def test_every_draw_obeys_the_model_and_the_estimates_are_their_medians(result):
    draws = result.draws()
    k, r, biomass = draws["k"][..., None], draws["r"][..., None], draws["biomass_by_year"]
    start, catch = biomass[..., :-1], draws["catch_by_year"]
    left = (start + r * start * (1 - start / k) - catch)[..., :-1]
    assert np.allclose(np.log(start[..., 1:] / left), draws["process_deviation_by_year"][..., 1:], atol=1e-7)
    assert np.allclose(draws["msy"], draws["r"] * draws["k"] / 4)
    assert np.allclose(draws["f_over_fmsy_by_year"], catch / start / (r / 2))
    assert np.allclose(draws["b_over_bmsy"], 2 * biomass[..., -1] / draws["k"])
    assert dict(result.estimates) == pytest.approx({name: np.median(draws[name]) for name in result.estimates})


def test_no_result_depends_on_the_units(result):
    other = aspyc.fit(noisy_stock(catch=DATA["catch"] * 1000, survey=DATA["survey"] * 1e9)).draws()
    for name, factor in {"k": 1000, "msy": 1000, "r": 1, "b_over_bmsy": 1, "q_1": 1e6, "q_2": 1e-3}.items():
        assert np.allclose(other[name], factor * result.draws()[name], rtol=1e-7, atol=0), name
