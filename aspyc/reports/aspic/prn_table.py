""".prn: observed and fitted series, and the stock's status, as a table for R."""

import numpy as np

from aspyc.core.arrays import padded
from aspyc.reports.text.layout import in_years, number_rows
from aspyc.reports.text.terms import is_abundance
from aspyc.run import Run


def prn_file(run: Run) -> str:
    fit = run.fit
    years = fit.model.times
    observed, fitted = {}, {}
    for number, (series, quality) in enumerate(zip(fit.series, run.goodness.series, strict=True), start=1):
        target = series.target
        if np.isnan(target.observed).all():
            continue  # readers fail on a series with no residuals, such as a fishery with only catch
        name = f"{'cpue' if is_abundance(target) else target.quantity}{number:02d}"
        observed[f"{name}.obs"] = in_years(quality.observed, target.years, years)
        fitted[f"{name}.est"] = in_years(quality.fitted, target.years, years)
    status = {"f.fmsy": "f_over_fmsy", "b.bmsy": "b_over_bmsy"}
    columns = (
        observed | fitted | {short: padded(fit.trajectory.get(name), len(years)) for short, name in status.items()}
    )
    header = " year" + "".join(f" {name:>11}" for name in columns)
    return f"{header}\n" + number_rows(f"%5d{' %11.4E' * len(columns)}\n", np.column_stack([years, *columns.values()]))
