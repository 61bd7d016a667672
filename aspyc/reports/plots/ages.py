"""Plots for models that have ages."""

from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.fit import SeriesFit
from aspyc.core.quantities import per_recruit_symbol
from aspyc.reports.plots.marks import COLOURS, MARKERS, date_ends, has, highest, year_axis
from aspyc.reports.plots.series import UNWEIGHTED, formula, name_of, observed_series
from aspyc.reports.plots.sheet import BLUE, GREY, INK, VERMILION, Picture, tick
from aspyc.reports.text.trajectory import label
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_AGES = "this model has no ages"
BUBBLE_PANEL = 2.7  # inches


def bubbles(run: Run) -> Picture | str:
    aged = [series for series in observed_series(run) if series.target.age is not None]
    if not aged:
        return NO_AGES if run.fit.model.ages is None else "no series is fitted by age"
    groups = [
        list(members) for _, members in groupby(aged, lambda series: (series.target.series, series.target.quantity))
    ]
    caption = (
        f"A bubble's area is the size of {formula(run)}, times any residual factor; each panel has its "
        "own key. One sign down a column is a year effect, and along a diagonal a cohort effect."
    )
    return Picture([partial(_bubbles, run, group) for group in groups], caption, columns=1, height=BUBBLE_PANEL)


