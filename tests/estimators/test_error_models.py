"""Fox's power, autocorrelated errors and Prager's loss in effort, against likelihoods that are written out here."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import aspyc
from aspyc.compare.comparison import ComparedRun, compare
from aspyc.core.errors import InputError
from aspyc.core.significance import spread_test
from aspyc.estimators.least_squares.autoregression import Links
from aspyc.estimators.least_squares.resampling import resampled
from tests.support.fits import fit_alone, fitted_estimator
from tests.support.ode_stock import YEARS, assessment_of, fishery, fit_of

EXACT = fishery()
TRUE = {"r": {"fixed": 0.5}, "k": {"fixed": 1000}, "b1_over_k": {"fixed": 0.9}}
KNOWN_START = {"b1_over_k": {"fixed": 0.9}}
ON_EFFORT = {"condition": "effort"}
CPUE = EXACT["catch"] / EXACT["effort"]
NOISE = np.random.default_rng(4).standard_normal((2, len(YEARS)))
# An error in biomass that grows as its square.
NOISY_CATCH = {**EXACT, "catch": EXACT["catch"] + 0.004 * EXACT["effort"] * CPUE**2 * NOISE[0]}


def correlations(years, rho):
    return rho ** np.abs(years[:, None] - years)


def persistent(rho, row=0, sd=0.1):
    return np.exp(sd * np.linalg.cholesky(correlations(YEARS, rho)) @ NOISE[row])


def run_of(columns, **tables):
    tables.setdefault("series", [{"catch": "catch", "effort": "effort"}])
    return aspyc.fit(aspyc.load(tables, data={"year": YEARS, **columns}))


@cache
def autocorrelated_run():
    columns = {**EXACT, "effort": EXACT["effort"] * persistent(0.9, row=1)}
    return run_of(columns, parameters=TRUE, loss={"autocorrelation": True}, bootstrap={"trials": 20})


def test_the_power_is_where_foxs_criterion_is_least():
    fit = fit_of(NOISY_CATCH, model=ON_EFFORT, parameters=KNOWN_START, loss={"power": "estimate"})
    estimator = fitted_estimator(assessment_of(NOISY_CATCH, model=ON_EFFORT, parameters=TRUE))[0]
    model, names = estimator.model, ("msy", "k", "q_1")

    def criterion(point):
        columns = {"b1_over_k": 0.9, **dict(zip(names, np.exp(point[:3]), strict=True))}
        columns["r"] = 4 * columns["msy"] / columns["k"]
        state = model.describe(type(fit.values).of(columns), model.drivers)
        scale = EXACT["effort"] * state.trajectory["mean_biomass"][0] ** point[3]
        squares = (((NOISY_CATCH["catch"] - state.trajectory["catch"][0]) / scale) ** 2).sum()
        return len(YEARS) * np.log(squares / len(YEARS)) + 2 * np.log(scale).sum()

    ours = np.array([*np.log([fit.quantities[name] for name in names]), fit.estimates["power"]])
    best = optimize.minimize(criterion, ours + 0.01, method="BFGS")
    assert ours == pytest.approx(best.x, abs=2e-3)
    assert fit.estimates["power"] == pytest.approx(2, abs=0.7)
    assert fit.loss == pytest.approx(fit.series[0].loss)


def test_the_units_of_a_second_series_do_not_move_the_power():
    series = [{"catch": "catch", "index": "cpue"}, {"index": "survey"}]
    cpue, survey = CPUE * (1 + 0.1 * NOISE)
    found = [
        fit_of(
            {"catch": EXACT["catch"], "cpue": cpue, "survey": survey * unit},
            series=series,
            parameters=TRUE,
            loss={"name": "power", "power": "estimate"},
        ).estimates["power"]
        for unit in (1, 1e4)
    ]
    assert found[1] == pytest.approx(found[0], abs=1e-4)


@pytest.mark.parametrize("name", ["log", "additive"])
def test_rho_and_q_maximise_the_normal_likelihood_with_gaps_and_weights(name):
    first, second = CPUE * persistent(0.6), 3 * CPUE * persistent(0.6, row=1)
    first[[0, 7, 8, 20]], weight = np.nan, np.where(np.arange(len(YEARS)) == 11, 0, np.linspace(1, 2, len(YEARS)))
    series = [{"catch": "catch", "index": "first"}, {"index": "second", "annual_weight": "weight"}]
    columns = {"catch": EXACT["catch"], "first": first, "second": second, "weight": weight}
    fit = fit_of(columns, series=series, parameters=TRUE, loss={"name": name, "autocorrelation": True})
    scale = np.log if name == "log" else np.asarray

    def deviance(point):
        total = 0
        for observed, weights, q in zip((first, second), (np.ones(len(YEARS)), weight), np.exp(point[:2]), strict=True):
            kept = np.isfinite(observed) & (weights > 0)
            errors = ((scale(observed) - scale(100 * q * CPUE)) * np.sqrt(weights))[kept]
            covariance = np.exp(point[3]) * correlations(YEARS[kept], np.tanh(point[2]))
            total += errors @ np.linalg.solve(covariance, errors) + np.linalg.slogdet(covariance)[1]
        return total

    best = optimize.minimize(deviance, [np.log(0.01), np.log(0.03), 0.3, -2], method="BFGS").x
    ours = [fit.quantities[key] for key in ("q_1", "q_2", "rho")]
    assert ours == pytest.approx([*np.exp(best[:2]), np.tanh(best[2])], rel=1e-4)
    assert fit.loss == pytest.approx(sum(entry.loss for entry in fit.series))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-0.95, 0.95), st.lists(st.booleans(), min_size=12, max_size=12))
def test_innovations_undo_the_errors_that_they_make(rho, used):
    links = Links.of(np.repeat([0, 1], 6), np.tile(np.arange(6), 2), np.array([used]))
    process, innovations = links.at(np.array([rho])), NOISE[:1, :12]
    assert process.innovations(process.errors(innovations)) == pytest.approx(innovations)


def test_rho_of_a_survey_made_every_second_year_is_for_two_years():
    links = Links.of(np.zeros(4, dtype=int), np.array([1990, 1992, 1996, 1998]), np.ones((1, 4), dtype=bool))
    assert links.gap.tolist() == [[0, 1, 2, 1]]


def test_rho_fixed_at_zero_is_the_plain_fit():
    columns = fishery(noise=0.1)
    plain = fit_of(columns, parameters=KNOWN_START)
    held = fit_of(columns, parameters={**KNOWN_START, "rho": {"fixed": 0}}, loss={"autocorrelation": True})
    assert (held.loss, held.estimates["msy"]) == pytest.approx((plain.loss, plain.estimates["msy"]), rel=1e-6)


def test_trials_have_errors_as_persistent_as_rho():
    columns = {**EXACT, "effort": EXACT["effort"] * persistent(0.6)}
    assessment = assessment_of(columns, parameters={**TRUE, "rho": {"fixed": 0.6}}, loss={"autocorrelation": True})
    estimator, fit = fitted_estimator(assessment)
    errors = np.log(resampled(estimator.solution, 4000, np.random.default_rng(1)).observed / fit.series[0].fitted)
    assert np.corrcoef(errors.T) == pytest.approx(correlations(YEARS, 0.6), abs=0.07)
    assert errors.std(axis=0) == pytest.approx(errors.std(), rel=0.06)


def test_a_failed_check_names_the_setting_that_mends_it():
    plain = run_of({**EXACT, "effort": EXACT["effort"] * persistent(0.9, row=1)}, parameters=TRUE).to_dict()
    (warning,) = (entry for entry in plain["warnings"] if entry["code"] == "residual_autocorrelation")
    assert "loss.autocorrelation = true" in warning["message"]
    mended = autocorrelated_run().to_dict()
    assert "residual_autocorrelation" not in [entry["code"] for entry in mended["warnings"]]
    assert "rho" in mended["bootstrap"]["intervals"]


def test_an_archived_run_keeps_rho_and_its_loss(tmp_path):
    result = autocorrelated_run()
    (tmp_path / "run.json").write_text(json.dumps(result.to_dict()), encoding="utf-8")
    fit = aspyc.read(tmp_path / "run.json")._run.fit
    assert (fit.estimates["rho"], fit.series[0].loss) == pytest.approx((result.estimates["rho"], result.loss))


def test_the_effort_loss_recovers_an_exact_stock_and_sums_residuals_of_effort():
    assert fit_of(EXACT, loss={"name": "effort"}).estimates["msy"] == pytest.approx(125, rel=1e-5)
    effort = EXACT["effort"] + NOISE[0]
    fit = fit_of({**EXACT, "effort": effort}, parameters=TRUE, loss={"name": "effort"})
    f = EXACT["effort"] / 100
    q = f @ f / (f @ effort)
    assert fit.quantities["q_1"] == pytest.approx(q, rel=1e-6)
    assert fit.series[0].residuals == pytest.approx(effort - f / q, abs=1e-5)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"loss": {"name": "effort"}, "model": ON_EFFORT}, "takes the catch as given"),
        ({"loss": {"name": "effort"}, "series": [{"catch": "catch"}, {"index": "effort"}]}, "has no catch"),
        ({"loss": {"name": "log", "power": "estimate"}}, "goes only with"),
        ({"loss": {"power": "guess"}}, "not a choice"),
        ({"loss": {"autocorrelation": True, "norm": "absolute"}}, "squares"),
        ({"loss": {"autocorrelation": True}, "parameters": {"rho": {"fixed": 1}}}, "below 1"),
        ({"parameters": {"rho": {"fixed": 0.5}}}, "not a parameter"),
    ],
)
def test_settings_that_cannot_work_are_refused(tables, cause):
    with pytest.raises(InputError, match=cause):
        fit_alone(assessment_of(EXACT, **tables))


def test_aicc_ranks_every_loss_by_the_density_of_the_same_observations():
    observed, catch = CPUE * persistent(0.3), EXACT["catch"]
    residuals = {
        "log": lambda y, fitted: np.log(y / fitted),
        "additive": lambda y, fitted: y - fitted,
        "proportional": lambda y, fitted: (y - fitted) / fitted,
        "proportional-observed": lambda y, fitted: (y - fitted) / y,
        "sqrt": lambda y, fitted: y**0.5 - fitted**0.5,
        "effort": lambda y, fitted: catch / y - catch / fitted,
    }
    losses = [*({"name": name} for name in residuals), {"power": "estimate"}, {"autocorrelation": True}]
    series = [{"catch": "catch", "index": "cpue"}]
    runs = [run_of({"catch": catch, "cpue": observed}, series=series, parameters=TRUE, loss=x)._run for x in losses]
    expected, n = [], len(YEARS)
    for run in runs:
        fit, k = run.fit, run.fit.unknowns + 1
        power, fitted = fit.estimates.get("power"), fit.series[0].fitted
        residual = residuals.get(fit.assessment.control.loss.name, lambda y, fitted, c=power: (y - fitted) / fitted**c)
        errors, shape = residual(observed, fitted), correlations(YEARS, fit.estimates.get("rho", 0.0))
        slopes = (residual(observed + 1e-6, fitted) - residual(observed - 1e-6, fitted)) / 2e-6
        variance = errors @ np.linalg.solve(shape, errors) / n
        density = stats.multivariate_normal.logpdf(errors, cov=variance * shape) + np.log(np.abs(slopes)).sum()
        expected.append(-2 * density + 2 * k * n / (n - k - 1))
    ranks = compare([ComparedRun("", run) for run in runs]).ranks
    assert [rank.delta for rank in ranks] == pytest.approx(np.array(expected) - min(expected), abs=1e-5)


def test_bartletts_test_is_scipys():
    values, order = NOISE[0, :29] * np.linspace(1, 3, 29), np.linspace(1, 0, 29)
    assert spread_test(values, order) == pytest.approx(tuple(stats.bartlett(*np.array_split(values[::-1], 3))))


def test_the_checks_find_a_spread_that_the_loss_does_not_allow_for():
    def verdicts(loss, q, model=ON_EFFORT):
        series = [{"catch": "catch", "effort": "effort", "q": q}]
        columns = NOISY_CATCH if model else fishery(noise=0.1)
        run = run_of(columns, model=model, series=series, parameters=TRUE, loss=loss)._run
        return [
            check.passed for check in run.checklist.checks if check.code in ("residual_zero_mean", "residual_spread")
        ]

    assert verdicts({"name": "cpue"}, {}) == [True, False]
    assert verdicts({"power": "estimate"}, {}) == [True, True]
    assert verdicts({"name": "log"}, {"fixed": 0.008}, {})[0] is False
