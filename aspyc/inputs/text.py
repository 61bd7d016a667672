"""Find a file and read it as text, whatever system saved it."""

import codecs
import hashlib
import os
import re
import stat
import unicodedata
from pathlib import Path, PureWindowsPath

from aspyc.core import limits
from aspyc.core.assessment import Source
from aspyc.core.errors import Notice, refuse
from aspyc.core.patterns import regex

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
WINDOWS = "Windows-1252"
# Python's own codec rejects the five bytes that the code page leaves unassigned.
WINDOWS_CHARACTERS = "".join(bytes([byte]).decode(WINDOWS, "ignore") or chr(byte) for byte in range(256))
STRAY_BYTES = {0xDC00 + byte: WINDOWS_CHARACTERS[byte] for byte in range(128, 256)}
ACCENTED_IN_WORD = regex("[A-Za-z][áàâãçéèêíîñóôõú][a-z]")
# What the accents of DOS and old Mac files look like when they are read as Windows-1252.
MISREAD_IN_WORD = re.compile(rb"[A-Za-z][\x82\x87\x8a\x8d\x8e\x8f\x96\x97\xa1\xa2\xa4][a-z]")
SNIFFED_BYTES = 65_536


def read_text(path: Path, name: str | None = None, *, most: int = limits.FILE_BYTES) -> tuple[str, Source]:
    """The file's text with "\\n" line ends. `name` is what outputs and messages call it; `most` is in bytes."""
    raw, source = read_bytes(path, name, most=most)
    return decode(raw, source.name)[0], source


def read_bytes(path: Path, name: str | None = None, *, most: int = limits.FILE_BYTES) -> tuple[bytes, Source]:
    shown = readable(name or str(path))
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise refuse("is a folder, not a file" if path.is_dir() else "is not a regular file", file=shown)
        if status.st_size > most:
            sizes = f"{status.st_size / limits.MEGABYTE:.4g} MB, and the limit is {most / limits.MEGABYTE:g} MB"
            raise refuse(f"is too large: it has {sizes}", file=shown)
        with path.open("rb") as stream:
            raw = stream.read(status.st_size)
    except FileNotFoundError:
        where = f" (looked for {readable(str(path))})" if shown != readable(str(path)) else ""
        raise refuse(f"file not found{where}", file=shown) from None
    except OSError as error:
        raise refuse(f"cannot be read: {error.strerror}", file=shown[:200]) from None
    except ValueError:
        raise refuse("is not a possible file name", file=ascii(shown)) from None
    return raw, Source(readable(name or path.name), hashlib.sha256(raw).hexdigest(), path)


def decode(raw: bytes, name: str) -> tuple[str, str]:
    """The text, and the name of the encoding that it was in."""
    if encoding := _wide_encoding(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            raise refuse(f"begins as {encoding} text but is damaged or cut short", file=name) from None
    else:
        text, encoding = _decode_narrow(raw)
    # DOS editors end a file with Ctrl-Z, and joining files leaves their marks inside.
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\0").replace("\x1a", "")
    if "\0" in text:
        raise refuse("is not a text file", file=name)
    return text, encoding


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "UTF-16-LE"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "UTF-16-BE"
    return None


def _decode_narrow(raw: bytes) -> tuple[str, str]:
    try:
        return raw.decode("utf-8"), "UTF-8"
    except UnicodeError:
        head = raw[:SNIFFED_BYTES]
    # Mostly UTF-8, with a few letters typed in another editor.
    valid = head.decode("utf-8", "ignore").encode()
    if len(valid) - len(valid.decode("ascii", "ignore")) > len(head) - len(valid):
        return raw.decode("utf-8", "surrogateescape").translate(STRAY_BYTES), "UTF-8"
    if MISREAD_IN_WORD.search(head):
        pages = (WINDOWS, "Mac-Roman", "cp850")
        page = max(pages, key=lambda page: len(ACCENTED_IN_WORD.findall(head.decode(page, "replace"))))
        if page != WINDOWS:
            return raw.decode(page), page
    return raw.decode("latin-1").translate(WINDOWS_CHARACTERS), WINDOWS


def readable(name: str) -> str:
    """A name from the system or the command line as proper text, the same in every locale."""
    if name.isascii():
        return name
    try:
        raw = name.encode("utf-8", "surrogateescape")
    except UnicodeError:
        raw = name.encode("utf-8", "replace")
    return unicodedata.normalize("NFC", _decode_narrow(raw)[0])


def resolve_path(folder: Path, written: str) -> Path:
    """The file that a control file in `folder` means, which may have been written on another system.

    Backslashes part folders, and case and the form of accents need not match. A path on a Windows drive that
    does not exist here is looked for under `folder`. A file that is not found comes back as it was written.
    """
    portable = _for_system(written)
    direct = folder / portable
    if _exists(direct):
        return direct
    windows = PureWindowsPath(portable)
    if windows.drive:
        attempts = [windows.parts[start:] for start in range(1, len(windows.parts))]
    else:
        attempts = [Path(portable).parts]
    for parts in attempts:
        if found := _find_loosely(folder, parts):
            return found
    return direct


def stand_in(folder: Path, written: str, found: Path) -> Notice | None:
    """A warning, if `resolve_path` took another file for one on a Windows drive or share."""
    portable = _for_system(written)
    if not PureWindowsPath(portable).drive or found == folder / portable:
        return None
    taken = readable(found.relative_to(folder).as_posix())
    message = (
        f"the full Windows path that is given does not exist, so {taken!r} in the control file's folder was read in "
        "its place, and may be another version. Correct the path, or write that name instead."
    )
    return Notice("doubtful_file", message)


def _for_system(written: str) -> str:
    """With slashes. In a locale that cannot spell the name, assume that the disk holds it as UTF-8."""
    written = written.strip().replace("\\", "/")
    try:
        os.fsencode(written)
    except UnicodeError:
        return os.fsdecode(written.encode("utf-8", "replace"))
    return written


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _find_loosely(folder: Path, parts: tuple[str, ...]) -> Path | None:
    for part in parts:
        if _exists(folder / part):
            folder /= part
            continue
        wanted = readable(part).casefold()
        try:
            alike = [entry for entry in folder.iterdir() if readable(entry.name).casefold() == wanted]
        except (OSError, ValueError):
            return None
        if len(alike) != 1:
            return None
        folder = alike[0]
    return folder
