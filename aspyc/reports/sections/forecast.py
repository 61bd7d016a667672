"""The forecast, as tables and as entries of the results file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from aspyc.advice.outcome import Advice, Projection, percent
from aspyc.control.advice import GOALS
from aspyc.core.arrays import Array, padded
from aspyc.core.assumptions import RULES, UNDER_ADVICE
from aspyc.core.draws import Uncertainty
from aspyc.core.fit import ModelSummary
from aspyc.core.quantities import SYMBOLS, chief_in
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import plain
from aspyc.reports.sections import assumptions
from aspyc.run import Run

PATHS = ("biomass", "b_over_bmsy", "f", "f_over_fmsy", "catch")
UNUSABLE = "DO NOT USE: these figures rest on a fit that should not be used. See the warnings."


def tables(run: Run) -> list[Table]:
    """The first tables are copied out of a report, so each says what it rests on, and repeats a fatal warning."""
    forecast, model, member = run.forecast, run.fit.model, (run.uncertainty or Uncertainty).member
    found = []
    if forecast.advice:
        advice = _advice(forecast.advice, model, member, run.fit.estimates["msy"])
        found.append(_noted(advice, assumptions.notes(run, *UNDER_ADVICE)))
    sheet = []
    if forecast.ruled:
        from aspyc.reports.sections import advice_sheet

        sheet = list(advice_sheet.tables(run))
    # A rule that needs no model gives its catch whatever the fit is worth, but the options' risks rest on the fit.
    apart = 0 if not forecast.ruled or forecast.ruled.needs_model else len(sheet) - bool(forecast.ruled.options)
    found += sheet[apart:]
    if forecast.projections:
        overview = _overview(forecast.projections, model, run.centre)
        found.append(_noted(overview, assumptions.notes(run, *UNDER_ADVICE, RULES)))
        found += _matrices(forecast.projections, model, member, run.centre)
    if not run.usable:
        found = [replace(table, notes=[UNUSABLE, *table.notes]) for table in found]
    for projection in forecast.projections:
        found += [_path(projection, model, member), *_bands(projection, run), *_numbers(projection, run)]
    return [*sheet[:apart], *found]


def _noted(table: Table, notes: Sequence[str]) -> Table:
    return replace(table, notes=[*table.notes, *notes])


def _heading(model: ModelSummary, name: str) -> str:
    return model.labels.get(name, "Starting biomass") if name == "biomass" else model.reference.worded(SYMBOLS[name])


def entries(run: Run) -> dict[str, object]:
    forecast = run.forecast
    found: dict[str, object] = {}
    if forecast.projections:
        found["projection"] = [
            _entry(projection, run.uncertainty.levels if run.uncertainty else ()) for projection in forecast.projections
        ]
    if advice := forecast.advice:
        found["advice"] = {"first_year": advice.first_year, "catch": advice.catch, "probability": advice.probability}
    if ruled := forecast.ruled:
        from aspyc.reports.sections import advice_sheet

        found["advice"] = advice_sheet.entry(ruled)
    return found


def _padded(values: Array, length: int) -> list[float | None]:
    return [*values.tolist(), *[None] * (length - len(values))]


def _entry(projection: Projection, levels: Sequence[float]) -> dict[str, object]:
    rows = len(projection.years)
    entry: dict[str, object] = {"name": projection.name, "year": projection.years.tolist()}
    entry |= {name: _padded(path, rows) for name, path in projection.paths.items()}
    entry["cut"] = [*projection.cut.tolist(), None]
    if projection.summaries:
        entry["cut_share"] = _padded(projection.cut_share, rows)
        entry["intervals"] = {
            name: {f"{level:g}": [_padded(limit, rows) for limit in summary.intervals[level]] for level in levels}
            for name, summary in projection.summaries.items()
        }
    for key, matrix in (("probability", projection.probabilities), ("probability_as_catch", projection.as_catch)):
        if matrix:
            entry[key] = {goal: _padded(shares, rows) for goal, shares in matrix.items()}
    return entry | {f"{name}_at_age": padded(table, rows) for name, table in projection.at_age.items()}


def _advice(advice: Advice, model: ModelSummary, member: str, msy: float) -> Table:
    settings = advice.settings
    rows: list[list[Cell]] = [
        [
            model.reference.worded(GOALS[settings.goal]),
            settings.year,
            settings.probability,
            advice.first_year,
            "none" if advice.catch is None else advice.catch,
            advice.probability,
        ]
    ]
    notes = [f"The catch is rounded down. A {member} that cannot give it counts as missing the goal."]
    if advice.catch is None:
        notes = ["The goal is missed even with no catch. The probability reached is that without fishing."]
    elif advice.catch > msy:
        lasting = "in time F will pass Fmsy" if model.reference.is_proxy else "it cannot be kept up for ever"
        notes.append(model.reference.worded(f"It is above the estimate of MSY, {plain(msy)}, so {lasting}."))
    if settings.interim_catch:
        notes.append(f"Interim catch: {', '.join(f'{catch:.12g}' for catch in settings.interim_catch)}.")
    columns = ["Goal", "In year", "Probability asked", "Catch from", "Largest constant catch", "Probability reached"]
    return Table("Catch advice", columns, rows, notes)


def _chief(projection: Projection) -> list[str]:
    """The paths that the report gives intervals for. The results file has them all."""
    return [*chief_in(projection.paths), "catch"]


def _overview(projections: Sequence[Projection], model: ModelSummary, centre: str) -> Table:
    names = _chief(projections[0])
    rows: list[list[Cell]] = [
        [
            entry.label,
            int(entry.years[-2]),
            *(float(entry.paths[name][-1]) for name in names),
            str(entry.years[entry.cut.argmax()]) if entry.cut.any() else "no",
        ]
        for entry in projections
    ]
    end = model.reference.worded(SYMBOLS[names[0]]) + (" a year on" if model.biomass_time else " at its end")
    notes = [f"From {centre}. Catch and F are those of the last year."]
    if not projections[0].summaries:
        notes.append("Intervals and the Kobe II strategy matrix need a [bootstrap].")
    elif not projections[0].probabilities:
        notes.append("There is no Kobe II strategy matrix, since the model has no Bmsy or Fmsy.")
    columns = ["Scenario", "Last year", end, *(_heading(model, name) for name in names[1:]), "Catch cut from"]
    return Table("Projections", columns, rows, notes)


def _matrices(projections: Sequence[Projection], model: ModelSummary, member: str, centre: str) -> Iterator[Table]:
    longest = max(projections, key=lambda entry: len(entry.years))
    when = f"{model.biomass_time}, and F is the year's"
    when = when if model.biomass_time else "at the start of the year, and F is during it"
    notes = [f"Percent of {longest.draws} {member}s, rounded down. B is {when}."]
    if any(entry.as_catch for entry in projections):
        notes.append(
            "A rule's row assumes that the stock is known exactly, so it understates the risk. Its row 'as "
            f"catch' is the risk of setting {centre}'s catches, for every {member} and with no revision."
        )
    for goal, shares in longest.probabilities.items():
        rows: list[list[Cell]] = [
            [name, *map(percent, matrix[goal].tolist()), *[None] * (len(shares) - len(matrix[goal]))]
            for entry in projections
            for name, matrix in ((entry.label, entry.probabilities), (f"{entry.label}, as catch", entry.as_catch))
            if matrix
        ]
        columns = ["Scenario", *map(str, longest.years[: len(shares)])]
        yield Table(
            f"Kobe II strategy matrix: probability that {model.reference.worded(GOALS[goal])}", columns, rows, notes
        )


def _by_year(projection: Projection, columns: Sequence[Array]) -> list[list[Cell]]:
    years = projection.years.tolist()
    return [list(row) for row in zip(years, *(_padded(column, len(years)) for column in columns), strict=True)]


def _path(projection: Projection, model: ModelSummary, member: str) -> Table:
    names = [name for name in PATHS if name in projection.paths]
    columns = ["Year", *(_heading(model, name) for name in names)]
    rows = _by_year(projection, [projection.paths[name] for name in names])
    notes = [f"{projection.description}."]
    if model.biomass_time:
        notes.append(f"Biomass is {model.biomass_time}.")
    if projection.cut_share.any():
        notes.append("Where the stock cannot give what is asked, the catch is cut to that at the highest F allowed.")
        columns += ["Catch cut", f"{member.capitalize()}s cut"] if projection.summaries else ["Catch cut"]
        for row, cut, share in zip(rows, projection.cut, projection.cut_share, strict=False):
            row += ["yes" if cut else "no", round(share * projection.draws)]
        rows = [[*row, None, None][: len(columns)] for row in rows]
    return Table(f"Projection: {projection.label}", columns, rows, notes)


def _numbers(projection: Projection, run: Run) -> Iterator[Table]:
    if projection.at_age:
        rows = _by_year(projection, list(projection.at_age["numbers"].T))
        columns = ["Year", *run.fit.model.age_labels]
        yield Table(f"Projection: {projection.label}, numbers at age on 1 January", columns, rows)


def _bands(projection: Projection, run: Run) -> Iterator[Table]:
    if not (uncertainty := run.uncertainty):
        return
    model, kind = run.fit.model, "percentile" if run.bootstrap and run.assessment.control.future else uncertainty.limits
    varying = [name for name in _chief(projection) if name != "catch" or projection.summaries[name].se.any()]
    for level in uncertainty.levels:
        columns = [f"{_heading(model, name)} {side}" for name in varying for side in ("lower", "upper")]
        limits = [limit for name in varying for limit in projection.summaries[name].intervals[level]]
        title = f"Projection: {projection.label}, {level:g}% {kind} intervals"
        yield Table(title, ["Year", *columns], _by_year(projection, limits))
