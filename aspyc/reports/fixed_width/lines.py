"""Text fitted to the page."""

import textwrap

from aspyc.reports.fixed_width.transliteration import to_ascii

WIDTH = 120
RULE = "-" * WIDTH


def wrapped(text: str, first: str = "", rest: str | None = None, width: int = WIDTH) -> list[str]:
    """One or more lines. `first` opens the first, and `rest` (by default as many spaces) each of the others."""
    text = to_ascii(text).strip()
    if len(first) + len(text) <= width:
        return [(first + text).rstrip()]
    rest = " " * len(first) if rest is None else rest
    return textwrap.wrap(text, width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def clipped(text: str, width: int) -> str:
    text = to_ascii(text).strip()
    return text if len(text) <= width else f"{text[: width - 3]}..."


def spread(left: str, right: str) -> str:
    """A line with text at both margins, the right one clipped if need be."""
    return (left + clipped(right, WIDTH - len(left) - 2).rjust(WIDTH - len(left))).rstrip()


def heading(title: str) -> list[str]:
    return [*wrapped(title), RULE]
