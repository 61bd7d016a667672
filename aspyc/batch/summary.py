"""The summaries: one run's estimates, and a row for each run of a batch."""

from collections import Counter
from collections.abc import Sequence

from aspyc.advice.outcome import Advice
from aspyc.batch.jobs import BAD_INPUT, DONE, NOT_WRITTEN, UNUSABLE, Digest, Outcome
from aspyc.batch.plan import Task
from aspyc.control.advice import GOALS
from aspyc.core.quantities import HEADLINES, SYMBOLS, Reference
from aspyc.core.tables import Cell, Table
from aspyc.inputs.text import readable
from aspyc.reports.sections.checklist import GRADES
from aspyc.reports.tidy import csv_text

STATUS = {DONE: "ok", UNUSABLE: "unusable", BAD_INPUT: "bad input", NOT_WRITTEN: "failed"}
# These only restate the others, and the summary is meant to be short.
LEFT_TO_THE_REPORT = (
    "phi",
    "yield_at_fmsy",
    "equilibrium_yield",
    "last_b_over_bmsy",
    "deterministic_msy",
    "deterministic_bmsy",
    "deterministic_fmsy",
)
MOST_RUNS = 40


def run_table(digest: Digest) -> Table:
    first, last = digest.years
    names = [name for name in digest.estimates if name not in LEFT_TO_THE_REPORT]
    rows: list[list[Cell]] = [
        [digest.labels.get(name, name), digest.estimates[name], *digest.intervals.get(name, ())] for name in names
    ]
    limits = [f"{digest.level:g}% low", f"{digest.level:g}% high"] if digest.level else []
    notes = [f"Rests on: {statement}" for statement in digest.basis]
    if advice := digest.advice:
        catch = "none" if advice.catch is None else advice.catch
        rows.append([f"Advised catch from {advice.first_year}", catch, *[None] * len(limits)])
        notes.insert(0, _about_advice(advice, digest))
    title = f"{digest.title}: {digest.model}, {first}-{last}"
    return Table(title, ["", "estimate", *limits] if rows else [], rows, [*digest.notes, *notes])


def _about_advice(advice: Advice, digest: Digest) -> str:
    asked, usable = advice.settings, not any(notice.fatal for notice in digest.notices)
    goal = f"a {100 * asked.probability:g}% chance that {digest.reference.worded(GOALS[asked.goal])} in {asked.year}"
    if asked.interim_catch:
        goal += f", after an interim catch of {', '.join(f'{catch:.12g}' for catch in asked.interim_catch)}"
    said = (
        "Even closing the fishery does not give"
        if advice.catch is None
        else "The advice is the largest constant catch with"
    )
    return f"{said} {goal}." + ("" if usable else " DO NOT USE it: see the warnings.")


def batch_table(tasks: Sequence[Task], outcomes: Sequence[Outcome]) -> Table:
    """A long batch shows its first runs only."""
    shown = list(zip(tasks, outcomes, strict=True))[:MOST_RUNS]
    names = [name for name in HEADLINES if any(name in _estimates(outcome) for _, outcome in shown)]
    advised = ["advised catch"] if any(_advised(outcome) is not None for _, outcome in shown) else []
    rows: list[list[Cell]] = [
        [
            readable(task.destination.stem),
            STATUS[outcome.code],
            *(_estimates(outcome).get(name) for name in names),
            *(_advised(outcome) for _ in advised),
            len(outcome.digest.notices) if outcome.digest else None,
        ]
        for task, outcome in shown
    ]
    counts = Counter(outcome.code for outcome in outcomes)
    tally = ", ".join(f"{counts[code]} {status}" for code, status in STATUS.items() if counts[code])
    notes = [f"... and {len(tasks) - len(shown)} more."] if len(tasks) > len(shown) else []
    title = f"{len(tasks)} run{'' if len(tasks) == 1 else 's'}: {tally}"
    digests = {readable(task.destination.stem): outcome.digest for task, outcome in shown if outcome.digest}
    references = {digest.reference for digest in digests.values()}
    shared = references.pop() if len(references) == 1 else Reference()
    notes += [
        f"{run} has {digest.reference.worded('MSY, Bmsy and Fmsy')} in place of MSY, Bmsy and Fmsy."
        for run, digest in digests.items()
        if digest.reference != shared
    ]
    if any(digest.basis for digest in digests.values()):
        notes.append("Each run's report says what its figures rest on.")
    headings = [shared.worded(SYMBOLS[name]) for name in names]
    return Table(title, ["run", "status", *headings, *advised, "warnings"], rows, notes)


def batch_verdict(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.digest.grade if outcome.digest else "" for outcome in outcomes)
    parts = [f"{grade or 'No results'}: {counts[grade]}." for grade in (*GRADES, "") if counts[grade]]
    return " ".join(parts)


def _advised(outcome: Outcome) -> Cell:
    if (digest := outcome.digest) is None:
        return None
    if digest.advice is None:
        return digest.ruled_catch
    return "none" if digest.advice.catch is None else digest.advice.catch


def batch_csv(tasks: Sequence[Task], outcomes: Sequence[Outcome]) -> str:
    records = [_record(task, outcome) for task, outcome in zip(tasks, outcomes, strict=True)]
    estimates = dict.fromkeys([*HEADLINES, *(name for outcome in outcomes for name in _estimates(outcome))])
    limits = [f"{name}_{end}" for name in HEADLINES for end in ("low", "high")]
    header = [
        *("run", "input", "stock", "title", "status", "exit_code", "converged", "first_year", "last_year", "loss"),
        *estimates,
        *(["level", *limits] if any("level" in record for record in records) else []),
        *("warnings", "error"),
        # Last, so that the others keep their places.
        *(name for name in ("advised_catch", "reference_f") if any(name in record for record in records)),
    ]
    return csv_text(header, ([record.get(name) for name in header] for record in records))


def _estimates(outcome: Outcome) -> dict[str, float]:
    return dict(outcome.digest.estimates) if outcome.digest else {}


def _record(task: Task, outcome: Outcome) -> dict[str, object]:
    record: dict[str, object] = {
        "run": readable(task.destination.stem),
        "input": readable(task.control.name),
        "stock": task.stock,
        "status": STATUS[outcome.code],
        "exit_code": outcome.code,
        "error": _without_folders(outcome.error.partition("\n")[0], task),
    }
    if digest := outcome.digest:
        record |= {"title": digest.title, "converged": digest.converged, "loss": digest.loss, **digest.estimates}
        record |= {"first_year": digest.years[0], "last_year": digest.years[1]}
        record["warnings"] = " ".join(dict.fromkeys(notice.code for notice in digest.notices))
        if digest.advice or digest.ruled_catch is not None:
            record["advised_catch"] = digest.advice.catch if digest.advice else digest.ruled_catch
        if digest.reference.is_proxy:
            record["reference_f"] = digest.reference.worded("Fmsy")
        if digest.level:
            record["level"] = digest.level
        for name, (low, high) in digest.intervals.items():
            record |= {f"{name}_low": low, f"{name}_high": high}
    return record


def _without_folders(message: str, task: Task) -> str:
    """No output records where it was made."""
    message = readable(message)
    folders = {readable(str(folder / "x"))[:-1] for folder in (task.control.parent, task.destination.folder)}
    for folder in sorted(folders, key=len, reverse=True):
        message = message.replace(folder, "") if len(folder) > 1 else message
    return message
