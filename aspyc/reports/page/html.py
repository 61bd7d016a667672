"""A run as one HTML page that needs no other file, and runs no script."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

import numpy as np

from aspyc.reports.page import markup
from aspyc.reports.page import tables as page_tables
from aspyc.reports.page.markup import text
from aspyc.reports.plots import PLOTS, plot_files
from aspyc.reports.plots.sheet import Picture
from aspyc.reports.sections import checklist, diagnostics, forecast, jackknife, pool, priors
from aspyc.reports.text import alternatives
from aspyc.run import Run

# A results file keeps a pool's findings as one text: the status, where it comes from, and the advice.
NEW_TOPIC = re.compile(r"(?<=\.) (?=The indices |The data say nothing |The rule advises )")
ABOUT_MEMBERS = "Each member is one fit, with its own model or priors. The results above combine the draws of them all."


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
        *_headlines(run),
        *_findings(run),
        *markup.warnings(run.notices, least_squares=run.fit.method.least_squares),
        *_basis(run),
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
            markup.settings(run.assessment.control),
        ],
    }
    if not run.members:
        return sections
    members = [f"<p>{ABOUT_MEMBERS}</p>", *figures("members", "member_intervals", "fits")]
    members += markup.tables(pool.tables(run))
    for member in run.members:
        own = markup.tables(pool.member_tables(member))
        members += [
            f"<details><summary>{text(member.name)}: checks, estimates and priors</summary>",
            *own,
            "</details>",
        ]
    sections["Outlook"] += markup.tables(pool.outlook_tables(run))
    sections["Members"] = members
    return {name: sections[name] for name in ("Stock", "Outlook", "Members", "Checks", "Inputs")}


def _findings(run: Run) -> Iterator[str]:
    if run.findings:
        paragraphs = NEW_TOPIC.split(" ".join(run.findings))
        yield f'<div id="findings">{"".join(f"<p>{text(words)}</p>" for words in paragraphs)}</div>'


def _headlines(run: Run) -> Iterator[str]:
    """Left out for a fit that should not be used, whose numbers must not be the first thing seen."""
    if run.usable:
        yield "<dl>"
        for name, value, interval in page_tables.headlines(run):
            note = f'<dd class="quiet">{text(interval)}</dd>'
            yield f'<div><dt>{text(name)}</dt><dd class="value">{value}</dd>{note}</div>'
        yield "</dl>"


def _basis(run: Run) -> Iterator[str]:
    if run.usable and (basis := run.headline_assumptions):
        yield '<h3>What these figures rest on</h3><ul id="assumptions">'
        yield from (f"<li>{markup.prose(str(assumption))}</li>" for assumption in basis)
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
