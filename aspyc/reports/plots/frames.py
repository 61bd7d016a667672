"""Where a picture's panels go, and their grids, ticks and axis labels.

Matplotlib makes five objects of every tick and measures each several times over, which is most of the time that it
takes to draw a figure. Here an axis's own locator and formatter still choose the ticks, and they are drawn directly.
All lengths are in dots.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from aspyc.core.arrays import Array, IntArray
from aspyc.reports.plots.lettering import Lettering

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

X, Y = 0, 1
# In ems: a line's reach above its baseline, and half the height of a digit.
ASCENT, MIDDLE = 0.76, 0.37
LEAST_SHARE = 0.25  # of its column or row that a panel keeps, however long its labels are


class Ticks(NamedTuple):
    places: Array  # as shares of the axis
    labels: list[str]
    widths: Array


class Frames:
    """Of a figure whose axes are one grid of panels. Making it moves them into place."""

    def __init__(self, sheet: "Figure", renderer: Lettering, top: float, pad: float) -> None:
        """The panels go below `top` and above any legend, each with `pad` around it and its labels."""
        self.renderer, self.panels, self.font = renderer, sheet.axes, FontProperties()
        self.em, self.point = renderer.points_to_pixels(self.font.get_size_in_points()), renderer.points_to_pixels(1)
        self.to_numbers = (rcParams["xtick.major.size"] + rcParams["xtick.major.pad"]) * self.point
        self.to_label = rcParams["axes.labelpad"] * self.point
        rows, columns = self.panels[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
        row, column = np.divmod(np.arange(len(self.panels)), columns)
        # The height of a panel settles its ticks up the side, whose widths then settle its own.
        floor = max((legend.get_window_extent(renderer).height + 2 * pad for legend in sheet.legends), default=0)
        margins = np.array([self._below_and_above(axes) for axes in self.panels]) + pad
        self._place(Y, _spans(floor, top, rows, rows - 1 - row, margins))
        up = [self._ticks(axes, Y) for axes in self.panels]
        margins = np.array([(self._left(axes, own), 0) for axes, own in zip(self.panels, up, strict=True)])
        self._place(X, _spans(0, renderer.width, columns, column, margins + pad))
        across = [self._ticks(axes, X) for axes in self.panels]
        overhangs = np.array([_overhang(axes, own) for axes, own in zip(self.panels, across, strict=True)])
        if (overhangs > margins).any():
            self._place(X, _spans(0, renderer.width, columns, column, np.maximum(margins, overhangs) + pad))
            across = [self._ticks(axes, X) for axes in self.panels]
        self.ticks = list(zip(across, up, strict=True))

    def draw_grids(self) -> None:
        for axes, ticks in zip(self.panels, self.ticks, strict=True):
            for way, axis in enumerate((axes.xaxis, axes.yaxis)):
                if axis.get_tick_params()["gridOn"]:
                    lines = _across(axes, way, ticks[way].places, axes.bbox.size[1 - way])
                    self._stroke(lines, rcParams["grid.linewidth"], rcParams["grid.color"])

    def draw_axes(self) -> None:
        for axes, (across, up) in zip(self.panels, self.ticks, strict=True):
            for way, side, ticks in ((X, "bottom", across), (Y, "left", up)):
                for places, length, width in (
                    (ticks.places, rcParams["xtick.major.size"], rcParams["xtick.major.width"]),
                    (_minor_places(axes, way), rcParams["xtick.minor.size"], rcParams["xtick.minor.width"]),
                ):
                    self._stroke(_across(axes, way, places, -length * self.point), width)
                if axes.spines[side].get_visible():
                    spine = _across(axes, 1 - way, np.zeros(1), axes.bbox.size[way])
                    self._stroke(spine, rcParams["axes.linewidth"], ends="projecting")
            self._draw_labels(axes, across, up)

    def _draw_labels(self, axes: "Axes", across: Ticks, up: Ticks) -> None:
        (left, bottom, width, height), em = axes.bbox.bounds, self.em
        baseline = bottom - self.to_numbers - ASCENT * em
        for place, label, length in zip(*across, strict=True):
            self._write(label, left + place * width - length / 2, baseline)
        for place, label, length in zip(*up, strict=True):
            self._write(label, left - self.to_numbers - length, bottom + place * height - MIDDLE * em)
        label = axes.get_xlabel()
        self._write(label, left + (width - self._width(label)) / 2, baseline - self.to_label - em)
        label = axes.get_ylabel()
        start = bottom + height / 2 - self.renderer.middle(label, self.font)
        self._write(label, left - self._left(axes, up) + ASCENT * em, start, 90)

    def _below_and_above(self, axes: "Axes") -> tuple[float, float]:
        below = self.to_numbers + self.em + bool(axes.get_xlabel()) * (self.to_label + self.em)
        above = MIDDLE * self.em  # for a number at the very top
        if lines := max(len(axes.get_title(side).splitlines()) for side in ("left", "center", "right")):
            size = rcParams["axes.titlesize"]
            above = (rcParams["axes.titlepad"] + size * (ASCENT + 1.2 * (lines - 1))) * self.point
        for box in (note.get_window_extent(self.renderer) for note in axes.texts):
            below, above = max(below, axes.bbox.y0 - box.y0), max(above, box.y1 - axes.bbox.y1)
        return below, above

    def _left(self, axes: "Axes", ticks: Ticks) -> float:
        numbers = self.to_numbers + ticks.widths.max() if ticks.labels else 0
        return numbers + bool(axes.get_ylabel()) * (self.to_label + self.em)

    def _place(self, way: int, spans: Array) -> None:
        for axes, span in zip(self.panels, spans / (self.renderer.width, self.renderer.height)[way], strict=True):
            corners = axes.get_position(original=True).get_points().copy()
            corners[:, way] = span
            axes.set_position((*corners[0], *(corners[1] - corners[0])))

    def _ticks(self, axes: "Axes", way: int) -> Ticks:
        axis = (axes.xaxis, axes.yaxis)[way]
        values = axis.get_majorticklocs()
        places, labels = _places(axes, way, values), axis.get_major_formatter().format_ticks(list(values))
        shown = [label for label, place in zip(labels, places, strict=True) if not np.isnan(place)]
        return Ticks(places[~np.isnan(places)], shown, np.array([self._width(label) for label in shown]))

    def _width(self, text: str) -> float:
        return self.renderer.get_text_width_height_descent(text, self.font, False)[0]

    def _write(self, text: str, x: float, y: float, angle: float = 0) -> None:
        if text:
            self.renderer.draw_text(self.renderer.new_gc(), x, self.renderer.height - y, text, self.font, angle)

    def _stroke(self, lines: Array, width: float, colour: str = "black", ends: Any = "butt") -> None:
        if len(lines):
            pen = self.renderer.new_gc()
            pen.set_foreground(colour)
            pen.set_linewidth(width)
            pen.set_capstyle(ends)
            path = Path(lines.reshape(-1, 2), [Path.MOVETO, Path.LINETO] * len(lines))
            self.renderer.draw_path(pen, path, IdentityTransform())


def _spans(start: float, end: float, count: int, cells: IntArray, margins: Array) -> Array:
    """Where each panel starts and ends, in one direction. All are of one size, and those of a cell line up."""
    shared = np.zeros((count, 2))
    np.maximum.at(shared, cells, margins)
    shared *= min(1, (1 - LEAST_SHARE) * (end - start) / shared.sum())
    size = (end - start - shared.sum()) / count
    ends = start + np.cumsum(shared.sum(axis=1) + size) - shared[:, 1]
    return np.column_stack([ends - size, ends])[cells]


def _overhang(axes: "Axes", ticks: Ticks) -> tuple[float, float]:
    """Of the numbers under a panel, to its left and to its right."""
    reach = ticks.widths / 2 - axes.bbox.width * np.array([ticks.places, 1 - ticks.places])
    return tuple(reach.max(axis=1, initial=0))


def _places(axes: "Axes", way: int, values: Any) -> Array:
    """As shares of the axis, and NaN beyond its ends."""
    axis = (axes.xaxis, axes.yaxis)[way]
    start, end, *scaled = axis.get_transform().transform(np.array([*axis.get_view_interval(), *values], float))
    places = (np.array(scaled) - start) / (end - start)
    return np.where(np.abs(places - 0.5) <= 0.5 + 1e-10, places, np.nan)


def _minor_places(axes: "Axes", way: int) -> Array:
    values = (axes.xaxis, axes.yaxis)[way].get_minor_locator()()
    places = _places(axes, way, values) if len(values) else np.empty(0)
    return places[~np.isnan(places)]


def _across(axes: "Axes", way: int, places: Array, length: float) -> Array:
    """Lines that start on an axis, at right angles to it, as (lines, ends, x and y)."""
    lines = np.tile(axes.bbox.min, (len(places), 2, 1))
    lines[:, :, way] += places[:, None] * axes.bbox.size[way]
    lines[:, 1, 1 - way] += length
    return lines
