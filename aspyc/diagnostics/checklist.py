"""Whether a fit can be trusted: each check is a value, a threshold and a verdict."""

from dataclasses import field, replace

from aspyc.core.checks import Check
from aspyc.core.draws import DeltaMethod, Uncertainty
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.diagnostics.goodness import Goodness
from aspyc.diagnostics.information import information_checks
from aspyc.diagnostics.intervals import Percentiles, interval_check
from aspyc.diagnostics.patterns import hindcast_check, peels_outside, residual_checks, retrospective_checks
from aspyc.diagnostics.plausibility import plausibility_checks
from aspyc.diagnostics.requested import Diagnostics
from aspyc.diagnostics.residuals import ResidualTests, residual_tests
from aspyc.diagnostics.weights import weight_notices


@frozen
class Checklist:
    checks: tuple[Check, ...] = ()
    notices: tuple[Notice, ...] = ()  # on the weights, and for the failed checks that have not already been reported
    residuals: tuple[ResidualTests, ...] = ()
    percentiles: Percentiles = field(default_factory=dict)  # where a bootstrap's bias correction has failed

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if check.passed is False]


def checklist(
    fit: Fit, goodness: Goodness, diagnostics: Diagnostics, uncertainty: Uncertainty | None = None
) -> Checklist:
    residuals = residual_tests(fit)
    checks = [
        *fit.convergence,
        *information_checks(fit, goodness),
        *fit.precision,
        *plausibility_checks(fit),
        *residual_checks(residuals, fit),
    ]
    percentiles: Percentiles = {}
    if uncertainty:
        of_errors = [entry.declared.name for entry in fit.parameters if entry.declared.of_errors]
        check, percentiles = interval_check(uncertainty, of_errors)
        checks.append(check)
    if diagnostics.retrospective:
        checks += retrospective_checks(diagnostics.retrospective)
        if isinstance(uncertainty, DeltaMethod):
            checks.append(peels_outside(diagnostics.retrospective, uncertainty))
    if diagnostics.hindcast:
        checks.append(hindcast_check(diagnostics.hindcast))
    worded = fit.model.reference.worded
    checks = [replace(check, label=worded(check.label), message=worded(check.message)) for check in checks]
    reported = {notice.code for notice in (*fit.notices, *diagnostics.notices)}
    notices = [
        Notice(check.code, check.message) for check in checks if check.passed is False and check.code not in reported
    ]
    return Checklist(tuple(checks), (*weight_notices(fit), *notices), residuals, percentiles)
