"""What each scenario does to the stock."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.control.advice import GOALS
from aspyc.core.arrays import Array
from aspyc.core.draws import Uncertainty
from aspyc.core.quantities import CHIEF
from aspyc.reports.plots.marks import band, chief, family, from_zero, has, path_panel, reference, usual_level, year_axis
from aspyc.reports.plots.sheet import GREY, INK, Panel, Picture
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More bands than this hide each other.
MOST_BANDS = 3
YEARS_BEFORE = 20


def projections(run: Run) -> Picture | str:
    scenarios = run.forecast.projections
    if not scenarios:
        return "no [[projection]] was asked for" if not run.assessment.control.projection else "none could be made"
    banded, level = bool(run.uncertainty) and len(scenarios) <= MOST_BANDS, usual_level(run)
    years = run.fit.model.years
    first, last = max(years[0], years[-1] - YEARS_BEFORE), max(scenario.years[-1] for scenario in scenarios)

    def paths(name: str, axes: "Axes") -> None:
        past, earlier = run.fit.trajectory[name], first - years[0]
        tops = [top[earlier:] for top in path_panel(run, name, axes, background=True)]
        for scenario, style in zip(scenarios, family([scenario.label for scenario in scenarios]), strict=True):
            path = scenario.paths[name]
            if banded:
                tops.append(
                    band(axes, scenario.years, scenario.summaries[name], level, color=style["color"], alpha=0.18)
                )
            # F and catch start a year after the history ends, so they are joined to it.
            joined = np.concatenate([past[len(years) - 1 : len(years)], path]) if len(past) == len(years) else path
            ahead = scenario.years[0] + np.arange(len(path) - len(joined), len(path))
            marked = slice(len(joined) - len(path), None, 1 + len(path) // 12)
            axes.plot(ahead, joined, markevery=marked, markersize=2.8, **style)
            if name == "catch" and scenario.cut.any():
                cut = scenario.years[:-1][scenario.cut], path[scenario.cut]
                axes.plot(*cut, "x", color=INK, markersize=5, label="Catch cut: the stock cannot give it")
        axes.axvline(years[-1] + 0.5, color=GREY, linewidth=0.7, linestyle=":")
        axes.set_xlim(first - 0.5, last + 0.5)
        in_view: list[Array | float] = [past[earlier:], float(name.endswith("msy"))]
        ahead_of = [scenario.paths[name] for scenario in scenarios]
        # A collapsing stock's F goes to the highest allowed, so like a band it may run off the top.
        if name in CHIEF[1]:
            from_zero(axes, in_view, [*tops, *ahead_of])
        else:
            from_zero(axes, [*in_view, *ahead_of], tops)

    def chances(goal: str, axes: "Axes") -> None:
        for scenario, style in zip(scenarios, family([scenario.label for scenario in scenarios]), strict=True):
            shares = scenario.probabilities[goal]
            every = 1 + len(shares) // 12
            axes.plot(scenario.years[: len(shares)], 100 * shares, markevery=every, markersize=2.8, **style)
        reference(axes, 50)
        ends = [scenario.years[len(scenario.probabilities[goal]) - 1] for scenario in scenarios]
        axes.set(
            title=f"Chance that {run.fit.model.reference.worded(GOALS[goal])}",
            ylabel=f"% of {(run.uncertainty or Uncertainty).member}s",
            xlim=(scenarios[0].years[0] - 0.5, max(ends) + 0.5),
            ylim=(-3, 103),
        )
        year_axis(axes)

    names = [name for name in (*chief(run), "catch") if name in scenarios[0].paths and has(run, name)]
    panels: list[Panel] = [partial(paths, name) for name in names]
    panels += [partial(chances, goal) for goal in list(scenarios[0].probabilities)[-1:]]
    caption = f"Lines are from {run.centre}, and the dotted line ends the data."
    if run.uncertainty:
        caption += f" Bands are {level:g}% intervals" + ("." if banded else "; the tables have those of each scenario.")
    if any(scenario.as_catch for scenario in scenarios):
        caption += " A rule's chances suppose that the stock is known exactly: see the Kobe II matrix."
    return Picture(panels, caption) if panels else "none could be made"
