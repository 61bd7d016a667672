import hashlib
import shlex
import shutil
import subprocess
import tomllib
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aspyc.control.diagnostics import DiagnosticsSettings
from aspyc.control.keys import as_toml
from aspyc.core.errors import Notice
from aspyc.core.fit import Alternative, Search
from aspyc.inputs.load import load
from aspyc.reports.aspic import report_files, summary_header, summary_row
from aspyc.reports.aspic.bio import spelled
from aspyc.reports.text.layout import number_rows
from aspyc.run import run
from tests.support import SAMPLES
from tests.support import aspic_readers as readers
from tests.support import diagnosed_stock as stock
from tests.support.aspic import CASES

EVERYTHING = (("bootstrap.trials", 12), ("aspic.prn", True), ("aspic.rdat", True))
KINDS = {
    "discrete": "discrete.toml",
    "recruit-predation": "prawn.toml",
    "equilibrium": "equilibrium.toml",
    "inertia": "inertia.toml",
    "integrated": "integrated.toml",
    "vpa": "vpa/vpa.toml",
    "adapt": "adapt/adapt.toml",
    "age-structured": "age_structured/age_structured.toml",
}
TRAPS = [
    *("K 9.9E+09", "q 9.9E+09", "MSY 9.9E+09", "Fmsy 9.9E+09", "B1/K 9.9E+09", "B./Bmsy 9.9E+09", "NE-Atlantic"),
    *("ESTIMATED POPULATION TRAJECTORY", "RESULTS FOR DATA SERIES", "ESTIMATES FROM BOOTSTRAP ANALYSIS", "RESULTS"),
    *("error code 7", "Number of restarts 9", "Number of years analyzed 3", "Exponent in", "Operation of ASPIC:"),
    *("Objective function: squares", "Estimated contrast index 5", "x" * 100, "\n", "\f", " ", "é鮪", "'\"#\\"),
]
TRAPPED = st.lists(st.sampled_from(TRAPS), min_size=1, max_size=8).map(" ".join)


@cache
def made(case, *overrides):
    path = CASES / f"{case}.inp" if "." not in case else SAMPLES / case
    result = run(load(path, dict(overrides)))
    return result, report_files(result)


def close(found, expected, rtol=6e-4):
    np.testing.assert_allclose(np.array(found, dtype=float), expected, rtol=rtol, atol=1e-5)


def fits_the_page(text):
    return text.isascii() and all(len(line) <= 120 and line.isprintable() for line in text.split("\n"))


def reworded(result, title, name, warning):
    """The same run under other words."""
    fit = result.fit
    control = replace(fit.assessment.control, title=title)
    assessment = replace(fit.assessment, name=name, control=control)
    series = tuple(replace(own, target=replace(own.target, name=name)) for own in fit.series)
    return replace(result, fit=replace(fit, assessment=assessment, series=series), notices=(Notice("note", warning),))


