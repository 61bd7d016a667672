"""Keys, tables and comments as a control file spells them."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

COMMENT_WIDTH = 110


def tables_text(tables: Mapping[str, Any]) -> Iterator[str]:
    """Each under its heading. tomli_w would write a short list of tables as a key, which must come before any table."""
    for name, table in tables.items():
        if isinstance(table, list):
            yield from ("\n".join([f"[[{name}]]", *key_lines(entry), ""]) for entry in table)
        elif isinstance(table, Mapping):
            yield tomli_w.dumps({name: table})


def comment_lines(text: str, lead: str) -> list[str]:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(
        text, COMMENT_WIDTH, initial_indent=f"# {lead}", subsequent_indent="#   ", break_on_hyphens=False
    )


def key_lines(table: Mapping[str, object]) -> list[str]:
    return [
        f"{name if name.isidentifier() and name.isascii() else inline(name)} = {inline(value)}"
        for name, value in table.items()
    ]


def inline(value: object) -> str:
    """TOML on one line, which tomli_w does not offer. JSON spells text and numbers as TOML does."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(key_lines(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
