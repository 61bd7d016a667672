"""Question the values that are absurd beside their neighbours, or for their use."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, groupby, pairwise
from statistics import correlation, linear_regression, median

import numpy as np

from aspyc.core.errors import Notice
from aspyc.core.patterns import regex
from aspyc.inputs.audit.reading import Findings, Reading
from aspyc.inputs.series import LARGEST_USUAL_CV
from aspyc.inputs.tables.catalog import Located
from aspyc.inputs.tables.cells import is_number, quoted, readings
from aspyc.inputs.tables.headings import role_of
from aspyc.inputs.tables.sheet import Row
from aspyc.inputs.tables.yearly import AMOUNTS, MEASURES, Yearly
from aspyc.inputs.tables.years import spans

NINES = regex(r"9{2,}(\.9+)?|9\.9{2,}|8{4,}")
NEGATIVE_CODE = regex(r"-(1|9+(\.9+)?)")
# A lone value is doubted if it is this many usual steps from both its neighbours, as a factor within these bounds.
SPIKE_STEPS = 10
SPIKE_FACTORS = (6, 100)
SLIP_STEPS = 7  # enough for one that is just ten times off
# Catches below this share of the usual one may leap about, and hardly matter.
SLIGHT_SHARE = 0.05
# The same for a lasting step, as from days to hours or from tonnes to kilograms.
SHIFT_STEPS = 15
SHIFT_FACTORS = (10, 200)
# In years.
LONGEST_RISE, LONGEST_REPEAT = 12, 6
LARGEST_CV = 5
SAYS_RELATIVE = regex("cv|log|stdevfac", re.IGNORECASE)
# To tell errors that follow their index: the years needed, and Student's t of the slope on log scales.
FEWEST_ERRORS, LEAST_T = 8, 3.5
CUT_SHORT = regex(r"\d([.,]\d)?E\+\d\d")
# Two columns may have changed places if each moves this many usual steps, to near where the other was.
SWAP_STEPS = 4
FEWEST_PAIRS, STEADY_STEP = 8, 0.03
THOUSANDS, UNITS = regex(r"[1-9]\d{0,2}"), regex(r"\d{3}(\.\d*)?")
# The usual step, on a log scale, between numbers drawn evenly from 100 to 999 is 0.6.
RANDOM_STEP = 0.35
MOST_PUSHED = 20  # columns


def check(reading: Reading) -> Findings:
    for column in reading.columns.values():
        yield from (f"{column.column.sheet.name}: in {column.name}, {remark}" for remark in column.remarks)
        yield from _negatives(reading, column)
        values = reading.by_year(column)
        if column.role in (*AMOUNTS, *MEASURES):
            yield from _split_thousands(reading, column)
            doubts = [_codes(column, values) or _split_in_places(column, values) or _jumps(column, values)]
            doubts += [_not_measured(column, values), _cut_short(column, values)]
        else:
            doubts = [_large_cvs(column, values) if column.role == "cv" else None, _codes(column, values)]
        for doubt in filter(None, doubts):
            yield from reading.doubt("doubtful_values", column.column, doubt)
    yield from _errors_in_units(reading)
    yield from _slips_of_the_row(reading)
    if not reading.is_irregular:  # such a model drops a catch of 0, and says so itself
        yield from _zero_catches(reading)
    yield from _mixed_times(reading)


def _at(column: Yearly, years: list[int]) -> str:
    return f"in {spans(years)} ({column.column.sheet.lines(column.rows[year] for year in years)})"


def _negatives(reading: Reading, column: Yearly) -> Findings:
    if not column.negative:
        return
    cells = (row.cell(column.column.position) for year in column.negative for row in column.rows_of(year))
    negative = [f"{value:g}" for cell in cells if (value := next(readings(cell), 0)) < 0]
    message = f"{column.name} is negative {_at(column, column.negative)}, which was taken as missing"
    if all(map(NEGATIVE_CODE.fullmatch, negative)):
        yield f"{column.column.sheet.name}: {message}"
    else:
        advice = f"{negative[0]} is no usual code for that, and logarithms or anomalies cannot be fitted."
        yield from reading.doubt("doubtful_values", column.column, f"{message}. But {advice}")


def codes_among(values: list[float]) -> list[float]:
    """Values such as 9999 that are likelier to mean missing than to have been measured."""
    counts = Counter(value for value in values if NINES.fullmatch(f"{value:.12g}"))
    others = Counter(value for value in values if value not in counts)
    largest, repeats = max(others, default=math.inf), max(others.values(), default=math.inf)
    return [
        code
        for code, count in counts.items()
        if code > (1 if count > 1 else 2) * largest or (count > 1 and code >= 9999) or count > repeats + 1
    ]


def _codes(column: Yearly, values: Mapping[int, float]) -> str | None:
    if not (codes := codes_among(list(values.values()))):
        return None
    years = [year for year, value in values.items() if value in codes]
    usual = median([value for value in values.values() if value not in codes] or codes)
    usual = float(f"{usual:.2g}")
    spelled = ", ".join(f"{code:.12g}" for code in codes)
    return (
        f"{column.name} is {spelled} {_at(column, years)}, among values near {usual:g}, and is fitted as such. "
        f"If that means missing, write data.missing = [{spelled}]."
    )


def _jumps(column: Yearly, values: Mapping[int, float]) -> str | None:
    years = [year for year, value in values.items() if value > 0]
    steps = [math.log(values[after]) - math.log(values[before]) for before, after in pairwise(years)]
    if len(steps) < 3:
        return None
    usual = median(map(abs, steps))
    limit = _within(SPIKE_STEPS * usual, SPIKE_FACTORS)
    # At each end the one step there stands for both. A fishery may start from almost nothing.
    first = 0 if column.role in AMOUNTS and steps[0] > 0 else -steps[0]
    around = zip(years, pairwise([first, *steps, -steps[-1]]), strict=True)
    spikes = [
        year
        for year, (before, after) in around
        if before * after < 0 and (min(abs(before), abs(after)) > limit or _is_tenfold(before, after, usual))
    ]
    spikes = [year for year in spikes if year not in (years[0], years[-1])] or spikes
    slight = SLIGHT_SHARE * median(values.values()) if column.role in AMOUNTS else 0
    spikes = [year for year in spikes if max(values.get(year + step, 0) for step in (-1, 0, 1)) > slight]
    if spikes:
        beside = values[years[years.index(spikes[0]) - 1] if spikes[0] != years[0] else years[1]]
        return (
            f"{column.name} is far from its neighbours {_at(column, spikes)}: {values[spikes[0]]:g} beside {beside:g}. "
            "Look for a misplaced digit or decimal mark, other units, part of a year, or a code to list in "
            "data.missing."
        )
    for (before, after), step in zip(pairwise(years), steps, strict=True):
        is_start = column.role in AMOUNTS and step > 0 and before in years[:3]
        # A fishery may be closed or opened at a stroke, so a catch is doubted only for the largest of steps.
        expected = math.inf if column.role == "catch" else SHIFT_STEPS * usual
        if (
            abs(step) > _within(expected, SHIFT_FACTORS)
            and not is_start
            and max(values[before], values[after]) > slight
        ):
            return (
                f"{column.name} goes from {values[before]:g} to {values[after]:g} {_at(column, [after])}. "
                "Look for a change of units, a thousands mark that became a decimal one, or a code for data.missing."
            )
    return None


def _is_tenfold(before: float, after: float, usual: float) -> bool:
    """Whether a value with these steps to each side would be in keeping with its series, except for one digit."""
    height = (abs(before) + abs(after)) / 2
    is_lone = min(abs(before), abs(after)) > max(SLIP_STEPS * usual, math.log(SPIKE_FACTORS[0]))
    return is_lone and abs(height - math.log(10)) < 2 * usual


def _within(step: float, factors: tuple[int, int]) -> float:
    return min(max(step, math.log(factors[0])), math.log(factors[1]))


def _not_measured(column: Yearly, values: Mapping[int, float]) -> str | None:
    """A running total for a catch, or one value over and over in an index."""
    series = list(values.values())
    rises = [after - before for before, after in pairwise(series)]
    if column.role == "catch" and len(rises) >= LONGEST_RISE and min(rises) > 0:
        is_uneven = sum(after < 0.95 * before for before, after in pairwise(rises)) > len(rises) / 4
        if is_uneven and series[0] < 5 * median(rises):
            return f"{column.name} rises in every year, as a running total does. Each year needs its own catch."
    if column.role in MEASURES and values:
        run = max((list(years) for _, years in groupby(values, key=values.get)), key=len)
        others = [value for year, value in values.items() if year not in run]
        if len(run) >= LONGEST_REPEAT and len(set(others)) > 0.8 * len(others) > 0:
            return f"{column.name} stays at {values[run[0]]:g} {_at(column, run)}. Leave blank what was not measured."
    return None


def _cut_short(column: Yearly, values: Mapping[int, float]) -> str | None:
    """A spreadsheet saves text as it is shown, and shows 1234567 in a narrow column as 1E+06."""
    cells = {year: column.rows[year].cell(column.column.position) for year in values}
    short = [year for year, cell in cells.items() if CUT_SHORT.fullmatch(cell)]
    if len(short) < 2 or not any(cell.isdecimal() and len(cell.rstrip("0")) > 2 for cell in cells.values()):
        return None
    return (
        f"{column.name} has numbers such as {quoted(cells[short[0]])} {_at(column, short)}, which a spreadsheet may "
        "have rounded to fit their column. Widen it there, and save the file again."
    )


def _slips_of_the_row(reading: Reading) -> Iterator[Notice]:
    """A year's catch and its effort or index may be copied from the year before, or typed in each other's place."""
    for series in reading.control.series:
        catch, other = (reading.columns.get(name or "") for name in (series.catch, series.effort or series.index))
        if catch is None or other is None:
            continue
        years = [year for year in reading.years if catch.values.get(year, 0) > 0 and other.values.get(year, 0) > 0]
        if len(years) < FEWEST_PAIRS:
            continue
        logs = np.log([[column.values[year] for column in (catch, other)] for year in years])
        steps, crossed = np.abs(np.diff(logs, axis=0)), np.abs(logs[1:, ::-1] - logs[:-1])
        usual = np.array([median(column) for column in steps.T.tolist()])  # NumPy's would load numpy.ma
        copied = list(compress(years[1:], (steps == 0).all(axis=1)))
        # It is the last year that gets filled in so. Rounded or steady values repeat by themselves.
        is_rare = (steps == 0).sum() <= 2 * len(copied) + len(years) / 10 and usual.min() > STEADY_STEP
        if years[-1] in copied and is_rare:
            message = f"{catch.name} and {other.name} both repeat the year before {_at(catch, copied)}, as if copied."
            yield from reading.doubt("doubtful_values", catch.column, message)
        is_swapped = (steps > np.maximum(SWAP_STEPS * usual, math.log(2))) & (crossed < steps / 3)
        if swapped := list(compress(years[1:], is_swapped.all(axis=1))):
            message = f"{catch.name} and {other.name} seem to change places {_at(catch, swapped)}."
            yield from reading.doubt("doubtful_values", catch.column, message)


def _split_thousands(reading: Reading, column: Yearly) -> Iterator[Notice]:
    """1,234 without quotes is two cells, and shows no fault if each row then has as many as the header."""
    sheet, position = column.column.sheet, column.column.position
    rows = [column.rows[year] for year in sorted(column.values)]
    for left in (position, position - 1) if sheet.separator in (",", " ") else ():
        if left < 0 or sheet.year in (left, left + 1):
            continue
        split = [row for row in rows if THOUSANDS.fullmatch(row.cell(left)) and UNITS.fullmatch(row.cell(left + 1))]
        padded = [row for row in split if row.cell(left + 1).startswith("0")]
        if padded or (left == position and len(split) == len(rows) > 4 and _are_last_digits(split, left)):
            row = (padded or split)[0]
            number = quoted(row.cell(left) + sheet.separator + row.cell(left + 1))
            message = (
                f"on {sheet.lines([row])}, {number} was read as two cells, under {quoted(sheet.heading(left))} and the "
                "next heading. If it is one number, put all such in double quotes."
            )
            yield from reading.doubt("doubtful_values", Located(sheet, left), message)


def _split_in_places(column: Yearly, values: Mapping[int, float]) -> str | None:
    """A comma in one number pushes its row's last cell into a column of remarks, which has no other numbers."""
    sheet, position = column.column.sheet, column.column.position
    if sheet.separator != ",":
        return None
    for spare in range(position + 1, min(len(sheet.header), position + MOST_PUSHED)):
        if role_of(sheet.header[spare]) not in (None, "summary"):
            continue
        pushed = [year for year in values if is_number(column.rows[year].cell(spare))]
        others = [value for year, value in values.items() if year not in pushed]
        if 0 < len(pushed) < len(others) and all(_is_half(column.rows[year], position, others) for year in pushed):
            number = ",".join(column.rows[pushed[0]].cells[position : position + 2])
            return (
                f"{column.name} is cut short {_at(column, pushed)} if {quoted(number)} is one number, as a stray "
                f"number under {quoted(sheet.heading(spare))} suggests. If it is, write it with no comma, and any "
                "decimals after a point."
            )
    return None


