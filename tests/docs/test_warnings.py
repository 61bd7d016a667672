"""The guide has an entry for every warning code in the source, and for no other."""

import ast
import re
from dataclasses import fields

import pytest

from aspyc import models
from aspyc.control.keys import Settings
from aspyc.diagnostics import patterns
from aspyc.reports import guide, ranking
from aspyc.reports.leftovers import OLDER_FILE
from tests.docs.test_completeness import kinds_of
from tests.support import ROOT

# These take a code first. Any function whose first parameter is `code` and that passes it to one of them joins them.
MAKERS = {"Notice", "Check"}
RESIDUAL_TESTS = {*patterns._RESIDUAL_LINES, *patterns._ONE_STEP_LINES} - {"box_pierce"}
# The codes behind each expression that cannot be read from its own function. Those with none pass on another's code.
BUILT = {
    "f\"residual_{('autocorrelation' if name == 'box_pierce' else name)}\"": {f"residual_{n}" for n in RESIDUAL_TESTS},
    "f'retrospective_{code}'": {"retrospective_biomass", "retrospective_f"},
    "OLDER_FILE": {OLDER_FILE},
    "check.code": set(),
    "agreement.code": set(),
    "HEADINGS.items()": set(),
    "found.items()": set(),
    "str(entry['code'])": set(),
    "_text(entry.get('code'), f'{place}.code')": set(),
}


def made_in(function, makers):
    """The expression that gives the code, in each call of a maker."""
    for call in ast.walk(function):
        if isinstance(call, ast.Call) and getattr(call.func, "id", getattr(call.func, "attr", "")) in makers:
            yield from call.args[:1] or [word.value for word in call.keywords if word.arg == "code"]


def takes_code(function):
    return [entry.arg for entry in function.args.args if entry.arg != "self"][:1] == ["code"]


def values(node, function):
    """An expression that is not understood is a KeyError, so a code cannot be missed in silence."""
    if isinstance(node, ast.Constant):
        return {node.value}
    if isinstance(node, ast.IfExp):
        return values(node.body, function) | values(node.orelse, function)
    if ast.unparse(node) != "code":
        return BUILT[ast.unparse(node)]
    inner = [entry for entry in ast.walk(function) if isinstance(entry, ast.FunctionDef)]
    if any(map(takes_code, inner)):
        return set()
    for entry in ast.walk(function):
        if isinstance(entry, ast.Assign) and ast.unparse(entry.targets[0]) == "code":
            return values(entry.value, function)
    loop = next(
        entry
        for entry in ast.walk(function)
        if isinstance(entry, ast.For | ast.comprehension) and re.match(r"\(*code\b", ast.unparse(entry.target))
    )
    if isinstance(loop.iter, ast.Tuple):
        return {row.elts[0].value for row in loop.iter.elts}
    return BUILT[ast.unparse(loop.iter)]


def codes_in(sources):
    trees = [ast.parse(text) for text in sources if re.search("Notice|Check|notices|doubt", text)]
    functions = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    makers = MAKERS | {entry.name for entry in functions if takes_code(entry) and any(made_in(entry, MAKERS))}
    scopes = [
        node for tree in trees for top in tree.body for node in (top.body if isinstance(top, ast.ClassDef) else [top])
    ]
    # Proposal.doubt, which takes a sentence, only shares its name with a maker.
    found = [(node, scope) for scope in scopes for node in made_in(scope, makers) if not _is_sentence(node)]
    return {code for node, scope in found for code in values(node, scope)}


def _is_sentence(node):
    return isinstance(node, ast.JoinedStr) and any(
        " " in part.value for part in node.values if type(part) is ast.Constant
    )


@pytest.fixture(scope="module")
def codes():
    return codes_in(path.read_text("utf-8") for path in (ROOT / "aspyc").rglob("*.py"))


def test_the_guide_has_every_code_and_no_other(codes):
    headings = re.findall(r"(?m)^### `?(.*?)`?$", guide.location().read_text("utf-8"))
    assert sorted(headings) == sorted(guide.entries()) == sorted(codes)


def test_codes_are_found_however_they_are_made():
    source = """
def failed(code, text): return Notice(code, text)
def checks():
    yield Notice("a" if x else "b", "")
    yield Check(code="c", label="")
    yield failed("d", "")
def more():
    for code, label in (("e", ""), ("f", "")): yield Check(code, label)
"""
    assert codes_in([source]) == set("abcdef")
    with pytest.raises(KeyError):
        codes_in(["def new(name): return Notice(f'odd_{name}', '')"])


def test_each_entry_says_what_it_means_and_what_to_try():
    for code, (meaning, remedy, *others) in guide.entries().items():
        assert meaning.endswith(".") and remedy.startswith("**Try:** ") and "](" not in meaning + remedy, code
        assert all(part.startswith(guide.FOR_LEAST_SQUARES) for part in others), code


def test_the_ranking_knows_only_real_codes(codes):
    assert {*ranking.HEADINGS, *ranking.OF_THE_READING} <= codes


def test_the_keys_that_the_guide_suggests_exist():
    for kind in models.KINDS:
        models.model_class(kind)
    keys = {entry.name for kind in kinds_of(Settings) for entry in fields(kind)}
    tables = "data|model|loss|optimizer|sampler|diagnostics|advice|future|evaluation"
    named = re.findall(rf"`(?:{tables})\.(\w+)", guide.location().read_text("utf-8"))
    assert len(named) > 50 and set(named) - keys == set()
