"""Options that several commands share."""

import re
import shlex
from pathlib import Path, PurePath, PureWindowsPath

import click

# Readers say what is wrong with a file, in the same words for every command, so click checks nothing.
PATH = click.Path(path_type=Path, readable=False)


def as_typed(path: PurePath) -> str:
    """A path as an argument in its system's shell. Windows' cmd knows only double quotes, which no name holds."""
    text = str(path)
    if text.startswith("-"):
        text = f"./{text}"
    if isinstance(path, PureWindowsPath):
        return text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"'
    return shlex.quote(text)


def _overrides(context: click.Context, option: click.Parameter, arguments: tuple[str, ...]) -> dict[str, object]:
    from aspyc.inputs.control_file import parse_override

    return dict(map(parse_override, arguments))


out_option = click.option(
    "--out", type=PATH, metavar="DIR", help="Write the outputs into this folder. By default they go beside the input."
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_overrides,
    help="Set a key of the control file, as in model.shape=fox. May be repeated.",
)
plots_option = click.option("--plots", is_flag=True, help="Also write the figures, as PNG files.")
csv_option = click.option("--csv", is_flag=True, help="Also write tidy tables for R and spreadsheets.")
jobs_option = click.option(
    "--jobs", "-j", type=click.IntRange(min=0), metavar="N", help="Fit N runs at once; 0 is one per core."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Fit the runs on the Dask cluster at this address."
)


def check_batch_options(each: str | None, jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and scheduler is not None:
        raise click.UsageError("--jobs does not go with --scheduler: the cluster has its own workers.")
    if each is not None and not each.strip():
        raise click.UsageError("--each needs the name of a column.")
