"""Each page's commands, control files and Python run in order, from the root of a fresh clone."""

import io
import re
import runpy
import shlex
import shutil
import tomllib
from contextlib import redirect_stdout
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path

import click
import pytest
import tomli_w

from aspyc.cli import main
from tests.support import ROOT, manual
from tests.support.cli import aspyc

SHOWN_ONLY = ("text", "json", "r", "make")
# What one of sh, cmd and PowerShell would not pass on as it is.
SHELL_SYNTAX = re.compile(r"[|&;<>(){}\[\],#*?\\']")
EXPANDED_IN_QUOTES = re.compile(r"[$`%!]")
NUMBER = re.compile(r"\d+(?:\.\d+)?%?")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in ("sample_inputs", "runs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("out"))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in manual.PAGES if manual.blocks(page)], ids=manual.name)
def test_a_pages_examples_run(page, clone):
    namespace, output = {}, ""
    for block in manual.blocks(page):
        place = f"{manual.name(page)}:{block.line}"
        code = int(block.marked("exits") or 0)
        if path := block.marked("saved as"):
            Path(path).write_text(block.text, encoding="utf-8")
        elif path := block.marked("quoted from"):
            assert block.text in manual.read(ROOT / path), f"{place}: this is not in {path}"
        elif block.marked("output") is not None:
            check_output(block.text, output, place)
        elif block.language == "sh":
            output = "".join(run_command(line, code, place) for line in block.text.splitlines())
        elif block.language == "toml":
            output = run_control(block, code, place)
        elif block.language == "python":
            exec(compile("\n" * block.line + block.text, str(page), "exec"), namespace)
        else:
            assert block.language in (*SHOWN_ONLY, "csv"), f"{place}: name the block's language"


@pytest.mark.parametrize("page", manual.PAGES, ids=manual.name)
def test_no_example_hides_in_an_indented_block(page):
    assert not re.findall(r"\n\n {4,}(?:aspyc|python|make|pip|\[).*", manual.prose(page))


def run_command(line, code, place):
    assert not SHELL_SYNTAX.search(re.sub(r'"[^"]*"', "", line)), f"{place}: shell syntax in {line}"
    assert not EXPANDED_IN_QUOTES.search(line), f"{place}: shell syntax in {line}"
    match shlex.split(line):
        case ["aspyc", command, *arguments] if "--scheduler" in arguments:  # needs the reader's cluster
            main.get_command(click.Context(main), command).make_context(command, arguments)
        case ["aspyc", *arguments] | ["python", "-m", "aspyc", *arguments]:
            result = aspyc(*arguments)
            assert result.exit_code == code, f"{place}: {line}\n{result.output}"
            return result.output
        case ["python", "docs/tutorial.py" as script]:
            with redirect_stdout(io.StringIO()) as printed:
                runpy.run_path(ROOT / script, run_name="__main__")
            return printed.getvalue()
        case ["python", "-m", "pip", *_] | ["pip" | "dask" | "git" | "cd", *_] | [".ci/run"]:
            pass
        case ["python", "-m", module, *_]:
            assert find_spec(module), f"{place}: {line}"
        case ["python", script, *arguments]:  # a benchmark, which takes minutes
            source = manual.read(ROOT / script)
            assert all(f'"{flag}"' in source for flag in arguments if flag.startswith("--")), f"{place}: {line}"
        case ["make", "-C", folder, *arguments]:
            check_targets(ROOT / folder, arguments, place)
        case ["make", *arguments]:
            check_targets(ROOT, arguments, place)
        case _:
            pytest.fail(f"{place}: this command cannot be tested: {line}")
    return ""


def check_targets(folder, arguments, place):
    rules = "\n".join(map(manual.read, [folder / "Makefile", *folder.glob("*.mk")]))
    for target in (argument for argument in arguments if argument[0] != "-" and "=" not in argument):
        assert re.search(rf"^{re.escape(target)}:", rules, re.MULTILINE), f"{place}: there is no target {target}"


def run_control(block, code, place):
    settings, folder = tomllib.loads(block.text), Path("sample_inputs")
    if sample := block.marked("added to"):
        settings, folder = merged(tomllib.loads(manual.read(Path(sample))), settings), Path(sample).parent
    control = folder / f"line_{block.line}.toml"
    control.write_text(tomli_w.dumps(settings), encoding="utf-8")
    command = "evaluate" if "evaluation" in settings else "simulate" if "simulation" in settings else "fit"
    return run_command(f"aspyc {command} {control.as_posix()} --out out", code, place)


def merged(tables, added):
    both = {key for key in added if isinstance(tables.get(key), dict) and isinstance(added[key], dict)}
    return tables | added | {key: merged(tables[key], added[key]) for key in both}


def check_output(quoted, output, place):
    """The lines may be a selection. Another processor makes other draws, so numbers and words may move a little."""
    printed = {}
    for line in output.replace("\\", "/").splitlines():
        printed.setdefault(wording(line), []).append(amounts(line))
    for line in quoted.splitlines():
        if line.strip() not in ("", "..."):
            assert get_close_matches(wording(line), printed, cutoff=0.85), f"{place}: not printed: {line}\n{output}"
            if wording(line) in printed:
                assert pytest.approx(amounts(line), rel=0.25) in printed[wording(line)], f"{place}: {line}\n{output}"


def wording(line):
    return " ".join(NUMBER.sub("#", line).split())


def amounts(line):
    return [float(number) for number in NUMBER.findall(line) if not number.endswith("%")]
