"""A run as one HTML page that needs no other file, and runs no script."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

import numpy as np
import tomli_w

from aspyc.control.keys import as_toml
from aspyc.reports.page import markup
from aspyc.reports.page import tables as page_tables
from aspyc.reports.page.markup import text
from aspyc.reports.plots import PLOTS, plot_files
from aspyc.reports.plots.sheet import Picture
from aspyc.reports.sections import checklist, diagnostics, forecast, jackknife, pool, priors
from aspyc.reports.text import alternatives
from aspyc.run import Run


def html_page(run: Run, plots: Mapping[str, bytes] | None = None) -> str:
    """`plots` are those of `plot_files`, if they have been drawn already."""
    with np.errstate(all="ignore"):
        sections = _sections(run, plot_files(run, requested=False) if plots is None else plots)
    if run.fit.is_empty:
        sections = {name: sections[name] for name in ("Outlook", "Inputs")}
    sections = {name: body for name, body in sections.items() if body}
    verdict = checklist.verdict(run)
    kind = "unusable" if not run.usable else "sound" if verdict.startswith(checklist.USABLE) else "doubtful"
    top = [
        f'<p class="quiet">{text(f"{_about(run)}. From {run.assessment.name}, by aspyc {run.version}.")}</p>',
        f'<p id="verdict" class="{kind}">{text(verdict)}</p>',
        *_findings(run),
        *markup.warnings(run.notices, least_squares=run.fit.method.least_squares),
        *_headlines(run),
    ]
    return markup.document(run.assessment.control.title, top, sections)


def notebook_view(run: Run) -> str:
    """The top of the page and its estimates, with no style that could leak into the notebook around it."""
    verdict = text(checklist.verdict(run))
    lines = [
        f"<h3>{text(run.assessment.control.title)}</h3><p>{text(_about(run))}.</p>",
        f"<p><strong>{verdict}</strong></p>",
        *_findings(run),
        *markup.warnings(run.notices, least_squares=run.fit.method.least_squares),
        *markup.tables([*islice(page_tables.estimates(run), 1), *pool.tables(run)]),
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
    settings = text(tomli_w.dumps(as_toml(run.assessment.control)))
    sections = {
        "Stock": [
            *figures("status", "stock", "kobe", "production", "effort", "surplus", "per_recruit", "recruitment"),
            *markup.tables([*page_tables.estimates(run), *fit.model.tables, *page_tables.paths(run)]),
        ],
        "Checks": [*markup.tables([*checklist.tables(run), *alternatives.tables(run)])],
        "Fit": [
            *figures("fits", "residuals", "deviations", "bubbles", "numbers", "patterns", "spread", "priors"),
            *markup.tables([*page_tables.quality(run), *priors.tables(run)]),
        ],
        "Diagnostics": [
            *figures("one_step", "refits", "retrospective", "hindcast", "profiles", "sensitivity"),
            *markup.tables([*diagnostics.tables(run), *jackknife.tables(run)]),
        ],
        "Outlook": [*figures("projections"), *markup.tables(forecast.tables(run))],
        "Inputs": [
            *markup.tables([page_tables.inputs(run)]),
            f"<h3>Settings, defaults included</h3><pre>{settings}</pre>",
        ],
    }
    if not run.members:
        return sections
    members = [*figures("members", "member_intervals", "fits"), *markup.tables(pool.tables(run))]
    for member in run.members:
        own = markup.tables(pool.member_tables(member))
        members += [f"<details><summary>More of {text(member.name)}</summary>", *own, "</details>"]
    sections["Outlook"] += markup.tables(pool.outlook_tables(run))
    return {"Stock": sections["Stock"], "Members": members} | {
        name: sections[name] for name in ("Checks", "Outlook", "Inputs")
    }


def _findings(run: Run) -> Iterator[str]:
    if run.findings:
        yield f'<p id="findings">{text(" ".join(run.findings))}</p>'


def _headlines(run: Run) -> Iterator[str]:
    """Left out for a fit that should not be used, whose numbers must not be the first thing seen."""
    if run.usable:
        yield "<dl>"
        for name, value, interval in page_tables.headlines(run):
            note = f'<dd class="quiet">{text(interval)}</dd>'
            yield f'<div><dt>{text(name)}</dt><dd class="value">{value}</dd>{note}</div>'
        yield "</dl>"
        if basis := run.headline_assumptions:
            yield '<p class="quiet">What these figures rest on:</p><ul id="assumptions">'
            yield from (f"<li>{text(str(assumption))}</li>" for assumption in basis)
            yield "</ul>"


def _figures(run: Run, plots: Mapping[str, bytes], names: Iterable[str]) -> Iterator[str]:
    by_name = {plot.name: plot for plot in PLOTS}
    drawn = [
        markup.figure(plots[plot.ending], plot.title, picture.caption, f"plot-{plot.name}")
        for plot in (by_name[name] for name in names)
        if plot.ending in plots and isinstance(picture := plot.plan(run), Picture)
    ]
    if drawn:
        yield from ('<div class="plots">', *drawn, "</div>")
