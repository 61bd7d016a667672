import json

import numpy as np
import pytest
from click.testing import CliRunner

from aspyc.cli import main
from aspyc.core.errors import InputError
from aspyc.inputs.control_file import read_control_file
from aspyc.inputs.simulation import load_design
from aspyc.simulation.study import simulate

EXACT = {f"simulation.{name}": 0 for name in ("catch_cv", "catch_at_age_cv", "index_cv")}


@pytest.fixture
def study(samples):
    def made(changes):
        usual = {"simulation.replicates": 1, "simulation.refit": [], **EXACT}
        return simulate(load_design(samples / "simulation_at_age.toml", usual | changes))

    return made


def test_the_tables_follow_the_cohorts(study):
    """Against the equations, written out from the sample's numbers."""
    made = study({"simulation.process": {}}).simulated
    ages, weight = np.arange(1, 7), np.array([0.2, 0.6, 1.2, 1.9, 2.6, 3.5])
    selection, spawning = 1 / (1 + 19 ** ((2.5 - ages) / 1.5)), weight * [0, 0.2, 0.7, 1, 1, 1]
    numbers = 1000 * np.exp(-0.2 * (ages - 1)) / np.where(ages == 6, 1 - np.exp(-0.2), 1)
    unfished = numbers @ spawning
    for year, mean_f in enumerate(made.trajectory["f"][0]):
        f = mean_f * selection / selection[made.model.mean_f_ages].mean()
        catch, left = numbers * f / (f + 0.2) * (1 - np.exp(-f - 0.2)), numbers * np.exp(-f - 0.2)
        assert made.at_age["data.catch_at_age"][0, year] == pytest.approx(catch)
        assert made.at_age["series[2].index_at_age"][0, year, :4] == pytest.approx(0.01 * numbers[:4])
        assert made.observed["landings"][0, year] == pytest.approx(catch @ weight)
        recruits = 3000 * (numbers @ spawning) / (0.25 * unfished + 2.75 * (numbers @ spawning))
        numbers = np.array([recruits, *left[:4], left[4] + left[5]])


def test_a_doubt_about_a_table_of_biology_is_passed_on(study, tmp_path):
    rows = "".join(f"{year},0.2,0.6,1.2,1.9,2.6,{9999 if year == 2005 else 3.5}\n" for year in range(2001, 2021))
    (tmp_path / "weight.csv").write_text("year,1,2,3,4,5,6\n" + rows)
    notices = study({"data.stock_weight": str(tmp_path / "weight.csv")}).notices
    assert "weight.csv: 9999 in 2005" in notices[0].message


def test_catch_and_effort_histories_give_the_same_stock(study, samples):
    first = study({"simulation.replicates": 2}).simulated
    assert not np.allclose(*first.trajectory["recruitment"])
    settings = read_control_file(samples / "simulation_at_age.toml")[0]["simulation"]
    base = {"years": settings["years"], "process": settings["process"]}
    fleet = {"catch": "landings", "effort": "days", "q": {"fixed": 0.01}}
    for history in ({"catch": first.observed["landings"][0].tolist()}, {"effort": [100 * f for f in settings["f"]]}):
        again = study({"series": [fleet], "simulation": base | history}).simulated
        assert again.trajectory["biomass"][0] == pytest.approx(first.trajectory["biomass"][0])
        assert again.observed["days"][0] == pytest.approx(100 * np.array(settings["f"]))


def test_data_without_error_give_back_the_truth(study):
    refit = {"parameters": {"steepness": {"min": 0.3}}}
    found = study({"simulation.process": {}, "simulation.refit": [refit]}).trials[0]
    assert found.estimates.failures == ("",) and len(found.accuracy) > 10
    assert max(abs(own.bias) for own in found.accuracy) < 1e-4


def test_fit_reads_the_tables_for_this_and_other_models(samples, tmp_path):
    rows = "".join(f"{year},0.3,0.2,0.2,0.2,0.2,{0.2 + year % 2 / 10}\n" for year in range(1999, 2023))
    (tmp_path / "m.csv").write_text(f"year,1,2,3,4,5,6\n{rows}")
    text = (samples / "simulation_at_age.toml").read_text().replace("mortality = 0.2", 'mortality = "m.csv"')
    text += '[[simulation.refit]]\nmodel = { kind = "adapt" }\n[[simulation.refit]]\nmodel = { kind = "continuous" }\n'
    (tmp_path / "s.toml").write_text(text + '[[series]]\nindex = "cpue"\nq = { fixed = 0.1 }\n')
    arguments = ["simulate", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out"), "--set"]
    assert CliRunner().invoke(main, [*arguments, "simulation.replicates=2"], catch_exceptions=False).exit_code == 0
    refits = (tmp_path / "out" / "s.refits.csv").read_text().splitlines()
    for number, name in ((1, "Age-structured"), (2, "Refit 2"), (3, "Refit 3")):
        CliRunner().invoke(main, ["fit", str(tmp_path / "out" / f"s.refit{number}.toml")], catch_exceptions=False)
        (loss,) = [float(row.split(",")[-1]) for row in refits if row.startswith(f"{name},1,,loss")]
        assert json.loads((tmp_path / "out" / f"s.refit{number}.json").read_text())["loss"] == pytest.approx(loss, 1e-5)
    # The production model's second series is not the age model's.
    assert any(row.startswith("Refit 3,1,,q_2,,") for row in refits)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters.f.fixed": 0.2}, "F is not a parameter in a simulation"),
        ({"model.first_year": "estimated"}, "parameters.n_2: a simulation needs its true value"),
        ({"simulation.process.k": 0.1}, "this model can vary recruitment at random"),
        ({"loss.recruitment_cv": 0}, "needs a model with deviations"),
    ],
)
def test_bad_designs_are_refused(study, changes, message):
    with pytest.raises(InputError, match=message):
        study(changes)
