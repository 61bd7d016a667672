import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.core.errors import InputError
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.estimators.least_squares.resampling import resampled
from aspyc.inputs.load import load
from aspyc.models.age.backwards import f_from_numbers, f_from_survivors
from aspyc.run import run
from tests.support.ages import SELECTION, Case, codes, made, numbers
from tests.support.fits import fit_alone

TIE = "oldest_f_ages = [4, 6]\nmean_f_ages = [4, 7]\n"
GIVEN = "[parameters]\nterminal_f = { fixed = 0.3 }"
WINTER, AUTUMN = 'index_at_age = "winter.csv"', 'index_at_age = "autumn.csv"\ntiming = 0.75'
YEARLY = 'catch_at_age = "catch_at_age.csv"\nfile = "yearly.csv"'


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


@pytest.fixture
def noisy(tmp_path):
    return Case(tmp_path, noise=1)


def assert_recovered(fit, stock, rtol=1e-5):
    np.testing.assert_allclose(numbers(fit)[:-1], stock.numbers[:-1], rtol=rtol)
    np.testing.assert_allclose(numbers(fit)[-1, 1:], stock.numbers[-1, 1:], rtol=rtol)
    np.testing.assert_allclose(fit.state.at_age["f"][0], stock.f, rtol=rtol)


@given(st.floats(1e-8, 5), st.floats(1e-10, 3))
def test_the_catch_equation_is_inverted_both_ways(f, m):
    share = f / (f + m) * -np.expm1(-f - m)
    assert f_from_survivors(np.array([share * np.exp(f + m)]), np.array([m]), False)[0] == pytest.approx(f, rel=1e-11)
    assert f_from_numbers(np.array([share]), np.array([m]))[0] == pytest.approx(f, rel=1e-11)


@pytest.mark.parametrize("model", [f"selection = {SELECTION}", "", "selection_years = 1", "plus_f_ratio = 1"])
def test_a_given_terminal_f_recovers_the_stock(case, model):
    fit = case.fit("vpa", model=TIE + model, rest=GIVEN)
    assert_recovered(fit, case.stock, 1e-9)
    np.testing.assert_allclose(fit.trajectory["biomass"], case.stock.spawners, rtol=1e-9)


def test_without_a_plus_group_the_last_age_is_a_true_one(case):
    data = 'catch_at_age = "catch_at_age.csv"\nages = [1, 7]'
    fit = case.fit("vpa", data=data, biology="natural_mortality = 0.2", model=TIE + "plus_group = false", rest=GIVEN)
    np.testing.assert_allclose(numbers(fit)[:-1], case.stock.numbers[:-1, :7], rtol=1e-9)


def test_popes_approximation_takes_the_catch_at_midyear(noisy):
    n = numbers(noisy.fit("vpa", model='equation = "pope"', rest=GIVEN))
    expected = n[1:-1, 1:7] * np.exp(0.2) + noisy.data["catch_at_age"][:-1, :6] * np.exp(0.1)
    np.testing.assert_allclose(n[:-2, :6], expected, rtol=1e-12)


def test_the_oldest_age_and_the_plus_group_take_their_ratios(noisy):
    f = noisy.fit("vpa", model=TIE + "oldest_f_ratio = 0.8\nplus_f_ratio = 0.5", rest=GIVEN).state.at_age["f"][0]
    np.testing.assert_allclose(f[:, 6], 0.8 * f[:, 3:6].mean(axis=1), rtol=1e-9)
    np.testing.assert_allclose(f[:, 7], 0.5 * f[:, 6], rtol=1e-12)
    pattern = f[:, :7] / f[:, 3:7].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(pattern[-1], pattern[-4:-1].mean(axis=0), rtol=1e-9)


