"""The checklist, as tables and as entries of the results file."""

from dataclasses import asdict

from aspyc.core.checks import Check
from aspyc.core.tables import Cell, Table
from aspyc.diagnostics.residuals import ResidualTests
from aspyc.reports.numbers import fixed
from aspyc.run import Run


def verdict(run: Run) -> str:
    """One or two sentences on whether the results may be used."""
    made = sum(check.passed is not None for check in run.checklist.checks)
    failed = len(run.checklist.failed)
    count = f"{failed} of {made} checks failed." if failed else f"All {made} checks passed."
    if not run.usable:
        return f"These results should not be used: see the warnings. {count if failed else ''}".strip()
    if failed:
        return f"{count} Read the warnings before using these results."
    return f"{count} There are other warnings to read." if run.notices else count


def tables(run: Run) -> list[Table]:
    rows: list[list[Cell]] = [
        [check.label, _shown(check.value), check.threshold, _word(check)] for check in run.checklist.checks
    ]
    return [Table("Checklist", ["Check", "Value", "Threshold", "Verdict"], rows, [verdict(run)])]


def residual_tables(run: Run) -> list[Table]:
    """The tests behind the checklist's lines on residuals, for each series."""
    if not run.checklist.residuals:
        return []
    columns = ["Series", "Positive", "Negative", "Runs", "p(runs)", "Lag-1 r", "p(r)", "Shapiro W", "p(W)"]
    note = (
        "Each p is for one series alone: of so few runs, of so high a correlation with the next year, and of so low a "
        "W. The checklist multiplies the lowest by the number of series."
    )
    return [
        Table("Tests of the residuals", columns, [_residual_row(tests) for tests in run.checklist.residuals], [note])
    ]


def entries(run: Run) -> dict[str, object]:
    checks = [
        {
            "code": check.code,
            "label": check.label,
            "value": check.value,
            "threshold": check.threshold,
            "passed": check.passed,
        }
        for check in run.checklist.checks
    ]
    residuals = [
        {name: value for name, value in asdict(tests).items() if value is not None and name != "exact"}
        for tests in run.checklist.residuals
    ]
    return {"diagnostics": {"checklist": checks, "residual_tests": residuals}}


def _shown(value: float | None) -> str:
    return str(value) if isinstance(value, int) else fixed(value, 4)


def _word(check: Check) -> str:
    return f"n/a: {check.message}".removesuffix(": ") if check.passed is None else "pass" if check.passed else "FAIL"


def _residual_row(tests: ResidualTests) -> list[Cell]:
    row: list[Cell] = [tests.name, tests.positive, tests.negative]
    for statistic in (tests.runs, tests.autocorrelation, tests.normality):
        row += [statistic.value, statistic.p] if statistic else [None, None]
    return row
