"""What is needed to repeat the run: the files, how they were read, and every setting."""

import json
from collections.abc import Iterator, Mapping

from aspyc.control.keys import as_toml, within
from aspyc.core.assessment import Assessment
from aspyc.reports.fixed_width import heading, wrapped
from aspyc.reports.text.layout import Section


def inputs(assessment: Assessment) -> Section:
    data = assessment.data
    lines = [line for source in data.sources for line in wrapped(source.name, f" SHA-256 {source.sha256}  ")]
    notes = [line for note in data.notes for line in wrapped(note, " - ")]
    if lines and notes:
        lines.append("")
    return [*heading("INPUT FILES, AND HOW THEY WERE READ"), *lines, *notes]


def settings(assessment: Assessment) -> Section:
    pairs = flattened(as_toml(assessment.control), "")
    lines = [line for key, value in pairs for line in wrapped(f"{key} = {json.dumps(value)}", " ", " " * 5)]
    return [*heading("SETTINGS USED, DEFAULTS INCLUDED"), *lines]


def flattened(value: object, place: str) -> Iterator[tuple[str, object]]:
    """Each setting with its dotted key."""
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from flattened(entry, within(place, name))
    elif isinstance(value, list) and any(isinstance(entry, Mapping) for entry in value):
        for number, entry in enumerate(value, start=1):
            yield from flattened(entry, f"{place}[{number}]")
    else:
        yield place, value