@pytest.mark.parametrize(
    ("series", "loss", "q"),
    [
        ('effort = "effort"', "additive", made.EFFORT_Q),
        ('effort = "effort"\nq = { min = 1e-4, max = 1e-3 }', "log", made.EFFORT_Q),
        ('index = "cpue"', "log", made.EFFORT_Q),
        ('catch = "landings"\neffort = "effort"', "proportional", made.EFFORT_Q),
        ('index = "recruits"\nmeasures = "recruits"', "sqrt", 0.01),
    ],
)
def test_tuning_to_a_yearly_series_recovers_the_stock(case, series, loss, q):
    fit = case.fit("vpa", data=YEARLY, series=[series], model=TIE, rest=f'[loss]\nname = "{loss}"')
    assert_recovered(fit, case.stock)
    assert fit.series[0].estimates["q"] == pytest.approx(q, rel=1e-5)


@pytest.mark.parametrize(
    "model",
    ["", "survivor_ages = [2, 7]", "survivor_ages = [3, 5]", f"survivor_ages = [3, 5]\nselection = {SELECTION}"],
)
def test_adapt_recovers_the_stock(case, model):
    fit = case.fit("adapt", series=[WINTER, AUTUMN], model=TIE + model)
    assert_recovered(fit, case.stock)
    np.testing.assert_allclose([own.estimates["q"] for own in fit.series], np.tile(made.SURVEY_Q, 2), rtol=1e-5)


def test_a_survey_on_1_january_gives_the_next_recruits(case):
    fit = case.fit("adapt", series=[WINTER], model=TIE + "survivor_ages = [1, 7]")
    np.testing.assert_allclose(numbers(fit), case.stock.numbers, rtol=1e-5)
    assert not fit.notices


def test_beta_is_recovered(case):
    case.table("winter", case.data["winter"] ** np.array([1.5, 0.8, 1, 1, 1, 1]))
    fit = case.fit("adapt", series=[WINTER + "\nbeta_ages = [1, 2]"], model=TIE)
    assert_recovered(fit, case.stock)
    assert [own.estimates.get("beta") for own in fit.series[:3]] == [pytest.approx(1.5), pytest.approx(0.8), None]
    assert fit.series[0].estimates["q"] == pytest.approx(made.SURVEY_Q[0] ** 1.5, rel=1e-5)


def test_each_estimated_weight_comes_from_that_ages_own_fit(noisy):
    fit = noisy.fit("adapt", series=[WINTER + '\nage_weights = "estimated"'])
    for age in (2, 5):
        alone = noisy.fit("adapt", series=[f"{WINTER}\nages = [{age}, {age}]"])
        assert fit.series[age - 1].weight == pytest.approx((alone.observations - 2) / alone.loss, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "loss"),
    [("beta_ages = [1, 2]\nage_weights = [1, 2, 3, 3, 2, 1]", ""), ("", 'norm = "absolute"'), ("", 'name = "sqrt"')],
)
def test_the_loss_curve_is_that_of_fits_at_fixed_f(noisy, keys, loss):
    parts = {"series": [f'{AUTUMN}\nresidual_factor = "factors.csv"\n{keys}']}
    noisy.table("factors", np.random.default_rng(0).uniform(0.2, 1, (30, 6)))
    fit = noisy.fit("adapt", **parts, rest=f"[loss]\n{loss}")
    curve = fit.model.details["terminal_f_curve"]
    assert curve["loss"].min() == pytest.approx(fit.loss, rel=1e-7)
    held = f"[loss]\n{loss}\n[parameters]\nterminal_f = {{ fixed = {curve['terminal_f'][4]} }}"
    assert curve["loss"][4] == pytest.approx(noisy.fit("adapt", **parts, rest=held).loss, rel=1e-7)


def test_a_residual_factor_is_applied_once_in_the_loss_and_in_the_trials(noisy):
    factors = np.random.default_rng(0).uniform(0.2, 1, (30, 6))
    noisy.table("factors", factors)
    fit = LeastSquares(noisy.load("adapt", series=[f'{AUTUMN}\nresidual_factor = "factors.csv"'])).solution
    fitted = np.concatenate([series.fitted for series in fit.series])
    residuals = factors.T.ravel() * np.log(noisy.data["autumn"].T.ravel() / fitted)
    assert fit.loss == pytest.approx((residuals**2).sum(), rel=1e-9)
    # A trial's errors, times the factors, are drawn from those residuals.
    drawn = factors.T.ravel() * np.log(resampled(fit, 1, np.random.default_rng(1)).observed[0] / fitted)
    pool = (residuals - residuals.mean()) * np.sqrt(180 / (180 - fit.unknowns))
    assert np.abs(drawn[:, None] - pool).min(axis=1).max() < 1e-9


