"""Each prior against what the data made of it."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.prior_fit import SCORES, PriorFit, log_quantiles
from aspyc.reports.plots.sheet import BLUE, GREY, INK, Picture, short_tick
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A prior is drawn out to this many of the posterior's ranges, or else this factor, either side of the estimate.
RANGES, FACTOR = 1.5, 300


def priors(run: Run) -> Picture | str:
    if not run.fit.priors:
        return "this fit has no priors"
    caption = "Densities of the logarithm. An estimate far out in its prior's tail is in conflict with it."
    if any(entry.posterior is not None for entry in run.fit.priors):
        caption += " A posterior that is no narrower than its prior shows that the data added nothing."
    # With no index, much of the narrowing is by the other priors.
    narrowing = "from data" if run.fit.observations else "less variance"
    panels = [partial(_panel, entry, narrowing) for entry in run.fit.priors]
    return Picture(panels, caption, columns=0 if len(panels) > 6 else 3, height=1.7)


def _panel(entry: PriorFit, narrowing: str, axes: "Axes") -> None:
    axes.fill_between(*_density(entry.prior), color=GREY, alpha=0.3, linewidth=0, label="Prior")
    if entry.posterior is not None:
        axes.plot(*_density(entry.posterior), color=BLUE, label="Posterior")
    axes.axvline(entry.estimate, color=INK, linewidth=0.9, linestyle="--", label="Estimate")
    added = f": {round(100 * entry.contraction)}% {narrowing}" if np.isfinite(entry.contraction) else ""
    axes.set(title=entry.name + added, xscale="log", ylim=(0, None), yticks=[])
    axes.spines["left"].set_visible(False)
    if entry.estimate > 0:
        _log_axis(axes, *_reach(entry))


def _density(quantiles: Array) -> tuple[Array, Array]:
    """The normal density of the score, over the slope of the log quantile. That is smooth where a histogram is not."""
    scores = np.linspace(SCORES[0], SCORES[-1], 241)
    slopes = np.interp(scores, SCORES, np.gradient(log_quantiles(quantiles, SCORES), SCORES))
    return np.exp(log_quantiles(quantiles, scores)), np.exp(-(scores**2) / 2) / slopes


def _reach(entry: PriorFit) -> tuple[float, float]:
    centre = np.log(entry.estimate)
    after = np.full(2, centre) if entry.posterior is None else log_quantiles(entry.posterior, [-3, 3])
    room = max(RANGES * np.ptp(after), np.log(FACTOR))
    before = np.clip(log_quantiles(entry.prior, [-3, 3]), centre - room, centre + room)
    low, high = np.nanmin([*before, *after, centre - 0.01]), np.nanmax([*before, *after, centre + 0.01])
    return float(np.exp(low - 0.04 * (high - low))), float(np.exp(high + 0.04 * (high - low)))


def _log_axis(axes: "Axes", low: float, high: float) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    axes.set_xlim(low, high)
    steps = (1, 2, 5) if high < 30 * low else (1, 3) if high < 150 * low else (1,)
    axes.xaxis.set_major_locator(MaxNLocator(4) if high < 6 * low else LogLocator(subs=steps, numticks=5))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(short_tick))
