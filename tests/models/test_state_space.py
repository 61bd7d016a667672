"""The state-space model as it is used: its inputs, its refusals, and the analyses that it shares with other models."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aspyc
from aspyc.core.errors import InputError
from aspyc.estimators import estimator_for
from aspyc.estimators.laplace.marginal import Marginal
from aspyc.models.state_space.grid import NODES, Grid
from aspyc.models.state_space.stock import NoisyStock
from tests.support import FIXTURES
from tests.support.cli import HAKE
from tests.support.cli import aspyc as command

YEAR, CATCH, EFFORT = np.loadtxt(HAKE, delimiter=",", skiprows=1)[12:].T
DATA = {"year": YEAR.astype(int), "catch": CATCH, "cpue": CATCH / EFFORT}
SURVEYED = DATA | {"survey": DATA["cpue"] * np.exp(0.2 * np.sin(3 * YEAR))}
SETTINGS = {"model": {"kind": "state-space"}, "sampler": {"draws": 100}}
# With the sds given, a search is short.
SDS = {"process_sd": 0.06, "f_sd": 0.25, "catch_sd": 0.03, "index_sd": 0.1}
QUICK = {"parameters": {name: {"fixed": sd} for name, sd in SDS.items()}}
TWO = QUICK | {"series": [{"index": "cpue"}, {"index": "survey", "timing": 0.8}, {"catch": "catch"}]}


def load(overrides=None, data=DATA):
    return aspyc.load(SETTINGS, overrides, data=data)


def fit(overrides=None, data=DATA):
    return aspyc.fit(load(QUICK | (overrides or {}), data))


def model_of(overrides=None, data=DATA):
    return estimator_for(load(overrides, data)).model


def without(data, name, rows):
    column = np.array(data[name], dtype=float)
    column[rows] = np.nan
    return data | {name: column}


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.fixture(scope="module")
def whole():
    asked = {
        "diagnostics": {"retrospective": 1, "hindcast": 1, "leave_out": True, "weight_factors": [4]},
        "projection": [{"catch": 0, "years": 40}],
        "advice.rule": "ices-spict",
        "sampler.draws": 2000,
    }
    return fit(TWO | asked, SURVEYED)


def test_a_peel_is_the_fit_of_the_shorter_table(whole):
    shorter = fit(TWO, {name: column[:-1] for name, column in SURVEYED.items()})
    (peel,) = whole.to_dict()["diagnostics"]["retrospective"]["peels"]
    assert peel["estimates"] == pytest.approx(peel["estimates"] | dict(shorter.estimates), rel=1e-4)


def test_leaving_out_a_series_and_weighting_it_are_the_fits_that_they_stand_for(whole):
    found = whole.to_dict()["diagnostics"]
    tighter = fit(TWO | {"parameters.index_sd_1.fixed": SDS["index_sd"] / 2}, SURVEYED)
    for refit, direct in ((found["leave_out"][1], fit()), (found["weights"][0], tighter)):
        assert refit["loss"] == pytest.approx(direct.loss, abs=1e-5)
        assert refit["estimates"]["msy"] == pytest.approx(direct.estimates["msy"], rel=1e-4)


def test_a_hindcast_is_the_prediction_of_a_fit_that_lacks_the_years_indices(whole):
    blind = fit(TWO, without(without(SURVEYED, "cpue", -1), "survey", -1)).to_dict()["series"]
    predicted = [series["predicted"][0] for series in whole.to_dict()["diagnostics"]["hindcast"]["series"]]
    assert predicted == pytest.approx([series["fitted"][-1] for series in blind[:2]], rel=1e-4)


def test_a_catch_with_no_index_after_it_is_still_a_peel():
    result = fit({"diagnostics.retrospective": 1}, without(DATA, "cpue", [-2, -1]))
    assert 0 < abs(result.to_dict()["diagnostics"]["retrospective"]["mohn_rho"]["f_over_fmsy"]) < 0.2


def test_draws_have_the_intervals_that_are_reported(whole):
    draws, errors = whole.table("draws"), whole.to_dict()["uncertainty"]["log_se"]
    for name in ("msy", "b_over_bmsy", "f_over_fmsy"):
        assert np.log(draws[name]).std() == pytest.approx(errors[name], rel=0.05)


def test_a_result_is_read_back_pickled_and_drawn(whole, tmp_path):
    whole.write(tmp_path, "run", csv=True)
    archived = aspyc.read(tmp_path / "run.json")
    assert archived.estimates == whole.estimates == pickle.loads(pickle.dumps(whole)).estimates
    assert archived.table("trajectory") == whole.table("trajectory")
    assert {"priors", "kobe", "retrospective", "hindcast", "projections", "sensitivity"} <= set(archived.plots)
    assert [axes.get_title("left").partition(":")[0] for axes in archived.plot("priors").axes] == ["r", "b1_over_k"]


def stock(f_season=(1, 1, 1), members=1, m=2.0):
    named = {"m": m, "deterministic_fmsy": 0.25, "deterministic_bmsy": 500, "process_sd": 0.1}
    named |= {f"season_{quarter}": factor for quarter, factor in enumerate(f_season, start=1)}
    estimates = {name: np.full(members, float(value)) for name, value in named.items()}
    return NoisyStock.of(estimates, np.full(members, 500.0), 20, 8)


def test_a_years_noise_at_once_spreads_the_stock_as_noise_at_every_step_does():
    generator, f = np.random.default_rng(0), np.full(20_000, 0.25)
    stepped = replace(stock(members=len(f)), shocks=generator.normal(0, 0.1 / NODES**0.5, (1, NODES, len(f))))
    at_once = stock(members=len(f)).fished(f, generator.lognormal(0, 0.1, len(f)))[1].biomass
    assert np.log(at_once).std() == pytest.approx(np.log(stepped.fished(f)[1].biomass).std(), rel=0.02)
    assert at_once.mean() == pytest.approx(stepped.fished(f)[1].biomass.mean(), rel=0.003)


@given(st.floats(0.001, 5), st.floats(0.2, 5), st.floats(0.5, 4))
def test_the_f_for_a_catch_takes_it(f, season, m):
    now = stock((season, 1, 1 / season), m=m)
    assert now.f_for(now.fished(np.array([f]))[0]) == pytest.approx(f, rel=1e-4)


def test_a_projection_takes_the_same_steps_as_the_fit_and_its_noise_does_not_die_away():
    asked = {"projection": [{"f_multiplier": 1, "years": 30}], "advice.rule": "ices-spict", "sampler.draws": 2000}
    known = {f"parameters.{name}.fixed": value for name, value in (("msy", 130), ("k", 1300))}
    stored = fit(asked | known).to_dict()
    (path,), option = stored["projection"], next(o for o in stored["advice"]["options"] if o["name"] == "F unchanged")
    assert (path["catch"][0], path["b_over_bmsy"][1]) == pytest.approx((option["catch"], option["b_over_bmsy"]), 1e-5)
    # Unfished, ln B settles about K with a variance of sd² / 2r.
    (path,) = fit(asked | known | {"projection": [{"catch": 0, "years": 30}]}).to_dict()["projection"]
    low, high = (limit[-1] for limit in path["intervals"]["biomass"]["80"])
    assert np.log(high / low) / (2 * 1.2816) == pytest.approx(SDS["process_sd"] / (2 * 0.4) ** 0.5, rel=0.06)


@pytest.mark.parametrize("status", [0.2, 0.4])
def test_the_ices_rule_cuts_f_below_the_trigger_and_closes_below_the_limit(status):
    prior = {"quantity": "b_over_bmsy", "year": 1985, "median": status, "log_sd": 0.001}
    result = fit({"priors.status": prior, "advice.rule": "ices-spict"})
    advice = result.to_dict()["advice"]
    assert result.estimates["b_over_bmsy"] == pytest.approx(status, rel=0.005)
    wanted = 0 if status < 0.3 else status / 0.5 / result.estimates["f_over_fmsy"]
    assert advice["factors"]["f_multiplier"] == pytest.approx(wanted, rel=0.005)
    assert (advice["catch"] == 0) == (status < 0.3)


def test_units_do_not_matter():
    plain, scaled = fit(), fit(data=DATA | {"catch": CATCH * 1e6, "cpue": DATA["cpue"] * 1e-7})
    assert scaled.estimates["msy"] == pytest.approx(1e6 * plain.estimates["msy"], rel=1e-6)
    assert scaled.estimates["b_over_bmsy"] == pytest.approx(plain.estimates["b_over_bmsy"], rel=1e-6)


def test_fox_is_the_limit_of_the_general_shape():
    values = {"msy": 130, "k": 1500, "q_1": 0.01}
    fox, near = (
        Marginal(model_of(QUICK | {"priors.m": False, **shape}))
        for shape in ({"model.shape": "fox"}, {"model.shape": "pella-tomlinson", "parameters.m.fixed": 1.00001})
    )
    assert fox.at(fox.point(values)).value == pytest.approx(near.at(near.point(values)).value, abs=1e-3)


def test_a_catch_that_is_missing_or_zero_is_unobserved_and_is_estimated():
    result = fit({"priors.m": {"median": 2, "log_sd": 1}}, without(DATA, "catch", 8))
    zero = model_of(data=DATA | {"catch": np.where(np.arange(len(CATCH)) == 8, 0, CATCH)})
    assert np.isnan(zero.targets[-1].observed).nonzero()[0].tolist() == [8]
    assert {"catch_unobserved", "prior_unused"} <= set(codes(result))
    before, estimated, after = result.table("series")["fitted"][-len(CATCH) :][7:10]
    assert (before, after) == pytest.approx(CATCH[[7, 9]], rel=0.03)
    assert estimated == pytest.approx((before + after) / 2, rel=0.2)


def test_a_failed_fit_gives_no_status_anywhere_and_exits_3(tmp_path):
    path = tmp_path / "run.toml"
    path.write_text(f"[data]\nfile = '{HAKE}'\n[model]\nkind = 'state-space'\n[advice]\nrule = 'ices-spict'\n")
    ran = command("fit", path, "--csv", "--set", "optimizer.max_iterations=1")
    stored = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    assert ran.exit_code == 3 and "a prior on" in ran.stderr and "MSY" not in ran.stdout
    assert stored["status_withheld"] and not stored["converged"] and not {"advice", "uncertainty"} & set(stored)
    assert "msy" not in (tmp_path / "run.estimates.csv").read_text(encoding="utf-8")
    assert "sustainable" not in (tmp_path / "run.fit").read_text(encoding="utf-8").partition("\nESTIMATES")[2][:3000]
    assert command("verify", tmp_path / "run.json").exit_code == 0


@pytest.mark.parametrize(
    ("time", "length", "node"),
    [(1990.0, 0, 0), (1990.03125, 0, 0), (1990.032, 0, 1), (1990.97, 0, 16), (1990.3, 1, 4), (1991.25, 0.25, 20)],
)
def test_an_instant_goes_to_the_nearest_node_and_a_span_starts_at_the_last_before_it(time, length, node):
    assert Grid(1990, 1995, 0).nodes(np.array([time]), length) == [node]


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"priors.sdb": {"median": 0.1, "log_sd": 1}}, "priors.sdb: is SPiCT's name: write process_sd"),
        ({"parameters.logn.fixed": 0.7}, "parameters.logn: is SPiCT's name: write m"),
        ({"priors.k": {"median": 1e30, "log_sd": 0.1}}, "priors.k: lies outside the bounds"),
        ({"priors.preset": "jabba"}, "another kind of model"),
        ({"priors.status": {"year": 1900, "median": 1, "log_sd": 1}}, "must be from 1967 to 1985"),
        ({"parameters.catch_sd.fixed": 0}, "must be above 0"),
        ({"parameters.b1_over_k.max": 1}, "random states"),
        ({"bootstrap.trials": 10}, "need no bootstrap"),
        ({"series": [{"catch": "catch", "index": "cpue", "weight": 2}]}, "estimates each series' sd"),
        ({"series": [{"catch": "catch"}]}, "no index or effort"),
        ({"data.years": [1967, 1969]}, "there are 3 catches"),
    ],
)
def test_what_does_not_apply_is_refused_with_its_place(overrides, said):
    with pytest.raises(InputError, match=said):
        model_of(overrides)


def test_init_reads_spicts_table_as_spict_does(tmp_path):
    table = (FIXTURES / "spict" / "quarterly.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join([f"{table[0]},stdevfacC", *(f"{line},2" for line in table[1:])]))
    assert command("init", tmp_path / "a.csv", "--set", "model.kind=state-space").exit_code == 0
    records = estimator_for(aspyc.load(tmp_path / "a.toml")).model.records
    found = [(record.name, record.starts[record.seen][0], record.length, record.sd_factor[0]) for record in records]
    assert found == [("obsI1", 2000.125, 0, 1), ("obsI2", 2004.75, 0, 1), ("obsC", 2000, 0.25, 2)]


QUARTERS = {"year": np.repeat(np.arange(2000, 2006), 4), "quarter": [1, 2, 3, 4] * 6, "catch": np.arange(1.0, 25)}


def test_a_column_of_quarters_dates_the_catch_and_a_repeated_index_counts_once():
    index, catch = model_of(data=QUARTERS | {"cpue": np.repeat(np.arange(6.0, 0, -1), 4)}).records
    assert catch.starts.tolist() == np.arange(2000, 2006, 0.25).tolist() and catch.length == 0.25
    assert index.observed.tolist() == [6, 5, 4, 3, 2, 1]


@pytest.mark.parametrize(
    ("times", "said"),
    [
        ([2000, *np.arange(2001, 2005, 0.25)], "2000 has one value where a year has 4 rows"),
        (2000 + np.arange(60) / 12, "by year or by quarter"),
        ([year + part for year in range(2000, 2005) for part in (0, 0.25, 0.6, 0.75)], "not equal parts"),
    ],
)
def test_catches_that_are_not_quarters_do_not_pass_for_them(times, said):
    with pytest.raises(InputError, match=said):
        model_of(data={"time": times, "catch": np.linspace(5, 9, len(times)), "cpue": np.linspace(3, 2, len(times))})


def test_a_simulated_stock_has_the_noise_that_was_asked_for(tmp_path):
    truth = {"b1_over_k": 1, "msy": 100, "k": 1000, "process_sd": 0.1}
    lines = ["[model]", "kind = 'state-space'", "[parameters]", *(f"{k} = {{ fixed = {v} }}" for k, v in truth.items())]
    lines += ["[[series]]", "catch = 'catch'", "index = 'cpue'", "timing = 'start'", "q = { fixed = 1 }"]
    lines += ["[simulation]", "replicates = 400", f"f = {[0.2] * 20}"]
    (tmp_path / "sim.toml").write_text("\n".join(lines))
    assert command("simulate", tmp_path / "sim.toml").exit_code == 0
    rows = np.genfromtxt(tmp_path / "sim.data.csv", delimiter=",", names=True)
    last = rows["cpue"][rows["year"] == rows["year"].max()]
    # The stationary mean is K (1 - (F + sd²/2)/r), and the variance of the logarithm about sd² / 2(r - F).
    assert last.mean() == pytest.approx(1000 * (1 - 0.205 / 0.4), rel=0.03)
    assert np.log(last).std() == pytest.approx(0.1 / 0.4**0.5, rel=0.12)


def test_a_prior_that_the_data_object_to_fails_a_check_and_one_that_they_cannot_move_is_stated():
    fitted = fit().estimates
    far, near = (fit({"parameters.f_sd": {}, "priors.f_sd": {"median": sd, "log_sd": 0.2}}) for sd in (2, 0.25))
    assert "prior_conflict" in codes(far) and "prior_conflict" not in codes(near)
    held = fit({"priors.r": {"median": fitted["r"], "log_sd": 0.01}, "priors.b1_over_k": False}).to_dict()
    (stated,) = [entry["statement"] for entry in held["assumptions"] if entry["code"] == "prior_led"]
    assert "of r comes from the priors" in stated


@pytest.mark.parametrize(("gamma", "f_sd", "conflicts"), [(1e-4, 2, True), (1e-3, 0.25, False)])
def test_a_very_vague_prior_neither_makes_a_conflict_nor_hides_one(gamma, f_sd, conflicts):
    vague = {"parameters.process_sd": {}, "priors.process_sd": {"precision_gamma": [gamma, gamma]}}
    result = fit(vague | {"parameters.f_sd": {}, "priors.f_sd": {"median": f_sd, "log_sd": 0.2}})
    said = [notice.message for notice in result.warnings if notice.code == "prior_conflict"]
    assert [message.split()[3] for message in said] == ["f_sd"] * conflicts
