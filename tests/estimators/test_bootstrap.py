import numpy as np
import pytest
from scipy import stats

from aspyc.control.fitting import BootstrapSettings
from aspyc.core.draws import summarise, summarise_trials
from aspyc.estimators.least_squares.bootstrap import bootstrap, resampled
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.inputs.load import load
from tests.support.ode_stock import assessment_of, fishery

NOISY = fishery(noise=0.12)


def solved(columns, **tables):
    return LeastSquares(assessment_of(columns, **tables)).solution


def test_intervals_agree_with_aspics(samples):
    result = bootstrap(LeastSquares(load(samples / "hake_div16.toml", {})).solution, BootstrapSettings(trials=2000))
    assert result.inflation == pytest.approx(1.0541, abs=5e-5)
    # ASPIC 5.49's standard error and 80% limits from 1,000 trials. A limit's Monte Carlo error is about 0.11 SE.
    for name, se, limits in [
        ("msy", 6.40, (125.1, 141.5)),
        ("k", 208.3, (1193, 1708)),
        ("fmsy", 0.0367, (0.1467, 0.2374)),
    ]:
        assert result.quantities[name].se == pytest.approx(se, rel=0.1)
        assert result.quantities[name].intervals[80] == pytest.approx(limits, abs=0.33 * se)


def test_the_bias_correction_is_efrons():
    trials = np.append(0.3, stats.norm.ppf(np.linspace(0, 1, 20_001)[1:-1]))
    assert summarise_trials(trials, trials[0], [90]).intervals[90] == pytest.approx(
        (0.6 - 1.645, 0.6 + 1.645), abs=0.005
    )
    assert summarise_trials(trials, trials[0], [90], corrected=False).intervals[90] == pytest.approx(
        (-1.645, 1.645), abs=0.005
    )
    assert summarise_trials(trials, trials[0], [90]).bias == pytest.approx(-0.3)


def test_only_a_bootstrap_is_corrected_for_bias():
    posterior = stats.lognorm(0.5)
    summary = summarise(posterior.ppf(np.linspace(0, 1, 20_001)[1:-1]), np.exp(np.array(-0.25)), [80])
    assert posterior.cdf(summary.intervals[80]) == pytest.approx((0.1, 0.9), abs=1e-3)


def test_the_seed_decides_the_trials_and_the_first_is_the_estimate():
    fit = solved(NOISY)
    first, again, other = (bootstrap(fit, BootstrapSettings(trials=20, seed=seed)) for seed in (1, 1, 2))
    assert (first.trials.loss == again.trials.loss).all()
    assert (first.trials.loss != other.trials.loss)[1:].all()
    assert first.trials.state.estimates["msy"][0] == pytest.approx(fit.values["msy"][0], rel=1e-12)


def test_trials_at_a_bound_are_replaced_and_counted():
    ceiling = 1.01 * solved(NOISY).values["msy"][0]
    result = bootstrap(solved(NOISY, parameters={"msy": {"max": ceiling}}), BootstrapSettings(trials=100))
    assert (result.count, len(result.trials.loss)) == (100, 100)
    assert result.replaced == result.replaced_for["msy"] > 10
    assert result.trials.state.estimates["msy"].max() < ceiling
    assert [notice.code for notice in result.notices] == ["bootstrap_replaced"]


def test_errors_are_drawn_in_keeping_with_the_weights():
    weights = np.tile([1, 9], 15)
    fit = solved(NOISY | {"w": weights}, series=[{"catch": "catch", "effort": "effort", "annual_weight": "w"}])
    errors = np.log(resampled(fit, 2000, np.random.default_rng(0)).observed / fit.series[0].fitted)
    assert errors[:, ::2].std() / errors[:, 1::2].std() == pytest.approx(3, rel=0.03)


def test_trials_centre_on_the_fit_when_the_residuals_do_not():
    series = [{"catch": "catch", "effort": "effort", "q": {"fixed": 0.012}}]
    fit = solved(NOISY, series=series, parameters={"k": {"fixed": 1000}})
    assert abs(fit.series[0].residuals.mean()) > 0.02
    errors = np.log(resampled(fit, 2000, np.random.default_rng(0)).observed / fit.series[0].fitted)
    assert errors.mean() == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("tables", [{}, {"loss": {"norm": "absolute"}}, {"model": {"condition": "effort"}}])
def test_a_trial_equals_a_fresh_fit_of_its_data(tables):
    fit = solved(NOISY, **tables)
    result = bootstrap(fit, BootstrapSettings(trials=5, seed=3))
    assert not result.replaced
    for loss, observed in zip(
        result.trials.loss[1:], resampled(fit, 4, np.random.default_rng(3)).observed, strict=True
    ):
        own = {"catch": observed} if "model" in tables else {"effort": NOISY["catch"] / observed}
        assert loss == pytest.approx(solved(NOISY | own, **tables).loss, rel=1e-6)


def test_what_the_fit_lacks_has_no_interval():
    effort = np.arange(10, 70, 5)
    rising = {"catch": effort * (2 + 0.001 * effort) * np.tile([1.1, 0.9, 0.9, 1.1], 3), "effort": effort}
    result = bootstrap(solved(rising, model={"kind": "equilibrium"}), BootstrapSettings(trials=10))
    assert result.count == 10 and np.isnan(result.quantities["msy"].estimate)
    assert np.isnan(result.quantities["msy"].intervals[80]).all()
    assert np.isnan(result.trajectory["f_over_fmsy"].intervals[80]).all()
    assert np.isfinite(result.quantities["a"].intervals[80]).all()
