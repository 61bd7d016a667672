"""A figure as a PNG file, drawn once."""

import struct
import zlib
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.typing import NDArray

from aspyc.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Drawing directly uses matplotlib's fonts and renderer at a low level, which changes from release to release. So it is
# done only up to the release on which the test that compares the two drawings has passed.
NEWEST_COMPARED = (3, 11)
INCHES_IN_METRE = 1 / 0.0254
RGB = 2  # PNG's code for that kind of colour


def pixels(sheet: "Figure") -> NDArray[np.uint8]:
    """As (rows, columns, RGBA). The figure is of no use afterwards."""
    if matplotlib.__version_info__[:2] <= NEWEST_COMPARED:
        return drawn_directly(sheet)
    canvas = FigureCanvasAgg(sheet)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def drawn_directly(sheet: "Figure") -> NDArray[np.uint8]:
    """Within the room that the figure's layout has."""
    from aspyc.reports.plots.frames import Frames
    from aspyc.reports.plots.lettering import Lettering

    renderer = Lettering(round(sheet.bbox.width), round(sheet.bbox.height), sheet.dpi)
    image = np.asarray(renderer.buffer_rgba())
    image.fill(255)
    sheet.set_frameon(False)
    if any(axes.get_subplotspec() is None for axes in sheet.axes):
        sheet.draw(renderer)  # with a colour bar it is no grid of panels, so matplotlib lays it out
        return image
    layout: dict[str, Any] = sheet.get_layout_engine().get()  # type: ignore[union-attr]
    sheet.set_layout_engine("none")
    frames = Frames(sheet, renderer, layout["rect"][3] * renderer.height, layout["w_pad"] * sheet.dpi)
    for axes in sheet.axes:
        axes.set_axis_off()
    frames.draw_grids()
    sheet.draw(renderer)
    frames.draw_axes()
    return image


def encoded(image: NDArray[np.uint8], dpi: float) -> bytes:
    """Pillow tries five filters on every row, which takes four times as long and gains little on flat colours."""
    height, width, _ = image.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each starts with its filter, and 0 is none
    for colour in range(3):
        rows[:, 1 + colour :: 3] = image[:, :, colour]
    density = round(dpi * INCHES_IN_METRE)
    chunks = (
        b"IHDR" + struct.pack(">IIBBxxx", width, height, 8, RGB),
        b"tEXtSoftware\0aspyc " + __version__.encode(),
        b"pHYs" + struct.pack(">II?", density, density, True),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
