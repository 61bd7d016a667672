from dataclasses import replace

import numpy as np
import pytest

from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.estimators.least_squares.problem import Problem
from aspyc.inputs.load import load
from aspyc.models.age.observations import scatter
from aspyc.run import run
from tests.support.ages import SELECTION, Case, codes, made, numbers
from tests.support.fits import fit_alone, model_of

KIND = "age-structured"
YEARLY = 'file = "yearly.csv"'
TRAWL = 'catch = "landings"\nindex = "cpue"\ncv = 0.15'
RECRUITS = 'index = "recruits"\nmeasures = "recruits"'
GIVEN = f"selection = {SELECTION}\n"


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """Recruitment without deviations, fitted from landings and CPUE alone."""
    case = Case(tmp_path_factory.mktemp("steady"), recruitment_sd=0)
    rest = "[loss]\nrecruitment_cv = 0\n[parameters]\nsteepness = { start = 0.5 }\ninitial_f = { fixed = 0 }"
    return case, case.fit(KIND, data=YEARLY, series=[TRAWL], model=GIVEN, rest=rest)


def test_landings_and_one_index_recover_the_stock(steady):
    case, fit = steady
    np.testing.assert_allclose(numbers(fit), case.stock.numbers, rtol=1e-5)
    assert fit.estimates["steepness"] == pytest.approx(made.STEEPNESS, rel=1e-5) and not fit.notices


@pytest.mark.parametrize(
    "parts",
    [
        {"series": ['index_at_age = "winter.csv"']},
        {"data": YEARLY, "series": [TRAWL, RECRUITS], "model": GIVEN + 'recruitment = "free"'},
        {"data": f'{YEARLY}\ncatch_at_age = "catch_at_age.csv"', "series": ['catch = "landings"', 'effort = "effort"']},
    ],
)
def test_free_recruitment_recovers_the_stock(tmp_path, parts):
    # A steady first year takes all its ages from its own recruits.
    case = Case(tmp_path, recruitment_sd=0 if "model" in parts else 0.4)
    fit = case.fit(KIND, **parts)
    np.testing.assert_allclose(numbers(fit)[:-1], case.stock.numbers[:-1], rtol=1e-5)
    np.testing.assert_allclose(fit.state.at_age["f"][0], case.stock.f, rtol=1e-5)


def test_deviations_are_recovered_from_precise_data(case):
    series = ['index_at_age = "winter.csv"\ncv = 0.001']
    model, rest = 'recruitment = "beverton-holt"\nfirst_year = "equilibrium"', "[loss]\ncatch_at_age_cv = 0.001"
    fit = case.fit(KIND, series=series, model=model, rest=rest)
    np.testing.assert_allclose(numbers(fit), case.stock.numbers, rtol=1e-4)
    assert list(fit.penalties) == ["Deviations of recruitment", "Steepness"]


def test_a_logistic_selection_is_recovered(case):
    selection = 1 / (1 + np.exp(-np.log(19) * (made.AGES - 2.5) / 1.5))
    n, f = np.tile(1000 * np.exp(-0.4 * made.AGES), (31, 1)), np.outer(made.FULL_F, selection)
    for year in range(30):
        alive = n[year] * np.exp(-f[year] - 0.2)
        n[year + 1, 1:] = [*alive[:-2], alive[-2:].sum()]
    case.table("catch_at_age", n[:-1] * f / (f + 0.2) * (1 - np.exp(-f - 0.2)))
    fit = case.fit(KIND, model='selection = "logistic"\nrecruitment = "constant"')
    assert (fit.estimates["a50"], fit.estimates["a_width"]) == pytest.approx((2.5, 1.5), rel=1e-5)
    np.testing.assert_allclose(numbers(fit), n, rtol=1e-5)


def long_run(fit, f, years=400):
    """The yield and the spawning biomass after years at each F."""
    stock = model_of(fit).stock(fit.values, fit.state)
    stock = replace(stock, numbers=np.tile(stock.numbers, len(f)))
    for _ in range(years):
        landed, stock = stock.fished(f)
    return landed, stock.biomass


def test_reference_points_are_where_a_long_projection_ends(steady):
    estimates = steady[1].estimates
    landed, spawners = long_run(steady[1], estimates["fmsy"] * np.array([0, 0.999, 1, 1.001]))
    assert (landed[2], spawners[2], spawners[0]) == pytest.approx([estimates[name] for name in ("msy", "bmsy", "k")])
    assert landed.argmax() == 2
    assert estimates["k"] == pytest.approx(steady[0].stock.spawners[0], rel=1e-5)


