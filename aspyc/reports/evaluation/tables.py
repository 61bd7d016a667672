"""An evaluation's tables, which the report, the page and the terminal share."""

import math
from collections.abc import Iterator

import numpy as np

from aspyc.advice.rules.wording import described
from aspyc.core.arrays import Array
from aspyc.core.tables import Cell, Table
from aspyc.evaluation.outcome import PATHS, Evaluation, Statistics, Tested
from aspyc.evaluation.reasons import NAMES
from aspyc.evaluation.statistics import Statistic
from aspyc.reports.numbers import plain
from aspyc.reports.text import record
from aspyc.reports.text.layout import section, whole_report

HEADINGS = {
    "pgk": "PGK, %",
    "risk_1": "Risk 1, %",
    "risk_2": "Risk 2, %",
    "risk_3": "Risk 3, %",
    "mean_catch": "Mean catch",
    "tac_change": "TAC change, %",
}
LIMITS = ("Reduced for a low stock", "Top catch", "Cap on a rise", "Cap on a fall", "Closed", "Catch not available")
ERRORS = {"b_over_bmsy": "B/Bmsy", "msy": "MSY", "fmsy": "Fmsy", "tac": "Catch set"}
MOST_NAMED = 5
UNUSABLE = "DO NOT USE: the true stock comes from a fit that should not be used. See the warnings."
YEARS_APART = 5
GONE = 1e-6


def _with_error(name: str, found: Statistic) -> Cell:
    """With its Monte Carlo error."""
    if not math.isfinite(found.value):
        return None
    if name == "mean_catch":
        return f"{plain(found.value)} ({plain(found.se if found.se > 1e-9 * found.value else 0, 2)})"
    return f"{100 * found.value:.1f} ({100 * found.se:.1f})"


def _cells(found: Statistics) -> list[Cell]:
    return [_with_error(name, found[name]) for name in HEADINGS]


def performance(evaluation: Evaluation) -> Table:
    rows: list[list[Cell]] = [
        [
            rule.name,
            *_cells(rule.statistics),
            rule.failed_fits if rule.fits else None,
            "missed" if rule.missed else "met",
        ]
        for rule in evaluation.rules
    ]
    first, last = evaluation.span
    notes = [
        f"These describe the true stock in {evaluation.settings.replicates} replicates, with Monte Carlo errors in "
        "brackets."
    ]
    columns = ["Rule", *HEADINGS.values(), "Failed fits", "Goals"]
    return Table(f"Performance in {first}-{last}", columns, rows, notes if evaluation.usable else [UNUSABLE, *notes])


def definitions(evaluation: Evaluation) -> list[str]:
    settings, worded = evaluation.settings, evaluation.fit.model.reference.worded
    notes = [
        f"PGK is the share of years with B > Bmsy and F < Fmsy. The risks are that B < {settings.blim_over_bmsy:g} "
        "Bmsy. Risk 1 is the share of all years, risk 2 the share of replicates in which it ever happens, and risk 3 "
        "the share of replicates in the worst year. A risk of 0 means under about "
        f"{min(300 / settings.replicates, 99):.2g}%.",
        "Mean catch and TAC change, from one decision to the next, are the medians of the replicates' means.",
        f"The goals are a PGK of at least {100 * settings.min_pgk:g}%, and a risk 3 of at most "
        f"{100 * settings.max_risk:g}%.",
    ]
    return [*map(worded, notes)]


def explained_performance(evaluation: Evaluation) -> Table:
    table = performance(evaluation)
    return Table(table.title, table.columns, table.rows, [*table.notes, *definitions(evaluation)])


def verdict(evaluation: Evaluation) -> str:
    if not evaluation.usable:
        return UNUSABLE
    met = [rule.name for rule in evaluation.rules if not rule.missed]
    if not met:
        return "No rule meets both goals."
    named = "; ".join(met[:MOST_NAMED]) + ("; and others" if met[MOST_NAMED:] else "")
    return f"Both goals are met by {len(met)} of {len(evaluation.rules)} rules: {named}."


def verdicts(evaluation: Evaluation) -> Table:
    worded = evaluation.fit.model.reference.worded
    return Table(
        "Goals, and why they are missed", (), (), [f"{rule.name}: {worded(rule.reason)}" for rule in evaluation.rules]
    )


def tuning(evaluation: Evaluation) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [
            rule.name,
            f"{found.key} = {found.chosen.value:.12g}" + ("" if found.bracketed else ", an end of the range"),
            f"{NAMES[found.statistic]} {'>=' if found.statistic == 'pgk' else '<='} {100 * found.target:g}%",
            _with_error(found.statistic, found.chosen.reached),
            _with_error(found.statistic, found.check) if found.check else None,
            len(found.steps),
        ]
        for rule in evaluation.rules
        if (found := rule.tuning)
    ]
    if rows:
        note = "The value was tuned on one set of random numbers, so the result on fresh numbers is the fairer test."
        columns = ["Rule", "Tuned to", "Target", "Reached, %", "On fresh numbers, %", "Values tried"]
        yield Table("Tuning", columns, rows, [note])


