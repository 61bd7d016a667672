"""An evaluation as one HTML page that needs no other file, and runs no script."""

from collections.abc import Iterator

import numpy as np

from aspyc.evaluation.outcome import Evaluation
from aspyc.reports.evaluation import tables
from aspyc.reports.evaluation.pictures import pictures
from aspyc.reports.page import markup
from aspyc.reports.page.markup import text
from aspyc.reports.plots.sheet import Subject, png
from aspyc.version import __version__

BETTER_HIGH = ("pgk", "mean_catch")
DEEPEST_SHADE = 0.45


def page(evaluation: Evaluation) -> str:
    assessment, model = evaluation.fit.assessment, evaluation.fit.model
    subject = Subject(assessment.control.title, model.description, evaluation.usable)
    trade_off, *paths = (
        markup.figure(png(subject, title, picture), title, picture.caption) for title, picture in pictures(evaluation)
    )
    errors = [paths.pop()] if any(rule.error("msy") is not None for rule in evaluation.rules) else []
    sections = {
        "Performance": [*_shaded(evaluation), *markup.tables(tables.tuning(evaluation)), *_plots([trade_off])],
        "Diagnosis": [
            "<ul>",
            *(f"<li>{text(note)}</li>" for note in tables.verdicts(evaluation).notes),
            "</ul>",
            *markup.tables(tables.diagnosis(evaluation)),
            *_plots(errors),
        ],
        "Futures": [*_plots(paths), *markup.tables(tables.in_time(evaluation))],
        "Design": [
            *markup.tables(tables.design(evaluation)),
            markup.settings(assessment.control),
        ],
    }
    about = f"Catch rules in a closed loop, {evaluation.years[0]}–{evaluation.years[-1]}"
    top = [
        f'<p class="quiet">{text(f"{about}. From {assessment.name}, by aspyc {__version__}.")}</p>',
        _verdict(evaluation),
        *markup.warnings(evaluation.notices, least_squares=evaluation.fit.method.least_squares),
    ]
    return markup.document(assessment.control.title, top, sections)


def _plots(figures: list[str]) -> list[str]:
    return [f'<div class="plots">{figure}</div>' for figure in figures]


def _verdict(evaluation: Evaluation) -> str:
    met = any(not rule.missed for rule in evaluation.rules)
    kind = "unusable" if not evaluation.usable else "sound" if met and not evaluation.notices else "doubtful"
    return f'<p id="verdict" class="{kind}">{text(tables.verdict(evaluation))}</p>'


def _shaded(evaluation: Evaluation) -> Iterator[str]:
    """Each statistic is shaded from the worst rule's, which is white, to the best's."""
    table, shades = tables.performance(evaluation), []
    for name in tables.HEADINGS:
        values = np.array([rule.statistics[name].value for rule in evaluation.rules]) * (
            1 if name in BETTER_HIGH else -1
        )
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        shades.append(np.nan_to_num(DEEPEST_SHADE * (values - known.min()) / (np.ptp(known) or np.inf)))
    heads = "".join(f"<th{' class=number' if at else ''}>{text(name)}</th>" for at, name in enumerate(table.columns))
    yield f'<h3>{text(table.title)}</h3><div class="scroll"><table><thead><tr>{heads}</tr></thead><tbody>'
    for (rule, *cells), row in zip(table.rows, np.transpose(shades), strict=True):
        styles = [f' style="background: rgb(86 180 233 / {shade:.2f})"' for shade in row] + [""] * len(cells)
        shown = (
            f"<td class=number{style}>{text('' if cell is None else str(cell))}</td>"
            for cell, style in zip(cells, styles, strict=False)
        )
        yield f"<tr><td>{text(str(rule))}</td>{''.join(shown)}</tr>"
    yield "</tbody></table></div>"
    notes = [" ".join([*table.notes, "Darker is better."]), *tables.definitions(evaluation)]
    yield from (f'<p class="quiet">{text(note)}</p>' for note in notes)
