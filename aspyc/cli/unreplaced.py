"""A command that fails leaves the earlier outputs as they were, and says so."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

from aspyc.cli.terminal import warn


@contextmanager
def naming_unreplaced(paths: Iterable[Path]) -> Iterator[None]:
    """Warn of those that are the same files after the block as before it. One path speaks for all of its stem."""
    from aspyc.reports.outdated import from_earlier

    before = {path: stamp for path in paths if (stamp := _stamp(path))}
    try:
        yield
    finally:
        kept: dict[Path, Path] = {}
        for path, stamp in before.items():
            if _stamp(path) == stamp:
                kept.setdefault(path.with_suffix(""), path)
        if kept:
            them = "it" if len(kept) == 1 else "them"
            rest = f", as is whatever was written with {them}. This run did not replace {them}."
            # Later, so that it follows the error.
            context = click.get_current_context().find_root()
            context.call_on_close(partial(warn, from_earlier(list(kept.values()), "an earlier run", rest)))


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_ino, status.st_mtime_ns) if path.is_file() else None
