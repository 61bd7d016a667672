"""Account for every number of the tables: what was used as what, what was left out, and what looks wrong.

The audit looks at the reading, not at who chose it, so it holds for series from the headings, from `aspyc init` and
from the user alike. It changes no value.
"""

from aspyc.core.errors import Notice
from aspyc.inputs.audit import asides, columns, meanings, rows, values
from aspyc.inputs.audit.columns import unused_positions
from aspyc.inputs.audit.meanings import BY_HEADINGS, choices, uses
from aspyc.inputs.audit.reading import Reading

__all__ = ["BY_HEADINGS", "Reading", "audit", "choices", "unused_positions", "uses"]

CHECKS = (meanings.check, columns.check, rows.check, values.check, asides.check)


def audit(reading: Reading) -> tuple[list[str], list[Notice]]:
    """Remarks for the terminal, and warnings of the run."""
    found = dict.fromkeys(finding for check in CHECKS for finding in check(reading))
    return [entry for entry in found if isinstance(entry, str)], [entry for entry in found if isinstance(entry, Notice)]
