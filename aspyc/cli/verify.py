"""aspyc verify"""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aspyc.cli.options import PATH
from aspyc.cli.terminal import complain, progress_bar, say, tell
from aspyc.core.errors import InputError
from aspyc.version import __version__

if TYPE_CHECKING:
    from aspyc.api import Result
    from aspyc.compare.agreement import Repeat
    from aspyc.compare.corrections import Correction
    from aspyc.core.assessment import Assessment

TOLERANCE = 1e-4
MOST_SHOWN = 20
AGREES, DIFFERS, BAD_FILE = 0, 1, 2
LIBRARIES = {"python": "Python", "numpy": "NumPy"}


@click.command("verify")
@click.argument("files", metavar="X.json...", nargs=-1, required=True, type=PATH)
@click.option("--tolerance", type=float, default=TOLERANCE, show_default=True, help="The relative difference allowed.")
def command(files: tuple[Path, ...], tolerance: float) -> None:
    """Repeat each archived run from its results file alone, and say whether the numbers agree.

    Nothing is written. Exits with 0 if they agree, 1 if they differ, and 2 if a file cannot be used.
    """
    if not 0 <= tolerance < 1:
        raise click.BadParameter("must be at least 0 and below 1.", param_hint="--tolerance")
    codes = set()
    for path in files:
        try:
            codes.add(_verify(path, tolerance))
        except InputError as error:
            complain(str(error))
            codes.add(BAD_FILE)
    click.get_current_context().exit(min(codes - {AGREES}, default=AGREES))


def _verify(path: Path, tolerance: float) -> int:
    from aspyc.compare import monte_carlo
    from aspyc.compare.agreement import omissions, pairs
    from aspyc.compare.corrections import Repetition, corrections_since
    from aspyc.inputs.results_file import read_results

    archived, assessment = read_results(path)
    assessment = replace(assessment, as_first_release=archived["version"] == "0.1.0")
    result = _repeat(assessment, path)
    repeated = result.to_dict()
    compared = pairs(archived, repeated) + omissions(archived, repeated)
    differing = [pair for pair in compared if pair.gap > tolerance]
    terms = f"the tolerance is {tolerance:g}"
    largest, runs = max(pair.gap for pair in compared), 0
    closeness = f"the largest relative difference is {largest:.1e}" if largest else "all are identical"
    if differing and monte_carlo.took_another_way(assessment, compared):
        others = (_repeat(monte_carlo.reseeded(assessment, step), path).to_dict() for step in itertools.count(1))
        differing, runs = monte_carlo.beyond_error(differing, archived, others, monte_carlo.fewest_draws(assessment))
        closeness, terms = "the estimates and limits agree", f"the tolerance is {monte_carlo.ERRORS} Monte Carlo errors"
    verdict = f"DIFFERS in {len(differing)} of {len(compared)} values" if differing else "agrees"
    verdict += "" if differing else f". Of {len(compared)} values {closeness}"
    say(f"{path}: {verdict}; {terms} ({'; '.join(_versions(archived, repeated))})")
    if runs:
        say(
            "The draws are not the archived ones, as on another processor. The Monte Carlo errors were measured over "
            f"{runs} seeds. Checks, warnings and standard errors change with the draws, so they were not compared."
        )
    if differing:
        repetition = Repetition(archived, repeated)
        if repetition.hangs_on_rounding and not runs:
            say(
                "In this run, other values fit almost equally well, so rounding errors can decide where a search ends. "
                "Another processor, or another version of aspyc or NumPy, may therefore give other numbers."
            )
        _explain(differing, corrections_since(repetition))
        return DIFFERS
    if not result.usable:
        tell(f"{path}: the run is repeatable, but its results should not be used: see its warnings.")
    return AGREES


def _repeat(assessment: "Assessment", path: Path) -> "Result":
    from aspyc.api import fit

    try:
        with progress_bar() as progress:
            return fit(assessment, progress=progress)
    except InputError as error:
        # They name the original inputs, which took no part.
        raise InputError(*(replace(fault, file=str(path)) for fault in error.faults)) from None


def _versions(archived: Mapping[str, Any], repeated: Mapping[str, Any]) -> Iterator[str]:
    yield f"written by aspyc {archived['version'][:40]}, repeated by {__version__}"
    recorded = archived.get("environment")
    for key, name in LIBRARIES.items():
        then, now = recorded.get(key) if isinstance(recorded, dict) else None, repeated["environment"][key]
        if isinstance(then, str) and then != now:
            yield f"written with {name} {then[:40]}, repeated with {now}"


def _explain(differing: Sequence["Repeat"], corrections: Sequence["Correction"]) -> None:
    """What no correction explains goes last, where the eye lands."""
    explained: set[str] = set()
    for correction in corrections:
        if covered := [pair for pair in differing if correction.covers(pair.place)]:
            shared = sum(pair.place in explained for pair in covered)
            count = f"{len(covered)} of them" + (f", {shared} together with the above" if shared else "")
            say(f"A correction in aspyc {correction.version} explains {count}. {correction.sentence}")
            _list(covered)
            explained.update(pair.place for pair in covered)
    if rest := [pair for pair in differing if pair.place not in explained]:
        which = f"the other {len(rest)}" if len(rest) < len(differing) else "this" if len(rest) == 1 else "these"
        say(f"No correction to aspyc explains {which}:")
        _list(rest)


def _list(differing: Sequence["Repeat"]) -> None:
    for pair in differing[:MOST_SHOWN]:
        say(f"  {pair.place[:100]}: archived {_briefly(pair.archived)}, repeated {_briefly(pair.repeated)}")
    if len(differing) > MOST_SHOWN:
        say(f"  and {len(differing) - MOST_SHOWN} more")


def _briefly(value: object) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "present"
    return value[:60] if isinstance(value, str) else json.dumps(value)[:60]
