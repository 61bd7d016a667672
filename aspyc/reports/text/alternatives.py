"""The other fits that a run made: rival optima, a grid, rounds of reweighting, and the simpler model."""

from collections.abc import Iterator, Sequence

from aspyc.core.fit import Alternative, Fit, ParameterFit
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import plain, scientific
from aspyc.reports.text import terms
from aspyc.run import Run

HEADLINES = ("m", "phi", "b1_over_k", "msy", "k", "q_1", "b_over_bmsy", "f_over_fmsy")
MOST_COLUMNS = 8


def tables(run: Run) -> Iterator[Table]:
    fit = run.fit
    if fit.search.rivals:
        yield _rivals(fit)
    if entry := terms.gridded(fit):
        yield _grid(fit, entry)
    if fit.search.baseline:
        yield _baseline(run, fit.search.baseline)
    if fit.search.reweighting:
        yield _reweighting(fit)


def _as_alternative(fit: Fit) -> Alternative:
    return Alternative(fit.loss, terms.quantities(fit), fit.usable)


def _side_by_side(fit: Fit, others: Sequence[Alternative], skip: str = "") -> tuple[list[str], list[list[Cell]]]:
    known = others[0].quantities
    further = [name for name in fit.estimates if name in known and not terms.term(fit, name).aspics]
    names = [name for name in (*HEADLINES, *further) if name in known and name != skip][:MOST_COLUMNS]
    rows: list[list[Cell]] = [
        [scientific(other.loss, 5), *(other.quantities.get(name) for name in names), "yes" if other.usable else "NO"]
        for other in others
    ]
    return [fit.method.loss_heading, *(terms.term(fit, name).symbol for name in names), "Usable"], rows


def _rivals(fit: Fit) -> Table:
    columns, rows = _side_by_side(fit, [_as_alternative(fit), *fit.search.rivals][::-1])
    names = ["reported", *(f"rival {number}" for number in range(1, len(rows)))]
    note = "The data barely choose among these optima. The rest of this report describes the first."
    rows = [[name, *row] for name, row in zip(names, reversed(rows), strict=True)]
    return Table("Rival optima", ["Optimum", *columns], rows, [note])


def _grid(fit: Fit, entry: ParameterFit) -> Table:
    name = entry.declared.name
    columns, rows = _side_by_side(fit, fit.search.grid, skip=name)
    values = [point.quantities.get(name) for point in fit.search.grid]
    if None in values and len(values) == len(entry.declared.grid):
        values = list(entry.declared.grid)
    chosen = [value is not None and abs(value - entry.value) <= 1e-9 * abs(entry.value) for value in values]
    rows = [[value, *row, "*" if best else ""] for value, row, best in zip(values, rows, chosen, strict=True)]
    note = "* The rest of this report describes this fit. One that is not usable did not converge, or is at a bound."
    return Table(f"Grid search over: {name}", [terms.term(fit, name).symbol, *columns, "Best"], rows, [note])


def _baseline(run: Run, baseline: Fit) -> Table:
    fit, quality = run.fit, run.goodness
    columns, (simple, reported) = _side_by_side(fit, [_as_alternative(baseline), _as_alternative(fit)])
    notes = [f"Simpler: the {baseline.model.description}. Reported: the {fit.model.description}."]
    if test := quality.f_test:
        notes.append(
            f"F = {plain(test.statistic)} with {test.added} and {test.spare} degrees of freedom, P = "
            f"{plain(test.probability, 3)}. A small P favours the reported model, if the residuals are independent."
        )
    else:
        notes.append(f"There is no F test: {quality.untested}.")
    rows = [
        ["simpler", baseline.unknowns, quality.baseline_aicc, *simple],
        ["reported", fit.unknowns, quality.aicc, *reported],
    ]
    return Table("Comparison with the simpler model", ["Model", "Unknowns", "AICc", *columns], rows, notes)


def _reweighting(fit: Fit) -> Table:
    columns = ["Round", "Loss", *(f"Weight {number}" for number in range(1, len(fit.series) + 1))]
    rows: list[list[Cell]] = [
        [number, scientific(outcome.loss, 5), *outcome.weights]
        for number, outcome in enumerate(fit.search.reweighting, start=1)
    ]
    note = "Each round sets a series' weight to the inverse of its residual variance, and fits again."
    return Table("Iterative reweighting phase", columns, rows, [note])
