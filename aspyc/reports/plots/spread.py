"""Fox's (1971) figure 1: how the spread of the residuals changes with the fitted catch."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import BoolArray
from aspyc.core.fit import Fit, SeriesFit
from aspyc.reports.plots.marks import highest
from aspyc.reports.plots.sheet import BLUE, GREY, INK, VERMILION, Picture, legible
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST, MOST_GROUPS = 5, 6


def spread(run: Run) -> Picture | str:
    fit = run.fit
    if not fit.method.least_squares or fit.model.ages is not None:
        return "it is for production models with observation error alone"
    shown = [series for series in fit.series if np.count_nonzero(series.weights) >= 2 * FEWEST]
    if not shown:
        return f"no series has {2 * FEWEST} residuals"
    caption = (
        "The root mean square of observed less fitted, in groups of years. The log and proportional losses expect the "
        "line through zero, and the additive loss a level one."
    )
    return Picture([partial(_panel, fit, series) for series in shown], caption)


def _sides(fit: Fit, used: BoolArray) -> list[tuple[BoolArray, str, str, str]]:
    """The years below and above Fmsy, where there are enough of each, with a label, marker and colour."""
    relative = fit.trajectory.get("f_over_fmsy", np.zeros(0))
    if len(relative) == len(used):
        heavy = relative[used] > 1
        if min(heavy.sum(), (~heavy).sum()) >= FEWEST:
            return [(~heavy, "Years with F below Fmsy", "o", BLUE), (heavy, "Years with F above Fmsy", "^", VERMILION)]
    return [(used[used], "A group of years", "s", INK)]


def _panel(fit: Fit, series: SeriesFit, axes: "Axes") -> None:
    target, used = series.target, series.weights > 0
    fitted, misfit, what = series.fitted[used], (target.observed - series.fitted)[used], target.quantity
    if what == "index" and target.effort is not None and (target.effort[used] > 0).all():
        fitted, misfit, what = fitted * target.effort[used], misfit * target.effort[used], "catch"
    axes.plot(fitted, np.abs(misfit), ".", color="#aaaaaa", label="Size of one residual")
    for side, label, marker, colour in _sides(fit, used):
        order = np.flatnonzero(side)[np.argsort(fitted[side])]
        groups = np.array_split(order, min(len(order) // FEWEST, MOST_GROUPS))
        points = np.array([(fitted[group].mean(), np.sqrt((misfit[group] ** 2).mean())) for group in groups])
        axes.plot(*points.T, marker, color=colour, markersize=6, label=label)
    right, cv = 1.08 * highest([fitted]), np.sqrt(((misfit / fitted) ** 2).mean())
    axes.plot([0, right], [0, cv * right], "--", color=GREY, linewidth=0.9, label="In proportion")
    axes.set(
        title=legible(target.name) if len(fit.series) > 1 else "",
        xlabel=f"Fitted {what}",
        ylabel="Spread of the residuals",
    )
    axes.set(xlim=(0, right), ylim=(0, 1.08 * highest([np.abs(misfit), cv * right]) or 1))