def test_consistency_tells_a_noisy_survey_from_a_sound_one(case):
    winter = case.data["winter"].copy()
    winter[:, 0] = np.random.default_rng(1).lognormal(size=31)
    case.table("winter", winter)
    fit = case.fit("vpa", series=[WINTER], model=TIE, rest=GIVEN)
    first, second, *_ = fit.model.details["survey_consistency"]
    logs = np.log(winter)
    assert first["with_numbers"] == pytest.approx(np.corrcoef(logs[:-1, 0], np.log(case.stock.numbers[:-1, 0]))[0, 1])
    assert second["along_cohorts"] == pytest.approx(np.corrcoef(logs[:-1, 1], logs[1:, 2])[0, 1])
    table = next(own for own in fit.model.tables if own.title.startswith("Consistency"))
    assert [row[-1] for row in table.rows[:2]] == ["noisy index", "agrees"]


@pytest.mark.parametrize("zeros", [[(10, 2)], [(10, 6)], [(10, 6), (9, 5)], [(0, 6), (0, 7)], [(29, 0)], [(29, 6)]])
def test_zero_catches_keep_the_stock_and_catch_equations(case, zeros):
    catch = case.stock.catch.copy()
    catch[tuple(zip(*zeros, strict=True))] = 0
    case.table("catch_at_age", catch)
    fit = case.fit("vpa", model=TIE + "plus_f_ratio = 1", rest=GIVEN)
    n, f = numbers(fit), fit.state.at_age["f"][0]
    np.testing.assert_allclose(n[:-1] * f / (f + 0.2) * (1 - np.exp(-f - 0.2)), catch, rtol=1e-10)
    np.testing.assert_allclose(n[1:, 1:7], (n[:-1] * np.exp(-f - 0.2))[:, :6], rtol=1e-10)
    assert (n[1:, :7] > 0).all()


def test_a_last_catch_of_zero_needs_estimated_survivors(case):
    catch = case.stock.catch.copy()
    catch[-1, 1] = 0
    case.table("catch_at_age", catch)
    with pytest.raises(InputError, match="year 2020, age 2: a catch of 0"):
        case.fit("vpa", rest=GIVEN)
    fit = case.fit("adapt", series=[WINTER], model=TIE + "survivor_ages = [2, 7]")
    assert numbers(fit)[-2, 1] == pytest.approx(fit.estimates["n_3"] * np.exp(0.2))


def test_a_plus_group_too_small_for_its_catch_is_tied_instead(case):
    case.table("catch_at_age", case.stock.catch * np.where(made.YEARS[:, None] == 2010, [1] * 7 + [50], 1))
    fit = case.fit("vpa", model=TIE, rest=GIVEN)
    assert codes(fit) == ["plus_group_tied"]
    np.testing.assert_allclose(fit.state.at_age["f"][0, :, -1], made.FULL_F, rtol=1e-9)


def test_projection_follows_the_cohorts(case):
    scenarios = "\n[[projection]]\nyears = 2\nf_multiplier = 2\n[[projection]]\nyears = 1\ncatch = 4000"
    doubled, quota = run(case.load("vpa", model=TIE, rest=GIVEN + scenarios)).forecast.projections
    n, f = case.stock.numbers[-1].copy(), 0.6 * made.SELECTION
    n[0] = np.exp(np.log(case.stock.numbers[:27, 0]).mean())
    assert doubled.paths["catch"][0] == pytest.approx(n * f / (f + 0.2) * (1 - np.exp(-f - 0.2)) @ made.WEIGHT)
    alive = n * np.exp(-f - 0.2)
    later = np.array([n[0], *alive[:-2], alive[-2:].sum()])
    assert doubled.paths["biomass"][1] == pytest.approx(later @ (made.WEIGHT * made.MATURITY))
    assert quota.paths["catch"][0] == pytest.approx(4000)


