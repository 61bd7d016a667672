"""ASPICP's two files: the .prj report, and the .prb with every trial's path."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from aspyc.advice.aspicp import CtlRun
from aspyc.core.draws import Summary
from aspyc.reports.fixed_width import Marks, character_plot, clipped, heading, spread
from aspyc.reports.numbers import fixed, scientific
from aspyc.reports.text.layout import warning_lines
from aspyc.version import __version__

SHAPES = {"L": "Logistic", "F": "Fox", "G": "Generalized"}
TITLE_WIDTH = 110
TRAJECTORIES = {
    "b_over_bmsy": "RELATIVE BIOMASS B/Bmsy",
    "f_over_fmsy": "RELATIVE FISHING MORTALITY RATE F/Fmsy",
    "biomass": "ABSOLUTE BIOMASS",
    "f": "ABSOLUTE FISHING MORTALITY RATE",
}
WIDTHS = (4, 14, 13, 12, 13, 13, 13, 13, 13, 11)
COLUMNS = (
    ("", "", "", "", "", "", "", "", "Inter-", ""),
    ("", "Point", "Estimated", "Relative", *["Approx 80%"] * 2, *["Approx 50%"] * 2, "quartile", "Relative"),
    ("Year", "estimate", "bias", "bias", *["lower CL", "upper CL"] * 2, "range", "IQ range"),
)


def prb_text(run: CtlRun) -> str:
    """Each line of F ends with a 0, which R's readers count on."""
    bio, paths = run.ctl.bio, run.paths
    trials, years = paths.f.shape
    header = [clipped(bio.title, TITLE_WIDTH).ljust(TITLE_WIDTH), f"{trials:4d}  {bio.letter}"]
    header += [str(bio.next_year), str(bio.next_year + years)]
    rows = np.column_stack([bio.bmsy, paths.biomass, bio.fmsy, paths.f, np.zeros(trials)]).reshape(2 * trials, -1)
    layout = " " + " %15.8E" * (years + 2)
    return "\n".join([*header, *(layout % tuple(row) for row in rows), ""])


def prj_text(run: CtlRun, name: str) -> str:
    """`name` is the report's own file name."""
    bio = run.ctl.bio
    table = {quantity: [*_trajectory(run, quantity), ""] for quantity in TRAJECTORIES}
    yields = [*heading("TABLE OF PROJECTED YIELDS"), *_rows(run.summaries["catch"], bio.next_year), ""]
    pages = [
        [*_controls(run, name), "", *table["b_over_bmsy"], *_caution(run)],
        [*table["f_over_fmsy"], *(["", *yields] if run.ctl.regime else []), *_caution(run)],
        [*table["biomass"], *_caution(run)],
        [*table["f"], *_caution(run)],
        _plot(run, "b_over_bmsy", "B/Bmsy", bio.next_year + 1),
        _plot(run, "f_over_fmsy", "F/Fmsy", bio.next_year),
    ]
    texts = []
    for number, page in enumerate(pages, start=1):
        top = [f"Results from aspyc project, version {__version__}", spread(clipped(bio.title, 105), f"Page {number}")]
        texts.append("\n".join([*top, clipped(run.ctl.title, TITLE_WIDTH), "", *page, ""]))
    return "\f".join(texts)


def _controls(run: CtlRun, name: str) -> Iterator[str]:
    ctl, bio = run.ctl, run.ctl.bio
    if run.notices:
        yield from (*warning_lines(run.notices), "")
    yield from heading("USER CONTROL INFORMATION (FROM INPUT FILE)")
    yield spread("Control (CTL) file read was:", ctl.source.name)
    yield spread("Biomass (BIO) file read was:", bio.source.name)
    yield spread("Output file (this file) written was:", name)
    yield spread("Production-model type:", SHAPES[bio.letter])
    yield spread("Number of years of projections:", str(len(ctl.regime)))
    kind = "Bias-corrected percentile" if ctl.corrected else "Percentile (uncorrected)"
    yield spread("Type of confidence intervals:", kind)
    yield spread("Confidence interval smoothing:", "OFF")
    yield from (
        "",
        "Year          Input data          User data type",
        "----          -----------         --------------",
    )
    for year, (rule, amount), cut in zip(count(bio.next_year), ctl.regime, run.paths.cut.sum(axis=0)):
        meaning = "TAC" if rule == "catch" else f"F/F({bio.next_year - 1})"
        remark = f"cut in {cut} of {len(bio.bmsy)} trials" if cut else ""
        yield f"{year:4d}{scientific(amount):>20}{'':11}{meaning:16}{remark}".rstrip()
    yield ""


def _line(cells: tuple[str, ...]) -> str:
    first, *rest = cells
    padded = (f" {cell:>{width - 1}}" for cell, width in zip(rest, WIDTHS[1:], strict=True))
    return (first.rjust(WIDTHS[0]) + "".join(padded)).rstrip()


def _trajectory(run: CtlRun, quantity: str) -> list[str]:
    title = f"TRAJECTORY OF {TRAJECTORIES[quantity]} (BOOTSTRAPPED)"
    return [*heading(title), *map(_line, COLUMNS), "", *_rows(run.summaries[quantity], run.ctl.bio.first_year)]


def _rows(summary: Summary, first_year: int) -> Iterator[str]:
    """A ratio to an estimate of 0 is shown as 0, as ASPICP shows it."""
    spans = (*summary.intervals[80], *summary.intervals[50], summary.iqr)
    bias, iqr = np.nan_to_num(100 * summary.relative_bias), np.nan_to_num(summary.relative_iqr)
    for at, estimate in enumerate(summary.estimate):
        start = (str(first_year + at), scientific(estimate), scientific(summary.bias[at]), f"{fixed(bias[at], 2)}%")
        yield _line((*start, *(scientific(span[at]) for span in spans), fixed(iqr[at])))


def _caution(run: CtlRun) -> list[str]:
    return [
        f"NOTE: The intervals are approximate. They come from {len(run.ctl.bio.bmsy)} trials; 500 or more are advised."
    ]


def _plot(run: CtlRun, quantity: str, label: str, first_affected: int) -> list[str]:
    summary, skipped = run.summaries[quantity], run.ctl.skipped
    years = (run.ctl.bio.first_year + np.arange(len(summary.estimate)))[skipped:]
    low, high = summary.intervals[80]
    layers = [
        Marks(symbol, years, path[skipped:]) for symbol, path in (("^", low), ("v", high), ("#", summary.estimate))
    ]
    title = f"Time Plot of {label} (#) with 80% Confidence Interval (^v). The dashed line is 1."
    note = f"NOTE: From {first_affected} on, the estimates follow from the catches and rates on page 1."
    return [*character_plot(title, layers, reference=1.0, height=30), "", *([note] if run.ctl.regime else [])]
