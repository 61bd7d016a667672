"""A model's data, laid out in steps other than a year."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from aspyc.control.fitting import SeriesSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment, Column, Dataset
from aspyc.core.assumptions import ESTIMATES, Assumption
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.steps import Steps
from aspyc.models.abundance import Abundance, abundance_of
from aspyc.models.fisheries import Series, read_series, total_catch

# In years. February may be written as .08.
ROUNDING = 0.006


def series_by_step(assessment: Assessment, steps: Steps) -> list[Series]:
    """As `read_series`, but every array, and every column of a series' `data`, has a value for each step."""
    if steps.is_yearly:
        return read_series(assessment)
    refuse_any(_faults(assessment, steps))
    if steps.span > 1:
        return _in_runs(assessment, steps)
    data, listed = assessment.data, assessment.control.series
    columns = {name: _spread(column, steps.per_year) for name, column in data.columns.items()}
    by_part = read_series(replace(assessment, data=replace(data, years=steps.first_years, columns=columns)))
    return [_in_parts(entry, settings, data, steps) for entry, settings in zip(by_part, listed, strict=True)]


def _faults(assessment: Assessment, steps: Steps) -> Iterator[Fault]:
    control, count = assessment.control, steps.per_year
    if control.aspic.rdat or control.aspic.prn:
        name = "rdat" if control.aspic.rdat else "prn"
        yield Fault("has a row for each year, so it does not go with model.step: use --csv", f"aspic.{name}")
    if len(steps) < 2:
        yield Fault(f"is as long as the data, which have {len(steps.years)} years", "model.step")
    for role, name, key in control.columns():
        column = assessment.data.columns[name]
        if column.per_year != count and (column.per_year > 1 or role in ("catch", "effort")):
            rows = "one value" if column.per_year == 1 else f"{column.per_year} rows"
            dates = f"{steps.labels[0]}, {steps.labels[1]}"
            cause = f"column '{name}' has {rows} a year, and model.step needs {count}, dated {dates} and so on"
            yield Fault(cause, key)
        elif role == "catch" and count > 1 and control.model.condition != "effort" and np.isnan(column.values).any():
            missing = list(compress(steps.labels, np.isnan(column.values)))
            cause = (
                f"there is no catch for {', '.join(missing[:8])}{' and others' if missing[8:] else ''}: give each, "
                "with 0 for a step without fishing, or keep to whole years with data.years"
            )
            yield Fault(cause, f"column '{name}'", column.file)


def _spread(column: Column, count: int) -> Column:
    """With a yearly value in each part of its year, and times as fractions of a part."""
    if column.per_year == 1:
        lines = None if column.lines is None else column.lines.repeat(count)
        return Column(column.values.repeat(count), column.file, lines)
    if column.times is None:
        return replace(column, per_year=1)
    within = np.clip(column.times * count - np.arange(len(column.times)) % count, 0, 1)
    # As with whole years, the start of a step is its label and not a time.
    is_timed = (within > ROUNDING * count).any()
    return replace(column, per_year=1, times=within if is_timed else None)


def _in_parts(series: Series, settings: SeriesSettings, data: Dataset, steps: Steps) -> Series:
    """An index that has one value a year is timed within its year, and is fitted once."""
    name, count = settings.index or settings.biomass, steps.per_year
    if name is None or data.columns[name].per_year > 1:
        return replace(series, steps=steps)
    times, parts = data.columns[name].times, np.arange(len(steps)) % count
    when = times.repeat(count) if times is not None and settings.timing in (None, "file") else series.when
    part = 0 if when is None else np.minimum((when * count + 1e-9).astype(int), count - 1)
    return replace(
        series,
        steps=steps,
        effort=None,
        index=np.where(parts == part, series.index, np.nan),
        when=None if when is None else np.clip(when * count - part, 0, 1),
        is_of_year=when is None,
    )


def _in_runs(assessment: Assessment, steps: Steps) -> list[Series]:
    """Catch and effort are summed. A covariate is averaged."""
    yearly, data = read_series(assessment), assessment.data
    if assessment.control.model.condition != "effort":
        total_catch(yearly)  # so that the year at fault is named
    columns = {
        name: Column(steps.summed(column.values) / steps.lengths, column.file) for name, column in data.columns.items()
    }
    by_step = replace(data, years=steps.first_years, columns=columns)
    return [replace(_summed(series, steps), data=by_step) for series in yearly]


def _summed(series: Series, steps: Steps) -> Series:
    catch, effort = (None if amounts is None else steps.summed(amounts) for amounts in (series.catch, series.effort))
    seen = ~np.isnan(series.index)
    is_cpue = catch is not None and effort is not None and series.when is None
    used = seen if is_cpue else seen & (series.annual_weight > 0)
    count = steps.summed(used.astype(float))
    # The weight of a mean of independent values, which is 1 for a whole step of years that each have 1.
    weight = np.nan_to_num(count**2 / steps.summed(np.where(used, 1 / series.annual_weight, 0))) / steps.span
    summed = replace(series, steps=steps, catch=catch, effort=effort, annual_weight=weight)
    if catch is not None and effort is not None and is_cpue:
        return replace(summed, index=catch / np.where(effort > 0, effort, np.nan))
    shares = np.where(steps.yearly(count) > 0, used / steps.yearly(count), 1 / steps.yearly(steps.lengths))
    index = np.where(count > 0, steps.summed(np.where(used, series.index, 0)) / count, np.nan)
    return replace(summed, effort=None, index=index, shares=shares)


def require_equal(steps: Steps, why: str) -> None:
    if steps.lengths[-1] < steps.length:
        first, last = int(steps.years[0] + steps.lengths[-1]), steps.years[-1]
        cause = f"{len(steps.years)} years are no whole number of steps, and {why}"
        raise refuse(f"{cause}: set data.years = [{first}, {last}]", "model.step")


def yearly_abundance(assessment: Assessment, steps: Steps) -> list[Abundance]:
    """Rules go by years: the data's own, or the mean of each year's parts."""
    yearly = steps.per_year == 1
    series = read_series(assessment) if yearly else series_by_step(assessment, steps)
    found = abundance_of(assessment, [entry.index_target() for entry in series], steps.years)
    return [index if yearly else replace(index, when=_time_of_year(series[index.series], steps)) for index in found]


def _time_of_year(series: Series, steps: Steps) -> float | None:
    seen = ~np.isnan(series.index)
    if series.is_of_year or (series.when is None and seen.all()):
        return None
    times: Array = steps.starts % 1 + (0.5 if series.when is None else series.when) * steps.length
    return float(times[seen].mean())


def step_assumptions(steps: Steps) -> Iterator[Assumption]:
    if steps.per_year > 1:
        statement = (
            f"A year's F is the mean of its {steps.per_year} steps. MSY and projections are for an F that is even "
            "through the year."
        )
        yield Assumption("step", ESTIMATES, statement)
    elif steps.span > 1:
        statement = f"F is constant within each step, so the last F/Fmsy is that of {steps.labels[-1]} as a whole."
        yield Assumption("step", ESTIMATES, statement)


def step_notices(steps: Steps) -> Iterator[Notice]:
    if steps.lengths[-1] < steps.length:
        yield Notice(
            "short_step",
            f"The last step, {steps.labels[-1]}, is shorter than the others' {steps.span} years, and has that much "
            f"less weight. For equal steps, set data.years = [{steps.years[0] + int(steps.lengths[-1])}, "
            f"{steps.years[-1]}].",
        )
