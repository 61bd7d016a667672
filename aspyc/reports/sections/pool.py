"""Each member beside its pool, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from aspyc.advice.outcome import Forecast, percent
from aspyc.control.advice import GOALS
from aspyc.core.draws import nearest_usual
from aspyc.core.quantities import HEADLINES, headlines_in
from aspyc.core.tables import Cell, Table
from aspyc.reports.guide import POINTER, coded
from aspyc.reports.ranking import ranked
from aspyc.reports.sections import checklist, diagnostics, priors
from aspyc.reports.text.uncertainty import uncertainty_tables
from aspyc.run import Member, Run

POOL = "The pool"


def level_of(run: Run) -> float | None:
    """Of the intervals that the pool and all its sound members have."""
    levels = [set(other.uncertainty.levels) for _, other in compared(run) if other.uncertainty]
    return nearest_usual(shared) if levels and (shared := set.intersection(*levels)) else None


def compared(run: Run) -> list[tuple[str, Run]]:
    """The members whose numbers may be read, by name, and then the pool."""
    sound = [(member.name, member.run) for member in run.members if member.run and not member.left_out]
    return [*sound, *([(POOL, run)] if run.uncertainty else [])]


def tables(run: Run) -> list[Table]:
    if not run.members:
        return []
    return [_members(run.members), *([_headlines(run)] if compared(run) else [])]


def _members(members: Sequence[Member]) -> Table:
    rows: list[list[Cell]] = [
        [
            member.name,
            member.run.fit.model.description if member.run else member.assessment.control.model.kind,
            member.run.uncertainty.source if member.run and member.run.uncertainty else None,
            sum(check.passed is False for check in member.checks) if member.run else None,
            f"{member.weight:.6g}",
            "LEFT OUT" if member.left_out else f"{member.share:.1%}",
        ]
        for member in members
    ]
    notes = [f"'{member.name}' is left out. {member.left_out}" for member in members if member.left_out]
    return Table("Members of the pool", ["Member", "Model", "Draws", "Checks failed", "Weight", "Share"], rows, notes)


def _headlines(run: Run) -> Table:
    level, columns = level_of(run), ["Member"]
    for name in HEADLINES:
        columns += [run.fit.model.symbols[name], *([f"{level:g}% lower", f"{level:g}% upper"] if level else [])]
    spreads = [(name, other.uncertainty) for name, other in compared(run) if other.uncertainty]
    if run.uncertainty and run.uncertainty.model_only:
        spreads.insert(-1, (f"{POOL}, without the extra error", run.uncertainty.model_only))
    rows: list[list[Cell]] = []
    for name, uncertainty in spreads:
        rows.append([name])
        for summary in (uncertainty.quantities[key] for key in headlines_in(uncertainty.quantities)):
            rows[-1] += map(float, (summary.estimate, *(summary.intervals[level] if level else ())))
    note = (
        "Each member has its own estimates and intervals. The pool's are percentiles of the draws of all members, "
        "each contributing its share."
    )
    return Table("Each member beside the pool", columns, rows, [note])


def outlook_tables(run: Run) -> Iterator[Table]:
    """What each member would say alone."""
    if not run.members:
        return
    if run.forecast.advice or run.forecast.ruled:
        advised: list[list[Cell]] = [[name, _advised(other.forecast)] for name, other in compared(run)]
        note = "The pool's advice is from the pooled draws, and is not an average of the members' advice."
        yield Table("Catch advice by member", ["Member", "Catch"], advised, [note])
    by_name = [{entry.name: entry for entry in other.forecast.projections} for _, other in compared(run)]
    rows: list[list[Cell]] = [
        [
            entry.label,
            int(entry.years[-2]),
            *(percent(own[entry.name].probabilities["both"][-1]) if entry.name in own else None for own in by_name),
        ]
        for entry in run.forecast.projections
    ]
    if rows:
        title = f"Probability by member that {run.fit.model.reference.worded(GOALS['both'])}"
        note = "In percent, rounded down. Each draw is projected by its own model, against its own reference points."
        yield Table(title, ["Scenario", "In year", *(name for name, _ in compared(run))], rows, [note])


def _advised(forecast: Forecast) -> Cell:
    advice = forecast.advice or forecast.ruled
    return "none" if advice is None or advice.catch is None else advice.catch


def member_tables(member: Member) -> list[Table]:
    """The chief tables of its own report, without ASPIC's layout: a script must not take them for the pool's."""
    if (run := member.run) is None:
        return []
    found = checklist.tables(run)
    if run.notices:
        found.append(Table("Warnings", (), (), [*map(coded, ranked(run.notices)), POINTER]))
    if run.uncertainty and not member.left_out:
        found.append(next(uncertainty_tables(run.fit, run.uncertainty, run.uncertainty.quantities)))
    found += [*priors.tables(run), *([] if member.left_out else diagnostics.tables(run))]
    return [replace(table, title=f"Member '{member.name}': {table.title}") for table in found]
