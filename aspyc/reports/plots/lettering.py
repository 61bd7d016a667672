"""A renderer that keeps each letter's outline, where matplotlib's loads every letter of every label anew."""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import ft2font
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from aspyc.core.arrays import Array

# Letters that stand one after another: Latin, Greek, Cyrillic and signs. Any other text is left to matplotlib.
UNJOINED = re.compile(r"[ -\u02ff\u0370-\u0482\u2010-\u2027\u2100-\u25ff]*")
EM = 2048  # outlines are taken at so many dots, where the font's hints do not move them
UNFITTED: Any = (
    ft2font.Kerning.UNFITTED if matplotlib.__version_info__ >= (3, 10) else vars(ft2font)["KERNING_UNFITTED"]
)


class Outline(NamedTuple):
    """In ems, from the start of the baseline."""

    vertices: Array
    codes: NDArray[Any]
    width: float


class Lettering(RendererAgg):
    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or not UNJOINED.fullmatch(s):
            return super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)  # type: ignore[no-untyped-call]
        outline = _line(_file(prop), s)
        placed = Affine2D().scale(self._em(prop)).rotate_deg(angle).translate(round(x), round(self.height - y))
        gc.set_linewidth(0)
        gc.set_snap(False)
        return self.draw_path(gc, Path(outline.vertices, outline.codes), placed, gc.get_rgb())

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        if ismath or not UNJOINED.fullmatch(s):
            return super().get_text_width_height_descent(s, prop, ismath)  # type: ignore[no-untyped-call]
        outline, em = _line(_file(prop), s), self._em(prop)
        top, bottom = outline.vertices[:, 1].max(initial=0), outline.vertices[:, 1].min(initial=0)
        return outline.width * em, (top - bottom) * em, -bottom * em

    def middle(self, s: str, prop: FontProperties) -> float:
        """How far along the baseline the middle of the ink is. Letters have unequal blanks at their sides."""
        if not s.strip() or not UNJOINED.fullmatch(s):
            return self.get_text_width_height_descent(s, prop, False)[0] / 2
        along = _line(_file(prop), s)
        inked = along.vertices[along.codes != Path.CLOSEPOLY, 0]
        return (inked.min() + inked.max()) / 2 * self._em(prop)

    def _em(self, prop: FontProperties) -> float:
        return prop.get_size_in_points() * self.dpi / 72


def _file(prop: FontProperties) -> str:
    return _file_of(tuple(prop.get_family()), prop.get_style(), prop.get_weight())


@cache
def _file_of(family: tuple[str, ...], style: Any, weight: Any) -> str:
    return str(findfont(FontProperties(family=list(family), style=style, weight=weight)))


@cache
def _font(file: str) -> ft2font.FT2Font:
    unstretched: dict[str, Any] = {} if matplotlib.__version_info__ >= (3, 11) else {"hinting_factor": 1}
    font = ft2font.FT2Font(file, **unstretched)
    font.set_size(EM, 72)
    return font


@cache
def _letter(file: str, letter: str) -> Outline:
    glyph = _font(file).load_char(ord(letter))
    vertices, codes = _font(file).get_path()
    return Outline(vertices / EM, codes, glyph.linearHoriAdvance / 65536 / EM)


@cache
def _kerning(file: str, left: str, right: str) -> float:
    font = _font(file)
    return font.get_kerning(font.get_char_index(ord(left)), font.get_char_index(ord(right)), UNFITTED) / 64 / EM


@lru_cache(maxsize=256)
def _line(file: str, text: str) -> Outline:
    letters = [_letter(file, letter) for letter in text or " "]
    gaps = [_kerning(file, left, right) for left, right in zip(text, text[1:], strict=False)]
    edges = np.cumsum([0, *(letter.width + gap for letter, gap in zip(letters, [*gaps, 0], strict=True))])
    vertices = np.concatenate([letter.vertices for letter in letters])
    vertices[:, 0] += np.repeat(edges[:-1], [len(letter.codes) for letter in letters])
    return Outline(vertices, np.concatenate([letter.codes for letter in letters]), edges[-1] if text else 0.0)
