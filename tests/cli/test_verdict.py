"""How a command ends: a verdict, the warnings that matter most, and the next step."""

import json
import re

from hypothesis import given, settings
from hypothesis import strategies as st

from aspyc.cli import terminal
from aspyc.core.errors import Notice
from aspyc.reports import guide
from aspyc.reports.page import markup
from aspyc.reports.ranking import HEADINGS, MOST_SHOWN, OF_THE_READING, chief_and_rest
from tests.support.cli import CONTINUOUS, aspyc, control, long_table

NEVER_SHORTENED = (*OF_THE_READING, "older_file", "catch_fell", "status_from_priors", "assumed", "no_noise", "new_code")
NOTICES = st.builds(Notice, st.sampled_from([*HEADINGS, *NEVER_SHORTENED]), st.sampled_from("abc"), st.booleans())


def codes(text):
    return re.findall(r"(?m)^(?:warning|DO NOT USE): .* \[(\w+)\]$", text)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(NOTICES, max_size=14))
def test_only_checks_that_are_not_fatal_are_shortened(notices):
    chief, rest = chief_and_rest(notices)
    assert sorted(map(repr, chief + rest)) == sorted(map(repr, set(notices)))
    assert not any(notice.fatal or notice.code in NEVER_SHORTENED for notice in rest)
    assert len(rest) != 1


def test_each_topic_has_a_place_before_any_has_two():
    failed = ["residual_runs", "low_contrast", "low_nearness", "imprecise_msy", "one_way_trip", "implausible_r"]
    chief, _ = chief_and_rest(Notice(code, "") for code in failed)
    assert [notice.code for notice in chief] == ["implausible_r", "one_way_trip", "imprecise_msy"]


def test_weak_data_end_in_a_few_warnings_and_a_next_step(tmp_path):
    path = control(tmp_path, settings=CONTINUOUS + "k = { fixed = 20000 }\n")
    rows = [f"{1990 + n},{100 + n},{1 + 0.1 * (-1) ** (n // 4) - n / 400},{n * n % 7}" for n in range(10)]
    (tmp_path / "hake.csv").write_text("\n".join(["year,catch,cpue,boats seen", *rows]))
    done = aspyc("fit", path)
    kept = {entry["code"]: entry for entry in json.loads((tmp_path / "hake.json").read_text())["warnings"]}
    shown, (named,) = codes(done.stderr), re.findall(r"The report has \d+ more warnings: (.*)\.", done.stderr)
    assert sorted([*shown, *re.split(", | and ", named)]) == sorted(kept)
    assert "columns_left_out" in shown and len(set(shown) & set(HEADINGS)) <= MOST_SHOWN
    assert str(guide.location()) in done.stderr
    verdict, step = done.stdout.splitlines()[-2:]
    assert verdict.startswith({0: "Verdict: Use with care.", 3: "Verdict: Do not use."}[done.exit_code])
    assert step.startswith("Next: Check first that the data were read") and "aspyc assess" in step
    report = (tmp_path / "hake.fit").read_text()
    assert all(f"[{code}]" in report for code in kept) and guide.POINTER in report


def test_a_page_has_the_guides_entry_as_far_as_it_applies():
    notices = [Notice("residual_autocorrelation", "<b>"), Notice("of_a_later_version", "Odd.")]
    with_it, without = ("".join(markup.warnings(notices, least_squares=flag)) for flag in (True, False))
    assert "<code>loss.autocorrelation = true</code>" in with_it and "loss." not in without
    assert "<strong>Try:</strong>" in without and "&lt;b&gt;" in without and "(of_a_later_version)" in without


def test_a_sound_fit_is_usable_and_silent(tmp_path):
    done = aspyc("fit", control(tmp_path, settings=CONTINUOUS + "[loss]\nautocorrelation = true\n"))
    assert done.stderr == "" and re.search(r"Verdict: Usable\. All \d+ checks passed\.\nNext: Read ", done.stdout)


def test_a_batch_counts_its_failed_checks_and_gathers_its_repeats(tmp_path):
    done = aspyc("fit", long_table(tmp_path, "abcdefgh"), "--each", "stock")
    shown = codes(done.stderr)
    assert shown.count("equilibrium_assumed") == 4 and "[f] and 2 more: This method" in done.stderr
    counted = [code for code in shown if code in HEADINGS]
    assert counted and len(set(counted)) == len(counted) == done.stderr.count("in 8 of 8 runs.")
    assert "Verdict: Use with care: 8.\n" in done.stdout


def test_a_terminal_gets_long_lines_broken_between_words(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_is_terminal", lambda stream: True)
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setenv("NO_COLOR", "1")
    terminal.warn(Notice("code", "some-long words " * 20 + "end"))
    lines = capsys.readouterr().err.splitlines()
    assert max(map(len, lines)) < 60 and " ".join(lines).split() == [
        "warning:",
        *["some-long", "words"] * 20,
        "end",
        "[code]",
    ]
