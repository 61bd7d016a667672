"""The rules of docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter

from tests.support import ROOT

# A room may import those before it.
ROOMS = [
    *("version", "core", "control", "losses", "optimizers", "models", "inputs", "estimators", "diagnostics", "advice"),
    *("simulation", "run", "pooling", "planning", "evaluation", "archive", "compare", "reports", "api", "batch"),
    *("cli", "__main__", "__init__"),
]
# The type of Assessment.control is named for the type checker, and never imported at run time.
NAMED_ONLY = {("aspyc.core.assessment", "aspyc.control")}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in sorted((ROOT / "aspyc").rglob("*.py"))
}


def imported_by(module):
    """Wherever the import stands: in a function, or for the type checker."""
    found = set()
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            found |= {full if (full := f"{node.module}.{name.name}") in SOURCES else node.module for name in node.names}
        elif isinstance(node, ast.Import):
            found |= {name.name for name in node.names}
    return {other for other in found if other in SOURCES and (module, other) not in NAMED_ONLY}


IMPORTS = {module: imported_by(module) for module in SOURCES}


def floor(module):
    return ROOMS.index((module + ".__init__").split(".")[1])


def test_no_import_runs_upwards():
    assert [(module, other) for module in IMPORTS for other in IMPORTS[module] if floor(other) > floor(module)] == []


def test_no_imports_run_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(SOURCES)


def test_each_estimator_and_family_of_models_is_reached_through_its_protocol():
    """ASPIC's own files are the exception: they describe ASPIC's model."""
    inner = re.compile(r"aspyc\.(estimators\.(?!protocol)|models\.\w+\.)")
    aspics = re.compile(r"aspyc\.(advice\.(aspicp|exponent)|reports\.(aspic|text\.terms))")
    later = [module for module in IMPORTS if floor(module) > ROOMS.index("estimators") and not aspics.match(module)]
    assert [(module, other) for module in later for other in IMPORTS[module] if inner.match(other)] == []


def test_abilities_are_declared_and_not_sniffed():
    calls = [
        (module, node) for module, tree in SOURCES.items() for node in ast.walk(tree) if isinstance(node, ast.Call)
    ]
    named = [(module, node.func.id, len(node.args)) for module, node in calls if isinstance(node.func, ast.Name)]
    assert [module for module, name, count in named if name == "hasattr" or (name, count) == ("getattr", 3)] == []


def test_the_tests_mirror_the_rooms():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders <= {*ROOMS, "docs"}