def _bubbles(run: Run, group: list[SeriesFit], axes: "Axes") -> None:
    years = np.concatenate([series.target.years for series in group])
    ages = np.concatenate([np.full(len(series.target.years), series.target.age) for series in group])
    errors, counted = (np.concatenate([getattr(series, name) for series in group]) for name in ("residuals", "weights"))
    seen, largest = np.isfinite(errors), highest([np.abs(errors)]) or 1
    # In points: the largest bubble a little overfills its cell.
    widest = min(22, 1.3 * 430 / (np.ptp(years[seen]) + 2), 1.3 * 55 * BUBBLE_PANEL / (np.ptp(ages) + 1))
    kinds = (
        ("More observed than fitted", (errors >= 0) & (counted > 0), BLUE, BLUE),
        ("Less observed than fitted", (errors < 0) & (counted > 0), "white", VERMILION),
        ("Given no weight", seen & (counted == 0), "#dddddd", GREY),
    )
    for name, chosen, face, edge in kinds:
        if chosen.any():
            areas = widest**2 * np.abs(errors[chosen]) / largest
            axes.scatter(years[chosen], ages[chosen], areas, facecolor=face, edgecolor=edge, linewidth=0.8, alpha=0.85)
            axes.plot([], [], "o", markerfacecolor=face, markeredgecolor=edge, markersize=7, label=name)
    axes.set(title=name_of(run, group[0]).rsplit(", age ", 1)[0], ylabel="Age")
    axes.set_title(f"Largest bubble: {tick(float(f'{largest:.2g}'))}", loc="right", color=GREY)
    axes.set(ylim=(ages.min() - 0.8, ages.max() + 0.8), yticks=np.unique(ages)[:: 1 + len(group) // 16])
    year_axis(axes)


def numbers(run: Run) -> Picture | str:
    """Stefansson's section 4.6."""
    aged = [series for series in observed_series(run) if series.target.age is not None]
    indices = [series for series in aged if series.target.quantity == "index" and series.estimates.get("q", 0) > 0]
    if not indices:
        return NO_AGES if run.fit.model.ages is None else "no index is by age"

    def panel(series: SeriesFit, axes: "Axes") -> None:
        observed, used = series.target.observed, series.weights > 0
        seen = np.isfinite(observed + series.fitted)
        alive = (series.fitted / series.estimates["q"]) ** (1 / series.estimates.get("beta", 1))
        order = np.flatnonzero(seen)[np.argsort(alive[seen])]
        axes.plot(alive[order], series.fitted[order], color=BLUE, label="Fitted")
        axes.plot(alive[used], observed[used], "o", color=INK, markersize=3, label="A year")
        if (unused := seen & ~used).any():
            axes.plot(alive[unused], observed[unused], "x", color=GREY, label=UNWEIGHTED)
        for last in np.flatnonzero(seen)[-1:]:
            axes.plot(
                alive[last], observed[last], "D", color=VERMILION, fillstyle="none", markersize=7, label="The last"
            )
        axes.set(title=name_of(run, series), xlabel="Numbers", ylabel="Index", xlim=(0, None), ylim=(0, None))
        axes.locator_params(nbins=4)

    caption = (
        "The numbers are the model's, at the time of the survey. Scatter at every age casts doubt on the index, the "
        "catches or M. The last years lie near the line because they were fitted to it."
    )
    return Picture([partial(panel, series) for series in indices], caption)


def per_recruit(run: Run) -> Picture | str:
    fit = run.fit
    if fit.model.ages is None:
        return NO_AGES
    (f, landed), (_, spawners) = (fit.model.curves[f"{name}_per_recruit"] for name in ("yield", "spawners"))
    if not np.isfinite(landed).all():
        return "this fit gives no selection"
    marks = {per_recruit_symbol(name): value for name, value in fit.estimates.items() if per_recruit_symbol(name)}
    marks |= {"Fmsy": fit.estimates["fmsy"]} if "fmsy" in fit.estimates and not fit.model.reference.is_proxy else {}
    last = fit.estimates["mean_f"]

    def panel(curve: Array, title: str, axes: "Axes") -> None:
        axes.plot(f, curve, color=INK)
        axes.axvline(last, color=GREY, linewidth=0.9, linestyle="--", label=f"F in {fit.model.years[-1]}, {last:.3g}")
        for (symbol, value), colour, marker in zip(marks.items(), COLOURS, MARKERS, strict=False):
            if np.isfinite(value):
                style: dict[str, Any] = {"color": colour, "fillstyle": "none", "markersize": 7, "markeredgewidth": 1.5}
                axes.plot(value, np.interp(value, f, curve), marker, label=f"{symbol}, {value:.3g}", **style)
        axes.set(title=title, xlabel="Mean F", xlim=(0, f[-1]), ylim=(0, 1.08 * highest([curve]) or 1))

    panels = [
        partial(panel, landed, "Yield per recruit"),
        partial(panel, 100 * spawners / spawners[0], "Spawners per recruit, percent of unfished"),
    ]
    caption = "With the selection of projections, and the latest weights, maturity and M."
    return Picture(panels, caption, columns=2, height=2.8)


def recruitment(run: Run) -> Picture | str:
    fit, ages = run.fit, run.fit.model.ages
    if ages is None:
        return NO_AGES
    if not (has(run, "recruitment") and has(run, "biomass")):
        return "this fit gives no recruitment"
    lag = int(ages[0])
    recruits = fit.trajectory["recruitment"][lag:]
    if len(recruits) < 2:
        return f"fish recruit at age {lag}, and too few of them were spawned within the years of the data"
    spawners, years = fit.trajectory["biomass"][: len(recruits)], run.fit.times_of(recruits)

    def panel(axes: "Axes") -> None:
        from matplotlib.ticker import MaxNLocator

        axes.plot(*fit.model.curves["recruitment"], color=INK, label="Recruitment in projections")
        axes.plot(spawners, recruits, color="#bbbbbb", linewidth=0.7, zorder=1)
        dots = axes.scatter(spawners, recruits, 22, years, cmap="viridis_r", edgecolor=GREY, linewidth=0.4, zorder=2)
        if (unused := ~np.isin(years, fit.model.curves["year_classes"][0])).any():
            axes.plot(spawners[unused], recruits[unused], "x", color=VERMILION, markersize=7, label="Not used for it")
        whole = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10])
        axes.figure.colorbar(dots, ax=axes, label="Year class", ticks=whole, format="{x:.0f}", aspect=30, pad=0.02)
        date_ends(axes, years, spawners, recruits, face="none")
        axes.set(xlabel=label(fit, "biomass"), ylabel=f"Recruits at age {lag}")
        axes.set(xlim=(0, 1.1 * highest([spawners]) or 1), ylim=(0, 1.1 * highest([recruits]) or 1))

    caption = "Each year class against the stock that spawned it. The latest rest on the fewest observations."
    return Picture([panel], caption, height=3.6)
