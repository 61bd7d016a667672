"""The audit of tables by year and age."""

from collections.abc import Iterator, Mapping

import numpy as np

from aspyc.control import Control
from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import AgeTable, Dataset
from aspyc.core.errors import Notice
from aspyc.inputs.audit.values import codes_among
from aspyc.inputs.tables.cells import quoted
from aspyc.inputs.tables.years import LAST_YEAR, spans
from aspyc.models.age.keys import AgeSeries


def codes_at_age(years: IntArray, values: Array) -> Notice | None:
    """A strong year class may be 999 by chance, so a code must stand out in the whole table."""
    if not (codes := codes_among(values[values > 0].tolist())):
        return None
    when = spans(years[np.isin(values, codes).any(axis=1)].tolist())
    spelled = ", ".join(f"{code:.12g}" for code in codes)
    advice = f"If that means missing, write missing = [{spelled}] under [data]."
    return Notice("doubtful_values", f"{spelled} in {when} is fitted as a value. {advice}")


def beyond_the_catch_at_age(
    control: Control, yearly: Dataset | None, tables: Mapping[str, AgeTable], kept: Dataset
) -> Iterator[Notice]:
    """Warn of the observations in `yearly` and `tables` that `kept` lacks, unless the control leaves them out."""
    lost = []
    for number, series in enumerate(control.series, start=1):
        assert isinstance(series, AgeSeries)
        key = f"series[{number}].index_at_age"
        name = series.measure or series.catch
        if table := tables.get(key):
            outside = np.setdiff1d(table.years[(table.values > 0).any(axis=1)], kept.at_age[key].years)
        elif yearly and name:
            outside = np.setdiff1d(yearly.years[yearly.columns[name].values > 0], kept.years)
        else:
            continue
        for first, last in (control.data.years or (0, LAST_YEAR), series.years or (0, LAST_YEAR)):
            outside = outside[(outside >= first) & (outside <= last)]
        if len(outside):
            lost.append(f"{quoted(series.name or name or key)} in {spans(outside.tolist())}")
    if lost:
        first, last = kept.years[0], kept.years[-1]
        message = f"The years are those of the catch, {first}-{last}, which leaves out {'; '.join(lost)}."
        yield Notice("years_left_out", f"{message} To leave them out, write years = [{first}, {last}] under [data].")
