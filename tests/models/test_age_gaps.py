"""ADAPT with missing catches or a fleet without ages, and the numbers model whose recruits are fished at once."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import aspyc
from aspyc.core.errors import InputError
from tests.support.ages import Case, codes, made, numbers
from tests.support.cli import aspyc as command

WINTER = 'index_at_age = "winter.csv"'
TIE = "oldest_f_ages = [4, 6]\nmean_f_ages = [4, 7]\n"
QUICK = "[optimizer]\nstarts = 2\n"


def without(case, *cells):
    catch = case.stock.catch.copy()
    for year, age in cells:
        catch[year - 1991, age - 1] = -1
    case.table("catch_at_age", catch)
    return case


@pytest.mark.parametrize(("form", "last"), [("", 5), ("survivor_ages = [1, 7]", 3)])
def test_missing_catches_are_recovered(tmp_path, form, last):
    cells = [(2000, 1), (2005, 3), (2006, 4), (2010, 7), (2018, 2), (2020, last)]
    case = without(Case(tmp_path), *cells)
    fit = case.fit("adapt", series=[WINTER], model=TIE + form, rest=QUICK)
    found = [fit.estimates[f"catch_{age}_{year}"] for year, age in cells]
    assert found == pytest.approx([case.stock.catch[year - 1991, age - 1] for year, age in cells], rel=1e-5)
    np.testing.assert_allclose(numbers(fit)[:-1], case.stock.numbers[:-1], rtol=1e-5)
    assert "catch_estimated" in codes(fit)


def test_noisy_surveys_leave_a_small_missing_catch_near_its_neighbours(tmp_path):
    case = without(Case(tmp_path, noise=1), (2003, 1), (2003, 4))
    fit = case.fit("adapt", series=[WINTER], model=TIE + "survivor_ages = [1, 7]", rest=QUICK)
    assert fit.usable
    assert np.log(
        [fit.estimates[f"catch_{age}_2003"] / case.stock.catch[12, age - 1] for age in (1, 4)]
    ) == pytest.approx([0, 0], abs=0.7)


@pytest.mark.parametrize(
    ("cells", "series", "cause"),
    [
        ([(2000, 1)], WINTER + "\nages = [2, 6]", "year 2000, age 1: .* its year class"),
        ([(2000, 6), (2001, 7)], WINTER, "year 2001, age 7: .* after any earlier gap"),
        ([(2000, 8)], WINTER, "the plus group in the next year"),
        ([(2020, 3)], 'index_at_age = "autumn.csv"', "its survivors"),
        ([(2000, 3)], WINTER + '\nage_weights = "estimated"', "while a catch is missing"),
    ],
)
def test_a_gap_that_the_surveys_cannot_fill_is_refused(tmp_path, cells, series, cause):
    with pytest.raises(InputError, match=cause):
        without(Case(tmp_path), *cells).fit("adapt", series=[series], model=TIE + "survivor_ages = [2, 7]")


def tuning_file(case, biomass):
    rows = "".join(f"2 {0.006 * value:.15g}\n" for value in biomass)
    fleets = made.fleet("Winter", case.data["winter"], 0, 0, 15) + f"Eggs\n1991 2021\n1 1 0 0\n-1 -1\n{rows}"
    (case.folder / "fleets.dat").write_text(f"Surveys\n102\n{fleets}")
    return 'index_at_age = "fleets.dat"'


def test_a_fleet_without_ages_follows_the_spawners_unless_told_otherwise(tmp_path):
    case = Case(tmp_path)
    alone = case.fit(
        "adapt",
        series=[tuning_file(case, case.stock.spawners) + '\nfleet = "Eggs"\nyears = [1991, 2020]'],
        model=TIE,
        rest=QUICK,
    )
    assert [alone.estimates["terminal_f"], alone.series[0].estimates["q"]] == pytest.approx([0.3, 0.003], rel=1e-5)
    assert codes(alone) == ["assumed"]
    both = (
        tuning_file(without(case, (2005, 3)), case.stock.numbers @ made.WEIGHT) + '\nmeasures = "total"\nages = [1, 5]'
    )
    result = aspyc.fit(case.control("adapt", series=[both], model=TIE + "survivor_ages = [1, 6]", rest=QUICK))
    eggs = result.to_dict()["series"][-1]
    assert (eggs["name"], eggs["year"][-1], eggs["q"]) == ("Eggs", 2021, pytest.approx(0.003, rel=1e-5))
    assert result.loss < 1e-10
    result.write(tmp_path / "out", "run")
    assert aspyc.read(tmp_path / "out" / "run.json").table("series") == result.table("series")
    assert command("verify", tmp_path / "out" / "run.json").exit_code == 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('fleet = 1\nmeasures = "total"', "only with a fleet that has no ages"),
        ("fleet = 2\nage_weights = 2", "without ages"),
    ],
)
def test_keys_for_the_other_kind_of_fleet_are_refused(tmp_path, keys, cause):
    case = Case(tmp_path)
    with pytest.raises(InputError, match=cause):
        case.fit("adapt", series=[f"{tuning_file(case, case.stock.spawners)}\n{keys}"])


def test_recruits_that_are_fished_in_their_first_year_are_ages_0_and_1():
    alpha, k, m = 0.9, 500.0, 0.2
    unfished = k * (alpha / np.expm1(m) - 1)
    adults, catch = [unfished], []
    for f in np.interp(np.arange(14), [0, 7, 10, 13], [0.05, 0.5, 0.1, 0.15]):
        alive = adults[-1] + alpha * adults[-1] / (1 + adults[-1] / k)
        left, caught = solve_ivp(
            lambda _, n, f: [-(f + m) * n[0], f * n[0]], (0, 1), [alive, 0], args=(f,), rtol=1e-11, atol=1e-9
        ).y[:, -1]
        adults.append(left)
        catch.append(caught)
    tables = {
        "data": {"ages": [0, 1], "maturity": [0, 1], "natural_mortality": m},
        "series": [{"catch": "catch"}, {"index": "index", "measures": "spawning", "timing": "start", "cv": 0.1}],
        "model": {"kind": "age-structured", "selection": [1, 1]},
        "loss": {"recruitment_cv": 0},
        "parameters": {"steepness": {"start": 0.7}},
        "optimizer": {"starts": 2},
    }
    columns = {"year": 2000 + np.arange(14), "catch": catch, "index": 0.1 * np.array(adults[:-1])}
    result = aspyc.fit(aspyc.load(tables, data=columns))
    assert result.to_dict()["trajectory"]["biomass"] == pytest.approx(adults, rel=1e-5)
    assert result.estimates["r0"] == pytest.approx(alpha * unfished / (1 + unfished / k), rel=1e-5)
    assert result.estimates["steepness"] == pytest.approx((k + unfished) / (5 * k + unfished), rel=1e-5)
