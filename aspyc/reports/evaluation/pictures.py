"""The pictures of an evaluation."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.evaluation.outcome import PATHS, Evaluation, Tested
from aspyc.evaluation.statistics import NORMAL_95
from aspyc.reports.plots.marks import family, from_zero, reference, year_axis
from aspyc.reports.plots.sheet import ALARM, BLUE, GREY, INK, ORANGE, PURPLE, VERMILION, Picture, legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SINGLE_PATHS = (VERMILION, ORANGE, PURPLE)
YEARS_BEFORE = 15
RULES_A_PICTURE = 8
MOST_F_SHOWN = 3


def pictures(evaluation: Evaluation) -> Iterator[tuple[str, Picture]]:
    yield "Yield against risk", _trade_offs(evaluation)
    rules, symbols = evaluation.rules, evaluation.fit.model.symbols
    for first in range(0, len(rules), RULES_A_PICTURE):
        panels = [
            partial(_paths, evaluation, rule, name) for rule in rules[first : first + RULES_A_PICTURE] for name in PATHS
        ]
        caption = (
            "A row for each rule. The thin lines are the first three replicates, which are the same stocks with the "
            "same random numbers in every row. No real future is as smooth as the median."
        )
        yield f"The true stock: {', '.join(symbols[name] for name in PATHS)}", Picture(panels, caption, 3, 1.6)
    if assessed := [rule for rule in rules if rule.error("msy") is not None][:RULES_A_PICTURE]:
        panels = [
            partial(_errors, evaluation, rule, name) for rule in assessed for name in ("b_over_bmsy", "msy", "tac")
        ]
        caption = (
            "By the first year of each decision. The catch set is divided by the one that perfect knowledge would set."
        )
        yield "Estimates over the truth", Picture(panels, caption, 3, 1.5)


def _trade_offs(evaluation: Evaluation) -> Picture:
    rules, settings = evaluation.rules, evaluation.settings

    def against(name: str, title: str, goal: float, axes: "Axes") -> None:
        for rule, style in zip(rules, family([rule.name for rule in rules]), strict=True):
            share, catch = rule.statistics[name], rule.statistics["mean_catch"]
            x, y, style = 100 * share.value, catch.value, {**style, "markersize": 6}
            if rule.perfect:
                known = 100 * rule.perfect[name].value, rule.perfect["mean_catch"].value
                axes.plot(*zip((x, y), known, strict=True), color=style["color"], linewidth=0.6, linestyle=":")
                axes.plot(*known, linestyle="", markerfacecolor="white", **{**style, "label": ""})
            errors = {"xerr": 100 * NORMAL_95 * share.se, "yerr": NORMAL_95 * catch.se}
            axes.errorbar(x, y, fmt="none", ecolor=style["color"], elinewidth=0.8, **errors)  # type: ignore[arg-type]
            axes.plot(x, y, linestyle="", **style)
        axes.axvline(100 * goal, color=GREY, linewidth=0.9, linestyle="--", label="Goal")
        axes.set(title=title, xlabel="%", ylabel="Mean catch")

    worded = evaluation.fit.model.reference.worded
    panels = [
        partial(against, "risk_3", worded(f"Risk 3 of B < {settings.blim_over_bmsy:g} Bmsy"), settings.max_risk),
        partial(against, "pgk", "Years in the green (PGK)", settings.min_pgk),
    ]
    caption = "Bars are 95% Monte Carlo intervals. A hollow mark is the same rule with perfect knowledge."
    return Picture(panels, caption, 2, 2.9)


def _bands(axes: "Axes", years: IntArray, sample: Array) -> None:
    for level, alpha in ((80, 0.18), (50, 0.3)):
        low, high = np.nanquantile(sample, [0.5 - level / 200, 0.5 + level / 200], axis=0)
        axes.fill_between(years, low, high, color=BLUE, alpha=alpha, linewidth=0, label=f"{level}% of replicates")
    axes.plot(years, np.nanmedian(sample, axis=0), color=BLUE, label="Median")


def _paths(evaluation: Evaluation, rule: Tested, name: str, axes: "Axes") -> None:
    fit, years, sample = evaluation.fit, evaluation.years, rule.path(name)
    past = fit.trajectory[name]
    axes.plot(fit.times_of(past)[-YEARS_BEFORE:], past[-YEARS_BEFORE:], color=INK, linewidth=1, label="The fit")
    _bands(axes, years, sample)
    for path, colour in zip(sample, SINGLE_PATHS, strict=False):
        axes.plot(years, path, color=colour, linewidth=0.6)
    if name != "catch":
        reference(axes, 1)
    if name == "b_over_bmsy":
        axes.axhline(evaluation.settings.blim_over_bmsy, color=ALARM, linewidth=0.9, linestyle=":", label="Blim")
    # Every rule has the same scale. A collapsing stock's F may run off its top.
    top = 1.15 * max(np.quantile(other.path(name), 0.9, axis=0).max() for other in evaluation.rules)
    from_zero(axes, [past[-YEARS_BEFORE:], min(top, MOST_F_SHOWN) if name == "f_over_fmsy" else top])
    axes.set_title(legible(rule.name) if name == PATHS[0] else "")
    axes.set_ylabel(fit.model.symbols[name])
    year_axis(axes)


def _errors(evaluation: Evaluation, rule: Tested, name: str, axes: "Axes") -> None:
    ratios = np.where(np.isfinite(rule.futures.errors[name]), rule.futures.errors[name], np.nan)
    known = np.isfinite(ratios).any(axis=0)
    _bands(axes, rule.decision_years[known], ratios[:, known])
    reference(axes, 1)
    axes.set_title(legible(rule.name) if name == "b_over_bmsy" else "")
    axes.set_ylabel(evaluation.fit.model.symbols.get(name, "Catch set"))
    year_axis(axes)
