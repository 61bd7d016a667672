"""Each series beside its fit, and Fox's (1971) examination of its residuals."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.steps import Steps
from aspyc.core.tables import Cell, Table
from aspyc.diagnostics.goodness import SeriesGoodness
from aspyc.reports.fixed_width import RULE, Marks, character_plot, clipped, heading, histogram, signed_bars, spread
from aspyc.reports.numbers import plain
from aspyc.reports.text import terms
from aspyc.reports.text.layout import Section, numbered_years, section
from aspyc.reports.text.readers import Sought, defused
from aspyc.run import Run

F = "Estim|F"
RESIDUAL_PLOT_HEIGHT = 12
ASPICS_SIGN = " This report has ASPIC's sign. The results file, the CSVs and the pictures have the opposite one."


def sections(run: Run) -> Iterator[Section]:
    fit = run.fit
    for number, (series, quality) in enumerate(zip(fit.series, run.goodness.series, strict=True), start=1):
        if series.target.age is None:
            yield (_as_in_aspic if fit.method.least_squares else _table)(fit, number, series, quality)
            yield from _pictures(fit, number, series, quality)
    by_age = [series for series in fit.series if series.target.age is not None]
    for (place, _), ages in groupby(by_age, key=lambda series: (series.target.series, series.target.quantity)):
        yield from _pooled(fit, place, list(ages))


def _residuals(fit: Fit, series: SeriesFit) -> Array:
    return -series.residuals if terms.has_aspics_sign(fit) else series.residuals


def _table(fit: Fit, number: int, series: SeriesFit, quality: SeriesGoodness) -> Section:
    target = series.target
    columns = zip(target.dates.tolist(), target.observed, series.fitted, series.residuals, strict=True)
    rows: list[list[Cell]] = [[_date(date), *map(float, values)] for date, *values in columns if values[0] > 0]
    heads = ["Year" if target.times is None else "Time", f"Observed {target.quantity}", "Fitted", "Residual"]
    return (
        section(Table(f"Series {number}: {target.name}", heads, rows, [f"Residual: {fit.method.residual}."]))
        if rows
        else []
    )


def _date(date: float) -> str:
    return f"{date:.3f}".rstrip("0").rstrip(".")


def _as_in_aspic(fit: Fit, number: int, series: SeriesFit, quality: SeriesGoodness) -> Section:
    target, measure, fitted = series.target, terms.measure(series.target), not np.isnan(series.target.observed).all()
    logs, as_aspic = fit.assessment.control.loss.name == "log", terms.has_aspics_sign(fit)
    residual = "Residual|ln(est/obs)" if as_aspic else "Residual|ln(obs/est)" if logs else "Residual"
    columns: dict[str, Array | None] = {
        f"Observed|{measure}": quality.observed if fitted else None,
        f"Estimated|{measure}": quality.fitted if fitted else None,
        F: series.paths.get("f"),
        "Observed|yield": target.catch,
        "Model|yield": series.fitted if (measure, target.quantity) == ("CPUE", "catch") else series.paths.get("catch"),
        residual: _residuals(fit, series) if fitted else None,
        "Annual|weight": terms.annual_weights(target) if fitted else None,
    }
    shown = [(name, values) for name, values in columns.items() if values is not None]
    code = terms.series_type(fit, target)
    about = f"Y, the quantity fitted, is the {measure if target.quantity == 'index' else target.quantity}."
    about = "Not fitted." if not fitted else about if logs else f"{about} Residual: {fit.method.residual}"
    if target.steps is not None:
        notes = [about, f"Series weight: {plain(series.weight)}. F is per year, and a yield is that of its step."]
        return _by_step(f"Series {number}: {target.name}", target.steps, shown, series.paths.get("q"), notes)
    lines = [
        Sought(spread(f"RESULTS FOR DATA SERIES # {number} (NON-BOOTSTRAPPED)", defused(clipped(target.name, 68)))),
        RULE,
        spread(f"Data type {code}. {about}" if code else about, f"Series weight: {plain(series.weight)}"),
        "",
        *(numbered_years(target.years, shown, decimal=[F, residual]) if shown else []),
    ]
    # A tenth column would break readers, so a changing q goes below.
    if "q" in series.paths:
        lines += ["", *numbered_years(target.years, [("Estimated|q", series.paths["q"])])]
    return lines


def _by_step(title: str, steps: Steps, shown: list[tuple[str, Array]], q: Array | None, notes: list[str]) -> Section:
    """Not under ASPIC's heading, whose readers would take each row for a year."""
    columns = {name.replace("|", " ").replace("Annual weight", "Weight"): values for name, values in shown}
    columns |= {} if q is None else {"q": q}
    rows: list[list[Cell]] = [
        [label, *map(float, row)] for label, *row in zip(steps.labels, *columns.values(), strict=True)
    ]
    return section(Table(title, ["Step", *columns], rows, notes))


