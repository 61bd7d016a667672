"""The `aspyc` command. Each subcommand is `command` in a module of its own, imported only when it runs."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from aspyc.cli.terminal import complain
from aspyc.core.errors import InputError, OutputError, suggestion
from aspyc.version import __version__

COMMANDS = {
    "assess": "From a table of catches and indices to status and advice, with no settings.",
    "fit": "Run everything that a control file, or an ASPIC input, asks for.",
    "init": "Write a control file for a table of data.",
    "convert": "Turn an ASPIC input into a control file and a CSV.",
    "project": "Run an ASPICP projection from a .bio file.",
    "compare": "Set runs side by side.",
    "simulate": "Generate data from known parameters, and refit them.",
    "evaluate": "Test catch rules in a closed loop.",
    "verify": "Repeat an archived run and say whether the numbers agree.",
}
INPUT_SUFFIXES = (".inp", ".a7inp", ".toml")
# The matrices are small, so threads only cost time, and their number must not change a result.
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            if (path := _named_input(args[0])) is None:
                ctx.fail(f"{args[0]!r} is neither a command nor an input file; {suggestion(args[0], COMMANDS)}")
            rest = args[1:]
            # As in ASPIC, a second argument names the summary file. Another input means a batch.
            if rest and not rest[0].startswith("-") and _named_input(rest[0], exactly=True) is None:
                rest = ["--sum-file", *rest]
            args = ["fit", path, *rest]
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _signals_as_exceptions():
                return super().invoke(ctx)
        except (InputError, OutputError) as error:
            complain(str(error))
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            complain("there is not enough memory")
            ctx.exit(1)
        except KeyboardInterrupt:
            complain("interrupted")
            ctx.exit(128 + signal.SIGINT)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # A run makes almost no cycles, and looking for them slows both its start and Python's exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        for name in THREAD_VARIABLES:
            os.environ.setdefault(name, "1")
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **kwargs)


def _named_input(argument: str, *, exactly: bool = False) -> str | None:
    """The input that `aspyc x` means: x itself if it has an input's ending, or else x with one added."""
    if argument.lower().endswith(INPUT_SUFFIXES):
        return argument
    endings = () if exactly else (ending for suffix in INPUT_SUFFIXES for ending in (suffix, suffix.upper()))
    return next((argument + ending for ending in endings if os.path.isfile(argument + ending)), None)  # noqa: PTH113


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """A kill unwinds like Ctrl-C, so that staged files and worker processes are cleared away."""

    def stop(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    numbers = [signal.SIGTERM]
    if sys.platform != "win32":
        numbers.append(signal.SIGHUP)
    handled = threading.current_thread() is threading.main_thread()
    numbers = [number for number in numbers if handled and signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="aspyc", message="%(prog)s %(version)s")
def main() -> None:
    """Fisheries stock assessment from catch and effort data, heir to ASPIC and GENPROD.

    \b
    From a table to advice:       aspyc assess hake.csv
    With a model of your choice:  aspyc init hake.csv, then aspyc fit hake.toml
    Or run an ASPIC input:        aspyc hake.inp

    Exit codes: 0 done; 1 a file could not be written; 2 bad input; 3 the results should not be used.
    """
