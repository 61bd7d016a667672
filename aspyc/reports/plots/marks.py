"""What several plots draw: years along an axis, paths with bands, and families of lines."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.draws import Summary, nearest_usual
from aspyc.core.quantities import chief_in
from aspyc.reports.plots.sheet import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, legible
from aspyc.reports.text.trajectory import label
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
MARKERS = "os^Dv<>ph*"
MOST_LABELS = 24
# A band may run off the top at this many times the highest estimate, so that one wild trial cannot flatten the path.
HEADROOM = 3
HALF_BAR = 0.3  # in years


def has(run: Run, name: str) -> bool:
    return name in run.fit.trajectory and bool(np.isfinite(run.fit.trajectory[name]).any())


def chief(run: Run) -> list[str]:
    return chief_in([name for name in run.fit.trajectory if has(run, name)])


def year_axis(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    across = axes.get_gridspec().ncols  # type: ignore[union-attr]
    axes.xaxis.set_major_locator(
        MaxNLocator((10, 6, 4, 3)[across - 1], integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))


def highest(arrays: Iterable[Array | float]) -> float:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return float(values[np.isfinite(values)].max(initial=0))


def from_zero(axes: "Axes", paths: Sequence[Array | float], bands: Sequence[Array] = ()) -> None:
    top = highest(paths)
    top = max(top, min(highest([top, *bands]), HEADROOM * top)) or 1
    lowest = -highest(-np.asarray(path) for path in paths)
    # A little below, so that a line at 0 is not hidden by the axis.
    axes.set_ylim(1.06 * lowest - 0.02 * top, 1.06 * top)


def reference(axes: "Axes", level: float, name: str = "") -> None:
    axes.axhline(level, color=GREY, linewidth=0.9, linestyle="--", label=name)


def band(axes: "Axes", years: IntArray, summary: Summary, level: float, **style: Any) -> Array:
    """Returns its top. A single year's would have no width, so it is a bar."""
    low, high = summary.intervals[level]
    if len(low) == 1:
        axes.fill_between(years[0] + np.array([-HALF_BAR, HALF_BAR]), low[0], high[0], linewidth=0, **style)
    else:
        axes.fill_between(years[: len(low)], low, high, linewidth=0, **style)
    return high


def usual_level(run: Run) -> float:
    """For a plot with room for one band."""
    return nearest_usual(run.uncertainty.levels if run.uncertainty else ())


def path_panel(run: Run, name: str, axes: "Axes", *, background: bool = False) -> list[Array]:
    """A trajectory, with its bands unless other lines are to go over it. Returns the tops of the bands."""
    from matplotlib import colormaps

    path, tops = run.fit.trajectory[name], []
    years = run.fit.times_of(path)
    summary = run.uncertainty.trajectory.get(name) if run.uncertainty else None
    if run.uncertainty and summary and np.nan_to_num(summary.cv).max() > 1e-6:
        levels = sorted(set(run.uncertainty.levels), reverse=True)
        levels = levels if len(levels) <= 3 else [levels[0], levels[len(levels) // 2], levels[-1]]
        for rank, level in enumerate([usual_level(run)] if background else levels):
            colour = "#dddddd" if background else colormaps["Blues"](0.18 + 0.16 * rank)
            tops.append(band(axes, years, summary, level, color=colour, label=f"{level:g}% interval"))
    axes.plot(years, path, color=INK, marker="o" if len(path) <= 60 else "", markersize=2, label="Estimate")
    if name.rstrip("_0123456789").endswith("msy"):
        reference(axes, 1)
    when = ", start of year" if name == "b_over_bmsy" and "biomass" not in run.fit.model.labels else ""
    axes.set_title("Catch" if name == "catch" else legible(label(run.fit, name)) + when)
    year_axis(axes)
    return tops


def family(names: Sequence[str], *, ordered: bool = False) -> list[dict[str, Any]]:
    """A style for each of several lines. Where they are many or `ordered`, colours run from dark to light."""
    from matplotlib import colormaps

    count, labels = len(names), [legible(name) for name in names]
    if len(set(labels)) < count:
        labels = [f"{number}: {text}" for number, text in enumerate(labels, start=1)]
    graded = ordered or count > len(COLOURS)
    labelled = np.linspace(0, count - 1, min(count, MOST_LABELS)).round()
    return [
        {
            "color": colormaps["viridis"](0.1 + 0.7 * at / max(count - 1, 1)) if graded else COLOURS[at],
            "marker": MARKERS[at % len(MARKERS)],
            "linewidth": 1.1,
            "label": labels[at] if at in labelled else "",
        }
        for at in range(count)
    ]


def date_ends(axes: "Axes", years: IntArray, x: Array, y: Array, face: str = "white") -> None:
    """Mark the first and last points of a track, and give their years in the legend."""
    drawn = np.flatnonzero(np.isfinite(x + y))
    for at, marker in zip(drawn[[0, -1]] if len(drawn) else (), "sD", strict=False):
        style: dict[str, Any] = {"color": INK, "markerfacecolor": face, "markeredgewidth": 1.3, "markersize": 7}
        axes.plot(x[at], y[at], marker, label=str(years[at]), **style)