def test_f01_has_a_tenth_of_the_first_slope(steady):
    def per_recruit(f):
        fishing = f * np.append(made.SELECTION, np.ones(300))
        alive = np.exp(-np.append(0, np.cumsum(fishing + 0.2)))
        return -np.diff(alive) * fishing / (fishing + 0.2) @ np.append(made.WEIGHT, np.full(300, 5))

    f = steady[1].estimates["f_01"]
    assert (per_recruit(f + 1e-6) - per_recruit(f - 1e-6)) / 2e-6 == pytest.approx(0.1 * per_recruit(1e-9) / 1e-9, 1e-5)


def known(case, ages, biology, model, parameters):
    """A run with nothing left to estimate."""
    fixed = "\n".join(f"{name} = {{ fixed = {value} }}" for name, value in parameters.items())
    data, rest = (
        f"{YEARLY}\nages = {ages}\nnatural_mortality = 0.3",
        f"[loss]\nrecruitment_cv = 0\n[parameters]\n{fixed}",
    )
    return case.fit(KIND, data=data, biology=biology, series=['catch = "landings"'], model=model, rest=rest)


def test_one_age_and_a_plus_group_is_the_numbers_model(case):
    fit = known(case, [1, 2], "", "selection = 1", {"r0": 100, "steepness": 0.6, "f": 0.2, "f_2000": 0.9})
    total = 100 / (1 - np.exp(-0.3))
    alpha, k = 6 * 100 / total, total * 0.2
    for year, own in zip(made.YEARS, numbers(fit), strict=False):
        assert own.sum() == pytest.approx(total)
        total = total * np.exp(-0.3 - (0.9 if year == 2000 else 0.2)) + alpha * total / (1 + total / k)


@pytest.mark.parametrize("first", [0, 1, 3])
def test_a_projection_continues_the_model_at_any_age_of_recruitment(case, first):
    biology = "stock_weight = [1, 2, 4]\nmaturity = [0, 0.5, 1]\nm_before_spawning = 0.4\nf_before_spawning = 0.3"
    parts = ([first, first + 2], biology, "selection = [0.2, 0.7, 1]")
    parameters = {"r0": 100, "steepness": 0.6, "initial_f": 0.1, "f": 0.3}
    still = known(case, *parts, parameters | {"f": 0.1})
    np.testing.assert_allclose(numbers(still), np.tile(numbers(still)[0], (31, 1)), rtol=1e-12)
    whole = known(case, *parts, parameters)
    early = fit_alone(replace(whole.assessment, data=whole.assessment.data.until(1995)))
    stock = model_of(early).stock(early.values, early.state)
    for year in range(5, 12):
        assert stock.biomass[0] == pytest.approx(whole.trajectory["biomass"][year], rel=1e-12)
        landed, stock = stock.fished(np.array([0.3]))
        assert landed[0] == pytest.approx(whole.trajectory["catch"][year], rel=1e-12)


def test_a_yield_without_a_peak_has_no_msy(case):
    fit = known(case, [1, 2], "", 'selection = 1\nrecruitment = "constant"', {"r0": 100, "f": 0.2})
    assert np.isnan(fit.estimates["msy"]) and "no_msy" in codes(fit)


def test_the_loss_is_the_sum_of_its_lines(tmp_path):
    case, rest = Case(tmp_path, noise=1), "[loss]\nrecruitment_cv = 0.5\nf_change_cv = 0.3"
    fit = case.fit(KIND, data=YEARLY, series=[TRAWL], model=GIVEN + 'recruitment = "free"', rest=rest)
    paths = fit.trajectory
    lines = {
        "Changes in recruitment": np.diff(np.log(paths["recruitment"])) / np.sqrt(np.log(1.25)),
        "Changes in F": np.diff(np.log(paths["f"])) / np.sqrt(np.log(1.09)),
        "landings": np.log(case.data["landings"] / paths["catch"]) / np.sqrt(np.log(1.01)),
        "cpue": np.log(case.data["cpue"] * paths["f"] / paths["catch"]) / np.sqrt(np.log(1.0225)),
    }
    lines["cpue"] -= lines["cpue"].mean()
    assert fit.penalties == pytest.approx({name: own @ own for name, own in lines.items() if name[0] == "C"})
    assert fit.loss == pytest.approx(sum(own @ own for own in lines.values()))


