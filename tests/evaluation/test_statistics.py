"""The statistics against a worked example, their errors against repeats, and the tuning against a known curve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.evaluation.statistics import Statistic, statistics
from aspyc.evaluation.tuning import MOST_STEPS, TOLERANCE, Step, tuned
from tests.support.examples import EXAMPLES


def test_the_worked_example():
    given, computed = (EXAMPLES["statistics"][part] for part in ("inputs", "computed"))
    biomass, f, catch = (np.array(given[name]) for name in ("b_over_bmsy", "f_over_fmsy", "catch_equal_to_tac"))
    found = statistics(biomass, f, catch, catch[:, :: given["interval"]], given["blim_over_bmsy"])
    names = {"risk_1": "risk1", "risk_2": "risk2_and_lrp", "risk_3": "risk3", "pgk": "pgk_strict"}
    names |= {"mean_catch": "avc", "tac_change": "varc", "catch_change": "aavy_by_replicate_later_year_divides"}
    for name, source in (names | {"lowest_b_over_bmsy": "lowest_biomass_by_replicate"}).items():
        assert found[name].value == pytest.approx(np.median(computed[source]), rel=1e-7), name


def test_a_closure_counts_as_a_whole_change_each_way():
    tac = np.array([[10.0, 0, 0, 10, 10]] * 2)
    assert statistics(tac, tac, tac, tac, 0.4)["tac_change"].value == 0.5


def test_each_error_is_the_spread_of_repeats():
    generator, repeats = np.random.default_rng(1), []
    for _ in range(300):
        biomass = generator.lognormal(0, 0.5, (300, 1)) * generator.lognormal(np.linspace(0, -0.5, 6), 0.2, (300, 6))
        repeats.append(statistics(biomass, 1 / biomass, 100 * biomass, biomass[:, ::2], 0.4))
    for name in repeats[0]:
        values, errors = np.transpose([(found[name].value, found[name].se) for found in repeats])
        assert errors.mean() == pytest.approx(values.std(), rel=0.15), name


def falling(value):
    return Step(value, Statistic(1 / (1 + np.exp(12 * (value - 0.8))), 0), value)


@given(st.floats(0.05, 0.95))
def test_tuning_ends_just_on_the_safe_side(target):
    found = tuned("f_over_fmsy", "pgk", target, (0.1, 1.5), falling)
    assert found.bracketed and len(found.steps) <= MOST_STEPS + 2
    assert 0 <= found.chosen.reached.value - target + 1e-12 <= TOLERANCE
    risk = tuned("f_over_fmsy", "risk_3", target, (0.1, 1.5), falling)
    assert 0 <= target - risk.chosen.reached.value + 1e-12 <= TOLERANCE


def test_ends_that_do_not_bracket_the_target():
    easy, hard = (tuned("f_over_fmsy", "pgk", 0.6, ends, falling) for ends in ((0.1, 0.5), (1.0, 1.5)))
    assert (easy.bracketed, easy.met, easy.chosen.value) == (False, True, 0.5)
    assert (hard.bracketed, hard.met, hard.chosen.value) == (False, False, 1.0)
