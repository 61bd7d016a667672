"""A picture as a grid of panels under a heading, drawn the same way whatever matplotlib's settings are."""

import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from aspyc.core.frozen import frozen
from aspyc.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[["Axes"], None]

# Okabe and Ito's colours. No meaning rests on colour alone: lines differ in dashes or markers too.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, ALARM = "#1a1a1a", "#666666", "#a32000"
UNUSABLE = "DO NOT USE THIS FIT: see the warnings in its report"
WIDTH, DPI = 7.2, 200  # inches across the text of a page
MOST_PANELS = 48
LONGEST_LABEL = 48
STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "text.parse_math": False,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or matplotlib would measure every tick, to keep the title clear of it
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#ebebeb",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
}


@frozen
class Picture:
    """What is drawn with a label goes into one legend, below the panels."""

    panels: Sequence[Panel]
    caption: str
    columns: int = 0  # 0 to suit the number of panels
    height: float = 0  # of a panel in inches; 0 to suit its width


@frozen
class Subject:
    """What a picture's heading says it is of."""

    title: str
    model: str
    usable: bool


@contextmanager
def styled() -> Iterator[None]:
    """A user's matplotlibrc must not change the bytes, nor hand a series' name to TeX."""
    import matplotlib

    settings: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(settings | STYLE), np.errstate(all="ignore"), warnings.catch_warnings():
        # Such as for the axis of a fit that has failed. There is nothing that a user could do about them.
        warnings.simplefilter("ignore", UserWarning)
        yield


def png(of: Run | Subject, title: str, picture: Picture) -> bytes:
    from aspyc.reports.plots.raster import encoded, pixels

    with styled():
        return encoded(pixels(figure(of, title, picture)), DPI)


def figure(of: Run | Subject, title: str, picture: Picture) -> "Figure":
    """Call it where `styled`."""
    from matplotlib.layout_engine import ConstrainedLayoutEngine
    from matplotlib.ticker import FuncFormatter

    from aspyc.reports.plots.figure import ShownFigure

    subject = Subject(of.assessment.control.title, of.fit.model.description, of.usable) if isinstance(of, Run) else of
    panels = picture.panels[:MOST_PANELS]
    columns = min(len(panels), picture.columns or (2 if len(panels) <= 6 else 3 if len(panels) <= 18 else 4))
    rows = math.ceil(len(panels) / columns)
    if len(panels) < len(picture.panels):
        title += f" (the first {len(panels)} of {len(picture.panels)})"
    heading = 0.5 if subject.usable else 0.8
    height = heading + 0.4 + rows * (picture.height or (3.2, 2.3, 1.7, 1.4)[columns - 1])
    sheet = ShownFigure((WIDTH, height), DPI, layout="constrained")
    for number, panel in enumerate(panels, start=1):
        axes = sheet.add_subplot(rows, columns, number)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(tick if columns < 3 else short_tick))
        panel(axes)
        room = 84 // columns - 2 * (columns > 2)
        axes.set_title(textwrap.fill(legible(axes.get_title("left"), 2 * room), room), loc="left")
    height += _legend(sheet)
    sheet.set_figheight(height)
    sheet.set_layout_engine(ConstrainedLayoutEngine(rect=(0, 0, 1, 1 - heading / height), w_pad=0.06, h_pad=0.06))
    sheet.text(0.01, 1 - 0.22 / height, title, size=11, weight="bold", color=INK)
    about = f"{legible(subject.title, 112 - len(subject.model))}: {subject.model}"
    sheet.text(0.01, 1 - 0.4 / height, about, color=GREY)
    if not subject.usable:
        box = {"facecolor": ALARM, "edgecolor": "none", "pad": 3}
        sheet.text(0.015, 1 - 0.66 / height, UNUSABLE, size=10, weight="bold", color="white", bbox=box)
    return sheet


def _legend(sheet: "Figure") -> float:
    """Returns the height that it needs."""
    entries = {
        label: handle for axes in sheet.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return 0
    across = max(1, min(len(entries), 112 // (max(map(len, entries)) + 8)))
    rows = math.ceil(len(entries) / across)
    sheet.legend(entries.values(), entries, loc="outside lower center", ncols=math.ceil(len(entries) / rows))
    return 0.17 * rows


def tick(value: float, position: int | None = None) -> str:
    plain = value == 0 or 1e-4 <= abs(value) < 1e7
    return (f"{value + 0.0:,.8g}" if plain else f"{value:.4g}".replace("e+0", "e").replace("e+", "e")).replace("-", "−")


def short_tick(value: float, position: int | None = None) -> str:
    """For a narrow panel."""
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e9:
            return tick(value / size) + letter
    return tick(value)


@cache
def _glyphs() -> frozenset[int]:
    from pathlib import Path

    import matplotlib
    from matplotlib.ft2font import FT2Font

    return frozenset(FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))).get_charmap())


def legible(text: str, longest: int = LONGEST_LABEL) -> str:
    """A user's text on one line, with a box for each letter that the font lacks."""
    letters = " ".join(unicodedata.normalize("NFC", text).split())
    shown = "".join(letter if letter.isprintable() and ord(letter) in _glyphs() else "□" for letter in letters)
    # Names often differ only at the end.
    shown = shown if len(shown) <= longest else f"{shown[: longest - 13]}…{shown[-12:]}"
    # A legend leaves out any label that starts with an underscore.
    return f" {shown}" if shown.startswith("_") else shown
