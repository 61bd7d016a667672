"""Choose the reader for a run's input file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from aspyc.core.assessment import Assessment
from aspyc.core.errors import blame
from aspyc.inputs.control_file import read_control_file, with_overrides
from aspyc.inputs.dataset import read_dataset
from aspyc.inputs.settings import assemble, read_control
from aspyc.inputs.text import readable

ASPIC_SUFFIXES = (".inp", ".a7inp")


def load(path: Path, overrides: Mapping[str, object]) -> Assessment:
    with blame(str(path)):
        if path.suffix.lower() in ASPIC_SUFFIXES:
            from aspyc.inputs.aspic import read_aspic_file

            control, data = read_aspic_file(path, overrides)
            return assemble(readable(path.name), control, data)
        tables, source = read_control_file(path)
        control = read_control(with_overrides(tables, overrides))
        control, data = read_dataset(control, path.parent)
        return assemble(readable(path.name), control, replace(data, sources=(source, *data.sources)))
