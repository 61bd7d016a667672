"""Plots of the refits that test a fit."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.refits import Profile, Variant
from aspyc.diagnostics.hindcast import SeriesHindcast
from aspyc.reports.numbers import fixed, plain
from aspyc.reports.plots.marks import chief, family, from_zero, path_panel, reference, year_axis
from aspyc.reports.plots.sheet import BLUE, GREY, INK, VERMILION, Panel, Picture, legible, tick
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A profile is drawn up to this many times the rise in loss that ends its interval.
PROFILE_RISE = 4


def _absent(run: Run, *keys: str) -> str:
    reasons = [reason for name, reason in run.diagnostics.skipped.items() if name.startswith(keys)]
    keys = keys if run.fit.method.least_squares else keys[:1]
    return reasons[0] if reasons else f"it was not asked for with {' or '.join(f'diagnostics.{key}' for key in keys)}"


def _variants(
    run: Run, variants: Sequence[tuple[str, Variant]], notes: Mapping[str, str], *, peels: bool = False
) -> list[Panel]:
    """The fit's chief paths with those of each variant. One that failed is named in the legend."""
    styles = family([f"{name} (failed)" if variant.failure else name for name, variant in variants], ordered=peels)

    def panel(name: str, axes: "Axes") -> None:
        tops, paths = path_panel(run, name, axes, background=True), [run.fit.trajectory[name]]
        for at, ((_, variant), style) in enumerate(zip(variants, styles, strict=True)):
            if variant.failure:
                axes.plot([], [], " ", label=style["label"])
                continue
            paths.append(path := variant.trajectory[name])
            marked = [len(path) - 1] if peels else slice(at % (every := max(3, len(path) // 5)), None, every)
            axes.plot(run.fit.times_of(path), path, markevery=marked, markersize=4.5 if peels else 3.5, **style)
        axes.set_title(axes.get_title("left") + notes.get(name, ""))
        from_zero(axes, [*paths, float(name.endswith("msy"))], tops)

    return [partial(panel, name) for name in chief(run)]


def retrospective(run: Run) -> Picture | str:
    if (found := run.diagnostics.retrospective) is None:
        return _absent(run, "retrospective")
    if found.void:
        return found.void
    notes = {name: f"; Mohn's ρ {fixed(rho, 2)}" for name, rho in found.mohn_rho.items()}
    shown = [(f"Data to {peel.last_year}", peel.result) for peel in found.peels if not peel.left_out]
    panels = _variants(run, shown, notes, peels=True)
    caption = (
        "The fit repeated without the last years. If the lines all end on one side of the full fit, there is a bias."
    )
    return Picture(panels, caption, height=2.8) if panels else "this fit gives no biomass or F"


def sensitivity(run: Run) -> Picture | str:
    changes = [*run.diagnostics.leave_out, *run.diagnostics.weights]
    if not changes:
        return _absent(run, "leave_out", "weight_factors")
    names = [
        f"{change.series}, weight × {change.factor:g}" if change.factor else f"Without {change.series}"
        for change in changes
    ]
    panels = _variants(run, [(name, change.result) for name, change in zip(names, changes, strict=True)], {})
    other = ", or given another weight" if run.diagnostics.weights or run.fit.method.least_squares else ""
    caption = f"The fit repeated with one series left out{other}."
    return Picture(panels, caption, height=2.8) if panels else "this fit gives no biomass or F"


def hindcast(run: Run) -> Picture | str:
    if (found := run.diagnostics.hindcast) is None:
        return _absent(run, "hindcast")

    def panel(series: SeriesHindcast, axes: "Axes") -> None:
        target = run.fit.series[series.target].target
        years, predicted = target.years, series.years
        if target.steps is not None:
            # The first of each year's observations is the one predicted.
            years = target.dates
            seen = np.flatnonzero((run.fit.series[series.target].weights > 0) & (series.history > 0))
            predicted = years[seen[np.searchsorted(target.years[seen], series.years)]]
        ahead = "Predicted a year ahead" if target.steps is None else "Predicted from earlier years"
        recent = years >= series.years[0] - max(6, len(series.years))
        axes.plot(years[recent], series.history[recent], "o-", color=INK, linewidth=0.7, label="Observed")
        axes.vlines(predicted, series.observed, series.predicted, color=VERMILION, linewidth=0.8)
        axes.plot(predicted, series.predicted, "D", color=VERMILION, markersize=4.5, label=ahead)
        axes.plot(predicted, series.naive, "_", color=BLUE, markersize=8, label="Last earlier observation")
        axes.set(title=f"{legible(series.name)}; MASE {fixed(series.mase, 2)}", ylabel="Index or CPUE")
        from_zero(axes, [series.history[recent], series.predicted, series.naive])
        year_axis(axes)

    panels = [partial(panel, series) for series in found.series if len(series.years)]
    caption = "With a MASE below 1, the model predicts better than repeating the last observation."
    return Picture(panels, caption, height=2.6 * (len(panels) == 1)) if panels else "no year could be predicted"


def profiles(run: Run) -> Picture | str:
    if not run.diagnostics.profiles:
        return _absent(run, "profile")
    loss = run.fit.method.loss_heading.lower()
    caption = (
        f"The least {loss} with the quantity held at each value. The interval is where it is below the dashed line."
    )
    panels = [partial(_profile, run, profile) for profile in run.diagnostics.profiles]
    return Picture(panels, caption, height=2.6 * (len(panels) == 1))


def _profile(run: Run, profile: Profile, axes: "Axes") -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    values, loss, heading = profile.values, profile.loss, run.fit.method.loss_heading
    axes.plot(values, loss, "o-", color=BLUE, markersize=2.5, label=f"Least {heading.lower()}")
    axes.plot(profile.estimate, run.fit.loss, "D", color=INK, markersize=5, label="Estimate")
    reference(axes, profile.threshold, f"Limit of the {profile.level:g}% interval")
    for end in profile.interval:
        if end is not None:
            axes.axvline(end, color=GREY, linewidth=0.7, linestyle=":")
    least = float(np.nanmin([*loss, run.fit.loss]))
    if (rise := profile.threshold - least) > 0:
        top = min(max(float(np.nanmax([*loss, least])), profile.threshold), least + PROFILE_RISE * rise)
        axes.set_ylim(least - 0.06 * (top - least), top + 0.08 * (top - least))
    axes.locator_params("x", nbins=5)
    if profile.log and values[-1] > 8 * values[0] > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if values[-1] < 300 * values[0] else (1,), numticks=6))
        axes.xaxis.set_major_formatter(FuncFormatter(tick))
        axes.xaxis.set_minor_formatter(NullFormatter())
    low, high = (plain(end, blank="no limit") for end in profile.interval)
    axes.set(title=f"{profile.name}: {low} to {high}", xlabel=legible(profile.label, 40), ylabel=heading)
