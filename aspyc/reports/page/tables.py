"""Tables for the page, of what the text report lays out in ASPIC's own way."""

from collections.abc import Iterator

from aspyc.control.advice import GOALS
from aspyc.core.assumptions import ESTIMATES, INTERVALS
from aspyc.core.quantities import HEADLINES, advice_in, chief_in, status_in
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import plain
from aspyc.reports.plots.marks import usual_level
from aspyc.reports.sections import assumptions, predictive
from aspyc.reports.text import trajectory
from aspyc.reports.text.estimates import HEADINGS, estimate_rows, other_parameters
from aspyc.reports.text.quality import fit_table
from aspyc.reports.text.terms import WITHHELD, term
from aspyc.run import Run

NEED_A_BOOTSTRAP = "Standard errors and intervals need a [bootstrap]."


def headlines(run: Run) -> Iterator[tuple[str, str, str]]:
    """A name, a value and its interval: of MSY and the status, or else of the model's first few estimates."""
    fit, level, dated = run.fit, usual_level(run), run.fit.model.dated_symbols
    chief = [name for name in ("msy", *status_in(fit.estimates)) if name in fit.estimates]
    for name in chief or advice_in(fit.estimates)[:4]:
        is_usual = name in HEADLINES and fit.model.last_whole_year is None
        words = dated[name] if is_usual else term(fit, name).label or name
        ends = []
        if run.uncertainty and not run.uncertainty.void:
            ends = [plain(float(end)) for end in run.uncertainty.quantities[name].intervals[level]]
        yield words, plain(fit.estimates[name]), f"{level:g}% interval {' to '.join(ends)}" if ends else ""
    if (advice := run.forecast.advice) and advice.catch is not None:
        asked = advice.settings
        chance = (
            f"{100 * asked.probability:g}% chance that {fit.model.reference.worded(GOALS[asked.goal])} in {asked.year}"
        )
        yield f"Catch limit from {advice.first_year}", f"{advice.catch:.12g}", chance
    if ruled := run.forecast.ruled:
        yield f"Advised catch for {ruled.years}", plain(ruled.catch), f"by the rule {ruled.rule}"


def estimates(run: Run) -> Iterator[Table]:
    fit, uncertainty = run.fit, run.uncertainty
    rows, columns, notes = estimate_rows(fit), [*HEADINGS], [WITHHELD if fit.withheld else NEED_A_BOOTSTRAP]
    if uncertainty:
        levels, notes = sorted(set(uncertainty.levels)), [uncertainty.basis]
        columns += ["SE", *(f"{level:g}% {end}" for level in levels for end in ("lower", "upper"))]
        for name, row in rows.items():
            summary = uncertainty.quantities[name]
            figures = (summary.se, *(end for level in levels for end in summary.intervals[level]))
            row += [float(figure) if summary.se > 0 else None for figure in figures]
    yield Table("Estimates", columns, [*rows.values()], [*notes, *assumptions.notes(run, ESTIMATES, INTERVALS)])
    if others := other_parameters(fit):
        yield Table("Other parameters", HEADINGS, others)


def paths(run: Run) -> Iterator[Table]:
    fit, level, columns = run.fit, usual_level(run), {}
    for name, path in fit.trajectory.items():
        heading = trajectory.label(fit, name)
        columns[heading] = path.tolist()
        if run.uncertainty and name in chief_in(run.uncertainty.trajectory):
            for side, limit in zip(("lower", "upper"), run.uncertainty.trajectory[name].intervals[level], strict=True):
                columns[f"{heading}, {level:g}% {side}"] = limit.tolist()
    rows: list[list[Cell]] = [
        [time, *(column[at] if at < len(column) else None for column in columns.values())]
        for at, time in enumerate(fit.times_of(max(columns.values(), key=len, default=[])).tolist())
    ]
    if rows:
        yield Table("The stock by year", ["Year", *columns], rows)


def quality(run: Run) -> Iterator[Table]:
    fit, goodness, settings = run.fit, run.goodness, run.assessment.control.loss
    if not fit.method.least_squares:
        yield from [fit_table(run)] if fit.observations else []
        yield from predictive.tables(run)
        return
    rows: list[list[Cell]] = [
        [
            series.target.name,
            series.target.quantity,
            measures.observations,
            series.weight,
            series.loss,
            measures.r_squared,
        ]
        for series, measures in zip(fit.series, goodness.series, strict=False)
        if measures.observations
    ]
    rows += [[f"Penalty: {name}", None, None, None, penalty, None] for name, penalty in fit.penalties.items()]
    rows.append(["Total", None, fit.observations, None, fit.loss, None])
    norm = "absolute" if fit.method.absolute else "squared"
    notes = [f"The {settings.name} loss sums the weighted {norm} values of {fit.method.residual}."]
    if goodness.aicc is not None:
        notes.append(f"AICc is {goodness.aicc:.2f}. Compare it only on the same data, weights and loss.")
    if fit.observations:
        yield Table("The loss", ["Series", "Fitted as", "Observations", "Weight", "Loss", "R²"], rows, notes)


def inputs(run: Run) -> Table:
    data = run.assessment.data
    rows = [[source.name, source.sha256] for source in data.sources]
    return Table("Files, and how they were read", ["File", "SHA-256"], rows, data.notes)
