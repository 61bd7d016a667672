"""`aspyc assess` from end to end, on a simulated stock. The real ones are in benchmarks/real_stocks.py."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import aspyc
from aspyc.control.pool import ExtraErrorSettings
from aspyc.core.draws import Posterior
from aspyc.core.prior_fit import GIVEN, SCORES, PriorFit
from aspyc.core.state import State
from aspyc.pooling.extra_error import log_errors
from aspyc.pooling.findings import _source
from tests.support.cli import aspyc as command
from tests.support.two_way_trip import QUALITIES, simulated

SHORT = {"sampler.draws": 1000, "sampler.effective_draws": 400}
SET = [word for key, value in SHORT.items() for word in ("--set", f"{key}={value}")]
DATA, TRUTH = simulated(0, *QUALITIES["good"])


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assess")
    rows = (",".join(map(str, row)) for row in zip(*DATA.values(), strict=True))
    (folder / "cod.csv").write_text("\n".join(["year,catch,trawl", *rows]) + "\n")
    done = command("assess", folder / "cod.csv", *SET)
    assert done.exit_code == 0, done.output
    return folder, done, json.loads((folder / "cod.json").read_text())


def test_a_table_alone_gives_the_truth_advice_and_a_page(assessed):
    folder, done, results = assessed
    assert {path.suffix for path in folder.iterdir()} == {".csv", ".toml", ".fit", ".json", ".html"}
    uncertainty = results["uncertainty"]
    for name, value in TRUTH.items():
        low, high = uncertainty["model_only"]["intervals"][name]["80"]
        assert low < value < high < 2.5 * low
    low, high = uncertainty["intervals"]["f_over_fmsy"]["80"]
    assert high / low > 2.5 and uncertainty["method"] == "pooled" and results["advice"]["catch"] > 0
    assert "mostly from the data" in results["findings"] and "'trawl' is an index" in done.stderr
    assert f"The rule advises a catch of {results['advice']['catch']:.4g} for 2021" in results["findings"]
    for text in (done.stdout, (folder / "cod.fit").read_text(), (folder / "cod.html").read_text()):
        assert results["findings"].partition(". ")[0] in " ".join(text.split())

    # The first sentence has the numbers of the results.
    said = re.search(r"about ([\d.]+), with an 80% interval of ([\d.]+) to ([\d.]+)\.", results["findings"])
    wanted = [results["estimates"]["b_over_bmsy"], *uncertainty["intervals"]["b_over_bmsy"]["80"]]
    assert list(map(float, said.groups())) == [float(f"{value:.2g}") for value in wanted]

    # The control file repeats the run, and without the extra error gives what was reported apart.
    plain = aspyc.fit(aspyc.load(folder / "cod.toml", {"extra_error": False})).to_dict()
    assert uncertainty["model_only"] == {"estimates": plain["estimates"], **plain["uncertainty"]}

    read = aspyc.read(folder / "cod.json")
    assert "without the extra error" in read._repr_html_() and " ".join(read._run.findings) == results["findings"]


def test_the_page_has_the_findings_in_three_paragraphs_and_each_check_once(assessed):
    (findings,) = re.findall('<div id="findings">(.*?)</div>', (assessed[0] / "cod.html").read_text("utf-8"))
    assert re.findall(r"<p>(\w+ \w+)", findings) == ["At the", "The indices", "The rule"]
    codes = [check.code for check in aspyc.read(assessed[0] / "cod.json")._run.checklist.checks]
    assert len(set(codes)) == len(codes)


def test_the_advice_says_that_it_rests_on_future_noise(assessed):
    basis = aspyc.read(assessed[0] / "cod.json")._run.headline_assumptions
    assert [entry.code for entry in basis] == ["pool_weights", "priors", "future_variation", "extra_error"]


def sentences(folder, **changes):
    """On the source of the status, from the archived run with its members' fits changed."""
    run = aspyc.read(folder / "cod.json")._run
    members = []
    for member in run.members:
        fit = replace(member.fit, **{name: change(member.fit) for name, change in changes.items()})
        members.append(replace(member, run=replace(member.run, fit=fit)))
    state = State({}, [], {"biomass": np.ones((9, len(run.fit.model.years) + 1))})
    return " ".join(_source(members, run.fit, Posterior(run.members[0].fit.values, state)))


@pytest.mark.parametrize(("name", "log_sd", "named"), [("status", 1, True), ("k", 0.2, True), ("k", 1, False)])
def test_the_data_get_no_credit_for_what_a_prior_says(assessed, name, log_sd, named):
    prior = PriorFit(name, name, GIVEN, "", 1.0, np.exp(log_sd * SCORES))
    said = sentences(assessed[0], priors=lambda fit: (*fit.priors, prior))
    assert (f"what is assumed of {name}, say" in said, "mostly from the data" in said) == (named, not named)


def test_an_index_that_ended_long_ago_does_not_give_the_trend(assessed):
    def ended(fit):
        return tuple(replace(entry, weights=entry.weights * (entry.target.years <= 2011)) for entry in fit.series)

    assert "The indices end in 2011" in sentences(assessed[0], series=ended)
    assert "The indices give the trend" in sentences(assessed[0])


def test_with_no_index_it_says_that_the_data_say_nothing():
    result = aspyc.assess({name: DATA[name][:12] for name in ("year", "catch")}, SHORT)
    assert "The data say nothing" in result.to_dict()["findings"] and "an index of" in result.to_dict()["findings"]
    # With nothing else to go by, a member's mean F/Fmsy is near its prior.
    member = result.members["Lightly fished"]
    logs = np.average(np.log(member.draws()["f_over_fmsy_by_year"]), axis=-1, weights=DATA["catch"][:12])
    prior = member.to_dict()["control"]["priors"]["mean_f_over_fmsy"]
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(prior["median"]), prior["log_sd"]), abs=0.08)


def test_a_batch_goes_on_past_a_stock_that_cannot_be_read(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.csv").write_text("year,index\n2000,1\n2001,2\n2002,3\n")
    done = command("assess", tmp_path / "a.csv", tmp_path / "b.csv")
    assert done.exit_code == 2 and done.stderr.count("the catch") == 2
    assert "add --join" in done.stderr
    assert (tmp_path / "batch.summary.csv").read_text().count("bad input") == 2


def test_the_extra_error_is_students_t_with_the_sds_and_correlation_given():
    errors = log_errors(ExtraErrorSettings(0.2, 0.6, -0.7), 100_000)
    for row, sd in zip(errors, (0.2, 0.6), strict=True):
        shares = [0.025, 0.1, 0.75, 0.975]
        assert np.quantile(row, shares) == pytest.approx(stats.t(4, scale=sd / 2**0.5).ppf(shares), rel=0.03)
    assert np.corrcoef(errors)[0, 1] == pytest.approx(-0.7, abs=0.02)
