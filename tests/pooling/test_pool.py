"""Pools, against the mixture of their members worked out by hand."""

import json
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import aspyc
from aspyc.core.assumptions import Assumption
from aspyc.core.draws import Draws
from aspyc.core.errors import InputError
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.inputs.load import load
from aspyc.pooling.judgement import _either_side_of_a_gap, _with_ranges, cautions
from aspyc.pooling.mixture import mixture, shared_out
from aspyc.run import Member
from tests.support import SAMPLES
from tests.support.cli import HAKE, contents, control, long_table
from tests.support.cli import aspyc as command

UNFISHED = {"b1_over_k": {"fixed": 1}}
QUICK = {"data": {"file": HAKE}, "model": {"kind": "integrated"}, "bootstrap": {"trials": 40}}
TWO = '[model]\nkind = "integrated"\n[bootstrap]\ntrials = 20\n[[pool]]\n[[pool]]\nmodel.shape = "schaefer"\n'
FUTURE = {"projection": [{"years": 4, "catch": 120}, {"years": 4, "f_over_fmsy": 0.8}]}


def made_up(weight, status):
    """A member of which only the draws are known."""
    state = State({"b_over_bmsy": status, "f_over_fmsy": 1 / status}, [])
    uncertainty = SimpleNamespace(count=len(status), draws=Draws(Values.of({"x": status}), state))
    fit = SimpleNamespace(model=SimpleNamespace(years=[2000]))
    return Member("", weight, None, SimpleNamespace(uncertainty=uncertainty, fit=fit))


@pytest.mark.parametrize(("weights", "wanted"), [((1, 1, 1), 0.55), ((6, 3, 5), 0.582143)])
def test_a_member_counts_by_its_weight_and_not_its_draws(weights, wanted):
    """Stacking these draws would give 0.571."""
    generator = np.random.default_rng(0)
    green = [generator.permutation(np.arange(count) < good) for count, good in ((1000, 700), (500, 200), (2000, 1100))]
    draws = mixture(shared_out([made_up(weight, 0.5 + met) for weight, met in zip(weights, green, strict=True)]))
    assert (draws.state.estimates["b_over_bmsy"] > 1).mean() == pytest.approx(wanted, abs=2e-4)
    assert (draws.state.estimates["b_over_bmsy"][:2000] > 1).mean() == pytest.approx(wanted, abs=0.03)


@given(st.lists(st.tuples(st.floats(1e-6, 1e3), st.integers(2, 300)), min_size=1, max_size=5))
def test_the_pooled_distribution_is_the_weighted_one(listed):
    generator = np.random.default_rng(1)
    samples = [generator.lognormal(generator.normal(), 0.5, count) for _, count in listed]
    pooled = mixture(shared_out([made_up(weight, x) for (weight, _), x in zip(listed, samples, strict=True)]))
    status = pooled.state.estimates["b_over_bmsy"]
    for level in (0.5, 1, 2):
        wanted = np.average([(sample < level).mean() for sample in samples], weights=[weight for weight, _ in listed])
        assert abs((status < level).mean() - wanted) <= 2 * len(listed) / len(status)
    assert all(
        samples[int(member)][int(row)] == x for (member, row), x in zip(pooled.values.matrix, status, strict=True)
    )


@pytest.fixture(scope="module")
def mixed():
    """Every kind of draws. These weights use each draw a whole number of times."""
    members = [
        {"name": "Fox", "weight": 2, "model": {"kind": "discrete", "shape": "fox"}, "parameters": UNFISHED},
        {"name": "=Late <b>", "model": {"kind": "integrated"}, "data": {"years": [1960, 1984]}},
        {"name": "SPiCT", "weight": 2, "model": {"kind": "state-space"}, "data": {"years": [1957, 1984]}},
        {"name": "Bound", "model": {"kind": "discrete"}, "parameters": {"k": {"max": 900}}, "bootstrap": {"trials": 2}},
        {"name": "Impossible", "model": {"kind": "discrete"}, "parameters": {"k": {"fixed": 9}, "r": {"fixed": 0.1}}},
    ]
    tables = {"data": {"file": HAKE}, "bootstrap": {"trials": 50}, "sampler": {"draws": 100}, "pool": members}
    return aspyc.fit({**tables, **FUTURE, "advice": {"year": 1988, "probability": 0.6}})


