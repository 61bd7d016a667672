"""A run as one HTML page that needs no other file, and runs no script."""

import base64
import html
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

import numpy as np
import tomli_w

from aspyc.control.keys import as_toml
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import plain
from aspyc.reports.page import tables as page_tables
from aspyc.reports.plots import PLOTS, plot_files
from aspyc.reports.plots.sheet import Picture
from aspyc.reports.sections import checklist, diagnostics, forecast, jackknife, priors
from aspyc.reports.text import alternatives
from aspyc.run import Run
from aspyc.version import __version__

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Control characters, half characters, and those that reverse the direction of text.
UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# Longer tables, and those after the first few of a section, are folded away until clicked.
OPEN_ROWS, OPEN_TABLES = 30, 6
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
#warnings, #assumptions { padding-left: 1.3rem; }
#assumptions { font-size: .88rem; margin-top: 0; }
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
th, td { border-bottom: 1px solid #e2e2e2; padding: .18rem .7rem; text-align: left; }
th { border-color: #1a1a1a; vertical-align: bottom; }
.number { text-align: right; }
td.number { white-space: nowrap; }
@media print {
  nav { display: none; }
  .scroll { overflow: visible; }
  h2, h3, summary { break-after: avoid; }
  ::details-content { content-visibility: visible; }
  #verdict { print-color-adjust: exact; }
}
"""


def html_page(run: Run, plots: Mapping[str, bytes] | None = None) -> str:
    """`plots` are those of `plot_files`, if they have been drawn already."""
    title = _text(run.assessment.control.title)
    with np.errstate(all="ignore"):
        sections = _sections(run, plot_files(run) if plots is None else plots)
    kind = "unusable" if not run.usable else "doubtful" if run.notices else "sound"
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta name="generator" content="aspyc {__version__}">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{STYLE}</style></head><body>",
        f"<h1>{title}</h1>",
        f'<p class="quiet">{_text(f"{_about(run)}. From {run.assessment.name}, by aspyc {run.version}.")}</p>',
        f'<p id="verdict" class="{kind}">{_text(checklist.verdict(run))}</p>',
        *_warnings(run),
        *_headlines(run),
        f"<nav>{''.join(f'<a href=#{name.lower()}>{name}</a> ' for name in sections)}</nav>",
    ]
    for name, body in sections.items():
        lines += [f'<h2 id="{name.lower()}">{name}</h2>', *body]
    return "\n".join([*lines, "</body></html>", ""])


def notebook_view(run: Run) -> str:
    """The top of the page and its estimates, with no style that could leak into the notebook around it."""
    verdict = _text(checklist.verdict(run))
    lines = [
        f"<h3>{_text(run.assessment.control.title)}</h3><p>{_text(_about(run))}.</p>",
        f"<p><strong>{verdict}</strong></p>",
        *_warnings(run),
        *_tables(islice(page_tables.estimates(run), 1)),
    ]
    # Jupyter would set a user's text between two dollar signs as mathematics.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *lines, "</div>"])


def _about(run: Run) -> str:
    model = run.fit.model
    return f"The {model.description}, {model.years[0]}–{model.years[-1]}"


def _sections(run: Run, plots: Mapping[str, bytes]) -> dict[str, list[str]]:
    def figures(*names: str) -> Iterator[str]:
        return _figures(run, plots, names)

    fit = run.fit
    settings = _text(tomli_w.dumps(as_toml(run.assessment.control)))
    return {
        "Stock": [
            *figures("status", "stock", "kobe", "production", "recruitment"),
            *_tables([*page_tables.estimates(run), *fit.model.tables, *page_tables.paths(run)]),
        ],
        "Checks": [*_tables([*checklist.tables(run), *alternatives.tables(run)])],
        "Fit": [
            *figures("fits", "residuals", "deviations", "bubbles", "patterns", "priors"),
            *_tables([*page_tables.quality(run), *priors.tables(run)]),
        ],
        "Diagnostics": [
            *figures("retrospective", "hindcast", "profiles", "sensitivity"),
            *_tables([*diagnostics.tables(run), *jackknife.tables(run)]),
        ],
        "Outlook": [*figures("projections"), *_tables(forecast.tables(run))],
        "Inputs": [*_tables([page_tables.inputs(run)]), f"<h3>Settings, defaults included</h3><pre>{settings}</pre>"],
    }


def _text(text: str) -> str:
    return html.escape(UNPRINTABLE.sub(" ", text))


def _warnings(run: Run) -> Iterator[str]:
    if run.notices:
        yield '<ul id="warnings">'
        for notice in run.notices:
            lead = '<span class="alarm">Do not use:</span> ' if notice.fatal else ""
            yield f'<li>{lead}{_text(notice.message)} <span class="quiet">({_text(notice.code)})</span></li>'
        yield "</ul>"


def _headlines(run: Run) -> Iterator[str]:
    """Left out for a fit that should not be used, whose numbers must not be the first thing seen."""
    if run.usable:
        yield "<dl>"
        for name, value, interval in page_tables.headlines(run):
            note = f'<dd class="quiet">{_text(interval)}</dd>'
            yield f'<div><dt>{_text(name)}</dt><dd class="value">{value}</dd>{note}</div>'
        yield "</dl>"
        if basis := run.headline_assumptions:
            yield '<p class="quiet">What these figures rest on:</p><ul id="assumptions">'
            yield from (f"<li>{_text(str(assumption))}</li>" for assumption in basis)
            yield "</ul>"


def _figures(run: Run, plots: Mapping[str, bytes], names: Iterable[str]) -> Iterator[str]:
    by_name, absent = {plot.name: plot for plot in PLOTS}, []
    yield '<div class="plots">'
    for plot in (by_name[name] for name in names):
        if isinstance(picture := plot.plan(run), Picture):
            source = f"data:image/png;base64,{base64.b64encode(plots[plot.ending]).decode()}"
            caption = f"<figcaption>{_text(picture.caption)}</figcaption>"
            yield f'<figure id="plot-{plot.name}"><img alt="{plot.title}" src="{source}">{caption}</figure>'
        else:
            absent.append(f'<p class="quiet" id="plot-{plot.name}">{plot.title}: not drawn, as {_text(picture)}.</p>')
    yield "</div>"
    yield from absent


def _tables(tables: Iterable[Table]) -> Iterator[str]:
    for number, table in enumerate(tables):
        folded = len(table.rows) > OPEN_ROWS and number > 0 or number >= OPEN_TABLES
        yield f"<details><summary>{_text(table.title)}</summary>" if folded else f"<h3>{_text(table.title)}</h3>"
        if table.columns:
            numeric = [
                any(isinstance(cell, int | float) for row in table.rows for cell in row[at : at + 1])
                for at in range(len(table.columns))
            ]
            yield f'<div class="scroll"><table><thead>{_row("th", table.columns, numeric)}</thead><tbody>'
            yield from (_row("td", row, numeric) for row in table.rows)
            yield "</tbody></table></div>"
        yield from (f'<p class="quiet">{_text(note)}</p>' for note in table.notes)
        if folded:
            yield "</details>"


def _row(tag: str, cells: Iterable[Cell], numeric: list[bool]) -> str:
    parts = []
    for cell, right in zip(cells, numeric, strict=False):
        shown = plain(cell, blank="") if cell is None or isinstance(cell, float) else _text(str(cell))
        kind = " class=alarm" if cell == "FAIL" else " class=number" if right else ""
        parts.append(f"<{tag}{kind}>{shown}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"
