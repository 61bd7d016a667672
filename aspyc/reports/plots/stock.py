"""The stock: its history, its status, and what it can yield."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.draws import Uncertainty
from aspyc.core.quantities import DEVIATION, STATUS, status_in
from aspyc.reports.numbers import plain
from aspyc.reports.plots.marks import HEADROOM, date_ends, from_zero, has, highest, path_panel, reference, year_axis
from aspyc.reports.plots.sheet import BLUE, GREY, INK, VERMILION, Picture
from aspyc.reports.text.terms import observed_catch
from aspyc.reports.text.trajectory import label
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Trajectories that the others imply, or that have a plot of their own.
NOT_DRAWN = (*STATUS, "mean_biomass", "production", DEVIATION)
AT_MSY = {"biomass": "bmsy", "f": "fmsy", "catch": "msy"}
MOST_DOTS = 2_000
# By whether B > Bmsy and whether F < Fmsy. They differ in lightness as well as hue.
QUADRANTS = {(True, True): "#cfeae3", (False, False): "#eab99a", (True, False): "#fdf6cf", (False, True): "#fdf6cf"}


def _lacks(run: Run, what: str, name: str) -> str:
    return f"this fit gives no {what}" if name in run.fit.trajectory else f"this model has no {what}"


def _bands(run: Run) -> str:
    if (uncertainty := run.uncertainty) is None:
        return "Bands need a [bootstrap]."
    return f"Bands are {' '.join(dict.fromkeys((uncertainty.limits, uncertainty.name)))} intervals."


def status(run: Run) -> Picture | str:
    def panel(name: str, axes: "Axes") -> None:
        from_zero(axes, [run.fit.trajectory[name], 1.0], path_panel(run, name, axes))

    panels = [partial(panel, name) for name in STATUS if has(run, name)]
    if not panels:
        return _lacks(run, "Bmsy or Fmsy", "f_over_fmsy")
    return Picture(
        panels, f"The dashed line is the level that gives {run.fit.model.symbols['msy']}. {_bands(run)}", height=2.8
    )


def history(run: Run) -> Picture | str:
    def panel(name: str, axes: "Axes") -> None:
        paths: list[Array | float] = [run.fit.trajectory[name]]
        tops = path_panel(run, name, axes)
        if name == "catch" and (catch := observed_catch(run.fit)) is not None:
            axes.plot(run.fit.model.years, catch, "o", color=VERMILION, fillstyle="none", label="Observed catch")
            paths.append(catch)
        if np.isfinite(level := run.fit.estimates.get(AT_MSY.get(name, ""), np.nan)):
            reference(axes, level, f"At {run.fit.model.symbols['msy']}")
            paths.append(level)
        from_zero(axes, paths, tops)

    panels = [partial(panel, name) for name in run.fit.trajectory if name not in NOT_DRAWN and has(run, name)]
    if not panels:
        return _lacks(run, "biomass or F", "biomass")
    return Picture(panels, f"In the units of the data. {_bands(run)}", columns=3 if len(panels) == 3 else 2, height=2.3)


def surplus(run: Run) -> Picture | str:
    """Prager's equation 7: the change in biomass, plus the catch."""
    fit = run.fit
    if fit.model.ages is not None or not (has(run, "biomass") and has(run, "catch")):
        return "it needs a production model with biomass"
    catch = fit.trajectory["catch"]
    made = fit.trajectory["production"] if has(run, "production") else np.diff(fit.trajectory["biomass"]) + catch

    def panel(axes: "Axes") -> None:
        times, paths = fit.times_of(made), [made, catch]
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.plot(times, made, "o-", color=BLUE, markersize=2.5, label="Surplus production")
        axes.plot(times, catch, "s--", color=VERMILION, linewidth=1, markersize=2.5, label="Catch in the model")
        if np.isfinite(msy := fit.estimates.get("msy", np.nan)):
            reference(axes, msy, "MSY")
            paths.append(np.array([msy]))
        from_zero(axes, paths)
        year_axis(axes)

    return Picture([panel], "The stock grows in a year when its production is above the catch.", height=2.8)


def deviations(run: Run) -> Picture | str:
    if not has(run, DEVIATION) or not run.fit.estimates.get("process_sd"):
        return "this fit has no yearly process error"

    def panel(axes: "Axes") -> None:
        path_panel(run, DEVIATION, axes)
        reference(axes, 0)

    caption = (
        "How far each year's biomass is from what the model predicts from the year before. A long run on one side is"
    )
    return Picture([panel], f"{caption} growth or decline that the model does not explain. {_bands(run)}", height=2.8)