def test_the_kobe_matrix_and_intervals_are_those_of_the_mixture(mixed):
    stored = mixed.to_dict()
    used = stored["pool"][:3]
    assert [entry["share"] for entry in stored["pool"]] == [0.4, 0.2, 0.4, 0, 0]
    assert stored["uncertainty"]["method"] == "pooled" and stored["trajectory"]["year"][0] == 1960
    for place, scenario in enumerate(stored["projection"]):
        for goal, shares in scenario["probability"].items():
            own = np.array([entry["projection"][place]["probability"][goal][:4] for entry in used])
            assert shares[:4] == pytest.approx([0.4, 0.2, 0.4] @ own, abs=1e-12)
    for name in ("msy", "b_over_bmsy", "f_over_fmsy"):
        own = [member.draws()[name].ravel() for member in list(mixed.members.values())[:3]]
        every = np.concatenate([own[0], *own])
        assert mixed.estimates[name] == pytest.approx(np.median(every))
        wanted = np.quantile(every, [0.1, 0.9], method="inverted_cdf")
        assert stored["uncertainty"]["intervals"][name]["80"] == pytest.approx(wanted)
    assert stored["projection"][0]["b_over_bmsy"][0] == pytest.approx(mixed.estimates["b_over_bmsy"])
    catches = [entry["advice"]["catch"] for entry in used]
    assert min(catches) < stored["advice"]["catch"] < max(catches) and stored["advice"]["probability"] >= 0.6


def test_members_that_fail_are_left_out_with_their_cause(mixed):
    bound, impossible = (notice.message for notice in mixed.warnings if notice.code == "member_left_out")
    assert mixed.usable and "'Bound'" in bound and "upper bound" in bound and "could not be fitted" in impossible
    assert list(mixed.members) == ["Fox", "=Late <b>", "SPiCT", "Bound"]


def test_a_pool_is_written_and_read_back(mixed, tmp_path):
    mixed.write(tmp_path, "pool", csv=True)
    report, archived = (tmp_path / "pool.fit").read_text(), aspyc.read(tmp_path / "pool.json")
    assert "EACH MEMBER BESIDE THE POOL" in report and "NON-BOOTSTRAPPED" not in report
    assert "\n'=Late <b>," in (tmp_path / "pool.members.csv").read_text() and "<b>" not in mixed._repr_html_()
    assert archived.plots == mixed.plots and len(archived.plot("member_intervals").axes) == 3
    for name in ("estimates", "trajectory", "members", "projection", "checks"):
        assert archived.table(name) == mixed.table(name)
    assert archived.members["SPiCT"].to_dict() == mixed.members["SPiCT"].to_dict()


def test_a_pool_of_one_and_its_rule_are_the_members_draws():
    result = aspyc.fit({**QUICK, "advice": {"rule": "ices-spict"}, "pool": [{"name": "Only"}, {"weight": 0}]})
    own, advice = result.members["Only"].draws(), result.to_dict()["advice"]
    assert result.estimates["b_over_bmsy"] == np.median(own["b_over_bmsy"])
    assert advice["factors"]["b_over_bmsy"] == pytest.approx(result.estimates["b_over_bmsy"])
    options = {option["name"]: option for option in advice["options"]}
    assert options["F = Fmsy"]["f_over_fmsy"] == pytest.approx(1, rel=1e-3)
    assert options["Catch unchanged"]["catch"] == pytest.approx(own["catch_by_year"][0, 0, -1], rel=2e-3)


