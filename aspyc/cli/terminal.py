"""What the user sees: rich on a terminal, plain when piped. Users' text is never markup or an escape sequence."""

import os
import re
import sys
import textwrap
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from aspyc.core.errors import Notice
from aspyc.core.progress import Progress
from aspyc.core.tables import Cell, Table
from aspyc.reports.guide import coded
from aspyc.reports.numbers import plain

# Control characters, and those that reverse the direction of text.
UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# A file name's UTF-8 bytes, as a locale that cannot spell them hands them over.
UNDECODED = re.compile("[\udc80-\udcff]+")
SECONDS_BETWEEN_PLAIN_LINES = 5.0
WIDEST_TEXT = 120
ON_WINDOWS = sys.platform == "win32"


def printable(text: str) -> str:
    text = UNDECODED.sub(lambda match: match[0].encode("utf-8", "surrogateescape").decode("utf-8", "replace"), text)
    return UNPRINTABLE.sub(" ", text)


def say(text: str) -> None:
    """A result, on standard output."""
    _write(sys.stdout, printable(text) + "\n")


def tell(text: str) -> None:
    """A line on standard error."""
    _write(sys.stderr, printable(text) + "\n")


def complain(text: str) -> None:
    _labelled("error", "1;31", text)


def warn(notice: Notice, about: str = "") -> None:
    label, colour = ("DO NOT USE", "1;31") if notice.fatal else ("warning", "33")
    _labelled(label, colour, f"{about}: {coded(notice)}" if about else coded(notice))


def note(text: str, about: str = "") -> None:
    _labelled("note", "36", f"{about}: {text}" if about else text)


def show_verdict(verdict: str, step: str) -> None:
    """On standard output, since it is a result."""
    _write(sys.stdout, "\n" + _lines(sys.stdout, "Verdict", "1", verdict) + _lines(sys.stdout, "Next", "1", step))


def _labelled(label: str, colour: str, text: str) -> None:
    _write(sys.stderr, _lines(sys.stderr, label, colour, text))


def _lines(stream: TextIO | None, label: str, colour: str, text: str) -> str:
    shown = f"\x1b[{colour}m{label}:\x1b[0m" if _is_terminal(stream) and _coloured() else f"{label}:"
    lines = (_wrapped(stream, f"{label}: {line}") for line in printable(text).split("\n"))
    return "".join(f"{shown}{line.removeprefix(f'{label}:')}\n" for line in lines)


def _wrapped(stream: TextIO | None, line: str) -> str:
    """A terminal would break a long line within a word. A pipe gets it whole, for the sake of scripts."""
    if not _is_terminal(stream):
        return line
    from shutil import get_terminal_size  # shutil loads three compression libraries

    width = min(max(get_terminal_size().columns - 1, 40), WIDEST_TEXT)
    return textwrap.fill(line, width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _coloured() -> bool:
    """Windows' classic console prints escape codes as they are."""
    return not ON_WINDOWS and not os.environ.get("NO_COLOR")


def _is_terminal(stream: TextIO | None) -> bool:
    if stream is None or not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if ON_WINDOWS:  # where NUL passes for a terminal, but has no size
        try:
            os.get_terminal_size(stream.fileno())
        except (OSError, ValueError):
            return False
    return True


def _write(stream: TextIO | None, text: str) -> None:
    """The files are the product, so a reader that has gone (`aspyc fit ... | head`) must not stop the work."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show_table(table: Table) -> None:
    """On standard output. Columns that hold a number are set to the right."""
    rows = [[_cell(cell) for cell in row] for row in table.rows]
    heads = [_cell(name) for name in table.columns]
    numeric = [any(isinstance(row[place], int | float) for row in table.rows) for place in range(len(heads))]
    if _is_terminal(sys.stdout):
        _write(sys.stdout, _rich_table(_cell(table.title), heads, rows, numeric))
    else:
        widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
        layout = "  ".join(f"{{:{'>' if right else '<'}{width}}}" for width, right in zip(widths, numeric, strict=True))
        lines = [layout.format(*row).rstrip() for row in (heads, *rows) if heads]
        say("\n".join([_cell(table.title), *lines]))
    for line in table.notes:
        say(_wrapped(sys.stdout, line))


def show_paragraph(sentences: Sequence[str]) -> None:
    """On standard output, a sentence to a line, and set apart."""
    if sentences:
        say("\n".join(["", *(_wrapped(sys.stdout, sentence) for sentence in sentences), ""]))


def _cell(cell: Cell) -> str:
    if isinstance(cell, float):
        return plain(cell, blank="")
    return "" if cell is None else printable(str(cell)).replace("\n", " ")


def _rich_table(title: str, heads: list[str], rows: list[list[str]], numeric: list[bool]) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for head, right in zip(heads, numeric, strict=True):
        drawn.add_column(Text(head), justify="right" if right else "left", overflow="fold")
    for row in rows:
        drawn.add_row(*map(Text, row))
    console = Console(highlight=False, color_system="auto" if _coloured() else None)
    with console.capture() as captured:
        console.print(Text(title, style="bold"))
        if heads:
            console.print(drawn)
    return captured.get()


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show long work on standard error: a bar on a terminal, or else a line every few seconds."""
    # On Windows rich moves the cursor of standard output, whichever stream it writes to.
    if not _is_terminal(sys.stderr) or (ON_WINDOWS and not _is_terminal(sys.stdout)):
        yield _PlainProgress()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", visible=False)
        yield lambda label, done, total: bar.update(
            task, description=printable(label), completed=done, total=total, visible=True
        )


class _PlainProgress:
    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, label: str, done: int, total: int) -> None:
        if done < total and time.monotonic() - self.last >= SECONDS_BETWEEN_PLAIN_LINES:
            self.last = time.monotonic()
            tell(f"{label}: {done} of {total}")
