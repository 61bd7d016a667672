"""How well each series is fitted."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.fit import SeriesFit
from aspyc.reports.plots.marks import from_zero, highest, year_axis
from aspyc.reports.plots.sheet import BLUE, GREY, INK, SKY, Panel, Picture, legible
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOTHING_FITTED = "no series is fitted"
UNWEIGHTED = "Observed, but given no weight"


def observed_series(run: Run) -> list[SeriesFit]:
    return [series for series in run.fit.series if not np.isnan(series.target.observed).all()]


def name_of(run: Run, series: SeriesFit) -> str:
    """With its number if the font cannot spell it, and with what is fitted: a fishery may be named for effort."""
    target = series.target
    name = legible(target.name)
    name = f"{target.series + 1}: {name}" if "□" in name else name
    if target.age is not None or target.effort is None and not run.assessment.control.series[target.series].effort:
        return name
    fitted = {"index": "CPUE", "catch": "catch"}.get(target.quantity, "")
    return f"{name}: {fitted}" if fitted.lower() not in name.lower() else name


def formula(run: Run) -> str:
    return run.fit.method.residual.replace("Yhat", "Ŷ").replace(" - ", " − ")


def _points(axes: "Axes", series: SeriesFit, values: Array, name: str) -> None:
    years, used = series.target.dates, series.weights > 0
    if used.any():
        axes.plot(years[used], values[used], "o", color=INK, markersize=3, label=name)
    if (unused := ~used & np.isfinite(values)).any():
        axes.plot(years[unused], values[unused], "x", color=GREY, label=UNWEIGHTED)


def fits(run: Run) -> Picture | str:
    def panel(series: SeriesFit, axes: "Axes") -> None:
        target = series.target
        # A year without fishing has no catch to fit, and a series is not drawn beyond its own years.
        first, last = np.flatnonzero(~np.isnan(target.observed))[[0, -1]]
        span = slice(first, last + 1)
        lone = "_" if first == last else ""
        axes.plot(target.dates[span], series.fitted[span], color=BLUE, marker=lone, markersize=12, label="Fitted")
        tops = []
        if made := series.predictive:
            label = f"{made.level}% of predicted observations"
            axes.vlines(target.dates, made.low, made.high, color=SKY, alpha=0.6, linewidth=2, label=label, zorder=1)
            tops.append(made.high)
        _points(axes, series, target.observed, "Observed")
        axes.set(title=name_of(run, series), ylabel=target.quantity.capitalize(), xlim=_all_years(run))
        from_zero(axes, [target.observed, series.fitted[span]], tops)
        year_axis(axes)

    panels = [partial(panel, series) for series in observed_series(run)]
    return Picture(panels, "Each series, and the model's fit to it.") if panels else NOTHING_FITTED


def _all_years(run: Run) -> tuple[float, float]:
    years = run.fit.model.years
    last, margin = max(float(series.target.dates[-1]) for series in run.fit.series), 0.5 + len(years) / 50
    return years[0] - margin, last + margin


def residuals(run: Run) -> Picture | str:
    method, shown = run.fit.method, [series for series in observed_series(run) if series.target.age is None]
    if not shown:
        return "every series is by age, so the bubbles show its residuals" if observed_series(run) else NOTHING_FITTED

    def panel(series: SeriesFit, axes: "Axes") -> None:
        # Residuals that have no units share a scale, so that series can be compared.
        reach = 1.1 * highest(np.abs(other.residuals) for other in (shown if method.unit_free else [series])) or 1
        axes.axhline(0, color=GREY, linewidth=0.9)
        axes.vlines(series.target.dates, 0, series.residuals, color=BLUE, linewidth=1)
        _points(axes, series, series.residuals, "")
        axes.set(title=name_of(run, series), ylabel=formula(run), xlim=_all_years(run), ylim=(-reach, reach))
        year_axis(axes)

    caption = "Above zero, more was observed than fitted. Long runs of one sign mean a poor fit."
    caption = f"Before weighting. {caption}" if method.least_squares else caption
    return Picture([partial(panel, series) for series in shown], caption, height=2.4 * (len(shown) == 1))


def patterns(run: Run) -> Picture | str:
    """Fox's (1971) examination of residuals, for all the series together."""
    used = [series for series in run.fit.series if np.isfinite(run.fit.standardised(series)).any()]
    if not used:
        return NOTHING_FITTED
    pooled = np.concatenate([run.fit.standardised(series) for series in used])
    pooled = pooled[np.isfinite(pooled)]
    reach = 1.1 * highest([np.abs(pooled)]) or 1
    label = "Weighted residual" if run.fit.method.least_squares else "Residual"

    def histogram(axes: "Axes") -> None:
        edges = np.linspace(-reach, reach, 2 * int(np.clip(len(pooled) ** 0.5 / 1.5, 3, 15)) + 2)
        axes.hist(pooled, edges.tolist(), color=BLUE, edgecolor="white", linewidth=0.5)
        axes.set(title=f"{len(pooled)} residuals", xlabel=label, ylabel="Number")
        axes.locator_params("x", nbins=4)
        axes.locator_params("y", integer=True)

    def against(what: str, pairs: list[tuple[SeriesFit, Array]], axes: "Axes") -> None:
        for series, x in pairs:
            # Series in different units are each put over their own mean.
            scale = np.nanmean(x[series.weights > 0]) if len(pairs) > 1 else 1
            axes.plot(
                x / scale, run.fit.standardised(series), "o", color=INK, markersize=3, alpha=0.65, markeredgewidth=0
            )
        axes.axhline(0, color=GREY, linewidth=0.9)
        axes.set(title=f"Against {what}", ylabel=label, ylim=(-reach, reach))
        axes.set_xlabel(what.capitalize() + (" / series mean" if len(pairs) > 1 else ""))
        axes.locator_params("x", nbins=4)

    efforts = [(series, effort) for series in used if (effort := series.target.effort) is not None]
    efforts = [(series, effort) for series, effort in efforts if np.isfinite(effort[series.weights > 0]).any()]
    panels: list[Panel] = [histogram, partial(against, "fitted value", [(series, series.fitted) for series in used])]
    if efforts:
        panels.append(partial(against, "effort", efforts))
    caption = "All series together."
    if run.fit.method.least_squares:
        caption += " A spread that grows with the fitted value or the effort calls for another loss."
    return Picture(panels, caption, columns=len(panels), height=2.2)