@pytest.mark.parametrize("advice", [{"rule": "iccat-albacore", "lag": 2}, {"rule": "two-over-three"}])
def test_noise_and_rules_reach_every_member(advice):
    future, members = {"process_sd": 0.2, "implementation_sd": 0.2}, [{}, {"model": {"shape": "schaefer"}}]
    stored = aspyc.fit({**QUICK, **FUTURE, "future": future, "advice": advice, "pool": members}).to_dict()
    pooled, *own = (entry["projection"][0]["probability"]["biomass"] for entry in (stored, *stored["pool"]))
    assert pooled == pytest.approx(np.mean(own, axis=0), abs=1e-12)
    catches = [entry["advice"]["catch"] for entry in stored["pool"]]
    assert 0.9 * min(catches) <= stored["advice"]["catch"] <= 1.1 * max(catches)


def test_posteriors_keep_their_own_future_noise():
    members = [{"priors": {"resilience": name}} for name in ("low", "medium")]
    tables = {
        "data": {"file": HAKE, "years": [1970, 1984]},
        "series": [{"catch": "catch"}],
        "model": {"kind": "bayesian"},
    }
    stored = aspyc.fit({**tables, **FUTURE, "sampler": {"draws": 200}, "pool": members}).to_dict()
    pooled, *own = (entry["projection"][0]["probability"]["biomass"] for entry in (stored, *stored["pool"]))
    sizes = [entry["uncertainty"]["draws"] for entry in stored["pool"]]
    assert stored["uncertainty"]["draws"] == 2 * max(sizes) and pooled == pytest.approx(np.mean(own, axis=0), abs=1e-12)


def test_future_noise_that_differs_by_member_is_one_assumption_with_its_range():
    def noise(sd):
        return Assumption(
            "future_variation", "future", f"Future biomass varies at random with a log sd of {sd}, as in the fit."
        )

    holders = {noise("0.11"): ["a"], noise("0.098"): ["b"], noise("0.1"): ["c"], Assumption("x", "y", "Other."): ["a"]}
    merged, other = _with_ranges(holders)
    assert merged == (noise("0.098 to 0.11"), ["a", "b", "c"]) and other[1] == ["a"]


def test_a_member_that_spawns_late_is_projected_as_it_is_alone():
    path = next((SAMPLES / "age_structured").glob("*.toml"))
    changes = {"data.f_before_spawning": 0.5, "bootstrap.trials": 4, "diagnostics": {}, **FUTURE}
    stored = aspyc.fit(aspyc.load({**changes, "pool": [{"control": path}]})).to_dict()
    pooled, alone = (entry["projection"][0]["intervals"]["biomass"]["95"] for entry in (stored, stored["pool"][0]))
    assert (
        stored["usable"]
        and np.min(alone) >= np.min(pooled) * (1 - 1e-9)
        and np.max(alone) <= np.max(pooled) * (1 + 1e-9)
    )
    assert stored["projection"][0]["probability"] == stored["pool"][0]["projection"][0]["probability"]


def test_with_no_member_left_there_are_no_results(tmp_path):
    member = '[[pool]]\nmodel.kind = "discrete"\nparameters = { k.fixed = 9, r.fixed = 0.1 }\n'
    done = command(
        "fit", control(tmp_path, settings=f"[bootstrap]\n[advice]\nyear = 1990\n{member}"), "--html", "--csv"
    )
    stored = json.loads((tmp_path / "hake.json").read_text())
    assert done.exit_code == 3 and stored["warnings"][0]["code"] == "no_member_left"
    assert not stored["estimates"] and not {"advice", "uncertainty"} & stored.keys()
    assert not aspyc.read(tmp_path / "hake.json").usable and command("verify", tmp_path / "hake.json").exit_code == 0


