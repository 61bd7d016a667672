"""An ASPIC input as a control file and a table."""

from collections.abc import Mapping
from pathlib import Path

from aspyc.core.errors import blame, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.aspic import translate_aspic_file
from aspyc.inputs.settings import assemble
from aspyc.inputs.toml_text import comment_lines, key_lines
from aspyc.models import model_class


@frozen
class Conversion:
    control_text: str
    header: list[str]
    rows: list[tuple[object, ...]]


def converted(path: Path, overrides: Mapping[str, object], table_name: str) -> Conversion:
    """Data that the model would refuse are refused here, by the lines of the ASPIC file."""
    if path.suffix.lower() in (".toml", ".csv", ".ctl", ".bio"):
        raise refuse("is not an ASPIC input file (.inp or .a7inp)", file=str(path))
    with blame(str(path)):
        tables, control, data = translate_aspic_file(path, overrides)
        model_class(control.model.kind)(assemble(path.name, control, data))
        if data.years[0] < 0:
            raise refuse(f"a table cannot hold the year {data.years[0]}: number the years from 0 or later")
    lines = comment_lines(f"Converted from {data.sources[0].name} by `aspyc convert`.", "")
    lines += [line for note in data.notes for line in comment_lines(note, "- ")]
    # The table holds only the years and values chosen, so the keys that chose them go.
    tables |= {"data": {"file": table_name, "decimal": "."}}
    if control.bootstrap is None:
        del tables["bootstrap"]
    lines += ["", *key_lines({"title": tables.pop("title")})]
    for name in dict.fromkeys(["data", "series", "model", "loss", "parameters", *tables]):
        listed = isinstance(tables[name], list)
        for table in tables[name] if listed else [tables[name]]:
            lines += ["", f"[[{name}]]" if listed else f"[{name}]", *key_lines(table)]
    columns = [data.years.tolist(), *(column.values.tolist() for column in data.columns.values())]
    return Conversion("\n".join([*lines, ""]), ["year", *data.columns], list(zip(*columns, strict=True)))
