"""One line of the checklist. docs/diagnostics.md gives the source of each threshold."""

from dataclasses import replace

from aspyc.core.frozen import frozen


@frozen
class Check:
    code: str
    label: str
    value: float | None = None
    threshold: str = ""
    passed: bool | None = None  # None where it does not apply
    message: str = ""  # what a failure means, or why the check does not apply

    def judged(self, value: float | None, passed: bool, failure: str) -> "Check":
        return replace(self, value=value, passed=bool(passed), message="" if passed else failure)

    def skipped(self, reason: str) -> "Check":
        return replace(self, message=reason)