def test_a_batch_of_pools_gives_the_same_bytes_and_can_be_verified_and_compared(tmp_path):
    path = long_table(tmp_path, ["north", "south"], TWO)
    for folder in ("one", "two"):
        assert command("fit", path, "--each", "stock", "--out", tmp_path / folder).exit_code == 0
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
    north, south = sorted((tmp_path / "one").glob("*.json"))
    assert aspyc.read(south).estimates["msy"] == pytest.approx(2 * aspyc.read(north).estimates["msy"], rel=1e-4)
    assert "all are identical" in command("verify", north).stdout
    compared = command("compare", north, control(tmp_path, "single", '[model]\nkind = "integrated"\n')).stdout
    assert "pool of 2 runs" in compared and "a pool has no likelihood" in compared


def test_a_members_selection_adds_to_the_pools():
    table = np.genfromtxt(HAKE, delimiter=",", names=True)
    data = {name: np.tile(table[name], 4) for name in table.dtype.names}
    data |= {"stock": np.repeat(list("aabb"), len(table)), "run": np.repeat(list("xyxy"), len(table))}
    settings = {"data": {"select": {"stock": "b"}}, "bootstrap": {}, "pool": [{"data": {"select": {"run": "y"}}}]}
    assert aspyc.load(settings, data=data).members[0].control.data.select == {"stock": "b", "run": "y"}


def test_settings_come_from_a_named_file_then_the_pools_then_the_members(tmp_path):
    settings = (
        '[[series]]\ncatch = "catch"\neffort = "effort"\n[model]\nshape = "fox"\nmax_f = 5\n[bootstrap]\nseed = 7\n'
    )
    control(tmp_path / "runs", "base", settings + "[[projection]]\ncatch = 1\n")
    shutil.copy(HAKE, tmp_path / "other.csv")
    own = {"name": "B", "data": {"file": "other.csv"}, "model": {"max_f": 3}, "series": {"1": {"weight": 2}}}
    tables = {"model": {"max_f": 4}, "pool": [{"control": "runs/base.toml"}, {"control": "runs\\base.toml", **own}]}
    (tmp_path / "pool.toml").write_text(tomli_w.dumps(tables))
    pool = aspyc.load(tmp_path / "pool.toml", {"bootstrap.trials": 9, "pool.2.weight": 3})
    first, second = (member.control for member in pool.members)
    assert [(entry.name, entry.weight) for entry in pool.control.pool] == [("base", 1), ("B", 3)]
    assert (first.model.shape, first.model.max_f, second.model.max_f) == ("fox", 4, 3)
    assert (first.bootstrap.seed, first.bootstrap.trials, first.projection) == (7, 9, ())
    assert (first.series[0].weight, second.series[0].weight, second.series[0].effort) == (1, 2, "effort")
    assert [source.name for source in pool.data.sources] == [
        "pool.toml",
        "runs/base.toml",
        "runs/hake.csv",
        "other.csv",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pool": []}, "pool: has no entries"),
        ({"pool": [3]}, r"pool\[1\]: must be a table"),
        ({"pool": [{}, {"wieght": 1}]}, r"pool\[2\]\.wieght: unknown key; did you mean 'weight'"),
        ({"pool": [{}, {"weight": -1}]}, r"pool\[2\]\.weight: must be at least 0"),
        ({"pool": [{"weight": 0}]}, "every member has a weight of 0"),
        ({"pool": [{"name": "A"}, {"name": "A"}]}, r"pool\[2\]\.name: is the name of an earlier"),
        ({"pool": [{}, {"advice": {"year": 2000}}]}, "same for the whole pool"),
        ({"pool": [{}, {"model": {"shape": "round"}}]}, r"pool\[2\]\.model\.shape"),
        ({"pool": [{}, {"model": 3}]}, r"pool\[2\]\.model: must be a table"),
        ({"pool": [{}, {"series": {"1": {"index": "none"}}}]}, r"pool\[2\]"),
        ({"pool": [{}, {"bootstrap": {"trials": 0}}]}, r"pool\[2\]: has no draws"),
        ({"pool": [{}, {"model": {"kind": "inertia"}}]}, "inertia model has no biomass"),
        ({"pool": [{}, {"data": {"years": [1955, 1980]}}]}, "ends in 1980, and the first member in 1984"),
        ({"pool": [{"control": SAMPLES / "pool.toml"}]}, "names a pool"),
        ({"pool": [{"control": SAMPLES / "hake_aspic.inp"}]}, "aspyc convert"),
        ({"pool": [{"control": "absent.toml"}]}, "absent.toml.*not found"),
        ({"pool": [{}, {}], "sampler": {}}, "sampler: no member takes this table"),
        ({"pool": [{}, {}], "aspic": {}}, "aspic: does not go with"),
        ({"pool": [{}, {}], "loss": {"nrom": 1}}, r"^assessment: loss\.nrom: unknown key[^\n]*$"),
    ],
)
def test_a_bad_pool_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        aspyc.fit({**QUICK, **changes})


