"""A Run from its results file, with no refit. The model only adds labels and curves to the stored numbers."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from aspyc.archive.diagnostics import stored_checklist, stored_diagnostics, stored_jackknife
from aspyc.archive.entries import Entries, as_number
from aspyc.archive.fit import stored_fit, stored_state, stored_uncertainty
from aspyc.archive.forecast import stored_forecast
from aspyc.core.assessment import Assessment
from aspyc.core.assumptions import ESTIMATES, Assumption
from aspyc.core.errors import Notice, blame, refuse
from aspyc.core.fit import Fit
from aspyc.diagnostics.goodness import goodness
from aspyc.inputs.results_file import read_results
from aspyc.pooling.mixture import pooled_fit
from aspyc.run import Member, Run

# A file of version 0.1.0 does not say which warnings made it unusable. The first did, as did any of these.
FATAL_CODES = ("at_bound", "not_converged", "bootstrap_incomplete", "no_maximum", "negative_parameter")


def read_run(path: Path) -> tuple[Run, dict[str, Any]]:
    """The run, and the file's content."""
    stored, assessment = read_results(path)
    with blame(str(path)), np.errstate(all="ignore"):
        try:
            return _run(stored, assessment), stored
        except KeyError as error:
            raise refuse(f"is not a whole results file: it lacks {error}") from None
        except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
            raise refuse("is not a results file as aspyc wrote it: a result is of the wrong type or size") from None


def _run(stored: Entries, assessment: Assessment) -> Run:
    notices, diagnostics = _notices(stored), stored.get("diagnostics", {})
    members = tuple(_member(stored, place, assessment) for place in range(len(assessment.members)))
    if members:
        steps = len(stored.get("trajectory", {}).get("year", ())) - 1
        fit = pooled_fit(assessment, members, stored_state(stored, (), steps))
    else:
        fit = stored_fit(stored, assessment, notices)
    uncertainty = stored_uncertainty(stored, fit)
    return Run(
        fit,
        goodness(fit),
        stored_checklist(diagnostics),
        uncertainty,
        stored_diagnostics(diagnostics, fit),
        stored_jackknife(diagnostics),
        stored_forecast(stored, fit, uncertainty),
        notices,
        _assumptions(stored, fit),
        stored["version"],
        members,
        tuple(re.split(r"(?<=\.) (?=[A-Z])", stored["findings"])) if "findings" in stored else (),
    )


def _member(stored: Entries, place: int, pool: Assessment) -> Member:
    entry, settings, assessment = stored["pool"][place], pool.control.pool[place], pool.members[place]
    left_out, share, draws = str(entry.get("left_out", "")), as_number(entry["share"]), int(entry["pooled_draws"])
    run = None if left_out and "estimates" not in entry else _run({**entry, "version": stored["version"]}, assessment)
    if not left_out and (run is None or run.uncertainty is None):
        raise KeyError("uncertainty")
    return Member(settings.name, settings.weight, assessment, run, left_out, share, 0 if left_out else draws)


def _assumptions(stored: Entries, fit: Fit) -> tuple[Assumption, ...]:
    """A file of version 0.1.0 has none. Its estimates rest on what they do now, but its projections may not."""
    if "assumptions" not in stored:
        return tuple(assumption for assumption in fit.model.assumptions if assumption.about == ESTIMATES)
    return tuple(
        Assumption(*(str(entry[name]) for name in ("code", "about", "statement", "caution")))
        for entry in stored["assumptions"]
    )


def _notices(stored: Entries) -> tuple[Notice, ...]:
    unusable = stored["usable"] is not True
    notices = []
    for place, entry in enumerate(stored["warnings"]):
        fatal = entry.get("fatal", unusable and (not place or entry["code"] in FATAL_CODES))
        notices.append(Notice(str(entry["code"]), str(entry["message"]), fatal is True))
    if unusable and not any(notice.fatal for notice in notices):
        notices.insert(0, Notice("unusable", "The fit failed.", fatal=True))
    return tuple(notices)