def _is_half(row: Row, position: int, others: Sequence[float]) -> bool:
    """Whether the cell is far too small without the next one, or lacks the decimals that the others have."""
    left, right = row.cell(position), row.cell(position + 1)
    if THOUSANDS.fullmatch(left) and UNITS.fullmatch(right) and int(left) < median(others) / 50:
        return True
    return left.isdecimal() and right.isdecimal() and sum(value % 1 > 0 for value in others) > 0.7 * len(others)


def _are_last_digits(rows: Sequence[Row], left: int) -> bool:
    """Whether the cells after `left` wander as the ends of numbers do, or those at `left` are too few for a series."""
    thousands, units = ([float(row.cell(position)) for row in rows] for position in (left, left + 1))
    coarse, fine = (median(abs(math.log(b / a)) for a, b in pairwise(cells)) for cells in (thousands, units))
    return fine > max(RANDOM_STEP, 1.5 * coarse) or (max(thousands) < 10 and len(set(thousands)) <= len(rows) / 3)


def _large_cvs(column: Yearly, values: Mapping[int, float]) -> str | None:
    if values and (usual := median(values.values())) > LARGEST_USUAL_CV:
        return (
            f"{column.name} is taken as a CV, and its median of {usual:g} means {100 * usual:g}%. A CV of 20% is "
            "written 0.2: divide a percentage by 100, and a standard error in the index's units by the index."
        )
    if large := [year for year, value in values.items() if value > LARGEST_CV]:
        return f"{column.name} is taken as a CV, and is over {100 * LARGEST_CV}% {_at(column, large)}."
    return None