def kobe(run: Run) -> Picture | str:
    if missing := [name for name in STATUS if not has(run, name)]:
        return _lacks(run, "Bmsy" if missing[0] == STATUS[0] else "Fmsy", missing[0])
    caption = (
        "Each year's F against the biomass at the end of that year, so the last point is the status that is reported."
    )
    if run.fit.model.last_whole_year is not None:
        caption = (
            "Each year's mean F against the biomass at the end of that year. The star has the F at the end of the data."
        )
    if (uncertainty := run.uncertainty) and uncertainty.draws:
        caption += (
            f" Dots are the last year in each {uncertainty.name} {uncertainty.member}, and percentages their share"
        )
        caption += ", with no bias correction." if run.bootstrap else "."
    return Picture([partial(_kobe, run)], caption, height=4.6)


def _kobe(run: Run, axes: "Axes") -> None:
    years, (b, f) = run.fit.model.years, (run.fit.trajectory[name] for name in STATUS)
    draws, member = run.uncertainty.draws if run.uncertainty else None, (run.uncertainty or Uncertainty).member
    b, cloud = b[1:], [draws.state.estimates[name] for name in status_in(run.fit.estimates)] if draws else []
    right, top = (
        1.1
        * max(highest([path, 1.8]), min(np.percentile(cloud[at], 99.5), HEADROOM * highest([path, 1])) if cloud else 0)
        for at, path in enumerate((b, f))
    )
    for (large, light), colour in QUADRANTS.items():
        axes.fill_between((1, right) if large else (0, 1), *((0, 1) if light else (1, top)), color=colour, linewidth=0)
        words = run.fit.model.reference.worded(f"B {'>' if large else '<'} Bmsy, F {'<' if light else '>'} Fmsy")
        if cloud:
            words += f": {_percent(float((((cloud[0] > 1) == large) & ((cloud[1] < 1) == light)).mean()))}"
        # Outside the frame, where no track can run over them.
        axes.annotate(words, (large, not light), (0, -19 if light else 3), "axes fraction", "offset points",
                      ha="right" if large else "left", va="top" if light else "bottom")  # fmt: skip
    axes.axvline(1, color=GREY, linewidth=0.9, linestyle="--")
    reference(axes, 1)
    if cloud:
        dots = [sample[:MOST_DOTS] for sample in cloud]
        axes.plot(
            *dots,
            ".",
            color=BLUE,
            alpha=0.5,
            markeredgewidth=0,
            markersize=5,
            label=f"{member.capitalize()}s, {years[-1]}",
        )
    axes.plot(b, f, "o-", color=INK, linewidth=0.9, markersize=2.8, label="Estimate by year")
    date_ends(axes, years, b, f)
    if run.fit.model.last_whole_year is not None:
        reported = (run.fit.estimates[name] for name in status_in(run.fit.estimates))
        axes.plot(*reported, "*", color=INK, markerfacecolor="white", markersize=12, label="Status")
    axes.set(
        xlim=(0, right),
        ylim=(0, top),
        xlabel=f"{run.fit.model.symbols['b_over_bmsy']} after the year's fishing",
        ylabel=run.fit.model.symbols["f_over_fmsy"],
    )
    axes.grid(False)


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def production(run: Run) -> Picture | str:
    fit, catch = run.fit, observed_catch(run.fit)
    on_biomass, on_effort = fit.model.curves.get("production"), fit.model.curves.get("effort")
    if on_biomass is not None and has(run, "biomass"):
        name = "mean_biomass" if has(run, "mean_biomass") else "biomass"
        curve, x, against = on_biomass, fit.trajectory[name][: len(fit.model.years)], label(fit, name)
        peak = fit.estimates.get("bmsy")
    elif on_effort is not None and (effort := fit.series[0].target.effort) is not None:
        curve, x, against, peak = on_effort, effort, "Effort", fit.series[0].estimates.get("effort_msy")
    else:
        return _lacks(run, "production curve", "f_over_fmsy")
    words, catch = ("Estimated catch", fit.trajectory["catch"]) if catch is None else ("Catch", catch)
    caption = "A catch above the curve is more than the stock could give year after year at that level."

    def panel(axes: "Axes") -> None:
        axes.plot(*curve, color=BLUE, linewidth=2, label="Equilibrium yield")
        axes.plot(x, catch, "o-", color=INK, linewidth=0.7, markersize=3, label=f"{words} by year")
        date_ends(axes, fit.model.years, x, catch)
        if peak is not None and np.isfinite(msy := fit.estimates["msy"]):
            named = f"{fit.model.symbols['msy']}, {plain(msy)}"
            axes.plot([0, peak, peak], [msy, msy, 0], "--", color=GREY, linewidth=0.9, label=named)
        axes.set(xlabel=against, ylabel="Yield", xlim=(0, None), ylim=(0, 1.1 * highest([curve[1], catch]) or 1))

    return Picture([panel], caption, height=3.6)
