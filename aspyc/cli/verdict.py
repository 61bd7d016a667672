"""How a command ends: the warnings that matter most, the verdict, and the next step."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from aspyc.cli.terminal import note, show_verdict, tell, warn
from aspyc.core.errors import Notice
from aspyc.core.wording import listed
from aspyc.reports import guide
from aspyc.reports.ranking import (
    HEADINGS,
    IMPRECISE,
    OF_THE_READING,
    WEAK_DATA,
    chief_and_rest,
    may_be_shortened,
    ranked,
)

# A batch names this many runs in a line, and repeats the same words for no more than this many.
MOST_RUNS = 3


def show_warnings(notices: Sequence[Notice], about: str = "", *, in_report: bool = True) -> None:
    """None is shortened unless there is a report that has them all."""
    chief, rest = chief_and_rest(notices) if in_report else (ranked(notices), [])
    for notice in chief:
        warn(notice, about)
    if rest:
        codes = listed(list(dict.fromkeys(notice.code for notice in rest)), len(rest))
        note(f"The report has {len(rest)} more warnings: {codes}.")
    if notices:
        point_to_guide()


def point_to_guide() -> None:
    tell(f"Each [code] is explained, with what to try, in {guide.location() or 'warnings.md of the manual'}")


def conclude(verdict: str, notices: Sequence[Notice], report: Path, *, priors_would_help: bool = False) -> None:
    """`notices` are those of the results, without any about files."""
    if not notices:
        show_verdict(verdict, f"Read {report}.")
        return
    first = next((notice for notice in ranked(notices) if notice.code not in OF_THE_READING), None)
    step = f"Read {report}, and start with the warning [{first.code}]." if first else f"Read {report}."
    if first and first.fatal:
        step = f"Try what the line marked DO NOT USE suggests [{first.code}], and run again."
    if misread := next((notice for notice in notices if notice.code in OF_THE_READING), None):
        step = f"Check first that the data were read as you meant [{misread.code}]. Then {step[0].lower()}{step[1:]}"
    if priors_would_help and any(notice.code in WEAK_DATA | IMPRECISE for notice in notices):
        step += " These data may be too weak for a fit with no priors: add [priors], or try `aspyc assess`."
    show_verdict(verdict, step)


class BatchWarnings:
    """Warnings that must be read are shown as each run ends. Failed checks and repeated words wait for `close`."""

    def __init__(self, runs: int) -> None:
        self._runs = runs
        self._checks: dict[str, dict[str, None]] = defaultdict(dict)
        self._said: dict[Notice | str, list[str]] = defaultdict(list)
        self._any = False

    def add(self, label: str, cautions: Iterable[str], notices: Iterable[Notice]) -> None:
        for caution in cautions:
            if self._is_news(caution, label):
                note(caution, label)
        for notice in ranked(notices):
            self._any = True
            if may_be_shortened(notice) and self._runs > 1:
                self._checks[notice.code][label] = None
            elif notice.fatal or self._is_news(notice, label):
                warn(notice, label)

    def _is_news(self, words: Notice | str, label: str) -> bool:
        self._said[words].append(label)
        return len(self._said[words]) <= MOST_RUNS

    def close(self) -> None:
        for words, labels in self._said.items():
            if others := sorted(labels[MOST_RUNS:]):
                if isinstance(words, str):
                    note(words, listed(others, MOST_RUNS))
                else:
                    warn(words, listed(others, MOST_RUNS))
        for code, heading in HEADINGS.items():
            if failing := sorted(self._checks[code]):
                named = f": {listed(failing)}" if len(failing) <= MOST_RUNS else ""
                warn(Notice(code, f"{heading}, in {len(failing)} of {self._runs} runs{named}."))
        if self._any:
            point_to_guide()
