"""ASPICP's .ctl file: which .bio file to project, and how to fish each year."""

import os
from pathlib import Path

from aspyc.control.keys import recorded_path
from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import Notice, blame, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.aspic.bio import Bio, read_bio
from aspyc.inputs.aspic.fortran import TITLE, Line, Lines, as_number, unquoted
from aspyc.inputs.text import read_text, resolve_path, stand_in

RULES = {"Y": "catch", "F": "f_multiplier"}
INTERVALS = ("BC", "PC")


@frozen
class Ctl:
    source: Source
    title: str
    bio: Bio
    corrected: bool  # bias-corrected intervals, not plain percentiles
    skipped: int  # years left out at the start of plots
    regime: tuple[tuple[str, float], ...]  # each year's rule and amount
    unread_line: int | None  # of a further year, beyond those declared
    notices: tuple[Notice, ...] = ()


def read_ctl(path: Path) -> Ctl:
    if path.suffix.lower() in (".toml", ".inp", ".a7inp", ".bio"):
        cause = "is not an ASPICP .ctl file. To project from a control file, add [[projection]] and run `aspyc fit`"
        raise refuse(cause, file=str(path))
    text, source = read_text(path, most=limits.CONTROL_BYTES)
    with blame(str(path)):
        lines = Lines(text)
        if lines.peek().keyword.startswith("ASPICP-V"):
            lines.next("the version")
            lines.stop("this is the long format of ASPICP 4 and later, whose layout is not known: use the short one")
        title = lines.title(()).removeprefix("*")[: limits.TEXT_LENGTH]
        name = lines.next("the name of the .bio file")
        lines.next("the placeholder")
        kind = lines.words("the type of interval", 1)[0]
        corrected = as_number(kind) is not None or lines.choice(kind, "the type of interval", INTERVALS) == "BC"
        skipped = lines.whole(lines.words("the years left out of plots", 1)[0], "the years left out", 0, limits.YEARS)
        what = "the number of years projected"
        years = lines.size(lines.words(what, 1)[0], what, 0, limits.PROJECTION_YEARS)
        regime = tuple(_year(lines, number, years) for number in range(1, years + 1))
        lines.finish()
        following = lines.peek()
        unread = following.number if as_number(following.keyword) is not None else None
        bio_path, written = _bio_file(path.parent, name)
        bio = read_bio(bio_path, recorded_path(written))
        notice = stand_in(path.parent, written, bio_path)
        if skipped >= bio.f.shape[1] + years:
            skipped = 0
        return Ctl(source, title, bio, corrected, skipped, regime, unread, (notice,) if notice else ())


def _year(lines: Lines, number: int, years: int) -> tuple[str, float]:
    word, letter = lines.words(f"projected year {number} of {years}", 2)
    amount = lines.real(word, "the catch or multiple of F")
    if amount < 0:
        lines.fault(f"the catch or multiple of F must be 0 or more, not {amount:g}")
    if letter.upper() not in RULES:
        lines.fault(f"the number must be followed by Y (a catch) or F (a multiple of the last F), not {letter[:40]!r}")
    return RULES.get(letter.upper(), ""), amount


def _bio_file(folder: Path, line: Line) -> tuple[Path, str]:
    """A name without quotes is the whole line if there is such a file, and else its first word."""
    quoted = TITLE.match(line.text)
    names = [unquoted(quoted[1])] if quoted else [line.text.partition("##")[0].strip(), line.text.split()[0]]
    for name in names:
        if name and len(name) <= limits.TEXT_LENGTH and os.path.isfile(path := resolve_path(folder, name)):  # noqa: PTH113
            return path, name
    cause = f"there is no file {names[0][:200]!r}; its path starts from this file's folder, and a bootstrap writes it"
    raise refuse(cause, f"line {line.number}")