def herring(shared, folder, lowestoft=False):
    base = (shared / "age" / "herring").as_posix()
    names = ["catch_at_age.csv", "natural_mortality.csv", "weight_at_age.csv", "maturity.csv", "survey_at_age.csv"]
    survey = f'timing = "start"\nresidual_factor = "{base}/survey_weight_factors.csv"'
    if lowestoft:
        names, survey = [f"lowestoft/{name}.dat" for name in ("cn", "nm", "sw", "mo", "survey")], 'timing = "end"'
    keys = ["catch_at_age", "natural_mortality", "stock_weight", "maturity", "[[series]]\nindex_at_age"]
    files = "\n".join(f'{key} = "{base}/{name}"' for key, name in zip(keys, names, strict=True))
    model = 'kind = "adapt"\noldest_f_ages = [8, 11]\nsurvivor_ages = [4, 12]\nrecruitment_years = [1991, 2013]'
    (folder / "herring.toml").write_text(f"[data]\nm_before_spawning = 0.5\n{files}\n{survey}\n[model]\n{model}")
    return folder / "herring.toml"


def test_the_herring_is_as_published(shared, tmp_path):
    path, folder = herring(shared, tmp_path), shared / "age" / "herring"
    expected, fit = json.loads((folder / "expected.json").read_text()), fit_alone(load(path, {}))
    assert round(fit.loss, 4) == expected["rss"] and fit.observations == 232 and not fit.notices
    np.testing.assert_allclose(numbers(fit)[-1, 1:-1], [*expected["numbers_2017"].values()], rtol=1e-3)
    held = {f"parameters.n_{age}.fixed": value for age, value in expected["numbers_2017"].items()}
    fit = fit_alone(load(path, held))
    for name, own, tolerance in (("numbers", numbers(fit), 0.7), ("f", fit.state.at_age["f"][0], 5.1e-5)):
        printed = np.loadtxt(folder / f"expected_{name}.csv", delimiter=",", skiprows=1)[:, 1:]
        np.testing.assert_allclose(own, printed, atol=tolerance, rtol=0)
    np.testing.assert_allclose(fit.trajectory["biomass"][:-1], [*expected["ssb"].values()], atol=0.6, rtol=0)
    np.testing.assert_allclose(fit.trajectory["f"], [*expected["fbar_5_10"].values()], atol=5.1e-5, rtol=0)
    np.testing.assert_allclose([own.estimates["q"] for own in fit.series], [*expected["catchability"].values()], 1e-5)
    assert round(fit_alone(load(path, {**held, "model.equation": "pope"})).loss, 4) == 52.0517
    assert round(fit_alone(load(herring(shared, tmp_path, lowestoft=True), held)).loss, 4) == 53.4328


@pytest.mark.parametrize("kind", ["vpa", "adapt", "age-structured"])
def test_the_cod_files_run_as_they_are(shared, tmp_path, kind):
    base = (shared / "age" / "north_sea_cod").as_posix()
    files = {"catch_at_age": "cn", "natural_mortality": "nm", "stock_weight": "sw", "catch_weight": "cw"}
    files |= {
        "maturity": "mo",
        "f_before_spawning": "pf",
        "m_before_spawning": "pm",
        "[[series]]\nindex_at_age": "survey",
    }
    keys = "\n".join(f'{key} = "{base}/{name}.dat"' for key, name in files.items())
    (tmp_path / "cod.toml").write_text(f'[data]\n{keys}\n[model]\nkind = "{kind}"')
    fit = fit_alone(load(tmp_path / "cod.toml", {}))
    assert fit.assessment.data.at_age["data.catch_at_age"].values.sum() == pytest.approx(12610290.368)
    assert [series.timing for series in fit.assessment.control.series] == [0.125, 0.625]
    assert fit.usable and numbers(fit).shape == (53, 6) and (numbers(fit) > 0).all()
