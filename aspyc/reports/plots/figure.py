"""Matplotlib's figure, which a notebook shows by itself only once pyplot has been used."""

import io

from matplotlib.figure import Figure

SCREEN_DPI = 110


class ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        out = io.BytesIO()
        self.savefig(out, format="png", dpi=SCREEN_DPI)
        return out.getvalue()
