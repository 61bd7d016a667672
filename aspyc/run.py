"""Everything that an assessment asks for, as one frozen Run."""

from dataclasses import dataclass

import numpy as np

from aspyc.advice.forecast import Outlook, check_outlook, outlook
from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, blame
from aspyc.core.fit import Fit
from aspyc.core.progress import Progress, silent
from aspyc.diagnostics.checklist import Checklist, checklist
from aspyc.diagnostics.goodness import Goodness, goodness
from aspyc.diagnostics.requested import Diagnostics, check_diagnostics, diagnose
from aspyc.estimators.least_squares.bootstrap import Bootstrap, bootstrap
from aspyc.estimators.least_squares.fit import checked_problem, fit_problem
from aspyc.estimators.least_squares.jackknife import Jackknife, jackknife


@dataclass(frozen=True)
class Run:
    fit: Fit
    goodness: Goodness
    checklist: Checklist
    bootstrap: Bootstrap | None
    diagnostics: Diagnostics
    jackknife: Jackknife | None
    outlook: Outlook

    @property
    def assessment(self) -> Assessment:
        return self.fit.assessment

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Every warning, the fatal ones first."""
        parts = (
            self.assessment.data,
            self.fit,
            self.checklist,
            self.bootstrap,
            self.diagnostics,
            self.jackknife,
            self.outlook,
        )
        found = [notice for part in parts if part is not None for notice in part.notices]
        return tuple(sorted(found, key=lambda notice: not notice.fatal))

    @property
    def usable(self) -> bool:
        return not any(notice.fatal for notice in self.notices)


def run(assessment: Assessment, progress: Progress = silent) -> Run:
    # Impossible values are found by looking for them, so NumPy need not announce each.
    with blame(assessment.name), np.errstate(all="ignore"):
        problem = checked_problem(assessment)
        check_diagnostics(problem)
        check_outlook(problem)
        fit = fit_problem(problem)
        quality, diagnostics = goodness(fit), diagnose(fit, progress)
        trials = bootstrap(fit, settings, progress) if (settings := assessment.control.bootstrap) else None
        checks = checklist(fit, quality, diagnostics)
        return Run(fit, quality, checks, trials, diagnostics, jackknife(fit, progress), outlook(fit, trials))