def in_r(code, folder):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (folder / "check.R").write_text(code)
    done = subprocess.run(["Rscript", "--vanilla", "check.R"], cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def check_as_read(result, text):
    fit, read = result.fit, readers.as_spict(text)
    names = {"B1/K": "b1_over_k", "MSY": "msy", "Fmsy": "fmsy", "K": "k", "B./Bmsy": "b_over_bmsy"}
    for symbol, name in {**names, "F./Fmsy": "f_over_fmsy"}.items():
        close(read[symbol], fit.estimates[name])
    close(read["q"] / fit.series[0].estimates["q"], 1)
    assert (read["code"], read["message"], read["elapsed"]) == (0, "Normal convergence", [0, 0, 0])
    assert read["restarts"] == fit.search.restarts
    np.testing.assert_array_equal(read["trajectory"], readers.trajectory_by_landmarks(text))
    columns = {2: "f", 3: "biomass", 4: "mean_biomass", 6: "catch", 7: "production", 8: "f_over_fmsy", 9: "b_over_bmsy"}
    for place, name in columns.items():
        close(read["trajectory"][:, place], fit.trajectory[name][: len(fit.model.years)])
    if len(fit.series) == 1:
        more = readers.as_connect_aspic(text, len(fit.model.years))
        close([more["exponent"], more["contrast"]], [fit.estimates["m"], result.goodness.contrast])
        assert more["norm"] == ("absolute" if fit.method.absolute else "squares")


@pytest.mark.parametrize(
    "case", ["logistic_catch", "fox_effort", "least_absolute", "shape_grid", "surveys_with_gaps", "reweighted"]
)
def test_readers_find_the_estimates(case):
    result, files = made(case)
    assert fits_the_page(files[".fit"])
    check_as_read(result, files[".fit"])


def test_readers_get_from_ours_what_they_get_from_aspics(shared):
    theirs = (shared / "aspic5/outputs/logistic_catch.fit").read_text().replace(", .039", ",  .039")
    ours = made("logistic_catch")[1][".fit"]
    for name in ("B1/K", "MSY", "Fmsy", "q", "K", "B./Bmsy", "F./Fmsy", "code"):
        close(readers.as_spict(ours)[name], readers.as_spict(theirs)[name], 1e-3)
    np.testing.assert_allclose(*(readers.as_spict(text)["trajectory"] for text in (ours, theirs)), 1e-3, 6e-4)
    np.testing.assert_allclose(*(readers.as_connect_aspic(text, 30)["series"] for text in (ours, theirs)), 1e-3, 2e-4)


@pytest.mark.parametrize("case", ["logistic_catch", "surveys_with_gaps"])
def test_prn_is_aspics(shared, case):
    ours = readers.columns(made(case)[1][".prn"])
    theirs = readers.columns((shared / f"aspic5/outputs/{case}.prn").read_text())
    assert list(ours) == list(theirs)
    close(list(ours.values()), list(theirs.values()))


def test_prn_leaves_out_a_fishery_with_only_catch(tmp_path):
    table = {**stock.columns(), "bycatch": np.ones(30)}
    result = stock.assessed(tmp_path, table, series=[{"catch": "bycatch"}, stock.FLEET], aspic={"prn": True})
    files = report_files(result)
    assert list(readers.columns(files[".prn"])) == ["year", "cpue02.obs", "cpue02.est", "f.fmsy", "b.bmsy"]
    close(readers.trajectory_by_landmarks(files[".fit"])[:, 5], table["catch"] + 1)


@given(TRAPPED, TRAPPED, TRAPPED)
def test_no_words_of_the_users_mislead_a_reader(title, name, warning):
    result = reworded(made("logistic_catch", *EVERYTHING)[0], title, name, f"{warning} {warning}")
    files = report_files(result)
    assert all(fits_the_page(files[suffix]) for suffix in (".fit", ".bot", ".rdat", ".rdatb"))
    check_as_read(result, files[".bot"])
    close(readers.bootstrap_table(files[".bot"])["MSY"][0], result.fit.estimates["msy"])
    assert readers.bio(files[".bio"])[1].shape == (12, 31)


def test_the_files_follow_the_settings():
    plain = made("logistic_catch", ("aspic.prn", False), ("aspic.rdat", False))[1]
    assert set(plain) == {".fit"}
    assert set(made("shape_grid")[1]) == {".fit", ".prn", ".rdat", ".gen"}
    assert set(made("logistic_catch", *EVERYTHING)[1]) == {".fit", ".bot", ".det", ".bio", ".prn", ".rdat", ".rdatb"}


def test_bio_and_det_hold_every_trial():
    result, files = made("fox_catch", *EVERYTHING)
    state = result.bootstrap.trials.state
    expected = (state.estimates["bmsy"], state.trajectory["biomass"], state.estimates["fmsy"], state.trajectory["f"])
    for found, own in zip(readers.bio(files[".bio"]), expected, strict=True):
        np.testing.assert_allclose(found, own, rtol=1e-8)
    assert files[".bio"].splitlines()[1:4] == ["  12  F  1.00000000E+00", "1955", "1985   8.270E+01"]
    det = readers.columns(files[".det"])
    assert list(det) == ["trial", "loss", "msy", "bmsy", "brel", "frel", "b1.k", "k", "q.01"]
    np.testing.assert_allclose(det["brel"], expected[1][:, -1] / expected[0], rtol=1e-8)
    np.testing.assert_allclose(det["frel"], expected[3][:, -1] / expected[2], rtol=1e-8)
    np.testing.assert_allclose(det["q.01"], result.bootstrap.trials.values["q_1"], rtol=1e-8)


def test_bot_has_every_level_for_each_quantity_and_year():
    result, files = made("logistic_catch", ("bootstrap.trials", 60), ("bootstrap.levels", (60, 90)))
    trials, lines = result.bootstrap, files[".bot"].splitlines()

    def row(heading, key):
        return readers.numbers(
            next(line for line in lines[lines.index(heading) :] if line.split()[:1] == [key]).split()[1:]
        )

    def expected(own):
        return np.array([own.estimate, own.bias, own.se, own.cv, *own.intervals[60], *own.intervals[90]])

    msy = trials.quantities["msy"]
    close(row("STANDARD ERRORS AND INTERVALS", "MSY"), expected(msy))
    close(row("BOOTSTRAPPED TRAJECTORY: B/Bmsy", "1985"), expected(trials.trajectory["b_over_bmsy"])[:, -1])
    close(row("BOOTSTRAPPED TRAJECTORY: F/Fmsy", "1955"), expected(trials.trajectory["f_over_fmsy"])[:, 0])
    close(readers.bootstrap_table(files[".bot"])["MSY"][:5], [msy.estimate, *msy.intervals[80], *msy.intervals[90]])


def test_replaced_trials_are_counted_by_cause():
    result = made("logistic_catch", *EVERYTHING)[0]
    trials = replace(result.bootstrap, replaced_for={"k": 3, "not_converged": 2})
    text = " ".join(report_files(replace(result, uncertainty=trials))[".bot"].split())
    assert "in all: 5 Trials replaced for lack of convergence: 2 Trials replaced for K out of bounds: 3" in text


def test_an_unusable_fit_says_so_first_and_has_aspics_error_code():
    result, files = made("logistic_catch", ("parameters.msy.start", 100), ("parameters.msy.max", 120))
    text = files[".fit"]
    assert "SHOULD NOT BE USED" in text.splitlines()[4]
    assert text.index("(msy) is at its upper bound") < text.index("CHECKLIST") < text.index("CONTROL PARAMETERS")
    assert readers.as_spict(text)["code"] == 11
    assert all(notice.code in text for notice in result.notices)


def test_rivals_are_set_beside_the_fit():
    result = made("logistic_catch")[0]
    rival = Alternative(0.45, {**result.fit.estimates, "msy": 99.0, "q_1": 0.02}, usable=True)
    lines = report_files(replace(result, fit=replace(result.fit, search=Search(rivals=(rival,)))))[".fit"].splitlines()
    header, own, other = lines[lines.index("RIVAL OPTIMA") + 2 :][:3]
    end = header.index("MSY") + 3
    assert (own.split()[0], own[: end + 1].split()[-1]) == ("reported", "134.8")
    assert (other.split()[:3], other[:end].split()[-1]) == (["rival", "1", "4.50000E-01"], "99.00")


def test_a_run_that_fits_nothing_is_reported():
    assessment = load(
        SAMPLES / KINDS["vpa"], {"parameters.terminal_f.fixed": 0.4, "aspic.rdat": True, "aspic.prn": True}
    )
    control = replace(assessment.control, series=(), bootstrap=None, diagnostics=DiagnosticsSettings())
    text = report_files(run(replace(assessment, control=control)))[".fit"]
    assert "NUMBERS AT AGE" in text
    assert "GOODNESS" not in text


def test_the_report_records_its_input_and_every_setting():
    result, files = made("logistic_catch")
    assert hashlib.sha256((CASES / "logistic_catch.inp").read_bytes()).hexdigest() in files[".fit"]
    assert str(CASES) not in "".join(files.values())
    printed = files[".fit"].partition("DEFAULTS INCLUDED\n" + "-" * 120)[2].partition("\n\n")[0]
    settings = as_toml(result.assessment.control)
    assert tomllib.loads(printed.replace("series[1]", "series")) == {**settings, "series": settings["series"][0]}


def test_gen_has_a_row_for_each_shape():
    result, files = made("shape_grid")
    gen = readers.columns(files[".gen"])
    close(gen["posn"], np.arange(30, 61, 5) / 100)
    close(gen["BMSY"], gen["posn"] * gen["K"], 1e-3)
    close(gen["objfn"].min(), result.fit.loss)
    assert "degrees of freedom" in files[".fit"]


def test_summary_rows_match_the_header():
    now, names = datetime(2031, 3, 4, 5, 6), summary_header().split()
    logistic = reworded(made("logistic_catch")[0], "", "it's #1 run.inp", "")
    first, second = (
        dict(zip(names, shlex.split(summary_row(own, now)), strict=True)) for own in (logistic, made("fox_effort")[0])
    )
    assert len(names) == 32
    assert [first[name] for name in names[:8]] == [
        "4",
        "Mar",
        "2031",
        "0506",
        "it's #1 run.inp",
        "FIT",
        "LOGISTIC",
        "SSE",
    ]
    assert (first["msy.2"], first["err.g"], first["msy.g"]) == ("1.348E+02", "100", "-1.000E+00")
    assert (second["msy.2"], second["pwr.g"], second["msy.g"]) == ("1.216E+02", "1.000E+00", "1.156E+02")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_reports_what_it_has_and_nothing_else(kind):
    result, files = made(KINDS[kind], *EVERYTHING)
    fit, text = result.fit, files[".bot"]
    assert result.assessment.control.model.kind == kind
    assert ".bio" not in files
    assert fits_the_page(text)
    assert not {"nan", "NAN", "inf", "None"} & set(text.split())
    for symbol, name in {"MSY": "msy", "K": "k", "Fmsy": "fmsy", "B./Bmsy": "b_over_bmsy"}.items():
        expected = pytest.approx(fit.estimates[name], rel=6e-4) if name in fit.estimates else None
        assert readers.first_e_number(text, symbol) == expected
    assert all(f"{value:.3E}" in files[".fit"] for name, value in fit.estimates.items() if name != "m")
    if "ESTIMATED POPULATION" in text:
        close(readers.as_spict(text)["trajectory"][:, 3], fit.trajectory["biomass"][:-1])
    assert "Histogram" in text
    close(readers.columns(files[".det"])["loss"], result.bootstrap.trials.loss)
    assert len(readers.columns(files[".prn"])) == 3 + 2 * len(fit.series)


def test_a_failed_regression_gives_readers_no_number():
    result, files = made("integrated.toml", ("data.years", (1970, 1977)))
    assert result.fit.estimates["k"] < 0
    assert [readers.first_e_number(files[".fit"], symbol) for symbol in ("K", "q", "MSY")] == [None] * 3
    assert readers.as_spict(files[".fit"])["code"] != 0


@given(st.lists(st.floats(), min_size=6, max_size=6))
def test_numbers_of_any_size_stay_apart(values):
    matrix = np.reshape(values, (2, 3))
    found = readers.numbers(number_rows(" %15.8E" * 3 + "\n", matrix).split())
    np.testing.assert_allclose(found, np.where(np.isfinite(values), values, np.nan), rtol=1e-8, atol=1e-320)


def test_r_reads_the_lists_and_the_log(tmp_path):
    title = 'The "Cape" hake\'s C:\\new\\u00e9 é鮪🐟\t#1 ' * 6
    result = reworded(made("surveys_with_gaps", *EVERYTHING)[0], title, "a \"b\" 'c' #.inp", "")
    others = [made(case, *EVERYTHING)[0] for case in KINDS.values()]
    for number, own in enumerate([result, *others]):
        for suffix in (".rdat", ".rdatb"):
            (tmp_path / f"{number}{suffix}").write_text(report_files(own)[suffix])
    rows = [summary_row(own, datetime(2031, 3, 4)) for own in (result, *others)]
    (tmp_path / "aspic.sum").write_text(summary_header() + "".join(rows))
    code = """
        lists <- lapply(list.files(pattern = "rdatb?$"), dget)
        x <- dget("0.rdat"); b <- dget("0.rdatb")
        cat(utf8ToInt(x$inputs$char[["title.main"]]), "\n")
        cat(x$estimates[c("B1.K", "MSY", "K")], x$estimates[substr(names(x$estimates), 1, 2) == "q."], "\n")
        cat(x$diagnostics$obj.fn.value, x$t.series["2016", c("year", "B")][[2]], b$bootstrap["ucl80", "MSY"], "\n")
        cat(dim(read.table("aspic.sum", header = TRUE)), length(lists), "\n")
    """
    letters, estimates, more, sizes = (readers.numbers(line.split()) for line in in_r(code, tmp_path))
    fit = result.fit
    assert "".join(chr(int(letter)) for letter in letters) == title
    qs = [own.estimates["q"] for own in fit.series]
    np.testing.assert_allclose(estimates, [*(fit.estimates[name] for name in ("b1_over_k", "msy", "k")), *qs], 1e-6)
    close(more, [fit.loss, fit.trajectory["biomass"][-1], result.bootstrap.quantities["msy"].intervals[80][1]], 1e-6)
    assert sizes == [len(rows), 32, 2 * len(rows)]


def test_rdat_has_aspics_names_and_values(shared, tmp_path):
    (tmp_path / "ours").write_text(made("logistic_catch")[1][".rdat"])
    shutil.copy(shared / "aspic5/outputs/logistic_catch.rdat", tmp_path / "theirs")
    code = """
        ours <- dget("ours"); theirs <- dget("theirs")
        cat(identical(names(unlist(ours)), names(unlist(theirs))), "\n")
        for (part in c("estimates", "t.series"))
            cat(isTRUE(all.equal(unlist(ours[[part]]), unlist(theirs[[part]]), tolerance = 1e-3)), "\n")
    """
    assert in_r(code, tmp_path) == ["TRUE "] * 3


def test_a_stock_at_capacity_shows_no_production():
    report = made("discrete.toml", *EVERYTHING)[1][".fit"]
    first = next(line.split() for line in report.split("\n") if line.startswith("  1   1955"))
    assert first[7] == "0.000E+00"


def test_the_prawn_report_says_what_its_f_is():
    assert "F is catch over starting biomass" in made("prawn.toml", *EVERYTHING)[1][".fit"]


def test_the_numbers_of_a_bio_file_are_spelled_as_python_spells_them():
    random = np.random.default_rng(1)
    halves, tens = (random.integers(10**8, 10**9, 500) + 0.5) / 1e4, 10.0 ** np.arange(-120, 120)
    near = [tens, np.nextafter(tens, 0), tens * 0.9999999996, tens * 0.9999999994]
    values = np.concatenate([10 ** random.uniform(-30, 30, 5000), halves, *near, [0, -0.0, -2.5, 5e-324]])
    assert spelled(values[None]).tobytes().decode() == "".join(f" {value + 0.0:15.8E}" for value in values)
    assert spelled(np.array([[np.nan, np.inf]])).tobytes().split() == [b"NA", b"NA"]
