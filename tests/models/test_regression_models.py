import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from aspyc.core.errors import InputError
from aspyc.models.regression.stock import IntegratedStock
from aspyc.models.shape import Curve
from aspyc.run import run
from tests.support.fits import model_of
from tests.support.production_cases import assessment, codes, fitted, read_columns

KINDS = ("equilibrium", "inertia", "integrated")
SHAPES = ("schaefer", "fox")


@pytest.fixture
def hake(samples):
    return read_columns(samples / "hake_div16.csv")


@pytest.fixture
def yellowfin(samples):
    return read_columns(samples / "yellowfin_atlantic.csv")


def details(fit):
    return fit.model.details


# Lleonart and Salat's Table 8: a, b, ss/(n-1), MSY, effort at MSY, TAC(MSY), TAC(0.1).
# Their dynamic Schaefer model alone divides ss by n, which is 29.
@pytest.mark.parametrize(
    ("kind", "shape", "loss", "printed"),
    [
        ("equilibrium", "schaefer", "functional", (18.6764, -0.540477, 4603.67, 161.343, 17.2777, 115.243, 103.718)),
        ("equilibrium", "schaefer", "additive", (12.9865, -0.253221, 1428.49, 166.503, 25.6425, 171.036, 153.932)),
        (
            "inertia",
            "schaefer",
            "additive",
            (12.1786, -0.272375, 256.865 * 29 / 28, 136.135, 22.3564, 145.843, 134.348),
        ),
        ("equilibrium", "fox", "functional", (22.5633, -0.0568202, 1221.52, 146.085, 17.5994, 117.388, 91.7409)),
        ("equilibrium", "fox", "additive", (18.6130, -0.0446844, 1088.66, 153.237, 22.3792, 149.269, 116.654)),
        ("inertia", "fox", "additive", (21.073, -0.059499, 260.103, 130.291, 16.8070, 117.897, 100.059)),
    ],
)
def test_the_six_fits_to_the_hake_are_as_printed(hake, kind, shape, loss, printed):
    fit = fitted(hake, model={"kind": kind, "shape": shape}, loss={"name": loss})
    found = {**fit.estimates, **fit.series[0].estimates, **details(fit)}
    names = ("a", "b", "catch_mean_square", "msy", "effort_msy", "tac_msy", "tac_01")
    assert [found[name] for name in names] == pytest.approx(printed, rel=1e-3)
    assert fit.usable
    assert fit.search.starts_agreeing > 1
    assert ("equilibrium_assumed" in codes(fit)) == (kind == "equilibrium")


@pytest.mark.parametrize("years", [1, 5])
def test_the_functional_regression_is_the_geometric_mean_one(hake, years):
    x = np.convolve(hake["effort"], np.ones(years) / years, "valid")
    y = np.log(hake["catch"] / hake["effort"])[years - 1 :]
    fit = fitted(
        hake, model={"kind": "equilibrium", "shape": "fox", "average_years": years}, loss={"name": "functional"}
    )
    b = -y.std() / x.std()
    residuals = y - y.mean() - b * (x - x.mean())
    assert (fit.estimates["b"], np.log(fit.estimates["a"])) == pytest.approx((b, y.mean() - b * x.mean()), rel=1e-5)
    assert fit.loss == pytest.approx(np.abs(residuals * residuals / b).sum())


def test_the_functional_bootstrap_does_not_steepen_the_line(hake):
    result = run(
        assessment(hake, model={"kind": "equilibrium"}, loss={"name": "functional"}, bootstrap={"trials": 300})
    )
    assert np.median(result.bootstrap.trials.values["b"]) == pytest.approx(result.fit.estimates["b"], rel=0.05)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_tenth_point_has_a_tenth_of_the_first_slope(hake, shape):
    found = fitted(hake, model={"kind": "inertia", "shape": shape}).estimates
    a, b, f = found["a"], found["b"], found["effort_01"]
    assert (a + 2 * b * f if shape == "schaefer" else a * np.exp(b * f) * (1 + b * f)) == pytest.approx(a / 10)


