"""aspyc convert"""

import os
from pathlib import Path

import click

from aspyc.cli.options import PATH, as_typed, out_option, set_option
from aspyc.cli.terminal import say
from aspyc.core.errors import Fault, refuse_any


@click.command("convert")
@click.argument("path", metavar="X.inp", type=PATH)
@out_option
@set_option
@click.option("--force", is_flag=True, help="Replace X.toml and X.csv if they exist.")
def command(path: Path, out: Path | None, overrides: dict[str, object], force: bool) -> None:
    """Write the control file X.toml and the table X.csv that give the same fit as an ASPIC 5 or 7 input."""
    from aspyc.inputs.aspic.conversion import converted
    from aspyc.inputs.text import readable
    from aspyc.reports.files import write_files
    from aspyc.reports.tidy import csv_text

    table, control = ((out or path.parent) / f"{path.stem}{ending}" for ending in (".csv", ".toml"))
    conversion = converted(path, overrides, readable(table.name))
    files = {table: csv_text(conversion.header, conversion.rows), control: conversion.control_text}
    refuse_any(
        Fault("exists already: add --force to replace it, or --out for another folder", file=str(target))
        for target, text in files.items()
        if not force and os.path.lexists(target) and not _holds(target, text)
    )
    write_files(files, inputs=[path])
    say(f"Wrote {control} and {table}")
    say(f"Next: aspyc fit {as_typed(control)}")


def _holds(path: Path, text: str) -> bool:
    content = text.encode("utf-8", "replace")
    try:
        return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False
