"""The top of the report: what was run, and whether it may be used."""

from collections.abc import Iterable

from aspyc.core.errors import Notice
from aspyc.reports.fixed_width import RULE, WIDTH, clipped, heading, spread, wrapped
from aspyc.reports.guide import POINTER, coded
from aspyc.reports.ranking import ranked
from aspyc.reports.text import terms
from aspyc.reports.text.layout import Section
from aspyc.reports.text.readers import Sought, defused
from aspyc.run import Run
from aspyc.version import __version__


def banner(run: Run) -> Section:
    title, *rest = wrapped(run.assessment.control.title, width=WIDTH - 1)
    program = f"aspyc {__version__}: stock assessment from catch and effort data"
    lines = [title, *([clipped(" ".join(rest), WIDTH - 1)] if rest else []), program]
    if fatal := [notice for notice in run.notices if notice.fatal]:
        lines += ["", "*" * WIDTH, "THESE RESULTS SHOULD NOT BE USED", *_bullets(fatal), "*" * WIDTH]
    return lines


def findings(run: Run) -> Section:
    return [*heading("IN BRIEF"), *wrapped(" ".join(run.findings))] if run.findings else []


def warnings(run: Run) -> Section:
    others = [notice for notice in ranked(run.notices) if not notice.fatal]
    return [*heading("WARNINGS"), *_bullets(others)] if others else []


def _bullets(notices: Iterable[Notice]) -> list[str]:
    return [*(line for notice in notices for line in wrapped(coded(notice), " - ")), POINTER]


def control(run: Run) -> Section:
    return _as_in_aspic(run) if run.fit.method.least_squares else _what_was_run(run)


def _what_was_run(run: Run) -> Section:
    fit, settings, years = run.fit, run.assessment.control, run.fit.model.years
    top = [spread("CONTROL PARAMETERS", f"Input file: {run.assessment.name}"), RULE]
    if run.members:
        return [*top, *wrapped(f"The {fit.model.description}, for {years[0]} to {years[-1]}.")]
    return [
        *top,
        *wrapped(f"The {fit.model.description}."),
        _pair(("Model kind", settings.model.kind), ("Method", fit.method.name)),
        _pair(("Number of data series", len(settings.series)), ("Years", f"{years[0]} to {years[-1]}")),
        _pair(("Observations fitted", fit.observations), ("Parameters estimated", fit.unknowns)),
    ]


def _as_in_aspic(run: Run) -> Section:
    fit, settings, years = run.fit, run.assessment.control, run.fit.model.years
    fitted = dict.fromkeys(series.target.quantity for series in fit.series if series.weights.any())
    # Readers count the words of these lines, from the left.
    operation = f"Operation of ASPIC:  Fit {defused(clipped(fit.model.description, 60))} to the data."
    lines: Section = [
        spread("CONTROL PARAMETERS", f"Input file: {run.assessment.name}"),
        RULE,
        Sought(spread(operation, f"Kind: {settings.model.kind}")),
        Sought(_pair(("Number of years analyzed", len(years)), ("Years", f"{years[0]} to {years[-1]}"))),
        _pair(
            ("Number of data series", len(settings.series)),
            ("Number of bootstrap trials", run.bootstrap.count if run.bootstrap else 0),
        ),
        _pair(("Observations fitted", fit.observations), ("Parameters estimated", fit.unknowns)),
    ]
    if fitted:
        lines += [
            Sought(_pair(("Objective function", fit.method.name), ("Optimizer", settings.optimizer.name))),
            _pair(("Loss", settings.loss.name), ("Residual", terms.residual_formula(fit))),
            _pair(("Y, the quantity fitted", ", ".join(fitted)), ("Conditioned on", settings.model.condition)),
        ]
    if run.bootstrap:
        lines.append("The bootstrap's standard errors and intervals are in the .bot file.")
    return lines


def _pair(*entries: tuple[str, object]) -> str:
    return (" " * 10).join(
        f"{name}: {clipped(str(value), 53 - len(name)):>{53 - len(name)}}" for name, value in entries if value != ""
    )


def program_status(run: Run) -> Section:
    search, (code, message) = run.fit.search, terms.status(run.fit, run.notices)
    as_aspic = run.fit.method.least_squares
    title = "PROGRAM STATUS INFORMATION (NON-BOOTSTRAPPED ANALYSIS)" if as_aspic else "PROGRAM STATUS INFORMATION"
    return [
        Sought(spread(title, f"error code {code:3d}")),
        RULE,
        clipped(message, WIDTH),
        *([terms.WITHHELD] if run.fit.withheld and not run.members else []),
        *([Sought(_pair(("Number of restarts", search.restarts)))] if as_aspic else []),
        *(
            [_pair(("Starts that reached this optimum", f"{search.starts_agreeing} of {search.starts}"))]
            if search.starts
            else []
        ),
    ]
