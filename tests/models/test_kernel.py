from functools import partial

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from aspyc.models.continuous import first_release, paths
from aspyc.models.continuous.all_years import all_years
from aspyc.models.continuous.kernel import after, averager, solve_f
from aspyc.models.continuous.logistic import FEW
from aspyc.models.shape import m_of, phi_of, power
from tests.support.ode_stock import ode_path, ode_year


def arrays(*numbers):
    return [np.array([float(number)]) for number in numbers]


@given(x=st.floats(0.01, 2), r=st.floats(0.02, 5), m=st.floats(0.3, 5), f=st.floats(0, 4))
@example(x=0.4, r=0.7, m=2.0, f=0.7)
@example(x=0.4, r=0.7, m=2.0, f=0.7 + 1e-13)
@example(x=0.4, r=0.6, m=3.0, f=0.3)
@example(x=0.4, r=0.7, m=1.0, f=0.7)
@example(x=0.4, r=0.7, m=1 + 1e-12, f=0.2)
@example(x=0.4, r=0.7, m=1 - 1e-9, f=0.2)
def test_a_year_matches_an_ode_solver(x, r, m, f):
    end, mean = ode_year(x, r, 1, m, f)
    own = arrays(x, r, power(np.array(m)), f)
    assert after(*own)[0] == pytest.approx(end, rel=1e-9)
    assert after(*own, 0.25)[0] == pytest.approx(ode_year(x, r, 1, m, f, 0.25)[0], rel=1e-9)
    assert averager(m == 2).mean(*own)[0] == pytest.approx(mean, rel=1e-8)


@given(x=st.floats(0.01, 2), r=st.floats(0.02, 5), f=st.floats(0, 4))
@example(x=0.4, r=0.7, f=0.7)
def test_the_closed_form_matches_an_ode_solver(x, r, f):
    assert averager(True).mean(*arrays(x, r, 1, f))[0] == pytest.approx(ode_year(x, r, 1, 2, f)[1], rel=1e-10)


def test_the_mean_keeps_its_digits_where_a_very_fast_stock_recovers():
    x, r, n, f = arrays(0.01, 150, 10, 0.5)
    rule = averager(False)
    assert rule.mean(x, r, n, f)[0] == pytest.approx(rule.weights @ after(x, r, n, f, rule.times), rel=1e-12)


@pytest.mark.parametrize("count", [1, 3, 50])
def test_the_trapezoid_rule_is_genprods(count):
    within = [0.8] + [ode_year(0.8, 3, 1, 1.5, 2, step / count)[0] for step in range(1, count + 1)]
    mean = averager(False, count).mean(*arrays(0.8, 3, 0.5, 2))[0]
    assert mean == pytest.approx(np.trapezoid(within, dx=1 / count), rel=1e-10)


@given(x=st.floats(0.01, 2), r=st.floats(0.02, 5), m=st.sampled_from([0.6, 1, 2, 3.5]), f=st.floats(0, 1))
def test_the_catch_equation_gives_back_f(x, r, m, f):
    catch = f * ode_year(x, r, 1, m, f)[1]
    assert solve_f(averager(m == 2), *arrays(x, r, power(np.array(m)), catch), 8)[0] == pytest.approx(f, abs=1e-8)


def test_of_two_roots_the_smaller_is_taken_and_past_the_peak_there_is_none():
    f = np.linspace(0, 8, 81)
    catch = np.array([rate * ode_year(0.1, 3, 1, 2, rate)[1] for rate in f])
    assert 0 < catch.argmax() < 60
    found = solve_f(averager(True), *np.broadcast_arrays(0.1, 3.0, 1.0, [catch[60], 1.01 * catch.max()]), 8)
    assert found[0] < f[catch.argmax()]
    assert found[0] * ode_year(0.1, 3, 1, 2, found[0])[1] == pytest.approx(catch[60])
    assert np.isnan(found[1])


@given(seed=st.integers(0, 1000), count=st.sampled_from([3, FEW + 1, 400]))
def test_the_logistic_solvers_agree_with_the_general_one(seed, count):
    random = np.random.default_rng(seed)
    r, first = np.exp(random.uniform(-3, 1.5, (1, count))), random.uniform(0.1, 1.5, count)
    catch = random.uniform(0, 0.35, (12, count)) * r * (random.random((12, 1)) > 0.15)
    with np.errstate(all="ignore"):
        quick, general = (
            paths.driven_by_catch(paths.Growth(averager(True), r, np.ones(count), capacity), first, catch, 8)
            for capacity in (None, np.ones((12, count)))
        )
    for name in ("start", "mean", "f"):
        np.testing.assert_allclose(getattr(quick, name), getattr(general, name), rtol=1e-6, atol=1e-12)


@given(x=st.floats(0.3, 1.2), r=st.floats(0.1, 2))
def test_members_a_difference_apart_give_the_slope_of_the_path(x, r):
    def ends(rates):
        growth = paths.Growth(averager(True), rates[None], np.ones(2))
        return paths.driven_by_catch(growth, np.full(2, x), np.full((10, 2), 0.15 * r), 8).start[-1]

    slopes = [np.diff(ends(r + np.array([-step, step])))[0] / (2 * step) for step in (1e-7, 1e-3)]
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-3)


def varied_stocks(seed, count, logistic):
    """Slow and fast ones, with years of no catch; some collapse."""
    random = np.random.default_rng(seed)
    r, first = np.exp(random.uniform(-3, 1.5, (1, count))), random.uniform(0.1, 1.5, count)
    n = np.ones(count) if logistic else power(random.choice([0.4, 1, 1.3, 2, 4], count))
    catch = random.uniform(0, 0.45, (12, count)) * r * (random.random((12, 1)) > 0.15)
    return r, n, first, catch


