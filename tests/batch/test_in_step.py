"""Stocks that are searched in step get the very files that they get alone."""

import csv
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from aspyc import load
from aspyc.batch import bundles, pool
from aspyc.batch.jobs import Job, Outcome, attempt
from aspyc.estimators.least_squares import in_step
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.search import search
from aspyc.reports.outputs import Extras
from tests.support.cli import CONTINUOUS, QUICK, aspyc, contents, control, long_table

# As F/Fmsy. The last two end on a knife edge and at a bound, where the search has most to do.
HISTORIES = ((0.3, 1.8, 0.6, 0.9), (0.2, 1.0, 1.5, 0.4), (1.0, 2.6, 2.8, 2.4), (0.1, 0.1, 0.15, 0.1))
TWO_SURVEYS = {"series": [{"catch": "catch", "index": "cpue"}, {"index": "survey", "timing": 0.3, "weight": 2}]}
ONE_INDEX = {"series": [{"catch": "catch", "index": "cpue"}]}
OTHERS = (
    TWO_SURVEYS | {"parameters": {"b1_over_k": {"max": 1.0}}, "loss": {"b1_penalty": 1.0}},
    ONE_INDEX | {"model": {"shape": "fox"}},
    ONE_INDEX | {"parameters": {"k": {"min": 1e-3}}},  # which has no standard form
)
STOCKS = 13


@cache
def job(number):
    """Stocks of 16 to 20 years, with gaps, in units of all sizes."""
    generator, years = np.random.default_rng(number), 16 + number % 5
    f = 0.25 * np.interp(np.linspace(0, 3, years), range(4), HISTORIES[number % 4])
    biomass = [0.9]
    for fished in f[:-1]:
        biomass.append(biomass[-1] * np.exp(0.5 * (1 - biomass[-1]) - fished))
    seen = biomass * generator.lognormal(0, 0.15, (2, years)) * 10 ** generator.uniform(-3, 3, (2, 1))
    seen[generator.random(seen.shape) < 0.15] = np.nan
    data = {"year": range(1990, 1990 + years), "catch": f * biomass * 10.0 ** (number % 7), "cpue": seen[0]}
    tables = ONE_INDEX if number < 8 else OTHERS[(number - 8) // 2]
    return Job(load(tables, data=data | {"survey": seen[1]}), Extras())


@cache
def alone(number):
    return attempt(job(number)).outputs.files


def files_together(numbers):
    return [outcome.outputs.files for outcome in bundles.attempt_all([job(number) for number in numbers])]


@pytest.fixture
def sizes(monkeypatch):
    """Of the batches that are searched in a standard form."""
    found = []
    monkeypatch.setattr(in_step, "search", lambda problem, batch: found.append(batch.size) or search(problem, batch))
    return found


@settings(max_examples=3, deadline=None)
@given(st.lists(st.integers(0, STOCKS - 1), min_size=2, max_size=7))
@example([*range(STOCKS), 0, 0, 1, 4, 5, 9])
def test_no_byte_depends_on_a_stocks_neighbours(numbers):
    assert files_together(numbers) == [alone(number) for number in numbers]


def test_nor_on_how_a_large_batch_is_parted(monkeypatch):
    expected = [alone(number) for number in (0, 1, 2)]
    monkeypatch.setattr(import_module("aspyc.optimizers.marquardt"), "GROUP_CELLS", 15_000)
    monkeypatch.setattr("aspyc.estimators.least_squares.objective.GROUP_YEARS", 1)
    assert files_together((0, 1, 2)) == expected


def test_stocks_of_other_lengths_gaps_and_units_share_a_search(sizes):
    files_together([0, 8, 1, 12, 9, 4])
    assert sizes == [3, 2]


@pytest.mark.parametrize("number", [0, 1, 8, 9, 10])
def test_the_standard_form_has_the_stocks_own_optimum_and_bounds(number):
    problem = Problem(job(number).assessment)
    form, plain = problem.model.standard_form(), search(problem, problem.batch).best()
    found = dict(in_step.search_in_step([problem]))[0].best()
    assert found.loss == pytest.approx(plain.loss, rel=1e-8)
    assert found.values.matrix == pytest.approx(plain.values.matrix, rel=1e-4)
    assert found.values.relaxed == pytest.approx(plain.values.relaxed, rel=1e-4)
    for own, standard in zip(problem.parameters, Problem(form.assessment).parameters, strict=True):
        scaled = np.array([standard.bounds, standard.typical]) * form.units.get(own.name, 1)
        assert scaled == pytest.approx(np.array([own.bounds, own.typical]), rel=1e-12, abs=0)


def test_a_search_in_step_that_fails_is_made_again_alone(monkeypatch):
    expected = [alone(0), alone(1)]
    monkeypatch.setattr(in_step, "search", lambda problem, batch: search(problem, batch) if batch.size == 1 else 1 / 0)
    assert files_together([0, 1]) == expected


def test_a_stock_of_a_table_has_the_files_of_its_own_run_whatever_fails_beside_it(tmp_path, sizes):
    path = long_table(tmp_path, "abc", CONTINUOUS)
    with (tmp_path / "long.csv").open("a") as table:
        table.writelines(f"idle,{year},0,0\n" for year in range(1958, 1988))
    assert aspyc("fit", path, "--each", "stock", "--out", tmp_path / "all").exit_code == 2
    assert sizes == [3]
    with (tmp_path / "all" / "all.summary.csv").open(newline="") as summary:
        assert [row["exit_code"] for row in csv.DictReader(summary)] == list("0002")
    aspyc("fit", path, "--each", "stock", "--set", "data.select.stock=b", "--out", tmp_path / "one")
    together, single = contents(tmp_path / "all"), contents(tmp_path / "one")
    assert [together[name] for name in ("all-b.fit", "all-b.json")] == [single["all-b.fit"], single["all-b.json"]]
    assert aspyc("verify", tmp_path / "all" / "all-b.json").exit_code == 0


def test_control_files_share_a_search_and_are_done_in_the_order_given(tmp_path, sizes):
    settings = {"b": CONTINUOUS, "c": QUICK, "a": CONTINUOUS}
    done = aspyc("fit", *(control(tmp_path, stem, own) for stem, own in settings.items()))
    assert done.exit_code == 0
    assert sizes == [2]
    assert [position for position, _ in bundles.in_this_process([job(0), job(12), job(1)])] == [0, 1, 2]


def test_workers_get_even_bundles_of_alike_stocks_and_slow_jobs_singly():
    jobs = [job(number) for number in (0, 8, 1, 12, 2, 3, 9, 4)] + [Job(job(5).assessment, Extras(plots=True))] * 2
    assert bundles.shared_out(jobs, 1) == [[0, 2, 4, 5, 7], [1, 6], [3], [8], [9]]
    assert bundles.shared_out(jobs, 2) == [[0], [1, 6], [2, 4], [3], [5, 7], [8], [9]]


def test_a_stock_that_kills_its_worker_costs_its_bundle_nothing(monkeypatch):
    def in_pool(work_lists, size, work):
        for number, jobs in enumerate(work_lists):
            yield number, Outcome(1) if any(one is job(1) for one in jobs) else [Outcome(0)] * len(jobs)

    monkeypatch.setattr(pool, "in_pool", in_pool)
    outcomes = sorted(pool.bundles_in_pool([job(number) for number in range(6)], 1), key=lambda pair: pair[0])
    assert [(position, outcome.code) for position, outcome in outcomes] == list(enumerate([0, 1, 0, 0, 0, 0]))
