"""The checklist, as tables and as entries of the results file."""

from collections.abc import Sequence
from dataclasses import asdict

from aspyc.core.checks import Check
from aspyc.core.quantities import SYMBOLS
from aspyc.core.tables import Cell, Table
from aspyc.diagnostics.residuals import ResidualTests, Statistic
from aspyc.diagnostics.weights import effective_weights
from aspyc.reports.numbers import fixed
from aspyc.reports.ranking import NOT_CREDIBLE
from aspyc.run import Run

USABLE, WITH_CARE, UNUSABLE = GRADES = ("Usable", "Use with care", "Do not use")


def grade(run: Run) -> str:
    """Whether the results may be used: one of GRADES."""
    if run.fit.is_empty:
        return WITH_CARE
    if not run.usable:
        return UNUSABLE
    tested = any(check.passed is not None for check in run.checklist.checks)
    return USABLE if tested and not run.checklist.failed and not run.notices else WITH_CARE


def verdict(run: Run) -> str:
    return f"{grade(run)}. {_reason(run)}"


def _reason(run: Run) -> str:
    if run.fit.is_empty:
        return "No model was fitted, so the advice has no status and no risks."
    made = sum(check.passed is not None for check in run.checklist.checks)
    failed = len(run.checklist.failed)
    count = f"{failed} of {made} checks failed." if failed else f"All {made} checks passed."
    if not run.members and any(check.code in NOT_CREDIBLE for check in run.checklist.failed):
        count += " The fitted stock is not credible, so do not base advice on this fit alone."
    if not made:
        count = "No check applies, so nothing has tested these results."
    if any(notice.code == "catch_fell" for notice in run.notices):
        count += " The catch is far below its peak, so the status and the advice may be much too hopeful."
    if not run.usable:
        why = "The warnings say why these results should not be used."
        return f"{why} {failed} of {made} checks failed." if failed else why
    return f"{count} Read the warnings." if run.notices and not failed else count


def tables(run: Run) -> list[Table]:
    rows: list[list[Cell]] = [
        [check.label, _value(check.value), check.threshold, _word(check)] for check in run.checklist.checks
    ]
    return [Table("Checklist", ["Check", "Value", "Threshold", "Verdict"], rows, [verdict(run)])]


def residual_tables(run: Run) -> list[Table]:
    """The tests behind the checklist's lines on residuals, for each series."""
    if not run.checklist.residuals:
        return []
    if run.fit.method.one_step:
        return [_one_step_table(run.checklist.residuals)]
    columns = ["Series", "Above fit", "Below fit", "Runs", "p(runs)", "Lag-1 r", "p(r)", "Shapiro W", "p(W)"]
    note = (
        "Each p is for one series alone. It is the chance of so few runs, so high a correlation with the next year, "
        "or so low a W. The checklist multiplies the lowest by the number of series."
    )
    if any(series.innovations is not None for series in run.fit.series) and "rho" in run.fit.estimates:
        note += " Every test uses each residual minus rho times the one before."
    rows = [_residual_row(tests) for tests in run.checklist.residuals]
    return [Table("Tests of the residuals", columns, rows, [note]), *_error_model_tables(run.checklist.residuals)]


def _error_model_tables(tested: Sequence[ResidualTests]) -> list[Table]:
    rows = [[tests.name, *_cells(tests.zero_mean, *tests.spreads.values())] for tests in tested if tests.zero_mean]
    columns = ["Series", "t", "p(t)", "By year", "p", "By fitted", "p", "By effort", "p"]
    note = (
        "Student's t tests a mean of zero. The rest are Bartlett's chi-square for one variance in the lowest, middle "
        "and highest third of the observations, in each order."
    )
    return [Table("Mean and spread of the residuals", columns, rows, [note])] if rows else []


def weight_tables(run: Run) -> list[Table]:
    rows: list[list[Cell]] = [
        [entry.name, entry.observations, entry.mean, 100 * entry.share] for entry in effective_weights(run.fit)
    ]
    note = "An observation's weight in the loss is that of its series times that of its year, which a cv sets."
    columns = ["Series", "Observations", "Mean weight", "% of all weight"]
    return [Table("Effective weights", columns, rows, [note])] if rows else []


def percentile_tables(run: Run) -> list[Table]:
    if not run.uncertainty or not run.checklist.percentiles:
        return []
    rows: list[list[Cell]] = []
    for name, limits in run.checklist.percentiles.items():
        summary = run.uncertainty.quantities[name]
        for level, plain in limits.items():
            corrected = map(float, summary.intervals[level])
            rows.append([f"{level:g}%", SYMBOLS.get(name, name), float(summary.estimate), *corrected, *plain])
    columns = ["Level", "Quantity", "Estimate", "Corrected lower", "Corrected upper", "Plain lower", "Plain upper"]
    note = "The bias correction has failed for these. Plain limits are the percentiles of the same trials."
    return [Table("Intervals that exclude their estimate", columns, rows, [note])]


def _one_step_table(tested: Sequence[ResidualTests]) -> Table:
    rows = [[tests.name, tests.count, *_cells(tests.zero_mean, tests.box_pierce, tests.normality)] for tests in tested]
    note = "The tests are of a mean of zero, of no correlation over four lags, and of normality. A low p fails."
    columns = ["Series", "Residuals", "t", "p(t)", "Box-Pierce Q", "p(Q)", "Shapiro W", "p(W)"]
    return Table("Tests of the one-step-ahead residuals", columns, rows, [note])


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
    found: dict[str, object] = {"checklist": checks, "residual_tests": residuals}
    if run.checklist.percentiles:
        found["plain_percentiles"] = {
            name: {f"{level:g}": ends for level, ends in limits.items()}
            for name, limits in run.checklist.percentiles.items()
        }
    return {"diagnostics": found}


def _value(value: float | None) -> str:
    return str(value) if isinstance(value, int) else fixed(value, 4)


def _word(check: Check) -> str:
    return f"n/a: {check.message}".removesuffix(": ") if check.passed is None else "pass" if check.passed else "FAIL"


def _residual_row(tests: ResidualTests) -> list[Cell]:
    return [tests.name, tests.positive, tests.negative, *_cells(tests.runs, tests.autocorrelation, tests.normality)]


def _cells(*statistics: Statistic | None) -> list[Cell]:
    return [cell for found in statistics for cell in ((found.value, found.p) if found else (None, None))]
