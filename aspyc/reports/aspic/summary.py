"""aspic.sum: a log with a row for each run, and the one output that carries the clock."""

import re
from collections.abc import Sequence
from datetime import datetime

from aspyc.core.errors import Notice
from aspyc.core.fit import Fit
from aspyc.models.continuous.keys import ContinuousSettings
from aspyc.reports.fixed_width import to_ascii
from aspyc.reports.numbers import scientific
from aspyc.reports.text import terms
from aspyc.run import Run

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
COLUMNS = {
    "pwr": "m",
    "b1r": "b1_over_k",
    "emsy": "effort_msy_1",
    "k": "k",
    "msy": "msy",
    "q": "q_1",
    "brel": "b_over_bmsy",
    "frel": "f_over_fmsy",
    "ye": "equilibrium_yield",
}
# ASPIC's marks for a fit that was not made, and for a number that it does not give.
NOT_FITTED, ABSENT = 100, -1.0


def summary_header() -> str:
    names = [f"{name}.{fit}" for fit in "2g" for name in ("err", *COLUMNS, "aic")]
    return f"day month year time inpfile runtype modeltype ssetype {' '.join(names)} fprob nstep.g\n"


def summary_row(run: Run, now: datetime) -> str:
    fit, quality, settings = run.fit, run.goodness, run.assessment.control.model
    if terms.shape_type(fit) == "LOGISTIC":
        fits, steps = _fit(fit, run.notices, ABSENT) + _fit(None), -1
    else:
        simpler = (
            _fit(fit.search.baseline, fit.search.baseline.notices, quality.baseline_aicc)
            if fit.search.baseline
            else _fit(None)
        )
        fits = simpler + _fit(fit, run.notices, quality.aicc)
        steps = settings.subintervals or 0 if isinstance(settings, ContinuousSettings) else 0
    probability = quality.f_test.probability if quality.f_test else ABSENT
    return (
        f"{now.day:2d} {MONTHS[now.month - 1]} {now.year} {now:%H%M} {_quoted(run.assessment.name)} "
        f"{terms.run_type(run)} {terms.model_type(fit):<8} {terms.objective_type(fit)}{fits} "
        f"{scientific(probability):>10} {steps:5d}\n"
    )


def _fit(fit: Fit | None, notices: Sequence[Notice] = (), aicc: float | None = ABSENT) -> str:
    known = terms.quantities(fit) if fit else dict.fromkeys(COLUMNS.values(), ABSENT)
    code = terms.status(fit, notices)[0] if fit else NOT_FITTED
    values = [*(known.get(name) for name in COLUMNS.values()), aicc]
    return f" {code:4d}" + "".join(f" {scientific(value, blank='NA'):>10}" for value in values)


def _quoted(name: str) -> str:
    """As one field of read.table, whatever spaces, quotes or # it holds."""
    name = to_ascii(name).replace('"', "'").replace("\\", "/")
    return name if re.fullmatch(r"[\w.+-]+", name) else f'"{name}"'
