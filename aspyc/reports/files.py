"""Write a run's files whole, or not at all."""

import errno
import os
import signal
import stat
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from aspyc.core.errors import Fault, OutputError, refuse_any

STOP_SIGNALS: list[int] = [signal.SIGINT, signal.SIGTERM]
if sys.platform != "win32":
    STOP_SIGNALS.append(signal.SIGHUP)
LONGEST_NAME = 255
IN_USE = "it is open in another program, such as Excel: close it there, and run again"
# A virus scanner or a sync client holds a new file for a moment.
SECONDS_BETWEEN_LOOKS = (0.02, 0.1, 0.4)
# From the Windows API: two kinds of access, and an error.
DELETE, GENERIC_WRITE = 0x10000, 0x40000000
SHARING_VIOLATION = 32


class Inputs:
    """Files that must not be changed, known by what they are on disk, so that no link or spelling hides one."""

    def __init__(self, paths: Iterable[Path | None]) -> None:
        self._known = {identity: path for path in set(paths) if path and (identity := _identity(path))}

    def __contains__(self, path: Path) -> bool:
        return _identity(path) in self._known

    def guard(self, outputs: Iterable[Path], advice: str = "rename it, or write to another folder with --out") -> None:
        clashes = [(path, self._known[known]) for path in outputs if (known := _identity(path)) in self._known]
        refuse_any(
            Fault(f"is an input, and the output {path.name} would overwrite it: {advice}", file=str(source))
            for path, source in clashes
        )


def write_files(files: Mapping[Path, str | bytes], *, inputs: Iterable[Path] = (), stale: Iterable[Path] = ()) -> None:
    """Text is written as UTF-8 with LF. No file in `inputs` is overwritten; those in `stale` are removed.

    Everything is staged under hidden names and then renamed in the order given, so the file that make waits for
    goes last. If any step fails, the earlier files are as they were.
    """
    kept = Inputs(inputs)
    kept.guard(files)
    removed = [path for path in stale if path not in files and path not in kept]
    check_writable(files)
    check_closed(removed)
    staged = {path: _hidden_beside(path) for path in files}
    try:
        for path, content in files.items():
            with _writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with staged[path].open("xb") as stream:
                    stream.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        with _uninterrupted():
            _swap({**dict.fromkeys(removed), **staged})
    except BaseException:
        with _uninterrupted():
            _discard(staged.values())
        raise


def check_writable(paths: Iterable[Path], *, appending: bool = False) -> None:
    """Find what can be known without writing, so that a long run need not be lost."""
    for path in paths:
        with _writing(path):
            with suppress(FileNotFoundError, NotADirectoryError):
                path.lstat()  # fails for a name that the system forbids, such as one with ? on Windows
            if any(len(part) > LONGEST_NAME for part in path.parts):  # Windows would only say "not found"
                raise OSError(errno.ENAMETOOLONG, "a name in its path is too long")
            if path.exists():
                if path.is_dir():
                    raise OSError(errno.EISDIR, "a folder has that name")
                if not path.is_symlink() and not path.is_file():
                    raise OSError(errno.EEXIST, "it is not a regular file")
                if path.is_file() and not os.access(path, os.W_OK):
                    raise OSError(errno.EACCES, "it is write-protected")
            folder = next((parent for parent in path.parents if parent.exists()), path.parent)
            if not folder.is_dir():
                raise OSError(errno.ENOTDIR, f"{folder} is not a folder")
            if not os.access(folder, os.W_OK | os.X_OK):
                raise OSError(errno.EACCES, "there is no permission to write in its folder")
        check_closed([path], appending=appending)


def check_closed(paths: Iterable[Path], *, appending: bool = False) -> None:
    """Windows lets no file be replaced or removed while a program holds it."""
    for path in paths:
        pauses = iter(SECONDS_BETWEEN_LOOKS)
        with _writing(path):
            while _is_held(path, GENERIC_WRITE if appending else DELETE):
                if (pause := next(pauses, None)) is None:
                    raise OSError(errno.EBUSY, IN_USE)
                time.sleep(pause)


