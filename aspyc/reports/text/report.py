"""The report: .fit, and .bot, which is the same with the bootstrap's sections added."""

from collections.abc import Iterable, Iterator

import numpy as np

from aspyc.core.tables import Table
from aspyc.reports.sections import assumptions, checklist, diagnostics, forecast, jackknife, pool, priors
from aspyc.reports.text import alternatives, estimates, opening, quality, record, series, trajectory
from aspyc.reports.text.layout import Section, section
from aspyc.reports.text.readers import guarded
from aspyc.reports.text.uncertainty import uncertainty_tables
from aspyc.run import Run

# SPiCT cuts the last line at every space, and needs the two before the seconds.
ENDING = [
    "The same input gives the same file, so no clock is read. R code expects the next line, and gets zeros.",
    "Elapsed time: 0 hours, 0 minutes,  0.000 seconds.",
]


class Report:
    """What comes before and after the bootstrap's sections is laid out once, for both files."""

    def __init__(self, run: Run) -> None:
        with np.errstate(all="ignore"):
            self._before, self._after = _joined(_fit_sections(run)), _joined(_further_sections(run))
        self._ending = guarded(ENDING) if run.fit.method.least_squares else "End of the report.\n"

    def text(self, bootstrap: Iterable[Section] = ()) -> str:
        return self._before + _joined(bootstrap) + self._after + self._ending


def _joined(sections: Iterable[Section]) -> str:
    return guarded([line for lines in sections if lines for line in (*lines, "", "")])


def _fit_sections(run: Run) -> Iterator[Section]:
    fit = run.fit
    yield opening.banner(run)
    if fit.is_empty:
        yield opening.warnings(run)
        return
    yield opening.findings(run)
    yield from map(section, checklist.tables(run))
    yield opening.warnings(run)
    yield opening.control(run)
    yield opening.program_status(run)
    yield from map(section, [*pool.tables(run), *alternatives.tables(run)])
    yield from quality.sections(run)
    yield from estimates.sections(fit)
    intervals: list[Table] = []
    if run.uncertainty and not run.bootstrap:
        intervals += uncertainty_tables(fit, run.uncertainty, run.uncertainty.quantities)
    yield from map(section, [*intervals[:1], *assumptions.tables(run), *priors.tables(run), *fit.model.tables])
    yield from trajectory.sections(fit)
    yield from map(section, intervals[1:])
    yield from series.sections(run)
    yield trajectory.status_plot(fit)


def _further_sections(run: Run) -> Iterator[Section]:
    for part in (diagnostics, jackknife, forecast):
        yield from map(section, part.tables(run))
    yield from map(section, pool.outlook_tables(run))
    for member in run.members:
        yield from map(section, pool.member_tables(member))
    yield record.inputs(run.assessment)
    yield record.settings(run.assessment)
