""".det: each trial's estimates."""

import numpy as np

from aspyc.core.arrays import padded
from aspyc.core.draws import Bootstrap
from aspyc.reports.text.layout import number_rows

COLUMNS = {"msy": "msy", "bmsy": "bmsy", "b_over_bmsy": "brel", "f_over_fmsy": "frel", "b1_over_k": "b1.k", "k": "k"}


def det_file(bootstrap: Bootstrap) -> str:
    """Readers take a column after K for a q, so a model with K gets ASPIC's columns and no more."""
    estimates, missing = bootstrap.trials.state.estimates, np.full(bootstrap.count, np.nan)
    columns = {
        "loss": padded(bootstrap.trials.loss, bootstrap.count),
        **{short: estimates.get(name, missing) for name, short in COLUMNS.items()},
    }
    if "k" not in estimates:
        columns = {name: values for name, values in columns.items() if values is not missing}
        columns |= {name: values for name, values in estimates.items() if name not in COLUMNS}
    if any("q" in series for series in bootstrap.trials.state.series):
        columns |= {
            f"q.{number:02d}": series.get("q", missing)
            for number, series in enumerate(bootstrap.trials.state.series, start=1)
        }
    header = "trial" + "".join(f" {name:>15}" for name in columns)[1:]
    matrix = np.column_stack([np.arange(1, bootstrap.count + 1), *columns.values()])
    return f"{header}\n" + number_rows(f"%4d{' %15.8E' * len(columns)}\n", matrix)