def _is_held(path: Path, access: int) -> bool:
    """Whether another program's hold on the file denies this access. Asking changes nothing."""
    if sys.platform != "win32":
        return False
    import ctypes
    from ctypes.wintypes import DWORD, HANDLE

    if not path.is_file():
        return False
    share_everything, open_existing = 7, 3
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.restype = HANDLE
    handle = kernel.CreateFileW(str(path), DWORD(access), share_everything, None, open_existing, 0, None)
    if handle == HANDLE(-1).value:
        return ctypes.get_last_error() == SHARING_VIOLATION
    kernel.CloseHandle(HANDLE(handle))
    return False


def append_row(path: Path, header: str, row: str) -> None:
    """Add a whole line to a log that other processes also add to, after the header if the log is new."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b", buffering=0) as stream, _locked(stream), _uninterrupted():
            size = stream.seek(0, os.SEEK_END)
            stream.seek(max(size - 1, 0))
            before = header.rstrip("\n") + "\n" if not size else "" if stream.read(1) == b"\n" else "\n"
            unwritten = (before + row.rstrip("\n") + "\n").encode("utf-8", "replace")
            try:
                while unwritten:
                    unwritten = unwritten[stream.write(unwritten) :]
            except OSError:
                stream.truncate(size)
                raise


def _swap(changes: Mapping[Path, Path | None]) -> None:
    """Put each staged file in its place, or clear the place if there is none. Undo all if one fails."""
    earlier: dict[Path, Path | None] = {}
    try:
        for path, staged in changes.items():
            with _writing(path):
                earlier[path] = _keep_aside(path)
                if staged:
                    staged.replace(path)
                else:
                    path.unlink(missing_ok=True)
    except OutputError:
        for path, aside in reversed(earlier.items()):
            with suppress(OSError):
                if aside:
                    aside.replace(path)
                    aside.unlink(missing_ok=True)  # renaming a file onto another link to itself leaves both
                else:
                    path.unlink(missing_ok=True)
        raise
    _discard(aside for aside in earlier.values() if aside)


def _keep_aside(path: Path) -> Path | None:
    if not os.path.lexists(path):
        return None
    aside = _hidden_beside(path)
    # A second link leaves the old file readable until the very moment that it is replaced. But Windows would link
    # to a file that another program has just opened, and then refuse to remove the link.
    if sys.platform != "win32":
        with suppress(OSError):
            if not path.is_symlink():
                os.link(path, aside)
                return aside
    return path.replace(aside)


def _hidden_beside(path: Path) -> Path:
    return path.parent / f".aspyc-{os.urandom(8).hex()}.tmp"


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _identity(path: Path) -> tuple[int, int | str] | None:
    try:
        # Resolving first sees through a folder yet to be made, as in new/../hake.csv.
        status = (path.resolve() if ".." in path.parts else path).stat()
    except (OSError, ValueError, RuntimeError):
        return None
    # Some network drives number no files.
    return (status.st_dev, status.st_ino or str(path.resolve())) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        in_use = sys.platform == "win32" and error.winerror == SHARING_VIOLATION
        raise OutputError(f"{path}: cannot be written: {IN_USE if in_use else error.strerror or error}") from None
    except ValueError:
        raise OutputError(f"{ascii(str(path))}: is not a possible file name") from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = [number for number in STOP_SIGNALS if signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda number, frame: held.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in held:
            signal.raise_signal(number)


@contextmanager
def _locked(stream: BinaryIO) -> Iterator[None]:
    if sys.platform == "win32":
        import msvcrt

        stream.seek(0)
        msvcrt.locking(stream.fileno(), msvcrt.LK_LOCK, 1)
        try:
            yield
        finally:
            stream.seek(0)
            msvcrt.locking(stream.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX)  # released when the file is closed
        yield
