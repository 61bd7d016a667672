"""The age models' sections of the report."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.frozen import frozen
from aspyc.core.state import State, Target
from aspyc.core.tables import Cell, Table
from aspyc.losses import Loss
from aspyc.models.age.biology import Ages
from aspyc.models.age.population import Population
from aspyc.models.age.series import Index

FEWEST_PAIRS = 5
# At this correlation, one of two series explains half of the other's variance.
GOOD = math.sqrt(0.5)


@frozen
class Consistency:
    """One age of a survey (Stefansson, section 4.6). All is on logarithms, and NaN with too few years."""

    series: str
    age: int
    years: int
    with_numbers: float  # correlation with the model's N
    slope: float  # of the index on N
    along_cohorts: float  # correlation with the same survey a year later, a year older

    def reading(self) -> str:
        if math.isnan(self.with_numbers):
            return "too few years"
        if self.with_numbers >= GOOD:
            return "agrees"
        if math.isnan(self.along_cohorts):
            return "weak"
        return "doubt the catches or M" if self.along_cohorts >= GOOD else "noisy index"


def series_name(target: Target) -> str:
    """Without the age."""
    return target.name.rpartition(", age ")[0]


def at_age_tables(years: IntArray, ages: Ages, state: State) -> Iterator[Table]:
    for name, title in (("numbers", "Numbers at age on 1 January"), ("f", "Fishing mortality at age")):
        rows = [[year, *row] for year, row in enumerate(state.at_age[name][0].tolist(), start=int(years[0]))]
        yield Table(title, ["Year", *ages.labels()], rows)


def residual_tables(targets: Sequence[Target], residuals: Sequence[Array], loss: Loss, ages: Ages) -> Iterator[Table]:
    aged = [(target, errors) for target, errors in zip(targets, residuals, strict=True) if target.age is not None]
    for _, group in groupby(aged, key=lambda pair: pair[0].series):
        pairs = list(group)
        cells = np.column_stack([pair for _, pair in pairs])
        first = pairs[0][0]
        rows = [
            [year, *(_residual_cell(value, loss) for value in row)]
            for year, row in zip(first.years.tolist(), cells.tolist(), strict=True)
            if not all(map(math.isnan, row))
        ]
        note = f"Each is {loss.formula}, before any weight{'' if first.factor is None else ' or residual factor'}."
        columns = ["Year", *(ages.label(target.age or 0) for target, _ in pairs)]
        if rows:
            yield Table(f"Residuals by age and year: {series_name(first)}", columns, rows, [note])


def _residual_cell(value: float, loss: Loss) -> Cell:
    """Relative residuals are easier to scan with a sign and the same decimals."""
    return f"{round(value, 3) + 0.0:+.3f}" if loss.unit_free and math.isfinite(value) else value


def _line(x: Array, y: Array) -> tuple[float, float]:
    """The correlation and the slope of y on x, over the years that have both."""
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < FEWEST_PAIRS or min(np.ptp(x[both]), np.ptp(y[both])) < 1e-9:
        return math.nan, math.nan
    x, y = x[both] - x[both].mean(), y[both] - y[both].mean()
    return float(x @ y / np.sqrt((x @ x) * (y @ y))), float(x @ y / (x @ x))


def consistency(indices: Sequence[Index], population: Population) -> list[Consistency]:
    logs = {(index.target.series, index.target.age): np.log(index.target.observed) for index in indices}
    found = []
    for index in indices:
        target = index.target
        if target.age is not None:
            younger, older = logs[target.series, target.age], logs.get((target.series, target.age + 1))
            with_numbers, slope = _line(np.log(index.seen(population)[0]), younger)
            along = math.nan if older is None else _line(younger[:-1], older[1:])[0]
            count = int(np.isfinite(younger).sum())
            found.append(Consistency(series_name(target), target.age, count, with_numbers, slope, along))
    return found


def consistency_tables(found: Sequence[Consistency]) -> Iterator[Table]:
    columns = ["Series", "Age", "Years", "r with N", "Slope on N", "r along cohorts", "Reading"]
    rows = [[*vars(entry).values(), entry.reading()] for entry in found]
    note = (
        "Correlations of logarithms: of the index with the model's numbers, and with itself a year later and a year "
        f"older. An r below {GOOD:.2f} is poor. An index that follows its own cohorts but not the model casts doubt on "
        "the catches or on M; one that follows neither is noisy, or its year classes differ little."
    )
    if rows:
        yield Table("Consistency of the surveys", columns, rows, [note])
