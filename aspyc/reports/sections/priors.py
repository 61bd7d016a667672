"""The priors, and what the data added to them, as a table and as entries of the results file."""

from statistics import NormalDist

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.prior_fit import IMPLIED, SHARES, PriorFit, log_quantiles
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import fixed
from aspyc.run import Run

ENDS = [NormalDist().inv_cdf(share) for share in (0.025, 0.5, 0.975)]
SHIFT = "Shift is the distance from the prior's median to the estimate, in the prior's standard deviations."
CONTRACTION = (
    "'From data' is the share of the prior's variance that the data removed: near 0% or below, they have not narrowed "
    "it. Both are on the log scale."
)
LINEAR = (
    "With least squares, that share is from a linear approximation at the estimate. It counts any other priors as data."
)


def tables(run: Run) -> list[Table]:
    if not (priors := run.fit.priors):
        return []
    stated: list[list[Cell]] = [
        [entry.name, entry.label, entry.form, entry.source] for entry in priors if entry.source != IMPLIED
    ]
    columns = ["Key", "Prior 2.5%", "Prior median", "Prior 97.5%", "Estimate", "Shift"]
    rows: list[list[Cell]] = [
        [entry.name, *_ends(entry.prior), entry.estimate, fixed(entry.shift, 2)] for entry in priors
    ]
    notes = [SHIFT]
    if any(entry.posterior is not None for entry in priors):
        columns.append("From data")
        rows = [[*row, _percent(entry.contraction)] for row, entry in zip(rows, priors, strict=True)]
        notes += [CONTRACTION, *([LINEAR] if run.fit.method.least_squares else [])]
    if not run.fit.observations:
        notes.append("There is no index, so the only data are the catches, and the priors also narrow each other.")
    if implied := [entry for entry in priors if entry.source == IMPLIED]:
        notes.append(f"The priors of {', '.join(entry.name for entry in implied)} are {implied[0].form}.")
    return [
        Table("Priors", ["Key", "Quantity", "Prior", "Source"], stated),
        Table("What the data added to the priors", columns, rows, notes),
    ]


def entries(run: Run) -> dict[str, object]:
    return {"priors": {entry.name: _entry(entry) for entry in run.fit.priors}} if run.fit.priors else {}


def _entry(entry: PriorFit) -> dict[str, object]:
    found = {"label": entry.label, "source": entry.source, "form": entry.form, "estimate": entry.estimate}
    found |= {"shift": entry.shift, "probability": SHARES.round(5), "prior": entry.prior}
    if entry.posterior is not None:
        found |= {"posterior": entry.posterior, "contraction": entry.contraction}
    return found


def _ends(quantiles: Array) -> list[float]:
    return np.exp(log_quantiles(quantiles, ENDS)).tolist()


def _percent(share: float) -> str | None:
    return f"{round(100 * share)}%" if np.isfinite(share) else None