def test_members_disagree_only_where_no_other_spans_the_gap():
    limits = {"low": (1, 2), "high": (5, 6), "inner": (1.2, 1.4)}
    assert _either_side_of_a_gap(limits) == ("low", "high")
    assert _either_side_of_a_gap({**limits, "middle": (1.9, 5.1)}) is None


@pytest.mark.parametrize(("last", "status", "codes"), [(20, 1.2, ["catch_fell"]), (20, 0.8, []), (30, 1.2, [])])
def test_good_news_after_a_fallen_catch_is_questioned(last, status, codes):
    catch = np.array([50, 90, 100, 110, 60, last, last, last], dtype=float)
    fit = SimpleNamespace(withheld=False, trajectory={"catch": catch}, estimates={"b_over_bmsy": status})
    assert [notice.code for notice in cautions(fit)] == codes


@pytest.mark.parametrize("pool", [{}, {"pool": [{"name": "One"}, {"name": "Two"}]}], ids=["alone", "pooled"])
@pytest.mark.parametrize(("top", "warned"), [(124, False), (125, True)])
def test_advice_of_over_one_and_a_half_times_the_last_catch_is_questioned_once(pool, top, warned):
    advice = {"f_over_fmsy": 1.5, "max_catch": top}  # the last catch is 82.7
    result = aspyc.fit({**QUICK, **pool, "advice": advice})
    assert result.to_dict()["advice"]["catch"] == top
    assert [notice.code for notice in result.warnings].count("large_step") == warned


def test_the_estimates_are_said_to_rest_on_the_priors_that_were_given():
    priors = {"k": {"median": 1500, "log_sd": 1}, "r": {"median": 0.4, "log_sd": 0.5}}
    settings = {"data": QUICK["data"], "model": {"kind": "bayesian"}, "priors": priors}
    (stated,) = (entry for entry in aspyc.fit(settings).to_dict()["assumptions"] if entry["code"] == "priors")
    assert set(re.findall(r"\w+", stated["statement"])) & {"k", "r", "b1_over_k", "process_sd"} == {"k", "r"}


OWN_PRIORS = {**QUICK, "pool": [{"priors": {"r": {"median": median, "log_sd": 0.5}}} for median in (0.2, 0.4)]}


@pytest.mark.parametrize(
    ("overrides", "wanted"),
    [
        ({"priors.r": {"median": 0.3, "log_sd": 0.1}}, [(0.3, 0.1), (0.3, 0.1)]),
        ({"priors.r.log_sd": 0.1}, [(0.2, 0.1), (0.4, 0.1)]),
        ({"pool.2.priors.r.median": 0.6, "priors.r.median": 0.3}, [(0.3, 0.5), (0.6, 0.5)]),
    ],
)
def test_an_override_changes_a_key_that_every_member_sets(overrides, wanted):
    priors = [member.control.priors.named["r"] for member in load(OWN_PRIORS, overrides).members]
    assert [(prior.median, prior.log_sd) for prior in priors] == wanted


def test_a_shared_prior_that_every_member_replaces_is_refused():
    with pytest.raises(InputError, match=r"priors\.r: would have no effect"):
        load({**OWN_PRIORS, "priors": {"r": {"median": 0.3, "log_sd": 0.1}}}, {})
