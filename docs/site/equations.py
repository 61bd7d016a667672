"""A MkDocs hook that turns each equation into MathML, which browsers draw with no script."""

import html
import re

from latex2mathml.converter import convert

EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    return EQUATION.sub(_mathml, content)


def _mathml(found: re.Match[str]) -> str:
    tag, latex = found[1], html.unescape(found[2])
    # The converter knows the same layout under another name.
    latex = latex.replace("{aligned}", "{align*}")
    return f'<{tag} class="arithmatex">{convert(latex, display="block" if tag == "div" else "inline")}</{tag}>'