def _errors_in_units(reading: Reading) -> Iterator[Notice]:
    """A standard error rises in step with its index, which a CV does not."""
    for series in reading.control.series:
        errors, index = (reading.columns.get(name or "") for name in (series.cv, series.index or series.biomass))
        if errors is None or index is None or SAYS_RELATIVE.search(errors.column.heading):
            continue
        years = [year for year, error in errors.values.items() if error > 0 and index.values.get(year, 0) > 0]
        x, y = ([math.log(column.values[year]) for year in years] for column in (index, errors))
        if len(years) < FEWEST_ERRORS or min(len(set(x)), len(set(y))) < 3:
            continue
        fit = correlation(x, y) ** 2
        if linear_regression(x, y).slope > 0.5 and fit * (len(years) - 2) > LEAST_T**2 * (1 - fit):
            message = (
                f"{errors.name} is taken as a CV, but it rises and falls with {index.name}, as a standard error in the "
                "index's units does. If it is one, divide it by the index."
            )
            yield from reading.doubt("doubtful_values", errors.column, message)


def _zero_catches(reading: Reading) -> Iterator[Notice]:
    """All fishing rarely stops from one year to the next, but 0 is often typed for a catch that is not known."""
    catches = reading.with_role("catch")
    efforts = reading.with_role("effort")
    totals = {year: sum(catch.values.get(year, math.nan) for catch in catches) for year in reading.years}
    if not (fished := [total for total in totals.values() if total > 0]):
        return
    stops = [
        after
        for before, after in pairwise(reading.years)
        if totals[after] == 0 and totals[before] > median(fished) / 4
        if not any(effort.values.get(after) == 0 for effort in efforts)
    ]
    if stops:
        message = (
            f"{catches[0].name} falls from {totals[stops[0] - 1]:g} to 0 {_at(catches[0], stops)}, which is fitted as "
            "no fishing at all. If the catch is not known, give an estimate, or end data.years before it."
        )
        yield from reading.doubt("doubtful_values", catches[0].column, message)


def _mixed_times(reading: Reading) -> Iterator[Notice]:
    for series in reading.control.series:
        column = reading.columns.get(series.index or series.biomass or "")
        if column is None or series.timing is not None:
            continue
        years = [year for year in column.values if year in reading.years]
        whole = [year for year in years if year not in column.fractions]
        if whole and (timed := [year for year in years if year in column.fractions]):
            message = (
                f"{column.name} is dated within the year {_at(column, timed)}, so its {len(whole)} whole years are "
                "taken as 1 January, not as the year's mean. Date all alike, or write "
                'timing = "mean" in its [[series]].'
            )
            yield from reading.doubt("doubtful_times", column.column, message)
