"""Whether a fit can be trusted: each check is a value, a threshold and a verdict."""

from dataclasses import dataclass

from aspyc.core.checks import Check
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.diagnostics.goodness import Goodness
from aspyc.diagnostics.information import information_checks
from aspyc.diagnostics.patterns import hindcast_check, residual_checks, retrospective_checks
from aspyc.diagnostics.requested import Diagnostics
from aspyc.diagnostics.residuals import ResidualTests, residual_tests
from aspyc.estimators.least_squares.checks import msy_precision, search_checks, separation

__all__ = ["Check", "Checklist", "checklist"]


@dataclass(frozen=True)
class Checklist:
    checks: tuple[Check, ...] = ()
    notices: tuple[Notice, ...] = ()  # for the failed checks that have not already been reported
    residuals: tuple[ResidualTests, ...] = ()

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.passed is False]


def checklist(fit: Fit, goodness: Goodness, diagnostics: Diagnostics) -> Checklist:
    residuals = residual_tests(fit)
    checks = [
        *search_checks(fit),
        *information_checks(fit, goodness),
        separation(fit),
        msy_precision(fit),
        *residual_checks(residuals, fit.problem.absolute),
    ]
    if diagnostics.retrospective:
        checks += retrospective_checks(diagnostics.retrospective)
    if diagnostics.hindcast:
        checks.append(hindcast_check(diagnostics.hindcast))
    reported = {notice.code for notice in (*fit.notices, *diagnostics.notices)}
    notices = [Notice(own.code, own.message) for own in checks if own.passed is False and own.code not in reported]
    return Checklist(tuple(checks), tuple(notices), residuals)
