"""The repository must be one that Windows can check out, with the same bytes as anywhere else."""

import re
import shutil
import subprocess
from collections import Counter
from pathlib import PurePosixPath

import pytest

from tests.support import ROOT

DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)
FORBIDDEN = re.compile(r'[<>:"\\|?*\x00-\x1f]|[. ]$')
# A whole path may have 259 characters. The rest is for the user's folder, site-packages and __pycache__.
LONGEST = 100


def illegal_on_windows(files):
    paths = {path for file in map(PurePosixPath, files) for path in (file, *file.parents[:-1])}
    spellings = Counter(str(path).casefold() for path in paths)
    return sorted(
        str(path)
        for path in paths
        if DEVICE.fullmatch(path.name)
        or FORBIDDEN.search(path.name)
        or spellings[str(path).casefold()] > 1
        or len(str(path)) > LONGEST
    )


def git(*arguments):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("needs git and a clone")
    return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=True).stdout


def tracked():
    return git("ls-files", "-z").decode().split("\0")[:-1]


def test_every_tracked_name_is_legal_on_windows():
    assert "pyproject.toml" in tracked()
    assert illegal_on_windows(tracked()) == []


@pytest.mark.parametrize(
    "files",
    ["a/prn.py", "Aux/a.py", "nul", "COM1.tar.gz", "con .txt", "a:b", "a?", "a./b", "a ", "a|A", "a/x|A/y", "x" * 101],
)
def test_each_kind_of_illegal_name_is_found(files):
    assert illegal_on_windows(files.split("|"))


def test_names_that_only_look_reserved_pass():
    assert not illegal_on_windows(["a/prn_table.py", "a/hake.prn", "control/com10.py", ".ci/run"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("system", "scripts"), [("Windows_NT", "Scripts"), ("", "bin")])
@pytest.mark.parametrize("goals", [["demo", "test", "lint"], ["-C", "runs"]])
def test_the_makefiles_look_where_the_system_puts_scripts(system, scripts, goals):
    command = ["make", "--dry-run", "--always-make", f"OS={system}", *goals]
    recipes = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert set(re.findall(r"\.venv/(\w+)/", recipes)) == {scripts}


def test_a_checkout_on_windows_changes_no_line_ending(tmp_path):
    for name, converts in (("windows", "true"), ("elsewhere", "false")):
        git("-c", f"core.autocrlf={converts}", "checkout-index", "--all", f"--prefix={(tmp_path / name).as_posix()}/")
    for name in tracked():
        assert (tmp_path / "windows" / name).read_bytes() == (tmp_path / "elsewhere" / name).read_bytes(), name