@pytest.mark.parametrize(
    "rule", [averager(True), averager(False), averager(False, 9)], ids=["logistic", "any", "genprod"]
)
@pytest.mark.parametrize("driven", [partial(paths.driven_by_catch, max_f=8), paths.driven_by_f], ids=["catch", "f"])
def test_a_members_path_does_not_depend_on_its_batch_to_the_last_bit(rule, driven):
    r, n, first, catch = varied_stocks(1, 1500, rule is averager(True))
    with np.errstate(all="ignore"):
        whole = driven(paths.Growth(rule, r, n), first, catch)
        for part in (*(np.s_[at : at + 1] for at in range(20)), np.s_[20:25], np.s_[1400:]):
            own = driven(paths.Growth(rule, r[:, part], n[part]), first[part], catch[:, part])
            for name in ("start", "mean", "f"):
                np.testing.assert_array_equal(getattr(own, name), getattr(whole, name)[:, part])


@pytest.mark.parametrize("logistic", [True, False])
@pytest.mark.parametrize("count", [30, 400])
def test_the_first_releases_solvers_give_the_same_paths(count, logistic):
    (r, n, first, catch), rule = varied_stocks(0, count, logistic), averager(logistic)
    then, now = paths.Growth(first_release.averager(rule), r, n), paths.Growth(rule, r, n)
    with np.errstate(all="ignore"):
        by_catch = first_release.driven_by_catch(then, first, catch, 8), paths.driven_by_catch(now, first, catch, 8)
    for pair in (by_catch, (first_release.driven_by_f(then, first, catch), paths.driven_by_f(now, first, catch))):
        old, new = (np.vstack([path.start, path.mean, path.f]) for path in pair)
        np.testing.assert_allclose(old, new, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_all_the_years_at_once_agree_with_one_at_a_time(seed):
    r, n, first, catch = varied_stocks(seed, 500, False)
    with np.errstate(all="ignore"):
        at_once, stepped = (
            paths.driven_by_catch(paths.Growth(averager(False), r, n, capacity), first, catch, 3)
            for capacity in (None, np.ones(catch.shape))
        )
    assert 50 < np.isnan(stepped.start[-1]).sum() < 450
    for name in ("start", "mean", "f", "shortfall"):
        np.testing.assert_allclose(getattr(at_once, name), getattr(stepped, name), rtol=1e-8)


@pytest.mark.parametrize(("r", "most_f"), [(0.1, 0.1), (1, 1), (30, 4), (2000, 7)])
def test_a_stock_of_any_speed_needs_no_year_solved_by_itself(r, most_f):
    growth = paths.Growth(averager(False), np.array([[r]]), power(np.ones(1)))
    f, first = most_f * np.random.default_rng(0).uniform(0.3, 1, (20, 1)), np.array([0.8])
    catch = f * paths.driven_by_f(growth, first, f).mean
    *_, found, solved = all_years(growth.rule, first, growth.r, growth.n, catch, np.full(20, 8.0))
    assert solved == 20
    np.testing.assert_allclose(found, f, rtol=1e-9)


@pytest.mark.parametrize("m", [0.5, 1, 2, 3.5])
def test_a_long_path_driven_by_catch_matches_an_ode_solver(m):
    f = 0.25 * (1 - 0.9 * np.cos(np.arange(30) / 3))
    start, mean = ode_path(0.9, np.full(30, 0.3 * m), np.ones(30), m, f)
    growth = paths.Growth(averager(m == 2), np.array([[0.3 * m]]), power(np.array([m])))
    path = paths.driven_by_catch(growth, np.array([0.9]), (f * mean)[:, None], 8)
    np.testing.assert_allclose(path.start[:, 0], start, rtol=1e-9)
    np.testing.assert_allclose(path.mean[:, 0], mean, rtol=1e-9)


def test_a_path_with_changing_r_and_k_matches_an_ode_solver():
    r, k, f = np.array([0.3, 0.9, 0.5]), np.array([1.0, 0.6, 1.4]), np.array([0.1, 0, 0.8])
    start, mean = ode_path(0.7, r, k, 1.4, f)
    growth = paths.Growth(averager(False), r[:, None], np.array([0.4]), k[:, None])
    by_f = paths.driven_by_f(growth, np.array([0.7]), f[:, None])
    by_catch = paths.driven_by_catch(growth, np.array([0.7]), (f * mean)[:, None], 8)
    for path in (by_f, by_catch):
        np.testing.assert_allclose(path.start[:, 0], start, rtol=1e-9)
        np.testing.assert_allclose(path.mean[:, 0], mean, rtol=1e-9)


def test_the_shortfall_falls_as_the_stock_grows_until_the_catch_can_be_taken():
    k = np.geomspace(100, 2000, 40)
    growth = paths.Growth(averager(True), np.full((1, 40), 0.3), np.ones(40))
    with np.errstate(all="ignore"):
        shortfall = paths.driven_by_catch(growth, np.ones(40), np.full((20, 1), 100) / k, 8).shortfall
    assert shortfall[0] > 0 == shortfall[-1]
    assert (np.diff(shortfall[shortfall > 0]) < 0).all()


@given(phi=st.floats(0.002, 0.95))
@example(phi=np.exp(-1))
@example(phi=0.5)
def test_m_and_phi_are_inverses(phi):
    assert phi_of(m_of(np.array([phi])))[0] == pytest.approx(phi, rel=1e-10)
