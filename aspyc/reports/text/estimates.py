"""The parameters, and what follows from them."""

from collections.abc import Iterator, Mapping

from aspyc.core.fit import Fit, ParameterFit, is_status
from aspyc.core.tables import Cell, Table
from aspyc.reports.fixed_width import heading, wrapped
from aspyc.reports.numbers import fixed, scientific
from aspyc.reports.text import terms
from aspyc.reports.text.layout import Labels, Section, section
from aspyc.reports.text.readers import Sought

HEADINGS = ("Quantity", "Key", "Estimate", "Status")
COLUMNS = " %11s %11s %11s  %s"
NOTE = (
    "A bound that the settings do not give was taken from the data. A starting guess is only one of several starting "
    "points."
)


def sections(fit: Fit) -> Iterator[Section]:
    return _as_in_aspic(fit) if fit.method.least_squares else iter([section(_table(fit))])


def _table(fit: Fit) -> Table:
    return Table("Estimates", HEADINGS, [*estimate_rows(fit).values(), *other_parameters(fit)])


def estimate_rows(fit: Fit) -> dict[str, list[Cell]]:
    """By the keys of the results file."""
    status = {entry.declared.estimate or entry.declared.name: _how_found(entry) for entry in fit.parameters}
    known = fit.quantities
    return {
        name: [terms.term(fit, name).label, name, known[name], status.get(name, "derived")]
        for name in terms.in_order(known)
    }


def other_parameters(fit: Fit) -> list[list[Cell]]:
    """Rows for those that are not among the estimates."""
    return [
        [entry.declared.label, entry.declared.name, entry.value, _how_found(entry)]
        for entry in fit.parameters
        if (entry.declared.estimate or entry.declared.name) not in fit.quantities
        and not (fit.withheld and is_status(entry.declared.name))
    ]


def _how_found(entry: ParameterFit) -> str:
    return {-1: "AT LOWER BOUND", 0: "estimated", 1: "AT UPPER BOUND"}[entry.at_bound] if entry.estimated else "fixed"


def _as_in_aspic(fit: Fit) -> Iterator[Section]:
    known, declared = terms.quantities(fit), {entry.declared.name: entry for entry in fit.parameters}
    # Readers take the first q in the report for the first series', so all are together, estimated or not.
    qs = sorted(filter(terms.is_q, {*known, *declared}), key=lambda name: int(name[2:]))
    known |= {name: entry.value for name, entry in declared.items()}
    first = {name: known[name] for name in (*(name for name in declared if name not in qs), *qs)}
    if first:
        yield _parameters(fit, first, declared)
    if derived := {name: known[name] for name in terms.in_order(known) if name not in first or name in ("msy", "m")}:
        yield _derived(fit, derived)


def _parameters(fit: Fit, values: Mapping[str, float], declared: Mapping[str, ParameterFit]) -> Section:
    labels = Labels.holding((terms.term(fit, name).symbol for name in values), 57)
    names = COLUMNS % ("Lower bound", "Upper bound", "Guess", "Status")
    lines = [*heading("MODEL PARAMETER ESTIMATES (NON-BOOTSTRAPPED)"), _header(labels) + names, ""]
    for name, value in values.items():
        cells = _search_cells(declared[name]) if name in declared else ("", "", "", _origin(fit, name))
        lines += _row(labels, terms.term(fit, name), value, COLUMNS % cells)
    return [*lines, "", *wrapped(NOTE, " ")] if fit.unknowns else lines


def _derived(fit: Fit, values: Mapping[str, float]) -> Section:
    # A reader counts the spaces in the exponent's line, so a table that has it keeps ASPIC's columns.
    labels = Labels() if "m" in values else Labels.holding((terms.term(fit, name).symbol for name in values), 68)
    lines = [*heading("MANAGEMENT and DERIVED PARAMETER ESTIMATES (NON-BOOTSTRAPPED)"), _header(labels), ""]
    for name, value in values.items():
        if name == "m":
            lines.append(
                Sought(f"n         Exponent in production function           {fixed(value, 4):<13}(aspyc's m)")
            )
        else:
            lines += _row(labels, terms.term(fit, name), value)
    return lines


def _header(labels: Labels) -> str:
    return f"{'Parameter':<{labels.end}}{'Estimate':>11}"


def _search_cells(entry: ParameterFit) -> tuple[str, ...]:
    declared = entry.declared
    if not entry.estimated:
        return "", "", "", "fixed"
    if declared.grid:
        return scientific(min(declared.grid)), scientific(max(declared.grid)), "", "best of a grid"
    return *map(scientific, declared.bounds), scientific(declared.start, blank=""), _how_found(entry)


def _origin(fit: Fit, q_name: str) -> str:
    return "fixed" if fit.series[int(q_name[2:]) - 1].target.quantity == "biomass" else "derived"


def _row(labels: Labels, term: terms.Term, value: float, rest: str = "") -> list[str]:
    """Readers drop a minus sign and pass over a blank, so the numbers of a failed fit are kept from them."""
    return labels.row(term.symbol, term.label, f" {scientific(value):>10}{rest}", sought=term.aspics and value >= 0)
