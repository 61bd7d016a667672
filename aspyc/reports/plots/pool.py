"""Each member beside its pool."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from aspyc.core.fit import SeriesFit
from aspyc.core.quantities import HEADLINES, STATUS, headlines_in
from aspyc.reports.plots.marks import family, from_zero, highest, path_panel, reference, year_axis
from aspyc.reports.plots.sheet import GREY, INK, Picture, legible
from aspyc.reports.sections.pool import POOL, compared, level_of
from aspyc.reports.text.terms import series_name
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_A_POOL, NO_MEMBER = "this run is not a pool", "no member can be used"


def _styled(run: Run) -> list[tuple[Run, dict[str, Any]]]:
    """The members that may be read. Each has the same colour in every plot."""
    sound = [member for member in run.members if member.run and not member.left_out]
    styles = family([f"{member.name} ({member.share:.0%})" for member in sound])
    return [(member.run, style) for member, style in zip(sound, styles, strict=True) if member.run]


def statuses(run: Run) -> Picture | str:
    if not run.members:
        return NOT_A_POOL

    def panel(name: str, axes: "Axes") -> None:
        tops, paths = path_panel(run, name, axes, background=True), [run.fit.trajectory[name]]
        for at, (member, style) in enumerate(_styled(run)):
            paths.append(path := member.fit.trajectory[name])
            every = max(3, len(path) // 5)
            axes.plot(member.fit.times_of(path), path, markevery=slice(at % every, None, every), **style)
        from_zero(axes, [*paths, 1.0], tops)

    caption = "Each member's own estimates, with its share. The black line and the band are the pool's."
    return Picture([partial(panel, name) for name in STATUS], caption, height=2.8)


def intervals(run: Run) -> Picture | str:
    if not run.members:
        return NOT_A_POOL
    if (level := level_of(run)) is None:
        return "the members have no level of interval in common"
    shown = [*_styled(run), (run, {"color": INK, "marker": "o"})]

    def panel(place: int, axes: "Axes") -> None:
        tops = []
        for row, (other, style) in enumerate(shown):
            assert other.uncertainty is not None
            summary = other.uncertainty.quantities[headlines_in(other.fit.estimates)[place]]
            axes.plot(
                summary.intervals[level], (row, row), color=style["color"], linewidth=2.4 if other is run else 1.4
            )
            axes.plot(summary.estimate, row, style["marker"], color=style["color"], markersize=5)
            tops.append(summary.intervals[level][1])
        if place:
            axes.axvline(1, color=GREY, linewidth=0.9, linestyle="--")
        names = [legible(name, 24) if not place else "" for name, _ in compared(run)]
        axes.set_yticks(range(len(shown)), names)
        axes.set(ylim=(len(shown) - 0.5, -0.5), xlim=(0, 1.08 * highest([*tops, float(place > 0)])))
        axes.set_title(run.fit.model.dated_symbols[HEADLINES[place]])

    caption = (
        f"Estimates, with their {level:g}% intervals. {POOL} includes each member's uncertainty and the differences "
        "between them."
    )
    return Picture([partial(panel, place) for place in range(3)], caption, 3, min(0.7 + 0.22 * len(shown), 14))


def fits(run: Run) -> Picture | str:
    """A panel for each set of observations, with every member that was fitted to it."""
    fitted: dict[tuple[object, ...], list[tuple[SeriesFit, dict[str, Any]]]] = {}
    for member, style in _styled(run):
        for series in (series for series in member.fit.series if series.weights.any()):
            seen = np.isfinite(series.target.observed)
            key = series.target.quantity, series.target.observed[seen].astype(np.float32).tobytes()
            fitted.setdefault(key, []).append((series, style))

    def panel(entries: list[tuple[SeriesFit, dict[str, Any]]], axes: "Axes") -> None:
        target = entries[0][0].target
        shown = [target.observed]
        axes.plot(target.dates, target.observed, "o", color=INK, markersize=3, label="Observed")
        for series, style in entries:
            seen = np.isfinite(series.target.observed)
            shown.append(series.fitted[seen])
            axes.plot(series.target.dates[seen], shown[-1], **{**style, "marker": "_" * int(seen.sum() == 1)})
        axes.set(title=legible(series_name(target)), ylabel=target.quantity.capitalize())
        from_zero(axes, shown)
        year_axis(axes)

    panels = [partial(panel, entries) for entries in fitted.values()]
    absent = "no member is fitted to an index" if _styled(run) else NO_MEMBER
    return Picture(panels, "Each member's fit.", height=2.8 * (len(panels) == 1)) if panels else absent


def production(run: Run) -> Picture | str:
    curves = [(member.fit.model.curves.get("production"), style) for member, style in _styled(run)]
    if not (drawn := [(curve, style) for curve, style in curves if curve is not None]):
        return "no member has a production curve"

    def panel(axes: "Axes") -> None:
        for curve, style in drawn:
            axes.plot(*curve, markevery=20, **style)
        reference(axes, run.fit.estimates["msy"], f"The pool's {run.fit.model.symbols['msy']}")
        axes.set(xlabel="Biomass", ylabel="Yield", xlim=(0, None), ylim=(0, None))

    return Picture([panel], "Each member's equilibrium yield, at its estimates.", height=3.6)