def _pictures(fit: Fit, number: int, series: SeriesFit, quality: SeriesGoodness) -> Iterator[Section]:
    target, used = series.target, (series.weights > 0) & ~np.isnan(series.residuals)
    if np.isnan(target.observed).all():
        return
    name, years = f"series {number}, {clipped(target.name, 40)}", target.dates.tolist()
    layers = [Marks("O", years, quality.observed.tolist()), Marks("*", years, quality.fitted.tolist())]
    yield character_plot(f"Observed (O) and estimated (*) {terms.measure(target)} of {name}; # is both", layers)
    if not used.any():
        return
    residuals = _residuals(fit, series)[used].tolist()
    title = "UNWEIGHTED RESIDUALS" if fit.method.least_squares else "RESIDUALS"
    yield [
        *heading(f"{title} OF DATA SERIES # {number}: {terms.residual_formula(fit)}"),
        *([ASPICS_SIGN, ""] if terms.has_aspics_sign(fit) else []),
        *signed_bars("By year", list(map(_date, target.dates[used].tolist())), residuals),
    ]
    yield histogram("Histogram", residuals)
    if target.effort is None:
        yield _scatter(f"the predicted {target.quantity}", series.fitted[used], residuals)
    else:
        catch = quality.fitted * target.effort
        yield _scatter("the predicted catch (effort times estimated CPUE)", catch[used], residuals)
        derived = fit.assessment.control.series[target.series].effort is None
        yield _scatter("effort (catch over the observed CPUE)" if derived else "effort", target.effort[used], residuals)


def _pooled(fit: Fit, place: int, ages: Sequence[SeriesFit]) -> Iterator[Section]:
    """All the ages of a series together. The model's own tables give them age by age."""
    used = np.concatenate([series.weights > 0 for series in ages])
    if not used.any():
        return
    residuals = np.concatenate([series.residuals for series in ages])[used].tolist()
    quantity, listed = ages[0].target.quantity, fit.assessment.control.series
    name = listed[place].name if quantity != "catch" and 0 <= place < len(listed) else "catch at age"
    formula = fit.method.residual + ("" if ages[0].target.factor is None else ", times the residual factor")
    yield [*heading(f"UNWEIGHTED RESIDUALS OF ALL AGES: {name}"), *histogram(f"Histogram of {formula}", residuals)]
    yield _scatter("the year", np.concatenate([series.target.years for series in ages])[used], residuals)
    fitted = np.concatenate([series.fitted for series in ages])[used]
    yield _scatter(f"log10 of the predicted {quantity}", np.log10(fitted), residuals)


def _scatter(against: str, x: Array | IntArray, residuals: Sequence[float]) -> Section:
    layers = [Marks("o", x.tolist(), residuals)]
    return character_plot(f"Residuals against {against}", layers, reference=0.0, height=RESIDUAL_PLOT_HEIGHT)
