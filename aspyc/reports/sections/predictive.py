"""Each series against the data that a posterior's draws make."""

import numpy as np

from aspyc.core.fit import Predictive, SeriesFit
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import fixed
from aspyc.run import Run

NOTE = (
    "A series is simulated from each draw. Each p is the share of simulated series that scatter more about the fit "
    "than the real one, or whose errors persist more from one to the next. Near 0, the model cannot make data like "
    "these. Near 1 for scatter, the stated errors are larger than they need be."
)


def tables(run: Run) -> list[Table]:
    rows = [_row(series, series.predictive) for series in run.fit.series if series.predictive]
    columns = ["Series", "Observations", f"Within {Predictive.level}% limits", "Scatter, p", "Persistence, p"]
    return [Table("Posterior predictive checks", columns, rows, [NOTE])] if rows else []


def _row(series: SeriesFit, made: Predictive) -> list[Cell]:
    within = (made.low <= series.target.observed) & (series.target.observed <= made.high)
    shares = (fixed(p) if np.isfinite(p) else None for p in (made.scatter_p, made.persistence_p))
    return [series.target.name, int(np.isfinite(made.log_sd).sum()), int(within.sum()), *shares]
