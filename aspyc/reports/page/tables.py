"""Tables for the page, of what the text report lays out in ASPIC's own way."""

from collections.abc import Iterator

from aspyc.control.advice import GOALS
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import plain
from aspyc.reports.plots.marks import CHIEF, usual_level
from aspyc.reports.text import trajectory
from aspyc.reports.text.terms import in_order, term
from aspyc.run import Run

HEADLINES = {"msy": "MSY", "b_over_bmsy": "B/Bmsy, start of {next}", "f_over_fmsy": "F/Fmsy in {last}"}
STATUS = {-1: "AT LOWER BOUND", 0: "estimated", 1: "AT UPPER BOUND"}


def headlines(run: Run) -> Iterator[tuple[str, str, str]]:
    """A name, a value and its interval: of MSY and the status, or else of the model's first few estimates."""
    fit, level, last = run.fit, usual_level(run), run.fit.model.years[-1]
    for name in [name for name in HEADLINES if name in fit.estimates] or list(fit.estimates)[:4]:
        words = HEADLINES[name].format(last=last, next=last + 1) if name in HEADLINES else term(fit, name).label or name
        ends = [plain(float(end)) for end in run.bootstrap.quantities[name].intervals[level]] if run.bootstrap else []
        yield words, plain(fit.estimates[name]), f"{level:g}% interval {' to '.join(ends)}" if ends else ""
    if (advice := run.outlook.advice) and advice.catch is not None:
        asked = advice.settings
        chance = f"{100 * asked.probability:g}% chance that {GOALS[asked.goal]} in {asked.year}"
        yield f"Catch limit from {advice.first_year}", f"{advice.catch:.12g}", chance


def estimates(run: Run) -> Iterator[Table]:
    fit, trials = run.fit, run.bootstrap
    known = {name: float(value[0]) for name, value in fit.state.quantities().items()}
    status = {own.declared.name: STATUS[own.at_bound] if own.estimated else "fixed" for own in fit.parameters}
    levels = sorted(set(trials.levels)) if trials else []
    rows: list[list[Cell]] = []
    for name in in_order(known):
        rows.append([term(fit, name).label, name, known[name], status.get(name, "derived")])
        if trials and (summary := trials.quantities[name]).se > 0:
            rows[-1] += [float(summary.se), *(float(end) for level in levels for end in summary.intervals[level])]
        elif trials:
            rows[-1] += [None] * (1 + 2 * len(levels))
    columns, notes = ["Quantity", "Key", "Estimate", "Status"], ["Standard errors and intervals need a [bootstrap]."]
    if trials:
        columns += ["SE", *(f"{level:g}% {end}" for level in levels for end in ("lower", "upper"))]
        notes = [f"Bias-corrected intervals from {trials.trials} bootstrap trials; {trials.replaced} were replaced."]
    yield Table("Estimates", columns, rows, notes)
    others: list[list[Cell]] = [
        [own.declared.label, own.declared.name, own.value, status[own.declared.name]]
        for own in fit.parameters
        if own.declared.name not in known
    ]
    if others:
        yield Table("Other parameters", columns[:4], others)


def paths(run: Run) -> Iterator[Table]:
    fit, level, columns = run.fit, usual_level(run), {}
    for name, path in fit.trajectory.items():
        heading = trajectory.label(fit, name)
        columns[heading] = path.tolist()
        if run.bootstrap and any(name == next((own for own in pair if own in fit.trajectory), "") for pair in CHIEF):
            for side, limit in zip(("lower", "upper"), run.bootstrap.trajectory[name].intervals[level], strict=True):
                columns[f"{heading}, {level:g}% {side}"] = limit.tolist()
    rows: list[list[Cell]] = [
        [int(fit.model.years[0]) + at, *(own[at] if at < len(own) else None for own in columns.values())]
        for at in range(max(map(len, columns.values()), default=0))
    ]
    if rows:
        yield Table("The stock by year", ["Year", *columns], rows)


def quality(run: Run) -> Iterator[Table]:
    fit, goodness, settings = run.fit, run.goodness, run.assessment.control.loss
    rows: list[list[Cell]] = [
        [series.target.name, series.target.quantity, own.observations, series.weight, series.loss, own.r_squared]
        for series, own in zip(fit.series, goodness.series, strict=False)
        if own.observations
    ]
    rows += [[f"Penalty: {name}", None, None, None, penalty, None] for name, penalty in fit.penalties.items()]
    rows.append(["Total", None, fit.observations, None, fit.loss, None])
    norm = "absolute" if fit.problem.absolute else "squared"
    notes = [f"The {settings.name} loss sums the weighted {norm} values of {fit.problem.loss.formula}."]
    if goodness.aicc is not None:
        notes.append(f"AICc is {goodness.aicc:.2f}. Compare it only on the same data, weights and loss.")
    if fit.observations:
        yield Table("The loss", ["Series", "Fitted as", "Observations", "Weight", "Loss", "R²"], rows, notes)


def inputs(run: Run) -> Table:
    data = run.assessment.data
    rows = [[source.name, source.sha256] for source in data.sources]
    return Table("Files, and how they were read", ["File", "SHA-256"], rows, data.notes)
