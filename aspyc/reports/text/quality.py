"""How well the series agree with each other, and with the model."""

import math
from collections.abc import Iterator

from aspyc.core.tables import Cell, Table
from aspyc.reports.fixed_width import heading, wrapped
from aspyc.reports.numbers import fixed, scientific
from aspyc.reports.sections import predictive
from aspyc.reports.text.layout import Labels, Section, section
from aspyc.reports.text.readers import Sought
from aspyc.reports.text.terms import is_abundance, series_name
from aspyc.run import Run

LABELS = Labels()
COLUMNS = "%11s%6s%13s%13s%13s%13s"


def sections(run: Run) -> Iterator[Section]:
    if run.goodness.correlations:
        yield section(_correlations(run))
    if run.fit.observations:
        yield _goodness(run) if run.fit.method.least_squares else section(fit_table(run))
    yield from map(section, predictive.tables(run))


def fit_table(run: Run) -> Table:
    """For a fit that has no losses or weights to show."""
    fit, quality = run.fit, run.goodness
    rows: list[list[Cell]] = [
        [series_name(series.target), series.target.quantity, measures.observations, measures.r_squared]
        for series, measures in zip(fit.series, quality.series, strict=True)
        if measures.observations
    ]
    notes = []
    if math.isfinite(fit.loss):
        meaning = f" It is {fit.method.objective}." if fit.method.objective else ""
        notes.append(f"The objective is {fixed(fit.loss, 5)}.{meaning}")
    if quality.contrast is not None and quality.nearness is not None:
        notes.append(
            f"Contrast, how much of the range up to K the stock has covered, is {fixed(quality.contrast)}. Nearness, "
            f"how close it has come to Bmsy, is {fixed(quality.nearness)}. The best of each is 1."
        )
    return Table("Fit to the data", ["Series", "Fitted as", "Observations", "R-squared"], rows, notes)


def _correlations(run: Run) -> Table:
    pairs = {(pair.second, pair.first): pair for pair in run.goodness.correlations}
    places = sorted({place for pair in pairs for place in pair})
    rows: list[list[Cell]] = [
        [
            f"{row + 1} {run.fit.series[row].target.name}",
            *(
                f"{fixed(pair.value):>6} ({pair.years})" if (pair := pairs.get((row, column))) else ""
                for column in places[:-1]
            ),
        ]
        for row in places
    ]
    shared = "years" if run.fit.steps.is_yearly else "steps"
    note = f"In brackets: the {shared} that the two series share. A correlation needs three."
    columns = ["Series", *(f"With {place + 1}" for place in places[:-1])]
    return Table("Correlation among input series expressed as CPUE", columns, rows, [note])


def _goodness(run: Run) -> Section:
    fit, quality = run.fit, run.goodness
    lines = [
        *heading("GOODNESS-OF-FIT AND WEIGHTING (NON-BOOTSTRAPPED ANALYSIS)"),
        " " * LABELS.end + COLUMNS % ("Weighted", "", "Weighted", "Current", "Inv. var.", "R-squared"),
        "Loss component number and title".ljust(LABELS.end)
        + COLUMNS % ("LAV" if fit.method.absolute else "SSE", "N", "MSE", "weight", "weight", _scale(run)),
        "",
    ]
    for name, penalty in fit.penalties.items():
        lines += LABELS.row("Loss(0)", f"Penalty: {name}", f"{scientific(penalty):>11}")
    for number, (series, measures) in enumerate(zip(fit.series, quality.series, strict=True), start=1):
        sizes = map(scientific, (measures.mse, series.weight, measures.inverse_variance_weight))
        cells = (scientific(series.loss), measures.observations, *sizes, fixed(measures.r_squared))
        lines += LABELS.row(f"Loss({number})", series_name(series.target), COLUMNS % cells)
    total = "TOTAL OBJECTIVE FUNCTION:" if quality.mse is None else "TOTAL OBJECTIVE FUNCTION, MSE, RMSE:"
    spread = "" if quality.mse is None else f"{scientific(quality.mse):>19}{scientific(quality.rmse):>13}"
    lines += ["." * 93, f"{total:<45}{scientific(fit.loss, 8):>16}{spread}", ""]
    if quality.aicc is not None:
        lines += _measure("AICc", fixed(quality.aicc, 2), "Compare only on the same data, weights and loss")
    if quality.contrast is not None:
        meaning = "How much of the range up to K the stock has covered"
        lines += map(
            Sought, _measure("Estimated contrast index (good=0.5, best=1.0)", fixed(quality.contrast, 4), meaning)
        )
    if quality.nearness is not None:
        meaning = f"How close the stock has come to {run.fit.model.symbols['bmsy']}"
        lines += _measure("Estimated nearness index (best=1.0)", fixed(quality.nearness, 4), meaning)
    return lines if lines[-1] else lines[:-1]


def _scale(run: Run) -> str:
    """What R-squared is measured on: a fishery's catch is divided by its effort."""
    targets = [series.target for series in run.fit.series]
    return "in CPUE" if all(target.age is None and is_abundance(target) for target in targets) else "unlogged"


def _measure(name: str, value: str, meaning: str) -> list[str]:
    return wrapped(meaning, f"{name + ':':<{LABELS.end}}{value:>11}    ")
