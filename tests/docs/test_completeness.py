"""Every control key, flag, model and plot is in the manual, and every link leads somewhere."""

import pkgutil
import re
from dataclasses import fields
from importlib import import_module

import click
import pytest

import aspyc
from aspyc.cli import main
from aspyc.control.keys import Settings
from aspyc.models import KINDS
from aspyc.reports.plots import PLOTS
from tests.support import ROOT, manual

# Its code spans and blocks, so that a key such as `years` does not pass as an ordinary word.
CODE = "\n".join(
    text
    for page in manual.PAGES
    for text in [*re.findall(r"`([^`]+)`", manual.prose(page)), *(block.text for block in manual.blocks(page))]
)
NAMES = set(re.findall(r"[\w-]+", CODE))


def kinds_of(base):
    return [kind for child in base.__subclasses__() for kind in (child, *kinds_of(child))]


def test_every_control_key_is_documented():
    for module in pkgutil.walk_packages(aspyc.__path__, "aspyc."):
        if module.name.startswith(("aspyc.control", "aspyc.models", "aspyc.inputs")):
            import_module(module.name)
    tables = [kind for kind in kinds_of(Settings) if kind.__module__.startswith("aspyc.")]
    keys = {(kind.__name__, entry.name) for kind in tables for entry in fields(kind) if "read" in entry.metadata}
    assert len(keys) > 200
    assert sorted(key for key in keys if key[1] not in NAMES) == []


def test_every_command_and_flag_is_documented():
    context = click.Context(main)
    for name in main.list_commands(context):
        assert f"aspyc {name}" in CODE
        options = [entry for entry in main.get_command(context, name).params if isinstance(entry, click.Option)]
        assert [flag for option in options for flag in option.opts if flag not in NAMES] == [], name


def test_every_model_is_documented():
    assert set(KINDS) <= NAMES


def test_every_plot_is_shown():
    page = manual.read(ROOT / "docs" / "pictures.md")
    assert [plot.name for plot in PLOTS if f"(img/{plot.name}.png)" not in page] == []


@pytest.mark.parametrize("index", ["README.md", "site/mkdocs.yml"])
def test_every_page_is_listed(index):
    listed = set(re.findall(r"[\w/-]+\.md", manual.read(ROOT / "docs" / index))) | {"README.md"}
    assert listed == {page.relative_to(ROOT / "docs").as_posix() for page in manual.PAGES[1:]}


@pytest.mark.parametrize("page", manual.PAGES, ids=manual.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]+`|\$\$[^$]+\$\$", "", manual.prose(page))):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), link
            assert page.parent == ROOT or target.is_relative_to((ROOT / "docs").resolve()), f"{link} is not in the site"
            assert not anchor or anchor in anchors(target), link


def anchors(page):
    text = manual.prose(page)
    headings = [re.sub(r"[^\w -]", "", heading.lower()) for heading in re.findall(r"^#+ (.*)", text, re.MULTILINE)]
    return {heading.replace(" ", "-") for heading in headings} | set(re.findall(r'<a (?:id|name)="([^"]+)"', text))
