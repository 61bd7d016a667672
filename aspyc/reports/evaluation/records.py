"""An evaluation for other programs: its results file, and its CSVs."""

from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.control.keys import as_toml
from aspyc.evaluation.loop import BOUNDS
from aspyc.evaluation.outcome import PATHS, Evaluation, Statistics, Tested
from aspyc.evaluation.tuning import Tuning
from aspyc.reports.evaluation.tables import ERRORS, rule_in_words
from aspyc.reports.results_file import Entries, dataset_entry, plain_data, warning_entries
from aspyc.reports.tidy import csv_text
from aspyc.version import __version__

FORMAT = 1
LEVELS = (50, 80, 95)
CSVS = (".mse.statistics.csv", ".mse.trajectory.csv", ".mse.replicates.csv", ".mse.decisions.csv")
Rows = Iterator[Sequence[object]]


def results(evaluation: Evaluation) -> Entries:
    fit = evaluation.fit
    return plain_data(
        {
            "evaluation_format": FORMAT,
            "version": __version__,
            "usable": evaluation.usable,
            "warnings": warning_entries(evaluation.notices),
            "replicates": evaluation.settings.replicates,
            "statistics_years": list(evaluation.span),
            "truth": {"model": fit.model.description, "estimates": fit.estimates, "sources": evaluation.sources},
            "rules": [_rule(rule, evaluation) for rule in evaluation.rules],
            "no_fishing": _statistics(evaluation.unfished),
            "control": as_toml(fit.assessment.control),
            "data": dataset_entry(fit.assessment.name, fit.assessment.data),
        }
    )


def _statistics(found: Statistics | None) -> Entries | None:
    return None if found is None else {name: vars(statistic) for name, statistic in found.items()}


def _ends(level: float) -> list[float]:
    return [0.5 - level / 200, 0.5 + level / 200]


def _rule(rule: Tested, evaluation: Evaluation) -> Entries:
    errors = {name: rule.error(name) for name in ERRORS}
    return {
        "name": rule.name,
        "description": rule_in_words(rule, evaluation),
        "fits": rule.fits,
        "failed_fits": rule.failed_fits,
        "failed_for": rule.failed_for,
        "statistics": _statistics(rule.statistics),
        "goals_missed": list(rule.missed),
        "reason": rule.reason,
        "periods": [{"years": list(years), "statistics": _statistics(found)} for years, found in rule.periods.items()],
        "trajectory": {"year": evaluation.years, **{name: np.median(rule.path(name), axis=0) for name in PATHS}},
        "intervals": {
            name: {str(level): np.quantile(rule.path(name), _ends(level), axis=0) for level in LEVELS} for name in PATHS
        },
        "perfect": _statistics(rule.perfect),
        "perfect_uncapped": _statistics(rule.uncapped),
        "estimate_over_truth": {name: ratios for name, ratios in errors.items() if ratios is not None},
        "bound": rule.binding,
        **({"tuning": _tuning(rule.tuning)} if rule.tuning else {}),
    }


def _tuning(tuning: Tuning) -> Entries:
    return {
        "key": tuning.key,
        "value": tuning.chosen.value,
        "statistic": tuning.statistic,
        "target": tuning.target,
        "bracketed": tuning.bracketed,
        "reached": vars(tuning.chosen.reached),
        "check": tuning.check and vars(tuning.check),
        "steps": [{"value": step.value, "reached": vars(step.reached)} for step in tuning.steps],
    }


def csv_files(evaluation: Evaluation) -> Iterator[str]:
    """In the order of CSVS. Each row says whether the truth was a usable fit, since rows are copied out alone."""
    ends = [f"{end}_{level}" for level in LEVELS for end in ("low", "high")]
    tables = {
        _by_statistic: ["run", "first_year", "last_year", "statistic", "value", "se"],
        _by_year: ["year", "quantity", "median", *ends],
        _by_replicate: ["replicate", "year", *PATHS],
        _by_decision: ["replicate", "year", "tac", "failure", *BOUNDS, *(f"{name}_over_truth" for name in ERRORS)],
    }
    for rows, columns in tables.items():
        named = ([rule.name, *row, evaluation.usable] for rule in evaluation.rules for row in rows(rule, evaluation))
        yield csv_text(["rule", *columns, "usable"], named)


def _by_statistic(rule: Tested, evaluation: Evaluation) -> Rows:
    runs = [("rule", years, found) for years, found in {evaluation.span: rule.statistics, **rule.periods}.items()]
    others = {"perfect": rule.perfect, "perfect_uncapped": rule.uncapped}
    for run, years, found in (*runs, *((run, evaluation.span, found) for run, found in others.items() if found)):
        yield from ([run, *years, name, statistic.value, statistic.se] for name, statistic in found.items())


def _by_year(rule: Tested, evaluation: Evaluation) -> Rows:
    shares = [0.5, *(end for level in LEVELS for end in _ends(level))]
    for name in PATHS:
        rows = np.quantile(rule.path(name), shares, axis=0).T.tolist()
        yield from ([year, name, *row] for year, row in zip(evaluation.years.tolist(), rows, strict=True))


def _by_replicate(rule: Tested, evaluation: Evaluation) -> Rows:
    for replicate, rows in enumerate(np.stack([rule.path(name) for name in PATHS], axis=-1).tolist(), start=1):
        yield from ([replicate, year, *row] for year, row in zip(evaluation.years.tolist(), rows, strict=True))


def _by_decision(rule: Tested, evaluation: Evaluation) -> Rows:
    futures = rule.futures
    columns = (futures.tac, futures.failures, *(futures.bound[name] for name in BOUNDS))
    cells = [column.tolist() for column in (*columns, *(futures.errors[name] for name in ERRORS))]
    for replicate, rows in enumerate(zip(*cells, strict=True), start=1):
        yield from ([replicate, *row] for row in zip(rule.decision_years.tolist(), *rows, strict=True))