def diagnosis(evaluation: Evaluation) -> Iterator[Table]:
    rules, worded = evaluation.rules, evaluation.fit.model.reference.worded
    rows: list[list[Cell]] = [
        [rule.name, way, *_cells(found)]
        for rule in rules
        if rule.perfect or rule.uncapped
        for way, found in {
            "as it is": rule.statistics,
            "perfect": rule.perfect,
            "perfect, no caps": rule.uncapped,
        }.items()
        if found
    ]
    rows.append(["No fishing", "", *_cells(evaluation.unfished)])
    note = "With perfect knowledge, a rule knows the true stock at each decision, or has an index with no error."
    yield Table("With perfect knowledge", ["Rule", "Run", *HEADINGS.values()], rows, [note])
    rows = [
        [rule.name, worded(words), *(float(ratio) for ratio in ratios)]
        for rule in rules
        for name, words in ERRORS.items()
        if (ratios := rule.error(name)) is not None
    ]
    if rows:
        note = (
            "Over all assessments that did not fail. The catch set is divided by the one that perfect knowledge "
            "would have set then."
        )
        yield Table("Estimates over the truth", ["Rule", "Of", "10%", "Median", "90%"], rows, [note])
    rows = [[rule.name, *(f"{100 * share:.1f}" for share in rule.binding.values())] for rule in rules]
    note = "Percent of decisions and, in the last column, of years."
    yield Table("How often each limit binds", ["Rule", *LIMITS], rows, [note])
    rows = [
        [rule.name, cause, count, rule.futures.tac.size] for rule in rules for cause, count in rule.failed_for.items()
    ]
    if rows:
        note = "After a failure the catch stays as it was. No replicate is dropped."
        yield Table("Failed fits", ["Rule", "Cause", "Count", "Of"], rows, [note])


def _spread(sample: Array, at: int) -> list[Cell]:
    """A collapsed stock is shown as none."""
    return [float(end) * (end > GONE * sample.max()) for end in np.quantile(sample[:, at], [0.5, 0.1, 0.9]).tolist()]


def in_time(evaluation: Evaluation) -> Iterator[Table]:
    rules, symbols = evaluation.rules, evaluation.fit.model.symbols
    rows: list[list[Cell]] = [
        [rule.name, f"{first}-{last}", *_cells(found)]
        for rule in rules
        for (first, last), found in rule.periods.items()
    ]
    if rows:
        yield Table("Performance by decade", ["Rule", "Years", *HEADINGS.values()], rows)
    picked = sorted({*range(0, len(evaluation.years), YEARS_APART), len(evaluation.years) - 1})
    rows = [
        [rule.name, int(evaluation.years[at]), *(cell for name in PATHS for cell in _spread(rule.path(name), at))]
        for rule in rules
        for at in picked
    ]
    columns = [heading for name in PATHS for heading in (symbols[name], "10%", "90%")]
    yield Table(
        "The true stock", ["Rule", "Year", *columns], rows, ["Medians and percentiles. The CSV has every year."]
    )


def rule_in_words(rule: Tested, evaluation: Evaluation) -> str:
    candidate, settings = rule.candidate, rule.candidate.rule
    years = "every year" if settings.interval == 1 else f"every {settings.interval} years"
    words = [
        evaluation.fit.model.reference.worded(described(settings)) if candidate.perfect else described(settings),
        f"It decides {years} from {rule.decision_years[0]}, after a catch of {candidate.previous:.6g}.",
    ]
    if candidate.assessor:
        words.append(f"Each time it refits {candidate.assessment}, to the total catch and the indices.")
    elif candidate.perfect:
        words.append("Its index has no error." if settings.by_index else "It knows the true stock.")
    if settings.by_index:
        words.append(f"m is {settings.multiplier:g}.")
    if settings.index_trigger:
        words.append(f"The index trigger is {settings.index_trigger:.6g}.")
    if set(candidate.interim) - {candidate.previous}:
        words.append(f"Interim catch: {', '.join(f'{catch:.12g}' for catch in candidate.interim)}.")
    return " ".join(words)


def design(evaluation: Evaluation) -> Iterator[Table]:
    yield Table("The rules", (), (), [f"{rule.name}: {rule_in_words(rule, evaluation)}" for rule in evaluation.rules])
    yield Table("The truth and its data", (), (), evaluation.design)


def report(evaluation: Evaluation) -> str:
    assessment, first = evaluation.fit.assessment, explained_performance(evaluation)
    tables = [first, *tuning(evaluation), verdicts(evaluation), *diagnosis(evaluation), *in_time(evaluation)]
    sections = [*map(section, [*tables, *design(evaluation)]), record.inputs(assessment), record.settings(assessment)]
    return whole_report("evaluation", assessment, evaluation.notices, sections)
