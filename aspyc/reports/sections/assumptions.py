"""What the results rest on, as a section, as notes under other tables, and as entries of the results file."""

from aspyc.core.assumptions import ESTIMATES, INTERVALS
from aspyc.core.tables import Table
from aspyc.run import Run


def notes(run: Run, *about: str) -> list[str]:
    return [str(assumption) for assumption in run.assumptions if assumption.about in about]


def tables(run: Run) -> list[Table]:
    found = notes(run, ESTIMATES, INTERVALS)
    return [Table("What the estimates rest on", (), (), found)] if found else []


def entries(run: Run) -> dict[str, object]:
    return {"assumptions": [vars(assumption) for assumption in run.assumptions]} if run.assumptions else {}
