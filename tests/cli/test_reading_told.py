"""Every command that reads a table says how it did."""

import pytest

from aspyc.inputs.simulation import load_design
from tests.support import SAMPLES
from tests.support.cli import HAKE, QUICK, aspyc

ROWS = [line.split(",") for line in HAKE.read_text().splitlines()[1:]]


def table(folder, head, row="{y},{c},{e}", foot=""):
    lines = [row.format(y=y, c=c, e=e, u=round(float(c) / float(e), 3)) for y, c, e in ROWS]
    (folder / "t.csv").write_text("\n".join([head, *lines, foot]))
    (folder / "bare.toml").write_text(f'[data]\nfile = "t.csv"\n{QUICK}')
    return folder / "bare.toml"


def both_ways(bare):
    """Standard error of a fit from the headings, and of one from the control file of `init`."""
    assert "going by" not in aspyc("init", bare.with_name("t.csv"), "--set", "model.kind=equilibrium").stderr
    return [aspyc("fit", control).stderr for control in (bare, bare.with_name("t.toml"))]


@pytest.mark.parametrize(
    ("head", "row", "expected"),
    [
        ("Year,Landings,Days", "{y},{c},{e}", "the years are 'Year'; series 1 has catch 'Landings' and effort 'Days'"),
        ("year,catch (t),effort", "{y},{c},{e}", "has catch 'catch (t)'"),
        ("ano,catch,effort", "{y},{c},{e}", "the years are 'ano'"),
        ("year,catch,effort,area", "{y},{c},{e},north", "has catch 'catch' and effort 'effort'"),
        ("year,catch,effort,TAC", "{y},{c},{e},900", "has catch 'catch' and effort 'effort'"),
        ("year,catch,effort,cpue", "{y},{c},{e},{u}", "'cpue' is not used"),
    ],
)
def test_fit_says_which_column_became_what_even_after_init(tmp_path, head, row, expected):
    for told in both_ways(table(tmp_path, head, row)):
        assert "going by the headings" in told
        assert expected in told


def test_bare_headings_with_nothing_beside_them_need_no_saying(tmp_path):
    assert not any("going by" in told for told in both_ways(table(tmp_path, "Year,Catch,Effort")))


def test_compare(tmp_path):
    control = table(tmp_path, "year,catch,effort,TAC", "{y},{c},{e},900")
    aspyc("fit", control)
    result = aspyc("compare", control, control.with_suffix(".json"))
    assert result.exit_code == 0
    assert "note: bare.toml: going by the headings" in result.stderr
    for name in ("bare.toml", "bare.json"):
        assert f"warning: {name}: t.csv: the numbers in 'TAC' are not used" in result.stderr


def test_simulate(tmp_path):
    table(tmp_path, "year,days,other", "{y},{e},{c}", "Total,1,1")
    control = tmp_path / "truth.toml"
    control.write_text(
        '[data]\nfile = "t.csv"\n[[series]]\ncatch = "catch"\neffort = "effort"\nq = { fixed = 0.01 }\n'
        "[parameters]\nmsy = { fixed = 100 }\nk = { fixed = 1000 }\nb1_over_k = { fixed = 1 }\n"
        '[simulation]\neffort = "days"\n'
    )
    result = aspyc("simulate", control)
    assert result.exit_code == 0
    assert "was skipped as totals" in result.stderr
    assert "the numbers in 'other' are not used. To leave them out" in result.stderr
    assert "'other'" in control.with_suffix(".sim").read_text()


@pytest.mark.parametrize("name", ["simulation.toml", "simulation_at_age.toml"])
def test_the_sample_simulations_have_nothing_to_say_of_their_reading(name):
    data = load_design(SAMPLES / name, {}).assessment.data
    assert (data.remarks, data.notices) == ((), ())