@settings(max_examples=25)
@given(st.sampled_from(KINDS), st.sampled_from(SHAPES), st.booleans(), st.integers(-6, 8), st.integers(-6, 8))
def test_units_do_not_matter(samples, kind, shape, functional, catch_power, effort_power):
    hake = read_columns(samples / "hake_div16.csv")
    tables = {"model": {"kind": kind, "shape": shape}}
    if functional and kind == "equilibrium":
        tables["loss"] = {"name": "functional"}
    scaled = {"catch": hake["catch"] * 10.0**catch_power, "effort": hake["effort"] * 10.0**effort_power}
    plain, other = fitted(hake, **tables), fitted(scaled, **tables)
    assert other.estimates["msy"] / 10.0**catch_power == pytest.approx(plain.estimates["msy"], rel=1e-5)
    assert other.estimates["f_over_fmsy"] == pytest.approx(plain.estimates["f_over_fmsy"], rel=1e-5)
    assert codes(other) == codes(plain)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_cpue_that_rises_with_effort_is_a_failed_fit_with_no_msy(kind, shape):
    generator = np.random.default_rng(4)
    effort = np.linspace(5, 30, 25) * generator.lognormal(0, 0.25, 25)
    cpue = (2 + 0.2 * np.convolve(effort, [0.5, 0.5])[:25]) * generator.lognormal(0, 0.02, 25)
    fit = fitted({"catch": effort * cpue, "effort": effort}, model={"kind": kind, "shape": shape})
    assert not fit.usable
    assert codes(fit) & {"no_maximum", "negative_parameter"}
    assert np.isnan([fit.estimates["msy"], fit.estimates["yield_01"], fit.series[0].estimates["effort_msy"]]).all()
    assert not model_of(fit).meaningful(fit.values, fit.state)[0]


@pytest.mark.parametrize(("kind", "lost"), [("equilibrium", 2 + 3), ("inertia", 1 + 2), ("integrated", 1 + 2)])
def test_a_missing_effort_drops_each_year_that_needs_it(hake, kind, lost):
    hake["effort"][12] = np.nan
    fit = fitted(hake, model={"kind": kind})
    assert fit.usable
    assert fit.observations == 30 - lost


def ifox_regression(columns):
    logs, effort = np.log(columns["catch"] / columns["effort"]), columns["effort"]
    return np.column_stack([np.ones(len(logs) - 1), logs[:-1], effort[:-1] + effort[1:]]), logs[1:]


def ifox_biology(b1, b2, b3):
    """Pinho's equation 10."""
    return 2 * (1 - b2) / (1 + b2), -4 * b3 / (1 + b2), -(1 + b2) / (4 * b3) * np.exp(b1 / (1 - b2))


def biology(fit):
    return fit.estimates["r"], fit.series[0].estimates["q"], fit.estimates["k"]


def test_ifox_is_pinhos_regression_and_gives_his_table_2(yellowfin):
    fit = fitted(yellowfin, model={"kind": "integrated"})
    coefficients, squares, *_ = np.linalg.lstsq(*ifox_regression(yellowfin))
    assert (*biology(fit), fit.loss) == pytest.approx((*ifox_biology(*coefficients), squares[0]), rel=1e-6)
    printed = {"msy": 154.52, "bmsy": 58.86, "fmsy": 2.63, "cpue_msy": 2.53}
    printed |= {"yield_01": 150.44, "b_01": 73.24, "f_01": 2.05, "cpue_01": 3.15, "effort_01": 48}
    assert {name: fit.estimates[name] for name in printed} == pytest.approx(printed, rel=0.01)


def test_the_ifox_bootstrap_gives_pinhos_table_3(yellowfin):
    trials = run(assessment(yellowfin, model={"kind": "integrated"}, bootstrap={"trials": 1000})).bootstrap
    printed = {"msy": 10.116, "effort_msy_1": 7.9904, "r": 1.0817, "k": 55.665}
    assert {name: trials.quantities[name].se for name in printed} == pytest.approx(printed, rel=0.15)


def test_one_step_predictions_use_only_earlier_years(yellowfin):
    found = details(fitted(yellowfin, model={"kind": "integrated"}))["one_step"]
    x, y = ifox_regression(yellowfin)
    refits = [np.linalg.lstsq(x[:count], y[:count])[0] for count in range(4, len(y))]
    predicted, observed = np.exp((x[4:] * refits).sum(axis=1)), np.exp(y[4:])
    assert found["year"][0] == 1975
    assert found["predicted"] == pytest.approx(predicted)
    assert found["percent_error"] == pytest.approx(100 * np.abs(predicted / observed - 1))
    assert found["r"] == pytest.approx([ifox_biology(*refit)[0] for refit in refits])
    assert found["theil_u"] == pytest.approx(0.87, abs=0.005)


def test_durbins_tests(yellowfin):
    found = details(fitted(yellowfin, model={"kind": "integrated"}))["durbin"]

    def regress(x, y):
        slopes = np.linalg.solve(x.T @ x, x.T @ y)
        errors = y - x @ slopes
        return slopes, errors, np.diag(np.linalg.inv(x.T @ x)) * (errors @ errors) / (len(y) - len(slopes))

    x, y = ifox_regression(yellowfin)
    _, e, variances = regress(x, y)
    h = e[1:] @ e[:-1] / (e @ e) * np.sqrt(len(y) / (1 - len(y) * variances[1]))
    slopes, _, variances = regress(np.column_stack([x[1:], e[:-1]]), e[1:])
    t = slopes[-1] / np.sqrt(variances[-1])
    expected = {"h": h, "h_p": 2 * stats.norm.sf(abs(h)), "t": t, "t_p": 2 * stats.t.sf(abs(t), len(y) - 5)}
    assert found == pytest.approx(expected)


