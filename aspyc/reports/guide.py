"""The guide to the warnings, docs/warnings.md. A wheel carries a copy, since its user has no clone."""

import re
from functools import cache
from pathlib import Path

from aspyc.core.errors import Notice

FOR_LEAST_SQUARES = "**With least squares:**"
PACKAGE = Path(__file__).parent.parent
# No report records where it was made, so only the terminal gives the guide's path.
POINTER = "Each [code] is explained, with what to try, in the guide warnings.md that comes with aspyc."


def coded(notice: Notice) -> str:
    return f"{notice.message} [{notice.code}]"


def location() -> Path | None:
    return next(filter(Path.is_file, (PACKAGE / "warnings.md", PACKAGE.parent / "docs" / "warnings.md")), None)


@cache
def entries() -> dict[str, list[str]]:
    """By code, its paragraphs in Markdown. A link keeps only its words."""
    path = location()
    text = re.sub(r"\[([^][]+)\]\([^()]+\)", r"\1", path.read_text("utf-8") if path else "")
    found = re.findall(r"(?ms)^### `(\w+)`\n(.*?)(?=^#|\Z)", text)
    return {code: [" ".join(part.split()) for part in body.strip().split("\n\n")] for code, body in found}
