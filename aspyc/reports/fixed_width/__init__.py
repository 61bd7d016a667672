"""Tables, notes and plots as lines of ASCII, at most WIDTH columns wide."""

from aspyc.reports.fixed_width.lines import RULE, WIDTH, clipped, heading, spread, wrapped
from aspyc.reports.fixed_width.plots import Marks, character_plot, histogram, signed_bars
from aspyc.reports.fixed_width.tables import render
from aspyc.reports.fixed_width.transliteration import to_ascii

__all__ = [
    "RULE",
    "WIDTH",
    "Marks",
    "character_plot",
    "clipped",
    "heading",
    "histogram",
    "render",
    "signed_bars",
    "spread",
    "to_ascii",
    "wrapped",
]
