"""A posterior through the shared code: verdicts, files, refits, projections, and the commands."""

import csv
import json
import pickle
from collections import defaultdict
from functools import cache

import numpy as np
import pytest
import tomli_w

import aspyc
from aspyc.compare.agreement import pairs
from aspyc.compare.monte_carlo import MOST_RUNS, beyond_error, fewest_draws, reseeded, took_another_way
from aspyc.models.bayesian.model import Bayesian
from aspyc.reports.page.html import html_page
from tests.support import cli
from tests.support.noisy_stock import CATCH_ALONE, DATA, SERIES, noisy_stock, write_table
from tests.support.wording import words_of_least_squares

FUTURE = {
    "projection": [{"catch": 60, "years": 4}, {"f_over_fmsy": 1, "years": 4}],
    "advice": {"year": 2014, "probability": 0.6},
}


@cache
def full():
    diagnostics = {"retrospective": 1, "hindcast": 1, "profile": ["msy"]}
    settings = {"diagnostics": diagnostics, "sampler.draws": 2000, "priors.process_sd.precision_gamma": [4, 0.01]}
    return aspyc.fit(noisy_stock({**FUTURE, **settings}))


def control(folder, series=SERIES, **tables):
    write_table(folder / "stock.csv", [*DATA] if series is SERIES else ["year", "catch"])
    settings = {"data": {"file": "stock.csv"}, "series": series, "model": {"kind": "bayesian"}}
    (folder / "stock.toml").write_text(tomli_w.dumps({**settings, "sampler": {"draws": 1000}, **tables}))
    return folder / "stock.toml"


def codes(result):
    return {notice.code: notice.fatal for notice in result.warnings}


def test_too_few_draws_warn_and_say_what_to_raise():
    (notice,) = (notice for notice in full().warnings if notice.code == "few_effective_draws")
    assert full().usable and notice.message.endswith("Raise sampler.draws.")


def test_a_run_that_is_far_short_exits_with_3(tmp_path):
    """With no process error and no added sd to speak of, the posterior is a thread."""
    parameters = {"index_sd": {"fixed": 0}, "process_sd": {"min": 1e-5, "max": 1e-4}}
    path = control(tmp_path, parameters=parameters, sampler={"draws": 100, "max_steps": 100})
    done = cli.aspyc("fit", path)
    stored = json.loads(path.with_suffix(".json").read_text())
    assert done.exit_code == 3 and "far from converged" in done.stderr
    assert (stored["converged"], stored["usable"], stored["warnings"][0]["code"]) == (False, False, "not_converged")


def test_a_stock_too_small_for_its_catch_is_unusable():
    settings = {"parameters.k.fixed": 10, "sampler": {"draws": 100, "max_steps": 100}}
    assert codes(aspyc.fit(noisy_stock(settings)))["catch_impossible"]


