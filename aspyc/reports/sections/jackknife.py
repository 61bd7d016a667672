"""The jackknife, as tables and as entries of the results file."""

from aspyc.core.refits import Efforts, Variant
from aspyc.core.tables import Cell, Table
from aspyc.reports.sections.diagnostics import headline
from aspyc.run import Run


def tables(run: Run) -> list[Table]:
    if run.jackknife is None:
        return []
    if run.jackknife.skipped:
        return [Table("Jackknife", [], [], [f"It does not apply: {run.jackknife.skipped}."])]
    headings = list(headline(Variant(quantities=run.fit.estimates, trajectory=run.fit.trajectory)))
    return [_table(efforts, headings) for efforts in run.jackknife.series]


def entries(run: Run) -> dict[str, object]:
    if run.jackknife is None:
        return {}
    if run.jackknife.skipped:
        return {"diagnostics": {"skipped": {"jackknife": run.jackknife.skipped}}}
    return {
        "diagnostics": {"jackknife": [_entry(efforts, list(run.fit.estimates)) for efforts in run.jackknife.series]}
    }


def _table(efforts: Efforts, headings: list[str]) -> Table:
    columns = zip(
        efforts.years.tolist(),
        efforts.observed.tolist(),
        efforts.estimated.tolist(),
        efforts.residuals.tolist(),
        strict=True,
    )
    rows: list[list[Cell]] = [
        [*values, *map(headline(result).get, headings)] for values, result in zip(columns, efforts.results, strict=True)
    ]
    notes = [
        "Each row is a fit in which that year's effort was estimated. A large ln(given/estimated) marks a year that "
        "disagrees with the model and the other years.",
        *(f"{year} failed: {cause}." for year, cause in _failures(efforts).items()),
    ]
    return Table(
        f"Jackknife of effort: {efforts.name}", ["Year", "Effort", "Estimated", "ln ratio", *headings], rows, notes
    )


def _failures(efforts: Efforts) -> dict[int, str]:
    return {
        int(year): result.failure for year, result in zip(efforts.years, efforts.results, strict=True) if result.failure
    }


def _entry(efforts: Efforts, names: list[str]) -> dict[str, object]:
    return {
        "name": efforts.name,
        "year": efforts.years,
        "effort": efforts.observed,
        "estimated": efforts.estimated,
        "residual": efforts.residuals,
        "estimates": {name: [result.quantities.get(name) for result in efforts.results] for name in names},
        "failed": [{"year": year, "failure": cause} for year, cause in _failures(efforts).items()],
    }