def test_the_smoother_finds_the_noise_of_an_index(tmp_path):
    generator, trend = np.random.default_rng(0), np.sin(np.linspace(0, 4, 30))
    assert np.mean([scatter(trend + generator.normal(0, 0.2, 30)) for _ in range(300)]) == pytest.approx(0.04, rel=0.05)
    # Year classes vary far more than the survey errs.
    model = Problem(Case(tmp_path, noise=1, recruitment_sd=1).load(KIND, series=['index_at_age = "winter.csv"'])).model
    assert np.mean([target.weight**-0.5 for target in model.targets[:6]]) == pytest.approx(0.25, rel=0.2)


def test_too_many_unknowns(tmp_path):
    case = Case(tmp_path, noise=1)
    parts = {"data": YEARLY + "\nyears = [1991, 2002]", "series": [TRAWL]}
    for form, fatal in (("free", [True]), ("beverton-holt", [False]), ("constant", [])):
        fit = case.fit(KIND, **parts, model=f'{GIVEN}recruitment = "{form}"')
        assert [notice.fatal for notice in fit.notices if notice.code == "too_many_unknowns"] == fatal


def test_a_year_without_fishing_has_no_f(case):
    landings = np.where(made.YEARS == 2000, 0, case.data["landings"])
    case.yearly(landings=landings, cpue=case.data["cpue"])
    fit = case.fit(KIND, data=YEARLY, series=[TRAWL], model=GIVEN)
    assert fit.trajectory["f"][9] == 0 and "f_2000" not in fit.values and fit.converged


def test_the_nephrops_series_runs_and_is_doubted(shared, tmp_path):
    data = f'file = "{(shared / "age" / "nephrops.csv").as_posix()}"\nnatural_mortality = 0.3'
    model = 'kind = "age-structured"\nselection = [0.1, 0.333, 0.667, 1, 1]'
    (tmp_path / "n.toml").write_text(f"[data]\n{data}\nstock_weight = [8, 14, 23, 34, 102.3]\n[model]\n{model}")
    done = run(load(tmp_path / "n.toml", {}))
    assert done.fit.converged and "too_many_unknowns" in codes(done.fit) and done.checklist.notices


@pytest.mark.parametrize("name", ["vpa", "adapt", "age_structured"])
def test_each_sample_is_near_its_truth_and_takes_every_analysis(samples, name):
    done = run(load(samples / name / f"{name}.toml", {"bootstrap.trials": 10, "diagnostics.retrospective": 2}))
    truth = np.loadtxt(samples / name / "truth.csv", delimiter=",", skiprows=2)
    assert np.abs(np.log(done.fit.trajectory["biomass"][:-1] / truth[:, 1])).mean() < 0.1
    assert done.usable and done.bootstrap.count == 10
    assert [peel.result.failure for peel in done.diagnostics.retrospective.peels] == ["", ""]


def test_the_bootstrap_does_not_shrink_the_deviations_again(samples):
    done = run(load(samples / "age_structured" / "age_structured.toml", {"bootstrap.trials": 40}))
    precision = LeastSquares(done.assessment).solution.precision
    errors = dict(zip(precision.names, precision.standard_errors, strict=True))
    assert np.log(done.bootstrap.trials.values["r0"]).std() == pytest.approx(errors["r0"], rel=0.3)


@pytest.mark.parametrize(("kind", "model"), [("adapt", "survivor_ages = [2, 7]"), (KIND, "")])
def test_units_do_not_matter(tmp_path, kind, model):
    case, parts = Case(tmp_path, noise=1), {"series": ['index_at_age = "winter.csv"'], "model": model}
    plain = case.fit(kind, **parts)
    case.table("catch_at_age", case.data["catch_at_age"] * 1e9)
    case.table("winter", case.data["winter"] * 1e-7)
    np.testing.assert_allclose(numbers(case.fit(kind, **parts)), numbers(plain) * 1e9, rtol=1e-5)


def test_projected_recruitment_unlike_the_recent_is_flagged_and_can_be_chosen(case):
    parts = {"series": ['index_at_age = "winter.csv"'], "rest": "[[projection]]\nyears = 2\nf_multiplier = 1"}
    for first, last, flagged in ((1991, 1996, True), (2011, 2020, False)):
        fit = case.fit(KIND, **parts, model=f"recruitment_years = [{first}, {last}]")
        mean = np.exp(np.log(case.stock.numbers[first - 1991 : last - 1990, 0]).mean())
        assert model_of(fit).stock(fit.values, fit.state).fished(np.ones(1))[1].numbers[0, 0] == pytest.approx(
            mean, 1e-5
        )
        assert ("recruitment_shift" in codes(fit)) == flagged
