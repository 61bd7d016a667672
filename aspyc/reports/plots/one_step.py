"""Pinho's appraisal of an integrated model: each year predicted from a fit to the years before it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.reports.plots.marks import from_zero, reference, year_axis
from aspyc.reports.plots.sheet import BLUE, INK, VERMILION, Picture
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The ending of each kind of prediction's keys, and how it is drawn.
PREDICTIONS = {
    "": ("Predicted by the years before (UP)", BLUE, "s-"),
    "_by_all": ("Predicted by all the years (UPC)", VERMILION, "^--"),
}
# A refit is drawn at the edge if it is more than this many times the last one's size.
REACH = 4


def _planned(run: Run, draw: Callable[[Mapping[str, Array]], Picture]) -> Picture | str:
    if not isinstance(stored := run.fit.model.details.get("one_step"), Mapping):
        return "only the integrated model is refitted year by year"
    if not stored["year"]:
        return "there are too few years to refit"
    return draw({name: np.array(values, dtype=float) for name, values in stored.items()})


def predictions(run: Run) -> Picture | str:
    def levels(found: Mapping[str, Array], axes: "Axes") -> None:
        axes.plot(found["year"], found["observed"], "o", color=INK, label="Observed", zorder=3)
        both(found, "predicted", "CPUE", [found["observed"]], axes)

    def both(found: Mapping[str, Array], name: str, title: str, others: list[Array], axes: "Axes") -> None:
        for ending, (label, colour, style) in PREDICTIONS.items():
            axes.plot(found["year"], found[name + ending], style, color=colour, linewidth=1, label=label)
        from_zero(axes, [*others, found[f"{name}_by_all"]], [found[name]])
        axes.set_title(title)
        year_axis(axes)

    def picture(found: Mapping[str, Array]) -> Picture:
        panels = [partial(levels, found), partial(both, found, "percent_error", "Size of the error, % of CPUE", [])]
        return Picture(panels, "Each year's CPUE, predicted from the year before and the effort.", height=2.8)

    return _planned(run, picture)


def refits(run: Run) -> Picture | str:
    def panel(found: Mapping[str, Array], name: str, axes: "Axes") -> None:
        years, values = found["year"] - run.fit.steps.length, found[name]
        whole = run.fit.quantities["q_1" if name == "q" else name]
        reach = REACH * max(abs(whole), np.nanmedian(np.abs(values)))
        axes.plot(years, np.where(np.abs(values) <= reach, values, np.nan), "o-", color=INK, linewidth=1, label="Refit")
        for side, marker in ((1, "^"), (-1, "v")):
            if (beyond := side * values > reach).any():
                edge = np.full(beyond.sum(), side * reach)
                axes.plot(
                    years[beyond], edge, marker, color=VERMILION, label=f"{'Above' if side > 0 else 'Below'} the scale"
                )
        reference(axes, whole, "All the years")
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.set(title="K" if name == "k" else name, xlabel="Last year of data")
        year_axis(axes)

    def picture(found: Mapping[str, Array]) -> Picture:
        caption = "Each estimate as the years were added. A refit with any of them below zero describes no stock."
        return Picture([partial(panel, found, name) for name in "rqk"], caption, columns=3, height=2.4)

    return _planned(run, picture)