def test_the_same_seed_gives_the_same_bytes_and_progress_is_told(tmp_path):
    told, path = [], control(tmp_path)
    results = [aspyc.fit(path, progress=lambda *report: told.append(report)), aspyc.fit(path)]
    for name, result in zip("ab", results, strict=True):
        result.write(tmp_path / name, csv=True)
    assert cli.contents(tmp_path / "a") == cli.contents(tmp_path / "b")
    assert told[0][:2] == ("Sampling", 0) and told[-1][1] == told[-1][2]
    assert all(done < total for _, done, total in told[:-1])

    with (tmp_path / "a" / "stock.draws.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    draws = results[0].draws()
    assert len(rows) == 1000 and {"k", "r", "msy", "b_over_bmsy", "q_2", "index_sd_1"} <= rows[0].keys()
    assert all(float(row["k"]) == draws["k"][int(row["chain"]) - 1, int(row["draw"]) - 1] for row in rows)


def test_arviz_opens_the_draws_and_finds_the_same_convergence():
    arviz = pytest.importorskip("arviz")
    data, reported = arviz.convert_to_inference_data(full().draws()), full().to_dict()["uncertainty"]
    for name in reported["ess"]:
        assert float(arviz.ess(data, var_names=name)[name]) == pytest.approx(reported["ess"][name])
        assert float(arviz.rhat(data, var_names=name)[name]) == pytest.approx(reported["rhat"][name])


def test_the_report_and_the_page_speak_of_a_posterior(tmp_path):
    full().write(tmp_path, "stock")
    (tmp_path / "stock.html").write_text(html_page(full()._run, defaultdict(bytes)), encoding="utf-8")
    for ending in ("fit", "html"):
        text = (tmp_path / f"stock.{ending}").read_text(encoding="utf-8").lower()
        for words in ("posterior predictive checks", "what the data added", "process deviation", "from the median"):
            assert words in text
        assert "point estimate" not in text and "method, mcmc, has no way" in text
        assert words_of_least_squares(tmp_path / f"stock.{ending}") <= {"weight"}
    assert {"priors", "deviations", "kobe", "retrospective", "hindcast", "projections"} <= set(full().plots)


def test_a_run_is_read_back_and_pickles(tmp_path):
    result = pickle.loads(pickle.dumps(full()))
    assert np.array_equal(result.draws()["k"], full().draws()["k"])
    result.write(tmp_path, "stock")
    read = aspyc.read(tmp_path / "stock.json")
    assert read.plots == result.plots and set(result.tables) - set(read.tables) == {"draws"}
    for name in read.tables:
        assert read.table(name) == result.table(name), name
    with pytest.raises(aspyc.InputError, match="keeps no draws"):
        read.draws()


def test_the_data_narrow_k_and_the_status_and_look_like_the_models_own():
    stored = full().to_dict()
    assert stored["priors"]["k"]["contraction"] > 0.8 and stored["priors"]["f_over_fmsy"]["contraction"] > 0.8
    assert not {"status_from_priors", "prior_conflict", "posterior_predictive"} & codes(full()).keys()
    for series in stored["series"][:2]:
        made, observed = series["predictive"], np.array(series["observed"], dtype=float)
        low, high = (np.array(made[end], dtype=float) for end in ("low", "high"))
        assert 0.05 < made["scatter_p"] < 0.98
        assert np.mean(((low < observed) & (observed < high))[~np.isnan(observed)]) > 0.85


def test_errors_that_are_understated_and_a_prior_that_is_wrong_are_found():
    settings = {"parameters.index_sd.fixed": 0.02, "parameters.process_sd.fixed": 0.02}
    settings |= {"priors.r": {"median": 0.05, "log_sd": 0.3}, "sampler": {"draws": 1000, "max_steps": 2000}}
    result = aspyc.fit(noisy_stock(settings))
    assert {"posterior_predictive", "prior_conflict"} <= codes(result).keys()


def test_a_peel_and_a_hindcast_are_the_fit_to_the_earlier_data():
    blanked = {name: np.append(DATA[name][:-1], np.nan) for name in ("survey", "cpue", "cpue_se")}
    draws = aspyc.fit(noisy_stock({"sampler.draws": 2000}, **blanked)).draws()
    peel, hindcast = full().table("retrospective"), full().table("hindcast")
    rows = zip(peel["peel"], peel["year"], peel["quantity"], peel["estimate"], strict=True)
    (status,) = (row[3] for row in rows if row[:3] == (1, 2010, "b_over_bmsy"))
    assert status == pytest.approx(np.median(draws["b_over_bmsy_by_year"][..., -2]), rel=0.015)
    expected = [np.median(draws[name] * draws["biomass_by_year"][..., -2]) for name in ("q_1", "q_2")]
    assert hindcast["predicted"] == pytest.approx(expected, rel=0.015)


def test_projections_carry_each_draw_on_with_fresh_noise():
    draws, stored = full().draws(), full().to_dict()
    k, r, sd, start = (np.tile(x.ravel(), 20) for x in (*map(draws.get, ("k", "r", "process_sd")), draws["bmsy"]))
    start = start * np.tile(draws["b_over_bmsy"].ravel(), 20)

    def ahead(catch, years):
        random, biomass = np.random.default_rng(1), start
        for _ in range(years):
            biomass = np.maximum(biomass + r * biomass * (1 - biomass / k) - catch, 0.005 * k) * random.lognormal(0, sd)
        return biomass

    projection, status = stored["projection"][0], 2 * ahead(60, 4) / k
    assert projection["b_over_bmsy"][0] == pytest.approx(stored["estimates"]["b_over_bmsy"])
    limits = [end[-1] for end in projection["intervals"]["b_over_bmsy"]["80"]]
    assert [projection["b_over_bmsy"][-1], *limits] == pytest.approx(np.quantile(status, [0.5, 0.1, 0.9]), rel=0.012)
    catch = stored["advice"]["catch"]
    biomass = ahead(catch, 3)
    assert np.mean((biomass > k / 2) & (catch / biomass < r / 2)) == pytest.approx(0.6, abs=0.025)


def test_future_noise_may_be_autocorrelated():
    model, random = Bayesian(noisy_stock({"model.future_autocorrelation": 0.7})), np.random.default_rng(1)
    with np.errstate(all="ignore"):
        values = model.values_at(model.density().starts(4000, random), random)
    noise = (
        np.log(model.variation(values, None).multipliers(random.standard_normal((4000, 6))))
        / values["process_sd"][:, None]
    )
    assert noise[:, 5].std() == pytest.approx(1, abs=0.04)
    assert np.corrcoef(noise[:, 4], noise[:, 5])[0, 1] == pytest.approx(0.7, abs=0.03)


def test_a_catch_only_run_says_that_the_status_is_from_the_priors(tmp_path):
    done = cli.aspyc("fit", control(tmp_path, CATCH_ALONE, priors={"resilience": "medium"}))
    stored = json.loads((tmp_path / "stock.json").read_text())
    assert done.exit_code == 0
    assert all("the status comes from the priors" in text for text in (done.stdout, done.stderr))
    assert "the status comes from the priors" in " ".join((tmp_path / "stock.fit").read_text().split())
    assert {"status", "status_midway"} <= stored["priors"].keys()
    verdicts = {check["code"]: check["passed"] for check in stored["diagnostics"]["checklist"]}
    assert [verdicts[code] for code in ("status_from_priors", "low_contrast", "few_observations")] == [
        False,
        None,
        None,
    ]


def test_verify_is_exact_for_the_same_draws_and_allows_others_their_monte_carlo_error(tmp_path):
    def verdict(seed, msy_factor):
        stored = json.loads((tmp_path / "stock.json").read_text())
        stored["control"]["sampler"]["seed"] = seed
        stored["estimates"]["msy"] *= msy_factor
        (tmp_path / "changed.json").write_text(json.dumps(stored))
        return cli.aspyc("verify", tmp_path / "changed.json")

    parameters = {"process_sd": {"fixed": 0.05}, "catch_sd": {"fixed": 0}}
    aspyc.fit(control(tmp_path, parameters=parameters, projection=FUTURE["projection"])).write(tmp_path)
    done = verdict(1, 1.001)
    assert done.exit_code == 1 and "DIFFERS in 1 of" in done.stdout and "Monte Carlo" not in done.stdout
    # Another seed stands for another processor.
    done = verdict(100, 1)
    assert done.exit_code == 0 and "8 Monte Carlo errors" in done.stdout


def test_a_pool_is_allowed_the_monte_carlo_error_of_its_chains(tmp_path):
    def stored(*cvs, ess=900.0):
        members = [{"uncertainty": {"cv": {"k": cv}, "ess": {"k": ess}}} for cv in cvs]
        return {"version": "", "pool": members}

    members = [{"model": {"kind": "continuous"}, "bootstrap": {"trials": 9}}, {"sampler": {"seed": 5}}]
    pool = aspyc.load(control(tmp_path, [{"catch": "catch"}], pool=members))
    assert took_another_way(pool, pairs(stored(0.1, 0.2), stored(0.1, 0.21)))
    assert not took_another_way(pool, pairs(stored(0.1, 0.2), stored(0.11, 0.2)))
    by_least_squares, sampled = reseeded(pool, 2).members
    assert by_least_squares.control == pool.members[0].control and sampled.control.sampler.seed == 7
    assert fewest_draws(pool) == 1000
    assert beyond_error(pairs(stored(0.1, 0.2), stored(0.1, 0.21, ess=800.0)), stored(0.1, 0.2), [], 1000)[0] == []


@pytest.mark.parametrize(("risk", "agrees"), [(0.4995, True), (0.48, False)])
def test_a_risk_that_a_percentile_sets_may_be_off_by_a_few_draws(risk, agrees):
    def stored(risk, assumptions):
        return {"version": "", "advice": {"risks": {"above_fmsy": risk}}, "assumptions": assumptions}

    archived, repeat = stored(risk, [{"code": "member_future_variation"}]), stored(0.5, [])
    assert (not beyond_error(pairs(archived, repeat), archived, [repeat] * 9, 2000)[0]) == agrees


def test_monte_carlo_error_does_not_excuse_a_wrong_number():
    def stored(msy, k, usable=True):
        return {"version": "", "usable": usable, "estimates": {"msy": msy, "k": k}, "uncertainty": {"ess": {"k": k}}}

    runs = (stored(*values) for values in np.random.default_rng(1).normal([100, 1000], [0.2, 5], (99, 2)).tolist())
    archived = stored(103.0, 1012.0, usable=False)
    left, count = beyond_error(pairs(archived, next(runs)), archived, runs, 4000)
    assert ([pair.place for pair in left], count) == (["usable", "estimates.msy"], MOST_RUNS)


def test_a_batch_and_a_comparison_take_a_posterior(tmp_path):
    full().write(tmp_path, "earlier")
    done = cli.aspyc("fit", control(tmp_path), cli.control(tmp_path), "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0 and "2 runs: 2 ok" in done.stdout
    done = cli.aspyc("compare", tmp_path / "earlier.json", tmp_path / "out" / "stock.json", "--out", tmp_path)
    assert done.exit_code == 0 and "cannot rank runs" in done.stdout


def test_simulated_stocks_have_the_process_error_and_are_refitted(tmp_path):
    truth = {"b1_over_k": 0.9, "r": 0.3, "k": 1000, "process_sd": 0.1}
    tables = {
        "model": {"kind": "bayesian"},
        "parameters": {name: {"fixed": value} for name, value in truth.items()},
        "series": [{"catch": "catch"}, {"index": "survey", "q": {"fixed": 0.2}}],
        "sampler": {"draws": 1000},
        "simulation": {"replicates": 100, "f": [0.1, 0.3] * 8, "index_cv": 0.1},
    }
    (tmp_path / "s.toml").write_text(tomli_w.dumps(tables))
    assert cli.aspyc("simulate", tmp_path / "s.toml").exit_code == 0
    paths = np.genfromtxt(tmp_path / "s.truth.csv", delimiter=",", names=True)
    biomass, catch = (paths[name].reshape(100, -1) for name in ("biomass", "catch"))
    deviations = np.log(biomass[:, 1:] / (biomass + 0.3 * biomass * (1 - biomass / 1000) - catch)[:, :-1])
    assert (deviations.mean(), deviations.std()) == pytest.approx((0, 0.1), abs=0.008)

    again = ["--set", "simulation.replicates=1", "--set", "simulation.refit=[{name='Again'}]"]
    assert cli.aspyc("simulate", tmp_path / "s.toml", *again).exit_code == 0
    with (tmp_path / "s.refits.csv").open() as stream:
        (row,) = (row for row in csv.DictReader(stream) if row["quantity"] == "b_over_bmsy")
    assert float(row["low_95"]) < float(row["true"]) < float(row["high_95"])
