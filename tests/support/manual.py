"""The manual's pages and their code blocks. docs/contributing.md says how a block is marked."""

import re
from dataclasses import dataclass
from textwrap import dedent

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?: *<!-- (?P<mark>.*) -->\n\n?)? *```(?P<language>.*)\n(?P<text>(?:.*\n)*?) *```$", re.MULTILINE)


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    mark: str  # the comment before it
    line: int

    def marked(self, words):
        """What follows these words in the mark, or None."""
        return self.mark.removeprefix(words).strip() if self.mark.startswith(words) else None


def name(page):
    return page.relative_to(ROOT).as_posix()


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    text = read(page)
    return [
        Block(found["language"], dedent(found["text"]), found["mark"] or "", text.count("\n", 0, found.start("text")))
        for found in BLOCK.finditer(text)
    ]


def prose(page):
    return BLOCK.sub("", read(page))
