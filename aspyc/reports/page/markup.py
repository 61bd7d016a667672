"""What every page is made of. Users' words pass through `text`."""

import base64
import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import tomli_w

from aspyc.control import Control
from aspyc.control.keys import as_toml
from aspyc.core.errors import Notice
from aspyc.core.tables import Cell, Table
from aspyc.reports import guide
from aspyc.reports.numbers import plain
from aspyc.reports.ranking import ranked
from aspyc.version import __version__

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Control characters, half characters, and those that reverse the direction of text.
UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# Longer tables, and those after the first few of a section, are folded away until clicked.
OPEN_ROWS, OPEN_TABLES = 30, 6
# A wide table would squeeze a cell with more letters than this to a word a line.
LONG_CELL = 20
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 0 auto; max-width: 74rem;
  padding: 1rem 1.2rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; margin: .4rem 0 0; }
h2 { border-bottom: 2px solid #1a1a1a; margin-top: 2.2rem; }
h3, summary { font-size: 1rem; font-weight: 600; margin: 1.2rem 0 .3rem; }
summary { cursor: pointer; }
.quiet, figcaption { color: #555; font-size: .88rem; margin: .3rem 0; }
#verdict { border-left: .5rem solid; font-size: 1.1rem; font-weight: 600; margin: .9rem 0; padding: .7rem 1rem; }
#verdict.sound { background: #e2f0f8; border-color: #0072b2; }
#verdict.doubtful { background: #fdf3d7; border-color: #e69f00; }
#verdict.unusable { background: #a32000; border-color: #1a1a1a; color: #fff; }
#findings { font-size: 1.05rem; max-width: 56rem; }
#findings p { margin: .6rem 0; }
#warnings, #assumptions { margin-top: 0; padding-left: 1.3rem; }
#warnings li { margin-bottom: .3rem; }
.guide summary { color: #005a8e; font-size: .88rem; font-weight: 400; margin: 0; }
.guide p { border-left: 2px solid #ccc; font-size: .88rem; margin: 0; max-width: 48rem; padding: .2rem .8rem; }
#assumptions { font-size: .88rem; }
.alarm { color: #a32000; font-weight: 700; }
dl { display: flex; flex-wrap: wrap; gap: .7rem; margin: .9rem 0; }
dl div { border: 1px solid #ccc; flex: 1 1 11rem; padding: .5rem .9rem; }
dd { margin: 0; }
dd.value { font-size: 1.5rem; font-weight: 600; }
nav a { color: #005a8e; display: inline-block; margin-right: 1.1rem; }
.plots { align-items: start; display: grid; gap: 1.2rem;
  grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); }
figure { break-inside: avoid; margin: 0; }
figure:only-child { grid-column: 1 / -1; max-width: 48rem; }
img { display: block; width: 100%; }
.scroll, pre { overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { border-bottom: 1px solid #e2e2e2; padding: .18rem .5rem; text-align: left; }
th { border-color: #1a1a1a; vertical-align: bottom; }
.number { text-align: right; }
td.number, .whole { white-space: nowrap; }
td.words { min-width: 10rem; }
@media (max-width: 40rem) {
  body { padding: .6rem; }
  dl div { flex-basis: 9rem; padding: .4rem .6rem; }
  table { font-size: .78rem; }
  th, td { padding: .18rem .25rem; }
  td.words { min-width: 7.5rem; }
}
@media print {
  nav { display: none; }
  .scroll { overflow: visible; }
  h2, h3, summary { break-after: avoid; }
  ::details-content { content-visibility: visible; }
  #verdict { print-color-adjust: exact; }
}
"""


def document(title: str, top: Iterable[str], sections: Mapping[str, Iterable[str]]) -> str:
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta name="generator" content="aspyc {__version__}">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{text(title)}</title><style>{STYLE}</style></head><body>",
        f"<h1>{text(title)}</h1>",
        *top,
        f"<nav>{''.join(f'<a href=#{name.lower()}>{name}</a> ' for name in sections)}</nav>",
    ]
    for name, body in sections.items():
        lines += [f'<h2 id="{name.lower()}">{name}</h2>', *body]
    return "\n".join([*lines, "</body></html>", ""])


def figure(png: bytes, title: str, caption: str, anchor: str = "") -> str:
    picture = f'<img alt="{text(title)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    opening = f'<figure id="{anchor}">' if anchor else "<figure>"
    return f"{opening}{picture}<figcaption>{text(caption)}</figcaption></figure>"


def text(words: str) -> str:
    return html.escape(UNPRINTABLE.sub(" ", words))


def prose(words: str) -> str:
    """A browser would break a line between the hyphens of a flag."""
    return text(words).replace("--set", '<span class="whole">--set</span>')


def settings(control: Control) -> str:
    written = text(tomli_w.dumps(as_toml(control)))
    return f"<details><summary>Settings, defaults included</summary><pre>{written}</pre></details>"


def warnings(notices: Sequence[Notice], *, least_squares: bool) -> Iterator[str]:
    if notices:
        yield '<h3>Warnings</h3><ul id="warnings">'
        yield from (_warning(notice, least_squares) for notice in ranked(notices))
        yield "</ul>"


def _warning(notice: Notice, least_squares: bool) -> str:
    """With its entry in the guide, since a page is often read by someone who does not have aspyc."""
    lead = '<span class="alarm">Do not use:</span> ' if notice.fatal else ""
    more = f' <span class="quiet">({text(notice.code)})</span>'
    if entry := guide.entries().get(notice.code):
        parts = [part for part in entry if least_squares or not part.startswith(guide.FOR_LEAST_SQUARES)]
        words = re.sub("`(.+?)`", r"<code>\1</code>", "".join(f"<p>{text(part)}</p>" for part in parts))
        words = re.sub(r"\*\*(.+?)\*\*", r"<strong>\1</strong>", words)
        more = (
            f'<details class="guide"><summary>{text(notice.code)}: meaning, and what to try</summary>{words}</details>'
        )
    return f"<li>{lead}{text(notice.message)}{more}</li>"


def tables(listed: Iterable[Table]) -> Iterator[str]:
    for number, table in enumerate(listed):
        folded = len(table.rows) > OPEN_ROWS and number > 0 or number >= OPEN_TABLES
        yield f"<details><summary>{text(table.title)}</summary>" if folded else f"<h3>{text(table.title)}</h3>"
        if table.columns:
            numeric = [
                any(isinstance(cell, int | float) for row in table.rows for cell in row[at : at + 1])
                for at in range(len(table.columns))
            ]
            yield f'<div class="scroll"><table><thead>{_row("th", table.columns, numeric)}</thead><tbody>'
            yield from (_row("td", row, numeric) for row in table.rows)
            yield "</tbody></table></div>"
        yield from (f'<p class="quiet">{prose(note)}</p>' for note in table.notes)
        if folded:
            yield "</details>"


def _row(tag: str, cells: Iterable[Cell], numeric: list[bool]) -> str:
    parts = []
    for cell, right in zip(cells, numeric, strict=False):
        shown = plain(cell, blank="") if cell is None or isinstance(cell, float) else text(str(cell))
        kind = " class=alarm" if cell == "FAIL" else " class=number" if right else ""
        kind = kind or " class=words" * (tag == "td" and len(shown) > LONG_CELL)
        parts.append(f"<{tag}{kind}>{shown}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"
