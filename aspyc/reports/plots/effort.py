"""Catch and CPUE against effort, beside what the stock would give at equilibrium."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.fit import Fit, SeriesFit
from aspyc.core.frozen import frozen
from aspyc.models.abundance import yearly_mean
from aspyc.reports.numbers import plain
from aspyc.reports.plots.marks import date_ends, highest
from aspyc.reports.plots.sheet import BLUE, GREY, INK, Panel, Picture, legible
from aspyc.reports.text.terms import observed_catch
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@frozen
class Relation:
    """The whole stock's catch, with effort in the units of one series."""

    name: str
    effort_name: str
    effort: Array
    catch: Array
    curve: tuple[Array, Array]  # effort and yield at equilibrium
    effort_msy: float


def effort(run: Run) -> Picture | str:
    fit, catch = run.fit, observed_catch(run.fit)
    if fit.model.ages is not None or not fit.model.curves.keys() & {"production", "effort", "equilibrium"}:
        return "it needs a production model's equilibrium curve"
    if any(series.target.area is not None for series in fit.series):
        return "an area's CPUE is not the whole stock's, so there is no one effort"
    fisheries = [series for series in fit.series if series.target.catch is not None and _catchability(fit, series)]
    shown = fit.series if "effort" in fit.model.curves else fisheries or fit.series
    relations = [] if catch is None else [found for series in shown if (found := _relation(fit, series, catch))]
    if not relations:
        return "no series gives an effort or a CPUE"
    named = len(relations) > 1 or relations[0].effort_name != "Effort"
    panels: list[Panel] = [partial(_panel, fit, found, rate, named) for found in relations for rate in (False, True)]
    caption = "While effort rises the stock is being fished down, and the years lie above the curve."
    if any(found.effort_name != "Effort" for found in relations):
        caption += " Effective effort is the whole catch over the series' CPUE."
    if any("q" in series.paths for series in fit.series):
        caption += " Where q changes, the curve has that of the last year, at Bmsy."
    return Picture(panels, caption, columns=2, height=2.8)


def _catchability(fit: Fit, series: SeriesFit) -> float | None:
    if "effort_msy" in series.estimates and "fmsy" in fit.estimates:
        return fit.estimates["fmsy"] / series.estimates["effort_msy"]
    return series.estimates.get("q")


def _relation(fit: Fit, series: SeriesFit, catch: Array) -> Relation | None:
    target, q = series.target, _catchability(fit, series)
    if "effort" in fit.model.curves:
        curve, at_msy = fit.model.curves["effort"], series.estimates["effort_msy"]
    elif q is not None and q > 0:
        on_biomass = fit.model.curves.get("production") or fit.model.curves["equilibrium"]
        biomass, steady = (values[1:] for values in on_biomass)
        curve, at_msy = (steady / (q * biomass), steady), fit.estimates.get("fmsy", np.nan) / q
    else:
        return None
    if target.effort is not None and target.catch is not None:
        cpue = _by_year(fit, series, target.catch / np.where(target.effort > 0, target.effort, np.nan))
    elif (index := target.as_index(target.observed)) is not None:
        cpue = _by_year(fit, series, index)
    else:
        return None
    if not np.isfinite(catch / cpue).any():
        return None
    alone = target.catch is not None and np.isclose(np.nansum(target.catch), np.nansum(catch))
    return Relation(legible(target.name), "Effort" if alone else "Effective effort", catch / cpue, catch, curve, at_msy)


def _by_year(fit: Fit, series: SeriesFit, values: Array) -> Array:
    """A model that dates its rows may have several in a year, or none."""
    if (steps := series.target.steps) is not None and steps.span > 1:
        return steps.yearly(values)
    if series.target.times is None and len(values) == len(fit.model.years):
        return values
    return yearly_mean(values, series.target.years, fit.model.years)


def _panel(fit: Fit, found: Relation, rate: bool, named: bool, axes: "Axes") -> None:
    def height(x: Array, catch: Array) -> Array:
        return catch / np.where(x > 0, x, np.nan) if rate else catch

    yearly, steady = height(found.effort, found.catch), height(*found.curve)
    axes.plot(found.curve[0], steady, color=BLUE, linewidth=2, label="At equilibrium")
    axes.plot(found.effort, yearly, "o-", color=INK, linewidth=0.7, markersize=3, label="By year")
    date_ends(axes, fit.model.years, found.effort, yearly)
    if np.isfinite(msy := fit.estimates.get("msy", np.nan)):
        x, y = found.effort_msy, msy / found.effort_msy if rate else msy
        axes.plot([0, x, x], [y, y, 0], "--", color=GREY, linewidth=0.9, label=f"MSY, {plain(msy)}")
    what = "CPUE" if rate else "Catch"
    axes.set(title=f"{what}: {found.name}" if named else what, xlabel=found.effort_name, ylabel=what)
    axes.set(xlim=(0, 1.1 * highest([found.effort, 1.8 * found.effort_msy])), ylim=(0, 1.1 * highest([steady, yearly])))
    axes.locator_params("x", nbins=6)
