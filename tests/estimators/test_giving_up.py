import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from aspyc.control.fitting import BootstrapSettings
from aspyc.estimators.least_squares import bootstrap as module
from aspyc.estimators.least_squares.estimator import LeastSquares
from aspyc.estimators.least_squares.giving_up import LOOK_EVERY, UNLIKELY, hopeless_after
from tests.support.ode_stock import assessment_of, fishery


def last_good(found, drawn):
    """Draws whose good ones come first, so that only the last look can give up."""
    return np.arange(drawn) < found


def most_that_gives_up(drawn, needed, most):
    low, high = -1, min(drawn, needed)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if hopeless_after(last_good(middle, drawn), needed, most) else (low, middle)
    return low


@pytest.mark.parametrize("drawn", [70, 200, 600, 1000])
def test_the_limit_is_the_hypergeometric_tail(drawn):
    found = most_that_gives_up(drawn, 199, 1220)
    assert stats.hypergeom.cdf(found, 1220, 199, drawn) < UNLIKELY < stats.hypergeom.cdf(found + 2, 1220, 199, drawn)


@pytest.mark.parametrize("trials", [10, 200])
def test_a_bootstrap_that_would_only_just_be_completed_is_hardly_ever_given_up(trials):
    """Exactly, over every order of its draws."""
    needed, most = trials - 1, 5 * trials + 20 + max(trials, 20)
    found, alive = np.arange(needed + 1), np.eye(1, needed + 1)[0]
    for drawn in range(1, most + 1):
        good = alive * (needed - found) / (most - drawn + 1)
        alive = alive - good + np.roll(good, 1)
        if not drawn % LOOK_EVERY:
            alive[: most_that_gives_up(drawn, needed, most) + 1] = 0
    assert 1 - 1e-3 < alive.sum() <= 1 + 1e-9


@given(st.integers(0, 999), st.floats(0, 0.1), st.integers(0, 1220))
def test_later_draws_do_not_change_the_decision(seed, rate, seen):
    good = np.random.default_rng(seed).random(1220) < rate
    last = hopeless_after(good, 199, 1220)
    assert hopeless_after(good[:seen], 199, 1220) == (last if seen >= last else None)


def test_a_bootstrap_is_given_up_with_its_cause_however_it_is_grouped(monkeypatch):
    columns = fishery(noise=0.12)
    msy = LeastSquares(assessment_of(columns)).solution.values["msy"][0]
    bounds = {"msy": {"min": 0.999 * msy, "max": 1.001 * msy}}
    solution, settings = LeastSquares(assessment_of(columns, parameters=bounds)).solution, BootstrapSettings(trials=150)
    whole = module.bootstrap(solution, settings)
    monkeypatch.setattr(module, "TRIALS_AT_ONCE", 47)
    parted = module.bootstrap(solution, settings)
    assert (parted.count, parted.replaced_for) == (whole.count, whole.replaced_for)
    assert parted.trials.loss == pytest.approx(whole.trials.loss)
    (notice,), drawn = whole.notices, whole.count - 1 + whole.replaced
    assert (notice.code, notice.fatal) == ("bootstrap_incomplete", True) and drawn < 250
    assert f"{whole.count - 1} of the first {drawn} " in notice.message
    assert f"{whole.replaced} ended with msy at a bound" in notice.message


def test_no_spare_trials_are_drawn_while_none_has_failed(monkeypatch):
    """They would move the random numbers of whatever is drawn next, and so change an earlier release's intervals."""
    counts, resampled = [], module.resampled
    monkeypatch.setattr(module, "TRIALS_AT_ONCE", 20)
    monkeypatch.setattr(module, "resampled", lambda *given: counts.append(given[1]) or resampled(*given))
    module.bootstrap(LeastSquares(assessment_of(fishery(noise=0.03))).solution, BootstrapSettings(trials=26))
    assert counts == [20, 5]
