"""tests/fixtures/corrected-0.1.0 holds results that release 0.1.0 wrote, and got wrong."""

import json
import re

import pytest

from aspyc import __version__, api
from aspyc.compare.corrections import CORRECTIONS
from tests.support import FIXTURES
from tests.support.cli import aspyc

FOLDER = FIXTURES / "corrected-0.1.0"
# By file: some words of each correction that must be named.
NAMED = {
    "age_0_recruits": ["recruit at age 0", "projected year's spawning biomass"],
    "projected_spawners": ["projected year's spawning biomass"],
    "age_intervals": ["plain percentiles"],
    "catch_at_its_limit": ["A last catch that is the most", "A refit whose last catch"],
    "grid_edge": ["end of its grid"],
    "empty_peels": ["peels that cannot test the fit"],
    "given_terminal_f": ["peels that cannot test the fit"],
    "small_weight": ["given little weight"],
    "no_maximum": ["interval of no width"],
}
# The F that takes the most a stock can give is a double root, so its third digit depends on the processor.
AT_THE_DOUBLE_ROOT = r"estimates\.(._over_.msy|yield_at_fmsy|equilibrium_yield)|.*\[2[34]\]"


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def verify(folder, content):
    (folder / "run.json").write_text(json.dumps(content))
    return aspyc("verify", folder / "run.json")


@pytest.mark.parametrize("name", NAMED)
def test_a_corrected_run_differs_and_verify_says_why(name):
    done = aspyc("verify", FOLDER / f"{name}.json")
    unexplained = re.findall(r"^  (\S+): archived", done.stdout.partition("No correction")[2], re.MULTILINE)
    if name == "catch_at_its_limit":
        unexplained = [place for place in unexplained if not re.fullmatch(AT_THE_DOUBLE_ROOT, place)]
    assert done.exit_code == 1 and not unexplained
    named = [entry.sentence for entry in CORRECTIONS if entry.sentence in done.stdout]
    assert len(named) == len(NAMED[name])
    assert all(any(words in sentence for sentence in named) for words in NAMED[name])


@pytest.mark.parametrize("name", NAMED)
def test_a_corrected_run_still_opens_with_its_own_numbers(name):
    result = api.read(FOLDER / f"{name}.json")
    assert result.to_dict() == stored(name)
    assert all(result.table(table) for table in result.tables)


def test_a_correction_does_not_cover_other_places(tmp_path):
    edited = stored("age_0_recruits")
    edited["estimates"]["msy"] *= 1.1
    rest = verify(tmp_path, edited).stdout.partition("No correction to aspyc explains the other 1:\n")[2]
    assert rest.startswith("  estimates.msy: archived")


@pytest.mark.parametrize("version", [__version__, "0.2.0", "0.10.0", "unknown"])
def test_a_correction_does_not_cover_a_file_that_is_no_older(tmp_path, version):
    done = verify(tmp_path, stored("age_0_recruits") | {"version": version})
    assert done.exit_code == 1 and "No correction to aspyc explains these" in done.stdout
    assert "A correction" not in done.stdout


def test_a_correction_does_not_cover_another_kind_of_run(tmp_path):
    edited = json.loads((FIXTURES / "results-0.1.0" / "continuous.json").read_text())
    edited["projection"][0]["biomass"][1] *= 1.1
    assert "No correction to aspyc explains this:" in verify(tmp_path, edited).stdout


def test_a_check_that_passed_and_no_longer_applies_is_no_difference(tmp_path):
    archived = stored("given_terminal_f")
    assert [line["passed"] for line in archived["diagnostics"]["checklist"][:3]] == [True, None, True]
    assert "checklist[not_converged]" not in verify(tmp_path, archived).stdout
    assert "checklist[not_converged]" in verify(tmp_path, archived | {"version": __version__}).stdout
