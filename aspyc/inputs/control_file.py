"""The control file as TOML, and overrides of its keys."""

import copy
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import Fault, InputError, blame, refuse, refuse_any
from aspyc.core.patterns import regex
from aspyc.inputs.text import decode, read_bytes, readable

# A string that is never closed runs to the end, so that no part of the text is scanned twice.
STRING_OR_COMMENT = regex(
    r'''("""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:'{3,5}|\Z)|"(?:\\[^\n]|[^"\\\n])*+"?|'[^'\n]*+'?|\#[^\n]*+)''',
    re.DOTALL,
)
ESCAPE = regex(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)")
FILE_ENDING = regex(r'\.[A-Za-z0-9]{2,5}"$')
CODE_FENCE = regex(r"^```\w*[ \t]*$", re.MULTILINE)
LONG_DOTTED_KEY = regex(rf"\.(?:[\w \t-]*+\.){{{limits.NESTING}}}")
# Western text has an accent here and there; other scripts, misread as Western, have nothing else.
OTHER_SCRIPT = regex(r"[^\x00-\x7f]{4,}")
ALPHABETS = ("LATIN", "GREEK", "COPTIC", "CYRILLIC", "ARMENIAN", "HEBREW", "ARABIC", "SYRIAC", "THAANA", "NKO")
KEY_PART = regex(r"""\s*(?:"([^"]*)"|'([^']*)'|([^.\[\]"']+)|\[([^\[\]]+)\])\s*\.?""")
LISTS_OF_TABLES = ("series", "projection", "pool")
ESTIMATED_KEYS = ("start", "min", "max", "within")
# Setting a key on the left drops those on the right from the same table, since they do not go together.
PARAMETER_RIVALS = {
    "fixed": (*ESTIMATED_KEYS, "grid"),
    "grid": (*ESTIMATED_KEYS, "fixed"),
    **dict.fromkeys(ESTIMATED_KEYS, ("fixed", "grid")),
}
SERIES_RIVALS = {
    "effort": ("index", "biomass"),
    "index": ("effort", "biomass"),
    "biomass": ("effort", "index"),
    "cv": ("annual_weight", "log_se"),
    "log_se": ("cv",),
    "annual_weight": ("cv",),
}
PRIOR_FORMS = (("median", "log_sd"), ("range",), ("beta",), ("precision_gamma",))
PRIOR_RIVALS = {
    "r": ("resilience",),
    "resilience": ("r",),
    **{
        name: tuple(rival for other in PRIOR_FORMS if other != form for rival in other)
        for form in PRIOR_FORMS
        for name in form
    },
}


def read_control_file(path: Path) -> tuple[dict[str, Any], Source]:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx") and path.is_file():
        raise refuse("is a table, not a control file: `aspyc init` writes a control file for it", file=str(path))
    raw, source = read_bytes(path, most=limits.CONTROL_BYTES)
    with blame(readable(str(path))):
        text, encoding = decode(raw, "")
        return _parse(text, legacy=not encoding.startswith("UTF")), source


def _parse(text: str, legacy: bool = False) -> dict[str, Any]:
    pieces = STRING_OR_COMMENT.split(CODE_FENCE.sub("", unicodedata.normalize("NFC", text)))
    pieces[::2] = [syntax.replace("\xa0", " ") for syntax in pieces[::2]]
    _check_nesting("".join(pieces[::2]))
    for position in range(1, len(pieces), 2):
        if pieces[position].startswith("#"):
            pieces[position] = ""
        elif (legacy and OTHER_SCRIPT.search(pieces[position])) or _is_jumbled(pieces[position]):
            line = "".join(pieces[:position]).count("\n") + 1
            raise refuse("is in an encoding that cannot be recognised: save the file as UTF-8", f"line {line}")
        else:
            pieces[position] = _with_literal_backslashes(pieces[position])
    text = "".join(pieces)
    import tomllib

    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_fault(str(error), text)) from None
    except ValueError:
        raise refuse("has a number with thousands of digits") from None


def _is_jumbled(text: str) -> bool:
    """Chinese in GBK can be valid UTF-8 by chance, and then has letters of several alphabets in one word."""
    for word in OTHER_SCRIPT.findall(text):
        scripts = {unicodedata.name(letter, "").partition(" ")[0] for letter in word if letter.isalpha()}
        if len(scripts.intersection(ALPHABETS)) > 2:
            return True
    return False


def _check_nesting(syntax: str) -> None:
    depth = deepest = 0
    for bracket in re.findall(r"[\[\]{}]", syntax):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    if deepest > limits.NESTING or LONG_DOTTED_KEY.search(syntax):
        raise refuse(f"has lists, tables or keys nested past the limit of {limits.NESTING} deep")


def _with_literal_backslashes(string: str) -> str:
    r"""Read "data\tuna.csv" as the Windows path that it is, not as having a tab in it."""
    if not string.startswith('"') or string.startswith('"""'):
        return string
    allowed = '\\"' if FILE_ENDING.search(string) else '\\"btnfr'
    if all(len(escape) > 1 or escape in allowed for escape in ESCAPE.findall(string)):
        return string
    return ESCAPE.sub(lambda match: match[0] if match[1] in ('"', "\\") else "\\" + match[0], string)


