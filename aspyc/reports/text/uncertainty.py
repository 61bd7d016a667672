"""Standard errors and intervals, whatever they came from."""

from collections.abc import Iterator, Mapping

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.draws import MEASURES, Bootstrap, DeltaMethod, Summary, Uncertainty
from aspyc.core.fit import Fit
from aspyc.core.quantities import DEVIATION, chief_in
from aspyc.core.tables import Cell, Table
from aspyc.reports.text import terms
from aspyc.reports.text.trajectory import LABELS, label


def uncertainty_tables(fit: Fit, uncertainty: Uncertainty, estimates: Mapping[str, Summary]) -> Iterator[Table]:
    """Of the estimates, then of the chief trajectories, then of any that other models lack."""
    levels = sorted(set(uncertainty.levels))
    bootstrap, by_delta = isinstance(uncertainty, Bootstrap), isinstance(uncertainty, DeltaMethod)
    ends = (f"{level:g}% {end}" for level in levels for end in ("lower", "upper"))
    columns = ["Estimate", *(["Bias"] if bootstrap else []), "SE", "SE of log" if by_delta else "CV", *ends]

    def spread(summary: Summary) -> list[Array]:
        limits = (limit for level in levels for limit in summary.intervals[level])
        return [summary.estimate, *([summary.bias] if bootstrap else []), summary.se, summary.cv, *limits]

    # By the delta method, the CV is the standard error of the logarithm.
    measures = {name: found for name, found in uncertainty.measures.items() if name != "log_se" or not by_delta}
    rows: list[list[Cell]] = [
        [
            terms.term(fit, name).symbol if bootstrap else name,
            *map(float, spread(estimates[name])),
            *(measure.get(name) for measure in measures.values()),
        ]
        for name in terms.in_order(estimates)
    ]
    notes = [] if bootstrap else [uncertainty.basis]
    headings = (MEASURES[name] for name in measures)
    yield Table("Standard errors and intervals", ["Quantity", *columns, *headings], rows, notes)
    title = "Bootstrapped trajectory" if bootstrap else "Trajectory with intervals"
    for name in [*chief_in(fit.trajectory), *(name for name in fit.trajectory if name not in LABELS)]:
        matrix = np.column_stack(spread(uncertainty.trajectory[name])).tolist()
        times = fit.times_of(matrix).tolist()
        kept = [at for at, heading in enumerate(columns) if heading != "CV" or name != DEVIATION]
        rows = [[time, *(row[at] for at in kept)] for time, row in zip(times, matrix, strict=True)]
        yield Table(f"{title}: {label(fit, name)}", ["Year", *(columns[at] for at in kept)], rows)