def test_cochrane_orcutt_is_where_the_iteration_ends_and_removes_the_bias():
    generator, r, q, k = np.random.default_rng(5), 0.8, 0.02, 500
    effort, logs, error = 25 * generator.lognormal(0, 0.4, 200), [np.log(q * k) - 0.6], 0
    for year in range(199):
        error = 0.7 * error + generator.normal(0, 0.04)
        logs.append((2 * r * np.log(q * k) + (2 - r) * logs[-1] - q * effort[year : year + 2].sum()) / (2 + r) + error)
    columns = {"catch": effort * np.exp(logs), "effort": effort}
    (x, y), rho = ifox_regression(columns), 0
    for _ in range(200):
        coefficients = np.linalg.lstsq(x[1:] - rho * x[:-1], y[1:] - rho * y[:-1])[0]
        e = y - x @ coefficients
        rho = e[1:] @ e[:-1] / (e[:-1] @ e[:-1])
    plain, fit = (fitted(columns, model={"kind": "integrated", "cochrane_orcutt": on}) for on in (False, True))
    assert (*biology(fit), fit.estimates["rho"]) == pytest.approx((*ifox_biology(*coefficients), rho), rel=1e-4)
    assert abs(fit.estimates["r"] - r) < abs(plain.estimates["r"] - r)
    assert "autocorrelated_errors" in codes(plain) - codes(fit)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_integrated_stock_and_regression_are_one_model(shape):
    r, q, k = 0.9, 0.01, 800.0
    curve = Curve(np.array([r]), np.array([k]), np.array([1.0 if shape == "fox" else 2.0]))
    stock = IntegratedStock(curve, shape == "fox", np.array([700.0]))
    effort, catch, biomass = 40 + 30 * np.sin(np.arange(20) / 2), [], [700.0]
    for own in effort:
        taken, later = stock.fished(np.array([q * own]))
        assert stock.f_for(taken) == pytest.approx(q * own)
        stock = later
        catch.append(taken[0])
        biomass.append(stock.biomass[0])
    fit = fitted({"catch": catch, "effort": effort}, model={"kind": "integrated", "shape": shape})
    assert biology(fit) == pytest.approx((r, q, k), rel=1e-6)
    assert fit.trajectory["biomass"] == pytest.approx(biomass, rel=1e-6)
    assert details(fit)["one_step"]["theil_u"] < 1e-6
    most = optimize.minimize_scalar(lambda f: -stock.fished(np.array([f]))[0][0], bounds=(0, 10))
    assert stock.f_for(np.array([1e9])) == pytest.approx(most.x, rel=1e-4)


FISHERY = {"catch": "catch", "effort": "effort"}


@pytest.mark.parametrize(
    ("kind", "series", "tables", "message"),
    [
        ("inertia", [FISHERY, {"index": "effort"}], {}, "one series"),
        ("inertia", [{"catch": "catch", "biomass": "effort"}], {}, r"series\[1\].biomass"),
        ("inertia", [{**FISHERY, "timing": "start"}], {}, r"series\[1\].timing"),
        ("inertia", None, {"loss": {"name": "functional"}}, "loss.name"),
        ("inertia", None, {"parameters": {"g": {"fixed": 1}}}, "parameters.g"),
        ("inertia", None, {"model": {"average_years": 2}}, "model.average_years"),
        ("equilibrium", [{**FISHERY, "q": {"fixed": 1}}], {}, r"series\[1\].q"),
        ("equilibrium", None, {"model": {"average_years": 40}}, "model.average_years"),
        ("equilibrium", None, {"model": {"shape": "pella-tomlinson"}}, "model.shape"),
        ("equilibrium", None, {"loss": {"name": "functional", "norm": "absolute"}}, "loss.norm"),
        ("equilibrium", None, {"loss": {"reweight": True}}, "loss.reweight"),
        ("integrated", None, {"loss": {"norm": "absolute"}}, "loss.norm"),
        ("integrated", None, {"loss": {"name": "additive"}}, "loss.name"),
        ("integrated", [{**FISHERY, "cv": "effort"}], {}, r"series\[1\].cv"),
    ],
)
def test_what_would_be_ignored_is_refused_by_name(hake, kind, series, tables, message):
    with pytest.raises(InputError, match=message):
        fitted(hake, series, **{**tables, "model": {"kind": kind, **tables.get("model", {})}})


@pytest.mark.parametrize("kind", KINDS)
def test_data_that_cannot_be_fitted_are_refused(hake, kind):
    with pytest.raises(InputError, match="same in every year"):
        fitted({**hake, "effort": np.full(30, 7.0)}, model={"kind": kind})
    with pytest.raises(InputError, match="end the data with 1998"):
        fitted({**hake, "effort": [*hake["effort"][:-1], np.nan]}, model={"kind": kind})
    for years in (1, 2, 3, 4):
        with pytest.raises(InputError):
            fitted({name: column[:years] for name, column in hake.items()}, model={"kind": kind})
