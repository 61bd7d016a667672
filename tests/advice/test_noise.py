"""Future noise in projections."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import aspyc
from aspyc.advice.forecast import forecast
from aspyc.core.persistence import Errors
from aspyc.models.forward import Variation
from tests.support import SAMPLES
from tests.support.examples import EXAMPLES
from tests.support.fits import fitted_estimator
from tests.support.ode_stock import fishery

Z_80 = 1.2815516


def test_autocorrelated_noise():
    given, computed = (EXAMPLES["autocorrelated_noise"][part] for part in ("inputs", "computed"))
    errors, normal = (
        Errors(*(np.array([given[name]]) for name in ("sigma", "rho", "last_deviation"))),
        np.array([given["z"]]),
    )
    median, mean = (Variation(errors, about_mean=about_mean).multipliers(normal)[0] for about_mean in (False, True))
    assert errors.ahead(normal)[0] == pytest.approx(computed["deviation"])
    assert median == pytest.approx(computed["multiplier_curve_is_median"])
    assert mean == pytest.approx(computed["multiplier_curve_is_mean"])
    assert median / mean == pytest.approx(computed["mean_over_median"])


def test_errors_are_recovered_from_a_series_with_gaps():
    made = Errors(np.array([0.3]), np.array([0.6]), np.zeros(1)).ahead(
        np.random.default_rng(1).normal(size=(1, 20_000))
    )
    made[0, -2:] = np.nan
    found = Errors.like(made + 5)
    assert (found.sd[0], found.autocorrelation[0]) == pytest.approx((0.3, 0.6), rel=0.03)
    assert found.last[0] == pytest.approx(made[0, -3] * 0.36, abs=0.01)
    assert found.as_set(0, None).ahead(np.ones((1, 3))).tolist() == [[0, 0, 0]]


@cache
def projected(future=None, **scenario):
    """A stock whose only unknown is q, so that every trial starts alike."""
    fixed = {"msy": {"fixed": 125}, "k": {"fixed": 1000}, "b1_over_k": {"fixed": 0.9}}
    settings = {"parameters": fixed, "bootstrap": {"trials": 2000}, "projection": [{"years": 3, **scenario}]}
    data = {"year": range(1981, 2011), **fishery(noise=0.1)}
    return aspyc.fit(aspyc.load({**settings, "future": None if future is None else dict(future)}, data=data)).to_dict()


def band(found, name, at):
    """The log of each 80% limit over the path without noise."""
    projection = found["projection"][0]
    return [np.log(limit[at] / projection[name][at]) for limit in projection["intervals"][name]["80"]]


def statement(found):
    return next(entry["statement"] for entry in found["assumptions"] if entry["code"] == "future_variation")


def test_least_squares_has_none_unasked_and_says_how_to_add_it():
    found = projected(catch=100)
    assert band(found, "biomass", 3) == pytest.approx([0, 0], abs=1e-9)
    assert "noise is left out" in statement(found) and "process_sd = 0.1, say, under [future]" in statement(found)
    assert "no_noise" in [warning["code"] for warning in projected((), catch=100)["warnings"]]


def test_noise_has_the_size_asked_for_and_leaves_the_estimates_path_alone():
    found = projected((("process_sd", 0.2),), catch=100)
    assert band(found, "biomass", 1) == pytest.approx([-0.2 * Z_80, 0.2 * Z_80], rel=0.08)
    assert found["projection"][0]["biomass"] == projected(catch=100)["projection"][0]["biomass"]
    persistent = projected((("process_sd", 0.2), ("autocorrelation", 0.6)), catch=100)
    assert band(persistent, "biomass", 1) == pytest.approx(0.8 * np.array(band(found, "biomass", 1)))
    assert np.ptp(band(persistent, "biomass", 3)) > 1.1 * np.ptp(band(found, "biomass", 3))


def test_a_catch_is_taken_with_error_but_an_interim_one_is_known():
    found = projected((("implementation_sd", 0.2), ("implementation_mean", 1.1)), catch=50, interim_catch=60)
    assert band(found, "catch", 0) == [0, 0]
    assert band(found, "catch", 1) == pytest.approx(np.log(1.1) - 0.02 + 0.2 * Z_80 * np.array([-1, 1]), abs=0.02)


@pytest.mark.parametrize(("sample", "newest"), [("adapt/adapt.toml", False), ("vpa/vpa.toml", True)])
def test_an_age_model_takes_its_noise_from_its_recruits(sample, newest):
    estimator, fit = fitted_estimator(aspyc.load(SAMPLES / sample))
    variation, truth = (
        estimator.model.variation(fit.values, fit.state),
        np.loadtxt(SAMPLES / "vpa/truth.csv", delimiter=",", skiprows=2),
    )
    assert variation.errors.sd[0] == pytest.approx(np.log(truth[:, 3]).std(ddof=1), rel=0.15)
    assert (variation.newest is not None) == newest
    if newest:
        stock = estimator.model.stock(fit.values, fit.state)
        assert (variation.newest(stock, np.array([2.0])).numbers / stock.numbers)[:2, 0].tolist() == [2, 1]


def test_a_noisy_model_can_be_projected_without_its_noise():
    asked = {"projection": [{"catch": 100}], "sampler.draws": 300, "advice": None}
    estimator, fit = fitted_estimator(aspyc.load(SAMPLES / "state_space.toml", asked))
    quiet = replace(fit, assessment=aspyc.load(SAMPLES / "state_space.toml", asked | {"future.process_sd": 0}))
    uncertainty = estimator.uncertainty()
    own, none = (forecast(estimator, each, uncertainty) for each in (fit, quiet))
    assert "as in the fit" in str(own.assumptions[0]) and "no random variation" in str(none.assumptions[0])
    wide, narrow = (np.ptp(each.projections[0].summaries["b_over_bmsy"].intervals[80], axis=0) for each in (own, none))
    assert wide[0] == narrow[0] and (wide[1:] > narrow[1:]).all()