def _syntax_fault(message: str, text: str) -> Fault:
    cause, _, position = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:80]
    cause = cause[:1].lower() + cause[1:200]
    if re.search("[“”‘’«»]", line):
        cause = 'text needs straight quotes ("), not the curly ones of a word processor'
    elif line.endswith("="):
        cause = "the key has no value"
    elif re.search(r"=\s*-?\d+,\d", line):
        cause += "; a number takes a decimal point and no commas, and a list goes in [brackets]"
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        cause = "true and false are written in lower case"
    elif cause == "invalid value":
        cause += '; text goes in "quotes", and a number starts with a digit'
    elif cause.startswith("cannot overwrite"):
        cause = "the key is given twice"
    return Fault(f"not valid TOML in {line!r}: {cause}", f"line {number}")


def parse_override(argument: str) -> tuple[str, object]:
    """`KEY=VALUE` from the command line. The value is TOML, or else bare text."""
    name, equals, written = (part.strip() for part in readable(argument).partition("="))
    if not name or not equals:
        raise refuse(f"must be KEY=VALUE, such as model.shape=fox, not {readable(argument)[:80]!r}", "--set")
    # These are always text: area 1.10 is not area 1.1, and a title may hold a #.
    if re.match(r"title$|data\.select\.", name, re.IGNORECASE) and not written.startswith(("'", '"')):
        return name, written
    try:
        parsed = _parse(f"value = {written}")
    except InputError:
        if written.startswith(("[", "{")):
            cause = f'{written[:80]!r} is not a valid TOML list or table; text inside one goes in "quotes"'
            raise refuse(cause, f"--set {name[:100]}") from None
        return name, written.lower() == "true" if written.lower() in ("true", "false") else written
    return name, parsed["value"] if len(parsed) == 1 else written


def with_overrides(tables: Mapping[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """A copy with each dotted key set. Entries of a list count from 1: series.1.weight or series[1].weight."""
    changed = copy.deepcopy(dict(tables))
    original = copy.deepcopy(changed)
    faults = []
    for dotted, value in overrides.items():
        try:
            _override(changed, original, key_parts(dotted), copy.deepcopy(value))
        except InputError as error:
            faults += [Fault(fault.cause, f"--set {dotted[:100]}") for fault in error.faults]
    refuse_any(faults)
    return changed


def key_parts(dotted: str) -> list[str]:
    if selection := re.fullmatch(r"data\.select\.(.+)", dotted, re.IGNORECASE):
        return ["data", "select", selection[1].strip('"')]  # a column's name may have dots in it
    matches = list(KEY_PART.finditer(dotted[:1000]))
    if not matches or sum(len(match[0]) for match in matches) != len(dotted) or dotted.endswith("."):
        raise refuse("is not a key; write one as model.shape or series.1.weight")
    if len(matches) > limits.NESTING:
        raise refuse(f"is nested past the limit of {limits.NESTING} deep")
    return ["".join(match.groups("")).strip().lower() for match in matches]


def _override(tables: dict[str, Any], original: dict[str, Any], parts: list[str], value: object) -> None:
    if parts[0] in LISTS_OF_TABLES and len(parts) > 1:
        name = _spelling(tables, parts[0])
        entries = tables.get(name, [])
        tables[name] = entries = entries if isinstance(entries, list) else [entries]
        if not parts[1].isdecimal():
            if len(entries) > 1:
                raise refuse(f"say which of the {len(entries)}, as in {parts[0]}.1.{'.'.join(parts[1:])}")
            parts = [parts[0], "1", *parts[1:]]
        elif parts[0] == "series" and not original.get(name) and int(parts[1]) <= limits.SERIES:
            entries += [{} for _ in range(len(entries) + 1, int(parts[1]))]  # the headings will give their columns
    holder: Any = tables
    before: Any = original
    for depth, part in enumerate(parts):
        slot = _slot(holder, part, ".".join(parts[:depth]))
        if depth == len(parts) - 1:
            holder[slot] = value
        else:
            holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]
            before = _entry(before, slot)
    if isinstance(holder, dict) and isinstance(before, dict):
        rivals = _rivals(parts)
        # Only the file's own keys give way: two overrides that clash are still an error.
        for name in [name for name in holder if name.lower() in rivals and holder[name] == before.get(name)]:
            del holder[name]


def _rivals(parts: list[str]) -> tuple[str, ...]:
    if parts[0] == "priors":
        return PRIOR_RIVALS.get(parts[-1], ())
    if parts[0] == "parameters" or parts[-2:-1] == ["q"]:
        return PARAMETER_RIVALS.get(parts[-1], ())
    return SERIES_RIVALS.get(parts[-1], ()) if parts[0] == "series" else ()


def _entry(holder: object, slot: str | int) -> object:
    if isinstance(holder, list) and isinstance(slot, int):
        return holder[slot] if slot < len(holder) else None
    if isinstance(holder, dict):
        return holder if slot == 0 else holder.get(slot)  # a lone [series] table is the first of its list
    return None


def _slot(holder: object, part: str, place: str) -> str | int:
    """Where `part` goes in a table or a list. A list grows by one when the entry after its last is named."""
    if isinstance(holder, dict):
        return _spelling(holder, part)
    if not isinstance(holder, list):
        raise refuse(f"{place} is a single value, so it has no '{part}'")
    if not part.isdecimal() or not 1 <= int(part) <= len(holder) + 1:
        raise refuse(f"there is no entry {part} in {place}: it has {len(holder)}, counted from 1")
    if int(part) > len(holder):
        holder.append({})
    return int(part) - 1


def _spelling(table: Mapping[str, Any], name: str) -> str:
    return next((known for known in table if known.lower() == name.lower()), name)
